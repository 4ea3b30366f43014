"""Joint fits of ragged records, and rivers that are smooth, ephemeral or in long regimes."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from xhydro_nqt.core.status import LITTLE_STORAGE, OK

from ...synthetic import dates, rivers


def lognormal(stations, years, keep, seed=0, spread=1.0):
    """Rivers that share half of their variance."""
    time, rng = dates(years), np.random.default_rng(seed)
    noise = rng.standard_normal((stations, len(time))) + rng.standard_normal(len(time))
    scores = lfilter([np.sqrt((1 - keep**2) / 2)], [1, -keep], noise)
    labels = {"station": np.arange(stations), "time": time}
    return xr.DataArray(np.exp(spread * scores), labels, attrs={"units": "m3/s"})


@pytest.mark.parametrize("overlap", [True, False])
def test_a_late_start_invents_no_water(overlap):
    q = lognormal(8, 40, 0.95, spread=1.3)
    year = q.time.dt.year
    q[1:] = q[1:].where(year >= 2008)
    q[0] = q[0].where(overlap | (year < 2005))
    flows = q.pnqt.fit_generator().pnqt.simulate(600, seed=1)
    np.testing.assert_allclose(flows.mean(["realization", "time"]), q.mean("time"), rtol=0.1)


def test_made_up_years_go_with_the_neighbours():
    q = lognormal(6, 40, 0.9)
    q[1] = q[1].where(q.time.dt.year >= 2005)
    logs = np.log(q.pnqt.fit_generator().pnqt.simulate(200, seed=1)[:, 0])
    assert np.corrcoef(logs)[0, 1] == pytest.approx(0.5, abs=0.08)


def test_a_smooth_river_gets_a_wide_window_and_smooth_traces():
    q = lognormal(1, 25, 0.97).rolling(time=60, min_periods=1).mean(keep_attrs=True)
    model = q.pnqt.fit_generator()
    assert model.window.min() > 100 > 30 >= rivers(1).pnqt.fit_generator().window.max()
    steps = abs(model.pnqt.simulate(50, seed=1).diff("time")).median()
    assert steps < 1.4 * abs(q.diff("time")).median()


def test_the_error_of_a_dry_months_mean_makes_no_absurd_flood():
    q = rivers(1, 15)
    q = q.where(q.time.dt.month < 6, 0)
    q[0, 1300:1303] = 2 * float(q.max()) * np.array([1, 0.4, 0.1])
    flows = q.pnqt.fit_generator().pnqt.simulate(10, realizations=50, uncertainty=True, seed=1)
    assert flows.max() < 4 * q.max()


def test_a_river_that_doubles(shared):
    q = xr.load_dataset(shared / "data/world.nc").q.sel(station=["BR66810000", "Lagen"])
    model = q.pnqt.fit_generator(joint=False)
    assert model.status.values.tolist() == [LITTLE_STORAGE, OK]
    assert model.pnqt.scenario(persistence=4).persistence[0] == 1
    change = q[0].seasonality.trend()
    assert (change.change_year, change.change_pvalue < 0.01) == (1973, True)


def test_a_drought_outlook_can_keep_falling():
    q = rivers(1, 20)
    recent = 0.3 * q[:, :600].rolling(time=200, min_periods=1).min()
    traces = q.pnqt.fit_generator().pnqt.forecast(recent, 7, seed=1)
    assert traces[..., -1].quantile(0.1) < recent[0, -1] < traces[..., -1].quantile(0.9)
