"""Joining the records of several files into one array."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.converting import convert
from ..core.record import ESTIMATE_ERROR
from ..core.time.axis import read_dates
from ..core.units import conversion, is_total, same_units, units_of
from ._names import ATTRIBUTE_NAMES, SHORT_FOR_RATES, clean_id

Piece = tuple[str, xr.DataArray]  # a file's path, and its flows


def combine(pieces: Sequence[Piece], units: str | None) -> xr.DataArray:
    """Put all stations on one time axis, in one unit. A station may be spread over files."""
    pieces = [(path, _with_clean_ids(flows)) for path, flows in pieces]
    _require_one_axis(pieces)
    arrays = _in_common_units(pieces, units)
    flows = arrays[0] if len(arrays) == 1 else _join(arrays)
    if not flows.indexes["time"].is_monotonic_increasing:
        flows = flows.sortby("time")
    flows["station"].attrs["cf_role"] = "timeseries_id"
    return flows.rename("q")


def _with_clean_ids(flows: xr.DataArray) -> xr.DataArray:
    ids = flows["station"].values
    if "".join(ids).isascii():
        return flows
    return flows.assign_coords(station=np.array([clean_id(text) for text in ids], object))


def _require_one_axis(pieces: Sequence[Piece]) -> None:
    kinds: dict[str, str] = {}
    for path, flows in pieces:
        stations = flows.indexes["station"]
        try:
            if flows.size == 0:
                raise ValueError("it holds no values")
            if stations.has_duplicates:
                raise ValueError(f"it has station {stations[stations.duplicated()][0]!r} twice")
            dates = read_dates(flows["time"])
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        if len(dates.day) > 1:
            calendar = "" if flows["time"].dtype.kind == "M" else f" ({dates.calendar} calendar)"
            kinds.setdefault(dates.step_name + calendar, path)
    if len(kinds) > 1:
        found = " and ".join(f"{path} is {kind}" for kind, path in kinds.items())
        raise ValueError(f"the files cannot share a time axis: {found}; open them separately")


def _in_common_units(pieces: Sequence[Piece], units: str | None) -> list[xr.DataArray]:
    stated = {path: found for path, flows in pieces if (found := units_of(flows))}
    target = units or next(iter(stated.values()), None)
    if target is None:
        return [flows for _, flows in pieces]
    arrays = []
    for path, flows in pieces:
        own = units_of(flows) or units
        if own is None:
            raise ValueError(
                f"{path} states no units, but {next(iter(stated))} is in {target!r}; "
                "give its units with units=, and the other files are converted to them"
            )
        if own in SHORT_FOR_RATES and same_units(f"{own}/s", target):
            warnings.warn(f"{path}: its {own!r} were taken to be per second", stacklevel=4)
            own = target
        converted = _converted(flows, own, target)
        if converted is None:
            raise ValueError(
                f"{path} is in {own!r}, which cannot be converted to {target!r}; open it "
                "by itself and with no units given. xn.convert turns a depth into a discharge "
                "with the drainage area, and assign_attrs corrects units that are wrong"
            )
        arrays.append(converted.assign_attrs(units=target))
    return arrays


def _converted(flows: xr.DataArray, own: str, target: str) -> xr.DataArray | None:
    if (factor := conversion(own, target)) is not None:
        return flows if same_units(own, target) else flows.copy(data=flows.data * factor)
    step = read_dates(flows["time"]).step
    if step in ("day", "month"):
        own, target = (f"{units}/{step}" if is_total(units) else units for units in (own, target))
    try:  # without the coordinates, so that no area of unknown units is used
        bare = convert(flows.reset_coords(drop=True).assign_attrs(units=own), target)
    except ValueError:
        return None
    return flows.copy(data=bare.data)


def _join(arrays: list[xr.DataArray]) -> xr.DataArray:
    if read_dates(max(arrays, key=lambda a: a.sizes["time"])["time"]).step in ("day", "month"):
        arrays = _on_common_stamps(arrays)
    if any(ESTIMATE_ERROR in array.coords for array in arrays):
        errors = _join([_errors_of(array) for array in arrays])
        flows = _join([array.drop_vars(ESTIMATE_ERROR, errors="ignore") for array in arrays])
        return flows.assign_coords({ESTIMATE_ERROR: errors.variable})
    bare = [array.reset_coords(drop=True) for array in arrays]
    stations = pd.Index(np.concatenate([array["station"].values for array in arrays]), dtype=object)
    if stations.has_duplicates:
        groups: dict[tuple[str, ...], list[xr.DataArray]] = {}
        repeated = set(stations[stations.duplicated()])
        same = all(array.indexes["station"].equals(bare[0].indexes["station"]) for array in bare)
        for array in bare:
            ids = list(array["station"].values)
            apart = not same and repeated.intersection(ids)
            for part in [array[i : i + 1] for i in range(len(ids))] if apart else [array]:
                groups.setdefault(tuple(part["station"].values), []).append(part)
        bare = [_join_in_time(parts) for parts in groups.values()]
    flows = xr.concat(bare, "station", join="outer", combine_attrs="drop_conflicts")
    flows = flows.assign_coords(station=np.array(flows["station"].values, object))
    return flows.assign_coords(_attributes(arrays, flows.indexes["station"]))


def _errors_of(flows: xr.DataArray) -> xr.DataArray:
    """The `ESTIMATE_ERROR` of each value, which is 0 in a file of measured flows."""
    bare = flows.reset_coords(drop=True)
    error = flows.coords.get(ESTIMATE_ERROR, xr.DataArray(0.0)).variable
    return bare.copy(data=(bare.variable * 0 + error).data).drop_attrs(deep=False)


def _on_common_stamps(arrays: list[xr.DataArray]) -> list[xr.DataArray]:
    """Move stamps to the start of their day or month, if files put them at different moments."""
    dates = [read_dates(array["time"]) for array in arrays]
    monthly = any(d.step == "month" for d in dates)
    moments = {int(m) for d in dates for m in np.unique(d.second + monthly * 86_400 * d.day)}
    if len(moments) == 1:
        return arrays
    moved = []
    for array, own in zip(arrays, dates, strict=True):
        shift = pd.to_timedelta(own.second + monthly * 86_400 * (own.day - 1), unit="s")
        index = array.indexes["time"]
        stamps = index - shift if index.dtype.kind == "M" else index.values - shift.to_pytimedelta()
        moved.append(array.assign_coords(time=stamps))
    return moved


def _join_in_time(parts: list[xr.DataArray]) -> xr.DataArray:
    joined = parts[0]
    for part in parts[1:]:
        first, second = xr.align(joined, part, join="inner")
        if first.size == 0:
            joined = xr.concat([joined, part], "time", join="exact")
            continue
        one, other = first.values, second.values
        differ = ~np.isclose(one, other, rtol=1e-6, atol=0) & np.isfinite(one + other)
        if differ.any():
            row, column = np.argwhere(differ)[0]
            raise ValueError(
                f"the files disagree on station {first['station'].values[row]!r} at "
                f"{first.indexes['time'][column]} ({one[row, column]:g} and "
                f"{other[row, column]:g}); leave one of them out"
            )
        joined = joined.combine_first(part).assign_attrs(joined.attrs)
    return joined


def _attributes(arrays: list[xr.DataArray], stations: Any) -> dict[Hashable, Any]:
    coords: dict[Hashable, Any] = {}
    for name in ATTRIBUTE_NAMES:
        known = [array[name] for array in arrays if name in array.coords]
        if not known:
            continue
        values, units = np.full(len(stations), np.nan), units_of(known[0]) or ""
        for coord in known:
            factor = conversion(units_of(coord) or "", units) if name == "drainage_area" else 1.0
            values[stations.get_indexer(coord["station"].values)] = coord.values * (
                factor or np.nan
            )
        coords[name] = ("station", values, known[0].attrs)
    return coords
