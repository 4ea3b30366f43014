"""One regression of the observed score, with the distribution and the persistence of its errors.

Errors come from parts of the record that were left out, since those of a fit are too small.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..._jit.decorators import kernel, summation
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import dot
from ...numerics.imports import slow_import
from .marginals import KNOTS, flow_at, quantiles_at
from .predictors import LEAST_SPREAD, widened

LAST_ERROR_KNOT, ERROR_KNOTS_A_UNIT = 4.0, 4.0
ERROR_KNOTS = np.linspace(-LAST_ERROR_KNOT, LAST_ERROR_KNOT, 33)
TIME_SCALES = np.array([0.01, 1.5, 8.0, 45.0, 400.0])  # steps, of the errors' autoregressions
_ERROR_PROBABILITIES = ndtr(ERROR_KNOTS)
_ERROR_SHARES = np.exp(-(ERROR_KNOTS**2) / 2) / np.exp(-(ERROR_KNOTS**2) / 2).sum()
_FOLDS, _BLOCK = 5, 256
_SPREAD_PENALTY = 0.3  # years' worth of data
_LAGS = np.array([0, 1, 2, 4, 8, 16, 32, 64, 128, 256])
_DECAYS = np.exp(-_LAGS[:, None] / TIME_SCALES)
_CLIPPED = 9  # knots at each end. Without them, errors have nearly their scores' correlations.
_MOST_SHIFT = 0.15  # of the errors' interquartile range


class Regression(NamedTuple):
    """A score is `weight` . terms + max(`spread_weight` . its terms, a floor) x a `residual`."""

    weight: Floats
    spread_weight: Floats
    residual: Floats  # at `ERROR_KNOTS`
    persistence: Floats  # the shares of the errors' variance, by `TIME_SCALES`


@summation
def _products(terms: Floats, values: Floats, weights: Floats, start: int, stop: int) -> Floats:
    """The weighted products of the terms with each other and, in a last row, with the values."""
    count = len(terms)
    sums, weighted = np.zeros((count + 1, count)), np.empty(_BLOCK)
    for first in range(start, stop, _BLOCK):  # a block stays in the cache
        last = min(first + _BLOCK, stop)
        for i in range(count + 1):
            own, shares = (
                terms[i, first:last] if i < count else values[first:last],
                weights[first:last],
            )
            for t in range(len(own)):
                weighted[t] = own[t] * shares[t]
            # Four products at once, so that each value is loaded less often.
            for j in range(0, min(i + 1, count), 4):
                rows = j, min(j + 1, count - 1), min(j + 2, count - 1), min(j + 3, count - 1)
                a, b = terms[rows[0], first:last], terms[rows[1], first:last]
                c, d = terms[rows[2], first:last], terms[rows[3], first:last]
                s0 = s1 = s2 = s3 = 0.0
                for t in range(len(a)):
                    x = weighted[t]
                    s0, s1, s2, s3 = s0 + x * a[t], s1 + x * b[t], s2 + x * c[t], s3 + x * d[t]
                for k in range(min(4, count - j)):
                    sums[i, j + k] += (s0, s1, s2, s3)[k]
    return sums


@kernel
def _solve(sums: Floats, ridge: Floats) -> Floats:
    """The weights from `_products`, by Cholesky's method. It overwrites them."""
    count = len(ridge)
    for j in range(count):
        sums[j, j] += ridge[j] + 1e-6
        for i in range(j, count + 1):
            for k in range(j):
                sums[i, j] -= sums[i, k] * sums[j, k]
            sums[i, j] = np.sqrt(sums[i, j]) if i == j else sums[i, j] / sums[j, j]
    weights = sums[count].copy()
    for i in range(count - 1, -1, -1):
        for k in range(i + 1, count):
            weights[i] -= sums[k, i] * weights[k]
        weights[i] /= sums[i, i]
    return weights


@kernel
def _combine(weights: Floats, terms: Floats, start: int, stop: int, sums: Floats) -> None:
    for first in range(start, stop, _BLOCK):
        part = sums[first : min(first + _BLOCK, stop)]
        part[:] = 0.0
        for k in range(len(weights)):
            own, weight = terms[k, first : first + len(part)], weights[k]
            for t in range(len(part)):
                part[t] += weight * own[t]


