"""Design floods and low flows, with their intervals."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arguments import Values, as_values
from ...core.blocks import Output, Results, map_rows
from ...core.extremes import HIGH, LOW, annual_extremes, wettest_months
from ...core.record import Record, as_record
from ...core.status import (
    FEW_EVENTS,
    INADMISSIBLE,
    N_YEARS,
    NEGATIVE,
    STATUS,
    TOO_SHORT,
    blank,
    blanked,
    flag,
    has_few_events,
    screen_rows,
    without_residue,
)
from ...core.time.grid import Grid, make_grid
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.lmoments import row_lmoments
from ...numerics.predictive import FEWEST_FLOWING, among_flowing
from ...typing import ExtremeDistribution
from .._families import family_name
from .estimates import LOG_PEARSON, estimate

_FEWEST_YEARS = 8
_PERIOD_ATTRS = {"long_name": "return period", "units": "year"}
_MOST_PERIODS, _LONGEST_PERIOD, _MOST_DAYS = 1000, 1e6, 365


def high_flow(
    q: xr.DataArray,
    return_period: Values,
    *,
    days: int | Sequence[int] = 1,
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
        The share of a year that must be there.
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
    grid = make_grid(record, "fdc.high_flow", "day", year_start, min_coverage)
    return _design_flow(
        record, grid, HIGH, return_period, days, distribution, band, own_years=False
    )


def low_flow(
    q: xr.DataArray,
    return_period: Values,
    *,
    days: int | Sequence[int] = 7,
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
        The share of a year that must be there.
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
    record, own = as_record(q, dim).by_day(min_coverage), year_start is None
    grid = make_grid(
        record, "fdc.low_flow", "day", 1 if year_start is None else year_start, min_coverage
    )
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
    result = map_rows(
        _design_block,
        {"rows": record.input()},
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


def _design_block(
    rows: Floats,
    *,
    grid: Grid,
    own_years: bool,
    durations: Sequence[int],
    side: int,
    **fit: Any,
) -> Results:
    cells = grid.regular(without_residue(rows))
    record_status, _ = screen_rows(cells, 1)
    starts = wettest_months(grid, cells) if own_years else np.full(len(cells), grid.year_start)
    # A mean over days can hide a code for a gap, such as -999, and then passes for a drought.
    has_negative = (np.fmin.reduce(cells, axis=1) < 0) & (side == LOW)
    each = []
    for days in durations:
        observed = annual_extremes(grid, cells, days, side, starts)
        each.append(_fit_extremes(observed, record_status.copy(), has_negative, side, **fit))
    n_years = np.isfinite(observed).sum(axis=1)
    flag(record_status, n_years == 0, TOO_SHORT)
    return {
        **{name: np.stack([one[name] for one in each], axis=1) for name in each[0]},
        "year_start": blank(record_status, starts),
        "n_years": n_years,
    }


def _fit_extremes(
    observed: Floats,
    status: Ints,
    has_negative: Array,
    side: int,
    *,
    probabilities: Floats,
    **fit: Any,
) -> Results:
    count, dry = np.isfinite(observed).sum(axis=1), (observed == 0).sum(axis=1)
    shown = blank(status, observed)
    flag(status, count < _FEWEST_YEARS, TOO_SHORT)
    flag(status, has_negative | (observed < 0).any(axis=1), NEGATIVE)
    found = estimate(blank(status, observed), side, probabilities, **fit)
    if side == HIGH:
        flowing = np.sort(np.where(observed > 0, observed, np.nan), axis=1)
        at_minimum = (flowing == flowing[:, :1]).sum(axis=1)
        flag(
            status, has_few_events(count - dry, at_minimum, row_lmoments(flowing).lskew), FEW_EVENTS
        )
    else:
        flows_there = among_flowing(probabilities, (dry / count)[:, None]) > 0
        flag(status, ((found.flow == 0) & flows_there).any(axis=1), INADMISSIBLE)
    unfitted = np.isnan(found.flow).any(axis=1)
    flag(status, unfitted & (count - dry < FEWEST_FLOWING), FEW_EVENTS)
    flag(status, unfitted | np.isinf(found.high).any(axis=1), INADMISSIBLE)
    return {**blanked(status, **found._asdict()), "observed": shown, "status": status}
