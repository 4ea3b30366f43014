"""Joining the records of several files into one array."""

import warnings
from collections.abc import Hashable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.converting import convert
from ..core.record import ESTIMATE_ERROR, are_peaks
from ..core.time.axis import Dates, read_dates
from ..core.units import conversion, is_total, same_units, units_of
from ..numerics.arrays import Array
from ._names import ATTRIBUTE_NAMES, SHORT_FOR_RATES, clean_id
from ._options import CONFLICT_ADVICE, IMPLIED_UNITS, differ, require_few_values

_LEAST_ANNUAL_STEP = 200 * 86_400  # seconds, between the peaks of most years
Piece = tuple[str, xr.DataArray]  # a file's path, and its flows


def combine(pieces: Sequence[Piece], units: str | None, conflicts: str) -> xr.DataArray:
    """Put all stations on one time axis, in one unit. A station may be spread over files."""
    pieces = [(path, _with_clean_ids(flows)) for path, flows in pieces]
    dates = _dates_on_one_axis(pieces)
    arrays = _in_common_units(pieces, units)
    longest = max(dates, key=lambda own: len(own.day))
    has_step = len(longest.day) > 1 and not are_peaks(arrays[0])
    if len(arrays) > 1 and has_step and longest.step in ("day", "month"):
        arrays = _on_common_stamps(arrays, dates)
    flows = arrays[0] if len(arrays) == 1 else _join(arrays, conflicts)
    if not flows.indexes["time"].is_monotonic_increasing:
        flows = flows.sortby("time")
    flows["station"].attrs["cf_role"] = "timeseries_id"
    flows.name, flows.encoding = "q", {}
    return flows


def _with_clean_ids(flows: xr.DataArray) -> xr.DataArray:
    ids = flows["station"].values
    if "".join(ids).isascii():
        return flows
    return flows.assign_coords(station=np.array([clean_id(text) for text in ids], object))


def _dates_on_one_axis(pieces: Sequence[Piece]) -> list[Dates]:
    """Each piece's dates, which must have one step and calendar."""
    kinds: dict[str, str] = {}
    found_dates: list[Dates] = []
    last: pd.Index = pd.Index([])
    for path, flows in pieces:
        stations = flows.indexes["station"]
        try:
            if flows.size == 0:
                raise ValueError("it holds no values")
            if stations.has_duplicates:
                raise ValueError(f"it has station {stations[stations.duplicated()][0]!r} twice")
            is_same = flows.indexes["time"].equals(last)
            dates = found_dates[-1] if is_same else read_dates(flows["time"])
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        last = flows.indexes["time"]
        found_dates.append(dates)
        if len(dates.day) > 1:
            calendar = "" if flows["time"].dtype.kind == "M" else f" ({dates.calendar} calendar)"
            is_annual = are_peaks(flows) or dates.step_seconds > _LEAST_ANNUAL_STEP
            kinds.setdefault(("annual" if is_annual else dates.step_name) + calendar, path)
    if len(kinds) > 1:
        found = " and ".join(f"{path} is {kind}" for kind, path in kinds.items())
        raise ValueError(f"the files cannot share a time axis: {found}; open them separately")
    return found_dates


def _in_common_units(pieces: Sequence[Piece], units: str | None) -> list[xr.DataArray]:
    stated = {path: found for path, flows in pieces if (found := units_of(flows))}
    target = units or next(iter(stated.values()), None)
    if target is None:
        return [flows for _, flows in pieces]
    arrays = []
    for path, flows in pieces:
        own = units_of(flows) or flows.encoding.get(IMPLIED_UNITS) or units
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
        if same_units(own, target):
            return flows
        bounds = {
            name: flows[name] * factor for name in ("upper", "threshold") if name in flows.coords
        }
        scaled = flows.copy(deep=False, data=flows.data * factor)
        return scaled.assign_coords({name: bound.variable for name, bound in bounds.items()})
    step = read_dates(flows["time"]).step
    if step in ("day", "month"):
        own, target = (f"{units}/{step}" if is_total(units) else units for units in (own, target))
    try:  # without the coordinates, so that no area of unknown units is used
        bare = convert(flows.reset_coords(drop=True).assign_attrs(units=own), target)
    except ValueError:
        return None
    return flows.copy(data=bare.data)


def _join(arrays: list[xr.DataArray], conflicts: str) -> xr.DataArray:
    if all(array.chunks is None for array in arrays):
        flows = _join_tables(arrays, conflicts)
    elif any(ESTIMATE_ERROR in array.coords for array in arrays):
        errors = _join_lazily([_errors_of(array) for array in arrays], conflicts)
        flows = _join_lazily(arrays, conflicts).assign_coords({ESTIMATE_ERROR: errors.variable})
    else:
        flows = _join_lazily(arrays, conflicts)
    return flows.assign_coords(_attributes(arrays, flows.indexes["station"]))


