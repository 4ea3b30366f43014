"""Design floods and low flows against their return period."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..numerics.return_periods import period_of_variate, plotting_periods, variate_of_period
from ._panels import Drawn, array_along, panels, variables
from ._style import BAND, OBSERVED, RESULT, finish, with_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MADE_BY = "fdc.high_flow or fdc.low_flow"
_TICKS = np.array([1.1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000])


def return_levels(levels: xr.Dataset, *, ax: Drawn | None = None) -> Drawn:
    """Draw design flows with their interval, and the observed years, on Gumbel paper.

    The ``j``-th most extreme of ``n`` years stands at the return period ``(n + 1) / j``.

    Parameters
    ----------
    levels : Dataset
        The result of `fdc.high_flow` or `fdc.low_flow`, for a list of return periods.
    ax : Axes or array of Axes, optional
        One for each station and number of days. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> floods = xn.datasets.delaware()[2].fdc.high_flow([1.1, 2, 5, 10, 20, 50, 100, 200])
    >>> xn.plot.return_levels(floods).get_xlabel()
    'return period (years)'
    """
    data = variables(levels, _MADE_BY, "flow", "low", "high", "observed")
    array_along(data["flow"], f"{_MADE_BY} for a list of return periods,", "return_period")
    draw = partial(_draw, band=levels.attrs.get("band"))
    return panels(draw, data.sortby("return_period"), ["return_period", "year"], ax)


def _draw(ax: Axes, one: xr.Dataset, band: float | None) -> None:
    floods = not one["observed"].attrs.get("long_name", "").startswith("least")
    periods, years = one["return_period"], np.sort(one["observed"].dropna("year").values)
    ax.set_xscale("function", functions=(variate_of_period, period_of_variate))
    label = f"{100 * band:g} % interval" if band else "interval"
    ax.fill_between(periods, one["low"], one["high"], label=label, **BAND)
    ax.plot(periods, one["flow"], label="estimate", **RESULT)
    rarest_first = years[::-1] if floods else years
    ax.plot(plotting_periods(len(years)), rarest_first, label=f"{len(years)} years", **OBSERVED)
    longest = 1.2 * max(float(periods.max()), len(years) + 1)
    ticks = _TICKS[longest >= _TICKS]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_xlim(1.005, longest)
    # The wettest years' low flows matter least, and their interval would squash the rest.
    ax.set_ylim(0, None if floods or not years[-1] else min(1.3 * years[-1], ax.get_ylim()[1]))
    days = int(one["days"]) if "days" in one.coords else 1
    what = f"{'greatest' if floods else 'least'} {f'{days}-day' if days > 1 else 'daily'} flow"
    corner = "upper left" if floods else "upper right"
    finish(ax, "return period (years)", with_units(what, one["flow"]), loc=corner)
