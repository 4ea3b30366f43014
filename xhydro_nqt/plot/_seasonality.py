"""Figures of the season and of dependence in time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core.display import day_name
from ..core.labels import align_to
from ..core.record import as_record
from ..core.time import calendars
from ..seasonality._floods.timing import annual_peaks
from ._panels import Drawn, array_along, on_own_axis, panels, variables
from ._style import (
    BAND,
    GREY,
    GUIDE,
    INK,
    OBSERVED,
    RESULT,
    angle_of,
    calendar_circle,
    finish,
    with_units,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BELOW = {"fontsize": "small", "loc": "upper center", "bbox_to_anchor": (0.5, -0.08)}


def _arrow(ax: Any, day: float, length: float, label: str) -> None:
    angle = float(angle_of(day))
    head = {"arrowstyle": "-|>", "color": INK, "linewidth": 2.5, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (angle, length), (angle, 0), arrowprops=head, zorder=4)
    ax.plot([angle, angle], [0, 0.9 * length], color=INK, linewidth=2.5, label=label)
    ax.set_rlabel_position(np.degrees(angle) + 180)


def vector(result: xr.Dataset, *, ax: Drawn | None = None) -> Drawn:
    """Draw the twelve monthly vectors and their sum (after McGilchrist, 1974, Fig. 1).

    Parameters
    ----------
    result : Dataset
        The result of `seasonality.vector`.
    ax : polar Axes or array of them, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.plot.vector(xn.datasets.leigh().seasonality.vector(year_start=5)).name
    'polar'
    """
    data = variables(result, "seasonality.vector", "weight", "strength", "mean_day")
    return panels(_draw_vector, data, ["month"], ax, polar=True)


def _draw_vector(ax: Axes, one: xr.Dataset) -> None:
    weight, strength, day = one["weight"], float(one["strength"]), float(one["mean_day"])
    angles = angle_of(calendars.month_middles(365)[one["month"].values - 1])
    ax.vlines(angles, 0, weight, color="black", linewidth=0.9)
    label = with_units(weight.attrs.get("long_name", "weight"), weight)
    ax.plot(angles, weight, **OBSERVED, label=label)
    length = strength * float(weight.sum())
    _arrow(ax, day, length, f"their sum: {day_name(day)}, strength {strength:.2f}")
    ax.set_ylim(0, 1.08 * max(length, float(weight.max())))
    calendar_circle(ax)
    ax.legend(**_BELOW)


def timing(
    result: xr.Dataset,
    q: xr.DataArray | None = None,
    *,
    year_start: int = 10,
    min_coverage: float = 0.9,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw the flood season on the circle of the year (Aguilar, Montanari and Polo, Fig. 3).

    Parameters
    ----------
    result : Dataset
        The result of `seasonality.timing`.
    q : DataArray, optional
        The flows, whose annual maxima are added around the rim.
    year_start, min_coverage : optional
        For those maxima, as in `seasonality.timing`.
    ax : polar Axes or array of them, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> xn.plot.timing(q.seasonality.timing(), q).name
    'polar'
    """
    data = variables(result, "seasonality.timing", "mean_day", "regularity", "spread_days")
    if q is not None:
        peaks = annual_peaks(as_record(q, None), year_start, min_coverage)
        peaks = align_to(peaks, data, name="q", core=["year"])
        data = data.assign({name: array.variable for name, array in peaks.items()})
    return panels(_draw_timing, data, ["year"], ax, polar=True)


def _draw_timing(ax: Axes, one: xr.Dataset) -> None:
    day, regularity = float(one["mean_day"]), float(one["regularity"])
    season = day + np.linspace(-1, 1, 100) * min(float(one["spread_days"]), 365 / 2)
    label = f"season: {day_name(season[0])} to {day_name(season[-1])}"
    ax.fill_between(angle_of(season), 0, 1.12, **BAND, label=label)
    _arrow(ax, day, regularity, f"mean: {day_name(day)}, regularity {regularity:.2f}")
    if "peak" in one:
        one = one.dropna("year", subset=["peak"])  # a NaN size would blank the legend
        areas = 150 * abs(one["peak"]) / abs(one["peak"]).max()
        style: dict[str, Any] = {"facecolors": "none", "edgecolors": "black", "linewidths": 0.7}
        label = "annual maxima, sized by flow"
        ax.scatter(angle_of(one["peak_day"]), np.ones(areas.size), areas, **style, label=label)
    ax.set_ylim(0, 1.12)
    ax.set_yticks([0.25, 0.5, 0.75])
    calendar_circle(ax)
    ax.legend(**_BELOW)


