"""Decoding dates as they are written, and dating each value by the period that it stands for."""

import datetime
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.roles import has_role
from ...numerics.arrays import Array

_ZONE = re.compile(
    r"(.* since +\d+-\d+-\d+(?:[ T]+\d+(?::[\d.]+){0,2})?) *(?:UTC|GMT)? *[+-]\d\d?(?::?\d\d?)?\s*"
)
_MONTHS = re.compile(r"months? since (\d{1,4})-(\d\d?)\b.*")
_LAST_HOURS = re.compile(r" (?:in|over) the (?:last|past|previous) (\d+) hours", re.IGNORECASE)
_COPERNICUS_MEAN = re.compile(r"dis(06|24)")
_UNWRITTEN = (-(2**31) + 1, 2**32 - 1)  # default fills; the others are beyond any date


def decode(dataset: xr.Dataset) -> xr.Dataset:
    """Decode a file that was opened raw. Missing dates are NaT, or None in other calendars."""
    for name, variable in dataset.variables.items():
        if (bounds := _bounds_name(dataset, name)) is not None:
            for key in {"units", "calendar"} & set(variable.attrs):
                dataset.variables[bounds].attrs.setdefault(key, variable.attrs[key])
    gaps = {}
    for name, variable in list(dataset.variables.items()):
        units = str(variable.attrs.get("units", ""))
        if " since " not in units or variable.dtype.kind not in "fiu":
            continue
        if zoned := _ZONE.fullmatch(units):
            variable.attrs["units"] = zoned[1]  # in UTC, midnight may fall on the day before
        if variable.ndim not in (1, 2):
            continue
        numbers = variable.values
        if (absent := _absent(numbers, variable.attrs)).any():
            # Padding would overflow, or become the reference date.
            gaps[name] = absent
            numbers = np.where(absent, 0 if absent.all() else numbers[~absent][0], numbers)
        if monthly := _MONTHS.fullmatch(units):
            first = 12 * (int(monthly[1]) - 1970) + int(monthly[2]) - 1
            months = (first + np.floor(numbers).astype(np.int64)).astype("datetime64[M]")
            kept = {key: variable.attrs[key] for key in ("bounds",) if key in variable.attrs}
            dated = (variable.dims, months.astype("datetime64[s]"), kept)
            dataset = dataset.assign_coords({name: dated})
        elif name in gaps:
            dataset[name] = (variable.dims, numbers, variable.attrs)
    # Seconds hold simulations of 10,000 years, where nanoseconds end in 2262.
    seconds = xr.coders.CFDatetimeCoder(time_unit="s")
    dataset = xr.decode_cf(dataset, decode_times=seconds, decode_timedelta=False)
    for name, absent in gaps.items():
        variable = dataset.variables[name]
        dates = variable.values.copy()
        dates[absent] = None
        dataset[name] = (variable.dims, dates, variable.attrs)
    return _with_dates_as_coordinates(dataset)


def _absent(numbers: Array, attrs: dict[Any, Any]) -> Array:
    declared = [x for key in ("_FillValue", "missing_value") for x in np.ravel(attrs.get(key, ()))]
    fills: list[Any] = [fill for fill in declared if isinstance(fill, np.number)]
    if numbers.dtype.itemsize == 4:
        fills += _UNWRITTEN
    absent: Array = ~(np.abs(numbers.astype(float)) < 9.2e18)
    for fill in fills:
        absent |= numbers == fill
    return absent


def is_dates(variable: xr.Variable) -> bool:
    """Whether a decoded variable of any shape holds dates."""
    if variable.dtype != object or variable.ndim > 2:
        return variable.dtype.kind == "M"
    first = next((value for value in variable.values.flat if not pd.isna(value)), None)
    return hasattr(first, "calendar")


def _with_dates_as_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    series = [name for name, v in dataset.variables.items() if v.ndim == 1 and is_dates(v)]
    if any(name in dataset.coords for name in series):
        return dataset
    marked = [name for name in series if name == "time" or has_role(dataset[name], "time")]
    return dataset.set_coords(marked or series) if len(marked or series) == 1 else dataset


def _bounds_name(dataset: xr.Dataset, name: Hashable) -> Hashable | None:
    """The variable with a start and an end for each date. Tools often drop the link to it."""
    dates = dataset.variables[name]
    for found in (str(dates.attrs.get("bounds")), f"{name}_bnds", f"{name}_bounds"):
        bounds = dataset.variables.get(found)
        if bounds is not None and set(dates.dims) < set(bounds.dims):
            return found if bounds.size == 2 * dates.size else None
    return None


def period_stamps(dataset: xr.Dataset, flows: xr.DataArray, name: Hashable) -> Array:
    """The dates in variable `name`, moved from the end of each flow's period to its start."""
    dates = dataset.variables[name]
    if re.search(rf"\b(time|{re.escape(str(name))}): *point", str(flows.attrs.get("cell_methods"))):
        return dates.values
    bounds = _bounds_name(dataset, name)
    if bounds is not None and dates.ndim < 3:
        edges = dataset.variables[bounds].transpose(*dates.dims, ...).values.reshape(-1, 2)
        if is_dates(xr.Variable(("date", "edge"), edges)):
            return _within_bounds(dates.values.ravel(), edges).reshape(dates.shape)
    hours = _trailing_hours(flows)
    if hours is None or dates.ndim != 1:
        return dates.values
    # From GRIB, the period's start may come as the reference time, with its end as `valid_time`.
    if "valid_time" in dataset.variables and dataset.variables["valid_time"].dims == dates.dims:
        dates = dataset.variables["valid_time"]
    elif dates.attrs.get("standard_name") == "forecast_reference_time":
        return dates.values
    index = _index(dates.values)
    distinct = _index(np.unique(index.dropna()))
    if len(distinct) > 1 and (distinct[1:] - distinct[:-1]).min() >= pd.Timedelta(days=28):
        return dates.values  # averaged since, under the old name
    return np.asarray(index - datetime.timedelta(hours=hours), dates.dtype)


def _index(dates: Array) -> Any:
    return xr.CFTimeIndex(dates) if dates.dtype == object else pd.DatetimeIndex(dates)


def _within_bounds(stamps: Array, edges: Array) -> Array:
    known = ~(pd.isna(stamps) | pd.isna(edges).any(axis=1))
    own, (starts, ends) = stamps[known], np.sort(edges[known], axis=1).T
    if not ((starts < ends) & ((own >= ends) | (own < starts))).any():
        return stamps
    if len(np.unique(starts)) < len(np.unique(own)):  # totals since one start, or faulty bounds
        return stamps
    first = _index(starts)
    # A day from 23:00 to 23:00 is the second of its two dates.
    late = (np.asarray(first.hour) > 12) & (_index(ends) - first >= pd.Timedelta(hours=23))
    moved = stamps.astype(np.result_type(stamps, starts))
    moved[known] = np.where(late, first.ceil("D"), starts) if late.any() else starts
    return moved


def _trailing_hours(flows: xr.DataArray) -> int | None:
    """The length of a mean that ends at its stamp, as those of GloFAS and EFAS do."""
    found = _COPERNICUS_MEAN.fullmatch(str(flows.name))
    found = found or _LAST_HOURS.search(str(flows.attrs.get("long_name")))
    return int(found[1]) if found else None


def restamped_name(long_name: str) -> str:
    """A name that no longer says "in the last 24 hours", which would move a saved copy again."""
    return _LAST_HOURS.sub(r" over \1 hours", long_name)
