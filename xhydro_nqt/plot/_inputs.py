"""Checking what a figure is given."""

from collections.abc import Collection, Hashable
from typing import Any

import xarray as xr

from ..core.labels import align_to
from ..core.record import numeric_array
from ..core.units import require_units, units_of


def variables(result: Any, made_by: str, *names: str) -> xr.Dataset:
    """Some variables of a result, and its status if it has one."""
    if not isinstance(result, xr.Dataset):
        raise TypeError(f"expected the Dataset from {made_by}, not a {type(result).__name__}")
    if absent := [name for name in names if name not in result]:
        raise ValueError(f"expected the result of {made_by}, but it lacks {', '.join(absent)}")
    return result[[*names, *["status"] * ("status" in result)]]


def array_along(result: Any, made_by: str, *dims: str) -> xr.DataArray:
    """A result that is one array, with these dimensions."""
    if not isinstance(result, xr.DataArray):
        raise TypeError(f"expected the DataArray from {made_by}, not a {type(result).__name__}")
    if not set(dims) <= set(result.dims):
        raise ValueError(
            f"expected the result of {made_by} along {' and '.join(dims)}, but got the "
            f"dimensions {result.dims}"
        )
    return numeric_array(result, "the result")


def beside(
    array: xr.DataArray, main: xr.DataArray, name: str, core: Collection[Hashable]
) -> xr.Variable:
    """A further array to draw, at the stations of the main one and in its units."""
    require_units(units_of(array), units_of(main), name, "the rest of the figure is")
    return align_to(array, main, name=name, core=core).variable.to_base_variable()


def on_own_axis(
    array: xr.DataArray, main: xr.DataArray, name: str, dim: str
) -> dict[Hashable, xr.Variable]:
    """A further curve as the variables `name` and `name_x`, since its points may lie elsewhere."""
    array = array.rename({dim: f"{name}_x"})
    return {
        name: beside(array, main, name, [f"{name}_x"]),
        f"{name}_x": array[f"{name}_x"].variable,
    }
