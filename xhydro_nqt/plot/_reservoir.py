"""The storage-yield curve, and a stress test as a surface."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..core import checks
from ..core.units import require_units, units_of
from ._panels import Drawn, array_along, on_own_axis, panels
from ._style import BAND, OBSERVED, RESULT, finish, with_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MADE_BY = "reservoir.firm_yield with a list of capacities"


def storage_yield(
    yields: xr.DataArray,
    observed: xr.DataArray | None = None,
    *,
    band: float = 0.9,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw the firm yield against the storage, with its spread over synthetic records.

    Parameters
    ----------
    yields : DataArray
        The result of `reservoir.firm_yield` along `capacity`. If it also runs along `realization`,
        the line is the median.
    observed : DataArray, optional
        The same for the observed record, drawn as points.
    band : float
        The central share of the realizations to shade.
    ax : Axes or array of Axes, optional
        One for each station and reliability. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> yields = xn.reservoir.firm_yield(xn.datasets.delaware()[0], [0, 200, 500, 1000])
    >>> xn.plot.storage_yield(yields).get_xlabel()
    'storage (hm³)'
    """
    band = checks.number("band", band, 0, 1)
    yields = array_along(yields, _MADE_BY, "capacity").sortby("capacity")
    data = yields.to_dataset(name="yields")
    if observed is not None:
        observed = array_along(observed, _MADE_BY, "capacity")
        if "realization" in observed.dims:
            raise ValueError("observed runs along 'realization'; give the synthetic yields first")
        stored, expected = units_of(observed["capacity"]), units_of(yields["capacity"])
        require_units(stored, expected, "the capacity of observed", "the rest of the figure is")
        data = data.assign(on_own_axis(observed, yields, "observed", "capacity"))
    return panels(partial(_draw, band=band), data, ["capacity", "realization", "observed_x"], ax)


def _draw(ax: Axes, one: xr.Dataset, band: float) -> None:
    yields, storage = one["yields"], one["capacity"]
    if "realization" in yields.dims:
        records = yields.dropna("realization", how="all").transpose("realization", ...).values
        low, median, high = np.quantile(records, [(1 - band) / 2, 0.5, (1 + band) / 2], axis=0)
        label = f"{100 * band:g} % of {len(records):,} records"
        ax.fill_between(storage, low, high, label=label, **BAND)
        ax.plot(storage, median, label="median", **RESULT)
    else:
        ax.plot(storage, yields, label="synthetic" if "observed" in one else None, **RESULT)
    if "observed" in one:
        ax.plot(one["observed_x"], one["observed"], label="observed", **OBSERVED)
    ax.set_ylim(bottom=0)
    finish(ax, with_units("storage", storage), with_units("firm yield", yields), loc="lower right")


def stress_test(
    values: xr.DataArray,
    *,
    quantile: float = 0.5,
    mark: float | None = None,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw a result as a surface over the scenarios' mean flow and persistence.

    Parameters
    ----------
    values : DataArray
        Such as a firm yield, from the flows of a `pnqt.scenario` with two lists.
    quantile : float
        Of the realizations, if there are any. For a cautious yield, give 0.05.
    mark : float, optional
        A value to draw as a heavy line, such as the demand that must be met.
    ax : Axes or array of Axes, optional
        One for each label of any further dimension. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware()[2].pnqt.fit_generator()
    >>> flows = model.pnqt.scenario(mean=[0.8, 1], persistence=[1, 2]).pnqt.simulate(20, seed=1)
    >>> xn.plot.stress_test(xn.reservoir.firm_yield(flows, 40)).get_xlabel()
    'change of the mean flow (%)'
    """
    values = array_along(values, "a scenario of two lists", "mean", "persistence")
    quantile = checks.number("quantile", quantile, 0, 1)
    mark = None if mark is None else checks.number("mark", mark, -np.inf)
    if min(values.sizes["mean"], values.sizes["persistence"]) < 2:
        raise ValueError("a surface needs two values or more of both mean and persistence")
    label = str(values.attrs.get("long_name", values.name or "value"))
    if "realization" in values.dims:
        label += ", median" if quantile == 0.5 else f", {100 * quantile:g} % quantile"
        # Without interpolation, which would turn infinite storages into NaN.
        found = values.compute().quantile(
            quantile, "realization", method="inverted_cdf", skipna=False
        )
        values = found.drop_vars("quantile").assign_attrs(values.attrs)
    data = values.sortby(["mean", "persistence"]).to_dataset(name="surface")
    draw = partial(_draw_surface, label=with_units(label, values), mark=mark)
    return panels(draw, data, ["mean", "persistence"], ax)


def _draw_surface(ax: Axes, one: xr.Dataset, label: str, mark: float | None) -> None:
    x, y = 100 * (one["mean"].values - 1), one["persistence"].values
    values = np.ma.masked_invalid(one["surface"].transpose("persistence", "mean").values)
    if values.count():
        filled = ax.contourf(x, y, values, levels=10, cmap="viridis_r")
        ax.figure.colorbar(filled, ax=ax).set_label(label, parse_math=False)
    if mark is not None and values.count() and values.min() < mark < values.max():
        ax.contour(x, y, values, [mark], colors="orangered", linewidths=2.5)
        ax.plot([], [], color="orangered", linewidth=2.5, label=f"{mark:g}")
    ax.plot(*np.meshgrid(x, y), ".", color="black", markersize=3, clip_on=False)
    if np.isinf(values.data).any():
        ax.set_facecolor("0.85")
        ax.plot([], [], "s", color="0.85", label="no storage is enough")
    finish(ax, "change of the mean flow (%)", "factor on persistence")
    ax.grid(visible=False)
