"""Prediction from near and like gauges."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

from xhydro_nqt.fdc._regional.kriging import CovarianceWeights, Sites, krige, nearest, on_the_globe

from ...conventions.test_models import STORED
from ...synthetic import dates
from ..regions import synthetic_gauges

GAUGES = 70


@pytest.fixture(scope="module")
def region():
    """Lognormal rivers, whose spread follows a geology that no attribute holds."""
    rng = np.random.default_rng(0)
    ids = pd.Index([f"{i:03}" for i in range(GAUGES + 50)], name="station")
    lat, lon, rain, scatter = rng.random((4, len(ids)))
    basins = pd.DataFrame(
        {"lat": 40 + 6 * lat, "lon": 177 + 6 * lon, "rain": 500 + 900 * rain}, ids
    )
    basins["lon"] -= 360 * (basins.lon > 180)
    basins["area"] = 20 * 100 ** rng.random(len(ids))
    spread = 1 + 0.4 * np.sin(6 * lat) * np.cos(5 * lon) + 0.1 * scatter
    time = dates(15, "noleap")
    scores = rng.standard_normal((len(ids), len(time)))
    scores += 0.3 * rng.standard_normal((len(ids), 15)).repeat(365, axis=1)
    size = (basins.area * (basins.rain / 1000) ** 2).to_numpy() * rng.lognormal(0, 0.1, len(ids))
    flows = size[:, None] * np.exp(spread[:, None] * scores)
    q = xr.DataArray(flows, {"station": ids.to_numpy(object), "time": time}, attrs={"units": "l/s"})
    return q, basins, q[:GAUGES].fdc.fit(year_start=1).fdc.regionalize(basins, area="area")


def test_kriging_is_the_textbook_formula():
    rng = np.random.default_rng(0)
    sites = Sites(on_the_globe(*(40 + rng.random((2, 9)))), rng.standard_normal((9, 3)))
    weights = CovarianceWeights(
        nearness=0.3, reach=50, likeness=0.2, tolerance=2, trend=0.4, nugget=0.1
    )
    km, x = cdist(sites.points, sites.points), sites.features
    covariance = 0.3 * np.exp(-km / 50) + 0.2 * np.exp(-(cdist(x, x) ** 2) / 6 - km / 1500)
    covariance += 0.4 * x @ x.T / 3 + 10 + 0.101 * np.eye(9)
    near = nearest(sites.points, sites.points[:1], without=np.array([0]))
    assert sorted(near[0]) == list(range(1, 9))
    shares, variance = krige(sites.at([0]), sites.at(near), [weights])
    precision = np.linalg.inv(covariance)[0]
    np.testing.assert_allclose(shares[0], -precision[near] / precision[0], atol=1e-9)
    np.testing.assert_allclose(variance, 1 / precision[0])


def test_neighbours_know_what_attributes_do_not(region):
    q, basins, _ = region
    errors = [
        abs(checked.relative_error.sel(exceedance=0.95)).median()
        for checked in (
            q[:GAUGES].fdc.cross_validate(basins, area="area", spatial=s) for s in ("auto", False)
        )
    ]
    assert errors[0] < 0.7 * errors[1]


def test_a_gauge_plays_no_part_in_its_own_prediction(region):
    q, basins, _ = region
    changed = q[:20].copy()
    changed[3] = changed[3] ** 2
    own, other = (x.fdc.cross_validate(basins, area="area").modelled for x in (q[:20], changed))
    np.testing.assert_allclose(own[3], other[3], rtol=1e-8)
    assert not np.allclose(own[4], other[4], rtol=1e-3)


def test_bands_and_annual_curves_hold_new_basins(region):
    q, basins, regional = region
    new, levels = basins[GAUGES:], [0.05, 0.5, 0.95]
    draws = regional.fdc.predict(new, realizations=200, seed=1)
    low, high = draws.fdc.curve(levels).quantile([0.1, 0.9], "realization")
    observed = q[GAUGES:].fdc.empirical(levels)
    assert 0.7 < ((low < observed) & (observed < high)).mean() < 0.9
    dry, wet = (
        regional.fdc.predict(new).fdc.annual_curve(levels, probability=p) for p in (0.1, 0.9)
    )
    years = q[GAUGES:].fdc.annual(levels, year_start=1)
    assert 0.72 < ((dry < years) & (years < wet)).mean() < 0.9
    alone = regional.fdc.predict(new[5:6], realizations=3, seed=1)
    np.testing.assert_allclose(alone.curve_ratio[0], draws.curve_ratio[5, :3])


def test_the_predicted_curve_falls_and_inverts(region):
    _, basins, regional = region
    model = regional.fdc.predict(basins[GAUGES:])
    curve = model.fdc.curve([1e-5, 0.013, 0.5, 0.95, 0.9999])
    assert (curve.diff("exceedance") < 0).all()
    np.testing.assert_allclose(model.fdc.exceedance(curve), curve * 0 + curve.exceedance)
    assert (model.p_flow == 1).all()
    ratio = model.annual_mean / region[0][GAUGES:].mean("time")
    assert ratio.median() == pytest.approx(1, abs=0.1)


def test_dry_rivers_are_predicted_dry(region):
    q, basins, _ = region
    dry = (q - q.quantile(0.35, "time").drop_vars("quantile")).clip(min=0)
    model = dry[:30].fdc.fit().fdc.regionalize(basins, area="area").fdc.predict(basins[GAUGES:])
    assert (model.fdc.curve(0.9) == 0).all()
    np.testing.assert_allclose(model.p_flow, 0.65, atol=0.06)
    np.testing.assert_allclose(model.fdc.exceedance(0), model.p_flow)


def test_a_basin_leans_most_on_its_twin(region):
    _, basins, regional = region
    model = regional.fdc.predict(basins[:GAUGES])
    assert (model.donor.sel(donor_rank=1) == model.station).all()
    assert (model.donor_weight.diff("donor_rank") <= 0).all()


def test_a_basin_without_a_position_gets_the_regression(region):
    q, basins, _ = region
    plain = basins[["area", "rain"]]
    fit = q[:20].assign_coords(basins[:20].to_xarray()[["lat", "lon"]]).fdc.fit()
    regional, paper = (fit.fdc.regionalize(plain, area="area", spatial=s) for s in ("auto", False))
    assert ("gauge" in regional.dims, "gauge" in paper.dims) == (True, False)
    xr.testing.assert_identical(regional.fdc.predict(plain), paper.fdc.predict(plain))
    some = basins[-2:].assign(lat=[np.nan, 42])
    curves, old = regional.fdc.predict(some).fdc.curve(), paper.fdc.predict(some).fdc.curve()
    assert (curves == old).all("exceedance").values.tolist() == [True, False]
    with pytest.raises(ValueError, match="needs 'lat' and 'lon'"):
        q[:20].fdc.fit().fdc.regionalize(plain, spatial=True)


@pytest.mark.parametrize("code", [-1, -999])
def test_a_lone_sentinel_is_named(region, code):
    q, basins, regional = region
    marked = basins.copy()
    marked.loc["004", "rain"] = code
    for call in (q[:9].fdc.fit().fdc.regionalize, lambda x: regional.fdc.predict(x[4:5])):
        with pytest.raises(ValueError, match=f"'rain' is {code} at station '004'"):
            call(marked)


def test_models_survive_storage_and_joining(region, tmp_path):
    q, basins, regional = region
    expected = regional.fdc.predict(basins[-3:])
    for name, model in {"regional": regional, "predicted": expected}.items():
        model.to_zarr(tmp_path / name, consolidated=False)
    again = xr.open_zarr(tmp_path / "regional", consolidated=False).fdc.predict(basins[-3:])
    xr.testing.assert_allclose(again, expected)
    reopened = xr.open_zarr(tmp_path / "predicted", consolidated=False)
    masked = reopened.where(reopened.station != "118").fdc.curve(0.5).values
    np.testing.assert_allclose(masked, expected.fdc.curve(0.5) * [1, np.nan, 1])
    other = q[GAUGES:].fdc.fit().fdc.regionalize(basins.drop(columns="rain"), area="area")
    joined = xr.concat(
        [regional, other], pd.Index(["a", "b"], name="region"), join="outer", data_vars="all"
    )
    found = joined.fdc.predict(basins[-3:], regions="a")
    np.testing.assert_allclose(found.fdc.curve(), expected.fdc.curve())


def test_stored_models_keep_their_numbers():
    _, basins = synthetic_gauges()
    for name, use in {
        "regional": lambda m: m.fdc.predict(basins),
        "predicted": lambda m: m,
    }.items():
        path = STORED / f"fdc_{name}-2.nc"
        curve = use(xr.load_dataset(path, group="model")).fdc.curve([0.1, 0.9])
        np.testing.assert_allclose(curve, xr.load_dataarray(path, group="result"), rtol=1e-6)
