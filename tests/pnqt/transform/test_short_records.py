import numpy as np
import pytest
import xarray as xr

from ...synthetic import rivers

PORT_JERVIS, TRENTON = "01434000", "01463500"


def at_trenton(delaware, first, years, **options):
    """NSE, greatest flow and share of |z| > 3, for Port Jervis mapped on the years left out."""
    inside = delaware.time.dt.year.isin(range(first, first + years))
    model = delaware.sel(station=[PORT_JERVIS, TRENTON], time=inside).pnqt.fit(**options)
    rest = delaware.sel(time=~inside)
    z = rest.sel(station=PORT_JERVIS).pnqt.transform(model)
    mapped = z.assign_coords(station=TRENTON).pnqt.inverse(model).values
    observed = rest.sel(station=TRENTON).values
    return 1 - np.mean((mapped - observed) ** 2) / observed.var(), mapped.max(), (abs(z) > 3).mean()


@pytest.mark.parametrize("years", [1, 2, 3, 5])
def test_a_short_record_maps_about_as_well_as_one_period(delaware, years):
    default, plain = (
        np.array([at_trenton(delaware, first, years, **options) for first in (1965, 1980, 2000)])
        for options in ({}, {"periods": 1})
    )
    assert (default[:, 0] > plain[:, 0] - 0.06).all()
    assert (default[:, 1] < 2 * delaware.sel(station=TRENTON).max().item()).all()
    assert default[:, 2].mean() < plain[:, 2].mean() + 0.02


@pytest.mark.parametrize("freq", ["D", "MS", "6h"])
def test_each_station_is_judged_by_its_own_years(freq):
    q = rivers(3, 12, calendar="noleap", freq=freq)
    q = q.where(q.time.dt.year < xr.DataArray([1983, 1988, 1990], dims="station"))
    model = q.chunk(station=2).pnqt.fit().compute()
    np.testing.assert_allclose(model.window[:2], np.full(model.window[:2].shape, [[230], [130]]))
    narrow = q.pnqt.fit(window=28 if freq == "MS" else (20, 30))
    np.testing.assert_array_equal(model.window[2], narrow.window[2])
    assert narrow.window.max() <= 31


def test_a_season_that_was_never_gauged_takes_no_other_seasons_flows():
    q = rivers(2, 12)
    part = q.where(q.time.dt.month.isin(range(4, 11)))
    part[0, 3 * 365 :] = np.nan
    model = part.pnqt.fit()
    assert model.window[0].max() > 150
    assert model.window[1].max() == 30
    assert q.sel(time="1990-01").pnqt.transform(model).isnull().all()


@pytest.mark.parametrize("process", ["residual", "arma"])
@pytest.mark.filterwarnings("ignore:a Gaussian process fitted to days")
def test_generators_keep_the_season_of_a_short_record(process):
    q = rivers(1, 4)[0]
    flows = q.pnqt.fit_generator(process=process).pnqt.simulate(200, seed=1)[0]
    ratio = flows.groupby("time.season").mean() / q.groupby("time.season").mean()
    assert abs(ratio - 1).max() < 0.12
