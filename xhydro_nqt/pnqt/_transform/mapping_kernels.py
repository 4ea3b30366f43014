"""Windowed ranking and its inverse.

Both take a station's series by (member, time), and visit it period by period, so that the
window slides round the year once. A period's values pass through several short loops, whose steps
do not wait for each other, so that the CPU overlaps them.
"""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import inlined, kernel, leaf
from ..._jit.gufunc import Gufunc, fields
from ...numerics.arrays import Floats, Ints, signed
from ...numerics.normal import ndtr_table, ndtri_many, tabled_ndtr
from ...numerics.random import uniform
from .layout import Cycle, PeriodOrder, SortedTable, Ties
from .tail_kernels import fitted_tail, tail_score, tail_value, unfitted_tail
from .window_kernels import (
    Ranked,
    Window,
    empty_words,
    find_members,
    flat_ends,
    member_before,
    member_from,
    rank_record,
    slide,
    stretch,
    tied_position,
    weight_below,
)

_LEAST_POSITION = 1e-13  # above 0, so that the search for it finds the window's first member


@leaf
def _count_below(values: Floats, size: int, targets: Floats, counts: Ints) -> None:
    """Count how many of the first, sorted values lie below each target.

    All targets are searched in step, so that no search waits for its own last comparison. A step
    takes a quarter: halving would be compiled to a branch, which the CPU cannot predict.
    """
    for i in range(len(targets)):
        counts[i] = 0
    while size > 3:
        part = size >> 2
        for i in range(len(targets)):
            at, target = counts[i] - 1, targets[i]
            passed = (values[np.uint64(at + part)] < target) + (
                values[np.uint64(at + 2 * part)] < target
            )
            counts[i] += part * (passed + (values[np.uint64(at + 3 * part)] < target))
        size -= 3 * part
    for _ in range(size):
        for i in range(len(targets)):
            counts[i] += values[np.uint64(counts[i])] < targets[i]


@leaf
def _blank(series: Floats) -> None:
    for member in range(len(series)):
        for time in range(series.shape[1]):
            series[member, time] = np.nan


class _Workspace(NamedTuple):
    """Working arrays for one period's values, with room for two ends of each."""

    given: Floats
    positions: Floats
    found: Ints
    lowers: Ints
    uppers: Ints
    own_words: Ints
    ends: Floats
    end_scores: Floats
    scratch: Ints


@kernel
def _workspace(offsets: Ints, words: Ints) -> _Workspace:
    longest = 0
    for period in range(len(offsets) - 1):
        longest = max(longest, offsets[period + 1] - offsets[period])
    floats, ints = np.empty((4, 2 * longest)), np.empty((4, 2 * longest), np.int64)
    own_words = np.empty((len(words), longest), np.int64)
    return _Workspace(
        floats[0], floats[1], ints[0], ints[1], ints[2], own_words, floats[2], floats[3], ints[3]
    )


@kernel
def forward_station(
    flows: Floats,
    table: SortedTable,
    cycle: Cycle,
    by_period: PeriodOrder,
    ties: Ties,
    scores: Floats,
) -> None:
    """Fill in the scores of one station's flows."""
    _blank(scores)
    cells, widths, tails, offsets = table.cells, table.widths, table.tails, by_period.offsets
    ranked = rank_record(cells, table.order)
    if ranked.size == 0 or np.isnan(tails):
        return
    words, held = empty_words(len(cells)), (0, 0)
    work = _workspace(offsets, words)
    for period in range(len(widths)):
        times = by_period.rows[offsets[period] : offsets[period + 1]]
        if len(times) > 0 and not np.isnan(widths[period]):
            centre, width = cycle.centres[period], widths[period]
            left, right, held = slide(words, ranked.ranks, held, centre, width, cycle.edges)
            window = Window(words, left, right)
            _score_period(flows, times, window, ranked, signed(tails), ties, work, scores)


