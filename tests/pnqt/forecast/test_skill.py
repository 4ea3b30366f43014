import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.core.status import CONSTANT, TOO_SHORT
from xhydro_nqt.pnqt._forecast.skill import fair_crps

from ...synthetic import monthly_autoregression, rivers


def plain_crps(members, outcome):
    pairs = abs(members[:, None] - members).sum() / (len(members) * (len(members) - 1))
    return abs(members - outcome).mean() - pairs / 2


def test_the_crps_is_that_of_all_pairs():
    members = np.sort(np.random.default_rng(0).lognormal(size=9))
    found = fair_crps(np.append(members, np.nan), np.array(1.3))
    assert found == pytest.approx(plain_crps(members, 1.3))


def test_an_autoregression_has_the_skill_of_theory():
    """A normal forecast's CRPS is proportional to its standard deviation."""
    skill = monthly_autoregression(2, 200, [0.8]).pnqt.forecast_skill(1)
    assert skill.crpss.mean() == pytest.approx(1 - np.sqrt(1 - 0.8**2), abs=0.03)
    assert skill.coverage.mean() == pytest.approx(0.8, abs=0.03)
    assert skill.beats_climatology.all()


@pytest.mark.parametrize(("stations", "freq"), [(4, "D"), (12, "MS")])
def test_noise_has_no_skill(stations, freq):
    q = rivers(stations, 20, freq=freq)
    skill = q.copy(data=np.random.default_rng(1).lognormal(size=q.shape)).pnqt.forecast_skill()
    assert skill.horizon.values.tolist() == ([7, 30, 90] if freq == "D" else [1, 3, 6])
    assert -0.12 < skill.crpss.mean() < 0
    assert skill.beats_climatology.mean() < 0.05


def test_it_scores_what_forecast_would_have_issued(delaware):
    q = delaware.isel(station=2).sel(time=slice("1961", "2000"))
    weeks = q.rolling(time=7).mean().sel(time=[f"{year}-07-22" for year in range(1961, 2001)])
    own, usual = [], []
    for years in np.split(np.arange(1961, 2001), 4):
        model = q.where(~q.time.dt.year.isin(years)).pnqt.fit_generator()
        for year in years:
            traces = model.pnqt.forecast(q, 7, issued=f"{year}-07-15", seed=1)
            outcome = weeks.values[year - 1961]
            own.append(plain_crps(traces.mean("time").values, outcome))
            usual.append(plain_crps(np.delete(weeks.values, years - 1961), outcome))
    skill = q.pnqt.forecast_skill([30, 7]).sel(horizon=7, month=7)
    assert skill.climatology_crps == pytest.approx(np.mean(usual))
    assert skill.crps == pytest.approx(np.mean(own), rel=0.1)
    assert skill.n_years == 40


def test_dry_seasons_and_few_years_have_a_status_and_no_flag():
    q = rivers(2, 12)
    q[0] = q[0].where(~q.time.dt.month.isin([7, 8]), 0)
    q[1] = q[1].where((q.time.dt.month != 7) | (q.time.dt.year > 1984))
    skill = q.pnqt.forecast_skill(7).sel(horizon=7)
    assert skill.status.sel(month=7).values.tolist() == [CONSTANT, TOO_SHORT]
    assert not skill.beats_climatology.sel(month=7).any()
    assert not skill.status.sel(month=3).any()
    xr.testing.assert_equal(skill.crpss.isnull(), skill.status != 0)


def test_horizons_of_monthly_data_are_months():
    with pytest.raises(ValueError, match="horizons, which are months"):
        rivers(1, freq="MS").pnqt.forecast_skill(30)
