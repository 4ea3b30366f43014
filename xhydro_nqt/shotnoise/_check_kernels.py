"""The paper's checks of a fit: sliding windows, the objective's surface, and the monthly scale."""

import math
from typing import Any

import numpy as np

from ..core.grid import trimmed
from ..numerics.arrays import Floats, signed
from ..numerics.correlation import present_mean
from ..numerics.jit import kernel
from ..numerics.optimize import nelder_mead
from ._fit_kernels import LONGEST_LAG, STATUS, fit_step, step_means, step_problem
from ._pulse_kernels import solve
from ._routing_kernels import decayed, dot, periodic_state, system_of

SHORTEST_MONTHLY_LAG = 3.0


@kernel
def window_rows(
    cells: Floats,
    c: Floats,
    k: Floats,
    rules: Floats,
    steps: Floats,
    windows: int,
    length: int,
    min_coverage: float,
) -> Floats:
    """Refit evenly shifted windows of so many days, starting from the model's parameters."""
    estimates = np.full((len(cells), windows, STATUS + 1), np.nan)
    for row in range(len(cells)):
        flows = trimmed(cells[row])
        if len(flows) <= length or np.isnan(steps[row] + c[row, 1]):
            continue
        shared = 1 - c[row, 3]
        start = np.array((c[row, 1] / shared, k[row, 1], c[row, 2] / shared, k[row, 2]))
        for window in range(windows):
            first = window * (len(flows) - length) // (windows - 1)
            days = flows[first : first + length]
            if np.isfinite(days).sum() >= min_coverage * length:
                means = step_means(days, signed(steps[row]), min_coverage)
                estimate, _ = fit_step(means, steps[row], rules[row], start, (c[row, 3], k[row, 3]))
                for column in range(len(estimate)):
                    estimates[row, window, column] = estimate[column]
    return estimates


@kernel
def objective_rows(
    cells: Floats, c: Floats, k: Floats, rules: Floats, steps: Floats, min_coverage: float
) -> Floats:
    """The least squared error for parameters by (row, trial, component)."""
    result = np.full((len(cells), c.shape[1]), np.nan)
    for row in range(len(cells)):
        if np.isnan(steps[row]):
            continue
        means = step_means(trimmed(cells[row]), signed(steps[row]), min_coverage)
        problem = step_problem(means, steps[row], rules[row])
        for trial in range(c.shape[1] if len(problem.stretches) else 0):
            if c[row, trial, 0] > -1e-12:
                system = system_of(c[row, trial], k[row, trial], steps[row])
                result[row, trial] = solve(problem, system, 1e-11)
    return result


@kernel
def _monthly_parameters(point: Floats, deep_share: float, deep_lag: float) -> tuple[Floats, Floats]:
    share = (1 - deep_share) * math.sin(point[0]) ** 2
    longest = min(LONGEST_LAG, deep_lag) if deep_share > 0 else LONGEST_LAG
    lag = SHORTEST_MONTHLY_LAG * (longest / SHORTEST_MONTHLY_LAG) ** (math.sin(point[1]) ** 2)
    c = (1 - deep_share - share, 0.0, share, deep_share)
    return np.array(c), np.array((0.0, 0.0, lag, deep_lag))


@kernel
def _monthly_deviance(point: Floats, data: Any) -> float:
    """Minus the Gaussian log-likelihood of inputs with a mean and variance for each month."""
    months, cycle, deep_share, deep_lag, step = data
    c, k = _monthly_parameters(point, deep_share, deep_lag)
    system = system_of(c, k, step)
    state, sums = periodic_state(system, cycle), np.zeros((12, 3))
    for t in range(len(months)):
        flow = months[t] if months[t] == months[t] else cycle[t % 12]
        pulse = (flow - dot(system.release, state)) / system.direct
        state = decayed(system.keep, state, pulse, system.intake)
        if months[t] == months[t] and t >= 12:  # the first year forgets the starting storages
            sums[t % 12, 0] += 1
            sums[t % 12, 1] += pulse * system.direct
            sums[t % 12, 2] += (pulse * system.direct) ** 2
    deviance, floor = 0.0, 1e-6 * (cycle.sum() / 12) ** 2  # some months are always dry
    for n, total, squares in sums:
        deviance += n / 2 * math.log(max(0.0, squares / n - (total / n) ** 2) + floor)
    return deviance


@kernel
def monthly_rows(months: Floats, c: Floats, k: Floats, step: float) -> Floats:
    """Shares, lags, whether the search closed and whether it ended on a bound, for each row."""
    result = np.full((len(months), 10), np.nan)
    for row in range(len(months)):
        series, cycle = trimmed(months[row]), np.empty(12)
        for month in range(12):
            cycle[month] = present_mean(series[month::12].copy())
        if np.isnan(cycle.sum() + c[row, 3]):
            continue
        data = (series, cycle, c[row, 3], k[row, 3], step)
        point, deviance, closed = nelder_mead(_monthly_deviance, data, np.array((1.0, 0.8)), 0.2)
        if np.isfinite(deviance):
            shares, lags = _monthly_parameters(point, c[row, 3], k[row, 3])
            for i in range(4):
                result[row, i], result[row, 4 + i] = shares[i], lags[i]
            result[row, 8] = closed
            result[row, 9] = min(abs(math.sin(2 * point[0])), abs(math.sin(2 * point[1]))) < 0.01
    return result
