"""Each station's headline values, from the record itself and all four accessors."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import fdc, pnqt, seasonality, shotnoise
from ..core.blocks import Output, Results, map_rows, require_free_names
from ..core.chunks import kept_apart
from ..core.record import ESTIMATE_ERROR, Record, are_peaks, as_record
from ..core.status import (
    EMPTY,
    OK,
    SEASON_MISSING,
    STATUS,
    TOO_SHORT,
    flag,
    screen_rows,
    without_residue,
)
from ..core.time.annual import annual_axis
from ..core.time.coverage import balance_seasons
from ..core.time.grid import DATE, Grid, make_grid
from ..core.units import PER_MONTH, is_total
from ..numerics.arrays import Floats

_PERCENTS = (5, 50, 95)
_FLOOD_YEARS = (10, 100)
_INDEX_MONTHS = 120  # `drought_index` warns of fewer


class _MethodValues(NamedTuple):
    """Values that one method gives, and its status."""

    name: str
    status: xr.Variable
    values: dict[str, xr.Variable]


def signatures(
    q: xr.DataArray,
    *,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """The values that describe each station's river, for `table` or `plot.map`.

    Each is what its function gives by default::

        q5, q50, q95                      fdc.empirical, at 0.05, 0.5 and 0.95
        peak_flood_10, peak_flood_100     fdc.high_flow(peak=True), with their _low and _high
        flood_10, flood_100               fdc.high_flow: the same as daily means
        low_flow_7q10                     fdc.low_flow(10, days=7), with its _low and _high
        flood_day, flood_regularity       seasonality.timing
        flow_centre_day                   seasonality.vector, weighted by mean flows,
        seasonal_strength                   and its strength
        trend, trend_pvalue               seasonality.trend of the annual mean,
        change_year, change_pvalue          and its likeliest step
        hurst                             seasonality.hurst
        persistence                       correlation of pnqt.drought_index with the next month's
        baseflow_index                    shotnoise.flow_indices

    Parameters
    ----------
    q : DataArray
        Daily flows. Finer ones are averaged to days. Monthly ones give no floods, low flows or
        base flow, and their ``q5`` to ``q95`` are those of the months. Annual peaks give the
        peak floods, ``bulletin17c_100`` beside them, and the trend of the peaks.
    year_start : int
        The month in which years start. Those of low flows start in each station's wettest month.
    min_coverage : float
        The share of a day, month or year that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        The values above, after ``first_date``, ``last_date``, ``n_years``, ``missing_share``,
        ``dry_share`` and ``mean_flow``. Each method has a status of its own, such as
        ``flood_status``, and ``status`` is the first of them that is not 0. It is lazy if `q` is.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> brook = xn.signatures(xn.datasets.delaware()).sel(station="01440000")
    >>> int(brook.n_years), round(float(brook.mean_flow), 1), int(brook.status)
    (79, 3.3, 0)
    """
    given = as_record(q, dim, by_year=True)
    if holds_peaks(given):
        return _of_peaks(q, year_start, dim)
    record = given.by_day(min_coverage)
    grid = make_grid(record, "signatures", "month", year_start, min_coverage)
    facts = _record_facts(record, grid)
    # Without their labels, which may go by a name that one of the methods needs.
    dims = {own: f"axis {i}" for i, own in enumerate(facts["status"].dims)}
    flows = _unlabelled(record, dims)
    months = record.require_dates("signatures").months
    parts = list(_of_months(flows, facts["status"], year_start, min_coverage))
    parts.append(_persistence(flows, parts[0].status, int(np.ptp(months)) + 1, min_coverage))
    if grid.step == "day":
        peaks = fdc.high_flow(
            _unlabelled(given, dims),
            _FLOOD_YEARS,
            peak=True,
            year_start=year_start,
            min_coverage=min_coverage,
        )
        parts[1:1] = [
            _floods("peak_flood", peaks, "as a peak"),
            *_of_days(flows, year_start, min_coverage),
        ]
    values = {name: value for part in parts for name, value in part.values.items()}
    values |= {f"{part.name}_status": part.status for part in parts}
    return _joined(facts, {name: _along(value, dims) for name, value in values.items()})


def holds_peaks(record: Record) -> bool:
    """Whether a record is an annual series whose codes or name show it to be of peaks."""
    names = f"{record.array.name} {record.array.attrs.get('long_name')}".lower()
    return (are_peaks(record.array) or "peak" in names) and annual_axis(record) is not None


def _unlabelled(record: Record, dims: dict[Hashable, str]) -> xr.DataArray:
    """A record's flows along `time` and these new dimensions, with no other labels."""
    time = record.require_dates("signatures").name
    flows = xr.DataArray(record.array.variable, {"_": record.array.coords[time].variable})
    if (error := record.estimate_error) is not None:
        flows.coords[ESTIMATE_ERROR] = error.variable
    return flows.swap_dims({record.dim: "_"}).rename({**dims, "_": "time"})


