"""The least capacity, or the greatest demand, with which few enough years have a shortage.

The state is the drawdown: how far the reservoir is below full. Failures grow with the demand and
fall with the capacity, so bisection finds either. Its many passes are cheap because the record is
condensed, without approximation, to the few steps that can still decide the answer.
"""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import inlined, kernel, summation
from ..numerics.arrays import Array, Floats, Ints
from ._inflow import Inflows

SLACK = 1e-12  # rounding must not cost a year that may fail: 1 - 0.9 is just below a tenth
ROUNDING = 1e-9  # a reservoir run at its firm yield just empties, which is no shortage
_PRECISION = 1e-12
_NARROW = 1e-10  # bisection ends on the safe side, so it may stop sooner
_MOST_HALVINGS = 100
_HALVINGS_BETWEEN_CONDENSING = 3


class Run(NamedTuple):
    """Steps in order: the volume that each brings, what a demand of 1 takes, and its year."""

    volumes: Floats
    needs: Floats
    years: Ints


class Bounds(NamedTuple):
    """Where the answer lies. One of the two ranges is a single value."""

    least_demand: float
    most_demand: float
    least_capacity: float
    most_capacity: float


@inlined
def _drawdown_after(drawdown: float, volume: float, wanted: float, capacity: float) -> float:
    """The drawdown after a step. Releases stop at empty, but a negative inflow goes on."""
    unlimited = drawdown + (wanted - volume)
    if unlimited > capacity:
        return max(capacity, drawdown - volume)
    return max(unlimited, 0.0)


@kernel
def _is_reliable(
    run: Run, is_whole: Array, demand: float, capacity: float, reliability: float
) -> bool:
    """Whether enough years have no shortage. Part of a year counts only if it has one."""
    counted = 0
    for whole in is_whole:
        counted += whole
    share = 1 - reliability + SLACK if reliability < 1 else 0.0
    drawdown, failed, last_failed = 0.0, 0, -1
    for t in range(len(run.volumes)):
        wanted = demand * run.needs[t]
        if drawdown + (wanted - run.volumes[t]) > capacity and run.years[t] != last_failed:
            last_failed = run.years[t]
            failed += 1
            counted += not is_whole[last_failed]
            if failed > share * counted:
                return False
        drawdown = _drawdown_after(drawdown, run.volumes[t], wanted, capacity)
    return True


@kernel
def _condensed(run: Run, bounds: Bounds, into: Run) -> Run:
    """A shorter run that fails in the same years everywhere within the bounds.

    A stretch from full to full is dropped if it is safe at worst. Steps of one year are joined
    while they all fill the reservoir, or all draw it down. `into` may share the memory of `run`.
    """
    size = kept = 0
    drawdown, previous = 0.0, 0
    at_risk = has_lost = False
    for t in range(len(run.volumes)):
        volume, need, year = run.volumes[t], run.needs[t], run.years[t]
        wanted = bounds.most_demand * need
        may_fail = drawdown + (wanted - volume) > bounds.least_capacity
        at_risk, has_lost = at_risk or may_fail, has_lost or volume < 0
        drawdown = _drawdown_after(drawdown, volume, wanted, bounds.most_capacity)
        if drawdown == 0 and not at_risk:
            size, previous = kept, 0
            continue
        # Below empty, a step that fills may still fail, which joining it to the next would hide.
        fills = volume >= wanted and not (has_lost and may_fail)
        direction = int(fills) - int(0 <= volume <= bounds.least_demand * need)
        if direction != 0 and direction == previous and into.years[size - 1] == year:
            into.volumes[size - 1] += volume
            into.needs[size - 1] += need
        else:
            into.volumes[size], into.needs[size], into.years[size] = volume, need, year
            size += 1
        previous = direction
        if drawdown == 0:
            kept, at_risk = size, False
    size = size if at_risk else kept
    return Run(into.volumes[:size], into.needs[:size], into.years[:size])


@kernel
def _narrowed(run: Run, is_whole: Array, bounds: Bounds, reliability: float) -> Bounds:
    """Bisect until the bounds meet. The least demand and the most capacity stay reliable."""
    size = len(run.volumes)
    scratch = Run(np.empty(size), np.empty(size), np.empty(size, np.int64))
    least_demand, most_demand, least_capacity, most_capacity = bounds
    for halving in range(_MOST_HALVINGS):
        if (
            most_demand - least_demand <= _NARROW * most_demand
            and most_capacity - least_capacity <= _NARROW * most_capacity
        ):
            break
        if halving % _HALVINGS_BETWEEN_CONDENSING == _HALVINGS_BETWEEN_CONDENSING - 1:
            bounds = Bounds(least_demand, most_demand, least_capacity, most_capacity)
            run = _condensed(run, bounds, scratch)
        demand, capacity = (least_demand + most_demand) / 2, (least_capacity + most_capacity) / 2
        if _is_reliable(run, is_whole, demand, capacity, reliability):
            least_demand, most_capacity = demand, capacity
        else:
            most_demand, least_capacity = demand, capacity
    return Bounds(least_demand, most_demand, least_capacity, most_capacity)


