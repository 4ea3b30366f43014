"""Hosking's (1994) four-parameter kappa distribution, and L-moments of samples from it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Ints
from .jit import kernel, summation

_TABLE_CELLS, _EXACT_CELLS = 8192, 48


class Kappa(NamedTuple):
    """The quantile is location + scale (1 - ((1 - p^h) / h)^k) / k."""

    location: float
    scale: float
    k: float
    h: float


def _away_from_zero(value: float) -> float:
    """The formulas are 0 / 0 at zero, and change by far less than sampling error over this step."""
    return math.copysign(max(abs(value), 1e-6), value)


def _lmoments(k: float, h: float) -> tuple[float, float, float, float]:
    """l1, l2, L-skewness and L-kurtosis at location 0 and scale 1."""
    k, h, r = _away_from_zero(k), _away_from_zero(h), np.arange(1, 5)
    rising = special.poch(1 + r / h, k) if h > 0 else special.poch(-r / h - k, k)
    g1, g2, g3, g4 = special.gamma(1 + k) / (abs(h) ** k * rising)
    spread = g1 - g2
    return (
        (1 - g1) / k,
        spread / k,
        (3 * g2 - g1 - 2 * g3) / spread,
        (g1 - 6 * g2 + 10 * g3 - 5 * g4) / spread,
    )


def fit_kappa(l1: float, l2: float, lskew: float, lkurt: float) -> Kappa | None:
    """Solve for k within a search over h; None on or above the logistic curve, or if none fits."""
    from scipy.optimize import brentq  # slow to import

    def shape(h: float) -> float:
        limit, highest = min(40.0, -0.999999 / h) if h < 0 else 40.0, 0.5
        while highest < limit and _lmoments(highest, h)[2] > lskew:
            highest = min(2 * highest, limit)
        return brentq(lambda k: _lmoments(k, h)[2] - lskew, -0.999999, highest, xtol=1e-12)

    def miss(h: float) -> float:
        return _lmoments(shape(h), h)[3] - lkurt

    if not (5 * lskew**2 - 1) / 4 < lkurt < (1 + 5 * lskew**2) / 6:
        return None
    try:
        low, high = -1.0, 0.5
        while miss(high) > 0:
            low, high = high, 1.15 * high + 0.1
        h = brentq(miss, low, high, xtol=1e-10)
    except ValueError:  # no bracket: the ratios lie too near their lower bound
        return None
    first, second, _, _ = _lmoments(shape(h), h)
    return Kappa(
        l1 - l2 / second * first, l2 / second, _away_from_zero(shape(h)), _away_from_zero(h)
    )


@kernel
def kappa_quantile(p: float, kappa: Kappa) -> float:
    """The quantile function."""
    y = -math.log(-math.expm1(kappa.h * math.log(p)) / kappa.h)
    return kappa.location + kappa.scale * (-math.expm1(-kappa.k * y) / kappa.k if kappa.k else y)


@kernel
def quantile_table(kappa: Kappa) -> Floats:
    """Quantiles at even steps. Away from the ends, lines between them are good to five digits."""
    table = np.empty(_TABLE_CELLS + 1)
    for i in range(1, _TABLE_CELLS):
        table[i] = kappa_quantile(i / _TABLE_CELLS, kappa)
    return table


@summation
def simulated_ratios(spacings: Floats, sizes: Ints, kappa: Kappa, table: Floats) -> Floats:
    """L-CV, L-skewness and L-kurtosis by (row, site), from n + 1 exponentials for each site.

    Their running sums, over the total, are a sorted uniform sample, so nothing needs sorting.
    """
    ratios = np.empty((len(spacings), len(sizes), 3))
    for row in range(len(spacings)):
        start = 0
        for site, n in enumerate(sizes):
            own = spacings[row, start : start + n + 1]
            start += n + 1
            total = 0.0
            for i in range(len(own)):
                total += own[i]
            # Running sums of running sums give the probability-weighted moments, from the top down.
            scale, place, s0, s1, s2, s3 = (
                _TABLE_CELLS / total,
                float(_TABLE_CELLS),
                0.0,
                0.0,
                0.0,
                0.0,
            )
            for i in range(n):
                place -= own[i] * scale
                cell = int(place)
                if _EXACT_CELLS <= cell < _TABLE_CELLS - _EXACT_CELLS:
                    low = table[np.uint64(cell)]
                    x = low + (table[np.uint64(cell + 1)] - low) * (place - cell)
                else:
                    x = kappa_quantile(min(max(place / _TABLE_CELLS, 1e-15), 1 - 1e-15), kappa)
                s0, s1, s2, s3 = s0 + x, s1 + s0, s2 + s1, s3 + s2
            b0, b1 = s0 / n, s1 / (n * (n - 1.0))
            b2 = 2 * s2 / (n * (n - 1.0) * (n - 2.0))
            b3 = 6 * s3 / (n * (n - 1.0) * (n - 2.0) * (n - 3.0))
            l2 = 2 * b1 - b0
            ratios[row, site, 0] = l2 / b0
            ratios[row, site, 1] = (6 * b2 - 6 * b1 + b0) / l2
            ratios[row, site, 2] = (20 * b3 - 30 * b2 + 12 * b1 - b0) / l2
    return ratios
