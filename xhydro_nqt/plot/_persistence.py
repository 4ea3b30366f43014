"""Figures of dependence in time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..core.labels import align_to
from ._inputs import array_along, on_own_axis, variables
from ._panels import Drawn, panels
from ._style import GREY, GUIDE, OBSERVED, RESULT, finish, with_units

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
