"""Annual series, instantaneous peaks, donors and ungauged sites."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import xhydro_nqt as xn
from xhydro_nqt.cli.main import main
from xhydro_nqt.core import status

from ...synthetic import no_compute


@pytest.fixture
def brook(delaware):
    return delaware.sel(station="01440000")


def region(count=60, years=40, seed=0):
    """Peaks with one growth curve, whose size follows the area and the longitude."""
    rng = np.random.default_rng(seed)
    ids = [f"{i:04}" for i in range(count)]
    table = pd.DataFrame(rng.random((count, 3)) * [2, 4, 6], ids, ["lat", "lon", "area"])
    table["area"] = np.exp(table["area"])
    size = table.area**0.7 * np.exp(np.sin(2 * table.lon) + rng.normal(0, 0.2, count))
    values = size.values[:, None] * stats.genextreme.rvs(
        -0.15, 1, 0.35, (count, years), random_state=rng
    )
    coords = {"station": ids, "year": 1980 + np.arange(years)}
    peaks = xr.DataArray(values, coords, attrs={"units": "m3 s-1"})
    peaks = peaks.assign_coords({name: ("station", table[name]) for name in ("lat", "lon")})
    return peaks, table, size.values * stats.genextreme.isf(0.01, -0.15, 1, 0.35)


def dated(peaks):
    """Each station's peaks on days of its own, from October to September."""
    rng, series = np.random.default_rng(0), []
    for own in peaks:
        starts = pd.to_datetime([f"{year - 1}-10-01" for year in own.year.values])
        days = starts + pd.to_timedelta(rng.integers(0, 365, own.size), "D")
        series.append(own.assign_coords(year=days).rename(year="time"))
    return xr.concat(series, "station", join="outer", coords="different", compat="equals")


def test_an_annual_series_gives_what_its_daily_record_does(brook):
    for method in (xn.fdc.high_flow, xn.fdc.low_flow):
        daily = method(brook, 20)
        np.testing.assert_allclose(method(daily.observed, 20).flow, daily.flow, rtol=1e-12)
    daily = brook.seasonality.trend(statistic="maximum")
    assert daily.observed.seasonality.trend().pvalue == daily.pvalue


@pytest.mark.parametrize("stations", [0, slice(3)])
def test_peaks_at_their_dates_give_the_same_as_by_year(stations):
    peaks = region(3)[0]
    at_dates = dated(peaks)[stations].dropna("time", how="all")
    for call in (
        lambda x: x.fdc.high_flow(50),
        lambda x: x.fdc.bulletin17c(50),
        xn.seasonality.trend,
    ):
        xr.testing.assert_allclose(call(at_dates), call(peaks[stations]))


def test_absent_and_shuffled_years_are_gaps_and_repeated_ones_an_error():
    peaks = region(1)[0]
    kept = np.random.default_rng(0).permutation(np.r_[0:10, 20:40])
    gappy = peaks.where((peaks.year < 1990) | (peaks.year > 1999))
    xr.testing.assert_allclose(peaks[:, kept].fdc.high_flow(50), gappy.fdc.high_flow(50))
    with pytest.raises(ValueError, match="1980 more than once"):
        peaks[:, [0, *range(20)]].fdc.high_flow(50)
    with pytest.raises(ValueError, match="do not apply"):
        peaks.fdc.high_flow(50, days=3)


def test_peaks_from_days_follow_fill_and_steiner():
    q = xr.DataArray(np.ones(7305), {"time": pd.date_range("1980-10-01", periods=7305)})
    floods = 100 + 10.0 * np.random.default_rng(0).permutation(20)
    for offset, share in ((-1, 0.7), (0, 1), (1, 0.9)):
        q[100 + offset :: 365][:20] = share * floods
    found = q.fdc.high_flow(100, peak=True)
    np.testing.assert_allclose(found.observed, floods * 1.2 / (0.9123 * 0.8 + 0.362))
    assert found.high / found.low > (daily := q.fdc.high_flow(100)).high / daily.low
    q[99::365], q[101::365] = 12, 25
    assert q.fdc.high_flow(100, peak=True).status == status.ESTIMATED


