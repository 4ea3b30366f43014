"""How floods follow the month before them, apart from what a changing river does to both."""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...numerics.arrays import Array, Floats
from ...numerics.correlation import pearson, pearson_pvalue
from ...numerics.ranks import normal_scores


class ScorePairs(NamedTuple):
    """Normal scores by (row, year) over the years that have both values, and their correlation."""

    rho: Floats
    flood: Floats
    antecedent: Floats


@kernel
def score_pairs(floods: Floats, antecedents: Floats) -> ScorePairs:
    """Give each row's floods and antecedent values normal scores, and correlate those."""
    rho = np.empty(len(floods))
    flood_scores, antecedent_scores = np.full(floods.shape, np.nan), np.full(floods.shape, np.nan)
    for row in range(len(floods)):
        paired = np.nonzero(np.isfinite(floods[row] + antecedents[row]))[0]
        of_floods = normal_scores(floods[row][paired])
        of_antecedents = normal_scores(antecedents[row][paired])
        rho[row] = pearson(of_floods, of_antecedents)
        for i, year in enumerate(paired):
            flood_scores[row, year] = of_floods[i]
            antecedent_scores[row, year] = of_antecedents[i]
    return ScorePairs(rho, flood_scores, antecedent_scores)


_TERMS = 2  # the trend and the step
# Fitting the mean, the trend and the step lowers a lag-1 correlation by about this many years.
_LAG_BIAS = 4.0
_MOST_MEMORY = 0.8
_ROUNDING = 1e-9


def detrended_pvalue(first: Floats, second: Floats) -> Floats:
    """The two-sided probability of the correlation that is left without a trend and a step.

    The normal scores come by (row, year), with NaN in the same years of both. Lag-1 correlations
    shorten the record (Bartlett, 1935).
    """
    present = np.isfinite(first)
    count = present.sum(axis=1)
    pair = np.nan_to_num(np.stack([first, second]))
    level = _unit(present.astype(float))
    trend = _unit(_without(present * np.arange(first.shape[1]), level))
    pair = _unit(_without(pair, level, trend))
    before = present & _before_step(pair, level, trend)
    pair = _unit(_without(pair, _unit(_without(before.astype(float), level, trend))))
    # Chance correlations are larger if both vary on one side only, as where a river was dry.
    unevenness = sum(
        (side * pair**2).sum(axis=-1).prod(axis=0) * count / np.maximum(side.sum(axis=1), 1)
        for side in (before, present & ~before)
    )

    neighbours = (present[:, 1:] & present[:, :-1]).sum(axis=1)
    products = (pair[..., 1:] * pair[..., :-1]).sum(axis=-1)
    memory = products * count / np.maximum(neighbours, 1) + _LAG_BIAS / count
    shared = memory.clip(0, _MOST_MEMORY).prod(axis=0) * neighbours / count
    effective_years = 2 + (count - _TERMS - 2) * (1 - shared) / (1 + shared) / np.maximum(
        unevenness, 1
    )
    return pearson_pvalue(pair.prod(axis=0).sum(axis=1).clip(-1, 1), effective_years)


def _before_step(pair: Floats, level: Floats, trend: Floats) -> Array:
    """A mask of the years up to the step that explains most of both series."""
    squared_length = (level > 0).cumsum(axis=1) - level.cumsum(axis=1) ** 2
    squared_length -= trend.cumsum(axis=1) ** 2
    explained = (pair.cumsum(axis=-1) ** 2).sum(axis=0) / squared_length
    last = np.where(squared_length > _ROUNDING, explained, 0).argmax(axis=1)
    return np.asarray(np.arange(level.shape[1]) <= last[:, None])


def _without(values: Floats, *terms: Floats) -> Floats:
    """The residuals of a regression on orthogonal terms of length 1."""
    return values - sum(term * (values * term).sum(axis=-1, keepdims=True) for term in terms)


def _unit(values: Floats) -> Floats:
    """The values scaled to length 1, or zeros if only rounding errors are left."""
    length = np.sqrt((values * values).sum(axis=-1, keepdims=True))
    return np.where(length > _ROUNDING, values / length, 0.0)
