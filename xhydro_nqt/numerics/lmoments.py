"""Sample L-moments (Hosking, 1990)."""

import numpy as np

from .arrays import Floats
from .jit import kernel, summation


@summation
def sample_lmoments(ordered: Floats) -> tuple[float, float, float, float]:
    """Unbiased l1, l2, L-skewness and L-kurtosis of a sorted sample; NaN where it is too small."""
    n = len(ordered)
    if n == 0:
        return np.nan, np.nan, np.nan, np.nan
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
    return origin + b0, l2, (6 * b2 - 6 * b1 + b0) / l2, (20 * b3 - 30 * b2 + 12 * b1 - b0) / l2


@kernel
def row_lmoments(ordered: Floats) -> Floats:
    """`sample_lmoments` of rows that are sorted with their gaps last."""
    result = np.empty((len(ordered), 4))
    for row in range(len(ordered)):
        n = ordered.shape[1]
        while n > 0 and np.isnan(ordered[row, n - 1]):
            n -= 1
        for j, value in enumerate(sample_lmoments(ordered[row, :n])):
            result[row, j] = value
    return result
