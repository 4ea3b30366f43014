"""Daily flows at ungauged basins: the timing of nearby gauges, on the model's curve."""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from ..._jit.decorators import kernel
from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows, require_free_names
from ...core.checks import warn
from ...core.chunks import rechunk
from ...core.model import read_model, require_own_step
from ...core.record import ERROR_OUTPUT, ESTIMATE_ERROR, Record, as_record
from ...core.roles import position_names
from ...core.status import EMPTY, OK, STATUS, TOO_SHORT, flag, with_status
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.imports import slow_import
from .._curves.model import FDC
from .._curves.modelled import curve
from .attributes import on_earth
from .kriging import on_the_globe

_SCORES = np.linspace(-5, 5, 501)  # normal scores, at which the curve is evaluated
_FEWEST_DAYS = 360  # a year in any calendar; ranks among fewer days say nothing of the curve
# A donor's ranks say how wet a day was in the long run only if it has seen wet and dry years.
_FEWEST_DONOR_DAYS = 5 * 360
# Of the logarithms. It is that of a predicted low flow, which is the least sure part of a curve.
_ERROR = 1.0
_RESERVE = 3  # times `count` donors stand by, for the gaps of the nearest
_LEAST_DISTANCE = 0.01  # km
_MEMORY = 0.97  # the daily decay of the past flow that orders equal days


