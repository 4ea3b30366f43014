"""The non-negative pulses that fit a series best, in O(n).

For a given set of steps with pulses this is a linear-quadratic control problem. A backward sweep
builds the cost of the remaining series as S'PS - 2 p'S in the storages S, and a forward sweep reads
the pulses off. The set is then corrected: negative pulses leave, and those that would help return.
Each stretch between long gaps has starting storages of its own. Storages carry across short gaps,
which may hide pulses: short stretches could not tell the slow reservoirs apart.

Inner loops index with an unsigned `t`, which spares numba the check for a negative index.
"""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import fused, kernel, leaf
from ..._jit.gufunc import Gufunc, fields
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.optimize import inverse, product
from .._simulation.routing_kernels import ZEROS, Four, System, decayed, dot, plus, system_of, times

ALL_FOUR = 0b1111  # a set of storages or parameters has a bit for each
_MOST_EXCHANGES = 12
_NOISY_RISE = 2.0  # times the noise
_ROUNDING_RISE = 1e-12  # equal means may differ in their last digits
_ROUNDING_ERROR = 1e-22  # of the energy: a squared error that counts as none
_LONGEST_BRIDGED = 5  # steps
# A small cost keeps a pulse in a gap finite where later steps say nothing about it.
_HIDDEN_PULSE_COST = 1e-4


class Rule(NamedTuple):
    """The limits that a rise of the flow must exceed to have a pulse."""

    threshold: float  # in the flows' units
    noise: float  # relative to the flow


class Rules(NamedTuple):
    """A `Rule` for each row."""

    threshold: Floats
    noise: Floats


class Problem(NamedTuple):
    """A series, and the sweeps' working memory, which carries one solution over to the next.

    At an active step, the best pulse for the storages S is ``pulse_if_empty - gains S``.
    """

    flows: Floats
    stretches: Ints  # a pair (first, stop) for each
    allowed: Array  # where the flow rises
    active: Array  # where there is a pulse
    gains: Floats
    pulse_if_empty: Floats
    inverse_cost: Floats  # a pulse that is off by y adds y^2 over this to the squared error
    pulses: Floats
    errors: Floats
    starts: Floats  # each stretch's storages
    start_inverse: Floats  # the inverse of P over those that are positive
    energy: float  # the sum of squared flows


@leaf
def bounds(stretches: Ints, stretch: int) -> tuple[int, int]:
    """The first step of a stretch, and the step after its last."""
    return stretches[stretch, 0], stretches[stretch, 1]


@leaf
def four(values: Floats, row: int) -> Four:
    """A row of four numbers, as a tuple."""
    i = np.uint64(row)
    return values[i, 0], values[i, 1], values[i, 2], values[i, 3]


