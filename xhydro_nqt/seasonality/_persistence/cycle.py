"""The seasonal cycle of mean and standard deviation, and classical deseasonalization."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel
from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.record import Record, as_record
from ...core.status import STATUS, TOO_SHORT, blank, blanked, flag, screen_rows, without_residue
from ...core.time.durations import Clock, clock_of, time_weights
from ...core.time.grid import Grid, enough, make_grid
from ...core.time.periods import Periods, resolve_periods
from ...numerics.arrays import Floats, Ints
from ...typing import PeriodsLike, RemovalMethod


class PeriodMoments(NamedTuple):
    """The mean, standard deviation and count of the values in each (row, period)."""

    mean: Floats
    std: Floats
    n_values: Ints


@kernel
def period_moments(
    rows: Floats, weights: Floats | None, period_of: Ints, periods: int
) -> PeriodMoments:
    """Mean, standard deviation and count in each period. Period -1 is left out."""
    shape = (len(rows), periods)
    means, spreads, counts = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64)
    origins = np.empty(periods)
    for row in range(len(rows)):
        totals, squared_weights = np.zeros(periods), np.zeros(periods)
        for i in range(len(period_of)):
            value = rows[row, i]
            period = np.uint64(period_of[i])  # an unsigned index needs no check for wrapping
            if period_of[i] >= 0 and np.isfinite(value):
                # Departures from a member keep the variance accurate, and 0 for equal values.
                if counts[row, period] == 0:
                    origins[period] = value
                counts[row, period] += 1
                weight = 1.0
                if weights is not None:
                    weight = weights[row, i]
                    totals[period] += weight
                    squared_weights[period] += weight**2
                means[row, period] += weight * (value - origins[period])
                spreads[row, period] += weight * (value - origins[period]) ** 2
        # So far `means` and `spreads` hold the sums of the departures and of their squares.
        for j in range(periods):
            n, departures = counts[row, j], means[row, j]
            total, freedom = float(n), n - 1.0
            if weights is not None:
                total, freedom = totals[j], totals[j] - squared_weights[j] / totals[j]
            means[row, j] = origins[j] + departures / total if n else np.nan
            squares = max(0.0, spreads[row, j] - departures**2 / total) if n > 1 else np.nan
            spreads[row, j] = np.sqrt(squares / freedom)
    return PeriodMoments(means, spreads, counts)


@kernel
def standardized(rows: Floats, period_of: Ints, means: Floats, spreads: Floats) -> Floats:
    """Departures from the period's mean in units of its spread; 0 where it has none."""
    result = np.empty_like(rows)
    for row in range(len(rows)):
        for i in range(len(period_of)):
            period = np.uint64(period_of[i])
            departure, spread = rows[row, i] - means[row, period], spreads[row, period]
            # Multiplying by zero keeps a gap a gap.
            value = departure * 0.0 if spread == 0 else departure / spread
            result[row, i] = value if np.isfinite(value) else np.nan
    return result


@kernel
def centred_means(cells: Floats, half: int, min_coverage: float) -> Floats:
    """The mean from `half` cells before to `half` after, the ends at half weight.

    It is NaN where too little is there, or the window reaches beyond the first or last value.
    """
    result = np.full(cells.shape, np.nan)
    sums, counts = np.zeros(cells.shape[1] + 1), np.zeros(cells.shape[1] + 1)
    for row in range(len(cells)):
        first, last = cells.shape[1], -1
        for t in range(cells.shape[1]):
            present = not np.isnan(cells[row, t])
            sums[t + 1] = sums[t] + (cells[row, t] if present else 0.0)
            counts[t + 1] = counts[t] + present
            if present:
                first, last = min(first, t), t
        for t in range(first + half, last - half + 1):
            start, stop = t - half, t + half
            # The window with its ends plus the window without them: each inner cell counts twice.
            count = counts[stop + 1] + counts[stop] - counts[start + 1] - counts[start]
            if enough(count, min_coverage * 4 * half):
                total = sums[stop + 1] + sums[stop] - sums[start + 1] - sums[start]
                result[row, t] = total / count
    return result


@kernel
def with_gaps_interpolated(cells: Floats) -> Floats:
    """Fill gaps along straight lines, and hold the first and last value beyond them."""
    result = cells.copy()
    for row in range(len(cells)):
        last = -1
        for t in range(cells.shape[1]):
            if not np.isnan(cells[row, t]):
                slope = (cells[row, t] - cells[row, last]) / (t - last) if last >= 0 else 0.0
                for gap in range(last + 1, t):
                    result[row, gap] = cells[row, t] - slope * (t - gap)
                last = t
        for gap in range(last + 1, cells.shape[1]):
            result[row, gap] = cells[row, last]
    return result


