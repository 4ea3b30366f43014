"""The least capacity, or the greatest demand, of a reservoir with losses and rules.

Evaporation and restrictions depend on the storage, so steps cannot be joined as in the plain
search. Instead each run gives a margin: the water to spare in the year that decides, or else the
water that it lacks. That is nearly linear in the demand and in the capacity, so secants find its
zero in a few runs. An answer is always one that a whole run has shown to be safe.
"""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Array, Floats, Ints
from ..numerics.ranks import short_order
from ._inflow import Inflows
from ._search_kernels import ROUNDING, SLACK, total
from ._step_kernels import Rules, rules_of, step

_PRECISION = 1e-10
_ALL_USED = 1e-4  # of the inflow; restrictions make its evaporation too jagged for more digits
_MOST_RUNS = 200


class _Problem(NamedTuple):
    """One reservoir to size."""

    inflows: Inflows
    row: int
    rules: Rules
    reliability: float
    water: float  # all the inflow, less what the river is owed
    needs: float  # all that a demand of 1 takes


@kernel
def _run(
    problem: _Problem, demand: float, capacity: float, spans: Ints, failing: Ints
) -> tuple[float, float, int]:
    """Run through spans of steps that start full. Return the margin and the evaporation.

    `failing` gets the stretches from full to full that have a shortage; their number is returned.
    """
    rules, years = problem.rules, problem.inflows.years
    volumes, needs = problem.inflows.volumes[problem.row], problem.inflows.needs[problem.row]
    spare = np.full(problem.inflows.is_whole.shape[1], np.inf)
    evaporation, count = 0.0, 0
    for i in range(len(spans)):
        storage, full_at, has_failed = capacity, spans[i, 0], False
        for own in range(spans[i, 0], spans[i, 1]):
            t = np.uint64(own)
            found = step(rules, t, storage, capacity, volumes[t], demand * needs[t])
            storage, left, year = (
                found.storage,
                found.available - found.allowed,
                np.uint64(years[t]),
            )
            evaporation += found.evaporation
            if left < 0:
                spare[year], has_failed = min(spare[year], 0.0) + left, True
            elif found.allowed > 0 and left < spare[year]:
                spare[year] = left
            if storage >= capacity or own + 1 == spans[i, 1]:
                if has_failed:
                    failing[count, 0], failing[count, 1] = full_at, own + 1
                    count += 1
                full_at, has_failed = own + 1, False
    return (
        _deciding(spare, problem.inflows.is_whole[problem.row], problem.reliability),
        evaporation,
        count,
    )


@kernel
def _deciding(spare: Floats, is_whole: Array, reliability: float) -> float:
    """The spare water of the first year that may not fail, if the driest ones fail first."""
    counted, failed = 0, 0
    for whole in is_whole:
        counted += whole
    share = 1 - reliability + SLACK if reliability < 1 else 0.0
    for year in short_order(spare):
        failed, counted = failed + 1, counted + (not is_whole[year])
        if failed > share * counted:
            return spare[year]
    return np.inf


@kernel
def _surplus(problem: _Problem, demand: float, evaporation: float) -> float:
    """What a run's inflow has left after its losses and the demand. Below 0 it is not kept up."""
    return problem.water - evaporation - demand * problem.needs


