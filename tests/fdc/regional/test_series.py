"""Daily series at ungauged basins."""

import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn

LEVELS = [0.02, 0.2, 0.5, 0.8, 0.95]


@pytest.fixture(scope="module")
def region():
    return xn.datasets.synthetic_region(30, 8, located=True)


@pytest.fixture(scope="module")
def regional(region):
    q, basins = region
    return q[2:].fdc.fit().fdc.regionalize(basins, area="area")


@pytest.fixture(scope="module")
def sites(region, regional):
    return regional.fdc.predict(region[1][:2])


def assert_has_curve(flows, model, season=None):
    wanted = model.fdc.curve(LEVELS)
    found = flows.fdc.empirical(LEVELS, season=season).transpose(*wanted.dims)
    np.testing.assert_allclose(found, wanted, rtol=0.01, atol=1e-3 * float(wanted.max()))


def test_it_has_the_curve_and_follows_the_hidden_gauge(region, sites):
    q = region[0]
    flows = sites.fdc.series(q[2:])
    assert_has_curve(flows, sites)
    assert (xr.corr(flows, q[:2], "time") > 0.8).all()
    assert flows.attrs["units"] == "m3 s-1"


def test_each_realization_has_its_own_curve(region, regional):
    draws = regional.fdc.predict(region[1][:2], realizations=3, seed=1)
    assert_has_curve(draws.fdc.series(region[0][2:]), draws)


def test_a_donor_that_is_mostly_dry_keeps_a_perennial_curve(delaware):
    model = delaware[0].fdc.fit()
    donor = delaware[1].where(delaware[1] > delaware[1].median(), 0)
    assert_has_curve(model.fdc.series(donor), model)


def test_a_gauge_among_the_donors_gives_its_own_timing(region):
    q = region[0]
    flows = q[5].fdc.fit().fdc.series(q)
    assert (np.diff(q[5].values[np.argsort(flows.values)]) >= 0).all()


def test_further_donors_stand_in_for_gaps(region, sites):
    q = region[0][:3].copy()
    q[:2, :500] = np.nan
    q[2, :10] = np.inf
    missing = sites.fdc.series(q, count=1).isnull()
    assert (missing == (np.arange(q.sizes["time"]) < 10)).all()


def test_chunks_order_and_selection_change_nothing(region, sites):
    q = region[0][2:]
    flows = sites.fdc.series(q)
    lazy = sites.fdc.series(q.T[::-1].chunk(station=9, time=999))
    assert lazy.chunks
    xr.testing.assert_allclose(lazy.sortby("time"), flows)
    xr.testing.assert_allclose(sites.isel(station=1).fdc.series(q), flows[1])


def test_without_positions_few_donors_weigh_equally(region, sites):
    q = region[0].drop_vars(["lat", "lon"])
    flows = sites.fdc.series(q[2:4])
    assert_has_curve(flows, sites)
    xr.testing.assert_allclose(flows, sites.fdc.series(q[[3, 2]]))
    with pytest.raises(ValueError, match="donors has no lat and lon"):
        sites.fdc.series(q)


def test_a_basin_without_a_position_is_blank(region, sites):
    with pytest.warns(UserWarning, match="lat or lon is missing"):
        flows = sites.assign_coords(lat=sites.lat * [1, np.nan]).fdc.series(region[0])
    assert flows.isnull().mean("time").values.tolist() == [0, 1]


def test_unfit_donors_are_refused(region, sites):
    q = region[0]
    with pytest.raises(ValueError, match="not monthly"):
        sites.fdc.series(q.resample(time="MS").mean())
    with pytest.raises(ValueError, match="too few"):
        sites.fdc.series(q[:, :90])


def test_a_season_has_its_own_days_and_curve(region):
    q, basins = region
    winter = q[2:].fdc.fit(season=(12, 1)).fdc.regionalize(basins, area="area")
    model = winter.fdc.predict(basins[:2])
    flows = model.fdc.series(q[2:])
    assert (flows.notnull() == q.time.dt.month.isin([12, 1])).all()
    assert_has_curve(flows, model, (12, 1))


def test_two_years_of_its_own_beat_the_ungauged_series(region, sites):
    q = region[0]
    extended = q[0, :730].pnqt.infill(q[2:])
    assert int(extended.filled.sum()) == q.sizes["time"] - 730
    errors = [((made - q[0]) ** 2).mean() for made in (extended.q, sites.fdc.series(q[2:])[0])]
    assert errors[0] < errors[1]


def test_finer_donors_are_averaged_to_days(region, sites):
    q = region[0][2:6, :400]
    later = q.assign_coords(time=q.time + np.timedelta64(12, "h"))
    halves = xr.concat([q, later], "time").sortby("time")
    np.testing.assert_allclose(sites.fdc.series(halves), sites.fdc.series(q))
