import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats

import xhydro_nqt as xn
from xhydro_nqt.core import status
from xhydro_nqt.fdc._log_pearson.expected_moments import partial_moments
from xhydro_nqt.fdc._log_pearson.low_outliers import count_low_outliers

from ...synthetic import no_compute
from .bulletin import by_year, example, peakfq_runs, table


def lognormal(count=40, seed=1):
    return by_year(1950 + np.arange(count), np.random.default_rng(seed).lognormal(5, 0.4, count))


def test_the_bundled_example_has_the_published_moments():
    fit = xn.datasets.arkansas().fdc.bulletin17c(100)
    found = [fit[name] for name in ("mean", "std", "skew")]
    np.testing.assert_allclose(found, [3.885777, 0.245921, 0.817850], atol=1e-5)
    assert (fit.n_years, fit.is_historic.sum(), fit.status) == (840, 3, 0)


@pytest.mark.parametrize("number", range(1, 8))
def test_the_examples(shared, number):
    (wanted,) = table(shared, "examples_moments").query(f"example == {number}").itertuples()
    floods = table(shared, "examples_quantiles").query(f"example == {number}")
    peaks, options = example(shared, number)
    fit = peaks.fdc.bulletin17c([*(1 / floods.aep), 7], **options)
    moments = [wanted.mean_log10, wanted.sd_log10, wanted.station_skew]
    np.testing.assert_allclose([fit["mean"], fit["std"], fit["skew"]], moments, atol=1e-5)
    assert fit.low_outlier_threshold == wanted.low_outlier_threshold_cfs
    assert (fit.n_low_outliers, fit.n_years) == (wanted.low_outliers, wanted.years)
    np.testing.assert_allclose(fit.flow[:-1], floods.flow_cfs, rtol=0.002)


def test_peakfq(shared):
    close = []
    for name, peaks, options, floods in peakfq_runs(shared):
        fit = peaks.fdc.bulletin17c(1 / floods.aep.values, **options)
        np.testing.assert_allclose(fit.flow, floods.flow_cfs, rtol=0.005, err_msg=name)
        close.append(np.allclose([fit.low, fit.high], [floods.lower_cfs, floods.upper_cfs], 0.05))
    assert len(close) == 45
    assert np.mean(close) >= 0.9


def test_the_low_outliers_of_the_usgs(shared):
    for _, case in table(shared, "mgbt_cases").groupby("case"):
        assert count_low_outliers(np.sort(np.log10(case.value))[None]) == case.low_outliers.iloc[0]


@pytest.mark.parametrize("skew", [-1.3, -0.01, 0.4, 2.5])
def test_partial_moments_are_the_integrals(skew):
    found = partial_moments(np.array(-0.5), np.array(1.2), np.array(skew), 6)
    wanted = [
        integrate.quad(lambda z, k=k: z**k * stats.pearson3.pdf(z, skew), -0.5, 1.2)[0]
        for k in range(7)
    ]
    np.testing.assert_allclose(found, wanted, rtol=1e-7)


def test_a_plain_record_has_scipys_moments_and_a_regional_skew_is_weighted_in():
    peaks = lognormal(seed=2)
    logs, fit = np.log10(peaks.values), peaks.fdc.bulletin17c(50)
    assert fit.n_low_outliers == 0
    skew = stats.skew(logs, bias=False)
    assert fit.flow == pytest.approx(
        10 ** stats.pearson3.isf(0.02, skew, logs.mean(), logs.std(ddof=1))
    )
    weighted = peaks.fdc.bulletin17c(50, regional_skew=(0.5, float(fit.station_skew_mse)))
    assert weighted["skew"] == pytest.approx((skew + 0.5) / 2)
    assert peaks.fdc.bulletin17c(50, regional_skew=(0.5, 0))["skew"] == 0.5


def test_the_limits_hold_a_known_flood():
    logs = stats.pearson3.rvs(0.2, 2, 0.3, (400, 50), random_state=0)
    fit = xr.DataArray(10**logs, dims=("station", "year")).fdc.bulletin17c(100)
    truth = 10 ** stats.pearson3.isf(0.01, 0.2, 2, 0.3)
    assert 0.85 < ((fit.low < truth) & (truth < fit.high)).mean() < 0.96


def test_stations_are_fitted_alone_and_lazily_and_bad_ones_get_a_status():
    own = xn.datasets.arkansas().drop_vars("station")
    peaks = own * xr.DataArray([1, np.nan, 1, 0, -1], {"station": list("abcde")})
    peaks = peaks.transpose("station", "year")
    peaks[2, :-34] = np.nan
    peaks = peaks.assign_coords(upper=own.upper.where(peaks.station == "a"))
    with no_compute():
        lazy = peaks.chunk(station=2, year=100).fdc.bulletin17c([10, 100])
    fit = lazy.compute()
    np.testing.assert_allclose(fit.flow[0], own.fdc.bulletin17c([10, 100]).flow)
    assert fit.flow[1:].isnull().all()
    assert (fit.status[1:] != 0).all()


def test_a_historic_flood_without_a_threshold_never_lowers_the_curve_or_counts_as_gauged():
    peaks = lognormal()
    alone = peaks.fdc.bulletin17c(100)
    for flood, years in ((peaks.max() / 2, 40), (2 * peaks.max(), 90)):
        longer = xr.concat([by_year([1900], [flood]), peaks], "year")
        fit = longer.fdc.bulletin17c(100, historic=longer.year == 1900)
        assert fit.n_years == years
        assert fit.flow == pytest.approx(alone.flow) if years == 40 else fit.flow > alone.flow
    assert longer.assign_coords(historic=longer.year == 1900).fdc.high_flow(100).n_years == 40


def test_the_codes_of_a_peak_file_count():
    peaks = lognormal()
    failure = peaks.where(peaks.year != 1960, 1e5).assign_coords(dam_failure=peaks.year == 1960)
    for method in (xn.fdc.bulletin17c, xn.fdc.high_flow):
        assert method(failure, 100).flow == method(peaks.where(peaks.year != 1960), 100).flow
        regulated = method(peaks.assign_coords(regulated=peaks.year > 1970), 100)
        assert (regulated.status, regulated.flow) == (status.REGULATED, method(peaks, 100).flow)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regional_skew": 0.3}, "mean square error"),
        ({"regional_skew": (0.3, -1)}, "0 or more"),
        ({"threshold": by_year([1900], [5]).assign_attrs(units="m3/s")}, "m3"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        xn.datasets.arkansas().fdc.bulletin17c(100, **options)


def test_daily_flows_are_refused(delaware):
    with pytest.raises(ValueError, match="peak=True"):
        delaware.fdc.bulletin17c(100)
