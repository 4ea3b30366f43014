"""The scores of a few values, by counting in their own windows, which needs no sorted record.

They are those of `forward_station`, bit for bit. Only that has the tails.
"""

import numpy as np

from ..._jit.decorators import kernel, leaf
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.normal import ndtri
from ...numerics.random import uniform
from .layout import Cycle, Ties
from .window_kernels import cover, flat_ends, tied_position

_Cover = tuple[int, int, float, float]  # as `cover` gives it


@kernel
def _weigh(cells: Floats, slots: int, window: _Cover, value: float) -> tuple[float, float]:
    """A window's weight below a value, and equal to it."""
    samples, (start, stop, left, right) = len(cells) // slots, window
    below = through = 0.0
    for slot, last, weight in (
        (start, stop, 1.0),
        (start - 1, start, left),
        (stop, stop + 1, right),
    ):
        less = not_more = 0
        while slot < last:
            first = slot % slots
            run = min(last - slot, slots - first)  # up to the year's end
            for cell in range(first * samples, (first + run) * samples):
                other = cells[np.uint64(cell)]
                less += (other < value) & (other > -np.inf)
                not_more += (other <= value) & (other > -np.inf)
            slot += run
        below, through = below + weight * less, through + weight * not_more
    return below, through - below


@leaf
def _beside(cells: Floats, slots: int, window: _Cover, value: float) -> tuple[float, float]:
    """A window's nearest values below and above one that it lacks; infinite if there is none."""
    samples, (start, stop, left, right) = len(cells) // slots, window
    lower, upper = -np.inf, np.inf
    for slot in range(start - (left > 0), stop + (right > 0)):
        first = slot % slots * samples
        for cell in range(first, first + samples):
            other = cells[np.uint64(cell)]
            if (lower < other) & (other < upper):
                lower, upper = (other, upper) if other < value else (lower, other)
    return lower, upper


@leaf
def _score(cells: Floats, slots: int, window: _Cover, value: float, draw: float) -> float:
    """The score of one value; NaN if it lies beyond its window."""
    scale = _weigh(cells, slots, window, np.inf)[0] + 1
    below, equal = _weigh(cells, slots, window, value)
    if equal > 0:
        return ndtri(tied_position(below, equal, draw) / scale)
    lower, upper = _beside(cells, slots, window, value)
    if upper - lower == np.inf:
        return np.nan
    low = ndtri(flat_ends(*_weigh(cells, slots, window, lower))[1] / scale)
    high = ndtri(flat_ends(*_weigh(cells, slots, window, upper))[0] / scale)
    return low + (value - lower) / (upper - lower) * (high - low)


@kernel
def score_by_counting(
    flows: Floats,
    places: Ints,
    cells: Floats,
    widths: Floats,
    tails: Floats,
    cycle: Cycle,
    period_of: Ints,
    ties: Ties,
    scores: Floats,
    finished: Array,
) -> None:
    """Score each row's `places` in (member, time), flattened and padded with -1.

    Only `finished` rows are scored, and one with a value in a tail is that no longer.
    """
    slots, times = len(cycle.edges) - 1, flows.shape[2]
    for row in range(len(flows)):
        for i in range(places.shape[1]):
            if places[row, i] < 0 or not finished[row]:
                break
            member, time = places[row, i] // times, places[row, i] % times
            period, value, score = period_of[time], flows[row, member, time], np.nan
            if np.isfinite(value + widths[row, period] + tails[row]):
                window = cover(cycle.centres[period], widths[row, period], cycle.edges)
                draw = (
                    uniform(ties.keys[row, member], ties.counters[time]) if ties.random else np.nan
                )
                score = _score(cells[row], slots, window, value, draw)
                finished[row] = not np.isnan(score)
            scores[row, member, time] = score
