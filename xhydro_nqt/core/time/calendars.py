"""Date arithmetic on integer arrays, for every CF calendar."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Floats, Ints

_COMMON_YEAR = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def year_days(calendar: str) -> int:
    """The number of days in the annual cycle, which has no 29 February."""
    return 360 if calendar == "360_day" else 365


def month_edges(days: int) -> Ints:
    """The days before each month of a cycle of 360 or 365 days, and its length."""
    return np.arange(0, 361, 30) if days == 360 else _COMMON_YEAR


def month_middles(days: int) -> Floats:
    """The day of the year, from 1, in the middle of each month."""
    edges = month_edges(days)
    return (edges[:-1] + 1 + edges[1:]) / 2


def mean_year_days(calendar: str) -> float:
    """The mean length of a year."""
    return {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0}.get(calendar, 365.25)


def month_start(months: ArrayLike, calendar: str) -> Ints:
    """Count the days from year 0 to the start of months, given as 12 * year + month - 1."""
    year, month = np.divmod(np.asarray(months, np.int64), 12)
    common = year * year_days(calendar) + month_edges(year_days(calendar))[month]
    if calendar in ("360_day", "noleap"):
        return common
    februaries = year + (month >= 2)
    if calendar == "all_leap":
        return common + februaries
    julian = common + (februaries + 3) // 4
    if calendar == "julian":
        return julian
    gregorian = julian - (februaries + 99) // 100 + (februaries + 399) // 400
    if calendar == "standard":
        return np.where(12 * year + month <= 12 * 1582 + 9, julian - 2, gregorian)
    return gregorian


def day_number(months: Ints, day: Ints, calendar: str) -> Ints:
    """Count the days from year 0 to dates."""
    number = month_start(months, calendar) + day - 1
    if calendar == "standard":  # 4 October 1582 was followed by the 15th
        number -= 10 * ((months == 12 * 1582 + 9) & (day >= 15))
    return number


def cycle_days(first_month: int, months: int, calendar: str) -> Ints:
    """The day of the annual cycle, from 0, of each day of some consecutive months."""
    counted = first_month + np.arange(months + 1)
    starts, cycle = month_start(counted, calendar), month_edges(year_days(calendar))
    month, lengths = counted[:-1] % 12, np.diff(starts)
    days = np.arange(starts[0], starts[-1]) + np.repeat(cycle[month] - starts[:-1], lengths)
    return np.minimum(days, np.repeat(cycle[month + 1] - 1, lengths))
