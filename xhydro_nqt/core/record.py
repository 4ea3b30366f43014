"""The checked input of every function that takes a series."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .blocks import Input, Output
from .timeaxis import Dates, find_time, read_dates
from .units import units_of


@dataclass(frozen=True)
class Record:
    """A numeric DataArray, with its time dimension and, if it has any, its dates."""

    array: xr.DataArray
    dim: Hashable
    dates: Dates | None

    @property
    def units(self) -> str | None:
        """The units, if they are stated."""
        return units_of(self.array)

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
        along = [name for name, coord in self.array.coords.items() if self.dim in coord.dims]
        return self.array.drop_vars(along).isel({self.dim: 0})

    def input(self, *, members: bool = False) -> Input:
        """The record as a kernel's argument."""
        return Input(self.array, (self.dim,), members=members)

    def series(self, long_name: str, units: str | None, **attrs: Any) -> Output:
        """A kernel's result on the record's own time axis."""
        return Output(long_name, units, (self.dim,), self.dtype, attrs)

    def in_own_order(self, result: xr.DataArray) -> xr.DataArray:
        """Order a result's dimensions like the record's, after any that the record lacks."""
        return result.transpose(..., *self.array.dims)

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
    data: Any = array.data
    if hasattr(data, "magnitude") and hasattr(data, "units"):
        return array.copy(deep=False, data=data.magnitude).assign_attrs(units=f"{data.units:~C}")
    return array


def as_record(
    array: Any, dim: Hashable | None, name: str = "q", *, repeats: bool = False
) -> Record:
    """Check a series, and read its time axis."""
    array = numeric_array(array, name)
    dim, coord = find_time(array, dim)
    if array.sizes[dim] == 0:
        raise ValueError(f"{name} has no rows along {dim!r}; check the dates that you selected")
    return Record(array, dim, None if coord is None else read_dates(coord, repeats=repeats))
