"""Figures of synthetic records beside the observed one: their statistics and hydrographs."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from ..core import checks
from ..core.display import MONTHS, in_volume_units
from ..core.labels import labels_of
from ..core.record import as_record
from ..core.time.grid import Grid, make_grid
from ..evaluation._summary import covered_share
from ..numerics.arrays import Array, Floats
from ..numerics.return_periods import period_of_variate, plotting_periods, variate_of_period
from ._panels import Drawn, array_along, beside, panels, variables
from ._style import BAND, GUIDE, INK, OBSERVED, RESULT, finish, log_flows, plain_ticks, with_units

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


if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_YEARS, _MOST_TRACES = 1000, 12
_GAP = 0.04  # between two stretches, as a share of their length


class _Stretch(NamedTuple):
    """Some whole months of one record."""

    months: Floats  # of each flow, since the stretch began
    flows: Floats
    name: str
    colour: str


def traces(
    synthetic: xr.DataArray,
    observed: xr.DataArray | None = None,
    *,
    years: int = 2,
    realizations: int = 3,
    log: bool = False,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw some observed years beside as many of each of a few synthetic records, on one scale.

    It shows what statistics may hide: whether the floods rise and recede as the river's do. All
    stretches start in the same month. If either record is monthly, both are drawn as monthly means.

    Parameters
    ----------
    synthetic : DataArray
        The result of a ``simulate``. Its first years and realizations are drawn.
    observed : DataArray, optional
        The record. The latest of its most complete stretches is drawn; use ``.sel`` for another.
    years : int
        The length of each stretch, up to 1,000.
    realizations : int
        How many synthetic records to draw at most, up to 12.
    log : bool
        Whether the flow axis is logarithmic, which shows recessions and low flows better.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> synthetic = q.pnqt.fit_generator().pnqt.simulate(2, realizations=3, seed=1)
    >>> xn.plot.traces(synthetic, q).get_xticklabels()[0].get_text()
    'observed 2023-2024'
    """
    years = checks.integer("years", years, 1, _MOST_YEARS)
    realizations = checks.integer("realizations", realizations, 1, _MOST_TRACES)
    log = checks.boolean("log", log)
    synthetic = array_along(synthetic, "simulate")
    if "realization" not in synthetic.dims:
        synthetic = synthetic.expand_dims("realization")
    record = as_record(synthetic.isel(realization=slice(realizations)), None, "synthetic")
    months = record.require_dates("traces").months
    start = int(months.min())
    length = min(12 * years, int(months.max()) + 1 - start)
    # Two years at least, since a few dates alone may not tell the step or the calendar.
    first = record.array.isel({record.dim: months < start + max(length, 24)})
    grids = {
        "synthetic": make_grid(as_record(first, record.dim), "traces", "month", start % 12 + 1)
    }
    data = first.to_dataset(name="synthetic")
    if observed is not None:
        own = as_record(observed, None, "observed")
        grids["observed"] = make_grid(own, "traces", "month", start % 12 + 1)
        flows = own.array.rename({own.dim: "observed_x"})
        data["observed"] = beside(flows, first, "observed", ["observed_x"])
    draw = partial(_draw, grids=grids, length=length, log=log)
    data = data.transpose(..., record.dim)
    return panels(draw, data, [record.dim, "realization", "observed_x"], ax, wide=True)


def _by_month(rows: Array, grid: Grid, monthly: bool) -> tuple[Array, Floats]:
    """The middle of each day or month, in months since the grid began, and the rows' flows."""
    cells = grid.regular(np.array(rows, float, ndmin=2, order="C"))
    if monthly:
        return np.arange(len(grid.month_days)) + 0.5, grid.monthly(cells).reshape(len(cells), -1)
    edges = grid.month_edges
    return np.interp(np.arange(grid.size) + 0.5, edges, np.arange(len(edges))), cells


def _observed_stretch(row: Array, grid: Grid, monthly: bool, length: int) -> _Stretch:
    months, (flows,) = _by_month(row, grid, monthly)
    starts = np.arange(0, len(grid.month_days), 12)[::-1]
    has_value = np.bincount(months[np.isfinite(flows)].astype(int), minlength=starts[0] + length)
    shares = has_value / np.resize(1 if monthly else grid.month_days, len(has_value))
    start = max(starts, key=lambda month: round(shares[month : month + length].sum(), 6))
    inside = (months > start) & (months < start + length)
    dated = grid.first_month + months[inside & np.isfinite(flows)].astype(int)
    years = dict.fromkeys(str(month // 12) for month in (*dated[:1], *dated[-1:]))
    name = f"observed {'-'.join(years) or '(no values)'}"
    return _Stretch(months[inside] - start, flows[inside], name, "black")


def _draw(ax: Axes, one: xr.Dataset, grids: dict[str, Grid], length: int, log: bool) -> None:
    monthly = any(grid.step == "month" for grid in grids.values())
    months, rows = _by_month(one["synthetic"].values, grids["synthetic"], monthly)
    stretches = [
        _Stretch(months[months < length], row[months < length], f"synthetic {label}", INK)
        for row, label in zip(rows, labels_of(one, "realization"), strict=True)
    ]
    if "observed" in one:
        observed = one["observed"].values
        stretches.insert(0, _observed_stretch(observed, grids["observed"], monthly, length))
    lefts = length * (1 + _GAP) * np.arange(len(stretches))
    for left, own in zip(lefts, stretches, strict=True):
        ax.plot(left + own.months, own.flows, color=own.colour, linewidth=1.2 if monthly else 0.7)
        if left:
            ax.axvspan(left - _GAP * length, left, color="0.9", linewidth=0)
    flows = np.concatenate([own.flows for own in stretches])
    if log:
        log_flows(ax, flows)
    elif not (flows < 0).any():
        ax.set_ylim(bottom=0)
    names = [own.name for own in stretches]
    ax.set_xticks(lefts + length / 2, names, parse_math=False, rotation=45 * (len(names) > 6))
    if length <= 120:
        ax.set_xticks(np.add.outer(lefts, np.arange(0, length + 1, 12)).ravel(), minor=True)
    ax.xaxis.remove_overlapping_locs = False
    ax.tick_params(axis="x", which="major", length=0, pad=6)
    ax.tick_params(axis="x", which="minor", length=4)
    ax.set_xlim(0, lefts[-1] + length)
    count, unit = (length, "month") if length % 12 else (length // 12, "year")
    month = MONTHS[grids["synthetic"].year_start - 1]
    label = f"{count} {unit}{'s' * (count > 1)} of each, from {month}"
    finish(ax, label, with_units("monthly flow" if monthly else "daily flow", one["synthetic"]))
    ax.xaxis.grid(visible=False)
