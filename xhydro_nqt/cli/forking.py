"""Letting the workers of a local cluster share one import of the libraries, which takes seconds."""

import multiprocessing
import os
import sys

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
