"""Records whose step changes, and stamps that are not what they seem."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core.record import as_record
from xhydro_nqt.core.time.grid import make_grid
from xhydro_nqt.numerics.lmoments import weighted_lmoments

from ..synthetic import no_compute, rivers


def finer(q, freq):
    """Each day's value at several times of that day."""
    end = q.time.values[-1] + np.timedelta64(1, "D")
    time = pd.date_range(q.time.values[0], end, freq=freq, inclusive="left")
    return q.reindex(time=time, method="ffill")


def days(q):
    grid = make_grid(as_record(q, None), "test", "day")
    return grid.regular(q.values.copy())


@pytest.fixture(scope="module")
def daily():
    q = rivers(1, 12)
    return q * xr.where(q.time.dt.year >= 1990, 3.0, 1.0)  # the last two years are wet


@pytest.fixture(scope="module")
def mixed(daily):
    fine = finer(daily.sel(time=slice("1990", None)), "15min")
    return xr.concat([daily.sel(time=slice("1989")), fine], "time")


def test_scores_weigh_values_by_their_time(daily, mixed):
    found, expected = mixed.pnqt.transform().sel(time=daily.time), daily.pnqt.transform()
    assert float(abs(found - expected).mean()) < 0.02
    assert 0.01 < float((found < -2).mean()) < 0.03
    back = mixed.pnqt.transform().pnqt.inverse(mixed.pnqt.fit())
    np.testing.assert_allclose(back, mixed)
    candidates = [10, 90]
    np.testing.assert_allclose(
        mixed.pnqt.select_window(candidates).score, daily.pnqt.select_window(candidates).score, 1e-3
    )


def test_moments_weigh_values_by_their_time(daily, mixed):
    found, expected = (q.seasonality.regime(periods="month") for q in (mixed, daily))
    np.testing.assert_allclose(found.seasonal_mean, expected.seasonal_mean)
    np.testing.assert_allclose(found.seasonal_std, expected.seasonal_std, rtol=1e-3)
    for method in ("standardize", "filter"):
        found, expected = (
            q.seasonality.remove(method=method, periods="month") for q in (mixed, daily)
        )
        np.testing.assert_allclose(found.sel(time=daily.time), expected, rtol=1e-3, atol=1e-9)
    names = ["l1", "l2", "lskew", "lkurt"]
    xr.testing.assert_allclose(mixed.fdc.lmoments()[names], daily.fdc.lmoments()[names], rtol=1e-3)


def test_weighted_lmoments_are_means_over_subsets():
    rng = np.random.default_rng(0)
    x, weights = np.sort(rng.gamma(2, size=8)), rng.uniform(0.1, 1, 8)

    def moment(coefficients):
        subsets = np.array(list(itertools.combinations(range(8), len(coefficients))))
        mean = np.average(x[subsets] @ coefficients, weights=weights[subsets].prod(axis=1))
        return mean / len(coefficients)

    l1, l2, l3, l4 = map(moment, ([1], [-1, 1], [1, -2, 1], [-1, 3, -3, 1]))
    np.testing.assert_allclose(weighted_lmoments(x, weights), [l1, l2, l3 / l2, l4 / l2])
    np.testing.assert_allclose(weighted_lmoments(x + 9, weights)[1:], [l2, l3 / l2, l4 / l2])


def test_each_stretch_has_its_own_step():
    q = rivers(1, 3)
    parts = [q[:, :200], finer(q[:, 200:900], "h"), finer(q[:, 900:], "15min")]
    np.testing.assert_allclose(days(xr.concat(parts, "time")), q)


def test_each_station_has_its_own_step():
    q = rivers(3, 6)
    parts = [finer(q[[i]], freq) for i, freq in enumerate(["15min", "h", "D"])]
    together = xr.concat(parts, "station", join="outer")
    np.testing.assert_allclose(days(together), q)
    assert not together.pnqt.fit().status.any()
    np.testing.assert_allclose(together.pnqt.transform()[2].dropna("time"), q.pnqt.transform()[2])


def test_gaps_are_no_coarser_step():
    q = finer(rivers(1, 1)[:, :40], "h")
    q[:, 24 * 3 + 5 : 24 * 3 + 7] = np.nan  # 22 hours of 24 are enough
    q[:, 24 * 5 + 5 : 24 * 5 + 8] = np.nan
    q[:, 24 * 10 : 24 * 20] = np.nan
    q[:, [24 * 14, 24 * 15]] = 1.0  # spot readings during an outage
    assert np.flatnonzero(np.isnan(days(q))).tolist() == [5, *range(10, 20)]


def test_a_day_is_a_mean_over_time():
    time = pd.date_range("2001-01-01", "2001-01-02 12:00", freq="h")
    time = time.union(pd.date_range("2001-01-02 12:00", "2001-01-03 23:45", freq="15min"))
    q = xr.DataArray([np.where(time < "2001-01-02 12:00", 1.0, 3.0)], {"time": time}, ("x", "time"))
    np.testing.assert_allclose(days(q), [[1, 2, 3]])


