"""The figures that only a report has, and any figure as an image inside the page."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

from ... import plot
from ...core.time.grid import Grid
from ...plot._style import GUIDE, INK, RESULT, add_headroom, finish, log_flows, with_units
from ._results import Section
from ._words import date_text, in_years

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Draw: TypeAlias = Callable[["Axes"], object]

INCHES = (5.2, 3.3)
_MARGINS, _DIGIT = (
    (0.38, 0.2, 0.5, 0.17),
    0.085,
)  # inches: left, right, below and above; and a digit
_MOST_STROKES = 500  # of a record; more would not show
_MOST_MARKS = 200
_FEW_NEGATIVE = 0.01
_FEWEST_YEARS_ON_AXIS = 3
_WARNING = "#b3401a"
_SETTINGS: dict[str, Any] = {
    "svg.fonttype": "none",  # text stays text, which is a fifth of the size
    "svg.hashsalt": "report",  # the same results give the same file
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
}


def as_image(draw: Draw, is_map: bool) -> str:
    """The address of an SVG that holds its own data. As an image, it can run and load nothing."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # The browser sets the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(INCHES, layout="constrained" if is_map else None)
        draw(ax := figure.add_subplot())
        if not is_map:
            _set_margins(ax)
        svg = io.BytesIO()
        unsigned = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(svg, format="svg", dpi=200, metadata=unsigned)
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def _set_margins(ax: Axes) -> None:
    """Leave room for the labels. Matplotlib's own layout would take half of a report's time."""
    low, high = ax.get_ylim()
    ticks = list(ax.yaxis.get_majorticklocs())
    labels = ax.yaxis.get_major_formatter().format_ticks(ticks)
    longest = max(
        (len(text) for y, text in zip(ticks, labels, strict=True) if low <= y <= high), default=0
    )
    (width, height), (left, right, bottom, top) = INCHES, _MARGINS
    ax.figure.subplots_adjust(
        (left + _DIGIT * longest) / width, bottom / height, 1 - right / width, 1 - top / height
    )


def record(section: Section, grid: Grid, ax: Axes) -> None:
    """Draw all flows, with the gaps, runs and spikes marked."""
    first, last = int(section.values["first"]), int(section.values["last"])
    cells, faults = section.cells, section.faults
    flows = cells[first : last + 1]
    stride = -(-len(flows) // _MOST_STROKES)
    starts = np.arange(0, len(flows), stride)
    x = in_years(first + starts + stride / 2, grid)
    low, high = np.fmin.reduceat(flows, starts), np.fmax.reduceat(flows, starts)
    if stride > 1:
        ax.fill_between(x, low, high, color=INK, linewidth=0.4)
    else:
        ax.plot(x, flows, ".-", color=INK, linewidth=1, markersize=2)
    if len(faults.gaps.start):
        start, length = (part[:_MOST_MARKS] for part in faults.gaps)
        left, right = in_years(start, grid), in_years(start + length, grid)
        bars = list(zip(left, right - left, strict=True))
        whole_height = ax.get_xaxis_transform()
        ax.broken_barh(
            bars, (0, 0.86), color="0.8", zorder=0.6, transform=whole_height, label="gap"
        )
    # A few negative values leave through the floor, rather than flatten the rest.
    log_flows(ax, flows[flows >= 0] if (flows < 0).mean() < _FEW_NEGATIVE else flows)
    floor = ax.get_ylim()[0]
    marks = [(faults.runs.start, "s", "repeated values"), (faults.spikes, "o", "suspect spike")]
    for at, marker, label in marks:
        if len(at := at[:_MOST_MARKS]):
            style: dict[str, Any] = {"color": _WARNING, "markerfacecolor": "white", "label": label}
            shown = np.maximum(cells[at], floor)
            ax.plot(in_years(at + 0.5, grid), shown, marker, markersize=5, clip_on=False, **style)
    ax.set_xlim(*in_years([first, last + 1], grid))
    if ax.get_legend_handles_labels()[1]:
        add_headroom(ax, 0.15)
    is_long = last - first >= _FEWEST_YEARS_ON_AXIS * grid.cells_a_year
    if is_long:
        _whole_years(ax)
    else:
        ticks = np.unique(np.linspace(first, last, 9)[1::2].round())
        ax.set_xticks(in_years(ticks + 0.5, grid), [date_text(cell, grid) for cell in ticks])
    finish(
        ax,
        "year" if is_long else "date",
        with_units("flow", section.flows),
        ncols=3,
        loc="upper left",
    )


def years(trend: xr.Dataset, what: str, has_step: bool, ax: Axes) -> None:
    """Draw annual values, with their mean, or their means before and after a step."""
    known = trend["observed"].dropna("year")
    first, last = int(known["year"][0]), int(known["year"][-1])
    observed = trend["observed"].sel(year=slice(first, last))
    ax.plot(observed["year"], observed, "o-", color=INK, linewidth=0.7, markersize=3)
    if has_step:
        step = float(trend["change_year"]) + 0.5
        means = np.repeat([trend["mean_before"], trend["mean_after"]], 2)
        ax.plot([first, step, step, last], means, **GUIDE, label="means around the likeliest step")
    else:
        ax.plot([first, last], [known.mean()] * 2, **GUIDE, label="mean of all years")
    ax.set_ylim(bottom=min(0, ax.get_ylim()[0]) if known.min() < 0 else 0)
    add_headroom(ax, 0.15)
    _whole_years(ax)
    finish(ax, "year", with_units(what, observed), loc="upper left")


def duration(curve: xr.DataArray, n_values: int, ax: Axes) -> None:
    """Draw the duration curve on a probability axis, as far as so many values reach."""
    rarest = 1 / (n_values + 1)
    plot.duration_curve(curve.sel(exceedance=slice(rarest, 1 - rarest)), axis="normal", ax=ax)


def memory(correlation: xr.DataArray, ax: Axes) -> None:
    """Draw the correlation of the drought index with that of later months."""
    plot.autocorrelation(correlation, ax=ax)
    ax.lines[-1].set(**RESULT, marker="o", markersize=3)
    ax.set(xlabel="months later", ylabel="correlation of the drought index")
    ax.set_xticks(correlation["lag"].values[::3])


def _whole_years(ax: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
