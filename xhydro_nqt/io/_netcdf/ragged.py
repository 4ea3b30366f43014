"""Stations that each have their own dates: CF's ragged and incomplete arrays, and long tables."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from ...core.chunks import CHUNK_BYTES
from ...core.labels import names_stations
from ...core.roles import has_role
from ...core.time.axis import DAY, read_dates
from ...numerics.arrays import Array, Ints
from .dates import is_dates

_VALUES_TO_TELL_A_STEP = 12


@dataclass(frozen=True)
class Samples:
    """Whose each value is, with the values laid out in one row."""

    dims: tuple[Hashable, ...]  # of the values, in the order in which they are laid out
    dates: Hashable  # the variable that dates them
    station: Ints  # of each value; -1 for padding
    station_dim: Hashable
    stations: xr.Dataset  # the variables that describe the stations


def find_samples(dataset: xr.Dataset, flows: xr.DataArray) -> Samples | None:
    """How the values belong to stations, or None if all stations share one axis of dates."""
    dates = _dates_name(dataset, flows)
    if dates is None:
        return None
    dims = dataset.variables[dates].dims
    found = _incomplete(dataset, dates) if len(dims) == 2 else _ragged(dataset, dates)
    if found is not None and (others := [dim for dim in flows.dims if dim not in dims]):
        if found.station_dim == dims[0] and len(dims) == 1:
            return None  # a label along the dates, such as a forecast's id
        raise ValueError(
            f"its stations each have their own dates, and {flows.name!r} also runs along "
            f"{others[0]!r}; save one of those in a file of its own"
        )
    return found


def _dates_name(dataset: xr.Dataset, flows: xr.DataArray) -> Hashable | None:
    def rank(name: Hashable) -> tuple[bool, bool, bool, int]:
        variable = dataset.variables[name]
        marked = has_role(variable, "time")
        return name in flows.dims, marked, name == "time", variable.ndim

    along = [n for n, v in dataset.variables.items() if v.ndim and set(v.dims) <= set(flows.dims)]
    dated = [name for name in along if is_dates(dataset.variables[name])]
    return max(dated, key=rank, default=None)


def _is_id(name: Hashable, variable: xr.Variable) -> bool:
    return has_role(variable, "station") or names_stations(name)


def _incomplete(dataset: xr.Dataset, dates: Hashable) -> Samples:
    dims = dataset.variables[dates].dims
    with_ids = {v.dims for name, v in dataset.variables.items() if _is_id(name, v)}
    station_dim, sample_dim = sorted(dims, key=lambda dim: (dim,) not in with_ids)
    station = np.arange(dataset.sizes[station_dim]).repeat(dataset.sizes[sample_dim])
    stations = dataset.drop_dims([sample_dim])
    return Samples((station_dim, sample_dim), dates, station, station_dim, stations)


def _ragged(dataset: xr.Dataset, dates: Hashable) -> Samples | None:
    if dataset.variables[dates].ndim != 1:
        return None
    (dim,) = dims = dataset.variables[dates].dims
    for name, variable in dataset.variables.items():
        if variable.ndim == 1 and variable.attrs.get("sample_dimension") == dim:
            station_dim, station = variable.dims[0], _counted(name, variable, dataset.sizes[dim])
        elif variable.dims == dims and "instance_dimension" in variable.attrs:
            station_dim = variable.attrs["instance_dimension"]
            station = _indexed(name, variable, dataset.sizes.get(station_dim))
            if station_dim not in dataset.dims:  # no variable runs along it
                dataset = dataset.assign({name: (station_dim, np.zeros(station.max() + 1))})
        else:
            continue
        return Samples(dims, dates, station, station_dim, dataset.drop_dims([dim]))
    return _long_table(dataset, dates)


def _counted(name: Hashable, variable: xr.Variable, size: int) -> Ints:
    counts = np.nan_to_num(variable.values).astype(np.int64)
    counts[counts == -(2**31) + 1] = 0  # the default fill, of a station that is not written yet
    if (counts < 0).any() or counts.max(initial=0) > size or counts.sum() > size:
        raise ValueError(f"the counts in {name!r} do not fit its {size:,} values")
    station = np.arange(len(counts)).repeat(counts)
    return np.pad(station, (0, size - len(station)), constant_values=-1)


def _indexed(name: Hashable, variable: xr.Variable, count: int | None) -> Ints:
    station: Ints = np.nan_to_num(variable.values, nan=-1).astype(np.int64).clip(min=-1)
    count = len(station) if count is None else count
    if station.max(initial=-1) >= count:
        raise ValueError(
            f"{name!r} points to station {station.max()}, but its {count} stations count from 0"
        )
    return station


def _long_table(dataset: xr.Dataset, dates: Hashable) -> Samples | None:
    """A station id beside each value, as a data frame leaves them."""
    (dim,) = dims = dataset.variables[dates].dims
    columns = {name: v for name, v in dataset.variables.items() if v.dims == dims}
    marked = [name for name, variable in columns.items() if has_role(variable, "station")]
    named = [name for name in columns if names_stations(name) and name != "id"]  # it counts rows
    for name in (marked or named)[:1]:
        station = pd.factorize(columns[name].values)[0]
        found, first = np.unique(station, return_index=True)
        numeric = not marked and columns[name].dtype.kind in "fiu"
        if numeric and len(found) > 1 and pd.Index(columns[dates].values).is_unique:
            raise ValueError(
                f"{name!r} could number its stations or be a measurement; if it numbers them, "
                "give it the attribute cf_role='timeseries_id', and else rename it"
            )
        stations = dataset.isel({dim: first[found >= 0]}).drop_vars([dates])
        stations[name].attrs["cf_role"] = "timeseries_id"
        return Samples(dims, dates, station, dim, stations) if found.max(initial=-1) >= 0 else None
    return None


def unstack(values: Any, stamps: Array, station: Ints, ids: list[str]) -> tuple[Any, Array]:
    """Spread a lazy row of values over (station, time), and return it with the dates."""
    rows = np.flatnonzero((station >= 0) & ~pd.isna(stamps))
    if not len(rows):
        raise ValueError("it holds no values")
    dates, column = np.unique(stamps[rows], return_inverse=True)
    order = np.lexsort((column, station[rows]))
    rows, column, station = rows[order], column[order], station[rows][order]
    dates, column = _common_axis(dates, column, station, ids)
    cells = station * len(dates) + column
    if len(twice := np.flatnonzero(np.diff(cells) == 0)):
        at = twice[0]
        raise ValueError(f"station {ids[station[at]]!r} has two values at {dates[column[at]]}")

    height = max(1, CHUNK_BYTES // (8 * len(dates)))
    edges = np.append(np.arange(0, len(ids), height), len(ids))
    counts = tuple(np.diff(np.searchsorted(station, edges)).tolist())
    data = dask.array.map_blocks(
        _spread,
        values[rows].rechunk((counts,), method="tasks"),
        dask.array.from_array(cells % (height * len(dates)), chunks=(counts,)),
        chunks=(tuple(np.diff(edges).tolist()), (len(dates),)),
        new_axis=1,
        meta=np.empty((0, 0), values.dtype),
    )
    return data, dates


def _spread(values: Array, cells: Ints, block_info: Any = None) -> Array:
    block = np.full(block_info[None]["chunk-shape"], np.nan, values.dtype)
    block.flat[cells] = values
    return block


def _common_axis(dates: Array, column: Ints, station: Ints, ids: list[str]) -> tuple[Array, Ints]:
    """Give daily or monthly stations one stamp a period, if they put it at different moments."""
    read = read_dates(xr.DataArray(dates, dims="time", name="time"))
    same = np.diff(station) == 0
    days = pd.Series(np.diff(read.stamps[column])[same] / DAY).groupby(station[1:][same])
    usual = days.median()[days.size() >= _VALUES_TO_TELL_A_STEP]
    steps = {"sub-daily": usual < 0.9, "daily": usual == 1, "monthly": usual.between(28, 31)}
    found = {step: ids[usual.index[has][0]] for step, has in steps.items() if has.any()}
    if len(found) > 1:
        listed = " and ".join(f"{name!r} is {step}" for step, name in found.items())
        raise ValueError(f"its stations cannot share a time axis: {listed}")

    def once_in_each(periods: Ints) -> bool:
        return bool(same.any() and np.diff(periods[column])[same].all())

    if not once_in_each(read.number):
        return dates, column
    monthly = once_in_each(read.months) and days.median().between(28, 31).any()
    moments = read.second + monthly * DAY * (read.day - 1)
    periods = read.months if monthly else read.number
    _, first, merged = np.unique(periods, return_index=True, return_inverse=True)
    if len(first) == len(dates) and (monthly or len(np.unique(moments)) == 1):
        return dates, column
    shift = moments[first].astype("timedelta64[s]")
    return dates[first] - (shift.astype(object) if dates.dtype == object else shift), merged[column]
