"""Whether the update would have helped, judged on years left out of the fit."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from ...core.arguments import as_values
from ...core.blocks import Output, Results, map_rows
from ...core.model import read_model
from ...core.status import EMPTY, FEW_EVENTS, N_YEARS, OK, STATUS, blanked, flag
from ...numerics.arrays import Floats, Ints
from ...numerics.ranks import sorted_rows
from .antecedent import at_lead
from .distribution import AUTO, GEV, Marginal, antecedent_scores, conditional
from .fit import FLOOD, SEASON_VARIABLES
from .skill_kernels import left_out_relations, pinball_sums, without_one

# The CRPS is twice the pinball loss over all quantiles, integrated here over their scores.
_NODES = np.linspace(-3.75, 3.75, 31)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_INTERVAL = ndtri([0.05, 0.95])
_CELLS_AT_ONCE = 2**19
_NEARLY_DRY = 1e-5  # of the greatest flow; beyond the reach of `without_residue`
_SIGNIFICANCE = 0.05  # that rho must reach


class _Outcome(NamedTuple):
    """The scores of forecasts: in one year left out, or summed over a row's years."""

    updated_crps: Floats
    unconditional_crps: Floats
    inside_interval: Floats
    years: Floats


def flood_skill(model: xr.Dataset, *, lead: int | xr.DataArray | None = None) -> xr.Dataset:
    """Score the updated distribution against the unconditional one, leaving one year out.

    The correlation, both normal quantile transforms and the marginal are refitted without each
    year, because in sample even noise shows skill. With the continuous ranked probability score::

        crpss = 1 - CRPS of the updated / CRPS of the unconditional

    The marginal ``"auto"`` is too slow to refit so often, so both use ``"gev"`` in its place.

    Parameters
    ----------
    model : Dataset
        The result of `fit_flood`.
    lead : int or DataArray, optional
        One lead for each station, such as the ``lead`` of `antecedent`. By default all.

    Returns
    -------
    Dataset
        ``crpss``; ``coverage`` of the 90 % interval; ``skillful``, which is 1 where ``crpss`` is
        positive and ``rho`` is significant at 5 %, else 0; ``n_years`` and ``status``; and the
        model's ``season_start``, ``season_end`` and ``season_share``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware().seasonality.fit_flood((10, 11), target="mean")
    >>> model.seasonality.flood_skill().skillful.values
    array([1., 1., 1., 1.])
    """
    wanted = None
    if lead is not None:
        wanted = as_values(lead, "lead", "from 1 to 12", lambda n: np.isin(n, range(1, 13)))
        if "lead" in wanted.dims:
            raise ValueError("lead must be one month for each station; for several, use .sel")
        wanted = wanted.drop_vars("lead", errors="ignore")
    fitted = read_model(model, FLOOD, wanted)
    result = map_rows(
        _skill_block,
        {
            "floods": fitted.input("flood", "year"),
            "antecedents": fitted.input("predictor", "year"),
            "code": fitted.input("marginal"),
            "pvalue": fitted.input("pvalue"),
            "model_status": fitted.input("status"),
            **{name: fitted.input(name) for name in SEASON_VARIABLES},
        },
        {
            "crpss": Output("continuous ranked probability skill score"),
            "coverage": Output("share of floods inside the 90 % interval"),
            "skillful": Output("1 where the update has skill, else 0"),
            **{name: Output(SEASON_VARIABLES[name]) for name in SEASON_VARIABLES},
            "n_years": N_YEARS,
            "status": STATUS,
        },
    )
    if wanted is None:
        return result
    picked = {
        name: at_lead(values.astype(float, keep_attrs=True), fitted, wanted)
        for name, values in result.data_vars.items()
    }
    for name, absent in {"n_years": 0, "status": EMPTY}.items():
        picked[name] = picked[name].fillna(absent).astype(result[name].dtype, keep_attrs=True)
    first = picked["crpss"].to_dataset()
    return first.assign({name: values.variable for name, values in picked.items()})