@kernel
def _deepest_drawdown(run: Run, demand: float) -> tuple[float, float]:
    """The sequent peak, and what a demand of 1 takes from the last full reservoir until then."""
    drawdown = taken = deepest = critical = 0.0
    for t in range(len(run.volumes)):
        drawdown += demand * run.needs[t] - run.volumes[t]
        taken += run.needs[t]
        if drawdown <= 0:
            drawdown = taken = 0.0
        elif drawdown > deepest:
            deepest, critical = drawdown, taken
    return deepest, critical


@kernel
def _least_capacity(run: Run, is_whole: Array, demand: float, reliability: float) -> float:
    """The least capacity that meets a demand so reliably."""
    peak, _ = _deepest_drawdown(run, demand)
    if reliability == 1:
        return peak
    if _is_reliable(run, is_whole, demand, 0.0, reliability):
        return 0.0
    return _narrowed(run, is_whole, Bounds(demand, demand, 0.0, peak), reliability).most_capacity


@kernel
def _greatest_safe_demand(run: Run, capacity: float, too_much: float) -> float:
    """The demand with no shortage. The sequent peak is convex in it, so Newton's method ends."""
    demand = too_much
    while demand > _PRECISION * too_much:
        peak, critical = _deepest_drawdown(run, demand)
        if peak - capacity <= _PRECISION * demand * critical:
            return demand
        demand -= (peak - capacity) / critical
    return 0.0


@kernel
def _greatest_demand(run: Run, is_whole: Array, capacity: float, reliability: float) -> float:
    """The greatest demand that a capacity meets so reliably; 0 if it meets none."""
    all_the_water = max(capacity + total(run.volumes), 0.0) / total(run.needs)
    if reliability == 1:
        return _greatest_safe_demand(run, capacity, all_the_water)
    too_much = all_the_water if all_the_water > 0 else 1.0
    for _ in range(_MOST_HALVINGS):
        if not _is_reliable(run, is_whole, too_much, capacity, reliability):
            bounds = Bounds(0.0, too_much, capacity, capacity)
            return _narrowed(run, is_whole, bounds, reliability).least_demand
        too_much *= 2
    return np.inf


@summation
def total(values: Floats) -> float:
    """The sum of the values."""
    found = 0.0
    for t in range(len(values)):
        found += values[t]
    return found


@kernel
def _run_of(inflows: Inflows, row: int) -> Run:
    start, stop = inflows.start[row], inflows.stop[row]
    return Run(
        inflows.volumes[row][start:stop], inflows.needs[row][start:stop], inflows.years[start:stop]
    )


@kernel
def sustainable_demands(inflows: Inflows) -> Floats:
    """The demand that takes all of each row's inflow."""
    demands = np.empty(len(inflows.status))
    for row in range(len(demands)):
        run = _run_of(inflows, row)
        demands[row] = total(run.volumes) / total(run.needs)
    return demands


@kernel
def least_capacities(inflows: Inflows, demand: Floats, reliability: Floats, valid: Array) -> Floats:
    """The least capacity of each (row, member) that is `valid`."""
    found = np.full(valid.shape, np.nan)
    for row in range(len(valid)):
        run, is_whole = _run_of(inflows, row), inflows.is_whole[row]
        for j in range(valid.shape[1]):
            if valid[row, j]:
                found[row, j] = _least_capacity(run, is_whole, demand[row, j], reliability[row, j])
    return found


@kernel
def greatest_demands(
    inflows: Inflows, capacity: Floats, reliability: Floats, valid: Array
) -> Floats:
    """The greatest demand of each (row, member) that is `valid`."""
    found = np.full(valid.shape, np.nan)
    for row in range(len(valid)):
        run, is_whole = _run_of(inflows, row), inflows.is_whole[row]
        for j in range(valid.shape[1]):
            if valid[row, j]:
                found[row, j] = _greatest_demand(
                    run, is_whole, capacity[row, j], reliability[row, j]
                )
    return found
