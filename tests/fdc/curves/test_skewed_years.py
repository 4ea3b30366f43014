import numpy as np
import xarray as xr
from scipy import stats

from ...conventions.test_models import STORED
from ...synthetic import dates, rivers


def gamma_years(variations):
    rng, years = np.random.default_rng(0), 150
    shapes = 1 / np.array(variations)[:, None] ** 2
    annual = rng.gamma(shapes, 1 / shapes, (len(variations), years)).repeat(12, axis=1)
    flows = annual * rng.lognormal(0, 0.5, annual.shape)
    return xr.DataArray(flows, {"time": dates(years, "noleap", "MS")}, ("station", "time"))


def test_the_curve_is_that_of_a_gamma_times_the_scaled_flow():
    model = gamma_years([1.1])[0].fdc.fit(
        annual_distribution="gamma", distribution="gno", year_start=1
    )
    mean, std, location, scale, k = (
        float(model[name])
        for name in ("annual_mean", "annual_std", "location", "scale", "shape_parameter")
    )
    rng, size = np.random.default_rng(1), 400_000
    scaled = stats.lognorm(-k, location + scale / k, -scale / k).rvs(size, rng)
    flows = (scaled * rng.gamma((mean / std) ** 2, std**2 / mean, size))[scaled > 0]
    levels = np.array([0.01, 0.5, 0.95])
    np.testing.assert_allclose(model.fdc.curve(levels), np.quantile(flows, 1 - levels), rtol=0.03)


def test_auto_takes_the_gamma_where_years_vary_much_and_fits_better_there():
    q = gamma_years([0.2, 1.2])
    auto, normal = (
        q.fdc.fit(annual_distribution=name, year_start=1) for name in ("auto", "normal")
    )
    assert auto.annual_skewed.values.tolist() == [0, 1]
    assert normal.annual_skewed.values.tolist() == [0, 0]
    np.testing.assert_allclose(auto.fdc.curve()[0], normal.fdc.curve()[0])
    # With a named family, no table stands in for a curve that misfits.
    auto, normal = (
        q.fdc.fit(annual_distribution=name, distribution="gno", year_start=1)
        for name in ("auto", "normal")
    )
    assert q.fdc.score(auto).log_nse[1] > q.fdc.score(normal).log_nse[1] + 0.05


def test_a_stored_model_of_a_season_with_skewed_years():
    path = STORED / "fdc_summer-2.nc"
    found = rivers(2, 12).fdc.score(xr.load_dataset(path, group="model"))
    np.testing.assert_allclose(
        found.log_nse, xr.load_dataset(path, group="result").log_nse, rtol=1e-6
    )
