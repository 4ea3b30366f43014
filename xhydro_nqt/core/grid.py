"""Putting a record on a regular grid of days or months inside a task. `resample` takes seconds."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

from ..numerics.arrays import Floats, Ints
from ..numerics.jit import kernel, summation
from . import calendars, checks
from .record import Record
from .timeaxis import DAY


@dataclass(frozen=True)
class Grid:
    """Consecutive days (months, for monthly data) from a record's first to its last.

    Months and years are counted over whole years, which may reach beyond the record's ends.
    """

    step: Literal["day", "month"]
    calendar: str
    size: int
    cell: Ints | None  # of each row; None if the rows are the cells
    rows_needed: float  # for a cell to count
    month_edges: Ints  # the cell at which each month starts, and the last one's end
    month_days: Ints
    first_month: int  # 12 * year + month - 1
    min_coverage: float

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
    def cells_a_year(self) -> float:
        """The mean number of cells in a year."""
        return 12.0 if self.step == "month" else calendars.mean_year_days(self.calendar)

    def regular(self, rows: Floats) -> Floats:
        """Values by cell, with NaN in every gap. It may reuse the memory of `rows`."""
        if self.cell is None:
            rows[np.isinf(rows)] = np.nan
            return rows
        return _cell_means(rows, self.cell, self.size, self.rows_needed)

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
    rows_a_cell = DAY / dates.step_seconds if dates.step == "subdaily" else 1.0
    is_regular = rows_a_cell == 1 and np.array_equal(cell, np.arange(len(cell)))
    return Grid(
        "month" if monthly else "day",
        dates.calendar,
        int(cell.max()) + 1,
        None if is_regular else cell,
        min_coverage * rows_a_cell,
        edges - number.min(),
        np.diff(starts),
        first,
        min_coverage,
    )


@kernel
def enough(count: float, needed: float) -> bool:
    """Whether a count reaches a need that rounding may have raised, as in 0.9 * 30."""
    return count > 0 and count >= needed - 1e-9


@kernel
def _cell_means(rows: Floats, cell: Ints, size: int, needed: float) -> Floats:
    means = np.zeros((len(rows), size))
    counts = np.empty(size, np.int64)
    for row in range(len(rows)):
        counts[:] = 0
        for i in range(len(cell)):
            if np.isfinite(rows[row, i]):
                means[row, cell[i]] += rows[row, i]
                counts[cell[i]] += 1
        for j in range(size):
            means[row, j] = means[row, j] / counts[j] if enough(counts[j], needed) else np.nan
    return means


@summation
def span_mean(cells: Floats, start: int, stop: int, min_coverage: float) -> float:
    """The mean from `start` to `stop`, which may lie outside; NaN if too little is there."""
    part = cells[max(start, 0) : max(stop, 0)]
    # Summing departures from one value keeps equal flows exactly equal, so that ties stay ties.
    origin = 0.0
    for value in part:
        if value == value:
            origin = value
            break
    total, count = 0.0, 0
    for i in range(len(part)):
        present = part[i] == part[i]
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
