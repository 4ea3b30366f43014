"""The seasonal cycle of mean and standard deviation, and classical deseasonalization."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.record import Record, as_record
from ...core.status import STATUS, TOO_SHORT, blank, blanked, flag, screen_rows, without_residue
from ...core.time.durations import Clock, clock_of, time_weights
from ...core.time.grid import Grid, make_grid
from ...core.time.periods import Periods, resolve_periods
from ...numerics.arrays import Floats, Ints
from ...typing import PeriodsLike, RemovalMethod
from .cycle_kernels import Moments, bridged, centred_means, period_moments, standardized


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

    def moments(self, rows: Floats) -> Moments:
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
    detrended = rows - grid.at_rows(bridged(trend))
    unscaled = np.ones_like(moments.mean)
    return blank(status, standardized(detrended, seasons.period, moments.mean, unscaled))


def _half_year(grid: Grid) -> int:
    """In cells."""
    if grid.step == "month":
        return 6
    return 180 if grid.calendar == "360_day" else 183
