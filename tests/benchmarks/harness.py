"""Timing against the plain NQT, and printing figures beside their targets."""

import os
import time
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.special import ndtri
from scipy.stats import rankdata

import xhydro_nqt as xn

SHARED = Path(os.environ.get("XHYDRO_NQT_TEST_DATA", "unset"))
HAS_REAL_RECORDS = (SHARED / "data/mopex.nc").is_file()
missed = []


@cache
def mopex():
    return xr.load_dataset(SHARED / "data/mopex.nc")


@cache
def world():
    """87 gauges outside the US, which start in different years."""
    return xr.load_dataset(SHARED / "data/world.nc").q.sel(time=slice("1950", None))


@cache
def peaks():
    """Instantaneous annual peaks at 816 gauges of the Great Plains and the Pacific Northwest."""
    return xr.load_dataset(SHARED / "data/peaks.nc").peak.astype(float)


@cache
def synthetic_region():
    """Made-up flows and attributes, in the size, dates and number type of the gapless gauges."""
    q, attributes = xn.datasets.synthetic_region(stations=179, years=51)
    days = xr.date_range("1950-01-01", "1999-12-31")
    q = q.isel(time=slice(len(days))).assign_coords(time=days)
    return q.astype(np.float32), attributes


@cache
def gapless():
    """The MOPEX gauges with every day of 1950-1999, or synthetic rivers in their place."""
    if not HAS_REAL_RECORDS:
        return synthetic_region()[0]
    q = mopex().q.sel(time=slice("1950", "1999"))
    return q[q.notnull().all("time").values]


@cache
def long_records():
    """The MOPEX gauges with 30 years of values."""
    q = mopex().q
    return q[(q.count("time") >= 30 * 365.25).values]


def plain_nqt(x):
    return ndtri(rankdata(x, axis=-1) / (x.shape[-1] + 1))


def seconds(work, repeats=5):
    """The best of several runs, after one that compiles."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times[1:] or times)


def ratio(work, yardstick, repeats=5):
    """Best time over best time, taking turns so that a busy machine slows both."""
    times = np.array([[seconds(f, 0) for f in (work, yardstick)] for _ in range(repeats + 1)])
    return times[1:, 0].min() / times[1:, 1].min()


def in_nqts(work, x, repeats=5):
    x = np.asarray(x)
    return ratio(work, lambda: plain_nqt(x), repeats)


def report(name, value, at_most=None, at_least=None):
    value = float(value)
    limits = {">=": at_least, "<=": at_most}
    bounds = [f"{sign} {limit:g}" for sign, limit in limits.items() if limit is not None]
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    if not met:
        missed.append(name)
    target = ", ".join(bounds) + ("" if met else "  MISSED")
    print(f"{name:<72}{value:>10.4g}  {target}", flush=True)


def annual_extreme(q, days, kind):
    """The mean annual maximum or minimum of a moving mean, over nearly complete water years."""
    table = q.transpose("time", "station").to_pandas().rolling(days).mean()
    years = table.groupby(table.index.year + (table.index.month >= 10))
    return years.agg(kind).where(years.count() > 328).mean().to_xarray()
