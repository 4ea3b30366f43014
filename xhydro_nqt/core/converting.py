"""Flows in other units, also between a depth over the basin and a discharge."""

import numbers
import re
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .checks import warn
from .labels import align_to
from .record import numeric_array
from .time import calendars
from .time.axis import DAY, Dates, find_time, holds_dates, read_dates
from .units import AREA, DEPTH_PER_TIME, DISCHARGE, LENGTH, VOLUME, Dimension, parse, units_of

_NAMES = {
    DISCHARGE: {
        "long_name": "discharge",
        "standard_name": "water_volume_transport_in_river_channel",
    },
    DEPTH_PER_TIME: {"long_name": "runoff"},
    VOLUME: {"long_name": "volume"},
    LENGTH: {"long_name": "depth over the basin"},
}
_IN_OLD_UNITS = ("unit", "valid_min", "valid_max", "valid_range", "actual_range")
_PERIODS = {
    "month": re.compile(r"(?<![a-z])(months?|mon|mo)(?![a-z])", re.IGNORECASE),
    "year": re.compile(r"(?<![a-z])(years?|yrs?|annum|a)(?![a-z])", re.IGNORECASE),
}


class _Measure(NamedTuple):
    """A unit. With a `period`, whose length the calendar decides, `factor` leaves the time out."""

    factor: float
    dimension: Dimension
    period: str | None


def convert(
    q: xr.DataArray, units: str, *, area: float | xr.DataArray | None = None
) -> xr.DataArray:
    """Express flows or volumes in other units, also between depth and discharge.

    ::

        discharge = depth per time * area        volume = depth * area

    Parameters
    ----------
    q : DataArray
        With the attribute ``units``, or a pint quantity. It need not have dates.
    units : str
        Such as ``"m3/s"``, ``"cfs"``, ``"ML/day"``, ``"mm/day"``, ``"hm3/month"`` or ``"hm3"``
        (also spelled ``"Mm3"``). A month is each row's own, so it needs monthly data. A year is the
        mean year of the record's calendar, and 365.25 days without dates.
    area : float or DataArray, optional
        The drainage area, by default the coordinate ``drainage_area``. It is in km2 unless it has
        the attribute ``units``. A DataArray is matched to the stations by label. A station whose
        area is missing or not positive gets NaN, with a warning unless the area is lazy.

    Returns
    -------
    DataArray
        Like `q`, and lazy if it is.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> flat_brook = xn.datasets.delaware().sel(station="01440000")
    >>> round(float(xn.convert(flat_brook, "mm/day", area=166)[0]), 2)
    2.31
    """
    q = numeric_array(q, "q")
    if not isinstance(units, str):
        raise TypeError(f"units must be text, such as 'm3/s' or 'mm/day', not {units!r}")
    own_units = units_of(q)
    if own_units is None:
        raise ValueError("q states no units; name them, as in q.assign_attrs(units='m3/s')")
    if "scale_factor" in q.attrs or "add_offset" in q.attrs:
        raise ValueError("q holds packed numbers; open its file with mask_and_scale=True")
    old, new = _measure(own_units, "q has units"), _measure(units, "got units")
    _require_convertible(old, new, own_units, units)

    factor = xr.Variable((), old.factor / new.factor)
    if old.period != new.period:
        factor = factor * _seconds(new.period, q) / _seconds(old.period, q)
    attrs = {name: value for name, value in q.attrs.items() if name not in _IN_OLD_UNITS}
    if old.dimension != new.dimension:
        size = _square_metres(area, q)
        factor = factor * size if new.dimension.length > old.dimension.length else factor / size
        attrs.pop("standard_name", None)
        attrs |= _NAMES[new.dimension]
    values = (q.variable.astype(np.float64) * factor).transpose(*q.dims)
    if q.dtype == np.float32:
        values = values.astype(np.float32)
    result = q.copy(deep=False, data=values.data)
    result.attrs, result.encoding = attrs | {"units": units.strip()}, {}
    return result


def _measure(units: str, subject: str) -> _Measure:
    period = next((name for name, word in _PERIODS.items() if word.search(units)), None)
    unit = parse(_PERIODS[period].sub("s", units) if period else units)
    if unit is None or unit.dimension not in _NAMES or (period and not unit.dimension.time):
        raise ValueError(
            f"{subject} {units!r}, which is no known spelling of a discharge, a depth per time, a "
            "volume or a depth; examples are 'm3/s', 'cfs', 'ML/day', 'mm/day', 'hm3' and 'mm'"
        )
    return _Measure(unit.factor, unit.dimension, period)


def _require_convertible(old: _Measure, new: _Measure, own_units: str, units: str) -> None:
    if old.dimension.time == new.dimension.time:
        return
    how = (
        f"ask for a rate, such as '{units}/day' or '{units}/month'"
        if old.dimension.time
        else f"if q holds totals, say of what, as in q.assign_attrs(units='{own_units}/month')"
    )
    raise ValueError(f"cannot convert {own_units!r} to {units!r}, as only one is per time; {how}")


def _seconds(period: str | None, q: xr.DataArray) -> xr.Variable:
    """The length of a unit's period: of each row's month, or of the calendar's mean year."""
    if period is None:
        return xr.Variable((), 1.0)
    dated = any(holds_dates(coord) and coord.size for coord in q.coords.values())
    dim, coord = find_time(q, None) if dated else (None, None)
    dates = None if coord is None else read_dates(coord, repeats=True)
    if period == "year":
        return xr.Variable((), DAY * calendars.mean_year_days(dates.calendar if dates else ""))
    if dates is None or not _is_monthly(dates):
        raise ValueError(
            "months differ in length, so a unit per month needs monthly data with dates; "
            "convert q.resample(time='MS').mean(), or use a unit per day or per year"
        )
    first, following = (calendars.month_start(dates.months + n, dates.calendar) for n in (0, 1))
    return xr.Variable([dim], DAY * (following - first))


def _is_monthly(dates: Dates) -> bool:
    """Whether the rows are months. A single row shows no step, and passes for its month."""
    return dates.step == "month" or len(dates.months) == 1


def _square_metres(area: Any, q: xr.DataArray) -> xr.Variable:
    """Each station's area, with NaN where it is missing or not positive."""
    if area is None:
        if "drainage_area" not in q.coords:
            raise ValueError(
                "converting between depth and volume needs the drainage area, but q has no "
                "coordinate 'drainage_area'; pass area= as a number in km2, or as a DataArray "
                "by station, such as area=ds['drainage_area']"
            )
        area = numeric_array(q.coords["drainage_area"], "drainage_area")
    elif isinstance(area, numbers.Real) and not isinstance(area, bool):
        area = xr.DataArray(float(area))
    else:
        area = align_to(numeric_array(area, "area"), q, name="area")
    if extra := [dim for dim in area.dims if dim not in q.dims]:
        raise ValueError(
            f"area runs along {extra[0]!r}, which q lacks; select one area, or sum them"
        )
    unit = parse(units_of(area) or "km2")
    if unit is None or unit.dimension != AREA:
        raise ValueError(
            f"the area has units {units_of(area)!r}; expected such as 'km2', 'mi2' or 'ha'"
        )
    size: xr.Variable = area.variable.to_base_variable().astype(np.float64)
    usable = (size > 0) & (size < np.inf)
    if size.chunks is None and (bad := int((~usable).sum())):
        if size.ndim == 0:
            raise ValueError(f"the area must be a positive number, not {float(size):g}")
        warn(f"{bad} of {size.size} areas are missing or not positive; their stations get NaN")
    return size.where(usable) * unit.factor
