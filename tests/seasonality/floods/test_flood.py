import numpy as np
import pytest
import xarray as xr
from scipy import stats

from ...synthetic import dates, no_compute, rivers

QUANTILES = stats.norm.ppf


def meta_gaussian(stations, years, rho, flood_month=4, seed=0):
    """Daily flows with one Gumbel flood a year, whose score follows that of the month before."""
    rng = np.random.default_rng(seed)
    before, noise = rng.standard_normal((2, stations, years))
    floods = stats.gumbel_r(100, 15).ppf(stats.norm.cdf(rho * before + np.sqrt(1 - rho**2) * noise))
    values = np.repeat(1 + rng.random((stations, years, 12, 1)), 30, axis=3)
    month = np.broadcast_to(flood_month, stations)
    values[np.arange(stations), :, month - 2] = np.exp(before / 2)[..., None]
    values[np.arange(stations), :, month - 1, 14] = floods
    coords = {"station": np.array([f"{i:05}" for i in range(stations)], object)}
    coords["time"] = dates(years, "360_day")
    return xr.DataArray(values.reshape(stations, -1), coords, attrs={"units": "m3 s-1"})


def scores(x):
    return QUANTILES(stats.rankdata(x) / (len(x) + 1))


@pytest.mark.parametrize("target", ["peak", "mean"])
def test_a_season_across_new_year_with_gaps(target):
    q = rivers(1, 25)[0]
    q.loc["1990-09"] = q.loc["1995-01"] = np.nan
    model = q.seasonality.fit_flood((11, 2), lead=2, target=target, detrend=False)
    pairs = []
    for year in set(range(1981, 2005)) - {1991, 1995}:
        season = q.loc[f"{year - 1}-11" : f"{year}-02"]
        flood = season.max() if target == "peak" else season.mean()
        pairs.append([flood, q.loc[f"{year - 1}-09"].mean()])
        assert model.flood.sel(year=year) == pytest.approx(flood.item())
    expected = stats.pearsonr(*map(scores, np.transpose(pairs)))
    np.testing.assert_allclose([model.rho, model.pvalue, model.n_years], [*expected, 22])
    assert abs((model.residual * model.expected_score).sum()) < 1e-9


def test_monthly_data_give_the_same_mean_target():
    q = rivers(2, 15)
    monthly = q.resample(time="MS").mean().seasonality.fit_flood((12, 3), target="mean")
    xr.testing.assert_allclose(monthly.flood, q.seasonality.fit_flood((12, 3), target="mean").flood)
    with pytest.raises(ValueError, match="daily or finer.*monthly"):
        q.resample(time="MS").mean().seasonality.fit_flood((12, 3))


@pytest.mark.parametrize(
    ("rho", "mean", "spread"),
    [(0, 0, 1), (0.24, 0.39, 0.97), (0.39, 0.64, 0.92), (0.5, 0.82, 0.87)],
)
def test_the_papers_conditional_moments(rho, mean, spread):
    model = meta_gaussian(1, 40, 0.3)[0].seasonality.fit_flood((4, 4), marginal="gumbel")
    model = model.assign(rho=rho)
    l1, l2 = stats.lmoment(model.flood, [1, 2])
    gumbel = stats.gumbel_r(l1 - np.euler_gamma * l2 / np.log(2), l2 / np.log(2))
    flows = model.seasonality.flood_quantile([2, 1 / stats.norm.sf(1)], antecedent_quantile=0.95)
    median, upper = QUANTILES(gumbel.cdf(flows))
    np.testing.assert_allclose([median, upper - median], [mean, spread], atol=0.006)
    assert model.seasonality.flood_quantile(200) == pytest.approx(gumbel.isf(1 / 200))


@pytest.mark.parametrize("marginal", ["auto", "gumbel", "gev", "empirical"])
def test_quantile_and_exceedance_invert_each_other(marginal):
    model = meta_gaussian(3, 40, 0.6).seasonality.fit_flood((4, 4), marginal=marginal)
    for given in ({}, {"antecedent": [0, 1.3, 1e6]}, {"antecedent_quantile": 0.1}):
        flows = model.seasonality.flood_quantile([1.5, 10, 1000], **given)
        chance = model.seasonality.flood_exceedance(flows, **given)
        np.testing.assert_allclose(chance * chance.return_period, 1, rtol=1e-7)
    unrelated = model.assign(rho=model.rho * 0).seasonality.flood_quantile(50, antecedent=3)
    np.testing.assert_allclose(unrelated, model.seasonality.flood_quantile(50))


def test_an_antecedent_flow_is_scored_by_its_rank():
    model = meta_gaussian(1, 39, 0.6)[0].seasonality.fit_flood((4, 4))
    by_flow = model.seasonality.flood_quantile(50, antecedent=np.sort(model.predictor)[29])
    assert by_flow == pytest.approx(model.seasonality.flood_quantile(50, antecedent_quantile=0.75))


def test_rho_is_recovered_and_intervals_cover():
    model = meta_gaussian(100, 80, 0.6).seasonality.fit_flood()
    assert (model.season_start == 4).all()
    assert (model.season_end == 4).all()
    assert model.rho.mean() == pytest.approx(0.6, abs=0.025)
    skill = model.seasonality.flood_skill()
    assert skill.coverage.mean() == pytest.approx(0.9, abs=0.02)
    assert skill.crpss.mean() == pytest.approx(0.2, abs=0.03)  # 1 - sqrt(1 - rho^2)
    assert skill.skillful.mean() > 0.95


