"""One station's whole fit: every step, the choice among them, rainfall and the surface lag."""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...core.status import MERGED, OK, TOO_SHORT
from ...core.time.grid import extent
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import autocorrelations
from .._simulation.rainfall_kernels import HARMONICS, RainfallCycles, daily_cycle, fit_rainfall
from .._simulation.routing_kernels import DEEP, MONTHLY, SUBSURFACE, SURFACE, daily_moments
from .pulse_kernels import Rule, Rules
from .search_kernels import (
    Deep,
    Estimate,
    Estimates,
    SearchFreedom,
    SearchStart,
    empty_estimates,
    fit_reservoirs,
    no_estimate,
    step_means,
    store,
    variance_of,
)

_LAG_BISECTIONS = 24
_MOST_PULSES_IN_AN_EVENT = 7.0
_LAG_0, _LAG_1, _LAGS_0_AND_1 = np.array([0]), np.array([1]), np.array([0, 1])


class FitOptions(NamedTuple):
    """The options of a fit, which are the same for every station."""

    start: SearchStart
    steps: Ints
    shortest_step: bool  # keep the first that fits cleanly, instead of the paper's choice
    every_step: bool  # go on after that one, only to report the others
    cycle_day: Ints  # of each cell
    year_days: int
    by_likelihood: bool
    surface_lag: bool
    min_coverage: float


class DeepsByRow(NamedTuple):
    """A `Deep` for each row, and the `SearchFreedom` to move it."""

    share: Floats
    lag: Floats
    greatest_share: Floats


class StationFits(NamedTuple):
    """Each row's fits at all steps, and the rainfall and surface lag of its chosen step."""

    by_step: Estimates
    chosen: Ints  # the place of the best step
    rainfall: RainfallCycles
    rainfall_autocorrelation: Floats
    surface_lag: Floats


@kernel
def _is_better(estimate: Estimate, best: Estimate, shortest_step: bool) -> bool:
    """Whether the fit at a later step beats the best so far.

    A clean fit beats a doubtful one. Then the shorter step wins, or the paper's choice: the greater
    variance of the surface flow, whether or not reservoirs have merged.
    """
    accepted = OK if shortest_step else MERGED
    is_clean = estimate.status in (OK, accepted)
    if is_clean != (best.status in (OK, accepted)):
        return is_clean
    if np.isnan(best.surface_variance):
        return np.isfinite(estimate.surface_variance)
    return not shortest_step and estimate.surface_variance > best.surface_variance


@kernel
def _pulses_in_an_event(
    estimate: Estimate, rainfall: RainfallCycles, variance: float, days: int
) -> float:
    """The factor on the depth of events, and under their rate, that gives the flows' variance.

    A storm makes pulses on several days in a row. Drawn apart, they would make floods too small.
    """
    rate = daily_cycle(rainfall.rate_amplitude, rainfall.rate_phase, 0.0, days)
    depth = daily_cycle(rainfall.depth_amplitude, rainfall.depth_phase, 0.0, days)
    apart = daily_moments(estimate.c, estimate.k, rate, depth, _LAG_0).autocovariance[0]
    for day in range(days):
        rate[day], depth[day] = rate[day] / 2, depth[day] * 2
    in_pairs = daily_moments(estimate.c, estimate.k, rate, depth, _LAG_0).autocovariance[0]
    factor = 1 + (variance - apart) / (in_pairs - apart)
    return float(min(factor, _MOST_PULSES_IN_AN_EVENT)) if factor > 1 else 1.0


@kernel
def _surface_lag(
    estimate: Estimate, rainfall: RainfallCycles, flows: Floats, step: int, days: int
) -> float:
    """The k0, up to the step or k1, that gives the daily model the record's lag-1 correlation."""
    k = estimate.k.copy()
    rate = daily_cycle(rainfall.rate_amplitude, rainfall.rate_phase, 0.0, days)
    depth = daily_cycle(rainfall.depth_amplitude, rainfall.depth_phase, 0.0, days)
    observed = autocorrelations(flows, _LAG_1)[0]
    low, high = 0.0, max(k[SUBSURFACE], step)
    for _ in range(_LAG_BISECTIONS):
        k[SURFACE] = (low + high) / 2
        moments = daily_moments(estimate.c, k, rate, depth, _LAGS_0_AND_1)
        variance, covariance = moments.autocovariance
        if covariance < observed * variance:
            low = k[SURFACE]
        else:
            high = k[SURFACE]
    return low


