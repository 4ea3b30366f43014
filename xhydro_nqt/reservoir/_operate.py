"""A reservoir's storage, releases and spills in time, and how well it meets its demand."""

from collections.abc import Hashable, Mapping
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
from ._rules import Options, Rulebook, Surface, rule_inputs, varies_in_time
from ._search_kernels import ROUNDING
from ._step_kernels import Rules, rules_of, step


class Reservoirs(NamedTuple):
    """The reservoirs to operate, by (row, member)."""

    capacity: Floats
    demand: Floats
    initial: Floats
    is_usable: Array


class Series(NamedTuple):
    """What a reservoir holds and loses, by (row, member, step)."""

    storage: Floats
    release: Floats
    spill: Floats
    evaporation: Floats
    river_release: Floats
    restricted: Array


class Performance(NamedTuple):
    """How well a reservoir met its demand in one run."""

    reliability: float
    time_reliability: float
    volume_reliability: float
    resilience: float
    vulnerability: float
    n_years: float
    n_restricted: float


_MEASURES = len(Performance._fields)


@kernel
def operate_rows(inflows: Inflows, rules: Rules, reservoirs: Reservoirs, series: Series) -> Floats:
    """Fill in the series, and return `Performance` by (field, row, member); NaN if unusable."""
    rows, members = reservoirs.capacity.shape
    measures = np.full((_MEASURES, rows, members), np.nan)
    for row in range(rows):
        for member in range(members):
            if reservoirs.is_usable[row, member]:
                for i, value in enumerate(
                    _operate(inflows, rules_of(rules, row), reservoirs, row, member, series)
                ):
                    measures[i, row, member] = value
    return measures


