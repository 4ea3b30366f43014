"""A model's flows, corrected: as quantiles, or as traces."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri

from ..._jit.decorators import kernel
from ...core import checks
from ...core.arguments import Values, as_probabilities
from ...core.blocks import Input, Output, Results, map_rows
from ...core.model import read_model
from ...core.seeds import realization_keys, resolve_seed, stream_keys
from ...core.simulation import checked_realizations
from ...core.status import EMPTY, SEASON_MISSING, STATUS, WITH_NUMBERS, with_status, without_residue
from ...core.units import require_units
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.random import normal, substream
from .dates import Pairing, Steps, modelled_record, observed_input, observed_record
from .fit import FIELD_DIMS, LEAD_DIMS, POSTPROCESSOR
from .marginals import flow_at, interpolated, scores_of
from .predictors import TERMS, Errors, fill_terms, predict, update
from .regression import ERROR_KNOTS_A_UNIT, LAST_ERROR_KNOT, TIME_SCALES, Regression

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_QUANTILES = 1000


def postprocess(
    modelled: xr.DataArray,
    model: xr.Dataset,
    *,
    quantile: Values = _QUANTILES,
    observed: xr.DataArray | None = None,
    realizations: int | None = None,
    seed: int | None = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The flows that the gauge may have, given a hydrological model's.

    With ``F`` the distribution of the observed flows, and the terms of `fit_postprocessor`::

        flow = F^-1(Phi(predicted score + spread residual(quantile)))

    Beyond the greatest modelled flow that was fitted, flows grow with the model's to the power
    0.9, and their band widens.

    Parameters
    ----------
    modelled : DataArray
        The model's flows, at the fitted step and in the fitted units. A continuous run should
        start some months before the dates that you need. Each member of an ensemble is corrected.
    model : Dataset
        The result of `fit_postprocessor`.
    quantile : float or list
        The probabilities that the gauge stays below the flows.
    observed : DataArray, optional
        The gauges' flows. For each of the model's ``leads``, a date then uses those up to so many
        days before it. If the last is missing, an older one stands in, or else none.
    realizations : int, optional
        Give so many traces instead of quantiles. Their errors last as the real ones do, and are
        independent between stations.
    seed : int, optional
        For the traces. By default one is drawn, and kept in the attribute ``seed``.
    min_coverage : float
        The share of a day that finer data must cover.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Flows in the observed units, by ``quantile`` or ``realization``, and with `observed` by
        ``lead``. The coordinate ``status`` is ``season_missing`` if some are NaN, because their
        months were never fitted.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> observed, modelled = xn.datasets.delaware()[2], xn.datasets.delaware_modelled()[2]
    >>> model = modelled.pnqt.fit_postprocessor(observed)
    >>> band = modelled.pnqt.postprocess(model, quantile=[0.1, 0.9])
    >>> round(float(((band[0] <= observed) & (observed <= band[1])).mean()), 1)
    0.8
    """
    record, ahead = modelled_record(modelled, dim, min_coverage)
    has_leads = isinstance(model, xr.Dataset) and "lead_weight" in model
    kind = replace(POSTPROCESSOR, core=(*POSTPROCESSOR.core, *["lead"] * has_leads))
    fitted = read_model(model, kind, record.stations)
    require_units(record.units, fitted.settings["modelled_units"] or None, "modelled")
    monthly, step = (
        fitted.settings["time_step"] == "month",
        record.require_dates("postprocess").step,
    )
    if record.size > 2 and step == ("day" if monthly else "month") and (monthly or ahead is None):
        raise ValueError(
            f"modelled is {record.require_dates('postprocess').step_name}, but the model was "
            f"fitted to {fitted.settings['time_step']}s, which have another spread"
        )
    steps, options = Steps.of(record, monthly), {}
    inputs = {
        "modelled": record.input(weighs_flaws=True),
        "own_table": fitted.input("modelled_flow", "knot"),
        "table": fitted.input("observed_flow", "knot"),
        "n_pairs": fitted.input("n_pairs", "month"),
        **{name: fitted.input(name) for name in ("greatest_modelled", "years", "status")},
        **{name: fitted.input(name, dim) for name, dim in FIELD_DIMS.items()},
    }
    coords: dict[Hashable, Any] = {}
    if observed is not None:
        if not has_leads:
            raise ValueError(
                "observed needs a model that was fitted with leads, such as leads=[1, 7]"
            )
        gauged = observed_record(observed, record.dim, min_coverage)
        require_units(gauged.units, fitted.units, "observed")
        if gauged.size > 2 and gauged.require_dates("postprocess").step == "month":
            raise ValueError("observed is monthly, but the model needs daily flows")
        leads, ages = (np.atleast_1d(fitted.dataset[name].values) for name in ("lead", "age"))
        inputs["observed"] = observed_input(gauged, record.stations)
        inputs |= {f"lead_{n}": fitted.input(f"lead_{n}", "age", d) for n, d in LEAD_DIMS.items()}
        options["known"] = _Known(Pairing.of(record, gauged, steps, monthly), leads, ages)
        coords["lead"] = ("lead", leads, {"long_name": "days since the latest observation"})

    checks.length("quantile", quantile, _MOST_QUANTILES)
    levels, attrs = as_probabilities(quantile, "quantile"), {}
    if levels.dims not in ((), ("quantile",)) or levels.isnull().any():
        raise ValueError(f"quantile must be a number or a list, not an array along {levels.dims}")
    if realizations is None:
        coords["quantile"] = (
            "quantile",
            np.atleast_1d(levels),
            {"long_name": "probability of a lower flow"},
        )
    else:
        attrs["seed"] = seed = resolve_seed(seed)
        keys = stream_keys(record.stations, seed, fitted.former_dims)
        is_lazy = any(item.array.chunks is not None for item in inputs.values())
        count = checked_realizations(realizations, keys.size, 0 if is_lazy else record.size)
        inputs["keys"] = Input(keys + realization_keys(count, seed), (), np.uint64, members=True)
    inputs = {name: _unlabelled(item, name) for name, item in inputs.items()}
    result = map_rows(
        _postprocess_block,
        inputs,
        {
            "q": Output(
                "flow, corrected from a model's", fitted.units, (*coords, record.dim), record.dtype
            ),
            "status": STATUS,
        },
        coords,
        steps=steps,
        rarities=ndtri(np.atleast_1d(levels.values)),
        **options,
    )
    status = (
        result["status"].variable.isel(realization=0, missing_dims="ignore")
        if attrs
        else result["status"].variable
    )
    flows = with_status(result.assign(status=status), "q").assign_attrs(attrs)
    flows = flows.squeeze("quantile") if not attrs and levels.ndim == 0 else flows
    return record.in_own_order(flows)


