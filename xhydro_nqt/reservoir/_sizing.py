"""The capacity for a demand, and the yield of a capacity."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from ..core.arguments import SeveralValues, Values
from ..core.blocks import Output, Results, map_rows
from ..core.record import as_record
from ..core.status import (
    EMPTY,
    INADMISSIBLE,
    OK,
    STATUS,
    TOO_SHORT,
    UNSUSTAINABLE,
    flag,
    with_status,
)
from ..numerics.arrays import Floats, Ints
from ._arguments import as_amounts, as_demands, as_reliabilities, block_inputs
from ._inflow import Inflows, Schedule, make_schedule, volumes_of
from ._margin_kernels import size_with_rules
from ._rules import Options, Rulebook, Surface, rule_inputs
from ._search_kernels import (
    ROUNDING,
    SLACK,
    greatest_demands,
    least_capacities,
    sustainable_demands,
)


def capacity(
    q: xr.DataArray,
    demand: Values,
    *,
    reliability: Values = 1,
    pattern: SeveralValues | None = None,
    evaporation: Values | None = None,
    surface: Surface | None = None,
    minimum_release: Values | None = None,
    restrictions: Mapping[float, float] | None = None,
    units: str | None = None,
    year_start: int = 1,
    max_gap: int = 31,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The least storage that meets a demand, in a reservoir that starts full.

    It is the least capacity for which `operate` reports the reliability. At reliability 1 that is
    the sequent peak (Thomas and Burden, 1963)::

        K[t] = max(0, K[t-1] + (demand[t] - q[t]) * step[t]),   capacity = max K

    Parameters
    ----------
    q : DataArray
        Inflows with `units`: monthly, daily or finer.
    demand : float, list or DataArray
        The mean over the year, in the units of `q`. A list adds the dimension `demand`.
    reliability : float, list or DataArray
        The least share of years with no shortage. A list adds the dimension `reliability`.
    pattern, evaporation, surface, minimum_release, restrictions
        As in `operate`.
    units, year_start, max_gap, min_coverage, dim
        As in `operate`.

    Returns
    -------
    DataArray
        `storage`. It is infinite, with the status ``unsustainable``, for a demand beyond what the
        inflow brings after the losses. Where it is NaN, the coordinate `status` says why: a
        reliability of 0.98 is ``too_short`` with under 50 whole years.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> storage = xn.reservoir.capacity(q, 0.5 * q.mean("time"), reliability=[0.95, 1])
    >>> storage.dims, storage.units
    (('station', 'reliability'), 'hm3')
    """
    record = as_record(q, dim)
    volumes, amount = volumes_of(record, units), as_demands(demand, "demand", record)
    days = record.by_day(min_coverage)
    schedule = make_schedule(
        days, volumes, year_start=year_start, max_gap=max_gap, min_coverage=min_coverage
    )
    rule_values, rulebook = rule_inputs(
        Options(evaporation, surface, minimum_release, restrictions), record, schedule
    )
    result = map_rows(
        _capacity_block,
        block_inputs(
            days, pattern, {"demand": amount, "reliability": as_reliabilities(reliability)}
        )
        | rule_values,
        {"storage": Output("storage capacity needed", volumes.units), "status": STATUS},
        schedule=schedule,
        rulebook=rulebook,
    )
    return with_status(result, "storage")


