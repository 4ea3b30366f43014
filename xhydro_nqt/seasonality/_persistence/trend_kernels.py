"""Rank tests of change in one series of annual values, with and without memory."""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import dot, present_mean

_LEAST_CORRELATION, _MOST_CORRELATION = -0.5, 0.9
_PAIRS_AT_ONCE = 2**18


class Changes(NamedTuple):
    """By row."""

    slope: Floats  # Sen's, in a year
    score: Floats  # the size of Mann and Kendall's z
    pettitt: Floats  # Pettitt's K
    bridge: Floats  # K on the scale of a Brownian bridge, allowing for ties
    last_before: Floats  # the column of the last year before the change
    mean_before: Floats
    mean_after: Floats
    correlation: Floats  # at lag 1
    inflation: Floats  # of a trend's variance, by that correlation


def changes(annual: Floats) -> Changes:
    """Of rows with NaN in missing years. A row must be all NaN, or vary over 5 years or more."""
    found = np.full((len(Changes._fields), len(annual)), np.nan)
    counts = np.isfinite(annual).sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike, pairs = np.flatnonzero(counts == count), count * (count - 1) // 2
        step = max(1, _PAIRS_AT_ONCE // pairs)
        for rows in np.split(alike, range(step, len(alike), step)):
            slopes = np.empty((len(rows), pairs))
            _rank_tests(annual, rows, slopes, Changes(*found))
            # One `partition` and a maximum are several times quicker than `median`.
            slopes.partition(pairs // 2)
            lower = slopes[:, : (pairs + 1) // 2].max(axis=1)
            Changes(*found).slope[rows] = (lower + slopes[:, pairs // 2]) / 2
    return Changes(*found)


@kernel
def _rank_tests(annual: Floats, rows: Ints, slopes: Floats, found: Changes) -> None:
    """Fill in all of these rows but the slope, and give the slopes of their pairs of years."""
    for i, row in enumerate(rows):
        years = np.nonzero(np.isfinite(annual[row]))[0]
        values = annual[row][years]
        ranks, score = _compare_pairs(values, years, slopes[i])
        total = greatest = 0.0
        last = 0
        for j, rank in enumerate(ranks):
            total += rank
            if abs(total) > greatest:
                greatest, last = abs(total), j
        found.score[row] = score
        found.pettitt[row] = 2 * greatest
        found.bridge[row] = greatest / np.sqrt(dot(ranks, ranks))
        found.last_before[row] = years[last]
        found.mean_before[row] = present_mean(values[: last + 1])
        found.mean_after[row] = present_mean(values[last + 1 :])
        found.correlation[row] = _correlation(ranks, years)
        found.inflation[row] = _inflation(found.correlation[row], years)


@kernel
def _compare_pairs(values: Floats, years: Ints, slopes: Floats) -> tuple[Floats, float]:
    """Fill in each pair's slope. Return the mid-ranks less their mean, and the size of z."""
    n = len(values)
    ranks, balance, of_ties = np.empty(n), 0, 0
    for i in range(n):
        own, value, year = slopes[i * (i - 1) // 2 :], values[i], years[i]
        for j in range(i):
            own[j] = (value - values[j]) / (year - years[j])
        for j in range(i):
            balance += int(value > values[j]) - int(value < values[j])
        below = tied = 0
        for j in range(n):
            below += values[j] < value
            tied += values[j] == value
        ranks[i] = below + (tied - n) / 2
        of_ties += (tied - 1) * (2 * tied + 5)
    variance = (n * (n - 1) * (2 * n + 5) - of_ties) / 18
    return ranks, max(abs(balance) - 1, 0) / np.sqrt(variance)


@kernel
def _correlation(ranks: Floats, years: Ints) -> float:
    """Of successive years' ranks about a line, so that a trend does not pass for memory."""
    n = len(ranks)
    order: Floats = np.arange(float(n)) - (n - 1) / 2
    left = ranks - order * dot(ranks, order) / dot(order, order)
    products, pairs, squares = 0.0, 0, dot(left, left)
    for i in range(1, n):
        if years[i] - years[i - 1] == 1:
            products, pairs = products + left[i] * left[i - 1], pairs + 1
    if not pairs or not squares:
        return 0.0
    # Removing a line biases it low. The constants were set by simulation, for 20 to 80 years.
    unbiased = (n * (products / pairs) / (squares / n) + 3) / (n - 4)
    return min(max(unbiased, _LEAST_CORRELATION), _MOST_CORRELATION)


@kernel
def _inflation(correlation: float, years: Ints) -> float:
    """How an AR(1) in these years raises a trend's variance, relative to the sample's."""
    n = len(years)
    middle = (n - 1) / 2
    # Sums over earlier years of their correlation with this one: plain, and times their order.
    plain = weighted = of_mean = of_trend = 0.0
    for i in range(1, n):
        decay = correlation ** (years[i] - years[i - 1])
        plain, weighted = decay * (plain + 1), decay * (weighted + i - 1 - middle)
        of_mean += plain
        of_trend += weighted * (i - middle)
    return (1 + 24 * of_trend / (n**3 - n)) / (1 - 2 * of_mean / (n * (n - 1)))
