"""Cutting simulations into records like the observed one: as long, in season, with its gaps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..core.blocks import Results
from ..core.status import CONSTANT, EMPTY, OK, TOO_SHORT
from ..core.time.grid import Grid, extent, span_means
from ..core.units import MONTH_DAYS
from ..numerics.arrays import Array, Floats, Ints
from ..numerics.correlation import pairwise_correlations
from ..numerics.ranks import sorted_rows, weibull_quantiles
from ._statistics import Records, Reference, evaluate

_NEARLY_AS_LONG = 0.9
_LEAST_OVERLAP = 12  # steps; any two points correlate perfectly
_SLACK = 0.01  # years by which leap days may put a length off a whole number
_SHORTEST_YEAR = 360  # days, in any calendar


@dataclass(frozen=True)
class Axis:
    """The time axis that statistics are taken on: a record's grid, or that grid's months."""

    grid: Grid
    monthly: bool
    holds_totals: bool = False  # of months, which then weigh alike

    @property
    def edges(self) -> Ints:
        """The step at which each month starts."""
        return np.arange(len(self.grid.month_edges)) if self.monthly else self.grid.month_edges

    @property
    def span(self) -> tuple[int, int]:
        """The steps at which the time axis starts and stops."""
        if not self.monthly:
            return 0, self.grid.size
        first, last = np.searchsorted(self.grid.month_edges, [0, self.grid.size - 1], side="right")
        return int(first) - 1, int(last)

    @property
    def steps_a_year(self) -> float:
        """The mean number of steps in a year."""
        return 12 if self.monthly else self.grid.cells_a_year

    @property
    def years(self) -> float:
        """The length of the time axis."""
        return (self.span[1] - self.span[0]) / self.steps_a_year

    def counted_years(self, steps: Floats) -> Ints:
        """How many years count, in regular values by (row, step)."""
        means = span_means(steps, self.edges[::12].copy(), self.grid.min_coverage)
        return np.asarray(np.isfinite(means).sum(axis=1))

    def steps(self, rows: Floats) -> Floats:
        """Regular values, from rows with any leading axes."""
        cells = self.grid.regular(rows.reshape(-1, rows.shape[-1]))
        cells = self.grid.monthly(cells) if self.monthly else cells
        return cells.reshape(*rows.shape[:-1], -1)


@dataclass(frozen=True)
class Plan:
    """What to compute, and on which axes."""

    observed: Axis
    simulated: Axis
    names: list[str]
    axes: dict[str, Array]
    width: int  # of all statistics side by side
    drought_exceedance: float
    within_years: bool

    @property
    def segments(self) -> int:
        """How many records to cut from a realization."""
        whole_years = np.ceil(self.observed.years - _SLACK)
        return max(1, int(self.simulated.years / whole_years + _SLACK))

    def _windows(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """The simulated steps that match the observed ones from `first` to `last`, years apart."""
        own, other = self.observed.edges, self.simulated.edges
        months = np.searchsorted(own, [first, last - 1], side="right") - 1
        into = np.array([first, last - 1]) - own[months]
        whole = into + own[months] + 1 == own[months + 1]
        months -= months[0] // 12 * 12
        while months[1] + 1 < len(other):
            start, stop = np.minimum(other[months] + into, other[months + 1] - 1)
            stop = other[months[1] + 1] if whole[1] else stop + 1
            if self.simulated.span[0] <= start and stop <= self.simulated.span[1]:
                yield int(start), int(stop)
                months += (months[1] - months[0]) // 12 * 12
            months += 12

    def _wrapped(self, gaps: Array, first: int, steps: int) -> Array:
        """Gaps that start at an observed step, on a simulation that starts in another season."""
        own, other = self.observed, self.simulated
        years = (np.arange(steps) - other.edges[0] + 0.5) / other.steps_a_year
        years -= (first - own.edges[0]) / own.steps_a_year
        years %= np.ceil(gaps.shape[-1] / own.steps_a_year - _SLACK)
        padded = np.concatenate([gaps, np.zeros_like(gaps[..., :1])], axis=-1)
        return padded.take((years * own.steps_a_year).astype(int), axis=-1, mode="clip")

    def cut(self, simulated: Floats, observed: Floats) -> Iterator[tuple[int, Floats]]:
        """Each simulated record with the observed gaps, and the step at which it starts.

        Steps are the last axis of both, and the others broadcast.
        """
        first, last = extent(np.fmax.reduce(observed.reshape(-1, observed.shape[-1])))
        if first == last:
            return
        gaps = np.isnan(observed[..., first:last])
        windows = list(islice(self._windows(first, last), self.segments))
        for start, stop in windows:
            # Leap days may make the two differ by a step.
            alike = gaps.take(np.arange(stop - start) * (last - first) // (stop - start), axis=-1)
            yield start, np.where(alike, np.nan, simulated[..., start:stop])
        if not windows:
            years = (last - first) / self.observed.steps_a_year
            if self.simulated.years >= _NEARLY_AS_LONG * years:
                alike = self._wrapped(gaps, first, simulated.shape[-1])
                simulated = np.where(alike, np.nan, simulated)
            yield 0, simulated

    def statistics(
        self,
        flows: Floats,
        axis: Axis,
        start: int,
        reference: Reference,
        years_needed: Floats | float = 0,
    ) -> Floats:
        """The statistics of records by (record, step) that start at a step of an axis."""
        edges = axis.edges - start
        # The months at which the records' first year starts and their last one stops.
        first = (np.searchsorted(edges, 0, side="right") - 1) // 12 * 12
        last = math.ceil(np.searchsorted(edges, flows.shape[1]) / 12) * 12
        days = np.ones(flows.shape[1])
        if axis.monthly:
            days = axis.grid.month_days[start : start + len(days)].astype(float)
            days = np.full(len(days), MONTH_DAYS) if axis.holds_totals else days
        grid = axis.grid
        records = Records(
            flows=flows,
            month_edges=edges[first : last + 1],
            first_month=grid.year_start - 1,
            days=days,
            axes=self.axes,
            min_coverage=grid.min_coverage,
            reference=reference,
            within_years=self.within_years,
        )
        years = np.isfinite(flows).sum(axis=1) / axis.steps_a_year
        return evaluate(records, self.names, (years >= years_needed)[:, None])


def observed_block(rows: Floats, drafts: Floats, *, plan: Plan) -> Results:
    """Each station's statistics, drought threshold, demands by (draft, month), and status."""
    steps = plan.observed.steps(rows)
    ordered, counts = sorted_rows(steps)
    threshold = weibull_quantiles(ordered, counts, np.array([1 - plan.drought_exceedance]))[:, 0]
    demands = drafts * (np.nansum(steps, axis=1) / counts)[:, None, None]
    found = np.full((len(rows), plan.width), np.nan)
    a_year = 12 if plan.observed.monthly else _SHORTEST_YEAR
    reference = Reference(threshold, demands, plan.observed.counted_years(steps))
    if len(used := np.flatnonzero(counts >= a_year)):
        found[used] = plan.statistics(steps[used], plan.observed, 0, reference.of(used))
    constant = ordered[:, 0] == np.fmax.reduce(ordered, axis=1)
    status = np.select([counts == 0, counts < a_year, constant], [EMPTY, TOO_SHORT, CONSTANT], OK)
    return {"values": found, "_threshold": threshold, "_demands": demands, "status": status}


