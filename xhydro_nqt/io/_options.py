"""The options of `open_gauges`, as its readers take them."""

from dataclasses import dataclass

import numpy as np

from ..core.marks import is_sure_code
from ..numerics.arrays import Array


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
    guess_markers: bool = True  # whether to seek the marks that no file declares


def without_sentinels(values: Array, missing: tuple[float, ...] = ()) -> Array:
    """Return the values with NaN in place of the numbers that stand for gaps."""
    if not missing and not ((values < 0) | (values > 1e19)).any():
        return values
    listed = np.isin(values, np.array(missing, values.dtype))
    return np.where(listed | is_sure_code(values), np.nan, values)