@pytest.mark.parametrize("marginal", ["gumbel", "gev", "empirical"])
def test_noise_has_no_skill(marginal):
    model = meta_gaussian(200, 30, 0.0).seasonality.fit_flood((4, 4), marginal=marginal)
    skill = model.seasonality.flood_skill()
    assert skill.crpss.mean() < 0
    assert skill.skillful.mean() < 0.1


def test_a_rainfall_predictor_with_its_own_axis_and_order():
    q = meta_gaussian(3, 30, 0.7)
    rain = (q.resample(time="MS").mean() * 7).assign_attrs(units="mm/day")
    rain = rain.isel(station=[2, 0, 1], time=slice(12, None)).rename(time="month")
    model = q.seasonality.fit_flood((4, 4), predictor=rain)
    np.testing.assert_allclose(model.rho, q[:, 360:].seasonality.fit_flood((4, 4)).rho)
    latest = rain.seasonality.antecedent(model, issued="2009-04-01")
    assert np.isfinite(model.seasonality.flood_quantile(10, antecedent=latest)).all()
    with pytest.raises(ValueError, match="'m3 s-1'.*'mm/day'"):
        model.seasonality.flood_quantile(10, antecedent=q[:, 0].drop_vars("time"))


def test_wrong_arguments():
    q = rivers(1, 10)
    model = q.seasonality.fit_flood((3, 4))
    for call, message in [
        (lambda: q.seasonality.fit_flood((0, 3)), "from 1 to 12"),
        (lambda: q.seasonality.fit_flood(3), "first month, last month"),
        (lambda: q.seasonality.fit_flood(lead=0), "lead"),
        (lambda: q.seasonality.fit_flood(target="volume"), "'peak', 'mean'"),
        (lambda: model.seasonality.flood_quantile(1), "above 1"),
        (lambda: model.seasonality.flood_quantile(9, antecedent_quantile=95), "percentage"),
        (
            lambda: model.seasonality.flood_quantile(9, antecedent=1, antecedent_quantile=0.5),
            "both",
        ),
        (lambda: q[:, -20:-3].seasonality.antecedent(model), "needs 1989-11"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.slow
def test_an_agencys_monthly_outlook(tmp_path):
    months = np.arange(5000) % 10 + 3
    archive = meta_gaussian(5000, 12, 0.8, months).astype(np.float32).chunk(station=1000)
    # Twelve years leave too little to tell a link from a step.
    archive.seasonality.fit_flood(lead=[1, 2, 3], detrend=False).to_zarr(tmp_path, zarr_format=2)

    model = xr.open_zarr(tmp_path)
    recent = archive[::-1, -300:-195].compute()  # March to mid-June
    warning = xr.DataArray(np.full(5000, 130.0), {"station": archive.station})
    with no_compute():
        latest = recent.seasonality.antecedent(model)
        outlook = xr.Dataset(
            {
                "flood": model.seasonality.flood_quantile(100, antecedent=latest).variable,
                "chance": model.seasonality.flood_exceedance(warning, antecedent=latest).variable,
            },
            latest.coords,
        )
        skill = model.seasonality.flood_skill(lead=latest.lead)
    outlook, skill = outlook.compute().sortby("station"), skill.compute().sortby("station")
    lead = np.where((months > 5) & (months <= 8), months - 5, np.nan)
    np.testing.assert_array_equal(outlook.lead, lead)
    np.testing.assert_array_equal(outlook.chance.notnull(), np.isfinite(lead))
    one = {"station": "00003"}
    may = float(archive.sel(one)[-240])
    expected = model.sel(one).sel(lead=1).seasonality.flood_quantile(100, antecedent=may)
    assert outlook.flood.sel(one) == pytest.approx(float(expected))
    assert skill.skillful[lead == 1].mean() > 0.7
    assert skill.skillful[np.isnan(lead)].isnull().all()


def test_a_model_masked_by_lead():
    q = meta_gaussian(2, 30, 0.9)
    model = q.seasonality.fit_flood((4, 4), lead=[1, 2])
    masked = model.where(model.pvalue < 1e-4)
    for issued, known in (("2005-04-01", True), ("2005-03-01", False)):
        latest = q.seasonality.antecedent(masked, issued=issued)
        assert masked.seasonality.flood_quantile(9, antecedent=latest).notnull().all() == known


def test_results_follow_the_stations_that_report():
    q = meta_gaussian(4, 20, 0.9)
    model = q.seasonality.fit_flood((4, 4), lead=[1, 2])
    latest = q[[2, 0]].seasonality.antecedent(model, issued="1990-04-01")
    masked = model.where(model.pvalue < 0.01).seasonality
    assert masked.flood_skill(lead=latest.lead).station.values.tolist() == ["00002", "00000"]
    assert masked.flood_quantile(10).dims == ("station",)
    levels = xr.DataArray([90.0, 100, 110, 120], {"station": q.station})
    alone = model.isel(station=2).seasonality.flood_exceedance(levels, antecedent=latest[0])
    assert alone == model.seasonality.flood_exceedance(levels, antecedent=latest)[0]
