"""Why a station has no result. The codes are stored in users' files, so they never change."""

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.jit import kernel
from .blocks import Output

OK = 0
EMPTY = 1
CONSTANT = 2
TOO_SHORT = 3

MEANINGS = {OK: "ok", EMPTY: "empty", CONSTANT: "constant", TOO_SHORT: "too_short"}


def flag_attrs(meanings: dict[int, str]) -> dict[str, object]:
    """CF attributes of a variable that holds codes."""
    return {
        "flag_values": np.array(list(meanings), np.int8),
        "flag_meanings": " ".join(meanings.values()),
    }


STATUS = Output("why there is no result (0 is ok)", None, dtype=np.int8, attrs=flag_attrs(MEANINGS))


@kernel
def screen(values: Floats, needed: float) -> tuple[int, int]:
    """Return the status of a record that needs so many values, and the number that it has."""
    count = 0
    for i in range(len(values)):
        count += abs(values[i]) < np.inf
    if count == 0:
        return EMPTY, count
    if count < needed:
        return TOO_SHORT, count
    first = np.nan
    for value in values:
        if np.isfinite(value):
            if np.isnan(first):
                first = value
            elif value != first:
                return OK, count
    return CONSTANT, count


@kernel
def screen_rows(rows: Floats, needed: float) -> tuple[Ints, Ints]:
    """`screen` each row."""
    statuses, counts = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    for row in range(len(rows)):
        statuses[row], counts[row] = screen(rows[row], float(needed))
    return statuses, counts
