"""A reservoir's losses and rules, from the arguments to what a kernel takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from ..core import checks
from ..core.arguments import Values, as_values
from ..core.blocks import Input
from ..core.labels import align_to
from ..core.record import Record, as_record
from ..core.status import EMPTY, GAPS, INADMISSIBLE, flag
from ..core.time import calendars
from ..core.time.axis import holds_dates
from ..core.time.grid import Grid, make_grid
from ..core.units import VOLUME, conversion, parse
from ..numerics.arrays import Floats, Ints
from ._arguments import as_amounts, as_demands, in_units, months_in_order
from ._inflow import Inflows, Schedule
from ._step_kernels import Rules

Surface: TypeAlias = float | Mapping[float, float] | pd.Series | xr.DataArray
_MOST_RESTRICTIONS, _MOST_AREAS = 20, 10_000
_CUBIC_METRES = 1000.0  # in a millimetre over a square kilometre


class Options(NamedTuple):
    """The arguments that all three functions share."""

    evaporation: Values | None
    surface: Surface | None
    minimum_release: Values | None
    restrictions: Mapping[float, float] | None


@dataclass(frozen=True)
class Rate:
    """Where a rate's value for each step of the reservoir is."""

    source: Ints  # -1 if it has none
    grid: Grid | None = None  # of a series
    to_months: bool = False

    def by_step(self, values: Floats) -> Floats:
        """The values by (row, step)."""
        if self.grid is None:
            return values.take(self.source, axis=1)
        values = self.grid.regular(values)
        if self.to_months:
            values = self.grid.monthly(values).reshape(len(values), -1)
        inside = (self.source >= 0) & (self.source < values.shape[1])
        return np.where(inside, values.take(self.source, axis=1, mode="clip"), np.nan)


def varies_in_time(value: Any) -> bool:
    """Whether a demand is a rate. Twelve numbers that only rise or fall are demands to compare."""
    if isinstance(value, pd.Series):
        return isinstance(value.index, pd.DatetimeIndex) or value.index.name == "month"
    if isinstance(value, xr.DataArray):
        return "month" in value.dims or any(_are_its_dates(c, value) for c in value.coords.values())
    checks.length("demand", value)
    if not isinstance(value, Sequence | np.ndarray) or np.shape(value) != (12,):
        return False
    steps = np.sign(np.diff(as_values(value, "demand").values))
    return bool(abs(steps.sum()) < len(steps))


def _are_its_dates(coord: xr.DataArray, array: xr.DataArray) -> bool:
    return coord.name in array.dims and holds_dates(coord)


def as_rate(value: Any, name: str, record: Record, grid: Grid) -> tuple[Input, Rate]:
    """A number, twelve monthly values or a series, in mm/day for evaporation and else as `q`."""
    if isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex):
        value = value.rename_axis("time").to_xarray()
    elif isinstance(value, pd.Series) and value.index.equals(pd.RangeIndex(12)):
        value = value.to_numpy()
    if name == "evaporation":  # rain on the lake may exceed it
        values = in_units(as_values(value, name), name, "mm/day")
    else:
        values = as_demands(value, name, record)
    if name in values.dims and not isinstance(value, xr.DataArray):
        values = values.drop_vars(name).rename({name: "month"})
    dated = [c.name for c in values.coords.values() if _are_its_dates(c, values)]
    if dated:
        series = as_record(values, dated[0], name).by_day(grid.min_coverage)
        values, dim, rate = series.array, series.dim, _placed(series, name, grid)
    elif "month" in values.dims:
        values, dim = months_in_order(values, name, value), "month"
        rate = Rate((_month_of_steps(grid) + grid.first_month) % 12)
    elif record.dim in values.dims:
        raise ValueError(f"{name} runs along {record.dim!r}, but has no dates; give it those of q")
    else:
        values, dim, rate = (
            values.expand_dims("_rate"),
            "_rate",
            Rate(np.zeros(grid.size, np.int64)),
        )
    values = align_to(values, record.stations, name=name, core=[dim])
    values = values.drop_vars(
        [key for key, c in values.coords.items() if dim in c.dims or not c.ndim]
    )
    return Input(values.rename({dim: f"_{name}"}), (f"_{name}",)), rate


def _month_of_steps(grid: Grid) -> Ints:
    lengths = np.diff(grid.month_edges.clip(0, grid.size))
    return np.repeat(np.arange(len(lengths)), lengths)


def _placed(series: Record, name: str, grid: Grid) -> Rate:
    """Match a series with the reservoir's steps by year, month and day."""
    own, months = make_grid(series, name, "month", 1, grid.min_coverage), _month_of_steps(grid)
    in_own = months + grid.first_month - own.first_month
    if "month" in (grid.step, own.step):
        return Rate(in_own, own, to_months=True)
    day = np.arange(grid.size) - grid.month_edges[months] + 1
    number = calendars.day_number(months + grid.first_month, day, own.calendar)
    return Rate(number - series.require_dates(name).number.min(), own)


