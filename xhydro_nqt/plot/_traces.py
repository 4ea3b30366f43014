"""Observed and synthetic hydrographs, side by side."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from ..core import checks
from ..core.display import MONTHS
from ..core.labels import labels_of
from ..core.record import as_record
from ..core.time.grid import Grid, make_grid
from ..numerics.arrays import Array, Floats
from ._inputs import array_along, beside
from ._panels import Drawn, panels
from ._style import INK, finish, log_flows, with_units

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
