"""Figures of the periodic normal quantile transform."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

from .. import pnqt
from ..core import checks
from ..core.display import MONTHS
from ..core.record import as_record
from ..core.time.periods import month_day
from ..core.units import units_of
from ._panels import Drawn, array_along, beside, panels, variables
from ._style import (
    GUIDE,
    INK,
    PALE,
    RESULT,
    add_headroom,
    finish,
    line_styles,
    log_flows,
    with_units,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCORE_EDGES = np.linspace(-5, 5, 51)
_POOLED = ("scored step", "realization")


def mapping(
    model: xr.Dataset,
    dates: Sequence[str] = ("01-01", "04-01", "07-01", "10-01"),
    *,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw flow against normal score on some days of the year (Montanari, 2005, Fig. 11).

    Parameters
    ----------
    model : Dataset
        The result of `pnqt.fit`.
    dates : list of str
        Days as ``"MM-DD"``.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.plot.mapping(xn.datasets.delaware()[2].pnqt.fit()).get_ylabel()
    'flow (m³ s⁻¹)'
    """
    checks.length("dates", dates, 365)
    days = [month_day(text, 365, "dates") for text in np.atleast_1d(dates).tolist()]
    checks.distinct("dates", days)
    time = np.array([f"2001-{day}" for day in days], "datetime64[s]")
    levels = np.linspace(-3.5, 3.5, 281)
    scores = xr.DataArray(np.tile(levels, (len(days), 1)), [("time", time), ("score", levels)])
    data = pnqt.inverse(scores, model).to_dataset(name="flow")
    return panels(_draw_mapping, data.assign(status=model["status"].variable), scores.dims, ax)


def _draw_mapping(ax: Axes, one: xr.Dataset) -> None:
    for date, style in zip(one.indexes["time"], line_styles(), strict=False):
        label = f"{date.day} {MONTHS[date.month - 1]}"
        ax.plot(one["score"], one["flow"].sel(time=date), label=label, **style)
    log_flows(ax, one["flow"])
    finish(ax, "normal score", with_units("flow", one["flow"]))


def normality(
    validation: xr.Dataset, *, test: Literal["ks", "ppcc"] = "ks", ax: Drawn | None = None
) -> Drawn:
    """Draw each period's test of normality beside its critical value (Montanari, 2005, Fig. 6).

    Parameters
    ----------
    validation : Dataset
        The result of `pnqt.validate`.
    test : {"ks", "ppcc"}
        Kolmogorov-Smirnov, which passes below the dashed line, or Filliben's, which passes above.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.plot.normality(xn.datasets.delaware().pnqt.transform().pnqt.validate()).shape
    (4,)
    """
    checks.one_of("test", test, ("ks", "ppcc"))
    names = "ks_statistic" if test == "ks" else "ppcc", f"{test}_critical", f"{test}_pass"

    def draw(ax: Axes, one: xr.Dataset) -> None:
        period = np.atleast_1d(one["period"])
        statistic, critical, passed = (np.atleast_1d(one[name]) for name in names)
        label = f"{(passed == 1).sum()} of {np.isfinite(passed).sum()} periods pass"
        marker = "o" if len(period) <= 60 else None
        ax.plot(period, statistic, color=INK, linewidth=1, marker=marker, label=label)
        level = f" at {100 * one.attrs['alpha']:g} %" if "alpha" in one.attrs else ""
        marker = "_" if len(period) == 1 else None
        ax.plot(period, critical, **GUIDE, marker=marker, label=f"critical value{level}")
        if (failed := passed == 0).any():
            ax.plot(period[failed], statistic[failed], "kx", label="fails")
        ax.margins(y=0.25)
        if test == "ks":
            ax.set_ylim(bottom=0)
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        name = "Kolmogorov-Smirnov distance" if test == "ks" else "probability plot correlation"
        finish(ax, "day of the year" if len(period) >= 360 else "period of the year", name, ncols=2)

    return panels(draw, variables(validation, "pnqt.validate", *names), ["period"], ax)


def score_density(
    z: xr.DataArray, other: xr.DataArray | None = None, *, ax: Drawn | None = None
) -> Drawn:
    """Draw the density of the scores beside the standard normal one (Montanari, 2005, Figs. 9, 10).

    Each bar's area is its share of all scores. The legend states any share beyond -5 and 5.

    Parameters
    ----------
    z : DataArray
        The result of `pnqt.transform`. Realizations are pooled. Select a season's dates to check it
        alone.
    other : DataArray, optional
        Anomalies to compare with, such as those of `seasonality.remove`, drawn as an outline.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> xn.plot.score_density(q.pnqt.transform(), q.seasonality.remove()).get_xlabel()
    'score'
    """
    z = _scores(z, "z")
    data = z.to_dataset(name="z")
    if other is not None:
        other = _scores(other, "other")
        pooled = {dim: f"other_{dim}" for dim in _POOLED if dim in other.dims}
        data["other"] = beside(other.rename(pooled), z, "other", pooled.values())
    return panels(_draw_density, data, [*_POOLED, *(f"other_{dim}" for dim in _POOLED)], ax)


def _scores(array: xr.DataArray, name: str) -> xr.DataArray:
    record = as_record(array_along(array, "pnqt.transform"), None, name, by_value=True)
    if (units := units_of(record.array)) not in (None, "1"):
        raise ValueError(
            f"expected scores, but {name} is in {units!r}; pass the result of pnqt.transform"
        )
    return record.array.drop_vars([record.dim], errors="ignore").rename({record.dim: _POOLED[0]})


def _draw_density(ax: Axes, one: xr.Dataset) -> None:
    styles: dict[str, dict[str, Any]] = {
        "z": {"fill": True, "color": PALE},
        "other": {"color": "black", "linewidth": 0.9},
    }
    for name in [name for name in styles if name in one and one[name].notnull().any()]:
        scores = one[name].values[~np.isnan(one[name].values)]
        shares = np.histogram(scores, _SCORE_EDGES)[0] / scores.size
        label = "scores" if name == "z" else one[name].attrs.get("long_name", "other")
        if beyond := np.mean(abs(scores) > _SCORE_EDGES[-1]):
            label += f" ({100 * beyond:.2g} % beyond)"
        ax.stairs(shares / np.diff(_SCORE_EDGES), _SCORE_EDGES, **styles[name], label=label)
    x = np.linspace(_SCORE_EDGES[0], _SCORE_EDGES[-1], 201)
    ax.plot(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), **RESULT, label="standard normal")
    ax.margins(x=0)
    add_headroom(ax, 0.25)
    finish(ax, "score", "probability density", loc="upper right")
