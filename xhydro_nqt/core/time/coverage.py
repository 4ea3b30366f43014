"""Which seasons a record's gaps fall in. Gaps that keep to one bias whole-year statistics."""

import numpy as np

from ...numerics.arrays import Array, Floats, Ints
from .grid import Grid, Spacing

_PARTS = 36  # of a year of days
_FEW_GAPS = 0.02  # of a record; so few bias nothing, wherever they fall
_UNGAUGED = 0.1  # of the usual coverage
_EVEN = 0.8  # the least coverage over the usual one, up to which no weights are needed


def has_inner_gaps(cells: Floats, share: float = 0.0) -> Array:
    """Which rows lack more than a share of the cells between their first value and their last."""
    present = ~np.isnan(cells)
    span = cells.shape[1] - present.argmax(axis=1) - present[:, ::-1].argmax(axis=1)
    count = np.count_nonzero(present, axis=1)
    return (count > 0) & (count < (1 - share) * span)


def _parts_of_year(grid: Grid) -> Ints:
    """Each cell's month, or third of a month."""
    if grid.step == "month":
        return (grid.first_month - grid.month_edges[0] + np.arange(grid.size)) % 12
    days = grid.cycle_days
    return days * _PARTS // max(int(days.max()) + 1, 360)


def _coverage(grid: Grid, flows: Floats, parts: Ints, wanted: Array) -> tuple[Floats, bool]:
    """Each part's coverage over the usual one, and whether a month or so is hardly ever gauged."""
    present = np.flatnonzero(~np.isnan(flows))
    within = slice(present[0], present[-1] + 1)
    size = int(parts.max()) + 1
    possible = np.bincount(parts[within][wanted[within]], minlength=size)
    cover = np.bincount(parts[present], minlength=size) / possible
    cover /= np.quantile(cover[cover > 0], 0.75)
    # One gap in a record of one year is no habit.
    is_habit = present[-1] - present[0] > grid.cells_a_year
    fewest = 1 if grid.step == "month" else 2
    return cover, bool(is_habit and (cover < _UNGAUGED).sum() >= fewest)


def lacks_a_season(spacing: Spacing, cells: Floats) -> Array:
    """Which rows have a month or more of the year that is hardly ever gauged."""
    return _balance(spacing, cells, reweigh=False)


def balance_seasons(spacing: Spacing, cells: Floats) -> Array:
    """Make rows into samples in which all seasons weigh alike, and return `lacks_a_season`.

    A row that is changed keeps its extremes and its number of values, but loses its order in time.
    """
    return _balance(spacing, cells, reweigh=True)


def _balance(grid: Spacing, cells: Floats, *, reweigh: bool) -> Array:
    lacking = np.zeros(len(cells), bool)
    if not isinstance(grid, Grid) or not (rows := has_inner_gaps(cells, _FEW_GAPS)).any():
        return lacking
    parts, wanted = _parts_of_year(grid), grid.wanted_cells()
    for row in np.flatnonzero(rows):
        flows = cells[row]
        cover, lacking[row] = _coverage(grid, flows, parts, wanted)
        if reweigh and not lacking[row] and (cover < _EVEN).any():
            present = ~np.isnan(flows)
            weights = 1 / np.maximum(cover[parts[present]], _UNGAUGED)
            order = np.argsort(flows[present], kind="stable")
            places = np.cumsum(weights[order]) - weights[order] / 2
            even = np.linspace(places[0], places[-1], len(order))
            flows[present] = np.interp(even, places, flows[present][order])
    return lacking