def _joined(facts: xr.Dataset, values: dict[str, xr.Variable]) -> xr.Dataset:
    """The facts and the methods' values, with the first status that is not 0."""
    status = facts["status"].variable
    for name in (name for name in values if name.endswith("_status")):
        status = status.where(status != OK, values[name])
    require_free_names([*facts.dims, *facts.coords], list(values))
    return kept_apart(facts.drop_vars("status").assign(values).assign(status=_as_status(status)))


def _of_peaks(peaks: xr.DataArray, year_start: int, dim: Hashable | None) -> xr.Dataset:
    floods = fdc.high_flow(peaks, _FLOOD_YEARS, year_start=year_start, dim=dim)
    guideline = fdc.bulletin17c(peaks, _FLOOD_YEARS, dim=dim)
    parts = [
        _floods("peak_flood", floods, "as a peak"),
        _floods("bulletin17c", guideline, "by Bulletin 17C"),
        _trend(seasonality.trend(peaks, year_start=year_start, dim=dim), "peak"),
    ]
    values = {name: value for part in parts for name, value in part.values.items()}
    values |= {f"{part.name}_status": part.status for part in parts}
    return _joined(floods[["n_years", "status"]].drop_attrs(deep=False), values)


def _floods(name: str, floods: xr.Dataset, kind: str) -> _MethodValues:
    levels: dict[str, xr.Variable] = {}
    for period in _FLOOD_YEARS:
        one = floods.sel(return_period=period)
        levels |= _with_band(one, f"{name}_{period}", f"{period}-year flood, {kind}")
    return _MethodValues(name, floods["status"].variable, levels)


def _trend(found: xr.Dataset, of: str) -> _MethodValues:
    return _taken(
        "trend",
        found,
        trend=("slope", f"change of the annual {of} flow in a year"),
        trend_pvalue=("pvalue", None),
        change_year=("change_year", None),
        change_pvalue=("change_pvalue", None),
    )


def _of_months(
    q: xr.DataArray, status: xr.DataArray, year_start: int, min_coverage: float
) -> Iterator[_MethodValues]:
    """The signatures that monthly flows have too."""
    years: dict[str, Any] = {"year_start": year_start, "min_coverage": min_coverage}
    curve = fdc.empirical(q, [percent / 100 for percent in _PERCENTS], min_coverage=min_coverage)
    flows = {
        f"q{percent}": _named(curve.isel(exceedance=i), f"flow exceeded {percent} % of the time")
        for i, percent in enumerate(_PERCENTS)
    }
    yield _MethodValues("record", _as_status(xr.Variable(flows["q50"].dims, status.data)), flows)

    cycle = seasonality.vector(q, weights="mean", **years)
    yield _taken(
        "season",
        cycle,
        flow_centre_day=("mean_day", "day of the year on which the flow is centred"),
        seasonal_strength=("strength", "strength of the seasons, from 0 to 1"),
    )
    yield _trend(seasonality.trend(q, **years), "mean")
    yield _taken("hurst", seasonality.hurst(q, min_coverage=min_coverage), hurst=("hurst", None))


def _persistence(
    q: xr.DataArray, status: xr.Variable, months: int, min_coverage: float
) -> _MethodValues:
    """The persistence of a record with this status, whose dates span so many months."""
    if months < _INDEX_MONTHS:
        lagged = xr.full_like(status, np.nan, np.float64)
    else:
        index = pnqt.drought_index(q, min_coverage=min_coverage)
        lagged = seasonality.autocorrelation(index, [1]).isel(lag=0).variable
    meaning = Output("correlation of a month's drought index with the next month's")
    persistence = xr.Variable(lagged.dims, lagged.data, meaning.attributes())
    status = status.where(status != OK, persistence.isnull() * np.int8(TOO_SHORT))
    return _MethodValues("persistence", _as_status(status), {"persistence": persistence})


