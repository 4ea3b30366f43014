"""Correlation of series with gaps."""

import numpy as np
from scipy.special import betainc

from .._jit.decorators import kernel, leaf, summation
from .arrays import Array, Floats, Ints

_ROUNDING = 1e-12  # of a sum of squares; a spread under this share of it is none
_ROWS_IN_CACHE = 8


@summation
def dot(first: Floats, second: Floats) -> float:
    """The sum of products, without BLAS and its threads."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@summation
def present_mean(values: Floats) -> float:
    """The mean of the values that are not NaN."""
    total, count = 0.0, 0
    for i in range(len(values)):
        present = not np.isnan(values[i])
        total += values[i] if present else 0.0
        count += present
    return total / count if count else np.nan


@kernel
def autocorrelations(values: Floats, lags: Ints) -> Floats:
    """The usual estimator, sum(d[t] d[t+k]) / sum(d[t]^2), of departures d from the mean.

    Pairs that gaps remove are made up for, as if they had the mean product of the others.
    """
    result = np.full(len(lags), np.nan)
    present = np.empty(len(values))
    departures = np.empty(len(values))
    mean = present_mean(values)
    first, last, low, high = len(values), -1, np.inf, -np.inf
    for i in range(len(values)):
        there = not np.isnan(values[i])
        present[i] = there
        departures[i] = values[i] - mean if there else 0.0
        if there:
            first, last = min(first, i), i
            low, high = min(low, values[i]), max(high, values[i])
    if not low < high:  # empty or constant
        return result
    present, departures = present[first : last + 1], departures[first : last + 1]
    span, count = len(present), dot(present, present)
    variance = dot(departures, departures) / count
    for j, lag in enumerate(lags):
        if lag < span:
            pairs = span - lag if count == span else dot(present[lag:], present)
            covariance = dot(departures[lag:], departures) / pairs * (span - lag) / span
            if pairs > 0:
                result[j] = max(-1.0, min(1.0, covariance / variance))
    return result


@kernel
def pearson(first: Floats, second: Floats) -> float:
    """Pearson's correlation of two samples without gaps."""
    a, b = first - present_mean(first), second - present_mean(second)
    r = dot(a, b) / np.sqrt(dot(a, a) * dot(b, b))
    return np.nan if np.isnan(r) else max(-1.0, min(1.0, r))


@kernel
def autocorrelation_rows(cells: Floats, lags: Ints) -> Floats:
    """`autocorrelations` of each row."""
    result = np.empty((len(cells), len(lags)))
    for row in range(len(cells)):
        for j, value in enumerate(autocorrelations(cells[row], lags)):
            result[row, j] = value
    return result


def pearson_pvalue(r: Floats, n: Ints) -> Floats:
    """The two-sided probability of such a correlation among `n` independent normal pairs."""
    return np.asarray(betainc(n / 2 - 1, 0.5, 1 - r * r))


def pairwise_correlations(rows: Floats) -> tuple[Floats, Floats]:
    """The correlation of each pair of rows over the steps that both have, and their number."""
    present = np.isfinite(rows)
    values, present = np.where(present, rows, 0), present.astype(float)
    counts, sums, squares = (x @ present.mT for x in (present, values, values**2))
    # Each of these holds all pairs, so none is kept longer than it is needed.
    spreads = squares - sums**2 / counts
    spreads[spreads < _ROUNDING * squares] = np.nan
    del squares
    products = sums * sums.mT / counts
    del sums
    np.subtract(values @ values.mT, products, out=products)
    spreads = spreads * spreads.mT
    products /= np.sqrt(spreads, out=spreads)
    return np.clip(products, -1, 1, out=products), counts


@kernel
def implied_correlations(known: Floats, unknown: Array) -> Floats:
    """Give each `unknown` pair its greatest product of correlations with a third series.

    Both matrices are symmetric, and `known` is 0 at those pairs.
    """
    completed = known.copy()
    for start in range(0, len(known), _ROWS_IN_CACHE):
        for j in range(start, len(known)):
            for i in range(start, min(start + _ROWS_IN_CACHE, j)):
                if unknown[i, j]:
                    completed[i, j] = completed[j, i] = _greatest_product(known[i], known[j])
    return completed


@leaf
def _greatest_product(first: Floats, second: Floats) -> float:
    """The greatest product, or 0. Its bits sort like it, and a loop over integers vectorizes."""
    greatest = 0
    for i in range(len(first)):
        greatest = max(greatest, int(np.float64(first[i] * second[i]).view(np.int64)))
    return np.int64(greatest).view(np.float64)
