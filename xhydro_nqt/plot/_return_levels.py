"""Design floods and low flows against their return period."""

from __future__ import annotations

import itertools
import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..core import checks
from ..fdc._frequency.levels import are_floods
from ..fdc._frequency.whole_curve import whole_curve
from ..numerics.arrays import Floats
from ..numerics.return_periods import period_of_variate, variate_of_period
from ._panels import Drawn, panels, variables
from ._style import BAND, GREY, OBSERVED, RESULT, finish, line_styles, log_flows, with_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MADE_BY = "fdc.high_flow, low_flow or bulletin17c"
_TICKS = np.array([1.1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000])
_SHORTEST, _POINTS = 1.02, 24
_CURVE = "design flows"  # the `gid` of a curve, by which a later one finds it


def return_levels(levels: xr.Dataset, *, log: bool = False, ax: Drawn | None = None) -> Drawn:
    """Draw the whole curve of design flows with its interval, and the years, on Gumbel paper.

    The ``j``-th most extreme of ``n`` years stands at the return period ``(n + 1) / j``. A historic
    flood is ranked among all years in which it would have been recorded. Several durations share
    a panel, and a second result that is drawn on the same axes is dashed.

    Parameters
    ----------
    levels : Dataset
        The result of `fdc.high_flow`, `fdc.low_flow` or `fdc.bulletin17c`.
    log : bool
        Make the flow axis logarithmic.
    ax : Axes or array of Axes, optional
        One for each station, or for each station and duration. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> floods = xn.datasets.arkansas().fdc.bulletin17c(100)
    >>> xn.plot.return_levels(floods, log=True).get_xlabel()
    'return period (years)'
    """
    needed = variables(levels, _MADE_BY, "flow", "low", "high", "observed")
    data = levels[[*needed, *(name for name in levels if name not in (*needed, "donor"))]]
    if "return_period" not in data.dims:
        data = _with_periods(data)
    core = ["return_period", "year"]
    if ax is None or np.array(ax, object).size != math.prod(
        n for d, n in data.sizes.items() if d not in core
    ):
        core.append("days")
    draw = partial(_draw, log=checks.boolean("log", log))
    return panels(draw, data.sortby("return_period"), core, ax)


def _with_periods(data: xr.Dataset) -> xr.Dataset:
    """A result of one return period, laid out like that of a list."""
    flows = data[["flow", "low", "high"]].expand_dims("return_period")
    return flows.assign(data.drop_vars(["return_period", *flows]))


def _draw(ax: Axes, one: xr.Dataset, log: bool) -> None:
    each = [one.isel(days=i) for i in range(one.sizes["days"])] if "days" in one.dims else [one]
    each = [own for own in each if own["flow"].notnull().any()]
    floods, earlier = are_floods(one), sum(line.get_gid() == _CURVE for line in ax.lines)
    rarest = max(np.nanmax(_plotting_periods(own, floods)) for own in each)
    longest = max(float(one["return_period"].max()), rarest, ax.get_xlim()[1] / 1.2 * bool(earlier))
    first, last = variate_of_period(np.array([_SHORTEST, longest]))
    variates = np.linspace(first, last, _POINTS)
    periods = np.union1d(period_of_variate(variates), one["return_period"])
    ax.set_xscale("function", functions=(variate_of_period, period_of_variate))
    styles = itertools.chain([RESULT], itertools.islice(line_styles(), 1, None))
    drawn = []
    for own, style in zip(each, itertools.islice(styles, earlier, None), strict=False):
        flow, low, high = whole_curve(own, periods)
        name = f"{int(own['days'])}-day" if len(each) > 1 else _method(own)
        ax.plot(periods, flow, label=name, gid=_CURVE, **style)
        if len(each) > 1:
            ax.fill_between(periods, low, high, alpha=0.5, **BAND)
        elif earlier:
            thin: dict[str, Any] = style | {"linewidth": 0.6}
            ax.plot(periods, np.column_stack([low, high]), **thin)
        else:
            band = f"{100 * one.attrs['band']:g} % interval" if "band" in one.attrs else "interval"
            ax.fill_between(periods, low, high, label=band, **BAND)
        if not earlier:
            _draw_years(ax, own, floods, is_alone=len(each) == 1)
        drawn += [flow, own["observed"].values, high if floods else low]

    ticks = _TICKS[1.2 * longest >= _TICKS]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_xlim(1.005, 1.2 * longest)
    if log:
        log_flows(ax, *drawn)
    elif ax.get_yscale() != "log":
        # The wettest years' low flows matter least, and their interval would squash the rest.
        top = (
            np.nanmax(np.concatenate(drawn)) * 1.05
            if floods
            else 1.3 * one["observed"].max().item()
        )
        ax.set_ylim(0, max(top, ax.get_ylim()[1] * bool(earlier)) or None)
    corner = "lower right" if floods else "upper right"
    finish(ax, "return period (years)", with_units(_quantity(one, floods), one["flow"]), loc=corner)