def test_hourly_data_give_their_own_maxima_and_daily_years_an_estimate(brook):
    days = brook.sel(time=slice("1990-10", "2002-09"))
    hours = days.resample(time="h").interpolate()
    hours = hours * (1 + 0.3 * np.sin(2 * np.pi * hours.time.dt.hour / 24))
    maxima = hours.resample(time="YS-OCT").max().values
    found = hours.fdc.high_flow(20, peak=True)
    np.testing.assert_allclose(found.observed, maxima)
    assert found.flow == pytest.approx(found.observed.fdc.high_flow(20).flow)
    assert xn.signatures(hours).peak_flood_10 == hours.fdc.high_flow(10, peak=True).flow
    mixed = xr.concat(
        [days.sel(time=slice("1995-09")), hours.sel(time=slice("1995-10", None))], "time"
    )
    observed = mixed.fdc.high_flow(20, peak=True).observed
    np.testing.assert_allclose(observed[5:], maxima[5:])
    assert (observed[:5] > days.fdc.high_flow(20).observed[:5]).all()
    hours[5000] = 500
    assert hours.fdc.high_flow(20, peak=True).status == status.SUSPECT


def test_donors_bring_short_records_nearer_to_the_truth():
    peaks, _, truth = region()
    short = peaks[:, :10]
    alone, helped = (short.fdc.high_flow(100, donors=donors) for donors in (None, peaks))
    errors = [np.log(found.flow / truth).std() for found in (alone, helped)]
    assert errors[1] < 0.7 * errors[0]
    assert ((helped.low < truth) & (truth < helped.high)).mean() >= 0.85


def test_donors_are_the_nearest_others_with_ten_years_lazily():
    peaks, table, _ = region()
    peaks[1, 9:] = np.nan
    with no_compute():
        lazy = (chunked := peaks.chunk(station=7)).fdc.high_flow(100, donors=chunked, count=5)
    found = peaks.fdc.high_flow(100, donors=peaks, count=5)
    xr.testing.assert_allclose(lazy.compute(), found)
    for station in ("0000", "0001"):
        away = table[["lat", "lon"]] - table.loc[station, ["lat", "lon"]]
        nearest = np.hypot(away.lat, away.lon).drop({station, "0001"}).nsmallest(5).index
        assert found.donor.sel(station=station).values.tolist() == nearest.tolist()
    one = peaks.sel(station="0000").fdc.high_flow(100, donors=peaks, count=5)
    assert one.flow == pytest.approx(found.flow[0])


def test_without_places_donors_go_by_id_and_too_few_change_nothing():
    peaks = region()[0].reset_coords(drop=True)
    found = peaks.fdc.high_flow(100, donors=peaks, count=4)
    assert set(found.donor.sel(station="0010").values) == {"0008", "0009", "0011", "0012"}
    few = peaks[:2].fdc.high_flow(100, donors=peaks[:2])
    np.testing.assert_allclose(few.flow, peaks[:2].fdc.high_flow(100).flow)
    assert few.donor_lcv.isnull().all()


def test_ungauged_floods_are_exceeded_as_often_as_they_say():
    peaks, table, truth = region(200)
    levels = peaks[:120].fdc.high_flow([10, 100])
    found = levels.fdc.regional_flow(table, table[120:])
    assert 0.6 < (peaks[120:] > found.flow.sel(return_period=10)).mean() * 10 < 1.4
    rare = found.sel(return_period=100)
    assert ((rare.low < truth[120:]) & (truth[120:] < rare.high)).mean() > 0.85
    assert np.log(rare.flow / truth[120:]).std() < 0.4  # the area alone leaves 0.7
    assert rare.flow.units == "m3 s-1"


def test_basins_unlike_the_gauges_get_a_status():
    peaks, table, _ = region()
    basins = table[:4].assign(area=[50, 1e6, np.nan, 50], lat=[1, 1, 1, 40])
    found = peaks.fdc.high_flow(100).fdc.regional_flow(table, basins)
    assert found.status.values.tolist() == [
        0,
        status.EXTRAPOLATED,
        status.EMPTY,
        status.EXTRAPOLATED,
    ]
    with pytest.raises(ValueError, match="too few gauges"):
        peaks[:5].fdc.high_flow(100).fdc.regional_flow(table, basins)


