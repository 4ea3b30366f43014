"""The meta-Gaussian model on plain arrays, with one station, target and lead in each row.

The marginal "auto" is the average of all the GEVs that could have given the floods' square roots.
A season's floods are far more skewed than annual ones, above all in a dry season. Their roots are
not, so one prior on the shape serves all seasons. Stored models rebuild the draws from their
floods, so a change to that average or to `matching` needs a new format.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.status import without_residue
from ...numerics.arrays import Array, Floats
from ...numerics.distributions import FAMILIES, box_cox, box_cox_inverse
from ...numerics.lmoments import row_lmoments
from ...numerics.matching import matching_draws, statistics_of
from ...numerics.predictive import HIGH, Predictive, predictive_cdf, predictive_quantile
from ...numerics.ranks import sorted_rows
from ...numerics.return_periods import score_of_variate, variate_of_score
from ...pnqt._transform.array_mapping import sample_scores, sample_values

GUMBEL, GEV, EMPIRICAL, AUTO = range(4)
MARGINAL_CODES = {"gumbel": GUMBEL, "gev": GEV, "empirical": EMPIRICAL, "auto": AUTO}
# A regression on decades of data says nothing of rarer conditions than this score's.
_FARTHEST_SCORE = 3.0


class Marginal(NamedTuple):
    """The unconditional distribution of the season's flood."""

    code: Floats
    location: Floats
    scale: Floats
    shape: Floats
    floods: Floats

    @classmethod
    def fitted(cls, code: Floats, floods: Floats) -> "Marginal":
        """Fit by L-moments. For reference, an empirical marginal gets Gumbel's, and auto a GEV."""
        return cls.fitted_to_sorted(code, sorted_rows(floods)[0])._replace(floods=floods)

    @classmethod
    def fitted_to_sorted(cls, code: Floats, floods: Floats) -> "Marginal":
        """`fitted`, for rows that are sorted with their gaps last."""
        moments = row_lmoments(floods)
        l1, l2, lskew = moments.l1, moments.l2, moments.lskew
        fits = [FAMILIES["gev"].fit(l1, l2, lskew), FAMILIES["gumbel"].fit(l1, l2, 0 * l2)]
        location, scale, shape = np.where(np.isin(code, (GEV, AUTO)), *fits)
        return cls(code=code, location=location, scale=scale, shape=shape, floods=floods)

    @property
    def _floor(self) -> Floats:
        return np.where((self.floods < 0).any(axis=1), -np.inf, 0.0)[:, None]

    def _rows_of(self, code: int) -> Array:
        return (self.code == code) & (self.scale > 0)

    def flows(self, scores: Floats) -> Floats:
        """The flows whose probabilities have these normal scores, which rows may share."""
        reduced = box_cox(variate_of_score(scores), self.shape[:, None])
        scores = np.broadcast_to(scores, reduced.shape)
        flows = np.maximum(self.location[:, None] + self.scale[:, None] * reduced, self._floor)
        if (rows := self._rows_of(EMPIRICAL)).any():
            flows[rows] = sample_values(self.floods[rows], scores[rows])
        if (rows := self._rows_of(AUTO)).any():
            flows[rows] = averaged_flows(self.floods[rows], scores[rows])
        return flows

    def scores(self, flows: Floats) -> Floats:
        """Inverse of `flows`, infinite beyond the distribution's bounds."""
        reduced = (flows - self.location[:, None]) / self.scale[:, None]
        scores = score_of_variate(box_cox_inverse(reduced, self.shape[:, None]))
        if (rows := self._rows_of(EMPIRICAL)).any():
            scores[rows] = sample_scores(self.floods[rows], flows[rows])
        if (rows := self._rows_of(AUTO)).any():
            scores[rows] = averaged_scores(self.floods[rows], flows[rows])
        return np.where((flows < self._floor) & ~np.isnan(scores), -np.inf, scores)


