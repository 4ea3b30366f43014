"""When in the year floods come."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel
from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.display import day_of_year_attrs
from ...core.record import Record, as_record
from ...core.status import (
    FEW_EVENTS,
    SEASON_MISSING,
    STATUS,
    TOO_SHORT,
    blanked,
    flag,
    screen_rows,
    without_residue,
)
from ...core.time import calendars
from ...core.time.coverage import lacks_a_season
from ...core.time.grid import Grid, enough, make_grid
from ...numerics.arrays import Floats, Ints
from ...numerics.ranks import sorted_rows
from ...typing import Events

NO_PEAK = -1  # in place of a peak's cell


@kernel
def annual_peak_days(cells: Floats, year_edges: Ints, min_coverage: float) -> Ints:
    """The first cell with each year's greatest flow; `NO_PEAK` if it is incomplete or flat."""
    peaks = np.full((len(cells), len(year_edges) - 1), NO_PEAK)
    for row in range(len(cells)):
        for year in range(peaks.shape[1]):
            start, stop = year_edges[year], year_edges[year + 1]
            part = cells[row, max(start, 0) : stop]
            low, high = np.inf, -np.inf
            at = count = 0
            for t in range(len(part)):
                count += not np.isnan(part[t])
                low = part[t] if part[t] < low else low
                if part[t] > high:
                    high, at = part[t], t
            if high > low and enough(count, min_coverage * (stop - start)):
                peaks[row, year] = max(start, 0) + at
    return peaks


@kernel
def high_flow_peak_days(cells: Floats, thresholds: Floats, min_days: int) -> Ints:
    """The peak cell of each spell above a threshold for more than `min_days`, then `NO_PEAK`."""
    most_spells = cells.shape[1] // (min_days + 2) + 1  # a day must part each from the next
    peaks = np.full((len(cells), most_spells), NO_PEAK)
    for row in range(len(cells)):
        events = length = at = 0
        for t in range(cells.shape[1] + 1):  # one step more, to end a spell that is under way
            if t < cells.shape[1] and cells[row, t] > thresholds[row]:
                at = t if length == 0 or cells[row, t] > cells[row, at] else at
                length += 1
                continue
            if length > min_days:
                peaks[row, events] = at
                events += 1
            length = 0
    return peaks


