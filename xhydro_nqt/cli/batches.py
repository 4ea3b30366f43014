"""Taking an archive's stations in batches, so that no graph or memory grows with the archive."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import psutil
import xarray as xr

from ..core.checks import warn
from ..core.chunks import CHUNK_BYTES, rechunk
from .engine import Engine
from .progress import Progress

_FEWEST_BLOCKS = 64  # of a batch; each batch ends with a moment in which some threads idle
_BLOCKS_A_THREAD = 16
_MOST_HELD_BYTES = 4 * 2**30
_PADDING = 366  # a model's tables are filled up to whole years


@dataclass(frozen=True)
class Batches:
    """A block is a task's stations, and a chunk of the store. A batch is a graph's blocks."""

    stations: int
    block: int
    size: int

    def __len__(self) -> int:
        return -(-self.stations // self.size)

    def after(self, done: int) -> Iterator[slice]:
        """The batches that are left when so many stations are done, in whole blocks."""
        while done < self.stations:
            stop = min((done // self.size + 1) * self.size, self.stations)
            yield slice(done, stop)
            done = stop

    def shown_as(
        self, stage: str, shown: Progress, before: float = 0, done: int = 0
    ) -> Iterator[tuple[slice, Callable[[float], None]]]:
        """Those batches, each with its `reach`. Other work took the share `before` of the run."""
        for stations in self.after(done):
            number = f" batch {stations.start // self.size + 1} of {len(self)}"
            shown.enter(stage + (number if len(self) > 1 else ""))
            ends = (end / self.stations for end in (stations.start, stations.stop))
            yield stations, shown.within(*(before + (1 - before) * end for end in ends))


def block_width(q: xr.DataArray, rows: int) -> int:
    """The stations in a block of records with so many rows: if it can, an even part of a chunk."""
    most = max(1, CHUNK_BYTES // (8 * (rows + _PADDING)))
    width = _chunk_width(q)
    parts = -(-width // most)
    even = (width // count for count in range(parts, 2 * parts + 1) if width % count == 0)
    return next(even, -(-width // parts))


def plan(
    q: xr.DataArray, block: int, station_bytes: int, used: Engine, size: int | None
) -> Batches:
    """Choose the batches, unless the user gave their `size`.

    Where the input is chunked by time, no station is whole until its batch has been read, so a
    batch holds `station_bytes` for each of its stations. Workers can spill those to disk.
    """
    width = _chunk_width(q)
    if size is None:
        size = block * max(_FEWEST_BLOCKS, _BLOCKS_A_THREAD * used.threads)
        size = max(width, size - size % width)  # whole chunks, so that each is read once
        room = _MOST_HELD_BYTES if used.spills else min(_MOST_HELD_BYTES, free_bytes() // 3)
        if q.chunks and len(q.chunks[1]) > 1 and size * station_bytes > room:
            fitting = max(1, room // station_bytes)
            size = fitting - fitting % width or -(-width // -(-width // fitting))
            if size < width:
                _warn_of_reading_again(width, size)
    return Batches(q.sizes["station"], block, block * -(-size // block))


def whole_series(q: xr.DataArray, block: int) -> xr.DataArray:
    """Join time once, so that all methods share the blocks."""
    return q.copy(deep=False, data=rechunk(q.data if q.chunks else q.chunk().data, [block]))


def _chunk_width(q: xr.DataArray) -> int:
    return max(q.chunks[0]) if q.chunks else q.sizes["station"]


def free_bytes() -> int:
    """The memory that this machine can still give."""
    return psutil.virtual_memory().available


def _warn_of_reading_again(width: int, size: int) -> None:
    warn(
        f"the input's chunks are {width:,} stations wide, but only about {size:,} whole records "
        f"fit in memory, so it is read {-(-width // size)} times; --daily makes finer records "
        "smaller, and --batch-size allows more memory"
    )