def simulated_block(
    simulated: Floats,
    observed: Floats,
    threshold: Floats,
    demands: Floats,
    status: Floats,
    *,
    plan: Plan,
) -> Results:
    """Statistics by (row, member, segment, item)."""
    simulated, observed = plan.simulated.steps(simulated), plan.observed.steps(observed)
    found = np.full((*simulated.shape[:2], plan.segments, plan.width), np.nan)
    reference = Reference(threshold, demands, plan.observed.counted_years(observed))
    needed = _NEARLY_AS_LONG * np.isfinite(observed).sum(axis=1) / plan.observed.steps_a_year
    for rows in _with_one_extent(observed, np.isin(status, (OK, CONSTANT))):
        each = rows.repeat(simulated.shape[1])
        for segment, (start, flows) in enumerate(plan.cut(simulated[rows], observed[rows, None])):
            records = flows.reshape(len(each), -1)
            own = plan.statistics(records, plan.simulated, start, reference.of(each), needed[each])
            found[rows, :, segment] = own.reshape(*flows.shape[:2], -1)
    return {"values": found}


def _with_one_extent(observed: Floats, wanted: Array) -> list[Ints]:
    """The wanted rows, in groups that start and end together, and so are cut alike."""
    present = ~np.isnan(observed)
    ends = present.argmax(axis=1) * observed.shape[1] + present[:, ::-1].argmax(axis=1)
    return [np.flatnonzero(wanted & (ends == own)) for own in np.unique(ends[wanted])]


def _log_correlations(flows: Floats, offsets: Floats) -> Floats:
    correlations, overlaps = pairwise_correlations(np.log(flows + offsets[..., None]))
    return np.where(overlaps < _LEAST_OVERLAP, np.nan, correlations)


def observed_correlation_block(observed: Floats, offsets: Floats, *, plan: Plan) -> Results:
    """Correlations of logarithms by (row, station, station), over the steps that both have."""
    return {"r": _log_correlations(plan.observed.steps(observed), offsets)}


def simulated_correlation_block(
    simulated: Floats, observed: Floats, offsets: Floats, *, plan: Plan
) -> Results:
    """Simulated correlations by (row, member, segment, station, station), with observed gaps."""
    simulated, observed = plan.simulated.steps(simulated), plan.observed.steps(observed)
    rows, members, stations, _ = simulated.shape
    found = np.full((rows, members, plan.segments, stations, stations), np.nan)
    for row, member in np.ndindex(rows, members):
        for segment, (_, flows) in enumerate(plan.cut(simulated[row, member], observed[row])):
            found[row, member, segment] = _log_correlations(flows, offsets[row])
    return {"r": found}