def _method(one: xr.Dataset) -> str:
    if one.attrs.get("distribution") == "bulletin17c":
        return "Bulletin 17C"
    has_donors = "donor_lcv" in one and one["donor_lcv"].notnull().any()
    return "estimate with donors" if has_donors else "estimate"


def _quantity(one: xr.Dataset, floods: bool) -> str:
    if "peak" in one["flow"].attrs.get("long_name", ""):
        return "peak flow"
    extreme = "greatest" if floods else "least"
    if "days" not in one.coords:
        return f"{extreme} flow of the year"
    if one["days"].size > 1:
        return f"{extreme} mean flow"
    days = one["days"].item()
    return f"{extreme} {f'{days}-day' if days > 1 else 'daily'} flow"


def _draw_years(ax: Axes, one: xr.Dataset, floods: bool, is_alone: bool) -> None:
    flows, periods = one["observed"].values, _plotting_periods(one, floods)
    known = ~np.isnan(flows)
    is_historic = known & (one["is_historic"].values if "is_historic" in one else False)
    is_outlier = flows < float(one.get("low_outlier_threshold", -np.inf))
    kinds: list[tuple[Any, str, dict[str, Any]]] = [
        (known & ~is_historic & ~is_outlier, f"{(known & ~is_historic).sum()} years", {}),
        (
            is_historic,
            "historic flood",
            {"marker": "^", "markerfacecolor": "black", "markersize": 5},
        ),
        (is_outlier, "low outlier", {"marker": "x", "color": GREY}),
    ]
    for shown, label, style in kinds:
        if shown.any():
            small = {} if is_alone else {"markersize": 2.5, "markeredgewidth": 0.5}
            order = np.flatnonzero(shown)[np.argsort(-periods[shown])]
            marks: dict[str, Any] = OBSERVED | style | small
            ax.plot(periods[order], flows[order], label=label * is_alone, **marks)
    if "observed_upper" in one:
        upper = one["observed_upper"].values
        ranged = np.isfinite(upper) & (upper > flows)
        ax.plot([periods[ranged]] * 2, [flows[ranged], upper[ranged]], "black", linewidth=1)


def _plotting_periods(one: xr.Dataset, floods: bool) -> Floats:
    """Each year's return period, from the years that could have shown so extreme a flow."""
    flows = one["observed"].values * (1 if floods else -1)
    thresholds = one["observed_threshold"].values if "observed_threshold" in one else np.nan * flows
    periods, unbeaten = np.full(len(flows), np.nan), 1.0
    left = ~np.isnan(flows) | ~np.isnan(thresholds)
    for year in np.argsort(-flows)[: np.isfinite(flows).sum()]:
        rivals = max((left & ~(thresholds > flows[year])).sum(), 1)
        unbeaten *= rivals / (rivals + 1)
        periods[year], left[year] = 1 / (1 - unbeaten), False
    return periods
