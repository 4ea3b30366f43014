import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xhydro_nqt as xn
from xhydro_nqt.numerics.distributions import FAMILIES

from ...r_results import r_result
from ..published import TABLE_8
from ..regions import annual_values, reference


def test_lmoments_agree_with_scipy():
    x = np.random.default_rng(0).gamma(0.5, size=(3, 40)).round(1)
    found = xr.DataArray(np.c_[x, [np.nan] * 3], dims=("station", "event")).fdc.lmoments()
    expected = stats.lmoment(x, axis=1)
    np.testing.assert_allclose([found.l1, found.l2, found.lskew, found.lkurt], expected)


def test_lmoments_agree_with_r(shared):
    for case in reference(shared, "lmom_samples").values():
        found = xr.DataArray(case["x"]).fdc.lmoments()
        expected = [case[key] for key in ("l1", "l2", "t3", "t4")]
        np.testing.assert_allclose([found.l1, found.l2, found.lskew, found.lkurt], expected)


def test_fits_agree_with_r():
    fits = r_result("lmom_fits")
    for case in [case for case in fits["cases"] if case["dist"] != "kap"]:
        given = case["lmoments"]
        moments = xr.Dataset({"l1": given["l1"], "l2": given["l2"], "lskew": given.get("t3", 0)})
        found = moments.fdc.fit_distribution(case["dist"], probability=fits["probabilities"])
        if "error" in case:
            assert found.status == 8
            continue
        np.testing.assert_allclose(
            found.value, case["quantiles"], rtol=1e-4, atol=2e-3, err_msg=case
        )
        expected = list(case["params"].values())
        if abs(expected[-1]) < 100:  # Weibull's parameters are ill-conditioned at its limit
            parameters = [found.location, found.scale, found.shape_parameter][: len(expected)]
            np.testing.assert_allclose(parameters, expected, rtol=1e-4, atol=2e-4, err_msg=case)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("lskew", [-0.1, 1e-9, 1e-4, 0.17, 0.45])
def test_a_fit_has_its_lmoments_and_its_cdf_inverts(name, lskew):
    family, p = FAMILIES[name], (np.arange(200_000) + 0.5) / 200_000
    with np.errstate(all="ignore"):
        parameters = family.fit(1.0, 0.3, np.array(lskew))
        x = family.quantile(p, *parameters)
        np.testing.assert_allclose(family.cdf(x[::997], *parameters), p[::997], atol=1e-6)
        expected = [1, 0.3, lskew, family.lkurt(parameters[2])]
    count = 2 if name in ("gumbel", "normal") else 4
    np.testing.assert_allclose(stats.lmoment(x)[:count], expected[:count], atol=3e-3)


def test_table_8_gives_a_mean_of_one():
    kappa, scale, location = np.transpose(TABLE_8)
    np.testing.assert_allclose(
        location + scale * FAMILIES["gev"].lmoments(-kappa)[0], 1, atol=0.006
    )


def test_ratio_diagram_passes_through_the_exponential():
    found = xn.fdc.ratio_diagram(1 / 3).sel(distribution=["gpa", "pe3", "weibull"])
    np.testing.assert_allclose(found, 1 / 6, atol=1e-7)


def test_lag1_follows_the_years_and_not_the_rows():
    x = annual_values(1, 0.5)
    shuffled = x.isel(year=np.random.default_rng(0).permutation(np.delete(np.arange(40), 7)))
    np.testing.assert_allclose(
        shuffled.fdc.lmoments().lag1, x.where(x.year != 7).fdc.lmoments().lag1
    )
