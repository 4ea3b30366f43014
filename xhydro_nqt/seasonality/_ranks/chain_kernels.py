"""McGilchrist's chain of conditional rank transforms.

A level is a monthly series of rank / count, which starts with the year's first month. Level 0
ranks each month across years. Level d ranks level d - 1 within the classes of its value d months
earlier, which takes out the dependence at that lag.
"""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...core.time.grid import extent
from ...numerics.arrays import Array, Floats, Ints, signed
from ...numerics.normal import ndtri
from ...numerics.random import uniform
from ...numerics.ranks import midranks, short_order

_FEWEST_IN_A_CLASS = 10
_WARM_UP = 120  # months drawn and dropped; whole years, so that the calendar keeps its place
_LEFT_OUT = -1  # the group of a month that lacks its value or its condition
_ROUNDING = 1e-9  # keeps a value on the upper edge of its class within that class
_TIE_BREAK = 0.25  # under the least step between mid-ranks, so it reorders only ties
_LEAST_PROBABILITY = 1e-15  # keeps normal scores finite


class _Chain(NamedTuple):
    """The levels of one record, each field by (level, month)."""

    levels: Floats
    widths: Floats  # of a rank: 1 / the size of its group
    groups: Ints  # within which the level was ranked


@kernel
def class_of(level: float, bins: int) -> int:
    """The number, from 0, of the one among `bins` equal classes that holds a value."""
    return min(bins, max(1, int(np.ceil(bins * level - _ROUNDING)))) - 1


