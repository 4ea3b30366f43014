"""Design floods and low flows, with their intervals."""

import dataclasses
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arguments import Values, as_values
from ...core.blocks import Input, Output, map_rows
from ...core.extremes import HIGH, LOW
from ...core.record import Record, as_record
from ...core.status import (
    N_YEARS,
    STATUS,
)
from ...core.time.grid import Grid
from ...numerics.arrays import Floats
from ...typing import ExtremeDistribution
from .._families import family_name
from .._season import Season, season_grid
from .estimates import LOG_PEARSON
from .samples import design_block

_PERIOD_ATTRS = {"long_name": "return period", "units": "year"}
_MOST_PERIODS, _LONGEST_PERIOD, _MOST_DAYS = 1000, 1e6, 365


def high_flow(
    q: xr.DataArray,
    return_period: Values,
    *,
    days: int | Sequence[int] = 1,
    season: Season | None = None,
    distribution: ExtremeDistribution = "auto",
    band: float = 0.9,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """The flood that is exceeded once in so many years, and its interval.

    One fitted curve is exceeded more often than it says, because its own error is ignored. So by
    default ``flow`` is the *predictive* quantile. With ``F`` the GEVs that could have given the
    L-moments of the annual maxima::

        mean of F(flow) = 1 - 1 / return_period

    Floods are daily means, which lie below the peaks of small rivers. The record is taken as
    stationary; `seasonality.trend` tests that.

    Parameters
    ----------
    q : DataArray
        Daily flows, of eight years or more. Finer data are averaged to days.
    return_period : float or list
        In years, above 1.
    days : int or list of int
        The flood is the year's greatest mean over so many days.
    season : (int, int), optional
        The first and last month to use, as in `empirical`. A gauge that closes each year needs it.
    distribution : str
        ``"auto"``, or a family that a design code prescribes, whose one fitted curve is then the
        ``flow``: those of `fit` by L-moments, or ``"log_pearson3"`` by the moments of the
        logarithms. That is not the whole of Bulletin 17C: it has no regional skew, historical
        floods or test for low outliers.
    band : float
        The probability that the true flood lies between ``low`` and ``high``.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a day that finer data must cover. A year with a gap counts by the chance that
        the gap hides its extreme; at 1, only complete years count.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``flow``, ``low`` and ``high`` by ``return_period``; the ``observed`` maxima by ``year``,
        ``n_years`` and ``status``. A list of `days` adds that dimension.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> flood = xn.datasets.delaware().sel(station="01440000").fdc.high_flow(100)
    >>> bool(flood.low < flood.flow < flood.high), int(flood.n_years)
    (True, 79)
    """
    record = as_record(q, dim).by_day(min_coverage)
    grid = season_grid(record, "fdc.high_flow", season, year_start, min_coverage, "day")
    return _design_flow(
        record, grid, HIGH, return_period, days, distribution, band, own_years=False
    )


def low_flow(
    q: xr.DataArray,
    return_period: Values,
    *,
    days: int | Sequence[int] = 7,
    season: Season | None = None,
    distribution: ExtremeDistribution = "auto",
    band: float = 0.9,
    year_start: int | None = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """The low flow that a river falls below once in so many years, and its interval.

    ``low_flow(q, 10)`` is the 7Q10. By default ``flow`` is the predictive quantile, as in
    `high_flow`. With ``p0`` the share of years whose minimum is 0, and ``F`` the distributions of
    the other minima, whose negative logarithms follow a GEV::

        p0 + (1 - p0) mean of F(flow) = 1 / return_period,   or flow = 0 if p0 is greater

    So a river that has never run dry never gets 0. A record with a negative day gets the status
    ``negative_flow``. If such days are real, as in computed inflows, pass their moving mean and
    ``days=1``.

    Parameters
    ----------
    q : DataArray
        Daily flows, of eight years or more. Finer data are averaged to days.
    return_period : float or list
        In years, above 1.
    days : int or list of int
        The low flow is the year's least mean over so many days.
    season : (int, int), optional
        As in `high_flow`.
    distribution : str
        As in `high_flow`. A family whose curve reaches 0 before the record does gets the status
        ``inadmissible``.
    band : float
        The probability that the true low flow lies between ``low`` and ``high``. The interval is
        wider where dry years follow each other.
    year_start : int, optional
        The month in which years start. By default each station's wettest, so that no drought is
        cut in two.
    min_coverage : float
        The share of a day that finer data must cover. A year with a gap counts by the chance that
        the gap hides its extreme; at 1, only complete years count.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``flow``, ``low`` and ``high`` by ``return_period``; the ``observed`` minima by ``year``,
        ``year_start``, ``n_years`` and ``status``. A list of `days` adds that dimension.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> round(float(xn.datasets.delaware().fdc.low_flow(10).flow.sel(station="01440000")), 1)
    0.2
    """
    record, own = as_record(q, dim).by_day(min_coverage), year_start is None and season is None
    start = 1 if year_start is None else year_start
    grid = season_grid(record, "fdc.low_flow", season, start, min_coverage, "day")
    return _design_flow(record, grid, LOW, return_period, days, distribution, band, own_years=own)


def _design_flow(
    record: Record,
    grid: Grid,
    side: int,
    return_period: Values,
    days: int | Sequence[int],
    distribution: str,
    band: float,
    *,
    own_years: bool,
) -> xr.Dataset:
    periods = _return_periods(return_period)
    durations = checks.integers("days", days, 1, _MOST_DAYS)
    checks.distinct("days", durations)
    distribution = family_name(distribution, LOG_PEARSON)
    band = checks.number("band", band, 0.01, 0.99)
    by_period = ("days", "return_period")
    passed, extreme = ("exceeded", "greatest") if side == HIGH else ("undercut", "least")
    interval = f"the {'flood' if side == HIGH else 'low flow'}'s {100 * band:g} % interval"
    inputs = {"rows": record.input(weighs_flaws=True)}
    if (error := record.estimate_error) is not None:
        inputs["errors"] = Input(error, (record.dim,) if record.dim in error.dims else ())
    result = map_rows(
        design_block,
        inputs,
        {
            "flow": Output(
                f"flow that is {passed} once in the return period", record.units, by_period
            ),
            "low": Output(f"lower end of {interval}", record.units, by_period),
            "high": Output(f"upper end of {interval}", record.units, by_period),
            "observed": Output(f"{extreme} mean flow of the year", record.units, ("days", "year")),
            "year_start": Output("month in which years start"),
            "n_years": N_YEARS,
            "status": dataclasses.replace(STATUS, core=("days",)),
        },
        {
            "days": ("days", durations, {"long_name": "number of days in a mean"}),
            "return_period": ("return_period", np.atleast_1d(periods), _PERIOD_ATTRS),
            "year": grid.years,
        },
        grid=grid,
        own_years=own_years,
        durations=durations,
        side=side,
        probabilities=np.atleast_1d(1 - 1 / periods if side == HIGH else 1 / periods),
        distribution=distribution,
        band=band,
    )
    single = {"days": checks.is_integer(days), "return_period": periods.ndim == 0}
    result = result.squeeze([dim for dim, is_single in single.items() if is_single])
    return result.assign_attrs(distribution=distribution, band=band)


def _return_periods(return_period: Values) -> Floats:
    checks.length("return_period", return_period, _MOST_PERIODS)
    expected = f"above 1 year, and at most {_LONGEST_PERIOD:,.0f}"
    periods = as_values(
        return_period, "return_period", expected, lambda t: (t > 1) & (t <= _LONGEST_PERIOD)
    )
    if periods.dims not in ((), ("return_period",)) or periods.isnull().any():
        raise ValueError(
            f"return_period must be a number or a list, not an array along {periods.dims}; ask for "
            "all of them, and then select each station's"
        )
    checks.distinct("return_period", np.ravel(periods).tolist())
    return periods.values
