"""The confidence limits of a fit by expected moments (Cohn, Lane and Stedinger, 2001).

A quantile's error is estimated from the same floods, and rises and falls with it. So the curve is
refitted in thought: eight curves stand for its sampling error, and eight more for each of theirs.
They give Student's t its degrees of freedom, and the slope of the error on the quantile.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...numerics.arrays import Array, Floats, Ints
from ...numerics.distributions import FAMILIES
from .expected_moments import LEAST_SKEW, Curve, Ranges, expected_powers, partial_moments

_LEAST_SKEW_SIZE, _MOST_SKEW_SIZE = 0.0632, 1.5  # the Bulletin's bounds, for the errors alone
_LEAST_FREEDOM, _LEAST_DIVISOR = 5.0, 0.5
_MOST_FORMULA_YEARS = 150
_NUDGE = 1e-5
_SIGNS = np.array(np.meshgrid(*[(-1.0, 1.0)] * 3)).reshape(3, 8)


class Sampling(NamedTuple):
    """What decides the error of each row's fit."""

    thresholds: Ranges  # whose lower ends are the least floods that years would have shown
    span: Ints  # the years from the first known one to the last
    has_outliers: Array
    regional_mse: Floats  # of the regional skew; infinite without one


class _Errors(NamedTuple):
    """The errors of a standardized curve's moments, from independent unit errors u, v and w."""

    variance_u: Floats
    mean_u: Floats
    mean_v: Floats
    skew_u: Floats
    skew_v: Floats
    skew_w: Floats

    def nodes(self, skew: Floats) -> tuple[Curve, Floats]:
        """Eight curves along a new last axis, and their weights. u is a gamma, v and w normal."""
        e = _Errors(*(values[..., None] for values in self))
        root = np.sqrt(1 + e.variance_u**2)
        u, v, w = e.variance_u + _SIGNS[0] * root, _SIGNS[1], _SIGNS[2]
        skews = skew[..., None] + e.skew_u * u + e.skew_v * v + e.skew_w * w
        curves = Curve(e.mean_u * u + e.mean_v * v, np.sqrt(1 + e.variance_u * u), skews)
        return curves, (1 - _SIGNS[0] * e.variance_u / root) / 8


def skew_mse(curve: Curve, sampling: Sampling) -> Floats:
    """The mean square error of each station's own skew."""
    curves = Curve(*(values[:, None] for values in curve))
    return _skew_mse(_own_errors(curves, sampling.thresholds), curves.skew, sampling)[:, 0]


def limits(
    curve: Curve, sampling: Sampling, probabilities: Floats, band: float
) -> tuple[Floats, Floats, Floats]:
    """The quantiles by (row, probability), with their lower and upper limits."""
    quantile = FAMILIES["pe3"].quantile
    outer, weights = _refitted(Curve(*(values[:, None] for values in curve)), sampling)
    outer, weights = Curve(*(values[:, 0] for values in outer)), weights[:, 0]
    inner, inner_weights = _refitted(outer, sampling)
    found = np.empty((3, len(curve.mean), len(probabilities)))
    for j, probability in enumerate(probabilities):
        values, theirs = quantile(probability, *outer), quantile(probability, *inner)
        errors = np.sqrt(_covariance(theirs, theirs, inner_weights))
        variance = _covariance(values, values, weights)
        slope = _covariance(values, errors, weights) / variance
        unexplained = _covariance(errors, errors, weights) - slope**2 * variance
        freedom = np.maximum(variance / (2 * abs(unexplained)), _LEAST_FREEDOM)
        t = np.outer([0, -1, 1], stdtrit(freedom, (1 + band) / 2))
        away = np.sqrt(variance) * t / np.maximum(1 - slope * t, _LEAST_DIVISOR)
        found[..., j] = quantile(probability, *curve) + away
    return found[0], found[1], found[2]


def _covariance(x: Floats, y: Floats, weights: Floats) -> Floats:
    departures = x - (weights * x).sum(axis=-1, keepdims=True)
    return (weights * departures * y).sum(axis=-1)


def _refitted(curves: Curve, sampling: Sampling) -> tuple[Curve, Floats]:
    """Eight curves for the sampling error of each of those by (row, curve), and their weights."""
    errors = _own_errors(curves, sampling.thresholds)
    if np.isfinite(sampling.regional_mse).any():
        own, regional = _skew_mse(errors, curves.skew, sampling), sampling.regional_mse[:, None]
        weight = 1 - own / (own + regional)
        borrowed = np.where(np.isfinite(regional), (1 - weight) ** 2 * regional, 0)
        errors = errors._replace(
            skew_u=weight * errors.skew_u,
            skew_v=weight * errors.skew_v,
            skew_w=np.sqrt((weight * errors.skew_w) ** 2 + borrowed),
        )
    nodes, weights = errors.nodes(curves.skew)
    mean, std = curves.mean[..., None], curves.std[..., None]
    return Curve(mean + std * nodes.mean, std * nodes.std, nodes.skew), weights


