"""What the index flow model takes from a record, in one pass over each row."""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Floats, Ints
from ..numerics.correlation import present_mean


class SortedRows(NamedTuple):
    """By row."""

    present: Ints  # the number of values
    flowing: Ints  # the number of them above a threshold
    flowing_mean: Floats


@kernel
def _count_up_to(ordered: Floats, limit: float) -> int:
    """By bisection. NaN lies beyond any limit."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] <= limit else (low, middle)
    return low


@kernel
def describe_sorted(ordered: Floats, threshold: float) -> SortedRows:
    """Of rows that are sorted, with NaN in their gaps and so last."""
    rows = len(ordered)
    found = SortedRows(np.empty(rows, np.int64), np.empty(rows, np.int64), np.empty(rows))
    for row in range(rows):
        dry, count = _count_up_to(ordered[row], threshold), _count_up_to(ordered[row], np.inf)
        found.present[row], found.flowing[row] = count, count - dry
        found.flowing_mean[row] = present_mean(ordered[row, dry:count])
    return found


@kernel
def scale_flowing(ordered: Floats, found: SortedRows) -> None:
    """Divide each row's flowing values by their mean, and blank the others, in place."""
    for row in range(len(ordered)):
        values, mean = ordered[row], found.flowing_mean[row]
        for i in range(len(values)):
            values[i] /= mean
        values[: found.present[row] - found.flowing[row]] = np.nan
