import numpy as np
import pytest
import xarray as xr
from scipy import stats

from xhydro_nqt.core.status import MEANINGS

from ..synthetic import rivers

FITTED = slice("1951", "1980")


def lognormal_months(stations, years, seed=0):
    time = xr.date_range("1951-01-01", periods=12 * years, freq="MS")
    noise = np.random.default_rng(seed).normal(size=(stations, len(time)))
    flows = np.exp(np.sin(time.month.values) + 0.5 * noise)
    return xr.DataArray(flows, {"time": time}, ("station", "time"))


@pytest.mark.parametrize("months", [1, 3, 14])
def test_the_index_is_students_prediction_of_the_logarithm(months):
    q = rivers(1, 25)[0]
    by_month = q.to_series().resample("MS")
    means = by_month.sum().rolling(months).sum() / by_month.count().rolling(months).sum()
    found = q.pnqt.drought_index(months, reference=slice("1982-10-01", 2000)).to_series()
    np.testing.assert_array_equal(found.index, means.index)
    for _, flows in means.groupby(means.index.month):
        sample = flows["1982-10":"2000"]
        logs, n = np.log(flows + 0.005 * sample.mean()), len(sample)
        fit = logs[sample.index]
        law = stats.t(n - 1, fit.mean(), fit.std() * np.sqrt(1 + 1 / n))
        np.testing.assert_allclose(found[flows.index], stats.norm.ppf(law.cdf(logs)), atol=0.005)


def test_new_years_score_as_standard_normal_after_a_short_reference():
    index = lognormal_months(600, 30).pnqt.drought_index(reference=slice(None, "1960"))
    new = index.sel(time=slice("1961", None))
    for level, tolerance in [(-1, 0.04), (-2, 0.1), (-3, 0.35)]:
        assert (new < level).mean() == pytest.approx(stats.norm.cdf(level), rel=tolerance)


def test_a_deeper_record_low_scores_lower_down_to_a_dry_bed():
    q = lognormal_months(1, 36)[0]
    q[360::12] = float(q[:360:12].min()) * np.array([0.9, 0.5, 0.1, 0.01, 1e-4, 0])
    index = q.pnqt.drought_index(reference=FITTED)[::12].values
    assert np.isfinite(index).all()
    assert (np.diff([index[:30].min(), *index[30:]]) < 0).all()


@pytest.mark.parametrize("dry_years", [1, 12, 29, 30])
def test_dry_months_get_the_middle_of_their_mass_and_any_flow_more(dry_years):
    q = lognormal_months(1, 33)[0]
    q[: 12 * dry_years : 12] = 0
    q[360::12] = [0, 1e-3, 1e6]
    dry, trickle, flood = q.pnqt.drought_index(reference=FITTED)[360::12].values
    assert dry == pytest.approx(stats.norm.ppf(dry_years / 60))
    assert dry < trickle <= flood < np.inf


@pytest.mark.parametrize(("end", "month"), [("1994-07-30", "1994-06"), ("1994-07-31", "1994-07")])
def test_the_running_month_waits_for_its_last_day(end, month):
    q, options = rivers(2, 16), {"reference": slice("1980", "1992"), "min_coverage": 0.5}
    whole = q.pnqt.drought_index([1, 3], **options)
    so_far = q.sel(time=slice(end))
    index = so_far.pnqt.drought_index([1, 3], **options)
    xr.testing.assert_allclose(index.dropna("time", how="all"), whole.sel(time=slice(month)))
    now = so_far.pnqt.drought_class([1, 3], **options).drop_vars("last_observed")
    xr.testing.assert_allclose(now.drought_index, whole.sel(time=f"{month}-01"))


def test_classes_follow_the_limits():
    now = lognormal_months(2000, 31).pnqt.drought_class(reference=FITTED)
    expected = 3 - np.digitize(now.drought_index, [-2, -1.5, -1], right=True)
    np.testing.assert_array_equal(now.drought_class, expected)
    assert set(expected) == {0, 1, 2, 3}
    assert now.drought_class.flag_meanings == "unknown none moderate severe extreme"


def test_a_station_without_a_class_says_why():
    q = rivers(5, 12)
    q[1, -20:], q[2, -5], q[3, :2000], q[4] = np.nan, -0.1, np.nan, 0
    now = q.pnqt.drought_class()
    reasons = [MEANINGS[code] for code in now.status.values]
    assert reasons == ["ok", "gaps", "negative_flow", "too_short", "constant"]
    np.testing.assert_array_equal(now.drought_class == -1, now.status > 0)


def test_a_gap_blanks_every_mean_that_holds_it():
    q = lognormal_months(1, 20)[0]
    q[100] = np.nan
    blank = np.flatnonzero(q.pnqt.drought_index(3).isnull())
    assert blank.tolist() == [0, 1, 100, 101, 102]


def test_the_reference_may_be_dates_of_any_calendar():
    q = rivers(1, 14, calendar="360_day")
    by_dates = q.pnqt.drought_index(reference=slice(q.time[360], q.time.values[-361]))
    xr.testing.assert_identical(by_dates, q.pnqt.drought_index(reference=slice("1981", "1992")))
    assert by_dates.time.dt.calendar == "360_day"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": ("1951", "1980")}, "slice of dates"),
        ({"reference": slice(0, 360)}, "between dates"),
        ({"reference": slice("1975", "2020")}, "holds 72 months"),
        ({"months": 0}, "months"),
        ({"months": [3, 3]}, "months"),
    ],
)
def test_wrong_arguments_fail_at_the_call(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lognormal_months(1, 30).chunk().pnqt.drought_index(**options)


def test_the_last_weeks_alone_draw_a_warning():
    with pytest.warns(UserWarning, match="whole record"):
        assert rivers(1, 2)[:, -70:].pnqt.drought_index(12).isnull().all()


def test_an_index_is_not_taken_for_flows():
    with pytest.raises(ValueError, match="takes flows"):
        lognormal_months(1, 30).pnqt.drought_index().pnqt.drought_class()


def test_a_class_sees_nothing_after_its_issue_and_names_the_last_flow():
    q = rivers(2, 16)
    q.loc["0002", "1993-06-11":"1993-08-01"] = np.nan
    found = q.pnqt.drought_class(3, issued="1993-07-10")
    xr.testing.assert_identical(found, q.sel(time=slice("1993-07-10")).pnqt.drought_class(3))
    assert found.last_observed.dt.strftime("%F").values.tolist() == ["1993-07-10", "1993-06-10"]
