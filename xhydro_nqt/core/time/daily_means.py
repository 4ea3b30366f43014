"""Daily means of finer data. Each chunk is averaged where it is read, and time is joined after.

A day may straddle two stretches, and a value's weight depends on its neighbours, which a gap may
put years away. So a stretch averages the days that it can settle alone, and keeps the few values
at its ends that the others need. Each day is summed once and whole, so its mean is the same to the
last bit however the record is cut.

Stretches are joined a few at a time, and the stations are split as the stretches grow. A rechunk in
one step would cut each of a wide store's chunks into a piece for every block of the result.
"""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import dask.array
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import DTypeLike

from ..._jit.bits import MAGNITUDE_BITS
from ..._jit.decorators import kernel
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.residue import clear_residue
from ..chunks import CHUNK_BYTES, Inlined, limited, own_chunks, rechunk
from ..marks import LEAST_LARGE_CODE, ROUNDING, find_marks, without_codes_of_a_day
from .axis import DAY
from .durations import Clock, day_mean, seconds_covered, settled_span, to_one_step

_PENDING = np.inf  # in place of a mean; NaN is a day that is known not to count
_ROWS_TO_CLEAR = 64  # at a time, to keep the copies small
_FEWEST_SIDE_BY_SIDE = 8  # stations, for a loop across them to pay


class Averaging(NamedTuple):
    """The rules by which values become a day's mean."""

    needed: float  # the share of the day
    total_seconds: float  # as in `Clock`
    seeks_marks: bool


class Stretch(NamedTuple):
    """A stretch of time, averaged as far as it can be. Its arrays start with the stations."""

    first_day: int
    means: Array  # by day
    times: Ints  # of the values that are kept
    values: Array  # padded with NaN
    greatest: Floats  # magnitude of all values
    single: Array  # whether all values are those of a float32
    losses: Array | None = None  # each day's least value, or 0; None if no value is negative


