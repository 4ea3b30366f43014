"""`fdc.fit` on an hourly Zarr store that is chunked by time, as a routing model writes it."""

import subprocess
import sys
import tempfile
import time

import dask.array
import numpy as np
import psutil
import xarray as xr

from xhydro_nqt.core.record import daily_record

from .harness import gapless, report, seconds

REACHES, HOURS, HOURS_A_CHUNK = 3000, 87_660, 672
FIT = """import sys, xarray, xhydro_nqt
xarray.open_zarr(sys.argv[1], consolidated=False).q.fdc.fit().compute()"""


def hourly_flows(hours):
    """The gapless gauges in turn, each with its own factor, between days and rounded."""
    reach, (day, hour) = np.arange(REACHES), np.divmod(hours, 24)
    daily, share = gapless().values.T, (hour[:, None] / 24).astype(np.float32)
    flows = (1 - share) * daily[day] + share * daily[day + 1]
    return (flows[:, reach % flows.shape[1]] * (1 + reach % 97 / 97).astype(np.float32)).round(2)


def write_store(path):
    gapless()  # read once, not by each thread
    hours = dask.array.arange(HOURS, chunks=HOURS_A_CHUNK)
    chunks = (hours.chunks[0], (REACHES,))
    data = hours.map_blocks(hourly_flows, new_axis=1, chunks=chunks, meta=np.empty((0, 0), "f4"))
    dates = xr.date_range("1980-01-01 01:00", periods=HOURS, freq="h")
    q = xr.DataArray(data, {"time": dates, "feature_id": np.arange(REACHES)}, name="q")
    q.to_zarr(path, consolidated=False)


def peak_of_fit(path):
    """The greatest memory of a new process, in GB."""
    peak = 0
    with psutil.Popen([sys.executable, "-c", FIT, path], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
    assert process.returncode == 0
    return peak / 1e9


def run():
    with tempfile.TemporaryDirectory() as path:
        write_store(path)
        q = xr.open_zarr(path, consolidated=False).q
        daily = daily_record(q).persist()
        works = (
            q.data.max().compute,  # it costs next to nothing beside reading
            lambda: q.fdc.fit().compute(),
            lambda: daily.fdc.fit().compute(),
        )
        times = [[seconds(work, 0) for work in works] for _ in range(4)]
        reading, fit, fit_of_days = np.min(times, axis=0)
        report("fdc.fit over reading the store", fit / reading, at_most=1.8)
        report("  of which the fit of daily means in memory", fit_of_days / reading)
        report("peak of fdc.fit, GB", peak_of_fit(path), at_most=0.7)
