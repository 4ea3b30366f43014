"""Generators of a changed river."""

from collections.abc import Callable, Sequence
from typing import Any, TypeGuard

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arguments import as_values
from ...core.blocks import require_free_names
from ...core.model import Model, read_model, upgrade
from ...core.seeds import SCENARIO_ATTRIBUTE
from .flow_factors import FLOW_FACTOR, MONTH_LABELS
from .generator import GENERATOR
from .marginals import APPLIED
from .memory import NEEDS_MEMORY, more_persistent
from .residual import RESIDUAL

_PERSISTENCE, _MOST_SCENARIOS = (0.1, 10.0), 1000
_LONG_NAMES = {"mean": "factor on the mean flow", "persistence": "factor on the length of spells"}


def scenario(
    model: xr.Dataset,
    *,
    mean: float | Sequence[float] | xr.DataArray = 1,
    persistence: float | Sequence[float] | xr.DataArray = 1,
) -> xr.Dataset:
    """Change a generator's mean flow, or the length of its wet and dry spells.

    With ``G`` the slow signal that chooses wet or dry blocks::

        flow(t) = mean[month of t] * flow(t),    G(t) = G(t / persistence)

    With one seed, a model and a change of its mean differ by that factor alone, and the scenarios
    of a list share their random numbers. The changes of a scenario of a scenario multiply.

    Parameters
    ----------
    model : Dataset
        The result of `fit_generator`.
    mean : float, list or DataArray
        The factor on all flows. Twelve are those of the months from January, and any other list
        adds the dimension ``mean``. A DataArray may lie along ``month`` and along the stations.
    persistence : float, list or DataArray
        How many times as long spells of wet or dry years last, from 0.1 to 10. The distribution of
        the daily flows stays. It needs the default process. Give jointly fitted stations one value,
        or their droughts no longer coincide. A river whose regimes last for decades already gets
        less or none of it; the result's ``persistence`` says how much. A list adds the dimension
        ``persistence``, and that variable is then called ``applied_persistence``.

    Returns
    -------
    Dataset
        A model for `simulate`, with ``flow_factor`` by ``record_month`` and ``persistence``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware().pnqt.fit_generator()
    >>> drier = model.pnqt.scenario(mean=0.85).pnqt.simulate(10, seed=1)
    >>> round(float(drier.mean() / model.pnqt.simulate(10, seed=1).mean()), 2)
    0.85
    """
    for name, value in {"mean": mean, "persistence": persistence}.items():
        if _is_list(value):
            checks.length(name, value, _MOST_SCENARIOS)
    changed = upgrade(model, GENERATOR).assign_attrs(model_format=GENERATOR.format)
    if _is_list(persistence):
        changed = changed.rename_vars(
            {"persistence": APPLIED} if "persistence" in changed.data_vars else {}
        )
        changed, persistence = _with_dimension(changed, "persistence", persistence)
    if _is_list(mean) and len(mean) != len(MONTH_LABELS):
        changed, mean = _with_dimension(changed, "mean", mean)
    fitted = read_model(changed, GENERATOR)
    factors = _monthly_factors(mean, fitted) * changed["flow_factor"].variable.fillna(1)
    changed["flow_factor"] = (factors.dims, factors.data, FLOW_FACTOR.attributes())

    low, high = _PERSISTENCE
    longer = _by_station(
        persistence,
        "persistence",
        f"from {low} to {high:g}",
        lambda x: (x >= low) & (x <= high),
        fitted,
    )
    if (longer != 1).any():
        if fitted.settings["process"] != RESIDUAL.name:
            raise ValueError(NEEDS_MEMORY)
        found = more_persistent(fitted, longer)
        changed.update({name: values.variable for name, values in found.items()})
    return changed


def _is_list(value: Any) -> TypeGuard[Sequence[float]]:
    return (
        isinstance(value, Sequence | np.ndarray)
        and not isinstance(value, str)
        and getattr(value, "ndim", 1) == 1
    )


def _with_dimension(
    model: xr.Dataset, name: str, values: Sequence[float]
) -> tuple[xr.Dataset, xr.DataArray]:
    """A copy of the model for each value, which shares its memory; and the values along those."""
    factors = as_values(values, name).astype(float)
    checks.distinct(name, factors.values.tolist())
    require_free_names([*model.dims, *model.coords], [name])
    attrs = {"long_name": _LONG_NAMES[name], "units": "1", SCENARIO_ATTRIBUTE: name}
    labels = xr.Variable(name, factors.values, attrs)
    return model.expand_dims({name: labels.size}).assign_coords({name: labels}), xr.DataArray(
        factors.values, {name: labels}
    )


def _by_station(
    value: Any, name: str, expected: str, valid: Callable[[Any], Any], fitted: Model, *core: str
) -> xr.DataArray:
    """An argument, checked, as a number or as values along the model's stations and `core`."""
    given = as_values(value, name, expected, valid).compute().astype(float)
    if not (isinstance(value, xr.DataArray) or checks.is_number(value)):
        raise ValueError(f"{name} must be a number {expected} or a DataArray, not {value!r:.80}")
    if not checks.is_number(value):
        given = fitted.matched(given, name)
    others = [dim for dim in given.dims if dim not in (*fitted.stations.dims, *core)]
    if others or given.isnull().any():
        raise ValueError(
            f"{name} needs one value for each station, but has gaps or the dimensions "
            f"{given.dims}; for several scenarios, give a list"
        )
    return xr.DataArray(given.variable, {d: given[d].values for d in core if d in given.coords})


def _monthly_factors(mean: Any, fitted: Model) -> xr.Variable:
    """The argument `mean` as factors by the stations and ``record_month``."""
    if isinstance(mean, Sequence | np.ndarray) and not isinstance(mean, str):
        checks.length("mean", mean)
        mean = xr.DataArray(np.asarray(mean), dims="month" if np.ndim(mean) == 1 else None)
    given = _by_station(
        mean, "mean", "above 0", lambda x: (x > 0) & np.isfinite(x), fitted, "month"
    )
    if "month" in given.dims:
        if sorted(given["month"].values + ("month" not in given.coords)) != list(MONTH_LABELS):
            raise ValueError(
                f"mean by month needs the twelve months, 1 to 12, but has {given.sizes['month']} "
                "values or other labels"
            )
        given = given.sortby("month").rename(month="record_month")
    sizes = {**fitted.stations.sizes, "record_month": len(MONTH_LABELS)}
    return given.variable.set_dims(sizes).copy()
