"""Finding the rounding errors that arithmetic leaves in place of zeros and of ties."""

import numpy as np

from .._jit.bits import MAGNITUDE_BITS
from .._jit.decorators import kernel
from .arrays import Floats, Ints
from .ranks import sort_order

# How far rounding errors reach, as a share of a record's greatest value.
_DOUBLE_REACH, _SINGLE_REACH = 1e-11, 1e-6
_GAP = 100.0  # the least ratio between real flows and errors that are all positive
# The relative difference within which two means are equal. Storing a flow and converting its unit
# each round it by half an epsilon, in both means.
_DOUBLE_TIE, _SINGLE_TIE = 1e-12, 2 * float(np.finfo(np.float32).eps)
_FILL_VALUE = 1e15  # no flow is so large, so such a value says nothing of the record's size
_FILL_BITS = int(np.float64(_FILL_VALUE).view(np.int64))


@kernel
def _find_magnitudes(bits: Ints, least: Ints, greatest: Ints) -> None:
    """Each row's least magnitude above zero, and its greatest."""
    # The bits of magnitudes sort like their values, and only a loop over integers vectorizes.
    for row in range(len(bits)):
        low, high = _FILL_BITS, 0
        for i in range(bits.shape[1]):
            magnitude = bits[row, i] & MAGNITUDE_BITS
            above_zero = magnitude if magnitude > 0 else _FILL_BITS
            below_fill = magnitude if magnitude < _FILL_BITS else 0
            low = above_zero if above_zero < low else low
            high = below_fill if below_fill > high else high
        least[row], greatest[row] = low, high


@kernel
def _was_single(values: Floats) -> bool:
    """Whether the values came from float32."""
    for value in values:  # noqa: SIM110, numba compiles no generators
        if not np.isnan(value) and np.float32(value) != value:
            return False
    return True


@kernel
def _clear(values: Floats, reach: float) -> None:
    """Zero the values within reach, if one is negative or if a gap parts them from the others."""
    within, beyond, negative, whole = 0.0, np.inf, 0, 0
    for value in values:
        if abs(value) <= reach:
            within = max(within, abs(value))
            negative += value < 0
            whole += value < 0 and value == np.floor(value)
        elif abs(value) < beyond:
            beyond = abs(value)
    if negative and whole == negative:  # -1 in a great river is a code for a gap, not an error
        return
    if negative or _GAP * within < beyond:
        for i in range(len(values)):
            if abs(values[i]) <= reach:
                values[i] = 0.0


def clear_residue(rows: Floats) -> None:
    """Set the rounding errors around zero to zero, in each row."""
    least, greatest = ends = np.empty((2, len(rows)))
    _find_magnitudes(rows.view(np.int64), *ends.view(np.int64))
    if (least <= _SINGLE_REACH * greatest).any():  # most records never need that kernel compiled
        _clear_rows(rows, least, greatest)


@kernel
def _clear_rows(rows: Floats, least: Floats, greatest: Floats) -> None:
    for row in range(len(rows)):
        if least[row] <= _DOUBLE_REACH * greatest[row]:
            _clear(rows[row], _DOUBLE_REACH * greatest[row])
        if least[row] <= _SINGLE_REACH * greatest[row] and _was_single(rows[row]):
            _clear(rows[row], _SINGLE_REACH * greatest[row])


def with_ties(means: Floats, single: bool) -> Floats:
    """Make the values of a row equal that differ only by rounding, so that they rank as ties.

    Means of rounded flows are often equal on paper. Their last digits depend on the unit, and on
    whether the flows came in `single` precision.
    """
    rows = means.reshape(len(means), -1).copy()
    _tie(rows, sort_order(rows), _SINGLE_TIE if single else _DOUBLE_TIE)
    return rows.reshape(means.shape)


@kernel
def _tie(rows: Floats, order: Ints, reach: float) -> None:
    for row in range(len(rows)):
        least = np.nan  # of the tie that is under way
        for i in order[row]:
            if abs(rows[row, i] - least) <= reach * abs(least):
                rows[row, i] = least
            else:
                least = rows[row, i]
