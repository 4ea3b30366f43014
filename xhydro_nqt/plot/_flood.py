"""Figures of the flood frequency distribution that an earlier month updates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr
from scipy.special import ndtr

from .. import seasonality
from ..core import checks
from ..core.arguments import Values, as_values
from ..core.display import MONTHS
from ..core.labels import align_to
from ..numerics.return_periods import period_of_variate, plotting_periods, variate_of_period
from ._panels import Drawn, beside, panels, variables
from ._style import GREY, GUIDE, OBSERVED, RESULT, add_headroom, finish, line_styles, with_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TICKS = np.array([1.1, 2, 5, 10, 20, 50, 100, 200, 500])
SCENARIOS = ("antecedent", "antecedent_quantile")
_SEASON = ("season_start", "season_end", "season_share")
_MOST_CURVES = 100
_LEAST_VARIATE = -1.5  # where curves start: a return period of 1.01
_SCORE_95 = 1.645  # nine in ten normal scores lie within it


def flood_frequency(
    model: xr.Dataset,
    *,
    antecedent: Values | None = None,
    antecedent_quantile: Values | None = None,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw the usual and the updated floods on Gumbel paper (Aguilar, Montanari and Polo, Fig. 7).

    The ``j``-th greatest of ``n`` observed floods stands at the return period ``(n + 1) / j``. The
    axis names the season and its share of the annual maxima, and the legend marks an update that
    has no skill by `seasonality.flood_skill`.

    Parameters
    ----------
    model : Dataset
        The result of `seasonality.fit_flood`.
    antecedent, antecedent_quantile : float, list or DataArray, optional
        As in `seasonality.flood_quantile`. By default the quantiles 0.05 and 0.95. At most 100.
    ax : Axes or array of Axes, optional
        One for each station, lead and target. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware()[2].seasonality.fit_flood((10, 11))
    >>> xn.plot.flood_frequency(model, antecedent_quantile=0.95).get_xlabel()[:31]
    'return period (Oct-Nov seasons)'
    """
    given = scenarios(antecedent, antecedent_quantile)
    periods = period_of_variate(np.linspace(_LEAST_VARIATE, variate_of_period(_TICKS)[-1], 80))
    updated = seasonality.flood_quantile(model, periods, **given)
    usual = seasonality.flood_quantile(model, periods)
    data = with_season_and_skill(updated.to_dataset(name="updated"), model)
    data["usual"] = beside(usual, updated, "the model", ["return_period"])
    data["flood"] = beside(model["flood"], updated, "the model", ["year"])
    return panels(_draw_frequency, data, ["return_period", "year", *SCENARIOS], ax)


def scenarios(antecedent: Values | None, quantile: Values | None) -> dict[str, Values | None]:
    """The antecedent months to draw, as arguments of an update."""
    if antecedent is None and quantile is None:
        quantile = [0.95, 0.05]
    arguments = dict(zip(SCENARIOS, (antecedent, quantile), strict=True))
    for name, given in arguments.items():
        # A labelled array may also run along stations, which `panels` limits.
        curves = given.coords.get(name) if isinstance(given, xr.DataArray) else given
        checks.length(name, curves, _MOST_CURVES)
    return arguments


def with_season_and_skill(data: xr.Dataset, model: xr.Dataset) -> xr.Dataset:
    """Add what labels need to a Dataset that holds one update."""
    (updated,) = data.data_vars.values()
    # The lead that the update used, if it picked one for each station.
    lead = updated["lead"] if "lead" in updated.coords and "lead" not in updated.dims else None
    marks = {name: model[name] for name in _SEASON if name in model}
    marks["skillful"] = seasonality.flood_skill(model, lead=lead)["skillful"]
    for name, values in marks.items():
        data[name] = beside(values.drop_attrs(), updated, "the model", [])
    return data