@kernel
def _edge(
    problem: _Problem, fixed: float, of_demand: bool, safe: float, unsafe: float, may_condense: bool
) -> tuple[float, bool]:
    """The demand, or the capacity, at which the margin is 0. The other one is `fixed`.

    If it `may_condense`, the stretches that bear too great a demand are left out from then on.
    Return also whether that has happened.
    """
    inflows, row = problem.inflows, problem.row
    size = inflows.stop[row] - inflows.start[row]
    spans, failing, kept = np.empty((size, 2), np.int64), np.empty((size, 2), np.int64), 1
    spans[0, 0], spans[0, 1] = inflows.start[row], inflows.stop[row]
    tried, first, is_condensed = (safe + unsafe) / 2, max(safe, unsafe), False
    last = last_margin = last_surplus = np.nan
    older_step = old_step = 2 * abs(safe - unsafe)
    for _ in range(_MOST_RUNS):
        demand, capacity = (tried, fixed) if of_demand else (fixed, tried)
        margin, evaporation, count = _run(problem, demand, capacity, spans[:kept], failing)
        secant = tried - margin * (tried - last) / (margin - last_margin)
        surplus = (
            _surplus(problem, demand, evaporation) if of_demand and not is_condensed else np.inf
        )
        safe, unsafe = (tried, unsafe) if min(margin, surplus) >= 0 else (safe, tried)
        close = _PRECISION * max(safe, unsafe)
        if abs(safe - unsafe) <= close or max(safe, unsafe) < SLACK * first:
            break
        if abs(secant - tried) < close / 2 and np.isfinite(last_margin) and surplus >= 0:
            if margin >= 0:
                break
            secant = tried + np.copysign(0.9 * close, safe - tried)  # just across the zero
        elif margin >= 0 and np.isfinite(surplus):
            if 0 <= surplus <= _ALL_USED * problem.water:
                break
            slope = (surplus - last_surplus) / (tried - last)
            to_use = surplus - _ALL_USED / 2 * problem.water
            all_used = tried - to_use / (slope if slope < 0 else -problem.needs)
            secant = secant if tried < secant < all_used else all_used
        is_inside = min(safe, unsafe) < secant < max(safe, unsafe)
        if not (is_inside and abs(secant - tried) < older_step * 0.75):
            secant = (safe + unsafe) / 2
        if margin < 0 and may_condense and surplus >= 0:
            spans, failing, kept, is_condensed = failing, spans, count, True
        older_step, old_step = old_step, abs(secant - tried)
        last, last_margin, last_surplus, tried = tried, margin, surplus, secant
    return safe, is_condensed


@kernel
def _whole_run(problem: _Problem, demand: float, capacity: float) -> tuple[bool, bool]:
    """Whether a reservoir is reliable enough, and whether its inflow keeps the demand up."""
    start, stop = problem.inflows.start[problem.row], problem.inflows.stop[problem.row]
    span, failing = np.empty((1, 2), np.int64), np.empty((stop - start, 2), np.int64)
    span[0, 0], span[0, 1] = start, stop
    margin, evaporation, _ = _run(problem, demand, capacity, span, failing)
    return margin >= 0, _surplus(problem, demand, evaporation) >= -ROUNDING * abs(problem.water)


@kernel
def _greatest_demand(problem: _Problem, capacity: float, most: float) -> float:
    if most <= 0:
        return 0.0
    demand, is_condensed = _edge(problem, capacity, True, 0.0, most * (1 + _ALL_USED), True)
    if demand == 0 or not is_condensed or _whole_run(problem, demand, capacity) == (True, True):
        return demand
    return _edge(problem, capacity, True, 0.0, demand, False)[0]


@kernel
def _least_capacity(problem: _Problem, demand: float, most: float) -> float:
    """A lake of any size may lose more than none at all, so no storage is tried first."""
    if demand > (1 + ROUNDING) * max(most, 0.0):
        return np.inf
    too_small, capacity = 0.0, 0.0
    for _ in range(_MOST_RUNS):
        if _whole_run(problem, demand, capacity)[0]:
            if capacity > 0:
                capacity = _edge(problem, demand, False, capacity, too_small, False)[0]
            # A larger lake loses more, so it would not keep the demand up either.
            return capacity if demand == 0 or _whole_run(problem, demand, capacity)[1] else np.inf
        too_small, capacity = (
            capacity,
            max(4 * capacity, 1e-3 * (abs(problem.water) + demand * problem.needs)),
        )
    return np.inf


@kernel
def size_with_rules(
    inflows: Inflows,
    rules: Rules,
    given: Floats,
    reliability: Floats,
    valid: Array,
    of_demand: bool,
) -> Floats:
    """For each `valid` (row, member): the yield of the `given` capacity, or else the reverse."""
    found = np.full(valid.shape, np.nan)
    for row in range(len(valid)):
        own, start, stop = rules_of(rules, row), inflows.start[row], inflows.stop[row]
        water = total(inflows.volumes[row, start:stop]) - total(own.owed[start:stop])
        needs, rain = total(inflows.needs[row, start:stop]), 0.0
        for depth in own.depths[start:stop]:
            rain -= min(depth, 0.0)
        most = (water + rain * own.areas.max()) / needs
        for j in range(valid.shape[1]):
            if valid[row, j]:
                problem = _Problem(inflows, row, own, reliability[row, j], water, needs)
                if of_demand:
                    found[row, j] = _greatest_demand(problem, given[row, j], most)
                else:
                    found[row, j] = _least_capacity(problem, given[row, j], most)
    return found