def _unlabelled(item: Input, name: str) -> Input:
    """A model's variable without its core's labels, such as `month`, which data may use too."""
    if name in ("modelled", "observed", "keys"):
        return item
    renamed = {dim: f"_{dim}" for dim in item.core}
    array = item.array.drop_vars([*item.core], errors="ignore").rename(renamed)
    return replace(item, array=array, core=tuple(renamed.values()))


class _Known(NamedTuple):
    """How observations are used: for which leads, and at which ages they were fitted."""

    pairing: Pairing
    leads: Ints
    ages: Ints


class _Prediction(NamedTuple):
    """The distribution of the observed score at each step."""

    centre: Floats
    spread: Floats
    stage: Ints  # the row of `residuals` that it has
    residuals: Floats
    persistence: Floats


def _postprocess_block(
    modelled: Floats,
    status: Floats,
    keys: Array | None = None,
    observed: Floats | None = None,
    *,
    steps: Steps,
    rarities: Floats,
    known: _Known | None = None,
    **model: Floats,
) -> Results:
    cells = steps.spacing.regular(without_residue(modelled))
    codes = np.nan_to_num(status, nan=EMPTY).astype(np.int64)
    codes[
        np.isnan(cells).all(axis=1)
        | (np.isnan(model["table"][:, 0]) & np.isin(codes, WITH_NUMBERS))
    ] = EMPTY
    if known is not None and observed is not None:
        observed = known.pairing.place(without_residue(observed), np.zeros(len(cells)))
    leads, count = (
        len(known.leads) if known else 1,
        len(rarities) if keys is None else keys.shape[1],
    )
    flows = np.empty((len(cells), leads, count, cells.shape[1]))
    flows[~np.isin(codes, WITH_NUMBERS)] = np.nan
    for row in np.flatnonzero(np.isin(codes, WITH_NUMBERS)):
        own = {name: values[row] for name, values in model.items()}
        if not own["n_pairs"].all():
            unfitted = (own["n_pairs"][steps.months % 12] == 0) & ~np.isnan(cells[row])
            cells[row, unfitted] = np.nan
            codes[row] = SEASON_MISSING if unfitted.any() else codes[row]
        greatest = own["greatest_modelled"]
        beyond = cells[row] / greatest if greatest > 0 else np.zeros(cells.shape[1])
        gauge = None if observed is None else observed[row]
        for i, found in enumerate(_predictions(cells[row], gauge, own, steps, known)):
            if keys is None:
                _fill_quantiles(found, own["table"], beyond, rarities, flows[row, i])
            else:
                _fill_traces(found, own["table"], beyond, keys[row], TIME_SCALES, flows[row, i])
    flows = steps.spacing.at_rows(flows)
    if keys is None:
        return {"q": flows, "status": codes}
    return {"q": flows.swapaxes(1, 2), "status": np.repeat(codes[:, None], count, axis=1)}


