"""Figures of synthetic records beside the observed one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..core import checks
from ..core.display import MONTHS, in_volume_units
from ..core.labels import labels_of
from ..evaluation._summary import covered_share
from ..numerics.return_periods import period_of_variate, plotting_periods, variate_of_period
from ._inputs import variables
from ._panels import Drawn, panels
from ._style import (
    BAND,
    GUIDE,
    INK,
    OBSERVED,
    RESULT,
    finish,
    log_flows,
    plain_ticks,
    with_units,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A statistic, which of its labels the overview takes, and its name there.
_OVERVIEW = [
    ("flow_mean", None, "mean"),
    ("flow_std", None, "standard deviation"),
    ("skewness", None, "skewness"),
    ("annual_max", [1], "annual maximum"),
    ("annual_min", [1], "annual minimum"),
    ("multiyear_std", [1, 5], "sd of {:g}-year means"),
    ("multiyear_min", [1, 5], "least {:g}-year mean"),
    ("autocorrelation", [1], "lag-1 correlation"),
    ("rising_share", None, "share rising"),
    ("dry_share", None, "share dry"),
    ("drought_duration", None, "mean drought"),
    ("longest_drought", None, "longest drought"),
    ("drought_deficit", None, "greatest deficit"),
    ("storage", None, "storage at draft {:.3g}"),
]
_PERIODS = np.array([1.01, 1.1, 2, 5, 10, 20, 50, 100, 200, 500, 1000])


def comparison(
    compared: xr.Dataset, statistic: str | None = None, *, ax: Drawn | None = None
) -> Drawn:
    """Draw observed against simulated statistics (Murrone et al., 1997, Figs. 3 to 6).

    Parameters
    ----------
    compared : Dataset
        The result of `compare`.
    statistic : str, optional
        One of its variables, such as ``"monthly_mean"`` or ``"storage"``. By default an overview of
        the main ones, as simulated over observed; those observed as 0 or less are left out.
        ``"ranked_max"`` draws the annual maxima on Gumbel paper. Storage is drawn in hm3, or in mm
        for depths.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> compared = xn.compare(q, q.pnqt.fit_generator().pnqt.simulate(1600, seed=1))
    >>> xn.plot.comparison(compared, "monthly_mean").get_ylabel()
    'mean by month (m³ s⁻¹)'
    """
    stations = variables(compared, "compare", "n_records")["n_records"].dims
    present = [str(name) for name, array in compared.items() if "source" in array.dims]
    if statistic is not None:
        checks.one_of("statistic", statistic, present)
    chosen = [statistic] if statistic else [row[0] for row in _OVERVIEW if row[0] in present]
    data = variables(compared, "compare", *(chosen or present[:1]))
    simulated = (compared["n_records"] > 0).variable
    data = data.assign({name: v.where(simulated) for name, v in data.items() if name != "status"})
    data["n_records"] = compared["n_records"].variable
    core = [dim for dim in data.dims if dim not in stations]
    as_ratios = len(core) == 1 or (statistic is None and bool(chosen))
    return panels(_draw_ratios if as_ratios else _draw_statistic, data, core, ax)


def _band_label(one: xr.Dataset) -> str:
    if "band" not in one.attrs:
        return "band"
    band, records = one.attrs["band"], int(one["n_records"])
    share = covered_share(band, records)
    if records == 1:
        return ""
    if band < 1 and covered_share(share + 1e-6, records) <= share:
        return f"range of {records} records ({100 * share:.0f} % band)"
    return f"{100 * share:g} % of the records"


def _draw_statistic(ax: Axes, one: xr.Dataset) -> None:
    array = in_volume_units(next(iter(one.data_vars.values())))
    (dim,) = (dim for dim in array.dims if dim != "source")
    named = str(dim).startswith("other_")
    array = array if named else array.sortby(dim)
    x = np.arange(array.sizes[dim]) if named else array[dim].values
    if dim == "rank":
        years = int(array.sel(source="observed").count())
        array, x = array.isel(rank=slice(years)), plotting_periods(years)
    observed, median, low, high = array.transpose("source", dim).sel(
        source=["observed", "median", "low", "high"]
    )
    if named or len(x) == 1:
        ax.bar(x, high - low, 0.3, low, **BAND, label=_band_label(one))
        ax.use_sticky_edges = False
        ax.plot(x, median, "_", color=INK, markersize=20, mew=2, label="simulated median")
    else:
        ax.fill_between(x, low, high, **BAND, label=_band_label(one))
        ax.plot(x, median, **RESULT, label="simulated median")
    ax.plot(x, observed, **OBSERVED, label="observed")
    if named:
        ax.set_xticks(x, labels_of(array, dim), rotation=90 * (len(x) > 5), parse_math=False)
    elif dim == "month":
        ax.set_xticks(x, [MONTHS[month - 1] for month in x])
    elif dim == "exceedance":
        log_flows(ax, array)
    elif dim == "rank":
        _gumbel_paper(ax, longest=x[0])
    elif dim == "lag":
        ax.set_xscale("log")
        plain_ticks(ax.xaxis)
    else:
        ax.set_xticks(x)
    label = array[dim].attrs.get("long_name", str(dim).replace("_", " "))
    label = "return period (years)" if dim == "rank" else label
    finish(ax, label, with_units(array.attrs.get("long_name", str(array.name)), array))


def _gumbel_paper(ax: Axes, longest: float) -> None:
    ax.set_xscale("function", functions=(variate_of_period, period_of_variate))
    ticks = _PERIODS[1.2 * longest >= _PERIODS]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_xlim(1 + 0.5 / longest, 1.2 * longest)


def _draw_ratios(ax: Axes, one: xr.Dataset) -> None:
    rows = {}
    for name, labels, text in [row for row in _OVERVIEW if row[0] in one]:
        array = one[name].transpose(..., "source")
        for values in array if array.ndim == 2 else [array]:
            label = next((values[dim].item() for dim in array.dims if dim != "source"), None)
            if values.sel(source="observed") > 0 and (None in (labels, label) or label in labels):  # type: ignore[operator]
                ratios = values.sel(source=["low", "median", "high"]) / values.sel(
                    source="observed"
                )
                rows[text.format(label)] = ratios.values
    low, median, high = np.reshape(list(rows.values()), (-1, 3)).T
    y = np.arange(len(rows))
    ax.barh(y, high - low, 0.6, low, **BAND, label=_band_label(one))
    ax.use_sticky_edges = False
    ax.plot(median, y, "o", color=INK, markersize=4, label="simulated median")
    ax.axvline(1, **GUIDE)
    ax.set_yticks(y, list(rows), fontsize="small")
    ax.set_ylim(len(rows) - 0.4, -1 - len(rows) / 9)
    finish(ax, "simulated over observed", "", ncols=2, loc="upper center")
