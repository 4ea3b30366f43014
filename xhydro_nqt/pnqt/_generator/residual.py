"""An autoregression of the scores, driven by blocks of its own observed residuals."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel
from ...core.blocks import Input, Output, Results, extended, map_rows
from ...core.status import STATUS, TOO_SHORT, blanked, flag
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.block_sampler import NO_SOURCE, Blocks, likeness_of, with_lead_in
from ...numerics.correlation import autocorrelations
from ...numerics.gaps import bridge, bridge_rows
from ...numerics.random import normal, substream
from .blocks import LIKENESS, block_rules, sources_by_row
from .conditioning import condition, longest_past
from .gaps import fill_from_other_years, longest_bridge
from .marginals import TABLE
from .memory import MEMORY, climate_at, fit_memory
from .process import AR, Process, Streams, Training, flag_thin_seasons

ORDER = 3
_HIGHEST_PARTIAL = 0.9999
_JITTER_STREAM = 2**62 + 1
# About the standard deviation of a score among those of a window, which grows towards its ends.
_MIDDLE_SPREAD, _TAIL_SPREAD, _MOST_SPREAD = 0.06, 0.004, 0.5
_SHRINK = 0.15  # takes back the spread that the noise adds to the flows


class ResidualFit(NamedTuple):
    """The process's variables, a row for each station."""

    ar: Floats
    residual: Floats
    likeness: Floats


@kernel
def autoregression(series: Floats) -> Floats:
    """Yule-Walker coefficients, by Durbin and Levinson's recursion."""
    r = autocorrelations(series, np.arange(ORDER + 1))
    coefficients, variance = np.zeros(ORDER), 1.0
    for order in range(ORDER):
        partial, previous = r[order + 1], coefficients.copy()
        for i in range(order):
            partial -= previous[i] * r[order - i]
        partial /= variance
        if not abs(partial) < _HIGHEST_PARTIAL:  # gaps can make the correlations inconsistent
            break
        for i in range(order):
            coefficients[i] -= partial * previous[order - 1 - i]
        coefficients[order], variance = partial, variance * (1 - partial**2)
    return coefficients


@kernel
def _residuals(series: Floats, ar: Floats) -> Floats:
    residuals = np.full(len(series), np.nan)
    for t in range(ORDER, len(series)):
        residuals[t] = series[t]
        for i in range(ORDER):
            residuals[t] -= ar[i] * series[t - 1 - i]
    return residuals


@kernel
def _other_stations(own: Floats, totals: Floats, counts: Floats) -> tuple[Floats, float]:
    """The mean score of a group's other stations, and the slope of this one's on it."""
    others = np.empty(len(own))
    products = squares = 0.0
    for t, score in enumerate(own):
        present = not np.isnan(score)
        rest = counts[t] - present
        others[t] = (totals[t] - (score if present else 0.0)) / rest if rest else np.nan
        if present and rest:
            products, squares = products + score * others[t], squares + others[t] ** 2
    return others, products / squares if squares else 0.0


@kernel
def fit_residual_rows(
    scores: Floats, bridged: Floats, totals: Floats, counts: Floats, slots: int, blocks: Blocks
) -> ResidualFit:
    """Fit each row's process. `totals` and `counts` are those of the scores of its joint group."""
    fit = ResidualFit(
        np.full((len(scores), ORDER), np.nan),
        np.full(scores.shape, np.nan),
        np.full(scores.shape, np.nan),
    )
    longest = longest_bridge(slots)
    for row in range(len(scores)):
        if not np.isfinite(scores[row]).any():
            continue
        ar = autoregression(scores[row])
        others, slope = _other_stations(scores[row], totals[row], counts[row])
        residuals = fill_from_other_years(
            _residuals(bridged[row], ar), _residuals(bridge(others, longest), ar), slope, slots
        )
        likeness = likeness_of(bridge(totals[row] / counts[row], longest), blocks)
        for t in range(len(residuals)):
            fit.residual[row, t], fit.likeness[row, t] = residuals[t], likeness[t]
        for i in range(ORDER):
            fit.ar[row, i] = ar[i]
    return fit


@kernel
def autoregress(ar: Floats, residuals: Floats, sources: Ints, scores: Floats) -> None:
    """Fill scores by (realization, step). `sources` start earlier, with a lead-in."""
    a1, a2, a3 = ar
    lead_in = sources.shape[1] - scores.shape[1]
    for member in range(len(scores)):
        z1 = z2 = z3 = 0.0
        for t, source in enumerate(sources[member]):
            if source != NO_SOURCE:
                z1, z2, z3 = a1 * z1 + a2 * z2 + a3 * z3 + residuals[np.uint64(source)], z1, z2
                if t >= lead_in:
                    scores[member, np.uint64(t - lead_in)] = z1


