"""The scores of the very record that a model was fitted to, in one sweep through its values.

The values are entered from the least to the greatest into a tally by slot. Read just before and
just after a value enters, the tally gives the weight below it and equal to it in its own window.
That is quicker than to slide a window, and quicker to compile, as it needs no search and no tails.
The scores are those of `forward_station`, bit for bit.
"""

from typing import NamedTuple

import numpy as np

from ..._jit.bits import LANES, add_one_after
from ..._jit.decorators import kernel, leaf
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.normal import ndtri_many
from ...numerics.random import uniform
from .layout import CellIndex, Cycle, SortedTable, Ties
from .window_kernels import cover, tied_position

# A stray is a value that is not in the table, as on 29 February. Values as rare as those are scored
# by a count in their windows.
_TIMES_FOR_A_STRAY, _MOST_STRAYS = 300, 500

# A tally has three parts: the values in the earlier slots of each slot's group of `LANES`, those
# in all earlier groups, and those in the slot itself.
_MOST_SLOTS = 23 * LANES
_GROUPS = _MOST_SLOTS
_SLOTS = _GROUPS + 2 * LANES
_TALLY_SIZE = _SLOTS + _MOST_SLOTS
_CACHE_LINE = 64  # bytes

# A slot's window: its whole slots, how often they pass the year's end, the slot before them, the
# weights of that one and of the one after, and the total weight plus one.
_WINDOW = np.dtype(
    [(name, np.uint32) for name in ("start", "stop", "turns", "before")]
    + [(name, np.float64) for name in ("left", "right", "scale")]
)


