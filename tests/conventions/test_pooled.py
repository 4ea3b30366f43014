"""The conventions, for functions that take all stations together or no record at all."""

from functools import cache

import numpy as np
import pytest
import xarray as xr

from . import test_records, test_unit_size
from .table import POOLED, WITHOUT_RECORD, as_dataset, assert_same, region, values


@pytest.fixture(params=POOLED, ids=lambda case: case.name)
def case(request):
    return request.param


@pytest.fixture
def q():
    return region()[0].copy()


@cache
def expected(case):
    return case.call(region()[0])


def test_chunks_and_the_order_of_rows_and_dimensions_do_not_matter(case, q):
    rows = np.random.default_rng(0).permutation(q.sizes["time"])
    found = as_dataset(case.call(q.isel(time=rows).T.chunk(station=5, time=2500)))
    assert_same(found.sortby("time") if "time" in found.dims else found, expected(case))


def test_infinity_is_a_gap_and_the_input_is_untouched(case, q):
    q[3, 5:9] = np.nan
    infinite = q.fillna(np.inf)
    before = infinite.copy(deep=True)
    assert_same(case.call(infinite), case.call(q))
    xr.testing.assert_identical(infinite, before)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_bad_stations_stop_nothing(case, q):
    q[-1], q[-2], q[-3, 20:] = np.nan, 3.0, np.nan
    assert np.isfinite(next(iter(values(case.call(q)).values()))).any()


def test_duplicate_stamps_are_an_error(case, q):
    with pytest.raises(ValueError, match="duplicate"):
        case.call(q.isel(time=[*range(2000), 2]))


@pytest.mark.slow
def test_the_type_of_the_dates_does_not_matter(case, q):
    assert_same(case.call(q.convert_calendar("standard", use_cftime=True)), expected(case))


@pytest.mark.slow
def test_the_size_of_the_unit_does_not_matter(case, q):
    found = as_dataset(case.call(q.copy(data=q.values * 1024)))
    for name, wanted in values(expected(case)).items():
        power = test_unit_size.power_of_flow(wanted.attrs.get("units"), q.units)
        np.testing.assert_allclose(found[name] / 1024**power, wanted, 1e-4, 1e-6, err_msg=name)


@pytest.mark.parametrize("case", [*POOLED, *WITHOUT_RECORD], ids=lambda case: case.name)
def test_metadata_is_set_on_purpose(case, q):
    test_records.test_metadata_is_set_on_purpose(case, q)
