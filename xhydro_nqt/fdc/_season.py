"""Curves of part of the year."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from ..core import checks
from ..core.blocks import Output
from ..core.extremes import Spans
from ..core.record import Record
from ..core.time.grid import Grid, make_grid
from ..numerics.arrays import Array, Floats

Season = tuple[int, int]  # its first and last month
# Only a model of a season has these. NaN, as `concat` leaves it, is the whole year.
SEASON_VARIABLES = {
    "season_first": Output("first month of the season"),
    "season_last": Output("last month of the season"),
}


@dataclass(frozen=True)
class SeasonGrid(Grid):
    """A grid that sees only the season, which lies whole within each of its years."""

    season: Season

    def regular(self, rows: Floats) -> Floats:
        """Values by cell, with NaN in every gap and outside the season."""
        return np.where(self.wanted_cells(), super().regular(rows), np.nan)

    def wanted_cells(self) -> Array:
        """Which cells lie in the season."""
        return cells_in_season(self, *self.season)

    def spans(self) -> Spans:
        """The cells at which each year's season starts and stops."""
        first = (self.season[0] - self.year_start) % 12
        stop = first + (self.season[1] - self.season[0]) % 12 + 1
        return Spans(self.month_edges[None, first:-1:12], self.month_edges[None, stop::12])

    def by_year(self, cells: Floats) -> Floats:
        """Values by (row, year, cell); all NaN in the years that lack too much of the season."""
        years = Grid.by_year(replace(self, min_coverage=0.0), cells)
        lengths = np.diff(self.month_edges) * _holds(_months(self), *self.season)
        needed = self.min_coverage * lengths.reshape(-1, 12).sum(axis=1)
        years[np.isfinite(years).sum(axis=2) < needed.round(9)] = np.nan
        return years


def season_grid(
    record: Record,
    purpose: str,
    season: Season | None,
    year_start: int,
    min_coverage: float,
    needs: Literal["day", "month"] = "month",
) -> Grid:
    """Lay a grid under a record. If `year_start` would cut the season, years end with it."""
    if season is None:
        return make_grid(record, purpose, needs, year_start, min_coverage)
    first, last = _checked(season)
    year_start = checks.integer("year_start", year_start, 1, 12)
    if year_start != first and _holds(year_start, first, last):
        year_start = last % 12 + 1
    grid = make_grid(record, purpose, needs, year_start, min_coverage)
    return SeasonGrid(**{f.name: getattr(grid, f.name) for f in fields(grid)}, season=(first, last))


def cells_in_season(grid: Grid, first: int | Floats, last: int | Floats) -> Array:
    """A mask of the cells that lie in a season, or in each of a column of seasons."""
    place = np.searchsorted(grid.month_edges, np.arange(grid.size), side="right") - 1
    return _holds(_months(grid)[place], first, last)


def with_season(model: xr.Dataset, season: Season | None, stations: xr.DataArray) -> xr.Dataset:
    """A model that remembers its season at each station."""
    if season is None:
        return model
    return model.assign(
        {
            name: (stations.dims, np.full(stations.shape, float(month)), output.attributes())
            for (name, output), month in zip(SEASON_VARIABLES.items(), season, strict=True)
        }
    )


def common_season(model: xr.Dataset, usable: Array | slice = slice(None)) -> Season | None:
    """The season of the usable stations or regions, which must agree."""
    if "season_first" not in model:
        return None
    months = np.column_stack([model[name].values.ravel()[usable] for name in SEASON_VARIABLES])
    found = {None if np.isnan(first) else (int(first), int(last)) for first, last in months}
    if len(found) > 1:
        listed = ", ".join(sorted(str(season or "the whole year") for season in found))
        raise ValueError(
            f"the model mixes seasons: {listed}; select the part with one season, "
            "by its 'season_first' and 'season_last'"
        )
    return found.pop() if found else None


def _checked(season: Any) -> Season:
    if not isinstance(season, tuple | list | np.ndarray) or len(np.atleast_1d(season)) != 2:
        raise ValueError(
            "season must be (first month, last month), such as (8, 8) for August or (12, 2) for "
            f"December to February, not {season!r:.80}"
        )
    first, last = (checks.integer("a month of season", month, 1, 12) for month in season)
    return first, last


def _months(grid: Grid) -> Array:
    return (grid.first_month + np.arange(len(grid.month_days))) % 12 + 1


def _holds(month: int | Array, first: int | Floats, last: int | Floats) -> Array:
    """Whether a season holds a month. The negation makes a season of NaN hold every month."""
    return np.asarray(np.logical_not((month - first) % 12 > (last - first) % 12))
