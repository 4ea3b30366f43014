"""The fan chart of an outlook."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..core import checks
from ..core.arguments import Values, as_probabilities, as_values
from ..core.record import as_record
from ..core.time import calendars
from ..core.time.axis import Dates
from ..core.time.grid import Grid, make_grid
from ..numerics.arrays import Array, Floats, Ints
from ._panels import Drawn, array_along, beside, panels
from ._style import GREY, GUIDE, INK, RESULT, add_headroom, finish, log_flows, with_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL = (0.1, 0.9)
_USUAL_REACH = 7  # days on either side of a date
_FEWEST_YEARS = 5
_MOST_HISTORY = 10_000
_MOST_LEVELS = 10  # bands, or marks


class _Steps(NamedTuple):
    """The days or months of a figure, counted from the outlook's first."""

    first: int  # since year 0
    monthly: bool
    calendar: str

    @property
    def has_dates(self) -> bool:
        """Whether matplotlib knows the calendar."""
        return self.calendar in ("standard", "proleptic_gregorian")

    def of(self, dates: Dates) -> Ints:
        """The step of each date."""
        return (dates.months if self.monthly else dates.number) - self.first

    def x(self, steps: Ints) -> Array:
        """Where steps lie on the axis."""
        if not self.has_dates:
            return steps + 1
        epoch = 12 * 1970 if self.monthly else calendars.month_start(12 * 1970, self.calendar)
        return np.asarray(self.first + steps - epoch).astype("M8[M]" if self.monthly else "M8[D]")


def fan(
    outlook: xr.DataArray,
    observed: xr.DataArray | None = None,
    *,
    band: float | Sequence[float] = (0.5, 0.8, 0.95),
    history: int | None = None,
    usual: bool = False,
    mark: Values | None = None,
    log: bool | None = None,
    ax: Drawn | None = None,
) -> Drawn:
    """Draw an outlook's median and bands, after the recent observed flows.

    Parameters
    ----------
    outlook : DataArray
        Daily or monthly traces by ``realization`` and ``time``, as from `pnqt.forecast`.
    observed : DataArray, optional
        The record. Flows after the issue are dotted, so that an old outlook can be judged.
    band : float or list of float
        The central shares of the traces to shade, at each date.
    history : int, optional
        How many days of the record to show, or months for a monthly outlook. By default 60 or 12.
    usual : bool
        Whether to add the 10 to 90 % range of the flows observed before the issue, in the same
        month or within a week of the same date. It needs five years.
    mark : float, list or DataArray, optional
        Low or high flows to draw as lines. A DataArray gives each station its own.
    log : bool, optional
        Whether the flow axis is logarithmic. By default it is, unless that would hide a dry bed in
        the median, the observed flows or a mark.
    ax : Axes or array of Axes, optional
        One for each station. By default a new figure.

    Returns
    -------
    Axes or array of Axes

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()[2]
    >>> traces = q.pnqt.fit_generator().pnqt.forecast(q, 90, issued="2024-06-30", seed=1)
    >>> xn.plot.fan(traces, q, usual=True, mark=0.5).get_ylabel()
    'flow (m³ s⁻¹)'
    """
    outlook = array_along(outlook, "pnqt.forecast", "realization", "time").sortby("time")
    checks.length("band", band, _MOST_LEVELS)
    bands = sorted(np.ravel(as_probabilities(band, "band")), reverse=True)
    usual = checks.boolean("usual", usual)
    log = None if log is None else checks.boolean("log", log)
    dates = as_record(outlook, "time", "outlook").require_dates("fan")
    if outlook.sizes["time"] < 2:
        raise ValueError("fan needs an outlook of two steps or more, not one; forecast further")
    if dates.step not in ("day", "month"):
        raise ValueError(f"fan needs a daily or monthly outlook, not a {dates.step_name} one")
    monthly = dates.step == "month"
    steps = _Steps(int((dates.months if monthly else dates.number)[0]), monthly, dates.calendar)
    history = checks.integer(
        "history", (12 if monthly else 60) if history is None else history, 0, _MOST_HISTORY
    )

    data = outlook.to_dataset(name="traces")
    past = None
    if observed is not None:
        record = as_record(observed, None, "observed")
        grid = make_grid(record, "fan", "month" if monthly else "day")
        if _Steps(0, monthly, grid.calendar).has_dates != steps.has_dates or not (
            steps.has_dates or grid.calendar == steps.calendar
        ):
            raise ValueError(
                f"observed has the {grid.calendar} calendar, but the outlook has the "
                f"{steps.calendar} one; use convert_calendar"
            )
        flows = record.array.rename({record.dim: "observed_x"})
        data["observed"] = beside(flows, outlook, "observed", ["observed_x"])
        start = grid.first_month - steps.first if monthly else steps.of(record.require_dates("fan"))
        past = _Past(grid, int(np.min(start)), history, usual)
    elif usual:
        raise ValueError("usual=True needs the record; give it as observed")
    if mark is not None:
        if not isinstance(mark, xr.DataArray | pd.Series):
            checks.length("mark", mark, _MOST_LEVELS)
        data["marks"] = beside(as_values(mark, "mark"), outlook, "mark", ["mark"])
    draw = partial(_draw, steps=steps, ahead=steps.of(dates), bands=bands, past=past, log=log)
    return panels(draw, data, ["realization", "time", "observed_x", "mark"], ax)


