"""The windows' widths, and a window that slides over a station's sorted record.

A record is a table by (slot, sample), where a slot is a day or a month of the annual cycle. It is
sorted once. A window is then three sets of ranks, kept as bits: the slots that it covers whole, and
the two that it covers in part. Counting bits gives the weight below any rank.
"""

from typing import NamedTuple

import numpy as np

from ..._jit.bits import count_ones, highest_one, lowest_one
from ..._jit.decorators import inlined, kernel, leaf
from ...core.status import OK, TOO_SHORT, screen
from ...numerics.arrays import Array, Floats, Ints, signed
from .layout import Cycle

FEWEST_VALUES = 3
_ROUNDING = 1e-11  # days
# The rows of a window's words: the bits of its three sets, the first set's count in all earlier
# words, and the other two's, packed in the halves of one word.
_WHOLE, _LEFT, _RIGHT, _WHOLE_BEFORE, _SIDES_BEFORE, _ROWS = range(6)
_LOW_HALF = 0xFFFFFFFF


class WindowFit(NamedTuple):
    """The result of `fit_rows`, a row for each station."""

    tables: Floats  # by (slot, sample)
    widths: Floats  # by period
    gauged: Array  # whether each period's window holds a value
    counts: Ints
    status: Ints


@leaf
def _locate(day: float, edges: Ints) -> tuple[int, float]:
    """The slot that holds a time, counted on past the year's ends, and the share before it."""
    slots, length = len(edges) - 1, edges[-1]
    # Rounding must not give a neighbouring slot a sliver of weight.
    day = np.rint(day) if abs(day - np.rint(day)) < _ROUNDING else day
    turns = signed(np.floor(day / length))
    day -= turns * length
    slot = signed(day * slots / length)
    slot -= slot == slots
    while edges[slot] > day:
        slot -= 1
    while edges[slot + 1] <= day:
        slot += 1
    return slot + turns * slots, (day - edges[slot]) / (edges[slot + 1] - edges[slot])


@leaf
def cover(centre: float, width: float, edges: Ints) -> tuple[int, int, float, float]:
    """The range of slots that a window covers whole, and the weights of the two beside it."""
    start, before = _locate(centre - width / 2, edges)
    stop, after = _locate(centre + width / 2, edges)
    return (start + 1, stop, 1.0 - before, after) if before > 0 else (start, stop, 0.0, after)


@leaf
def size_windows(lows: Floats, highs: Floats, bounds: Floats, cycle: Cycle, widths: Floats) -> None:
    """Fill in the widths by Montanari's eq. 8, from the least and greatest value in each slot."""
    narrowest, widest = bounds[0], bounds[1]
    centres, lengths, edges = cycle.centres, cycle.lengths, cycle.edges
    ranges, least, most = widths, np.inf, -np.inf
    for period in range(len(centres)):
        start, stop, left, right = cover(centres[period], max(narrowest, lengths[period]), edges)
        low, high = np.inf, -np.inf
        slot = (start - (left > 0)) % len(lows)
        for _ in range(stop - start + (left > 0) + (right > 0)):
            low, high = min(low, lows[np.uint64(slot)]), max(high, highs[np.uint64(slot)])
            slot = slot + 1 if slot + 1 < len(lows) else 0
        ranges[period] = high - low
        if high >= low:
            least, most = min(least, high - low), max(most, high - low)
    for period in range(len(centres)):
        share = (ranges[period] - least) / (most - least) if ranges[period] > least else 0.0
        widths[period] = max(narrowest + (widest - narrowest) * share, lengths[period])


@leaf
def _holds_values(lows: Floats, centre: float, width: float, edges: Ints) -> bool:
    start, stop, left, right = cover(centre, width, edges)
    slot, stop = start - (left > 0), stop + (right > 0)
    while slot < stop and lows[slot % len(lows)] == np.inf:
        slot += 1
    return slot < stop


