"""The uncertainty of a fit: all the distributions that could have given a sample's statistics.

Take a fixed set of uniform numbers, as many as the sample has values. One location, scale and shape
turn them into a sample with exactly the observed mean, spread and skewness. Each of many such sets
gives one *draw* of the parameters. The draws' quantiles make an interval that keeps its level on
short records and heavy tails, where a bootstrap's lies too low. The sets never change, so results
repeat.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._jit.decorators import kernel, leaf
from .arrays import Floats, Ints
from .distributions import FAMILIES
from .lmoments import row_lmoments

DRAWS = 1000
_LSKEWS = np.linspace(-0.8, 0.9, 35)  # of the shapes that are tried
_SCORES = np.linspace(-5.5, 5.5, 441)
_LEAST_RISE = float(np.finfo(float).eps)  # of the skewness, from one shape to the next
# Tables are made for these sample sizes alone. Beyond the last, errors shrink with the root.
_SIZES = np.unique(np.rint(np.geomspace(4, 200, 48)).astype(np.int64))


class Statistics(NamedTuple):
    """The statistics of samples: L-moments, or else ordinary moments."""

    mean: Floats
    spread: Floats
    skewness: Floats


class Draws(NamedTuple):
    """The parameters of the matching distributions, by (row, draw)."""

    location: Floats
    scale: Floats
    shape: Floats
    width: Floats  # the change of shape for a unit of skewness, by which a prior is weighted


def statistics_of(ordered: Floats, *, ordinary: bool = False) -> Statistics:
    """The statistics of rows sorted with their gaps last; `ordinary` ones are not L-moments."""
    found = row_lmoments(ordered)
    if not ordinary:
        return Statistics(found.l1, found.l2, found.lskew)
    n, departures = np.isfinite(ordered).sum(axis=1), np.nan_to_num(ordered - found.l1[:, None])
    squares = departures * departures
    spread = np.sqrt(squares.sum(axis=1) / (n - 1))
    cubes = (squares * departures).sum(axis=1)
    return Statistics(found.l1, spread, n * cubes / ((n - 1) * (n - 2) * spread**3))


@lru_cache(maxsize=64)
def _table(family: str, size: int, ordinary: bool) -> tuple[Floats, Statistics]:
    """The shapes, and the statistics by (draw, shape) of standard samples, in rising skewness."""
    shapes = FAMILIES[family].shape_of(_LSKEWS)
    shapes = shapes[np.isfinite(shapes)] if np.ptp(np.nan_to_num(shapes)) else shapes[:1]
    scores = np.sort(np.random.default_rng(size).standard_normal((DRAWS // 2, size)))
    scores = np.concatenate([scores, -scores[:, ::-1]]).clip(_SCORES[0], _SCORES[-2])
    below, part = np.divmod((scores - _SCORES[0]) / (_SCORES[1] - _SCORES[0]), 1)
    below = below.astype(np.int64)
    found = [
        statistics_of(curve[below] + part * np.diff(curve)[below], ordinary=ordinary)
        for curve in FAMILIES[family].standard_quantile(ndtr(_SCORES), shapes[:, None])
    ]
    return shapes, Statistics(*np.transpose(found, (1, 2, 0)).copy())


def matching_draws(
    family: str, observed: Statistics, sizes: Floats, *, ordinary: bool = False
) -> Draws:
    """The distributions that match samples of so many independent values; NaN without any."""
    result = np.full((len(Draws._fields), len(sizes), DRAWS), np.nan)
    tabled: Ints = _SIZES[abs(np.log(np.fmax(sizes, 1)[:, None] / _SIZES)).argmin(axis=1)]
    usable = np.isfinite(observed.skewness) & (observed.spread > 0)
    observed = Statistics(*(np.ascontiguousarray(values) for values in observed))
    for size in np.unique(tabled[usable]):
        rows = np.flatnonzero(usable & (tabled == size))
        _match(*_table(family, int(size), ordinary), observed, rows, Draws(*result))
    if (long := usable & (sizes > _SIZES[-1])).any():
        own = Statistics(*(values[long] for values in observed))
        fit = np.array(own if ordinary else FAMILIES[family].fit(*own))[..., None]
        result[:3, long] = fit + (result[:3, long] - fit) * np.sqrt(_SIZES[-1] / sizes[long, None])
    return Draws(*result)


@kernel
def _match(
    shapes: Floats, table: Statistics, observed: Statistics, rows: Ints, draws: Draws
) -> None:
    for row in rows:
        for draw in range(DRAWS):
            mean, spread, shape, width = _at_skewness(shapes, table, draw, observed.skewness[row])
            scale = observed.spread[row] / spread
            draws.location[row, draw] = observed.mean[row] - scale * mean
            draws.scale[row, draw] = scale
            draws.shape[row, draw] = shape
            draws.width[row, draw] = width


@leaf
def _at_skewness(
    shapes: Floats, table: Statistics, draw: int, skewness: float
) -> tuple[float, float, float, float]:
    """A draw's mean, spread, shape and width where it has this skewness, or comes nearest."""
    if len(shapes) == 1:
        return table.mean[draw, 0], table.spread[draw, 0], shapes[0], 1.0
    below = 0
    for i in range(len(shapes)):
        below += table.skewness[draw, i] < skewness
    upper = min(max(below, 1), len(shapes) - 1)
    least = table.skewness[draw, upper - 1]
    rise = np.maximum(table.skewness[draw, upper] - least, _LEAST_RISE)
    part = np.minimum(np.maximum((skewness - least) / rise, 0.0), 1.0)
    mean = table.mean[draw, upper - 1] * (1 - part) + table.mean[draw, upper] * part
    spread = table.spread[draw, upper - 1] * (1 - part) + table.spread[draw, upper] * part
    step = shapes[upper] - shapes[upper - 1]
    return mean, spread, shapes[upper - 1] + part * step, abs(step) / rise
