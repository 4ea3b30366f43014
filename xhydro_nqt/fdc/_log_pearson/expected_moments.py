"""Pearson III by the expected moments algorithm (Cohn, Lane and Baier, 1997).

A flood that is known only as a range counts with the moments that the curve expects in that range.
The curve is fitted again until it settles.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Floats

LEAST_SKEW = -1.41  # below it, a fit with censored low floods may not converge
_NEARLY_NORMAL = 1e-3  # a skew below which the gamma functions lose their digits
_FAR = 60.0  # standard deviations, beyond which a range is as good as open
_NO_CHANCE = 1e-12
_SETTLED, _MOST_STEPS = 1e-8, 5000


class Curve(NamedTuple):
    """The moments of a Pearson III distribution."""

    mean: Floats
    std: Floats
    skew: Floats


class Ranges(NamedTuple):
    """Distinct ranges by (row, range), and how many years each stands for."""

    lower: Floats
    upper: Floats
    years: Floats

    @classmethod
    def of(cls, lower: Floats, upper: Floats, wanted: Array) -> "Ranges":
        """Group the wanted years by (row, year). A thousand years may share one threshold."""
        ends = np.column_stack([np.nonzero(wanted)[0], lower[wanted], upper[wanted]])
        distinct, counts = np.unique(ends, axis=0, return_counts=True)
        row = distinct[:, 0].astype(np.int64)
        place = np.arange(len(row)) - np.searchsorted(row, row)
        fields = np.zeros((3, len(lower), place.max(initial=0) + 1))
        fields[:, row, place] = distinct[:, 1], distinct[:, 2], counts
        return cls(*fields)


def partial_moments(lower: Floats, upper: Floats, skew: Floats, order: int) -> list[Floats]:
    """The integrals of z^k over a range of the standardized distribution, for k up to `order`.

    With the density f and h = (1 + skew z / 2) f, the slope of h is -z f. So integration by parts
    gives each from the two before it, and no digits are lost as the skew nears 0.
    """
    skew = np.copysign(np.maximum(abs(skew), _NEARLY_NORMAL), skew)
    shape = 4 / skew**2
    ends = np.clip(np.broadcast_arrays(lower, upper, skew)[:2], -_FAR, _FAR)
    y = np.maximum(shape * (1 + skew * ends / 2), 0)
    h = np.exp(shape * np.log(y) - y - special.gammaln(shape)) / np.sqrt(shape)
    below = special.gammainc(shape, y)
    moments = [abs(below[1] - below[0]), h[0] - h[1]]
    for k in range(1, order):
        h = h * ends
        moments.append(k * (moments[k - 1] + skew / 2 * moments[k]) + h[0] - h[1])
    return moments


def expected_powers(lower: Floats, upper: Floats, skew: Floats) -> Floats:
    """The means of z, z^2 and z^3 within a range. One beyond the bound is at its nearer end."""
    chance, *moments = partial_moments(lower, upper, skew, 3)
    nearest = np.clip(0, lower, upper)
    return np.array(
        [np.where(chance > _NO_CHANCE, m / chance, nearest**k) for k, m in enumerate(moments, 1)]
    )


def fit_moments(
    lower: Floats, upper: Floats, own_weight: Floats | float = 1.0, regional: Floats | float = 0.0
) -> Curve:
    """Fit ranges by (row, year), which are NaN in unknown years. NaN if a fit does not settle.

    At each step the skew is weighted with the `regional` one.
    """
    exact = np.where(lower == upper, lower, np.nan)
    n = (lower == upper).sum(axis=1)
    centre = np.nansum(exact, axis=1) / n
    squares, cubes = (np.nansum((exact - centre[:, None]) ** k, axis=1) for k in (2, 3))
    ranges = Ranges.of(lower - centre[:, None], upper - centre[:, None], lower < upper)
    own_weight, regional = (np.broadcast_to(x, n.shape) for x in (own_weight, regional))

    curve = np.array([0.0 * n, np.sqrt(squares / (n - 1)), 0.0 * n])
    rows = np.flatnonzero((curve[1] > 0) & (n > 2))
    found = np.full(curve.shape, np.nan)
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        own = Ranges(*(field[rows] for field in ranges))
        new = _step(Curve(*curve[:, rows]), own, n[rows], squares[rows], cubes[rows])
        weighted = own_weight[rows] * new.skew + (1 - own_weight[rows]) * regional[rows]
        new = new._replace(skew=np.maximum(weighted, LEAST_SKEW))
        change = (abs(new - curve[:, rows]) / [new.std, new.std, np.ones(len(rows))]).max(axis=0)
        curve[:, rows] = new
        found[:, rows[change < _SETTLED]] = curve[:, rows[change < _SETTLED]]
        rows = rows[change >= _SETTLED]
    return Curve(found[0] + centre, found[1], found[2])


def _step(curve: Curve, ranges: Ranges, n: Array, squares: Floats, cubes: Floats) -> Curve:
    """The moments of `n` exact values, whose sum is 0, and of the ranges under a curve."""
    mean, std, skew = (values[:, None] for values in curve)
    powers = expected_powers((ranges.lower - mean) / std, (ranges.upper - mean) / std, skew)
    z1, z2, z3 = (powers * ranges.years).sum(axis=2)
    censored, s = ranges.years.sum(axis=1), curve.std
    years = n + censored
    new_mean = (censored * curve.mean + s * z1) / years
    d = curve.mean - new_mean
    # The corrections for a small sample apply to the exact values alone.
    second = n / (n - 1) * (squares + n * new_mean**2) + s * s * z2 + 2 * d * s * z1
    second += censored * d * d
    third = n * n / ((n - 1) * (n - 2)) * (cubes - 3 * new_mean * squares - n * new_mean**3)
    third += s**3 * z3 + 3 * d * s * s * z2 + 3 * d * d * s * z1 + censored * d**3
    new_std = np.sqrt(second / years)
    return Curve(new_mean, new_std, third / years / new_std**3)
