"""Finding an array's time dimension and reading its dates, also where stamps jitter or stray."""

import datetime
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from ...numerics.arrays import Array, Floats, Ints
from ..checks import warn
from ..roles import has_role
from . import calendars

DAY = 86_400
_NEAR_MIDNIGHT = 1800  # seconds; days stored as float32 are off by minutes
_MOST_STRAYS = 20
_LEAST_DISTANCE = 10 * 365  # days from a stray date to the record
_VALID_TIME = re.compile(r"(valid|verif|target)", re.IGNORECASE)
_LEAD_TIME = re.compile(r"lead|step$|forecast_period", re.IGNORECASE)


def rounded_up(fractions: Array) -> Array:
    """Which stamps belong to the next whole second, from their fractions of a second.

    One fraction for all is no jitter: 23:59:59.999 then marks the end of a day.
    """
    return (fractions >= 0.5) & (np.ptp(fractions) > 0)


def just_before_their_day(days: Ints, seconds: Ints) -> Array:
    """Which stamps of a daily or coarser record fall short of the midnight that they aim at."""
    late, early = seconds >= DAY - _NEAR_MIDNIGHT, seconds <= _NEAR_MIDNIGHT
    if not late.any() or (late | early).mean() < 0.9:
        return np.zeros(len(days), bool)
    # A record that changes once from one way of stamping to the other has no jitter.
    changes = np.count_nonzero(np.diff(late[np.lexsort((seconds, days))]))
    return late & (changes > 1)


