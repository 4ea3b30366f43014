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
from ..core.record import as_record, numeric_array
from ..core.time import calendars
from ..core.time.axis import Dates
from ..core.time.grid import Grid, make_grid
from ..numerics.arrays import Array, Floats, Ints
from ._panels import Drawn, array_along, beside, panels
from ._style import GREY, GUIDE, INK, RESULT, add_headroom, finish, log_flows, with_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MODEL = "#b3401a"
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
    modelled: xr.DataArray | None = None,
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
        Daily or monthly traces by ``realization`` and ``time``, as from `pnqt.forecast`; or flows
        by ``quantile``, as from `pnqt.postprocess`, whose pairs of quantiles make the bands.
    observed : DataArray, optional
        The record. Flows after the issue are dotted, so that an old outlook can be judged.
    modelled : DataArray, optional
        A hydrological model's raw flows, to draw beside their correction.
    band : float or list of float
        The central shares of the traces to shade, at each date.
    history : int, optional
        How many days of the record to show, or months for a monthly outlook. By default 60 or 12,
        and none before a model's corrected flows.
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
    spread = "quantile" if "quantile" in getattr(outlook, "dims", ()) else "realization"
    outlook = array_along(outlook, "pnqt.forecast", spread, "time").sortby("time")
    is_corrected = modelled is not None or "corrected" in outlook.attrs.get("long_name", "")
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
        "history",
        (0 if is_corrected else 12 if monthly else 60) if history is None else history,
        0,
        _MOST_HISTORY,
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
        past = _Past(grid, int(np.min(start)), history, usual, is_corrected)
    elif usual:
        raise ValueError("usual=True needs the record; give it as observed")
    if modelled is not None:
        run = numeric_array(modelled, "modelled").reindex(time=outlook["time"].values)
        data["modelled"] = beside(run, outlook, "modelled", ["time"])
    if mark is not None:
        if not isinstance(mark, xr.DataArray | pd.Series):
            checks.length("mark", mark, _MOST_LEVELS)
        data["marks"] = beside(as_values(mark, "mark"), outlook, "mark", ["mark"])
    draw = partial(
        _draw,
        steps=steps,
        ahead=steps.of(dates),
        bands=bands,
        past=past,
        log=log,
        is_corrected=is_corrected,
    )
    return panels(draw, data, [spread, "time", "observed_x", "mark"], ax)


class _Past(NamedTuple):
    """How to draw the record."""

    grid: Grid
    start: int  # the step of its first day or month
    history: int
    usual: bool
    is_corrected: bool  # whether the figure is of a model's run, which has no issue date


def _draw(
    ax: Axes,
    one: xr.Dataset,
    steps: _Steps,
    ahead: Ints,
    bands: list[float],
    past: _Past | None,
    log: bool | None,
    is_corrected: bool,
) -> None:
    x, (median, limits) = steps.x(ahead), _median_and_bands(one["traces"], bands)
    lines, ranges = [median], list(limits.values())
    for rank, (label, ends) in enumerate(limits.items()):
        shade = _tint(0.15 + 0.35 * rank / max(len(limits) - 1, 1))
        ax.fill_between(x, *ends, color=shade, linewidth=0, label=label)
    ax.plot(x, median, **RESULT, label="median" * bool(np.isfinite(median).any()))
    if "modelled" in one:
        lines.append(one["modelled"].values)
        ax.plot(x, lines[-1], "--", color=_MODEL, linewidth=1.2, label="model")
    if past is not None:
        flows, usual = _draw_record(ax, one["observed"].values, steps, int(ahead[-1]), past)
        lines.append(flows)
        ranges.append(usual)
    if "marks" in one:
        marks = np.ravel(one["marks"])
        lines.append(marks := marks[np.isfinite(marks)])
        for i, level in enumerate(marks):
            ax.axhline(level, **GUIDE, label="" if i else "mark")
    if not is_corrected:
        ax.axvline(steps.x(np.array([-1]))[0], color=GREY, linewidth=0.8)
    ax.margins(x=0)
    if log or (log is None and not (np.concatenate(lines) == 0).any()):
        log_flows(ax, *lines, *ranges)
    add_headroom(ax, 0.25)
    label = f"{'months' if steps.monthly else 'days'} after the issue"
    if steps.has_dates:
        _date_ticks(ax)
        label = f"{'days' if is_corrected else 'outlook'} from {x[0]}"
    what = "storage" if "storage" in one["traces"].attrs.get("long_name", "") else "flow"
    finish(ax, label, with_units(what, one["traces"]), ncols=3, loc="upper left", columnspacing=1)


def _median_and_bands(flows: xr.DataArray, bands: list[float]) -> tuple[Floats, dict[str, Floats]]:
    """The median by date, and the limits of each band under its label, the widest first."""
    if "quantile" not in flows.dims:
        traces = flows.dropna("realization", how="all").transpose("realization", "time").values
        ends = {f"{100 * b:g} % of traces": [(1 - b) / 2, (1 + b) / 2] for b in bands}
        return np.median(traces, axis=0), {
            k: np.quantile(traces, e, axis=0) for k, e in ends.items()
        }
    flows = flows.sortby("quantile").transpose("quantile", "time")
    levels, values = flows["quantile"].values, flows.values
    median = (
        values[np.isclose(levels, 0.5)][0] if np.isclose(levels, 0.5).any() else np.nan * values[0]
    )
    pairs = range(min(len(levels) // 2, _MOST_LEVELS))
    return median, {
        f"{100 * levels[i]:g} to {100 * levels[-1 - i]:g} %": values[[i, -1 - i]] for i in pairs
    }


def _draw_record(
    ax: Axes, rows: Array, steps: _Steps, last: int, past: _Past
) -> tuple[Floats, Floats]:
    """Draw the observed flows and their usual range, and return both."""
    cells = past.grid.regular(np.array(rows[None], float))
    flows = (past.grid.monthly(cells) if steps.monthly else cells).ravel()
    at = past.start + np.arange(len(flows))
    recent, since = (at >= -past.history) & (at < 0), (at >= 0) & (at <= last)
    parts = [(recent, "-", "observed"), (since, ":", "observed since")]
    for part, dashes, label in [(recent | since, "-", "observed")] if past.is_corrected else parts:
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
