"""One station's whole fit: every step, the choice among them, rainfall and the surface lag."""

import numpy as np

from ..core.grid import extent
from ..core.status import OK
from ..numerics.arrays import Floats, Ints
from ..numerics.correlation import autocorrelations
from ..numerics.jit import kernel
from ._fit_kernels import LAGS, SHARES, STATUS, SURFACE_VARIANCE, fit_step, step_means
from ._rainfall_kernels import HARMONICS, daily_cycle, fit_rainfall
from ._routing_kernels import daily_moments


@kernel
def _is_better(estimate: Floats, best: Floats) -> bool:
    """A clean fit beats a doubtful one; then the greater variance of the surface flow wins."""
    if (estimate[STATUS] == OK) != (best[STATUS] == OK):
        return estimate[STATUS] == OK
    return estimate[SURFACE_VARIANCE] > best[SURFACE_VARIANCE] or (
        np.isnan(best[SURFACE_VARIANCE]) and np.isfinite(estimate[SURFACE_VARIANCE])
    )


@kernel
def _surface_lag(estimate: Floats, rainfall: Floats, flows: Floats, step: int, days: int) -> float:
    """The k0, up to the step or k1, that gives the daily model the record's lag-1 correlation."""
    c, k, lags = estimate[SHARES : SHARES + 4], estimate[LAGS : LAGS + 4].copy(), np.arange(2)
    rate = daily_cycle(rainfall[0], rainfall[1], 0.0, days)
    depth = daily_cycle(rainfall[2], rainfall[3], 0.0, days)
    observed = autocorrelations(flows, lags[1:])[0]
    low, high = 0.0, max(k[1], step)
    for _ in range(24):
        k[0] = (low + high) / 2
        moments = daily_moments(c, k, rate, depth, lags)
        low, high = (k[0], high) if moments[2] < observed * moments[1] else (low, k[0])
    return low


@kernel
def fit_stations(
    cells: Floats,
    rules: Floats,
    deep: Floats,
    start: Floats,
    steps: Ints,
    cycle_day: Ints,
    days: int,
    by_likelihood: bool,
    surface_lag: bool,
    min_coverage: float,
) -> tuple[Floats, Ints, Floats, Floats, Floats]:
    """Return the estimates by step, the chosen one, its rainfall, that rain's correlation, and k0.

    A station whose deep share is NaN is skipped.
    """
    estimates = np.full((len(cells), len(steps), STATUS + 1), np.nan)
    chosen, rainfalls = np.zeros(len(cells), np.int64), np.full((len(cells), 4, HARMONICS), np.nan)
    correlations, surface_lags = np.full(len(cells), np.nan), np.zeros(len(cells))
    for row in range(len(cells)):
        if np.isnan(deep[row, 0]):
            continue
        first, last = extent(cells[row])
        flows = cells[row, first:last]
        best_means = best_pulses = flows
        for j, step in enumerate(steps):
            means = step_means(flows, step, min_coverage)
            fixed = (deep[row, 0], deep[row, 1])
            estimate, pulses = fit_step(means, float(step), rules[row], start, fixed)
            for column in range(len(estimate)):
                estimates[row, j, column] = estimate[column]
            if j == 0 or _is_better(estimate, estimates[row, chosen[row]]):
                chosen[row], best_means, best_pulses = j, means, pulses
        best, step = estimates[row, chosen[row]], steps[chosen[row]]
        if np.isnan(best[SHARES]):
            continue
        rainfall = fit_rainfall(
            best_pulses, best_means, cycle_day[first:], step, days, by_likelihood
        )
        for i in range(4):
            for j in range(HARMONICS):
                rainfalls[row, i, j] = rainfall[i, j]
        correlations[row] = autocorrelations(best_pulses, np.arange(1, 2))[0]
        if surface_lag and step > 1:
            surface_lags[row] = _surface_lag(best, rainfall, flows, step, days)
    return estimates, chosen, rainfalls, correlations, surface_lags
