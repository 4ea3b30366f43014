import numpy as np
import pandas as pd
import pytest
import scores
import xarray as xr
from scipy.signal import lfilter
from scipy.special import ndtri

import xhydro_nqt as xn
from xhydro_nqt.core import status

from ..synthetic import no_compute

FIRST, SECOND = slice("1985", "2004"), slice("2005", None)


@pytest.fixture(scope="module")
def observed(delaware):
    return delaware.sel(station="01440000", time=slice("1985", None))


@pytest.fixture(scope="module")
def modelled():
    return xn.datasets.delaware_modelled().sel(station="01440000", time=slice("1985", None))


@pytest.fixture(scope="module")
def model(modelled, observed):
    return modelled.pnqt.fit_postprocessor(observed.sel(time=FIRST), leads=[1, 7])


def held(band, truth):
    return float(((band[0] <= truth) & (truth <= band[-1])).mean())


def autoregression(seed, size, correlation):
    noise = np.random.default_rng(seed).normal(size=size)
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)


def test_a_known_meta_gaussian_truth_is_found():
    time = {"time": pd.date_range("1950", periods=20_000)}
    x, error = autoregression(0, 20_000, 0.9), autoregression(1, 20_000, 0.7)
    modelled, observed = (
        xr.DataArray(3 * np.exp(x / 2), time),
        xr.DataArray(np.exp(0.8 * x + 0.6 * error), time),
    )
    model = modelled.pnqt.fit_postprocessor(observed, leads=1)
    assert model.skill == pytest.approx(0.64, abs=0.03)
    levels = np.array([0.1, 0.5, 0.9])
    found = np.log(modelled.pnqt.postprocess(model, quantile=levels))
    assert abs(found - (0.8 * x + 0.6 * ndtri(levels)[:, None])).mean() < 0.05
    known = np.log(modelled.pnqt.postprocess(model, quantile=levels, observed=observed)[0])
    truth = 0.8 * x[1:] + 0.6 * (0.7 * error[:-1] + np.sqrt(0.51) * ndtri(levels)[:, None])
    assert abs(known[:, 1:] - truth).mean() < 0.05


def test_the_scores_package_takes_the_results_as_they_are(model, modelled, observed):
    raw, truth = modelled.sel(time=SECOND), observed.sel(time=SECOND)
    traces = raw.pnqt.postprocess(model, realizations=40, seed=0)
    crps = scores.probability.crps_for_ensemble(traces, truth, "realization")
    assert crps < 0.65 * scores.continuous.mae(raw, truth)
    flows = raw.pnqt.postprocess(model, observed=truth)
    losses = scores.continuous.quantile_score(
        flows.sel(quantile=0.95), truth, 0.95, preserve_dims=["lead"]
    )
    assert losses.sel(lead=1) < losses.sel(lead=7)
    assert (flows.diff("quantile") >= 0).all()
    assert held(flows.sel(lead=1), truth) == pytest.approx(0.9, abs=0.04)
    assert traces.mean() == pytest.approx(float(truth.mean()), rel=0.06)


def test_traces_cover_monthly_means_and_feed_a_reservoir(model, modelled, observed):
    traces = modelled.pnqt.postprocess(model, realizations=60, seed=0)
    means, truth = (x.coarsen(time=30, boundary="trim").mean() for x in (traces, observed))
    assert held(means.quantile([0.1, 0.9], "realization"), truth) == pytest.approx(0.8, abs=0.07)
    storage = xn.reservoir.capacity(traces, 1.5)
    assert storage.min() < xn.reservoir.capacity(observed, 1.5) < storage.max()


def test_no_date_uses_a_later_observation(model, modelled, observed):
    changed = observed.copy()
    changed[9000:] *= 3
    one, other = (modelled.pnqt.postprocess(model, observed=x) for x in (observed, changed))
    for lead in (1, 7):
        first = np.flatnonzero((one != other).sel(lead=lead).any("quantile"))[0]
        assert first == 9000 + lead


def test_a_missing_observation_falls_back_to_an_older_one_or_none(model, modelled, observed):
    found = modelled.pnqt.postprocess(model, observed=observed[:9001])
    np.testing.assert_array_equal(found.sel(lead=1)[:, 9007], found.sel(lead=7)[:, 9007])
    np.testing.assert_array_equal(
        found.sel(lead=1)[:, 9061:], modelled.pnqt.postprocess(model)[:, 9061:]
    )


def test_a_flood_beyond_all_fitted_ones_grows_and_widens(model, modelled):
    runs = modelled.isel(time=slice(400)) * xr.DataArray(np.ones(4), dims="size")
    runs[-1] = float(model.greatest_modelled) * np.array([1, 2, 10, 100])
    flows = runs.pnqt.postprocess(model).isel(time=-1)
    assert (flows.diff("size") > 0).all()
    assert ((flows[-1] / flows[0]).diff("size") > 0).all()
    assert ((flows.sel(quantile=0.5) / runs[-1]).values < 3).all()


