"""The correlation of normal scores that gives a wanted correlation to functions of them.

By Mehler's formula, functions with the coefficients a[k] and b[k] on the orthonormal Hermite
polynomials have the covariance sum(a[k] b[k] rho^k), k >= 1, if the scores have the correlation
rho. The functions here are a season's quantile function, and a score that dry steps censor.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import eval_hermitenorm, factorial, ndtri

from ...numerics.arrays import Floats

SEASONS = 12
_DEGREES = np.arange(1, 25)[:, None]
_GRID = np.linspace(-1, 1, 201)
_GRID_POWERS = _GRID**_DEGREES
_LEAST_SHARE = 1e-12  # keeps the threshold finite in seasons that are never or always dry


class Expansion(NamedTuple):
    """A series with a mean of 0 in each season, as a function of a normal score."""

    values: Floats
    coefficients: Floats  # by (degree, season), for the series scaled to a variance of 1


def _density(x: Floats) -> Floats:
    return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)


def _unit_steps(at: Floats) -> Floats:
    """The coefficients of functions that jump from 0 to 1 at these scores, by (degree, score)."""
    return np.asarray(
        _density(at) * eval_hermitenorm(_DEGREES - 1, at) / np.sqrt(factorial(_DEGREES))
    )


@lru_cache(maxsize=256)
def _steps_between_ranks(count: int) -> Floats:
    return _unit_steps(ndtri(np.arange(1, count) / count))


def flow_anomalies(flows: Floats) -> Expansion:
    """Whole years of monthly flows, less each month's mean. Every month needs a value."""
    table = flows.reshape(-1, SEASONS) / np.nanmax(abs(flows))
    table = table - np.nanmean(table, axis=0)
    samples = [np.sort(month[np.isfinite(month)]) for month in table.T]
    coefficients = np.array([_steps_between_ranks(len(x)) @ np.diff(x) for x in samples]).T
    return Expansion(table.ravel(), coefficients / np.nanstd(table))


def censored_scores(scores: Floats, flows: Floats, slots: int) -> Expansion:
    """Whole years of scores, in which each season's dry steps all get their expected score.

    Dry steps are those tied at the record's least flow. Their own scores are unknown, and random
    ones would dilute every correlation.
    """
    present = np.isfinite(scores)
    dry = present & (flows == flows[present].min())
    dry &= dry.sum() > 1
    season = np.arange(len(scores)) % slots * SEASONS // slots
    share = np.bincount(season, dry) / np.maximum(np.bincount(season, present), 1)
    share = np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE)
    threshold = ndtri(share)
    dry_mean = -_density(threshold) / share
    # The function jumps at the threshold, and above it rises with a slope of 1.
    steps = _unit_steps(threshold)
    slope = np.vstack([1 - share, steps[:-1] / np.sqrt(_DEGREES[1:])])
    variance = 1 - share + (threshold - dry_mean) * _density(threshold)
    coefficients = (slope + (threshold - dry_mean) * steps) / np.sqrt(variance.mean())
    return Expansion(np.where(dry, dry_mean[season], scores), coefficients)


def _inverted(correlations: Floats, products: Floats) -> Floats:
    """Solve sum(products[k] rho^k) = correlations. Where rho makes no difference, it is 0."""
    if abs(products).sum() < 1e-6:
        return np.zeros_like(correlations)
    return np.interp(correlations, np.maximum.accumulate(products @ _GRID_POWERS), _GRID)


def autocorrelations(observed: Floats, coefficients: Floats) -> Floats:
    """The scores' autocorrelations at lags of 0, 1, ... months, from those of the function."""
    latent = np.empty_like(observed)
    for lag in range(SEASONS):
        products = (coefficients * np.roll(coefficients, lag, axis=1)).mean(axis=1)
        latent[lag::SEASONS] = _inverted(observed[lag::SEASONS], products)
    latent[0] = 1
    return latent


def cross_correlations(observed: Floats, coefficients: Floats) -> Floats:
    """The scores' correlation matrix, from that of functions by (row, degree, season)."""
    latent = observed.copy()
    for row in np.flatnonzero(abs(coefficients[:, 1:]).max(axis=(1, 2)) > 1e-3):  # not linear
        products = np.einsum("ks,rks->rk", coefficients[row], coefficients) / SEASONS
        curves = np.maximum.accumulate(products @ _GRID_POWERS, axis=1)
        above = np.clip((curves < observed[row, :, None]).sum(axis=1), 1, len(_GRID) - 1)
        low, high = (curves[np.arange(len(curves)), at] for at in (above - 1, above))
        part = np.clip((observed[row] - low) / np.maximum(high - low, 1e-12), 0, 1)
        found = _GRID[above - 1] + part * (_GRID[1] - _GRID[0])
        # Rivers that never flow in the same season say nothing of each other.
        latent[row] = latent[:, row] = np.where(np.ptp(curves, axis=1) > 1e-3, found, np.nan)
    np.fill_diagonal(latent, 1.0)
    return latent
