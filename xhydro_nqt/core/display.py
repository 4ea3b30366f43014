"""Dates, codes and volumes as tables and figures show them."""

import re
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
import xarray as xr

from ..numerics.arrays import Array
from .settings import is_text_setting, setting_texts
from .time import calendars
from .units import MONTH_DAYS, conversion

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_YEAR_DAYS = "days_in_year"


def day_of_year_attrs(calendar: str) -> dict[str, int]:
    """The attribute that marks a variable as a day of the year, and says how long that year is."""
    return {_YEAR_DAYS: calendars.year_days(calendar)}


def year_length(variable: xr.DataArray | xr.Variable) -> int | None:
    """The days in the year of a variable that holds days of the year; None for any other."""
    days = variable.attrs.get(_YEAR_DAYS)
    return None if days is None else int(days)


def day_name(day: float, days: int = 365) -> str:
    """A day of the year, from 1, as a date."""
    edges, number = calendars.month_edges(days), (round(day) - 1) % days
    month = int(np.searchsorted(edges, number, side="right")) - 1
    return f"{number - edges[month] + 1} {MONTHS[month]}"


Spell: TypeAlias = Callable[[Any], str | None]

_MONTH = re.compile(r"(first|last|calendar) month|month in which")
_YEAR = re.compile(r"(first|last|calendar) year")
_YES_OR_NO = re.compile(r"whether |1 if |1 where ")


def spelling(name: str, variable: xr.Variable) -> Spell | None:
    """What turns a flag, a setting or an answer into its word; None for any other variable."""
    attrs = variable.attrs
    if "flag_meanings" in attrs and "flag_values" in attrs:
        words = attrs["flag_meanings"].split()
        meanings = dict(zip(np.ravel(attrs["flag_values"]).tolist(), words, strict=True))
        return lambda code: meanings.get(code, f"code {code:g}").replace("_", " ")
    if is_text_setting(variable):
        return setting_texts(name, variable).get
    if variable.dtype.kind == "b" or _holds(variable, _YES_OR_NO, range(2)):
        return lambda is_so: "yes" if is_so else "no"
    return None


def holds_months(variable: xr.Variable) -> bool:
    """Whether the values are calendar months, from 1."""
    return _holds(variable, _MONTH, range(1, 13))


def holds_years(variable: xr.Variable) -> bool:
    """Whether the values are calendar years."""
    return _holds(variable, _YEAR, range(10**5))


def _holds(variable: xr.Variable, long_name: re.Pattern[str], allowed: range) -> bool:
    if not long_name.match(str(variable.attrs.get("long_name", ""))):
        return False
    known = variable.values[~np.isnan(variable.values)]
    return bool(((known % 1 == 0) & (known >= allowed.start) & (known < allowed.stop)).all())


def spelled(codes: Array, spell: Spell) -> Array:
    """The word for each of a list of codes, and None for a gap."""
    distinct, where = np.unique(codes, return_inverse=True)
    words = [spell(code) if np.isfinite(code) else None for code in distinct.tolist()]
    return np.array(words, object)[where]


Amounts = TypeVar("Amounts", xr.DataArray, xr.Variable)

_FLOW_TIMES_DAYS = re.compile(r"\((.+)\) d")


def volume_of_a_day(units: str | None) -> tuple[str | None, float]:
    """The units of a volume, and how many of them one unit of flow gives in a day."""
    if units is None:
        return None, 1.0
    for volume in ("hm3", "mm"):
        if factor := conversion(units, f"{volume}/day"):
            return volume, factor
        if factor := conversion(units, f"{volume}/month"):
            return volume, factor / MONTH_DAYS
    return f"({units}) d", 1.0


def in_volume_units(amounts: Amounts) -> Amounts:
    """Turn a flow times days, as `compare` gives its storage, into a volume. Leave all else.

    >>> found = in_volume_units(xr.DataArray(1000, attrs={"units": "(m3 s-1) d"}))
    >>> round(float(found), 1), found.units
    (86.4, 'hm3')
    """
    if flow := _FLOW_TIMES_DAYS.fullmatch(str(amounts.attrs.get("units"))):
        volume, factor = volume_of_a_day(flow[1])
        amounts = amounts.copy(data=amounts.data * factor)
        amounts.attrs["units"] = volume
    return amounts