@leaf
def _score_period(
    flows: Floats,
    times: Ints,
    window: Window,
    ranked: Ranked,
    tails: int,
    ties: Ties,
    work: _Workspace,
    scores: Floats,
) -> None:
    """Place each flow between the window's two values beside it, or on the upper one."""
    count, scale = len(times), weight_below(window, ranked.size) + 1
    values, found, lowers, uppers, ends = (
        work.given,
        work.found,
        work.lowers,
        work.uppers,
        work.ends,
    )
    low_tail = high_tail = unfitted_tail()
    for member in range(len(flows) if scale > 1 else 0):
        for i in range(count):
            values[i] = flows[member, np.uint64(times[i])]
        _count_below(ranked.values, ranked.size, values[:count], found)
        for i in range(count):
            lowers[i] = member_before(window, found[i])
            uppers[i] = member_from(window, found[i], ranked.size)
        for i in range(count):
            lower, upper = np.uint64(max(lowers[i], 0)), np.uint64(max(uppers[i], 0))
            below = weight_below(window, found[i])
            before = weight_below(window, signed(ranked.tie_start[lower]))
            equal = weight_below(window, signed(ranked.tie_stop[upper])) - below
            last, first = flat_ends(before, below - before)[1], flat_ends(below, equal)[0]
            if ranked.values[upper] == values[i]:
                draw = (
                    uniform(ties.keys[member], ties.counters[times[i]]) if ties.random else np.nan
                )
                first = tied_position(below, equal, draw)
            ends[i], ends[np.uint64(count + i)] = last, first
        for i in range(2 * count):
            ends[i] /= scale
        ndtri_many(ends, 2 * count, work.end_scores, work.scratch)
        for i in range(count):
            time, value = np.uint64(times[i]), values[i]
            low, high = work.end_scores[i], work.end_scores[np.uint64(count + i)]
            low_value = ranked.values[np.uint64(max(lowers[i], 0))]
            high_value = ranked.values[np.uint64(max(uppers[i], 0))]
            if not np.isfinite(value):
                continue
            if uppers[i] < 0:
                high_tail = fitted_tail(high_tail, window, ranked, tails, signed(1))
                scores[member, time] = tail_score(high_tail, value)
            elif high_value == value:
                scores[member, time] = high
            elif lowers[i] < 0:
                low_tail = fitted_tail(low_tail, window, ranked, tails, signed(-1))
                scores[member, time] = tail_score(low_tail, value)
            else:
                share = (value - low_value) / (high_value - low_value)
                scores[member, time] = low + share * (high - low)


@inlined
def _interpolate(
    score: float, low: float, high: float, low_value: float, high_value: float, tolerance: float
) -> float:
    """The value between two others, linear in the score.

    A score within its own rounding of an end gives that end exactly.
    """
    slack = tolerance * (1 + abs(score))
    value = low_value + (high_value - low_value) * (score - low) / (high - low)
    value = high_value if high - score <= slack else value
    return low_value if score - low <= slack else value


@kernel
def inverse_station(
    scores: Floats,
    table: SortedTable,
    cycle: Cycle,
    by_period: PeriodOrder,
    tolerance: float,
    normal: Floats,
    flows: Floats,
) -> None:
    """Fill in the flows of one station's scores.

    `tolerance` is the scores' relative rounding, and `normal` is the result of `ndtr_table`.
    """
    _blank(flows)
    cells, widths, tails, offsets = table.cells, table.widths, table.tails, by_period.offsets
    ranked = rank_record(cells, table.order)
    if ranked.size == 0 or np.isnan(tails):
        return
    words, held = empty_words(len(cells)), (0, 0)
    work, weights = _workspace(offsets, words), np.empty(words.shape[1])
    for period in range(len(widths)):
        times = by_period.rows[offsets[period] : offsets[period + 1]]
        if len(times) > 0 and not np.isnan(widths[period]):
            centre, width = cycle.centres[period], widths[period]
            left, right, held = slide(words, ranked.ranks, held, centre, width, cycle.edges)
            window = Window(words, left, right)
            for word in range(len(weights)):
                weights[word] = weight_below(window, 64 * word)
            _invert_period(
                scores,
                times,
                window,
                weights,
                ranked,
                signed(tails),
                tolerance,
                normal,
                work,
                flows,
            )


