"""Hosking's (1994) four-parameter kappa distribution, and L-moments of samples from it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._jit.decorators import kernel, leaf
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.imports import slow_import
from ...numerics.lmoments import LMoments
from ...numerics.random import substream, uniform

_TABLE_CELLS = 8192
_EXACT_CELLS = 16  # at each end of the table, where a line is too coarse
_RAREST = 1e-15  # probability; it keeps quantiles finite
_LEAST_SHAPE = 1e-6  # in size
_LOWEST_K, _HIGHEST_K = -0.999999, 40.0  # L-moments exist for k > -1 and, if h < 0, h k > -1

# A 64-bit word gives five draws from equally likely classes of the exponential distribution.
_CLASS_BITS = 12
_CLASSES, _DRAWS_A_WORD = 2**_CLASS_BITS, 64 // _CLASS_BITS
_SURVIVAL = np.linspace(1, 0, _CLASSES + 1)
_PARTIAL_MEANS = np.diff(special.xlogy(_SURVIVAL, _SURVIVAL) - _SURVIVAL)
_CLASS_MEANS = (_CLASSES * _PARTIAL_MEANS).astype(np.float32)


class Kappa(NamedTuple):
    """A kappa distribution, whose quantile is location + scale (1 - ((1 - p^h) / h)^k) / k."""

    location: float
    scale: float
    k: float
    h: float


def _away_from_zero(value: float) -> float:
    """A shape moved just off zero, where the formulas are 0 / 0. That hardly changes them."""
    return math.copysign(max(abs(value), _LEAST_SHAPE), value)


def _lmoments(k: float, h: float) -> LMoments:
    """The L-moments of the kappa distribution with location 0 and scale 1."""
    k, h, r = _away_from_zero(k), _away_from_zero(h), np.arange(1, 5)
    rising = special.poch(1 + r / h, k) if h > 0 else special.poch(-r / h - k, k)
    g1, g2, g3, g4 = special.gamma(1 + k) / (abs(h) ** k * rising)
    spread = g1 - g2
    return LMoments(
        l1=(1 - g1) / k,
        l2=spread / k,
        lskew=(3 * g2 - g1 - 2 * g3) / spread,
        lkurt=(g1 - 6 * g2 + 10 * g3 - 5 * g4) / spread,
    )


def fit_kappa(l1: float, l2: float, lskew: float, lkurt: float) -> Kappa | None:
    """Solve for k within a search over h; None on or above the logistic curve, or if none fits."""
    with slow_import:
        from scipy.optimize import brentq

    def shape(h: float) -> float:
        limit = min(_HIGHEST_K, _LOWEST_K / h) if h < 0 else _HIGHEST_K
        highest = 0.5
        while highest < limit and _lmoments(highest, h).lskew > lskew:
            highest = min(2 * highest, limit)
        return brentq(lambda k: _lmoments(k, h).lskew - lskew, _LOWEST_K, highest, xtol=1e-12)

    def miss(h: float) -> float:
        return _lmoments(shape(h), h).lkurt - lkurt

    least_possible, logistic = (5 * lskew**2 - 1) / 4, (1 + 5 * lskew**2) / 6
    if not least_possible < lkurt < logistic:
        return None
    try:
        low, high = -1.0, 0.5
        while miss(high) > 0:
            low, high = high, 1.15 * high + 0.1
        h = brentq(miss, low, high, xtol=1e-10)
    except ValueError:  # no bracket: the ratios lie too near their lower bound
        return None
    k = shape(h)
    standard = _lmoments(k, h)
    scale = l2 / standard.l2
    return Kappa(l1 - scale * standard.l1, scale, _away_from_zero(k), _away_from_zero(h))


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
            if i % _DRAWS_A_WORD == 1:
                for j in range(count):
                    bits[j] = substream(keys[j], counter)
            for j in range(count):
                drawn[j] = _CLASS_MEANS[bits[j] & np.uint64(_CLASSES - 1)]
                bits[j] >>= np.uint64(_CLASS_BITS)
        for j in range(count):
            totals[j] += drawn[j]
    return totals


@leaf
def _tabulated(place: float, kappa: Kappa, table: Floats) -> float:
    cell = int(place)
    if not _EXACT_CELLS <= cell < _TABLE_CELLS - _EXACT_CELLS:
        return kappa_quantile(min(max(place / _TABLE_CELLS, _RAREST), 1 - _RAREST), kappa)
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
    lcv, lskew, lkurt = ratios[0], ratios[1], ratios[2]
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
            lcv[site, j] = l2 / b0
            lskew[site, j] = (6 * b2 - 6 * b1 + b0) / l2
            lkurt[site, j] = (20 * b3 - 30 * b2 + 12 * b1 - b0) / l2
    return ratios
