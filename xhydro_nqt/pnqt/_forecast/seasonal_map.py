"""The transform for a few months of the year. Sorting the whole record would take most of the time.

A seasonal map holds the slots that those months' windows cover, as a short year of their own.
"""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...core.time.periods import Periods
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.normal import ndtri
from .._transform.array_mapping import InverseMap, scores_at
from .._transform.layout import SortedTable
from .._transform.tail_kernels import TAIL_VALUES

_LEAST_MARGIN = 16  # slots: what default windows need, whichever stations are present


class Marginals(NamedTuple):
    """The arrays of `mapping_inputs`, a row for each station."""

    tables: Floats
    widths: Floats
    tails: Floats

    def of_rows(self, rows: Ints) -> "Marginals":
        """The same arrays for some of the stations."""
        return self if len(rows) == len(self.tables) else Marginals(*(x[rows] for x in self))


class SeasonalMap(NamedTuple):
    """The transform of some rows, for a run of slots."""

    rows: Ints
    periods: Periods
    table: SortedTable
    places: Ints  # of each slot of the year, among its own

    def scores(self, flows: Floats, slots: Ints) -> Floats:
        """The scores of this map's rows, from the flows of all rows by (row, step)."""
        return scores_at(flows[self.rows], self.places[slots], self.periods, self.table)

    def flows(self, scores: Floats, slots: Ints) -> Floats:
        """The flows of this map's rows, from the scores of all rows by (row, realization, step)."""
        # As one long series, since the inverse is quickest on many values of each period.
        places = np.tile(self.places[slots], scores.shape[1])
        inverse_map = InverseMap.of(self.periods, places, single_precision=True)
        flows = inverse_map.from_table(scores[self.rows].reshape(len(self.rows), 1, -1), self.table)
        return flows.reshape(-1, *scores.shape[1:])

    def flow_at(self, index: int, score: float, slot: int) -> float:
        """The flow of one score, at the row with this index among the map's own."""
        inverse_map = InverseMap.of(self.periods, self.places[[slot]], single_precision=True)
        table = SortedTable._make(part[index : index + 1] for part in self.table)
        return float(inverse_map.from_table(np.full((1, 1, 1), score), table).item())


def seasonal_maps(
    marginals: Marginals, periods: Periods, first: int, count: int
) -> list[SeasonalMap]:
    """The maps for `count` slots from `first`, which between them hold every row once."""
    tables, widths, tails = marginals
    rows, year = np.arange(len(tables)), np.arange(tables.shape[1])
    margin = max(int(np.ceil(np.nan_to_num(widths).max() / 2)) + 1, _LEAST_MARGIN)
    size = count + 2 * margin + 1
    if size >= len(year):
        return [SeasonalMap(rows, periods, SortedTable.of(*marginals), year)]

    kept = (first - margin + np.arange(size)) % len(year)
    part = Marginals(tables.take(kept, axis=1), widths.take(kept, axis=1), tails)
    least = np.fmin.reduce(tables, axis=(1, 2))
    flat = _may_end_flat(part.tables, least, np.nan_to_num(widths).min(axis=1), 2 * margin)
    # Tails know the record's range. It goes in the last slot, which no window reaches.
    part.tables[:, -1, 0], part.tables[:, -1, -1] = least, np.fmax.reduce(tables, axis=(1, 2))
    short_year, places = Periods("day", size, "day"), (year - kept[0]) % len(year)
    found = []
    if len(some := rows[~flat]):
        found.append(SeasonalMap(some, short_year, SortedTable.of(*part.of_rows(some)), places))
    if len(some := rows[flat]):
        found.append(SeasonalMap(some, periods, SortedTable.of(*marginals.of_rows(some)), year))
    return found


@kernel
def _may_end_flat(tables: Floats, least: Floats, narrowest: Floats, reach: int) -> Array:
    """Whether the values that fit a window's tail may all be equal. It then needs the whole record.

    Dry days are no such case, since nothing lies below them.
    """
    flat, slots = np.zeros(len(tables), np.bool_), tables.shape[1]
    ends, repeats = np.empty(slots), np.empty(slots, np.int64)
    for row in range(len(tables)):
        for side in (-1.0, 1.0):
            fewest = tables.shape[2]
            for slot in range(slots):
                end, equal, present = -np.inf, 0, 0
                for value in tables[row, slot]:
                    end = side * value if side * value > end else end
                for value in tables[row, slot]:
                    equal, present = equal + (side * value == end), present + (value == value)
                ends[slot], repeats[slot], fewest = end, equal, min(fewest, present)
            needed = min(TAIL_VALUES, fewest * (int(narrowest[row]) - 1) // 2)
            for slot in range(slots):
                equal = 0
                for other in range(slot, min(slot + reach, slots)):
                    equal += repeats[other] * (ends[other] == ends[slot])
                dry = side < 0 and ends[slot] == 0 and least[row] == 0
                flat[row] |= equal >= needed and not dry
    return flat


@kernel
def counted_scores(flows: Floats, slots: Ints, tables: Floats, widths: Floats) -> Floats:
    """Approximate scores of daily flows by (row, step), from a count in windows of whole days."""
    scores, year = np.full(flows.shape, np.nan), tables.shape[1]
    for row in range(len(flows)):
        for step, slot in enumerate(slots):
            flow, width = flows[row, step], widths[row, slot]
            if np.isnan(flow) or np.isnan(width):
                continue
            halves = present = 0
            for near in range(slot - int(width / 2), slot + int(width / 2) + 1):
                values = tables[row, near % year]
                for i in range(len(values)):
                    halves += int(values[i] < flow) + int(values[i] <= flow)
                    present += values[i] == values[i]
            if present:
                scores[row, step] = ndtri((halves + 1) / (2 * present + 2))
    return scores
