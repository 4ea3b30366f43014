"""Kernels of `validate` and `select_window`."""

import math
from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel, summation
from ..numerics.arrays import Floats, Ints
from ..numerics.normal import ndtr_table, ndtri, tabled_ndtr
from ._layout import Cycle
from ._window_kernels import cover, size_windows

CLASSES = 64
FOLDS = 10
_LEAST_WEIGHT = 1e-6  # less than this is rounding
_LEAST_SPREAD = 1e-9  # of scores; a correlation of smaller differences would measure rounding


class Normality(NamedTuple):
    """Statistics of samples."""

    distance: Floats  # Kolmogorov and Smirnov's
    correlation: Floats  # Filliben's
    size: Ints


class Dating(NamedTuple):
    """Where values lie in time."""

    slot: Ints  # of each value
    year: Ints  # of each value, from 0
    period: Ints  # of each slot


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
    """Test each row. Rows are sorted, with their gaps last."""
    distances, correlations = np.full((2, len(samples)), np.nan)
    tested = Normality(distances, correlations, np.empty(len(samples), np.int64))
    _test_normality(samples, smallest, ndtr_table(), tested)
    return tested


@summation
def _correlation(sample: Floats, quantiles: Floats) -> float:
    """Of a sample's first values with quantiles of mean 0 and length 1."""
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


@kernel
def _folds(values: Floats, years: Ints) -> tuple[Ints, int]:
    """Deal the years that have data into blocks of consecutive ones."""
    fold = np.zeros(years.max() + 1, np.int64)
    for i in range(len(values)):
        fold[years[i]] |= np.isfinite(values[i])
    count, seen = fold.sum(), 0
    for year in range(len(fold)):
        present = fold[year]
        fold[year] = seen * min(FOLDS, count) // max(count, 1)
        seen += present
    return fold, count


@kernel
def _fold_score(
    training: Floats, held_out: Floats, centres: Floats, widths: Floats, edges: Ints
) -> float:
    """Sum the ranked probability scores of one fold.

    `training` counts the values up to each class in all slots before each one; `held_out` counts
    them in each period.
    """
    slots, total = len(training) - 1, 0.0
    forecast = np.empty(CLASSES)
    for period in range(len(centres)):
        cases = held_out[period, -1]
        if cases == 0:
            continue
        start, stop, left, right = cover(centres[period], widths[period], edges)
        forecast[:] = 0.0
        ends = ((stop + 1, right), (stop, 1 - right), (start, left - 1), (start - 1, -left))
        for slot, weight in ends:
            turns, within = divmod(slot, slots)
            for k in range(CLASSES):
                forecast[k] += weight * (training[within, k] + turns * training[slots, k])
        # A window with no training data falls back on the whole year's.
        counts = forecast if forecast[-1] > _LEAST_WEIGHT else training[slots]
        for k in range(CLASSES):
            probability = counts[k] / counts[-1]
            total += cases * probability**2 + held_out[period, k] * (1 - 2 * probability)
    return total


@kernel
def held_out_scores(
    values: Floats,
    order: Ints,
    dating: Dating,
    candidates: Floats,
    cycle: Cycle,
) -> tuple[Floats, int]:
    """Each candidate's mean score on years left out of the fit, and the number of years."""
    centres, edges = cycle.centres, cycle.edges
    slots = len(edges) - 1
    fold_of, n_years = _folds(values, dating.year)
    folds = min(FOLDS, n_years)
    if folds < 2:
        return np.full(len(candidates), np.nan), n_years
    size = np.isfinite(values).sum()
    counts = np.zeros((folds, slots, CLASSES))
    lows, highs = np.full((folds, slots), np.inf), np.full((folds, slots), -np.inf)
    level = 0
    for rank in range(size):
        i = order[rank]
        if rank and values[i] > values[order[rank - 1]]:
            level = rank * CLASSES // size
        fold, slot = fold_of[dating.year[i]], dating.slot[i]
        counts[fold, slot, level] += 1
        lows[fold, slot], highs[fold, slot] = min(lows[fold, slot], values[i]), values[i]
    everything = np.zeros((slots, CLASSES))
    for fold in range(folds):
        for slot in range(slots):
            for k in range(CLASSES):
                counts[fold, slot, k] += counts[fold, slot, k - 1] if k else 0.0
                everything[slot, k] += counts[fold, slot, k]

    scores, widths = np.zeros(len(candidates)), np.empty(len(centres))
    for fold in range(folds):
        training, held_out = np.zeros((slots + 1, CLASSES)), np.zeros((len(centres), CLASSES))
        low, high = np.full(slots, np.inf), np.full(slots, -np.inf)
        for slot in range(slots):
            for k in range(CLASSES):
                own = counts[fold, slot, k]
                training[slot + 1, k] = training[slot, k] + everything[slot, k] - own
                held_out[dating.period[slot], k] += own
            for other in range(folds):
                if other != fold:
                    low[slot] = min(low[slot], lows[other, slot])
                    high[slot] = max(high[slot], highs[other, slot])
        for c in range(len(candidates)):
            size_windows(low, high, candidates[c], cycle, widths)
            scores[c] += _fold_score(training, held_out, centres, widths, edges) / (size * CLASSES)
    return scores, n_years