class _Past(NamedTuple):
    """How to draw the record."""

    grid: Grid
    start: int  # the step of its first day or month
    history: int
    usual: bool


def _draw(
    ax: Axes,
    one: xr.Dataset,
    steps: _Steps,
    ahead: Ints,
    bands: list[float],
    past: _Past | None,
    log: bool | None,
) -> None:
    traces = one["traces"].dropna("realization", how="all").transpose("realization", "time").values
    x, median = steps.x(ahead), np.median(traces, axis=0)
    lines, ranges = [median], []
    for rank, band in enumerate(bands):
        limits = np.quantile(traces, [(1 - band) / 2, (1 + band) / 2], axis=0)
        shade = _tint(0.15 + 0.35 * rank / max(len(bands) - 1, 1))
        ax.fill_between(x, *limits, color=shade, linewidth=0, label=f"{100 * band:g} % of traces")
        ranges.append(limits)
    ax.plot(x, median, **RESULT, label="median")
    if past is not None:
        flows, usual = _draw_record(ax, one["observed"].values, steps, int(ahead[-1]), past)
        lines.append(flows)
        ranges.append(usual)
    if "marks" in one:
        marks = np.ravel(one["marks"])
        lines.append(marks := marks[np.isfinite(marks)])
        for i, level in enumerate(marks):
            ax.axhline(level, **GUIDE, label="" if i else "mark")
    ax.axvline(steps.x(np.array([-1]))[0], color=GREY, linewidth=0.8)
    ax.margins(x=0)
    if log or (log is None and not (np.concatenate(lines) == 0).any()):
        log_flows(ax, *lines, *ranges)
    add_headroom(ax, 0.25)
    label = f"{'months' if steps.monthly else 'days'} after the issue"
    if steps.has_dates:
        _date_ticks(ax)
        label = f"outlook from {x[0]}"
    what = "storage" if "storage" in one["traces"].attrs.get("long_name", "") else "flow"
    finish(ax, label, with_units(what, one["traces"]), ncols=3, loc="upper left", columnspacing=1)


def _draw_record(
    ax: Axes, rows: Array, steps: _Steps, last: int, past: _Past
) -> tuple[Floats, Floats]:
    """Draw the observed flows and their usual range, and return both."""
    cells = past.grid.regular(np.array(rows[None], float))
    flows = (past.grid.monthly(cells) if steps.monthly else cells).ravel()
    at = past.start + np.arange(len(flows))
    recent, since = (at >= -past.history) & (at < 0), (at >= 0) & (at <= last)
    for part, dashes, label in [(recent, "-", "observed"), (since, ":", "observed since")]:
        if np.isfinite(flows[part]).any():
            ax.plot(steps.x(at[part]), flows[part], dashes, color="black", lw=1.2, label=label)
    if not past.usual:
        return flows[recent | since], np.empty(0)
    shown = np.arange(max(-past.history, min(past.start, 0)), last + 1)
    known = (at < 0) & np.isfinite(flows)
    limits = _usual_range(flows[known], at[known], shown, past.grid, steps.monthly)
    label = "usual (10 to 90 %)" if np.isfinite(limits).any() else "usual: too few years"
    ax.fill_between(steps.x(shown), *limits, color="0.93", linewidth=0, zorder=0.4)
    ax.plot(steps.x(shown), limits.T, "-.", color=GREY, linewidth=0.8, label=[label, "_upper"])
    return flows[recent | since], limits


def _usual_range(flows: Floats, at: Ints, shown: Ints, grid: Grid, monthly: bool) -> Floats:
    """Low and high quantiles for each shown step, of the flows at its time of the year."""
    year, reach = (12, 0) if monthly else (calendars.mean_year_days(grid.calendar), _USUAL_REACH)
    limits = np.full((2, len(shown)), np.nan)
    for i, step in enumerate(shown):
        alike = flows[(at - step + reach + 0.5) % year < 2 * reach + 1]
        if len(alike) >= _FEWEST_YEARS * (2 * reach + 1):
            limits[:, i] = np.quantile(alike, _USUAL)
    return limits


def _tint(strength: float) -> Any:
    from matplotlib.colors import to_rgb

    return tuple(1 - strength * (1 - np.array(to_rgb(INK))))


def _date_ticks(ax: Axes) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
