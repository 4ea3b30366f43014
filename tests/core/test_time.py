import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xhydro_nqt.core.record import as_record
from xhydro_nqt.core.time.grid import make_grid

from ..synthetic import rivers

CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


def record(time):
    return as_record(xr.DataArray(np.zeros(len(time)), {"time": time}), None)


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("start", ["1581-01-01", "1899-01-01"])
def test_consecutive_days_have_consecutive_numbers(calendar, start):
    time = cftime.num2date(np.arange(2500), f"days since {start}", calendar)
    assert set(np.diff(record(time).dates.number)) == {1}


@pytest.mark.parametrize(
    ("freq", "name"),
    [("15min", "sub-daily"), ("D", "daily"), ("7D", "7-day"), ("ME", "monthly"), ("YS", "annual")],
)
def test_step_is_found_despite_absent_rows(freq, name):
    time = pd.date_range("1800", periods=300, freq=freq)
    assert record(time[np.random.default_rng(0).random(300) < 0.7]).dates.step_name == name


def test_the_wall_clock_decides_the_day():
    dates = record(pd.date_range("2001-03-20", periods=20, tz="Europe/Rome")).dates
    assert (dates.step, dates.day[0]) == ("day", 20)


def test_finding_the_time_dimension():
    q = rivers(2, 1)
    assert (
        as_record(
            q.rename(time="day").assign_coords(opened=("station", q.time.values[:2])), None
        ).dim
        == "day"
    )
    assert as_record(q.rename(time="date").swap_dims(date="row"), None).dates.step == "day"
    two = q.expand_dims(issued=q.time.values[:2])
    with pytest.raises(ValueError, match="dim="):
        as_record(two, None)
    two.time.attrs["axis"] = "T"
    assert as_record(two, None).dim == "time"


@pytest.mark.parametrize("freq", ["6h", "D"])
def test_monthly_means_agree_with_resample(freq):
    q = rivers(1, 3, freq=freq)
    q.loc[:, "1980-04-01":"1980-04-03"] = np.nan  # exactly 90 % remain
    q.loc[:, "1980-06-01":"1980-06-04"] = np.nan
    grid = make_grid(as_record(q, None), "test", "month", year_start=10)
    means = grid.monthly(grid.regular(q.values.copy())).ravel()
    expected = q[0].resample(time="MS").mean().values
    expected[5] = np.nan
    np.testing.assert_allclose(means, np.r_[[np.nan] * 3, expected, [np.nan] * 9])
    assert grid.years.values.tolist() == [1980, 1981, 1982, 1983]


def test_coarser_data_are_refused_by_name():
    with pytest.raises(ValueError, match="daily or finer.*monthly"):
        make_grid(as_record(rivers(1, 3, freq="MS"), None), "test", "day")


def test_daily_rows_count_beside_finer_ones():
    q = xr.concat([rivers(1, 1)[:, :60], rivers(1, 1, freq="h")[:, 1440:3000]], "time")
    grid = make_grid(as_record(q, None), "test", "day")
    np.testing.assert_array_equal(grid.regular(q.values.copy())[:, :60], q[:, :60])