def fit_rows(rows: Floats, bounds: Floats, source: Ints, needed: Floats, cycle: Cycle) -> WindowFit:
    """Fill each station's table from the rows that `source` names, and size its windows."""
    by_period = len(rows), len(cycle.centres)
    fit = WindowFit(
        tables=np.empty((len(rows), *source.shape)),
        widths=np.full(by_period, np.nan),
        gauged=np.zeros(by_period, np.bool_),
        counts=np.empty(len(rows), np.int64),
        status=np.empty(len(rows), np.int64),
    )
    cells, (lows, highs) = fit.tables.reshape(len(rows), -1), np.empty((2, len(source)))
    _fit_rows(rows, bounds, source, needed, cycle, cells, lows, highs, fit)
    return fit


@kernel
def _fit_rows(
    rows: Floats,
    bounds: Floats,
    source: Ints,
    needed: Floats,
    cycle: Cycle,
    cells: Floats,
    lows: Floats,
    highs: Floats,
    fit: WindowFit,
) -> None:
    centres, edges = cycle.centres, cycle.edges
    slots, samples = source.shape
    for row in range(len(rows)):
        for slot in range(slots):
            low, high = np.inf, -np.inf
            for sample in range(samples):
                at = source[slot, sample]
                value = rows[row, np.uint64(at)] if at >= 0 else np.nan
                value = value if np.isfinite(value) else np.nan
                fit.tables[row, slot, sample] = value
                low = value if value < low else low
                high = value if value > high else high
            lows[slot], highs[slot] = low, high
        status, fit.counts[row] = screen(cells[row], needed[row])
        if status == OK and not 0 < bounds[row, 0] <= bounds[row, 1] <= edges[-1]:
            status = TOO_SHORT  # for `select_window`, which left NaN here
        fit.status[row] = status
        if status == OK:
            widths = fit.widths[row]
            size_windows(lows, highs, bounds[row], cycle, widths)
            for period in range(len(widths)):
                fit.gauged[row, period] = _holds_values(
                    lows, centres[period], widths[period], edges
                )


class Ranked(NamedTuple):
    """A station's record in order. Gaps have the ranks from `size` on."""

    values: Floats
    ranks: Array  # of each cell of the table
    tie_start: Array  # the first rank with the same value
    tie_stop: Array  # the first rank with a greater value
    size: int


class Window(NamedTuple):
    """The ranks that one period's window holds. Column i covers ranks 64 i to 64 i + 63."""

    words: Ints
    left: float  # the weights of the two slots that it covers in part
    right: float


@kernel
def rank_record(cells: Floats, order: Ints) -> Ranked:
    """Index a flat table by the order that sorts it."""
    values = np.empty(len(cells))
    ranks = np.empty(len(cells), np.uint32)
    tie_start, tie_stop = np.empty(len(cells), np.uint32), np.empty(len(cells), np.uint32)
    size, start, previous = 0, 0, np.nan
    for rank in range(len(cells)):
        cell = np.uint64(order[rank])
        value = cells[cell]
        values[rank], ranks[cell] = value, rank
        size += np.isfinite(value)
        start = start if value == previous else rank
        tie_start[rank], previous = start, value
    stop = size
    for rank in range(size - 1, -1, -1):
        tie_stop[np.uint64(rank)] = stop
        stop = rank if tie_start[np.uint64(rank)] == rank else stop
    return Ranked(values, ranks, tie_start, tie_stop, size)


