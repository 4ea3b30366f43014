"""Gaps, stuck values and spikes in one series of days, each judged by the river's own habits."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Array, Floats, Ints

SHORTEST_RUN, SHORTEST_LOW_RUN = 10, 30  # days
SPIKE_FACTOR = 5.0
_LOW_QUANTILE, _FLOOD_QUANTILE = 0.25, 0.999
_SLOWEST_CHANGE = 0.002  # of the flow in a day; it keeps a rounded value the longest
_NEAR_VALUES = 3  # on either side, among which the step of rounding is sought
_NEAR_SHARE = 0.05  # of the days on either side in rank, which have a like flow
_CHANCE = 1e-6  # of so many repeats in a row, at the river's own rate
_DRY_BED, _TRICKLE = 0.05, 0.01  # of the mean flow; ratios of flows below them say little
_LIMB = 1.4  # the change in a day that shows a flood rising or falling
_TRACE = 0.02  # the share of its rise that a real flood leaves on the next day
_DIP_REACH = 7
_USUAL_QUANTILE = 0.98
_USUAL_FACTOR = 2.0


class Spans(NamedTuple):
    """Stretches of a series."""

    start: Ints
    length: Ints

    def longest_first(self) -> "Spans":
        """These stretches, sorted by falling length."""
        order = np.argsort(-self.length, kind="stable")
        return Spans(self.start[order], self.length[order])


def spans(is_inside: Array) -> Spans:
    """The stretches in which a condition holds."""
    edges = np.flatnonzero(np.diff(is_inside, prepend=False, append=False))
    return Spans(edges[::2], edges[1::2] - edges[::2])


def gaps(flows: Floats) -> Spans:
    """The gaps between a record's first value and its last."""
    start, length = spans(np.isnan(flows))
    inner = (start > 0) & (start + length < len(flows))
    return Spans(start[inner], length[inner])


def stuck_runs(flows: Floats) -> Spans:
    """Long runs of one value, unless a dry bed or the rounding of flows explains them."""
    repeats = flows[1:] == flows[:-1]
    start, length = spans(repeats & (flows[1:] > 0))
    is_long = length + 1 >= SHORTEST_RUN
    start, length = start[is_long], length[is_long] + 1
    if not len(start):
        return Spans(start, length)
    values = flows[start]
    is_low = values <= np.quantile(flows[flows > 0], _LOW_QUANTILE)
    is_stuck = ~is_low | (length >= SHORTEST_LOW_RUN)
    is_stuck &= length * _SLOWEST_CHANGE * values > _rounding_steps(flows, values)
    is_stuck &= _repeat_shares(flows, values, length) ** (length - 1) < _CHANCE
    return Spans(start[is_stuck], length[is_stuck])


def _rounding_steps(flows: Floats, values: Floats) -> Floats:
    """The least difference between the record's distinct flows near each value."""
    distinct = np.unique(flows[~np.isnan(flows)])
    steps = np.pad(np.diff(distinct), _NEAR_VALUES, constant_values=np.inf)
    near = np.searchsorted(distinct, values)[:, None] + np.arange(2 * _NEAR_VALUES)
    return steps[near].min(axis=1)


def _repeat_shares(flows: Floats, values: Floats, length: Ints) -> Floats:
    """How often a flow like each run's stays the same for a day, outside that run."""
    today, tomorrow = flows[:-1], flows[1:]
    known, repeated = np.sort(today[today > 0]), np.sort(today[(today > 0) & (today == tomorrow)])
    reach = int(_NEAR_SHARE * len(known)) + SHORTEST_RUN
    lowest = known[np.maximum(np.searchsorted(known, values) - reach, 0)]
    highest = known[np.minimum(np.searchsorted(known, values, "right") + reach, len(known) - 1)]

    def others(days: Floats) -> Ints:
        return np.searchsorted(days, highest, "right") - np.searchsorted(days, lowest) - length + 1

    return (others(repeated) + 1) / (others(known) + 1)


