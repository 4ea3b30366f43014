"""Stepwise linear regression, also for a response that is censored from above."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..numerics.arrays import Array, Floats

_ENTER, _LEAVE = 0.05, 0.10
_LEAST_NEW_VARIANCE = 1e-8  # of a candidate, after regression on the terms already in
_ROUNDING = 1e-12  # a candidate whose range is under this share of its size is constant
_LEAST_SQUARES_SHARE, _LEAST_SQUARES = 1e-20, 1e-300  # of the residuals, over y's and outright
_LEAST_PVALUE, _LOG_UNDERFLOW = 1e-290, -700  # smaller ones are ranked by their gain instead

# Newton's method for a censored response
_MOST_STEPS = 40
_LEAST_START_SPREAD = 1e-6
_RIDGE = 1e-12  # keeps the curvature invertible
_LEAST_GAIN, _LEAST_STEP = 1e-9, 1e-12


class Regression(NamedTuple):
    """A fit on all candidates; those left out have the coefficient 0. The intercept comes first."""

    coefficients: Floats
    covariance: Floats
    spread: float
    terms: int
    deviance: float  # minus twice the log-likelihood


def _least_squares(x: Floats, y: Floats, _: Array) -> Regression:
    inverse = np.linalg.inv(x.T @ x)
    coefficients = inverse @ (y @ x)
    # The floor stops an exact fit from chasing rounding errors.
    squares = max(
        ((y - x @ coefficients) ** 2).sum(), _LEAST_SQUARES_SHARE * (y @ y), _LEAST_SQUARES
    )
    variance = squares / (len(y) - x.shape[1])
    deviance = len(y) * (np.log(squares / len(y)) + 1)
    return Regression(
        coefficients=coefficients,
        covariance=variance * inverse,
        spread=np.sqrt(variance),
        terms=x.shape[1],
        deviance=deviance,
    )


def _tobit(x: Floats, y: Floats, censored: Array) -> Regression:
    """Newton's method in Olsen's (1978) parameters, in which the likelihood is concave.

    A point holds the coefficients over the spread, and last 1 over the spread.
    """
    plain = _least_squares(x, y, censored)
    point = np.append(plain.coefficients, 1.0) / max(plain.spread, _LEAST_START_SPREAD)
    design, seen = np.column_stack([x, -y]), (~censored).sum()

    def deviance(point: Floats) -> float:
        index = design @ point
        exact = (index[~censored] ** 2).sum() - 2 * seen * np.log(point[-1])
        return exact - 2 * special.log_ndtr(index[censored]).sum() if point[-1] > 0 else np.inf

    least = deviance(point)
    for _ in range(_MOST_STEPS):
        index = design @ point
        mills = np.exp(-(index**2) / 2 - special.log_ndtr(index)) / np.sqrt(2 * np.pi)
        slope = np.where(censored, mills, -index) @ design
        curvature = (design.T * np.where(censored, mills * (index + mills), 1.0)) @ design
        slope[-1] += seen / point[-1]
        curvature[-1, -1] += seen / point[-1] ** 2
        inverse = np.linalg.inv(curvature + _RIDGE * np.eye(len(point)))
        step = inverse @ slope
        if not step @ slope > _LEAST_GAIN:
            break
        while (value := deviance(point + step)) > least and abs(step).max() > _LEAST_STEP:
            step /= 2
        point, least = point + step, value
    coefficients = point[:-1] / point[-1]
    jacobian = np.column_stack([np.eye(x.shape[1]), -coefficients]) / point[-1]
    return Regression(
        coefficients=coefficients,
        covariance=jacobian @ inverse @ jacobian.T,
        spread=1 / point[-1],
        terms=x.shape[1],
        deviance=least,
    )


def _select(pvalue: Callable[[list[int], int], float], candidates: int, most: int) -> list[int]:
    chosen: list[int] = []
    for _ in range(4 * candidates):
        outside = {j: pvalue(chosen, j) for j in range(candidates) if j not in chosen}
        if len(chosen) >= most or not min(outside.values(), default=1) < np.log(_ENTER):
            break
        chosen.append(min(outside, key=outside.__getitem__))
        inside = {j: pvalue([i for i in chosen if i != j], j) for j in chosen}
        if max(inside.values()) > np.log(_LEAVE):
            chosen.remove(max(inside, key=inside.__getitem__))
    return chosen


def stepwise(x: Floats, y: Floats, censored: Array) -> Regression:
    """Terms enter at p < 0.05 and leave at p > 0.10: by F-test, or by likelihood ratio if censored.

    Constant and collinear candidates never enter. At most half of the observations go to terms, or
    a quarter of the uncensored ones.
    """
    n, candidates = x.shape
    if censored.all():
        return Regression(
            coefficients=np.r_[y.max(), np.zeros(candidates)],
            covariance=np.zeros((candidates + 1, candidates + 1)),
            spread=0,
            terms=1,
            deviance=0,
        )
    centre, varies = x.mean(axis=0), np.ptp(x, axis=0) > _ROUNDING * abs(x).max(axis=0)
    scale = np.where(varies, x.std(axis=0), np.inf)
    design = np.column_stack([np.ones(n), (x - centre) / scale])
    fit = _tobit if censored.any() else _least_squares
    fits: dict[tuple[int, ...], Regression | None] = {}

    def fitted(chosen: list[int]) -> Regression | None:
        key = tuple(sorted(chosen))
        if key not in fits:
            columns = design[:, [0, *(j + 1 for j in key)]]
            independent = np.linalg.eigvalsh(columns.T @ columns)[0] > _LEAST_NEW_VARIANCE * n
            fits[key] = fit(columns, y, censored) if independent else None
        return fits[key]

    def log_pvalue(others: list[int], j: int) -> float:
        without, including = fitted(others), fitted([*others, j])
        if without is None or including is None:
            return 0.0
        gain = max(0.0, without.deviance - including.deviance)
        if censored.any():
            return np.log(2) + special.log_ndtr(-np.sqrt(gain))
        pvalue = special.betainc((n - including.terms) / 2, 0.5, np.exp(-gain / n))
        return np.log(pvalue) if pvalue > _LEAST_PVALUE else _LOG_UNDERFLOW - gain

    most = (~censored).sum() // 4 if censored.any() else (n - 1) // 2
    chosen = sorted(_select(log_pvalue, candidates, most))
    best = fitted(chosen)
    assert best is not None
    back = np.diag(np.r_[1, 1 / scale])  # from standardized terms to the candidates' own units
    back[0, 1:] = -centre / scale
    back = back[:, [0, *(j + 1 for j in chosen)]]
    return best._replace(
        coefficients=back @ best.coefficients, covariance=back @ best.covariance @ back.T
    )
