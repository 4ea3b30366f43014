"""Daily means that are taken chunk by chunk."""

import pickle

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xhydro_nqt.core import chunks
from xhydro_nqt.core.record import as_record, daily_record
from xhydro_nqt.core.time.grid import make_grid

from ..synthetic import no_compute, rivers


def hourly(stations=9, days=60, dtype=float, **dates):
    """By (time, station) from 01:00, as the National Water Model has it."""
    time = xr.date_range("2000-02-01 01:00", periods=24 * days, freq="h", **dates)
    values = np.random.default_rng(0).gamma(2, size=(len(time), stations)).astype(dtype)
    coords = {"time": time, "station": np.arange(stations)}
    return xr.DataArray(values, coords, name="q", attrs={"units": "m3/s"})


def ragged(seed):
    """Stations that each change at random between steps, outages and spot readings."""
    rng = np.random.default_rng(seed)
    q = hourly(40, 120)
    for values in q.values.T[2:]:
        edges = np.sort(rng.integers(0, len(values), rng.integers(1, 25)))
        for part in np.split(values, edges):
            kept = np.arange(len(part)) % rng.choice([1, 1, 2, 6, 24, 24, 50, 5000]) == 0
            kept &= rng.random(len(part)) < rng.choice([1, 1, 0.9, 0.3])
            part[~kept] = rng.choice([np.nan, np.inf, -np.inf])
    q[:, 2] = np.nan
    return q.drop_isel(time=np.r_[500:700, rng.integers(0, 2000, 20)])


def means(q, **options):
    return daily_record(q, **options).compute(scheduler="synchronous")


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_means_are_those_of_resample(calendar, dtype):
    q = hourly(dtype=dtype, calendar=calendar)
    q = q.assign_coords(area=("station", np.arange(9.0)), hour=q.time.dt.hour)
    expected = q.astype(float).resample(time="D").mean(keep_attrs=True).astype(dtype)
    expected[-1] = np.nan  # it has one hour
    with no_compute():
        lazy = daily_record(q.chunk(time=100, station=8))
    assert lazy.dtype == dtype
    assert (lazy.name, lazy.attrs) == (q.name, q.attrs)
    xr.testing.assert_allclose(
        pickle.loads(pickle.dumps(lazy)), expected, rtol=1e-13 if dtype is np.float64 else 2e-7
    )
    xr.testing.assert_identical(lazy.compute(), daily_record(q))


@pytest.mark.slow
@pytest.mark.parametrize("rows", [5, 24, 61, 333, 5000])
@pytest.mark.parametrize("min_coverage", [0, 0.9])
def test_any_chunks_give_the_bits_of_the_whole_record(rows, min_coverage):
    q = ragged(rows)
    grid = make_grid(as_record(q, None), "test", "day", min_coverage=min_coverage)
    expected = grid.regular(q.values.T.copy()).T
    for layout in (q, q.T.copy(data=q.values.T.copy())):
        found = means(layout.chunk(time=rows), min_coverage=min_coverage)
        np.testing.assert_array_equal(found.transpose(*q.dims), expected)


@pytest.mark.parametrize("order", ["reversed", "files", "shuffled"])
def test_rows_may_come_in_any_order(order):
    q = ragged(1)
    rows = np.arange(len(q))
    shuffled = np.random.default_rng(0).permutation(rows)
    mixed = q[{"reversed": rows[::-1], "files": np.roll(rows, 777), "shuffled": shuffled}[order]]
    lazy = daily_record(mixed.chunk(time=100))
    assert len(lazy.data.dask) < 10 * len(q) / 100
    xr.testing.assert_identical(lazy.compute(), daily_record(q))
    xr.testing.assert_identical(daily_record(mixed), daily_record(q))


def test_stations_on_several_axes_are_split_as_time_is_joined(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 3000)
    flat = ragged(2)
    q = xr.DataArray(flat.values.reshape(-1, 4, 10), {"time": flat.time}, ("time", "y", "x"))
    lazy = daily_record(q.transpose("y", "time", "x").chunk(time=35, y=3, x=(7, 0, 3)))
    assert lazy.dims == ("y", "time", "x")
    assert 8 * np.prod(lazy.data.chunksize) <= 3000
    found = lazy.transpose(*q.dims).values.reshape(-1, 40)
    np.testing.assert_array_equal(found, daily_record(flat))


def test_one_station_no_station_and_integers():
    q = (100 * hourly()).astype(np.int16)
    expected = daily_record(q.astype(float))
    xr.testing.assert_identical(means(q[:, 3].chunk(time=50)), expected[:, 3])
    xr.testing.assert_identical(means(q[:, :0].chunk(time=50)), expected[:, :0])


def test_a_steady_flow_stays_exact_whatever_hours_it_lacks():
    q = xr.full_like(hourly(), 0.1)
    q[::37, 1:] = np.nan
    assert (means(q.chunk(time=100))[:-1] == 0.1).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rounding_errors_are_judged_by_the_peak_hour(dtype):
    q = xr.full_like(hourly(dtype=np.float32), -5e-4)
    q[30] = 1000.0  # its day's mean is so low that the errors would pass for flows
    found = means(q.astype(dtype).chunk(time=100))
    assert (found[2:-1] == 0).all()
    np.testing.assert_allclose(found[1], 1000 / 24, rtol=1e-4)


def test_the_wall_clock_decides_the_day():
    time = pd.date_range("2001-03-20", "2001-03-30 23:00", freq="h", tz="Europe/Rome")
    found = daily_record(xr.DataArray(time.day.values, {"time": time}))
    assert found.indexes["time"].equals(time[time.hour == 0])
    np.testing.assert_array_equal(found, np.arange(20, 31))


def test_dates_that_are_no_index_keep_their_name():
    q = hourly()
    found = means(q.rename(time="date").swap_dims(date="row").chunk(row=100))
    assert found["date"].dims == ("row",)
    np.testing.assert_array_equal(found, daily_record(q))


@pytest.mark.parametrize("freq", ["D", "MS"])
def test_a_daily_or_coarser_record_is_left_alone(freq):
    q = rivers(1, 2, freq=freq)
    assert daily_record(q) is q
    with pytest.raises(ValueError, match="min_coverage"):
        daily_record(q, 90)


def test_a_batch_of_the_national_water_model_makes_a_modest_graph():
    time = pd.date_range("1979-02-01 01:00", periods=367_439, freq="h")
    data = dask.array.empty((len(time), 30_000), chunks=(672, 30_000), dtype=np.float32)
    daily = daily_record(xr.DataArray(data, {"time": time}, ("time", "feature_id"))).data
    assert len(daily.dask) < 5 * data.npartitions
    assert max(map(len, daily.dask.get_all_dependencies().values())) <= 8
    assert 8 * np.prod(daily.chunksize) <= chunks.CHUNK_BYTES
    assert len(set(daily.chunks[1][:-1])) == 1
