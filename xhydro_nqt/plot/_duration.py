"""Flow duration curves, of one station and of a region's stations together."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from .. import fdc
from ..core import checks
from ..core.labels import label_name, labels_of
from ..core.units import require_units, units_of
from ._panels import Drawn, array_along, make_axes, on_own_axis, panels, variables
from ._style import (
    BAND,
    EXCEEDANCE,
    GREY,
    GUIDE,
    INK,
    OBSERVED,
    RESULT,
    SMALL_POINTS,
    add_headroom,
    add_legend,
    finish,
    line_styles,
    log_flows,
    with_units,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curves: TypeAlias = xr.DataArray | Mapping[Any, xr.DataArray]

_MEMBERS = ("realization", "year")
_NAMED = "named curve"  # the dimension that a dict becomes
_MOST_CURVES = 12
_COLOURS = [INK, "#c4560c", "#20794d", "#8c3a8a", "black"]
_TAIL_TICKS = np.array([1e-5, 1e-4, 0.001, 0.01, 0.05, 0.2])
_RAREST = 1e-12


def duration_curve(
    curve: Curves,
    observed: Curves | None = None,
    *,
    band: float = 0.8,
    axis: Literal["linear", "normal"] = "linear",
    hue: Hashable | None = None,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw a flow duration curve on a logarithmic scale (Rianna et al., 2011, Figs. 8 and 12).

    Parameters
    ----------
    curve : DataArray or dict of them
        The result of `fdc.curve`, `fdc.annual_curve`, `fdc.empirical` or `fdc.annual`. Its
        ``realization`` or ``year`` becomes a median and a band, and ``probability`` a line each.
        A dict of up to 12, such as one for each season, is overlaid under its names.
    observed : DataArray or dict of them, optional
        The result of `fdc.empirical`, drawn as points. A dict has the same names as `curve`.
    band : float
        The share of the realizations or years inside the band.
    axis : {"linear", "normal"}
        The scale of the exceedance. That of normal probability spreads out both ends, and makes the
        curve of lognormal flows straight. It cannot show an exceedance of 0 or 1.
    hue : hashable, optional
        A dimension whose curves are overlaid and not given a panel each, such as ``"station"``.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> xn.plot.duration_curve(q.fdc.fit().fdc.curve(), q.fdc.empirical()).get_yscale()
    'log'
    >>> seasons = {"spring": q.fdc.empirical(season=(3, 5)), "whole year": q.fdc.empirical()}
    >>> len(xn.plot.duration_curve(seasons, axis="normal").lines)
    2
    """
    band = checks.number("band", band, 0, 1)
    checks.one_of("axis", axis, ("linear", "normal"))
    if _is_named(observed) and not (_is_named(curve) and set(observed) == set(curve)):  # type: ignore[arg-type]
        raise ValueError("observed is a dict, so curve must be one with the same names")
    if _is_named(curve):
        if hue is not None:
            raise ValueError("a dict of curves is overlaid already; leave out hue")
        hue = _NAMED
    flow = _as_array(curve, "fdc.curve", axis)
    if hue is not None:
        checks.one_of("hue", hue, [str(dim) for dim in flow.dims if dim != "exceedance"])
        checks.length("curve" if hue == _NAMED else "hue", flow[hue], _MOST_CURVES)
    data = flow.to_dataset(name="flow")
    if observed is not None:
        points = _as_array(observed, "fdc.empirical", axis)
        data = data.assign(on_own_axis(points, flow, "observed", "exceedance"))
    members = [dim for dim in _MEMBERS if dim in flow.dims and dim != hue]
    lines: list[Hashable] = [hue] if hue is not None else [] if members else ["probability"]
    draw = partial(_draw, members=members, hue=hue, band=band, axis=axis)
    return panels(draw, data, ["exceedance", "observed_x", *members, *lines], ax)


def _is_named(curves: Curves | None) -> bool:
    return isinstance(curves, Mapping) and not isinstance(curves, xr.Dataset)


def _as_array(curves: Any, made_by: str, axis: str) -> xr.DataArray:
    """Curves in the order of their exceedances, at those that the axis can show."""
    if _is_named(curves):
        curves = _joined({str(name): _as_array(c, made_by, axis) for name, c in curves.items()})
    curves = array_along(curves, made_by, "exceedance").sortby("exceedance")
    shown = (curves["exceedance"].values > 0) & (curves["exceedance"].values < 1)
    if axis == "normal" and not shown.any():
        raise ValueError("axis='normal' needs exceedances between 0 and 1; use axis='linear'")
    return curves.isel(exceedance=shown) if axis == "normal" else curves


