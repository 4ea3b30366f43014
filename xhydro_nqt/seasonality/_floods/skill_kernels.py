"""Refitting without one year. A row is ranked once, so each year costs one pass over the others."""

import numpy as np

from ..._jit.decorators import kernel, leaf
from ...numerics.arrays import Floats, Ints
from ...numerics.normal import ndtri
from ...numerics.ranks import midranks


@kernel
def without_one(ordered: Floats, rows: Ints, values: Floats) -> Floats:
    """These rows of sorted samples, each less one of its values, and with NaN at the end."""
    others = np.full((len(rows), ordered.shape[1]), np.nan)
    for i, row in enumerate(rows):
        for j in range(ordered.shape[1] - 1):
            others[i, j] = ordered[row, j] if ordered[row, j] < values[i] else ordered[row, j + 1]
    return others


@leaf
def _score_without(scores: Floats, rank: float, removed: float) -> float:
    """A value's normal score once another value is removed from its sample.

    The removal of a lower value lowers a mid-rank by one, and that of an equal one by half.
    """
    return scores[np.uint64(int(2 * rank) - (rank > removed) - (rank >= removed))]


@kernel
def _correlation_without(first: Floats, second: Floats, year: int, scores: Floats) -> float:
    """Pearson's correlation of the normal scores of the other years, from the ranks of all."""
    count = len(first) - 1
    sum_x = sum_y = sum_xx = sum_yy = sum_xy = 0.0
    for other in range(len(first)):
        if other != year:
            x = _score_without(scores, first[other], first[year])
            y = _score_without(scores, second[other], second[year])
            sum_x, sum_y = sum_x + x, sum_y + y
            sum_xx, sum_yy, sum_xy = sum_xx + x * x, sum_yy + y * y, sum_xy + x * y
    spreads = (count * sum_xx - sum_x**2) * (count * sum_yy - sum_y**2)
    if not spreads > 0:  # equal values all have the score 0
        return 0.0
    return max(-1.0, min(1.0, (count * sum_xy - sum_x * sum_y) / np.sqrt(spreads)))


@kernel
def _score_among_others(values: Floats, year: int, scores: Floats) -> float:
    """A year's score among the other years, as in `sample_scores`; NaN beyond the outermost."""
    value, lower, upper = values[year], -np.inf, np.inf
    below = equal = 0
    for other in values:
        below += other < value
        equal += other == value
        lower = max(lower, other if other < value else -np.inf)
        upper = min(upper, other if other > value else np.inf)
    if equal > 1:
        return scores[2 * below + equal]
    if below == 0 or below == len(values) - 1:
        return np.nan
    low, high = scores[2 * below], scores[2 * below + 2]
    return low + (value - lower) / (upper - lower) * (high - low)


@kernel
def left_out_relations(floods: Floats, antecedents: Floats) -> tuple[Floats, Floats]:
    """The correlation without each (row, year), and its antecedent's score among the others."""
    rho, given = np.full(floods.shape, np.nan), np.full(floods.shape, np.nan)
    for row in range(len(floods)):
        paired = np.nonzero(np.isfinite(floods[row] + antecedents[row]))[0]
        values = antecedents[row][paired]
        flood_ranks, ranks = midranks(floods[row][paired])[0], midranks(values)[0]
        scores = np.empty(2 * len(paired))  # by doubled rank, in a sample of one year less
        for rank in range(len(scores)):
            scores[rank] = ndtri(rank / 2 / len(paired))
        for i, year in enumerate(paired):
            rho[row, year] = _correlation_without(flood_ranks, ranks, i, scores)
            given[row, year] = _score_among_others(values, i, scores)
    return rho, given


@kernel
def pinball_sums(observed: Floats, quantiles: Floats, levels: Floats, weights: Floats) -> Floats:
    """The weighted sum of the pinball losses of each row's quantiles, which have these levels."""
    sums = np.zeros(len(observed))
    for row in range(len(observed)):
        total = 0.0
        for i in range(len(levels)):
            error = observed[row] - quantiles[row, i]
            total += weights[i] * error * (levels[i] - (error < 0))
        sums[row] = total
    return sums
