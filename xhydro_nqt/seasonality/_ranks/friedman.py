"""Whether a river is seasonal, and how strongly and when."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from ..._jit.decorators import kernel
from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.display import day_of_year_attrs
from ...core.record import as_record
from ...core.status import CONSTANT, N_YEARS, NEGATIVE, STATUS, blanked, flag
from ...core.time import calendars
from ...core.time.grid import MONTH, Grid, make_grid
from ...numerics.arrays import Floats
from ...numerics.ranks import midranks
from ...typing import Weights
from .monthly import MONTHS_FREEDOM, complete_years

_MIDDLE_RANK = 6.5  # of twelve months


class Friedman(NamedTuple):
    """Friedman's test of each row, with the moments of each month's rank within years."""

    statistic: Floats
    mean_rank: Floats
    rank_std: Floats


@kernel
def friedman_rows(tables: Floats) -> Friedman:
    """Rank the months within each year, and compare the months' mean ranks."""
    statistics = np.empty(len(tables))
    means, spreads = np.empty((len(tables), 12)), np.empty((len(tables), 12))
    for row in range(len(tables)):
        totals, squares = np.zeros(12), np.zeros(12)  # of departures from the middle rank
        years = 0
        for year in range(tables.shape[1]):
            ranks, count = midranks(tables[row, year])
            if count:
                years += 1
                for month in range(12):
                    totals[month] += ranks[month] - _MIDDLE_RANK
                    squares[month] += (ranks[month] - _MIDDLE_RANK) ** 2
        # Dividing by the ranks' own sum of squares is the correction for ties.
        between = within = 0.0
        for month in range(12):
            between += totals[month] ** 2
            within += squares[month]
            means[row, month] = _MIDDLE_RANK + totals[month] / years
            about_mean = max(0.0, squares[month] - totals[month] ** 2 / years)
            spreads[row, month] = np.sqrt(about_mean / (years - 1))
        statistics[row] = MONTHS_FREEDOM * between / within
    return Friedman(statistics, means, spreads)


def friedman(
    q: xr.DataArray, *, year_start: int = 10, min_coverage: float = 0.9, dim: Hashable | None = None
) -> xr.Dataset:
    """Test for seasonality with Friedman's test on monthly means (McGilchrist, 1974).

    The months of each complete year are ranked. With ``A_i`` the mean rank of month ``i`` over
    ``N`` years, and before the correction for ties::

        T = N sum((A_i - 6.5)^2) / 13,   chi-squared with 11 degrees of freedom

    Parameters
    ----------
    q : DataArray
        Monthly or finer flows.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a month that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``statistic``, ``pvalue``, ``n_years`` and ``status``; ``mean_rank``, ``rank_std`` and
        ``rank_stderr`` by ``month``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> round(float(xn.datasets.leigh().seasonality.friedman(year_start=5).statistic), 2)
    63.37
    """
    record = as_record(q, dim).by_day(min_coverage)
    return map_rows(
        _friedman_block,
        {"rows": record.input()},
        {
            "statistic": Output("Friedman's statistic"),
            "pvalue": Output("probability of so large a statistic without seasonality"),
            "mean_rank": Output("mean rank within the year", core=("month",)),
            "rank_std": Output("standard deviation of the rank", core=("month",)),
            "rank_stderr": Output("standard error of the mean rank", core=("month",)),
            "n_years": N_YEARS,
            "status": STATUS,
        },
        {"month": MONTH},
        grid=make_grid(record, "friedman", "month", year_start, min_coverage),
        is_float32=record.dtype is np.float32,
    )


def _friedman_block(rows: Floats, *, grid: Grid, is_float32: bool) -> Results:
    years = complete_years(rows, grid, is_float32)
    test = friedman_rows(grid.by_calendar_month(years.table))
    flag(years.status, np.isnan(test.statistic), CONSTANT)
    results = blanked(
        years.status,
        statistic=test.statistic,
        pvalue=chdtrc(MONTHS_FREEDOM, test.statistic),
        mean_rank=test.mean_rank,
        rank_std=test.rank_std,
        rank_stderr=test.rank_std / np.sqrt(years.n_years)[:, None],
    )
    return {**results, "n_years": years.n_years, "status": years.status}


def vector(
    q: xr.DataArray,
    *,
    weights: Weights = "rank",
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Add twelve monthly vectors into one measure of the season's strength and timing.

    Month ``i`` points to its middle day ``d_i`` and has the length ``w_i``::

        R = sum(w_i exp(2 pi i d_i / 365)),   strength = |R| / sum(w_i)

    Parameters
    ----------
    q : DataArray
        Monthly or finer flows. Only complete years count.
    weights : {"rank", "mean"}
        Mean ranks within the year (McGilchrist, 1974), or mean flows (Markham, 1970).
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a month that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``strength``, ``mean_day`` (of the year), ``weight`` by ``month``, ``n_years``, ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> round(float(xn.datasets.leigh().seasonality.vector(year_start=5).mean_day))
    237
    """
    record = as_record(q, dim).by_day(min_coverage)
    checks.one_of("weights", weights, ("rank", "mean"))
    by_rank = weights == "rank"
    grid = make_grid(record, "vector", "month", year_start, min_coverage)
    dated = day_of_year_attrs(grid.calendar)
    return map_rows(
        _vector_block,
        {"rows": record.input()},
        {
            "strength": Output("length of the resultant over the sum of the lengths"),
            "mean_day": Output("day of the year to which the resultant points", "d", attrs=dated),
            "weight": Output(
                "mean rank" if by_rank else "mean flow",
                "1" if by_rank else record.units,
                ("month",),
            ),
            "n_years": N_YEARS,
            "status": STATUS,
        },
        {"month": MONTH},
        grid=grid,
        is_float32=record.dtype is np.float32,
        by_rank=by_rank,
    )


def _vector_block(rows: Floats, *, grid: Grid, is_float32: bool, by_rank: bool) -> Results:
    years = complete_years(rows, grid, is_float32)
    table = grid.by_calendar_month(years.table)
    if by_rank:
        lengths = friedman_rows(table).mean_rank
    else:
        lengths = np.nansum(table, axis=1) / years.n_years[:, None]
    flag(years.status, (lengths < 0).any(axis=1), NEGATIVE)
    flag(years.status, ~lengths.any(axis=1), CONSTANT)
    days = calendars.year_days(grid.calendar)
    resultant = (lengths * np.exp(2j * np.pi * calendars.month_middles(days) / days)).sum(axis=1)
    mean_day = np.angle(resultant) * days / (2 * np.pi) % days
    strength = abs(resultant) / lengths.sum(axis=1)
    results = blanked(years.status, strength=strength, mean_day=mean_day, weight=lengths)
    return {**results, "n_years": years.n_years, "status": years.status}
