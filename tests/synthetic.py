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


def monthly_autoregression(stations, years, coefficients, seed=0):
    noise = np.random.default_rng(seed).standard_normal((stations, 12 * years + 100))
    values = lfilter([1], [1, *(-c for c in coefficients)], noise)[:, 100:]
    time = dates(years, "noleap", "MS")
    return xr.DataArray(values, {"time": time}, ("station", "time"))


def fractional_noise(count, length, hurst, seed=0):
    """Exact fractional Gaussian noise, by circulant embedding."""
    k = np.arange(length + 1.0)
    covariance = (abs(k - 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + (k + 1) ** (2 * hurst)) / 2
    spectrum = np.fft.rfft(np.r_[covariance, covariance[-2:0:-1]]).real
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal((count, 2 * length)))
    return xr.DataArray(
        np.fft.irfft(white * np.sqrt(spectrum))[:, :length], dims=("station", "time")
    )
