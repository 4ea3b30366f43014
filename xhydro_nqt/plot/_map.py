"""A value at each station, or in each cell of a grid, on latitude and longitude."""

from __future__ import annotations

import textwrap
import warnings
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.blocks import is_status
from ..core.display import in_volume_units
from ..core.labels import label_name, labels_of
from ..core.roles import position_names
from ..numerics.arrays import Floats
from ._colours import Scale, add_bar, scale_of
from ._panels import Drawn, panel_sizes, panels
from ._style import GREY, add_legend, with_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_MOST_NAMES = 15
_MOST_SHAPES = 2000  # beyond, a PDF or SVG file holds the points as one picture
_MARKERS = "os^Dv<>PhX"
_NO_VALUE = "0.88"


def map(
    values: xr.DataArray,
    *,
    log: bool | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str | Colormap | None = None,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw a value at each station, or in each cell of a grid, on latitude and longitude.

    Days of the year and months get a circle of colours, so that December lies beside January.
    Flags and text get a legend of words, and dates a scale of years. A station without a value is a
    grey cross, and up to 15 stations are named. Distances east and north are to the same scale at
    the middle latitude.

    Parameters
    ----------
    values : DataArray
        One variable of any result, with the coordinates ``lat`` and ``lon`` in degrees.
    log : bool, optional
        Whether the colour scale is logarithmic. By default it is if its ends are positive, and
        differ 50-fold or more.
    limits : (float, float), optional
        The ends of the scale. By default the least and greatest value, or from 100 values on
        their 2 and 98 % quantiles; with both signs, 0 is in the middle. A pointed end says that
        values lie beyond it.
    cmap : str or Colormap, optional
        Matplotlib's colours.
    ax : Axes or array of Axes, optional
        One for each label of any further dimension. All share one scale. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q, _ = xn.datasets.synthetic_region(located=True)
    >>> xn.plot.map(q.seasonality.timing().mean_day).get_xlabel()
    'longitude'
    """
    if not isinstance(values, xr.DataArray):
        raise TypeError(
            f"expected a DataArray, not a {type(values).__name__}; pick one variable of the "
            "result, such as result['mean_day']"
        )
    log = None if log is None else checks.boolean("log", log)
    limits = None if limits is None else _checked_limits(limits)
    lat, lon = _positions(values)
    places = list(dict.fromkeys([*lat.dims, *lon.dims]))
    panel_sizes(values, places)
    values = in_volume_units(values.compute())
    scale = scale_of(values, log, limits, cmap)
    # The first variable is never empty, so stations are shown even if none has a value.
    data = xr.Dataset({"north": lat, "east": lon, "number": (values.dims, scale.numbers)})
    data = data.assign_coords(values.coords)
    draw = partial(_draw, scale=scale, label=_label(values, scale))
    return panels(draw, data, places, ax)


def _checked_limits(limits: Any) -> tuple[float, float]:
    if np.shape(limits) != (2,):
        raise ValueError(f"limits must be a pair such as (0, 100), not {limits!r:.80}")
    low, high = (checks.number("limits", end, -np.inf, np.inf) for end in limits)
    if not (low < high and np.isfinite(high - low)):
        raise ValueError(f"limits must be finite, and the lower one first, not {limits!r}")
    return low, high


def _positions(values: xr.DataArray) -> tuple[xr.Variable, xr.Variable]:
    """Latitudes, and longitudes in one stretch. Both are NaN where either is not on the globe."""
    names = position_names({str(name): coord.variable for name, coord in values.coords.items()})
    if not names:
        dim = values.dims[0] if values.ndim else "station"
        raise ValueError(
            "expected values with the coordinates lat and lon, in degrees; add them with "
            f".assign_coords(lat=({dim!r}, [...]), lon=({dim!r}, [...]))"
        )
    lat, lon = (values[name].variable.to_base_variable().astype(float).compute() for name in names)
    is_known = (abs(lat) <= 90) & (abs(lon) <= 360)
    if not is_known.any():
        raise ValueError(
            f"no station has a position in degrees; set {names[0]} from -90 to 90, and "
            f"{names[1]} from -180 to 360, with .assign_coords(...)"
        )
    lat, lon = lat.where(is_known), lon.where(is_known).transpose(*is_known.dims)
    return lat, lon.copy(data=_in_one_stretch(lon.values))


def _in_one_stretch(lon: Floats) -> Floats:
    """Longitudes from -180 to 180, unless a cut off the date line gives a much narrower map."""
    usual = (lon + 180) % 360 - 180
    distinct = np.unique(usual[~np.isnan(usual)])
    gaps = np.diff(distinct)
    if not gaps.size or 360 - gaps.max() > 0.75 * np.ptp(distinct):
        return usual
    return np.where(usual <= distinct[gaps.argmax()], usual + 360, usual)


def _label(values: xr.DataArray, scale: Scale) -> str:
    """What the values are, and for which options, such as a selected return period."""
    if is_status(values.variable):
        return str(values.name or "status")
    name = str(values.attrs.get("long_name", "value" if values.name is None else values.name))
    for option, coord in values.coords.items():
        if values.ndim and not coord.ndim and coord.dtype.kind in "fiu":
            words = [str(option).replace("_", " "), f"{float(coord):g}"]
            is_count = option in ("days", "months") and coord != 1
            name += ", " + " ".join(words[::-1] if is_count else words)
    return name if scale.ticks else with_units(name, values)


def _draw(ax: Axes, one: xr.Dataset, scale: Scale, label: str) -> None:
    from matplotlib.lines import Line2D

    lat, lon = one["north"].values, one["east"].values
    numbers = one["number"].transpose(*one["north"].dims).values
    placed = ~np.isnan(lat)
    if lat.ndim == 2 and min(lat.shape) > 1 and placed.all():
        _draw_cells(ax, lat, lon, numbers, scale)
        keys = {word: {"marker": "s", "color": scale.cmap(i)} for i, word in _words(scale)}
        absent = {"marker": "s", "color": _NO_VALUE}
    else:
        _draw_points(ax, lat[placed], lon[placed], numbers[placed], scale)
        keys = {
            word: {
                "marker": _marker(scale, i),
                "color": scale.cmap(i),
                "markeredgecolor": "0.25",
                "markeredgewidth": 0.4,
            }
            for i, word in _words(scale)
        }
        absent = {"marker": "x", "color": GREY}
        if lat.ndim == 1 and placed.sum() <= _MOST_NAMES:
            _name_points(ax, one)
    if count := int((placed & np.isnan(numbers)).sum()):
        keys[f"no value ({count:,})"] = absent
    if count := int((~placed).sum()):
        keys[f"no position ({count:,} not shown)"] = {}
    _draw_graticule(ax, lat[placed], lon[placed])
    handles = [Line2D([], [], linestyle="none", **style) for style in keys.values()]
    if scale.has_words:
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        add_legend(ax, handles, list(keys), title=_wrapped(label, 24), **beside)
        return
    add_legend(ax, handles, list(keys), loc="best" if lat.size <= _MOST_SHAPES else "lower left")
    if not np.isnan(scale.numbers).all():
        add_bar(ax, scale, _wrapped(label, 45))


def _wrapped(label: str, width: int) -> str:
    return textwrap.fill(label, width, break_on_hyphens=False)


def _words(scale: Scale) -> list[tuple[int, str]]:
    return list(enumerate((scale.ticks or {}).values())) if scale.has_words else []


def _marker(scale: Scale, word: int) -> str:
    return "o" if scale.is_ordered else _MARKERS[word % len(_MARKERS)]


def _draw_cells(ax: Axes, lat: Floats, lon: Floats, numbers: Floats, scale: Scale) -> None:
    for axis in (0, 1):  # a grid from 0 to 360 degrees, or a shuffled one, is out of order
        for along in (lat, lon):
            if not np.ptp(along, axis=1 - axis).any():
                order = np.argsort(along.take(0, 1 - axis))
                lat, lon, numbers = (array.take(order, axis) for array in (lat, lon, numbers))
                break
    colours = scale.cmap.with_extremes(bad=_NO_VALUE)
    with warnings.catch_warnings():
        # It takes any curved grid for a disordered one.
        warnings.filterwarnings("ignore", "The input coordinates to pcolormesh")
        mesh = ax.pcolormesh(lon, lat, numbers, cmap=colours, norm=scale.norm, shading="nearest")
    mesh.set_rasterized(numbers.size > _MOST_SHAPES)


def _draw_points(ax: Axes, lat: Floats, lon: Floats, numbers: Floats, scale: Scale) -> None:
    area = float(np.clip(7000 / len(lat), 3, 70))
    shared: dict[str, Any] = {"rasterized": len(lat) > _MOST_SHAPES, "zorder": 2}
    known = ~np.isnan(numbers)
    if not known.all():
        ax.scatter(lon[~known], lat[~known], 0.7 * area, GREY, marker="x", linewidths=0.8, **shared)
    shared |= {"cmap": scale.cmap, "norm": scale.norm, "edgecolors": "0.25"}
    shared["linewidths"] = 0.4 if area > 10 else 0
    groups = [numbers == i for i, _ in _words(scale)] or [known]
    # The driest classes come first, and are drawn on top.
    for i, own in list(enumerate(groups))[:: -1 if scale.is_ordered else 1]:
        marker = _marker(scale, i)
        ax.scatter(lon[own], lat[own], area, numbers[own], marker=marker, **shared)
    ax.margins(0.15 if len(lat) <= _MOST_NAMES else 0.04)
    if not np.ptp(lat) and not np.ptp(lon):
        ax.update_datalim([(lon[0] - 0.5, lat[0] - 0.5), (lon[0] + 0.5, lat[0] + 0.5)])


def _name_points(ax: Axes, one: xr.Dataset) -> None:
    names = labels_of(one, label_name(one, one["north"].dims[0]))
    style: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": "x-small"}
    for name, x, y in zip(names, one["east"].values, one["north"].values, strict=True):
        if not np.isnan(y):
            ax.annotate(name, (x, y), (0, 7), parse_math=False, **style)


def _draw_graticule(ax: Axes, lat: Floats, lon: Floats) -> None:
    from matplotlib.ticker import MaxNLocator

    middle = np.clip((lat.min() + lat.max()) / 2, -80, 80)
    # Wider limits fill the panel, but would pass the poles of a world map, and cannot be shared.
    fills = np.ptp(lon) < 180 and len(ax.get_shared_x_axes().get_siblings(ax)) == 1
    ax.set_aspect(1 / np.cos(np.radians(middle)), adjustable="datalim" if fills else "box")
    for axis, formatter in [(ax.xaxis, _east_or_west), (ax.yaxis, _north_or_south)]:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(formatter)
    ax.set(xlabel="longitude", ylabel="latitude", axisbelow=True)
    ax.grid(color="0.9", linewidth=0.6)


def _east_or_west(lon: float, _: float = 0) -> str:
    lon = round((lon + 180) % 360 - 180, 6)
    return f"{abs(lon):.8g}°" + ("" if abs(lon) in (0, 180) else "E" if lon > 0 else "W")


def _north_or_south(lat: float, _: float = 0) -> str:
    lat = round(lat, 6)
    side = "" if lat == 0 else "N" if lat > 0 else "S"
    return f"{abs(lat):.8g}°{side}" if abs(lat) <= 90 else ""