@kernel
def ridge(
    terms: Floats, scores: Floats, weights: Floats, penalties: Floats
) -> tuple[Floats, Floats]:
    """A ridge regression's weights, and each score's prediction when its fold is left out.

    It uses a term for each penalty, and a column for each score.
    """
    terms, n = terms[: len(penalties)], len(scores)
    folds, total = (
        np.empty((_FOLDS, len(terms) + 1, len(terms))),
        np.zeros((len(terms) + 1, len(terms))),
    )
    for k in range(_FOLDS):
        sums = _products(terms, scores, weights, k * n // _FOLDS, (k + 1) * n // _FOLDS)
        for i in range(sums.size):
            folds[k].flat[i] = sums.flat[i]
            total.flat[i] += sums.flat[i]
    predictions = np.empty(n)
    for k in range(_FOLDS):
        for i in range(total.size):
            folds[k].flat[i] = total.flat[i] - folds[k].flat[i]
        _combine(
            _solve(folds[k], penalties), terms, k * n // _FOLDS, (k + 1) * n // _FOLDS, predictions
        )
    return _solve(total, penalties), predictions


def describe_errors(
    weight: Floats, errors: Floats, terms: Floats, years: float, steps: Ints
) -> tuple[Regression, Floats]:
    """Complete a fit from its errors at some steps and their spread terms; and the spreads."""
    spread_weight, spreads = _fit_spreads(terms, errors, years)
    residuals = errors / spreads
    table = quantiles_at(np.sort(residuals), _ERROR_PROBABILITIES)
    correlations = _correlations(residuals, steps, table[_CLIPPED], table[-1 - _CLIPPED])
    with slow_import:
        from scipy.optimize import nnls

    seen = ~np.isnan(correlations)
    shares = (
        nnls(_DECAYS[seen], correlations[seen])[0] if seen.any() else np.eye(len(TIME_SCALES))[0]
    )
    return Regression(weight, spread_weight, table, shares / shares.sum()), spreads


@kernel
def _fit_spreads(terms: Floats, errors: Floats, years: float) -> tuple[Floats, Floats]:
    n, sizes = len(errors), np.abs(errors)
    sums, spreads = _products(terms, sizes, np.ones(n), 0, n), np.empty(n)
    mean, penalties = sums[-1, 0] / n, np.full(len(terms), _SPREAD_PENALTY * n / years)
    penalties[0] = 0.0
    weights = _solve(sums, penalties)
    for k in range(len(weights)):
        weights[k] /= max(mean, 1e-9)
    _combine(weights, terms, 0, n, spreads)
    for t in range(n):
        spreads[t] = max(spreads[t], LEAST_SPREAD)
    return weights, spreads


@kernel
def _correlations(residuals: Floats, steps: Ints, least: float, most: float) -> Floats:
    """The correlations of clipped residuals at `_LAGS`; NaN where few pairs are so far apart."""
    series, present, mean = np.zeros(steps.max() + 1), np.zeros(steps.max() + 1), 0.0
    for residual in residuals:
        mean += min(max(residual, least), most) / len(residuals)
    for i, step in enumerate(steps):
        series[step], present[step] = min(max(residuals[i], least), most) - mean, 1.0
    found, variance = np.full(len(_LAGS), np.nan), dot(series, series) / len(steps)
    for i, lag in enumerate(_LAGS):
        if lag < len(series) and variance > 0:
            pairs = dot(present[lag:], present[: len(series) - lag])
            if pairs > 0.05 * len(steps):
                found[i] = dot(series[lag:], series[: len(series) - lag]) / pairs / variance
    return found


@kernel
def balancing_shift(
    centres: Floats, spreads: Floats, residual: Floats, table: Floats, years: float, mean: float
) -> float:
    """The shift of the residuals by which the fitted steps get their observed mean flow.

    Flows rise ever faster with the score, so errors that are a little too wide add water.
    """
    counts, levels, sizes = np.zeros(len(KNOTS)), np.zeros(len(KNOTS)), np.zeros(len(KNOTS))
    for t in range(len(centres)):
        knot = min(max(int((centres[t] - KNOTS[0]) / (KNOTS[1] - KNOTS[0])), 0), len(KNOTS) - 1)
        counts[knot] += 1
        levels[knot] += centres[t]
        sizes[knot] += spreads[t]
    most, lowered, plain = _MOST_SHIFT * (residual[19] - residual[13]), 0.0, 0.0
    for i in range(len(KNOTS)):
        if counts[i] > 0:
            centre = levels[i] / counts[i]
            spread = widened(sizes[i] / counts[i], centre, years)
            for k in range(len(residual)):
                score, share = (
                    centre + spread * residual[k],
                    counts[i] / len(centres) * _ERROR_SHARES[k],
                )
                plain += share * flow_at(table, score, 0.0, 0.0)
                lowered += share * flow_at(table, score - spread * most, 0.0, 0.0)
    if plain <= lowered:
        return 0.0
    return most * min(max((mean - plain) / (plain - lowered), -1.0), 1.0)
