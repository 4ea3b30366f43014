import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import xhydro_nqt as xn

from ...synthetic import dates, fractional_noise, monthly_autoregression, no_compute, rivers


def log_correlations(q):
    return np.log(q.T.to_pandas()).corr().to_numpy()


def test_daily_flows_keep_the_observed_statistics(delaware):
    flows = delaware.pnqt.fit_generator().pnqt.simulate(800, seed=1)
    found = xn.compare(delaware, flows).sel(duration=7, span=1, lag=1)
    for name in [
        "flow_mean",
        "flow_std",
        "annual_max",
        "annual_min",
        "multiyear_std",
        "autocorrelation",
        "rising_share",
    ]:
        ratio = found[name].sel(source="median") / found[name].sel(source="observed")
        assert abs(ratio - 1).median() < 0.1, name
    assert abs(log_correlations(flows[:, 0]) - log_correlations(delaware)).max() < 0.03


def test_records_are_new(delaware):
    q = delaware[2].convert_calendar("noleap")
    flows = q.pnqt.fit_generator().pnqt.simulate(1000, seed=1)[0]
    assert flows.max() > q.max()
    assert flows.rolling(time=30).mean().min() < q.rolling(time=30).mean().min()
    years = [np.log(x.values).reshape(-1, 365) for x in (flows, q)]
    assert np.corrcoef(*years)[:1000, 1000:].max() < 0.98


def test_independent_stations_share_only_the_season(delaware):
    for model in (
        delaware[:2].pnqt.fit_generator(joint=False),
        xr.concat([delaware[i : i + 2].pnqt.fit_generator() for i in (0, 2)], "station").isel(
            station=[0, 3]
        ),
    ):
        z = model.pnqt.simulate(200, seed=1)[:, 0].pnqt.transform()
        assert abs(np.corrcoef(z)[0, 1]) < 0.06


@pytest.mark.parametrize("process", ["residual", "arma"])
def test_joint_fit_with_gaps_and_unequal_periods(delaware, process):
    q = delaware.copy()
    q[0, :9000] = q[2, -8000:] = q[3, 12_000:13_000] = np.nan
    q = q.where(np.random.default_rng(0).random(q.shape) > 0.01)
    q = q if process == "residual" else q.resample(time="MS").mean()
    with no_compute():
        lazy = q.chunk(station=3, time=999).pnqt.fit_generator(process=process)
    model = q.pnqt.fit_generator(process=process)
    xr.testing.assert_identical(lazy.compute(), model)
    flows = model.pnqt.simulate(500, seed=1)[:, 0]
    assert flows.notnull().all()
    assert abs(log_correlations(flows) - log_correlations(q)).mean() < (
        0.03 if process == "residual" else 0.05
    )
    np.testing.assert_allclose(flows.mean("time"), q.mean("time"), rtol=0.06)


def test_a_short_station_of_a_joint_fit_keeps_its_seasons(delaware):
    q = delaware.copy()
    q[2] = q[2].where(q.time.dt.year >= 2010)
    flows = q.pnqt.fit_generator().pnqt.simulate(1000, seed=1)[2, 0]
    ratio = flows.groupby("time.month").mean() / q[2].groupby("time.month").mean()
    assert abs(ratio - 1).max() < 0.25


@pytest.mark.parametrize("share", [0.05, 0.3, "weekends"])
def test_scattered_gaps_do_not_inflate_the_spread(delaware, share):
    chance = np.random.default_rng(0).random(delaware.shape)
    q = delaware.where(delaware.time.dt.weekday < 5 if share == "weekends" else chance > share)
    flows = q.pnqt.fit_generator(joint=False).pnqt.simulate(500, seed=1)[:, 0]
    assert flows.notnull().all()
    assert abs(flows.std("time") / q.std("time") - 1).median() < 0.1


@pytest.mark.parametrize("process", ["residual", "arma"])
@pytest.mark.filterwarnings("ignore:a Gaussian process fitted to days")
def test_a_season_that_was_never_gauged_is_flagged(process):
    q = rivers(2, 12)
    q[1] = q[1].where(q.time.dt.month != 2)
    model = q.pnqt.fit_generator(process=process)
    assert model.status.values.tolist() == [0, 3]
    assert model.pnqt.simulate(2, seed=1).count("time").values.ravel().tolist() == [730, 0]