@kernel
def isolated_peak_days(cells: Floats, reach: int, min_coverage: float) -> Ints:
    """Each first cell with the greatest flow within `reach` on either side, then `NO_PEAK`."""
    size = cells.shape[1]
    peaks = np.full((len(cells), size // (reach + 1) + 1), NO_PEAK)
    for row in range(len(cells)):
        values = cells[row]
        events = at = 0
        while at < size:
            stop, later = min(at + reach + 1, size), at + 1
            while later < stop and not (values[later] > values[at] or np.isnan(values[at])):
                later += 1
            if later == stop:  # nothing ahead is higher
                count = lower = 0
                is_first = True
                for t in range(max(at - reach, 0), stop):
                    count += not np.isnan(values[t])
                    lower += values[t] < values[at]
                    if t < at and values[t] >= values[at]:
                        is_first = False
                if is_first and lower and enough(count, min_coverage * (2 * reach + 1)):
                    peaks[row, events] = at
                    events += 1
            at = later  # the cells passed over are no higher, so none of them is a peak
    return peaks


_FEWEST_EVENTS = 3
_LONGEST_SPELL = 10_000  # days
_LARGE_SAMPLE = 50  # events, from which Rayleigh's test needs no correction


class _Spells(NamedTuple):
    """The quantile and the length that a spell of high flow must exceed."""

    quantile: float
    min_days: int


class Circular(NamedTuple):
    """The circular statistics of each row's events."""

    mean_day: Floats
    regularity: Floats
    spread_days: Floats
    n_events: Ints


def timing(
    q: xr.DataArray,
    *,
    events: Events = "annual_max",
    quantile: float = 0.95,
    min_days: int = 15,
    memory: bool = True,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Find the flood season with circular statistics.

    An event on day ``d`` of the year is a unit vector at the angle ``2 pi d / 365``. Their mean has
    the direction ``mean_day`` and the length ``regularity``, and the season is::

        mean_day - spread_days to mean_day + spread_days
        spread_days = sqrt(-2 ln regularity) 365 / (2 pi)

    Parameters
    ----------
    q : DataArray
        Daily or finer flows.
    events : {"annual_max", "high_flow"}
        Each year's greatest flow, or the peak of each spell of high flow.
    quantile, min_days : float, int
        A spell of high flow stays above this quantile of the record for more than so many days,
        up to 10,000.
    memory : bool
        Allow for the river's memory in ``pvalue``. Spells come in clusters, so each year's vectors
        are summed into one. Annual maxima gather at the turn of the year, where one flood can count
        twice, so the test takes the greatest flows within half a year on either side instead.
        False gives Rayleigh's test of the events as they are, which rejects too often.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a year that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``mean_day``, ``regularity``, ``spread_days``, ``start_day``, ``end_day``, Rayleigh's
        ``pvalue``, ``n_events`` and ``status``. Day 1 is 1 January, and a season that crosses New
        Year ends on a lower day than it starts.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> found = xn.datasets.delaware().seasonality.timing()
    >>> bool(((found.mean_day > 31) & (found.mean_day < 90)).all())
    True
    """
    record = as_record(q, dim).by_day(min_coverage)
    checks.one_of("events", events, ("annual_max", "high_flow"))
    min_days = checks.integer("min_days", min_days, 0, _LONGEST_SPELL)
    spells = _Spells(checks.number("quantile", quantile, 0, 1), min_days)
    grid = make_grid(record, "timing", "day", year_start, min_coverage)
    dated = day_of_year_attrs(grid.calendar)
    return map_rows(
        _timing_block,
        {"rows": record.input()},
        {
            "mean_day": Output("mean day of the year of the events", "d", attrs=dated),
            "regularity": Output("length of the events' mean vector"),
            "spread_days": Output("circular standard deviation", "d"),
            "start_day": Output("day of the year on which the season starts", "d", attrs=dated),
            "end_day": Output("day of the year on which the season ends", "d", attrs=dated),
            "pvalue": Output("probability of such regularity without a season"),
            "n_events": Output("number of events", dtype=np.int32),
            "status": STATUS,
        },
        grid=grid,
        days=grid.cycle_days + 1,
        spells=spells if events == "high_flow" else None,
        memory=checks.boolean("memory", memory),
    )


def _timing_block(
    rows: Floats, *, grid: Grid, days: Ints, spells: _Spells | None, memory: bool
) -> Results:
    cells = grid.regular(without_residue(rows))
    year = calendars.year_days(grid.calendar)
    status, _ = screen_rows(cells, float(year))
    flag(status, lacks_a_season(grid, cells), SEASON_MISSING)
    if spells is None:
        peaks = annual_peak_days(cells, grid.year_edges, grid.min_coverage)
    else:
        peaks = high_flow_peak_days(cells, _quantiles(cells, spells.quantile), spells.min_days)
    events = circular_statistics(peaks, days, year)
    flag(status, events.n_events < _FEWEST_EVENTS, TOO_SHORT if spells is None else FEW_EVENTS)
    if memory and spells is not None:
        pvalue = _rayleigh_of_years(
            peaks, np.asarray(2 * np.pi / year * days, float), grid.year_edges
        )
    else:
        tested = events
        if memory:
            isolated = isolated_peak_days(cells, year // 2, grid.min_coverage)
            tested = circular_statistics(isolated, days, year)
        pvalue = _rayleigh(tested.n_events * tested.regularity**2, tested.n_events)
    reach = np.minimum(events.spread_days, year / 2)
    results = blanked(
        status,
        mean_day=events.mean_day,
        regularity=events.regularity,
        spread_days=events.spread_days,
        start_day=(events.mean_day - reach) % year,
        end_day=(events.mean_day + reach) % year,
        pvalue=pvalue,
    )
    return {**results, "n_events": events.n_events, "status": status}


def annual_peaks(record: Record, year_start: int, min_coverage: float) -> xr.Dataset:
    """The events behind `timing`: each year's greatest flow, and its day in a year of 365."""
    grid = make_grid(record, "timing", "day", year_start, min_coverage)
    outputs = {
        "peak": Output("greatest flow of the year", record.units, ("year",)),
        "peak_day": Output(
            "day of the year of that flow", "d", ("year",), attrs=day_of_year_attrs("noleap")
        ),
    }
    inputs = {"rows": record.input()}
    return map_rows(_peaks_block, inputs, outputs, {"year": grid.years}, grid=grid)


def _peaks_block(rows: Floats, *, grid: Grid) -> Results:
    cells = grid.regular(without_residue(rows))
    peaks = annual_peak_days(cells, grid.year_edges, grid.min_coverage)
    days = (grid.cycle_days[peaks] + 1) * 365 / calendars.year_days(grid.calendar)
    found = peaks != NO_PEAK
    return {
        "peak": np.where(found, np.take_along_axis(cells, peaks, 1), np.nan),
        "peak_day": np.where(found, days, np.nan),
    }


def _quantiles(cells: Floats, level: float) -> Floats:
    ordered, counts = sorted_rows(cells)
    position, row = np.maximum(counts - 1, 0) * level, np.arange(len(cells))
    low, high = (ordered[row, end(position).astype(int)] for end in (np.floor, np.ceil))
    return low + (high - low) * (position % 1)


def circular_statistics(peaks: Ints, days: Ints, year: int) -> Circular:
    """Average the peaks' days of the year as directions, in a year of so many days."""
    found = peaks != NO_PEAK
    count = found.sum(axis=1)
    mean = (np.exp(2j * np.pi / year * days[peaks]) * found).sum(axis=1) / count
    regularity = np.minimum(abs(mean), 1.0)
    days_a_radian = year / (2 * np.pi)
    return Circular(
        mean_day=np.angle(mean) * days_a_radian % year,
        regularity=regularity,
        spread_days=np.sqrt(abs(2 * np.log(regularity))) * days_a_radian,
        n_events=count,
    )


def _rayleigh_of_years(peaks: Ints, angles: Floats, year_edges: Ints) -> Floats:
    """Rayleigh's test of each year's sum of vectors, whose lengths differ."""
    row, event = np.nonzero(peaks != NO_PEAK)
    cells = peaks[row, event]
    sums = np.zeros((len(peaks), len(year_edges) + 1), complex)
    np.add.at(sums, (row, np.searchsorted(year_edges, cells, "right")), np.exp(1j * angles[cells]))
    squares = abs(sums) ** 2
    total = squares.sum(axis=1)
    return _rayleigh(abs(sums.sum(axis=1)) ** 2 / total, total**2 / (squares**2).sum(axis=1))


def _rayleigh(z: Floats, n: Floats | Ints) -> Floats:
    """The p-value of z = n r^2, with the series for small samples that R's circular uses."""
    series = (
        1 + (2 * z - z**2) / (4 * n) - (24 * z - 132 * z**2 + 76 * z**3 - 9 * z**4) / (288 * n**2)
    )
    pvalue = np.clip(np.exp(-z) * np.where(n < _LARGE_SAMPLE, series, 1), 0, 1)
    return np.where(n > 0, pvalue, 1.0)