def test_ungauged_low_flows_by_duration_may_be_dry():
    q, table = xn.datasets.synthetic_region(located=True)
    found = q[2:].fdc.low_flow([2, 10], days=[7, 30]).fdc.regional_flow(table, table[:2])
    assert found.flow.dims == ("station", "days", "return_period")
    assert ((found.low >= 0) & (found.low <= found.flow) & (found.flow <= found.high)).all()
    assert (found.flow.diff("return_period") <= 0).all()


def test_log_pearson3_has_sane_limits_and_resists_a_low_outlier(brook):
    decade = brook.sel(time=slice("1945-10", "1955-09")).fdc.high_flow(100, distribution="lp3")
    assert decade.high < 30 * decade.flow
    floods = brook.fdc.high_flow(2).observed
    clean, spoilt = (
        x.fdc.high_flow(100, distribution="lp3").flow.item()
        for x in (floods, floods.where(floods.year != 1980, floods / 100))
    )
    assert spoilt == pytest.approx(clean, rel=0.05)


@pytest.mark.parametrize("exceedance", [0.97, 0.95, 0.9])
def test_taking_water_above_a_hands_off_flow_does_not_raise_the_low_flow(delaware, exceedance):
    above = (delaware - delaware.quantile(1 - exceedance, "time", skipna=False)).clip(0)
    natural, depleted = (q.fdc.low_flow(10).flow for q in (delaware, delaware - above))
    np.testing.assert_allclose(depleted, natural, rtol=0.1)
    assert (depleted / natural).median() < 1.05


def test_durations_do_not_cross(delaware):
    q, days = delaware.sel(time=slice("1946", "1957")), [30, 1, 2, 3, 7, 15]
    floods = q.fdc.high_flow([2, 100, 1000], days=days).sortby("days")
    lows = q.fdc.low_flow([2, 100], days=days).sortby("days")
    for name in ("flow", "low", "high"):
        assert (floods[name].diff("days") <= 0).all()
        assert ((floods[name] * floods.days).diff("days") >= -1e-9).all()
        assert (lows[name].diff("days") >= 0).all()


def test_the_figure_shows_the_whole_curve_through_the_design_flow(brook):
    peaks = xn.datasets.arkansas()
    peaks.loc[1950] = 20
    for levels in (peaks.fdc.bulletin17c(100), peaks.fdc.high_flow(100), brook.fdc.low_flow(10)):
        ax = xn.plot.return_levels(levels, log=True)
        periods, flows = ax.lines[0].get_data()
        assert len(periods) > 20
        assert np.interp(levels.return_period, periods, flows) == pytest.approx(levels.flow)
        if "skew" in levels:
            assert {"historic flood", "low outlier"} < {line.get_label() for line in ax.lines}
    ax = xn.plot.return_levels(brook.fdc.high_flow(100, days=[1, 7]))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["1-day", "7-day"]


@pytest.mark.slow
def test_the_commands_take_a_folder_of_peak_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "peaks").mkdir()
    for own in dated(1000 * region(5)[0]):
        name, series = own.station.item(), own.to_series().dropna()
        rows = [f"USGS\t{name}\t{day:%Y-%m-%d}\t{peak:.0f}\t" for day, peak in series.items()]
        head = "agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd"
        (tmp_path / "peaks" / f"{name}.rdb").write_text("\n".join([head, *rows]))
    peaks = xn.open_gauges("peaks")
    wanted = peaks.fdc.high_flow(100, donors=peaks).flow
    for command in ("analyze peaks -o a.csv", "analyze peaks -o a.zarr", "report peaks"):
        assert main(command.split()) == 0
    table = pd.read_csv("a.csv")
    np.testing.assert_allclose(table["floods 100-year peak (ft3 s-1)"], wanted, rtol=1e-6)
    np.testing.assert_allclose(
        table["bulletin17c_100 (ft3 s-1)"], peaks.fdc.bulletin17c(100).flow, 1e-6
    )
    stored = xr.open_zarr("a.zarr", group="floods/high_flow", consolidated=False)
    np.testing.assert_allclose(stored.flow.sel(return_period=100), wanted)
    assert "Bulletin 17C gives" in (tmp_path / "report.html").read_text("utf-8")
    assert main(["outlook", "peaks"]) == 1
    assert "annual peaks" in capsys.readouterr().err
