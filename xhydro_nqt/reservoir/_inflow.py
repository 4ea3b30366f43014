"""A record as the unbroken run of volumes that a reservoir lives through."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from ..core import checks
from ..core.record import Record
from ..core.status import EMPTY, GAPS, OK, flag
from ..core.time import calendars
from ..core.time.axis import DAY
from ..core.time.grid import Grid, extent, make_grid
from ..core.units import (
    DEPTH_PER_TIME,
    DISCHARGE,
    LENGTH,
    PER_MONTH,
    VOLUME,
    Unit,
    parse,
)
from ..numerics.arrays import Array, Floats, Ints

_STORED = {DISCHARGE: VOLUME, DEPTH_PER_TIME: LENGTH}


class Volumes(NamedTuple):
    """A flow of 1 brings `factor` of `units` in a day, or in a step if flows are `totals`."""

    units: str
    factor: float
    totals: bool


def volumes_of(record: Record, units: str | None) -> Volumes:
    """Relate the units of a record's flows to those asked for its volumes."""
    brought, totals = _brought_by_flow(record)
    if units is None:
        units = "hm3" if brought.dimension == VOLUME else "mm"
    stored = parse(units) if isinstance(units, str) else None
    if stored is None or stored.dimension not in (VOLUME, LENGTH):
        raise ValueError(
            f"units={units!r} is not a known volume or depth; use 'hm3', 'm3', 'acre-ft' or 'mm'"
        )
    if stored.dimension != brought.dimension:
        wanted = "m3/s" if stored.dimension == VOLUME else "mm/day"
        raise ValueError(
            f"q is in {record.units!r}, and a storage in {units!r} takes the basin's area; "
            f"convert the flows first, with xn.convert(q, {wanted!r})"
        )
    return Volumes(units, brought.factor / stored.factor, totals)


def _brought_by_flow(record: Record) -> tuple[Unit, bool]:
    """What a flow of 1 brings in a day, or else in a step, and whether it is the latter."""
    if record.units is None:
        raise ValueError(
            "q has no units, so its volumes are not known; set them, as with "
            "q.assign_attrs(units='m3/s'), or keep them, as with .sum('station', keep_attrs=True)"
        )
    amount, per_month = PER_MONTH.subn("", record.rate_units or record.units)
    unit = parse(amount)
    if unit is not None and unit.dimension in _STORED and not per_month:
        return Unit(unit.factor * DAY, _STORED[unit.dimension]), False
    if unit is None or not per_month or unit.dimension not in (VOLUME, LENGTH):
        raise ValueError(
            f"q has units {record.units!r}, which are not known as those of a flow; expected a "
            "discharge such as 'm3/s', a depth per time such as 'mm/day', or each step's volume"
        )
    dates = record.require_dates("a reservoir")
    if dates.step != "month":
        raise ValueError(
            f"q has units {record.units!r}, a total and not a rate, on a {dates.step_name} record; "
            "give it as a rate, such as 'm3/s' or 'mm/day'"
        )
    return unit, True


class Inflows(NamedTuple):
    """A batch of records. Each runs from its `start` to its `stop`, with its gaps filled."""

    status: Ints
    start: Ints
    stop: Ints
    n_filled: Ints
    volumes: Floats  # that each (row, step) brings
    needs: Floats  # the volume that a demand of 1 takes in each (row, step)
    is_whole: Array  # by (row, year)
    years: Ints  # of each step, from 0
    unit_volumes: Floats  # that a flow of 1 brings in each step


@dataclass(frozen=True)
class Schedule:
    """What all records on one time axis share."""

    grid: Grid
    volumes: Volumes
    longest_gap: int  # in steps

    def month_weights(self) -> Floats:
        """The share of each calendar month in the mean of a year's flows."""
        if self.volumes.totals and self.grid.step == "month":
            return np.full(12, 1 / 12)
        days = np.diff(calendars.month_edges(calendars.year_days(self.grid.calendar))).astype(float)
        days[1] += calendars.mean_year_days(self.grid.calendar) - days.sum()
        return days / days.sum()

    def inflows(self, flows: Floats, pattern: Floats) -> Inflows:
        """The inflows, from flows by (row, time) and shares by (row, month). `flows` may change."""
        grid, cells = self.grid, self.grid.regular(flows)
        lengths = np.diff(grid.month_edges.clip(0, grid.size))
        months = np.repeat(np.arange(len(lengths)), lengths)
        by_days = grid.step == "month" and not self.volumes.totals
        days = grid.month_days[months] if by_days else np.ones(grid.size)
        unit_volumes = self.volumes.factor * days.astype(np.float64)

        is_steady = (pattern == pattern[:, :1]).all(axis=1, keepdims=True)
        mean_share = (pattern * self.month_weights()).sum(axis=1, keepdims=True)
        factors = np.where(is_steady, 1, pattern / mean_share)
        factors = factors.take((months + grid.first_month) % 12, axis=1)
        is_pattern = (
            (pattern.min(axis=1) >= 0) & pattern.any(axis=1) & np.isfinite(mean_share[:, 0])
        )

        gaps = _fill_gaps(cells)
        most_filled = (1 - grid.min_coverage) * (gaps.stop - gaps.start) + 1e-9
        status = np.where((gaps.start < gaps.stop) & is_pattern, OK, EMPTY)
        flag(status, (gaps.longest > self.longest_gap) | (gaps.n_filled > most_filled), GAPS)
        present = np.diff(grid.year_edges.clip(gaps.start[:, None], gaps.stop[:, None]))
        needed = np.maximum(grid.min_coverage * np.diff(grid.year_edges) - 1e-9, 1)
        return Inflows(
            status=status,
            start=gaps.start,
            stop=gaps.stop,
            n_filled=gaps.n_filled,
            volumes=np.multiply(cells, unit_volumes, out=cells),
            needs=np.multiply(factors, unit_volumes, out=factors),
            is_whole=present >= needed,
            years=months // 12,
            unit_volumes=unit_volumes,
        )


def make_schedule(
    record: Record, volumes: Volumes, *, year_start: int, max_gap: int, min_coverage: float
) -> Schedule:
    """Check the options on time."""
    max_gap = checks.integer("max_gap", max_gap, 0)
    grid = make_grid(record, "a reservoir", "month", year_start, min_coverage)
    return Schedule(grid, volumes, max_gap // 31 if grid.step == "month" else max_gap)


class _Gaps(NamedTuple):
    start: Ints
    stop: Ints
    n_filled: Ints
    longest: Ints


@kernel
def _fill_gaps(rows: Floats) -> _Gaps:
    """Give each gap, in place, the lower of the flows beside it.

    A straight line from a flood's peak would invent much water, and so shrink the reservoir.
    """
    counts = np.zeros((4, len(rows)), np.int64)
    found = _Gaps(counts[0], counts[1], counts[2], counts[3])
    for row in range(len(rows)):
        flows, gap = rows[row], 0
        found.start[row], found.stop[row] = extent(flows)
        for t in range(found.start[row], found.stop[row]):
            if np.isnan(flows[t]):
                gap += 1
            elif gap:
                lower = min(flows[t - gap - 1], flows[t])
                for missing in range(t - gap, t):
                    flows[missing] = lower
                found.n_filled[row] += gap
                found.longest[row] = max(found.longest[row], gap)
                gap = 0
    return found
