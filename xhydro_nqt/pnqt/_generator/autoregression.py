"""The autoregression of the scores: its fit, its residuals, and scores from residuals."""

import numpy as np

from ..._jit.decorators import kernel
from ...numerics.arrays import Floats, Ints
from ...numerics.block_sampler import NO_SOURCE
from ...numerics.correlation import autocorrelations

ORDER = 3
_HIGHEST_PARTIAL = 0.9999


@kernel
def autoregression(series: Floats) -> Floats:
    """Yule-Walker coefficients, by Durbin and Levinson's recursion."""
    r = autocorrelations(series, np.arange(ORDER + 1))
    coefficients, variance = np.zeros(ORDER), 1.0
    for order in range(ORDER):
        partial, previous = r[order + 1], coefficients.copy()
        for i in range(order):
            partial -= previous[i] * r[order - i]
        partial /= variance
        if not abs(partial) < _HIGHEST_PARTIAL:  # gaps can make the correlations inconsistent
            break
        for i in range(order):
            coefficients[i] -= partial * previous[order - 1 - i]
        coefficients[order], variance = partial, variance * (1 - partial**2)
    return coefficients


@kernel
def residuals_of(series: Floats, ar: Floats) -> Floats:
    """What the autoregression leaves of each score; NaN in and just after a gap."""
    residuals = np.full(len(series), np.nan)
    for t in range(ORDER, len(series)):
        residuals[t] = series[t]
        for i in range(ORDER):
            residuals[t] -= ar[i] * series[t - 1 - i]
    return residuals


@kernel
def autoregress(ar: Floats, residuals: Floats, sources: Ints, scores: Floats) -> None:
    """Fill scores by (realization, step). `sources` start earlier, with a lead-in."""
    a1, a2, a3 = ar
    lead_in = sources.shape[1] - scores.shape[1]
    for member in range(len(scores)):
        z1 = z2 = z3 = 0.0
        for t, source in enumerate(sources[member]):
            if source != NO_SOURCE:
                z1, z2, z3 = a1 * z1 + a2 * z2 + a3 * z3 + residuals[np.uint64(source)], z1, z2
                if t >= lead_in:
                    scores[member, np.uint64(t - lead_in)] = z1


def record_scores(ar: Floats, residuals: Floats) -> Floats:
    """The fitted scores, rebuilt from their residuals, without years that `concat` has added."""
    own = np.flatnonzero(np.isfinite(residuals))
    scores = np.empty((1, len(own)))
    autoregress(ar, residuals, own[None], scores)
    return scores[0]


# The weights of each new score in two running means, of about a month and eight months.
_QUICK, _SLOW = 1 / 30, 1 / 240
# Blocks are matched and steered too, so the whole of a station's memory would count twice.
_MOST_CARRIED = 0.5
_RIDGE = 1e-6


def carry_state(
    ar: Floats, residuals: Floats, diversity: float, sources: Ints, scores: Floats
) -> None:
    """`autoregress` daily scores, so that a station's own wet or dry spell outlasts a join.

    The regression gains two running means of the scores. The blocks that suit a diverse group of
    stations on average would otherwise end each station's drought.
    """
    own = np.flatnonzero(np.isfinite(residuals))
    record = record_scores(ar, residuals)
    predictors = _predictors(record)
    products = np.dot(predictors, predictors.T) + _RIDGE * np.eye(len(predictors))
    plain = np.r_[ar, 0, 0]
    fitted = np.linalg.solve(products, np.dot(predictors, record))
    slopes = plain + _MOST_CARRIED * diversity * (fitted - plain)
    left = residuals.copy()
    left[own] = record - np.dot(slopes, predictors)
    _autoregress_with_means(slopes, left, sources, scores)


@kernel
def _predictors(scores: Floats) -> Floats:
    """The last three scores and the two running means, by (predictor, step)."""
    found = np.empty((ORDER + 2, len(scores)))
    z1 = z2 = z3 = quick = slow = 0.0
    for t, z in enumerate(scores):
        found[0, t], found[1, t], found[2, t], found[3, t], found[4, t] = z1, z2, z3, quick, slow
        z1, z2, z3, quick, slow = z, z1, z2, quick + _QUICK * (z - quick), slow + _SLOW * (z - slow)
    return found


@kernel
def _autoregress_with_means(
    slopes: Floats, residuals: Floats, sources: Ints, scores: Floats
) -> None:
    a1, a2, a3, of_quick, of_slow = slopes
    a1 += of_quick * _QUICK + of_slow * _SLOW  # the means lag a step, to shorten the loop's chain
    lead_in = sources.shape[1] - scores.shape[1]
    for member in range(len(scores)):
        z1 = z2 = z3 = quick = slow = 0.0
        for t, source in enumerate(sources[member]):
            if source != NO_SOURCE:
                quick, slow = quick * (1 - _QUICK), slow * (1 - _SLOW)
                rest = a2 * z2 + a3 * z3 + residuals[np.uint64(source)]
                rest += of_quick * quick + of_slow * slow
                quick, slow = quick + _QUICK * z1, slow + _SLOW * z1
                z1, z2, z3 = a1 * z1 + rest, z1, z2
                if t >= lead_in:
                    scores[member, np.uint64(t - lead_in)] = z1
