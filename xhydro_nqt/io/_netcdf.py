"""Opening NetCDF files and Zarr stores with their dates as they are written."""

import os
from typing import Any, Literal

import xarray as xr

from ._copies import Copy
from ._sources import Source
from .cf.dates import decode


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
        return xr.open_dataset(store, engine="zarr", consolidated=indexed, **options)
    if isinstance(source.path, str):
        return xr.open_dataset(source.path, engine="netcdf4", **options)
    # The graph holds the way to the file and not a temporary path, which other machines lack.
    manager = xr.backends.CachingFileManager(_open_copy, source.path, mode="r")
    return xr.open_dataset(xr.backends.NetCDF4DataStore(manager, mode="r"), **options)


def open_dataset(source: Source) -> xr.Dataset:
    """Open lazily, with each series of dates as a coordinate."""
    return decode(_open_undecoded(source))
