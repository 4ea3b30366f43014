"""Counter-based random numbers: draw `i` of a stream needs no draw before it.

A stream is a 64-bit key. Its draws are those of SplitMix64 (Steele, Lea and Flood, 2014).
"""

from typing import Any

import numpy as np

from .._jit.decorators import inlined, kernel
from .arrays import Array, Floats
from .normal import ndtri

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_FRACTION_BITS = 52  # of a float64
_CELL_WIDTH = 2.0**-_FRACTION_BITS


@inlined
def substream(key: Any, counter: Any) -> Any:
    """Sixty-four random bits, which also serve as the key of an independent stream."""
    bits = np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * _INCREMENT
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(key: Any, counter: Any) -> float:
    """A draw strictly between 0 and 1."""
    cell = np.int64(substream(key, counter) >> np.uint64(64 - _FRACTION_BITS))
    return (cell + 0.5) * _CELL_WIDTH


@inlined
def normal(key: Any, counter: Any) -> float:
    """A standard normal draw."""
    return ndtri(uniform(key, counter))


@kernel
def normal_rows(keys: Array, count: int) -> Floats:
    """The first standard normal draws of each stream."""
    draws = np.empty((len(keys), count))
    for row in range(len(keys)):
        for i in range(count):
            draws[row, i] = normal(keys[row], i)
    return draws
