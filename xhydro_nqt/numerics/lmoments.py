"""Sample L-moments (Hosking, 1990)."""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel, summation
from .arrays import Floats


class LMoments(NamedTuple):
    """The mean, the L-scale, and the next two L-moments over the L-scale."""

    l1: float
    l2: float
    lskew: float
    lkurt: float


class RowLMoments(NamedTuple):
    """The L-moments of each row."""

    l1: Floats
    l2: Floats
    lskew: Floats
    lkurt: Floats


@summation
def sample_lmoments(ordered: Floats) -> LMoments:
    """Unbiased L-moments of a sorted sample; NaN where it is too small."""
    n = len(ordered)
    if n == 0:
        return LMoments(np.nan, np.nan, np.nan, np.nan)
    # Departures from the median keep the higher moments accurate, and 0 for a constant.
    origin = ordered[n // 2]
    s0 = s1 = s2 = s3 = 0.0
    for i in range(n):
        x = ordered[i] - origin
        s0 += x
        s1 += x * i
        s2 += x * i * (i - 1.0)
        s3 += x * i * (i - 1.0) * (i - 2.0)
    b0 = s0 / n
    b1 = s1 / (n * (n - 1.0))
    b2 = s2 / (n * (n - 1.0) * (n - 2.0))
    b3 = s3 / (n * (n - 1.0) * (n - 2.0) * (n - 3.0))
    l2 = 2 * b1 - b0
    l3 = 6 * b2 - 6 * b1 + b0
    l4 = 20 * b3 - 30 * b2 + 12 * b1 - b0
    return LMoments(origin + b0, l2, l3 / l2, l4 / l2)


@kernel
def weighted_lmoments(ordered: Floats, weights: Floats) -> LMoments:
    """`sample_lmoments` of values with weights, which it equals if they are all the same.

    L-moment r is a contrast among r values in order, averaged over all subsets of that size.
    Here each subset counts with the product of its weights.
    """
    n = len(ordered)
    if n == 0:
        return LMoments(np.nan, np.nan, np.nan, np.nan)
    # The total weight of the subsets of each size, among the values below i, and from i on.
    below, above = np.zeros((n + 1, 5)), np.zeros((n + 1, 5))
    below[:, 0] = above[:, 0] = 1.0
    for i in range(n):
        top = n - 1 - i
        for size in range(1, 5):
            below[i + 1, size] = below[i, size] + weights[i] * below[i, size - 1]
            above[top, size] = above[top + 1, size] + weights[top] * above[top + 1, size - 1]
    origin = ordered[n // 2]
    s1 = s2 = s3 = s4 = 0.0
    for i in range(n):
        x, b, a = weights[i] * (ordered[i] - origin), below[i], above[i + 1]
        s1 += x
        s2 += x * (b[1] - a[1])
        s3 += x * (b[2] - 2 * b[1] * a[1] + a[2])
        s4 += x * (b[3] - 3 * b[2] * a[1] + 3 * b[1] * a[2] - a[3])
    subsets = below[n]
    l2 = s2 / subsets[2] / 2
    l3 = s3 / subsets[3] / 3
    l4 = s4 / subsets[4] / 4
    return LMoments(origin + s1 / subsets[1], l2, l3 / l2, l4 / l2)


@kernel
def row_lmoments(ordered: Floats) -> RowLMoments:
    """`sample_lmoments` of rows that are sorted with their gaps last."""
    rows = len(ordered)
    l1, l2, lskew, lkurt = np.empty(rows), np.empty(rows), np.empty(rows), np.empty(rows)
    for row in range(rows):
        n = ordered.shape[1]
        while n > 0 and np.isnan(ordered[row, n - 1]):
            n -= 1
        found = sample_lmoments(ordered[row, :n])
        l1[row], l2[row], lskew[row], lkurt[row] = found.l1, found.l2, found.lskew, found.lkurt
    return RowLMoments(l1=l1, l2=l2, lskew=lskew, lkurt=lkurt)
