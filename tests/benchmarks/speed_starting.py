"""How long a new process takes to its first result, with and without compiled kernels on disk."""

import os
import subprocess
import sys
import tempfile
from statistics import median

from .harness import gapless, report, seconds

IMPORTS = "import xarray, dask.array, numba"
FIRST_CALL = """
import numpy as np, xarray as xr, xhydro_nqt
time = xr.date_range("1950", periods=18262)
rain = np.random.default_rng(0).exponential(size=time.size) ** 3
flows = np.convolve(rain, 0.8 ** np.arange(30), "same")
xr.DataArray(flows, dict(time=time)).{}()
"""
REPORT = "import sys, xhydro_nqt.cli as cli; sys.argv[1:] = {}; cli.run_as_process()"
COLD_TARGETS = {"pnqt.transform": 8, "shotnoise.fit": 15}
WARM_TARGET = 3


def process_seconds(script, kernels):
    """The wall time of a new process. It keeps its bytecode, as an install does."""
    env = os.environ | {"NUMBA_CACHE_DIR": kernels, "PYTHONDONTWRITEBYTECODE": ""}
    return seconds(lambda: subprocess.run([sys.executable, "-c", script], env=env, check=True), 0)


def reports():
    with tempfile.TemporaryDirectory() as folder:
        gapless()[:20].to_netcdf(f"{folder}/gauges.nc")
        first = REPORT.format(["report", "--overwrite", "-o", f"{folder}/page.html"])
        later = first.replace("'report',", f"'report', {folder + '/gauges.nc'!r},")
        runs = (IMPORTS, first, IMPORTS, later, later, IMPORTS)
        before, cold, between, _, warm, after = (process_seconds(run, folder) for run in runs)
    imports = median([before, between, after])
    report("the first report, over the imports", cold / imports, at_most=25)
    report("the first report, in seconds", cold)
    report("a later report of 20 gauges, over the imports", warm / imports, at_most=9)


def run():
    reports()
    with tempfile.TemporaryDirectory() as kernels:
        package = min(process_seconds("import xhydro_nqt", kernels) for _ in range(3))
        imports = min(process_seconds(IMPORTS, kernels) for _ in range(2))
    report("import of the package, over the imports", package / imports)
    for call, target in COLD_TARGETS.items():
        script = FIRST_CALL.format(call)
        with tempfile.TemporaryDirectory() as kernels:
            # The yardstick is taken on both sides, as a machine's pace drifts.
            runs = (IMPORTS, script, IMPORTS, script, IMPORTS)
            before, cold, between, warm, after = (process_seconds(run, kernels) for run in runs)
        imports = median([before, between, after])
        report(f"cold start of {call}, over the imports", cold / imports, at_most=target)
        report(f"cold start of {call}, in seconds", cold)
        report(f"warm start of {call}, over the imports", warm / imports, at_most=WARM_TARGET)
