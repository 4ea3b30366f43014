"""What all `simulate` functions share: the time axis, the streams, and the result."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from dask.utils import format_bytes

from ..numerics.arrays import Array, Ints
from . import calendars, checks
from .blocks import Input, Output, map_rows, require_free_names
from .model import Model
from .seeds import realization_keys, resolve_seed, stream_keys

Start: TypeAlias = int | str | datetime.date | np.datetime64 | None

CALENDAR_SETTING = {"calendar": "calendar of the record"}
_MOST_YEARS = 200_000
_WORKING_ROOM = 1.3  # the peak of memory, over the size of the result


class TooLargeError(MemoryError, ValueError):
    """A result that would not fit in memory."""


@dataclass(frozen=True)
class Timeline:
    """Whole years of days or months from a start date."""

    calendar: str
    first_month: int  # 12 * year + month - 1
    skipped_days: int  # of the first month
    years: int
    monthly: bool

    @property
    def size(self) -> int:
        """The number of steps."""
        if self.monthly:
            return 12 * self.years
        months = [self.first_month, self.first_month + 12 * self.years]
        return int(np.diff(calendars.month_start(months, self.calendar))[0])

    def slots(self) -> Ints:
        """Each step's month, or day of the annual cycle, from 0."""
        if self.monthly:
            return (self.first_month + np.arange(self.size)) % 12
        days = calendars.cycle_days(self.first_month, 12 * self.years + 2, self.calendar)
        return days[self.skipped_days :][: self.size]

    def coordinate(self) -> Array:
        """The dates. datetime64 in seconds is far quicker than cftime, and cannot wrap."""
        months = self.first_month + np.arange(self.size if self.monthly else 1)
        days = calendars.month_start(months, self.calendar)
        if not self.monthly:
            days = days + self.skipped_days + np.arange(self.size)
        days = days - calendars.month_start(12 * 1970, self.calendar)
        if self.calendar == "proleptic_gregorian":
            return (days * 86_400).astype("datetime64[s]")
        import cftime  # slow to import

        return cftime.num2date(days, "days since 1970-01-01", self.calendar)


def timeline(model: Model, years: int, start: Start, monthly: bool) -> Timeline:
    """Check the arguments that set a simulation's dates."""
    calendar = model.settings["calendar"]
    calendar = "proleptic_gregorian" if calendar == "standard" else calendar
    years = checks.integer("years", years, 1, _MOST_YEARS)
    text = "2001" if start is None else str(start)
    match = re.fullmatch(r"(\d{1,5})(?:-(\d\d?)(?:-(\d\d?)(?:[T ].*)?)?)?", text)
    year, month, day = (int(part or 1) for part in match.groups()) if match else (0, 0, 0)
    first = 12 * year + month - 1
    length = np.diff(calendars.month_start([first, first + 1], calendar))[0]
    if not (year >= 1 and 1 <= month <= 12 and 1 <= day <= length):
        raise ValueError(f"start must be a year, or a date such as '2001-10-01', not {start!r}")
    return Timeline(calendar, first, day - 1, years, monthly)


def run_simulation(
    function: Callable[..., Sequence[Array]],
    model: Model,
    inputs: Sequence[Input],
    line: Timeline,
    realizations: int,
    seed: int | None,
    **options: Any,
) -> xr.DataArray:
    """Call `function(own_keys, shared_keys, *inputs, slots=..., **options)` for every station.

    Keys are by (row, realization). The shared ones are the same at all stations.
    """
    count = checks.integer("realizations", realizations, 1)
    seed = resolve_seed(seed)
    require_free_names([*model.stations.dims, *model.stations.coords], ["realization", "time"])
    if all(item.array.chunks is None for item in inputs):
        _require_memory(8 * model.stations.size * count * line.size)
    shared = realization_keys(count, seed)
    own = stream_keys(model.stations, seed, model.former_dims) + shared
    keys = [Input(array, (), np.uint64, members=True) for array in (own, shared)]
    output = Output("simulated flow", model.units, ("time",), attrs={"seed": seed})
    coords = {"time": line.coordinate()}
    return map_rows(
        function, [*keys, *inputs], {"q": output}, coords, slots=line.slots(), **options
    )["q"]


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
