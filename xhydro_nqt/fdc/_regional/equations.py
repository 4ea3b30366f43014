"""One region's regression equations, whose terms are chosen stepwise, on plain arrays."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.special import ndtr, stdtrit

from ...numerics.arrays import Array, Floats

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
    """Fit a regression whose response is censored from above.

    This is Newton's method in Olsen's (1978) parameters, in which the likelihood is concave.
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
    """Regress y on those columns of x that a stepwise search chooses.

    Terms enter at p < 0.05 and leave at p > 0.10: by F-test, or by likelihood ratio if censored.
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


PARAMETERS = ["annual_mean", "annual_std", "lcv", "lskew", "p_flow"]
FORMS = ["linear", "power", "logarithmic"]
LINEAR, POWER, LOGARITHMIC = range(3)
FEWEST_GAUGES = 5
_FEW_GAUGES = 50
_P_FLOW = PARAMETERS.index("p_flow")
FLOW_COLUMNS = [PARAMETERS.index("annual_mean"), PARAMETERS.index("annual_std")]
TINY = 1e-300  # stands for a divisor of 0
_GREATEST_LOG = 200  # of a prediction, so that it stays finite

# Predictions are kept to values that give a curve.
_FLOW_FLOOR_DIVISOR = 10  # of the least value at the gauges
_LEAST_LCV, _MOST_LCV = 0.01, 0.95
_LEAST_LSKEW, _MOST_LSKEW = -0.15, 0.95  # the Weibull needs more than -0.17
_LSKEW_UNDER_TWICE_LCV = 0.99  # values that are not negative need lskew > 2 lcv - 1
_LEAST_P_FLOW = 0.01


class _Candidate(NamedTuple):
    """One parameter's regression in one form."""

    form: int
    regression: Regression
    residuals: Floats
    criterion: float


class Equations(NamedTuple):
    """The regressions of one region, with the range of its gauges' attributes.

    The first axis of the first six fields is the parameter. Terms start with the intercept.
    """

    form: Floats
    coefficient: Floats
    covariance: Floats
    residual_std: Floats
    residual_correlation: Floats
    parameter_min: Floats
    attribute_min: Floats
    attribute_max: Floats
    attribute_mean: Floats
    attribute_std: Floats
    n_stations: Floats

    @classmethod
    def fit(cls, x: Floats, y: Floats, forms: list[int]) -> "Equations":
        """Regress parameters by (station, parameter) on attributes by (station, attribute)."""
        fits = [_best_form(x, column, forms, j == _P_FLOW) for j, column in enumerate(y.T)]
        residuals = np.array([fit.residuals for fit in fits])
        scores = residuals - residuals.mean(axis=1, keepdims=True)
        scores /= np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), TINY)
        correlation = scores @ scores.T
        np.fill_diagonal(correlation, 1.0)
        return cls(
            form=np.array([fit.form for fit in fits], float),
            coefficient=np.array([fit.regression.coefficients for fit in fits]),
            covariance=np.array([fit.regression.covariance for fit in fits]),
            residual_std=np.array([fit.regression.spread for fit in fits]),
            residual_correlation=correlation,
            parameter_min=y.min(axis=0),
            attribute_min=x.min(axis=0),
            attribute_max=x.max(axis=0),
            attribute_mean=x.mean(axis=0),
            attribute_std=x.std(axis=0),
            n_stations=np.array(float(len(x))),
        )

    def with_left_out_errors(self, x: Floats, y: Floats) -> "Equations":
        """Widen the errors to those found by selecting the attributes again without each gauge.

        Among few gauges, some attribute always fits by chance, and the residuals hide that.
        """
        if len(x) > _FEW_GAUGES:
            return self
        spreads, uncensored = self.residual_std.copy(), np.zeros(len(x) - 1, bool)
        for j in range(len(PARAMETERS)):
            if j == _P_FLOW:
                continue
            terms = _terms(x, self.form[j], self.attribute_min)
            response, errors = np.log(y[:, j]) if self.form[j] == POWER else y[:, j], []
            for left_out in np.eye(len(x), dtype=bool):
                found = stepwise(terms[~left_out], response[~left_out], uncensored)
                errors.append(
                    response[left_out] - found.coefficients @ np.r_[1, terms[left_out][0]]
                )
            spreads[j] = max(spreads[j], np.sqrt(np.mean(np.square(errors))))
        return self._replace(residual_std=spreads)

    @property
    def used(self) -> Array:
        """A mask of the attributes that some equation needs."""
        return (self.coefficient[:, 1:] != 0).any(axis=0)

    def predict(self, x: Floats, draws: Floats) -> Floats:
        """Valid parameters by (basin, draw, parameter), from standard normal draws."""
        x = np.where(self.used, x, 1.0)
        values, vectors = np.linalg.eigh(self.residual_correlation)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        draws = (draws[..., None] * root).sum(axis=-2)
        result = np.empty(draws.shape)
        for j, form in enumerate(self.form):
            terms = np.column_stack([np.ones(len(x)), _terms(x, form, self.attribute_min)])
            leverage = np.einsum("bi,ij,bj->b", terms, self.covariance[j], terms)
            freedom = self.n_stations - np.count_nonzero(self.coefficient[j, 1:]) - 1
            errors = stdtrit(freedom, ndtr(draws[..., j])) * (draws[..., j] != 0)
            errors *= np.sqrt(self.residual_std[j] ** 2 + np.maximum(leverage, 0))[:, None]
            value = (terms * self.coefficient[j]).sum(axis=1, keepdims=True) + errors
            result[..., j] = np.exp(np.minimum(value, _GREATEST_LOG)) if form == POWER else value
        return self._within_bounds(result)

    def _within_bounds(self, predicted: Floats) -> Floats:
        values = dict(zip(PARAMETERS, np.moveaxis(predicted, -1, 0), strict=True))
        for j in FLOW_COLUMNS:
            floor = self.parameter_min[j] / _FLOW_FLOOR_DIVISOR
            values[PARAMETERS[j]] = np.maximum(predicted[..., j], floor)
        values |= valid_ratios(values["lcv"], values["lskew"])
        values["p_flow"] = np.clip(values["p_flow"], _LEAST_P_FLOW, 1.0)
        return np.stack([values[name] for name in PARAMETERS], axis=-1)

    def text(self, names: list[str], area: str | None) -> list[str]:
        """The equations as a reader would write them."""
        lines = []
        for j, parameter in enumerate(PARAMETERS):
            right = _right_side(self.form[j], self.coefficient[j], names, self.attribute_min > 0)
            left = f"{parameter} / {area}" if area and j in FLOW_COLUMNS else parameter
            lines.append(f"{left} = {f'min(1, {right})' if j == _P_FLOW else right}")
        return lines


