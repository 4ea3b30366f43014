"""The checked input of every function that takes a series."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..numerics.arrays import Ints
from . import checks
from .blocks import Input, Output, is_status
from .gate import Gate
from .labels import names_stations
from .marks import MARKS_ATTRIBUTE
from .time.axis import (
    DAY,
    Dates,
    every_day,
    find_time,
    holds_dates,
    read_dates,
    stray_rows,
    warn_of_forecast,
    warn_of_strays,
)
from .time.daily_means import Averaging, averaged
from .time.durations import clock_of, is_finer_than_daily
from .units import as_rate, units_of

# A series that was not measured throughout has this coordinate, by station or by value. It is the
# error of the estimate's logarithm, and 0 for a measured value.
ESTIMATE_ERROR = "estimate_error"
ERROR_OUTPUT = Output(
    "error of the logarithm of an estimated flow; 0 if measured", dtype=np.float32
)
_MOSTLY_MEASURED = 0.9  # of a series' values
PEAKS_NAME = "annual peak flow"  # the `long_name` of what a file of peaks holds
YEAR_DIMS = ("year", "water_year")
_LEAST_ANNUAL_STEP = 200 * DAY


def are_peaks(flows: xr.DataArray) -> bool:
    """Whether flows come from a file of annual peaks. Arithmetic may leave only its codes."""
    has_codes = "historic" in flows.coords and "upper" in flows.coords
    return has_codes or flows.attrs.get("long_name") == PEAKS_NAME


@dataclass(frozen=True)
class Record:
    """A numeric DataArray, with its time dimension and, if it has any, its dates."""

    array: xr.DataArray
    dim: Hashable
    dates: Dates | None
    # Lays a series out like the user's array, if `array` has other rows than that.
    restore: Callable[[xr.DataArray], xr.DataArray] | None = None
    is_gauged: bool = False  # whether it is the user's record, which must pass the gate

    @property
    def units(self) -> str | None:
        """The units, if they are stated."""
        return units_of(self.array)

    @property
    def step_days(self) -> float | None:
        """The usual step, if there are dates enough to show one."""
        return self.dates.step_seconds / DAY if self.dates and self.size > 1 else None

    @property
    def rate_units(self) -> str | None:
        """The units, with the step spelled out if each value is a total, as in "mm/day"."""
        return as_rate(self.units, self.step_days)

    @property
    def holds_totals(self) -> bool:
        """Whether each value is the amount of water in its step."""
        return self.rate_units != self.units

    @property
    def flow_units(self) -> str | None:
        """The units of its days or months. Means of finer totals keep their step in the name."""
        is_finer = self.dates is not None and is_finer_than_daily(self.dates)
        return self.rate_units if self.holds_totals and is_finer else self.units

    @property
    def estimate_error(self) -> xr.DataArray | None:
        """The coordinate `ESTIMATE_ERROR`, without labels, if the record has it."""
        coord = self.array.coords.get(ESTIMATE_ERROR)
        return None if coord is None else xr.DataArray(coord.variable)

    @property
    def size(self) -> int:
        """The number of rows in time."""
        return self.array.sizes[self.dim]

    @property
    def dtype(self) -> type[np.floating[Any]]:
        """The type of series made from this one."""
        return np.float32 if self.array.dtype == np.float32 else np.float64

    @property
    def stations(self) -> xr.DataArray:
        """An array with the dimensions and coordinates beside time, whose values mean nothing."""
        along = [name for name, c in self.array.coords.variables.items() if self.dim in c.dims]
        return self.array.drop_vars(along).isel({self.dim: 0})

    def input(self, *, members: bool = False, weighs_flaws: bool = False) -> Input:
        """The record as a kernel's argument, through the gate.

        A method that `weighs_flaws` judges for itself what spikes and estimates do to its result.
        """
        if not self.is_gauged:
            return Input(self.array, (self.dim,), members=members)
        gate = self._gate(seeks_spikes=not weighs_flaws)
        is_estimate = None if weighs_flaws else self._is_estimate()
        return Input(self.array, (self.dim,), np.float64, members, gate, is_estimate)

    @property
    def seeks_marks(self) -> bool:
        """Whether some of the numbers may stand for gaps."""
        return self.is_gauged and self.array.attrs.get(MARKS_ATTRIBUTE) != "none"

    def _gate(self, *, seeks_spikes: bool) -> Gate:
        if self.dates is None:
            return Gate(None, None, self.seeks_marks, seeks_spikes=False)
        stamps, days = self.dates.stamps, self.dates.number
        order = None if (stamps[1:] > stamps[:-1]).all() else np.argsort(stamps, kind="stable")
        days = days if order is None else days[order]
        steps = np.diff(days)
        is_daily = self.dates.step == "day" and steps.all() and days[-1] - days[0] < 100 * len(days)
        places = days - days[0] if is_daily and (steps > 1).any() else None
        return Gate(order, places, self.seeks_marks, bool(seeks_spikes and is_daily))

    def _is_estimate(self) -> xr.DataArray | None:
        if (error := self.estimate_error) is None:
            return None
        if self.dim not in error.dims:
            return error > 0
        values = xr.DataArray(self.array.variable).count([self.dim])
        return (error > 0).sum([self.dim]) > (1 - _MOSTLY_MEASURED) * values

    def series(self, long_name: str, units: str | None, **attrs: Any) -> Output:
        """A kernel's result on the record's own time axis."""
        return Output(long_name, units, (self.dim,), self.dtype, attrs)

    def in_own_order(self, result: xr.DataArray) -> xr.DataArray:
        """Order a result's dimensions like the record's, after any that the record lacks."""
        return self.restore(result) if self.restore else result.transpose(..., *self.array.dims)

    def by_day(self, min_coverage: float = 0.9) -> "Record":
        """The means of consecutive days, if the record is finer; else the record itself.

        A method that needs only days or months starts with this, so that each chunk of a lazy
        record is averaged before time is joined.
        """
        min_coverage = checks.number("min_coverage", min_coverage, 0, 1)
        dates = self.dates
        if dates is None or not is_finer_than_daily(dates):
            return self
        if not (clock := clock_of(dates, totals=self.holds_totals)):
            return self
        days = every_day(self.array.coords[dates.name], dates)
        rows = self.array.variable.to_base_variable().transpose(..., self.dim)
        rules = Averaging(min_coverage, clock.total_seconds, self.seeks_marks)
        means = averaged(rows.data, clock, self.dtype, rules)
        attrs = self.array.attrs | ({"units": self.rate_units} if self.holds_totals else {})
        along = [name for name, coord in self.array.coords.items() if self.dim in coord.dims]
        array = xr.DataArray(
            xr.Variable(rows.dims, means, attrs).transpose(*self.array.dims),
            self.array.drop_vars(along).coords,
            name=self.array.name,
        )
        array = array.assign_coords({days.name: days.variable})
        return replace(self, array=array, dates=read_dates(days), restore=None)

    def require_dates(self, purpose: str) -> Dates:
        """Return the dates, or say what needs them."""
        if self.dates is None:
            raise ValueError(
                f"{purpose} needs dates, but dimension {self.dim!r} has none; assign a datetime64 "
                "or cftime coordinate, or decode the file's times"
            )
        return self.dates


def numeric_array(array: Any, name: str) -> xr.DataArray:
    """Require a DataArray of real numbers. A pint quantity gives its units to the attribute."""
    if isinstance(array, xr.Dataset):
        example = next(iter(array.data_vars), "q")
        raise TypeError(
            f"{name} must be a DataArray, not a Dataset; pick a variable, such as ds[{example!r}]"
        )
    if not isinstance(array, xr.DataArray):
        how = ".to_xarray()" if isinstance(array, pd.Series) else "xr.DataArray(...)"
        raise TypeError(
            f"{name} must be an xarray.DataArray, not {type(array).__name__}; convert it with {how}"
        )
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}; try .astype(float)")
    if "status" in array.coords and is_status(array.coords["status"]):
        array = array.drop_vars("status")  # of the result that this array was
    data: Any = array.data
    if hasattr(data, "magnitude") and hasattr(data, "units"):
        return array.copy(deep=False, data=data.magnitude).assign_attrs(units=f"{data.units:~C}")
    return array


def as_record(
    array: Any,
    dim: Hashable | None,
    name: str = "q",
    *,
    by_value: bool = False,
    by_year: bool = False,
) -> Record:
    """Check a series, and read its time axis.

    `by_value` is for methods that need each value's date, but no unbroken axis. They also take a
    forecast's valid times, by issue date and lead, and a stray date does them no harm.
    `by_year` is for methods that also take an annual series, in which old floods are no strays.
    """
    array = numeric_array(array, name)
    if by_year and dim is None and not any(map(holds_dates, array.coords.values())):
        dim = next((own for own in YEAR_DIMS if own in array.dims), None)
    if by_year and dim in YEAR_DIMS:  # the `observed` of an earlier result keeps its arguments
        scalars = [own for own in ("days", "return_period") if own not in array.dims]
        array = array.drop_vars(scalars, errors="ignore")
    record = _checked_record(array, dim, name, by_value, by_year)
    return replace(record, is_gauged=record.units != "1")  # scores and indices hold no marks


def _checked_record(
    array: xr.DataArray, dim: Hashable | None, name: str, by_value: bool, by_year: bool
) -> Record:
    if by_value and dim in array.coords and array.coords[dim].ndim > 1:
        return _flattened(array, dim)
    own_dim, coord = find_time(array, dim)
    if array.sizes[own_dim] == 0:
        raise ValueError(f"{name} has no rows along {own_dim!r}; check the dates that you selected")
    if dim is None:
        warn_of_forecast(array, own_dim, coord)
    if coord is None:
        return Record(array, own_dim, None)
    dates = read_dates(coord, repeats=by_value and dim not in (None, own_dim))
    if by_year and (are_peaks(array) or dates.step_seconds > _LEAST_ANNUAL_STEP):
        return Record(array, own_dim, dates)
    strays = stray_rows(dates.number)
    if strays.size:
        warn_of_strays(coord, strays, left_out=not by_value)
    if by_value or not strays.size:
        return Record(array, own_dim, dates)
    kept = np.delete(np.arange(coord.size), strays)
    restore = partial(_with_all_rows, array, own_dim, kept)
    return Record(array.isel({own_dim: kept}), own_dim, dates.of_rows(kept), restore)


def _flattened(array: xr.DataArray, name: Hashable) -> Record:
    """One row for each element of a coordinate of dates that has several dimensions."""
    coord = array.coords[name]
    if any(map(names_stations, coord.dims)):
        raise ValueError(f"dim={name!r} differs between stations; take one station at a time")
    along = [key for key, other in array.coords.items() if set(other.dims) & set(coord.dims)]
    rows = array.variable.stack({name: coord.dims})
    flat = xr.DataArray(rows, array.drop_vars(along).coords, name=array.name)
    _, dates = find_time(xr.Dataset(coords={name: coord.values.ravel()}), name)
    if dates is None:
        raise ValueError(f"dim={name!r} must be a dimension, or a coordinate of dates")

    def restore(series: xr.DataArray) -> xr.DataArray:
        if set(series.dims) & set(coord.dims):
            raise ValueError(f"dim={name!r} runs along the model's dimensions; take one at a time")
        return _laid_out_like(array, series, name, series.variable.unstack({name: coord.sizes}))

    return Record(flat, name, read_dates(dates, repeats=True), restore)


def _with_all_rows(
    array: xr.DataArray, dim: Hashable, kept: Ints, series: xr.DataArray
) -> xr.DataArray:
    """Give a series NaN in the rows that were left out."""
    source = np.full(array.sizes[dim], -1)
    source[kept] = np.arange(len(kept))
    values = series.variable.isel({dim: source}).where(xr.Variable([dim], source >= 0))
    return _laid_out_like(array, series, dim, values)


def _laid_out_like(
    array: xr.DataArray, series: xr.DataArray, dim: Hashable, values: xr.Variable
) -> xr.DataArray:
    along = [key for key, coord in series.coords.items() if dim in coord.dims]
    result = xr.DataArray(values, series.drop_vars(along).coords, name=series.name)
    result = result.assign_coords(array.coords).assign_attrs(series.attrs)
    return result.transpose(..., *array.dims)


def daily_record(q: xr.DataArray, min_coverage: float = 0.9) -> xr.DataArray:
    """The means of consecutive days, lazy if `q` is; `q` itself if it is daily or coarser.

    A method that needs days or months gives the same on either, at the same `min_coverage`.
    Those that use each value do not: `pnqt.fit`, `regime`, `remove`, `hurst` and `lmoments`.
    """
    record = as_record(q, None)
    daily = record.by_day(min_coverage)
    return q if daily is record else daily.array
