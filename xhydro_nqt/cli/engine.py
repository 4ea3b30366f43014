"""Where a job computes, and in which batches of stations, so that its graphs stay small."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import dask
import dask.system
import psutil
import xarray as xr
from dask.callbacks import Callback

from .._jit.watching import watching_compilation
from ..core.checks import warn
from ..core.chunks import CHUNK_BYTES, computed_together, rechunk
from .terminal import Progress


class Engine(Protocol):
    """What computes a job's graphs."""

    threads: int
    spills: bool  # whether results that fill the memory go to disk

    def compute(self, work: Any, reach: Callable[[float], None]) -> Any:
        """Compute nested dask collections in one graph, and report the share that is done."""


class Threads:
    """The threads of this process."""

    spills = False

    def __init__(self) -> None:
        self.threads: int = dask.config.get("num_workers", None) or dask.system.CPU_COUNT

    def compute(self, work: Any, reach: Callable[[float], None]) -> Any:
        """Compute in this process, and report after each task."""

        def after_task(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
            left = sum(len(state[stage]) for stage in ("ready", "waiting", "running"))
            reach(len(state["finished"]) / (len(state["finished"]) + left))

        with Callback(posttask=after_task):
            return dask.compute(work)[0]


def computed(result: xr.Dataset, used: Engine, reach: Callable[[float], None]) -> xr.Dataset:
    """Bring a lazy result into memory."""
    return computed_together([result], partial(used.compute, reach=reach))[0]


@contextmanager
def engine(
    shown: Progress,
    workers: int | None = None,
    scheduler: str | None = None,
    memory_limit: str | None = None,
) -> Iterator[Engine]:
    """Start what the options ask for. It tells `shown` when kernels compile."""
    if workers is None and scheduler is None:
        with watching_compilation(partial(shown.compiling, "this process")):
            yield Threads()
    else:
        from .cluster import connected

        with connected(shown, workers, scheduler, memory_limit) as cluster:
            yield cluster


# dask's own setting hands each freed array back to the system, to be paged in anew.
_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(64 * 2**20), "MALLOC_MMAP_THRESHOLD_": str(8 * 2**20)}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def prepare_workers() -> str:
    """Start the process that workers are copied from, and return multiprocessing's name for that.

    It imports in the background, so call this early. Only on Linux is such copying safe.
    """
    if sys.platform != "linux":
        return "spawn"
    from multiprocessing import forkserver

    multiprocessing.set_forkserver_preload([f"{__package__}.cluster", "zarr", "xhydro_nqt.cli"])
    before = dict(os.environ)
    # Libraries read these as they load, which is before dask would set them.
    os.environ.update(_MEMORY | _ONE_THREAD | before)
    # Or else it would import from the current folder first, unlike this process.
    os.environ.update(PYTHONSAFEPATH="1", PYTHONPATH=os.pathsep.join(sys.path))
    try:
        forkserver.ensure_running()
    except OSError:  # it needs a folder for its socket
        return "spawn"
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
    return "forkserver"


_FEWEST_BLOCKS = 64  # of a batch; each batch ends with a moment in which some threads idle
_BLOCKS_A_THREAD = 16
_MOST_HELD_BYTES = 4 * 2**30
_PADDING = 366  # a model's tables are filled up to whole years


@dataclass(frozen=True)
class Batches:
    """How an archive's stations are divided into blocks and batches.

    A block is one task, and one chunk of the store. A batch is the blocks of one graph.
    """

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
        """Yield those batches, each with the function to which it reports its progress.

        Other work took the share `before` of the run.
        """
        for stations in self.after(done):
            number = f" batch {stations.start // self.size + 1} of {len(self)}"
            shown.enter(stage + (number if len(self) > 1 else ""))
            ends = (end / self.stations for end in (stations.start, stations.stop))
            yield stations, shown.within(*(before + (1 - before) * end for end in ends))


def block_width(q: xr.DataArray, rows: int) -> int:
    """The number of stations in a block; if possible, it divides the input's chunks evenly."""
    most = max(1, CHUNK_BYTES // (8 * (rows + _PADDING)))
    width = _chunk_width(q)
    parts = -(-width // most)
    even = (width // count for count in range(parts, 2 * parts + 1) if width % count == 0)
    return next(even, -(-width // parts))


def plan_batches(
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
