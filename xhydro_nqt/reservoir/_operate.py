"""A reservoir's storage, releases and spills in time, and how well it meets its demand."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._jit.decorators import kernel
from ..core.arguments import SeveralValues, Values
from ..core.blocks import Output, Results, map_rows
from ..core.record import as_record
from ..core.status import EMPTY, INADMISSIBLE, N_YEARS, OK, STATUS, flag
from ..numerics.arrays import Array, Floats
from ._arguments import as_amounts, as_demands, block_inputs
from ._inflow import Inflows, Schedule, make_schedule, volumes_of

_ROUNDING = 1e-9  # a reservoir run at its firm yield just empties, which is no shortage


class Reservoirs(NamedTuple):
    """The reservoirs to operate, by (row, member)."""

    capacity: Floats
    demand: Floats
    initial: Floats
    is_usable: Array


class Series(NamedTuple):
    """The storage, release and spill by (row, member, step)."""

    storage: Floats
    release: Floats
    spill: Floats


class Performance(NamedTuple):
    """How well a reservoir met its demand in one run."""

    reliability: float
    time_reliability: float
    volume_reliability: float
    resilience: float
    vulnerability: float
    n_years: float


_MEASURES = len(Performance._fields)


@kernel
def operate_rows(inflows: Inflows, reservoirs: Reservoirs, series: Series) -> Floats:
    """Fill in the series, and return `Performance` by (field, row, member); NaN if unusable."""
    rows, members = reservoirs.capacity.shape
    measures = np.full((_MEASURES, rows, members), np.nan)
    for row in range(rows):
        for member in range(members):
            if reservoirs.is_usable[row, member]:
                for i, value in enumerate(_operate(inflows, reservoirs, row, member, series)):
                    measures[i, row, member] = value
    return measures


@kernel
def _operate(
    inflows: Inflows, reservoirs: Reservoirs, row: int, member: int, series: Series
) -> Performance:
    capacity, demand = reservoirs.capacity[row, member], reservoirs.demand[row, member]
    storage, failed = reservoirs.initial[row, member], np.zeros(inflows.is_whole.shape[1], np.bool_)
    all_wanted = all_lacking = worst = worst_of_earlier = 0.0
    short_steps = shortages = 0
    was_short = False
    for step in range(inflows.start[row], inflows.stop[row]):
        t = np.uint64(step)  # an unsigned index needs no check for wrapping
        wanted, available = demand * inflows.needs[row, t], storage + inflows.volumes[row, t]
        release = min(wanted, max(available, 0.0))
        storage = min(available - release, capacity)
        series.storage[row, member, t] = storage
        series.release[row, member, t] = release / inflows.unit_volumes[t]
        series.spill[row, member, t] = (available - release - storage) / inflows.unit_volumes[t]
        all_wanted += wanted
        is_short = wanted - available > _ROUNDING * (capacity + wanted)
        if is_short:
            if not was_short:
                shortages, worst_of_earlier, worst = shortages + 1, worst_of_earlier + worst, 0.0
            short_steps += 1
            failed[inflows.years[t]] = True
            all_lacking += wanted - release
            worst = max(worst, (wanted - release) / wanted if wanted else 0.0)
        was_short = is_short

    years = failures = 0.0
    for year in range(len(failed)):
        years += inflows.is_whole[row, year] or failed[year]
        failures += failed[year]
    if not shortages:
        return Performance(1.0, 1.0, 1.0, 1.0, 0.0, years)
    return Performance(
        reliability=(years - failures) / years,
        time_reliability=1 - short_steps / (inflows.stop[row] - inflows.start[row]),
        volume_reliability=1 - (all_lacking / all_wanted if all_wanted else 0.0),
        resilience=shortages / short_steps,
        vulnerability=(worst_of_earlier + worst) / shortages,
        n_years=years,
    )


_BRIM = 1 + 1e-6  # a full reservoir's storage may have been rounded to float32
_SCORES = {
    "reliability": Output("share of years with no shortage"),
    "time_reliability": Output("share of days or months with no shortage"),
    "volume_reliability": Output("share of the demand that is released"),
    "resilience": Output("chance that a shortage ends with a given day or month of it"),
    "vulnerability": Output("mean over shortages of the greatest share of the demand not met"),
}
_COUNTS = {
    "n_years": N_YEARS,
    "n_filled": Output("number of missing days or months that were filled", dtype=np.int32),
    "status": STATUS,
}


def operate(
    q: xr.DataArray,
    capacity: Values,
    demand: Values,
    *,
    pattern: SeveralValues | None = None,
    initial: Values | None = None,
    units: str | None = None,
    year_start: int = 1,
    max_gap: int = 31,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Run a reservoir that meets its demand while it has water, and spills when it is full.

    In volumes, for each day, or each month of monthly data::

        release = min(demand, max(storage + inflow, 0))
        spill   = max(storage + inflow - release - capacity, 0)
        storage = storage + inflow - release - spill

    A negative net inflow can take the storage below 0, which is made good before any release.

    Parameters
    ----------
    q : DataArray
        Inflows of any length: monthly, daily or finer. Their `units` are those of a discharge, of a
        depth per time, or of each day's or month's total, such as "hm3".
    capacity : float, list or DataArray
        The active storage, in `units`. A list adds the dimension `capacity`.
    demand : float, list or DataArray
        The mean over the year, in the units of `q`. A list adds the dimension `demand`.
    pattern : list or DataArray, optional
        Twelve shares from January, or along `month`, on any scale. A month's demand is `demand`
        times its share, over the mean share of the year's days. Equal shares are a steady demand.
    initial : float, list or DataArray, optional
        The storage before the first step, in `units`. By default the reservoir is full.
    units : str, optional
        Of all volumes. By default "hm3" for discharges and "mm" for depths.
    year_start : int
        The month in which years start. Part of a year counts only if it has a shortage.
    max_gap : int
        The longest gap to fill, in days, with the lower of the flows beside it. A longer one gives
        NaN. What is missing before a record's first value or after its last is no gap.
    min_coverage : float
        The share of a record that must have values, of a year that makes it whole, and of a day
        that finer data must cover.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        In time, `storage` at the end of the day or month, and `release` and `spill` in the units of
        `q`. For each record, `reliability` (the share of years with no shortage),
        `time_reliability`, `volume_reliability`, `resilience` and `vulnerability` (after Hashimoto
        et al., 1982), `n_years`, `n_filled` and `status`.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().isel(station=0)
    >>> demand = xn.reservoir.firm_yield(q, 1500)
    >>> float(xn.reservoir.operate(q, 1500, demand).reliability)
    1.0
    """
    record = as_record(q, dim)
    volumes = volumes_of(record, units)
    values = {
        "capacity": as_amounts(capacity, "capacity", volumes.units),
        "demand": as_demands(demand, "demand", record),
    }
    values["initial"] = (
        values["capacity"] if initial is None else as_amounts(initial, "initial", volumes.units)
    )
    # The results of `capacity` and `firm_yield` may bring a label that is a variable here.
    for name, array in values.items():
        if "reliability" in (*array.dims, *array.coords):
            values[name] = array.rename(reliability="target_reliability")
    inputs = block_inputs(record, pattern, values)
    _require_room(inputs["initial"].array.variable, inputs["capacity"].array.variable)
    result = map_rows(
        _operate_block,
        inputs,
        {
            "storage": record.series("storage at the end of the step", volumes.units),
            "release": record.series("release to the demand", record.flow_units),
            "spill": record.series("spill", record.flow_units),
            **_SCORES,
            **_COUNTS,
        },
        schedule=make_schedule(
            record, volumes, year_start=year_start, max_gap=max_gap, min_coverage=min_coverage
        ),
    )
    series = {name: record.in_own_order(result[name]) for name in Series._fields}
    return xr.Dataset(
        {name: series.get(str(name), array).variable for name, array in result.items()},
        series["storage"].coords,
    )


