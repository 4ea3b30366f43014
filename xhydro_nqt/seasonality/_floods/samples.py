"""Each year's flood and antecedent month, for stations with seasons of their own."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel
from ...core import checks
from ...core.arguments import as_values
from ...core.blocks import Results
from ...core.extremes import bounds_that_matter
from ...core.labels import align_to
from ...core.record import Record
from ...core.status import SEASON_MISSING, flag, screen_rows, without_residue
from ...core.time import calendars
from ...core.time.coverage import lacks_a_season
from ...core.time.grid import Grid, enough
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.residue import with_ties
from .timing import NO_PEAK, annual_peak_days, circular_statistics

_RANKED_SHARE = 0.1  # a partial season counts if its peak is among this share of the greatest


class Spans(NamedTuple):
    """The cells of each (row, year)'s season, which may reach beyond the record."""

    start: Ints
    stop: Ints
    needed_days: Floats  # for the season to count


@kernel
def season_values(cells: Floats, days: Floats, spans: Spans) -> tuple[Floats, Floats]:
    """The peak of each season, and its mean if it counts. `days` is the length of each cell."""
    peaks, means = np.full(spans.start.shape, np.nan), np.full(spans.start.shape, np.nan)
    for row in range(len(cells)):
        for year in range(spans.start.shape[1]):
            start, stop = max(spans.start[row, year], 0), min(spans.stop[row, year], cells.shape[1])
            high, total, covered = -np.inf, 0.0, 0.0
            for t in range(start, stop):
                cell = np.uint64(t)  # an unsigned index needs no check for wrapping
                value = cells[row, cell]
                if not np.isnan(value):
                    high = max(high, value)
                    total += value * days[cell]
                    covered += days[cell]
            if covered and spans.needed_days[row, year] < np.inf:
                peaks[row, year] = high
            if enough(covered, spans.needed_days[row, year]):
                means[row, year] = total / covered
    return peaks, means


def season_months(season: Any, record: Record) -> list[xr.DataArray]:
    """Check a `season` argument, and return its first and last month."""
    if isinstance(season, xr.Dataset) and {"season_start", "season_end"} <= set(season):
        season = season["season_start"], season["season_end"]
    if not isinstance(season, list | tuple | np.ndarray) or len(season) != 2:
        raise ValueError(f"season must be (first month, last month), not {season!r:.80}")
    months = []
    for month in season:
        if not isinstance(month, xr.DataArray):
            months.append(xr.DataArray(checks.integer("a month of season", month, 1, 12)))
            continue
        month = as_values(
            month, "season", "months from 1 to 12", lambda m: np.isin(m, range(1, 13))
        )
        months.append(xr.DataArray(align_to(month, record.stations, name="season").variable))
    return months


def _detected_seasons(peaks: Ints, grid: Grid, days: Ints) -> tuple[Floats, Floats]:
    """The months whose middles lie in the season of `timing`, and at least the nearest one."""
    year = calendars.year_days(grid.calendar)
    events = circular_statistics(peaks, days, year)
    offset = (calendars.month_middles(year) - events.mean_day[:, None] + year / 2) % year - year / 2
    inside = abs(offset) <= np.maximum(events.spread_days, abs(offset).min(axis=1))[:, None]
    first = np.where(inside, offset, np.inf).argmin(axis=1) + 1
    last = np.where(inside, offset, -np.inf).argmax(axis=1) + 1
    found = inside.any(axis=1)
    return np.where(found, first, np.nan), np.where(found, last, np.nan)


def _first_months(first: Array, last: Array, years: Ints) -> tuple[Ints, Ints]:
    """The first month of each year's season, as 12 * year + month - 1, and the season's length."""
    first, last = np.nan_to_num(first).astype(np.int64), np.nan_to_num(last).astype(np.int64)
    length = ((last - first) % 12 + 1)[:, None]
    return 12 * years + last[:, None] - length, length


def _spans(grid: Grid, first: Floats, last: Floats, years: Ints) -> Spans:
    """The cells of the grid that each year's season covers."""
    start, length = _first_months(first, last, years)
    stop = start + length
    start_day, stop_day = (calendars.month_start(month, grid.calendar) for month in (start, stop))
    needed = grid.min_coverage * (stop_day - start_day)
    needed[np.isnan(first)] = np.inf  # without a season, no year counts
    if grid.step == "month":
        origin = grid.first_month - grid.month_edges[0]
        return Spans(start=start - origin, stop=stop - origin, needed_days=needed)
    origin = calendars.month_start(grid.first_month, grid.calendar) - grid.month_edges[0]
    return Spans(start=start_day - origin, stop=stop_day - origin, needed_days=needed)


def flood_samples(
    rows: Floats,
    first: Floats,
    last: Floats,
    *,
    grid: Grid,
    is_float32: bool,
    days: Ints | None,
    years: Ints,
    targets: list[str],
) -> Results:
    """The seasons, their floods by (target, year), and the record's status."""
    cells = grid.regular(without_residue(rows))
    status, _ = screen_rows(cells, 1.0)
    peak_days = annual_peak_days(cells, grid.year_edges, grid.min_coverage)
    if days is not None:
        first, last = _detected_seasons(peak_days, grid, days)
        flag(status, lacks_a_season(grid, cells), SEASON_MISSING)
        first[status == SEASON_MISSING] = np.nan
    known = np.isin(first, range(1, 13)) & np.isin(last, range(1, 13))
    first, last = np.where(known, first, np.nan), np.where(known, last, np.nan)
    if grid.step == "month":
        cell_days = grid.month_days[-grid.month_edges[0] :].astype(float)
    else:
        cell_days = np.ones(grid.size)
    peaks, means = season_values(cells, cell_days, _spans(grid, first, last, years))
    is_whole = np.isfinite(means)
    peaks[~(is_whole | bounds_that_matter(peaks, is_whole, _RANKED_SHARE))] = np.nan
    floods = np.stack(
        [with_ties(peaks if t == "peak" else means, is_float32) for t in targets], axis=1
    )
    return {
        "season_start": first,
        "season_end": last,
        "flood": floods,
        "status": status,
        "season_share": _season_shares(peak_days, first, last, grid),
    }


def _season_shares(peaks: Ints, first: Floats, last: Floats, grid: Grid) -> Floats:
    """The share of the complete years whose greatest flow falls in the season."""
    month = grid.first_month + np.searchsorted(grid.month_edges, peaks, side="right")
    inside = (month - first[:, None]) % 12 <= ((last - first) % 12)[:, None]
    share = (inside & (peaks != NO_PEAK)).sum(axis=1) / (peaks != NO_PEAK).sum(axis=1)
    return np.where(np.isnan(first), np.nan, share)


def antecedent_samples(
    rows: Floats,
    first: Floats,
    last: Floats,
    *,
    grid: Grid,
    is_float32: bool,
    years: Ints,
    leads: Ints,
) -> Results:
    """The calendar month at each lead, and its means by (lead, year)."""
    means = grid.monthly(grid.regular(without_residue(rows)))
    means = with_ties(means, is_float32).reshape(len(rows), -1)
    start, _ = _first_months(first, last, years)
    month = start[:, None] - leads[:, None] - grid.first_month
    inside = (month >= 0) & (month < means.shape[1]) & np.isfinite(first)[:, None, None]
    values = means[np.arange(len(rows))[:, None, None], np.where(inside, month, 0)]
    return {
        "predictor_month": (first[:, None] - leads - 1) % 12 + 1,
        "predictor": np.where(inside, values, np.nan),
    }
