"""Distributions fitted by L-moments, in Hosking's parametrization, on broadcasting arrays.

Each has a location, a scale and a shape, and is written for location 0 and scale 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from .arrays import Array

Function = Callable[[Any], Array]
Shaped = Callable[[Any, Any], Array]

LEGENDRE = np.polynomial.legendre.leggauss(24)
_LOG2, _LOG3, _ROOT_PI = np.log(2), np.log(3), np.sqrt(np.pi)
_NEARLY_NORMAL = 1e-3  # a Pearson III skewness below which the gamma functions lose their digits
_NEARLY_ZERO = 1e-4  # a shape below which a series takes over from a formula that is 0 / 0
_LEAST_WEIBULL_K = 1e-6  # the Weibull's shape is 1 / k
_SECANT_STEPS, _SECANT_ROUNDING = 4, 1e-15
_TABLE_SIZE = 600  # shapes, among which an L-skewness is bracketed
_FARTHEST_SCORE = 40  # the normal distribution function is 0 or 1 beyond it
_QUADRATURE_SCORES = np.linspace(-7.9, 7.9, 791)


@dataclass(frozen=True)
class Family:
    """A standardized distribution."""

    shape_of: Function  # from L-skewness
    lmoments: Callable[[Any], tuple[Array, Array]]  # l1 and l2, from the shape
    standard_quantile: Shaped
    standard_cdf: Shaped
    kurtosis: Function | None = None

    def fit(self, l1: Any, l2: Any, lskew: Any) -> tuple[Array, Array, Array]:
        """Location, scale and shape; NaN where the family cannot have these L-moments."""
        shape = self.shape_of(np.where((abs(lskew) < 1) & (l2 > 0), lskew, np.nan))
        first, second = self.lmoments(shape)
        return l1 - l2 / second * first, l2 / second, shape

    def quantile(self, p: Any, location: Any, scale: Any, shape: Any) -> Array:
        """The value with this probability of not being exceeded."""
        return location + scale * self.standard_quantile(p, shape)

    def cdf(self, x: Any, location: Any, scale: Any, shape: Any) -> Array:
        """The distribution function."""
        return self.standard_cdf((x - location) / scale, shape)

    def lkurt(self, shape: Any) -> Array:
        """L-kurtosis, from a closed form or else by quadrature over normal scores."""
        if self.kurtosis is not None:
            return self.kurtosis(shape)
        z = _QUADRATURE_SCORES
        p = special.ndtr(z)
        weighted = self.standard_quantile(p, np.asarray(shape)[..., None]) * np.exp(-z * z / 2)
        fourth = (weighted * (((20 * p - 30) * p + 12) * p - 1)).sum(axis=-1)
        return fourth / (weighted * (2 * p - 1)).sum(axis=-1)


def box_cox(y: Any, k: Any) -> Array:
    """(1 - exp(-k y)) / k, which tends to y at k = 0."""
    return np.where(k == 0, y, -np.expm1(-k * y) / np.where(k == 0, 1, k))


def box_cox_inverse(x: Any, k: Any) -> Array:
    """Inverse of `box_cox`; infinite beyond its bound."""
    return np.where(k == 0, x, -np.log1p(-np.minimum(k * x, 1)) / np.where(k == 0, 1, k))


def _inverse_of(lskew: Function, shapes: Array) -> Function:
    """Invert a rising L-skewness: bracket it in a table, then take secant steps."""
    table = cache(lambda: lskew(shapes))

    def solve(target: Any) -> Array:
        at = np.clip(np.searchsorted(table(), target), 1, len(shapes) - 1)
        old, new = shapes[at - 1], shapes[at]
        old_miss, miss = table()[at - 1] - target, table()[at] - target
        for _ in range(_SECANT_STEPS):
            moving = abs(miss - old_miss) > _SECANT_ROUNDING
            step = np.where(moving, miss * (new - old) / (miss - old_miss), 0)
            old, old_miss, new = new, miss, new - step
            miss = lskew(new) - target
        return np.where((table()[0] <= target) & (target <= table()[-1]), new, np.nan)

    return solve


def _gev_lskew(k: Any) -> Array:
    return 2 * box_cox(_LOG3, k) / box_cox(_LOG2, k) - 3


def _gev_lmoments(k: Any) -> tuple[Array, Array]:
    # ln Gamma(1 + k) / k loses its digits near zero, where its series takes over.
    series = -np.euler_gamma + k * (np.pi**2 / 12 - k * special.zeta(3) / 3)
    log_gamma = np.where(abs(k) < _NEARLY_ZERO, series, special.gammaln(1 + k) / k)
    return box_cox(-log_gamma, k), box_cox(_LOG2, k) * np.exp(k * log_gamma)


def _gev_lkurt(k: Any) -> Array:
    return (5 * box_cox(2 * _LOG2, k) - 10 * box_cox(_LOG3, k)) / box_cox(_LOG2, k) + 6


_gev_shape = _inverse_of(_gev_lskew, np.geomspace(13, 1, _TABLE_SIZE) - 2)


def _weibull_shape(lskew: Any) -> Array:
    k = _gev_shape(-lskew)  # of the mirror image
    return np.where(k > _LEAST_WEIBULL_K, 1 / k, np.nan)


def _weibull_lmoments(d: Any) -> tuple[Array, Array]:
    mean = special.gamma(1 + 1 / d)
    return mean, mean * -np.expm1(-_LOG2 / d)


def _logistic_lmoments(k: Any) -> tuple[Array, Array]:
    spread = 1 / np.sinc(k)
    return np.where(abs(k) < _NEARLY_ZERO, -(np.pi**2) / 6 * k, (1 - spread) / k), spread


def _lognormal_lskew(k: Any) -> Array:
    nodes, weights = LEGENDRE
    half = np.asarray(k)[..., None] / 2
    x = half * (nodes + 1) / 2
    area = (special.erf(x / np.sqrt(3)) * np.exp(-x * x) * weights * half / 2).sum(axis=-1)
    return np.where(k == 0, 0.0, -6 / _ROOT_PI * area / special.erf(k / 2))


def _lognormal_lmoments(k: Any) -> tuple[Array, Array]:
    spread = np.where(k == 0, 1 / _ROOT_PI, np.exp(k * k / 2) * special.erf(k / 2) / k)
    return box_cox(-k / 2, k), spread


def _pearson_lskew(skew: Any) -> Array:
    alpha = 4 / np.maximum(abs(skew), 10 * _NEARLY_NORMAL) ** 2
    exact = 6 * special.betainc(alpha, 2 * alpha, 1 / 3) - 3
    return exact * skew / np.maximum(abs(skew), 10 * _NEARLY_NORMAL)  # it is linear near zero


def _pearson_lmoments(skew: Any) -> tuple[Array, Array]:
    alpha = 4 / np.maximum(abs(skew), _NEARLY_NORMAL / 10) ** 2
    return 0 * skew, special.poch(alpha, 0.5) / np.sqrt(np.pi * alpha)


def _pearson_quantile(p: Any, skew: Any) -> Array:
    safe, z = np.where(abs(skew) < _NEARLY_NORMAL, 1.0, skew), special.ndtri(p)
    exact = safe / 2 * special.gammaincinv(4 / safe**2, np.where(safe > 0, p, 1 - p)) - 2 / safe
    return np.where(abs(skew) < _NEARLY_NORMAL, z + skew * (z * z - 1) / 6, exact)


def _pearson_cdf(x: Any, skew: Any) -> Array:
    safe = np.where(abs(skew) < _NEARLY_NORMAL, 1.0, skew)
    z = np.clip(x, -_FARTHEST_SCORE, _FARTHEST_SCORE)
    lower = special.gammainc(4 / safe**2, np.maximum(2 / safe * (x + 2 / safe), 0))
    exact = np.where(safe > 0, lower, 1 - lower)
    return np.where(abs(skew) < _NEARLY_NORMAL, special.ndtr(z - skew * (z * z - 1) / 6), exact)


def _no_shape(lskew: Any) -> Array:
    """The shape of a family that has none: 0, but NaN stays NaN so that a failed fit shows."""
    return 0 * lskew


def _gev(shape_of: Function) -> Family:
    return Family(
        shape_of=shape_of,
        lmoments=_gev_lmoments,
        standard_quantile=lambda p, k: box_cox(-np.log(-np.log(p)), k),
        standard_cdf=lambda x, k: np.exp(-np.exp(-box_cox_inverse(x, k))),
        kurtosis=_gev_lkurt,
    )


# A model stores a family's position in this table, so the order never changes.
FAMILIES = {
    "gev": _gev(_gev_shape),
    "weibull": Family(
        shape_of=_weibull_shape,
        lmoments=_weibull_lmoments,
        standard_quantile=lambda p, d: (-np.log1p(-p)) ** (1 / d),
        standard_cdf=lambda x, d: -np.expm1(-(np.maximum(x, 0) ** d)),
        kurtosis=lambda d: _gev_lkurt(1 / d),
    ),
    "glo": Family(
        shape_of=np.negative,
        lmoments=_logistic_lmoments,
        standard_quantile=lambda p, k: box_cox(special.logit(p), k),
        standard_cdf=lambda x, k: special.expit(box_cox_inverse(x, k)),
        kurtosis=lambda k: (1 + 5 * k * k) / 6,
    ),
    "gpa": Family(
        shape_of=lambda lskew: (1 - 3 * lskew) / (1 + lskew),
        lmoments=lambda k: (1 / (1 + k), 1 / ((1 + k) * (2 + k))),
        standard_quantile=lambda p, k: box_cox(-np.log1p(-p), k),
        standard_cdf=lambda x, k: -np.expm1(-box_cox_inverse(np.maximum(x, 0), k)),
        kurtosis=lambda k: (1 - k) * (2 - k) / ((3 + k) * (4 + k)),
    ),
    "gno": Family(
        shape_of=_inverse_of(_lognormal_lskew, np.linspace(4.5, -4.5, _TABLE_SIZE)),
        lmoments=_lognormal_lmoments,
        standard_quantile=lambda p, k: box_cox(special.ndtri(p), k),
        standard_cdf=lambda x, k: special.ndtr(box_cox_inverse(x, k)),
    ),
    "pe3": Family(
        shape_of=_inverse_of(_pearson_lskew, np.sinh(np.linspace(-4.5, 4.5, _TABLE_SIZE))),
        lmoments=_pearson_lmoments,
        standard_quantile=_pearson_quantile,
        standard_cdf=_pearson_cdf,
    ),
    "gumbel": _gev(_no_shape),
    "normal": Family(
        shape_of=_no_shape,
        lmoments=lambda k: (k, k + 1 / _ROOT_PI),
        standard_quantile=lambda p, k: special.ndtri(p) + k,
        standard_cdf=lambda x, k: special.ndtr(x + k),
    ),
}
