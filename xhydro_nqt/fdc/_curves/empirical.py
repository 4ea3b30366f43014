"""Observed duration curves, and what a fit or a score takes from sorted flows."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel
from ...core.arguments import Values, as_values
from ...core.blocks import Input, Output, Results, map_rows, require_free_names
from ...core.labels import align_to
from ...core.record import as_record
from ...core.status import EMPTY, OK, SEASON_MISSING, STATUS, blank, without_residue
from ...core.time.coverage import balance_seasons, lacks_a_season
from ...core.time.grid import Grid, Spacing, make_spacing
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import present_mean
from ...numerics.ranks import sorted_rows, weibull_quantiles
from .._season import Season, season_grid

PERCENTILES = np.arange(1, 100) / 100


def exceedance_input(exceedance: Values | None, stations: xr.DataArray, *, zero: bool) -> Input:
    """Check an argument `exceedance`, which may be 0 only for an observed curve."""
    require_free_names(list(stations.dims), ["exceedance"])
    levels = as_values(
        PERCENTILES if exceedance is None else exceedance,
        "exceedance",
        "between 0 and 1 (a fraction, not a percentage)",
        lambda e: ((e >= 0) if zero else (e > 0)) & (e <= 1),
    )
    return Input(align_to(levels, stations, name="exceedance"), members=True)


def empirical(
    q: xr.DataArray,
    exceedance: Values | None = None,
    *,
    season: Season | None = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The observed flow duration curve, dry days included.

    It is linear between the sorted flows, of which the ``j``-th greatest of ``n`` has::

        exceedance = j / (n + 1)

    Parameters
    ----------
    q : DataArray
        Flows. Data finer than daily are averaged to days.
    exceedance : float, list or DataArray, optional
        Shares of the time; 0.95 is a low flow. By default 0.01 to 0.99.
    season : (int, int), optional
        The first and last month to use: (8, 8) is August, and (12, 2) December to February.
    min_coverage : float
        The share of a day that must be there, in finer data.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Flows by ``exceedance``. The coordinate ``status`` says why a station has NaN: a gauge that
        is closed for part of every year needs `season`.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.delaware().sel(station="01440000").fdc.empirical([0.5]).values.round(2)
    array([2.14])
    """
    record = as_record(q, dim).by_day(min_coverage)
    result = map_rows(
        _empirical_block,
        {
            "rows": record.input(),
            "exceedance": exceedance_input(exceedance, record.stations, zero=True),
        },
        {
            "flow": Output("flow that is exceeded for this share of the time", record.units),
            "status": STATUS,
        },
        spacing=make_spacing(record, min_coverage)
        if season is None
        else season_grid(record, "a season", season, 1, min_coverage),
    )
    levels = {dim: 0 for dim in result["status"].dims if dim not in record.stations.dims}
    return result["flow"].assign_coords(status=result["status"].variable.isel(levels))


def _empirical_block(rows: Floats, exceedance: Floats, *, spacing: Spacing) -> Results:
    cells = spacing.regular(without_residue(rows))
    lacking = balance_seasons(spacing, cells)
    ordered, counts = sorted_rows(cells)
    status = np.select([counts == 0, lacking], [EMPTY, SEASON_MISSING], OK)
    flows = blank(status, weibull_quantiles(ordered, counts, 1 - exceedance))
    return {"flow": flows, "status": np.broadcast_to(status[:, None], flows.shape)}


def annual(
    q: xr.DataArray,
    exceedance: Values | None = None,
    *,
    season: Season | None = None,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The observed duration curve of each year.

    Within a year of ``n`` values, the ``j``-th greatest has::

        exceedance = j / (n + 1)

    Parameters
    ----------
    q : DataArray
        Monthly, daily or finer flows.
    exceedance : float, list or DataArray, optional
        Shares of the year. By default 0.01 to 0.99.
    season : (int, int), optional
        The first and last month to use: (8, 8) is August, and (12, 2) December to February.
        A year then needs only those months, and ends with them if `year_start` would cut them.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a year that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Flows by ``exceedance`` and ``year``; NaN in incomplete years.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> int(xn.datasets.delaware().fdc.annual(0.95).sel(station="01440000").count())
    79
    """
    record = as_record(q, dim).by_day(min_coverage)
    grid = season_grid(record, "fdc.annual", season, year_start, min_coverage)
    return map_rows(
        _annual_block,
        {
            "rows": record.input(),
            "exceedance": exceedance_input(exceedance, record.stations, zero=True),
        },
        {
            "flow": Output(
                "flow that is exceeded for this share of the year", record.units, ("year",)
            )
        },
        {"year": grid.years},
        grid=grid,
    )["flow"]


def _annual_block(rows: Floats, exceedance: Floats, *, grid: Grid) -> Results:
    cells = grid.regular(without_residue(rows))
    cells[lacks_a_season(grid, cells)] = np.nan
    years, counts = sorted_rows(grid.by_year(cells))
    return {"flow": weibull_quantiles(years, counts, 1 - exceedance[:, None]).swapaxes(1, 2)}


class SortedRows(NamedTuple):
    """The counts of each row's values, and the mean of those that flow."""

    present: Ints  # the number of values
    flowing: Ints  # the number of them above a threshold
    flowing_mean: Floats


@kernel
def _count_up_to(ordered: Floats, limit: float) -> int:
    """The number of sorted values up to a limit, by bisection. NaN lies beyond any limit."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] <= limit else (low, middle)
    return low


@kernel
def describe_sorted(ordered: Floats, threshold: float) -> SortedRows:
    """Count and average the flowing values of rows that are sorted with their gaps last."""
    rows = len(ordered)
    found = SortedRows(np.empty(rows, np.int64), np.empty(rows, np.int64), np.empty(rows))
    for row in range(rows):
        dry, count = _count_up_to(ordered[row], threshold), _count_up_to(ordered[row], np.inf)
        found.present[row], found.flowing[row] = count, count - dry
        found.flowing_mean[row] = present_mean(ordered[row, dry:count])
    return found


@kernel
def scale_flowing(ordered: Floats, found: SortedRows) -> None:
    """Divide each row's flowing values by their mean, and blank the others, in place."""
    for row in range(len(ordered)):
        values, mean = ordered[row], found.flowing_mean[row]
        for i in range(len(values)):
            values[i] /= mean
        values[: found.present[row] - found.flowing[row]] = np.nan


def observed_curve(ordered: Floats) -> tuple[Floats, Floats]:
    """The flows at `PERCENTILES` and the mean flow, of rows that are sorted with NaN last."""
    found = describe_sorted(ordered, -np.inf)
    return weibull_quantiles(ordered, found.present, 1 - PERCENTILES), found.flowing_mean