@kernel
def jitter_realizations(scores: Floats, keys: Array, spacing: int) -> None:
    """Apply `jitter` to each realization, with its own key."""
    for member in range(len(scores)):
        jitter(scores[member], keys[member], spacing)


@kernel
def jitter(scores: Floats, key: Any, spacing: int) -> None:
    """Move scores by as much as their ranks are uncertain, so that extremes are not replayed.

    The greatest score of a window could have been far greater or smaller, a middle one hardly. The
    noise is smooth, with a new value every `spacing` steps, so that hydrographs keep their shape.
    """
    stream, after = substream(key, _JITTER_STREAM), 0.0
    for knot in range(-1, (len(scores) + spacing - 1) // spacing):
        before, after = after, normal(stream, knot + 1)
        if knot >= 0:
            part = scores[knot * spacing : (knot + 1) * spacing]
            for i in range(len(part)):
                noise = before + (after - before) * (i / spacing)
                spread = min(_MIDDLE_SPREAD + _TAIL_SPREAD * part[i] ** 4, _MOST_SPREAD)
                part[i] += spread * (noise - _SHRINK * spread * part[i])


_VARIABLES = {
    "ar": AR,
    "residual": Output("residual of the autoregression", "1", TABLE, np.float32),
    "likeness": LIKENESS,
}
_WARM_UP_BLOCKS = 3
_FIXED_POINT = 2.0**24


def _fit(training: Training) -> xr.Dataset:
    scores, inputs = training.scores, training.inputs()
    if training.joint:
        # Sums of whole numbers are exact, so they do not depend on the chunks.
        z, stations = scores.array.variable, scores.stations.dims
        total = (z.fillna(0) * _FIXED_POINT).round().sum(stations, skipna=False) / _FIXED_POINT
        inputs["totals"] = Input(xr.DataArray(total), (scores.dim,))
        inputs["counts"] = Input(xr.DataArray(z.count(stations)), (scores.dim,))
    coords = {dim: training.marginals[dim].variable for dim in TABLE}
    fitted = map_rows(
        _fit_block,
        inputs,
        {**_VARIABLES, "status": STATUS},
        {"lag": np.arange(1, ORDER + 1), **coords},
        slots=training.slots,
    )
    years = coords["record_sample"]
    return extended(fitted, fit_memory(scores, fitted["status"], years, training.joint))


def _fit_block(
    scores: Floats,
    status: Ints,
    totals: Floats | None = None,
    counts: Floats | None = None,
    *,
    slots: int,
) -> Results:
    """Fit a block's rows. `totals` and `counts` sum the scores of all jointly fitted stations."""
    present = np.isfinite(scores)
    if totals is None or counts is None:
        totals, counts = np.where(present, scores, 0.0), 1.0 * present
    bridged = bridge_rows(scores, longest_bridge(slots))
    flag_thin_seasons(status, np.isfinite(bridged), slots)
    fit = fit_residual_rows(scores, bridged, totals, counts, slots, block_rules(slots))
    starts = np.isfinite(fit.likeness).reshape(len(scores), -1, slots).sum(axis=1)
    flag(status, starts.min(axis=1) == 0, TOO_SHORT)
    return {**blanked(status, **fit._asdict()), "status": status}


def _simulate(
    streams: Streams,
    slots: Ints,
    past: Floats | None,
    *,
    ar: Floats,
    residual: Floats,
    likeness: Floats,
    **memory: Floats,
) -> Floats:
    a_year = likeness.shape[2]
    lead_in = _WARM_UP_BLOCKS * block_rules(a_year).length
    steps = with_lead_in(slots, lead_in, a_year)
    known = 0 if past is None else min(past.shape[1], longest_past(a_year))
    scores = np.full((*streams.joint.shape, known + len(slots)), np.nan)
    rows = np.flatnonzero(np.isfinite(ar[:, 0]))
    for row, sources in sources_by_row(rows, streams.joint, steps, likeness, memory):
        residuals = residual[row].ravel()
        autoregress(ar[row], residuals, sources, scores[row])
        if climate_at(row, memory) is not None:
            jitter_realizations(scores[row], streams.joint[row], a_year // 12)
        if past is not None:
            record = record_scores(ar[row], residuals)
            condition(scores[row], past[row, -known:], record, slots[0], a_year)
    return np.ascontiguousarray(scores[..., known:])


def record_scores(ar: Floats, residuals: Floats) -> Floats:
    """The fitted scores, rebuilt from their residuals, without years that `concat` has added."""
    own = np.flatnonzero(np.isfinite(residuals))
    scores = np.empty((1, len(own)))
    autoregress(ar, residuals, own[None], scores)
    return scores[0]


RESIDUAL = Process("residual", _VARIABLES | MEMORY, _fit, _simulate)
