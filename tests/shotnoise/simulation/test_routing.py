import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

import xhydro_nqt as xn

from ...synthetic import dates, rivers
from ..published import TABLE_8, response

C, K = [0.34, 0.28, 0.3, 0.08], [3.1, 60.4, 551.4]
MODEL = xn.shotnoise.from_parameters


@pytest.mark.parametrize("step", [1, 3])
def test_the_recursion_is_the_papers_convolution(step):
    model = MODEL(C, K, 0.1, 10)
    time = dates(9, freq=f"{step}D")
    rain = xr.DataArray(np.random.default_rng(0).exponential(size=len(time)), {"time": time})
    h = response(C, K, len(time), step)
    np.testing.assert_allclose(model.shotnoise.response(len(time), step_days=step), h, rtol=1e-10)
    np.testing.assert_allclose(rain.shotnoise.route(model), np.convolve(rain, h)[: len(time)])
    assert model.shotnoise.response(30_000).sum() == pytest.approx(1)


def test_an_area_turns_millimetres_into_discharge():
    rain = xr.DataArray(np.ones(20_000), dims="time", attrs={"units": "mm/day"})
    flows = rain.shotnoise.route(MODEL(C, K, 0.1, 10, area=86.4 * 3))
    assert (flows[-1], flows.units) == (pytest.approx(3), "m3 s-1")


@given(st.integers(0, 999), st.sampled_from([0.0, 0.7]))
def test_pulses_are_the_non_negative_least_squares_ones(seed, k0):
    model = MODEL(C, [k0, *K], 0.1, 10)
    q = rivers(1, 1, seed)[0, :150]
    q = q * np.random.default_rng(seed).lognormal(0, 0.1, 150)
    q[65:73] = np.nan
    pulses, parts = q.shotnoise.deconvolve(model), q.shotnoise.separate(model)
    assert pulses.min() >= 0
    assert parts.min() >= 0
    h = model.shotnoise.response(150).values
    for stretch in (slice(0, 65), slice(73, 150)):
        x = q.values[stretch]
        t = np.arange(len(x))
        rises = np.flatnonzero(np.diff(x, prepend=-1) > 0)
        design = [np.where(t >= i, h[t - i], 0) for i in rises]
        design = np.array(design + [np.exp(-t / k) for k in (k0, *K) if k]).T
        best = design @ nnls(design, x)[0]
        np.testing.assert_allclose(parts.sum("component")[stretch], best, rtol=1e-4, atol=1e-4)


def test_components_add_up_to_the_routed_pulses():
    model = MODEL([0.3, 0.3, 0.4], [2, 15], 0.1, 10)
    q = rivers(1, 4)[0]
    routed = q.shotnoise.deconvolve(model).shotnoise.route(model)
    np.testing.assert_allclose(q.shotnoise.separate(model).sum("component")[500:], routed[500:])


def test_moments_agree_with_a_long_simulation():
    model = xn.datasets.apennines().isel(station=[0, 3])
    model["k"][1, 0] = 0.6
    flows, theory = model.shotnoise.simulate(4000, seed=1)[:, 0], model.shotnoise.moments()
    np.testing.assert_allclose(flows.mean("time"), theory.flow_mean, rtol=0.01)
    np.testing.assert_allclose(flows.var("time"), theory.flow_variance, rtol=0.03)
    found = flows.seasonality.autocorrelation(30)
    np.testing.assert_allclose(found, theory.autocovariance / theory.flow_variance, atol=0.01)


def test_simulation_starts_in_the_stationary_state():
    model = xn.datasets.apennines().sel(station="Nera")
    flows = model.shotnoise.simulate(12, realizations=800, seed=1, start="2001-08-01")
    first, later = flows[:, 0], flows.sel(time="2012-08-01")
    assert first.mean() == pytest.approx(later.mean().item(), rel=0.02)
    assert first.std() == pytest.approx(later.std().item(), rel=0.2)


def test_the_alento_gives_table_8():
    flows = xn.datasets.apennines().sel(station="Alento").shotnoise.simulate(1000, seed=1)
    means = flows[0].groupby("time.month").mean().values
    assert np.sqrt(np.mean((means / TABLE_8["mean"] - 1) ** 2)) < 0.05


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 0.3, 0.3, 0.1], K, 0.1, 10), "sum to 1"),
        (([1.1, -0.1, 0, 0], K, 0.1, 10), "not be negative"),
        ((C, [3, 0, 500], 0.1, 10), "positive numbers of days"),
        ((C, [3], 0.1, 10), "4 shares and 1 lags"),
        ((C, K, -0.1, 10), "rate must be positive"),
        ((C, K, 0.1, [1, 2]), "depth must be a number or"),
    ],
)
def test_wrong_parameters(arguments, message):
    with pytest.raises(ValueError, match=message):
        MODEL(*arguments)


def test_labelled_parameters_go_by_their_labels():
    c = pd.Series({"deep": 0.1, "monthly": 0.3, "surface": 0.6})
    area = xr.DataArray(864e6, attrs={"units": "m2"})
    model = MODEL(c, pd.Series({"deep": 500, "monthly": 40}), 0.1, 10, area=area)
    np.testing.assert_allclose([model.c, model.k], [[0.6, 0, 0.3, 0.1], [0, np.nan, 40, 500]])
    assert model.shotnoise.moments().flow_mean == pytest.approx(10)