def updated_curves(one: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Each antecedent month's label, and its part of a panel's data."""
    name = next((name for name in SCENARIOS if name in one.coords), None)
    several = name in one.dims
    for own in [one.isel({name: i}) for i in range(one.sizes[name])] if several else [one]:
        label = "updated"
        if name is not None:
            label = f"after a month {'of' if name == 'antecedent' else 'at quantile'}"
            label += f" {float(own[name]):.4g}"
        yield label if one["skillful"] == 1 else f"{label} (no skill)", own


def _draw_frequency(ax: Axes, one: xr.Dataset) -> None:
    ax.set_xscale("function", functions=(variate_of_period, period_of_variate))
    floods = np.sort(one["flood"].dropna("year").values)[::-1]
    ax.plot(plotting_periods(len(floods)), floods, **OBSERVED, label="observed")
    styles = line_styles()
    ax.plot(one["return_period"], one["usual"], **next(styles), label="usual")
    for label, own in updated_curves(one):
        ax.plot(own["return_period"], own["updated"], **next(styles), label=label)
    ax.set_xticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    ax.set_xlim(1.005, 1.2 * max(_TICKS[-1], len(floods)))
    label = one["flood"].attrs.get("long_name", "flow")
    finish(ax, _period_label(one), with_units(label, one["usual"]), loc="upper left")


def season_name(one: xr.Dataset) -> str:
    """The season, as in "Oct-Nov"."""
    return "-".join(dict.fromkeys(MONTHS[int(one[name].max()) - 1] for name in _SEASON[:2]))


def _period_label(one: xr.Dataset) -> str:
    label = f"return period ({season_name(one)} seasons)"
    share = float(one.get("season_share", np.nan))  # format 1 has none
    if np.isnan(share):
        return label
    label += f"\nthe season holds {100 * share:.0f} % of annual maxima"
    return label if share == 1 else f"{label}; see fdc.high_flow"


def flood_residuals(model: xr.Dataset, *, ax: Drawn | None = None) -> Drawn:
    """Draw the residuals of the meta-Gaussian model (Aguilar, Montanari and Polo, Fig. 4).

    They should show no trend or fan, and nine in ten should lie within ``1.645 sqrt(1 - rho^2)``.

    Parameters
    ----------
    model : Dataset
        The result of `seasonality.fit_flood`.
    ax : Axes or array of Axes, optional
        One for each station, lead and target. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.plot.flood_residuals(xn.datasets.delaware().seasonality.fit_flood((10, 11))).shape
    (4,)
    """
    data = variables(
        model, "seasonality.fit_flood", "residual", "expected_score", "rho", *_SEASON[:2]
    )
    return panels(_draw_residuals, data, ["year"], ax)


def _draw_residuals(ax: Axes, one: xr.Dataset) -> None:
    rho = float(one["rho"])
    reach = _SCORE_95 * np.sqrt(1 - rho**2)
    label = f"{season_name(one)} seasons (rho = {rho:.2f})"
    ax.plot(one["expected_score"], one["residual"], **OBSERVED, label=label)
    ax.axhline(0, **RESULT)
    ax.axhline(reach, **GUIDE, label="90 % interval")
    ax.axhline(-reach, **GUIDE)
    ax.margins(y=0.2)
    finish(ax, "expected normal score of the flood", "residual normal score", ncols=2)


if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCORES = np.linspace(-4.5, 4.5, 181)
# Return periods of the least flood, of the greatest in view, and of the greatest of all.
_REACH = [1 + 1e-5, 100, 1e5]
_STEPS_IN_VIEW, _STEPS_BEYOND = 160, 60
_LEAST_NOTED = 0.005


def flood_density(
    model: xr.Dataset,
    *,
    antecedent: Values | None = None,
    antecedent_quantile: Values | None = None,
    axis: Literal["flow", "score"] = "flow",
    mark: float | xr.DataArray | None = None,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw the usual and updated densities of the flood (Aguilar, Montanari and Polo, Figs. 5, 6).

    The area to the right of a flow is its `seasonality.flood_exceedance`. The view ends at the
    greatest 100-season flood, and the curves run on. A chance of no flow has no width, so the
    legend states it.

    Parameters
    ----------
    model : Dataset
        The result of `seasonality.fit_flood`.
    antecedent, antecedent_quantile : float, list or DataArray, optional
        As in `seasonality.flood_quantile`. By default the quantiles 0.05 and 0.95. At most 100.
    axis : {"flow", "score"}
        The flood itself, or as in the paper its normal score. The usual density of that is standard
        normal, and an updated one has the mean ``rho n`` and the variance ``1 - rho^2``.
    mark : float or DataArray, optional
        A warning level, for the flow axis. The legend gives each curve's chance of exceeding it.
    ax : Axes or array of Axes, optional
        One for each station, lead and target. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware()[2].seasonality.fit_flood((10, 11))
    >>> xn.plot.flood_density(model, mark=30).get_ylabel()
    'probability density'
    """
    checks.one_of("axis", axis, ("flow", "score"))
    given = scenarios(antecedent, antecedent_quantile)
    if mark is not None and axis == "score":
        raise ValueError("mark is a flow, so it needs axis='flow'")
    if mark is not None and "mark" in as_values(mark, "mark").dims:
        raise ValueError("mark must be one flow, or a DataArray with one for each station")
    reach = seasonality.flood_quantile(model, _REACH, **given)
    data = with_season_and_skill(reach.to_dataset(name="reach"), model)
    usual = seasonality.flood_quantile(model, _REACH)
    if axis == "score":
        periods = xr.DataArray(1 / ndtr(-_SCORES), dims="edge")
        edges = seasonality.flood_quantile(model, periods)
    else:
        edges = _flow_edges(reach, usual)
    levels = {"": edges}
    if mark is not None:
        levels["_mark"] = align_to(as_values(mark, "mark"), reach, name="mark")
    for suffix, flows in levels.items():
        chances = {
            "updated": seasonality.flood_exceedance(model, flows, **given),
            "usual": seasonality.flood_exceedance(model, flows),
        }
        for name, values in (chances | {"flow": flows}).items():
            array = values if name == "flow" else values.drop_attrs()
            data[name + suffix] = beside(array, reach, "mark" if suffix else "the model", ["edge"])
    what = model["flood"].attrs.get("long_name", "flow")
    draw = partial(_draw, in_scores=axis == "score", label=with_units(what, usual))
    return panels(draw, data, ["return_period", "edge", *SCENARIOS], ax)


def _flow_edges(updated: xr.DataArray, usual: xr.DataArray) -> xr.DataArray:
    """Flows that span all curves: evenly in view, and ever more widely in the tail beyond."""
    curves = [dim for dim in SCENARIOS if dim in updated.dims]
    usual_ends = beside(usual, updated, "the model", ["return_period"])
    least = updated.where(updated < usual_ends, usual_ends).min(curves)
    greatest = updated.where(updated > usual_ends, usual_ends).max(curves)
    low = least.isel(return_period=0, drop=True)
    shown, high = (greatest.isel(return_period=i, drop=True) for i in (1, 2))
    even = xr.DataArray(np.linspace(0, 1, _STEPS_IN_VIEW + 1), dims="edge")
    widening = xr.DataArray(np.linspace(0, 1, _STEPS_BEYOND + 1)[1:] ** 3, dims="edge")
    parts = [low + even * (shown - low), shown + widening * (high - shown)]
    return xr.concat(parts, "edge").drop_attrs()


def _draw(ax: Axes, one: xr.Dataset, in_scores: bool, label: str) -> None:
    edges = _SCORES if in_scores else one["flow"].values
    widths = np.where(np.diff(edges) > 0, np.diff(edges), np.nan)
    curves = [("usual", one, "usual"), *((*curve, "updated") for curve in updated_curves(one))]
    for (name, own, kind), style in zip(curves, line_styles(), strict=False):
        exceedance = own[kind].values
        if float(one["flow"][0]) == 0 and exceedance[0] < 1 - _LEAST_NOTED:
            name += f", no flow {100 * (1 - exceedance[0]):.0f} %"
        if "flow_mark" in one and np.isfinite(chance := float(own[f"{kind}_mark"])):
            name += f": {100 * chance:.{0 if chance > 0.1 else 1}f} % above the mark"
        ax.plot(edges[:-1] + widths / 2, -np.diff(exceedance) / widths, **style, label=name)
    ax.set_xlim((-4, 4) if in_scores else (edges[0], edges[_STEPS_IN_VIEW]))
    if "flow_mark" in one and np.isfinite(mark := float(one["flow_mark"])):
        ax.axvline(mark, color=GREY, linewidth=1)
        left, right = ax.get_xlim()
        ax.set_xlim(min(left, mark), max(right, mark + 0.05 * (right - left)))
    ax.set_ylim(bottom=0)
    add_headroom(ax, min(0.11 * len(curves), 0.7))
    label = "normal score of the flood" if in_scores else label
    finish(ax, f"{label}, {season_name(one)}", "probability density", loc="upper right")
