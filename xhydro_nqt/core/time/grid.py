"""Putting a record on a regular grid of days or months inside a task. `resample` takes seconds."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel, summation
from ...numerics.arrays import Array, Floats, Ints
from .. import checks
from ..record import Record, are_peaks
from . import calendars
from .axis import DAY
from .durations import Clock, clock_of, daily_means

DATE = np.dtype("datetime64[s]")
MONTH = xr.Variable("month", np.arange(1, 13), {"long_name": "calendar month"})


@dataclass(frozen=True)
class Spacing:
    """Evenly spaced cells from a record's first row to its last."""

    size: int
    cell: Ints | None  # of each row; None if the rows are the cells
    clock: Clock | None  # if cells are days that hold several rows
    min_coverage: float
    cells_a_year: float  # 0 without dates

    def regular(self, rows: Floats) -> Floats:
        """Values by cell, with NaN in every gap. It may reuse the memory of `rows`."""
        if self.cell is None:
            rows[np.isinf(rows)] = np.nan
            return rows
        if self.clock is not None:
            return daily_means(rows, self.clock, self.size, self.min_coverage)
        cells = np.full((len(rows), self.size), np.nan)
        cells[:, self.cell] = np.where(np.isinf(rows), np.nan, rows)
        return cells

    def at_rows(self, cells: Array) -> Array:
        """Give each of the record's rows the value of its cell."""
        return cells if self.cell is None else cells.take(self.cell, axis=-1)


@dataclass(frozen=True)
class Grid(Spacing):
    """Consecutive days (months, for monthly data), and the months and years that they make.

    Months and years are counted over whole years, which may reach beyond the record's ends.
    """

    step: Literal["day", "month"]
    calendar: str
    month_edges: Ints  # the cell at which each month starts, and the last one's end
    month_days: Ints
    first_month: int  # 12 * year + month - 1

    @property
    def year_start(self) -> int:
        """The month in which years start."""
        return self.first_month % 12 + 1

    @property
    def years(self) -> xr.Variable:
        """The coordinate `year`."""
        labels = (self.first_month + 11) // 12 + np.arange(len(self.month_days) // 12)
        return xr.Variable("year", labels, {"long_name": "calendar year in which the year ends"})

    @property
    def year_edges(self) -> Ints:
        """The cell at which each year starts, and the last one's end."""
        return self.month_edges[::12].copy()

    @property
    def cycle_days(self) -> Ints:
        """Each daily cell's day of the annual cycle, from 0; 29 February counts as the 28th."""
        days = calendars.cycle_days(self.first_month, len(self.month_days), self.calendar)
        return days[-self.month_edges[0] :][: self.size].copy()

    def wanted_cells(self) -> Array:
        """Which cells a statistic is of: all, unless the grid is that of a season."""
        return np.ones(self.size, bool)

    def dates(self, cells: Floats) -> Array:
        """The datetime64 with each cell's year, month and day, or NaT for NaN."""
        cell = np.nan_to_num(cells).astype(np.int64)
        index = np.searchsorted(self.month_edges, cell, side="right") - 1
        month = (self.first_month + index - 12 * 1970).astype("datetime64[M]")
        days = (cell - self.month_edges[index]).astype("timedelta64[D]")
        last_day = (month + np.timedelta64(1, "M")) - np.timedelta64(1, "D")
        dates: Array = np.minimum(month.astype("datetime64[D]") + days, last_day).astype(DATE)
        dates[np.isnan(cells)] = np.datetime64("NaT", "s")
        return dates

    def by_calendar_month(self, values: Array) -> Array:
        """Reorder a last axis that starts with the year's first month to start with January."""
        return np.roll(values, self.year_start - 1, axis=-1)

    def by_year(self, cells: Floats) -> Floats:
        """Values by (row, year, cell), padded with NaN; all NaN in the years that do not count."""
        edges = self.year_edges
        years = np.full((len(cells), len(edges) - 1, np.diff(edges).max()), np.nan)
        _fill_years(cells, edges, self.min_coverage, years)
        return years

    def monthly(self, cells: Floats) -> Floats:
        """Means by (row, year, month of the year), from the result of `regular`."""
        return span_means(cells, self.month_edges, self.min_coverage).reshape(len(cells), -1, 12)


