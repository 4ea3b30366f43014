"""A Gaussian process over basins: those that are near, or alike, have like values.

With d the distance in km and x the standardized attributes, the covariance of two basins is::

    nearness exp(-d / reach) + likeness exp(-|x - x'|^2 / tolerance - d / 1500) + trend x . x'

plus a constant, and a nugget for a basin with itself. Each prediction uses the nearest gauges
alone, so the work is linear in the numbers of gauges and basins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ...numerics.arrays import Array, Floats, Ints
from ...numerics.imports import slow_import

NEIGHBOURS = 64
_EARTH_RADIUS = 6371.0
_LIKENESS_REACH = 1500.0  # km, over which being alike fades
_LEVEL = 10.0  # the variance of the local mean, so large that the gauges decide it
_LEAST_NUGGET = 1e-3  # two gauges may share a position and attributes
_BLOCK, _MOST_BLOCKS = 300, 4  # of the gauges from which the weights are fitted
_PRIOR_SPREAD = 1.0  # of the logarithm of a weight
_BOUNDS = 5.0


class CovarianceWeights(NamedTuple):
    """The weights of the covariance's terms, for values with a variance of 1."""

    nearness: float
    reach: float
    likeness: float
    tolerance: float
    trend: float
    nugget: float


_USUAL = CovarianceWeights(
    nearness=0.2, reach=300, likeness=0.3, tolerance=2, trend=0.3, nugget=0.03
)


class Sites(NamedTuple):
    """The places and attributes of basins, along any leading axes."""

    points: Floats  # in km from the Earth's centre
    features: Floats  # standardized attributes

    def at(self, rows: Array) -> "Sites":
        """The basins in these rows."""
        return Sites(self.points[rows], self.features[rows])


class _Pairs(NamedTuple):
    """The distance and the likeness of every pair of basins."""

    distance: Floats
    difference: Floats  # mean square, of the features
    product: Floats  # mean, of the features

    @classmethod
    def of(cls, sites: Sites) -> "_Pairs":
        points = sites.points - sites.points[..., :1, :]  # keeps the digits of short distances
        features = sites.features / np.sqrt(max(sites.features.shape[-1], 1))
        product = features @ features.mT
        return cls(np.sqrt(_squares(points @ points.mT)), _squares(product), product)

    def terms(self, weights: CovarianceWeights) -> tuple[Floats, Floats]:
        """The covariance from being near, and from being alike."""
        unlike = self.difference / weights.tolerance + self.distance / _LIKENESS_REACH
        near = weights.nearness * np.exp(self.distance / -weights.reach)
        return near, weights.likeness * np.exp(-unlike)

    def covariance(self, weights: CovarianceWeights) -> Floats:
        near, alike = self.terms(weights)
        own = (weights.nugget + _LEAST_NUGGET) * np.eye(near.shape[-1])
        return near + alike + weights.trend * self.product + (own + _LEVEL)


def _squares(products: Floats) -> Floats:
    """Squared distances, from inner products."""
    own = np.diagonal(products, axis1=-2, axis2=-1)
    return np.maximum(own[..., None] + own[..., None, :] - 2 * products, 0)


def on_the_globe(lat: Floats, lon: Floats) -> Floats:
    """Points whose straight distances are nearly those over the ground, anywhere on Earth."""
    lat, lon = np.radians(lat), np.radians(lon)
    return _EARTH_RADIUS * np.stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1
    )


def nearest(gauges: Floats, points: Floats, without: Ints | None = None) -> Ints:
    """The nearest gauges by (point, rank). `without` names a gauge that each point leaves out."""
    with slow_import:
        from scipy.spatial import KDTree

    count = min(NEIGHBOURS + (without is not None), len(gauges))
    found = np.reshape(KDTree(gauges).query(points, count)[1], (len(points), count))
    if without is None:
        return found
    last = np.argsort(found == without[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, last[:, :-1], axis=1)


def fit_weights(gauges: Sites, values: Floats) -> CovarianceWeights:
    """The most probable weights for standardized values by (gauge, column).

    A weak prior holds them near the usual ones where there are few gauges.
    """
    with slow_import:
        from scipy.optimize import minimize

    blocks = [(_Pairs.of(gauges.at(rows)), values[rows]) for rows in _blocks(gauges.points)]
    usual = np.log(_USUAL)

    def cost(logs: Floats) -> tuple[float, Floats]:
        total, slope = 0.5 * ((logs - usual) ** 2).sum(), logs - usual
        total, slope = total / _PRIOR_SPREAD**2, slope / _PRIOR_SPREAD**2
        for pairs, own in blocks:
            more, more_slope = _deviance(CovarianceWeights(*np.exp(logs)), pairs, own)
            total, slope = total + more, slope + more_slope
        return total, slope

    bounds = list(zip(usual - _BOUNDS, usual + _BOUNDS, strict=True))
    found = minimize(cost, usual, jac=True, method="L-BFGS-B", bounds=bounds)
    return CovarianceWeights(*np.exp(found.x))


def _blocks(points: Floats) -> list[Ints]:
    """All gauges, or a few clusters of them, spread from west to east."""
    with slow_import:
        from scipy.spatial import KDTree

    if len(points) <= 2 * _BLOCK:
        return [np.arange(len(points))]
    count = min(len(points) // _BLOCK, _MOST_BLOCKS)
    order = np.argsort(np.arctan2(points[:, 1], points[:, 0]))
    centres = order[(2 * np.arange(count) + 1) * len(points) // (2 * count)]
    return list(np.atleast_2d(KDTree(points).query(points[centres], _BLOCK)[1]))


def _deviance(weights: CovarianceWeights, pairs: _Pairs, values: Floats) -> tuple[float, Floats]:
    """Minus the log-likelihood of one column, on average, and its slope in the log weights."""
    factor = cho_factor(pairs.covariance(weights), lower=True)
    identity = np.eye(len(values))
    inverse = cho_solve(factor, identity)
    pulls = inverse @ values
    excess = inverse - pulls @ pulls.T / values.shape[1]
    near, alike = pairs.terms(weights)
    slopes = {
        "nearness": near,
        "reach": near * pairs.distance / weights.reach,
        "likeness": alike,
        "tolerance": alike * pairs.difference / weights.tolerance,
        "trend": weights.trend * pairs.product,
        "nugget": weights.nugget * identity,
    }
    value = 0.5 * (values * pulls).sum() / values.shape[1] + np.log(np.diag(factor[0])).sum()
    return value, np.array(
        [0.5 * (excess * slopes[name]).sum() for name in CovarianceWeights._fields]
    )


def krige(
    basins: Sites, neighbours: Sites, weights: Sequence[CovarianceWeights]
) -> tuple[Floats, Floats]:
    """Each neighbour's share by (weights, basin, neighbour), and the variance that is left."""
    joined = Sites(
        *(np.concatenate([b[:, None], n], 1) for b, n in zip(basins, neighbours, strict=True))
    )
    pairs, shares, variances = _Pairs.of(joined), [], []
    for own in weights:
        covariance = pairs.covariance(own)
        with_basin = covariance[:, 1:, 0]
        shares.append(np.linalg.solve(covariance[:, 1:, 1:], with_basin[..., None])[..., 0])
        variances.append(covariance[:, 0, 0] - (shares[-1] * with_basin).sum(axis=1))
    return np.array(shares), np.array(variances)
