"""The meta-Gaussian model on plain arrays, with one station, target and lead in each row."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...core.status import without_residue
from ...numerics.arrays import Array, Floats
from ...numerics.distributions import FAMILIES, box_cox, box_cox_inverse
from ...numerics.lmoments import row_lmoments
from ...numerics.ranks import sorted_rows
from ...numerics.return_periods import score_of_variate, variate_of_score
from ...pnqt._transform.array_mapping import sample_scores, sample_values
from .averaged import averaged_flows, averaged_scores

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
