"""Frequency analysis of annual extremes, on plain arrays: an estimate and its interval."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri

from ...numerics.arrays import Floats, Ints
from ...numerics.distributions import FAMILIES
from ...numerics.imports import slow_import
from ...numerics.matching import DRAWS, Statistics, matching_draws, statistics_of
from ...numerics.predictive import (
    FEWEST_FLOWING,
    HIGH,
    LOW,
    Predictive,
    among_flowing,
    fit_predictive,
    predictive_quantile,
    shape_prior,
)
from .._log_pearson.expected_moments import Ranges, fit_moments
from .._log_pearson.low_outliers import count_low_outliers
from .ties import untied

LOG_PEARSON = "log_pearson3"
_MOST_CORRELATION = 0.7
_DONORS_SHAPE_ERROR = 0.15
_DONORS_FREEDOM = 8  # of Student's t, so that a station unlike its donors keeps its own spread
_HISTORIC_ERROR = 0.15  # of the logarithm of a flood that no gauge measured
# The mean and the deviation of the skew of rivers' logarithms. Without this prior, a short record
# matches skews whose floods are beyond any river.
_LOG_SKEW_PRIORS = {HIGH: (-0.2, 0.6), LOW: (-0.4, 0.9)}
_MOST_PULL = 0.1  # of low outliers on the logarithm of the 100-year flood
# Memory widens the error of a mean by 1 + 2 r / (1 - r), and that of a spread by far less.
_MEMORY_COST = 1.5
# One standard normal error for each draw, in an order that has nothing to do with the draws'.
_ERRORS = np.random.default_rng(0).permutation(ndtri((np.arange(DRAWS) + 0.5) / DRAWS))


class Prior(NamedTuple):
    """What other gauges say of each row's floods; NaN where they say nothing."""

    lcv: Floats
    lcv_error: Floats  # of its logarithm
    shape: Floats


class Sample(NamedTuple):
    """Annual extremes by (row, year), and by row how far they can be trusted."""

    values: Floats
    seen: Floats  # the share of its chance of an extreme that a year was gauged for
    error: Floats  # that all years share, in logarithms
    prior: Prior | None = None
    history: Ranges | None = None  # of the floods in the years beside the gauged ones

    def at(self, rows: Ints) -> "Sample":
        """The sample of some rows."""
        prior = self.prior and Prior(*(values[rows] for values in self.prior))
        history = self.history and Ranges(*(values[rows] for values in self.history))
        return Sample(self.values[rows], self.seen[rows], self.error[rows], prior, history)

    def wanted(self, probabilities: Floats, side: int) -> Floats:
        """The probabilities by (row, probability) that stand for these in partly gauged years.

        If events come independently, a share c of a year stays short of a flow with the whole
        year's probability to the power c.
        """
        seen = self.seen[:, None]
        partial = probabilities**seen if side == HIGH else 1 - (1 - probabilities) ** seen
        return np.where(seen < 1, partial, probabilities)


class Estimate(NamedTuple):
    """Design flows and their intervals by (row, probability); NaN where too few years flow."""

    flow: Floats
    low: Floats
    high: Floats


class _Curves(NamedTuple):
    """Distributions by (row, draw) of the years that flow."""

    family: str
    location: Floats
    scale: Floats
    shape: Floats
    log_sign: int  # 0 for flows; 1 or -1 for their logarithms with that sign

    def quantile(self, probability: Floats) -> Floats:
        """The flow with this probability. It is 0 at the probability 0, which means a dry year."""
        p = 1 - probability if self.log_sign < 0 else probability
        x = FAMILIES[self.family].quantile(p, self.location, self.scale, self.shape)
        flows = np.exp(self.log_sign * x) if self.log_sign else np.maximum(x, 0)
        return np.where(probability == 0, 0.0, flows)


