"""Design floods and low flows, with their intervals."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import xarray as xr

from ...core import checks
from ...core.arguments import Values
from ...core.blocks import Input, Output, extended, map_rows, require_free_names
from ...core.extremes import HIGH, LOW
from ...core.maxima import daily_maxima
from ...core.record import Record, are_peaks, as_record
from ...core.status import N_YEARS, STATUS
from ...core.time.annual import annual_axis
from ...typing import ExtremeDistribution
from .._families import family_name
from .._season import Season, season_grid
from .donors import PRIOR_OUTPUTS, SUMMARY_OUTPUTS, borrow
from .estimates import LOG_PEARSON
from .fitting import Source, design_block, summary_block
from .known_floods import flood_inputs
from .levels import HISTORY_OUTPUTS, ReturnPeriods, level_outputs
from .samples import AnnualSeries, DailyRecords

_MOST_DAYS, _MOST_DONORS = 365, 200
_USUAL_DAYS = {HIGH: 1, LOW: 7}


def high_flow(
    q: xr.DataArray,
    return_period: Values,
    *,
    days: int | Sequence[int] = 1,
    peak: bool = False,
    donors: xr.DataArray | None = None,
    count: int = 20,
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

    Bridges and levees must pass the instantaneous peak, which is often a third above the daily
    mean. So give annual peaks, or ask for `peak`. The record is taken as stationary;
    `seasonality.trend` tests that.

    Parameters
    ----------
    q : DataArray
        Daily or finer flows, or an annual series, of eight years or more. The coordinates that
        describe historic floods count as in `bulletin17c`.
    return_period : float or list
        In years, above 1.
    days : int or list of int
        The flood is the year's greatest mean over so many days.
    peak : bool
        Give the instantaneous flood. Hourly or finer data have it. From days it is estimated, and
        the error of that enters ``flow`` and the interval.
    donors : DataArray, optional
        Flows or peaks of other stations, such as `q` itself. Each station borrows the spread and
        the shape of the nearest ones with ten years, by ``lat`` and ``lon``, or else by their ids.
    count : int
        The number of donors for each station, from 3 to 200.
    season : (int, int), optional
        The first and last month to use, as in `empirical`. A gauge that closes each year needs it.
    distribution : str
        ``"auto"``, or a family that a design code prescribes, whose one fitted curve is then the
        ``flow``: those of `fit` by L-moments, or ``"log_pearson3"`` by the moments of the
        logarithms, with low outliers censored where they move the 100-year flood by a tenth. These
        use the station's gauged years alone. For the whole of that guideline, use `bulletin17c`.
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
        ``n_years`` and ``status``. A list of `days` adds that dimension. With `donors`, also each
        ``donor`` by ``rank``, and what they suggest: ``donor_lcv`` and ``donor_shape``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> flood = xn.datasets.delaware().sel(station="01440000").fdc.high_flow(100)
    >>> bool(flood.low < flood.flow < flood.high), int(flood.n_years)
    (True, 79)
    """
    wanted = _Wanted(HIGH, days, checks.boolean("peak", peak), season, year_start, min_coverage)
    extremes = wanted.of(q, dim, "q")
    count = checks.integer("count", count, 3, _MOST_DONORS)
    if donors is None:
        return _design_flow(extremes, return_period, distribution, band, {})
    if distribution != "auto":
        raise ValueError(
            f"donors go with distribution='auto' alone, not {distribution!r}; for a regional skew, "
            "use bulletin17c"
        )
    if donors is not q:
        own_dim = dim if dim in getattr(donors, "dims", ()) else None
        others = wanted._replace(peak=extremes.are_peaks).of(donors, own_dim, "donors")
    else:
        others = extremes
    summary = map_rows(
        summary_block,
        others.inputs,
        SUMMARY_OUTPUTS,
        {"days": wanted.durations},
        source=others.source,
    )
    borrowed = borrow(extremes.record.stations, summary, count)
    priors = {
        f"given_{name}": Input(xr.DataArray(borrowed[name].variable), ("days",))
        for name in PRIOR_OUTPUTS
    }
    result = _design_flow(extremes, return_period, distribution, band, priors)
    require_free_names([*result.dims, *result.coords], ["donor", "rank"])
    return extended(result, borrowed[["donor"]].transpose(..., "rank"))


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

    Minima that pile up at one flow, as below a dam, are kept from bending the curve. A river
    that has never run dry never gets 0. A record with a negative day gets the status
    ``negative_flow``. If such days are real, as in computed inflows, pass their moving mean and
    ``days=1``.

    Parameters
    ----------
    q : DataArray
        Daily or finer flows, or a series of annual minima, of eight years or more.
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
    extremes = _Wanted(LOW, days, False, season, year_start, min_coverage).of(q, dim, "q")
    if are_peaks(extremes.record.array):
        raise ValueError("q holds annual peaks, which say nothing of low flows; give daily flows")
    return _design_flow(extremes, return_period, distribution, band, {})


