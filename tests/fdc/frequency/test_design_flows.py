import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xhydro_nqt as xn
from xhydro_nqt.core.status import NEGATIVE
from xhydro_nqt.fdc._frequency.estimates import Sample, estimate
from xhydro_nqt.numerics.predictive import (
    HIGH,
    LOW,
    fit_predictive,
    predictive_cdf,
    predictive_quantile,
)

from ...synthetic import dates, rivers

# The standard errors that a statistical tolerance allows. Chance exceeds three once in 370 seeds.
ERRORS = 3


def steady_years(values):
    """Daily flows that stay at one value for each calendar year."""
    values = np.atleast_2d(values)
    time = {"time": dates(values.shape[1], "noleap")}
    return xr.DataArray(np.repeat(values, 365, axis=1), time, ("station", "time"))


@pytest.mark.parametrize("days", [1, 6, 7])
@pytest.mark.parametrize(("function", "kind"), [("high_flow", "max"), ("low_flow", "min")])
def test_annual_extremes_are_those_of_pandas(delaware, function, kind, days):
    found = getattr(delaware[2].fdc, function)(10, days=days)
    means = delaware[2].to_series().rolling(days, center=True).mean()
    years = means.index.year + (means.index.month >= int(found.year_start))
    expected = means.groupby(years).agg(kind)
    observed = found.observed.dropna("year")
    assert observed.size == found.n_years == 79
    np.testing.assert_allclose(observed, expected[observed.year.values])


def test_a_low_flow_year_starts_in_the_wettest_month():
    time = dates(12, "noleap")
    peaks = np.array([[15], [196]])  # mid-January and mid-July
    season = 2 + np.cos(2 * np.pi * (np.arange(len(time)) - peaks) / 365)
    q = xr.DataArray(season, {"time": time}, ("station", "time"))
    q[1, 5 * 365 - 20 : 5 * 365 + 20] = 0.1  # one drought over New Year
    found = q.fdc.low_flow(10)
    assert found.year_start.values.tolist() == [1, 7]
    assert (found.observed[1] < 0.5).sum() == 1


@pytest.mark.parametrize("shape", [0.1, -0.25])
def test_floods_are_exceeded_no_more_often_than_they_say_and_intervals_hold_them(shape):
    truth = stats.genextreme(shape, 100, 30)
    samples = truth.rvs((600, 30), random_state=np.random.default_rng(1))
    with np.errstate(all="ignore"):
        found = estimate(whole(samples), HIGH, np.array([0.99]), "auto", 0.9)
        plain = estimate(whole(samples), HIGH, np.array([0.99]), "gev", 0.9)
    flood = truth.ppf(0.99)
    held, held_plain = (((one.low < flood) & (flood < one.high)).mean() for one in (found, plain))
    # Each record's interval holds the flood or not, so the share has a binomial error.
    tolerance = ERRORS * np.sqrt(0.9 * 0.1 / len(samples))
    assert held_plain == pytest.approx(0.9, abs=tolerance)
    # The default errs on the wide side: it holds 94 to 95 % of 5,000 records. That is no sampling
    # error, so the upper limit is a demand: it must not be a 95 % interval.
    assert 0.9 - tolerance < held < 0.95
    # A mean over the records has their standard error. One fitted curve is exceeded too often.
    exceeded, exceeded_plain = truth.sf(found.flow[:, 0]), truth.sf(plain.flow[:, 0])
    assert exceeded.mean() < 0.01 + ERRORS * stats.sem(exceeded)
    assert exceeded_plain.mean() > 0.01 + ERRORS * stats.sem(exceeded_plain)


@pytest.mark.parametrize("side", [HIGH, LOW])
def test_the_predictive_quantile_inverts_the_mean_of_scipy_distributions(side):
    samples = np.random.default_rng(0).lognormal(0, 0.8, (5, 25))
    samples[0, :2] = 0
    p = np.tile([0.2, 0.5, 0.99, 1 - 1e-6], (5, 1))
    with np.errstate(all="ignore"):
        fit = fit_predictive(samples, side)
        flows = predictive_quantile(fit, p)
        np.testing.assert_allclose(predictive_cdf(fit, flows), p, rtol=1e-9)
    curves = stats.genextreme(*(x[:, None] for x in (fit.shape, fit.location, fit.scale)))
    below = curves.cdf(flows[..., None]) if side == HIGH else curves.sf(-np.log(flows[..., None]))
    zeros = fit.zero_share[:, None]
    np.testing.assert_allclose(zeros + (1 - zeros) * (below * fit.weight[:, None]).sum(-1), p)


