"""Where a job computes: in this process's threads, or on a dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

import dask
import dask.system
import xarray as xr
from dask.callbacks import Callback

from .._jit.watching import watching_compilation
from ..core.chunks import computed_together
from .progress import Progress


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
        """See `Engine`."""

        def after_task(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
            left = sum(len(state[stage]) for stage in ("ready", "waiting", "running"))
            reach(len(state["finished"]) / (len(state["finished"]) + left))

        with Callback(posttask=after_task):
            return dask.compute(work)[0]


def computed(result: xr.Dataset, used: Engine, reach: Callable[[float], None]) -> xr.Dataset:
    """A lazy result in memory."""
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
        from .cluster import connected  # slow to import

        with connected(shown, workers, scheduler, memory_limit) as cluster:
            yield cluster