@kernel
def empty_words(cells: int) -> Ints:
    """The storage of a window that holds nothing yet."""
    return np.zeros((_ROWS, cells // 64 + 1), np.int64)


@leaf
def _toggle(words: Ints, row: int, ranks: Array, slots: int, one: int, other: int) -> None:
    """Flip the bits of the slots between two positions."""
    samples = len(ranks) // slots
    for slot in range(min(one, other), max(one, other)):
        first = slot % slots * samples
        for cell in range(first, first + samples):
            rank = ranks[np.uint64(cell)]
            words[row, np.uint64(rank >> 6)] ^= 1 << (rank & 63)


@leaf
def slide(
    words: Ints, ranks: Array, held: tuple[int, int], centre: float, width: float, edges: Ints
) -> tuple[float, float, tuple[int, int]]:
    """Move a window that covers the slots `held`; return its side weights and its new slots."""
    slots = len(edges) - 1
    start, stop, left, right = cover(centre, width, edges)
    _toggle(words, _WHOLE, ranks, slots, held[0], start)
    _toggle(words, _WHOLE, ranks, slots, held[1], stop)
    for row in (_LEFT, _RIGHT):
        for i in range(words.shape[1]):
            words[row, i] = 0
    if left > 0:
        _toggle(words, _LEFT, ranks, slots, start - 1, start)
    if right > 0:
        _toggle(words, _RIGHT, ranks, slots, stop, stop + 1)
    whole = sides = 0
    for i in range(words.shape[1]):
        more_whole = count_ones(words[_WHOLE, i])
        more_sides = count_ones(words[_LEFT, i]) + (count_ones(words[_RIGHT, i]) << 32)
        words[_WHOLE_BEFORE, i], words[_SIDES_BEFORE, i] = whole, sides
        whole, sides = whole + more_whole, sides + more_sides
    return left, right, (start, stop)


@leaf
def _weight_before(window: Window, words: Ints, i: int | np.uint64, bit: int) -> float:
    """The weight up to a bit of column `i`, in the window's words or in a copy of some."""
    mask = (1 << bit) - 1
    whole = words[_WHOLE_BEFORE, i] + count_ones(words[_WHOLE, i] & mask)
    before = (words[_SIDES_BEFORE, i] & _LOW_HALF) + count_ones(words[_LEFT, i] & mask)
    after = (words[_SIDES_BEFORE, i] >> 32) + count_ones(words[_RIGHT, i] & mask)
    # Most CPUs can convert only 32-bit integers to floats several at a time.
    return np.int32(whole) + window.left * np.int32(before) + window.right * np.int32(after)


@leaf
def weight_below(window: Window, rank: int) -> float:
    """The window's weight at lower ranks."""
    return _weight_before(window, window.words, np.uint64(rank >> 6), rank & 63)


@leaf
def find_members(window: Window, positions: Floats, found: Ints, own_words: Ints) -> None:
    """Find the window's first rank that reaches each position.

    On entry, `found` counts the window's words that start below that position. Each position's
    word is copied to `own_words`, so that the search in it vectorizes.
    """
    for i in range(len(positions)):
        for row in range(_ROWS):
            own_words[row, i] = window.words[row, np.uint64(found[i] - 1)]
    for i in range(len(positions)):
        bit = 0
        for power in range(5, -1, -1):
            is_below = _weight_before(window, own_words, i, bit + (1 << power)) < positions[i]
            bit += is_below << power
        found[i] = 64 * (found[i] - 1) + bit


@leaf
def members(window: Window, word: int) -> int:
    """The bits of the ranks with any weight, in one word of the window."""
    i = np.uint64(word)
    return window.words[_WHOLE, i] | window.words[_LEFT, i] | window.words[_RIGHT, i]


@leaf
def member_before(window: Window, rank: int) -> int:
    """The window's greatest rank below this one, or -1."""
    word = rank >> 6
    bits = members(window, word) & ((1 << (rank & 63)) - 1)
    while bits == 0 and word > 0:
        word -= 1
        bits = members(window, word)
    return 64 * word + highest_one(bits) if bits else -1


@leaf
def member_from(window: Window, rank: int, size: int) -> int:
    """The window's least rank from this one on, or -1."""
    word = rank >> 6
    bits = members(window, word) & (-1 << (rank & 63))
    while bits == 0 and word + 1 < window.words.shape[1]:
        word += 1
        bits = members(window, word)
    found = 64 * word + lowest_one(bits)
    return found if bits != 0 and found < size else -1


@inlined
def tied_position(below: float, equal: float, draw: float) -> float:
    """The middle of the positions that equal values share, or a uniform draw's place among them."""
    if equal > 1 and not np.isnan(draw):
        return below + 1 + (equal - 1) * draw
    return below + (equal + 1) / 2


@inlined
def flat_ends(below: float, equal: float) -> tuple[float, float]:
    """The first and last position of the flat stretch that equal values hold."""
    middle = (equal + 1) / 2
    return below + (middle if middle < 1 else 1.0), below + (equal if equal > middle else middle)


@leaf
def stretch(window: Window, ranked: Ranked, rank: int) -> tuple[float, float]:
    """The first and last position of the flat stretch that a member's value holds."""
    below = weight_below(window, signed(ranked.tie_start[np.uint64(rank)]))
    equal = weight_below(window, signed(ranked.tie_stop[np.uint64(rank)])) - below
    return flat_ends(below, equal)
