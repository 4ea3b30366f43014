"""The options of `open_gauges`, as its readers take them."""

from dataclasses import dataclass

import numpy as np

from ..core.marks import MARKS_ATTRIBUTE, is_sure_code
from ..core.record import PEAKS_NAME
from ..numerics.arrays import Array

MOST_VALUES = 250 * 10**6
CONFLICT_ADVICE = "or take the later one with conflicts='last'"
IMPLIED_UNITS = "implied_units"  # in a piece's encoding: those that only its format tells
PEAK_ATTRIBUTES = {"long_name": PEAKS_NAME, MARKS_ATTRIBUTE: "none"}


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
    conflicts: str = "error"
    guess_markers: bool = True  # whether to seek the marks that no file declares


def require_few_values(stations: int, time: Array) -> None:
    """Refuse tables that would fill the memory once they are on one time axis."""
    if stations * len(time) > MOST_VALUES:
        raise ValueError(
            f"{stations:,} stations from {time[0]} to {time[-1]} would make more than "
            f"{MOST_VALUES:,} values; check the dates, or read fewer stations at once"
        )


def differ(one: Array, other: Array) -> Array:
    """Where two values for one time are in conflict, and not only rounded in other ways."""
    return ~np.isclose(one, other, rtol=1e-6, atol=0) & np.isfinite(one + other)


def without_sentinels(values: Array, missing: tuple[float, ...] = ()) -> Array:
    """Return the values with NaN in place of the numbers that stand for gaps."""
    if not missing and not ((values < 0) | (values > 1e19)).any():
        return values
    listed = np.isin(values, np.array(missing, values.dtype))
    return np.where(listed | is_sure_code(values), np.nan, values)