def series(
    model: xr.Dataset,
    donors: xr.DataArray,
    *,
    count: int = 5,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """Daily flows at ungauged basins, with the timing of nearby gauges and the model's curve.

    Each donor's flows become normal scores ``z``. Equal flows, such as those of a dry spell, are
    ordered by the flow of the weeks before. Then, over the nearest donors with a value that day::

        index = sum(z / distance^2) / sum(1 / distance^2)
        flow = curve(1 - rank of index / (days + 1))

    The whole curve is spread over the donors' dates, so pass long records and select dates after.

    Parameters
    ----------
    model : Dataset
        The result of `predict` or `fit`, with ``lat`` and ``lon``.
    donors : DataArray
        Daily flows by station, in any units, with ``lat`` and ``lon``. A donor that is constant or
        has under five years is passed over. Without positions, up to `count` donors weigh equally.
        Finer data are averaged to days.
    count : int
        The number of donors on each day, from among three times as many nearest ones.
    min_coverage : float
        The share of a day that finer data must cover.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Flows in the model's units on the donors' dates, NaN where no donor has a value, and
        outside the season of a model that has one. The coordinate ``status`` says why a series is
        all NaN, and ``estimate_error`` tells other methods that its flows were not measured.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q, basins = xn.datasets.synthetic_region(located=True)
    >>> site = q[1:].fdc.fit().fdc.regionalize(basins, area="area").fdc.predict(basins[:1])
    >>> site.fdc.series(q[1:]).shape
    (1, 7305)
    """
    fitted = read_model(model, FDC)
    count = checks.integer("count", count, 1, 100)
    record = as_record(donors, dim, "donors").by_day(min_coverage)
    _require_daily_donors(record)
    require_own_step(record, fitted, "donors")
    require_free_names(list(fitted.stations.dims), [record.dim])
    rows, weights = _nearest(fitted.dataset, record, count)
    scores = map_rows(
        _scores_block,
        {"flows": record.input()},
        {"score": Output("normal score", core=(record.dim,), dtype=np.float32)},
        order=np.argsort(record.require_dates("series").stamps),
    )["score"].variable
    along = {name: c for name, c in record.array.coords.items() if c.dims == (record.dim,)}
    index = _mean_scores(scores, record.dim, rows, weights, count)
    if "season_first" in fitted.dataset:
        month = xr.Variable([record.dim], record.require_dates("series").months % 12 + 1)
        first, last = (fitted.dataset[name].variable for name in ("season_first", "season_last"))
        index = index.where(~((month - first) % 12 > (last - first) % 12))  # NaN is the whole year
    curves = curve(model, ndtr(-_SCORES))
    result = map_rows(
        _flows_block,
        {
            "curves": Input(curves, ("exceedance",), members=True),
            "index": Input(xr.DataArray(index, along), (record.dim,)),
        },
        {
            "q": record.series("daily flow estimated from nearby gauges", fitted.units),
            "status": STATUS,
        },
    )
    error = xr.Variable((), np.float32(_ERROR), ERROR_OUTPUT.attributes())
    flows = with_status(result, "q").assign_coords({ESTIMATE_ERROR: error})
    return flows.transpose(*fitted.stations.dims, ...)


def _require_daily_donors(record: Record) -> None:
    dates = record.require_dates("series")
    if dates.step != "day":
        advice = (
            "; average them with .resample(time='D').mean()" if dates.step == "subdaily" else ""
        )
        raise ValueError(f"series needs daily donors, not {dates.step_name} ones{advice}")
    if record.size < _FEWEST_DAYS:
        raise ValueError(
            f"donors has {record.size} days, too few to spread a duration curve over; "
            "pass the whole records, and select dates from the result"
        )
    if record.array.ndim > 2 or not record.array.size:
        raise ValueError(
            f"donors needs time and one or more stations, but has {dict(record.array.sizes)}; "
            "select one member, or stack a grid"
        )


def _points(source: xr.Dataset) -> xr.Variable | None:
    """Places on the globe along a last dimension, NaN where they are not known."""
    names = position_names({str(name): v for name, v in source.variables.items()})
    if not names:
        return None
    lat, lon = xr.broadcast(*(source[name] for name in names))
    points = on_the_globe(*on_earth(lat.values.astype(float), lon.values.astype(float)))
    return xr.Variable((*lat.dims, "_axis"), points)


def _nearest(model: xr.Dataset, record: Record, count: int) -> tuple[xr.Variable, xr.Variable]:
    """Each basin's donors, nearest first along a last dimension, and their weights."""
    with slow_import:
        from scipy.spatial import KDTree

    total = record.stations.size
    basins, gauges = _points(model), _points(record.stations.coords.to_dataset())
    if basins is None or gauges is None:
        if total > count:
            raise ValueError(
                f"{'the model' if basins is None else 'donors'} has no lat and lon, to choose "
                f"{count} of {total} donors by; add them with .assign_coords, or pass only the "
                "donors to use, which then weigh equally"
            )
        return xr.Variable("_rank", np.arange(total)), xr.Variable("_rank", np.ones(total))
    places = np.broadcast_to(gauges.values.reshape(-1, 3), (total, 3))
    placed = np.flatnonzero(np.isfinite(places[:, 0]))
    if not placed.size:
        raise ValueError("lat or lon is missing at every donor; fill them in, or drop both")
    sites = basins.values.reshape(-1, 3)
    if placed.size < total or np.isnan(sites).any():
        warn("lat or lon is missing: such a donor is left out, and such a basin's series is NaN")
    ranks = np.arange(min(_RESERVE * count, placed.size)) + 1
    km, found = KDTree(places[placed]).query(np.nan_to_num(sites), ranks)
    weights = np.where(np.isnan(sites[:, :1]), 0, np.maximum(km, _LEAST_DISTANCE) ** -2.0)
    dims, shape = (*basins.dims[:-1], "_rank"), (*basins.shape[:-1], len(ranks))
    return xr.Variable(dims, placed[found].reshape(shape)), xr.Variable(
        dims, weights.reshape(shape)
    )


def _scores_block(flows: Floats, order: Ints) -> Results:
    with slow_import:
        from scipy.signal import lfilter

    scores = np.full(flows.shape, np.nan)
    expected = lru_cache(1)(_expected_scores)  # most rows are as long as the one before
    for own, row in zip(scores, flows, strict=True):
        days = order[np.isfinite(row[order])]
        values = row[days]
        if len(days) >= _FEWEST_DONOR_DAYS and np.ptp(values) > 0:
            past = lfilter([1], [1, -_MEMORY], values - values.min())
            own[days[np.lexsort((past, values))]] = expected(len(days))
    return {"score": scores}


def _expected_scores(count: int) -> Floats:
    return np.asarray(ndtri(np.arange(1, count + 1) / (count + 1)))


def _mean_scores(
    scores: xr.Variable, time: Hashable, rows: xr.Variable, weights: xr.Variable, count: int
) -> xr.Variable:
    """The weighted mean score. A task takes some days of all donors, and not all their days."""
    stations = [dim for dim in scores.dims if dim != time]
    scores = xr.Variable(("_donor", time), scores.data if stations else scores.data[None])
    basins = {dim: size for dim, size in rows.sizes.items() if dim != "_rank"}
    used, places = np.unique(rows.values, return_inverse=True)
    chunks = scores.chunksizes.get("_donor")
    if len(used) < len(scores):
        scores = scores[used]
    if chunks:
        days = -(-scores.sizes[time] // len(chunks))
        scores = xr.Variable((time, "_donor"), rechunk(scores.data.T, [days]))
    index = map_rows(
        _index_block,
        {"scores": Input(xr.DataArray(scores), ("_donor",), np.float32)},
        {"index": Output("weighted mean score", core=tuple(basins))},
        {dim: np.arange(size) for dim, size in basins.items()},
        donors=places.reshape(-1, rows.shape[-1]),
        weights=weights.values.reshape(-1, rows.shape[-1]),
        count=count,
    )["index"].variable.transpose(..., time)
    return index.copy(data=rechunk(index.data, [max(chunks)] * len(basins))) if chunks else index


def _index_block(scores: Array, *, donors: Ints, weights: Floats, count: int) -> Results:
    return {"index": _weighted_means(scores, donors, weights, count)}


@kernel
def _weighted_means(scores: Array, donors: Ints, weights: Floats, count: int) -> Floats:
    """The mean score by (day, basin) of the first `count` donors that have one that day."""
    means = np.empty((len(scores), len(donors)))
    for day in range(len(scores)):
        for basin in range(len(donors)):
            total, weight, used = 0.0, 0.0, 0
            for rank in range(donors.shape[1]):
                score = scores[day, donors[basin, rank]]
                if not np.isnan(score):
                    total += weights[basin, rank] * score
                    weight += weights[basin, rank]
                    used += 1
                    if used == count:
                        break
            means[day, basin] = total / weight if weight > 0 else np.nan
    return means


def _flows_block(curves: Floats, index: Floats) -> Results:
    flows = np.full((*curves.shape[:2], index.shape[1]), np.nan)
    expected = lru_cache(1)(_expected_scores)
    for own, members, row in zip(flows, curves, index, strict=True):
        days = np.argsort(row, kind="stable")[: np.isfinite(row).sum()]
        scores = expected(len(days))
        for member, table in zip(own, members, strict=True):
            member[days] = np.interp(scores, _SCORES, table)
    status = np.where(np.isnan(curves).all(axis=2), EMPTY, OK)
    flag(status, np.isnan(index).all(axis=1, keepdims=True), TOO_SHORT)
    return {"q": flows, "status": status}