def _joined(curves: dict[str, xr.DataArray]) -> xr.DataArray:
    if not curves:
        raise ValueError("expected some curves in the dict, such as {'summer': ..., 'winter': ...}")
    arrays = list(curves.values())
    units = next(filter(None, map(units_of, arrays)), None)
    for name, array in curves.items():
        require_units(units_of(array), units, f"the curve {name!r}", "the rest of the figure is")
    # Each may be another station's, and then the title must name none.
    scalars = [{n: c.values[()] for n, c in a.coords.items() if not c.ndim} for a in arrays]
    shared = {n: v for n, v in scalars[0].items() if all(own.get(n) == v for own in scalars)}
    arrays = [array.drop_vars(list(own)) for array, own in zip(arrays, scalars, strict=True)]
    joined = xr.concat(arrays, _NAMED, coords="minimal", compat="override", join="outer")
    return joined.assign_coords({_NAMED: list(curves), **shared}).assign_attrs(units=units)


def spread_of(curves: xr.DataArray, band: float) -> xr.DataArray:
    """The low end, median and high end of curves along all their other dimensions."""
    curves = curves.sortby("exceedance").dropna("exceedance", how="all")
    members = [dim for dim in curves.dims if dim != "exceedance"]
    return curves.quantile([0.5 - band / 2, 0.5, 0.5 + band / 2], members)


def median_and_band(ax: Axes, curves: xr.DataArray, band: float, what: str) -> xr.DataArray:
    """Draw the spread of curves, and return it."""
    spread = spread_of(curves, band)
    x = spread["exceedance"]
    ax.fill_between(x, spread[0], spread[2], **BAND, label=f"{100 * band:g} % of the {what}")
    ax.plot(x, spread[1], **RESULT, label="their median", zorder=2.5)
    return spread


def _draw(
    ax: Axes, one: xr.Dataset, members: list[str], hue: Hashable | None, band: float, axis: str
) -> None:
    flow = one["flow"]
    what = f"{max(members, key=flow.sizes.__getitem__)}s" if members else ""
    shown = [flow]
    names: list[tuple[Any, str]] = []
    if hue is not None:
        names, shown = _overlay(ax, one, hue, band if members else None)
    elif members:
        shown = [median_and_band(ax, flow, band, what)]
    elif "probability" in flow.dims:
        for line, style in zip(flow.transpose("probability", ...), line_styles(), strict=False):
            label = f"year at probability {float(line['probability']):g}"
            ax.plot(line["exceedance"], line, **style, label=label)
    else:
        ax.plot(flow["exceedance"], flow, **RESULT, label="modelled" if "observed" in one else "")
    if "observed" in one and hue not in one["observed"].dims:
        ax.plot(one["observed_x"], one["observed"], **SMALL_POINTS, label="observed")
    log_flows(ax, *shown, one.get("observed", []))
    if axis == "normal":
        _probability_paper(ax, np.r_[one["exceedance"], one.get("observed_x", [])])
    else:
        ax.set_xlim(0, 1)
    finish(ax, EXCEEDANCE, with_units("flow", flow), loc="upper right")
    if names:
        handles, labels = ax.get_legend_handles_labels()
        notes = [f"median and {100 * band:g} % of the {what}"] if members else []
        if "observed" in one and hue in one["observed"].dims:
            notes.append("points are observed")
        add_legend(
            ax,
            [line for line, _ in names] + handles,
            [name for _, name in names] + labels,
            title="\n".join(notes) or None,
            loc="upper right",
            ncols=1 + len(names) // 7,
        )


def _overlay(
    ax: Axes, one: xr.Dataset, hue: Hashable, band: float | None
) -> tuple[list[tuple[Any, str]], list[xr.DataArray]]:
    """Draw a curve for each label. Return each line with its name, and the flows drawn."""
    names, shown = [], []
    styles = zip(line_styles(), itertools.cycle(_COLOURS))
    labels = labels_of(one, label_name(one, hue))
    for i, (name, (style, colour)) in enumerate(zip(labels, styles, strict=False)):
        own = one.isel({hue: i})
        flow = own["flow"].dropna("exceedance", how="all")
        if band is not None and flow.size:
            shown.append(spread := spread_of(flow, band))
            low, flow, high = spread
            ax.fill_between(flow["exceedance"], low, high, color=colour, alpha=0.15, linewidth=0)
        shown.append(flow)
        style["color"] = colour
        (line,) = ax.plot(flow["exceedance"], np.ravel(flow), **style)
        names.append((line, name if flow.size else f"{name} (no result)"))
        if "observed" in one and hue in one["observed"].dims:
            ax.plot(own["observed_x"], own["observed"], **SMALL_POINTS, markeredgecolor=colour)
    return names, shown


def _probability_paper(ax: Axes, exceedances: Any) -> None:
    ax.set_xscale("function", functions=(lambda p: ndtri(np.clip(p, _RAREST, 1 - _RAREST)), ndtr))
    low, high = ndtr(ndtri([exceedances.min(), exceedances.max()]) + np.array([-0.1, 0.1]))
    tail = _TAIL_TICKS if min(low, 1 - high) > 5e-4 else _TAIL_TICKS[[1, 3, 5]]
    ticks = np.r_[tail, 0.5, 1 - tail[::-1]]
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    ax.set_xticks(ticks, [np.format_float_positional(tick, 5) for tick in ticks])
    ax.set_xlim(low, high)


