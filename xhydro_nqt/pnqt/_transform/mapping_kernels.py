"""Windowed ranking and its inverse.

Both take a station's series by (member, time), and visit it period by period, so that the
window slides round the year once.
"""

import numpy as np

from ..._jit.decorators import inlined, kernel, leaf
from ..._jit.gufunc import Gufunc, fields
from ...numerics.arrays import Floats, Ints, signed
from ...numerics.normal import ndtr_table, ndtri, ndtri_many, tabled_ndtr
from ...numerics.random import uniform
from .layout import Cycle, PeriodOrder, SortedTable, Ties
from .tail_kernels import fitted_tail, tail_score, tail_value, unfitted_tail
from .window_kernels import (
    Ranked,
    Window,
    empty_words,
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
def _count_below(values: Floats, targets: Floats, counts: Ints) -> None:
    """Count the sorted values below each target.

    All targets are bisected in step, so that no search waits for its own last comparison.
    """
    for i in range(len(targets)):
        counts[i] = 0
    size = len(values)
    while size > 0:
        half = max(size >> 1, 1)
        for i in range(len(targets)):
            counts[i] += half * (values[np.uint64(counts[i] + half - 1)] < targets[i])
        size -= half


@leaf
def _blank(series: Floats) -> None:
    for member in range(len(series)):
        for time in range(series.shape[1]):
            series[member, time] = np.nan


@kernel
def _longest_period(offsets: Ints) -> int:
    longest = 0
    for period in range(len(offsets) - 1):
        longest = max(longest, offsets[period + 1] - offsets[period])
    return longest


@leaf
def _score_between(window: Window, ranked: Ranked, lower: int, upper: int, value: float) -> float:
    scale = weight_below(window, ranked.size) + 1
    low = ndtri(stretch(window, ranked, lower)[1] / scale)
    high = ndtri(stretch(window, ranked, upper)[0] / scale)
    share = (value - ranked.values[lower]) / (ranked.values[upper] - ranked.values[lower])
    return low + share * (high - low)


@leaf
def _rank_after(ranked: Ranked, start: int, value: float) -> int:
    """The first rank with a greater value, searched from the first whose value is not less."""
    if start < ranked.size and ranked.values[np.uint64(start)] == value:
        return signed(ranked.tie_stop[np.uint64(start)])
    return start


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
    longest = _longest_period(offsets)
    values, found = np.empty(longest), np.empty(longest, np.int64)
    shares, normal, scratch = np.empty(longest), np.empty(longest), np.empty(longest, np.int64)
    for period in range(len(widths)):
        times = by_period.rows[offsets[period] : offsets[period + 1]]
        if len(times) == 0 or np.isnan(widths[period]):
            continue
        centre, width = cycle.centres[period], widths[period]
        left, right, held = slide(words, ranked.ranks, held, centre, width, cycle.edges)
        window = Window(words, left, right)
        scale = weight_below(window, ranked.size) + 1
        if scale == 1:
            continue
        low_tail = high_tail = unfitted_tail()
        for member in range(len(flows)):
            for i in range(len(times)):
                values[i] = flows[member, np.uint64(times[i])]
            _count_below(ranked.values[: ranked.size], values[: len(times)], found)
            # Short loops without branches let the CPU overlap their steps.
            for i in range(len(times)):
                below = weight_below(window, found[i])
                equal = weight_below(window, _rank_after(ranked, found[i], values[i])) - below
                draw = np.nan
                if ties.random:
                    draw = uniform(ties.keys[member], ties.counters[times[i]])
                shares[i] = tied_position(below, equal, draw) / scale if equal > 0 else np.nan
            ndtri_many(shares, len(times), normal, scratch)
            for i in range(len(times)):
                time, value = np.uint64(times[i]), values[i]
                scores[member, time] = normal[i]
                if not np.isnan(normal[i]) or not np.isfinite(value):
                    continue
                lower = member_before(window, found[i])
                upper = member_from(window, _rank_after(ranked, found[i], value), ranked.size)
                if lower < 0:
                    low_tail = fitted_tail(low_tail, window, ranked, signed(tails), signed(-1))
                    scores[member, time] = tail_score(low_tail, value)
                elif upper < 0:
                    high_tail = fitted_tail(high_tail, window, ranked, signed(tails), signed(1))
                    scores[member, time] = tail_score(high_tail, value)
                else:
                    scores[member, time] = _score_between(window, ranked, lower, upper, value)


@leaf
def _find_members(window: Window, positions: Floats, found: Ints) -> None:
    """Find the window's first rank that reaches each position.

    On entry, `found` counts the window's rows that start below that position.
    """
    for i in range(len(positions)):
        found[i] = 64 * (found[i] - 1)
    half = 32
    while half:
        for i in range(len(positions)):
            found[i] += half * (weight_below(window, found[i] + half) < positions[i])
        half >>= 1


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
    weights = np.empty(len(words))
    longest = _longest_period(offsets)
    given, positions, targets = np.empty(longest), np.empty(longest), np.empty(longest)
    found, waiting = np.empty(longest, np.int64), np.empty(longest, np.int64)
    lowers, uppers = np.empty(longest, np.int64), np.empty(longest, np.int64)
    scratch = np.empty(2 * longest, np.int64)
    ends, end_scores = np.empty(2 * longest), np.empty(2 * longest)
    for period in range(len(widths)):
        times = by_period.rows[offsets[period] : offsets[period + 1]]
        if len(times) == 0 or np.isnan(widths[period]):
            continue
        centre, width = cycle.centres[period], widths[period]
        left, right, held = slide(words, ranked.ranks, held, centre, width, cycle.edges)
        window = Window(words, left, right)
        total = weight_below(window, ranked.size)
        if total == 0:
            continue
        for word in range(len(words)):
            weights[word] = weight_below(window, 64 * word)
        top = stretch(window, ranked, member_before(window, ranked.size))[1]
        low_tail = high_tail = unfitted_tail()
        for member in range(len(scores)):
            # Short loops of independent steps let the CPU overlap them.
            for i in range(len(times)):
                given[i] = scores[member, np.uint64(times[i])]
            for i in range(len(times)):
                positions[i] = tabled_ndtr(given[i], normal) * (total + 1)
                inside = positions[i] > _LEAST_POSITION
                targets[i] = min(positions[i], total) if inside else _LEAST_POSITION
            _count_below(weights, targets[: len(times)], found)
            _find_members(window, targets[: len(times)], found)
            between = 0
            for i in range(len(times)):
                time, score, position = np.uint64(times[i]), given[i], positions[i]
                if not np.isfinite(score):
                    continue
                if position > top:
                    high_tail = fitted_tail(high_tail, window, ranked, signed(tails), signed(1))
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
                    low_tail = fitted_tail(low_tail, window, ranked, signed(tails), signed(-1))
                    flows[member, time] = tail_value(low_tail, score, tolerance)
                elif position <= last or lower == upper:
                    flows[member, time] = ranked.values[np.uint64(lower)]
                else:
                    # The scores of both ends are found below, for all such values at once.
                    at = np.uint64(between)
                    waiting[at], lowers[at], uppers[at] = i, lower, upper
                    ends[np.uint64(2 * between)] = last
                    ends[np.uint64(2 * between + 1)] = upper_first
                    between += 1
            for j in range(2 * between):
                ends[j] /= total + 1
            ndtri_many(ends, 2 * between, end_scores, scratch)
            for j in range(between):
                at = np.uint64(waiting[j])
                flows[member, np.uint64(times[at])] = _interpolate(
                    given[at],
                    end_scores[2 * j],
                    end_scores[2 * j + 1],
                    ranked.values[np.uint64(lowers[j])],
                    ranked.values[np.uint64(uppers[j])],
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
