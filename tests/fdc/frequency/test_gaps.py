"""Design flows from records with gaps, closed seasons and estimated years."""

import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core.status import ESTIMATED, GAPS, OK, SEASON_MISSING, TOO_SHORT


@pytest.fixture
def brook(delaware):
    return delaware.sel(station="01440000")


@pytest.fixture(scope="module")
def complete(mopex):
    q = mopex.q.sel(time=slice("1950", "1999"))
    return q[q.notnull().all("time").values][::3]


def out_after(q, day, days=44):
    since = xr.DataArray(np.arange(q.sizes["time"]), dims="time") - day.variable
    return q.where((since < 1) | (since > days))


def test_the_flood_that_broke_the_gauge_counts(brook):
    q = brook.sel(time=slice("1945", "1975"))
    broken = q.where((q.time < np.datetime64("1955-08-21")) | (q.time.dt.year > 1955))
    found = broken.fdc.high_flow(100)
    assert found.observed.max() == q.max()
    assert found.flow == pytest.approx(q.fdc.high_flow(100).flow.item(), rel=0.03)


def test_a_record_that_ends_in_its_worst_drought_counts_it(brook):
    q = brook.sel(time=slice("1945", "1966-09-15"))
    assert q.fdc.low_flow(10).observed.min() == pytest.approx(q.rolling(time=7).mean().min().item())


def test_an_outage_after_the_record_changes_little(complete):
    q = complete
    floods = out_after(q, q.argmax("time")).fdc.high_flow(100).flow / q.fdc.high_flow(100).flow
    lows = out_after(q, q.argmin("time")).fdc.low_flow(50).flow / q.fdc.low_flow(50).flow
    assert floods.median() > 0.97
    assert lows.median() < 1.03


def test_a_month_that_is_never_gauged_gives_the_right_flow_or_none(complete):
    gappy = complete.where(complete.time.dt.month != 9)
    for name, period in (("low_flow", 10), ("high_flow", 2)):
        found, truth = (getattr(q.fdc, name)(period) for q in (gappy, complete))
        assert (found.flow.isnull() == (found.status == SEASON_MISSING)).all()
        assert abs(found.flow / truth.flow - 1).median() < 0.03
    assert (found.status == OK).mean() > 0.8  # few of these rivers flood in September


def test_a_gauge_that_fails_in_each_years_flood_gives_none(brook):
    q = brook.sel(time=slice("1950", "1999")).rolling(time=15, min_periods=1).mean()
    peaks = q.groupby("time.year").map(lambda year: year == year.max())
    gappy = q.where(peaks.rolling(time=11, center=True, min_periods=1).max() == 0)
    assert gappy.fdc.high_flow(2).status == GAPS


def test_a_seasonal_gauge_needs_a_season(brook):
    q = brook.where(brook.time.dt.month.isin(range(4, 11)))
    whole_year = [q.fdc.high_flow(10), q.fdc.low_flow(10), q.fdc.empirical(0.5), q.fdc.fit()]
    whole_year += [q.fdc.droughts(), q.seasonality.timing(), q.seasonality.trend()]
    assert {int(result.status) for result in whole_year} == {SEASON_MISSING}

    floods, lows = q.fdc.high_flow(10, season=(4, 10)), q.fdc.low_flow(10, season=(4, 10))
    xr.testing.assert_identical(floods, brook.fdc.high_flow(10, season=(4, 10)))
    assert floods.status == lows.status == OK
    np.testing.assert_allclose(floods.observed.dropna("year"), q.groupby("time.year").max())
    weeks = q.rolling(time=7).mean().groupby("time.year").min()
    np.testing.assert_allclose(lows.observed.dropna("year"), weeks)


def test_a_gauge_that_was_closed_in_most_winters_keeps_its_median(brook):
    q = brook.where(brook.time.dt.month.isin(range(5, 11)) | (brook.time.dt.year % 3 == 0))
    assert q.median() < 0.8 * brook.median()
    assert q.fdc.empirical(0.5) == pytest.approx(brook.median().item(), rel=0.06)


def test_an_extended_record_is_worth_fewer_years_also_from_a_file(delaware, brook, tmp_path):
    long = brook.sel(time=slice("2001", "2003")).pnqt.infill(delaware).q
    found, as_measured = (q.fdc.high_flow(100) for q in (long, long.drop_vars("estimate_error")))
    assert 3 < found.n_years < 15 < as_measured.n_years
    assert found.high / found.low > 1.5 * as_measured.high / as_measured.low
    assert found.low < brook.fdc.high_flow(100).flow < found.high
    long.to_netcdf(tmp_path / "long.nc")
    assert xn.open_gauges(tmp_path / "long.nc").fdc.high_flow(100).n_years == found.n_years
    assert long.sel(time=slice("2001", "2003")).fdc.empirical(0.5).status == OK
    assert long.fdc.empirical(0.5).status == ESTIMATED


def test_one_measured_year_is_too_little_to_go_by(delaware, brook):
    assert brook.sel(time="1965").pnqt.infill(delaware).q.fdc.high_flow(100).status == ESTIMATED


def test_gaps_that_stay_open_are_not_ok(delaware, brook):
    donors = delaware.where(delaware.time <= np.datetime64("1948-01-01"))
    assert brook.sel(time=slice("1947")).pnqt.infill(donors).status == GAPS


def test_flows_at_an_ungauged_site_say_what_they_are():
    q, basins = xn.datasets.synthetic_region(12, 12, located=True)
    site = q[1:].fdc.fit().fdc.regionalize(basins, area="area").fdc.predict(basins[:1])
    assert site.fdc.series(q[1:]).fdc.low_flow(10).status == ESTIMATED
    one_year = site.fdc.series(q[1:, :366])
    assert one_year.isnull().all() & (one_year.status == TOO_SHORT)
