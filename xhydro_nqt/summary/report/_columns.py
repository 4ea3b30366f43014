"""The columns of a report's table of all gauges."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...core.display import day_name, year_length
from ...numerics.arrays import Floats
from ._findings import doubts
from ._words import UNKNOWN, Wording, date_of, decimal, number


class OverviewColumn(NamedTuple):
    """A text to read and a number to sort by, for each gauge. An unknown has no number."""

    heading: str
    units: str
    cells: list[tuple[str, str]]
    is_text: bool = False


def overview_columns(found: xr.Dataset, wording: Wording) -> Iterator[OverviewColumn]:
    """The columns of the table of all gauges, after the one with their names."""
    value = {str(name): variable.values for name, variable in found.data_vars.items()}
    raised, units, grid = doubts(found, wording), wording.units, wording.grid
    words = [[kind for kind in raised if raised[kind][i]] for i in range(found.sizes["station"])]
    yield OverviewColumn(
        "To check", "", [(", ".join(own), str(len(own))) for own in words], is_text=True
    )
    for heading, name in [("From", "first"), ("To", "last")]:
        cells = np.where(raised["empty"], np.nan, value[name])
        yield column(heading, "", cells, lambda cell: str(date_of(int(cell), grid)[0]))
    yield column("Complete years", "", value["n_years"], "{:,}".format)
    yield column("Missing", "%", 100 * value["missing_share"], _missing)
    yield column("Mean flow", units, value["mean_flow"], number)
    yield column("Q95", units, value["q95"], number)
    if grid.step == "day":
        rough = partial(number, digits=2)
        yield column("7Q10", units, value["low_flow_7q10"], rough)
        yield column("100-year peak", units, value["peak_flood_100"], rough)
        yield band_column(units, value["peak_flood_100_low"], value["peak_flood_100_high"])
        yield column("As a daily mean", units, value["flood_100"], rough)
    days = year_length(found["flow_centre_day"]) or 365
    yield column("Wet season", "centre", value["flow_centre_day"], lambda day: day_name(day, days))
    with np.errstate(all="ignore"):
        trend = np.where(value["mean_flow"] > 0, 1000 * value["trend"] / value["mean_flow"], np.nan)
    yield column("Trend of mean", "% a decade", trend, partial(decimal, places=1))


def band_column(units: str, low: Floats, high: Floats) -> OverviewColumn:
    """The intervals of the column before it."""
    return OverviewColumn("Its 90 % band", units, list(map(_band, low, high)))


def _band(low: float, high: float) -> tuple[str, str]:
    return _cell(high, lambda _: f"{number(low, 2)} to {number(high, 2)}")


def _missing(percent: float) -> str:
    return "< 0.1" if 0 < percent < 0.1 else decimal(percent, 1 if percent else 0)


def column(heading: str, units: str, values: Floats, spell: Callable[[Any], str]) -> OverviewColumn:
    """A column of numbers, each as `spell` writes it."""
    return OverviewColumn(heading, units, [_cell(value, spell) for value in values.tolist()])


def _cell(value: float, spell: Callable[[Any], str]) -> tuple[str, str]:
    return (spell(value), f"{value:.6g}") if np.isfinite(value) else (UNKNOWN, "")
