import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import xhydro_nqt as xn
from xhydro_nqt.numerics.distributions import FAMILIES

from ...synthetic import rivers


def intermittent(seed=0, cut=3):
    return (rivers(1, 12, seed)[0] - cut).clip(0)


def test_observed_curves_are_numpys():
    q = intermittent()
    q[400:420] = np.nan
    levels = np.linspace(0, 1, 41)
    expected = np.nanquantile(q, 1 - levels, method="weibull")
    np.testing.assert_allclose(q.fdc.empirical(levels), expected, atol=1e-12)
    annual = q.fdc.annual(levels)
    expected = np.nanquantile(q.loc["1980-10":"1981-09"], 1 - levels, method="weibull")
    np.testing.assert_allclose(annual.sel(year=1981), expected, atol=1e-12)
    assert annual.sel(year=[1980, 1992]).isnull().all()
    with pytest.raises(ValueError, match="percentage"):
        q.fdc.empirical(95)


@pytest.mark.parametrize("threshold", [0, 1.5, None])
def test_parameters_follow_their_definitions(threshold):
    q = intermittent()
    model = q.fdc.fit(threshold=threshold, year_start=1)
    flowing = (q if threshold is None else q[q > threshold]).to_series()
    years = flowing.groupby(flowing.index.year)
    _, l2, lskew, _ = stats.lmoment(flowing / years.transform("mean"))
    np.testing.assert_allclose(
        [model.annual_mean, model.annual_std, model.p_flow, model.lcv, model.lskew],
        [years.mean().mean(), years.mean().std(), len(flowing) / q.size, l2, lskew],
    )


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("variation", [0.0, 0.25, 0.9])
def test_the_integral_agrees_with_a_simulation(name, variation):
    model = intermittent().fdc.fit(distribution=name)
    model["annual_std"] = variation * model.annual_mean
    rng, size = np.random.default_rng(0), 400_000
    parameters = [model[key].item() for key in ("location", "scale", "shape_parameter")]
    with np.errstate(all="ignore"):
        scaled = FAMILIES[name].quantile((np.arange(size) + 0.5) / size, *parameters)
    annual = 1 + variation * rng.standard_normal(2 * size)
    scaled, annual = scaled[scaled > 0], annual[annual > 0]
    flows = (
        scaled / scaled.mean() * annual[: len(scaled)] / annual.mean() * model.annual_mean.item()
    )
    levels = np.array([0.01, 0.1, 0.5, 0.9])
    found = model.fdc.curve(levels * model.p_flow.item())
    np.testing.assert_allclose(found, np.quantile(flows, 1 - levels), rtol=0.015)


@given(st.integers(0, 99), st.sampled_from([0, 3, 25]), st.sampled_from(list(FAMILIES)))
def test_curves_fall_to_zero_and_invert(seed, cut, name):
    model = intermittent(seed, cut).fdc.fit(distribution=name)
    levels = np.r_[1e-9, np.linspace(0.001, 0.999, 300), 1 - 1e-9]
    flows, wet = model.fdc.curve(levels), levels < model.p_flow.item()
    assert (np.diff(flows[wet]) < 0).all()
    assert (flows[wet] > 0).all()
    assert (flows[~wet] == 0).all()
    np.testing.assert_allclose(model.fdc.exceedance(flows[wet]), levels[wet], rtol=1e-8, atol=1e-15)
    assert model.fdc.exceedance([-1, 0]).values.tolist() == [1, model.p_flow]


def test_annual_curves_of_a_gauge_are_quantiles_across_years():
    q = intermittent()
    expected = q.fdc.annual().quantile(0.1, "year", method="weibull")
    np.testing.assert_allclose(q.fdc.fit().fdc.annual_curve(probability=0.1), expected, atol=1e-12)


def test_scores_follow_their_definitions():
    q = intermittent()
    model = q.fdc.fit()
    observed, modelled, found = q.fdc.empirical(), model.fdc.curve(), q.fdc.score(model)
    logs = [np.log(curve + 0.01 * q.mean()) for curve in (observed, modelled)]
    assert found.log_nse == pytest.approx(
        float(1 - ((logs[1] - logs[0]) ** 2).mean() / logs[0].var())
    )
    assert found.log_nse == pytest.approx(model.family_log_nse.max().item(), abs=2e-3)
    assert found.rmse == pytest.approx(float(((modelled - observed) ** 2).mean() ** 0.5))
    relative = (modelled / observed.where(observed > 0) - 1).mean()
    assert found.mean_relative_error == pytest.approx(relative.item())


def test_mopex(mopex):
    q = mopex.q[(mopex.q.count("time") > 30 * 365.25).values]
    model = q.fdc.fit()
    scores = q.fdc.score(model).log_nse
    assert model.status.isin([0, 10]).all()  # one record's greatest flow is a spike
    assert scores.median() >= 0.985
    assert scores[model.p_flow < 0.95].median() >= 0.95


def test_annual_curve_gives_no_year_that_is_rarer_than_the_record():
    model = xn.datasets.delaware().sel(time=slice("1990-10", "2009-09")).fdc.fit()
    curves = model.fdc.annual_curve(probability=[0.01, 1 / 20, 0.99])  # 19 years just reach 1 / 20
    assert curves.notnull().all(["station", "exceedance"]).values.tolist() == [False, True, False]
    assert ((curves.status == 3) == curves.isnull()).all()


def test_a_river_that_no_family_fits_gets_its_own_curve():
    q = xn.datasets.delaware()[0]
    glacier = q.where(q.time.dt.month.isin([6, 7, 8, 9]), q / 200)
    model, levels = glacier.fdc.fit(), [0.1, 0.5, 0.75]
    assert model.status == 0
    np.testing.assert_allclose(model.fdc.curve(levels), glacier.fdc.empirical(levels), rtol=0.1)
    assert glacier.fdc.fit(distribution="gumbel").status == 15
