"""Factors on simulated flows: those of a scenario, and those of the record's sampling error."""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...core.blocks import Output
from ...core.time import calendars
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.random import normal_rows

FLOW_FACTOR = Output("factor on the simulated flows", core=("record_month",))
MONTH_LABELS = np.arange(1, 13, dtype=np.int8)


class Months(NamedTuple):
    """The months of an annual cycle of slots."""

    starts: Ints
    of_slot: Ints
    blend: Floats  # by (month, slot): weights that interpolate between the months' middles

    @classmethod
    def of(cls, slots: int) -> "Months":
        """The months of a year with so many slots, which are days or months."""
        edges = np.arange(13) if slots == 12 else calendars.month_edges(slots)
        middles, cycle = (edges[:-1] + edges[1:] - 1) / 2, np.arange(slots)
        blend = np.array([np.interp(cycle, middles, one, period=slots) for one in np.eye(12)])
        return cls(edges[:-1], np.repeat(np.arange(12), np.diff(edges)), blend)


def changes_flows(flow_factor: Floats) -> bool:
    """Whether any row is a scenario. Most are not, and are spared a pass over their flows."""
    return bool((abs(flow_factor - 1) > 0).any())


def scenario_factors(flow_factor: Floats, months: Months) -> Floats:
    """A scenario's factor for each slot, by (row, 1, slot).

    A station that `concat` brought from a model without factors has NaN, which means no change.
    """
    return np.nan_to_num(flow_factor, nan=1.0)[:, None, months.of_slot]


# Keep these streams apart from those of the processes.
_MEAN_STREAM, _DEPTH_STREAM = np.uint64(0xD1B54A32D192ED03), np.uint64(0x8CB92BA72F3D8DD7)
# A generator returns to its record more surely than a river returns to its climate. So the error
# of a statistic is needed twice: for the years gauged, and for the years to come.
_RECORDS = 2
_MOST_CORRELATION = 0.7  # of successive years; beyond it a record cannot tell memory from a trend
_YEARS_A_DROUGHT = 4
_MOST_DEPTH_ERROR = 0.8
_DRIEST_YEAR = 0.01  # of a usual one
_UPDATES_A_YEAR = 36
_MOST_FLOOD = 2.5  # times the record, to which the error of a mean may raise a flood


def add_sampling_error(
    flows: Floats, slots: Ints, tables: Floats, years: Ints, keys: Array
) -> None:
    """Change flows by (row, realization, step) in place, from records by (row, slot, year).

    Two things are uncertain: each month's mean, and how far dry years fall below a usual one.

    Stations with the same keys get the same draws, so their errors go together.
    """
    months, present = Months.of(tables.shape[1]), np.isfinite(tables)
    tables = np.maximum(tables, 0)  # with a net inflow's losses, shares of a mean have no bound
    counts = np.add.reduceat(present, months.starts, axis=1, dtype=np.int32)
    means = np.add.reduceat(np.where(present, tables, 0), months.starts, axis=1) / counts
    gauged = (counts > 0).sum(axis=2)
    regime, n_years = np.nansum(means, axis=2) / gauged, np.median(gauged, axis=1)

    spread = np.minimum(np.sqrt(_RECORDS * _YEARS_A_DROUGHT / n_years), _MOST_DEPTH_ERROR)
    depths = np.exp(spread[:, None] * _draws(keys ^ _DEPTH_STREAM))
    for row in np.flatnonzero(regime.sum(axis=1) > 0):
        seen = np.isfinite(means[row])
        expected = regime[row] @ seen
        usual = np.median(np.nansum(means[row], axis=0)[expected > 0] / expected[expected > 0])
        for series, depth in zip(flows[row], depths[row], strict=True):
            _deepen_droughts(series, slots, usual * regime[row, months.of_slot], depth)

    # Draws belong to calendar years, so that they depend on no other station's record.
    weights = _draws((keys ^ _MEAN_STREAM)[..., None] + years.astype(np.uint64))
    errors = _mean_errors(means, regime, gauged)
    logs = np.einsum("rmy,rky->rkm", errors, weights) - (errors**2).sum(axis=2)[:, None] / 2
    factors = np.einsum("rkm,ms->rks", np.exp(logs), months.blend)
    _scale(flows, np.ascontiguousarray(factors), slots, np.fmax.reduce(tables, axis=(1, 2)))


@kernel
def _scale(flows: Floats, factors: Floats, slots: Ints, greatest: Floats) -> None:
    """Multiply flows by their slots' factors, but raise none far beyond the `greatest` on record.

    One flood makes the mean of a month that is mostly dry, and so its error. That error is in how
    often such floods come, and not in their size.
    """
    for row in range(len(flows)):
        ceiling = _MOST_FLOOD * greatest[row]
        for member in range(flows.shape[1]):
            series, own = flows[row, member], factors[row, member]
            for t in range(len(series)):
                scaled = series[t] * own[np.uint64(slots[t])]
                if scaled > greatest[row] and scaled > series[t]:
                    # Above the record, it bends smoothly towards the ceiling.
                    room = ceiling - greatest[row]
                    bent = ceiling - room * np.exp((greatest[row] - scaled) / room)
                    scaled = max(bent, series[t])
                series[t] = scaled


def _draws(keys: Array) -> Floats:
    return normal_rows(keys.ravel(), 1).reshape(keys.shape)


def _mean_errors(means: Floats, regime: Floats, gauged: Ints) -> Floats:
    """Each year's part in the relative error of each month's mean: a multiplier bootstrap."""
    departures = np.nan_to_num(means - regime[..., None])
    scale = regime * np.sqrt(gauged * np.maximum(gauged - 1, 1))

    annual = departures.sum(axis=1)
    correlation = np.nan_to_num((annual[:, 1:] * annual[:, :-1]).sum(1) / (annual**2).sum(1))
    # Short records show too little of it.
    correlation += (1 + 3 * correlation) / np.median(gauged, axis=1)
    correlation = np.clip(correlation, 0, _MOST_CORRELATION)
    widening = np.sqrt(_RECORDS * (1 + correlation) / (1 - correlation))
    return np.nan_to_num(departures / scale[..., None] * widening[:, None, None])


@kernel
def _deepen_droughts(flows: Floats, slots: Ints, usual: Floats, depth: float) -> None:
    """Deepen or ease dry years in place: their share of the usual flow gets the power `depth`."""
    had, expected = np.zeros(len(flows) + 1), np.zeros(len(flows) + 1)
    for t in range(len(flows)):
        had[t + 1], expected[t + 1] = had[t] + max(flows[t], 0.0), expected[t] + usual[slots[t]]
    half, stride = len(usual) // 2, max(1, len(usual) // _UPDATES_A_YEAR)
    for start in range(0, len(flows), stride):
        first, last = max(start - half, 0), min(start + half, len(flows))
        share = (had[last] - had[first]) / (expected[last] - expected[first])
        if share < 1:
            factor = max(share, _DRIEST_YEAR) ** (depth - 1)
            for t in range(start, min(start + stride, len(flows))):
                flows[t] *= factor if flows[t] > 0 else 1.0
