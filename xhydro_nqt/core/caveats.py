"""The two statuses that any method's result may get from its input, and that keep its numbers.

Methods never see them. `map_rows` takes them off a status that comes in, and puts them on the one
that goes out, wherever a method has found no fault of its own.
"""

import numpy as np

from ..numerics.arrays import Array

SUSPECT = 10  # the record holds a value that may be false
ESTIMATED = 11  # much of the record was not measured


def taken_off(status: Array) -> Array:
    """Return the caveats among some statuses, which become 0 in place."""
    caveats = np.where((status == SUSPECT) | (status == ESTIMATED), status, 0).astype(np.int8)
    status[caveats > 0] = 0
    return caveats


def put_on(status: Array, caveats: Array) -> None:
    """Give the statuses that are 0 their caveats, which have the same leading axes."""
    if caveats.any():
        spread = caveats.reshape(caveats.shape + (1,) * (status.ndim - caveats.ndim))
        np.copyto(status, spread, casting="unsafe", where=status == 0)
