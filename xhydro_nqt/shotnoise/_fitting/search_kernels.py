"""Least squares over shares and lags, with the pulses solved for at every trial.

This is variable projection with Levenberg-Marquardt steps. The search has simple bounds in::

    point = (c1 / (c0 + c1), ln k1, c2 / (1 - c3), ln k2, c3, ln k3)

The last two are left out where the deep reservoir is given.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit.decorators import fused, kernel
from ...core.status import FEW_EVENTS, MERGED, NOT_CONVERGED, OK, ON_BOUND, TOO_SHORT
from ...core.time.grid import span_mean
from ...numerics.arrays import Array, Floats, signed
from ...numerics.correlation import dot as inner
from ...numerics.correlation import present_mean
from ...numerics.optimize import inverse, product
from .._simulation.routing_kernels import (
    DEEP,
    MONTHLY,
    SUBSURFACE,
    SURFACE,
    TRICKLE,
    ZEROS,
    System,
    decayed,
    dot,
    plus,
    system_of,
)
from .pulse_kernels import Problem, Rule, bounds, four, make_problem, solve


class Estimate(NamedTuple):
    """One fit at one step. Its arrays are by component."""

    c: Floats
    k: Floats
    c_stderr: Floats
    k_stderr: Floats
    nse: float
    surface_variance: float
    status: int


class Estimates(NamedTuple):
    """Each field of `Estimate` by (row, trial), where a trial is a step or a window."""

    c: Floats
    k: Floats
    c_stderr: Floats
    k_stderr: Floats
    nse: Floats
    surface_variance: Floats
    status: Floats  # NaN where no fit was tried


@kernel
def no_estimate(status: int) -> Estimate:
    """The estimate of a fit that could not be made."""
    unknown = np.full(4, np.nan)
    return Estimate(
        c=unknown,
        k=unknown,
        c_stderr=unknown,
        k_stderr=unknown,
        nse=np.nan,
        surface_variance=np.nan,
        status=signed(status),
    )


def empty_estimates(rows: int, trials: int) -> Estimates:
    """A table of NaN, for `store` to fill."""
    return Estimates(
        c=np.full((rows, trials, 4), np.nan),
        k=np.full((rows, trials, 4), np.nan),
        c_stderr=np.full((rows, trials, 4), np.nan),
        k_stderr=np.full((rows, trials, 4), np.nan),
        nse=np.full((rows, trials), np.nan),
        surface_variance=np.full((rows, trials), np.nan),
        status=np.full((rows, trials), np.nan),
    )


@kernel
def store(table: Estimates, row: int, trial: int, estimate: Estimate) -> None:
    """Put an estimate in its place."""
    for i in range(4):
        table.c[row, trial, i] = estimate.c[i]
        table.k[row, trial, i] = estimate.k[i]
        table.c_stderr[row, trial, i] = estimate.c_stderr[i]
        table.k_stderr[row, trial, i] = estimate.k_stderr[i]
    table.nse[row, trial] = estimate.nse
    table.surface_variance[row, trial] = estimate.surface_variance
    table.status[row, trial] = estimate.status


SHORTEST_LAG, LONGEST_LAG = 0.1, 2000.0
SHORTEST_DEEP_LAG = 365.25 / 2
FEWEST_STEPS, FEWEST_PULSES = 50, 20

# The places of the parameters in a point, and in the sensitivities and their Gram matrix.
_C1, _K1, _C2, _K2, _C3, _K3 = range(6)
_GREATEST_C2 = 0.999  # of 1 - c3
_LONGEST_MOVE = (0.25, 0.8, 0.25, 0.8, 0.25, 0.8)
_NEAR_BOUND = 1e-4
# The factor by which the other parameters raise one's variance when two reservoirs have merged.
_MOST_INFLATION = 1e8
_LEAST_LAG_RATIO = 1.2  # of two reservoirs that count as distinct

_MOST_TRIALS = 100
_TOLERANCE = 1e-6  # of the squared error; one standard error is about 1 / n
_EXACT_FIT = 1e-15  # of the energy: a gain that is only rounding
# Far from the minimum, rough pulses will do: their tolerance is a part of the gain in sight.
_ROUGHNESS_PER_GAIN = 0.03
_ROUGHEST, _FINEST, _FINAL_ROUGHNESS = 3e-3, 0.3 * _TOLERANCE, 0.1 * _TOLERANCE
_DAMPING_FACTOR = 5  # down after a trial that gains, up after one that does not
_LEAST_DAMPING = 1e-7  # of the squared error, once a move is too long
_LEAST_CURVATURE = 0.2  # of the predicted one; Powell's (1978) guard keeps the matrix positive


class Deep(NamedTuple):
    """The deep reservoir, as given or where its search starts. Without one the share is 0."""

    share: float
    lag: float


class SearchFreedom(NamedTuple):
    """The ways in which a search may go beyond the paper's."""

    greatest_c3: float  # up to which the deep reservoir is fitted too; 0 leaves it as given
    no_surface: bool  # end with c0 = 0, as rivers that take days to rise do


