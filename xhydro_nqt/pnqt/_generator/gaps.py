"""Making up for gaps in scores and residuals, which run over whole years of `slots` steps."""

import numpy as np

from ..._jit.decorators import kernel
from ...numerics.arrays import Floats

_LONGEST_BRIDGE = 5  # days; months are never interpolated
_YEARS_OF_CLIMATE = 10


@kernel
def longest_bridge(slots: int) -> int:
    """The longest gap that is interpolated, in steps.

    Short gaps are not filled from another year, because a storm's residuals must cancel.
    """
    return 0 if slots == 12 else _LONGEST_BRIDGE


@kernel
def fill_from_other_years(own: Floats, others: Floats, slope: float, slots: int) -> Floats:
    """Fill gaps from the same day of another year, moved by what the other stations did."""
    filled, years, year = own.copy(), len(own) // slots, 0
    for t in range(len(own)):
        if np.isnan(own[t]):
            filled[t] = 0.0
            # Donors take turns, so that all serve equally; neighbouring days keep theirs.
            first = year + (t % slots == 0 or not np.isnan(own[t - 1]))
            for turn in range(years):
                donor = (first + turn) % years * slots + t % slots
                if not np.isnan(own[donor]):
                    change = slope * (others[t] - others[donor])
                    filled[t] = own[donor] + (0.0 if np.isnan(change) else change)
                    year = donor // slots
                    break
    return filled
