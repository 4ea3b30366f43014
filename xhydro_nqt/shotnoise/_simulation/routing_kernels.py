"""Four linear reservoirs in parallel: surface, subsurface, monthly and deep.

With the input Y spread evenly over a step, and a storage S in each::

    x = direct Y + sum(release S),   S <- keep S + intake Y
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._jit.decorators import fused_leaf, kernel
from ..._jit.gufunc import Gufunc
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.random import uniform

Four: TypeAlias = tuple[float, float, float, float]
ZEROS = (0.0, 0.0, 0.0, 0.0)
# The places of the components in `c`, `k` and every `Four`.
SURFACE, SUBSURFACE, MONTHLY, DEEP = range(4)
# Added to every input, so that a long recession never decays into slow subnormal numbers.
TRICKLE = 1e-150
_WARM_UP_LAGS = 4  # times the slowest reservoir's lag
_LONGEST_WARM_UP = 7305  # days


class System(NamedTuple):
    """The coefficients of the recursion."""

    direct: float
    keep: Four
    intake: Four
    release: Four


class _Reservoir(NamedTuple):
    keep: float
    intake: float
    release: float


class DailyMoments(NamedTuple):
    """The mean and autocovariance of daily flows, with all days of the year taken together."""

    mean: float
    autocovariance: Floats  # by lag


@fused_leaf
def dot(x: Four, y: Four) -> float:
    """The scalar product."""
    return (x[0] * y[0] + x[1] * y[1]) + (x[2] * y[2] + x[3] * y[3])


@fused_leaf
def times(x: Four, y: Four) -> Four:
    """The product, element by element."""
    return x[0] * y[0], x[1] * y[1], x[2] * y[2], x[3] * y[3]


@fused_leaf
def plus(x: Four, factor: float, y: Four) -> Four:
    """The sum x + factor y."""
    return x[0] + factor * y[0], x[1] + factor * y[1], x[2] + factor * y[2], x[3] + factor * y[3]


@fused_leaf
def decayed(keep: Four, state: Four, factor: float, added: Four) -> Four:
    """One step of a recursion: keep state + factor added."""
    return plus(times(keep, state), factor + TRICKLE, added)


@kernel
def _reservoir(share: float, lag: float, step: float) -> _Reservoir:
    if np.isnan(lag) or lag <= 0:
        return _Reservoir(keep=0.0, intake=0.0, release=0.0)
    release = -math.expm1(-step / lag)
    return _Reservoir(keep=1 - release, intake=share * release * lag / step, release=release)


@kernel
def system_of(c: Floats, k: Floats, step: float) -> System:
    """The recursion for shares `c` and lags `k`. A lag of 0 or NaN means no storage."""
    r0, r1 = _reservoir(c[0], k[0], step), _reservoir(c[1], k[1], step)
    r2, r3 = _reservoir(c[2], k[2], step), _reservoir(c[3], k[3], step)
    return System(
        direct=(c[0] - r0.intake) + (c[1] - r1.intake) + (c[2] - r2.intake) + (c[3] - r3.intake),
        keep=(r0.keep, r1.keep, r2.keep, r3.keep),
        intake=(r0.intake, r1.intake, r2.intake, r3.intake),
        release=(r0.release, r1.release, r2.release, r3.release),
    )


@kernel
def route_station(rainfall: Floats, c: Floats, k: Floats, step: float, flows: Floats) -> None:
    """Route from empty reservoirs. A gap adds nothing, and has no flow."""
    system, state = system_of(c, k, step), ZEROS
    for t in range(len(rainfall)):
        flows[t] = system.direct * rainfall[t] + dot(system.release, state)
        added = 0.0 if np.isnan(flows[t]) else rainfall[t]
        state = plus(times(system.keep, state), added, system.intake)


route_rows = Gufunc(
    route_station, rainfall="f8(t)", c="f8(c)", k="f8(c)", step="f8()", flows="f8(t)"
)


@kernel
def response_products(system: System, lag: int) -> float:
    """The sum over s of h[s] h[s + lag], in closed form."""
    total = system.direct**2 if lag == 0 else 0.0
    for i in range(4):
        weight, keep = system.intake[i] * system.release[i], system.keep[i]
        total += system.direct * weight * keep ** (lag - 1) if lag else 0.0
        for j in range(4):
            other = system.intake[j] * system.release[j]
            total += weight * other * keep**lag / (1 - keep * system.keep[j])
    return total


@kernel
def periodic_state(system: System, inputs: Floats) -> Four:
    """The storages with which a cycle of inputs starts and ends."""
    state, left = ZEROS, (1.0, 1.0, 1.0, 1.0)
    for value in inputs:
        state, left = decayed(system.keep, state, value, system.intake), times(left, system.keep)
    return times(
        state, (1 / (1 - left[0]), 1 / (1 - left[1]), 1 / (1 - left[2]), 1 / (1 - left[3]))
    )


@kernel
def daily_moments(c: Floats, k: Floats, rate: Floats, depth: Floats, lags: Ints) -> DailyMoments:
    """The moments for a rate and a mean depth of events on each day of the year."""
    system, days = system_of(c, k, 1.0), len(rate)
    inputs, cycle, noise, total = np.empty(days), np.empty(days), 0.0, 0.0
    for t in range(days):
        inputs[t] = rate[t] * depth[t]
    state = periodic_state(system, inputs)
    for t in range(days):
        cycle[t] = system.direct * inputs[t] + dot(system.release, state)
        state = decayed(system.keep, state, inputs[t], system.intake)
        noise += 2 * inputs[t] * depth[t] / days
        total += cycle[t]
    mean, autocovariance = total / days, np.empty(len(lags))
    for j, lag in enumerate(lags):
        autocovariance[j] = noise * response_products(system, lag)
        for t in range(days):
            autocovariance[j] += (cycle[t] - mean) * (cycle[(t + lag) % days] - mean) / days
    return DailyMoments(mean=mean, autocovariance=autocovariance)


@kernel
def moment_rows(
    c: Floats, k: Floats, rate: Floats, depth: Floats, lags: Ints
) -> tuple[Floats, Floats]:
    """The mean and the autocovariances of each row."""
    means, autocovariances = np.empty(len(c)), np.empty((len(c), len(lags)))
    for row in range(len(c)):
        moments = daily_moments(c[row], k[row], rate[row], depth[row], lags)
        means[row] = moments.mean
        for j in range(len(lags)):
            autocovariances[row, j] = moments.autocovariance[j]
    return means, autocovariances


@kernel
def simulate_rows(
    keys: Array, c: Floats, k: Floats, rate: Floats, depth: Floats, slots: Ints
) -> Floats:
    """Daily flows by (row, realization, time), after a warm-up from the mean storages."""
    flows = np.full((len(keys), keys.shape[1], len(slots)), np.nan)
    days = rate.shape[1]
    for row in range(len(keys)):
        system, inputs = system_of(c[row], k[row], 1.0), rate[row] * depth[row]
        if not np.isfinite(system.direct + inputs.sum()):
            continue
        dry_chance, slowest = np.exp(-rate[row]), 1.0
        for lag in k[row]:
            if lag > slowest:
                slowest = lag
        # Whole years from 1 January, where the mean storages are known, up to the first day.
        years = int(min(_WARM_UP_LAGS * slowest, _LONGEST_WARM_UP)) // days + 1
        warm_up = years * days + slots[0]
        for member in range(keys.shape[1]):
            key, draws, state = keys[row, member], 0, periodic_state(system, inputs)
            for t in range(-warm_up, len(slots)):
                # An unsigned index spares numba the check for a negative one.
                slot = np.uint64(slots[np.uint64(t)] if t >= 0 else (t + warm_up) % days)
                # Invert Poisson's distribution: take each count's chance off a uniform number.
                left, chance = uniform(key, draws), dry_chance[slot]
                events, total = 0, 0.0
                while left > chance > 0:
                    events += 1
                    left, chance = left - chance, chance * rate[row, slot] / events
                    total -= depth[row, slot] * math.log(uniform(key, draws + events))
                draws += events + 1
                if t >= 0:
                    flow = system.direct * total + dot(system.release, state)
                    flows[row, member, np.uint64(t)] = flow
                state = decayed(system.keep, state, total, system.intake)
    return flows
