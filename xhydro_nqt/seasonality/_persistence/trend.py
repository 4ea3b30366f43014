"""Trends and steps in a record's annual values."""

from collections.abc import Hashable
from typing import Literal

import numpy as np
import xarray as xr
from scipy.special import kolmogorov, ndtr, stdtr

from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.extremes import HIGH, LOW, annual_extremes, wettest_months
from ...core.record import as_record
from ...core.status import (
    FEW_EVENTS,
    N_YEARS,
    STATUS,
    TOO_SHORT,
    blank,
    flag,
    has_few_events,
    screen_rows,
    without_residue,
)
from ...core.time.grid import Grid, make_grid, span_means
from ...numerics.arrays import Floats, Ints
from ...typing import TrendStatistic
from .trend_kernels import Changes, changes

_FEWEST_YEARS, _MOST_YEARS = 10, 10_001  # all pairs of years are compared
_LOW_FLOW_DAYS, _WATER_YEAR_START = 7, 10
_OVERSHOOT = 0.583  # a random walk's maximum lies so many steps' deviations under a Brownian one's
_STATISTICS = {"mean": "mean", "maximum": "maximum", "minimum": "7-day minimum"}


def trend(
    q: xr.DataArray,
    *,
    statistic: TrendStatistic = "mean",
    year_start: int | None = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Test annual values for a trend (Mann-Kendall) and for a step (Pettitt).

    With the values ``x`` of the years ``t``, and ``i < j``::

        slope = median of (x[j] - x[i]) / (t[j] - t[i])
        S = sum of sign(x[j] - x[i])
        K = the greatest size of that sum over i <= change < j

    Dry years follow dry years, which the textbook tests take for change. So ``pvalue`` and
    ``change_pvalue`` scale the variances of S and K for the record's own lag-1 correlation. A step
    also shows as a trend, and a trend as a step: look at ``observed``.

    Parameters
    ----------
    q : DataArray
        Daily or finer flows, of 10 to 10,000 years. Monthly ones do for the mean.
    statistic : {"mean", "maximum", "minimum"}
        Each year's mean, greatest day, or least mean over 7 days.
    year_start : int, optional
        The month in which years start. By default October, or for the minimum each station's
        wettest month, as in `fdc.high_flow` and `fdc.low_flow`.
    min_coverage : float
        The share of a year that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        Sen's ``slope`` and its ``pvalue``; ``change_year``, the last year before the likeliest
        step, with ``change_pvalue``, ``mean_before`` and ``mean_after``; the textbook
        ``pvalue_independent`` and ``change_pvalue_independent``; the ``autocorrelation`` allowed
        for; the ``observed`` values by ``year``, ``n_years`` and ``status``. All tests are
        two-sided.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> found = xn.datasets.delaware().seasonality.trend(statistic="maximum")
    >>> (found.pvalue < 0.05).values
    array([False, False, False, False])
    """
    record = as_record(q, dim).by_day(min_coverage)
    checks.one_of("statistic", statistic, _STATISTICS)
    own_years = year_start is None and statistic == "minimum"
    if year_start is None:
        year_start = 1 if own_years else _WATER_YEAR_START
    needs: Literal["day", "month"] = "month" if statistic == "mean" else "day"
    grid = make_grid(record, f"a trend of the {statistic}", needs, year_start, min_coverage)
    if grid.years.size > _MOST_YEARS:
        raise ValueError(
            f"trend takes at most {_MOST_YEARS - 1:,} years, not {grid.years.size:,}; select fewer"
        )
    units, annual = record.units, f"annual {_STATISTICS[statistic]}"
    return map_rows(
        _trend_block,
        {"rows": record.input()},
        {
            "slope": Output(
                f"Sen's slope of the {annual}", units and f"{units} year-1".removeprefix("1 ")
            ),
            "pvalue": Output("p-value of no trend"),
            "change_year": Output("last year before the likeliest step"),
            "change_pvalue": Output("p-value of no step"),
            "mean_before": Output(f"mean {annual} before the step", units),
            "mean_after": Output(f"mean {annual} after the step", units),
            "pvalue_independent": Output("p-value of no trend, if years are independent"),
            "change_pvalue_independent": Output("p-value of no step, if years are independent"),
            "autocorrelation": Output("lag-1 correlation of the ranks about their trend"),
            "observed": Output(annual, units, ("year",)),
            "n_years": N_YEARS,
            "status": STATUS,
        },
        {"year": grid.years},
        grid=grid,
        statistic=statistic,
        own_years=own_years,
    ).assign_attrs(statistic=statistic)


def _trend_block(rows: Floats, *, grid: Grid, statistic: str, own_years: bool) -> Results:
    record_status, _ = screen_rows(without_residue(rows), 2)
    annual = _annual_values(grid, grid.regular(rows), statistic, own_years)
    status, n_years = screen_rows(annual, _FEWEST_YEARS)
    flag(record_status, n_years == 0, TOO_SHORT)
    observed = blank(record_status, annual)
    status = np.where(record_status, record_status, status)
    at_minimum = (annual == np.fmin.reduce(annual, axis=1, keepdims=True)).sum(axis=1)
    flag(status, has_few_events(n_years, at_minimum), FEW_EVENTS)
    found = changes(blank(status, annual))
    return {
        **_pvalues(found, n_years),
        "slope": found.slope,
        "change_year": grid.years.values[0] + found.last_before,
        "mean_before": found.mean_before,
        "mean_after": found.mean_after,
        "autocorrelation": found.correlation,
        "observed": observed,
        "n_years": n_years,
        "status": status,
    }


def _annual_values(grid: Grid, cells: Floats, statistic: str, own_years: bool) -> Floats:
    if statistic == "mean":
        return span_means(cells, grid.year_edges, grid.min_coverage)
    starts = wettest_months(grid, cells) if own_years else np.full(len(cells), grid.year_start)
    days, side = (1, HIGH) if statistic == "maximum" else (_LOW_FLOW_DAYS, LOW)
    return annual_extremes(grid, cells, days, side, starts)


def _pvalues(found: Changes, n_years: Ints) -> Results:
    n, widening = n_years.astype(float), np.sqrt(found.inflation)
    return {
        # Student's tails, because the correlation is an estimate.
        "pvalue": 2 * stdtr(2 * n, -found.score / widening),
        "change_pvalue": kolmogorov(found.bridge / widening + _OVERSHOOT * widening / np.sqrt(n)),
        "pvalue_independent": 2 * ndtr(-found.score),
        "change_pvalue_independent": np.minimum(
            2 * np.exp(-6 * found.pettitt**2 / (n**3 + n**2)), 1
        ),
    }
