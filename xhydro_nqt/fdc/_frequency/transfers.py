"""What annual extremes are worth that were estimated from other gauges.

A transfer that was learnt in a few years errs alike in all the others, so no length of estimated
record averages its error away. The constants come from extending MOPEX's and other gauges from 1
to 20 of their years, and comparing the design flows with those of their whole records.
"""

from typing import NamedTuple

import numpy as np

from ...core.extremes import HIGH, LOW, Extremes
from ...numerics.arrays import Array, Floats

# With one measured year, the error of a design flow is the first number, and the second times
# that of a day. It shrinks with this power of the measured years.
_ERROR_TERMS, _POWER = {HIGH: (0.42, 0.35), LOW: (0.3, 0.8)}, -0.27
_MOST_ERROR = {HIGH: 0.6, LOW: 0.4}  # beyond it, the error is too uncertain to go by
_FEWEST_YEARS = 1.5  # that are measured; one year may be a dry one
_SAMPLING_VARIANCE = 1.7  # of a design flow's logarithm, times the number of measured years


class Transfer(NamedTuple):
    """By row: the error of a design flow's logarithm, and the measured years that it is worth."""

    error: Floats
    is_guess: Array
    years: Floats


def transfer_of(cells: Floats, errors: Floats | None, found: Extremes, side: int) -> Transfer:
    """Judge the extremes of flows whose estimates have these `errors`, by (row, day)."""
    counted = ~np.isnan(found.observed)
    years = counted.sum(axis=1).astype(float)
    if errors is None:
        return Transfer(np.zeros(len(cells)), np.zeros(len(cells), bool), years)
    of_years = np.where(counted, np.nan_to_num(np.take_along_axis(errors, found.cell, 1)), 0)
    estimated = (of_years > 0).sum(axis=1)
    measured = np.where(errors > 0, np.nan, cells)
    overlap = np.isfinite(measured).sum(axis=1) / 365

    fixed, slope = _ERROR_TERMS[side]
    error = (fixed + slope * of_years.sum(axis=1) / estimated) * np.maximum(overlap, 1) ** _POWER
    error = np.nan_to_num(error * np.sqrt(estimated / years))
    # If most years lie beyond all measured flows, the transfer never saw the like of them.
    beyond = side * found.observed > np.fmax.reduce(side * measured, axis=1, keepdims=True)
    is_guess = (
        (error > _MOST_ERROR[side]) | (overlap < _FEWEST_YEARS) | (2 * beyond.sum(axis=1) > years)
    )
    worth = np.fmax(1 / (1 / years + error**2 / _SAMPLING_VARIANCE), years - estimated)
    return Transfer(error, is_guess & (estimated > 0), worth)
