"""The flow through the year."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.display import MONTHS
from ..core.time import calendars
from ..numerics.arrays import Floats
from ._panels import Drawn, array_along, on_own_axis, panels, variables
from ._style import BAND, OBSERVED, RESULT, add_headroom, finish, log_flows, with_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MADE_BY = "seasonality.regime"
_MOST_POINTS = 60


def regime(
    result: xr.Dataset,
    observed: xr.Dataset | None = None,
    *,
    year_start: int = 1,
    band: float = 0.9,
    log: bool = False,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw the mean flow through the year, and one standard deviation on either side of it.

    The shading stops at no flow. Twelve periods are named as months, and 360 or 365 as days.

    Parameters
    ----------
    result : Dataset
        The result of `seasonality.regime`. If it runs along ``realization``, the line is the median
        of the records' means, and the shading their spread.
    observed : Dataset, optional
        The same for a record to compare with, whose mean is drawn in black.
    year_start : int
        The month at the left, such as 10 for a water year.
    band : float
        The central share of the realizations to shade.
    log : bool
        Whether the flow axis is logarithmic.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> xn.plot.regime(q.seasonality.regime(), year_start=10).get_xticklabels()[0].get_text()
    'Oct'
    """
    data = variables(result, _MADE_BY, "seasonal_mean", "seasonal_std")
    mean = array_along(data["seasonal_mean"], _MADE_BY, "period")
    year_start = checks.integer("year_start", year_start, 1, 12)
    band, log = checks.number("band", band, 0, 1), checks.boolean("log", log)
    periods = [mean["period"].values]
    if observed is not None:
        other = variables(observed, _MADE_BY, "seasonal_mean")["seasonal_mean"]
        if "realization" in array_along(other, _MADE_BY, "period").dims:
            raise ValueError("observed runs along 'realization'; give the synthetic regime first")
        data = data.assign(on_own_axis(other, mean, "observed", "period"))
        periods.append(other["period"].values)
    dated = all(map(_has_dates, periods))
    if not dated and not np.array_equal(periods[0], periods[-1]):
        raise ValueError("the two regimes differ in their periods; give both the same periods=")
    if not dated and year_start != 1:
        raise ValueError("year_start needs a regime of all days or months; use periods='month'")
    draw = partial(_draw, start=year_start if dated else None, band=band, log=log)
    return panels(draw, data, ["period", "realization", "observed_x"], ax)


def _has_dates(periods: Floats) -> bool:
    count = len(periods)
    return count in (12, 360, 365) and np.array_equal(periods, np.arange(1, count + 1))


def _placed(periods: Floats, values: Floats, start: int | None) -> tuple[Floats, Floats]:
    """Months since the axis starts, and the values in that order; a period more at either end."""
    if start is None:
        return np.sort(periods), values[..., np.argsort(periods)]
    months = periods - 0.5
    if len(periods) > 12:
        months = np.interp(months, calendars.month_edges(len(periods)), np.arange(13))
    x = (months - (start - 1)) % 12
    order = np.argsort(x)
    order = np.r_[order[-1], order, order[0]]
    return x[order] + np.r_[-12, np.zeros(len(x)), 12], values[..., order]


def _draw(ax: Axes, one: xr.Dataset, start: int | None, band: float, log: bool) -> None:
    mean = one["seasonal_mean"]
    if "realization" in mean.dims:
        means = mean.dropna("realization", how="all").transpose("realization", "period").values
        curves = np.quantile(means, [(1 - band) / 2, 0.5, (1 + band) / 2], axis=0)
        labels = f"{100 * band:g} % of {len(means):,} records", "median of their means"
    else:
        curves = mean.values + np.outer([-1, 0, 1], one["seasonal_std"])
        curves[1] = mean.values  # also where one value gives no deviation
        labels = "± one standard deviation", "mean"
    is_flow = not (mean < 0).any()
    x, (low, middle, high) = _placed(one["period"].values, curves, start)
    ax.fill_between(x, low.clip(0) if is_flow else low, high, **BAND, label=labels[0])
    few = len(x) <= _MOST_POINTS
    points: dict[str, Any] = (
        {"marker": "o", "markersize": 4} if few and "observed" not in one else {}
    )
    ax.plot(x, middle, **RESULT | points, label=labels[1])
    shown = [middle, high]
    if "observed" in one:
        x, flows = _placed(one["observed_x"].values, one["observed"].values, start)
        style = OBSERVED if len(x) <= _MOST_POINTS else {"color": "black", "linewidth": 0.7}
        ax.plot(x, flows, **style, label="observed mean")
        shown.append(flows)
    if log:
        log_flows(ax, *shown, np.nanmin(middle) / 2)
    elif is_flow:
        ax.set_ylim(bottom=0)
    add_headroom(ax, 0.15)
    if start is None:
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    else:
        ax.set_xticks(np.arange(12) + 0.5, np.roll(MONTHS, 1 - start), fontsize="small")
        ax.set_xlim(0, 12)
    label = "period of the year" if start is None else "month"
    finish(ax, label, with_units("flow", mean), ncols=2, loc="upper right")