def transitions(counts: xr.DataArray, *, ax: Drawn | None = None) -> Drawn:
    """Draw how often each rank class follows each other (McGilchrist, 1974, Table 3).

    Parameters
    ----------
    counts : DataArray
        The result of `seasonality.transitions`.
    ax : Axes or array of Axes, optional
        One for each station, or month. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.plot.transitions(xn.datasets.leigh().seasonality.transitions(bins=3)).get_xlabel()
    'class of the earlier month (1 is driest)'
    """
    classes = "to_class", "from_class"
    counts = array_along(counts, "seasonality.transitions", *classes).transpose(..., *classes)
    return panels(_draw_transitions, counts.to_dataset(name="counts"), classes, ax)


def _draw_transitions(ax: Axes, one: xr.Dataset) -> None:
    counts = one["counts"].values
    x, y = np.meshgrid(one["from_class"], one["to_class"])
    mesh = ax.pcolormesh(x, y, counts, cmap="Blues", vmin=0, shading="nearest")
    bar = ax.figure.colorbar(mesh, ax=ax, label="pairs of months")
    if len(counts) <= 10:
        for column, row, count in zip(x.flat, y.flat, counts.flat, strict=True):
            colour = "white" if count > 0.6 * counts.max() else "black"
            ax.text(column, row, f"{count:g}", ha="center", va="center", color=colour, size="small")
    for axis in (ax.xaxis, ax.yaxis, bar.ax.yaxis):
        axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set(aspect="equal", xlabel="class of the earlier month (1 is driest)")
    ax.set_ylabel("class of the later month")


if TYPE_CHECKING:
    from matplotlib.axes import Axes


def autocorrelation(
    before: xr.DataArray, after: xr.DataArray | None = None, *, ax: Drawn | None = None
) -> Drawn:
    """Draw the autocorrelation before and after deseasonalizing (Montanari, 2005, Figs. 4, 8).

    Parameters
    ----------
    before, after : DataArray
        Results of `seasonality.autocorrelation`, of the flows and optionally of their scores.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> both = [x.seasonality.autocorrelation(800) for x in (q, q.pnqt.transform())]
    >>> xn.plot.autocorrelation(*both).get_xlabel()
    'lag in days'
    """
    made_by = "seasonality.autocorrelation"
    before = array_along(before, made_by, "lag")
    data = before.to_dataset(name="before")
    if after is not None:
        after = array_along(after, made_by, "lag")
        steps = [array["lag"].attrs.get("long_name") for array in (before, after)]
        if all(steps) and steps[0] != steps[1]:
            raise ValueError(f"before has its {steps[0]}, but after its {steps[1]}")
        data = data.assign(on_own_axis(after, before, "after", "lag"))
    return panels(_draw_autocorrelation, data, ["lag", "after_x"], ax)


def _draw_autocorrelation(ax: Axes, one: xr.Dataset) -> None:
    ax.axhline(0, color=GREY, linewidth=0.8)
    if "after" in one:
        ax.plot(one["lag"], one["before"], **GUIDE, label="before")
        ax.plot(one["after_x"], one["after"], **RESULT, label="after deseasonalizing")
    else:
        ax.plot(one["lag"], one["before"], **RESULT)
    finish(ax, one["lag"].attrs.get("long_name", "lag"), "autocorrelation")


def climacogram(
    variance: xr.DataArray, hurst: xr.Dataset | None = None, *, ax: Drawn | None = None
) -> Drawn:
    """Draw the variance of block means against block size, with the slopes ``2 H - 2``.

    Parameters
    ----------
    variance : DataArray
        The result of `seasonality.climacogram`.
    hurst : Dataset, optional
        The result of `seasonality.hurst`, whose slope is drawn beside that of no persistence. Both
        lines are anchored in the last decade of block sizes.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> variance = q.seasonality.remove().seasonality.climacogram()
    >>> xn.plot.climacogram(variance, q.seasonality.hurst()).get_xscale()
    'log'
    """
    variance = array_along(variance, "seasonality.climacogram", "block_size")
    data = variance.where(variance > 0).to_dataset(name="variance")
    if hurst is not None:
        estimate = variables(hurst, "seasonality.hurst", "hurst")["hurst"]
        data["hurst"] = align_to(estimate, variance, name="hurst").variable
    return panels(_draw_climacogram, data, ["block_size"], ax)


def _draw_climacogram(ax: Axes, one: xr.Dataset) -> None:
    variance = one["variance"].dropna("block_size")
    size = variance["block_size"].values
    ax.loglog(size, variance, **OBSERVED, label="record")
    last = size >= size.max() / 10
    centre, level = (np.exp(np.log(values[last]).mean()) for values in (size, variance.values))
    reach = np.array([max(size.min(), size.max() / 50), size.max()])
    ax.plot(reach, level * centre / reach, **GUIDE, label="H = 0.5, no persistence")
    if "hurst" in one and np.isfinite(h := float(one["hurst"])):
        ax.plot(reach, level * (reach / centre) ** (2 * h - 2), **RESULT, label=f"H = {h:.2f}")
    label = one["block_size"].attrs.get("long_name", "block size")
    finish(ax, label, with_units("variance of block means", variance), loc="lower left")