def _predictions(
    flows: Floats,
    observed: Floats | None,
    model: dict[str, Floats],
    steps: Steps,
    known: _Known | None,
) -> Iterator[_Prediction]:
    """One station's predictions: for each lead, or else the one without observations."""
    scores = scores_of(flows, model["own_table"], float(model["greatest_modelled"]))
    base, years = Regression(*(model[name] for name in FIELD_DIMS)), float(model["years"])
    plain = predict(scores, steps.waves, base.weight, base.spread_weight, years)
    if known is None or observed is None:
        yield _Prediction(
            *plain, np.zeros(len(flows), np.int64), base.residual[None], base.persistence
        )
        return
    fits = Regression(*(model[f"lead_{name}"] for name in FIELD_DIMS))
    errors = Errors.of(scores_of(observed, model["table"], np.inf), plain[0])
    terms = np.empty((len(TERMS), len(flows)))
    fill_terms(scores, steps.waves, np.arange(len(flows)), terms)
    # An observation is taken to be as old as the next age that was fitted.
    usable = np.flatnonzero(~np.isnan(fits.weight[:, 0]))
    stage_of_age = np.r_[usable + 1, 0][
        np.searchsorted(known.ages[usable], np.arange(known.ages[-1] + 1))
    ]
    residuals, shares = (
        np.vstack([base.residual, fits.residual]),
        [base.persistence, *fits.persistence],
    )
    for lead in known.leads.tolist():
        found = update(
            errors, terms, lead, stage_of_age, fits.weight, fits.spread_weight, years, plain
        )
        yield _Prediction(*found, residuals, shares[np.bincount(found[2]).argmax()])


@kernel
def _fill_quantiles(
    found: _Prediction, table: Floats, beyond: Floats, rarities: Floats, flows: Floats
) -> None:
    residuals = np.empty(len(found.residuals))
    for j, rarity in enumerate(rarities):
        for stage in range(len(residuals)):
            place = (rarity + LAST_ERROR_KNOT) * ERROR_KNOTS_A_UNIT
            residuals[stage] = interpolated(found.residuals[stage], place)
        for t in range(len(beyond)):
            score = found.centre[t] + found.spread[t] * residuals[found.stage[t]]
            flows[j, t] = flow_at(table, score, beyond[t], rarity)


@kernel
def _fill_traces(
    found: _Prediction, table: Floats, beyond: Floats, keys: Array, scales: Floats, flows: Floats
) -> None:
    """Draw each trace's errors as a sum of autoregressions, in normal scores."""
    rarities = np.empty(len(beyond))
    for j in range(len(keys)):
        rarities[:] = 0.0
        for k in range(len(scales)):
            if found.persistence[k] > 0:
                key, kept = substream(keys[j], k), np.exp(-1 / scales[k])
                size, fresh, state = (
                    np.sqrt(found.persistence[k]),
                    np.sqrt(1 - kept**2),
                    normal(key, 0),
                )
                for t in range(len(beyond)):
                    state = kept * state + fresh * normal(key, t + 1)
                    rarities[t] += size * state
        for t in range(len(beyond)):
            place = (rarities[t] + LAST_ERROR_KNOT) * ERROR_KNOTS_A_UNIT
            residual = interpolated(found.residuals[found.stage[t]], place)
            flows[j, t] = flow_at(
                table, found.centre[t] + found.spread[t] * residual, beyond[t], rarities[t]
            )
