import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.signal import lfilter

from xhydro_nqt.seasonality._floods.timing import isolated_peak_days

from ...r_results import r_result
from ...synthetic import dates


def peaks_on(days):
    values = np.ones((len(days), 365))
    values[np.arange(len(days)), np.asarray(days, int) - 1] = 9
    return xr.DataArray(values.ravel(), {"time": dates(len(days), "noleap")})


def test_a_season_across_new_year():
    days = np.array([350, 360, 2, 15, 340, 25, 365])
    found = peaks_on(days).seasonality.timing(year_start=1)
    assert found.mean_day == pytest.approx(stats.circmean(days, 365))
    assert found.spread_days == pytest.approx(stats.circstd(days, 365))
    assert found.start_day > 300 > 60 > found.end_day


def test_circular_statistics_agree_with_r():
    cases = r_result("circular")
    for case in [case for case in cases if case["period"] == 365]:
        found = peaks_on(case["day_of_year"]).seasonality.timing(memory=False, year_start=1)
        np.testing.assert_allclose(
            [found.mean_day, found.regularity, found.spread_days, found.pvalue],
            [
                case[key]
                for key in ("mean_day", "mean_resultant_length", "circular_sd_days", "rayleigh_p")
            ],
        )


def test_high_flow_spells_must_last():
    values = np.ones((10, 365))
    values[:4, 100:116], values[:4, 110] = 5, 6  # 16 days
    values[4:, 200:215] = 9  # 15 days
    q = xr.DataArray(values.ravel(), {"time": dates(10, "noleap")})
    found = q.seasonality.timing(events="high_flow")
    assert (found.n_events, found.mean_day) == (4, pytest.approx(111))
    assert q.seasonality.timing(events="high_flow", min_days=14).n_events == 10
    assert q.seasonality.timing(events="high_flow", min_days=16).status == 5


def test_isolated_peaks_agree_with_a_plain_search():
    rng = np.random.default_rng(0)
    cells = np.where(rng.random((30, 200)) < 0.1, np.nan, rng.integers(0, 12, (30, 200)))
    for values, found in zip(cells, isolated_peak_days(cells, 5, 0.8), strict=True):
        windows = np.lib.stride_tricks.sliding_window_view(
            np.pad(values, 5, constant_values=np.nan), 11
        )
        is_peak = (np.nan_to_num(windows, nan=-1).argmax(1) == 5) & (
            np.isfinite(windows).sum(1) >= 9
        )
        np.testing.assert_array_equal(found[found >= 0], np.flatnonzero(is_peak))


@pytest.mark.slow
@pytest.mark.parametrize("events", ["annual_max", "high_flow"])
def test_rivers_with_memory_but_no_season_are_seldom_rejected(events):
    slow, fast = np.random.default_rng(0).standard_normal((2, 400, 20 * 365))
    values = lfilter([0.15], [1, -0.99], slow) + lfilter([0.3], [1, -0.8], fast)
    q = xr.DataArray(values, {"time": dates(20, "noleap")}, ("station", "time"))
    found, plain = (
        (q.seasonality.timing(events=events, min_days=3, memory=memory).pvalue <= 0.05).mean()
        for memory in (True, False)
    )
    assert 0.02 < found < 0.08 < plain
