"""McGilchrist's chain of conditional rank transforms.

A level is a monthly series of rank / count, which starts with the year's first month. Level 0
ranks each month across years. Level d ranks level d - 1 within the classes of its value d months
earlier, which takes out the dependence at that lag.
"""

import numpy as np

from ..numerics.arrays import Floats, Ints, signed
from ..numerics.jit import kernel
from ..numerics.ranks import midranks

_FEWEST_IN_A_CLASS = 10


@kernel
def class_of(level: float, bins: int) -> int:
    """Which of `bins` equal classes holds a value, from 0."""
    return min(bins, max(1, int(np.ceil(bins * level - 1e-9)))) - 1


@kernel
def usable_bins(bins: int, months: int, seasonal: bool) -> int:
    """No more classes than years, and ten values in each, or a chain only replays its record."""
    years = months // 12
    return max(1, min(bins, years, (years if seasonal else months) // _FEWEST_IN_A_CLASS))


@kernel
def rank_within(values: Floats, groups: Ints, count: int) -> Floats:
    """Each value's mid-rank in its group, over the group's size. Group -1 is left out."""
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
    groups = np.full(len(level), -1)
    for t in range(lag, len(level)):
        if np.isfinite(level[t] + level[t - lag]):
            groups[t] = class_of(level[t - lag], bins) + (bins * (t % 12) if seasonal else 0)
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
            level = rank_within(level, groups, classes * (12 if seasonal else 1))
        for t in range(lag, len(level)):
            if np.isfinite(level[t] + level[t - lag]):
                counts[row, t % 12, class_of(level[t - lag], bins), class_of(level[t], bins)] += 1
    return counts
