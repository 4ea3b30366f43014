"""The division of the year into periods."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...numerics.arrays import Ints
from ...typing import PeriodsLike
from .. import checks
from ..record import Record
from . import calendars
from .axis import DAY, Dates

_LONGEST_SEASONAL_STEP = 185  # days


@dataclass(frozen=True)
class Periods:
    """Periods made of slots. A slot is a day of the cycle, or a month for monthly data."""

    name: str  # "day", "month", a count, or start dates joined by commas
    year_days: int
    slot: str  # "day" or "month"

    @property
    def edges(self) -> Ints:
        """The days before each slot, and the length of the cycle."""
        if self.slot == "month":
            return calendars.month_edges(self.year_days)
        return np.arange(self.year_days + 1)

    @property
    def starts(self) -> Ints:
        """The days before each period."""
        months = calendars.month_edges(self.year_days)
        if self.name == "day":
            return self.edges[:-1]
        if self.name == "month":
            return months[:-1]
        if self.name.isdigit():
            count, slots = int(self.name), len(self.edges) - 1
            return self.edges[-(-np.arange(count) * slots // count)]
        return np.array([months[int(d[:2]) - 1] + int(d[3:]) - 1 for d in self.name.split(",")])

    @property
    def lengths(self) -> Ints:
        """The days in each period. The last one may run on into the next year."""
        return np.diff(self.starts, append=self.starts[0] + self.year_days)

    @property
    def count(self) -> int:
        """The number of periods."""
        return len(self.starts)

    @property
    def coordinate(self) -> xr.Variable:
        """The labels of the dimension `period`."""
        labels = np.arange(1, self.count + 1, dtype=np.int16)
        return xr.Variable("period", labels, {"long_name": "period of the year"})

    def slot_of(self, record: Record) -> Ints:
        """Each row's slot. With one period dates do not matter, and rows fill slots in turn."""
        if self.count == 1:
            return np.arange(record.size) % (len(self.edges) - 1)
        dates = record.require_dates(f"a transform with {self.count} periods")
        return dates.months % 12 if self.slot == "month" else dates.cycle_day(self.year_days)

    def period_of(self, slots: Ints) -> Ints:
        """Each slot's period, from 0."""
        by_slot = (np.searchsorted(self.starts, self.edges[:-1], side="right") - 1) % self.count
        return by_slot[slots]

    def sampled_rows(self, record: Record) -> Ints:
        """The rows that enter samples: all but 29 February, where that day has no slot."""
        if self.slot == "month" or record.dates is None:
            return np.arange(record.size)
        return np.flatnonzero(~record.dates.is_leap_day())


def resolve_periods(periods: PeriodsLike, record: Record) -> Periods:
    """Check a `periods` argument against a record's step, or take the default for that step."""
    step = record.dates.step if record.dates else "other"
    days = calendars.year_days(record.dates.calendar) if record.dates else 365
    if periods is None and record.dates is not None and _has_seasons(record.dates):
        return Periods("month", days, "day")
    name = _name(periods, step, days)
    if name == "1":
        return Periods(name, days, "month")
    dates = record.require_dates(f"periods={periods!r}")
    result = Periods(name, days, "month" if step == "month" else "day")
    if step == "month":
        too_fine = name == "day" or (name.isdigit() and int(name) > 12)
        too_fine = too_fine or not np.isin(result.starts, result.edges).all()
    else:
        too_fine = step == "other" and result.lengths.max() < 0.98 * dates.step_seconds / 86_400
    if too_fine:
        advice = "whole months, such as periods='month'" if step == "month" else "longer periods"
        raise ValueError(
            f"periods={periods!r} is too fine for {dates.step_name} data; use {advice}"
        )
    return result


def _has_seasons(dates: Dates) -> bool:
    """Whether rows come regularly, as weeks or quarters do, for long enough to show a season."""
    if dates.step != "other" or dates.step_seconds > _LONGEST_SEASONAL_STEP * DAY:
        return False
    stamps = np.unique(dates.stamps)
    on_time = abs(np.diff(stamps) / dates.step_seconds - 1) <= 0.25
    _, in_each_month = np.unique(dates.months % 12, return_counts=True)
    a_year_or_more = len(stamps) * dates.step_seconds >= 360 * DAY
    return bool(on_time.mean() >= 0.6 and a_year_or_more and np.median(in_each_month) >= 3)


def _name(periods: Any, step: str, days: int) -> str:
    if periods is None:
        return {"subdaily": "day", "day": "day", "month": "month"}.get(step, "1")
    if checks.is_integer(periods):
        count = checks.integer("periods", periods, 1, days)
        return "day" if count == days else str(count)
    if isinstance(periods, str) and periods in ("day", "month"):
        return periods
    if not isinstance(periods, list | tuple | np.ndarray) or len(periods) == 0:
        raise ValueError(
            "periods must be 'day', 'month', a count, or a list of start dates such as "
            f"['03-01', '10-15'], not {periods!r}"
        )
    starts = sorted(month_day(text, days, "periods") for text in periods)
    if len(set(starts)) < len(starts):
        raise ValueError(f"periods={periods!r} repeats a start date")
    return ",".join(starts) if len(starts) > 1 else "1"


def month_day(text: Any, days: int, name: str) -> str:
    """Check a day of the annual cycle, and spell it as MM-DD."""
    match = re.fullmatch(r"(\d\d?)-(\d\d?)", text) if isinstance(text, str) else None
    month, day = map(int, match.groups()) if match else (0, 0)
    if not (1 <= month <= 12 and 1 <= day <= np.diff(calendars.month_edges(days))[month - 1]):
        raise ValueError(
            f"{name} has the date {text!r}; expected 'MM-DD', a day that every year has"
        )
    return f"{month:02}-{day:02}"