@kernel
def _operate(
    inflows: Inflows, rules: Rules, reservoirs: Reservoirs, row: int, member: int, series: Series
) -> Performance:
    capacity, demand = reservoirs.capacity[row, member], reservoirs.demand[row, member]
    storage, failed = reservoirs.initial[row, member], np.zeros(inflows.is_whole.shape[1], np.bool_)
    all_wanted = all_lacking = worst = worst_of_earlier = 0.0
    short_steps = shortages = restricted = 0
    was_short = False
    for own in range(inflows.start[row], inflows.stop[row]):
        t = np.uint64(own)  # an unsigned index needs no check for wrapping
        wanted, per_flow = demand * inflows.needs[row, t], 1 / inflows.unit_volumes[t]
        storage, evaporation, river, allowed, available = step(
            rules, t, storage, capacity, inflows.volumes[row, t], wanted
        )
        release = min(allowed, max(available, 0.0))
        spill = max(available - release - capacity, 0.0)
        series.storage[row, member, t] = storage
        series.release[row, member, t] = release / inflows.unit_volumes[t]
        series.spill[row, member, t] = spill * per_flow
        series.evaporation[row, member, t] = evaporation * per_flow
        series.river_release[row, member, t] = river * per_flow
        series.restricted[row, member, t] = allowed < wanted
        all_wanted, all_lacking = all_wanted + wanted, all_lacking + (wanted - allowed)
        restricted += allowed < wanted
        is_short = allowed - available > ROUNDING * (capacity + allowed)
        if is_short:
            if not was_short:
                shortages, worst_of_earlier, worst = shortages + 1, worst_of_earlier + worst, 0.0
            short_steps += 1
            failed[inflows.years[t]] = True
            all_lacking += allowed - release
            worst = max(worst, (allowed - release) / allowed if allowed else 0.0)
        was_short = is_short

    years = failures = 0.0
    for year in range(len(failed)):
        years += inflows.is_whole[row, year] or failed[year]
        failures += failed[year]
    supplied = 1 - (all_lacking / all_wanted if all_wanted else 0.0)
    if not shortages:
        return Performance(1.0, 1.0, supplied, 1.0, 0.0, years, float(restricted))
    return Performance(
        reliability=(years - failures) / years,
        time_reliability=1 - short_steps / (inflows.stop[row] - inflows.start[row]),
        volume_reliability=supplied,
        resilience=shortages / short_steps,
        vulnerability=(worst_of_earlier + worst) / shortages,
        n_years=years,
        n_restricted=float(restricted),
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
    "n_restricted": Output("number of days or months with a restriction", dtype=np.int32),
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
    evaporation: Values | None = None,
    surface: Surface | None = None,
    minimum_release: Values | None = None,
    restrictions: Mapping[float, float] | None = None,
    units: str | None = None,
    year_start: int = 1,
    max_gap: int = 31,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Run a reservoir that meets its demand while it has water, and spills when it is full.

    In volumes, for each day, or each month of monthly data::

        water   = storage + inflow - evaporation - river_release
        release = min(demand after any restriction, max(water, 0))
        spill   = max(water - release - capacity, 0)
        storage = water - release - spill

    The lake's area and the restriction follow the storage at the start of the step. A *rate* below
    is a number, twelve values from January, or a DataArray along `month` or in time.
    A negative net inflow can take the storage below 0, which is made good before any release.

    Parameters
    ----------
    q : DataArray
        Inflows of any length: monthly, daily or finer. Their `units` are those of a discharge, of a
        depth per time, or of each day's or month's total, such as "hm3".
    capacity : float, list or DataArray
        The active storage, in `units`. A list adds the dimension `capacity`.
    demand : float, list or DataArray
        The mean over the year, in the units of `q`. A list adds the dimension `demand`. It may
        also be a rate: twelve values are those of the months, unless they only rise or only fall.
    pattern : list or DataArray, optional
        Twelve shares from January, or along `month`, on any scale. A month's demand is `demand`
        times its share, over the mean share of the year's days. Equal shares are a steady demand.
    initial : float, list or DataArray, optional
        The storage before the first step, in `units`. By default the reservoir is full.
    evaporation : rate, optional
        The net loss from the lake's surface, in mm/day. It needs `surface`.
    surface : float, dict or DataArray, optional
        The area in km2 when full, which shrinks with the storage to the power 2/3. Or a table of
        area by storage, as a dict or along `storage`; beyond its end it grows by that power.
    minimum_release : rate, optional
        The flow that the river is owed, in the units of `q`. It is served before the demand.
    restrictions : dict, optional
        ``{0.3: 0.8}`` supplies 80 % of the demand in a step that starts under 30 % full. That is
        no shortage, but it lowers `volume_reliability`.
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
        In time: `storage` at the end of the day or month; `release`, `spill`, `evaporation` and
        `river_release` in the units of `q`; and whether it was `restricted`.
        For each record, `reliability` (the share of years with no shortage),
        `time_reliability`, `volume_reliability`, `resilience` and `vulnerability` (after Hashimoto
        et al., 1982), `n_years`, `n_restricted`, `n_filled` and `status`.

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
    schedule = make_schedule(
        record, volumes, year_start=year_start, max_gap=max_gap, min_coverage=min_coverage
    )
    is_rate = varies_in_time(demand)
    if is_rate and pattern is not None:
        raise ValueError("a demand that varies in time takes no pattern; give one of the two")
    options = Options(evaporation, surface, minimum_release, restrictions)
    rule_values, rulebook = rule_inputs(options, record, schedule, demand if is_rate else None)
    values = {
        "capacity": as_amounts(capacity, "capacity", volumes.units),
        "demand": as_demands(1 if is_rate else demand, "demand", record),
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
        inputs | rule_values,
        {
            "storage": record.series("storage at the end of the step", volumes.units),
            "release": record.series("release to the demand", record.flow_units),
            "spill": record.series("spill", record.flow_units),
            "evaporation": record.series("net evaporation from the lake", record.flow_units),
            "river_release": record.series("release that the river is owed", record.flow_units),
            "restricted": Output("whether the demand is restricted", None, (record.dim,), bool),
            **_SCORES,
            **_COUNTS,
        },
        schedule=schedule,
        rulebook=rulebook,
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
    rulebook: Rulebook,
    **rule_values: Floats,
) -> Results:
    inflows, grid, shape = schedule.inflows(flows, pattern), schedule.grid, capacity.shape
    rules = rulebook.rules(inflows, schedule, **rule_values)
    status = inflows.status[:, None].repeat(shape[1], axis=1)
    flag(status, ~np.isfinite(capacity + demand + initial), EMPTY)
    flag(status, (demand < 0) | (initial < 0) | (initial > _BRIM * capacity), INADMISSIBLE)
    reservoirs = Reservoirs(capacity, demand, np.minimum(initial, capacity), status == OK)
    size = (*shape, grid.size)
    series = Series._make(
        [*(np.full(size, np.nan) for _ in Series._fields[1:]), np.zeros(size, bool)]
    )
    scores = dict(
        zip(Performance._fields, operate_rows(inflows, rules, reservoirs, series), strict=True)
    )
    return {
        **{name: grid.at_rows(cells) for name, cells in series._asdict().items()},
        **scores,
        "n_years": np.where(status == OK, scores["n_years"], 0),
        "n_restricted": np.where(status == OK, scores["n_restricted"], 0),
        "n_filled": np.where(status == OK, inflows.n_filled[:, None], 0),
        "status": status,
    }
