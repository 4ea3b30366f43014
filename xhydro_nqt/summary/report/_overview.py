"""All gauges side by side: the table, and the maps."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ... import plot
from ...core.display import day_name, year_length
from ...numerics.arrays import Floats
from ._dates import date_of
from ._findings import doubts
from ._gauges import Gauges, printable
from ._topics import Topic
from ._words import UNKNOWN, Wording, decimal, number

_LONGEST_MAP_LABEL = 20


class Column(NamedTuple):
    """A text to read and a number to sort by, for each gauge. An unknown has no number."""

    heading: str
    units: str
    cells: list[tuple[str, str]]
    is_text: bool = False


def columns(found: xr.Dataset, wording: Wording) -> Iterator[Column]:
    """Those after the gauge's name."""
    value = {str(name): variable.values for name, variable in found.data_vars.items()}
    raised, units, grid = doubts(found, wording), wording.units, wording.grid
    words = [[kind for kind in raised if raised[kind][i]] for i in range(found.sizes["station"])]
    yield Column("To check", "", [(", ".join(own), str(len(own))) for own in words], is_text=True)
    for heading, name in [("From", "first"), ("To", "last")]:
        cells = np.where(raised["empty"], np.nan, value[name])
        yield _column(heading, "", cells, lambda cell: str(date_of(int(cell), grid)[0]))
    yield _column("Complete years", "", value["n_years"], "{:,}".format)
    yield _column("Missing", "%", 100 * value["missing_share"], _missing)
    yield _column("Mean flow", units, value["mean_flow"], number)
    yield _column("Q95", units, value["q95"], number)
    if grid.step == "day":
        rough = partial(number, digits=2)
        yield _column("7Q10", units, value["low_flow_7q10"], rough)
        yield _column("100-year flood", units, value["flood_100"], rough)
        bands = zip(value["flood_100_low"], value["flood_100_high"], strict=True)
        yield Column("Its 90 % band", units, [_band(low, high) for low, high in bands])
    days = year_length(found["flow_centre_day"]) or 365
    yield _column("Wet season", "centre", value["flow_centre_day"], lambda day: day_name(day, days))
    with np.errstate(all="ignore"):
        trend = np.where(value["mean_flow"] > 0, 1000 * value["trend"] / value["mean_flow"], np.nan)
    yield _column("Trend of mean", "% a decade", trend, partial(decimal, places=1))


def _band(low: float, high: float) -> tuple[str, str]:
    return _cell(high, lambda _: f"{number(low, 2)} to {number(high, 2)}")


def _missing(percent: float) -> str:
    return "< 0.1" if 0 < percent < 0.1 else decimal(percent, 1 if percent else 0)


def _column(heading: str, units: str, values: Floats, spell: Callable[[Any], str]) -> Column:
    return Column(heading, units, [_cell(value, spell) for value in values.tolist()])


def _cell(value: float, spell: Callable[[Any], str]) -> tuple[str, str]:
    return (spell(value), f"{value:.6g}") if np.isfinite(value) else (UNKNOWN, "")


def maps(gauges: Gauges, found: xr.Dataset) -> Iterator[Topic]:
    """Of the size and the season of the flow."""
    if gauges.position is None:
        return
    lat, lon = gauges.position
    labels = [printable(own_id)[:_LONGEST_MAP_LABEL] for own_id in gauges.ids]
    placed = found.assign_coords(station=labels, lat=("station", lat), lon=("station", lon))
    for heading, name, label, text in [
        ("Mean flow", "mean_flow", "mean flow", "Each gauge's mean over its own years."),
        ("Wet season", "flow_centre_day", "date", "The date on which the year's flow is centred."),
    ]:
        values = placed[name].assign_attrs(long_name=label)
        yield Topic(heading, text, partial(_draw_map, values))


def _draw_map(values: xr.DataArray, ax: Any) -> None:
    plot.map(values, ax=ax)
