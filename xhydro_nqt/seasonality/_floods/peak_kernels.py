"""Peaks that do not depend on where the year starts."""

import numpy as np

from ..._jit.decorators import kernel
from ...core.time.grid import enough
from ...numerics.arrays import Floats, Ints
from .kernels import NO_PEAK


@kernel
def isolated_peak_days(cells: Floats, reach: int, min_coverage: float) -> Ints:
    """Each first cell with the greatest flow within `reach` on either side, then `NO_PEAK`."""
    size = cells.shape[1]
    peaks = np.full((len(cells), size // (reach + 1) + 1), NO_PEAK)
    for row in range(len(cells)):
        values = cells[row]
        events = at = 0
        while at < size:
            stop, later = min(at + reach + 1, size), at + 1
            while later < stop and not (values[later] > values[at] or np.isnan(values[at])):
                later += 1
            if later == stop:  # nothing ahead is higher
                count = lower = 0
                is_first = True
                for t in range(max(at - reach, 0), stop):
                    count += not np.isnan(values[t])
                    lower += values[t] < values[at]
                    if t < at and values[t] >= values[at]:
                        is_first = False
                if is_first and lower and enough(count, min_coverage * (2 * reach + 1)):
                    peaks[row, events] = at
                    events += 1
            at = later  # the cells passed over are no higher, so none of them is a peak
    return peaks
