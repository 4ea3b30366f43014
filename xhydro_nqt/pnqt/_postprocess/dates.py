"""The dates of a model's run or of its forecasts, and the observations that belong to them."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ...core.blocks import Input
from ...core.labels import align_to
from ...core.record import Record, as_record, numeric_array
from ...core.time import calendars
from ...core.time.axis import find_time, holds_dates
from ...core.time.grid import Grid, Spacing, make_grid
from ...core.units import MONTH_DAYS
from ...numerics.arrays import Floats, Ints
from .predictors import seasonal_waves

_LEAD = re.compile(r"lead|step$|horizon|forecast_period", re.IGNORECASE)
_VALID = re.compile(r"valid|verif|target", re.IGNORECASE)
_DAYS_IN = {"h": 1 / 24, "d": 1.0, "w": 7.0, "mo": MONTH_DAYS}
_OBSERVED_TIME = "_observed_time"


def modelled_record(
    modelled: xr.DataArray, dim: Hashable | None, min_coverage: float
) -> tuple[Record, xr.DataArray | None]:
    """A model's days or months. Forecasts also give the days from each issue to its flow."""
    modelled = numeric_array(modelled, "modelled")
    if dim in modelled.coords and modelled[dim].ndim > 1:
        issues = [
            d for d in modelled[dim].dims if d in modelled.coords and holds_dates(modelled[d])
        ]
        dim = issues[0] if issues else dim
    record = as_record(modelled, dim or find_time(modelled, None)[0], "modelled")
    record.require_dates("a postprocessor")
    return record.by_day(min_coverage), _days_ahead(record)


def _days_ahead(record: Record) -> xr.DataArray | None:
    """The leads of forecasts in days, from their valid times or else from a coordinate of leads."""
    issued = record.array[record.require_dates("a postprocessor").name].variable
    coords = {name: c.variable for name, c in record.array.coords.items()}
    for name, coord in coords.items():
        if coord.dtype == issued.dtype and record.dim in coord.dims and _VALID.match(str(name)):
            waits = (coord - issued).compute()
            days = waits.values.astype("timedelta64[h]") / np.timedelta64(1, "D")
            ahead = xr.DataArray(days, dims=waits.dims)
            if ahead.any():
                return ahead.median([record.dim])
    is_valid_time = bool(_VALID.match(str(record.require_dates("a postprocessor").name)))
    for name, coord in coords.items():
        if record.dim in coord.dims or coord.dtype.kind not in "miuf":
            continue
        if coord.dtype.kind == "m":
            days = coord.values / np.timedelta64(1, "D")
        elif _LEAD.match(str(name)):
            units = str(coord.attrs.get("units", "")).lower()
            usual = (
                MONTH_DAYS
                if record.dates and record.dates.step == "month" and coord.max() <= 12
                else 1
            )
            days = coord.values * next(
                (n for u, n in _DAYS_IN.items() if units.startswith(u)), usual
            )
        else:
            continue
        return xr.DataArray(days * (not is_valid_time), dims=coord.dims)
    return None


@dataclass(frozen=True)
class Steps:
    """The consecutive days or months under a model's run."""

    spacing: Spacing
    months: Ints  # 12 * year + month - 1; that of the row before, where a step has no row
    waves: Floats

    @classmethod
    def of(cls, record: Record, monthly: bool) -> "Steps":
        """The steps from a record's first row to its last."""
        dates = record.require_dates("a postprocessor")
        cell = dates.months - dates.months.min() if monthly else dates.number - dates.number.min()
        size = int(cell.max()) + 1
        months, days = np.zeros((2, size), np.int64)
        months[cell], days[cell] = dates.months, 15 if monthly else dates.day
        in_order = np.array_equal(cell, np.arange(size))
        spacing = Spacing(size, None if in_order else cell, None, 0.0, 0.0)
        return cls(spacing, np.maximum.accumulate(months), seasonal_waves(months, days))


@dataclass(frozen=True)
class Pairing:
    """Where the observation of each of the model's steps is."""

    grid: Grid | Spacing
    to_months: bool
    source: Ints  # among the observed days or months; it may lie outside them

    @classmethod
    def of(cls, record: Record, observed: Record, steps: Steps, monthly: bool) -> "Pairing":
        """Match dates by year, month and day, whatever the calendars."""
        own, theirs = (r.require_dates("a postprocessor") for r in (record, observed))
        grid: Grid | Spacing
        if to_months := monthly and theirs.step != "month":
            grid = make_grid(observed, "a postprocessor", "month")
            rows = own.months - grid.first_month
        else:
            grid = Steps.of(observed, monthly).spacing
            days = calendars.day_number(own.months, own.day, theirs.calendar) - theirs.number.min()
            rows = own.months - theirs.months.min() if monthly else days
        source = np.full(steps.spacing.size, np.iinfo(np.int32).min)
        source[steps.spacing.cell if steps.spacing.cell is not None else ...] = rows
        return cls(grid, to_months, source)

    def place(self, rows: Floats, ahead: Floats) -> Floats:
        """Observed flows by (row, step), for flows so many steps `ahead` of their dates."""
        cells = self.grid.regular(rows)
        if self.to_months and isinstance(self.grid, Grid):
            cells = self.grid.monthly(cells).reshape(len(rows), -1)
        first = int(self.source[0])
        if (
            (np.diff(self.source) == 1).all()
            and not ahead.any()
            and 0 <= first <= cells.shape[1] - len(self.source)
        ):
            return cells[:, first : first + len(self.source)].copy()
        placed = np.empty((len(rows), len(self.source)))
        for steps in np.unique(ahead):
            source, own = self.source + int(steps), ahead == steps
            inside = (source >= 0) & (source < cells.shape[1])
            placed[own] = np.where(inside, cells[own].take(source, axis=1, mode="clip"), np.nan)
        return placed


def observed_record(observed: xr.DataArray, dim: Hashable, min_coverage: float) -> Record:
    """The gauges' days or months. `dim` is the model's time dimension, which they may share."""
    observed = numeric_array(observed, "observed")
    own = dim if dim in observed.dims else find_time(observed, None)[0]
    return as_record(observed, own, "observed").by_day(min_coverage)


def observed_input(observed: Record, stations: xr.DataArray) -> Input:
    """The observations at a model's stations, through the gate."""
    found = align_to(observed.array, stations, name="observed", core=[observed.dim])
    given = replace(observed, array=found).input()
    array = xr.DataArray(found.variable.to_base_variable()).rename({observed.dim: _OBSERVED_TIME})
    return replace(given, array=array, core=(_OBSERVED_TIME,))
