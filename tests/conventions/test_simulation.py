import inspect

import cftime
import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core.simulation import Timeline

from ..synthetic import no_compute, rivers
from .table import GENERATORS, assert_same, slow_except


@pytest.fixture(params=slow_except(["pnqt", "shotnoise"], GENERATORS))
def package(request):
    return request.param


@pytest.fixture
def simulate(package):
    return getattr(xn, package.split()[0]).simulate


@pytest.fixture
def model(package, q):
    q[0] = np.nan
    return GENERATORS[package](q)


def test_one_signature_and_one_kind_of_result(simulate, model):
    shared = {**inspect.signature(simulate).parameters}
    shared.pop("uncertainty", None)  # pnqt's alone
    assert shared == inspect.signature(xn.shotnoise.simulate).parameters
    flows = simulate(model, 3, realizations=2, start="1999-10-01")
    assert (flows.name, flows.dims) == ("q", ("station", "realization", "time"))
    assert flows.time.dtype == "datetime64[s]"
    assert flows.time[0] == np.datetime64("1999-10-01")
    assert str(flows.time.values[-1]).startswith("2002-09")
    assert flows.attrs["units"] == "m3 s-1"
    assert flows[0].isnull().all()
    assert (flows[1:] >= 0).all()
    assert_same(simulate(model, 3, realizations=2, start="1999-10", seed=flows.seed), flows)


def test_a_seed_fixes_each_record(simulate, model):
    expected = simulate(model, 3, realizations=3, seed=5)
    with no_compute():
        lazy = simulate(model.chunk(station=1), 3, realizations=3, seed=5)
    assert_same(lazy, expected)
    assert_same(simulate(model, 3, realizations=2, seed=5), expected[:, :2])
    for pick in ([3, 1], 2):
        assert_same(simulate(model.isel(station=pick), 3, realizations=3, seed=5), expected[pick])
    assert not np.allclose(expected[1, 0], expected[1, 1])
    assert not np.allclose(expected[1, 0], simulate(model, 3, seed=6)[1, 0])


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "all_leap", "julian"])
def test_the_calendar_is_kept(package, simulate, calendar):
    flows = simulate(GENERATORS[package](rivers(1, 12, calendar=calendar)), 5, seed=0)
    assert flows.time.dt.calendar == calendar
    assert flows.time.dt.year.values[[0, -1]].tolist() == [2001, 2005]
    assert flows.notnull().all()


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["zarr", "netcdf4"])
def test_ten_thousand_years_survive_storage(simulate, model, engine, tmp_path):
    flows = simulate(model.isel(station=[1]), 10_000, seed=0)
    path = tmp_path / "flows"
    flows.to_zarr(path, zarr_format=2) if engine == "zarr" else flows.to_netcdf(path)
    coder = xr.coders.CFDatetimeCoder(time_unit="s")
    with xr.open_dataarray(path, engine=engine, decode_times=coder) as reopened:
        np.testing.assert_array_equal(reopened.time, flows.time)
        np.testing.assert_array_equal(reopened, flows)
    assert str(flows.time.values[-1]).startswith("12000-12")


def test_what_cannot_fit_is_refused_or_split(simulate, model):
    with pytest.raises(MemoryError, match=r"iB.*model.chunk\(\)"):
        simulate(model, 2000, realizations=2_000_000)
    lazy = simulate(model.chunk(), 2000, realizations=2000)
    assert np.prod(lazy.data.chunksize) * 8 <= 32 * 2**20


@pytest.mark.parametrize(
    "options", [{"years": 0}, {"realizations": 0}, {"start": "2001-02-30"}, {"seed": -1}], ids=str
)
def test_wrong_arguments(simulate, model, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        simulate(model, **{"years": 1, **options})


@pytest.mark.parametrize("monthly", [False, True])
@pytest.mark.parametrize(
    "calendar", ["proleptic_gregorian", "noleap", "360_day", "all_leap", "julian"]
)
def test_dates_and_their_places_in_the_year_follow_the_calendar(calendar, monthly):
    line = Timeline(calendar, 12 * 1899 + 1, 27, 402, monthly)  # longer than a Gregorian cycle
    steps = np.arange(0, line.size, 1 if monthly else 53)
    if monthly:
        expected = xr.date_range(
            "1899-02-01", periods=line.size, freq="MS", calendar=calendar, use_cftime=True
        )
    else:
        expected = cftime.num2date(steps, "days since 1899-02-28", calendar)
    found = line.coordinate()
    assert len(found) == len(line.slots()) == line.size
    assert [str(date)[:10] for date in found[steps]] == [str(date)[:10] for date in expected]
    lengths = (
        [30] * 12 if calendar == "360_day" else [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    )
    places = [
        d.month - 1
        if monthly
        else sum(lengths[: d.month - 1]) + min(d.day, lengths[d.month - 1]) - 1
        for d in expected
    ]
    assert line.slots()[steps].tolist() == places