def firm_yield(
    q: xr.DataArray,
    capacity: Values,
    *,
    reliability: Values = 1,
    pattern: SeveralValues | None = None,
    evaporation: Values | None = None,
    surface: Surface | None = None,
    minimum_release: Values | None = None,
    restrictions: Mapping[float, float] | None = None,
    units: str | None = None,
    year_start: int = 1,
    max_gap: int = 31,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The greatest demand that a reservoir meets, if it starts full.

    It is the inverse of `capacity`. At reliability 1 and with a steady demand, it is the least,
    over all stretches of the record, of::

        (capacity + the stretch's inflow) / the stretch's length

    Parameters
    ----------
    q : DataArray
        Inflows with `units`: monthly, daily or finer.
    capacity : float, list or DataArray
        The active storage, in `units`. A list adds the dimension `capacity`, which gives the
        storage-yield curve.
    reliability : float, list or DataArray
        The least share of years with no shortage. A list adds the dimension `reliability`.
    pattern, evaporation, surface, minimum_release, restrictions
        As in `operate`.
    units, year_start, max_gap, min_coverage, dim
        As in `operate`.

    Returns
    -------
    DataArray
        `firm_yield`, the mean demand over the year, in the units of `q`. It is 0 if no demand can
        be met, and never more than the mean inflow less the losses. Where it is NaN, the
        coordinate `status` says why, as in `capacity`.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().isel(station=0)
    >>> curve = xn.reservoir.firm_yield(q, [100, 500, 1500], reliability=0.98)
    >>> curve.dims, curve.capacity.units
    (('capacity',), 'hm3')
    """
    record = as_record(q, dim)
    volumes, days = volumes_of(record, units), record.by_day(min_coverage)
    schedule = make_schedule(
        days, volumes, year_start=year_start, max_gap=max_gap, min_coverage=min_coverage
    )
    rule_values, rulebook = rule_inputs(
        Options(evaporation, surface, minimum_release, restrictions), record, schedule
    )
    values = {
        "capacity": as_amounts(capacity, "capacity", volumes.units),
        "reliability": as_reliabilities(reliability),
    }
    result = map_rows(
        _firm_yield_block,
        block_inputs(days, pattern, values) | rule_values,
        {"firm_yield": Output("firm yield", days.units), "status": STATUS},
        schedule=schedule,
        rulebook=rulebook,
    )
    return with_status(result, "firm_yield")


def _capacity_block(
    flows: Floats,
    pattern: Floats,
    demand: Floats,
    reliability: Floats,
    *,
    schedule: Schedule,
    rulebook: Rulebook,
    **rule_values: Floats,
) -> Results:
    inflows = schedule.inflows(flows, pattern)
    rules = rulebook.rules(inflows, schedule, **rule_values)
    status = _status_of(inflows, demand, reliability, schedule)
    valid = status == OK
    if rulebook.is_plain:
        found = least_capacities(inflows, demand, reliability, valid)
        found[valid & (demand > (1 + ROUNDING) * _kept_up(inflows))] = np.inf
    else:
        found = size_with_rules(inflows, rules, demand, reliability, valid, False)
    flag(status, np.isinf(found), UNSUSTAINABLE)
    return {"storage": found, "status": status}


def _firm_yield_block(
    flows: Floats,
    pattern: Floats,
    capacity: Floats,
    reliability: Floats,
    *,
    schedule: Schedule,
    rulebook: Rulebook,
    **rule_values: Floats,
) -> Results:
    inflows = schedule.inflows(flows, pattern)
    rules = rulebook.rules(inflows, schedule, **rule_values)
    status = _status_of(inflows, capacity, reliability, schedule)
    if rulebook.is_plain:
        found = np.minimum(
            greatest_demands(inflows, capacity, reliability, status == OK), _kept_up(inflows)
        )
    else:
        found = size_with_rules(inflows, rules, capacity, reliability, status == OK, True)
    return {"firm_yield": found, "status": status}


def _kept_up(inflows: Inflows) -> Floats:
    """The most demand by (row, 1). More would live on the water that a reservoir starts with."""
    return sustainable_demands(inflows).clip(0)[:, None]


def _status_of(inflows: Inflows, amount: Floats, reliability: Floats, schedule: Schedule) -> Ints:
    """The status by (row, member). Sizing needs a whole year, and lazy values are unchecked."""
    status = inflows.status[:, None].repeat(amount.shape[1], axis=1)
    is_short = inflows.stop - inflows.start < int(schedule.grid.cells_a_year)
    flag(status, is_short[:, None], TOO_SHORT)
    flag(status, ~np.isfinite(amount + reliability), EMPTY)
    flag(status, (amount < 0) | (reliability <= 0) | (reliability > 1), INADMISSIBLE)
    # A record shows a reliability only if it is long enough for one year to fail.
    may_fail = (1 - reliability + SLACK) * inflows.is_whole.sum(axis=1, keepdims=True)
    flag(status, (reliability < 1) & (may_fail < 1), TOO_SHORT)
    return status
