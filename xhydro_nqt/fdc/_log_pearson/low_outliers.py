"""The multiple Grubbs-Beck test for low floods that would bend a curve (Cohn et al., 2013).

Each of the lower half of the years is compared with the mean and deviation of all those above it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics.arrays import Floats, Ints

_OUTWARD_LEVEL, _INWARD_LEVEL = 0.005, 0.10
_MOST_EXACT_FREEDOM = 20  # beyond it, the Bulletin takes the noncentral t as normal
_FEWEST_VALUES = 8
_NO_FLOW = -1e6  # the logarithm that stands for a dry year
# The integral over an order statistic runs along its normal score, on which it is smooth.
_SCORES = np.linspace(-5, 5, 31)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class _Reference(NamedTuple):
    """The noncentral t of a normal sample's statistic, by (rank, value of that rank)."""

    shift: Floats
    scale: Floats
    freedom: Floats
    centre: Floats


def count_low_outliers(ordered: Floats) -> Ints:
    """The number of outliers in each row of logarithms, sorted with dry years first, gaps last."""
    sizes, counts = (~np.isnan(ordered)).sum(axis=1), np.isneginf(ordered).sum(axis=1)
    for size in np.unique(sizes[sizes >= _FEWEST_VALUES]):
        rows = sizes == size
        pvalues = outlier_pvalues(ordered[rows, :size])
        outward = ((pvalues < _OUTWARD_LEVEL) * np.arange(1, size // 2 + 1)).max(axis=1)
        inward = (pvalues < _INWARD_LEVEL).cumprod(axis=1).sum(axis=1)
        counts[rows] = np.maximum.reduce([counts[rows], outward, inward])
    return counts


def outlier_pvalues(ordered: Floats) -> Floats:
    """The chance that a normal sample has so low a value at each rank of its lower half."""
    size = ordered.shape[1]
    x = np.maximum(ordered - ordered[:, -1:], _NO_FLOW)
    above = size - np.arange(1, size // 2 + 1)
    sums, squares = ((x[:, ::-1] ** power).cumsum(axis=1)[:, above - 1] for power in (1, 2))
    deviation = np.sqrt((squares - sums**2 / above) / (above - 1))
    statistic = (x[:, : size // 2] - sums / above) / deviation

    shift, scale, freedom, centre = _reference(size)
    t = -scale * (statistic[..., None] + shift)
    chances = special.ndtr((centre - t * (1 - 0.25 / freedom)) / np.sqrt(1 + t * t / (2 * freedom)))
    exact = freedom <= _MOST_EXACT_FREEDOM
    found = special.nctdtr(freedom[exact], -centre[exact], -t[:, exact])
    # SciPy gives no value far out in a tail, where the approximation is as good.
    chances[:, exact] = np.where(np.isnan(found), chances[:, exact], found)
    return chances @ _WEIGHTS


@lru_cache(maxsize=256)
def _reference(size: int) -> _Reference:
    """Given the value of one rank, those above it are a sample of a truncated normal."""
    rank = np.arange(1, size // 2 + 1)[:, None]
    z = special.ndtri(special.betaincinv(rank, size + 1 - rank, special.ndtr(_SCORES)))
    m1 = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / special.ndtr(-z)
    m2, m3 = 1 + z * m1, (2 + z * z) * m1
    m4 = 3 * m2 + z**3 * m1
    variance, third = m2 - m1**2, m3 - 3 * m1 * m2 + 2 * m1**3
    fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4

    n = size - rank
    of_variance = (fourth - variance**2) / n + 2 * variance**2 / (n * (n - 1))
    shape = variance**2 / of_variance  # of the gamma that stands for the sample's variance
    deviation = np.sqrt(variance / shape) * special.poch(shape, 0.5)
    covariance = third / np.sqrt(n * (n - 1)) / (2 * deviation)
    # This much of the deviation is taken off the mean, which makes the two independent.
    shift = covariance / (variance - deviation**2)
    spread = np.sqrt(variance / n - shift * covariance)
    centre = (m1 - shift * deviation - z) / spread
    return _Reference(shift, np.sqrt(variance) / spread, 2 * shape, centre)