if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 40
_FAMILIES = {
    "glo": "generalized logistic",
    "gev": "GEV",
    "gno": "generalized normal",
    "pe3": "Pearson III",
    "weibull": "Weibull",
    "gpa": "generalized Pareto",
}


def ratio_diagram(moments: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw all stations on the L-moment ratio diagram, with the curve of each family.

    Parameters
    ----------
    moments : Dataset
        The result of `fdc.lmoments`, or of `fdc.fit` for the scaled daily flows.
    ax : Axes, optional
        By default a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.plot.ratio_diagram(xn.datasets.delaware().fdc.annual(0).fdc.lmoments()).get_xlabel()
    'L-skewness'
    """
    data = variables(moments, "fdc.lmoments", "lskew", "lkurt").compute()
    skew, kurt = (array.values.ravel() for array in xr.broadcast(data["lskew"], data["lkurt"]))
    known = np.isfinite(skew + kurt)
    skew, kurt = skew[known], kurt[known]
    (own,) = make_axes(ax)
    low, high = np.clip([skew.min(initial=0.05) - 0.1, skew.max(initial=0.3) + 0.1], -0.95, 0.95)
    curves = fdc.ratio_diagram(np.linspace(low, high, 120))
    for (name, label), style in zip(_FAMILIES.items(), line_styles(1.1), strict=False):
        curve = curves.sel(distribution=name)
        own.plot(curve["lskew"], curve, **style, label=label)
    gumbel = np.log(9 / 8) / np.log(2)
    for name, x, marker, label in [("gno", 0.0, "s", "normal"), ("gev", gumbel, "D", "Gumbel")]:
        y = fdc.ratio_diagram(x).sel(distribution=name)
        own.plot(x, y, marker, color="black", markersize=5, label=label)
    points = OBSERVED if len(skew) <= _MOST_LINES else SMALL_POINTS
    own.plot(skew, kurt, **points, label="stations")
    if len(skew) > 1:
        own.plot(skew.mean(), kurt.mean(), "k*", markersize=13, mec="white", label="their mean")
    own.margins(x=0)
    add_headroom(own, 0.3)
    finish(own, "L-skewness", "L-kurtosis", ncols=2, loc="upper left")
    return own


def regional_errors(scores: xr.Dataset, *, band: float = 0.8, ax: Axes | None = None) -> Axes:
    """Draw the relative error of all stations' curves against exceedance.

    The axis is that of ``log(modelled / observed)``, so half and double lie equally far from 0.

    Parameters
    ----------
    scores : Dataset
        The result of `fdc.cross_validate` or `fdc.score`.
    band : float
        The share of the stations inside the band. Up to 40 are also drawn one by one.
    ax : Axes, optional
        By default a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q, basins = xn.datasets.synthetic_region()
    >>> xn.plot.regional_errors(q.fdc.cross_validate(basins, area="area")).get_ylabel()
    'relative error of the flow'
    """
    from_scores = variables(scores, "fdc.cross_validate", "relative_error")["relative_error"]
    errors = array_along(from_scores, "fdc.cross_validate", "exceedance").compute()
    band = checks.number("band", band, 0, 1)
    if errors.isnull().all():
        raise ValueError("no station has an error to draw; see the result's status")
    rows = 1 + errors.transpose(..., "exceedance").values.reshape(-1, errors.sizes["exceedance"])
    ratios = xr.DataArray(rows, {"exceedance": errors["exceedance"]}, ("row", "exceedance"))
    (own,) = make_axes(ax)
    spread = median_and_band(own, ratios, band, "stations").values
    if len(rows) <= _MOST_LINES:
        own.plot(ratios["exceedance"], rows.T, color=GREY, linewidth=0.4)
    own.axhline(1, **GUIDE)
    reach = np.exp(1.3 * np.clip(abs(np.log(spread.clip(1e-3))).max(), 0.05, 3))
    ticks = np.array([0.1, 0.2, 0.5, 1, 2, 5, 10] if reach > 3 else [0.5, 0.75, 1, 1.25, 1.5, 2])
    ticks = ticks if reach > 1.4 else np.round(np.arange(0.7, 1.4, 0.05), 2)
    own.set_yscale("log")
    own.set_yticks(ticks, [f"{100 * (tick - 1):+.0f} %" if tick != 1 else "0" for tick in ticks])
    own.set(xlim=(0, 1), ylim=(1 / reach, reach))
    own.minorticks_off()
    finish(own, EXCEEDANCE, "relative error of the flow", loc="upper left")
    return own
