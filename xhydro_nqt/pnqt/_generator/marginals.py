"""A record as whole years of days or months, and the marginals that generators keep of it."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from ...core.blocks import Input, Output, Results, map_rows
from ...core.model import Model
from ...core.record import Record
from ...core.simulation import Timeline
from ...core.status import EMPTY, OK, STATUS, TOO_SHORT, without_residue
from ...core.time import calendars
from ...core.time.axis import DAY, Dates
from ...core.time.grid import Grid, make_grid
from ...core.time.periods import Periods
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.residue import with_ties
from ...typing import WindowLike
from .._transform.array_mapping import InverseMap
from .._transform.fit import PNQT, USUAL_WINDOW, fit_record
from .._transform.transform import periods_of

TABLE = ("record_sample", "record_day")
# The spread of a log flow's daily changes over its own, at which a river gets the widest window,
# and the usual one.
_ROUGHNESS, _WIDEST = (0.055, 0.1), 150.0
_DRY_OFFSET = 1e-3  # of the greatest flow

# The name of `persistence` in a model that has a dimension of that name, from a list of scenarios.
APPLIED = "applied_persistence"


class WholeYears(NamedTuple):
    """A record on whole years without 29 February."""

    record: Record
    periods: Periods
    years: Array
    status: xr.Variable  # of the record, before it was averaged


def whole_years(
    record: Record, step: Literal["day", "month"] | None, min_coverage: float
) -> WholeYears:
    """Lay a record out by days or months; by default the finer that it allows."""
    grid = make_grid(record, "a generator", "month", 1, min_coverage)
    monthly, days = "month" in (step, grid.step), calendars.year_days(grid.calendar)
    calendar = "360_day" if days == 360 else "noleap"
    months = grid.first_month + np.arange(len(grid.month_days))
    lengths = (
        np.ones(len(months), np.int64)
        if monthly
        else np.diff(calendars.month_edges(days))[months % 12]
    )
    day = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    cells = None if monthly else np.repeat(grid.month_edges[:-1], lengths) + day
    months = np.repeat(months, lengths)
    number = calendars.day_number(months, day + 1, calendar)
    spacing: Any = ("month", 30.4375 * DAY) if monthly else ("day", DAY)
    dates = Dates(calendar, months, day + 1, number, 0 * day, *spacing)
    attrs = {key: value for key, value in record.array.attrs.items() if key == "standard_name"}
    # A month's mean of daily totals is no total of the month, and its units must say so.
    units = record.rate_units if monthly and grid.step == "day" else record.flow_units
    output = Output("flow", units, ("record_step",), record.dtype, attrs)
    steps = {"record_step": np.arange(len(day))}
    flows = map_rows(
        _years_block,
        {"rows": record.input()},
        {"q": output, "status": STATUS},
        steps,
        grid=grid,
        cells=cells,
        single=record.dtype == np.float32,
    )
    return WholeYears(
        Record(flows["q"], "record_step", dates),
        Periods(spacing[0], days, spacing[0]),
        grid.years.values.astype(np.int32),
        flows["status"].variable,
    )


def yearly_marginals(
    record: Record,
    step: Literal["day", "month"] | None,
    window: WindowLike,
    tails: str,
    min_coverage: float,
) -> tuple[Record, xr.Dataset]:
    """Return the record on whole years without 29 February, and its transform.

    The transform's samples are then years, so its table also holds the record in order of time.
    """
    whole, periods, years, of_record = whole_years(record, step, min_coverage)
    if window is None and periods.slot == "day":
        bounds = {"window": Output("width of the window", "d", ("bound",))}
        window = map_rows(_window_block, {"flows": whole.input()}, bounds, {"bound": [0, 1]})[
            "window"
        ]
    model = fit_record(whole, periods, window, tails, in_sample=True)
    status = model["status"].variable
    status = status.where((status != EMPTY) | (of_record == EMPTY), np.int8(TOO_SHORT))
    model["status"] = status.where(status != OK, of_record)
    model["status"].attrs = STATUS.attributes()
    return whole, model.assign_coords(record_sample=years)


def _window_block(flows: Floats) -> Results:
    """Each river's least and greatest window, from its roughness.

    A smooth river's years are clumps within a narrow window. Its mapping is then a staircase, on
    which simulated flows jump.
    """
    offset = _DRY_OFFSET * np.fmax.reduce(abs(flows), axis=1, keepdims=True)
    logs = np.log(np.maximum(flows, 0) + offset, dtype=np.float32)
    roughness = np.nan_to_num(_spread(logs[:, 1:] - logs[:, :-1]) / _spread(logs), nan=1.0)
    widths = [np.interp(roughness, _ROUGHNESS, (_WIDEST, usual)).round() for usual in USUAL_WINDOW]
    return {"window": np.column_stack(widths)}


def _spread(rows: Floats) -> Floats:
    present = np.isfinite(rows)
    rows, count = np.where(present, rows, 0), present.sum(axis=1)
    squares = np.einsum("rt,rt->r", rows, rows, dtype=np.float64) / count
    return np.sqrt(squares - (rows.sum(axis=1, dtype=np.float64) / count) ** 2)


def _years_block(rows: Floats, *, grid: Grid, cells: Ints | None, single: bool) -> Results:
    status = np.where(np.isfinite(rows).any(axis=1), OK, EMPTY)
    regular = grid.regular(without_residue(rows))
    if cells is None:
        return {"q": with_ties(grid.monthly(regular), single), "status": status}
    inside = (cells >= 0) & (cells < grid.size)
    return {"q": np.where(inside, regular.take(cells, 1, mode="clip"), np.nan), "status": status}


def marginal_settings(marginals: xr.Dataset, record: Record) -> dict[str, Any]:
    """The settings that a generator takes over from its transform, and the record's calendar."""
    settings = {name: marginals[name].attrs["value"] for name in PNQT.settings}
    return {**settings, "calendar": record.require_dates("a generator").calendar}


def table_input(model: Model, name: str) -> Input:
    """A model's variable as a kernel's argument, by (year, slot) over consecutive years."""
    return stored_input(model, name, TABLE)


def stored_name(model: xr.Dataset, name: str) -> str:
    """The name under which a model holds a variable."""
    return APPLIED if name == "persistence" and APPLIED in model else name


def stored_input(
    model: Model, name: str, core: Sequence[Hashable], days: Ints | None = None
) -> Input:
    """A model's variable as a kernel's argument, with no year or slot left out.

    A model without periods must give its `days`.
    """
    if "record_sample" not in core:
        return model.input(stored_name(model.dataset, name), *core)
    years = np.atleast_1d(model.dataset["record_sample"].values)
    labels = {str(dim): np.atleast_1d(model.dataset[dim].values) for dim in core}
    labels["record_sample"] = np.arange(years.min(), years.max() + 1)
    if "record_day" in core:
        labels["record_day"] = periods_of(model).edges[:-1] + 1 if days is None else days
    return model.whole(name, **labels)


def inverse_map_for(model: Model, line: Timeline) -> InverseMap:
    """The map from scores at simulated dates to flows. A generator stores scores as float32."""
    return InverseMap.of(periods_of(model), line.slots(), single_precision=True)
