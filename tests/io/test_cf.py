"""What CF attributes say about values, dates and stations. Files are written without encoding."""

import dask
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

import xhydro_nqt as xn
from xhydro_nqt.io._netcdf import ragged

NAN = np.nan
DAYS = {"units": "days since 2001-01-01"}


@pytest.fixture
def write(request, tmp_path):
    kind = getattr(request, "param", "nc")

    def write_raw(variables, name="gauges", **attrs):
        dataset, path = xr.Dataset(variables, attrs=attrs), tmp_path / f"{name}.{kind}"
        for variable in dataset.variables.values():
            if "_FillValue" not in variable.attrs:
                variable.encoding["_FillValue"] = None
        if kind == "nc":
            dataset.to_netcdf(path)
        else:
            dataset.to_zarr(path, zarr_format=int(kind[-1]), consolidated=False)
        return path

    return write_raw


def opened(path, **options):
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
        q = xn.open_gauges(path, **options)
    assert q.chunks is not None
    return q.compute()


def series(values, **attrs):
    return {"q": ("time", values, attrs), "time": ("time", np.arange(len(values)), DAYS)}


def ids(*names, dim="gauge"):
    return (dim, np.array(names, object), {"cf_role": "timeseries_id"})


def days(q):
    return list(q.time.dt.strftime("%Y-%m-%d").values)


PACKED = {"scale_factor": np.float32(0.1), "add_offset": np.float32(100)}


@pytest.mark.parametrize(
    ("stored", "attrs", "expected"),
    [
        ([-5.0, 0, 9, 10], {"valid_range": [0.0, 9.0]}, [NAN, 0, 9, NAN]),
        ([-5.0, 0, 9], {"valid_min": 0}, [NAN, 0, 9]),
        (np.float32([0.1, 0.2]), {"valid_max": 0.1}, [0.1, NAN]),
        ([1.0, 20], {"valid_range": "0, 9"}, [1, NAN]),
        ([1.0, 20], {"valid_range": [0, 0], "valid_max": "none"}, [1, 20]),
        (
            np.int16([-1, 0, 7, 8]),
            PACKED | {"valid_range": np.int16([0, 7])},
            [NAN, 100, 100.7, NAN],
        ),
        (np.int16([-1, 0, 7, 8]), PACKED | {"valid_range": [100, 100.7]}, [NAN, 100, 100.7, NAN]),
        (np.int16([-9, -2, 1]), {"scale_factor": -1.0, "valid_max": np.int16(0)}, [9, 2, NAN]),
        (np.int16([1, -6, -5]), {"_Unsigned": "true", "valid_max": np.int16(-6)}, [1, 65530, NAN]),
        (np.int16([-32767, -32766]), {"scale_factor": 0.5, "add_offset": 16384.0}, [NAN, 1]),
        (np.int16([-32767, 3]), {}, [NAN, 3]),
        (np.uint16([65535, 0]), {}, [NAN, 0]),
        (np.uint16([65535, 1]), {"_FillValue": np.uint16(1)}, [65535, NAN]),
        (np.uint8([255, 0]), {}, [255, 0]),
        ([-1.2345, 2, -1.2345], {}, [NAN, 2, NAN]),
        ([-3.0, -3, -1.5], {}, [-3, -3, -1.5]),
    ],
)
def test_invalid_values_are_gaps(write, stored, attrs, expected):
    np.testing.assert_allclose(opened(write(series(stored, **attrs)))[0], expected, rtol=1e-6)


@pytest.mark.parametrize("write", ["zarr2", "zarr3"], indirect=True)
def test_zarr_attributes_count_though_they_have_no_types(write):
    stored = series(np.int16([-32767, 0, 7, 8]), **PACKED, valid_max=7)
    np.testing.assert_allclose(opened(write(stored))[0], [NAN, 100, 100.7, NAN], rtol=1e-6)