def test_a_dry_river_gets_true_zeros(modelled, observed):
    dry = (observed - observed.quantile(0.3).item()).clip(0)
    traces = modelled.pnqt.postprocess(modelled.pnqt.fit_postprocessor(dry), realizations=5, seed=0)
    assert traces.min() == 0
    assert (traces == 0).mean() == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize("spoil", [lambda q: q.roll(time=3653), lambda q: 1 / q])
def test_a_model_without_skill_gives_the_climatology(modelled, observed, spoil):
    model = spoil(modelled).pnqt.fit_postprocessor(observed)
    band, other = (
        x.pnqt.postprocess(model, quantile=[0.1, 0.9]) for x in (modelled, 1e3 * modelled)
    )
    assert model.status == band.status == status.NO_SKILL
    xr.testing.assert_equal(band, other)
    assert held(band, observed) == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize("style", ["valid_time", "duration", "days"])
def test_each_lead_of_an_ensemble_is_unbiased(observed, style):
    days = xr.DataArray([1, 5, 20], {"lead": [1, 5, 20]})
    issued = observed.time[:-30:3].rename(time="issued")
    valid = issued + days * np.timedelta64(1, "D")
    truth = observed.sel(time=valid).drop_vars("time")
    noise = xr.DataArray(
        np.random.default_rng(0).lognormal(0, 0.2, (*truth.shape, 4)), dims=(*truth.dims, "member")
    )
    ensemble = (truth * noise * (0.7 + days / 30)).assign_attrs(observed.attrs)
    if style == "valid_time":
        ensemble = ensemble.assign_coords(valid_time=valid)
    elif style == "duration":
        ensemble = ensemble.assign_coords(lead=days.values * np.timedelta64(1, "D"))
    model = ensemble.pnqt.fit_postprocessor(observed, member="member")
    assert model.status.dims == ("lead",)
    assert (model.skill > 0.85).all()
    flows = ensemble.pnqt.postprocess(model, quantile=(np.arange(20) + 0.5) / 20)
    np.testing.assert_allclose(
        flows.mean(["quantile", "issued", "member"]), truth.mean("issued"), rtol=0.03
    )
    xr.testing.assert_allclose(
        ensemble[[50]].pnqt.postprocess(model), ensemble.pnqt.postprocess(model).isel(issued=[50])
    )


def test_months_and_other_units(modelled, observed):
    months = xn.convert(modelled, "ft3 s-1").resample(time="MS").mean()
    model = months.pnqt.fit_postprocessor(observed)
    band = months.pnqt.postprocess(model, quantile=[0.1, 0.9])
    assert held(band, observed.resample(time="MS").mean()) == pytest.approx(0.8, abs=0.06)
    assert band.units == "m3 s-1"
    with pytest.raises(ValueError, match="ft3"):
        modelled.resample(time="MS").mean().pnqt.postprocess(model)
    with pytest.raises(ValueError, match="fitted to months"):
        xn.convert(modelled, "ft3 s-1").pnqt.postprocess(model)


def test_months_that_were_never_gauged_get_no_flows(modelled, observed):
    model = modelled.pnqt.fit_postprocessor(observed.where(observed.time.dt.month > 3))
    flows = modelled.pnqt.postprocess(model, quantile=0.5)
    np.testing.assert_array_equal(flows.isnull(), modelled.time.dt.month <= 3)
    assert modelled.pnqt.fit_postprocessor(observed[:200]).status == status.TOO_SHORT


def test_from_zarr_to_zarr(delaware, tmp_path):
    run = xn.datasets.delaware_modelled()[:, :3000]
    options = {"zarr_format": 2, "consolidated": False}
    run.to_zarr(tmp_path / "run", **options)
    lazy = xr.open_zarr(tmp_path / "run", consolidated=False).q.chunk(station=2)
    with no_compute():
        flows = lazy.pnqt.postprocess(lazy.pnqt.fit_postprocessor(delaware))
    flows.to_zarr(tmp_path / "out", **options)
    stored = xr.open_zarr(tmp_path / "out", consolidated=False).q
    np.testing.assert_allclose(stored, run.pnqt.postprocess(run.pnqt.fit_postprocessor(delaware)))


def test_the_fan_shows_the_model_and_the_gauge(model, modelled, observed):
    flows = modelled.pnqt.postprocess(model).sel(time="2011")
    ax = xn.plot.fan(flows, observed, modelled=modelled)
    labels = {text.get_text() for text in ax.get_legend().get_texts()}
    assert labels == {"5 to 95 %", "25 to 75 %", "median", "model", "observed"}


def test_infill_takes_a_run_under_the_same_ids(delaware):
    q = delaware[2:3, :4000]
    gappy = q.where(q.time.dt.year != 1950)
    found = gappy.pnqt.infill(xn.datasets.delaware_modelled()[2:3, :4000])
    assert found.donor[0, 0] == "01440000"
    assert xr.corr(np.log(found.q), np.log(q).where(gappy.isnull())) > 0.8
    assert not gappy.pnqt.infill(35.3 * q).filled.any()