def _skew_mse(errors: _Errors, skew: Floats, sampling: Sampling) -> Floats:
    """Bulletin 17B's formula. Without low outliers, it is scaled for what thresholds hide."""
    span, has_outliers, size = sampling.span[:, None], sampling.has_outliers[:, None], abs(skew)
    years = 1.0 * np.where(has_outliers, span, np.minimum(span, _MOST_FORMULA_YEARS))
    a = np.where(size <= 0.9, -0.33 + 0.08 * size, -0.52 + 0.3 * size)
    formula = 10**a * (years / 10) ** -np.where(size <= 1.5, 0.94 - 0.26 * size, 0.55)
    all_seen = Ranges(np.full(years.shape, -np.inf), np.full(years.shape, np.inf), years)
    plain = _own_errors(Curve(0 * skew, 1 + 0 * skew, skew), all_seen)
    own, usual = (e.skew_u**2 + e.skew_v**2 + e.skew_w**2 for e in (errors, plain))
    return np.where(has_outliers, formula, formula * own / usual)


def _own_errors(curves: Curve, thresholds: Ranges) -> _Errors:
    """The errors whose eight curves have the covariance of the first three powers' means."""
    target = _covariance_of_powers(curves, thresholds)
    skew = np.clip(curves.skew, -_MOST_SKEW_SIZE, _MOST_SKEW_SIZE)
    # The first two powers do not involve the skew, so their errors can be solved for first.
    mean_u, of_mean = 0 * skew, target[..., 0, 0]
    for _ in range(20):
        slope = np.sqrt(abs(target[..., 1, 1] - 4 * mean_u**2 * (of_mean - mean_u**2)))
        mean_u = np.clip(target[..., 0, 1] / slope, -np.sqrt(of_mean), np.sqrt(of_mean))
    mean_v, zero = np.sqrt(abs(of_mean - mean_u**2)), 0 * skew
    known = _Errors(slope / (1 + 2 * mean_u**2), mean_u, mean_v, zero, zero, zero)

    # The third power is linear in the skew's errors.
    (mean, std, _), weights = known.nodes(skew)
    lower_powers = (mean, std**2 + mean**2)
    third = skew[..., None] * std**3 + 3 * mean * std**2 + mean**3
    effects = (std**3 * (std**2 - 1) / known.variance_u[..., None], std**3 * _SIGNS[1])
    (a, b), (c, d) = ([_covariance(p, e, weights) for e in effects] for p in lower_powers)
    e, f = (target[..., i, 2] - _covariance(p, third, weights) for i, p in enumerate(lower_powers))
    skew_u, skew_v = (e * d - b * f) / (a * d - b * c), (a * f - e * c) / (a * d - b * c)
    third = third + skew_u[..., None] * effects[0] + skew_v[..., None] * effects[1]
    left = np.maximum(target[..., 2, 2] - _covariance(third, third, weights), 0)
    skew_w = np.sqrt(left / (weights * std**6).sum(axis=-1))
    return known._replace(skew_u=skew_u, skew_v=skew_v, skew_w=skew_w)


def _covariance_of_powers(curves: Curve, thresholds: Ranges) -> Floats:
    """The large-sample covariance of the fitted means of z, z^2 and z^3, by (row, curve, 3, 3).

    A year below its threshold brings the curve's own expectation, so an error feeds on itself.
    """
    skew = np.copysign(np.clip(abs(curves.skew), _LEAST_SKEW_SIZE, -LEAST_SKEW), curves.skew)
    mean, std, g = curves.mean[..., None], curves.std[..., None], skew[..., None]
    t, counts = (thresholds.lower[:, None] - mean) / std, thresholds.years[:, None]
    seen = partial_moments(t, np.array(np.inf), g, 6)
    hidden = counts * np.maximum(1 - seen[0], 0)

    def expected(mean: float, std: float, more_skew: float) -> Floats:
        bound = np.maximum((t - mean) / std, -1e3)
        z1, z2, z3 = expected_powers(np.array(-np.inf), bound, g + more_skew)
        z1, z2, z3 = std * z1, std**2 * z2, std**3 * z3
        cubes = mean**3 + 3 * mean**2 * z1 + 3 * mean * z2 + z3
        return np.stack([mean + z1, mean**2 + 2 * mean * z1 + z2, cubes], axis=-1)

    below, years = expected(0, 1, 0), counts.sum(axis=-1)[..., None, None]
    usual = np.stack([0 * skew, 1 + 0 * skew, skew], axis=-1)
    products = np.stack([(counts * moment).sum(axis=-1) for moment in seen], axis=-1)
    spread = products[..., np.add.outer([1, 2, 3], [1, 2, 3])]
    spread += np.einsum("...t,...ti,...tj->...ij", hidden, below, below)
    spread -= years * usual[..., None] * usual[..., None, :]

    # Each nudge changes the mean of one power alone.
    nudges: list[tuple[float, float, Any]] = [
        (_NUDGE, 1, -3 * _NUDGE),
        (0, 1 + _NUDGE / 2, -1.5 * _NUDGE * g),
        (0, 1, _NUDGE),
    ]
    slopes = np.stack([(expected(*nudge) - below) / _NUDGE for nudge in nudges], axis=-1)
    feedback = years * np.eye(3) - np.einsum("...t,...tij->...ij", hidden, slopes)
    unusable = ~(abs(np.linalg.det(feedback)) > 0)[..., None, None]
    inverse = np.linalg.inv(np.where(unusable, np.eye(3), feedback))
    return np.where(unusable, np.nan, inverse @ spread @ inverse.mT)
