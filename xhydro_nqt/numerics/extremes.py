"""The generalized extreme value distribution, with Hosking's shape: negative is heavy-tailed."""

import math

import numpy as np

from .arrays import Floats
from .jit import kernel

_LOG2, _LOG3 = math.log(2), math.log(3)


@kernel
def box_cox(y: float, shape: float) -> float:
    """(1 - exp(-shape y)) / shape, which tends to y at zero shape."""
    return -math.expm1(-shape * y) / shape if shape != 0 else y


@kernel
def box_cox_inverse(x: float, shape: float) -> float:
    """Inverse of `box_cox`; infinite beyond its bound."""
    if shape == 0:
        return x
    return -math.log1p(-shape * x) / shape if shape * x < 1 else math.copysign(math.inf, shape)


@kernel
def gev_skewness(shape: float) -> float:
    """L-skewness."""
    return 2 * box_cox(_LOG3, shape) / box_cox(_LOG2, shape) - 3


@kernel
def gev_shape(lskew: float) -> float:
    """The shape with this L-skewness, by Newton's method from Hosking's approximation."""
    if not -1 < lskew < 1:
        return np.nan
    c = 2 / (3 + lskew) - _LOG2 / _LOG3
    shape = 7.859 * c + 2.9554 * c * c
    for _ in range(60):
        value = gev_skewness(shape)
        step = (value - lskew) * 1e-6 / (gev_skewness(shape + 1e-6) - value)
        shape -= step
        if not abs(step) > 1e-13:
            break
    return shape if shape > -1 else np.nan


@kernel
def gev_parameters(l1: float, l2: float, shape: float) -> tuple[float, float, float]:
    """Location, scale and shape, from two L-moments and the shape."""
    # ln Gamma(1 + k) / k loses its digits near zero, where its series takes over.
    series = -np.euler_gamma + shape * (math.pi**2 / 12 - shape * 0.40068563438653143)
    log_gamma = series if abs(shape) < 1e-4 else math.lgamma(1 + shape) / shape
    scale = l2 / (box_cox(_LOG2, shape) * math.exp(shape * log_gamma))
    return l1 - scale * box_cox(-log_gamma, shape), scale, shape


@kernel
def fit_gev_rows(lmoments: Floats, free_shape: Floats) -> Floats:
    """Parameters for each row of L-moments; Gumbel's where `free_shape` is 0."""
    result = np.empty((len(lmoments), 3))
    for row in range(len(lmoments)):
        shape = gev_shape(lmoments[row, 2]) if free_shape[row] else 0.0
        for j, value in enumerate(gev_parameters(lmoments[row, 0], lmoments[row, 1], shape)):
            result[row, j] = value
    return result