@kernel
def usable_bins(bins: int, months: int, seasonal: bool) -> int:
    """The number of classes that a record can fill.

    With more classes than years, or under ten values in each, a chain only replays its record.
    """
    years = months // 12
    return max(1, min(bins, years, (years if seasonal else months) // _FEWEST_IN_A_CLASS))


@kernel
def _group_count(bins: int, seasonal: bool) -> int:
    return 12 * bins if seasonal else bins


@kernel
def _group_of(condition: float, t: int, bins: int, seasonal: bool) -> int:
    """The class of a condition, counted apart for each calendar month if the chain is seasonal."""
    return class_of(condition, bins) + (bins * (t % 12) if seasonal else 0)


@kernel
def rank_within(values: Floats, groups: Ints, count: int) -> Floats:
    """Each value's mid-rank in its group, over the group's size. NaN if it is in none."""
    result = np.full(len(values), np.nan)
    for group in range(count):
        members = np.nonzero(groups == group)[0]
        ranks, size = midranks(values[members])
        for i in range(len(members)):
            result[members[i]] = ranks[i] / size
    return result


@kernel
def conditions(level: Floats, lag: int, bins: int, seasonal: bool) -> Ints:
    """Each month's group: the class of the value `lag` months earlier, and perhaps the month."""
    groups = np.full(len(level), _LEFT_OUT)
    for t in range(lag, len(level)):
        if np.isfinite(level[t] + level[t - lag]):
            groups[t] = _group_of(level[t - lag], t, bins, seasonal)
    return groups


@kernel
def transition_rows(months: Floats, bins: int, lag: int, seasonal: bool) -> Floats:
    """Count pairs of classes `lag` months apart in level `lag - 1`, by the later one's month."""
    counts = np.zeros((len(months), 12, bins, bins))
    for row in range(len(months)):
        level = rank_within(months[row], np.arange(months.shape[1]) % 12, signed(12))
        classes = usable_bins(bins, np.isfinite(level).sum(), seasonal)
        for earlier in range(1, lag):
            groups = conditions(level, earlier, classes, seasonal)
            level = rank_within(level, groups, _group_count(classes, seasonal))
        for t in range(lag, len(level)):
            if np.isfinite(level[t] + level[t - lag]):
                counts[row, t % 12, class_of(level[t - lag], bins), class_of(level[t], bins)] += 1
    return counts


@kernel
def _strict_level(values: Floats, groups: Ints, count: int, depth: int) -> tuple[Floats, Floats]:
    """`rank_within`, with ties in a fixed random order; and the width 1 / size of each rank."""
    level, widths = np.full(len(values), np.nan), np.full(len(values), np.nan)
    ranks, _ = midranks(values)
    for t in range(len(ranks)):
        ranks[t] += _TIE_BREAK * uniform(depth, t)
    for group in range(count):
        members = np.nonzero(groups == group)[0]
        order = short_order(ranks[members])
        for place, i in enumerate(order):
            level[members[i]] = (place + 1) / len(order)
            widths[members[i]] = 1 / len(order)
    return level, widths


@kernel
def _chain(months: Floats, bins: int, depth: int, seasonal: bool) -> _Chain:
    """The levels 0 to `depth` of one record."""
    levels, widths = np.empty((depth + 1, len(months))), np.empty((depth + 1, len(months)))
    groups = np.empty((depth + 1, len(months)), np.int64)
    values, own, count = months, np.arange(len(months)) % 12, signed(12)
    for d in range(depth + 1):
        values, width = _strict_level(values, own, count, d)
        for t in range(len(months)):
            levels[d, t], widths[d, t], groups[d, t] = values[t], width[t], own[t]
        own = conditions(values, d + 1, bins, seasonal)
        count = _group_count(bins, seasonal)
    return _Chain(levels, widths, groups)


@kernel
def _whole_years(months: Floats) -> Floats:
    """The months from the year of the first value to that of the last."""
    start, stop = extent(months)
    return months[start // 12 * 12 : (stop + 11) // 12 * 12]


@kernel
def median_test_rows(months: Floats, bins: int, depth: int, seasonal: bool) -> tuple[Floats, Ints]:
    """The chi-squared of each level d up to `depth`, against itself d + 1 months earlier."""
    statistics, classes = np.empty((len(months), depth)), np.empty(len(months), np.int64)
    for row in range(len(months)):
        series = _whole_years(months[row])
        classes[row] = usable_bins(bins, np.isfinite(series).sum(), seasonal)
        chain = _chain(series, classes[row], depth, seasonal)
        for d in range(1, depth + 1):
            middles = chain.levels[d] - chain.widths[d] / 2
            table = np.zeros((2, 2))  # pairs, by whether each of the two is above the median
            for t in range(d + 1, len(series)):
                if np.isfinite(middles[t] + middles[t - d - 1]):
                    table[int(middles[t] > 0.5), int(middles[t - d - 1] > 0.5)] += 1
            margins = table[0].sum() * table[1].sum() * table[:, 0].sum() * table[:, 1].sum()
            cross = table[0, 0] * table[1, 1] - table[0, 1] * table[1, 0]
            statistics[row, d - 1] = table.sum() * cross**2 / margins
    return statistics, classes


@kernel
def _pools(level: Floats, groups: Ints, count: int) -> tuple[Ints, Ints]:
    """The months of each group in order of their level, and where each group starts."""
    keys = np.full(len(level), np.nan)
    starts = np.zeros(count + 1, np.int64)
    for t in range(len(level)):
        if groups[t] != _LEFT_OUT:
            # A level is at most 1, so this sorts by group first.
            keys[t] = 2 * groups[t] + level[t]
            starts[groups[t] + 1] += 1
    return short_order(keys), np.cumsum(starts)


@kernel
def _invert_level(values: Floats, chain: _Chain, d: int, bins: int, seasonal: bool) -> None:
    """Turn drawn values of level `d` into values of level `d - 1`, in place.

    A value picks an observed month of its group, and falls evenly within that month's rank.
    """
    level, widths = chain.levels[d - 1], chain.widths[d - 1]
    pool, starts = _pools(level, chain.groups[d], _group_count(bins, seasonal))
    picked = values.copy()  # the ranks themselves, from which the record's classes were made
    for t in range(d, len(values)):
        group = _group_of(picked[t - d], t, bins, seasonal)
        size = starts[group + 1] - starts[group]
        if size:
            place = min(int(values[t] * size), size - 1)
            donor = pool[starts[group] + place]
            share_below_rank = place + 1 - values[t] * size
            picked[t] = level[donor]
            values[t] = level[donor] - widths[donor] * share_below_rank


@kernel
def simulate_chain_rows(
    keys: Array, months: Floats, orders: Floats, bins: Floats, seasonal: Floats, slots: Ints
) -> Floats:
    """Normal scores by (row, realization, time), by inverting the levels from uniform noise."""
    scores = np.full((len(keys), keys.shape[1], len(slots)), np.nan)
    skipped = _WARM_UP + slots[0]
    values = np.empty(skipped + len(slots))
    for row in range(len(keys)):
        if np.isnan(orders[row]) or np.isnan(bins[row]):
            continue
        order, classes, by_month = signed(orders[row]), signed(bins[row]), seasonal[row] > 0
        chain = _chain(_whole_years(months[row]), classes, order, by_month)
        for member in range(keys.shape[1]):
            for t in range(len(values)):
                values[t] = uniform(keys[row, member], t)
            for d in range(order, 0, -1):
                _invert_level(values, chain, d, classes, by_month)
            for t in range(len(slots)):
                level = min(max(values[skipped + t], _LEAST_PROBABILITY), 1 - _LEAST_PROBABILITY)
                scores[row, member, t] = ndtri(level)
    return scores
