"""The capacity for a demand, and the yield of a capacity."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..core.arguments import SeveralValues, Values
from ..core.blocks import Output, Results, map_rows
from ..core.checks import warn
from ..core.record import as_record
from ..core.status import EMPTY, INADMISSIBLE, OK, STATUS, TOO_SHORT, flag, with_status
from ..numerics.arrays import Array, Floats, Ints
from ._arguments import as_amounts, as_demands, as_reliabilities, block_inputs
from ._inflow import Inflows, Schedule, make_schedule, volumes_of
from ._search_kernels import SLACK, greatest_demands, least_capacities, sustainable_demands


def capacity(
    q: xr.DataArray,
    demand: Values,
    *,
    reliability: Values = 1,
    pattern: SeveralValues | None = None,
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
    pattern, units, year_start, max_gap, min_coverage, dim
        As in `operate`.

    Returns
    -------
    DataArray
        `storage`. Where it is NaN, the coordinate `status` says why.

    Warns
    -----
    UserWarning
        When the values are computed, if a record has too few years to let one fail at this
        reliability, or if the demand exceeds its mean inflow.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> storage = xn.reservoir.capacity(q, 0.5 * q.mean("time"), reliability=[0.95, 1])
    >>> storage.dims, storage.units
    (('station', 'reliability'), 'hm3')
    """
    record = as_record(q, dim)
    volumes = volumes_of(record, units)
    values = {
        "demand": as_demands(demand, "demand", record),
        "reliability": as_reliabilities(reliability),
    }
    record = record.by_day(min_coverage)
    result = map_rows(
        _capacity_block,
        block_inputs(record, pattern, values),
        {"storage": Output("storage capacity needed", volumes.units), "status": STATUS},
        schedule=make_schedule(
            record, volumes, year_start=year_start, max_gap=max_gap, min_coverage=min_coverage
        ),
    )
    return with_status(result, "storage")


def firm_yield(
    q: xr.DataArray,
    capacity: Values,
    *,
    reliability: Values = 1,
    pattern: SeveralValues | None = None,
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
    pattern, units, year_start, max_gap, min_coverage, dim
        As in `operate`.

    Returns
    -------
    DataArray
        `firm_yield`, the mean demand over the year, in the units of `q`. It is 0 if no demand can
        be met. Where it is NaN, the coordinate `status` says why.

    Warns
    -----
    UserWarning
        When the values are computed, if a record has too few years to let one fail at this
        reliability, or if the yield exceeds its mean inflow.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().isel(station=0)
    >>> curve = xn.reservoir.firm_yield(q, [100, 500, 1500], reliability=0.98)
    >>> curve.dims, curve.capacity.units
    (('capacity',), 'hm3')
    """
    record = as_record(q, dim)
    volumes = volumes_of(record, units)
    record = record.by_day(min_coverage)
    values = {
        "capacity": as_amounts(capacity, "capacity", volumes.units),
        "reliability": as_reliabilities(reliability),
    }
    result = map_rows(
        _firm_yield_block,
        block_inputs(record, pattern, values),
        {"firm_yield": Output("firm yield", record.units), "status": STATUS},
        schedule=make_schedule(
            record, volumes, year_start=year_start, max_gap=max_gap, min_coverage=min_coverage
        ),
    )
    return with_status(result, "firm_yield")


def _capacity_block(
    flows: Floats, pattern: Floats, demand: Floats, reliability: Floats, *, schedule: Schedule
) -> Results:
    inflows = schedule.inflows(flows, pattern)
    status = _status_of(inflows, demand, reliability, schedule)
    valid = status == OK
    _warn_of_doubts(inflows, demand, reliability, valid)
    return {"storage": least_capacities(inflows, demand, reliability, valid), "status": status}


def _firm_yield_block(
    flows: Floats, pattern: Floats, capacity: Floats, reliability: Floats, *, schedule: Schedule
) -> Results:
    inflows = schedule.inflows(flows, pattern)
    status = _status_of(inflows, capacity, reliability, schedule)
    valid = status == OK
    found = greatest_demands(inflows, capacity, reliability, valid)
    _warn_of_doubts(inflows, found, reliability, valid)
    return {"firm_yield": found, "status": status}


def _status_of(inflows: Inflows, amount: Floats, reliability: Floats, schedule: Schedule) -> Ints:
    """The status by (row, member). Sizing needs a whole year, and lazy values are unchecked."""
    status = inflows.status[:, None].repeat(amount.shape[1], axis=1)
    is_short = inflows.stop - inflows.start < int(schedule.grid.cells_a_year)
    flag(status, is_short[:, None], TOO_SHORT)
    flag(status, ~np.isfinite(amount + reliability), EMPTY)
    flag(status, (amount < 0) | (reliability <= 0) | (reliability > 1), INADMISSIBLE)
    return status


def _warn_of_doubts(inflows: Inflows, demand: Floats, reliability: Floats, valid: Array) -> None:
    """Warn of doubtful sizes, in words that name no record, so that each is shown once."""
    may_fail = (1 - reliability + SLACK) * inflows.is_whole.sum(axis=1, keepdims=True)
    unresolved = reliability[valid & (reliability < 1) & (may_fail < 1)]
    if unresolved.size:
        share = unresolved.max()
        warn(
            f"a reliability of {share:g} takes {np.ceil(1 / (1 - share + SLACK)):.0f} whole years "
            "to resolve, and a record has fewer; its result is that for no shortage at all, which "
            "may still be less reliable than you asked. Use longer, synthetic records"
        )
    if (valid & (demand > (1 + 1e-9) * sustainable_demands(inflows).clip(0)[:, None])).any():
        warn(
            "a demand or yield exceeds its record's mean inflow, so it cannot be kept up: it "
            "lives on the water that the reservoir starts with, or on the years that may fail. "
            "Compare it with q.mean(), and use longer records"
        )