def _of_days(q: xr.DataArray, year_start: int, min_coverage: float) -> Iterator[_MethodValues]:
    years: dict[str, Any] = {"year_start": year_start, "min_coverage": min_coverage}
    yield _floods("flood", fdc.high_flow(q, _FLOOD_YEARS, **years), "as a daily mean")
    low = fdc.low_flow(q, 10, days=7, min_coverage=min_coverage)
    levels = _with_band(low, "low_flow_7q10", "10-year low flow, as a mean of 7 days")
    yield _MethodValues("low_flow", low["status"].variable, levels)
    yield _taken(
        "flood_day",
        seasonality.timing(q, **years),
        flood_day=("mean_day", "mean day of the year of the annual floods"),
        flood_regularity=("regularity", "regularity of the floods' dates, from 0 to 1"),
    )
    indices = shotnoise.flow_indices(q, **years)
    yield _taken("baseflow", indices, baseflow_index=("baseflow_index", None))


def _taken(name: str, result: xr.Dataset, **taken: tuple[str, str | None]) -> _MethodValues:
    """Take variables of a result under new names, and with new long names where given."""
    values = {new: _named(result[old], long_name) for new, (old, long_name) in taken.items()}
    return _MethodValues(name, result["status"].variable, values)


def _with_band(levels: xr.Dataset, name: str, long_name: str) -> dict[str, xr.Variable]:
    interval = f"{100 * levels.attrs['band']:g} % interval"
    ends = {
        f"{name}_{end}": _named(levels[end], f"{long_name}: {word} end of the {interval}")
        for end, word in (("low", "lower"), ("high", "upper"))
    }
    return {name: _named(levels["flow"], long_name), **ends}


def _named(array: xr.DataArray, long_name: str | None) -> xr.Variable:
    attrs = {**array.attrs, "long_name": long_name or array.attrs["long_name"]}
    return xr.Variable(array.dims, array.data, attrs)


def _as_status(codes: xr.Variable) -> xr.Variable:
    return xr.Variable(codes.dims, codes.data.astype(np.int8), STATUS.attributes())


def _along(value: xr.Variable, dims: dict[Hashable, str]) -> xr.Variable:
    """A value with the record's own names for its dimensions."""
    return xr.Variable(list(dims), value.transpose(*dims.values()).data, value.attrs)


def _record_facts(record: Record, grid: Grid) -> xr.Dataset:
    """Each station's dates, gaps and mean, from its first value to its last."""
    return map_rows(
        _record_block,
        {"rows": record.input()},
        {
            "first_date": Output("date of the first value", None, dtype=DATE),
            "last_date": Output("date of the last value", None, dtype=DATE),
            "n_years": Output("number of years with enough values", dtype=np.int32),
            "missing_share": Output("share of the time between those dates that has no value"),
            "dry_share": Output("share of the time with no flow"),
            "mean_flow": Output("mean flow", record.units),
            "status": STATUS,
        },
        grid=grid,
        are_totals=record.units is not None and is_total(PER_MONTH.sub("", record.units)),
    )


def _record_block(rows: Floats, *, grid: Grid, are_totals: bool) -> Results:
    cells = grid.regular(without_residue(rows))
    status, _ = screen_rows(cells, grid.min_coverage * grid.cells_a_year)
    present = ~np.isnan(cells)
    first = np.where(status == EMPTY, np.nan, present.argmax(axis=1))
    last = np.where(status == EMPTY, np.nan, grid.size - 1 - present[:, ::-1].argmax(axis=1))
    days = np.ones(grid.size)  # of each cell, since months differ in length
    if grid.step == "month":
        days = grid.month_days[-grid.month_edges[0] :][: grid.size].astype(float)
    weights = np.ones(grid.size) if are_totals else days
    n_years = (~np.isnan(grid.by_year(cells))).any(axis=2).sum(axis=1)
    # A gauge that runs only in summer has many values, but their mean is not the river's.
    lacking = balance_seasons(grid, cells)
    flag(status, lacking, SEASON_MISSING)
    total = np.where(lacking, np.nan, np.einsum("rc,c", np.where(present, cells, 0), weights))
    dry = np.where(lacking, np.nan, np.einsum("rc,c", cells == 0, days))
    flag(status, n_years == 0, TOO_SHORT)
    return {
        "first_date": grid.dates(first),
        "last_date": grid.dates(last),
        "n_years": n_years,
        "missing_share": 1 - present.sum(axis=1) / (last - first + 1),
        "dry_share": dry / np.einsum("rc,c", present, days),
        "mean_flow": total / np.einsum("rc,c", present, weights),
        "status": status,
    }
