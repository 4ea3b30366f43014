"""Reading NetCDF files and Zarr stores, lazily."""

import math
import os
from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import xarray as xr

from ...core.chunks import CHUNK_BYTES
from ...core.marks import MARKS_ATTRIBUTE
from ...core.record import ESTIMATE_ERROR
from ...core.time.axis import find_time
from ...numerics.arrays import Array
from .._names import is_flow
from .._options import Options, without_sentinels
from .._sources.copies import Copy
from .._sources.finding import Source
from .dates import decode, period_stamps, restamped_name
from .flow import find_flows
from .ragged import find_samples, unstack
from .stations import describe_stations
from .validity import Validity, validity_of


def read_gridded(source: Source, options: Options) -> xr.DataArray:
    """Read one file's flows as (station, time)."""
    dataset = open_dataset(source)
    flows = find_flows(dataset, options.variable)
    prefix = f"{source.stem}/" if options.several_files else ""
    if samples := find_samples(dataset, flows):
        count = samples.stations.sizes.get(samples.station_dim, 0)
        sizes = {} if count == 1 else {samples.station_dim: count}
        coords = describe_stations(samples.stations, sizes, source.stem, prefix)
        dates = dataset.variables[samples.dates]
        stamps = xr.Variable(dates.dims, period_stamps(dataset, flows, samples.dates))
        data, times = unstack(
            _values(flows, samples.dims, options).ravel(),
            stamps.transpose(*samples.dims).values.ravel(),
            samples.station,
            list(coords["station"]),
        )
    else:
        time_dim, dated = find_time(flows, None)
        if dated is None:
            raise ValueError(
                f"dimension {time_dim!r} has no dates; give its coordinate CF units, "
                "such as 'days since 1950-01-01'"
            )
        sizes = {dim: size for dim, size in flows.sizes.items() if dim != time_dim}
        coords = describe_stations(dataset, sizes, source.stem, prefix)
        times = period_stamps(dataset, flows, dated.name)
        data = _values(flows, (*sizes, time_dim), options)
        data = data.reshape(math.prod(sizes.values()), len(times))
        if ESTIMATE_ERROR in dataset.variables:
            coords[ESTIMATE_ERROR] = _estimate_error(dataset[ESTIMATE_ERROR], sizes, time_dim)
    coords = {"time": times, **coords}
    return xr.DataArray(data, dims=("station", "time"), coords=coords, attrs=_attrs(flows))


def _values(flows: xr.DataArray, dims: tuple[Hashable, ...], options: Options) -> Any:
    """The flows as a dask array of floats, with NaN for gaps. The last of `dims` is time."""
    data = flows.variable.chunk(_chunks(flows, dims[-1])).transpose(*dims).data
    data = data.astype(np.float32 if data.dtype == np.float32 else np.float64)
    missing = tuple(value for value in options.missing if not isinstance(value, str))
    return data.map_blocks(_with_gaps, validity_of(flows.variable), missing, meta=data._meta)


def _estimate_error(
    error: xr.DataArray, sizes: dict[Hashable, int], time_dim: Hashable
) -> xr.Variable:
    """The coordinate that tells estimates from measured flows, laid out as the flows are."""
    if time_dim not in error.dims:
        values = error.variable.set_dims(sizes).transpose(*sizes).values.ravel()
        return xr.Variable("station", values, error.attrs)
    rows = error.variable.chunk(_chunks(error, time_dim)).set_dims({**sizes, **error.sizes})
    data = rows.transpose(*sizes, time_dim).data.reshape(math.prod(sizes.values()), -1)
    return xr.Variable(("station", "time"), data, error.attrs)


def _with_gaps(values: Array, validity: Validity, missing: tuple[float, ...]) -> Array:
    return without_sentinels(validity.masked(values), missing)


def _attrs(flows: xr.DataArray) -> dict[str, str]:
    kept = ("long_name", "standard_name", "units", MARKS_ATTRIBUTE)
    attrs = {key: text for key in kept if (text := str(flows.attrs.get(key, "")))}
    if "long_name" in attrs:
        attrs["long_name"] = restamped_name(attrs["long_name"])
    return attrs


def _chunks(flows: xr.DataArray, time_dim: Hashable) -> dict[Hashable, int]:
    """Join stored chunks, along time first, up to the size that kernels take."""
    stored = flows.encoding.get("preferred_chunks") or {}
    chunks = {dim: min(stored.get(dim, 1), max(size, 1)) for dim, size in flows.sizes.items()}
    for dim in [time_dim, *[d for d in reversed(flows.dims) if d != time_dim]]:
        factor = max(1, CHUNK_BYTES // (8 * math.prod(chunks.values())))
        chunks[dim] = max(1, min(chunks[dim] * factor, flows.sizes[dim]))
    return chunks


def _open_copy(file: Copy, mode: Literal["r"]) -> Any:
    import netCDF4  # slow to import

    path = os.fspath(file)
    try:
        return netCDF4.Dataset(path, mode)
    except OSError as error:  # which names the temporary file
        raise OSError(f"{file}: {error.strerror}") from None


def _open_undecoded(source: Source) -> xr.Dataset:
    options: dict[str, Any] = {"decode_cf": False, "cache": False}
    if source.format == "zarr":
        indexed = source.store is not None and source.store.needs_index()
        store: Any = source.path if source.store is None else source.store.as_store()
        dataset = xr.open_dataset(store, engine="zarr", consolidated=indexed, **options)
        for attrs in (variable.attrs for variable in dataset.variables.values()):
            # Zarr 2 fills with 0 by default, which xarray takes for the mark of a gap.
            if np.all(attrs.get("_FillValue") == 0) and not attrs.get("add_offset"):
                del attrs["_FillValue"]
        return dataset
    if isinstance(source.path, str):
        return xr.open_dataset(source.path, engine="netcdf4", **options)
    # The graph holds the way to the file and not a temporary path, which other machines lack.
    manager = xr.backends.CachingFileManager(_open_copy, source.path, mode="r")
    return xr.open_dataset(xr.backends.NetCDF4DataStore(manager, mode="r"), **options)


def open_dataset(source: Source) -> xr.Dataset:
    """Open lazily, with each series of dates as a coordinate."""
    return _with_its_one_time(decode(_open_undecoded(source)))


def _with_its_one_time(dataset: xr.Dataset) -> xr.Dataset:
    """Put the variables of a single step along its time, as the National Water Model does not."""
    time = dataset.variables.get("time")
    if time is None or time.size != 1 or any("time" in v.dims for v in dataset.data_vars.values()):
        return dataset
    single = dataset.squeeze([dim for dim in ("time", "reference_time") if dim in dataset.dims])
    single = single.drop_vars("reference_time", errors="ignore").set_coords("time")
    flows = [name for name in single.data_vars if is_flow(name)]
    return single.assign({name: single[name].chunk().expand_dims("time") for name in flows})
