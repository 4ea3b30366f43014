"""The refits and squared errors behind `jackknife`, `objective` and `check_monthly`."""

import math
from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...core.time.grid import trimmed
from ...numerics.arrays import Array, Floats, signed
from ...numerics.correlation import present_mean
from ...numerics.optimize import nelder_mead
from .._simulation.routing_kernels import (
    DEEP,
    MONTHLY,
    SUBSURFACE,
    SURFACE,
    decayed,
    dot,
    periodic_state,
    system_of,
)
from .pulse_kernels import Rule, Rules, solve
from .search_kernels import (
    Deep,
    Estimates,
    SearchStart,
    count_finite,
    fit_step,
    longest_lag,
    step_means,
    step_problem,
    store,
)

SHORTEST_MONTHLY_LAG = 3.0
_SHARE_ROUNDING = 1e-12  # by which c0 = 1 - c1 - c2 - c3 may fall below 0
_OBJECTIVE_TOLERANCE = 1e-11
_LEAST_VARIANCE = 1e-6  # of the squared mean flow, since some months are always dry
# The monthly search moves two angles, whose squared sines place c2 and ln k2 between their bounds.
_START_ANGLES, _SIMPLEX_SIZE = (1.0, 0.8), 0.2
_NEAR_BOUND = 0.01  # of sin(2 angle), which is 0 on both bounds


class Windows(NamedTuple):
    """Evenly shifted parts of a record."""

    number: int
    days: int
    min_coverage: float


class MonthlyFits(NamedTuple):
    """The fits to monthly means, by row."""

    c: Floats
    k: Floats
    converged: Array
    on_bound: Array


class _MonthlyRecord(NamedTuple):
    months: Floats
    cycle: Floats  # the twelve means
    deep: Deep
    step: float


@kernel
def window_rows(
    cells: Floats,
    c: Floats,
    k: Floats,
    rules: Rules,
    steps: Floats,
    windows: Windows,
    estimates: Estimates,
) -> None:
    """Refit each window into `estimates`, starting from the model's parameters."""
    for row in range(len(cells)):
        flows = trimmed(cells[row])
        if len(flows) <= windows.days or np.isnan(steps[row]) or np.isnan(c[row, SUBSURFACE]):
            continue
        rule = Rule(threshold=rules.threshold[row], noise=rules.noise[row])
        deep = Deep(share=c[row, DEEP], lag=k[row, DEEP])
        start = SearchStart(
            c1=c[row, SUBSURFACE] / (1 - deep.share),
            k1=k[row, SUBSURFACE],
            c2=c[row, MONTHLY] / (1 - deep.share),
            k2=k[row, MONTHLY],
        )
        for window in range(windows.number):
            first = window * (len(flows) - windows.days) // (windows.number - 1)
            days = flows[first : first + windows.days]
            if count_finite(days) >= windows.min_coverage * windows.days:
                means = step_means(days, signed(steps[row]), windows.min_coverage)
                estimate, _ = fit_step(means, steps[row], rule, start, deep)
                store(estimates, row, window, estimate)


@kernel
def objective_rows(
    cells: Floats, c: Floats, k: Floats, rules: Rules, steps: Floats, min_coverage: float
) -> Floats:
    """The least squared error for parameters by (row, trial, component)."""
    result = np.full((len(cells), c.shape[1]), np.nan)
    for row in range(len(cells)):
        if np.isnan(steps[row]):
            continue
        means = step_means(trimmed(cells[row]), signed(steps[row]), min_coverage)
        rule = Rule(threshold=rules.threshold[row], noise=rules.noise[row])
        problem = step_problem(means, steps[row], rule)
        if len(problem.stretches) == 0:
            continue
        for trial in range(c.shape[1]):
            if c[row, trial, SURFACE] > -_SHARE_ROUNDING:
                system = system_of(c[row, trial], k[row, trial], steps[row])
                result[row, trial] = solve(problem, system, _OBJECTIVE_TOLERANCE)
    return result


@kernel
def _monthly_parameters(angles: Floats, deep: Deep) -> tuple[Floats, Floats]:
    """The shares and lags at a point of the search."""
    share_angle, lag_angle = angles
    share = (1 - deep.share) * math.sin(share_angle) ** 2
    lag_range = longest_lag(deep) / SHORTEST_MONTHLY_LAG
    lag = SHORTEST_MONTHLY_LAG * lag_range ** (math.sin(lag_angle) ** 2)
    c = (1 - deep.share - share, 0.0, share, deep.share)
    return np.array(c), np.array((0.0, 0.0, lag, deep.lag))


@kernel
def _monthly_deviance(angles: Floats, record: _MonthlyRecord) -> float:
    """Minus the Gaussian log-likelihood of inputs with a mean and variance for each month."""
    c, k = _monthly_parameters(angles, record.deep)
    system = system_of(c, k, record.step)
    state = periodic_state(system, record.cycle)
    counts, totals, squares = np.zeros(12), np.zeros(12), np.zeros(12)
    for t in range(len(record.months)):
        month, seen = t % 12, not np.isnan(record.months[t])
        flow = record.months[t] if seen else record.cycle[month]
        pulse = (flow - dot(system.release, state)) / system.direct
        state = decayed(system.keep, state, pulse, system.intake)
        if seen and t >= 12:  # the first year forgets the starting storages
            counts[month] += 1
            totals[month] += pulse * system.direct
            squares[month] += (pulse * system.direct) ** 2
    deviance, floor = 0.0, _LEAST_VARIANCE * (record.cycle.sum() / 12) ** 2
    for month, count in enumerate(counts):
        variance = max(0.0, squares[month] / count - (totals[month] / count) ** 2)
        deviance += count / 2 * math.log(variance + floor)
    return deviance


@kernel
def monthly_rows(months: Floats, c: Floats, k: Floats, step: float) -> MonthlyFits:
    """Fit the monthly reservoir to each row, beside the deep one of `c` and `k`."""
    rows = len(months)
    fits = MonthlyFits(
        c=np.full((rows, 4), np.nan),
        k=np.full((rows, 4), np.nan),
        converged=np.zeros(rows, np.bool_),
        on_bound=np.zeros(rows, np.bool_),
    )
    for row in range(rows):
        series, cycle = trimmed(months[row]), np.empty(12)
        for month in range(12):
            cycle[month] = present_mean(series[month::12].copy())
        deep = Deep(share=c[row, DEEP], lag=k[row, DEEP])
        if np.isnan(cycle.sum()) or np.isnan(deep.share):
            continue
        record = _MonthlyRecord(months=series, cycle=cycle, deep=deep, step=step)
        start = np.array(_START_ANGLES)
        angles, deviance, closed = nelder_mead(_monthly_deviance, record, start, _SIMPLEX_SIZE)
        if np.isfinite(deviance):
            shares, lags = _monthly_parameters(angles, deep)
            for i in range(4):
                fits.c[row, i], fits.k[row, i] = shares[i], lags[i]
            fits.converged[row] = closed
            for angle in angles:
                fits.on_bound[row] |= abs(math.sin(2 * angle)) < _NEAR_BOUND
    return fits
