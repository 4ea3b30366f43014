"""Arguments that may be a number, a list or a labelled array."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from ..numerics.arrays import Array
from . import checks
from .record import numeric_array

SeveralValues: TypeAlias = Sequence[float] | Array | xr.DataArray
Values: TypeAlias = float | SeveralValues


def as_values(
    value: Any, name: str, expected: str = "finite", valid: Callable[[Any], Any] = np.isfinite
) -> xr.DataArray:
    """A number or a list becomes an array with a coordinate `name`; a DataArray stays as it is.

    NaN in a DataArray is a station without a value. A lazy one cannot be checked here.
    """
    if isinstance(value, pd.Series):
        value = value.rename_axis(str(value.index.name or "station")).to_xarray()
    if isinstance(value, xr.DataArray | xr.Dataset):
        array = numeric_array(value, name)
        numbers = np.empty(0) if array.chunks is not None else array.values[array.notnull().values]
    else:
        units = {}
        if hasattr(value, "magnitude"):
            value, units = value.magnitude, {"units": f"{value.units:~C}"}
        checks.length(name, value)
        numbers = np.asarray(value)
        if numbers.dtype == object and all(map(checks.is_number, numbers.flat)):
            numbers = numbers.astype(float)  # integers beyond 64 bits
        if numbers.dtype.kind not in "fiu" or numbers.ndim > 1 or numbers.size == 0:
            raise ValueError(f"{name} must be a number, a list or a DataArray, not {value!r:.80}")
        dims = (name,) * numbers.ndim
        array = xr.DataArray(numbers, {name: (dims, numbers)}, dims, attrs=units)
    wrong = numbers[~valid(numbers)]
    if wrong.size:
        raise ValueError(f"{name} must be {expected}, not {wrong.flat[0]:g}")
    return array


def as_probabilities(value: Any, name: str) -> xr.DataArray:
    """Check a number, a list or a labelled array of fractions."""
    expected = "between 0 and 1 (a fraction, not a percentage)"
    return as_values(value, name, expected, lambda p: (p > 0) & (p < 1))
