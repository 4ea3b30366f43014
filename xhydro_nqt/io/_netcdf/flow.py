"""Which variable holds the flows, and in which units."""

import re

import xarray as xr

from ...core.labels import names_stations
from ...core.units import DEPTH_PER_TIME, DISCHARGE, is_length, parse
from .. import _names
from .._names import bracketed, is_level_unit, is_other_unit, units_in
from .dates import is_dates


def find_flows(dataset: xr.Dataset, variable: str | None) -> xr.DataArray:
    """The flows, with `units` wherever the file states them."""
    dated = [v for v in dataset.coords.variables.values() if v.ndim == 1 and is_dates(v)]
    time_dims = {v.dims[0] for v in dated}
    # Where each station has its own dates, a series has both of their dimensions.
    tables = [v.dims for v in dataset.variables.values() if v.ndim == 2 and is_dates(v)]
    series = [
        v.assign_attrs(units=_stated_units(v, dataset))
        for v in dataset.data_vars.values()
        if v.dtype.kind in "fiu"
        and ((time_dims or {"time"}) & set(v.dims) or set(v.dims) in map(set, tables))
        and "instance_dimension" not in v.attrs
    ]
    return _choose(series, variable)


def _stated_units(array: xr.DataArray, dataset: xr.Dataset) -> str:
    own = {str(key).lower(): str(value).strip() for key, value in array.attrs.items()}
    if units := own.get("units") or own.get("unit"):
        return units
    shared = {str(key).lower(): str(value).strip() for key, value in dataset.attrs.items()}
    listing = shared.get("units") or shared.get("unit") or ""
    # Caravan lists all variables in one attribute, as "streamflow: Observed streamflow [mm/d]".
    line = re.search(rf"(?m)(?:^|;)\s*{re.escape(str(array.name))}\s*[:=]([^;\n]*)", listing)
    texts = [line[1] if line else "", own.get("long_name", ""), own.get("description", "")]
    for text in texts:
        for stated in (bracketed(text), text.strip()):
            if stated and _is_flow_unit(stated):
                return stated
        if found := units_in(text):
            return found
    return listing if _is_flow_unit(listing) and _names.is_flow(_description(array)) else ""


def _is_flow_unit(units: str) -> bool:
    unit = parse(units)
    return unit is not None and unit.dimension in (DISCHARGE, DEPTH_PER_TIME)


def _units(array: xr.DataArray) -> str:
    return str(array.attrs["units"])


def _description(array: xr.DataArray) -> str:
    names = [array.attrs.get(key, "") for key in ("standard_name", "long_name")]
    return " ".join(map(str, [array.name, *names])).strip()


def _is_level(array: xr.DataArray) -> bool:
    if _names.is_flow(_description(array)) and not is_length(_units(array)):
        return _names.is_level(array.name) and not _names.is_flow(array.name)
    if is_level_unit(_units(array)) and not _names.is_flow(_description(array)):
        return True
    return _names.is_level(array.name) or _names.is_level(_description(array))


def _describes_stations(array: xr.DataArray) -> bool:
    """Whether it is an id, a position or an area, which a long table repeats beside each value."""
    name = str(array.name)
    return bool(_names.attribute_named(name)) or names_stations(name)


def _choose(series: list[xr.DataArray], variable: str | None) -> xr.DataArray:
    names = ", ".join(repr(v.name) for v in series[:12]) + (", ..." if len(series) > 12 else "")
    if not series:
        raise ValueError("it has no numeric variable along a dimension of dates")
    if variable is not None:
        if variable not in [v.name for v in series]:
            raise ValueError(f"variable={variable!r} is not one of its series: {names}")
        return next(v for v in series if v.name == variable)
    possible = [v for v in series if not _is_level(v) and not _names.is_flag(v.name)]
    possible = [v for v in possible if "flag_meanings" not in v.attrs]
    possible = [v for v in possible if _units(v) != "V" and not is_other_unit(_units(v))]
    unnamed = [v for v in possible if not _names.is_other_quantity(_description(v))]
    unnamed = [v for v in unnamed if not _describes_stations(v)] or unnamed
    for found in (
        [v for v in possible if v.attrs.get("standard_name") in _names.FLOW_STANDARD_NAMES],
        [v for v in possible if _names.is_flow(v.name)],
        [v for v in possible if _names.is_flow(_description(v))],
        [v for v in unnamed if _units(v) not in ("MM", "mM")],  # CF's units mind their case
        unnamed,
    ):
        if len(found) == 1:
            return found[0]
        if found:
            listed = ", ".join(repr(v.name) for v in found[:12])
            raise ValueError(f"{listed} could each be the flow; choose one with variable=")
    raise ValueError(
        f"it holds no flows, only water levels or other quantities ({names}); "
        "if one of them is a flow, name it with variable="
    )
