"""What the CF conventions ask of a store's groups, beyond what results carry anyway."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from .._version import __version__

NO_FLAG = -128
_COORDINATES: dict[Hashable, dict[str, str]] = {
    "station": {"long_name": "station id", "cf_role": "timeseries_id"},
    "time": {"standard_name": "time", "axis": "T"},
    "lat": {"standard_name": "latitude"},
    "lon": {"standard_name": "longitude"},
}
_DEGREES: dict[Hashable, str] = {"lat": "degrees_north", "lon": "degrees_east"}


def global_attrs(content: str) -> dict[str, str]:
    """The attributes of the root or a group. They hold no date or path, so runs repeat."""
    return {
        "Conventions": "CF-1.10",
        "featureType": "timeSeries",
        "title": f"xhydro_nqt results: {content}",
        "history": f"written by xhydro-nqt, release {__version__}",
    }


def conforming(group: xr.Dataset, name: str) -> xr.Dataset:
    """A copy of a group of station series or results, with its attributes and encoding complete."""
    if "station" not in group.coords:  # then it has no features to declare
        return group
    group = group.copy().assign_attrs(global_attrs(name))
    if "time" not in group.dims:  # a statistic of each station is no kind of feature in CF
        del group.attrs["featureType"]
    for key, variable in group.variables.items():
        variable.attrs = _COORDINATES.get(key, {}) | variable.attrs
        variable.attrs.setdefault("long_name", str(key).replace("_", " "))
        if key in _DEGREES and variable.attrs.get("units", "deg").lower().startswith("deg"):
            variable.attrs["units"] = _DEGREES[key]
        if key in group.dims:
            variable.encoding["_FillValue"] = None
        elif "flag_values" in variable.attrs:
            # Flags must have the type of their `flag_values`, which Zarr's JSON makes int64.
            variable.encoding["dtype"] = np.dtype(np.int64)
            if variable.dtype.kind == "f":
                variable.encoding["_FillValue"] = NO_FLAG
    return group