def _require_room(initial: xr.Variable, capacity: xr.Variable) -> None:
    if initial.chunks is None and capacity.chunks is None and (initial > _BRIM * capacity).any():
        raise ValueError(
            f"initial exceeds the capacity, by up to {float((initial - capacity).max()):g}; both "
            "are volumes in the same units"
        )


def _operate_block(
    flows: Floats,
    pattern: Floats,
    capacity: Floats,
    demand: Floats,
    initial: Floats,
    *,
    schedule: Schedule,
) -> Results:
    inflows, grid, shape = schedule.inflows(flows, pattern), schedule.grid, capacity.shape
    status = inflows.status[:, None].repeat(shape[1], axis=1)
    flag(status, ~np.isfinite(capacity + demand + initial), EMPTY)
    flag(status, (demand < 0) | (initial < 0) | (initial > _BRIM * capacity), INADMISSIBLE)
    reservoirs = Reservoirs(capacity, demand, np.minimum(initial, capacity), status == OK)
    series = Series(*(np.full((*shape, grid.size), np.nan) for _ in Series._fields))
    scores = dict(zip(Performance._fields, operate_rows(inflows, reservoirs, series), strict=True))
    return {
        **{name: grid.at_rows(cells) for name, cells in series._asdict().items()},
        **scores,
        "n_years": np.where(status == OK, scores["n_years"], 0),
        "n_filled": np.where(status == OK, inflows.n_filled[:, None], 0),
        "status": status,
    }
