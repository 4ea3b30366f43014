import json

import numpy as np
import pytest
from scipy import optimize, special
from scipy.signal import lfilter

import xhydro_nqt as xn
from xhydro_nqt.core.status import MERGED
from xhydro_nqt.shotnoise._fitting.deep import fit_arma11
from xhydro_nqt.shotnoise._simulation.rainfall_kernels import events_a_step

from ...synthetic import rivers
from ..published import noisy_records


def published(name):
    true = xn.datasets.apennines().sel(station=name, drop=True)
    return true, {"step_days": 1, "deep": (true.c[3].item(), true.k[3].item())}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Alento", "Calore Irpino", "Giovenco", "Tiber 1947-1969"])
def test_published_parameters_are_recovered_from_any_start(name):
    true, options = published(name)
    q = noisy_records(true, 9)
    model = q.shotnoise.fit(**options)
    np.testing.assert_allclose(model.c.median("realization"), true.c, atol=0.04)
    np.testing.assert_allclose(model.k.median("realization"), true.k, rtol=0.2)
    for start in [(0.1, 10, 0.7, 200), (0.6, 1, 0.1, 15)]:
        other = q.shotnoise.fit(initial=start, **options)
        np.testing.assert_allclose(other.c, model.c, atol=0.005)
        np.testing.assert_allclose(other.k, model.k, rtol=0.05)


@pytest.mark.parametrize("name", xn.datasets.apennines().station.values)
def test_published_parameters_are_recovered_with_the_defaults(name):
    true, _ = published(name)
    model = noisy_records(true, 9).shotnoise.fit()
    assert (model.status == 0).all()
    assert (model.step_days == 1).all()
    np.testing.assert_allclose(model.c.median("realization"), true.c, atol=0.1)
    np.testing.assert_allclose(model.k[:, 1:3].median("realization"), true.k[1:3], rtol=0.3)


def test_a_fitted_deep_reservoir_is_the_minimum_of_the_objective():
    q = noisy_records(published("Tiber 1920-1942")[0], 1)[0]
    model = q.shotnoise.fit()
    assert model.deep_source == 4
    around = np.array([0.97, 1, 1.03])
    grids = {f"{key}{i}": model[key][i].item() * around for key in "ck" for i in (2, 3)}
    surface = q.shotnoise.objective(model, grids).values
    assert np.nanmin(surface) == surface[1, 1, 1, 1]


def test_the_default_keeps_the_variance_and_the_low_flows_of_a_river(delaware):
    q = delaware[2]
    model = q.shotnoise.fit()
    assert model.shotnoise.moments().flow_variance == pytest.approx(q.var().item(), rel=1e-4)
    limit = model.spring_flow_index * np.exp(2.5 * model.noise)
    assert model.c[3] == pytest.approx(limit.item())
    assert model.deep_source == 5
    assert model.c_stderr[3].isnull()


def test_a_short_record_takes_its_deep_reservoir_from_the_indices(delaware):
    model = delaware[2, :1500].shotnoise.fit()
    assert model.deep_source == 2
    assert model.c[3] == pytest.approx(0.8 * model.spring_flow_index.item())


def test_reservoirs_that_cannot_be_told_apart_are_never_ok():
    true = xn.shotnoise.from_parameters([0.3, 0.35, 0.35], [10, 11], 0.1, 10)
    q = noisy_records(true, 40, 5)
    model = q.shotnoise.fit(step_days=1, deep=None, initial=(0.3, 9, 0.3, 12))
    merged = (model.k[:, 2] < 1.2 * model.k[:, 1]) | (model.c_stderr > 1).any("component")
    assert (model.status[merged] != 0).all()
    assert (model.status[merged] == MERGED).any()
    assert (model.status[~merged] != MERGED).all()


def test_a_surface_lag_beyond_the_next_lag_gets_a_status(delaware):
    smooth = delaware[2, :7300].rolling(time=7).mean()
    model = smooth.shotnoise.fit(step_days=7, deep="index")
    assert model.k[0] > model.k[1]
    assert model.status == MERGED
    assert smooth.shotnoise.fit(step_days=7, deep="index", surface_lag=False).status == 0


def test_the_fit_is_the_minimum_of_the_objective():
    true, options = published("Sacco")
    q = noisy_records(true, 1)[0]
    model = q.shotnoise.fit(**options | {"step_days": 2})
    around = np.array([0.9, 1, 1.1])
    grids = {f"{key}{i}": model[key][i].item() * around for key in "ck" for i in (1, 2)}
    surface = q.shotnoise.objective(model, grids).values
    assert surface.min() == surface[1, 1, 1, 1]
    means = q.coarsen(time=2, boundary="trim").mean()
    assert model.nse == pytest.approx(1 - surface.min() / means.size / means.var().item())
    assert np.isnan(q.shotnoise.objective(model, {"c1": [0.9]})).all()