def make_grid(
    record: Record,
    purpose: str,
    needs: Literal["day", "month"],
    year_start: int = 1,
    min_coverage: float = 0.9,
) -> Grid:
    """Lay a grid under a record, or refuse one that is coarser than a method needs."""
    year_start = checks.integer("year_start", year_start, 1, 12)
    min_coverage = checks.number("min_coverage", min_coverage, 0, 1)
    if are_peaks(record.array):
        raise ValueError(
            f"{purpose} needs a record of flows, but these are annual peaks; they go with "
            "fdc.high_flow, fdc.bulletin17c, seasonality.trend, signatures and report"
        )
    dates = record.require_dates(purpose)
    if dates.step == "other" or (dates.step, needs) == ("month", "day"):
        wanted = "daily" if needs == "day" else "monthly, daily"
        raise ValueError(
            f"{purpose} needs {wanted} or finer data, but the record is {dates.step_name}"
        )
    first = int(dates.months.min())
    first -= (first - year_start + 1) % 12
    months = first + np.arange(((dates.months.max() - first) // 12 + 1) * 12 + 1)
    starts = calendars.month_start(months, dates.calendar)
    monthly = dates.step == "month"
    number, edges = (dates.months, months) if monthly else (dates.number, starts)
    cell = number - number.min()
    return Grid(
        size=int(cell.max()) + 1,
        cell=None if np.array_equal(cell, np.arange(len(cell))) else cell,
        clock=clock_of(dates, totals=record.holds_totals),
        min_coverage=min_coverage,
        cells_a_year=12.0 if monthly else calendars.mean_year_days(dates.calendar),
        step="month" if monthly else "day",
        calendar=dates.calendar,
        month_edges=edges - number.min(),
        month_days=np.diff(starts),
        first_month=first,
    )


def make_spacing(record: Record, min_coverage: float = 0.9) -> Spacing:
    """Space any record evenly: by its own step, or by days if that is finer, or row by row."""
    min_coverage = checks.number("min_coverage", min_coverage, 0, 1)
    dates = record.dates
    if dates is None:
        return Spacing(record.size, None, None, min_coverage, 0.0)
    if dates.step != "other" and not are_peaks(record.array):
        return make_grid(record, "", "month", 1, min_coverage)
    order = np.argsort(dates.stamps)
    steps = np.maximum(1, np.rint(np.diff(dates.stamps[order]) / dates.step_seconds))
    cell = np.zeros(record.size, np.int64)
    cell[order[1:]] = np.cumsum(steps)
    a_year = calendars.mean_year_days(dates.calendar) * DAY / dates.step_seconds
    return Spacing(int(cell.max()) + 1, cell, None, min_coverage, a_year)


@kernel
def enough(count: float, needed: float) -> bool:
    """Whether a count reaches a need that rounding may have raised, as in 0.9 * 30."""
    return count > 0 and count >= needed - 1e-9


@kernel
def _fill_years(cells: Floats, edges: Ints, min_coverage: float, years: Floats) -> None:
    for row in range(len(cells)):
        for year in range(len(edges) - 1):
            if not np.isnan(span_mean(cells[row], edges[year], edges[year + 1], min_coverage)):
                for i, value in enumerate(cells[row, max(edges[year], 0) : edges[year + 1]]):
                    years[row, year, i] = value


@summation
def span_mean(cells: Floats, start: int, stop: int, min_coverage: float) -> float:
    """The mean from `start` to `stop`, which may lie outside; NaN if too little is there."""
    part = cells[max(start, 0) : max(stop, 0)]
    # Summing departures from one value keeps equal flows exactly equal, so that ties stay ties.
    origin = 0.0
    for value in part:
        if not np.isnan(value):
            origin = value
            break
    total, count = 0.0, 0
    for i in range(len(part)):
        present = not np.isnan(part[i])
        total += part[i] - origin if present else 0.0
        count += present
    return origin + total / count if enough(count, min_coverage * (stop - start)) else np.nan


@kernel
def span_means(cells: Floats, edges: Ints, min_coverage: float) -> Floats:
    """`span_mean` of each row between consecutive edges."""
    means = np.empty((len(cells), len(edges) - 1))
    for row in range(len(cells)):
        for j in range(len(edges) - 1):
            means[row, j] = span_mean(cells[row], edges[j], edges[j + 1], min_coverage)
    return means


@kernel
def extent(cells: Floats) -> tuple[int, int]:
    """Where a series' first value is, and where its last one ends."""
    start, stop = 0, len(cells)
    while start < stop and np.isnan(cells[start]):
        start += 1
    while start < stop and np.isnan(cells[stop - 1]):
        stop -= 1
    return start, stop


@kernel
def trimmed(cells: Floats) -> Floats:
    """A series from its first value to its last."""
    start, stop = extent(cells)
    return cells[start:stop]
