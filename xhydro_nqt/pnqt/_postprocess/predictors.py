"""What the observed score, and the size of its error, are regressed on. Arrays are by (term, step).

Each term has a penalty, which pulls a short record toward a single correlation of scores. It is in
years' worth of data.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._jit.decorators import inlined, kernel, leaf, summation
from ...numerics.arrays import Floats, Ints

TERMS = {
    "constant": 0.0,
    **{f"{wave} {k}": 0.8 * k**3 for k in (1, 2, 3) for wave in ("cos", "sin")},
    "score": 0.0,
    "high score": 0.8,
    "low score": 0.8,
    **dict.fromkeys(("score x cos 1", "score x sin 1", "score x cos 2", "score x sin 2"), 3.0),
    "step before": 0.08,
    "two steps before": 0.08,
    "rise": 0.08,
    "mean of 7 steps": 0.08,
    "mean of 30 steps": 0.8,
    "mean of 120 steps": 0.8,
}
# So many of the first terms make a climatology, and a fit that does not know the model's past.
OF_SEASONS, OF_TODAY = 7, 14
SCORE, _HIGH, _BEFORE, _RISE = 7, 8, 14, 16
LEAD_TERMS = {
    "constant": 0.0,
    "prediction": 0.0,
    "last error": 0.0,
    **dict.fromkeys(
        (
            *("change of prediction", "change of error", "observed change", "observed rise"),
            *("mean of 10 errors", "mean of 60 errors", "high observation", "error x prediction"),
            *("error x change", "step before", "two steps before", "rise", "score"),
        ),
        0.03,
    ),
}
SPREAD_TERMS = (
    *("constant", "prediction", "high prediction", "low prediction", "high score", "rise"),
    *("cos 1", "sin 1", "cos 2", "sin 2"),
)
LEAD_SPREAD_TERMS = (*SPREAD_TERMS, "last error", "change of prediction", "observed change")
LEAST_SPREAD = 0.4  # of the mean error
# A few years show neither all of a river's droughts nor all of a model's errors. With one year,
# bands widen by this share, and by more in a drought.
_SHORT_RECORD = 0.5
_MEAN_STEPS, _ERROR_STEPS = (7.0, 30.0, 120.0), (10.0, 60.0)
_USUAL_MEANS = (0.9, 0.7, 0.4)  # over today's score, where no earlier ones are known
_LONGEST_GAP = 7  # steps, after which the means start anew
_HIGH_SCORE, _LOW_SCORE = 1.3, -1.0


def seasonal_waves(months: Ints, days: Ints) -> Floats:
    """Three harmonics of the year, by (wave, date)."""
    angle = 2 * np.pi * (months % 12 + (days - 0.5) / 30.5) / 12
    return np.array([wave(k * angle) for k in (1, 2, 3) for wave in (np.cos, np.sin)])


# The scores of the two steps before, their three running means, and the steps since a value.
_Past = tuple[float, float, float, float, float, int]
_NO_PAST = (0.0, 0.0, 0.0, 0.0, 0.0, _LONGEST_GAP + 1)


@leaf
def _step(past: _Past, z: float, waves: Floats, t: int) -> tuple[Any, _Past]:
    """The `TERMS` of one score, and the past of the next. That enters as departures from it."""
    before, earlier, week, month, season, since = past
    if since > _LONGEST_GAP:
        before = earlier = z
        week, month, season = z * _USUAL_MEANS[0], z * _USUAL_MEANS[1], z * _USUAL_MEANS[2]
    week += (z - week) * (1 / _MEAN_STEPS[0])
    month += (z - month) * (1 / _MEAN_STEPS[1])
    season += (z - season) * (1 / _MEAN_STEPS[2])
    c1, s1, c2, s2 = waves[0, t], waves[1, t], waves[2, t], waves[3, t]
    of_seasons = (1.0, c1, s1, c2, s2, waves[4, t], waves[5, t])
    of_today = (
        z,
        max(z - _HIGH_SCORE, 0.0),
        max(_LOW_SCORE - z, 0.0),
        z * c1,
        z * s1,
        z * c2,
        z * s2,
    )
    of_past = (before - z, earlier - z, max(z - before, 0.0), week - z, month - z, season - z)
    if z == z:
        return of_seasons + of_today + of_past, (z, before, week, month, season, 0)
    return of_seasons + of_today + of_past, (past[0], past[1], past[2], past[3], past[4], since + 1)


@inlined
def _spread_terms(prediction: float, high: float, rise: float, waves: Any) -> Any:
    of_level = (1.0, prediction, max(prediction - 1, 0.0), max(-0.5 - prediction, 0.0))
    return of_level + (high, rise) + waves  # noqa: RUF005 (numba cannot unpack into a tuple)


@inlined
def widened(spread: float, prediction: float, years: float) -> float:
    """A fitted spread, with its floor and its allowance for a short record."""
    dryness = min(max(-prediction, 0.0), 1.5)
    return max(spread, LEAST_SPREAD) * (1 + _SHORT_RECORD / years * (1 + 1.6 * dryness))


# These two are written out, because a loop over a tuple is not unrolled, and takes thrice as long.
@leaf
def _dot_ten(w: Floats, k: int, x: Any) -> float:
    first = w[k] * x[0] + w[k + 1] * x[1] + w[k + 2] * x[2] + w[k + 3] * x[3] + w[k + 4] * x[4]
    return first + (
        w[k + 5] * x[5] + w[k + 6] * x[6] + w[k + 7] * x[7] + w[k + 8] * x[8] + w[k + 9] * x[9]
    )


@leaf
def _put_ten(rows: Floats, k: int, column: int, x: Any) -> None:
    t = np.uint64(column)
    rows[k, t], rows[k + 1, t], rows[k + 2, t], rows[k + 3, t], rows[k + 4, t] = x[:5]
    rows[k + 5, t], rows[k + 6, t], rows[k + 7, t], rows[k + 8, t], rows[k + 9, t] = x[5:]


@kernel
def fill_terms(scores: Floats, waves: Floats, columns: Ints, terms: Floats) -> None:
    """Put the `TERMS` of each step in its column, unless that is -1."""
    past = _NO_PAST
    for t in range(len(scores)):
        found, past = _step(past, scores[t], waves, t)
        if columns[t] >= 0:
            _put_ten(terms, 0, columns[t], found[:10])
            _put_ten(terms, 10, columns[t], found[10:])


@kernel
def fill_spread_terms(predictions: Floats, terms: Floats, found: Floats) -> None:
    """Fill in the `SPREAD_TERMS` of predicted scores, and of the `TERMS` behind them."""
    for t in range(len(predictions)):
        waves = terms[1, t], terms[2, t], terms[3, t], terms[4, t]
        own = _spread_terms(predictions[t], terms[_HIGH, t], terms[_RISE, t], waves)
        _put_ten(found, 0, t, own)


@kernel
def predict(
    scores: Floats, waves: Floats, weight: Floats, spread_weight: Floats, years: float
) -> tuple[Floats, Floats]:
    """The predicted scores and their spreads. It holds no terms, which would not fit the cache."""
    predictions, spreads, past = np.empty(len(scores)), np.empty(len(scores)), _NO_PAST
    for t in range(len(scores)):
        terms, past = _step(past, scores[t], waves, t)
        prediction = _dot_ten(weight, 0, terms[:10]) + _dot_ten(weight, 10, terms[10:])
        own = _spread_terms(prediction, terms[_HIGH], terms[_RISE], terms[1:5])
        spread = _dot_ten(spread_weight, 0, own)
        predictions[t], spreads[t] = prediction, widened(spread, prediction, years)
    return predictions, spreads


class Errors(NamedTuple):
    """What was known of the errors after each step. All is NaN at a step without an observation."""

    observed: Floats
    error: Floats
    observed_change: Floats
    error_change: Floats
    means: Floats  # by (one of `_ERROR_STEPS`, step)

    @classmethod
    def of(cls, observed: Floats, prediction: Floats) -> "Errors":
        """The errors of predicted scores. A change is 0 after a gap."""
        error = observed - prediction
        changes = (np.nan_to_num(np.diff(x, prepend=np.nan)) for x in (observed, error))
        means = np.array([_running_mean(error, steps) for steps in _ERROR_STEPS])
        return cls(observed, error, next(changes), next(changes), means)


@leaf
def _lead_terms(errors: Errors, predictions: Floats, terms: Floats, t: int, known: int) -> Any:
    """The `LEAD_TERMS` of a step, from the last one that was then `known`."""
    now, error, change = predictions[t], errors.error[known], errors.observed_change[known]
    moved, high = predictions[known] - now, max(errors.observed[known] - 1, 0.0)
    of_errors = (1.0, now, error, moved, errors.error_change[known], change, max(change, 0.0))
    of_means = (
        errors.means[0, known],
        errors.means[1, known],
        high,
        error * now,
        error * abs(moved),
    )
    of_model = (terms[_BEFORE, t], terms[_BEFORE + 1, t], terms[_RISE, t], terms[SCORE, t] - now)
    return of_errors + of_means + of_model


@leaf
def _lead_spread_terms(centre: float, lead_terms: Any, terms: Floats, t: int) -> Any:
    waves = terms[1, t], terms[2, t], terms[3, t], terms[4, t]
    of_errors = abs(lead_terms[2]), abs(lead_terms[3]), abs(lead_terms[5])
    return _spread_terms(centre, terms[_HIGH, t], terms[_RISE, t], waves) + of_errors


@kernel
def fill_lead_terms(
    errors: Errors,
    predictions: Floats,
    terms: Floats,
    at: Ints,
    age: int,
    weight: Floats,
    found: Floats,
) -> None:
    """Fill in the `LEAD_TERMS` of some steps; or, given their `weight`, the `LEAD_SPREAD_TERMS`."""
    for i, t in enumerate(at):
        own, centre = _lead_terms(errors, predictions, terms, t, t - age), 0.0
        for k, term in enumerate(own):
            if len(weight):
                centre += weight[k] * term
            else:
                found[k, i] = term
        if len(weight):
            for k, term in enumerate(_lead_spread_terms(centre, own, terms, t)):
                found[k, i] = term


@summation
def update(
    errors: Errors,
    terms: Floats,
    lead: int,
    stage_of_age: Ints,
    weights: Floats,
    spread_weights: Floats,
    years: float,
    base: tuple[Floats, Floats],
) -> tuple[Floats, Floats, Ints]:
    """Update `base` predictions and spreads by the last observation that is `lead` steps old.

    A step's stage is the row of the weights that it has used, from 1, or 0 for none.
    """
    centres, spreads, stages = base[0].copy(), base[1].copy(), np.zeros(len(base[0]), np.int64)
    known = -len(stage_of_age)
    for t in range(lead, len(centres)):
        known = known if np.isnan(errors.error[t - lead]) else t - lead
        if t - known < len(stage_of_age) and stage_of_age[t - known]:
            stage = stages[t] = stage_of_age[t - known]
            own, centre, spread = _lead_terms(errors, base[0], terms, t, known), 0.0, 0.0
            for k, term in enumerate(own):
                centre += weights[stage - 1, k] * term
            of_spread = _lead_spread_terms(centre, own, terms, t)
            for k, term in enumerate(of_spread):
                spread += spread_weights[stage - 1, k] * term
            centres[t], spreads[t] = centre, widened(spread, centre, years)
    return centres, spreads, stages


@kernel
def _running_mean(errors: Floats, steps: float) -> Floats:
    """An exponential mean, in which a gap counts as no error."""
    means, mean = np.empty(len(errors)), 0.0
    for t in range(len(errors)):
        mean += ((errors[t] if errors[t] == errors[t] else 0.0) - mean) / steps
        means[t] = mean
    return means
