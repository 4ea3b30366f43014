"""An autoregression of the scores, driven by blocks of its own observed residuals."""

from typing import Any

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel
from ...core.blocks import Output, Results, extended, map_rows
from ...core.status import OK, STATUS, TOO_SHORT, blanked, flag
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.block_sampler import likeness_of, with_lead_in
from ...numerics.gaps import bridge, bridge_rows
from ...numerics.random import normal, substream
from .autoregression import (
    ORDER,
    autoregress,
    autoregression,
    carry_state,
    record_scores,
    residuals_of,
)
from .blocks import LIKENESS, block_rules, sources_by_row
from .conditioning import condition, longest_past
from .gaps import fill_from_other_years, longest_bridge
from .marginals import TABLE
from .memory import MEMORY, climate_at, fit_memory
from .process import AR, Process, Streams, Training, flag_thin_seasons
from .ragged import completed, group_sums

_JITTER_STREAM = 2**62 + 1
# About the standard deviation of a score among those of a window, which grows towards its ends.
_MIDDLE_SPREAD, _TAIL_SPREAD, _MOST_SPREAD = 0.06, 0.004, 0.5
_SHRINK = 0.15  # takes back the spread that the noise adds to the flows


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


def _fit(training: Training) -> xr.Dataset:
    scores, inputs = training.scores, training.inputs()
    if training.joint:
        scores = completed(scores, training.slots)
        inputs |= {"whole": scores.input(), **group_sums(scores)}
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
    whole: Floats | None = None,
    totals: Floats | None = None,
    counts: Floats | None = None,
    *,
    slots: int,
) -> Results:
    """Fit a block's rows. Joint stations bring their `whole` scores, and the sums of all those."""
    longest, unknown = longest_bridge(slots), np.full(scores.shape[1], np.nan)
    flag_thin_seasons(status, np.isfinite(bridge_rows(scores, longest)), slots)
    whole = scores if whole is None else whole
    wetness = scores if totals is None or counts is None else totals / counts
    ar = np.full((len(scores), ORDER), np.nan)
    residual, likeness = np.full((2, *scores.shape), np.nan)
    for row in np.flatnonzero(status == OK):
        ar[row] = autoregression(scores[row])
        own = residuals_of(bridge(whole[row], longest), ar[row])
        residual[row] = fill_from_other_years(own, unknown, 0.0, slots)
        likeness[row] = likeness_of(bridge(wetness[row], longest), block_rules(slots))
    starts = np.isfinite(likeness).reshape(len(scores), -1, slots).sum(axis=1)
    flag(status, starts.min(axis=1) == 0, TOO_SHORT)
    return {**blanked(status, ar=ar, residual=residual, likeness=likeness), "status": status}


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
        residuals, climate = residual[row].ravel(), climate_at(row, memory)
        # An outlook gets its state from `condition`.
        if climate is not None and past is None and a_year > 12 and climate.diversity > 0:
            carry_state(ar[row], residuals, climate.diversity, sources, scores[row])
        else:
            autoregress(ar[row], residuals, sources, scores[row])
        if climate is not None:
            jitter_realizations(scores[row], streams.joint[row], a_year // 12)
        if past is not None:
            record = record_scores(ar[row], residuals)
            condition(scores[row], past[row, -known:], record, slots[0], a_year)
    return np.ascontiguousarray(scores[..., known:])


RESIDUAL = Process("residual", _VARIABLES | MEMORY, _fit, _simulate)
