"""Choosing the blocks of the record that each row of a simulation copies."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...core.blocks import Output
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.block_sampler import Blocks, draw_sources, library_of
from .._yearly import TABLE
from .memory import climate_at
from .steered_sampler import draw_steered_sources, steering_of

LIKENESS = Output("mean score before a block that starts here", "1", TABLE, np.float32)
_DAILY = Blocks(length=120, shift=5, memory=25, match=0.95)
_MONTHLY = Blocks(length=6, shift=0, memory=2, match=0.9)
# With a memory of years, blocks are longer: each join takes a little from a season's drought.
_STEERED_DAILY = _DAILY._replace(length=240, match=0.98)
_STEERED_MONTHLY = _MONTHLY._replace(length=9, match=0.95)


def block_rules(slots: int, *, steered: bool = False) -> Blocks:
    """For a year of so many days or months."""
    if steered:
        return _STEERED_MONTHLY if slots == 12 else _STEERED_DAILY
    return _MONTHLY if slots == 12 else _DAILY


def sources_by_row(
    rows: Ints,
    keys: Array,
    steps: Ints,
    likeness: Floats,
    memory: Mapping[str, Floats],
    length: int | None = None,
) -> Iterator[tuple[int, Ints]]:
    """Each of `rows`, with the steps of its record to copy, by (realization, step).

    `keys` are by (row, realization), `steps` are slots, and `likeness` is by (row, year, slot).
    `length`, under a year, replaces that of the usual blocks. The array that is yielded
    is overwritten for the next row.
    """
    sources, drawn_for = np.empty((keys.shape[1], len(steps)), np.int64), None
    for row in rows.tolist():
        climate = climate_at(row, memory)
        # Joint stations take the same blocks, so those of the last station may serve again.
        choice = [np.asarray(x).tobytes() for x in (keys[row], likeness[row], *(climate or ()))]
        if choice != drawn_for:
            library, drawn_for = library_of(np.ascontiguousarray(likeness[row].T)), choice
            blocks = block_rules(likeness.shape[2], steered=climate is not None)
            blocks = blocks._replace(length=length or blocks.length)
            if climate is None:
                draw_sources(library, blocks, keys[row], steps, sources)
            else:
                steering = steering_of(climate)
                draw_steered_sources(library, steering, blocks, keys[row], steps, sources)
        yield row, sources