@kernel
def make_problem(flows: Floats, rule: Rule) -> Problem:
    """Allow pulses where the flow rises beyond a threshold and the noise, and after gaps.

    A rise that is only a measurement error would get a pulse, which shortens the fitted lags.
    """
    n = len(flows)
    allowed, active = np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    stretches = np.empty((n // 2 + 1, 2), np.int64)
    count, stop, energy, previous = 0, 0, 0.0, np.nan
    relative_rise = max(_NOISY_RISE * rule.noise, _ROUNDING_RISE)
    for t in range(n):
        if not np.isnan(flows[t]):
            if count == 0 or t - stop > _LONGEST_BRIDGED:
                stretches[count, 0] = t
                count += 1
            elif np.isnan(previous):  # a short gap may hide a pulse at either end
                allowed[stop] = allowed[t - 1] = active[stop] = active[t - 1] = True
            stretches[count - 1, 1] = stop = t + 1
            least_rise = rule.threshold + relative_rise * previous  # NaN after a gap
            allowed[t] = np.isnan(least_rise) | (flows[t] - previous > least_rise)
            active[t] = allowed[t] and not flows[t] <= previous  # the likeliest start
            energy += flows[t] ** 2
        previous = flows[t]
    return Problem(
        flows=flows,
        stretches=stretches[:count],
        allowed=allowed,
        active=active,
        gains=np.empty((n, 4)),
        pulse_if_empty=np.empty(n),
        inverse_cost=np.empty(n),
        pulses=np.full(n, np.nan),
        errors=np.zeros(n),
        starts=np.empty((count, 4)),
        start_inverse=np.empty((count, 4, 4)),
        energy=energy,
    )


@kernel
def _best_start(problem: Problem, stretch: int, cost: Floats, pull: Floats) -> None:
    """Choose the non-negative storages that minimize S'PS - 2 p'S, by trying each subset."""
    present, best = 0, -1.0
    for i in range(4):
        present |= (cost[i, i] > 0) << i
    for used in range(ALL_FOUR, -1, -1):
        if used & ~present:
            continue
        inverted = inverse(cost, used)
        storages = product(inverted, pull)
        gain, feasible = 0.0, True
        for i in range(4):
            gain += storages[i] * pull[i]
            feasible = feasible and storages[i] >= 0
        if feasible and gain > best:
            best = gain
            for i in range(4):
                problem.starts[stretch, i] = storages[i]
                for j in range(4):
                    problem.start_inverse[stretch, i, j] = inverted[i, j]
            if used == present:
                break


@fused
def _sweep_back(problem: Problem, system: System, stretch: int) -> None:
    """Find each active step's best pulse as a function of the storages, and the best start.

    This is Riccati's recursion for ``x = h Y + d S`` and ``S <- a S + b Y``. The symmetric P is
    held in ten numbers, which stay in registers; `pull` is p, and `g` a step's gains.
    """
    flows, active, gains = problem.flows, problem.active, problem.gains
    a, b = system.keep, system.intake
    p00 = p01 = p02 = p03 = p11 = p12 = p13 = p22 = p23 = p33 = 0.0
    pull = ZEROS
    first, stop = bounds(problem.stretches, stretch)
    for step in range(stop - 1, first - 1, -1):
        t = np.uint64(step)
        u = g = ZEROS
        seen = not np.isnan(flows[t])
        x, h, d = (flows[t], system.direct, system.release) if seen else (0.0, 0.0, ZEROS)
        pulse = 0.0
        if active[t]:
            pb = (
                dot((p00, p01, p02, p03), b),
                dot((p01, p11, p12, p13), b),
                dot((p02, p12, p22, p23), b),
                dot((p03, p13, p23, p33), b),
            )
            scale = 1 / (system.direct**2 * (1.0 if seen else _HIDDEN_PULSE_COST) + dot(pb, b))
            u = plus(times(a, pb), h, d)
            g = (scale * u[0], scale * u[1], scale * u[2], scale * u[3])
            pulse = scale * (h * x + dot(b, pull))
            gains[t, 0], gains[t, 1], gains[t, 2], gains[t, 3] = g
            problem.pulse_if_empty[t], problem.inverse_cost[t] = pulse, scale
        pull = plus(decayed(a, pull, x, d), -pulse, u)
        p00 = a[0] * a[0] * p00 + d[0] * d[0] - g[0] * u[0]
        p01 = a[0] * a[1] * p01 + d[0] * d[1] - g[0] * u[1]
        p02 = a[0] * a[2] * p02 + d[0] * d[2] - g[0] * u[2]
        p03 = a[0] * a[3] * p03 + d[0] * d[3] - g[0] * u[3]
        p11 = a[1] * a[1] * p11 + d[1] * d[1] - g[1] * u[1]
        p12 = a[1] * a[2] * p12 + d[1] * d[2] - g[1] * u[2]
        p13 = a[1] * a[3] * p13 + d[1] * d[3] - g[1] * u[3]
        p22 = a[2] * a[2] * p22 + d[2] * d[2] - g[2] * u[2]
        p23 = a[2] * a[3] * p23 + d[2] * d[3] - g[2] * u[3]
        p33 = a[3] * a[3] * p33 + d[3] * d[3] - g[3] * u[3]
    cost = ((p00, p01, p02, p03), (p01, p11, p12, p13), (p02, p12, p22, p23), (p03, p13, p23, p33))
    _best_start(problem, stretch, np.array(cost), np.array(pull))


@fused
def _sweep(problem: Problem, system: System) -> tuple[float, float]:
    """Fit the active pulses; return the squared error, and what its negative pulses are worth."""
    flows, active, gains = problem.flows, problem.active, problem.gains
    pulses, errors = problem.pulses, problem.errors
    squares = negative = 0.0
    for stretch in range(len(problem.stretches)):
        _sweep_back(problem, system, stretch)
        state = four(problem.starts, stretch)
        first, stop = bounds(problem.stretches, stretch)
        for step in range(first, stop):
            t, pulse = np.uint64(step), 0.0
            if active[t]:
                pulse = problem.pulse_if_empty[t] - dot(four(gains, step), state)
                negative += min(pulse, 0.0) ** 2 / problem.inverse_cost[t]
            error = flows[t] - system.direct * pulse - dot(system.release, state)
            error = 0.0 if np.isnan(flows[t]) else error
            pulses[t], errors[t] = pulse, error
            squares += error**2
            state = decayed(system.keep, state, pulse, system.intake)
    return squares, negative


@fused
def _exchange(problem: Problem, system: System, admit: bool, wanted: Array) -> float:
    """Mark the pulses that the next sweep should have; return what the new ones may be worth."""
    active, allowed = problem.active, problem.allowed
    pulses, errors = problem.pulses, problem.errors
    worth = 0.0
    for stretch in range(len(problem.stretches)):
        pull = ZEROS
        first, stop = bounds(problem.stretches, stretch)
        for step in range(stop - 1, first - 1, -1):
            t = np.uint64(step)
            slope = system.direct * errors[t] + dot(system.intake, pull)
            # No branches here: they would be guessed wrong half of the time.
            enters = admit & allowed[t] & ~active[t] & (slope > 0)
            wanted[t] = enters | (pulses[t] > 0)
            worth += enters * slope**2
            pull = decayed(system.keep, pull, errors[t], system.release)
    return worth / system.direct**2


@kernel
def solve(problem: Problem, system: System, tolerance: float) -> float:
    """Return the least squared error, to a relative tolerance. With 0, no pulse is negative."""
    wanted = problem.active.copy()
    squares = np.nan
    for turn in range(len(wanted) + _MOST_EXCHANGES):
        squares, negative = _sweep(problem, system)
        # Exchanges can go round in circles. Dropping alone must end.
        missing = _exchange(problem, system, turn < _MOST_EXCHANGES, wanted)
        slack = tolerance * squares + _ROUNDING_ERROR * problem.energy
        if np.isnan(negative + missing + slack) or negative + missing <= slack:
            break
        for t in range(len(wanted)):
            problem.active[t] = wanted[t]
    return squares


@kernel
def _solved(flows: Floats, system: System, rule: Rule) -> Problem:
    """The problem with its exact pulses, which are NaN for a station without a model."""
    known = np.isfinite(system.direct) and np.isfinite(rule.threshold) and np.isfinite(rule.noise)
    problem = make_problem(flows if known else np.full(len(flows), np.nan), rule)
    solve(problem, system, 0.0)
    return problem


@kernel
def deconvolve_station(flows: Floats, c: Floats, k: Floats, rule: Rule, pulses: Floats) -> None:
    """The daily pulses. Those that a gap hides are not given."""
    for t, pulse in enumerate(_solved(flows, system_of(c, k, 1.0), rule).pulses):
        if np.isnan(flows[t]):
            pulses[t] = np.nan
        else:
            pulses[t] = 0.0 if pulse <= 0 else pulse


@kernel
def separate_station(flows: Floats, c: Floats, k: Floats, rule: Rule, parts: Floats) -> None:
    """The daily flow of each component, NaN in gaps."""
    parts[:] = np.nan
    system = system_of(c, k, 1.0)
    problem = _solved(flows, system, rule)
    for stretch in range(len(problem.stretches)):
        state = four(problem.starts, stretch)
        first, stop = bounds(problem.stretches, stretch)
        for t in range(first, stop):
            pulse = max(problem.pulses[t], 0.0)
            if not np.isnan(flows[t]):
                for i in range(4):
                    parts[i, t] = (c[i] - system.intake[i]) * pulse + system.release[i] * state[i]
            state = plus(times(system.keep, state), pulse, system.intake)


_TAKES = {
    "flows": "f8(t)",
    "c": "f8(c)",
    "k": "f8(c)",
    "rule": fields(Rule, threshold="f8()", noise="f8()"),
}
separate_rows = Gufunc(separate_station, **_TAKES, parts="f8(c,t)")
deconvolve_rows = Gufunc(deconvolve_station, **_TAKES, pulses="f8(t)")