def spikes(flows: Floats, side: int = 0) -> Ints:
    """Single days far above or below the days around them, the sharpest first.

    A flashy or regulated river jumps often, so a spike must also be much sharper than that
    river's usual peaks or dips. A `side` of 1 asks for the peaks alone, and -1 for the dips.
    """
    flowing = flows[flows > 0]
    if not len(flowing):
        return np.empty(0, np.int64)
    flood = np.quantile(flowing, _FLOOD_QUANTILE, method="lower")
    mean = np.minimum(flowing, flood).mean()  # which no wild value can raise
    sharpness = np.zeros(len(flows))
    if side >= 0:
        sharpness += _peaks(np.where(flows < 0, np.nan, flows), _DRY_BED * mean, flood)
    if side <= 0:
        sharpness += _dips(flows, _TRICKLE * mean)
    found = np.flatnonzero((sharpness > 0) & (flows >= 0))  # negative flows are counted apart
    return found[np.argsort(-sharpness[found], kind="stable")]


@kernel
def may_have_spikes(rows: Floats, limits: Floats, side: int) -> Array:
    """Which rows `spikes` must look at, for peaks above their limits or for dips below them."""
    found = np.empty(len(rows), np.bool_)
    for row in range(len(rows)):
        before, days, after = rows[row, :-2], rows[row, 1:-1], rows[row, 2:]
        limit, count = limits[row], 0
        if side > 0:
            for t in range(len(days)):
                a, x, b = before[t], days[t], after[t]
                is_sharp = (x >= SPIKE_FACTOR * a) & (x >= SPIKE_FACTOR * b)
                count += is_sharp & (x > limit) & (b - a <= _TRACE * (x - a))
        else:
            for t in range(len(days)):
                a, x, b = before[t], days[t], after[t]
                count += (SPIKE_FACTOR * x < a) & (SPIKE_FACTOR * x < b) & (x < limit)
        found[row] = count > 0
    return found


def _peaks(flows: Floats, floor: float, flood: float) -> Floats:
    """How many times its neighbours each suspect peak is; 0 on other days."""
    day = _shifted(np.maximum(flows, floor), 2)
    ratio = day[0] / np.maximum(day[-1], day[1])
    # A real flood leaves a trace: it is higher the day after than the day before, or has a limb.
    trace = _TRACE * (day[0] - day[-1])
    is_flood = day[1] - day[-1] > trace
    for side in (-1, 1):
        is_flood |= (day[side] > _LIMB * day[2 * side]) & (day[side] - day[2 * side] > trace)
    # But a storm on a dry bed may come and go within the day.
    is_flood |= (day[-1] == floor) & (day[0] < SPIKE_FACTOR * flood)
    return np.where((ratio >= _least_suspect(ratio)) & ~is_flood, ratio, 0)


def _dips(flows: Floats, floor: float) -> Floats:
    """How many times below its neighbours each suspect dip is; 0 on other days.

    The day between two floods is no dip, as the week before was as low.
    """
    day = _shifted(np.maximum(flows, floor), _DIP_REACH)
    ratio = np.minimum(day[-1], day[1]) / day[0]
    around = reduce(np.fmin, (values for lag, values in day.items() if lag))
    return np.where(np.minimum(ratio, around / day[0]) >= _least_suspect(ratio), ratio, 0)


def _shifted(flows: Floats, reach: int) -> dict[int, Floats]:
    """The flows so many days later, or earlier."""
    padded = np.pad(flows, reach, constant_values=np.nan)
    return {lag: padded[reach + lag :][: len(flows)] for lag in range(-reach, reach + 1)}


def _least_suspect(ratios: Floats) -> float:
    """The ratio to its neighbours from which a day is sharper than this river's peaks or dips."""
    turns = ratios[ratios > 1]
    usual = np.quantile(turns, _USUAL_QUANTILE, method="lower") if len(turns) > 1 else 1.0
    return max(SPIKE_FACTOR, _USUAL_FACTOR * float(usual))