@pytest.mark.parametrize("dtype", ["i2", "u2", "i4", "u4", "i8", "f4", "f8"])
def test_gaps_are_those_of_the_netcdf_library(tmp_path, dtype):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 60)
        file.createVariable("time", "i4", "time").setncatts(DAYS)
        file["time"][:] = np.arange(60)
        file.createVariable("q", dtype, "time")[:50] = np.random.default_rng(0).permutation(50)
        file["q"].setncatts({"scale_factor": 0.25, "valid_min": np.array(5, dtype)})
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        np.testing.assert_array_equal(opened(tmp_path / "a.nc")[0], file["q"][:].filled(NAN))


MONTHS = np.array([[0, 31], [31, 59], [59, 90]])
DAILY = np.array([[0.0, 1], [1, 2], [2, 3]])


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize(
    ("step", "stamps", "bounds", "expected"),
    [
        ("days", [31, 59, 90], MONTHS, ["01-01", "02-01", "03-01"]),
        ("days", [15, 45, 74], MONTHS, ["01-16", "02-15", "03-16"]),
        ("months", [1, 2, 3], DAILY, ["01-01", "02-01", "03-01"]),
        ("days", [1, 2, 3], DAILY, ["01-01", "01-02", "01-03"]),
        ("hours", [33, 57, 81], 24 * DAILY + 9, ["01-01", "01-02", "01-03"]),
        ("hours", [47, 71, 95], 24 * DAILY + 23, ["01-02", "01-03", "01-04"]),
        ("days", [1, 2, 3], DAILY * [0, 1], ["01-02", "01-03", "01-04"]),
    ],
)
def test_a_mean_is_dated_by_its_bounds(write, calendar, step, stamps, bounds, expected):
    attrs = {"units": f"{step} since 2001-01-01", "calendar": calendar, "bounds": "edges"}
    time = {"time": ("time", stamps, attrs), "edges": (("time", "two"), bounds)}
    assert days(opened(write(series([1.0, 2, 3]) | time))) == [f"2001-{day}" for day in expected]


def test_unlinked_bounds_count_but_not_for_instants(write):
    bounds = {"time_bnds": (("time", "two"), DAILY - 1)}
    assert days(opened(write(series([1.0, 2, 3]) | bounds)))[0] == "2000-12-31"
    instants = series([1.0, 2, 3], cell_methods="time: point")
    assert days(opened(write(instants | bounds, "instants")))[0] == "2001-01-01"


def test_glofas_means_end_at_their_stamp(write, tmp_path):
    flows = ("time", [1.0, 2, 3], {"long_name": "Mean discharge in the last 24 hours"})
    q = opened(write({"dis24": flows, "time": ("time", [1, 2, 3], DAYS)}))
    assert days(q)[0] == "2001-01-01"
    q.to_netcdf(tmp_path / "copy.nc")
    assert days(opened(tmp_path / "copy.nc")) == days(q)
    issued = ("time", [0, 1, 2], DAYS | {"standard_name": "forecast_reference_time"})
    from_grib = {"dis24": flows, "time": issued}
    assert days(opened(write(from_grib, "issued"))) == days(q)
    assert days(opened(write(from_grib | {"valid_time": ("time", [1, 2, 3], DAYS)}, "b"))) == days(
        q
    )
    monthly = {"dis24": flows, "time": ("time", MONTHS[:, 0], DAYS)}
    assert days(opened(write(monthly, "monthly")))[0] == "2001-01-01"


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("layout", ["contiguous", "indexed", "incomplete", "transposed", "long"])
def test_stations_with_their_own_dates(write, layout, calendar, monkeypatch):
    monkeypatch.setattr(ragged, "CHUNK_BYTES", 8 * 2 * 20)
    rng = np.random.default_rng(1)
    truth = np.where(rng.random((5, 20)) < 0.7, rng.random((5, 20)), NAN)
    truth[0], truth[2:4] = rng.random(20), NAN  # a whole block is empty
    station, day = np.nonzero(np.isfinite(truth))
    if layout in ("indexed", "long"):
        station, day = rng.permutation(np.c_[station, day]).T
    names, units = np.array(list("abcde"), object), DAYS | {"calendar": calendar}
    stamps = day + 0.375 * (station == 1)  # one station reads its gauge at 9:00
    variables = {"name": ids(*names), "lat": ("gauge", np.arange(5.0))}
    variables |= {"value": ("obs", truth[station, day]), "t": ("obs", stamps, units)}
    if layout == "contiguous":
        variables["size"] = ("gauge", np.bincount(station), {"sample_dimension": "obs"})
    elif layout == "indexed":
        variables["index"] = ("obs", station, {"instance_dimension": "gauge"})
    elif layout == "long":
        variables |= {"name": ids(*names[station], dim="obs"), "lat": ("obs", 1.0 * station)}
    else:
        padded = np.full((2, 5, 22), netCDF4.default_fillvals["f8"])
        place = np.arange(len(station)) - np.searchsorted(station, station)
        padded[:, station, place] = truth[station, day], stamps
        for name, values, attrs in zip(["value", "t"], padded, [{}, units], strict=True):
            variable = xr.Variable(("gauge", "obs"), values, attrs)
            variables[name] = variable.T if layout == "transposed" else variable
    q = opened(write(variables))
    assert q.sizes["station"] == (3 if layout == "long" else 5)
    np.testing.assert_array_equal(q.reindex(station=names), truth)
    np.testing.assert_array_equal(q.lat.sel(station=["b", "e"]), [1, 4])
    assert days(q) == [f"2001-01-{day:02}" for day in range(1, 21)]


