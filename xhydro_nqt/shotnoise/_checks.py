"""How far to trust a fit."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arguments import as_values
from ..core.blocks import Input, Output, map_rows, require_free_names
from ..core.grid import Grid
from ..core.status import NOT_CONVERGED, ON_BOUND, STATUS, TOO_SHORT, blanked, flag
from ..core.units import squared
from ..numerics.arrays import Array, Floats
from . import _fit_kernels as columns
from ._check_kernels import monthly_rows, objective_rows, window_rows
from ._schema import (
    COMPONENTS,
    inherit,
    record_and_model,
    reservoir_inputs,
    rule_inputs,
    screened,
)

_PARAMETERS = ("c1", "c2", "c3", "k1", "k2", "k3")
_FEWEST_MONTHS = 60
_COMPONENT = ("component",)


def jackknife(
    q: xr.DataArray,
    model: xr.Dataset,
    *,
    windows: int = 200,
    window_years: float = 5,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Refit sliding windows of the record, at the model's step and with its deep reservoir.

    The paper accepts a parameter that lies within::

        mean of the windows' estimates +- 2 standard deviations

    That spread is the error of a fit to one window, not to the whole record.

    Parameters
    ----------
    q : DataArray
        Daily or finer flows.
    model : Dataset
        The result of `fit`.
    windows : int
        The number of windows, shifted evenly from the record's start to its end.
    window_years : float
        The length of each.
    min_coverage : float
        The share of a step or window that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``c_mean``, ``c_std``, ``k_mean`` and ``k_std`` by ``component``; ``c`` and ``k`` by
        ``window`` too; ``n_windows`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000")
    >>> int(q.shotnoise.jackknife(q.shotnoise.fit(), windows=20).n_windows)
    20
    """
    record, fitted, grid = record_and_model(q, model, dim, "jackknife", min_coverage=min_coverage)
    windows = checks.integer("windows", windows, 2)
    return map_rows(
        _jackknife_block,
        [
            record.input(),
            *reservoir_inputs(fitted),
            *rule_inputs(fitted),
            *map(fitted.input, ("step_days", "status")),
        ],
        {
            "c_mean": Output("mean share over the windows", core=_COMPONENT),
            "c_std": Output("standard deviation of the share", core=_COMPONENT),
            "k_mean": Output("mean lag over the windows", "d", _COMPONENT),
            "k_std": Output("standard deviation of the lag", "d", _COMPONENT),
            "c": Output("share in each window", core=("window", "component")),
            "k": Output("lag in each window", "d", ("window", "component")),
            "n_windows": Output("number of windows fitted", dtype=np.int32),
            "status": STATUS,
        },
        {"component": COMPONENTS, "window": np.arange(windows)},
        grid=grid,
        windows=windows,
        length=round(365 * checks.number("window_years", window_years, 1)),
    )


def _jackknife_block(
    rows: Floats,
    c: Floats,
    k: Floats,
    threshold: Floats,
    noise: Floats,
    steps: Floats,
    model_status: Floats,
    *,
    grid: Grid,
    windows: int,
    length: int,
) -> tuple[Array, ...]:
    cells, status = screened(rows, grid)
    inherit(status, c, model_status)
    rules = np.stack([threshold, noise], axis=1)
    found = window_rows(cells, c, k, rules, steps, windows, length, grid.min_coverage)
    fitted = np.isfinite(found[..., :1]) & (found[..., [columns.STATUS]] != NOT_CONVERGED)
    count = fitted.sum(axis=1)
    flag(status, count[:, 0] < 2, TOO_SHORT)
    estimates = np.where(fitted, found[..., :8], np.nan)
    mean = estimates.sum(axis=1, where=fitted) / count
    spread = np.sqrt(((estimates - mean[:, None]) ** 2).sum(axis=1, where=fitted) / (count - 1))
    summary = mean[:, :4], spread[:, :4], mean[:, 4:], spread[:, 4:]
    return *blanked(status, *summary, estimates[..., :4], estimates[..., 4:]), count, status