@dataclass(frozen=True)
class Rulebook:
    """All that a block needs to make `Rules` of its inputs."""

    rates: Mapping[str, Rate]
    table_storage: Floats  # empty unless the surface is a table
    triggers: Floats
    shares: Floats
    millimetre: float  # the volume of one over a square kilometre

    @property
    def is_plain(self) -> bool:
        """Whether the reservoir has no losses and no rules."""
        return not self.rates and not len(self.triggers)

    def rules(self, inflows: Inflows, schedule: Schedule, **inputs: Floats) -> Rules:
        """The rules by (row, step). `inflows` gets any varying demand, and the status."""
        grid, rows = schedule.grid, len(inflows.status)
        found = {name: rate.by_step(inputs[name]) for name, rate in self.rates.items()}
        for name, values in found.items():
            for row in np.flatnonzero(
                ~(values >= (-np.inf if name == "evaporation" else 0)).all(axis=1)
            ):
                used = values[row, inflows.start[row] : inflows.stop[row]]
                is_row = np.arange(rows) == row
                flag(inflows.status, is_row & ~np.isfinite(used).all(), GAPS)
                flag(
                    inflows.status,
                    is_row & (name != "evaporation") & (used < 0).any(),
                    INADMISSIBLE,
                )
        if "demand_rate" in found:
            np.multiply(found["demand_rate"], inflows.unit_volumes, out=inflows.needs)
        none = np.zeros((1, grid.size))  # one row stands for all
        owed, depths = found.get("minimum_release", none), found.get("evaporation", none)
        owed *= inflows.unit_volumes
        depths *= self.millimetre * (
            grid.month_days[_month_of_steps(grid)] if grid.step == "month" else 1
        )
        areas = inputs.get("surface", np.zeros((rows, 1)))
        flag(inflows.status, np.isnan(areas).any(axis=1), EMPTY)
        flag(inflows.status, (areas < 0).any(axis=1), INADMISSIBLE)
        return Rules(depths, owed, self.table_storage, areas, self.triggers, self.shares)


def rule_inputs(
    options: Options, record: Record, schedule: Schedule, demand: Any = None
) -> tuple[dict[str, Input], Rulebook]:
    """Check the options, and any `demand` that varies in time."""
    inputs, rates, storage, millimetre = {}, {}, np.empty(0), 0.0
    given = {
        "evaporation": options.evaporation,
        "minimum_release": options.minimum_release,
        "demand": demand,
    }
    for name, value in given.items():
        if value is not None:
            key = "demand_rate" if name == "demand" else name
            inputs[key], rates[key] = as_rate(value, name, record, schedule.grid)
    if options.evaporation is not None:
        units = parse(schedule.volumes.units)
        if options.surface is None:
            raise ValueError("evaporation needs the surface: the area in km2 when full, or a table")
        if units is None or units.dimension != VOLUME:
            raise ValueError(
                f"q is in {record.units!r}, a depth, and a lake's evaporation is a volume; convert "
                "the flows first, with xn.convert(q, 'm3/s')"
            )
        millimetre = _CUBIC_METRES * (conversion("m3", schedule.volumes.units) or np.nan)
        inputs["surface"], storage = _surface(options.surface, record, schedule.volumes.units)
    return inputs, Rulebook(rates, storage, *_restrictions(options.restrictions), millimetre)


def _surface(surface: Any, record: Record, units: str) -> tuple[Input, Floats]:
    """The areas in km2, and the storages at which a table has them."""
    if (
        isinstance(surface, pd.Series)
        and surface.index.dtype.kind in "fiu"
        and surface.index.name != "station"
    ):
        surface = surface.to_dict()
    checks.length("surface", surface, checks.LONGEST_LIST)
    if (
        isinstance(surface, Sequence | np.ndarray)
        and np.ndim(surface) == 2
        and np.shape(surface)[1] == 2
    ):
        surface = dict(map(tuple, surface))
    if isinstance(surface, Mapping):
        surface = xr.DataArray(list(surface.values()), {"storage": list(surface)})
    areas = as_amounts(surface, "surface", "km2")
    if "surface" in areas.dims:
        raise ValueError(
            "surface must be the area when full, or a table such as {0: 0, 500: 30, 1500: 60} of "
            f"area by storage, not {surface!r:.80}"
        )
    storage = np.empty(0)
    if "storage" in areas.dims:
        checks.integer("the number of areas in surface", areas.sizes["storage"], 2, _MOST_AREAS)
        areas = areas.sortby("storage")
        storage = as_amounts(
            areas["storage"].drop_vars("storage"), "surface's storage", units
        ).values
        checks.distinct("surface's storage", storage.tolist())
        areas = areas.drop_vars("storage").rename(storage="_area")
    else:
        areas = areas.expand_dims("_area")
    areas = align_to(areas, record.stations, name="surface", core=["_area"])
    return Input(areas, ("_area",)), storage.astype(float)


def _restrictions(restrictions: Any) -> tuple[Floats, Floats]:
    """The shares of the capacity, falling, and the shares of the demand under each."""
    restrictions = {} if restrictions is None else restrictions
    if not isinstance(restrictions, Mapping):
        raise ValueError(
            "restrictions must map a share of the capacity to a share of the demand, such as "
            f"{{0.3: 0.8}}, not {restrictions!r:.80}"
        )
    checks.length("restrictions", restrictions, _MOST_RESTRICTIONS)
    pairs = [
        [checks.number("a share in restrictions", x, 0, 1) for x in pair]
        for pair in restrictions.items()
    ]
    triggers, shares = np.array(sorted(pairs, reverse=True)).reshape(-1, 2).T.copy()
    if (np.diff(shares) > 0).any():
        raise ValueError(
            f"restrictions must supply less as the storage falls, not {restrictions!r:.80}"
        )
    return triggers, shares
