"""Each station's headline values, from all four accessors."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import fdc, pnqt, seasonality, shotnoise
from ..core.blocks import Output, require_free_names
from ..core.record import as_record
from ..core.status import OK, STATUS, TOO_SHORT
from ..core.time.grid import make_grid
from ._record import describe

_PERCENTS = (5, 50, 95)
_FLOOD_YEARS = (10, 100)
_INDEX_MONTHS = 120  # `drought_index` warns of fewer


class _Part(NamedTuple):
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
        flood_10, flood_100               fdc.high_flow, with flood_100_low and so on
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
        base flow, and their ``q5`` to ``q95`` are those of the months.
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
    record = as_record(q, dim).by_day(min_coverage)
    grid = make_grid(record, "signatures", "month", year_start, min_coverage)
    facts = describe(record, grid)
    # Without their labels, which may go by a name that one of the methods needs.
    dims = {own: f"axis {i}" for i, own in enumerate(facts["status"].dims)}
    time = record.require_dates("signatures").name
    flows = xr.DataArray(record.array.variable, {"_": record.array.coords[time].variable})
    flows = flows.swap_dims({record.dim: "_"}).rename({**dims, "_": "time"})

    months = record.require_dates("signatures").months
    parts = list(_of_months(flows, facts["status"], year_start, min_coverage))
    parts.append(_persistence(flows, parts[0].status, int(np.ptp(months)) + 1, min_coverage))
    if grid.step == "day":
        parts[1:1] = _of_days(flows, year_start, min_coverage)
    values = {name: value for part in parts for name, value in part.values.items()}
    values |= {f"{part.name}_status": part.status for part in parts}
    values = {name: _along(value, dims) for name, value in values.items()}
    status = facts["status"].variable
    for part in parts:
        status = status.where(status != OK, values[f"{part.name}_status"])
    require_free_names([*facts.dims, *facts.coords], list(values))
    return facts.drop_vars("status").assign(values).assign(status=_as_status(status))


def _of_months(
    q: xr.DataArray, status: xr.DataArray, year_start: int, min_coverage: float
) -> Iterator[_Part]:
    """The parts that monthly flows have too."""
    years: dict[str, Any] = {"year_start": year_start, "min_coverage": min_coverage}
    curve = fdc.empirical(q, [percent / 100 for percent in _PERCENTS], min_coverage=min_coverage)
    flows = {
        f"q{percent}": _named(curve.isel(exceedance=i), f"flow exceeded {percent} % of the time")
        for i, percent in enumerate(_PERCENTS)
    }
    yield _Part("record", _as_status(xr.Variable(flows["q50"].dims, status.data)), flows)

    cycle = seasonality.vector(q, weights="mean", **years)
    yield _part(
        "season",
        cycle,
        flow_centre_day=("mean_day", "day of the year on which the flow is centred"),
        seasonal_strength=("strength", "strength of the seasons, from 0 to 1"),
    )
    yield _part(
        "trend",
        seasonality.trend(q, **years),
        trend=("slope", "change of the annual mean flow in a year"),
        trend_pvalue=("pvalue", None),
        change_year=("change_year", None),
        change_pvalue=("change_pvalue", None),
    )
    yield _part("hurst", seasonality.hurst(q, min_coverage=min_coverage), hurst=("hurst", None))


def _persistence(q: xr.DataArray, status: xr.Variable, months: int, min_coverage: float) -> _Part:
    """Of a record with this status, whose dates span so many months."""
    if months < _INDEX_MONTHS:
        lagged = xr.full_like(status, np.nan, np.float64)
    else:
        index = pnqt.drought_index(q, min_coverage=min_coverage)
        lagged = seasonality.autocorrelation(index, [1]).isel(lag=0).variable
    meaning = Output("correlation of a month's drought index with the next month's")
    persistence = xr.Variable(lagged.dims, lagged.data, meaning.attributes())
    status = status.where(status != OK, persistence.isnull() * np.int8(TOO_SHORT))
    return _Part("persistence", _as_status(status), {"persistence": persistence})


def _of_days(q: xr.DataArray, year_start: int, min_coverage: float) -> Iterator[_Part]:
    years: dict[str, Any] = {"year_start": year_start, "min_coverage": min_coverage}
    floods = fdc.high_flow(q, _FLOOD_YEARS, **years)
    levels: dict[str, xr.Variable] = {}
    for period in _FLOOD_YEARS:
        one = floods.sel(return_period=period)
        levels |= _with_band(one, f"flood_{period}", f"{period}-year flood, as a daily mean")
    yield _Part("flood", floods["status"].variable, levels)

    low = fdc.low_flow(q, 10, days=7, min_coverage=min_coverage)
    levels = _with_band(low, "low_flow_7q10", "10-year low flow, as a mean of 7 days")
    yield _Part("low_flow", low["status"].variable, levels)
    yield _part(
        "flood_day",
        seasonality.timing(q, **years),
        flood_day=("mean_day", "mean day of the year of the annual floods"),
        flood_regularity=("regularity", "regularity of the floods' dates, from 0 to 1"),
    )
    indices = shotnoise.flow_indices(q, **years)
    yield _part("baseflow", indices, baseflow_index=("baseflow_index", None))


def _part(name: str, result: xr.Dataset, **taken: tuple[str, str | None]) -> _Part:
    """Take variables of a result under new names, and with new long names where given."""
    values = {new: _named(result[old], long_name) for new, (old, long_name) in taken.items()}
    return _Part(name, result["status"].variable, values)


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