def contiguous(stamps, counts):
    return {
        "q": ("obs", np.arange(len(stamps), dtype=float)),
        "time": ("obs", stamps, DAYS),
        "size": ("gauge", counts, {"sample_dimension": "obs"}),
        "name": ids("a", "b"),
    }


def test_a_ragged_array_of_one_station_is_named_like_any_single_series(write):
    one = series([1.0, 2]) | {"size": ("gauge", [2], {"sample_dimension": "time"})}
    assert opened(write(one)).station.item() == "gauges"
    assert opened(write(one | {"name": ids("007")}, "named")).station.item() == "007"


def test_ragged_months_meet_whatever_their_day(write):
    q = opened(write(contiguous([0, 31, 59, 45, 74], [3, 2])))
    np.testing.assert_array_equal(q, [[0, 1, 2], [NAN, 3, 4]])
    assert days(q) == ["2001-01-01", "2001-02-01", "2001-03-01"]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (contiguous([0, 1, 1, 1], [2, 2]), "station 'b' has two values at 2001-01-02"),
        (series([1.0, 2]) | {"gauge": ("time", [31, 45])}, "or be a measurement"),
        (contiguous([0, 1, 0, 1], [2, 3]), "counts in 'size' do not fit"),
        (contiguous(np.r_[0:20, 0:600:30], [20, 20]), "'a' is daily and 'b' is monthly"),
        (
            series([1.0, 2])
            | {"name": ids("a", "b"), "index": ("time", [1, 2], {"instance_dimension": "gauge"})},
            "count from 0",
        ),
    ],
)
def test_faulty_ragged_arrays_are_refused(write, variables, message):
    with pytest.raises(ValueError, match=message):
        xn.open_gauges(write(variables))


def test_grdc_ids_and_positions(write):
    variables = {
        "runoff_mean": (("time", "id"), np.ones((3, 2)), {"units": "m3/s"}),
        "time": ("time", [0, 1, 2], DAYS),
        "id": ("id", [6335020, 6335021]),
        "geo_x": ("id", [-99.9, 7.5]),
        "geo_y": ("id", [51.75, -999]),
        "area": ("id", [159300.0, -999], {"units": "km2"}),
    }
    q = opened(write(variables))
    assert q.station.values.tolist() == ["6335020", "6335021"]
    expected = [[-99.9, 7.5], [51.75, NAN], [159300, NAN]]
    np.testing.assert_array_equal([q.lon, q.lat, q.drainage_area], expected)
    projected = variables | {"geo_x": ("id", [10.0, 20], {"units": "km"})}
    assert "lon" not in opened(write(projected, "projected")).coords


