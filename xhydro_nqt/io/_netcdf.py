"""Opening NetCDF files and Zarr stores with their dates as they are written."""

import re
from typing import Any

import numpy as np
import xarray as xr

from ._sources import Source

_ZONE = re.compile(r"(.* since .*\d:\d\d(?:\.\d+)?) ?(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?\s*")
_MONTHS = re.compile(r"months? since (\d{1,4})-(\d\d?)\b.*")


def open_dataset(source: Source) -> xr.Dataset:
    """Open lazily, with each series of dates as a coordinate."""
    options: dict[str, Any] = {"decode_cf": False, "cache": False}
    if source.format == "zarr":
        dataset = xr.open_dataset(source.path, engine="zarr", consolidated=False, **options)
    else:
        dataset = xr.open_dataset(source.local_copy(), engine="netcdf4", **options)
    for name, variable in list(dataset.variables.items()):
        units = str(variable.attrs.get("units", ""))
        if zoned := _ZONE.fullmatch(units):
            variable.attrs["units"] = zoned[1]  # in UTC, midnight may fall on the day before
        elif (monthly := _MONTHS.fullmatch(units)) and variable.ndim == 1:
            first = 12 * (int(monthly[1]) - 1970) + int(monthly[2]) - 1
            months = (first + np.floor(variable.values).astype(np.int64)).astype("datetime64[M]")
            dataset = dataset.assign_coords({name: (variable.dims, months.astype("datetime64[s]"))})
    # Seconds hold simulations of 10,000 years, where nanoseconds end in 2262.
    seconds = xr.coders.CFDatetimeCoder(time_unit="s")
    dataset = xr.decode_cf(dataset, decode_times=seconds, decode_timedelta=False)
    if any(coord.dtype.kind == "M" and coord.ndim for coord in dataset.coords.values()):
        return dataset
    dates = [name for name, v in dataset.data_vars.items() if v.dtype.kind == "M" and v.ndim == 1]
    return dataset.set_coords(dates) if len(dates) == 1 else dataset
