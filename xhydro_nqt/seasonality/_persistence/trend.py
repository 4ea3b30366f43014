"""Trends and steps in a record's annual values."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import kolmogorov, ndtr, stdtr

from ..._jit.decorators import kernel
from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.extremes import HIGH, LOW, annual_extremes, wettest_months, years_from
from ...core.record import as_record
from ...core.status import (
    FEW_EVENTS,
    INADMISSIBLE,
    N_YEARS,
    OK,
    SEASON_MISSING,
    STATUS,
    TOO_SHORT,
    blank,
    flag,
    has_few_events,
    screen_rows,
    without_residue,
)
from ...core.time.annual import AnnualAxis, annual_axis, at_places
from ...core.time.coverage import lacks_a_season
from ...core.time.grid import Grid, make_grid, span_means
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import dot, present_mean
from ...typing import TrendStatistic

_LEAST_CORRELATION, _MOST_CORRELATION = -0.5, 0.9
_PAIRS_AT_ONCE = 2**18


class Changes(NamedTuple):
    """The statistics of each row's trend and likeliest step."""

    slope: Floats  # Sen's, in a year
    score: Floats  # the size of Mann and Kendall's z
    pettitt: Floats  # Pettitt's K
    scaled_pettitt: Floats  # K on the scale of a Brownian bridge, allowing for ties
    last_before: Floats  # the column of the last year before the change
    mean_before: Floats
    mean_after: Floats
    correlation: Floats  # at lag 1
    inflation: Floats  # of a trend's variance, by that correlation