def test_units_that_are_stated_elsewhere_are_not_relabelled(write):
    listing = "rain_q: rain [mm]\nq: Observed streamflow [mm/d]\n"
    path = write(series([1.0, 2]), Units=listing)
    assert opened(path).attrs["units"] == "mm/d"
    with pytest.raises(ValueError, match="cannot be converted"):
        xn.open_gauges(path, units="m3/s")
    path = write(series([1000.0, 2000], long_name="Discharge (l/s)"), "named")
    np.testing.assert_allclose(opened(path, units="m3/s")[0], [1, 2])


def test_the_only_station_is_described_anywhere(write):
    aside = {"name": ids("007"), "lat": ("gauge", [50.0])}
    in_attributes = write(series([1.0, 2]), "b", id="doi", Station_ID="007", latitude="50.0")
    for path in (write(series([1.0, 2]) | aside), in_attributes):
        q = opened(path)
        assert (q.station.item(), q.lat.item()) == ("007", 50)


@pytest.mark.parametrize("name", ["raven_blank_marker.nc", "caravan_units_lost.nc"])
def test_imitations_of_real_files(shared, name):
    folder = shared / "gauge-files" / "small"
    expected = pd.read_csv(folder / "expected.csv", index_col=0).loc[name]
    q = opened(folder / name)
    assert (q.count(), q.mean()) == (expected.iloc[1], pytest.approx(expected.iloc[4]))
    assert xn.convert(q, expected.iloc[5]).mean() == pytest.approx(q.mean().item())


@pytest.mark.parametrize("units", ["V", "degC", "%", "mg/l"])
def test_units_of_another_quantity_rule_a_series_out(write, units):
    other = {"sensor": ("time", [12.0, 13], {"units": units})}
    time = {"time": ("time", [0, 1], DAYS)}
    with pytest.raises(ValueError, match="no flows"):
        xn.open_gauges(write(time | other))
    both = write(time | other | {"value": ("time", [1.0, 2])}, "both")
    np.testing.assert_array_equal(opened(both), [[1, 2]])


def test_the_default_fill_of_zarr_2_is_no_gap(tmp_path):
    group = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2)
    for name, values, attrs in [("time", [0, 1, 2], DAYS), ("q", [1.5, 0.0, 2.0], {})]:
        attrs = {**attrs, "_ARRAY_DIMENSIONS": ["time"]}
        group.create_array(name, data=np.array(values), fill_value=0, attributes=attrs)
    assert xn.open_gauges(tmp_path / "a.zarr").values.tolist() == [[1.5, 0, 2]]


@pytest.mark.parametrize("clock", ["0:0:0 +10:00", "00:00:00 +10", "0:0 +1000", "+10:00"])
def test_a_zone_in_the_units_moves_no_date(tmp_path, clock):
    time = ("time", [0, 1], {"units": f"days since 2001-1-13 {clock}"})
    xr.Dataset({"q": ("time", [1.0, 2.0])}, {"time": time}).to_netcdf(tmp_path / "a.nc")
    assert str(xn.open_gauges(tmp_path / "a.nc").time.values[0]) == "2001-01-13T00:00:00"


def test_files_of_one_step_each_make_a_record(tmp_path):
    for hour in range(3):
        time = ("time", [60 * hour], {"units": "minutes since 2019-05-14"})
        step = {"streamflow": ("feature_id", [hour + 0.5, hour + 10.5], {"units": "m3 s-1"})}
        xr.Dataset(step, {"time": time, "feature_id": [101, 179]}).to_netcdf(
            tmp_path / f"{hour}.nc"
        )
    q = xn.open_gauges(tmp_path)
    assert q.sel(station="179").values.tolist() == [10.5, 11.5, 12.5]
