"""Sorting and ranking."""

import numpy as np

from .._jit.bits import INFINITY_BITS, MAGNITUDE_BITS
from .._jit.decorators import kernel
from .arrays import Array, Floats, Ints
from .normal import ndtri

# Keys of 32 bits sort twice as fast as those of 64, and tell most values of such rows apart.
_LONGEST_NARROW_ROW = 2**15
_MOVES_FOR_A_VALUE = 16  # beyond these, insertion is slower than a new sort


def sort_order(rows: Floats) -> Ints:
    """Return the indices that sort each row, with NaN and infinities last.

    Each value's leading bits are joined with its index, and NumPy sorts those integers. That is
    several times faster than `argsort`, which also leaves its vectorized path at the first NaN.
    """
    size = rows.shape[1]
    keys = np.empty(rows.shape, np.int32 if size <= _LONGEST_NARROW_ROW else np.int64)
    index_bits = max(size - 1, 1).bit_length()
    _fill_keys(rows.view(np.int64), index_bits, 8 * keys.itemsize - index_bits, keys)
    keys.sort(axis=1)
    order, finished = np.empty(rows.shape, np.int64), np.empty(len(rows), np.bool_)
    _finish_order(keys, rows, index_bits, np.empty(size), order, finished)
    for row in np.flatnonzero(~finished):
        # Many values differ only in later bits. A stable sort is quick on near order.
        values = rows[row, order[row]]
        values[~np.isfinite(values)] = np.inf
        order[row] = order[row, values.argsort(kind="stable")]
    return order


@kernel
def _fill_keys(bits: Ints, index_bits: int, level_bits: int, keys: Array) -> None:
    """Spread each row's magnitudes over the levels, which are signed, and put gaps on the last."""
    gap = (1 << (level_bits - 1)) - 1
    for row in range(len(bits)):
        least, greatest, negatives = INFINITY_BITS, 0, 0
        for i in range(bits.shape[1]):
            magnitude = bits[row, i] & MAGNITUDE_BITS
            above_zero = magnitude if magnitude > 0 else INFINITY_BITS
            finite = magnitude if magnitude < INFINITY_BITS else 0
            least = above_zero if above_zero < least else least
            greatest = finite if finite > greatest else greatest
            negatives += (bits[row, i] < 0) & (finite > 0)
        zero, shift = 0 if negatives else -gap, 0
        while (greatest - least) >> shift >= gap - zero - 1:
            shift += 1
        for i in range(bits.shape[1]):
            magnitude = bits[row, i] & MAGNITUDE_BITS
            step = ((magnitude - least) >> shift) + 1 if magnitude > 0 else 0
            level = zero - step if bits[row, i] < 0 else zero + step
            keys[row, i] = (level if magnitude < INFINITY_BITS else gap) << index_bits | i


@kernel
def _finish_order(
    keys: Array, rows: Floats, index_bits: int, values: Floats, order: Ints, finished: Array
) -> None:
    """Take the indices from sorted keys, and order the values of one level by insertion."""
    size, one = keys.shape[1], np.uint64(1)
    for row in range(len(keys)):
        for i in range(size):
            order[row, i] = index = keys[row, i] & ((1 << index_bits) - 1)
            value = rows[row, np.uint64(index)]
            values[i] = value if value > -np.inf else np.inf
        moves_left = _MOVES_FOR_A_VALUE * size
        for i in range(1, size):
            place = np.uint64(i)
            if values[place - one] > values[place] and moves_left > 0:
                value, index = values[place], order[row, place]
                while place > 0 and values[place - one] > value:
                    values[place], order[row, place] = values[place - one], order[row, place - one]
                    place, moves_left = place - one, moves_left - 1
                values[place], order[row, place] = value, index
        finished[row] = moves_left > 0


@kernel
def short_order(values: Floats) -> Ints:
    """The indices of the finite values, in order of size. Shell's sort suits a few thousand."""
    order = np.empty(len(values), np.int64)
    size = 0
    for i in range(len(values)):
        order[size] = i
        size += np.isfinite(values[i])
    gap = size
    while gap > 1:
        gap = (gap * 10 // 27) | 1  # odd, and 2.7 times smaller
        for i in range(gap, size):
            moving, j = order[i], i
            while j >= gap and values[order[j - gap]] > values[moving]:
                order[j] = order[j - gap]
                j -= gap
            order[j] = moving
    return order[:size]


@kernel
def midranks(values: Floats) -> tuple[Floats, int]:
    """Ranks from 1, averaged over ties and NaN in gaps; and how many there are."""
    order = short_order(values)
    ranks = np.full(len(values), np.nan)
    start = 0
    for stop in range(1, len(order) + 1):
        if stop == len(order) or values[order[stop]] != values[order[start]]:
            for i in range(start, stop):
                ranks[order[i]] = (start + stop + 1) / 2
            start = stop
    return ranks, len(order)


@kernel
def normal_scores(values: Floats) -> Floats:
    """The ordinary normal quantile transform of a short sample."""
    scores, count = midranks(values)
    for i in range(len(scores)):
        scores[i] = ndtri(scores[i] / (count + 1))
    return scores


def sorted_rows(rows: Floats) -> tuple[Floats, Ints]:
    """Each row sorted, with its gaps last as NaN; and the number of values in it."""
    finite = np.isfinite(rows)
    return np.sort(np.where(finite, rows, np.nan)), finite.sum(axis=-1)


def weibull_quantiles(ordered: Floats, counts: Ints, probabilities: Floats) -> Floats:
    """Quantiles at the positions j / (n + 1), along the last axis of `sorted_rows`."""
    last = np.maximum(counts - 1, 0)[..., None]
    position = np.clip(probabilities * (last + 2) - 1, 0, last)
    below = np.nan_to_num(position).astype(np.int64)
    low = np.take_along_axis(ordered, below, axis=-1)
    high = np.take_along_axis(ordered, np.minimum(below + 1, last), axis=-1)
    return low + (high - low) * (position - below)
