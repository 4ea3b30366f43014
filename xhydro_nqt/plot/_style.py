"""What all figures share. Lines differ in dashes and markers, so that they print in grey."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core.display import MONTHS
from ..core.time import calendars
from ..core.units import units_of
from ..numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, GREY, PALE = "#14507a", "#777777", "#c9dbe8"
RESULT: dict[str, Any] = {"color": INK, "linewidth": 1.8}
OBSERVED: dict[str, Any] = {
    "color": "black",
    "linestyle": "none",
    "marker": "o",
    "markersize": 4,
    "markerfacecolor": "white",
    "zorder": 3,
}
SMALL_POINTS: dict[str, Any] = OBSERVED | {"markersize": 3, "markeredgewidth": 0.6, "zorder": 1.9}
GUIDE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}
BAND: dict[str, Any] = {"color": PALE, "linewidth": 0}
EXCEEDANCE = "share of the time exceeded"

_DASHES = ["-", "--", "-.", ":", (0, (7, 2)), (0, (5, 1, 1, 1, 1, 1))]
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DECADES = 5


def line_styles(width: float = 1.6) -> Iterator[dict[str, Any]]:
    """Styles for curves of equal rank."""
    for factor in itertools.cycle([1, 0.5, 1.6]):
        for dashes, colour in zip(_DASHES, itertools.cycle([INK, "black"])):
            yield {"color": colour, "linestyle": dashes, "linewidth": factor * width}


def with_units(text: str, array: xr.DataArray) -> str:
    """An axis label, with the array's units as a report would print them."""
    units = units_of(array)
    if units in (None, "1"):
        return text
    units = re.sub(r"^\(([^()]*)\) ", r"\1 ", str(units))
    powers = r"(?<=[A-Za-z)])(?:\^|\*\*)?(-?\d)(?!\d)"
    return f"{text} ({re.sub(powers, lambda found: found[1].translate(_SUPERSCRIPTS), units)})"


def finish(ax: Axes, x: str, y: str, **legend: Any) -> None:
    """Label the axes, and add the grid and any legend."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    add_legend(ax, *ax.get_legend_handles_labels(), **legend)


def add_legend(ax: Axes, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    """A legend of plain text: matplotlib would read `$` as a formula, and skip a leading `_`."""
    if not labels:
        return
    reverse = options.pop("reverse", False)
    handles, labels = (handles[::-1], labels[::-1]) if reverse else (handles, labels)
    sizes: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small"}
    legend = ax.legend(handles, ["label"] * len(labels), **sizes | options)
    legend.get_title().set_parse_math(False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def add_headroom(ax: Axes, share: float) -> None:
    """Make room for a legend above the data."""
    low, high = ax.get_ylim()
    is_log = ax.get_yscale() == "log"
    ax.set_ylim(low, high * (high / low) ** share if is_log else high + share * (high - low))


def plain_ticks(axis: Any) -> None:
    """Write a logarithmic axis in ordinary numbers, with more of them if it is short."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    decades = abs(np.log10(high / low))
    if decades < 0.7:
        axis.set_major_locator(ticker.MaxNLocator(6))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 3 else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def log_flows(ax: Axes, *flows: Any) -> None:
    """Make the flow axis logarithmic, if the flows allow. Dry flows leave through its floor."""
    values = np.concatenate([np.ravel(part) for part in flows])
    if (values < 0).any() or not (values > 0).any():
        return
    high = np.nanmax(values)
    limits = [max(values[values > 0].min(), high / 10**_DECADES) / 1.3, high * 1.3]
    if ax.get_yscale() == "log" and not ax.get_autoscaley_on():
        limits += ax.get_ylim()  # of an earlier curve, or of a panel that shares the axis
    ax.set_yscale("log")
    ax.set_ylim(min(limits), max(limits))
    plain_ticks(ax.yaxis)


def angle_of(day: Any) -> Floats:
    """A day of the year on the circle."""
    return 2 * np.pi * np.asarray(day) / 365


def calendar_circle(ax: Any) -> None:
    """Turn polar axes into a year that runs clockwise from New Year at the top."""
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_xticks(angle_of(calendars.month_middles(365)), MONTHS)
    ax.set_xticks(angle_of(calendars.month_edges(365)[:-1] + 0.5), minor=True)
    ax.xaxis.grid(visible=False, which="major")
    ax.xaxis.grid(color="0.88", linewidth=0.6, which="minor")
    ax.yaxis.grid(color="0.88", linewidth=0.6)
    ax.tick_params(axis="y", labelsize="x-small", labelcolor=GREY)
    ax.set_axisbelow(True)
