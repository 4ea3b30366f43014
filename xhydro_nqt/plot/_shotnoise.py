"""Figures of the shot-noise model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..core.labels import align_to
from ..core.record import Record, as_record
from ..core.time import calendars
from ..numerics.arrays import Array
from ..shotnoise._fitting.checks import GRID_NAMES
from ..shotnoise._model import COMPONENTS
from ._panels import Drawn, array_along, beside, panels, variables
from ._style import INK, PALE, add_headroom, finish, with_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LAYERS = {
    "deep": (INK, ""),
    "monthly": ("#6f9fc2", "////"),
    "subsurface": (PALE, ""),
    "surface": ("#a0a0a0", "...."),
}
_EXCESS = np.array([0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000])


def hydrograph(
    parts: xr.DataArray, q: xr.DataArray | None = None, *, ax: Drawn | None = None
) -> Drawn:
    """Stack the four components of the flow, the slowest at the bottom.

    Parameters
    ----------
    parts : DataArray
        The result of `shotnoise.separate`. Select a year or less from it to see single storms.
    q : DataArray, optional
        The observed flows, drawn for the same dates.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> parts = q.shotnoise.separate(q.shotnoise.fit()).sel(time="2019")
    >>> xn.plot.hydrograph(parts, q).get_ylabel()
    'flow (m³ s⁻¹)'
    """
    record = as_record(array_along(parts, "shotnoise.separate", "component"), None, "parts")
    dates, time = record.require_dates("hydrograph"), record.dim
    data = record.array.to_dataset(name="parts").assign(position=(time, _positions(record)))
    if q is not None:
        observed = as_record(q, None)
        stamps = observed.require_dates("hydrograph").stamps
        flows = observed.array.assign_coords({observed.dim: stamps})
        flows = flows.reindex({observed.dim: dates.stamps}).swap_dims({observed.dim: time})
        data["observed"] = beside(flows, record.array, "q", [time])
    data = data.isel({time: np.argsort(dates.stamps)})
    return panels(_draw_hydrograph, data, [time, "component"], ax)


def _positions(record: Record) -> Array:
    """Dates that matplotlib can draw; else years with a fraction."""
    dates = record.require_dates("hydrograph")
    days = dates.stamps / 86_400 - calendars.month_start(12 * 1970, dates.calendar)
    if dates.calendar == "proleptic_gregorian" and dates.months.max() < 12 * 9000:
        return np.rint(days * 86_400).astype("datetime64[s]")
    return 1970 + days / calendars.mean_year_days(dates.calendar)


def _draw_hydrograph(ax: Axes, one: xr.Dataset) -> None:
    from matplotlib.dates import ConciseDateFormatter

    x, base = one["position"].values, np.zeros(one["position"].size)
    for name in [name for name in _LAYERS if name in one["component"].values]:
        top, (colour, hatch) = base + one["parts"].sel(component=name).values, _LAYERS[name]
        ax.fill_between(
            x, base, top, facecolor=colour, edgecolor="white", hatch=hatch, lw=0, label=name
        )
        base = top
    if "observed" in one:
        ax.plot(x, one["observed"], color="black", linewidth=0.7, label="observed")
    if x.dtype.kind == "M":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    else:
        ax.ticklabel_format(axis="x", useOffset=False)
    ax.margins(x=0)
    ax.set_ylim(bottom=0)
    add_headroom(ax, 0.15)
    label = "date" if x.dtype.kind == "M" else "year"
    finish(ax, label, with_units("flow", one["parts"]), reverse=True, ncols=3, loc="upper right")


def objective(
    surface: xr.DataArray, model: xr.Dataset | None = None, *, ax: Drawn | None = None
) -> Drawn:
    """Draw contours of the squared error over two parameters (Murrone et al., 1997, Fig. 1).

    Contours are percentages above the grid's least error. A long valley means that the record
    cannot tell the two parameters apart.

    Parameters
    ----------
    surface : DataArray
        The result of `shotnoise.objective`, with two grids.
    model : Dataset, optional
        The result of `shotnoise.fit`, whose estimate is marked.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> model = q.shotnoise.fit()
    >>> surface = q.shotnoise.objective(model, {"k1": [1, 2, 4, 8], "k2": [20, 40, 80]})
    >>> xn.plot.objective(surface, model).get_xlabel()
    'lag k1 (d)'
    """
    surface = array_along(surface, "shotnoise.objective")
    grids = [str(dim) for dim in surface.dims if dim in GRID_NAMES and surface.sizes[dim] > 1]
    if len(grids) != 2:
        raise ValueError(
            f"contours need two grids of several values, but surface has {grids}; "
            "give shotnoise.objective two, or select one value of the others with .sel"
        )
    data = surface.sortby(grids).transpose(..., *grids[::-1]).to_dataset(name="error")
    if model is not None:
        fitted = variables(model, "shotnoise.fit", "c", "k")
        fitted = align_to(fitted, surface, name="the model", core=["component"])
        for name in grids:
            component = COMPONENTS[int(name[1])]
            data[f"fitted_{name}"] = fitted[name[0]].sel(component=component).variable
    return panels(_draw_objective, data, grids, ax)


def _draw_objective(ax: Axes, one: xr.Dataset) -> None:
    y, x = map(str, one["error"].dims)
    excess = 100 * (one["error"] / one["error"].min() - 1)
    levels = _EXCESS[float(excess.max()) > _EXCESS][-7:]
    if len(levels):
        lines = ax.contour(one[x], one[y], excess, levels, colors=INK, linewidths=1)
        ax.clabel(lines, fmt="+%g %%", fontsize="small")
    least = excess.isel(excess.argmin(...))
    ax.plot(least[x], least[y], "ko", fillstyle="none", label="least error on the grid")
    if f"fitted_{x}" in one:
        ax.plot(one[f"fitted_{x}"], one[f"fitted_{y}"], "k+", markersize=11, label="fit")
    finish(ax, *(f"share {name}" if name[0] == "c" else f"lag {name} (d)" for name in (x, y)))