def stretch_of(block: Array, times: Ints, *, dtype: DTypeLike, rules: Averaging) -> Stretch:
    """Average values by (*station, time), whose times are seconds in rising order."""
    stations, first_day = block.shape[:-1], int(times[0] // DAY)
    rows = np.asarray(block, dtype).reshape(-1, len(times))
    means = np.full((len(rows), times[-1] // DAY - first_day + 1), _PENDING, dtype)
    losses = None
    if rules.seeks_marks and not _is_plain(rows):
        rows = without_codes_of_a_day(rows)
        losses = _losses(rows, times, means.shape[1])
    greatest, single = np.zeros(len(rows)), np.ones(len(rows), bool)
    ends = np.full((len(rows), 2), -1)
    times = np.array(times)  # writable, or numba would compile once more
    is_by_time = len(rows) >= _FEWEST_SIDE_BY_SIDE and abs(rows.strides[0]) < abs(rows.strides[1])
    if is_by_time and not rules.total_seconds:
        rows = np.ascontiguousarray(rows.T).T
        greatest[:] = np.maximum(rows.max(axis=1), -rows.min(axis=1))
        _settle_complete(times, rows.T, rules.needed, means, greatest, single, ends)
    else:
        rows = np.ascontiguousarray(rows)
    if (ends < 0).any():
        _settle(times[None], rows, first_day, rules, False, means, greatest, single, ends)
    kept = _kept(times[None], rows, ends)
    return _by_station(first_day, stations, means, *kept, greatest, single, losses)


def _is_plain(rows: Array) -> bool:
    """Whether no value is negative, or as large as a code. In their bits that is one test."""
    bits = rows.view(f"u{rows.itemsize}")
    if bits.max() < rows.dtype.type(LEAST_LARGE_CODE).view(bits.dtype):
        return True
    # Gaps have large bits too.
    return bool(np.fmin.reduce(rows, None) >= 0 and np.fmax.reduce(rows, None) < LEAST_LARGE_CODE)


def _losses(rows: Array, times: Ints, days: int) -> Array | None:
    """Each day's least value, if it is negative. A mean would disguise a mark such as -1."""
    row, column = np.nonzero((rows < 0) & (rows > -np.inf))
    if len(row) == 0:
        return None
    losses = np.zeros((len(rows), days), rows.dtype)
    np.minimum.at(losses, (row, times[column] // DAY - times[0] // DAY), rows[row, column])
    return losses


def joined(
    stretches: Sequence[Stretch], *, part: tuple[slice, ...], rules: Averaging, whole: bool = False
) -> Stretch:
    """Join consecutive stretches at a part of their stations. `whole` says that no more follow."""
    first, last = stretches[0], stretches[-1]
    stations = first.means[part].shape[:-1]
    count, days = math.prod(stations), last.first_day + last.means.shape[-1] - first.first_day
    means = np.full((*stations, days), _PENDING, first.means.dtype)
    losses = np.zeros_like(means) if any(s.losses is not None for s in stretches) else None
    for stretch in stretches:  # a day that two of them share is pending in both
        start = stretch.first_day - first.first_day
        own = (..., slice(start, start + stretch.means.shape[-1]))
        means[own] = stretch.means[part]
        if losses is not None and stretch.losses is not None:
            losses[own] = np.minimum(losses[own], stretch.losses[part])
    means = means.reshape(count, days)
    times = np.concatenate([s.times[part] for s in stretches], axis=-1).reshape(count, -1)
    rows = np.concatenate([s.values[part] for s in stretches], axis=-1).reshape(count, -1)
    greatest = np.max([s.greatest[part] for s in stretches], axis=0).reshape(count)
    single = np.all([s.single[part] for s in stretches], axis=0).reshape(count)
    ends = np.full((count, 2), -1)
    _settle(times, rows, first.first_day, rules, whole, means, greatest, single, ends)
    kept = _kept(times, rows, ends)
    losses = None if losses is None else losses.reshape(count, days)
    return _by_station(first.first_day, stations, means, *kept, greatest, single, losses)


def finished(stretches: Sequence[Stretch], *, part: tuple[slice, ...], rules: Averaging) -> Array:
    """The means by (*station, day), from all the stretches of a record."""
    record = joined(stretches, part=part, rules=rules, whole=True)
    means = record.means.reshape(-1, record.means.shape[-1])
    greatest, single = record.greatest.ravel(), record.single.ravel()
    for start in range(0, len(means), _ROWS_TO_CLEAR):
        batch = slice(start, start + _ROWS_TO_CLEAR)
        means[batch][np.isinf(means[batch])] = np.nan
        _clear_dry_days(means[batch], greatest[batch], single[batch])
    if record.losses is not None:
        _blank_marked_days(means, record.losses.reshape(means.shape), greatest)
    return means.reshape(record.means.shape)


def _blank_marked_days(means: Array, losses: Array, greatest: Floats) -> None:
    """Blank the days that hold a mark, or what may be one, since no status could show it later."""
    losses[losses >= -ROUNDING * greatest[:, None]] = 0
    for row in np.flatnonzero(losses.any(axis=1)):
        marks = find_marks(np.where(losses[row] < 0, losses[row], means[row]))
        marked = np.isin(losses[row], [v for v in (*marks.sure, *marks.doubtful) if v < 0])
        means[row, marked] = np.nan


def _clear_dry_days(means: Array, greatest: Floats, single: Array) -> None:
    """Zero rounding errors, judged by the size and precision that averaging hides."""
    judged = np.column_stack([means, greatest])
    if means.dtype != np.float32:
        judged[single] = judged[single].astype(np.float32)
    clear_residue(judged)
    means[judged[:, :-1] == 0] = 0


def _by_station(first_day: int, stations: tuple[int, ...], *arrays: Any) -> Stretch:
    shaped: Any = (x if x is None else x.reshape(stations + x.shape[1:]) for x in arrays)
    return Stretch(first_day, *shaped)


@kernel
def _settle(
    times: Ints,
    rows: Array,
    first_day: int,
    rules: Averaging,
    whole: bool,
    means: Array,
    greatest: Floats,
    single: Array,
    ends: Ints,
) -> None:
    """Fill in the pending means that can be settled, in the rows whose `ends` are still negative.

    `ends` gets the number of values to keep at each end. `times` has one row, or one for each.
    """
    all_times, all_values = np.empty(rows.shape[1], np.int64), np.empty(rows.shape[1])
    for row in range(len(rows)):
        if ends[row, 0] >= 0:
            continue
        own, count = times[row % len(times)], np.uint64(0)
        for i in range(rows.shape[1]):
            all_times[count], all_values[count] = own[i], rows[row, i]
            count += np.uint64(np.isfinite(rows[row, i]))
        present, values = all_times[:count], all_values[:count]
        greatest[row] = max(greatest[row], _greatest(values))
        single[row] = single[row] and (rows.itemsize == 4 or _is_single(values))
        start, stop, head, tail = (0, len(values), 0, 0) if whole else settled_span(present)
        ends[row, 0], ends[row, 1] = head, tail
        covered = seconds_covered(present)
        to_one_step(values, covered, rules.total_seconds)
        while start < stop:
            day = present[start] // DAY - first_day
            mean, start = day_mean(present, values, covered, start, rules.needed)
            if means[row, day] == _PENDING:  # else its values were only kept as neighbours
                means[row, day] = mean if np.isfinite(mean) else np.nan


@kernel
def _greatest(values: Floats) -> float:
    """The greatest magnitude. Its bits sort like it, and only a loop over integers vectorizes."""
    bits, greatest = values.view(np.int64), 0
    for i in range(len(bits)):
        greatest = max(greatest, bits[i] & MAGNITUDE_BITS)
    return np.int64(greatest).view(np.float64)


@kernel
def _is_single(values: Floats) -> bool:
    exact = True
    for i in range(len(values)):
        exact &= np.float32(values[i]) == values[i]
    return exact


@kernel
def _settle_complete(
    times: Ints,
    columns: Array,
    needed: float,
    means: Array,
    greatest: Floats,
    single: Array,
    ends: Ints,
) -> None:
    """`_settle` for values by (time, station), at the stations whose `greatest` shows no gap.

    They share their weights, so the arithmetic of `day_mean` runs across stations, and vectorizes.
    """
    stations = columns.shape[1]
    start, stop, head, tail = settled_span(times)
    covered, zeros = seconds_covered(times), np.zeros(len(times))
    totals, first = np.empty(stations), 0
    while first < len(times):
        blank, after = day_mean(times, zeros, covered, first, needed)  # NaN if the day is short
        origins, seconds = columns[first], 0
        totals[:] = 0.0
        for i in range(first, after):
            values, weight = columns[i], float(covered[i])
            seconds += covered[i]
            for s in range(stations):
                totals[s] += weight * (np.float64(values[s]) - origins[s])
            if columns.itemsize > 4:
                for s in range(stations):
                    single[s] &= np.float32(values[s]) == values[s]
        if start <= first < stop:
            day = times[first] // DAY - times[0] // DAY
            for s in range(stations):
                mean = origins[s] + totals[s] / seconds + blank
                means[s, day] = mean if np.isfinite(mean) else np.nan
        first = after
    for s in range(stations):
        if np.isfinite(greatest[s]):
            ends[s, 0], ends[s, 1] = head, tail
        else:
            means[s, :], greatest[s], single[s] = _PENDING, 0.0, True


@kernel
def _kept(times: Ints, rows: Array, ends: Ints) -> tuple[Ints, Array]:
    """The times and values at both ends of each row."""
    width = 0
    for row in range(len(rows)):
        width = max(width, ends[row, 0] + ends[row, 1])
    kept_times = np.zeros((len(rows), width), np.int64)
    kept = np.full((len(rows), width), np.nan, rows.dtype)
    for row in range(len(rows)):
        own = times[row % len(times)]
        for side, (i, step) in enumerate(((0, 1), (rows.shape[1] - 1, -1))):
            place, left = side * (width - 1), ends[row, side]
            while left:
                if np.isfinite(rows[row, i]):
                    kept_times[row, place], kept[row, place] = own[i], rows[row, i]
                    place, left = place + step, left - 1
                i += step
    return kept_times, kept


_JOINED_AT_ONCE = 8
_FEW_BLOCKS = 16
_PIECES_A_CHUNK = 4  # that sorting may cut, on average; beyond that, time is joined first


def averaged(data: Any, clock: Clock, dtype: type[np.floating[Any]], rules: Averaging) -> Any:
    """The means of consecutive days along the last axis, in which a lazy result has one chunk."""
    days = int(clock.seconds[-1] // DAY - clock.seconds[0] // DAY) + 1
    lazy = isinstance(data, dask.array.Array)
    if data.size == 0:
        return (dask.array if lazy else np).empty((*data.shape[:-1], days), dtype=dtype)
    data = _in_order(data if lazy else np.asarray(data), clock.rows)
    average = partial(stretch_of, dtype=dtype, rules=rules)
    if not lazy:
        return finished([average(data, clock.seconds)], part=(), rules=rules)
    if any(0 in sizes for sizes in data.chunks):
        data = data.rechunk([tuple(filter(None, sizes)) for sizes in data.chunks], method="tasks")
    axes = tuple(range(data.ndim))
    stretches = dask.array.blockwise(
        average,
        axes,
        *(data, axes, Inlined(clock.seconds, data.chunks[-1:]), axes[-1:]),
        token="average_days",
        align_arrays=False,
        meta=np.empty((0,) * data.ndim, object),
    )
    return _joined_in_stages(stretches, days, dtype, rules)


def _in_order(data: Any, rows: Ints) -> Any:
    """Sort the last axis, without cutting a lazy array into too many pieces."""
    steps = np.diff(rows)
    if (steps > 0).all():
        return data
    if (steps < 0).all():
        return data[..., ::-1]
    if isinstance(data, dask.array.Array):
        count = data.numblocks[-1]
        chunk_of = np.repeat(np.arange(count), data.chunks[-1])
        if len(np.unique(chunk_of[rows] * count + chunk_of)) > _PIECES_A_CHUNK * count:
            data = rechunk(data, limited(own_chunks([data], data.shape[:-1]), 8 * len(rows)))
    return data[..., rows]


def _joined_in_stages(stretches: Any, days: int, dtype: Any, rules: Averaging) -> Any:
    """Make an array of means from one whose blocks are each a `Stretch`."""
    name, chunks, count = stretches.name, stretches.chunks[:-1], stretches.numblocks[-1]
    widest = [max(sizes) for sizes in chunks]
    # Blocks as `map_rows` wants them, but half as large if so few would leave a thread idle.
    is_small = 8 * days * math.prod(stretches.shape[:-1]) < _FEW_BLOCKS * CHUNK_BYTES
    final = limited(widest, (16 if is_small else 8) * days)
    token = tokenize(name, final)
    tasks: dict[Any, Any] = {}
    for stage in itertools.count():
        groups = np.array_split(np.arange(count), math.ceil(count / _JOINED_AT_ONCE))
        is_last = len(groups) == 1
        room = limited(widest, 8 * math.ceil(days / len(groups)))
        # Multiples of the final widths, so that the last stage cuts even chunks.
        widths = [
            n if n == w else max(n // f, 1) * f for n, w, f in zip(room, widest, final, strict=True)
        ]
        cuts = [_cut(sizes, width) for sizes, width in zip(chunks, widths, strict=True)]
        source, name = name, f"{'daily_means' if is_last else f'join_days_{stage}'}-{token}"
        for block in np.ndindex(*map(len, cuts)):
            parent = [cut[i][0] for cut, i in zip(cuts, block, strict=True)]
            part = tuple(cut[i][1] for cut, i in zip(cuts, block, strict=True))
            join = partial(finished if is_last else joined, part=part, rules=rules)
            for i, group in enumerate(groups):
                tasks[(name, *block, i)] = (join, [(source, *parent, j) for j in group.tolist()])
        chunks = tuple(tuple(part.stop - part.start for _, part in cut) for cut in cuts)
        count = len(groups)
        if is_last:
            break
    graph = HighLevelGraph.from_collections(name, tasks, [stretches])
    meta = np.empty((0,) * stretches.ndim, dtype)
    return dask.array.Array(graph, name, (*chunks, (days,)), meta=meta)


def _cut(sizes: Sequence[int], width: int) -> list[tuple[int, slice]]:
    """Parts of at most a width: the chunk that each lies in, and its place there."""
    return [
        (chunk, slice(start, min(start + width, size)))
        for chunk, size in enumerate(sizes)
        for start in range(0, size, width)
    ]