class Seasons(NamedTuple):
    """The period of each row, and the period whose sample it enters or -1."""

    period: Ints
    sample: Ints
    periods: int
    clock: Clock | None

    @classmethod
    def of(cls, record: Record, periods: Periods) -> "Seasons":
        """Assign a record's rows."""
        period = periods.period_of(periods.slot_of(record))
        sample, rows = np.full(record.size, -1), periods.sampled_rows(record)
        sample[rows] = period[rows]
        return cls(period, sample, periods.count, clock_of(record.dates))

    def moments(self, rows: Floats) -> PeriodMoments:
        """Each period's mean, standard deviation and count, with values weighted by their time."""
        weights = None if self.clock is None else time_weights(rows, self.clock)
        return period_moments(rows, weights, self.sample, self.periods)


def regime(
    q: xr.DataArray, *, periods: PeriodsLike = None, dim: Hashable | None = None
) -> xr.Dataset:
    """The mean and standard deviation of the flows in each period of the year.

    Over the ``n`` values ``x`` of a period, without 29 February::

        seasonal_mean = sum(x) / n,   seasonal_std^2 = sum((x - seasonal_mean)^2) / (n - 1)

    Where the step changes, each value is weighted by the time that it covers.

    Parameters
    ----------
    q : DataArray
        Flows.
    periods : {"day", "month"}, int or list of str, optional
        As in `pnqt.fit`: by default days for daily or finer data, and months for weekly
        to monthly data.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``seasonal_mean``, ``seasonal_std`` and ``n_values`` by ``period``, and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> int(xn.datasets.leigh().seasonality.regime().seasonal_mean.idxmax())
    9
    """
    record = as_record(q, dim, by_value=True)
    layout = resolve_periods(periods, record)
    return map_rows(
        _regime_block,
        {"rows": record.input()},
        {
            "seasonal_mean": Output("mean flow", record.units, ("period",)),
            "seasonal_std": Output("standard deviation of the flow", record.units, ("period",)),
            "n_values": Output("number of values", core=("period",), dtype=np.int32),
            "status": STATUS,
        },
        {"period": layout.coordinate},
        seasons=Seasons.of(record, layout),
    )


def _regime_block(rows: Floats, *, seasons: Seasons) -> Results:
    status, _ = screen_rows(without_residue(rows), 2.0)
    moments = seasons.moments(rows)
    flag(status, moments.n_values.max(axis=1) < 2, TOO_SHORT)
    results = blanked(status, seasonal_mean=moments.mean, seasonal_std=moments.std)
    return {**results, "n_values": moments.n_values, "status": status}


def remove(
    q: xr.DataArray,
    *,
    method: RemovalMethod = "standardize",
    periods: PeriodsLike = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """Take the seasonal cycle out of the mean, and the spread or the trend too.

    ::

        "standardize":  (q - seasonal_mean) / seasonal_std
        "filter":       q - m - seasonal mean of (q - m)

    ``m`` is the centred moving average over 366 days or 12 months. It is held constant in the first
    and last half year, and is drawn straight across gaps.

    Parameters
    ----------
    q : DataArray
        Flows.
    method : {"standardize", "filter"}
        The filter is that of Aguilar, Montanari and Polo. It also removes slow variation.
    periods : {"day", "month"}, int or list of str, optional
        As in `regime`.
    min_coverage : float
        The share of the moving average's window that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Anomalies shaped like `q`. They are 0 in a period whose flows are all equal.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> round(float(xn.datasets.delaware().seasonality.remove().std()), 1)
    1.0
    """
    record = as_record(q, dim, by_value=method == "standardize")
    checks.one_of("method", method, ("standardize", "filter"))
    checks.number("min_coverage", min_coverage, 0, 1)
    filtered = method == "filter"
    long_name = "departure from trend and season" if filtered else "standardized anomaly"
    result = map_rows(
        _remove_block,
        {"rows": record.input()},
        {"anomaly": record.series(long_name, record.units if filtered else "1")},
        seasons=Seasons.of(record, resolve_periods(periods, record)),
        grid=make_grid(record, "the filter", "month", 1, min_coverage) if filtered else None,
    )
    return record.in_own_order(result["anomaly"])


def _remove_block(rows: Floats, *, seasons: Seasons, grid: Grid | None) -> Results:
    return {"anomaly": anomalies(rows, seasons=seasons, grid=grid)}


def anomalies(rows: Floats, *, seasons: Seasons, grid: Grid | None) -> Floats:
    """Standardized rows, or filtered ones if there is a grid."""
    if grid is None:
        cycle = _regime_block(rows, seasons=seasons)
        return standardized(rows, seasons.period, cycle["seasonal_mean"], cycle["seasonal_std"])
    status, _ = screen_rows(without_residue(rows), 2.0)
    trend = centred_means(grid.regular(rows), _half_year(grid), grid.min_coverage)
    moments = seasons.moments(rows - grid.at_rows(trend))
    flag(status, moments.n_values.max(axis=1) < 2, TOO_SHORT)
    detrended = rows - grid.at_rows(with_gaps_interpolated(trend))
    unscaled = np.ones_like(moments.mean)
    return blank(status, standardized(detrended, seasons.period, moments.mean, unscaled))


def _half_year(grid: Grid) -> int:
    """The number of cells in half a year."""
    if grid.step == "month":
        return 6
    return 180 if grid.calendar == "360_day" else 183
