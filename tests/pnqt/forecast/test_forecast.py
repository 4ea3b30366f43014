import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.core.time.periods import Periods
from xhydro_nqt.pnqt._forecast.seasonal_map import Marginals, counted_scores, seasonal_maps

from ...release.models import stored_model
from ...synthetic import monthly_autoregression, no_compute, rivers


@pytest.fixture(scope="module")
def model(delaware):
    return delaware.sel(time=slice("2000")).pnqt.fit_generator()


def test_an_autoregression_is_forecast_as_theory_says():
    q = monthly_autoregression(1, 300, [0.7])
    marginal, recent = q.pnqt.fit(), q[:, :120].copy()
    z = xr.zeros_like(recent).assign_attrs(units="1") + 1.5 * 0.7 ** np.arange(120)[::-1]
    traces = q.pnqt.fit_generator().pnqt.forecast(
        z.pnqt.inverse(marginal), 6, realizations=2000, seed=1
    )
    scores, kept = traces.pnqt.transform(marginal)[0], 0.7 ** np.arange(1, 7)
    np.testing.assert_allclose(scores.mean("realization"), 1.5 * kept, atol=0.15)
    np.testing.assert_allclose(scores.std("realization"), np.sqrt(1 - kept**2), atol=0.1)
    assert traces.time[0] == q.time[120]


@pytest.mark.parametrize("factor", [0.02, 0.3, 1, 5, 300])
def test_traces_start_at_the_last_flow_and_forget_it(delaware, model, factor):
    recent = factor * delaware.sel(time=slice("2010-03", "2010-08-10"))
    traces = model.pnqt.forecast(recent, 900, realizations=200, seed=1)
    first = traces[..., 0].median("realization") / recent[:, -1]
    least = 0.4 if factor < 100 else 0.1  # a flash flood is mostly gone by the next day
    assert ((first > least) & (first < 2 if factor > 0.1 else first < 8)).all()
    late = traces[..., -170:].mean(["realization", "time"])
    free = model.pnqt.simulate(
        1, realizations=400, start=str(traces.time.values[-170])[:10], seed=2
    )
    np.testing.assert_allclose(late, free[..., :170].mean(["realization", "time"]), rtol=0.12)


def test_a_dry_bed_stays_dry_at_first():
    q = rivers(1, 20)
    q = (q - q.quantile(0.4).item()).clip(min=0)
    dry = q.time[(q[0].rolling(time=20).max() == 0).values][5].values
    traces = q.pnqt.fit_generator().pnqt.forecast(q, 200, issued=dry, seed=1)[0]
    assert (traces[:, 0] == 0).mean() > 0.7
    assert traces.min() == 0 < traces.max("time").min()


def test_nothing_after_the_issue_is_used(delaware, model):
    cut = model.pnqt.forecast(delaware.sel(time=slice("2012-02-28")), 5, seed=1)
    for issued in ("2012-02-28", np.datetime64("2012-02-28"), delaware.time.sel(time="2012-02-28")):
        xr.testing.assert_identical(model.pnqt.forecast(delaware, 5, issued=issued, seed=1), cut)
    assert cut.time.dt.day.values.tolist() == [29, 1, 2, 3, 4]
    longer = model.pnqt.forecast(delaware, 50, issued="2012-02-28", realizations=120, seed=1)
    np.testing.assert_allclose(longer[:, :100, :5], cut, rtol=1e-9)


def test_old_values_are_carried_forward_and_stale_ones_give_nan(delaware, model):
    recent = delaware.sel(time=slice("2010-01", "2010-09-15")).copy()
    whole = model.pnqt.forecast(recent[:, :-6], 16, realizations=500, seed=1)
    recent[0, -6:] = recent[1, -40:] = recent[2] = np.nan
    traces = model.pnqt.forecast(recent, 10, realizations=500, seed=1)
    assert traces.notnull().all(["realization", "time"]).values.tolist() == [
        True,
        False,
        False,
        True,
    ]
    np.testing.assert_allclose(
        traces[0].median("realization"), whole[0, :, 6:].median("realization"), rtol=0.12
    )
    assert model.pnqt.forecast(recent, 10, max_age=40)[1].notnull().all()
    assert model.pnqt.forecast(recent, 10, issued="2015-01-01").isnull().all()
    assert model.pnqt.forecast(recent[3, -1:], 10).notnull().all()


