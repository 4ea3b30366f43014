"""Computing on a dask cluster: one that is running, or worker processes on this machine."""

import gc
import logging
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
import distributed

from .._jit.watching import watching_compilation
from .engine import prepare_workers
from .terminal import Progress, say

_CONNECTION_SECONDS = 15
_START_METHOD = "distributed.worker.multiprocessing-method"
_LOCAL_SETTINGS = {
    # These feed only the dashboard, and take the GIL many times a second.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    # A stolen task takes its block along, which costs more than the wait that it saves.
    "distributed.scheduler.work-stealing": False,
}


class _TellOfCompiling(distributed.WorkerPlugin):
    """A plugin that has each worker tell a topic when it begins and ends to compile."""

    def __init__(self, topic: str) -> None:
        self._topic = topic

    def setup(self, worker: distributed.Worker) -> None:
        def tell(is_busy: bool) -> None:
            worker.log_event(self._topic, {"who": worker.address, "is_busy": is_busy})

        self._watch = ExitStack()
        self._watch.enter_context(watching_compilation(tell))

    def teardown(self, worker: distributed.Worker) -> None:
        self._watch.close()


class Cluster:
    """An `Engine` that computes on the current dask client."""

    spills = True

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def compute(self, work: Any, reach: Callable[[float], None]) -> Any:
        """Compute on the cluster, and report after each finished block of the results."""
        started = dask.persist(work)[0]
        futures = distributed.futures_of(started)
        try:
            for done, future in enumerate(distributed.as_completed(futures), 1):
                if future.status in ("error", "cancelled"):
                    break  # `compute` raises the reason without waiting for the rest.
                reach(done / len(futures))
            return dask.compute(started)[0]
        except distributed.KilledWorker:
            raise RuntimeError("workers kept dying on one task; give them more memory") from None
        finally:
            for future in futures:  # `cancel` fails on the scheduler if tasks depend on them
                future.release()


@contextmanager
def connected(
    shown: Progress, workers: int | None, scheduler: str | None, memory_limit: str | None
) -> Iterator[Cluster]:
    """Join the scheduler at an address, or start so many workers."""
    with ExitStack() as stack:
        address: Any = scheduler
        if workers is not None:
            stack.enter_context(
                dask.config.set({**_LOCAL_SETTINGS, _START_METHOD: prepare_workers()})
            )
            address = stack.enter_context(_local_cluster(workers, memory_limit))
        client = stack.enter_context(distributed.Client(address, timeout=_CONNECTION_SECONDS))
        threads = workers or sum(client.nthreads().values())
        if not threads:
            say("waiting for the cluster to get a worker")
        topic = f"xhydro-nqt-{secrets.token_hex(4)}"
        client.subscribe_topic(topic, lambda event: shown.compiling(**event[1]))
        client.register_plugin(_TellOfCompiling(topic), name=topic)
        if workers is not None:
            # All is imported now. Searching that for garbage slows a worker's tasks, and its exit.
            client.run(gc.freeze)
        try:
            yield Cluster(threads)
        finally:
            if workers is None:
                with suppress(Exception):  # the scheduler may be what has failed
                    client.unregister_worker_plugin(topic)


def _local_cluster(workers: int, memory_limit: str | None) -> distributed.LocalCluster:
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=memory_limit or "auto",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )
