import os
import subprocess
import sys
import tempfile

import dask
import numpy as np
import xarray as xr

from . import peers
from .harness import gapless, in_nqts, ratio, report, seconds

FIRST_TRANSFORM = """
import numpy as np, xarray as xr, xhydro_nqt
time = xr.date_range("1950", periods=18262)
xr.DataArray(np.random.default_rng(0).random(18262), {"time": time}).pnqt.transform()
"""


def python(code, **environment):
    return lambda: subprocess.run(
        [sys.executable, "-c", code], check=True, env=os.environ | environment
    )


def against_peers(q):
    def ours():
        return q.pnqt.transform(q.pnqt.fit())

    report("fit and transform, over np.argsort", ratio(ours, lambda: np.argsort(q.values)))
    q = q.convert_calendar("noleap")
    away = [(np.flatnonzero(row <= 12), np.flatnonzero(row == 0)) for row in peers.days_apart(q)]
    for name, package, work, count, least in [
        ("a NumPy loop", "numpy", lambda some: peers.numpy_loop(some, away), 40, 7),
        ("scikit-learn", "sklearn", lambda some: peers.scikit_learn(some, away), 8, 100),
        ("xsdba", "xsdba", peers.xsdba_mapping, 8, 100),
    ]:
        if peers.installed(package):
            slower = ratio(lambda w=work, n=count: w(q[:n]), ours, 5 if package == "numpy" else 2)
            report(f"{name} over ours, a station", slower * len(q) / count, at_least=least)


def zarr_to_zarr(q):
    with tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="synchronous"):
        q = xr.concat([q.drop_vars("station")] * 4, "station").drop_encoding()
        q.chunk(station=179).to_zarr(f"{folder}/in", consolidated=False)

        def through(function):
            def work():
                result = function(xr.open_zarr(f"{folder}/in", consolidated=False).q)
                result.to_zarr(f"{folder}/out", mode="w", consolidated=False)

            return work

        slower = ratio(through(lambda q: q.pnqt.transform()), through(lambda q: q), 3)
    report("Zarr to Zarr transform, over a copy", slower, at_most=2.5)


def run():
    q = gapless()
    model = q.pnqt.fit()
    z = q.pnqt.transform(model)
    for name, work, limit in [
        ("fit and transform", lambda: q.pnqt.transform(q.pnqt.fit()), 0.7),
        ("inverse", lambda: z.pnqt.inverse(model), 1.5),
        ("validate", z.pnqt.validate, 2),
        ("select_window", q.pnqt.select_window, None),
    ]:
        report(f"{name}, in plain NQTs", in_nqts(work, q), at_most=limit)
    report("fit and transform, ms a station", 1000 * seconds(q.pnqt.transform) / len(q))
    report("model size over record size", model.nbytes / q.nbytes, at_most=1.5)
    against_peers(q)
    zarr_to_zarr(q)
    imports = python("import xarray, dask.array, numba")
    report("warm start, over the imports", ratio(python(FIRST_TRANSFORM), imports, 3), at_most=3)
    with tempfile.TemporaryDirectory() as empty:
        cold = seconds(python(FIRST_TRANSFORM, NUMBA_CACHE_DIR=empty), 0)
    report("cold start, over the imports", cold / seconds(imports, 1))
    report("cold start, in seconds", cold)
