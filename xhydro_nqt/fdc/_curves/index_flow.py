"""The index flow model on plain arrays, with a station in each row.

AF and X' are both cut off at zero, and rescaled to keep their means. Clipping X' would make a
perennial river dry for as long as its distribution is negative.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, gammaincinv, logit, ndtr, ndtri

from ...numerics.arrays import Array, Floats
from ...numerics.distributions import FAMILIES, LEGENDRE, Family
from .._families import Parameters, fit_families
from .product_kernels import LogGrids, product_rows

FINE, COARSE = 2048, 192  # points of the table
_TAIL = 1e-7  # the probability beyond each end of the table
_SMALLEST = 1e-9  # X' or AF, over their means, that the table reaches
_LEAST_VARIATION = 1e-9  # of AF; the formulas divide by it
_NEGLIGIBLE = 1e-12  # a probability that is cut off without moving the mean
_ABOVE_ZERO = 1e-200  # a probability whose quantile is still finite
_ROWS_AT_ONCE = 64
_NODES, _WEIGHTS = LEGENDRE


class ScaledFlows(NamedTuple):
    """The distribution of the scaled flow X' in some rows, with its parameters as columns."""

    family: Family
    parameters: Parameters
    negative: Floats  # the probability that is cut off
    mean: Floats  # of what is left

    @classmethod
    def of(cls, family: Family, parameters: Parameters) -> "ScaledFlows":
        """Cut a distribution off at zero."""
        location, scale, shape = parameters
        negative, u = family.cdf(0.0, *parameters), (_NODES + 1) / 2
        # With p = negative u^4, the quadrature copes with an unbounded lower tail.
        lost = family.quantile(np.maximum(negative, _ABOVE_ZERO) * u**4, *parameters) * 2 * u**3
        lost = negative * (lost * _WEIGHTS).sum(axis=1, keepdims=True)
        standard_mean, _ = family.lmoments(shape)
        kept = location + scale * standard_mean - np.where(negative > _NEGLIGIBLE, lost, 0)
        return cls(family, parameters, negative, mean=kept / (1 - negative))

    def quantile(self, p: Any) -> Floats:
        """The quantile function."""
        level = self.negative + p * (1 - self.negative)
        return np.maximum(self.family.quantile(level, *self.parameters) / self.mean, 0)

    def cdf(self, x: Floats) -> Floats:
        """The distribution function."""
        uncut = self.family.cdf(x * self.mean, *self.parameters)
        return (uncut - self.negative) / (1 - self.negative)


class IndexFlow(NamedTuple):
    """A model's parameters."""

    annual_mean: Floats
    annual_std: Floats
    p_flow: Floats
    distribution: Floats
    location: Floats
    scale: Floats
    shape_parameter: Floats
    annual_skewed: Floats  # 1 where AF is gamma; elsewhere it is normal

    @classmethod
    def from_ratios(
        cls,
        *,
        annual_mean: Floats,
        annual_std: Floats,
        p_flow: Floats,
        distribution: Array,
        lcv: Floats,
        lskew: Floats,
    ) -> "IndexFlow":
        """Fit X', whose mean is 1, in each row's family. AF is normal."""
        fitted = fit_families(distribution, np.ones(len(lcv)), lcv, lskew)
        return cls(
            annual_mean,
            annual_std,
            p_flow,
            distribution.astype(float),
            **fitted._asdict(),
            annual_skewed=np.zeros(len(lcv)),
        )

    @property
    def _variation(self) -> Floats:
        return np.maximum(self.annual_std / self.annual_mean, _LEAST_VARIATION)[:, None]

    @property
    def _skewed(self) -> Array:
        return self.annual_skewed[:, None] == 1

    @property
    def _annual_scale(self) -> Floats:
        """The factor that gives a normal of mean 1, cut off at zero, the mean of AF."""
        v = self._variation
        cut_mean = 1 + v * np.exp(-0.5 / v**2) / np.sqrt(2 * np.pi) / ndtr(1 / v)
        return self.annual_mean[:, None] / np.where(self._skewed, 1, cut_mean)

    def _annual_ratio(self, p: Any) -> Floats:
        negative = ndtr(-1 / self._variation)
        ratio = 1 + self._variation * ndtri(negative + p * (1 - negative))
        if self._skewed.any():
            square = self._variation**2
            ratio = np.where(self._skewed, square * gammaincinv(1 / square, p), ratio)
        return np.maximum(ratio, _SMALLEST)

    def _groups(self) -> Iterator[tuple[Array, ScaledFlows]]:
        for number, family in enumerate(FAMILIES.values()):
            members = np.flatnonzero((self.distribution == number) & (self.scale > 0))
            for start in range(0, len(members), _ROWS_AT_ONCE):
                rows = members[start : start + _ROWS_AT_ONCE]
                columns = Parameters(
                    self.location[rows, None],
                    self.scale[rows, None],
                    self.shape_parameter[rows, None],
                )
                yield rows, ScaledFlows.of(family, columns)

    def _through_table(self, targets: Floats, *, to_flows: bool, points: int = FINE) -> Floats:
        result, ends = np.full(targets.shape, np.nan), np.array([_TAIL, 1 - _TAIL])
        annual = np.log(self._annual_ratio(ends))
        for rows, scaled in self._groups():
            low, high = np.log(np.maximum(scaled.quantile(ends), _SMALLEST)).T
            step = np.maximum(high - low, np.ptp(annual[rows], axis=1)) / (points - 1)
            cdfs = scaled.cdf(np.exp(low[:, None] + step[:, None] * np.arange(points)))
            least, greatest = annual[rows].T.copy()
            grids = LogGrids(low.copy(), step, annual_least=least, annual_greatest=greatest)
            result[rows] = product_rows(
                cdfs,
                grids,
                self._variation[rows, 0],
                self._skewed[rows, 0],
                targets[rows],
                to_flows,
            )
        return result

    def _while_flowing(self, exceedance: Floats) -> Floats:
        """The probability of less, among the flowing days."""
        return np.maximum(1 - exceedance / self.p_flow[:, None], 0)

    def flows(self, exceedance: Floats, points: int = FINE) -> Floats:
        """The duration curve."""
        logits = logit(self._while_flowing(exceedance))
        logs = self._through_table(logits, to_flows=True, points=points)
        return self._annual_scale * np.exp(logs)

    def exceedance(self, flows: Floats) -> Floats:
        """Inverse of `flows`."""
        logits = self._through_table(
            np.log(np.maximum(flows, 0) / self._annual_scale), to_flows=False
        )
        return np.where((flows < 0) & ~np.isnan(logits), 1.0, self.p_flow[:, None] * expit(-logits))

    def annual_flows(self, exceedance: Floats, probability: Floats) -> Floats:
        """The curve of a year whose AF has this probability of not being exceeded."""
        level = self._while_flowing(exceedance)
        result = np.full(level.shape, np.nan)
        for rows, scaled in self._groups():
            result[rows] = np.where(level[rows] == 0, 0.0, scaled.quantile(level[rows]))
        return result * self._annual_scale * self._annual_ratio(probability)
