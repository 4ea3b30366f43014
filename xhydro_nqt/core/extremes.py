"""Each year's greatest or least mean over some days, also where the record has gaps.

A gap counts by what it may hide. That is judged by the chance that its season holds the year's
extreme, and by the flows at its edges. A partial year's extreme is a bound, and is used as one.
"""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Array, Floats, Ints
from ..numerics.gaps import bridge
from ..numerics.predictive import HIGH, LOW
from .faults import spans
from .status import GAPS, OK, SEASON_MISSING
from .time.coverage import has_inner_gaps
from .time.grid import Grid, span_mean, span_means

__all__ = [
    "HIGH",
    "LOW",
    "Extremes",
    "Spans",
    "annual_extremes",
    "bounds_that_matter",
    "wettest_months",
    "years_from",
]

_LONGEST_BRIDGE = 31  # days. Leaving out every window with a gap would miss the extreme.
_SMOOTHING = 31  # days, over which the chance of an extreme is averaged
_ANY_DAY = 0.1  # the share of the chance that is spread evenly, since years are few
_RARELY = 0.15  # a day of the year is ungauged if no greater share of the years has it
_MOST_HIDDEN = 0.5  # of the chance, in a year that counts
_LEAST_COVERAGE = 0.25
_RANKED_SHARE = 0.1  # a year that hides more counts if its bound is among the most extreme
_OUTLIER = 0.25  # the margin by which the second most extreme year stands apart from the rest
# A gap cuts into an event, or a spell, if its edge is among this share of the year's extreme days.
_EVENT_SHARE, _SPELL_SHARE = 0.05, 0.15
_SHORT_GAP = 3  # days, within which the flows on both sides must point to an extreme
_MARGIN = 0.05  # by which they must point beyond the year's own
_UNFORESEEN = 0.6  # the share of the hidden extremes that no edge points to
# A gauge fails because of its extremes if it lacks more than these shares of its years' events,
# of their spells, or of their chance of an extreme.
_MOST_LOSSES = (0.3, 0.6, 0.3)


class Spans(NamedTuple):
    """The cells at which each (row, year) starts and stops. One row may stand for all."""

    start: Ints
    stop: Ints


class Extremes(NamedTuple):
    """Annual extremes by (row, year), with NaN in the years that do not count."""

    observed: Floats
    likely: Floats  # the same, but more extreme where a gap has cut into the year's event
    cell: Ints  # in the middle of each one's days
    seen: Floats  # by row: the mean share of its chance of an extreme that a year was gauged for
    status: Ints  # by row


