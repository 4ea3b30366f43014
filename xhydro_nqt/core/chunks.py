"""The dask side of a kernel's call: time joined, the rest split, and a task for each block."""

import itertools
import math
import operator
import pickle
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from weakref import WeakValueDictionary

import dask
import dask.array
import numpy as np
import xarray as xr
from dask.layers import ArrayBlockwiseDep, ArraySliceDep

from ..numerics.arrays import Array

CHUNK_BYTES = 32 * 2**20
Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


class Layout(NamedTuple):
    """An output's type, and the shape of its axes beyond those that are split into blocks."""

    dtype: Any
    shape: tuple[int, ...]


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


def rechunk(array: Any, chunks: Sequence[Any]) -> Any:
    """Give the leading axes these chunks and join the others, in one step.

    Joining time alone would make blocks that kill workers, and dask's peer-to-peer method breaks
    `to_zarr(compute=False)`.
    """
    target = (*chunks, *[-1] * (array.ndim - len(chunks)))
    return array.rechunk(target, method=dask.config.get("array.rechunk.method", None) or "tasks")


class Inlined(ArrayBlockwiseDep):
    """An array in memory, whose pieces travel inside the tasks that need them.

    As tasks of their own they would be further roots of the graph. dask then runs one step for all
    blocks before the next, and holds the whole archive meanwhile.
    """

    def __init__(self, array: Array, chunks: tuple[tuple[int, ...], ...]) -> None:
        super().__init__(chunks)
        # Not a base class: dask names those by their chunks alone, and would mix two arrays up.
        self._slices = ArraySliceDep(chunks)
        self._array = array.copy()  # the caller may change it before the graph runs

    def __getitem__(self, idx: tuple[int, ...]) -> Any:
        return self._array[(*self._slices[idx], ...)]

    def __dask_tokenize__(self) -> str:
        return dask.base.tokenize(self._array, self.chunks)


class _SharedCall:
    """A function of which a worker keeps one copy, however many tasks bring it.

    A worker remembers finished tasks, and a function's arguments may be as long as a record.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *blocks: Any) -> Any:
        return self._function(*map(_lone_block, blocks))

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self._function)

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared_call, (self._pickled,)

    def __dask_tokenize__(self) -> str:
        return dask.base.tokenize(self._function)


def _lone_block(blocks: Any) -> Array:
    """Unwrap a block, which dask nests in a list for each axis that a kernel takes whole."""
    while isinstance(blocks, list):
        (blocks,) = blocks
    return blocks


_calls_in_use: WeakValueDictionary[bytes, _SharedCall] = WeakValueDictionary()


def _shared_call(pickled: bytes) -> _SharedCall:
    if (call := _calls_in_use.get(pickled)) is None:
        call = _calls_in_use[pickled] = _SharedCall(pickle.loads(pickled))
    return call


def computed_together(
    results: Sequence[Any],
    compute: Callable[[list[Any]], Any] = lambda arrays: dask.compute(*arrays),
) -> list[Any]:
    """Compute Datasets or DataArrays in one graph, so that the input they share is read once."""
    loaded = [result.copy(deep=False) for result in results]
    # Array by array: on a Dataset, `dask.compute` loses a variable that another is made from.
    variables = [v for r in loaded for v in _variables_of(r) if v.chunks is not None]
    for variable, values in zip(variables, compute([v.data for v in variables]), strict=True):
        variable.data = values
    return loaded


def kept_apart(result: Labelled) -> Labelled:
    """Give each lazy variable a last task of its own, where one is made from another.

    `dask.compute` would fuse the first into the second, and then miss it.
    """
    result = result.copy(deep=False)
    for variable in _variables_of(result):
        if variable.chunks is not None:
            variable.data = variable.data.map_blocks(
                np.asarray, meta=np.empty((0,) * variable.ndim, variable.dtype)
            )
    return result


def _variables_of(result: Any) -> list[Any]:
    if hasattr(result, "data_vars"):
        return list(result.variables.values())
    return [result.variable, *result.coords.variables.values()]


def map_blocks(
    function: Callable[..., Mapping[str, Array]],
    name: str,
    arrays: Sequence[Any],
    chunks: tuple[tuple[int, ...], ...],
    outputs: Mapping[str, Layout],
) -> dict[str, Any]:
    """Call a function on blocks of the leading axes, on which arrays of length 1 broadcast."""
    loop, arguments = tuple(range(len(chunks))), []
    unused = itertools.count(len(loop))
    for array in arrays:
        own = tuple((1,) if array.shape[axis] == 1 else chunks[axis] for axis in loop)
        if isinstance(array, dask.array.Array):
            core = itertools.islice(unused, array.ndim - len(loop))
            arguments += [rechunk(array, own), (*loop, *core)]
        else:
            arguments += [Inlined(array, own), loop]
    blocks = dask.array.blockwise(
        _SharedCall(function),
        loop,
        *arguments,
        token=name,
        concatenate=False,  # joining would copy a lone block
        align_arrays=False,
        adjust_chunks=dict(enumerate(chunks)),
        meta=np.empty((0,) * len(loop), object),
    )
    return {
        output: dask.array.blockwise(
            operator.itemgetter(output),
            tuple(range(len(loop) + len(shape))),
            blocks,
            loop,
            token=f"{name}_{output}",
            new_axes=dict(enumerate(shape, len(loop))),
            meta=np.empty((0,) * (len(loop) + len(shape)), dtype),
        )
        for output, (dtype, shape) in outputs.items()
    }