def test_joint_stations_start_apart_and_move_together(delaware):
    model = delaware.pnqt.fit_generator()
    recent = delaware.sel(time=slice("2010-01", "2010-09-15")) * xr.DataArray(
        [4, 1, 1, 1], dims="station"
    )
    traces = model.pnqt.forecast(recent, 30, seed=1)
    np.testing.assert_allclose(traces[..., 0].median("realization"), recent[:, -1], rtol=0.15)
    # The observed correlation of that month's means, given the flows on the day of issue.
    days = delaware.time.dt.strftime("%m-%d")
    starts = np.log(delaware[:, (days == "09-15").values].values)
    ahead = delaware[:, ((days > "09-15") & (days <= "10-15")).values].values
    means = np.log(ahead.reshape(4, -1, 30).mean(axis=2))
    left = [y - np.polyval(np.polyfit(x, y, 1), x) for x, y in zip(starts, means, strict=True)]
    many = model.pnqt.forecast(recent, 30, realizations=1000, seed=1)
    np.testing.assert_allclose(np.corrcoef(np.log(many.mean("time"))), np.corrcoef(left), atol=0.15)
    with no_compute():
        one = model.chunk().pnqt.forecast(recent[1].chunk(time=50), 30, seed=1)
    np.testing.assert_allclose(one, traces[1], rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("process", ["residual", "arma", "farima"])
def test_monthly_models_take_days_and_skip_the_running_month(delaware, process):
    model = delaware.resample(time="MS").mean().pnqt.fit_generator(process=process)
    dry, wet = (model.pnqt.forecast(f * delaware, 3, issued="2010-09-12", seed=1) for f in (0.4, 2))
    assert dry.time.dt.month.values.tolist() == [10, 11, 12]
    assert (wet[..., 0].median("realization") > 1.2 * dry[..., 0].median("realization")).all()
    unseen = delaware.where(delaware.time < np.datetime64("2010-09-01"))
    np.testing.assert_equal(
        model.pnqt.forecast(2 * unseen, 3, issued="2010-09-12", seed=1).data, wet.data
    )


def test_a_scenario_starts_at_the_observed_flow_too(delaware, model):
    recent = delaware.sel(time=slice("2010-01", "2010-09-15"))
    traces = model.pnqt.scenario(mean=0.5).pnqt.forecast(recent, 2, seed=1)
    np.testing.assert_allclose(traces[..., 0].median("realization"), recent[:, -1], rtol=0.15)


@pytest.mark.parametrize("wrong", [{"issued": "soon"}, {"issued": "1900-01-01"}, {"steps": 0}])
def test_wrong_arguments_are_named(delaware, model, wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        model.pnqt.forecast(delaware, **{"steps": 5, **wrong})


@pytest.mark.parametrize("tails", ["extreme", "linear"])
def test_an_excerpt_of_the_year_maps_as_the_whole_transform_does(tails):
    q = rivers(5, 9, calendar="noleap")
    q[1], q[2] = (q[1] - 8).clip(min=0), q[2].clip(min=6)  # intermittent, and regulated
    q[3], q[4] = q[3].where(q.time.dt.month > 3, 0), q[4].where(q.time.dt.month != 7, -1)
    q.attrs["gap_marks"] = "none"
    model = q.pnqt.fit(tails=tails)
    marginals = Marginals(model.record.values, model.window.values, 1.0 * model.tails.values)
    parts = seasonal_maps(marginals, Periods("day", 365, "day"), 330, 100)
    assert {0, 4} <= set(parts[0].rows)
    assert parts[0].periods.year_days < 200
    z = q[:, 330:430].expand_dims(member=20, axis=1).assign_attrs(units="1")
    z = z.copy(data=np.random.default_rng(0).normal(0, 3, z.shape))
    flows, slots = z.pnqt.inverse(model), np.arange(330, 430) % 365
    for part in parts:
        np.testing.assert_allclose(part.flows(z.values, slots), flows[part.rows], rtol=1e-5)
        expected = flows[:, 0].pnqt.transform(model)[part.rows]
        np.testing.assert_allclose(part.scores(flows.values[:, 0], slots), expected, atol=1e-6)
    counted = counted_scores(q.values[:, 330:430].copy(), slots, *marginals[:2])
    assert abs(counted - q[:, 330:430].pnqt.transform(model)).mean() < 0.02


def test_a_record_flood_recedes_as_it_did(delaware, model):
    """The flood of August 1955 is in the fitted record, so its score is only a window's end."""
    traces = model.pnqt.forecast(delaware, 3, issued="1955-08-19", seed=1)[[0, 2]]
    ratio = traces.median("realization") / delaware.sel(time=traces.time)[[0, 2]]
    assert ((ratio > 0.5) & (ratio < 2.5)).all()


def test_a_negative_flow_on_a_river_without_any_is_a_gap(delaware, model):
    recent = delaware.sel(time=slice("2010-01", "2010-09-15"))
    coded, gap = (recent.where(recent.time < recent.time[-1], fill) for fill in (-999, np.nan))
    xr.testing.assert_equal(*(model.pnqt.forecast(q, 5, seed=1) for q in (coded, gap)))


def test_hours_are_averaged_and_the_running_day_is_not_used(delaware, model):
    recent = delaware.sel(time=slice("2010-08", "2010-09-15"))
    hours = recent.resample(time="h").ffill()  # ends at the first hour of the last day
    expected = model.pnqt.forecast(recent[:, :-1], 5, issued="2010-09-15", seed=1)
    # Rounding in a day's mean may part it from equal flows of the record.
    found = model.pnqt.forecast(hours, 5, seed=1).drop_vars("last_observed")
    xr.testing.assert_allclose(found, expected.drop_vars("last_observed"), rtol=0.02)


@pytest.mark.parametrize("name", ["pnqt_generator", "pnqt_joint_daily", "pnqt_joint_monthly"])
def test_generators_of_format_1_follow_the_state(name):
    stored = stored_model(f"{name}-1")
    q = stored.pnqt.simulate(2, seed=1).isel(realization=0, drop=True)
    dry, wet = (stored.pnqt.forecast(f * q, 2, seed=1).mean("realization") for f in (0.5, 2))
    assert (wet > dry).isel(time=0).all()


def test_concatenated_models_forecast_as_they_did_apart():
    q = rivers(2, 14)
    parts = q[:1, :3650].pnqt.fit_generator(), q[1:, 731:].pnqt.fit_generator()
    both = xr.concat(parts, "station", join="outer", data_vars="all").pnqt.forecast(q, 30, seed=1)
    for row, part in enumerate(parts):
        np.testing.assert_allclose(both[[row]], part.pnqt.forecast(q[[row]], 30, seed=1))


@pytest.mark.parametrize(("calendar", "last_day"), [("noleap", 4), ("360_day", 2), ("all_leap", 3)])
def test_other_calendars(calendar, last_day):
    q = rivers(1, 10, calendar=calendar).rolling(time=20).mean()  # no storm ends overnight
    traces = q.pnqt.fit_generator().pnqt.forecast(q, 5, issued="1988-02-27", seed=1)
    assert (traces.time.dt.calendar, traces.time.dt.day[-1]) == (calendar, last_day)
    np.testing.assert_allclose(traces[0, :, 0].median(), q.sel(time="1988-02-27"), rtol=0.2)