def wettest_months(grid: Grid, cells: Floats) -> Ints:
    """The calendar month, from 1, with each row's greatest median flow, or else mean flow."""
    months = span_means(cells, grid.month_edges, 0.5).reshape(len(cells), -1, 12)
    months = grid.by_calendar_month(months)
    counts = np.isfinite(months).sum(axis=1, keepdims=True)
    # The median, because one storm in the dry season must not move the year.
    medians = np.take_along_axis(np.sort(months, axis=1), counts // 2, axis=1)[:, 0]
    means = np.nansum(months, axis=1) / np.maximum(counts[:, 0], 1)
    dry = ~(medians > 0).any(axis=1, keepdims=True)
    return np.nan_to_num(np.where(dry, means, medians), nan=-np.inf).argmax(axis=1) + 1


def years_from(grid: Grid, start_months: Ints) -> Spans:
    """The years that start in each row's month, from 1, under the grid's labels."""
    # Months since the grid's first, of the start of the year that ends in its first label.
    first_year = (grid.first_month + 11) // 12
    starts = 12 * first_year + start_months - 1 - 12 * (start_months > 1) - grid.first_month
    months = starts[:, None] + 12 * np.arange(len(grid.month_days) // 12 + 1)
    inside = np.clip(months, 0, len(grid.month_days))
    edges = grid.month_edges[inside] + np.rint((months - inside) * grid.cells_a_year / 12)
    return Spans(edges[:, :-1].astype(np.int64), edges[:, 1:].astype(np.int64))


def annual_extremes(
    cells: Floats, years: Spans, days: int, side: int, min_coverage: float
) -> Extremes:
    """The extreme of each (row, year). `side` is HIGH or LOW.

    A window belongs to the year of its middle. If the years are seasons, it lies within one.
    """
    shape = (len(cells), years.start.shape[1])
    years = Spans(*(np.ascontiguousarray(np.broadcast_to(edges, shape)) for edges in years))
    values, cell, counts = np.full(shape, np.nan), np.zeros(shape, np.int64), np.zeros(shape)
    _find_extremes(cells, years, days, side, values, cell, counts)
    cover = counts / (years.stop - years.start)
    counted = (cover >= min_coverage - 1e-9) & ~np.isnan(values)
    likely, seen, status = values.copy(), np.ones(len(cells)), np.full(len(cells), OK)
    for row in np.flatnonzero(has_inner_gaps(cells)):
        own = Spans(years.start[row], years.stop[row])
        gappy = _GappyYears.of(cells[row], own, days, side)
        counted[row], likely[row], seen[row], status[row] = gappy.judged(
            values[row], cell[row] - own.start, min_coverage
        )
    counted |= _outstanding(side * values, counted)
    observed, likely = (np.where(counted, x, np.nan) for x in (values, likely))
    return Extremes(observed, likely, cell, seen, status)


def bounds_that_matter(values: Floats, counted: Array, share: float) -> Array:
    """Which values, by (..., year), are among a share of the greatest that count."""
    ordered = -np.sort(np.where(counted, -values, np.nan))
    rank = (share * counted.sum(axis=-1, keepdims=True)).astype(np.int64)
    return values > np.take_along_axis(ordered, rank, axis=-1)


def _outstanding(values: Floats, counted: Array) -> Array:
    """The values beyond all that count, or far beyond all but one.

    Where a record starts and ends has little to do with its flows, so its first and last year
    are otherwise left out.
    """
    ordered = -np.sort(np.where(counted, -values, np.nan))
    second = ordered[:, 1:2] if values.shape[1] > 1 else ordered
    return (values > ordered[:, :1]) | (values > second + _OUTLIER * abs(second))


class _GappyYears(NamedTuple):
    """One record, with extremes turned upward, by (year, day of that year)."""

    means: Floats  # over the window around each day; NaN in gaps and outside the record
    is_gap: Array  # between the record's first value and its last
    lengths: Ints
    side: int
    is_cycle: bool  # whether a year's last day is followed by the next one's first

    @classmethod
    def of(cls, flows: Floats, years: Spans, days: int, side: int) -> "_GappyYears":
        """Lay a record out. A gap of under half a window hides nothing."""
        flows = bridge(flows, days // 2)
        sums = np.cumsum(np.r_[0, np.nan_to_num(flows)])
        counts = np.cumsum(np.r_[0, ~np.isnan(flows)])
        lengths = years.stop - years.start
        cell = years.start[:, None] + np.arange(lengths.max())
        first, stop = (np.clip(cell + n, 0, len(flows)) for n in (-(days // 2), (days + 1) // 2))
        present = np.flatnonzero(~np.isnan(flows))
        inside = (cell >= present[0]) & (cell <= present[-1]) & (cell < years.stop[:, None])
        is_gap = inside & np.isnan(flows.take(cell, mode="clip"))
        means = side * (sums[stop] - sums[first]) / (counts[stop] - counts[first])
        is_cycle = bool((years.stop[:-1] == years.start[1:]).all())
        return cls(np.where(inside & ~is_gap, means, np.nan), is_gap, lengths, side, is_cycle)

    def judged(
        self, extremes: Floats, places: Ints, min_coverage: float
    ) -> tuple[Array, Floats, float, int]:
        """Which years count, their likely extremes, the share that they saw, and a status."""
        extremes, gauged = self.side * extremes, ~np.isnan(self.means)
        cover = gauged.sum(axis=1) / self.lengths
        has_any = ~np.isnan(extremes)
        within = (gauged | self.is_gap).sum(axis=1) / self.lengths
        is_inner = has_any & (within >= min_coverage - 1e-9)
        telling = has_any & (cover >= min(0.5, cover.max()))
        if not telling.any():
            return telling, self.side * extremes, 1.0, OK
        exposure = gauged[telling].sum(axis=0)[: self.lengths.min()]
        is_ungauged = exposure <= _RARELY * telling.sum()
        chance = self._chances(places[telling], exposure, is_ungauged)
        hidden = self.is_gap[:, : len(chance)] @ chance

        allowed = 1 - min_coverage + 1e-9
        counted = is_inner & (hidden <= max(min(_MOST_HIDDEN, 5 * allowed), allowed))
        counted &= cover >= min(min_coverage, _LEAST_COVERAGE)
        reach, lacks_a_spell = self._edges(extremes)
        is_cut = is_inner & ~np.isnan(reach)
        seen = 1 - _UNFORESEEN * hidden[counted & ~is_cut].sum() / max(counted.sum(), 1)
        counted |= is_inner & bounds_that_matter(extremes, counted, _RANKED_SHARE)
        likely = extremes.copy()
        for year in np.flatnonzero(is_cut & counted):
            if len(beyond := extremes[counted & (extremes > extremes[year])]):
                likely[year] = min(reach[year], np.median(beyond))

        losses = np.array([is_cut, lacks_a_spell, hidden])[:, is_inner].sum(axis=1)
        most = np.maximum(_MOST_LOSSES, allowed) * is_inner.sum()
        status = GAPS if (losses > np.maximum(most, 2)).any() else OK
        if telling.sum() > 1 and max(is_ungauged.mean(), chance[is_ungauged].sum()) > allowed:
            status = SEASON_MISSING
        return counted, self.side * likely, seen, status

    def _chances(self, places: Ints, exposure: Ints, is_ungauged: Array) -> Floats:
        """The chance that a year's extreme falls on each of its days.

        An ungauged season gets that of its edges, where the extremes that it hides pile up.
        """
        days = np.arange(len(exposure))
        events = np.bincount(places.clip(0, len(days) - 1), minlength=len(days))
        away = np.arange(-(_SMOOTHING // 2), _SMOOTHING // 2 + 1)[:, None]
        near = (days + away) % len(days) if self.is_cycle else (days + away).clip(0, days[-1])
        rate = events[near].sum(axis=0) / exposure[near].sum(axis=0)
        if is_ungauged.all():
            return np.full(len(days), 1 / len(days))
        period = len(days) if self.is_cycle else None
        rate = np.interp(days, days[~is_ungauged], rate[~is_ungauged], period=period)
        return (1 - _ANY_DAY) * rate / rate.sum() + _ANY_DAY / len(days)

    def _edges(self, extremes: Floats) -> tuple[Floats, Array]:
        """What the flows at the gaps' edges say of each year.

        First, how far its flow may have gone in a gap, if that is beyond its own extreme. For that
        the edges are carried on in a straight line. Then, whether it lacks part of a wet or a dry
        spell.
        """
        means = np.pad(self.means, ((0, 0), (2, 2)), constant_values=np.nan).ravel()
        start, length = spans(np.pad(self.is_gap, ((0, 0), (2, 2))).ravel())
        year, stop = start // (self.means.shape[1] + 4), start + length
        edges = np.array([means[start - 1], means[stop]])
        lines = edges + (edges - [means[start - 2], means[stop + 1]]) * length
        if self.side == LOW:  # a river cannot fall below dry
            lines = np.minimum(lines, 0.0)
        least, is_short = (extremes + _MARGIN * abs(extremes))[year], length <= _SHORT_GAP
        asked = ~is_short | (lines > least).all(axis=0)
        ranks = np.ones(edges.shape)
        ranks[:, asked] = (self.means[year[asked]] > edges[:, asked, None]).mean(axis=2)
        ranks[np.isnan(edges)] = 1.0

        is_event = ranks <= _EVENT_SHARE
        of_long = np.where(is_event, lines, -np.inf).max(axis=0)
        found = np.where(is_short & is_event.any(axis=0), lines.min(axis=0), of_long)
        reach = np.full(len(extremes), np.nan)
        np.fmax.at(reach, year[found > least], found[found > least])
        in_spell = ~is_short & (ranks <= _SPELL_SHARE).any(axis=0)
        return reach, np.isin(np.arange(len(extremes)), year[in_spell])


@kernel
def _find_extremes(
    cells: Floats, years: Spans, days: int, side: int, values: Floats, at: Ints, counts: Floats
) -> None:
    """Fill in each (row, year)'s extreme, its cell, and the number of the year's values."""
    for row in range(len(cells)):
        flows = bridge(cells[row], _LONGEST_BRIDGE) if days > 1 else cells[row]
        for year in range(values.shape[1]):
            start, stop = max(years.start[row, year], 0), max(years.stop[row, year], 0)
            count = 0
            for value in cells[row, start:stop]:
                count += value == value
            if count == 0:
                continue
            if years.stop[row, year] - years.start[row, year] >= 360:
                start, stop = max(start - days // 2, 0), stop + (days - 1) // 2
            values[row, year], end = _extreme_mean(flows[start:stop], days, side)
            at[row, year], counts[row, year] = start + end - (days + 1) // 2, count


@kernel
def _extreme_mean(flows: Floats, days: int, side: int) -> tuple[float, int]:
    """The extreme mean over so many days, and where it ends."""
    total, run, best, end = 0.0, 0, -np.inf, -1
    for t in range(len(flows)):
        if np.isnan(flows[t]):
            total, run = 0.0, 0
            continue
        total += flows[t] - (flows[t - days] if run >= days else 0.0)
        run += 1
        if run >= days and side * total > best:
            best, end = side * total, t + 1
    # Summed afresh, because a running sum leaves rounding errors where the river is dry.
    return span_mean(flows, end - days, end, 1.0) if end > 0 else np.nan, end
