"""Hosking's (1994) four-parameter kappa distribution, and L-moments of samples from it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Array, Floats, Ints
from .jit import kernel, leaf
from .random import substream, uniform

_TABLE_CELLS, _EXACT_CELLS = 8192, 16
# The mean of each of 4,096 equally likely classes of the exponential distribution.
_SURVIVAL = np.linspace(1, 0, 4097)
_EXPONENTIALS = (4096 * np.diff(special.xlogy(_SURVIVAL, _SURVIVAL) - _SURVIVAL)).astype(np.float32)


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
    """Quantiles at even steps. Away from the ends, lines between them are good to four digits."""
    table = np.empty(_TABLE_CELLS + 1)
    for i in range(1, _TABLE_CELLS):
        table[i] = kappa_quantile(i / _TABLE_CELLS, kappa)
    return table


@kernel
def _draw_spacings(keys: Array, site: int, spacings: Floats) -> Floats:
    """Fill exponentials in by (place, key), and return each key's sum.

    The outermost fix the extremes, and are exact. The others only add up, so twelve bits serve.
    """
    count, last = len(keys), len(spacings) - 1
    totals, bits = np.zeros(count), np.empty(count, np.uint64)
    for i in range(last + 1):
        drawn, counter = spacings[i], (site << 32) + i
        if i in (0, last):
            for j in range(count):
                drawn[j] = -math.log(uniform(keys[j], counter))
        else:
            if i % 5 == 1:
                for j in range(count):
                    bits[j] = substream(keys[j], counter)
            for j in range(count):
                drawn[j] = _EXPONENTIALS[bits[j] & np.uint64(4095)]
                bits[j] >>= np.uint64(12)
        for j in range(count):
            totals[j] += drawn[j]
    return totals


@leaf
def _tabulated(place: float, kappa: Kappa, table: Floats) -> float:
    cell = int(place)
    if not _EXACT_CELLS <= cell < _TABLE_CELLS - _EXACT_CELLS:
        return kappa_quantile(min(max(place / _TABLE_CELLS, 1e-15), 1 - 1e-15), kappa)
    low = table[np.uint64(cell)]
    return low + (table[np.uint64(cell + 1)] - low) * (place - cell)


@kernel
def simulated_ratios(keys: Array, sizes: Ints, kappa: Kappa, table: Floats) -> Floats:
    """L-CV, L-skewness and L-kurtosis by (ratio, site, key), of samples with these sizes.

    Running sums of exponentials, over their total, are a uniform sample in order already.
    Inner loops run over the keys, because a sample is too short to vectorize.
    """
    count = len(keys)
    ratios, spacings = np.empty((3, len(sizes), count)), np.empty((sizes.max() + 1, count))
    for site, n in enumerate(sizes):
        scales = _draw_spacings(keys, site, spacings[: n + 1])
        places, sums = np.empty(count), np.zeros((4, count))
        for j in range(count):
            places[j], scales[j] = _TABLE_CELLS, _TABLE_CELLS / scales[j]
        s0, s1, s2, s3 = sums[0], sums[1], sums[2], sums[3]
        for i in range(n):
            x = spacings[i]
            for j in range(count):
                places[j] -= x[j] * scales[j]
            for j in range(count):
                x[j] = _tabulated(places[j], kappa, table)
            # Running sums of running sums give the probability-weighted moments, from the top down.
            for j in range(count):
                s0[j], s1[j], s2[j], s3[j] = (
                    s0[j] + x[j],
                    s1[j] + s0[j],
                    s2[j] + s1[j],
                    s3[j] + s2[j],
                )
        w1 = 1 / (n - 1.0)
        w2 = 2 * w1 / (n - 2.0)
        w3 = 3 * w2 / (n - 3.0)
        for j in range(count):
            b0, b1, b2, b3 = s0[j], w1 * s1[j], w2 * s2[j], w3 * s3[j]
            l2 = 2 * b1 - b0
            ratios[0, site, j] = l2 / b0
            ratios[1, site, j] = (6 * b2 - 6 * b1 + b0) / l2
            ratios[2, site, j] = (20 * b3 - 30 * b2 + 12 * b1 - b0) / l2
    return ratios
