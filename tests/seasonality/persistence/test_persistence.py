import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

from ...synthetic import dates, fractional_noise, rivers


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.5, 0.7, 0.85])
@pytest.mark.parametrize(
    "method", ["whittle", "aggregated_variance", "rescaled_range", "differenced_variance"]
)
def test_known_exponents_are_recovered(method, hurst):
    found = fractional_noise(200, 4096, hurst).seasonality.hurst(method=method)
    assert found.hurst.mean() == pytest.approx(hurst, abs=0.01 if method == "whittle" else 0.06)
    if method == "whittle":
        assert found.hurst_stderr.mean() == pytest.approx(found.hurst.std().item(), rel=0.3)


def test_nile_minima_agree_with_r(shared):
    table = pd.read_csv(shared / "reference/nile_minima.csv")
    nile = xr.DataArray(table.iloc[:, -1].to_numpy(), dims="year")
    dated = xr.DataArray(nile.values, {"time": dates(663, "julian", "YS", 622)})
    for series in (nile, dated):
        found = series.seasonality.hurst(method="whittle")
        assert found.hurst == pytest.approx(0.8374, abs=0.005)
        assert found.hurst_stderr == pytest.approx(0.026, abs=0.001)
    fits = json.loads((shared / "reference/hurst_nile_minima.json").read_text())
    fit = next(value for name, value in fits.items() if "aggvar" in name)
    sizes = [m for m, weight in zip(fit["m"], fit["weight"], strict=True) if weight]
    assert nile.seasonality.hurst(block_sizes=sizes).hurst == pytest.approx(0.8467, abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"method": "whittle"}, {"deseasonalize": "pnqt"}], ids=str)
def test_seasonal_short_memory_is_not_persistence(options):
    time = dates(60)
    noise = np.random.default_rng(0).standard_normal((40, len(time)))
    season = 2 + np.sin(2 * np.pi * time.day_of_year.to_numpy() / 365)
    values = season * (10 + lfilter([1], [1, -np.exp(-1 / 30)], noise))
    q = xr.DataArray(values, {"time": time}, ("station", "time"))
    assert q.seasonality.hurst(**options).hurst.mean() == pytest.approx(0.5, abs=0.06)


def test_a_random_walk_is_flagged():
    walk = fractional_noise(1, 500, 0.5).cumsum("time")
    assert walk.seasonality.hurst(method="whittle").status == 7


def test_autocorrelation_and_climacogram_follow_their_formulas():
    q = rivers(1, 4)[0]
    d = q.values - q.values.mean()
    expected = np.correlate(d, d, "full")[len(d) - 1 :] / (d @ d)
    np.testing.assert_allclose(q.seasonality.autocorrelation(400), expected[:401], atol=1e-12)
    variance = q.seasonality.climacogram()
    for size in variance.block_size.values:
        means = q.coarsen(time=size, boundary="trim").mean()
        assert variance.sel(block_size=size) == pytest.approx(means.var(ddof=1).item())


def test_gaps_do_not_shrink_the_autocorrelation():
    q = fractional_noise(1, 20_000, 0.8)[0]
    gappy = q.where(np.random.default_rng(1).random(q.size) < 0.6)
    assert gappy.seasonality.autocorrelation([1]) == pytest.approx(2**0.6 - 1, abs=0.03)


def test_regime_and_standardizing_agree_with_groupby():
    q = rivers(2, 6, calendar="noleap")
    day = xr.DataArray(np.arange(q.time.size) % 365, dims="time", name="day")
    by_day = q.groupby(day)
    np.testing.assert_allclose(q.seasonality.regime().seasonal_std, by_day.std(ddof=1))
    expected = (by_day - by_day.mean()).groupby(day) / by_day.std(ddof=1)
    np.testing.assert_allclose(q.seasonality.remove(), expected, atol=1e-10)


def test_a_season_that_is_always_dry_has_no_anomaly():
    q = rivers(1, 6, freq="MS")[0]
    july = q.time.dt.month == 7
    assert (q.where(~july, 0.1).seasonality.remove()[july] == 0).all()


def test_filter_removes_a_trend_and_a_cycle():
    time = dates(10, freq="MS")
    q = xr.DataArray(0.1 * np.arange(120) + time.month.to_numpy() ** 2, {"time": time})
    left = q.seasonality.remove(method="filter")
    np.testing.assert_allclose(left[6:-6], 0, atol=1e-10)
    assert np.isfinite(left).all()
