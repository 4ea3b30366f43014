"""Dates, numbers, units and lists as a sentence has them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...core import status
from ...core.display import MONTHS
from ...core.time.grid import Grid
from ...numerics.arrays import Floats
from ...plot._style import with_units


def date_of(cell: int, grid: Grid) -> tuple[int, int, int]:
    """The year, month and day of a grid's cell, in a calendar that may have a 30 February."""
    index = int(np.searchsorted(grid.month_edges, cell, side="right")) - 1
    year, month = divmod(grid.first_month + index, 12)
    return year, month + 1, int(cell - grid.month_edges[index]) + 1


def date_text(cell: Any, grid: Grid) -> str:
    """A cell's date as text: "4 Mar 1955", or "Mar 1955" in a monthly record."""
    year, month, day = date_of(int(cell), grid)
    return f"{day} " * (grid.step == "day") + f"{MONTHS[month - 1]} {year}"


def in_years(cells: Any, grid: Grid) -> Floats:
    """The cells' dates as years with a fraction, such as 1955.17, for an axis."""
    months = grid.first_month + np.arange(len(grid.month_edges))
    return np.interp(cells, grid.month_edges, months / 12)


UNKNOWN = "\N{EN DASH}"
_SPACE = "\N{NO-BREAK SPACE}"
_PLAIN = (1e-5, 1e12)  # sizes that are written without an exponent
_MONTHS = (  # those of `calendar` follow the locale
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_REASONS = {
    status.EMPTY: "the record has no values",
    status.CONSTANT: "the flows do not vary",
    status.TOO_SHORT: "the record has too few complete years",
    status.NEGATIVE: "the record has negative flows",
    status.FEW_EVENTS: "too few years have flow, or one value outweighs all the others",
    status.SEASON_MISSING: "a season that may hold it is never gauged",
    status.GAPS: "the gauge is too often out when it matters",
    status.SUSPECT: "a suspect value",
    status.ESTIMATED: "flows that were estimated",
    status.REGULATED: "peaks that a dam or a diversion has changed",
}


def number(value: Any, digits: int = 3) -> str:
    """A number rounded to so many significant digits, with a true minus sign."""
    value = float(value)
    if not math.isfinite(value):
        return UNKNOWN
    if value == 0:
        return "0"
    text = f"{value:.{digits - 1}e}"
    if _PLAIN[0] <= abs(value) < _PLAIN[1]:
        text = f"{float(text):,.{max(0, digits - 1 - int(text.partition('e')[2]))}f}"
    return text.replace("-", "\N{MINUS SIGN}")


def decimal(value: Any, places: int = 2) -> str:
    """A number with so many decimal places."""
    if not math.isfinite(value):
        return UNKNOWN
    return f"{float(value):z.{places}f}".replace("-", "\N{MINUS SIGN}")


def percent(share: Any) -> str:
    """A share in percent. One that is neither none nor all never prints as 0 or 100."""
    value = 100 * float(share)
    if 0 < value < 0.1 or 99 < value < 100:
        return f"{'under 0.1' if value < 1 else 'over 99'}{_SPACE}%"
    return f"{value:.{int(0 < value < 1)}f}{_SPACE}%"


def count(amount: Any, thing: str) -> str:
    """A count with its noun, such as "1 day" or "1,200 days"."""
    return f"{int(amount):,}{_SPACE}{thing}{'s' * (int(amount) != 1)}"


def listed(items: Sequence[str], total: int = 0) -> str:
    """A list in words, such as "a, b and c", or "a, b and 3 more" for a total of 5."""
    items = [*items, f"{total - len(items):,} more"] if total > len(items) else list(items)
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def month_name(month: Any) -> str:
    """The name of a month, where January is 1."""
    return _MONTHS[int(month) - 1]


def reason(code: Any) -> str:
    """Why a method gave no result."""
    return _REASONS.get(int(code), "no curve that fits these flows was found")


def printed_units(flows: xr.DataArray) -> str:
    """A record's units as the figures print them."""
    return with_units("", flows).removeprefix(" (").removesuffix(")")


@dataclass(frozen=True)
class FlowWording:
    """How one record's flows are written."""

    units: str

    def flow(self, value: Any, digits: int = 3) -> str:
        """A rounded flow with its units."""
        times = "\N{MULTIPLICATION SIGN} " * self.units[:1].isdigit()  # as in "1000 acre feet"
        return f"{number(value, digits)} {times}{self.units}".strip().replace(" ", _SPACE)

    def observed(self, value: Any) -> str:
        """A flow to look up in the data, where 9,999 must not become 10,000."""
        return self.flow(value, max(3, min(len(f"{abs(float(value)):.0f}"), 7)))

    def between(self, low: Any, high: Any) -> str:
        """An interval, whose ends deserve two digits."""
        return f"{number(low, 2)} to {self.flow(high, 2)}"


@dataclass(frozen=True)
class Wording(FlowWording):
    """How one record's flows and dates are written."""

    grid: Grid

    @classmethod
    def of(cls, flows: xr.DataArray, grid: Grid) -> "Wording":
        """The wording of a record."""
        return cls(printed_units(flows), grid)

    def date(self, cell: Any) -> str:
        """The date of a day or month of the record."""
        return date_text(cell, self.grid).replace(" ", _SPACE)

    def steps(self, amount: Any) -> str:
        """A duration of so many days, or months, in words."""
        return count(amount, self.grid.step)
