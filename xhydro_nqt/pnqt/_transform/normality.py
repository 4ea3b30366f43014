"""The normality tests of Kolmogorov and Smirnov and of Filliben, with their critical values."""

import math
from functools import cache, lru_cache
from importlib import resources
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel, summation
from ...numerics.arrays import Floats, Ints
from ...numerics.imports import slow_import
from ...numerics.normal import ndtr_table, ndtri, tabled_ndtr

_LEAST_SPREAD = 1e-9  # of scores; a correlation of smaller differences would measure rounding


class Normality(NamedTuple):
    """The two tests' statistics, and the size, of each sample."""

    distance: Floats  # Kolmogorov and Smirnov's
    correlation: Floats  # Filliben's
    size: Ints


@kernel
def one_a_year(rows: Floats, order: Ints, groups: Ints, samples: Floats) -> None:
    """Give each (period, year) its first value that is present, in the order of preference."""
    for row in range(len(rows)):
        for group in range(samples.shape[1]):
            i, stop, value = groups[group], groups[np.uint64(group + 1)], np.nan
            while i < stop:
                candidate = rows[row, np.uint64(order[np.uint64(i)])]
                if np.isfinite(candidate):
                    value = candidate
                    break
                i += 1
            samples[row, group] = value


@kernel
def _filliben_quantiles(n: int) -> Floats:
    """Normal quantiles of the medians of the order statistics, scaled to length 1."""
    quantiles = np.empty(n)
    squares = 0.0
    for i in range(n):
        position = (i + 1 - 0.3175) / (n + 0.365)
        if i == 0 or i == n - 1:
            position = 0.5 ** (1 / n) if i else 1 - 0.5 ** (1 / n)
        quantiles[i] = ndtri(position)
        squares += quantiles[i] ** 2
    for i in range(n):
        quantiles[i] /= np.sqrt(squares)
    return quantiles


def normality(samples: Floats, smallest: int) -> Normality:
    """The statistics of each row of samples, which is sorted with its gaps last."""
    distances, correlations = np.full((2, len(samples)), np.nan)
    tested = Normality(distances, correlations, np.empty(len(samples), np.int64))
    _test_normality(samples, smallest, ndtr_table(), tested)
    return tested


@summation
def _correlation(sample: Floats, quantiles: Floats) -> float:
    """The correlation of a sample's first values with quantiles of mean 0 and length 1."""
    total = products = squares = 0.0
    for i in range(len(quantiles)):
        total += sample[i]
    mean = total / len(quantiles)
    for i in range(len(quantiles)):
        products += (sample[i] - mean) * quantiles[i]
        squares += (sample[i] - mean) ** 2
    return products / math.sqrt(squares)


@kernel
def _test_normality(samples: Floats, smallest: int, normal: Floats, tested: Normality) -> None:
    quantiles = np.empty(0)
    for row in range(len(samples)):
        n = samples.shape[1]
        while n > 0 and np.isnan(samples[row, n - 1]):
            n -= 1
        tested.size[row] = n
        if n < smallest:
            continue
        if len(quantiles) != n:
            quantiles = _filliben_quantiles(n)
        # The count of values before each one, less the count that is expected there.
        under, over, before = np.inf, -np.inf, 0.0
        for i in range(n):
            excess = before - n * tabled_ndtr(samples[row, i], normal)
            under, over = excess if excess < under else under, excess if excess > over else over
            before += 1
        tested.distance[row] = (over + 1 if over + 1 > -under else -under) / n
        if samples[row, n - 1] - samples[row, 0] > _LEAST_SPREAD * abs(samples[row, 0]):
            tested.correlation[row] = _correlation(samples[row], quantiles)


SMALLEST_SAMPLE = 5
ALPHA_RANGE = (0.001, 0.5)
_LARGEST_MATRIX_SAMPLE = 140
_MOST_STEPS = 20


@lru_cache(maxsize=4096)
def ks_critical(n: int, alpha: float) -> float:
    """The exact two-sided critical value of the Kolmogorov-Smirnov statistic.

    Importing SciPy's takes as long as to test a thousand stations, so only long samples use it.
    """
    if n > _LARGEST_MATRIX_SAMPLE:
        with slow_import:
            from scipy.stats import kstwo

        return float(kstwo.isf(alpha, n))
    # The secant method, on the logarithm of the level, which is nearly linear in the squared
    # distance. It starts from Stephens's approximation.
    square = -math.log(alpha / 2) / 2 / (n**0.5 + 0.12 + 0.11 / n**0.5) ** 2
    step, before = 1e-3 * square, math.log(_ks_level(n, square**0.5) / alpha)
    for _ in range(_MOST_STEPS):
        square += step
        excess = math.log(_ks_level(n, square**0.5) / alpha)
        if abs(step) < 1e-10 * square or excess == before:
            break
        step, before = step * excess / (before - excess), excess
    return float(square**0.5)


def _ks_level(n: int, distance: float) -> float:
    """The probability of a greater distance, by the matrix of Durbin (1973).

    The notation is that of Marsaglia, Tsang and Wang (2003).
    """
    k = int(n * distance) + 1
    m, h = 2 * k - 1, k - n * distance
    powers = np.arange(1, m + 1)
    lags = powers[:, None] - powers + 1
    matrix = (lags >= 0).astype(float)
    matrix[:, 0] -= h**powers
    matrix[-1] -= h ** powers[::-1]
    matrix[-1, 0] += max(0.0, 2 * h - 1) ** m
    matrix /= np.cumprod([1.0, *powers])[lags.clip(0)]
    return float(1 - np.linalg.matrix_power(matrix, n)[k - 1, k - 1] * (math.factorial(n) / n**n))


@cache
def _filliben_table() -> tuple[Floats, Floats, Floats]:
    lines = (resources.files(__package__) / "filliben.csv").read_text().splitlines()
    rows = np.loadtxt(lines[1:], delimiter=",")
    return rows[:, 0], np.array(lines[0].split(",")[1:], float), rows[:, 1:]


@lru_cache(maxsize=4096)
def filliben_critical(n: int, alpha: float) -> float:
    """The least correlation that passes, from a simulated table.

    ln(1 - r) is nearly linear in ln n and in the normal quantile of alpha.
    """
    sizes, levels, table = _filliben_table()
    score, *scores = map(NormalDist().inv_cdf, [alpha, *levels])
    column = [np.interp(score, scores, row) for row in np.log1p(-table)]
    slope = (column[-1] - column[-2]) / np.log(sizes[-1] / sizes[-2])
    beyond = slope * max(0.0, np.log(n / sizes[-1]))
    return float(-np.expm1(np.interp(np.log(n), np.log(sizes), column) + beyond))