def estimate(
    sample: Sample, side: int, probabilities: Floats, distribution: str, band: float
) -> Estimate:
    """The flows with these probabilities of not being exceeded."""
    if side == HIGH:
        return _estimate(sample, side, probabilities, distribution, band)
    spread = untied(sample.values)
    found = _estimate(
        sample._replace(values=spread.values), side, probabilities, distribution, band
    )
    return Estimate(*map(spread.restored, found))


def _estimate(
    sample: Sample, side: int, probabilities: Floats, distribution: str, band: float
) -> Estimate:
    samples, wanted = sample.values, sample.wanted(probabilities, side)
    count, dry = np.isfinite(samples).sum(axis=1), (samples == 0).sum(axis=1)
    year_weight = independent_share(samples, side)
    factors = np.exp(sample.error[:, None] * _ERRORS) if sample.error.any() else 1.0
    if distribution == "auto":
        fit = fit_predictive(samples, side, year_weight)
        if side == HIGH:
            fit = _informed(fit, sample)
            fit = fit._replace(location=fit.location * factors, scale=fit.scale * factors)
        else:
            fit = fit._replace(location=fit.location - np.log(factors))
        flow, weights, factors = predictive_quantile(fit, wanted), fit.weight, 1.0
        draws = _Curves("gev", fit.location, fit.scale, fit.shape, 0 if side == HIGH else -1)
    else:
        best, draws, weights = _fit_named_family(samples, distribution, year_weight, side)
        flow = best.quantile(among_flowing(wanted, (dry / count)[:, None]))
    weights = np.nan_to_num(weights, nan=1 / DRAWS)
    dry_shares = _dry_share_draws(dry, count, year_weight)
    # Where too few years flow for a curve, their median stands in for it in the interval.
    flowing = np.sort(np.where(samples > 0, samples, np.nan), axis=1)
    typical = np.take_along_axis(flowing, ((count - dry) // 2)[:, None], axis=1)
    low, high = np.empty((2, *flow.shape))
    for j in range(len(probabilities)):
        flows = factors * draws.quantile(among_flowing(wanted[:, j, None], dry_shares))
        flows = np.where(np.isnan(flows), np.nan_to_num(typical), flows)
        low[:, j], high[:, j] = _interval(flows, weights, band)
    return Estimate(flow, np.minimum(low, flow), np.maximum(high, flow))


def independent_share(samples: Floats, side: int) -> Floats:
    """The effective number of independent years over the real one, from their rank correlation."""
    with slow_import:
        from scipy.stats import rankdata

    present = np.isfinite(samples)
    count = present.sum(axis=1)
    # Rounded, so that means which are equal on paper tie in any unit.
    relative = np.round(samples / np.fmax.reduce(abs(samples), axis=1, keepdims=True), 6)
    ranks = rankdata(np.where(np.isfinite(relative), relative, np.inf), axis=1)
    ranks = np.where(present, ranks - (count[:, None] + 1) / 2, 0)
    correlation = np.nan_to_num((ranks[:, 1:] * ranks[:, :-1]).sum(1) / (ranks**2).sum(1))
    if side == HIGH:  # floods seldom remember, so only what exceeds its standard error counts
        correlation -= 1 / np.sqrt(count)
    correlation = np.clip(correlation, 0, _MOST_CORRELATION)
    return 1 / (1 + _MEMORY_COST * correlation / (1 - correlation))


def _informed(fit: Predictive, sample: Sample) -> Predictive:
    """Weigh a fit's curves by how well they suit the donors, and the floods of ungauged years."""
    if sample.prior is None and sample.history is None:
        return fit
    logs = np.log(fit.weight)
    if sample.prior is not None:
        lcv, error, shape = (values[:, None] for values in sample.prior)
        first, second = FAMILIES["gev"].lmoments(fit.shape)
        away = np.log(fit.scale * second / (fit.location + fit.scale * first) / lcv) / error
        suits = -(_DONORS_FREEDOM + 1) / 2 * np.log1p(away**2 / _DONORS_FREEDOM)
        suits -= ((fit.shape - shape) / _DONORS_SHAPE_ERROR) ** 2 / 2 + shape_prior(fit.shape, HIGH)
        logs += np.where(np.isnan(lcv), 0, np.nan_to_num(suits, nan=-np.inf))
    for lower, upper, count in zip(*(x.T for x in sample.history or ()), strict=True):
        rows, margin = count > 0, np.exp(_HISTORIC_ERROR * (lower == upper))
        curves = (fit.location[rows], fit.scale[rows], fit.shape[rows])
        ends = np.where(lower > 0, lower / margin, -np.inf), np.minimum(upper * margin, 1e300)
        below, within = (
            FAMILIES["gev"].cdf(np.maximum(x[rows, None], -1e300), *curves) for x in ends
        )
        logs[rows] += count[rows, None] * np.log(np.maximum(within - below, 1e-12))
    weight = np.exp(logs - logs.max(axis=1, keepdims=True))
    return fit._replace(weight=weight / weight.sum(axis=1, keepdims=True))


def _fit_named_family(
    samples: Floats, distribution: str, year_weight: Floats, side: int
) -> tuple[_Curves, _Curves, Floats]:
    """The named family's best curve, and the curves drawn for its interval, with their weights."""
    logs = distribution == LOG_PEARSON
    family, count = "pe3" if logs else distribution, (samples > 0).sum(axis=1)
    flowing = np.sort(np.where(samples > 0, samples, np.nan), axis=1)
    found = statistics_of(np.log(flowing) if logs else flowing, ordinary=logs)
    found.spread[count < FEWEST_FLOWING] = np.nan
    if logs and side == HIGH:
        found = _without_low_outliers(np.log(flowing), found)
    best = found if logs else FAMILIES[family].fit(*found)
    draws = matching_draws(family, found, count * year_weight, ordinary=logs)
    weights = np.ones(draws.shape.shape)
    if logs:
        usual, deviation = _LOG_SKEW_PRIORS[side]
        weights = np.exp(-0.5 * ((draws.shape - usual) / deviation) ** 2) * draws.width
    location, scale, shape = (values[:, None] for values in best)
    return (
        _Curves(family, location, scale, shape, int(logs)),
        _Curves(family, draws.location, draws.scale, draws.shape, int(logs)),
        weights / weights.sum(axis=1, keepdims=True),
    )


def _without_low_outliers(logs: Floats, moments: Statistics) -> Statistics:
    """The moments of sorted logarithms, with low outliers censored where they bend the floods."""
    least = np.take_along_axis(logs, count_low_outliers(logs)[:, None], axis=1)
    censored = fit_moments(np.where(logs < least, -np.inf, logs), np.maximum(logs, least))
    pull = FAMILIES["pe3"].quantile(0.99, *moments) - FAMILIES["pe3"].quantile(0.99, *censored)
    return Statistics(
        *np.where((abs(pull) > _MOST_PULL) & (logs[:, 0] < least[:, 0]), censored, moments)
    )


def _dry_share_draws(dry: Floats, count: Floats, year_weight: Floats) -> Floats:
    """Shares of dry years by (row, draw), from Jeffreys's posterior; 0 if no year was dry."""
    shares, some = np.zeros((len(dry), DRAWS)), dry > 0
    levels = (np.arange(DRAWS // 10) + 0.5) / (DRAWS // 10)
    zeros, others = ((x * year_weight)[some, None] + 0.5 for x in (dry, count - dry))
    shares[some] = np.tile(betaincinv(zeros, others, levels), 10)
    return shares


def _interval(flows: Floats, weights: Floats, band: float) -> Floats:
    """The central share `band` of weighted draws, as (low, high) by row."""
    order = np.argsort(flows, axis=1)
    flows, weights = (np.take_along_axis(x, order, axis=1) for x in (flows, weights))
    middles = weights.cumsum(axis=1) - weights / 2
    ends = [(1 - band) / 2, (1 + band) / 2]
    return np.array([np.interp(ends, *row) for row in zip(middles, flows, strict=True)]).T
