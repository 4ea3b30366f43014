"""The transform and its inverse on plain arrays, for the methods that build on them."""

from typing import NamedTuple

import numpy as np

from ...core.time.periods import Periods
from ...numerics.arrays import Floats, Ints
from .layout import Cycle, PeriodOrder, SortedTable, Ties
from .mapping_kernels import backward, forward
from .tail_kernels import EXTREME

FLOAT32_ROUNDING, FLOAT64_ROUNDING = 6e-8, 1e-14

_ONE_PERIOD = Cycle(centres=np.full(1, 0.5), lengths=np.ones(1), edges=np.arange(2))


def scores_at(flows: Floats, slots: Ints, periods: Periods, table: SortedTable) -> Floats:
    """The scores of flows by (row, step), whose steps fall in these slots."""
    unused = np.zeros(len(slots), np.int64)
    return forward(
        flows=np.ascontiguousarray(flows)[:, None],
        table=table,
        cycle=Cycle.of(periods),
        by_period=PeriodOrder.of(periods, slots),
        ties=Ties(keys=np.zeros(1, np.uint64), counters=unused, random=False),
    )[:, 0]


class InverseMap(NamedTuple):
    """The map from scores to flows: the part of `inverse` that depends on the dates alone."""

    cycle: Cycle
    by_period: PeriodOrder
    tolerance: float  # the relative rounding error of the scores

    @classmethod
    def of(cls, periods: Periods, slots: Ints, *, single_precision: bool) -> "InverseMap":
        """The map for scores that fall in these slots."""
        tolerance = FLOAT32_ROUNDING if single_precision else FLOAT64_ROUNDING
        return cls(Cycle.of(periods), PeriodOrder.of(periods, slots), tolerance)

    def flows(self, scores: Floats, tables: Floats, widths: Floats, tails: Floats) -> Floats:
        """The flows of scores by (row, member, time), under the arrays of `mapping_inputs`."""
        return self.from_table(scores, SortedTable.of(tables, widths, tails))

    def from_table(self, scores: Floats, table: SortedTable) -> Floats:
        """The flows of such scores, under a table that is already sorted."""
        return backward(
            scores=scores,
            table=table,
            cycle=self.cycle,
            by_period=self.by_period,
            tolerance=self.tolerance,
        )


def _table(samples: Floats) -> SortedTable:
    return SortedTable.of(samples, widths=np.ones(1), tails=np.array(float(EXTREME)))


def _in_order(count: int) -> PeriodOrder:
    return PeriodOrder(rows=np.arange(count), offsets=np.array([0, count]))


def sample_scores(samples: Floats, values: Floats) -> Floats:
    """The scores of each row of values under the same row of samples."""
    count = values.shape[1]
    unused = np.zeros(count, np.int64)
    return forward(
        flows=np.ascontiguousarray(values)[:, None],
        table=_table(samples),
        cycle=_ONE_PERIOD,
        by_period=_in_order(count),
        ties=Ties(keys=np.zeros(1, np.uint64), counters=unused, random=False),
    )[:, 0]


def sample_values(samples: Floats, scores: Floats) -> Floats:
    """The values of each row of scores under the same row of samples."""
    return backward(
        scores=np.ascontiguousarray(scores)[:, None],
        table=_table(samples),
        cycle=_ONE_PERIOD,
        by_period=_in_order(scores.shape[1]),
        tolerance=FLOAT64_ROUNDING,
    )[:, 0]
