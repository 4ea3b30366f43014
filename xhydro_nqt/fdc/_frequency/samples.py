"""From a record to samples of annual extremes: each year's value, and what it is worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.caveats import ESTIMATED
from ...core.extremes import HIGH, LOW, Extremes, Spans, annual_extremes, wettest_months, years_from
from ...core.faults import may_have_spikes, spikes
from ...core.status import OK, TOO_SHORT, blank, flag, screen_rows, without_residue
from ...core.time.annual import AnnualAxis
from ...core.time.grid import Grid
from ...numerics.arrays import Array, Floats, Ints
from .._log_pearson.expected_moments import Ranges
from .._season import SeasonGrid
from .estimates import Sample
from .known_floods import known_floods, row_medians
from .peaks import instantaneous
from .transfers import transfer_of

MATERIAL = 0.03  # the change of a design flow by which it rests on a spike


class JudgedSample(NamedTuple):
    """The sample of one duration, with all that speaks against it."""

    sample: Sample
    observed: Floats
    without_spikes: Floats  # the sample's values, if its suspect spikes are false
    has_negative: Array
    status: Ints
    caveat: Ints  # the status of a row whose fit succeeds


@dataclass(frozen=True)
class DailyRecords:
    """Takes the extremes from daily or finer flows."""

    grid: Grid
    side: int
    durations: Sequence[int]
    own_years: bool
    peak: bool

    def __call__(
        self, rows: Floats, errors: Floats | None = None, maxima: Floats | None = None
    ) -> tuple[list[JudgedSample], dict[str, Array]]:
        """Each duration's sample, and results by row. `errors` are those of estimated flows."""
        grid, side = self.grid, self.side
        cells = grid.regular(without_residue(rows))
        if errors is not None:
            errors = grid.regular(errors) if errors.ndim > 1 else errors[:, None] + 0 * cells
        record_status, _ = screen_rows(cells, 1)
        starts = np.full(len(cells), grid.year_start)
        starts = wettest_months(grid, cells) if self.own_years else starts
        years = grid.spans() if isinstance(grid, SeasonGrid) else years_from(grid, starts)
        # A mean over days can hide a doubtful negative value, and then passes for a drought.
        has_negative = (np.fmin.reduce(cells, axis=1) < 0) if side == LOW else starts < 0
        each = []
        for days in self.durations:
            found = annual_extremes(cells, years, days, side, grid.min_coverage)
            transfer = transfer_of(cells, errors, found, side)
            observed, error, is_guess = found.observed, transfer.error, transfer.is_guess
            values, cleared = found.likely, self._without_spikes(cells, found, years, days)
            if self.peak:
                peaks = instantaneous(cells, maxima, years, found)
                more, less = (np.nan_to_num(x / observed, nan=1.0) for x in (values, cleared))
                values, cleared = more * peaks.values, less * peaks.without_spikes
                observed, error = peaks.values, np.hypot(error, peaks.error)
                is_guess = is_guess | peaks.is_guess
            judged = JudgedSample(
                sample=Sample(values, found.seen, error),
                observed=blank(record_status, observed),
                without_spikes=cleared,
                has_negative=has_negative,
                status=np.where(record_status != OK, record_status, found.status),
                caveat=ESTIMATED * is_guess,
            )
            each.append(judged)
        flag(record_status, np.isnan(found.observed).all(axis=1), TOO_SHORT)
        return each, {
            "year_start": blank(record_status, starts),
            "n_years": np.rint(transfer.years),
        }

    def _without_spikes(self, cells: Floats, found: Extremes, years: Spans, days: int) -> Floats:
        """The likely extremes, if the suspect spikes among them are smoothed away."""
        side, values = self.side, found.likely.copy()
        limits = (np.fmin if side == HIGH else np.fmax).reduce(found.observed, axis=1)
        rows, cleared = [], []
        for row in np.flatnonzero(may_have_spikes(cells, limits * (1 - side * MATERIAL), side)):
            suspect, at = spikes(cells[row], side), found.cell[row][~np.isnan(found.observed[row])]
            if (abs(suspect[:, None] - at) <= days // 2).any():
                flows = cells[row].copy()
                flows[suspect] = (flows[suspect - 1] + flows[suspect + 1]) / 2
                rows.append(row)
                cleared.append(flows)
        if rows:
            own = Spans(*(np.broadcast_to(edges, found.cell.shape)[rows] for edges in years))
            coverage = self.grid.min_coverage
            values[rows] = annual_extremes(np.array(cleared), own, days, side, coverage).likely
        return values


@dataclass(frozen=True)
class AnnualSeries:
    """Takes the extremes from an annual series."""

    axis: AnnualAxis
    has_codes: bool

    def __call__(
        self, rows: Floats, errors: Floats | None = None, **codes: Floats
    ) -> tuple[list[JudgedSample], dict[str, Array]]:
        """The one sample, and results by row. The gauged years are fitted, and others weigh in."""
        known = known_floods(without_residue(rows), self.axis, **codes)
        gauged = np.where(known.is_historic, np.nan, known.peaks)
        # A low threshold is a gauge's base. So small a flood matters little, and is put there.
        is_low = known.is_below & (known.upper <= row_medians(gauged)[:, None])
        gauged = np.where(is_low, known.upper, gauged)
        beside = np.isnan(gauged) & (known.upper > 0)
        status, count = screen_rows(gauged, 1)
        status = np.where(known.status != OK, known.status, status)
        history = Ranges.of(known.lower, known.upper, beside) if beside.any() else None
        is_estimated = (
            0 * count if errors is None else errors.reshape(len(rows), -1).max(axis=1) > 0
        )
        judged = JudgedSample(
            sample=Sample(gauged, np.ones(len(rows)), np.zeros(len(rows)), history=history),
            observed=np.where(known.is_below, np.nan, known.lower),
            without_spikes=gauged,
            has_negative=np.zeros(len(rows), bool),
            status=status,
            caveat=np.where(is_estimated, ESTIMATED, known.caveat),
        )
        results = {"year_start": np.full(len(rows), self.axis.year_start), "n_years": count}
        return [judged], results | (known.history() if self.has_codes else {})