def valid_ratios(lcv: Floats, lskew: Floats) -> dict[str, Floats]:
    """The nearest L-moment ratios that give a curve."""
    lcv = np.clip(lcv, _LEAST_LCV, _MOST_LCV)
    least_lskew = np.maximum(2 * lcv - _LSKEW_UNDER_TWICE_LCV, _LEAST_LSKEW)
    return {"lcv": lcv, "lskew": np.clip(lskew, least_lskew, _MOST_LSKEW)}


def _terms(x: Floats, form: Any, least: Floats) -> Floats:
    """Logarithms of the attributes that are positive at all gauges, unless the form is linear."""
    return x if form == LINEAR else np.where(least > 0, np.log(np.where(x <= 0, least, x)), x)


def _best_form(x: Floats, y: Floats, forms: list[int], capped: bool) -> _Candidate:
    """Choose by the Bayesian information criterion, with all likelihoods in the units of y."""
    censored = (y >= 1) & capped
    found = []
    for form in [form for form in forms if form != POWER or y.min() > 0] or [LOGARITHMIC]:
        terms, response = _terms(x, form, x.min(axis=0)), np.log(y) if form == POWER else y
        fit = stepwise(terms, response, censored)
        jacobian = 2 * response[~censored].sum() if form == POWER else 0.0
        expected = fit.coefficients[0] + terms @ fit.coefficients[1:]
        residuals = response - (
            np.minimum(expected, response.max()) if censored.any() else expected
        )
        criterion = fit.deviance + jacobian + fit.terms * np.log(len(y))
        found.append(_Candidate(form, fit, residuals, criterion))
    return min(found, key=lambda entry: (entry.criterion, entry.form))


def _right_side(form: float, coefficients: Floats, names: list[str], positive: Array) -> str:
    text = f"{np.exp(coefficients[0]) if form == POWER else coefficients[0]:.5g}"
    for name, slope, logged in zip(names, coefficients[1:], positive, strict=True):
        if slope and form == POWER:
            text += f" * {name}^{slope:.5g}" if logged else f" * exp({slope:.5g} * {name})"
        elif slope:
            term = f"ln({name})" if logged and form == LOGARITHMIC else name
            text += f" {'+' if slope > 0 else '-'} {abs(slope):.5g} * {term}"
    return text