def _skill_block(
    floods: Floats,
    antecedents: Floats,
    code: Floats,
    pvalue: Floats,
    model_status: Floats,
    **season: Floats,
) -> Results:
    status = np.nan_to_num(model_status, nan=EMPTY).astype(np.int64)
    rows, years = np.nonzero(np.isfinite(floods + antecedents) & (status == OK)[:, None])
    code = np.where(code == AUTO, GEV, code)
    totals = _Outcome(*(np.zeros(len(floods)) for _ in _Outcome._fields))
    if len(rows):
        outcomes = _left_out(floods, antecedents, code, rows, years)
        scored = np.isfinite(outcomes).all(axis=0)
        for total, values in zip(totals, outcomes, strict=True):
            total += np.bincount(rows[scored], values[scored], len(total))
    crpss = 1 - totals.updated_crps / totals.unconditional_crps
    flag(status, np.isnan(crpss), FEW_EVENTS)
    skillful = np.where(np.isnan(crpss), np.nan, (crpss > 0) & (pvalue < _SIGNIFICANCE))
    coverage = totals.inside_interval / totals.years
    results = blanked(status, crpss=crpss, coverage=coverage, skillful=skillful, **season)
    return {**results, "n_years": totals.years, "status": status}


def _left_out(
    floods: Floats, antecedents: Floats, code: Floats, rows: Ints, years: Ints
) -> _Outcome:
    """Fit each of these rows without its year, and score the forecast of that year."""
    ordered, relations = sorted_rows(floods)[0], left_out_relations(floods, antecedents)
    # A station's leads are neighbouring rows with the same floods, and share their marginals.
    same = (floods[1:] == floods[:-1]) | (np.isnan(floods[1:]) & np.isnan(floods[:-1]))
    sample = np.r_[0, np.cumsum(~same.all(axis=1) | (code[1:] != code[:-1]))]
    greatest = np.fmax.reduce(abs(antecedents), axis=1, keepdims=True)
    # The full mapping is needed in the tails, and for flows that may be rounding errors of 0.
    relations[1][(antecedents != 0) & (abs(antecedents) < _NEARLY_DRY * greatest)] = np.nan
    parts, step = [], max(1, _CELLS_AT_ONCE // (floods.shape[1] + len(_NODES)))
    for start in range(0, len(rows), step):
        row, year = rows[start : start + step], years[start : start + step]
        _, first, shared = np.unique(
            sample[row] * floods.shape[1] + year, return_index=True, return_inverse=True
        )
        observed = floods[row[first], year[first]]
        others = without_one(ordered, row[first], observed)
        marginal = Marginal.fitted_to_sorted(code[row[first]], others)
        updated = _updated_scores(floods, antecedents, relations, row, year)
        parts.append(_score_forecasts(marginal, observed, shared, *updated))
    return _Outcome(*np.concatenate(parts, axis=1))


def _score_forecasts(
    marginal: Marginal, observed: Floats, shared: Ints, mean: Floats, spread: Floats
) -> _Outcome:
    """Score forecasts with this mean and spread. `shared` picks each one's marginal and flood."""
    unconditional = _crps(observed, marginal.flows(_NODES))
    observed = observed[shared]
    marginal = Marginal(*(field[shared] for field in marginal))
    flows = marginal.flows(mean + spread * np.r_[_INTERVAL, _NODES])
    return _Outcome(
        updated_crps=_crps(observed, flows[:, 2:]),
        unconditional_crps=unconditional[shared],
        inside_interval=((flows[:, 0] <= observed) & (observed <= flows[:, 1])).astype(float),
        years=np.ones(len(shared)),
    )


def _updated_scores(
    floods: Floats, antecedents: Floats, relations: tuple[Floats, Floats], row: Ints, year: Ints
) -> tuple[Floats, Floats]:
    """Mean and standard deviation of each year's score, from the other years and its antecedent."""
    rho, scores = (values[row, year] for values in relations)
    given, hard = antecedents[row, year], np.flatnonzero(np.isnan(scores))
    if len(hard):
        others = floods[row[hard]]
        others[np.arange(len(hard)), year[hard]] = np.nan
        scores[hard] = antecedent_scores(antecedents[row[hard]], others, given[hard, None])[:, 0]
    return conditional(rho, scores[:, None])


def _crps(observed: Floats, quantiles: Floats) -> Floats:
    return pinball_sums(observed, np.ascontiguousarray(quantiles), ndtr(_NODES), 2 * _WEIGHTS)