@kernel
def _start_at(estimate: Estimate) -> SearchStart:
    """A start at this estimate, from which the search at another step has least far to go."""
    c, k, rest = estimate.c, estimate.k, 1 - estimate.c[DEEP]
    return SearchStart(
        c1=c[SUBSURFACE] / rest, k1=k[SUBSURFACE], c2=c[MONTHLY] / rest, k2=k[MONTHLY]
    )


@kernel
def _fit_station(
    cells: Floats,
    rule: Rule,
    deep: Deep,
    freedom: SearchFreedom,
    options: FitOptions,
    fits: StationFits,
    row: int,
) -> None:
    """Fit one record, and fill its row of `fits`."""
    first, last = extent(cells)
    flows = cells[first:last]
    best, best_means, best_pulses = no_estimate(TOO_SHORT), flows, flows
    start = options.start
    for trial, step in enumerate(options.steps):
        means = step_means(flows, step, options.min_coverage)
        estimate, pulses = fit_reservoirs(means, float(step), rule, start, deep, freedom)
        store(fits.by_step, row, trial, estimate)
        if trial == 0 or _is_better(estimate, best, options.shortest_step):
            fits.chosen[row] = trial
            best, best_means, best_pulses = estimate, means, pulses
        if options.shortest_step and best.status == OK:
            if not options.every_step:
                break
            start = _start_at(estimate if estimate.status == OK else best)
    if np.isnan(best.c[SURFACE]):
        return

    step, days = options.steps[fits.chosen[row]], options.year_days
    rainfall = fit_rainfall(
        best_pulses, best_means, options.cycle_day[first:], step, days, options.by_likelihood
    )
    joined = 1.0
    if options.shortest_step and step == 1 and not options.by_likelihood:
        joined = _pulses_in_an_event(best, rainfall, variance_of(flows), days)
    for i in range(HARMONICS):
        fits.rainfall.rate_amplitude[row, i] = rainfall.rate_amplitude[i] / joined
        fits.rainfall.rate_phase[row, i] = rainfall.rate_phase[i]
        fits.rainfall.depth_amplitude[row, i] = rainfall.depth_amplitude[i] * joined
        fits.rainfall.depth_phase[row, i] = rainfall.depth_phase[i]
    fits.rainfall_autocorrelation[row] = autocorrelations(best_pulses, _LAG_1)[0]
    if options.surface_lag and step > 1:
        fits.surface_lag[row] = _surface_lag(best, rainfall, flows, step, days)


@kernel
def _fit_rows(
    cells: Floats, rules: Rules, deeps: DeepsByRow, options: FitOptions, fits: StationFits
) -> None:
    for row in range(len(cells)):
        if not np.isnan(deeps.share[row]):
            rule = Rule(threshold=rules.threshold[row], noise=rules.noise[row])
            deep = Deep(share=deeps.share[row], lag=deeps.lag[row])
            freedom = SearchFreedom(
                greatest_c3=deeps.greatest_share[row], no_surface=options.shortest_step
            )
            _fit_station(cells[row], rule, deep, freedom, options, fits, row)


def fit_stations(
    cells: Floats, rules: Rules, deeps: DeepsByRow, options: FitOptions
) -> StationFits:
    """Fit each row. One whose deep share is NaN is skipped."""
    rows = len(cells)
    fits = StationFits(
        by_step=empty_estimates(rows, len(options.steps)),
        chosen=np.zeros(rows, np.int64),
        rainfall=RainfallCycles(
            rate_amplitude=np.full((rows, HARMONICS), np.nan),
            rate_phase=np.full((rows, HARMONICS), np.nan),
            depth_amplitude=np.full((rows, HARMONICS), np.nan),
            depth_phase=np.full((rows, HARMONICS), np.nan),
        ),
        rainfall_autocorrelation=np.full(rows, np.nan),
        surface_lag=np.zeros(rows),
    )
    _fit_rows(cells, rules, deeps, options, fits)
    return fits
