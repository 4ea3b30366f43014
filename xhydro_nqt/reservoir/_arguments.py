"""Capacities, demands, reliabilities and patterns, as inputs of a block."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arguments import as_values
from ..core.blocks import Input, require_free_names
from ..core.labels import align_to
from ..core.record import Record
from ..core.units import as_rate, conversion, units_of

_MONTHS = list(range(1, 13))


def as_amounts(value: Any, name: str, units: str | None) -> xr.DataArray:
    """Volumes or flows in `units`, to which those that state others are converted."""
    if isinstance(value, xr.DataArray) and value.dtype.kind == "f":
        value = value.copy(
            deep=False, data=np.where(np.isposinf(value.data), np.nan, value.data)
        )  # as `capacity` may give
    amounts = as_values(value, name, "finite, and 0 or more", lambda v: np.isfinite(v) & (v >= 0))
    return in_units(_labelled(amounts, value, name, units_of(amounts) or units), name, units)


def in_units(amounts: xr.DataArray, name: str, units: str | None) -> xr.DataArray:
    """Convert amounts that state their units."""
    own = units_of(amounts) or units
    factor = conversion(str(own), str(units))
    if factor is None:
        raise ValueError(
            f"{name} has units {own!r}, but {units!r} or the like are expected; convert it, or "
            "correct its 'units' attribute"
        )
    return amounts if factor == 1 else amounts.astype(float) * factor


def as_demands(value: Any, name: str, record: Record) -> xr.DataArray:
    """Flows in the units of a record. A bare total, such as "ML", is one for each of its steps."""
    if isinstance(value, xr.DataArray) and as_rate(units_of(value), 1) == units_of(value):
        return as_amounts(value, name, record.rate_units)
    return as_amounts(value, name, record.units)


def as_reliabilities(value: Any) -> xr.DataArray:
    """Check reliabilities, which are shares of years."""
    expected = "above 0 and at most 1 (a fraction, not a percentage)"
    shares = as_values(value, "reliability", expected, lambda r: (r > 0) & (r <= 1))
    return _labelled(shares, value, "reliability", "1")


def _labelled(array: xr.DataArray, given: Any, name: str, units: str | None) -> xr.DataArray:
    """Give a list's labels their units. Drop a number's, so that one result can feed the next."""
    if isinstance(given, xr.DataArray | pd.Series):
        return array
    if array.ndim == 0:
        return array.drop_vars(name)
    return array.assign_coords({name: array[name].assign_attrs(long_name=name, units=units)})


def as_pattern(pattern: Any) -> xr.DataArray:
    """Twelve shares from January, along `month`."""
    if pattern is None:
        return xr.DataArray(np.ones(12), dims="month")
    if isinstance(pattern, pd.Series):
        numbered = pattern.index.equals(pd.RangeIndex(12))
        pattern = pattern.to_numpy() if numbered else pattern.rename_axis("month")
    shares = as_values(pattern, "pattern", "0 or more", lambda p: np.isfinite(p) & (p >= 0))
    if "pattern" in shares.dims and "month" not in shares.dims:
        shares = shares.drop_vars("pattern", errors="ignore").rename(pattern="month")
    shares = months_in_order(shares, "pattern", pattern)
    if shares.chunks is None and (shares == 0).all("month").any():
        raise ValueError("pattern is 0 in all months; give at least one a share")
    return shares


def months_in_order(values: xr.DataArray, name: str, given: Any) -> xr.DataArray:
    """Require a value for each month, and put January first."""
    months = values["month"].values.tolist() if "month" in values.coords else _MONTHS
    if values.sizes.get("month") != 12 or set(months) != set(_MONTHS):
        raise ValueError(
            f"{name} must be twelve {'shares' if name == 'pattern' else 'values'} from January, or "
            f"a DataArray with the months 1 to 12 along 'month', not {given!r:.80}"
        )
    return values.isel(month=np.argsort(months))


def block_inputs(
    record: Record, pattern: Any, values: Mapping[str, xr.DataArray]
) -> dict[str, Input]:
    """The flows, the pattern and the values, aligned by label with the record and each other."""
    inputs = {"flows": record.input()}
    earlier = [record.stations]
    for name, array in {"pattern": as_pattern(pattern), **values}.items():
        core = ("month",) if name == "pattern" else ()
        if record.dim in array.dims or ("month" in array.dims and not core):
            raise ValueError(
                f"{name} has the dimensions {array.dims}, but cannot vary in time; give a demand "
                "that follows the seasons as one number and a pattern="
            )
        if name in array.dims:
            require_free_names([*record.array.dims, *record.array.coords], [name])
        # The date of a storage that was selected from a series is not one of the record's.
        array = array.drop_vars(
            [key for key, c in record.array.coords.items() if record.dim in c.dims], errors="ignore"
        )
        for other in earlier:
            if other is earlier[0] or set(other.dims) & set(array.dims):
                array = align_to(array, other, name=name, core=core)
        earlier.append(array)
        inputs[name] = Input(array, core, members=not core)
    return inputs