def test_named_families_are_the_plain_fits(delaware):
    found = delaware.fdc.high_flow([10, 100], distribution="log_pearson3")
    logs = np.log10(found.observed.dropna("year").values)
    curve = stats.pearson3(stats.skew(logs, 1, bias=False), logs.mean(1), logs.std(1, ddof=1))
    np.testing.assert_allclose(found.flow.T, 10 ** curve.ppf([[0.9], [0.99]]), rtol=1e-6)
    for name in ("gev", "gumbel", "pe3"):
        found = delaware.fdc.high_flow([100], distribution=name)
        plain = found.observed.fdc.lmoments(dim="year").fdc.fit_distribution(name, probability=0.99)
        np.testing.assert_allclose(found.flow, plain.value)
        assert ((found.low < found.flow) & (found.flow < found.high)).all()


def test_only_rivers_that_run_dry_often_enough_get_zero():
    minima = np.random.default_rng(0).lognormal(0, 2, (4, 40))
    minima[1, :2] = minima[2, :4] = minima[3, :38] = 0
    found = steady_years(minima).fdc.low_flow([10, 1000], days=1, year_start=1)
    assert (found.status == 0).all()
    assert (found.flow == 0).values.tolist() == [[0, 0], [0, 1], [1, 1], [1, 1]]
    assert found.low[0].min() > 0
    assert found.high[2, 0] > 0
    normal = steady_years(minima[0]).fdc.low_flow(10, days=1, year_start=1, distribution="normal")
    assert normal.status == 8


def test_dry_years_in_a_row_widen_the_interval():
    minima = np.random.default_rng(0).lognormal(0, 0.3, 40)
    found = steady_years([minima, np.sort(minima)]).fdc.low_flow(10, days=1, year_start=1)
    width = found.high - found.low
    # Over 200 seeds the ratio ran from 1.57 to 4.4. Without the allowance for memory it is 1.
    assert width[1] > 1.5 * width[0]


def test_a_long_simulation_gives_the_true_flood_with_a_narrow_interval():
    truth = stats.genextreme(-0.1, 100, 30)
    with np.errstate(all="ignore"):
        found = estimate(
            whole(truth.rvs((1, 20_000), random_state=0)), HIGH, np.array([0.99]), "auto", 0.9
        )
    flow, low, high = (x.item() / truth.ppf(0.99) for x in found)
    error = 0.0085  # the standard deviation of `flow` over 200 seeds
    assert flow == pytest.approx(1, abs=ERRORS * error)
    assert low < 1 < high
    # From 200 seeds that deviation is known to 5 %, and the width itself varies by 2.7 %.
    width = 2 * stats.norm.ppf(0.95) * error
    assert high - low == pytest.approx(width, rel=ERRORS * np.hypot(0.05, 0.027))


def test_scattered_gaps_do_not_raise_the_low_flow(delaware):
    gappy = delaware.where(np.random.default_rng(0).random(delaware.shape) > 0.04)
    ratio = gappy.fdc.low_flow(10, days=30).flow / delaware.fdc.low_flow(10, days=30).flow
    errors = np.array([0.0037, 0.0012, 0.0010, 0.0008])  # of each gauge, over 40 patterns of gaps
    np.testing.assert_array_less(abs(ratio - 1), np.minimum(ERRORS * errors, 0.01))


def test_lists_add_dimensions_and_numbers_do_not():
    q = rivers(2, 12)
    assert q.fdc.high_flow(50).flow.dims == ("station",)
    several = q.fdc.high_flow([10, 50], days=[1, 3])
    assert several.flow.dims == ("station", "days", "return_period")
    xr.testing.assert_allclose(several.sel(days=3, return_period=50), q.fdc.high_flow(50, days=3))


@pytest.mark.parametrize(
    "wrong", [{"return_period": 1}, {"days": 0}, {"band": 90}, {"distribution": "pareto"}]
)
def test_wrong_arguments_are_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        xn.fdc.low_flow(rivers(2, 12), **{"return_period": 10, **wrong})


def test_a_negative_day_does_not_pass_for_a_drought():
    q = rivers(1, 12)[0] + 1000
    q[2000] = -500
    assert q.fdc.low_flow(10).status == NEGATIVE
    assert q.fdc.high_flow(10).flow.notnull()


def whole(samples):
    return Sample(samples, np.ones(len(samples)), np.zeros(len(samples)))