@leaf
def _invert_period(
    scores: Floats,
    times: Ints,
    window: Window,
    weights: Floats,
    ranked: Ranked,
    tails: int,
    tolerance: float,
    normal: Floats,
    work: _Workspace,
    flows: Floats,
) -> None:
    """Find the flows of one period's scores. `weights` lie before each of the window's words."""
    count, total = len(times), weight_below(window, ranked.size)
    if total == 0:
        return
    given, positions, found, ends = work.given, work.positions, work.found, work.ends
    top = stretch(window, ranked, member_before(window, ranked.size))[1]
    low_tail = high_tail = unfitted_tail()
    for member in range(len(scores)):
        for i in range(count):
            given[i] = scores[member, np.uint64(times[i])]
        targets = ends[:count]
        for i in range(count):
            positions[i] = tabled_ndtr(given[i], normal) * (total + 1)
            inside = positions[i] > _LEAST_POSITION
            targets[i] = min(positions[i], total) if inside else _LEAST_POSITION
        _count_below(weights, len(weights), targets, found)
        find_members(window, targets, found, work.own_words)
        between = 0
        for i in range(count):
            time, score, position = np.uint64(times[i]), given[i], positions[i]
            if not np.isfinite(score):
                continue
            if position > top:
                high_tail = fitted_tail(high_tail, window, ranked, tails, signed(1))
                flows[member, time] = tail_value(high_tail, score, tolerance)
                continue
            upper = lower = found[i]
            first, last = stretch(window, ranked, upper)
            upper_first = first
            while position < first:  # values of small weight lie above their cumulative weight
                upper, upper_first = lower, first
                lower = member_before(window, signed(ranked.tie_start[np.uint64(upper)]))
                if lower < 0:
                    break
                first, last = stretch(window, ranked, lower)
            if lower < 0:
                low_tail = fitted_tail(low_tail, window, ranked, tails, signed(-1))
                flows[member, time] = tail_value(low_tail, score, tolerance)
            elif position <= last or lower == upper:
                flows[member, time] = ranked.values[np.uint64(lower)]
            else:
                # The scores of both ends are found below, for all such values at once. `found`
                # then says which those are.
                at = np.uint64(between)
                found[at], work.lowers[at], work.uppers[at] = i, lower, upper
                ends[np.uint64(2 * between)] = last
                ends[np.uint64(2 * between + 1)] = upper_first
                between += 1
        for j in range(2 * between):
            ends[j] /= total + 1
        ndtri_many(ends, 2 * between, work.end_scores, work.scratch)
        for j in range(between):
            at = np.uint64(found[j])
            flows[member, np.uint64(times[at])] = _interpolate(
                given[at],
                work.end_scores[2 * j],
                work.end_scores[2 * j + 1],
                ranked.values[np.uint64(work.lowers[j])],
                ranked.values[np.uint64(work.uppers[j])],
                tolerance,
            )


# Core dimensions: members, times, cells, periods, and the bounds of periods in two arrays.
_MODEL = {
    "table": fields(SortedTable, cells="f8(c)", order="i8(c)", widths="f8(p)", tails="f8()"),
    "cycle": fields(Cycle, centres="f8(p)", lengths="f8(p)", edges="i8(e)"),
    "by_period": fields(PeriodOrder, rows="i8(t)", offsets="i8(o)"),
}
forward = Gufunc(
    forward_station,
    flows="f8(m,t)",
    **_MODEL,
    ties=fields(Ties, keys="u8(m)", counters="i8(t)", random="b1()"),
    scores="f8(m,t)",
)
_backward = Gufunc(
    inverse_station,
    scores="f8(m,t)",
    **_MODEL,
    tolerance="f8()",
    normal="f8(n,k)",
    flows="f8(m,t)",
)


def backward(
    scores: Floats, table: SortedTable, cycle: Cycle, by_period: PeriodOrder, tolerance: float
) -> Floats:
    """The flows of scores by (row, member, time), from `inverse_station` on each row."""
    flows: Floats = _backward(
        scores=scores,
        table=table,
        cycle=cycle,
        by_period=by_period,
        tolerance=tolerance,
        normal=ndtr_table(),
    )
    return flows
