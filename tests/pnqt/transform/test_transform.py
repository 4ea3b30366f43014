import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import ndtri
from scipy.stats import rankdata

import xhydro_nqt as xn

from ...synthetic import rivers
from .reference import Reference


def weibull_scores(x):
    return ndtri(rankdata(x) / (len(x) + 1))


def assert_matches_reference(q, window):
    reference = Reference(q, window)
    model = q.pnqt.fit(window=window)
    np.testing.assert_allclose(model.window, reference.widths, atol=1e-11, rtol=0)
    z = q.pnqt.transform(model).values
    rows = reference.sampled
    np.testing.assert_allclose(z[rows], reference.scores()[rows], atol=1e-9, rtol=0)
    np.testing.assert_array_equal(np.isfinite(z), np.isfinite(q))


@pytest.mark.parametrize("window", [(20, 30), 3.5, 1, (1.2, 9), 364.5])
def test_scores_follow_the_formula(window):
    q = (rivers(1, 9)[0] - 2).clip(0).round(1)
    q[100:400] = np.nan
    assert_matches_reference(q, window)


def test_scores_follow_the_formula_on_real_gauges(mopex):
    q = mopex.q.astype(float)
    q = q[(q.count("time") > 11_000).values]
    for pick in ((q == 0).sum("time").argmax("station"), q.count("time").argmin("station"), 0):
        assert_matches_reference(q[int(pick)], (20, 30))


def test_the_papers_window_of_three_and_a_half_days():
    q = rivers(1, 3, calendar="noleap")[0]
    q[[7, 8, 9, 10, 11]] = [0.01, 0.02, 0.05, 0.03, 0.04]  # days 8 to 12 of the first year
    below, total = 0.25 + 1 + 1 + 0.25, 3 * 3.5
    assert q.pnqt.transform(window=3.5)[9] == pytest.approx(ndtri((below + 1) / (total + 1)))


def test_one_period_is_the_ordinary_transform(delaware):
    q = delaware[2]
    np.testing.assert_allclose(q.pnqt.transform(periods=1), weibull_scores(q), atol=1e-12)
    undated = xr.DataArray([3, 1, 4, 1, 5, 9, 2], dims="case")
    np.testing.assert_allclose(undated.pnqt.transform(), weibull_scores(undated), atol=1e-12)


@pytest.mark.parametrize(
    ("periods", "group"),
    [
        ("month", lambda t: t.month),
        (5, lambda t: (t.dayofyear - 1) // 73),
        (["10-15", "03-01"], lambda t: (t.dayofyear >= 60) & (t.dayofyear < 288)),
    ],
)
def test_longer_periods_rank_within_themselves(periods, group):
    q = rivers(1, 5, calendar="noleap")[0]
    expected = pd.Series(q.values).groupby(group(q.time.dt).values).transform(weibull_scores)
    np.testing.assert_allclose(q.pnqt.transform(periods=periods), expected, atol=1e-12)


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_monthly_data_keep_every_february(freq):
    q = rivers(1, 20, freq=freq)[0]
    expected = q.to_series().groupby(q.time.dt.month.values).transform(weibull_scores)
    np.testing.assert_allclose(q.pnqt.transform(), expected, atol=1e-12)


def test_a_window_weighs_months_by_their_share():
    q = rivers(1, 20, freq="MS")[0] + np.arange(240) / 1000
    weights = q.time.dt.month.to_series().map({2: 10 / 28, 3: 1, 4: 10 / 30}).fillna(0).to_numpy()
    position = weights[q.values < q.values[2]].sum() + 1
    assert q.pnqt.transform(window=51)[2] == pytest.approx(ndtri(position / (weights.sum() + 1)))


def test_finer_data_pool_by_day():
    q = rivers(1, 3, calendar="360_day", freq="6h")[0]
    expected = pd.Series(q.values).groupby(q.time.dt.dayofyear.values).transform(weibull_scores)
    np.testing.assert_allclose(q.pnqt.transform(window=1), expected, atol=1e-12)
    assert q.pnqt.fit().sizes["period"] == 360


def test_leap_day_enters_no_sample_but_is_scored():
    q = rivers(1, 6)[0]
    q.loc["1980-02-29"], q.loc["1984-02-29"] = 1e4, q.loc["1984-02-28"].item()
    z = q.pnqt.transform()
    without = q.drop_sel(time=["1980-02-29", "1984-02-29"]).pnqt.transform()
    xr.testing.assert_equal(z.sel(time=without.time), without)
    assert z.loc["1984-02-29"].item() == z.loc["1984-02-28"].item()
    assert 5 < z.loc["1980-02-29"] < np.inf


def test_a_seasonal_gauge_is_scored_in_its_season():
    q = rivers(1, 6)[0]
    q = q.where(q.time.dt.month.isin([5, 6, 7]))
    np.testing.assert_array_equal(q.pnqt.transform().notnull(), q.notnull())


def test_windows_by_station():
    q = rivers(2, 5)
    widths = xr.DataArray([40.0, 10.0], {"station": ["0002", "0001"]})
    assert q.pnqt.fit(window=widths).window.mean("period").values.tolist() == [10, 40]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("years", [10, 60])
def test_a_model_is_small(dtype, years):
    q = rivers(1, years).astype(dtype)
    for periods in ("day", 1):
        assert q.pnqt.fit(periods=periods).nbytes <= 1.5 * q.nbytes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": "week"}, "periods must be"),
        ({"periods": 0}, "from 1 to 365"),
        ({"periods": True}, "periods must be"),
        ({"periods": ["02-29", "06-01"]}, "every year has"),
        ({"periods": ["03-01", "3-1"]}, "repeats"),
        ({"window": (30, 20)}, "w_min <= w_max"),
        ({"window": 400}, "<= 365"),
        ({"window": "wide"}, "number of days"),
        ({"window": 10, "periods": "month"}, "shorter than the periods"),
        ({"tails": "gev"}, "'extreme', 'linear', 'clip'"),
        ({"dim": "date"}, "not a dimension"),
    ],
)
def test_wrong_arguments_fail_at_the_call(options, message):
    with pytest.raises(ValueError, match=message):
        xn.pnqt.fit(rivers(1, 2).chunk(), **options)


def test_arguments_that_do_not_fit_the_data():
    q = rivers(1, 2)
    with pytest.raises(ValueError, match="too fine for monthly"):
        rivers(1, 9, freq="MS").pnqt.fit(periods="day")
    with pytest.raises(ValueError, match="needs dates"):
        q.drop_vars("time").pnqt.fit(periods="month")
    with pytest.raises(ValueError, match="its own periods"):
        q.pnqt.transform(q.pnqt.fit(), window=5)
    with pytest.raises(ValueError, match="normal scores"):
        q.pnqt.inverse(q.pnqt.fit())
