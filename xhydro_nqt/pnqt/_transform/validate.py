"""Whether scores are standard normal in every period, and free of the annual cycle."""

from collections.abc import Callable, Hashable

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.record import Record, as_record
from ...core.status import STATUS, TOO_SHORT, blank, flag, screen_rows
from ...core.time.grid import Grid, make_grid
from ...core.time.periods import Periods, resolve_periods
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import autocorrelation_rows
from ...typing import PeriodsLike
from .normality import (
    ALPHA_RANGE,
    SMALLEST_SAMPLE,
    filliben_critical,
    ks_critical,
    normality,
    one_a_year,
)

_LAG_MONTHS = range(6, 19)
_BY_PERIOD = ("period",)
_OUTPUTS = {
    "ks_statistic": Output("Kolmogorov-Smirnov distance from N(0, 1)", core=_BY_PERIOD),
    "ks_critical": Output("greatest distance that passes", core=_BY_PERIOD),
    "ks_pass": Output("1 where the Kolmogorov-Smirnov test passes, else 0", core=_BY_PERIOD),
    "ppcc": Output("probability plot correlation coefficient", core=_BY_PERIOD),
    "ppcc_critical": Output("least correlation that passes", core=_BY_PERIOD),
    "ppcc_pass": Output("1 where Filliben's test passes, else 0", core=_BY_PERIOD),
    "n_years": Output("number of values tested, one a year", core=_BY_PERIOD, dtype=np.int32),
    "acf_half_year": Output("autocorrelation at a lag of half a year"),
    "acf_year": Output("autocorrelation at a lag of one year"),
    "annual_periodicity": Output("autocorrelation at one year, less its mean around that lag"),
    "status": STATUS,
}