@pytest.mark.parametrize("freq", ["6h", "D", "MS"])
@pytest.mark.parametrize("least, most", [(-900, 900), (-900, -1)])  # noqa: PT006
def test_jitter_of_nanoseconds_moves_no_date(freq, least, most):
    q = rivers(1, 6, freq=freq)
    jitter = np.random.default_rng(0).integers(least, most, q.sizes["time"]).astype("m8[ns]")
    found = q.assign_coords(time=q.time.values.astype("M8[ns]") + jitter).seasonality.friedman()
    xr.testing.assert_identical(found, q.seasonality.friedman())


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_jitter_of_minutes_moves_no_day(calendar):
    q = rivers(1, 2, calendar=calendar)
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-300, 300, q.sizes["time"]), "s")
    time = [t + dt for t, dt in zip(q.indexes["time"], jitter.to_pytimedelta(), strict=True)]
    found, expected = (as_record(x, None).dates for x in (q.assign_coords(time=time), q))
    for field in ("number", "months", "day"):
        np.testing.assert_array_equal(getattr(found, field), getattr(expected, field))


@pytest.mark.parametrize("short", ["1s", "1us"])
def test_a_stamp_at_the_end_of_each_day_stays_in_it(short):
    q = rivers(1, 1)
    late = q.assign_coords(time=q.indexes["time"] + pd.Timedelta("1D") - pd.Timedelta(short))
    np.testing.assert_array_equal(as_record(late, None).dates.day, q.time.dt.day)


@pytest.mark.parametrize("periods", [None, 1])
def test_data_at_another_step_than_the_models_are_refused(periods):
    q = rivers(1, 6)
    months = q.resample(time="MS").mean()
    with pytest.raises(ValueError, match="q is daily.*monthly flows"):
        q.pnqt.transform(months.pnqt.fit(periods=periods))
    with pytest.raises(ValueError, match="z is daily.*monthly flows"):
        q.pnqt.transform().pnqt.inverse(months.pnqt.fit(periods=periods))
    with pytest.raises(ValueError, match="q is monthly.*daily flows"):
        months.pnqt.transform(q.pnqt.fit(periods=periods))
    with pytest.raises(ValueError, match="q is sub-daily.*daily flows"):
        finer(q, "6h").pnqt.transform(q.pnqt.fit(periods=periods))
    with pytest.raises(ValueError, match="q is daily.*monthly flows"):
        q.fdc.score(months.fdc.fit())
    assert q[:, [3, 90, 700, 750]].pnqt.transform(q.pnqt.fit(periods=periods)).notnull().all()


@pytest.mark.parametrize("freq", ["7D", "10D", "SMS", "QS"])
def test_weekly_data_lose_their_season(freq):
    q = rivers(1, 30).resample(time=freq).mean()

    def season_left(z):
        return float(z.groupby("time.month").mean().std())

    assert season_left(q.pnqt.transform()) < 0.1
    assert season_left(q.seasonality.remove()) < 0.1
    assert season_left(q.pnqt.transform(periods=1)) > 0.5


def test_annual_values_and_scattered_events_have_one_period():
    q = rivers(1, 30)
    for other in (q.resample(time="YS").mean(), q[:, ::3][:, q.values[0, ::3] > 30]):
        assert other.pnqt.fit().sizes["period"] == 1


@pytest.fixture
def forecast():
    q = rivers(2, 12)
    issued = q.time.isel(time=slice(0, 700, 70))
    lead = xr.DataArray(pd.to_timedelta(np.arange(0, 200), "D"), dims="lead")
    valid = (issued + lead).drop_vars("time")
    flows = q.rename(time="valid_time").sel(valid_time=valid)
    return q, flows.assign_coords(time=issued, lead=lead)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_forecast_is_scored_at_its_valid_time(forecast, lazy):
    q, flows = forecast
    model = q.pnqt.fit()
    flows = flows.transpose("lead", "station", "time")
    flows = flows.copy(data=flows.chunk(time=3, lead=50).data) if lazy else flows
    with no_compute():
        z = flows.pnqt.transform(model, dim="valid_time")
    expected = q.pnqt.transform().rename(time="day").sel(day=flows.valid_time)
    assert (z.dims, z.name, z.attrs["units"]) == (flows.dims, "z", "1")
    xr.testing.assert_identical(z.coords.to_dataset(), flows.coords.to_dataset())
    np.testing.assert_allclose(z, expected.transpose(*z.dims))
    np.testing.assert_allclose(z.pnqt.inverse(model, dim="valid_time"), flows)
    for one in ({"lead": 150}, {"time": 2}):
        np.testing.assert_allclose(
            flows.isel(one).pnqt.transform(model, dim="valid_time"), z.isel(one)
        )


def test_a_valid_time_is_not_passed_over_in_silence(forecast):
    q, flows = forecast
    model = q.pnqt.fit()
    for array in (flows, flows.isel(lead=150), flows.drop_vars("valid_time")):
        with pytest.warns(UserWarning, match="dim='valid_time'"):
            by_issue = array.pnqt.transform(model)
        xr.testing.assert_identical(array.pnqt.transform(model, dim="time"), by_issue)
    flows.isel(lead=0).pnqt.transform(model)  # the two dates agree
    with pytest.raises(ValueError, match="valid_time.*isel"):
        flows.seasonality.friedman(dim="valid_time")
    with pytest.raises(ValueError, match="'lat' is not a dimension"):
        flows.pnqt.transform(model, dim="lat")


@pytest.mark.parametrize(
    "call", [xn.fdc.lmoments, xn.fdc.empirical, xn.seasonality.regime, xn.pnqt.fit]
)
def test_monthly_rows_among_daily_ones_are_pointed_out(call):
    time = pd.date_range("1990", "1993-12", freq="MS").append(pd.date_range("1994", "1999"))
    q = xr.DataArray(np.random.default_rng(0).random(len(time)), {"time": time})
    with pytest.warns(UserWarning, match="one row a month from 1990-01"):
        call(q)
    call(q[42:])  # a few such waits may be gaps
