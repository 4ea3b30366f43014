"""The options of `open_gauges`, as its readers take them."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array

# No river has these flows; agencies write them where they have no value.
_SENTINELS = (
    *(float(f"-{'9' * whole}.{'9' * decimals}") for whole in (2, 3, 4) for decimals in range(5)),
    *(-777, -7777, -888, -8888, -9998),
)
_FAR_BELOW, _FAR_ABOVE = -99998.5, 1e19  # -99999 and beyond; 1e20 and NetCDF's default fill


class NoFlowsError(ValueError):
    """A table without flows, which is no fault where a file has other tables."""


@dataclass(frozen=True)
class Options:
    """What a file may leave open."""

    several_files: bool = False
    variable: str | None = None
    missing: tuple[float | str, ...] = ()
    dayfirst: bool | None = None
    decimal: str | None = None
    format: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    guess_markers: bool = True  # whether a negative value that repeats is a gap


def without_sentinels(values: Array, missing: tuple[float, ...] = ()) -> Array:
    """Return the values with NaN in place of the numbers that stand for gaps."""
    if not missing and not ((values < -98) | (values > _FAR_ABOVE)).any():
        return values
    listed = np.isin(values, np.array([*_SENTINELS, *missing], values.dtype))
    return np.where(listed | (values < _FAR_BELOW) | (values > _FAR_ABOVE), np.nan, values)
