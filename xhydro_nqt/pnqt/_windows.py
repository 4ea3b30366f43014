"""The `window` argument."""

from typing import Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.labels import align_to
from ..core.record import Record
from ..core.time.periods import Periods
from ..numerics.arrays import Array, Floats
from ..typing import WindowLike

# The least default width in days, by years of record. On years left out, these map flows about as
# well as one period does, and still take out most of the season.
_SHORT_YEARS, _SHORT_WIDTHS = (1, 5, 8, 10), (270, 190, 130, 0)


def check_bounds(window: Any, periods: Periods, name: str = "window") -> tuple[float, float]:
    """Check one width, or a least and a greatest one."""
    pair = list(window) if isinstance(window, list | tuple | np.ndarray) else [window, window]
    if len(pair) != 2 or not all(map(checks.is_number, pair)):
        raise ValueError(f"{name} must be a number of days or (w_min, w_max), not {window!r}")
    low, high = map(float, pair)
    if not 0 < low <= high <= periods.year_days:
        raise ValueError(f"{name} needs 0 < w_min <= w_max <= {periods.year_days}, not {window!r}")
    if high < periods.lengths.min():
        raise ValueError(
            f"{name}={window!r} is shorter than the periods, which have at least "
            f"{periods.lengths.min()} days; widen it, or leave it out"
        )
    return low, high


def resolve_window(window: WindowLike, periods: Periods, record: Record) -> xr.DataArray:
    """The least and greatest width along `bound`, for all stations or for each."""
    if window is None:
        shortest = float(periods.lengths.min())  # kernels widen a window to its period
        window = (20, 30) if periods.name == "day" else shortest
    if isinstance(window, xr.Dataset):
        if "best" not in window:
            raise ValueError("a Dataset given as window must be the result of select_window")
        window = window["best"]
    if not isinstance(window, xr.DataArray):
        return xr.DataArray(np.array(check_bounds(window, periods)), dims="bound")
    if "bound" not in window.dims:
        window = window.expand_dims(bound=2)
    window = align_to(window, record.stations, name="window", core=["bound"])
    foreign = [dim for dim in window.dims if dim != "bound" and dim not in record.stations.dims]
    if foreign or window.sizes["bound"] != 2:
        raise ValueError(
            f"window has the dimensions {dict(window.sizes)}; expected only those of the stations, "
            "and optionally 'bound' for (w_min, w_max)"
        )
    if window.chunks is None:
        pairs = np.unique(window.transpose(..., "bound").values.reshape(-1, 2), axis=0)
        for pair in pairs[~np.isnan(pairs).any(axis=1)]:
            check_bounds(tuple(pair.tolist()), periods)
    return window


def widened(widths: Floats, years: Floats, gauged: Array) -> Floats:
    """Widen the default windows, by (station, period), of the stations with few years of values.

    `gauged` marks the windows that hold a value. The others stay empty, so that a season that was
    never gauged does not take another's flows, and the years are counted in the rest of the year.
    """
    share = np.maximum(gauged.sum(axis=1), 1) / gauged.shape[1]
    least = np.interp(years / share, _SHORT_YEARS, _SHORT_WIDTHS)
    return np.maximum(widths, least[:, None] * gauged)
