"""The gate through which every record reaches a method. It decides once what a value means.

It sees each station's whole record, inside the method's own task, so chunks make no difference and
nothing is read twice. It blanks gap marks. A doubtful value is kept, and the status says so.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, Floats, Ints
from .faults import may_have_spikes, spikes
from .marks import find_marks, may_have_marks

# A spike below this share of a record's greatest flow changes no result by much.
_MATERIAL_SPIKE = 0.5


@dataclass(frozen=True)
class Gate:
    """The rules for the rows of one time axis."""

    order: Ints | None  # that sorts the rows in time; None if they are sorted
    days: Ints | None  # of the sorted rows, from 0; None if no day is absent
    seeks_marks: bool
    seeks_spikes: bool

    def __call__(self, values: Floats, *, judge: bool) -> Array:
        """Blank the marks in place. If asked to `judge`, say which series hold a doubtful value."""
        rows = values.reshape(-1, values.shape[-1])
        greatest, doubtful = np.fmax.reduce(rows, axis=1), np.zeros(len(rows), bool)
        for row in np.flatnonzero(may_have_marks(rows, greatest)) if self.seeks_marks else ():
            flows = rows[row]
            marks = find_marks(flows if self.order is None else flows[self.order])
            flows[np.isin(flows, marks.sure) | np.isinf(flows)] = np.nan
            greatest[row], doubtful[row] = np.fmax.reduce(flows), bool(marks.doubtful)
        if judge and self.seeks_spikes:
            days, limits = self._by_day(rows), _MATERIAL_SPIKE * greatest
            for row in np.flatnonzero(may_have_spikes(days, limits, 1)):
                doubtful[row] |= (days[row, spikes(days[row], 1)] > limits[row]).any()
        return doubtful.reshape(values.shape[:-1])

    def _by_day(self, rows: Floats) -> Floats:
        ordered = rows if self.order is None else rows.take(self.order, axis=1)
        if self.days is None:
            return ordered
        days = np.full((len(rows), self.days[-1] + 1), np.nan)
        days[:, self.days] = ordered
        return days
