"""How arrays are chunked before a kernel runs: time joined, and the other dimensions split."""

import math
from collections.abc import Sequence
from typing import Any

import dask
import dask.array

CHUNK_BYTES = 32 * 2**20


def own_chunks(arrays: Sequence[Any], sizes: Sequence[int]) -> list[int]:
    """The largest lazy array's chunk length on each leading axis, made even, as Zarr requires."""
    lazy = [array for array in arrays if isinstance(array, dask.array.Array)]
    lazy.sort(key=lambda array: -array.size)
    return [
        max(1, next((max(a.chunks[axis]) for a in lazy if a.shape[axis] == size), size))
        for axis, size in enumerate(sizes)
    ]


def limited(chunks: Sequence[int], row_bytes: int) -> list[int]:
    """Shorten chunks, the longest first, until no block exceeds `CHUNK_BYTES`."""
    chunks, rows = list(chunks), max(1, CHUNK_BYTES // row_bytes)
    while math.prod(chunks) > rows:
        axis = chunks.index(max(chunks))
        room = max(1, rows * chunks[axis] // math.prod(chunks))
        chunks[axis] = math.ceil(chunks[axis] / math.ceil(chunks[axis] / room))
    return chunks


def rechunk(array: Any, chunks: Sequence[int]) -> Any:
    """Give the leading axes these chunks and join the others, in one step.

    Joining time alone would make blocks that kill workers, and dask's peer-to-peer method breaks
    `to_zarr(compute=False)`.
    """
    target = (*chunks, *[-1] * (array.ndim - len(chunks)))
    if not isinstance(array, dask.array.Array):
        return dask.array.from_array(array, chunks=target)
    return array.rechunk(target, method=dask.config.get("array.rechunk.method", None) or "tasks")
