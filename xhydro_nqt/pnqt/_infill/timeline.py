"""The days or months that span a record and its donors, in the record's calendar."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.record import Record
from ...core.time import calendars
from ...core.time.axis import DAY, Dates, find_time
from ...core.time.grid import Grid, make_grid
from ...numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Placement:
    """Where the days or months of one record lie among the common steps."""

    grid: Grid
    monthly: bool
    source: Ints  # the record's day or month at each step of the timeline; -1 if it has none

    def place(self, rows: Floats) -> Floats:
        """The record's values at the common steps, by (row, step), with NaN in every gap."""
        cells = self.grid.regular(rows)
        if self.monthly:
            cells = self.grid.monthly(cells).reshape(len(rows), -1)
        inside = (self.source >= 0) & (self.source < cells.shape[1])
        return np.where(inside, cells.take(self.source, axis=1, mode="clip"), np.nan)


@dataclass(frozen=True)
class CommonSteps:
    """The consecutive days or months that span a record and its donors."""

    monthly: bool
    calendar: str
    months: Ints  # 12 * year + month - 1
    day: Ints  # of the month, from 1

    def placement(self, record: Record, min_coverage: float) -> Placement:
        """Match a record's dates by year, month and day, whatever its calendar."""
        grid = make_grid(record, "infill", "month", min_coverage=min_coverage)
        if self.monthly:
            return Placement(grid, True, self.months - grid.first_month)
        dates = record.require_dates("infill")
        number = calendars.day_number(self.months, self.day, dates.calendar)
        exists = number < calendars.month_start(self.months + 1, dates.calendar)
        return Placement(grid, False, np.where(exists, number - dates.number.min(), -1))

    def coordinate(self, record: Record) -> xr.DataArray:
        """The steps as a time coordinate in the record's style. Its own steps keep their stamps."""
        dates, (_, coord) = record.require_dates("infill"), find_time(record.array, record.dim)
        index: Any = coord.variable.to_index_variable().to_index()
        index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
        zone = getattr(index, "tz", None)
        own = (index.tz_localize(None) if zone else index).to_numpy()
        number = calendars.day_number(self.months, self.day, self.calendar)
        seconds = (number - dates.number[0]) * DAY
        if dates.step == "subdaily":
            seconds -= dates.second[0]
        if own.dtype == object:
            stamps = np.array([own[0] + datetime.timedelta(seconds=int(s)) for s in seconds])
        else:
            stamps = own[0].astype("datetime64[s]") + seconds.astype("timedelta64[s]")
            # Nanoseconds wrap silently outside the years 1678 to 2261.
            if (stamps.astype(own.dtype).astype(stamps.dtype) == stamps).all():
                stamps = stamps.astype(own.dtype)
        if dates.step != "subdaily":
            steps = dates.months - self.months[0] if self.monthly else dates.number - number[0]
            stamps[steps] = own
        values: Any = stamps
        if zone:
            summer = np.ones(len(stamps), bool)
            values = pd.DatetimeIndex(stamps).tz_localize(zone, summer, "shift_forward")
        attrs = {key: value for key, value in coord.attrs.items() if key != "bounds"}
        return xr.DataArray(values, dims=[record.dim], name=coord.name, attrs=attrs)


def common_steps(own: Dates, donors: Dates) -> CommonSteps:
    """The steps from the first date of either record to the last, at the step of `own`."""
    monthly = own.step == "month"
    if donors.step == "other" or (donors.step == "month" and not monthly):
        raise ValueError(
            f"q is {own.step_name}, but the donors are {donors.step_name}; give finer donors, or "
            "average both to months with .resample(time='MS').mean()"
        )
    both = np.concatenate([own.months, donors.months])
    months = np.arange(both.min(), both.max() + 1)
    lengths = _month_lengths(months, own.calendar)
    if monthly:
        at_end = (own.day == _month_lengths(own.months, own.calendar)).all()
        day = lengths if at_end else np.minimum(own.day[0], lengths)
        return CommonSteps(True, own.calendar, months, day)
    day = np.concatenate([np.arange(1, length + 1) for length in lengths])
    months = np.repeat(months, lengths)
    order, given = 32 * months + day, 32 * both + np.concatenate([own.day, donors.day])
    inside = (order >= given.min()) & (order <= given.max())
    return CommonSteps(False, own.calendar, months[inside], day[inside])


def _month_lengths(months: Ints, calendar: str) -> Ints:
    return calendars.month_start(months + 1, calendar) - calendars.month_start(months, calendar)
