"""A NetCDF file from a Zarr store. Workers can fill a store together, but not such a file."""

from collections.abc import Iterable
from pathlib import Path

import dask
import xarray as xr


def copy_store(store: str, groups: Iterable[str], path: Path) -> None:
    """Copy the root and the groups as they are stored, a chunk at a time."""
    for name in dict.fromkeys(["", *groups]):
        group = xr.open_zarr(store, group=name, decode_cf=False, consolidated=False)
        group = group.drop_encoding()
        for variable in group.variables.values():
            variable.encoding["_FillValue"] = variable.attrs.pop("_FillValue", None)
        with dask.config.set(scheduler=dask.get):
            group.to_netcdf(path, "a" if name else "w", group=name or None, engine="netcdf4")
