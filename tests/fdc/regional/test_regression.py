import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import xhydro_nqt as xn
from xhydro_nqt.fdc._regional.equations import stepwise

from ...conventions.test_models import STORED


@pytest.fixture(scope="module")
def region():
    q, basins = xn.datasets.synthetic_region(40, 15)
    return q, basins, q.fdc.fit()


@pytest.mark.parametrize(
    ("form", "equation", "coefficients"),
    [
        (0, lambda b: 2 + 0.01 * b.area + 3 * b.permeability, [2, 0.01, 0, 3, 0]),
        (1, lambda b: 2 * b.area**0.8 * b.permeability**0.5, [np.log(2), 0.8, 0, 0.5, 0]),
        (2, lambda b: 9 + 2 * np.log(b.area) + np.log(b.permeability), [9, 2, 0, 1, 0]),
    ],
)
def test_a_planted_equation_is_recovered(region, form, equation, coefficients):
    _, basins, model = region
    planted = model.assign(annual_mean=("station", equation(basins).to_numpy()))
    regional = planted.fdc.regionalize(basins)
    assert regional.form[0] == form
    np.testing.assert_allclose(regional.coefficient[0], coefficients, atol=1e-7)
    np.testing.assert_allclose(regional.fdc.predict(basins).annual_mean, planted.annual_mean)
    text = regional.equation[0].item().split(" = ")[1].replace("^", "**")
    np.testing.assert_allclose(eval(text, {"ln": np.log, **basins}), planted.annual_mean, rtol=1e-4)


def test_least_squares_and_censoring():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((600, 3))
    y = 1.1 + 0.3 * x[:, 1] + 0.1 * rng.standard_normal(600)
    found, expected = stepwise(x[:, [1]], y, y > 9), stats.linregress(x[:, 1], y)
    np.testing.assert_allclose(found.coefficients, [expected.intercept, expected.slope])
    assert found.covariance[1, 1] == pytest.approx(expected.stderr**2)
    found = stepwise(x, np.minimum(y, 1), y >= 1)
    np.testing.assert_allclose(
        [*found.coefficients, found.spread], [1.1, 0, 0.3, 0, 0.1], atol=0.025
    )


def test_awkward_attributes_are_handled(region):
    _, basins, model = region
    expected = model.fdc.regionalize(basins, area="area").fdc.predict(basins).fdc.curve()
    awkward = basins.assign(name="a river", one=1.0, again=basins.rainfall).iloc[::-1]
    for table in (awkward, awkward.reset_index(), awkward.to_xarray()):
        found = model.fdc.regionalize(table, area="area").fdc.predict(table).fdc.curve()
        np.testing.assert_allclose(found[::-1], expected)
    numbered = model.assign_coords(station=[f"{i:04}" for i in range(1, 41)])
    regional = numbered.fdc.regionalize(basins.set_axis(range(1, 41)).iloc[::-1], area="area")
    np.testing.assert_allclose(regional.fdc.predict(basins).fdc.curve(), expected)


