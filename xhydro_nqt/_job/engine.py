"""Where a job computes: in this process's threads, or on a dask cluster."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import Any

import dask
from dask.diagnostics import ProgressBar

Compute = Callable[[Any], Any]
_CONNECTION_SECONDS = 15


def _interval() -> float:
    return 0.2 if sys.stderr.isatty() else 2.0


def _in_threads(work: Any) -> Any:
    with ProgressBar(dt=min(_interval(), 0.5), out=sys.stderr):
        return dask.compute(work)[0]


@contextmanager
def engine(
    workers: int | None, scheduler: str | None, memory_limit: str | None
) -> Iterator[Compute]:
    """Give a function that computes nested dask collections, and shows its progress."""
    if workers is None and scheduler is None:
        yield _in_threads
        return
    import distributed  # slow to import
    from distributed.diagnostics.progressbar import TextProgressBar

    def on_cluster(work: Any) -> Any:
        # One graph for all the collections, so that they share their input.
        started = dask.persist(work)[0]
        futures = distributed.futures_of(started)
        with redirect_stdout(sys.stderr):
            TextProgressBar(futures, interval=_interval())
        print(file=sys.stderr)
        try:
            return dask.compute(started)[0]
        except distributed.KilledWorker:
            raise RuntimeError("workers kept dying on one task; give them more memory") from None
        finally:
            for future in futures:  # `cancel` fails on the scheduler if tasks depend on them
                future.release()

    with ExitStack() as stack:
        address: Any = scheduler
        if address is None:
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=memory_limit or "auto",
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
            address = stack.enter_context(cluster)
        client = stack.enter_context(distributed.Client(address, timeout=_CONNECTION_SECONDS))
        if not client.nthreads():
            print("xhydro-nqt: waiting for the cluster to get a worker", file=sys.stderr)
        yield on_cluster
