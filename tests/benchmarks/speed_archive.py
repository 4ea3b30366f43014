"""Whole runs on an archive, each in a new process, against copying that archive with xarray."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .harness import report
from .scale import archive

COPY = "import xarray as xr; xr.open_zarr('in.zarr').to_zarr('out.zarr', zarr_format=2)"
TRANSFORM = (
    "import xarray as xr, xhydro_nqt; "
    "xr.open_zarr('in.zarr').q.pnqt.transform().to_zarr('out.zarr', zarr_format=2)"
)
ANALYZE = ["-m", "xhydro_nqt", "analyze", "in.zarr", "-o", "out.zarr"]
RUNS = {
    "copy": ["-c", COPY],
    "transform": ["-c", TRANSFORM],
    "threads": ANALYZE,
    "workers": [*ANALYZE, "--workers", "2"],
    "others": [*ANALYZE, "--methods", "seasonality,fdc"],
}


def seconds(folder, arguments):
    shutil.rmtree(folder / "out.zarr", ignore_errors=True)
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive(8000, (250, -1)).to_zarr(folder / "in.zarr", zarr_format=2)
        # In turns, so that a busy machine slows all. The first turn also compiles.
        turns = [{key: seconds(folder, words) for key, words in RUNS.items()} for _ in range(3)]
    best = {key: min(turn[key] for turn in turns) for key in RUNS}
    report("copying 8,000 stations of 40 daily years, seconds", best["copy"])
    report("Zarr to Zarr transform, in copies", best["transform"] / best["copy"], at_most=2.2)
    report("analyze -o, in copies", best["threads"] / best["copy"], at_most=3.7)
    report("analyze --workers 2, against threads", best["workers"] / best["threads"], at_most=1.5)
    report(
        "analyze --methods seasonality,fdc, in copies", best["others"] / best["copy"], at_most=17
    )