def test_unusable_attributes_are_named(region):
    _, basins, model = region
    gap = basins.assign(rainfall=basins.rainfall.where(basins.index != "S03"))
    typo = basins.assign(area=["1,200", *basins.area[1:]])
    for call, message in [
        (lambda: model.fdc.regionalize(gap), "'rainfall' is missing at station 'S03'"),
        (lambda: model.fdc.regionalize(typo), "'area'.*'1,200'"),
        (lambda: model.fdc.regionalize(basins[1:]), "lacks station 'S01'"),
        (lambda: model.fdc.regionalize(basins, area="size"), "'size'"),
        (lambda: model.isel(station=[0, 1, 2]).fdc.regionalize(basins), "too few gauges: 3"),
        (lambda: model.fdc.regionalize(basins).fdc.predict(basins[["elevation"]]), "'area'"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert model.fdc.regionalize(basins).fdc.predict(gap).status.values[1:4].tolist() == [0, 1, 0]


def test_regions_and_extrapolation(region, tmp_path):
    _, basins, model = region
    regions = xn.fdc.regions(basins[["elevation"]], 2)
    model.fdc.regionalize(basins, regions=regions, area="area").to_zarr(tmp_path, zarr_format=2)
    regional = xr.open_zarr(tmp_path)
    low, high = (regions.sel(station=s).item() for s in basins.elevation.agg(["idxmin", "idxmax"]))
    new = pd.DataFrame(
        {
            "area": [200, 200, 1e6],
            "rainfall": 1100,
            "permeability": 0.5,
            "elevation": [250, 1350, 250],
        }
    )
    predicted = regional.fdc.predict(new)
    assert regional.region[predicted.region_index].values.tolist() == [low, high, low]
    assert predicted.extrapolated.values.tolist() == [0, 0, 1]
    forced = regional.fdc.predict(new, regions={0: high})
    assert regional.region[forced.region_index].values.tolist() == [high, high, low]


def test_the_left_out_gauge_is_not_in_its_own_prediction(region):
    q, basins, _ = region
    checked = q[:12].fdc.cross_validate(basins, area="area")
    others = q[1:12].fdc.fit().fdc.regionalize(basins, area="area")
    np.testing.assert_allclose(checked.modelled[0], others.fdc.predict(basins[:1]).fdc.curve()[0])
    assert checked.p1 + checked.p2 + checked.p3 == pytest.approx(1)


def test_a_consultants_ungauged_basins(region):
    q, basins, _ = region
    regional = q[10:].fdc.fit().fdc.regionalize(basins, area="area")
    assert "rainfall" in regional.equation[0].item()
    best = regional.fdc.predict(basins[:10])
    assert best.fdc.curve().attrs["units"] == "m3 s-1"
    assert q[:10].fdc.score(best).nse.median() > 0.95
    np.testing.assert_allclose(best.p_flow, (q[:10] > 0).mean("time"), atol=0.03)
    draws = regional.fdc.predict(basins[:10], realizations=300, seed=1)
    assert (draws.status == 0).all()
    low, high = draws.annual_mean.quantile([0.1, 0.9], "realization").values
    assert ((low < best.annual_mean) & (best.annual_mean < high)).all()
    alone = regional.fdc.predict(basins[3:4], realizations=5, seed=1)
    np.testing.assert_allclose(alone.fdc.curve()[0], draws.fdc.curve()[3, :5])
    dry, wet = best.fdc.annual_curve([0.1, 0.5], probability=[0.1, 0.9]).transpose(
        "probability", ...
    )
    assert (dry.values < wet.values).all()


def test_mopex_east_of_95_west(mopex):
    q = mopex.q[((mopex.q.count("time") > 30 * 365.25) & (mopex.lon > -95)).values]
    checked = q.fdc.cross_validate(mopex)
    assert checked.nse.median() >= 0.94
    assert checked.p3 <= 0.06


def test_a_stored_regression_still_predicts():
    _, basins = xn.datasets.synthetic_region(12, 1)
    path = STORED / "fdc_regional-1.nc"
    found = xr.load_dataset(path, group="model").fdc.predict(basins).fdc.curve([0.1, 0.9])
    np.testing.assert_allclose(found, xr.load_dataarray(path, group="result"), rtol=1e-6)


def test_nested_basins():
    x = xr.DataArray(
        [[1, 2], [4, 8], [2, 3], [10, 20]], {"station": list("abcd")}, ("station", "n")
    )
    found = x.fdc.incremental(pd.Series({"a": "b", "b": "d", "c": "d", "d": None}))
    assert found.values.tolist() == [[1, 2], [3, 6], [2, 3], [4, 9]]
    with pytest.raises(ValueError, match="back to itself"):
        x.fdc.incremental({"a": "b", "b": "a"})
    with pytest.raises(ValueError, match="'z'"):
        x.fdc.incremental({"a": "z"})


def test_correlations_agree_with_scipy(region):
    q, basins, _ = region
    flows = q.fdc.empirical([0.1, 0.5])
    flows[0] = np.nan
    found = flows.fdc.correlate(basins.iloc[::-1]).sel(exceedance=0.5, attribute="rainfall")
    np.testing.assert_allclose(
        [found.r, found.pvalue], stats.pearsonr(flows[1:, 1], basins.rainfall[1:])
    )


def test_tables_and_models_as_users_have_them(region):
    _, basins, model = region
    regional = model.fdc.regionalize(basins, area="area")
    expected = regional.fdc.predict(basins).annual_mean
    shuffled = basins.reset_index().sort_values("area")
    found = regional.sortby("attribute").fdc.predict(shuffled).annual_mean
    np.testing.assert_allclose(found.sortby("station"), expected)
    one = basins.to_xarray().set_coords("rainfall").isel(station=3)
    assert regional.fdc.predict(one).annual_mean == expected[3]
    plain = model.fdc.regionalize(basins[["area", "rainfall"]])
    both = xr.concat(
        [plain, regional], pd.Index(["a", "b"], name="region"), join="outer", data_vars="all"
    )
    np.testing.assert_allclose(both.fdc.predict(basins, regions="b").annual_mean, expected)
    with pytest.raises(ValueError, match="none of the stations"):
        both.fdc.predict(basins, regions={"typo": "a"})
    with pytest.raises(ValueError, match="'rainfall'.*text"):
        model.fdc.regionalize(basins.assign(rainfall=[f"{r:.0f},5" for r in basins.rainfall]))