def test_stations_that_never_overlap_leave_the_others_correlated(delaware):
    q = delaware.resample(time="MS").mean()
    parts = q.copy()
    parts[0, :480] = parts[1, 480:] = np.nan
    flows = parts.pnqt.fit_generator(process="arma").pnqt.simulate(1000, seed=1)[:, 0]
    assert abs(log_correlations(flows) - log_correlations(q)).mean() < 0.06


def test_white_noise_is_a_converged_arma():
    model = monthly_autoregression(1, 30, [0.0]).pnqt.fit_generator(process="arma", order=(0, 0))
    assert model.status == 0


def test_intermittent_rivers_stay_as_dry(mopex):
    dry = (mopex.q == 0).sum("time") / mopex.q.count("time")
    q = mopex.q[(dry > 0.05).values]
    flows = q.pnqt.fit_generator(joint=False).pnqt.simulate(1000, seed=1)
    assert abs((flows[:, 0] == 0).mean("time") - dry).max() < 0.03


def test_monthly_blocks(delaware):
    q = delaware.resample(time="MS").mean()
    flows = q.pnqt.fit_generator().pnqt.simulate(2000, seed=1)[:, 0]
    np.testing.assert_allclose(flows.std("time"), q.std("time"), rtol=0.06)
    np.testing.assert_allclose(
        flows.seasonality.autocorrelation(2), q.seasonality.autocorrelation(2), atol=0.05
    )


def test_a_joint_graph_grows_linearly():
    def tasks(stations):
        q = rivers(1, 4)[0].drop_vars(["station", "lat"]).chunk().expand_dims(station=stations)
        model = q.chunk(station=100).pnqt.fit_generator()
        return np.array([len(model.__dask_graph__()), model.nbytes])

    assert (tasks(5000) < 11 * tasks(500)).all()


def test_arma_is_recovered_and_simulated():
    noise = np.random.default_rng(0).standard_normal((4, 12 * 500))
    z = xr.DataArray(
        lfilter([1, 0.4], [1, -0.6], noise),
        {"time": dates(500, "noleap", "MS")},
        ("station", "time"),
    )
    z[1, np.random.default_rng(1).random(6000) < 0.05] = np.nan
    model = np.exp(z).pnqt.fit_generator(process="arma", order=(1, 1), joint=False)
    np.testing.assert_allclose(model.ar, 0.6, atol=0.07)
    np.testing.assert_allclose(model.ma, 0.4, atol=0.1)
    again = np.log(model.pnqt.simulate(2000, seed=0)[0, 0])
    assert again.std() == pytest.approx(z[0].std().item(), rel=0.03)
    np.testing.assert_allclose(
        again.seasonality.autocorrelation(3), z[0].seasonality.autocorrelation(3), atol=0.04
    )


def test_the_order_is_chosen():
    model = monthly_autoregression(1, 400, [0.3, 0.4]).pnqt.fit_generator(process="arma")
    np.testing.assert_allclose(model.ar[0], [0.3, 0.4], atol=0.04)


def test_farima_recovers_d_and_keeps_the_hurst_exponent():
    time = {"time": dates(400, "noleap", "MS")}
    lag = np.arange(1, 20_000)
    weights = np.r_[1, np.cumprod((lag - 0.7) / lag)]  # d = 0.3
    noise = np.random.default_rng(0).standard_normal((5, 24_799))
    series = [lfilter([1], [1, -0.4], np.convolve(row, weights, "valid")) for row in noise]
    model = xr.DataArray(series, time, ("station", "time")).pnqt.fit_generator(process="farima")
    np.testing.assert_allclose([model.d.median(), model.ar.median()], [0.3, 0.4], atol=0.05)
    model = fractional_noise(5, 4800, 0.8).assign_coords(time).pnqt.fit_generator(process="farima")
    flows = model.pnqt.simulate(1000, realizations=4, seed=0)
    assert flows.seasonality.hurst(method="whittle").hurst.mean() == pytest.approx(0.8, abs=0.04)
