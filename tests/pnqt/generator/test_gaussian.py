"""What monthly ARMA and FARIMA keep of rivers with a known truth, and of real ones."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from xhydro_nqt.numerics.correlation import implied_correlations
from xhydro_nqt.pnqt._generator import latent, loadings

from ...synthetic import dates, rivers


def monthly(values):
    time = dates(values.shape[1] // 12, "noleap", "MS")
    return xr.DataArray(values, {"time": time}, ("station", "time"))


def pair(years, correlation, seed=0):
    """Two AR(1) series of variance 1, with a lag-1 correlation of 0.6."""
    covariance = [[1, correlation], [correlation, 1]]
    noise = np.random.default_rng(seed).multivariate_normal([0, 0], covariance, 12 * years)
    return lfilter([0.8], [1, -0.6], noise.T)


def shared(model):
    return (model.loading[0] * model.loading[1]).sum().item()


@pytest.mark.parametrize("process", ["arma", "farima"])
def test_days_draw_a_warning_at_the_call(process):
    with pytest.warns(UserWarning, match="fitted to days.*resample") as caught:
        rivers(1, 4).chunk().pnqt.fit_generator(process=process)
    assert caught[0].filename == __file__


def test_lognormal_flows_give_back_the_correlation_of_their_logarithms():
    flows = np.exp(0.8 * np.random.default_rng(0).standard_normal(12 * 4000))
    rho = np.linspace(1, -0.5, 30)
    of_flows = np.expm1(0.64 * rho) / np.expm1(0.64)
    found = latent.autocorrelations(of_flows, latent.flow_anomalies(flows).coefficients)
    np.testing.assert_allclose(found, rho, atol=0.02)


@pytest.mark.parametrize("process", ["arma", "farima"])
@pytest.mark.parametrize("seasonal", [0, 1.5])
def test_dry_months_dilute_no_correlation(process, seasonal):
    thresholds = np.array([[0.0], [0.4]]) + seasonal * np.sin(np.arange(3600) * np.pi / 6)
    q = monthly((pair(300, 0.8) - thresholds).clip(0))
    model = q.pnqt.fit_generator(process=process, order=(1, 0))
    assert shared(model) == pytest.approx(0.8, abs=0.04)
    np.testing.assert_allclose(model.ar[:, 0] + model.d, 0.6, atol=0.06)


def test_rivers_that_flow_in_opposite_seasons_share_nothing():
    summer = np.arange(480) % 12 < 6
    q = monthly(np.exp(pair(40, 0.0)) * [summer, ~summer])
    model = q.pnqt.fit_generator(process="farima")
    assert model.status.values.tolist() == [0, 0]
    assert abs(shared(model)) < 0.01


@pytest.mark.parametrize("correlation", [0.0, 0.9])
def test_a_short_overlap_counts_as_far_as_it_beats_chance(correlation):
    found = []
    for seed in range(9):
        flows = np.exp(pair(40, correlation, seed))
        flows[0, 258:] = flows[1, :240] = np.nan
        found.append(shared(monthly(flows).pnqt.fit_generator(process="arma", order=(1, 0))))
    assert np.median(abs(np.array(found) - correlation)) < 0.1


@pytest.mark.parametrize("d", [0.0, 0.3])
def test_a_planted_d_comes_back_from_skewed_flows(d):
    lag = np.arange(1, 6000)
    weights = np.r_[1, np.cumprod((lag - 1 + d) / lag)]
    noise = np.random.default_rng(0).standard_normal((9, 5999 + 2400))
    z = lfilter([1], [1, -0.4], [np.convolve(row, weights, "valid") for row in noise])
    model = monthly(np.exp(0.7 * z / z.std())).pnqt.fit_generator(process="farima", joint=False)
    assert model.d.median() == pytest.approx(d, abs=0.05)


def test_a_slow_recession_is_not_taken_for_long_memory(mopex):
    q = mopex.q.sel(station="01445500", time=slice("1950", "1999")).resample(time="MS").mean()
    flows = q.pnqt.fit_generator(process="farima").pnqt.simulate(50, realizations=40, seed=1)
    simulated, observed = (x.coarsen(time=12).mean().std("time") for x in (flows, q))
    assert simulated.median() / observed == pytest.approx(1, abs=0.25)


def test_many_stations_get_the_loadings_of_a_full_decomposition(monkeypatch):
    rng = np.random.default_rng(0)
    flows = np.exp(0.2 * (rng.normal(size=(40, 4)) @ rng.normal(size=(4, 120))))
    q = monthly(flows * rng.lognormal(0, 0.2, flows.shape))
    expected = q.pnqt.fit_generator(process="arma", order=(1, 0)).loading
    monkeypatch.setattr(loadings, "_MOST_FOR_ALL_COMPONENTS", 35)
    found = q.pnqt.fit_generator(process="arma", order=(1, 0)).loading
    signs = np.sign((found * expected).sum("station"))  # of a shared noise, which mean nothing
    np.testing.assert_allclose(found * signs, expected, atol=1e-9)


def test_unknown_pairs_get_the_best_product_through_a_third_station():
    rng = np.random.default_rng(0)
    unknown = np.triu(rng.random((21, 21)) < 0.5, 1)
    unknown |= unknown.T
    known = np.where(unknown, 0, np.corrcoef(rng.normal(size=(21, 6))))
    expected = np.where(unknown, (known[:, None] * known).max(axis=2), known)
    np.testing.assert_array_equal(implied_correlations(known, unknown), expected)