def changes(annual: Floats) -> Changes:
    """Test annual values for a trend and a step. A row must be all NaN, or vary over 5 years."""
    found = np.full((len(Changes._fields), len(annual)), np.nan)
    counts = np.isfinite(annual).sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike, pairs = np.flatnonzero(counts == count), count * (count - 1) // 2
        step = max(1, _PAIRS_AT_ONCE // pairs)
        for rows in np.split(alike, range(step, len(alike), step)):
            slopes = np.empty((len(rows), pairs))
            _rank_tests(annual, rows, slopes, Changes(*found))
            # One `partition` and a maximum are several times quicker than `median`.
            slopes.partition(pairs // 2)
            lower = slopes[:, : (pairs + 1) // 2].max(axis=1)
            Changes(*found).slope[rows] = (lower + slopes[:, pairs // 2]) / 2
    return Changes(*found)


@kernel
def _rank_tests(annual: Floats, rows: Ints, slopes: Floats, found: Changes) -> None:
    """Fill in all of these rows but the slope, and give the slopes of their pairs of years."""
    for i, row in enumerate(rows):
        years = np.nonzero(np.isfinite(annual[row]))[0]
        values = annual[row][years]
        ranks, score = _compare_pairs(values, years, slopes[i])
        total = greatest = 0.0
        last = 0
        for j, rank in enumerate(ranks):
            total += rank
            if abs(total) > greatest:
                greatest, last = abs(total), j
        found.score[row] = score
        found.pettitt[row] = 2 * greatest
        found.scaled_pettitt[row] = greatest / np.sqrt(dot(ranks, ranks))
        found.last_before[row] = years[last]
        found.mean_before[row] = present_mean(values[: last + 1])
        found.mean_after[row] = present_mean(values[last + 1 :])
        found.correlation[row] = _correlation(ranks, years)
        found.inflation[row] = _inflation(found.correlation[row], years)


@kernel
def _compare_pairs(values: Floats, years: Ints, slopes: Floats) -> tuple[Floats, float]:
    """Fill in each pair's slope. Return the mid-ranks less their mean, and the size of z."""
    n = len(values)
    ranks, balance, of_ties = np.empty(n), 0, 0
    for i in range(n):
        own, value, year = slopes[i * (i - 1) // 2 :], values[i], years[i]
        for j in range(i):
            own[j] = (value - values[j]) / (year - years[j])
        for j in range(i):
            balance += int(value > values[j]) - int(value < values[j])
        below = tied = 0
        for j in range(n):
            below += values[j] < value
            tied += values[j] == value
        ranks[i] = below + (tied - n) / 2
        of_ties += (tied - 1) * (2 * tied + 5)
    variance = (n * (n - 1) * (2 * n + 5) - of_ties) / 18
    return ranks, max(abs(balance) - 1, 0) / np.sqrt(variance)


@kernel
def _correlation(ranks: Floats, years: Ints) -> float:
    """The lag-1 correlation of the ranks about a line, so that a trend does not pass for memory."""
    n = len(ranks)
    order: Floats = np.arange(float(n)) - (n - 1) / 2
    left = ranks - order * dot(ranks, order) / dot(order, order)
    products, pairs, squares = 0.0, 0, dot(left, left)
    for i in range(1, n):
        if years[i] - years[i - 1] == 1:
            products, pairs = products + left[i] * left[i - 1], pairs + 1
    if not pairs or not squares:
        return 0.0
    # Removing a line biases it low. The constants were set by simulation, for 20 to 80 years.
    unbiased = (n * (products / pairs) / (squares / n) + 3) / (n - 4)
    return min(max(unbiased, _LEAST_CORRELATION), _MOST_CORRELATION)


@kernel
def _inflation(correlation: float, years: Ints) -> float:
    """The factor by which an AR(1) in these years raises a trend's variance over the sample's."""
    n = len(years)
    middle = (n - 1) / 2
    # Sums over earlier years of their correlation with this one: plain, and times their order.
    plain = weighted = of_mean = of_trend = 0.0
    for i in range(1, n):
        decay = correlation ** (years[i] - years[i - 1])
        plain, weighted = decay * (plain + 1), decay * (weighted + i - 1 - middle)
        of_mean += plain
        of_trend += weighted * (i - middle)
    return (1 + 24 * of_trend / (n**3 - n)) / (1 - 2 * of_mean / (n * (n - 1)))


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
    also shows as a trend, and a trend as a step: look at ``observed``. A step so large that it
    passes for memory is found by least squares instead, if its p-value is under 0.01.

    Parameters
    ----------
    q : DataArray
        Daily or finer flows, of 10 to 10,000 years. Monthly ones do for the mean. An annual series
        is tested as it is, without its historic floods.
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
    record = as_record(q, dim, by_year=True)
    checks.one_of("statistic", statistic, _STATISTICS)
    own_years = year_start is None and statistic == "minimum"
    grid: Grid | AnnualAxis | None = annual_axis(record, year_start)
    annual = "annual value" if grid else f"annual {_STATISTICS[statistic]}"
    if grid is None:
        record = record.by_day(min_coverage)
        start = (1 if own_years else _WATER_YEAR_START) if year_start is None else year_start
        needs: Literal["day", "month"] = "month" if statistic == "mean" else "day"
        grid = make_grid(record, f"a trend of the {statistic}", needs, start, min_coverage)
    if grid.years.size > _MOST_YEARS:
        raise ValueError(
            f"trend takes at most {_MOST_YEARS - 1:,} years, not {grid.years.size:,}; select fewer"
        )
    if isinstance(grid, AnnualAxis):
        for code in {"historic", "dam_failure"} & set(record.array.coords):
            gauged = record.array.variable.where(record.array[code].variable != 1)
            record = replace(record, array=record.array.copy(data=gauged.data))
    units = record.units
    return map_rows(
        _trend_block,
        {"rows": record.input(weighs_flaws=isinstance(grid, AnnualAxis))},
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


def _trend_block(
    rows: Floats, *, grid: Grid | AnnualAxis, statistic: str, own_years: bool
) -> Results:
    record_status, _ = screen_rows(without_residue(rows), 2)
    annual, of_gaps = _annual_values(grid, rows, statistic, own_years)
    flag(record_status, of_gaps != OK, of_gaps)
    status, n_years = screen_rows(annual, _FEWEST_YEARS)
    flag(record_status, n_years == 0, TOO_SHORT)
    observed = blank(record_status, annual)
    status = np.where(record_status, record_status, status)
    at_minimum = (annual == np.fmin.reduce(annual, axis=1, keepdims=True)).sum(axis=1)
    flag(status, has_few_events(n_years, at_minimum), FEW_EVENTS)
    found = changes(blank(status, annual))
    pvalues = dict(_pvalues(found, n_years))
    for row in np.flatnonzero(status == OK):
        years = np.flatnonzero(np.isfinite(values := annual[row]))
        count, pvalue = _obvious_step(values[years])
        if pvalue < min(_OBVIOUS, pvalues["change_pvalue"][row]):
            pvalues["change_pvalue"][row], found.last_before[row] = pvalue, years[count - 1]
            found.mean_before[row] = values[years[:count]].mean()
            found.mean_after[row] = values[years[count:]].mean()
    return {
        **pvalues,
        "slope": found.slope,
        "change_year": grid.years.values[0] + found.last_before,
        "mean_before": found.mean_before,
        "mean_after": found.mean_after,
        "autocorrelation": found.correlation,
        "observed": observed,
        "n_years": n_years,
        "status": status,
    }


_OBVIOUS, _FEWEST_ON_A_SIDE = 0.01, 5
# By the number of years, the statistic that an AR(1) with a correlation of 0.6 exceeds once in 100
# records, from simulation. Beyond that, its chance falls with this power.
_YEARS, _ONCE_IN_100, _TAIL_POWER = (20, 33, 50, 80, 120), (6.7, 6.0, 5.3, 4.7, 4.3), -8


def _obvious_step(values: Floats) -> tuple[int, float]:
    """The number of years before the least-squares step, and its chance on a persistent river.

    Pettitt's test is weak near a record's ends, and a large step passes there for memory. Here the
    memory is that of the years about their two means.
    """
    n, x = len(values), np.log(values) if values.min() > 0 else values
    x, counts = x - x.mean(), np.arange(_FEWEST_ON_A_SIDE, n - _FEWEST_ON_A_SIDE + 1)
    sums = x.cumsum()[counts - 1]
    explained = sums**2 * n / (counts * (n - counts))
    count, total = int(counts[explained.argmax()]), sums[explained.argmax()]
    left = x - np.where(np.arange(n) < count, total / count, -total / (n - count))
    correlation = np.clip(np.nan_to_num(left[1:] @ left[:-1] / (left @ left)), 0, _MOST_CORRELATION)
    squared = explained.max() / (left @ left / (n - 2)) * (1 - correlation) / (1 + correlation)
    return count, _OBVIOUS * (np.sqrt(squared) / np.interp(n, _YEARS, _ONCE_IN_100)) ** _TAIL_POWER


def _annual_values(
    grid: Grid | AnnualAxis, rows: Floats, statistic: str, own_years: bool
) -> tuple[Floats, Ints]:
    """The values by (row, year), and a status where gaps spoil them."""
    if isinstance(grid, AnnualAxis):
        places, is_not_annual = grid.places(rows)
        return at_places(rows, places), np.where(is_not_annual, INADMISSIBLE, OK)
    cells = grid.regular(rows)
    if statistic == "mean":
        means = span_means(cells, grid.year_edges, grid.min_coverage)
        return means, np.where(lacks_a_season(grid, cells), SEASON_MISSING, OK)
    starts = wettest_months(grid, cells) if own_years else np.full(len(cells), grid.year_start)
    days, side = (1, HIGH) if statistic == "maximum" else (_LOW_FLOW_DAYS, LOW)
    found = annual_extremes(cells, years_from(grid, starts), days, side, grid.min_coverage)
    return found.observed, found.status


def _pvalues(found: Changes, n_years: Ints) -> Results:
    n, widening = n_years.astype(float), np.sqrt(found.inflation)
    return {
        # Student's tails, because the correlation is an estimate.
        "pvalue": 2 * stdtr(2 * n, -found.score / widening),
        "change_pvalue": kolmogorov(
            found.scaled_pettitt / widening + _OVERSHOOT * widening / np.sqrt(n)
        ),
        "pvalue_independent": 2 * ndtr(-found.score),
        "change_pvalue_independent": np.minimum(
            2 * np.exp(-6 * found.pettitt**2 / (n**3 + n**2)), 1
        ),
    }
