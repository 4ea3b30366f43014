"""Each of a fit's diagnostics is what its name says."""

import numpy as np
import pytest
from scipy import linalg, optimize, stats

import xhydro_nqt as xn

from ..published import noisy_records, response

STEPS = [3, 1, 2]


@pytest.fixture(scope="module")
def flows():
    true = xn.shotnoise.from_parameters([0.2, 0.3, 0.5], [3, 40], 0.1, 10)
    return noisy_records(true, 1, years=3)[0]


def test_standard_errors_are_those_of_least_squares(flows):
    model = flows.shotnoise.fit(step_days=1, deep=None)
    x, t = flows.values, np.arange(flows.size)
    wet = flows.shotnoise.deconvolve(model).values > 0

    def design(c1, c2, k1, k2):
        h = response([1 - c1 - c2, c1, c2], [k1, k2], len(x))
        return np.c_[np.tril(linalg.toeplitz(h))[:, wet], np.exp(-t / k1), np.exp(-t / k2)]

    best = np.r_[model.c[1:3], model.k[1:3]]
    amounts, residual = optimize.nnls(design(*best), x)
    slopes = [(design(*best + d) - design(*best - d)) @ amounts / 2e-5 for d in 1e-5 * np.eye(4)]
    jacobian = np.c_[np.transpose(slopes), design(*best)[:, amounts > 0]]
    covariance = np.linalg.inv(jacobian.T @ jacobian) * residual**2 / -np.diff(jacobian.shape)
    c1, c2, k1, k2 = np.sqrt(np.diag(covariance)[:4])
    c0 = np.sqrt(covariance[:2, :2].sum())
    np.testing.assert_allclose(model.c_stderr, [c0, c1, c2, np.nan], rtol=0.01)
    np.testing.assert_allclose(model.k_stderr, [np.nan, k1, k2, np.nan], rtol=0.01)


def test_the_daily_scores_follow_from_the_deconvolution(flows):
    model = flows.shotnoise.fit(step_days=1, deep=None)
    pulses = flows.shotnoise.deconvolve(model).values
    errors = flows - flows.shotnoise.separate(model).sum("component")
    nse = 1 - (errors**2).mean().item() / flows.var().item()
    assert model.nse_by_step.item() == pytest.approx(nse)
    surface = np.var(model.c[0].item() * pulses) / flows.var().item()
    assert model.surface_variance.item() == pytest.approx(surface, rel=1e-3)
    correlation = np.corrcoef(pulses[1:], pulses[:-1])[0, 1]
    assert model.rainfall_autocorrelation.item() == pytest.approx(correlation, abs=0.002)


def test_each_trial_step_holds_the_fit_at_that_step_alone(flows):
    model = flows.shotnoise.fit(step_days=[*STEPS, 31], deep=None, surface_lag=False)
    for step in STEPS:
        alone = flows.shotnoise.fit(step_days=step, deep=None, surface_lag=False)
        for name in ("c", "k", "nse", "status"):
            np.testing.assert_array_equal(
                model[f"{name}_by_step"].sel(trial_step=step), alone[name]
            )
    too_short = model.sel(trial_step=31)  # 35 steps
    assert too_short.status_by_step == 3
    assert too_short.c_by_step.isnull().all()
    assert model.step_days == model.surface_variance.where(model.status_by_step == 0).idxmax()


@pytest.fixture(scope="module")
def aquifer():
    true = xn.shotnoise.from_parameters([0.2, 0.2, 0.1, 0.5], [2, 15, 1100], 0.2, 10)
    return true.shotnoise.simulate(80, seed=0)[0]


def test_the_arma_maximizes_the_likelihood_of_the_annual_means(aquifer):
    model = aquifer.shotnoise.fit(step_days=7, deep="arma", year_start=1)
    annual = aquifer.groupby("time.year").mean().values

    def deviance(point):
        phi, theta, mean, variance = point
        first = (1 - phi * theta) * (phi - theta) / (1 + theta**2 - 2 * phi * theta)
        correlations = linalg.toeplitz(np.r_[1, first * phi ** np.arange(len(annual) - 1)])
        return -stats.multivariate_normal.logpdf(annual - mean, cov=variance * correlations)

    bounds = [(-0.95, 0.95), (-0.95, 0.95), (None, None), (1e-4, None)]
    best = optimize.minimize(deviance, [0.5, 0, annual.mean(), annual.var()], bounds=bounds)
    np.testing.assert_allclose([model.arma_phi, model.arma_theta], best.x[:2], atol=0.005)
    assert model.arma_loglik.item() == pytest.approx(-best.fun, abs=1e-4)
    assert model.k[3].item() == pytest.approx(-365.25 / np.log(model.arma_phi.item()))


@pytest.mark.parametrize(
    ("deep", "source"),
    [(None, "none"), ("arma", "arma"), ("index", "index"), ((0.4, 900), "given")],
)
def test_the_deep_reservoir_names_its_source(aquifer, deep, source):
    model = aquifer.shotnoise.fit(step_days=7, deep=deep, year_start=1)
    codes = model.deep_source
    meanings = dict(zip(codes.flag_values, codes.flag_meanings.split(), strict=True))
    assert meanings[codes.item()] == source
    assert model.arma_phi.notnull() == (source == "arma")
    indices = aquifer.shotnoise.flow_indices(year_start=1)
    for name in ("deep_flow_index", "spring_flow_index", "n_years"):
        assert model[name] == indices[name]
