"""Made-up records, and a guard against hidden computes."""

from contextlib import contextmanager

import dask
import numpy as np
import xarray as xr
from scipy.signal import lfilter


def dates(years, calendar="standard", freq="D", start=1980):
    return xr.date_range(
        f"{start:04}-01-01",
        f"{start + years:04}-01-01",
        freq=freq,
        inclusive="left",
        calendar=calendar,
        use_cftime=calendar != "standard",
    )


def rivers(stations=3, years=12, seed=0, calendar="standard", freq="D"):
    """Seasonal storms through a quick and a slow reservoir."""
    time = dates(years, calendar, freq)
    rng = np.random.default_rng(seed)
    shape = (stations, len(time))
    season = 1 + 0.7 * np.cos(2 * np.pi * (np.arange(len(time)) * years / len(time) - 0.2))
    rain = rng.exponential(30 * season, shape) * (rng.random(shape) < 0.2)
    flows = 0.3 * rain + lfilter([0.1], [1, -0.7], rain) + lfilter([0.006], [1, -0.985], rain) + 0.5
    ids = np.array([f"{i + 1:04}" for i in range(stations)], object)
    return xr.DataArray(
        flows,
        dims=("station", "time"),
        coords={
            "station": ("station", ids, {"cf_role": "timeseries_id"}),
            "lat": ("station", 40.0 + np.arange(stations), {"units": "degrees_north"}),
            "time": time,
        },
        name="q",
        attrs={"units": "m3 s-1", "standard_name": "water_volume_transport_in_river_channel"},
    )


@contextmanager
def no_compute():
    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        yield
