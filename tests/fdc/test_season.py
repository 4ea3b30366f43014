"""Curves of part of the year."""

import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn


@pytest.fixture(scope="module")
def q():
    return xn.datasets.delaware().sel(time=slice("1990", "2009")).astype(float).load()


def test_a_season_has_the_curve_of_its_days(q):
    days = q.sel(time=q.time.dt.month.isin([12, 1, 2]))
    expected = days.quantile(0.25, "time", method="weibull")
    np.testing.assert_allclose(q.fdc.empirical(0.75, season=(12, 2)), expected)
    scores = q.fdc.score(q.chunk(station=2).fdc.fit(season=(12, 2))).compute()
    np.testing.assert_allclose(scores.observed.sel(exceedance=0.75), expected)
    assert (scores.log_nse > 0.9).all()


def test_a_season_is_whole_and_needs_only_its_own_days(q):
    autumn = q.where(q.time.dt.month.isin([9, 10, 11]))
    gappy = autumn.drop_sel(time=q.time.sel(time="1995-10"))
    peaks = gappy.fdc.annual(0, season=(9, 11)).dropna("year", how="all")
    expected = autumn.groupby("time.year").max().drop_sel(year=1995)
    np.testing.assert_array_equal(peaks.year, expected.year)
    np.testing.assert_allclose(peaks.transpose(*expected.dims), expected)


def test_joined_models_are_scored_each_on_its_season(q):
    august, whole = q[:2].fdc.fit(season=(8, 8)), q[2:].fdc.fit()
    joined = xr.concat([august, whole], "station", join="outer")
    expected = np.r_[
        q.fdc.score(august.reindex(station=q.station)).nse[:2], q.fdc.score(q.fdc.fit()).nse[2:]
    ]
    np.testing.assert_allclose(q.fdc.score(joined).nse, expected)


def test_a_season_reaches_ungauged_basins_and_is_never_mixed():
    q, basins = xn.datasets.synthetic_region()
    august = q.fdc.fit(season=(8, 8))
    site = august.fdc.regionalize(basins, area="area").fdc.predict(basins[:1])
    assert (site.season_first.item(), site.season_last.item()) == (8, 8)
    scores = q[:8].fdc.cross_validate(basins, area="area", season=(8, 8))
    np.testing.assert_allclose(scores.observed, q[:8].fdc.empirical(season=(8, 8)), rtol=1e-5)
    august["season_first"][0] = 7
    with pytest.raises(ValueError, match="mixes seasons"):
        august.fdc.regionalize(basins, area="area")


@pytest.mark.parametrize("season", [8, "JJA", (0, 3), (1, 2, 3), (1.5, 3)])
def test_a_wrong_season_is_refused(q, season):
    with pytest.raises(ValueError, match="season"):
        q.fdc.fit(season=season)
