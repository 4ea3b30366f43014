"""What all `simulate` functions share: the time axis, the streams, and the result."""

import datetime
import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from dask.utils import format_bytes

from ..numerics.arrays import Array, Ints
from . import advice, checks
from .blocks import Input, Output, Results, map_rows, require_free_names
from .model import Model
from .seeds import realization_keys, resolve_seed, stream_keys
from .time import calendars

Start: TypeAlias = int | str | datetime.date | np.datetime64 | None

CALENDAR_SETTING = {"calendar": "calendar of the record"}
MOST_YEARS = 200_000
_MOST_CFTIME_YEARS = 20_000  # of days: each date is an object of 120 bytes
_MOST_REALIZATIONS = 2_000_000
_MOST_RECORDS = 50_000_000  # even a lazy result holds a key for each station and realization
_CALENDAR_CYCLE = 400  # years after which every calendar repeats
_WORKING_ROOM = 1.3  # the peak of memory, over the size of the result


class TooLargeError(MemoryError, ValueError):
    """A result that would not fit in memory."""


@dataclass(frozen=True)
class Timeline:
    """Days or months from a start date."""

    calendar: str
    first_month: int  # 12 * year + month - 1
    skipped_days: int  # of the first month
    years: int
    monthly: bool
    steps: int | None = None  # to stop after, within those years

    @property
    def size(self) -> int:
        """The number of steps."""
        if self.steps is not None:
            return self.steps
        if self.monthly:
            return 12 * self.years
        months = [self.first_month, self.first_month + 12 * self.years]
        return int(np.diff(calendars.month_start(months, self.calendar))[0])

    def slots(self) -> Ints:
        """Each step's month, or day of the annual cycle, from 0."""
        if self.monthly:
            return (self.first_month + np.arange(self.size)) % 12
        months = 12 * min(self.years, _CALENDAR_CYCLE)
        days = calendars.cycle_days(self.first_month, months, self.calendar)
        return np.resize(np.roll(days, -self.skipped_days), self.size)

    def coordinate(self) -> Array:
        """The dates. datetime64 in seconds is far quicker than cftime, and cannot wrap."""
        if self.calendar != "proleptic_gregorian":
            return self._cftime_dates()
        first = np.datetime64(self.first_month - 12 * 1970, "M")
        if self.monthly:
            return (first + np.arange(self.size)).astype("datetime64[s]")
        day = np.timedelta64(1, "D")
        start = first.astype("datetime64[s]") + self.skipped_days * day
        return np.arange(start, start + self.size * day, day)

    def _cftime_dates(self) -> Array:
        """The dates as cftime, made one by one: `num2date` is slower, and makes each twice."""
        import cftime  # slow to import

        date = type(cftime.num2date(0, "days since 1970-01-01", self.calendar))
        months = self.first_month + np.arange(12 * self.years + 2)
        lengths = np.diff(calendars.month_start(months, self.calendar))
        dates = (
            date(month // 12, month % 12 + 1, day + 1)
            for month, length in enumerate(lengths.tolist(), self.first_month)
            for day in range(1 if self.monthly else length)
        )
        skipped = 0 if self.monthly else self.skipped_days
        return np.fromiter(itertools.islice(dates, skipped, None), object, self.size)


def timeline(model: Model, years: int, start: Start, monthly: bool) -> Timeline:
    """Check the arguments that set a simulation's dates."""
    calendar = model.settings["calendar"]
    calendar = "proleptic_gregorian" if calendar == "standard" else calendar
    years = checks.integer("years", years, 1, MOST_YEARS)
    if years > _MOST_CFTIME_YEARS and not monthly and calendar != "proleptic_gregorian":
        raise TooLargeError(
            f"{advice.name('years')} must be at most {_MOST_CFTIME_YEARS:,} for days in the "
            f"{calendar} calendar, not {years:,}, because each date takes 120 bytes; draw more "
            "realizations of fewer years, which share their dates"
        )
    text = "2001" if start is None else str(start)
    match = re.fullmatch(r"(\d{1,5})(?:-(\d\d?)(?:-(\d\d?)(?:[T ].*)?)?)?", text)
    year, month, day = (int(part or 1) for part in match.groups()) if match else (0, 0, 0)
    first = 12 * year + month - 1
    length = np.diff(calendars.month_start([first, first + 1], calendar))[0]
    if not (year >= 1 and 1 <= month <= 12 and 1 <= day <= length):
        raise ValueError(
            f"{advice.name('start')} must be a year from 1 to 99,999, or a date such as "
            f"'2001-10-01', not {start!r}"
        )
    return Timeline(calendar, first, day - 1, years, monthly)


def run_simulation(
    function: Callable[..., Array],
    model: Model,
    inputs: Mapping[str, Input],
    line: Timeline,
    realizations: int,
    seed: int | None,
    **options: Any,
) -> xr.DataArray:
    """Call `function(own_keys=, shared_keys=, slots=, **inputs, **options)` for the flows.

    Keys are by (row, realization). The shared ones are the same at all stations.
    """
    require_free_names([*model.stations.dims, *model.stations.coords], ["realization", "time"])
    is_lazy = any(item.array.chunks is not None for item in inputs.values())
    count = checked_realizations(realizations, model.stations.size, 0 if is_lazy else line.size)
    seed = resolve_seed(seed)
    shared = realization_keys(count, seed)
    own = stream_keys(model.stations, seed, model.former_dims) + shared
    keys = {
        "own_keys": Input(own, (), np.uint64, members=True),
        "shared_keys": Input(shared, (), np.uint64, members=True),
    }
    output = Output("simulated flow", model.units, ("time",), attrs={"seed": seed})
    coords = {"time": line.coordinate()}
    options |= {"draw": function, "line": line}
    return map_rows(_simulate_block, {**keys, **inputs}, {"q": output}, coords, **options)["q"]


def checked_realizations(realizations: int, stations: int, held: int) -> int:
    """Check the size of an ensemble, of which each record holds so many values in memory."""
    count = checks.integer("realizations", realizations, 1, _MOST_REALIZATIONS)
    _require_memory(8 * stations * count * held)
    if stations * count > _MOST_RECORDS:
        raise TooLargeError(
            f"stations times realizations must be at most {_MOST_RECORDS:,}, not "
            f"{stations:,} times {count:,}; simulate some of the stations at a time, "
            "which with one seed gives the same numbers"
        )
    return count


def _simulate_block(*, draw: Callable[..., Array], line: Timeline, **arguments: Any) -> Results:
    # Made here, since the graph would otherwise carry an array as long as the simulation.
    return {"q": draw(slots=line.slots(), **arguments)}


def _require_memory(needed: int) -> None:
    if needed < 2**28:
        return
    import psutil
    from distributed.system import MEMORY_LIMIT  # knows a container's limit too

    available = min(psutil.virtual_memory().available, MEMORY_LIMIT)
    if _WORKING_ROOM * needed > available:
        raise TooLargeError(
            f"the simulation would take {format_bytes(needed)}, but {format_bytes(available)} of "
            "memory is free; simulate lazily from model.chunk(), and write the result with to_zarr"
        )
