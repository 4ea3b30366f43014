"""Units, gaps and wrong arguments."""

import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.core.status import GAPS, OK
from xhydro_nqt.reservoir import capacity, firm_yield, operate

from ..synthetic import rivers
from .test_sizing import monthly


@pytest.fixture
def q():
    return rivers(1, 4)[0]


@pytest.mark.parametrize(
    ("flow_units", "units", "named", "per_hm3"),
    [
        ("cfs", None, "hm3", 0.3048**3),
        ("cfs", "acre-ft", "acre-ft", 1e6 / 43560),
        ("ML/day", "GL", "GL", 1e-3 / 0.0864),
        ("mm/day", None, "mm", 1 / 0.0864),
        ("mm", "m", "m", 1e-3 / 0.0864),
    ],
)
def test_volumes_follow_the_units(q, flow_units, units, named, per_hm3):
    found = capacity(q.assign_attrs(units=flow_units), 6, units=units)
    np.testing.assert_allclose(found, capacity(q, 6) * per_hm3)
    assert found.units == named


@pytest.mark.parametrize("units", ["hm3", "hm3/month", "mm month-1"])
def test_monthly_totals_are_not_weighted_by_days(units):
    q = monthly(5).assign_attrs(units=units)
    balance = np.cumsum(np.r_[0, q.values - 8])
    np.testing.assert_allclose(capacity(q, 8), (np.maximum.accumulate(balance) - balance).max())


def test_arguments_with_units_of_their_own_are_converted(q):
    size, demand = (
        xr.DataArray(5e7, attrs={"units": "m3"}),
        xr.DataArray(6e3, attrs={"units": "l/s"}),
    )
    np.testing.assert_allclose(firm_yield(q, size), firm_yield(q, 50))
    np.testing.assert_allclose(capacity(q, demand), capacity(q, 6))


@pytest.mark.parametrize(
    ("flow_units", "options", "message"),
    [
        ("", {}, "no units.*keep_attrs"),
        ("buckets", {}, "not known as those of a flow"),
        ("m", {}, "not known as those of a flow"),
        ("mm/month", {}, "a total and not a rate, on a daily"),
        ("mm/day", {"units": "hm3"}, r"xn.convert\(q, 'm3/s'\)"),
        ("m3/s", {"units": "m3/s"}, "not a known volume"),
        ("mm/day", {"capacity": xr.DataArray(9, attrs={"units": "hm3"})}, "has units 'hm3'"),
        ("m3/s", {"capacity": -1}, "capacity must be"),
        ("m3/s", {"reliability": 98}, "not a percentage"),
        ("m3/s", {"pattern": [1, 2]}, "twelve shares"),
        ("m3/s", {"pattern": [0] * 12}, "0 in all months"),
        ("m3/s", {"capacity": xr.DataArray(np.ones(12), dims="month")}, "cannot vary in time"),
    ],
)
def test_wrong_arguments_fail_at_the_call(q, flow_units, options, message):
    with pytest.raises(ValueError, match=message):
        firm_yield(q.assign_attrs(units=flow_units).chunk(), **{"capacity": 9} | options)


def test_more_initial_storage_than_room_is_an_error(q):
    with pytest.raises(ValueError, match="initial exceeds the capacity"):
        operate(q, 10, 5, initial=11)


def test_a_short_gap_takes_the_lower_flow_beside_it(q):
    filled, gappy = q.copy(), q.copy()
    filled[200:231], gappy[200:231] = min(q[199], q[231]), np.nan
    found = operate(gappy, 50, 6)
    xr.testing.assert_identical(found.storage, operate(filled, 50, 6).storage)
    assert (found.n_filled, found.status) == (31, OK)
    assert capacity(gappy, 6) == capacity(filled, 6)
    assert capacity(gappy, 6, max_gap=0).isnull()


@pytest.mark.parametrize("missing", [slice(200, 232), slice(1, -1, 5)], ids=["long", "many"])
def test_long_or_many_gaps_give_nan(q, missing):
    q[missing] = np.nan
    found = operate(q, 50, 6)
    assert found.status == GAPS
    assert found.storage.isnull().all()
    assert firm_yield(q, 50).isnull()
    assert firm_yield(q, 50, max_gap=32, min_coverage=0.7) > 0


def test_missing_ends_are_no_gaps(q):
    inner = q[400:-300]
    padded = inner.reindex_like(q)
    xr.testing.assert_identical(operate(padded, 50, 6).sel(time=inner.time), operate(inner, 50, 6))
    assert capacity(padded, 6) == capacity(inner, 6)


def test_part_of_a_year_sizes_no_reservoir(q):
    assert capacity(q[:300], 6).isnull()
