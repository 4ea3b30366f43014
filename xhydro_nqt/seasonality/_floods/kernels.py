"""Finding floods in a record, and relating them to what came before."""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...core.time.grid import enough
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import pearson
from ...numerics.ranks import normal_scores

NO_PEAK = -1  # in place of a peak's cell


class Spans(NamedTuple):
    """The cells of each (row, year)'s season, which may reach beyond the record."""

    start: Ints
    stop: Ints
    needed_days: Floats  # for the season to count


class ScorePairs(NamedTuple):
    """Normal scores by (row, year) over the years that have both values, and their correlation."""

    rho: Floats
    flood: Floats
    antecedent: Floats


@kernel
def annual_peak_days(cells: Floats, year_edges: Ints, min_coverage: float) -> Ints:
    """The first cell with each year's greatest flow; `NO_PEAK` if it is incomplete or flat."""
    peaks = np.full((len(cells), len(year_edges) - 1), NO_PEAK)
    for row in range(len(cells)):
        for year in range(peaks.shape[1]):
            start, stop = year_edges[year], year_edges[year + 1]
            part = cells[row, max(start, 0) : stop]
            low, high = np.inf, -np.inf
            at = count = 0
            for t in range(len(part)):
                count += not np.isnan(part[t])
                low = part[t] if part[t] < low else low
                if part[t] > high:
                    high, at = part[t], t
            if high > low and enough(count, min_coverage * (stop - start)):
                peaks[row, year] = max(start, 0) + at
    return peaks


@kernel
def high_flow_peak_days(cells: Floats, thresholds: Floats, min_days: int) -> Ints:
    """The peak cell of each spell above a threshold for more than `min_days`, then `NO_PEAK`."""
    most_spells = cells.shape[1] // (min_days + 2) + 1  # a day must part each from the next
    peaks = np.full((len(cells), most_spells), NO_PEAK)
    for row in range(len(cells)):
        events = length = at = 0
        for t in range(cells.shape[1] + 1):  # one step more, to end a spell that is under way
            if t < cells.shape[1] and cells[row, t] > thresholds[row]:
                at = t if length == 0 or cells[row, t] > cells[row, at] else at
                length += 1
                continue
            if length > min_days:
                peaks[row, events] = at
                events += 1
            length = 0
    return peaks


@kernel
def season_values(cells: Floats, days: Floats, spans: Spans) -> tuple[Floats, Floats]:
    """The peak and the mean of each season that counts. `days` is the length of each cell."""
    peaks, means = np.full(spans.start.shape, np.nan), np.full(spans.start.shape, np.nan)
    for row in range(len(cells)):
        for year in range(spans.start.shape[1]):
            start, stop = max(spans.start[row, year], 0), min(spans.stop[row, year], cells.shape[1])
            high, total, covered = -np.inf, 0.0, 0.0
            for t in range(start, stop):
                cell = np.uint64(t)  # an unsigned index needs no check for wrapping
                value = cells[row, cell]
                if not np.isnan(value):
                    high = max(high, value)
                    total += value * days[cell]
                    covered += days[cell]
            if enough(covered, spans.needed_days[row, year]):
                peaks[row, year], means[row, year] = high, total / covered
    return peaks, means


@kernel
def score_pairs(floods: Floats, antecedents: Floats) -> ScorePairs:
    """Give each row's floods and antecedent values normal scores, and correlate those."""
    rho = np.empty(len(floods))
    flood_scores, antecedent_scores = np.full(floods.shape, np.nan), np.full(floods.shape, np.nan)
    for row in range(len(floods)):
        paired = np.nonzero(np.isfinite(floods[row] + antecedents[row]))[0]
        of_floods = normal_scores(floods[row][paired])
        of_antecedents = normal_scores(antecedents[row][paired])
        rho[row] = pearson(of_floods, of_antecedents)
        for i, year in enumerate(paired):
            flood_scores[row, year] = of_floods[i]
            antecedent_scores[row, year] = of_antecedents[i]
    return ScorePairs(rho, flood_scores, antecedent_scores)
