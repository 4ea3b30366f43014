"""The distribution of next year's extreme, given the years seen and the error of their fit.

Any one fitted curve is exceeded too often, because its error is ignored. This one is the average
of the distribution functions of all the GEVs that `matching` draws, weighted by a prior on their
shape. Years without flow are a mass at zero.
"""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from .arrays import Floats
from .matching import matching_draws, statistics_of

HIGH, LOW = 1, -1  # LOW fits the negative logarithms, so that it stays above zero
FEWEST_FLOWING = 5
# The mean and standard deviation of Hosking's shape, which is negative for a heavy tail.
_PRIORS = {HIGH: (-0.15, 0.3), LOW: (0.15, 0.25)}
_NEGLIGIBLE = 1e-12
_MOST_STEPS = 100


class Predictive(NamedTuple):
    """Weighted GEVs by (row, draw); NaN in rows with too few values above zero."""

    location: Floats
    scale: Floats
    shape: Floats
    weight: Floats  # adds up to 1
    zero_share: Floats  # by row
    side: int


def fit_predictive(samples: Floats, side: int, independence: Floats | float = 1.0) -> Predictive:
    """Fit rows of annual values with NaN in gaps. A value counts as `independence` of a year."""
    flowing = np.where(samples > 0, samples, np.nan)
    count = (samples > 0).sum(axis=1)
    found = statistics_of(np.sort(flowing if side == HIGH else -np.log(flowing), axis=1))
    found.spread[count < FEWEST_FLOWING] = np.nan
    draws = matching_draws("gev", found, count * independence)
    weight = np.exp(shape_prior(draws.shape, side)) * draws.width
    weight /= weight.sum(axis=1, keepdims=True)
    zero_share = 1 - count / np.isfinite(samples).sum(axis=1)
    return Predictive(draws.location, draws.scale, draws.shape, weight, zero_share, side)


def shape_prior(shape: Floats, side: int) -> Floats:
    """The logarithm of the prior's density, but for a constant."""
    mean, deviation = _PRIORS[side]
    return -0.5 * ((shape - mean) / deviation) ** 2


def among_flowing(probability: Floats, zero_share: Floats) -> Floats:
    """A probability of not being exceeded, within the years that flow; 0 or less is a dry year."""
    within = (probability - zero_share) / (1 - zero_share)
    return np.where(probability <= zero_share + _NEGLIGIBLE, 0.0, within)


def predictive_cdf(fit: Predictive, values: Floats) -> Floats:
    """The probability of not being exceeded, of values by (row, value)."""
    x = np.array(values if fit.side == HIGH else -np.log(np.maximum(values, 0)), order="C")
    above = _exceedance_rows(fit.location, fit.scale, fit.shape, fit.weight, x)
    flowing, zeros = 1 - above if fit.side == HIGH else above, fit.zero_share[:, None]
    return np.where(values < 0, 0.0, zeros + (1 - zeros) * flowing)


def predictive_quantile(fit: Predictive, probability: Floats) -> Floats:
    """Inverse of `predictive_cdf`. It is never negative."""
    within = among_flowing(probability, fit.zero_share[:, None])
    above = np.array(1 - within if fit.side == HIGH else within, order="C")
    x = _quantile_rows(fit.location, fit.scale, fit.shape, fit.weight, above)
    return np.where(within == 0, 0.0, np.maximum(x, 0) if fit.side == HIGH else np.exp(-x))


@kernel
def _exceedance(
    location: Floats, scale: Floats, shape: Floats, weight: Floats, x: float
) -> tuple[float, float]:
    """The mixture's probability above x, and its density there."""
    above = density = 0.0
    for i in range(len(weight)):
        z, k = (x - location[i]) / scale[i], shape[i]
        if not k * z < 1 or np.isinf(z):  # beyond a bound
            above += weight[i] * (z < 0)
            continue
        rate = np.exp(np.log1p(-k * z) / k if k else -z)
        exceeded = -np.expm1(-rate)
        above += weight[i] * exceeded
        if exceeded < 1:
            density += weight[i] * (1 - exceeded) * rate / (scale[i] * (1 - k * z))
    return above, density


@kernel
def _exceedance_rows(
    location: Floats, scale: Floats, shape: Floats, weight: Floats, x: Floats
) -> Floats:
    result = np.full(x.shape, np.nan)
    for row in range(len(x)):
        for j in range(x.shape[1]):
            if not np.isnan(x[row, j]):
                found = _exceedance(location[row], scale[row], shape[row], weight[row], x[row, j])
                result[row, j] = found[0]
    return result


@kernel
def _quantile(
    location: Floats, scale: Floats, shape: Floats, weight: Floats, above: float
) -> float:
    """Newton's method on the reduced variate, in which the mixture is nearly straight."""
    centre = width = mean_shape = 0.0
    for i in range(len(weight)):
        centre, width = centre + weight[i] * location[i], width + weight[i] * scale[i]
        mean_shape += weight[i] * shape[i]
    wanted = np.log(-np.log1p(-above))
    x = centre - width * (np.expm1(mean_shape * wanted) / mean_shape if mean_shape else wanted)
    low, high = -np.inf, np.inf
    for _ in range(_MOST_STEPS):
        found, density = _exceedance(location, scale, shape, weight, x)
        low, high = (x, high) if found > above else (low, x)
        rate = -np.log1p(-found)
        step = (np.log(rate) - wanted) * rate * (1 - found) / density
        if abs(step) < np.sqrt(_NEGLIGIBLE) * width:  # the error squares at each step
            return x + step
        if low < x + step < high:
            x += step
        elif np.isfinite(high - low):
            x = (low + high) / 2
        else:
            x += (width + abs(x - centre)) * (1 if found > above else -1)
    return x


@kernel
def _quantile_rows(
    location: Floats, scale: Floats, shape: Floats, weight: Floats, above: Floats
) -> Floats:
    result = np.full(above.shape, np.nan)
    for row in range(len(above)):
        for j in range(above.shape[1]):
            if 0 < above[row, j] < 1 and not np.isnan(weight[row, 0]):
                result[row, j] = _quantile(
                    location[row], scale[row], shape[row], weight[row], above[row, j]
                )
    return result
