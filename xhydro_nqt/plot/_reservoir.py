"""The storage-yield curve."""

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