def antecedent_scores(antecedents: Floats, floods: Floats, values: Floats) -> Floats:
    """The scores of new antecedent values among those that the correlation was fitted to."""
    sample = np.where(np.isnan(floods), np.nan, antecedents)
    count = np.isfinite(sample).sum(axis=1, keepdims=True)
    limit = np.maximum(_FARTHEST_SCORE, ndtri(count / (count + 1)))
    # Only beside the sample can the mean of a dry month be told from a small flow.
    cleared = without_residue(np.hstack([sample, values]))[:, sample.shape[1] :]
    values = np.where((sample == 0).any(axis=1, keepdims=True), cleared, values)
    return np.clip(sample_scores(sample, values), -limit, limit)


def conditional(rho: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """Mean and standard deviation of the flood's score, given the antecedent's."""
    return rho[:, None] * scores, np.sqrt(1 - rho[:, None] ** 2)


_PRIOR_SHAPE, _PRIOR_DEVIATION = 0.05, 0.22
_SCORE_RANGE = (-7.0, 8.0)  # beyond it, probabilities round to 0 and 1
# A `Predictive` is cut off at zero. Roots are raised by so many means, to keep its lower tail.
_LIFT = 100.0
_ROWS_AT_ONCE = 128  # each has thousands of parameters


class _Roots(NamedTuple):
    """The distribution of the floods' square roots, after adding `lift` to them.

    `lift` and the `least` root seen are by (row, 1).
    """

    predictive: Predictive
    lift: Floats
    least: Floats


def averaged_flows(floods: Floats, scores: Floats) -> Floats:
    """The flows with these normal scores, by (row, value). Zero only where a season was dry."""
    return _in_batches(_flows, floods, scores)


def averaged_scores(floods: Floats, flows: Floats) -> Floats:
    """Inverse of `averaged_flows`."""
    return _in_batches(_scores, floods, flows)


def _in_batches(
    function: Callable[[_Roots, Floats], Floats], floods: Floats, values: Floats
) -> Floats:
    batches = [slice(row, row + _ROWS_AT_ONCE) for row in range(0, len(floods), _ROWS_AT_ONCE)]
    return np.concatenate([function(_fitted(floods[rows]), values[rows]) for rows in batches])


def _fitted(floods: Floats) -> _Roots:
    roots = np.sort(np.sqrt(np.where(floods > 0, floods, np.nan)), axis=1)
    flowing, found = (floods > 0).sum(axis=1), statistics_of(roots)
    draws = matching_draws("gev", found, flowing.astype(float))
    weight = np.exp(-0.5 * ((draws.shape - _PRIOR_SHAPE) / _PRIOR_DEVIATION) ** 2) * draws.width
    lift = _LIFT * found.mean[:, None]
    predictive = Predictive(
        location=draws.location + lift,
        scale=draws.scale,
        shape=draws.shape,
        weight=weight / weight.sum(axis=1, keepdims=True),
        zero_share=1 - flowing / np.isfinite(floods).sum(axis=1),
        side=HIGH,
    )
    return _Roots(predictive, lift, least=roots[:, :1])


def _flows(fit: _Roots, scores: Floats) -> Floats:
    probability = ndtr(scores.clip(*_SCORE_RANGE))
    ratio = (predictive_quantile(fit.predictive, probability) - fit.lift) / fit.least
    # Below the least flood, the square goes on as an exponential, which never reaches zero.
    flows = fit.least**2 * np.where(ratio < 1, np.exp(2 * (ratio - 1)), ratio**2)
    return np.where(probability <= fit.predictive.zero_share[:, None], 0.0, flows)


def _scores(fit: _Roots, flows: Floats) -> Floats:
    ratio = np.sqrt(np.maximum(flows, 0)) / fit.least
    roots = fit.least * np.where(ratio < 1, 1 + np.log(ratio), ratio)
    return np.asarray(
        ndtri(predictive_cdf(fit.predictive, np.maximum(roots + fit.lift, 0)).clip(0, 1))
    )