def _join_tables(arrays: list[xr.DataArray], conflicts: str) -> xr.DataArray:
    """Join flows that are in memory, with whatever their coordinates say of each value."""
    stations = pd.Index(
        np.concatenate([a["station"].values for a in arrays]), dtype=object
    ).unique()
    time = reduce(pd.Index.union, (array.indexes["time"] for array in arrays))
    require_few_values(len(stations), time.values)
    table = np.full((len(stations), len(time)), np.nan)
    labels: dict[Hashable, Array] = {}
    for array in arrays:
        place = np.ix_(
            stations.get_indexer(array.indexes["station"]), time.get_indexer(array.indexes["time"])
        )
        values = array.values
        known, is_new = table[place], ~np.isnan(values)
        if conflicts == "error" and not np.isnan(known).all():
            _require_agreement(array, known, values)
        table[place] = np.where(is_new, values, known)
        for name, label in array.coords.variables.items():
            if label.ndim == 2:
                if name not in labels:
                    labels[name] = np.full(table.shape, label.dtype != bool and np.nan, label.dtype)
                labels[name][place] = np.where(is_new, label.values, labels[name][place])
    coords: dict[Any, Any] = {
        name: (("station", "time"), values) for name, values in labels.items()
    }
    shared = {k: v for k, v in arrays[0].attrs.items() if all(a.attrs.get(k) == v for a in arrays)}
    coords |= {"station": stations.to_numpy(), "time": time}
    return xr.DataArray(table, coords, ("station", "time"), attrs=shared)


def _require_agreement(labelled: xr.DataArray, one: Array, other: Array) -> None:
    for row, column in np.argwhere(differ(one, other))[:1]:
        raise ValueError(
            f"the files disagree on station {labelled['station'].values[row]!r} at "
            f"{labelled.indexes['time'][column]} ({one[row, column]:g} and "
            f"{other[row, column]:g}); leave one of them out, {CONFLICT_ADVICE}"
        )


def _join_lazily(arrays: list[xr.DataArray], conflicts: str) -> xr.DataArray:
    bare = [array.reset_coords(drop=True) for array in arrays]
    stations = pd.Index(np.concatenate([array["station"].values for array in arrays]), dtype=object)
    if all(array.indexes["station"].equals(bare[0].indexes["station"]) for array in bare):
        bare = [_join_in_time(bare, conflicts)]
    elif repeated := set(stations[stations.duplicated()]):
        groups: dict[tuple[str, ...], list[xr.DataArray]] = {}
        for array in bare:
            ids = list(array["station"].values)
            apart = repeated.intersection(ids)
            for part in [array[i : i + 1] for i in range(len(ids))] if apart else [array]:
                groups.setdefault(tuple(part["station"].values), []).append(part)
        bare = [_join_in_time(parts, conflicts) for parts in groups.values()]
    flows = xr.concat(bare, "station", join="outer", combine_attrs="drop_conflicts")
    return flows.assign_coords(station=np.array(flows["station"].values, object))


def _errors_of(flows: xr.DataArray) -> xr.DataArray:
    """The `ESTIMATE_ERROR` of each value, which is 0 in a file of measured flows."""
    bare = flows.reset_coords(drop=True)
    error = flows.coords.get(ESTIMATE_ERROR, xr.DataArray(0.0)).variable
    return bare.copy(data=(bare.variable * 0 + error).data).drop_attrs(deep=False)


def _on_common_stamps(arrays: list[xr.DataArray], dates: list[Dates]) -> list[xr.DataArray]:
    """Move stamps to the start of their day or month, if files put them at different moments."""
    monthly = any(d.step == "month" for d in dates)
    moments = {int(m) for d in dates for m in pd.unique(d.second + monthly * 86_400 * d.day)}
    if len(moments) == 1:
        return arrays
    moved = []
    for array, own in zip(arrays, dates, strict=True):
        shift = pd.to_timedelta(own.second + monthly * 86_400 * (own.day - 1), unit="s")
        index = array.indexes["time"]
        stamps = index - shift if index.dtype.kind == "M" else index.values - shift.to_pytimedelta()
        moved.append(array.assign_coords(time=stamps))
    return moved


def _join_in_time(parts: list[xr.DataArray], conflicts: str) -> xr.DataArray:
    if pd.Index(np.concatenate([part["time"].values for part in parts])).is_unique:
        return xr.concat(parts, "time", join="override")
    joined = parts[0]
    for part in parts[1:]:
        if conflicts == "error":
            first, second = xr.align(joined, part, join="inner")
            _require_agreement(first, first.values, second.values)
        joined = part.combine_first(joined).assign_attrs(joined.attrs)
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
