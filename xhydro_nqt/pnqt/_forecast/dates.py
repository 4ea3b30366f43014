"""The dates of a forecast: the day of issue, the past before it and the steps after it."""

import datetime
import re
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import xarray as xr

from ...core import advice
from ...core.blocks import Input, Output, Results, map_rows
from ...core.record import Record
from ...core.simulation import Timeline
from ...core.status import without_residue
from ...core.time import calendars
from ...core.time.axis import DAY
from ...core.time.grid import DATE, Grid, make_grid
from ...numerics.arrays import Array, Floats, Ints

Issued: TypeAlias = str | datetime.date | np.datetime64 | None

_DATE = re.compile(r"(\d{1,5})-(\d\d?)(?:-(\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d))?.*)?)?")
_MONTHS_BACK = 14  # more than any past that is used


@dataclass(frozen=True)
class Past:
    """How a record's last rows become the days or months up to the day of issue."""

    grid: Grid
    monthly: bool
    cells: Ints  # of each step of the past, among the grid's days or months
    slots: Ints
    factor: float = 1.0  # from the record's units to the model's
    sums_days: bool = False  # whether a month is the total of its days, and not their mean

    def flows(self, rows: Floats) -> Floats:
        """The flows up to the day of issue, by (row, step), with NaN in gaps."""
        values = self.factor * self.grid.regular(without_residue(rows))
        if self.monthly:
            values = self.grid.monthly(values).reshape(len(rows), -1)
            values *= self.grid.month_days if self.sums_days else 1
        inside = (self.cells >= 0) & (self.cells < values.shape[1])
        return np.where(inside, values.take(self.cells, axis=1, mode="clip"), np.nan)


@dataclass(frozen=True)
class Issue:
    """The moment of issue, in a record's calendar."""

    record: Record
    month: int  # 12 * year + month - 1
    day: int
    last_stamp: int  # of the rows that may be used

    @classmethod
    def of(cls, record: Record, issued: Issued) -> "Issue":
        """Check the argument `issued`. A day or a month without a time stands for all of it."""
        dates = record.require_dates("forecast")
        if issued is None:
            last = dates.stamps.argmax()
            return cls(
                record, int(dates.months[last]), int(dates.day[last]), int(dates.stamps[last])
            )
        found = _DATE.fullmatch(str(getattr(issued, "values", issued)))
        year, month, day, *clock = found.groups() if found else ("0",) * 6
        number = 12 * int(year) + int(month) - 1
        start, stop = calendars.month_start([number, number + 1], dates.calendar)
        day = int(day or stop - start)
        if not (int(year) >= 1 and 1 <= int(month) <= 12 and 1 <= day <= stop - start):
            raise ValueError(
                f"{advice.name('issued')} must be a date such as '2024-06-30', not {issued!r:.80}"
            )
        second = sum(int(part or 0) * unit for part, unit in zip(clock, (3600, 60, 1), strict=True))
        whole_day = dates.step != "subdaily" or clock[0] is None
        last_stamp = int(start + day - 1) * DAY + (DAY - 1 if whole_day else second)
        if last_stamp < dates.stamps.min():
            raise ValueError(
                f"{advice.name('issued')} is {issued!r}, which is before the first date of "
                f"{advice.name('q')}"
            )
        return cls(record, number, day, last_stamp)

    @property
    def _calendar(self) -> str:
        return self.record.require_dates("forecast").calendar

    @property
    def text(self) -> str:
        """The day of issue."""
        return f"{self.month // 12:04}-{self.month % 12 + 1:02}-{self.day:02}"

    def future(self, steps: int, monthly: bool) -> Timeline:
        """The days or months after the day of issue."""
        calendar = "proleptic_gregorian" if self._calendar == "standard" else self._calendar
        length = np.diff(calendars.month_start([self.month, self.month + 1], calendar))[0]
        next_month = monthly or self.day == length
        years = steps // (12 if monthly else 360) + 1
        skipped = 0 if next_month else self.day
        return Timeline(calendar, self.month + int(next_month), skipped, years, monthly, steps)

    @property
    def months_over(self) -> int:
        """The first month that is not over on the day of issue, as 12 * year + month - 1."""
        length = np.diff(calendars.month_start([self.month, self.month + 1], self._calendar))[0]
        return self.month + int(self.day == length)

    def last_observed(self, *, is_recent: bool) -> xr.Variable:
        """Each station's last date with a flow, or NaT. If `is_recent`, old rows are not read."""
        record, dates = self.record, self.record.require_dates("forecast")
        known = dates.stamps <= self.last_stamp
        rows = np.flatnonzero(
            known & ((dates.months > self.month - _MONTHS_BACK) | (not is_recent))
        )
        rows = rows if len(rows) else np.flatnonzero(known)[:1]
        flows = record.array if len(rows) == record.size else record.array.isel({record.dim: rows})
        bare = replace(record, array=xr.DataArray(flows.variable), dates=dates.of_rows(rows))
        month = (dates.months[rows] - 12 * 1970).astype("datetime64[M]")
        # A day such as 30 February becomes its month's last.
        days = np.minimum(
            month + (dates.day[rows] - 1).astype("m8[D]"),
            month + np.timedelta64(1, "M") - np.timedelta64(1, "D"),
        )
        output = Output("date of the last observed flow", None, dtype=DATE)
        found = map_rows(
            _last_block, {"rows": bare.input()}, {"last": output}, days=days.astype(DATE)
        )
        return found["last"].variable

    def past(self, steps: int, monthly: bool, min_coverage: float) -> tuple[Input, Past]:
        """The record's rows that the last so many steps need, and how to lay them out."""
        record, dates = self.record, self.record.require_dates("forecast")
        known = dates.stamps <= self.last_stamp
        rows = np.flatnonzero(known & (dates.months > self.month - _MONTHS_BACK))
        if len(rows) == 0:  # any one will do, since it is too old to be used
            rows = np.flatnonzero(known)[:1]
        recent = dates.of_rows(rows)
        if monthly and record.size == 1:
            recent = replace(recent, step="month")
        along = [name for name, coord in record.array.coords.items() if record.dim in coord.dims]
        array = (
            record.array.drop_vars(along).isel({record.dim: rows}).rename({record.dim: "past_step"})
        )
        needs: Literal["day", "month"] = "month" if monthly else "day"
        record = Record(array, "past_step", recent, is_gauged=record.is_gauged)
        grid = make_grid(record, "this forecast", needs, 1, min_coverage)

        back = np.arange(1 - steps, 1)
        if monthly:
            cells, slots = self.month + back - grid.first_month, (self.month + back) % 12
        else:
            first = self.month - _MONTHS_BACK
            start, this_month = calendars.month_start([first, self.month], self._calendar)
            days = this_month + self.day - 1 + back
            cells = days - recent.number.min()
            slots = calendars.cycle_days(first, _MONTHS_BACK + 1, self._calendar)[days - start]
        return record.input(), Past(grid, monthly, cells, slots)


def _last_block(rows: Floats, *, days: Array) -> Results:
    order = np.argsort(days, kind="stable")[::-1]
    present = np.isfinite(rows)[:, order]
    return {
        "last": np.where(
            present.any(axis=1), days[order[present.argmax(axis=1)]], np.datetime64("NaT", "s")
        )
    }