class Strays(NamedTuple):
    """The values of each row that are not in their cells."""

    places: Ints  # of the first ones, by (member, time) flattened, and then -1
    few: Array  # whether a row has so few that it counts as the model's own record

    @classmethod
    def of(cls, flows: Floats, cells: Floats, cell_index: CellIndex) -> "Strays":
        """The strays among flows by (row, member, time)."""
        most = min(_MOST_STRAYS, flows.shape[2] // _TIMES_FOR_A_STRAY)
        counts, places = np.empty(len(flows), np.int64), np.full((len(flows), most), -1)
        _find_strays(flows, cells, cell_index.cell, counts, places)
        return cls(places, counts <= most)


class _Workspace(NamedTuple):
    """Working arrays, which every row uses in turn."""

    windows: Array  # by slot
    tally: Array
    values: Floats  # by rank, and one more NaN
    slots: Array  # by rank
    below: Floats  # the weights in each value's own window, by rank
    equal: Floats
    shares: Floats  # by time
    indices: Ints  # by time


def in_sample_scores(
    flows: Floats,
    strays: Strays,
    table: SortedTable,
    cycle: Cycle,
    cell_index: CellIndex,
    ties: Ties,
) -> tuple[Floats, Array]:
    """Scores, and which rows they are right for, but at their strays: those with few of them."""
    cells, times = table.cells.shape[1], flows.shape[2]
    work = _Workspace(
        windows=np.empty(len(cell_index.period), _WINDOW),
        tally=_empty_tally(cells),
        values=np.full(cells + 1, np.nan),
        slots=np.empty(cells, np.uint32),
        below=np.empty(cells),
        equal=np.empty(cells),
        shares=np.full(times, np.nan),
        indices=np.empty(times, np.int64),
    )
    # In any model that `fit` made, each window holds its own period once.
    is_odd = (table.widths < cycle.lengths) | (table.widths > cycle.edges[-1])
    scores, finished = np.empty_like(flows), strays.few & ~is_odd.any(axis=1)
    _score_rows(flows, table, cycle, cell_index, ties, work, scores, finished)
    return scores, finished


def _empty_tally(cells: int) -> Array:
    """The storage of a tally.

    Short integers take fewer instructions. It is aligned, so that no vector straddles two lines of
    the cache.
    """
    spare = np.empty(_TALLY_SIZE + _CACHE_LINE, np.int16 if cells < 2**15 else np.int32)
    return spare[-spare.ctypes.data % _CACHE_LINE // spare.itemsize :][:_TALLY_SIZE]


@kernel
def _find_strays(flows: Floats, cells: Floats, cell_of: Ints, counts: Ints, places: Ints) -> None:
    for row in range(len(flows)):
        count = 0
        for member in range(flows.shape[1]):
            for time in range(len(cell_of)):
                value, cell = flows[row, member, time], cell_of[time]
                if (cell < 0 or cells[row, np.uint64(cell)] != value) and np.isfinite(value):
                    count += 1
                    if count > places.shape[1]:
                        break
                    places[row, count - 1] = member * len(cell_of) + time
        counts[row] = count


@leaf
def _window_weight(tally: Array, window: Array, entered: int) -> tuple[float, float]:
    """The weight of the values entered so far, and that with one more in a whole slot."""
    start, stop = window["start"], window["stop"]
    whole = tally[stop] + tally[np.uint64(_GROUPS + stop // LANES)] + window["turns"] * entered
    whole -= tally[start] + tally[np.uint64(_GROUPS + start // LANES)]
    before = window["left"] * tally[np.uint64(_SLOTS + window["before"])]
    after = window["right"] * tally[np.uint64(_SLOTS + stop)]
    return whole + before + after, whole + 1.0 + before + after


@leaf
def _sweep(cells: Floats, order: Ints, slot_of: Array, work: _Workspace) -> int:
    """Fill in each value's weights and each window's scale, and return the number of values."""
    windows, tally, values, slots = work.windows, work.tally, work.values, work.slots
    below, equal = work.below, work.equal
    for i in range(len(tally)):
        tally[i] = 0
    for rank in range(len(cells)):
        cell = np.uint64(order[rank])
        values[rank], slots[rank] = cells[cell], slot_of[cell]
    size = len(cells)
    while size > 0 and not np.isfinite(values[size - 1]):
        size -= 1
        values[size] = np.nan
    entered = 0
    for rank in range(size):
        weight, through = _window_weight(tally, windows[slots[rank]], entered)
        below[rank], equal[rank] = weight, through - weight
        if values[np.uint64(rank + 1)] == values[rank]:
            continue
        tied = entered
        while entered <= rank:
            slot = slots[np.uint64(entered)]
            add_one_after(tally, slot - slot % LANES, slot % LANES)
            add_one_after(tally, _GROUPS, slot // LANES)
            add_one_after(tally, _GROUPS + LANES, slot // LANES - LANES)
            tally[np.uint64(_SLOTS + slot)] += 1
            entered += 1
        if tied == rank:
            continue
        while tied <= rank:
            at = np.uint64(tied)
            equal[at] = _window_weight(tally, windows[slots[at]], entered)[0] - below[at]
            tied += 1
    for i in range(len(windows)):
        windows[i]["scale"] *= _window_weight(tally, windows[i], entered)[0] + 1
    return size


@leaf
def _place_windows(
    widths: Floats, tails: float, cycle: Cycle, period_of: Ints, windows: Array
) -> None:
    """Describe each slot's window. The scale is 1 for now, or NaN where nothing was fitted."""
    slots = len(windows)
    for slot in range(slots):
        period, window = period_of[slot], windows[slot]
        fitted = not np.isnan(widths[period] + tails)
        width = widths[period] if fitted else 0.0
        start, stop, left, right = cover(cycle.centres[period], width, cycle.edges)
        window["start"], window["stop"] = start % slots, stop % slots
        window["turns"], window["before"] = stop // slots - start // slots, (start - 1) % slots
        window["left"], window["right"], window["scale"] = left, right, 1.0 if fitted else np.nan


@kernel
def _score_rows(
    flows: Floats,
    table: SortedTable,
    cycle: Cycle,
    cell_index: CellIndex,
    ties: Ties,
    work: _Workspace,
    scores: Floats,
    finished: Array,
) -> None:
    windows, shares, times = work.windows, work.shares, flows.shape[2]
    for row in range(len(flows)):
        if not finished[row]:
            continue
        cells, order, keys = table.cells[row], table.order[row], ties.keys[row]
        _place_windows(table.widths[row], table.tails[row], cycle, cell_index.period, windows)
        size = _sweep(cells, order, cell_index.cell_slot, work)
        for member in range(flows.shape[1]):
            for rank in range(size):
                time = cell_index.time[np.uint64(order[rank])]
                if time >= 0:
                    draw = uniform(keys[member], ties.counters[time]) if ties.random else np.nan
                    position = tied_position(work.below[rank], work.equal[rank], draw)
                    shares[np.uint64(time)] = position / windows[work.slots[rank]]["scale"]
            for time in range(times):
                share, is_gap = shares[time], not np.isfinite(flows[row, member, time])
                shares[time] = np.nan if is_gap else share
            ndtri_many(shares, times, scores[row, member], work.indices)