class SearchStart(NamedTuple):
    """The point at which a search starts. The shares are parts of 1 - c3."""

    c1: float
    k1: float
    c2: float
    k2: float


class _Box(NamedTuple):
    """The bounds of a point."""

    low: Floats
    high: Floats


class _Work(NamedTuple):
    """The working arrays of the normal equations, by (parameter, step)."""

    columns: Floats  # 0 in gaps
    taken: Floats


@kernel
def step_means(days: Floats, step: int, min_coverage: float) -> Floats:
    """Means over consecutive steps of several days."""
    if step == 1:
        return days.copy()
    means = np.empty(len(days) // step)
    for i in range(len(means)):
        means[i] = span_mean(days, i * step, (i + 1) * step, min_coverage)
    return means


@kernel
def step_problem(means: Floats, step: float, rule: Rule) -> Problem:
    """The problem of a step's means, in which the daily noise has partly averaged out."""
    return make_problem(means, Rule(threshold=rule.threshold, noise=rule.noise / math.sqrt(step)))


@kernel
def longest_lag(deep: Deep) -> float:
    """The bound on a fitted lag, which may not pass the deep reservoir's."""
    return min(LONGEST_LAG, deep.lag) if deep.share > 0 else LONGEST_LAG


@kernel
def _parameters(point: Floats, deep: Deep) -> tuple[Floats, Floats]:
    """The shares and lags at a point of the search. `deep` counts if the point has only four."""
    c3, k3 = (point[_C3], math.exp(point[_K3])) if len(point) > _C3 else (deep.share, deep.lag)
    quick = (1 - c3) * (1 - point[_C2])  # c0 + c1
    c = (quick * (1 - point[_C1]), quick * point[_C1], (1 - c3) * point[_C2], c3)
    return np.array(c), np.array((0.0, math.exp(point[_K1]), math.exp(point[_K2]), k3))


@fused
def _sensitivities(problem: Problem, c: Floats, k: Floats, step: float, columns: Floats) -> None:
    """Fill in the flow's derivatives by c1, ln k1, c2 and so on, at fixed pulses; c0 gives way."""
    pulses, flows, system = problem.pulses, problem.flows, system_of(c, k, step)
    for i in range(1, len(columns) // 2 + 1):
        by_share, by_lag = columns[2 * i - 2], columns[2 * i - 1]
        keep, release, intake = system.keep[i], system.release[i], system.intake[i]
        held = release * k[i] / step
        keep_slope, intake_slope = keep * step / k[i], c[i] * (held - keep)
        for stretch in range(len(problem.stretches)):
            state, unit_state, slope = problem.starts[stretch, i], 0.0, 0.0
            first, stop = bounds(problem.stretches, stretch)
            for time in range(first, stop):
                t = np.uint64(time)
                pulse = pulses[t] + TRICKLE
                moved = keep_slope * state + intake_slope * pulse
                if not np.isnan(flows[t]):
                    by_share[t] = release * unit_state - held * pulse
                    by_lag[t] = release * slope - moved
                slope = keep * slope + moved
                state, unit_state = keep * state + intake * pulse, keep * unit_state + held * pulse


@fused
def _absorb(problem: Problem, system: System, pair: Floats, taken: Floats, pulls: Floats) -> int:
    """Sweep two columns back as if they were the flow; return the number of pulses.

    `taken` gets what each pulse absorbs of them, and `pulls` their pull on each stretch's start.
    """
    active, gains, count = problem.active, problem.gains, np.uint64(0)
    h, a, b, d = system.direct, system.keep, system.intake, system.release
    for stretch in range(len(problem.stretches)):
        p0 = p1 = ZEROS
        first, stop = bounds(problem.stretches, stretch)
        for time in range(stop - 1, first - 1, -1):
            t = np.uint64(time)
            q0, q1 = decayed(a, p0, pair[0, t], d), decayed(a, p1, pair[1, t], d)
            if active[t]:
                w0, w1 = dot(b, p0) + h * pair[0, t], dot(b, p1) + h * pair[1, t]
                g, scale = four(gains, time), math.sqrt(problem.inverse_cost[t])
                taken[0, count], taken[1, count] = scale * w0, scale * w1
                q0, q1, count = plus(q0, -w0, g), plus(q1, -w1, g), count + np.uint64(1)
            p0, p1 = q0, q1
        for i in range(4):
            pulls[0, stretch, i], pulls[1, stretch, i] = p0[i], p1[i]
    return signed(count)


@kernel
def _normal_equations(
    problem: Problem, c: Floats, k: Floats, step: float, work: _Work
) -> tuple[Floats, Floats]:
    """The Gram matrix of the sensitivities that pulses cannot absorb, and the way downhill."""
    columns, taken, system = work.columns, work.taken, system_of(c, k, step)
    size, count = len(columns), 0
    _sensitivities(problem, c, k, step, columns)
    pulls = np.empty((size, len(problem.stretches), 4))
    for i in range(0, size, 2):
        count = _absorb(problem, system, columns[i : i + 2], taken[i : i + 2], pulls[i : i + 2])
    gram, descent = np.empty((size, size)), np.empty(size)
    for i in range(size):
        descent[i] = inner(problem.errors, columns[i])
        for j in range(i + 1):
            left = inner(columns[i], columns[j]) - inner(taken[i, :count], taken[j, :count])
            for stretch, start_inverse in enumerate(problem.start_inverse):
                left -= inner(product(start_inverse, pulls[i, stretch]), pulls[j, stretch])
            gram[i, j] = gram[j, i] = left
    return gram, descent


@kernel
def _in_search_space(
    gram: Floats, descent: Floats, point: Floats, deep_share: float
) -> tuple[Floats, Floats]:
    """Carry the normal equations over to the coordinates of the point."""
    size = len(point)
    chain = np.zeros((size, size))  # by coordinate of the point, and c1, ln k1, c2 and so on
    for i in range(size):
        chain[i, i] = 1.0
    chain[_C1, _C1] = (1 - deep_share) * (1 - point[_C2])
    chain[_C2, _C1] = -(1 - deep_share) * point[_C1]
    chain[_C2, _C2] = 1 - deep_share
    if size > _C3:
        chain[_C3, _C1], chain[_C3, _C2] = -(1 - point[_C2]) * point[_C1], -point[_C2]
    curvature = np.empty((size, size))
    for i in range(size):
        for j, value in enumerate(product(chain, product(gram, chain[i]))):
            curvature[i, j] = value
    return curvature, product(chain, descent)


@kernel
def _secant_update(curvature: Floats, move: Floats, change: Floats) -> None:
    """Add, by BFGS, the curvature that Gauss-Newton leaves out when errors are large."""
    expected = product(curvature, move)
    predicted, found = inner(move, expected), inner(move, change)
    if predicted > 0:
        if found > _LEAST_CURVATURE * predicted:
            mix = 1.0
        else:
            mix = (1 - _LEAST_CURVATURE) * predicted / (predicted - found)
        found = mix * found + (1 - mix) * predicted
        for i in range(len(move)):
            for j in range(len(move)):
                one = mix * change[i] + (1 - mix) * expected[i]
                other = mix * change[j] + (1 - mix) * expected[j]
                curvature[i, j] += one * other / found - expected[i] * expected[j] / predicted


@kernel
def _bounded_move(
    curvature: Floats, descent: Floats, point: Floats, box: _Box, damping: float
) -> tuple[Floats, float]:
    """A damped step that stays within the bounds, and the gain that it promises."""
    low, high = box.low, box.high
    damped, move, free = curvature.copy(), np.zeros(len(point)), (1 << len(point)) - 1
    for i in range(len(move)):
        damped[i, i] += damping / _LONGEST_MOVE[i] ** 2
        if (point[i] <= low[i] and descent[i] < 0) or (point[i] >= high[i] and descent[i] > 0):
            free &= ~(1 << i)
    for _ in range(len(move)):  # go as far as the first bound, hold that parameter there, and go on
        pull = product(damped, move)
        for i in range(len(move)):
            pull[i] = descent[i] - pull[i]
        further = product(inverse(damped, free), pull)
        share, stopped = 1.0, -1
        for i in range(len(move)):
            room = (high[i] if further[i] > 0 else low[i]) - point[i] - move[i]
            if further[i] != 0 and room / further[i] < share:
                share, stopped = room / further[i], i
        for i in range(len(move)):
            move[i] += share * further[i]
        if stopped < 0:
            break
        free &= ~(1 << stopped)
    return move, 2 * inner(move, descent) - inner(move, product(curvature, move))


@kernel
def _search(
    problem: Problem, point: Floats, box: _Box, deep: Deep, step: float, work: _Work
) -> bool:
    """Move `point` to the minimum; return whether it got there."""
    size = len(point)
    curvature, descent, move = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    trial, least, promised, damping = point.copy(), np.inf, np.inf, 0.0
    for _ in range(_MOST_TRIALS):
        c, k = _parameters(trial, deep)
        system = system_of(c, k, step)
        roughness = _ROUGHEST
        if np.isfinite(least):
            roughness = min(_ROUGHEST, _ROUGHNESS_PER_GAIN * promised / least)
        squares = solve(problem, system, max(_FINEST, roughness))
        if squares < least:
            gram, slopes = _normal_equations(problem, c, k, step, work)
            curvature, slopes = _in_search_space(gram, slopes, trial, c[DEEP])
            for i in range(len(move)):
                descent[i] -= slopes[i]  # now the change of slope over the last move
                point[i] = trial[i]
            _secant_update(curvature, move, descent)
            descent, least, damping = slopes, squares, damping / _DAMPING_FACTOR
        else:
            damping = max(_DAMPING_FACTOR * damping, promised)
        while True:
            move, promised = _bounded_move(curvature, descent, point, box, damping)
            too_long = False
            for i in range(len(move)):
                too_long |= abs(move[i]) > _LONGEST_MOVE[i]
                trial[i] = min(box.high[i], max(box.low[i], point[i] + move[i]))
            if not too_long:
                break
            damping = max(2 * damping, _LEAST_DAMPING * least)
        if np.isnan(promised) or promised <= _TOLERANCE * least + _EXACT_FIT * problem.energy:
            return True
    return False


@kernel
def count_finite(values: Floats) -> int:
    """The number of values that are there."""
    count = 0
    for i in range(len(values)):
        count += np.isfinite(values[i])
    return count


@kernel
def _count_true(marks: Array) -> int:
    count = 0
    for i in range(len(marks)):
        count += marks[i]
    return count


@kernel
def variance_of(values: Floats) -> float:
    """The variance of the values that are there."""
    mean, squares, count = present_mean(values), 0.0, 0
    for value in values:
        if not np.isnan(value):
            squares, count = squares + (value - mean) ** 2, count + 1
    return squares / count if count else np.nan


@kernel
def _search_box(deep: Deep, greatest_c3: float) -> _Box:
    size = _K3 + 1 if greatest_c3 > 0 else _K2 + 1
    shortest, longest = math.log(SHORTEST_LAG), math.log(longest_lag(deep))
    low = (0.0, shortest, 0.0, shortest, 0.0, math.log(SHORTEST_DEEP_LAG))
    high = (1.0, longest, _GREATEST_C2, longest, greatest_c3, math.log(LONGEST_LAG))
    return _Box(low=np.array(low)[:size], high=np.array(high)[:size])


@kernel
def _is_on_bound(point: Floats, box: _Box, i: int) -> bool:
    return bool(min(point[i] - box.low[i], box.high[i] - point[i]) < _NEAR_BOUND)


@kernel
def _standard_errors(
    gram: Floats, estimated: int, noise: float, k: Floats
) -> tuple[Floats, Floats, bool]:
    """The standard errors of the shares and lags, and whether the data determine them.

    `estimated` has a bit for each parameter that counts.
    """
    covariance = inverse(gram, estimated)
    c_stderr, k_stderr, determined = np.full(4, np.nan), np.full(4, np.nan), True
    c0_variance = 0.0  # c0 takes up the errors of all other shares
    size = len(gram)
    for i in range(size):
        if not estimated >> i & 1:
            continue
        known = 0 < covariance[i, i] * gram[i, i] < _MOST_INFLATION
        error, component = np.sqrt(noise * covariance[i, i]) if known else np.nan, i // 2 + 1
        determined &= known
        if i % 2:  # a lag was fitted by its logarithm
            k_stderr[component] = error * k[component]
        else:
            c_stderr[component] = error
            for j in range(0, size, 2):
                c0_variance += noise * covariance[i, j] if known else np.nan
    c_stderr[SURFACE] = np.sqrt(c0_variance)
    return c_stderr, k_stderr, determined


@kernel
def _have_merged(k: Floats, c_stderr: Floats, deep_is_fitted: bool) -> bool:
    """Whether two reservoirs are too alike for the data to share the flow between them."""
    merged = k[MONTHLY] < _LEAST_LAG_RATIO * k[SUBSURFACE]
    merged |= deep_is_fitted and k[DEEP] < _LEAST_LAG_RATIO * k[MONTHLY]
    for error in c_stderr:
        merged |= error > 1
    return bool(merged)


@kernel
def _put_in_order(c: Floats, k: Floats, slowest: int) -> None:
    """Sort the reservoirs up to `slowest` by their lags, which may cross during a search."""
    for last in range(slowest, SUBSURFACE, -1):
        for i in range(SUBSURFACE, last):
            if k[i] > k[i + 1]:
                c[i], c[i + 1] = c[i + 1], c[i]
                k[i], k[i + 1] = k[i + 1], k[i]


@kernel
def fit_reservoirs(
    means: Floats, step: float, rule: Rule, start: SearchStart, deep: Deep, freedom: SearchFreedom
) -> tuple[Estimate, Floats]:
    """Fit the means over one step; return the estimate and the pulses. `rule` is the daily one."""
    problem = step_problem(means, step, rule)
    count = count_finite(means)
    if count < FEWEST_STEPS:
        return no_estimate(TOO_SHORT), problem.pulses
    if _count_true(problem.allowed) - len(problem.stretches) < FEWEST_PULSES:
        return no_estimate(FEW_EVENTS), problem.pulses

    box = _search_box(deep, freedom.greatest_c3)
    size = len(box.low)
    c1, k1, k2 = start.c1 / (1 - start.c2), math.log(start.k1), math.log(start.k2)
    point = np.array((c1, k1, start.c2, k2, deep.share, np.log(deep.lag)))[:size]
    for i in range(size):
        point[i] = min(box.high[i], max(box.low[i], point[i]))
    work = _Work(columns=np.zeros((size, len(means))), taken=np.empty((size, len(means))))
    converged = _search(problem, point, box, deep, step, work)

    # The two faster reservoirs have the same bounds, so their order does not matter here.
    on_bound = False
    for i in range(_C3):
        lacks_surface = i == _C1 and point[i] > 0.5
        on_bound |= _is_on_bound(point, box, i) and not (lacks_surface and freedom.no_surface)
    # What ends on a bound of the deep reservoir is held there, and does not spoil the rest.
    if size > _C3 and point[_C3] < _NEAR_BOUND:
        point[_C3], point[_K3], size = 0.0, np.nan, _C3
    estimated = (1 << size) - 1
    for i in range(_C3, size):
        estimated -= _is_on_bound(point, box, i) << i
    c, k = _parameters(point, deep)
    _put_in_order(c, k, DEEP if size > _C3 else MONTHLY)

    squares = solve(problem, system_of(c, k, step), _FINAL_ROUGHNESS)
    gram, _ = _normal_equations(problem, c, k, step, work)
    # The pulses, the parameters, and three starting storages for each stretch.
    unknowns = _count_true(problem.active) + size + 3 * len(problem.stretches)
    noise = squares / max(1, count - unknowns)
    c_stderr, k_stderr, determined = _standard_errors(gram, estimated, noise, k)
    if not converged:
        status = NOT_CONVERGED
    elif on_bound or not determined:
        status = ON_BOUND
    else:
        status = MERGED if _have_merged(k, c_stderr, size > _C3) else OK
    flow_variance = variance_of(means)
    estimate = Estimate(
        c=c,
        k=k,
        c_stderr=c_stderr,
        k_stderr=k_stderr,
        nse=1 - squares / count / flow_variance,
        surface_variance=c[SURFACE] ** 2 * variance_of(problem.pulses) / flow_variance,
        status=signed(status),
    )
    return estimate, problem.pulses


@kernel
def fit_step(
    means: Floats, step: float, rule: Rule, start: SearchStart, deep: Deep
) -> tuple[Estimate, Floats]:
    """`fit_reservoirs` as in the paper, beside a given deep reservoir."""
    return fit_reservoirs(
        means, step, rule, start, deep, SearchFreedom(greatest_c3=0.0, no_surface=False)
    )