def validate(
    z: xr.DataArray,
    *,
    periods: PeriodsLike = None,
    alpha: float = 0.05,
    year_start: int = 10,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Test scores for normality in each period, and measure the annual cycle left in them.

    Both tests need independent values, so they take one a year from each period: the one nearest
    to its middle. With ``r`` the autocorrelation at a lag in months::

        ks_statistic = max |F_n(z) - Phi(z)|
        ppcc = corr(sorted z, normal quantiles at Filliben's positions)
        annual_periodicity = r(12) - mean(r(6), ..., r(18)), the two ends at half weight

    Passing means that the scores could be a sample of N(0, 1); it does not prove the model. On the
    years of the fit, ranking makes the scores normal, so nearly every period passes, and a failure
    points to ties or too wide a window. On new years, more than ``alpha`` of the periods fail even
    if the river has not changed, because the fit has sampling error of its own. The tests hold
    their level only for scores from a distribution that is known.

    Parameters
    ----------
    z : DataArray
        Scores, with any dimensions beside time.
    periods : {"day", "month"}, int or list of str, optional
        As in `fit`.
    alpha : float
        The level of both tests, from 0.001 to 0.5.
    year_start : int
        The month in which years start. It matters only with one period.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``ks_statistic``, ``ks_pass``, ``ppcc``, ``ppcc_pass``, the critical values and ``n_years``
        by ``period``; ``acf_half_year``, ``acf_year``, ``annual_periodicity`` and ``status``.
        A test gives 1 if it passes, 0 if it fails, and NaN with fewer than five years.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> checked = xn.datasets.delaware().pnqt.transform().pnqt.validate()
    >>> bool((checked.ks_pass.mean("period") > 0.95).all())
    True
    """
    record = as_record(z, dim, "z")
    alpha = checks.number("alpha", alpha, *ALPHA_RANGE)
    year_start = checks.integer("year_start", year_start, 1, 12)
    layout = resolve_periods(periods, record)
    order, groups = _yearly_groups(record, layout, year_start)
    regular = record.dates is not None and record.dates.step != "other"
    return map_rows(
        _validate_block,
        {"rows": record.input()},
        _OUTPUTS,
        {"period": layout.coordinate},
        order=order,
        groups=groups,
        periods=layout.count,
        alpha=alpha,
        grid=make_grid(record, "validate", "month") if regular else None,
    ).assign_attrs(alpha=alpha)


def _yearly_groups(record: Record, periods: Periods, year_start: int) -> tuple[Ints, Ints]:
    """Rows by period, year and distance from the period's middle; and where each group starts."""
    dates = record.dates
    if dates is None or (periods.count == 1 and dates.step_seconds > 350 * 86_400):
        return np.arange(record.size), np.arange(record.size + 1)
    if periods.count == 1:
        slot = "month" if dates.step == "month" else "day"
        periods = Periods(f"{year_start:02}-01", periods.year_days, slot)
    rows = periods.sampled_rows(record)
    monthly = periods.slot == "month"
    slots = (dates.months % 12 if monthly else dates.cycle_day(periods.year_days))[rows]
    period = periods.period_of(slots)
    since_start = periods.edges[slots] - periods.starts[period]
    year = dates.months[rows] // 12 - (since_start < 0)
    year -= year.min(initial=year[0] if len(rows) else 0)
    middle = since_start % periods.year_days + np.diff(periods.edges)[slots] / 2
    middle = middle + (dates.second[rows] / 86_400 - 0.5) * (dates.step == "subdaily")
    distance = abs(middle - periods.lengths[period] / 2)
    years = year.max(initial=0) + 1
    group = period * years + year
    counts = np.bincount(group, minlength=periods.count * years)
    return rows[np.lexsort((dates.stamps[rows], distance, group))], np.cumsum(np.r_[0, counts])


def _critical(function: Callable[[int, float], float], sizes: Ints, alpha: float) -> Floats:
    table = np.full(sizes.max() + 1, np.nan)
    for n in np.flatnonzero(np.bincount(sizes.ravel())):
        if n >= SMALLEST_SAMPLE:
            table[n] = function(int(n), alpha)
    return table[sizes]


def _validate_block(
    rows: Floats, *, order: Ints, groups: Ints, periods: int, alpha: float, grid: Grid | None
) -> Results:
    status, _ = screen_rows(rows, SMALLEST_SAMPLE)
    samples = np.empty((len(rows), periods, (len(groups) - 1) // periods))
    one_a_year(rows, order, groups, samples.reshape(len(rows), -1))
    samples.sort()
    tested = normality(samples.reshape(-1, samples.shape[-1]), SMALLEST_SAMPLE)
    sizes = tested.size.reshape(len(rows), periods)
    flag(status, (sizes < SMALLEST_SAMPLE).all(axis=1), TOO_SHORT)
    distance = blank(status, tested.distance.reshape(sizes.shape))
    correlation = blank(status, tested.correlation.reshape(sizes.shape))
    most, least = _critical(ks_critical, sizes, alpha), _critical(filliben_critical, sizes, alpha)
    untested = np.isnan(distance)
    most[untested] = least[untested] = np.nan

    acf = np.full((len(rows), len(_LAG_MONTHS)), np.nan)
    if grid is not None:
        lags = (np.array(_LAG_MONTHS) * grid.cells_a_year // 12).astype(np.int64)
        acf = blank(status, autocorrelation_rows(grid.regular(rows), lags))
    at_one_year = acf[:, _LAG_MONTHS.index(12)]
    return {
        "ks_statistic": distance,
        "ks_critical": most,
        "ks_pass": np.where(untested, np.nan, distance <= most),
        "ppcc": correlation,
        "ppcc_critical": least,
        "ppcc_pass": np.where(untested, np.nan, correlation >= least),
        "n_years": sizes,
        "acf_half_year": acf[:, _LAG_MONTHS.index(6)],
        "acf_year": at_one_year,
        "annual_periodicity": at_one_year - np.trapezoid(acf) / 12,
        "status": status,
    }