@pytest.mark.parametrize("rainfall", ["moments", "likelihood"])
def test_rainfall_is_recovered(rainfall):
    rate, depth = [0.1, 0.05, 1.0, 0, 0], [10, 4, -2.0, 2, 0.5]
    true = xn.shotnoise.from_parameters([0.1, 0.4, 0.5], [3, 40], rate, depth)
    q = true.shotnoise.simulate(300, seed=0)[0]
    model = q.shotnoise.fit(step_days=1, deep=None, rainfall=rainfall)
    np.testing.assert_allclose(model.rate_amplitude, true.rate_amplitude, atol=0.02)
    np.testing.assert_allclose(model.depth_amplitude, true.depth_amplitude, rtol=0.25)
    np.testing.assert_allclose(model.depth_phase, true.depth_phase, atol=0.25)
    assert model.shotnoise.moments().flow_mean == pytest.approx(q.mean().item(), rel=0.005)


def test_the_likelihood_estimate_maximizes_the_likelihood():
    rng = np.random.default_rng(0)
    totals = rng.gamma(rng.poisson(0.8, 2000), 5.0)
    wet = totals[totals > 0]

    def deviance(point):
        nu, beta = np.exp(point)
        density = -beta * wet + np.log(
            np.sqrt(nu * beta / wet) * special.i1(2 * np.sqrt(nu * beta * wet))
        )
        return nu * len(totals) - density.sum()

    best = optimize.minimize(deviance, [0, -1], method="Nelder-Mead", tol=1e-9)
    assert events_a_step(totals, True) == pytest.approx(np.exp(best.x[0]), rel=1e-5)


def test_arma_reaches_rs_likelihood(shared):
    for case in json.loads((shared / "reference/arima.json").read_text()).values():
        phi, theta, loglik = fit_arma11(np.array(case["x"], float))
        assert loglik == pytest.approx(case["ml_tight"]["loglik"], abs=1e-6)
        np.testing.assert_allclose(
            [phi, -theta], [case["ml_tight"][k] for k in ("ar1", "ma1")], atol=1e-3
        )


def test_the_deep_reservoir_from_annual_means_and_from_indices():
    true = xn.shotnoise.from_parameters([0.2, 0.2, 0.1, 0.5], [2, 15, 1100], 0.2, 10)
    q = true.shotnoise.simulate(1500, seed=0)[0]
    model = q.shotnoise.fit(step_days=7, deep="arma")
    np.testing.assert_allclose([model.c[3], model.k[3]], [0.5, 1100], rtol=0.2)
    q = q.isel(time=slice(3652))
    found = q.shotnoise.flow_indices(year_start=1)
    annual = q.resample(time="YS").mean().mean()
    least = q.resample(time="MS").mean().resample(time="YS").min().mean()
    assert found.deep_flow_index == pytest.approx((least / annual).item())
    assert found.spring_flow_index == pytest.approx(
        (q.resample(time="YS").min().mean() / annual).item()
    )
    model = q.shotnoise.fit(deep="index", year_start=1)
    assert model.c[3] == pytest.approx(0.8 * found.spring_flow_index.item())


def test_the_surface_lag_matches_the_daily_correlation(delaware):
    q = delaware[2]
    model = q.shotnoise.fit(step_days=4)
    theory = model.shotnoise.moments(lags=[1])
    observed = q.seasonality.autocorrelation([1]).item()
    assert (theory.autocovariance / theory.flow_variance).item() == pytest.approx(
        observed, abs=1e-4
    )
    assert q.shotnoise.fit(step_days=4, surface_lag=False).k[0] == 0


def test_checks_of_a_known_model():
    true, options = published("Calore Irpino")
    q = noisy_records(true, 1, 60)[0]
    model = q.shotnoise.fit(**options)
    windows = q.shotnoise.jackknife(model, windows=12)
    assert (abs(windows.c_mean - model.c) <= 2 * windows.c_std + 1e-12).all()
    first = q[:1825].shotnoise.fit(noise=model.noise.item(), **options)
    np.testing.assert_allclose(windows.k[0], first.k, rtol=0.03)
    monthly = q.shotnoise.check_monthly(model)
    assert monthly.k[2] == pytest.approx(72, rel=0.3)
    assert 0.5 < monthly.c[2] < 0.75


def test_doubtful_fits_get_a_status():
    q = rivers(3, 10)
    q[0, 5] = -1
    q[1] = lfilter([1], [1, -0.9], q[1].where(q[1] > 12, 0)) + 50  # a level that never drains
    q[2] = np.linspace(9, 1, q.sizes["time"])
    model = q.shotnoise.fit(step_days=1, deep=None)
    assert model.status.values.tolist() == [4, 7, 5]
    assert model.nse.notnull().values.tolist() == [False, True, False]


def test_mopex(mopex):
    q = mopex.q[(mopex.q.count("time") > 30 * 365.25).values][::4]
    model = q.shotnoise.fit()
    assert (model.status == 0).mean() >= 0.95
    assert model.nse.median() >= 0.94
    theory = model.shotnoise.moments()
    assert (theory.flow_variance**0.5 / q.std("time")).median() == pytest.approx(1, abs=0.1)


def test_scattered_gaps_do_not_bias_the_lags():
    true, options = published("Alento")
    q = noisy_records(true, 9)
    gappy = q.where(np.random.default_rng(1).random(q.shape) > 0.03)
    whole, model = q.shotnoise.fit(**options), gappy.shotnoise.fit(**options)
    np.testing.assert_allclose(
        model.k.median("realization"), whole.k.median("realization"), rtol=0.06
    )
    np.testing.assert_array_equal(gappy.shotnoise.deconvolve(model).isnull(), gappy.isnull())