class _Extremes(NamedTuple):
    """A record, and how a kernel takes its annual extremes."""

    wanted: "_Wanted"
    record: Record
    source: Source
    inputs: dict[str, Input]
    years: xr.Variable

    @property
    def are_peaks(self) -> bool:
        return self.wanted.peak or are_peaks(self.record.array)


class _Wanted(NamedTuple):
    """The arguments that say which extreme of a year is wanted."""

    side: int
    days: int | Sequence[int]
    peak: bool
    season: Season | None
    year_start: int | None
    min_coverage: float

    @property
    def durations(self) -> list[int]:
        durations = checks.integers("days", self.days, 1, _MOST_DAYS)
        checks.distinct("days", durations)
        if self.peak and durations != [1]:
            raise ValueError(f"a peak has no duration; give peak=True or days={self.days!r:.80}")
        return durations

    def of(self, q: xr.DataArray, dim: Hashable | None, name: str) -> _Extremes:
        record = as_record(q, dim, name, by_year=True)
        source: Source
        if axis := annual_axis(record, self.year_start):
            checks.number("min_coverage", self.min_coverage, 0, 1)
            if self.durations != [_USUAL_DAYS[self.side]] or self.season is not None:
                raise ValueError(f"{name} has one value a year, so days and season do not apply")
            inputs, axis = flood_inputs(record, axis, {})
            source, years = AnnualSeries(axis, has_codes=len(inputs) > 1), axis.years
        else:
            given, record = record, record.by_day(self.min_coverage)
            purpose = "fdc.high_flow" if self.side == HIGH else "fdc.low_flow"
            start = 1 if self.year_start is None else self.year_start
            grid = season_grid(record, purpose, self.season, start, self.min_coverage, "day")
            own_years = self.year_start is None and self.season is None
            source = DailyRecords(grid, self.side, self.durations, own_years, self.peak)
            inputs, years = {"rows": record.input(weighs_flaws=True)}, grid.years
            if self.peak and record is not given:
                inputs["maxima"] = daily_maxima(given)
        if (error := record.estimate_error) is not None:
            inputs["errors"] = Input(error, (record.dim,) if record.dim in error.dims else ())
        return _Extremes(self, record, source, inputs, years)


def _design_flow(
    extremes: _Extremes,
    return_period: Values,
    distribution: str,
    band: float,
    priors: dict[str, Input],
) -> xr.Dataset:
    wanted, source, units = extremes.wanted, extremes.source, extremes.record.flow_units
    periods = ReturnPeriods.of(return_period)
    fit: dict[str, Any] = {
        "side": wanted.side,
        "probabilities": 1 - 1 / periods.values if wanted.side == HIGH else 1 / periods.values,
        "distribution": family_name(distribution, LOG_PEARSON),
        "band": checks.number("band", band, 0.01, 0.99),
    }
    is_annual = isinstance(source, AnnualSeries)
    passed, extreme = ("exceeded", "greatest") if wanted.side == HIGH else ("undercut", "least")
    what = "peak flow" if extremes.are_peaks else "flow"
    observed = f"{extreme} {what if extremes.are_peaks or is_annual else 'mean flow'} of the year"
    has_codes = isinstance(source, AnnualSeries) and source.has_codes
    result = map_rows(
        design_block,
        extremes.inputs | priors,
        {
            **level_outputs(what, passed, fit["band"], units, ("days", "return_period")),
            "observed": Output(observed, units, ("days", "year")),
            **{name: output(units) for name, output in HISTORY_OUTPUTS.items() if has_codes},
            **(PRIOR_OUTPUTS if priors else {}),
            "year_start": Output("month in which years start"),
            "n_years": N_YEARS,
            "status": dataclasses.replace(STATUS, core=("days",)),
        },
        {
            "days": ("days", wanted.durations, {"long_name": "number of days in a mean"}),
            "return_period": periods.coordinate,
            "year": extremes.years,
        },
        source=source,
        durations=wanted.durations,
        fit=fit,
    )
    if is_annual or wanted.peak:
        result = result.squeeze("days", drop=True)
    elif checks.is_integer(wanted.days):
        result = result.squeeze("days")
    return periods.squeezed(result).assign_attrs(distribution=fit["distribution"], band=fit["band"])