def objective(
    q: xr.DataArray,
    model: xr.Dataset,
    grids: Mapping[str, Sequence[float] | Array],
    *,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The sum of squared errors that `fit` minimizes, on a grid of parameters.

    The pulses are solved for at every point, at the model's step. Parameters without a grid keep
    the model's values, and::

        c0 = 1 - c1 - c2 - c3

    Parameters
    ----------
    q : DataArray
        Daily or finer flows.
    model : Dataset
        The result of `fit`.
    grids : dict
        Values for any of ``"c1"``, ``"c2"``, ``"c3"``, ``"k1"``, ``"k2"`` and ``"k3"``.
    min_coverage : float
        The share of a step that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        The sum, with a dimension for each grid; NaN where ``c0`` would be negative.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000")
    >>> q.shotnoise.objective(q.shotnoise.fit(), {"k1": [1, 2, 4], "k2": [20, 40]}).dims
    ('k1', 'k2')
    """
    record, fitted, grid = record_and_model(q, model, dim, "objective", min_coverage=min_coverage)
    if not isinstance(grids, Mapping) or not grids:
        raise ValueError(f"grids must be a dict such as {{'k1': [1, 2, 4]}}, not {grids!r:.80}")
    require_free_names([*record.array.dims, *record.array.coords], list(grids))
    axes = []
    for name, values in grids.items():
        checks.one_of("a key of grids", name, _PARAMETERS)
        if name[0] == "c":
            axis = as_values(values, name, "from 0 to 1", lambda c: (c >= 0) & (c <= 1))
        else:
            axis = as_values(values, name, "positive", lambda k: (k > 0) & (k < np.inf))
        axes.append(Input(axis, members=True))
    return map_rows(
        _objective_block,
        [
            record.input(),
            *reservoir_inputs(fitted),
            *rule_inputs(fitted),
            fitted.input("step_days"),
            *axes,
        ],
        {"objective": Output("sum of squared errors", squared(record.units or fitted.units))},
        grid=grid,
        names=list(grids),
    )["objective"]


def _objective_block(
    rows: Floats,
    c: Floats,
    k: Floats,
    threshold: Floats,
    noise: Floats,
    steps: Floats,
    *axes: Floats,
    grid: Grid,
    names: list[str],
) -> list[Array]:
    shares, lags = (np.repeat(values[:, None], axes[0].shape[1], axis=1) for values in (c, k))
    for name, values in zip(names, axes, strict=True):
        (shares if name[0] == "c" else lags)[..., int(name[1])] = values
    shares[..., 0], lags[..., 0] = 1 - shares[..., 1:].sum(axis=-1), 0.0
    shares[(shares[..., 3] > 0) & np.isnan(lags[..., 3])] = np.nan
    rules = np.stack([threshold, noise], axis=1)
    return [objective_rows(screened(rows, grid)[0], shares, lags, rules, steps, grid.min_coverage)]


def check_monthly(
    q: xr.DataArray, model: xr.Dataset, *, min_coverage: float = 0.9, dim: Hashable | None = None
) -> xr.Dataset:
    """Estimate the monthly reservoir again, from monthly means alone (the paper's Table 5).

    Without the subsurface reservoir the recursion is an ARMA(2,2) whose input has a mean and a
    variance for each month. It is fitted by Gaussian likelihood, with the model's deep reservoir.
    The paper finds about::

        k2 here = k2 of the model,   c2 here = c1 + c2 of the model

    Parameters
    ----------
    q : DataArray
        Monthly or finer flows, of five years or more.
    model : Dataset
        The result of `fit`.
    min_coverage : float
        The share of a month that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``c`` and ``k`` by ``component``, ``n_months`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000")
    >>> float(q.shotnoise.check_monthly(q.shotnoise.fit()).c.sel(component="subsurface"))
    0.0
    """
    record, fitted, grid = record_and_model(
        q, model, dim, "check_monthly", needs="month", min_coverage=min_coverage
    )
    return map_rows(
        _monthly_block,
        [record.input(), *reservoir_inputs(fitted), fitted.input("status")],
        {
            "c": Output("share at the monthly scale", core=_COMPONENT),
            "k": Output("lag at the monthly scale", "d", _COMPONENT),
            "n_months": Output("number of months used", dtype=np.int32),
            "status": STATUS,
        },
        {"component": COMPONENTS},
        grid=grid,
    )


def _monthly_block(
    rows: Floats, c: Floats, k: Floats, model_status: Floats, *, grid: Grid
) -> tuple[Array, ...]:
    cells, status = screened(rows, grid)
    inherit(status, c, model_status)
    months = grid.monthly(cells).reshape(len(rows), -1)
    count = np.isfinite(months).sum(axis=1)
    found = monthly_rows(months, c, k, float(grid.month_days.mean()))
    found[:, 5] = np.nan
    flag(status, (count < _FEWEST_MONTHS) | np.isnan(found[:, 0]), TOO_SHORT)
    flag(status, found[:, 8] == 0, NOT_CONVERGED)
    flag(status, found[:, 9] == 1, ON_BOUND)
    return *blanked(status, found[:, :4], found[:, 4:8]), count, status