def stray_rows(days: Ints) -> Ints:
    """The few rows that lie further from the rest than the rest is long, such as 9999-12-31."""
    most = min(_MOST_STRAYS, len(days) // 20)
    if most == 0:
        return np.empty(0, np.int64)
    ordered = np.sort(days)
    far = max(ordered[-1 - most] - ordered[most], _LEAST_DISTANCE)
    before = np.flatnonzero(np.diff(ordered[: most + 1]) > far)
    after = np.flatnonzero(np.diff(ordered[-1 - most :]) > far)
    first = ordered[before[-1] + 1] if before.size else ordered[0]
    last = ordered[after[0] - 1 - most] if after.size else ordered[-1]
    return np.flatnonzero((days < first) | (days > last))


def warn_of_strays(coord: xr.DataArray, rows: Ints, left_out: bool) -> None:
    """Name the dates of `stray_rows`."""
    dates = ", ".join(str(date)[:10] for date in coord.values[rows[:3]])
    more = f" and {len(rows) - 3} more" if len(rows) > 3 else ""
    fate = "left out" if left_out else "taken as it stands"
    warn(
        f"{coord.name!r} has the date {dates}{more}, far from all others; such a row is {fate}. "
        f"Correct it, or drop it with .drop_isel({coord.dims[0]}={rows.tolist()})"
    )


def warn_of_forecast(array: xr.DataArray, dim: Hashable, used: xr.DataArray | None) -> None:
    """Say so if the dates that are used seem to be those on which forecasts were issued."""
    if used is not None and _VALID_TIME.match(str(used.name)):
        return
    others = [c for c in array.coords.values() if c.ndim and (used is None or c.name != used.name)]
    for coord in others:
        by_lead = coord.ndim > 1 and dim in coord.dims and coord.dtype.kind == "M"
        marked = coord.attrs.get("standard_name") == "time" or _VALID_TIME.match(str(coord.name))
        if by_lead or (marked and _may_be_dates(coord)):
            if used is None or coord.chunks or not (coord.variable == used.variable).all():
                warn(
                    f"the dates along {dim!r} decide the season, not those of {coord.name!r}; "
                    f"choose with dim={coord.name!r} or dim={dim!r}"
                )
            return
    for coord in others:
        if coord.dtype.kind == "m" and coord.dims != (dim,) and _LEAD_TIME.match(str(coord.name)):
            warn(
                f"the dates along {dim!r} decide the season, whatever the {coord.name!r}; assign "
                f"their sum as a coordinate valid_time and give dim='valid_time', or give "
                f"dim={dim!r}"
            )
            return


def _may_be_dates(coord: xr.DataArray) -> bool:
    if coord.dtype != object or coord.size == 0:
        return coord.dtype.kind == "M"
    return coord.chunks is not None or hasattr(coord.values.flat[0], "year")


Step = Literal["subdaily", "day", "month", "other"]


@dataclass(frozen=True)
class Dates:
    """The date of each row, in the rows' own order."""

    calendar: str
    months: Ints  # 12 * year + month - 1
    day: Ints  # of the month, from 1
    number: Ints  # days since year 0
    second: Ints  # of the day
    step: Step
    step_seconds: float
    name: Hashable = "time"  # of the coordinate that they were read from

    @property
    def stamps(self) -> Ints:
        """Seconds since year 0."""
        return self.number * DAY + self.second

    @property
    def step_name(self) -> str:
        """The step, as an error message names it."""
        days = self.step_seconds / DAY
        if self.step == "other":
            return "annual" if 360 <= days <= 366 else f"{days:g}-day"
        return {"subdaily": "sub-daily", "day": "daily", "month": "monthly"}[self.step]

    def of_rows(self, rows: Ints) -> "Dates":
        """The dates of some rows, with the step of all."""
        fields = (self.months, self.day, self.number, self.second)
        months, day, number, second = (field[rows] for field in fields)
        return replace(self, months=months, day=day, number=number, second=second)

    def years(self, year_start: int) -> Ints:
        """Each row's year, labelled by the calendar year in which it ends."""
        return (self.months + (13 - year_start) % 12) // 12

    def cycle_day(self, year_days: int) -> Ints:
        """Each row's day, from 0, in a cycle of 360 or 365; absent days join the one before."""
        edges = calendars.month_edges(year_days)
        month = self.months % 12
        return np.minimum(edges[month] + self.day, edges[month + 1]) - 1

    def is_leap_day(self) -> np.ndarray[Any, np.dtype[np.bool_]]:
        """Which rows fall on a 29 February that the annual cycle lacks."""
        return (self.months % 12 == 1) & (self.day == 29) & (self.calendar != "360_day")


def holds_dates(variable: xr.DataArray | xr.Variable) -> bool:
    """Whether a 1-D coordinate holds datetime64 or cftime dates."""
    if variable.ndim != 1:
        return False
    if variable.dtype.kind == "M" or isinstance(variable.dtype, pd.PeriodDtype):
        return True
    if variable.dtype != object or variable.size == 0 or variable.chunks is not None:
        return False
    first = variable.values[0]
    return hasattr(first, "year") and hasattr(first, "day")


def find_time(array: xr.DataArray | xr.Dataset, dim: Hashable | None) -> tuple[Hashable, Any]:
    """Return the time dimension, and the coordinate with its dates or None."""
    if dim is not None and dim not in array.dims:
        named = _named_dates(array, dim)
        return named.dims[0], named
    coords = [c for c in array.coords.values() if c.ndim == 1 and dim in (None, c.dims[0])]
    dated = [c for c in coords if holds_dates(c)]
    for found in (
        [c for c in coords if has_role(c, "time")],
        [c for c in dated if c.name in array.dims],
        [c for c in dated if c.dims == ("time",)],
        dated,
    ):
        dims = {c.dims[0] for c in found}
        if len(dims) > 1:
            names = " and ".join(sorted(map(repr, dims)))
            raise ValueError(f"{names} could each be the time dimension; choose one with dim=")
        if dims:
            along = [c for c in (*found, *dated) if c.dims[0] in dims and holds_dates(c)]
            return dims.pop(), along[0] if along else None
    one_date = any(c.ndim == 0 and c.name == "time" for c in array.coords.values())
    if dim is not None or "time" in array.dims or (len(array.dims) == 1 and not one_date):
        return dim or ("time" if "time" in array.dims else next(iter(array.dims))), None
    raise ValueError(
        f"found no time dimension among {tuple(array.dims)}; give one a coordinate of dates, "
        "or name it with dim="
    )


def _named_dates(array: xr.DataArray | xr.Dataset, name: Hashable) -> xr.DataArray:
    coord = array.coords.get(name)
    if coord is not None and coord.ndim > 1:
        raise ValueError(
            f"dim={name!r} runs along {coord.dims}, but this function needs one series of dates; "
            f"select one first, as with .isel({coord.dims[-1]}=0)"
        )
    if coord is None or not holds_dates(coord := coord.compute()):
        raise ValueError(
            f"dim={name!r} is not a dimension, nor a coordinate of dates along one; the input has "
            f"{tuple(array.dims)}"
        )
    return coord


def read_dates(coord: xr.DataArray, *, repeats: bool = False) -> Dates:
    """Read a coordinate of dates, which must be complete and, unless `repeats`, all different."""
    index: Any = coord.variable.to_index_variable().to_index()
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.hasnans:
        raise ValueError(
            f"{coord.name!r} has a missing date in row {np.flatnonzero(index.isna())[0]}; "
            f"drop such rows with .isel({coord.dims[0]}=q[{coord.name!r}].notnull())"
        )
    if not repeats and index.has_duplicates:
        raise ValueError(
            f"{coord.name!r} has duplicate stamps, such as {index[index.duplicated()][0]}; "
            f"keep one of each, for example with .drop_duplicates({coord.dims[0]!r})"
        )
    is_cftime = hasattr(index[0], "calendar")
    calendar = index[0].calendar if is_cftime else "proleptic_gregorian"
    # The wall clock decides which day a value belongs to.
    stamps = index.to_numpy() if is_cftime else pd.DatetimeIndex(index).tz_localize(None).to_numpy()
    read = _cftime_fields if is_cftime else _datetime64_fields
    months, day, second, fraction = read(stamps)
    number = calendars.day_number(months, day, calendar)

    second = second + rounded_up(fraction)
    next_day = (second == DAY) | just_before_their_day(number, second)
    if next_day.any():
        one_day: Any = datetime.timedelta(days=1) if is_cftime else np.timedelta64(1, "D")
        months[next_day], day[next_day], *_ = read(stamps[next_day] + one_day)
        number, second = number + next_day, np.where(next_day, 0, second)
    step, step_seconds = _step(number * DAY + second, months)
    return Dates(calendar, months, day, number, second, step, step_seconds, coord.name)


def every_day(coord: xr.DataArray, dates: Dates) -> xr.DataArray:
    """The start of each day from the first date to the last, in their coordinate's style."""
    index: Any = coord[:1].variable.to_index_variable().to_index()
    first = dates.number.argmin()
    count = int(dates.number.max() - dates.number[first]) + 1
    days: Any
    if hasattr(index[0], "calendar"):
        year, month = divmod(int(dates.months[first]), 12)
        midnight = dict.fromkeys(("hour", "minute", "second", "microsecond"), 0)
        start = index[0].replace(year=year, month=month + 1, day=int(dates.day[first]), **midnight)
        days = np.array([start + datetime.timedelta(days=day) for day in range(count)])
    else:
        since_1970 = dates.number[first] - calendars.month_start(12 * 1970, dates.calendar)
        days = pd.DatetimeIndex((since_1970 + np.arange(count)).astype("datetime64[D]"))
        days = days.as_unit(getattr(index, "unit", "s"))
        if zone := getattr(index, "tz", None):
            days = days.tz_localize(zone, np.ones(count, bool), "shift_forward")
    attrs = {key: value for key, value in coord.attrs.items() if key != "bounds"}
    return xr.DataArray(xr.Variable(coord.dims, days, attrs), name=coord.name)


def _cftime_fields(stamps: Array) -> tuple[Ints, Ints, Ints, Floats]:
    """The month since year 0, the day of the month, the second of the day, and its fraction."""
    fields = [
        (12 * t.year + t.month - 1, t.day, 3600 * t.hour + 60 * t.minute + t.second, t.microsecond)
        for t in stamps
    ]
    months, day, second, microsecond = np.array(fields, np.int64).T.copy()
    return months, day, second, microsecond / 1e6


def _datetime64_fields(stamps: Array) -> tuple[Ints, Ints, Ints, Floats]:
    """The fields of `_cftime_fields`, read from datetime64."""
    whole = stamps.astype("datetime64[s]")
    days, second = np.divmod(whole.view(np.int64), DAY)
    first_days = days.view("datetime64[D]").astype("datetime64[M]")
    day = days - first_days.astype("datetime64[D]").view(np.int64) + 1
    fraction = (stamps - whole) / np.timedelta64(1, "s")
    return first_days.view(np.int64) + 12 * 1970, day, second, fraction


def _step(stamps: Ints, months: Ints) -> tuple[Step, float]:
    """Infer the step. Absent rows only lengthen differences, so the short ones decide."""
    gaps = np.diff(np.sort(stamps)) / DAY
    gaps = np.sort(gaps[gaps > 0])
    if len(gaps) == 0:
        return "day", DAY
    usual, short = gaps[(len(gaps) - 1) // 2], gaps[len(gaps) // 20]
    if usual < 0.75:
        return "subdaily", round(usual * DAY)
    if short < 1.5:
        return "day", DAY
    if 27 <= short <= 32 and len(np.unique(months)) == len(gaps) + 1:
        return "month", 30.4375 * DAY
    return "other", usual * DAY
