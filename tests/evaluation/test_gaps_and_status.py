import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core.status import CONSTANT, EMPTY, FEW_EVENTS, NEGATIVE, OK, TOO_SHORT

from ..synthetic import dates, no_compute, rivers


def test_scattered_gaps_leave_droughts_storage_and_extremes_alone(delaware):
    q = delaware.sel(time=slice("1950", "1989"))
    names = [
        "longest_drought",
        "drought_duration",
        "drought_deficit",
        "storage",
        "annual_min",
        "annual_max",
    ]
    gappy = q.where(np.random.default_rng(0).random(q.shape) > 0.02)
    whole, found = (xn.compare(x, q, statistics=names) for x in (q, gappy))
    for name in names:
        ratios = (found[name] / whole[name]).sel(source=["observed", "median"])
        np.testing.assert_allclose(ratios.median("station"), 1, atol=0.015, err_msg=name)


@pytest.mark.parametrize(
    ("gap", "longest", "days_short"), [(1, 200, 200), (31, 200, 200), (32, 118, 168)]
)
def test_a_drought_runs_on_through_a_gap_of_up_to_a_month(gap, longest, days_short):
    q = xr.DataArray(np.full(730, 10.0), {"time": dates(2, "noleap")})
    q[100:300] = 1
    q[150 : 150 + gap] = np.nan
    found = xn.compare(q, q, draft=0.5).sel(source=["observed", "median"])
    np.testing.assert_array_equal(found.longest_drought, longest)
    np.testing.assert_allclose(found.storage, days_short * (0.5 * q.mean().item() - 1))


def test_a_drought_runs_on_through_a_missing_month():
    q = xr.DataArray(np.full(24, 10.0), {"time": dates(2, "360_day", "MS")})
    q[3:10], q[5] = 1, np.nan
    np.testing.assert_array_equal(xn.compare(q, q).longest_drought, 210)


def test_cross_correlation_has_the_observed_gaps():
    q = rivers(3, 10, calendar="noleap")
    q[1, :1825] = 2 * q[0, :1825]
    observed = q.copy()
    observed[1, 1825:] = observed[2, :400] = np.nan
    twice = xr.concat([q, q], "time").assign_coords(time=dates(20, "noleap", start=2001))
    found = xn.compare(observed, twice, statistics="cross_correlation").cross_correlation
    expected = np.log(observed).to_pandas().T.corr().values
    assert expected[0, 1] == pytest.approx(1)
    for source in found.source.values:
        np.testing.assert_allclose(found.sel(source=source), expected)


def test_no_nan_comes_with_status_ok():
    q = rivers(9, 14)
    simulated, year, month = q.copy(), q.time.dt.year, q.time.dt.month
    simulated[1] = simulated[1].where(year < 1985)
    simulated[2] = np.nan
    q[3] = q[3].where(year < 1986)  # too short for a mean over ten years
    q[4] = q[4].where(month != 8, 0)  # no skewness in August
    q[5] = 3.0
    q[6] = q[6].where(month != 1)
    q[7] = np.nan
    q[8] -= 3
    found = xn.compare(q, simulated)
    expected = [OK, TOO_SHORT, TOO_SHORT, TOO_SHORT, CONSTANT, CONSTANT, TOO_SHORT, EMPTY, NEGATIVE]
    assert found.status.values.tolist() == expected
    assert all(v.notnull().all() for v in found.isel(station=0, other_station=0).values())
    assert not any(np.isinf(v).any() for v in found.values())
    assert found.flow_mean[[1, 3, 4, 5, 6]].notnull().all()
    with no_compute():
        lazy = xn.compare(q.chunk(station=4), simulated.chunk(station=2))
    assert lazy.chunksizes["station"]
    xr.testing.assert_identical(lazy.compute(), found)


def test_a_short_run_is_too_short_only_for_what_needs_length():
    q = rivers(1, 14)[0]
    assert xn.compare(q, q[:2000], statistics="storage").status == TOO_SHORT
    assert xn.compare(q, q[:2000], statistics="flow_mean").status == OK


def test_stations_that_never_overlap_say_so():
    q = rivers(3, 10)
    observed = q.copy()
    observed[0, 1802:] = observed[1, :1800] = np.nan
    found = xn.compare(observed, q, statistics="cross_correlation")
    assert found.cross_correlation[0, :, 1].isnull().all()
    assert found.status.values.tolist() == [TOO_SHORT, TOO_SHORT, OK]


@pytest.mark.parametrize(
    ("records", "band", "status", "covered"),
    [
        (5, 0.9, FEW_EVENTS, 4 / 6),
        (18, 0.9, FEW_EVENTS, 17 / 19),
        (19, 0.9, OK, 0.9),
        (5, 0.6, OK, 0.6),
    ],
)
def test_a_band_covers_what_it_says(records, band, status, covered):
    noise = np.random.default_rng(0).normal(10, 1, (600, records + 1, 24))
    flows = xr.DataArray(noise, {"time": dates(2, freq="MS")}, ("station", "realization", "time"))
    found = xn.compare(flows[:, 0], flows[:, 1:], statistics="monthly_mean", band=band)
    observed, _, low, high = found.monthly_mean.transpose("source", ...).values
    assert (found.status == status).all()
    assert found.attrs["band"] == pytest.approx(covered)
    assert ((low < observed) & (observed < high)).mean() == pytest.approx(covered, abs=0.02)
