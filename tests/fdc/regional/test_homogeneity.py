import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xhydro_nqt.fdc._regional.kappa import fit_kappa, kappa_quantile

from ...r_results import r_result
from ..regions import annual_values, reference, regional_lmoments


def test_kappa_agrees_with_r():
    fits = r_result("lmom_fits")
    for case in [case for case in fits["cases"] if case["dist"] == "kap"]:
        l1, l2, t3, t4 = case["lmoments"].values()
        kappa = fit_kappa(l1, l2, t3, t4)
        assert (kappa is None) == (t4 >= (1 + 5 * t3**2) / 6), case
        if "error" not in case:
            found = [kappa_quantile(p, kappa) for p in fits["probabilities"]]
            np.testing.assert_allclose(found, case["quantiles"], rtol=1e-3, atol=0.02, err_msg=case)


@pytest.mark.parametrize("name", ["cascades", "appalach", "maxwind", "cascades_high_t4"])
def test_regional_tests_agree_with_r(shared, name):
    expected = reference(shared, "regional_regtst")[name]
    found = regional_lmoments(shared, name).fdc.homogeneity(simulations=10_000, seed=0)
    np.testing.assert_allclose(found.discordancy, expected["D"], rtol=1e-9)
    assert found.discordancy_critical == pytest.approx(expected["D_critical"]["p10"], abs=1e-4)
    np.testing.assert_allclose(found.v, expected["V_observed"])
    np.testing.assert_allclose(found.h, expected["H"], rtol=0.03, atol=0.04)
    np.testing.assert_allclose(
        found.z, pd.Series(expected["Z"])[found.distribution.values], rtol=0.03, atol=0.04
    )
    assert found.kappa_fallback == expected["kappa_is_glo_fallback"]


def test_homogeneity_tells_regions_apart():
    x = 10 + np.random.default_rng(0).gumbel(size=(2, 15, 60))
    x[1, :7] -= 6
    x[:, 14] = np.nan
    x = xr.DataArray(x, dims=("case", "station", "year"))
    found = x.fdc.homogeneity(seed=1)
    assert found.h[0, 0] < 2 < 10 < found.h[1, 0]
    assert abs(found.z[0].sel(distribution="gev")) < 2
    assert (found.status[:, 14] == 1).all()
    np.testing.assert_allclose(x[:, ::-1].fdc.homogeneity(seed=1).h, found.h, rtol=1e-6)
    with pytest.raises(ValueError, match="two stations"):
        x[0, :1].fdc.homogeneity()


def test_correlated_years_do_not_make_a_region_heterogeneous():
    x = annual_values(20, 0.5)
    found, plain = (x.fdc.homogeneity(simulations=60, memory=m, seed=0) for m in (True, False))
    assert found.regional_lag1.mean() == pytest.approx(0.5, abs=0.04)
    assert abs(found.h[:, 0].mean()) < 0.6 < 1.2 < plain.h[:, 0].mean()


def test_independent_years_get_hosking_and_wallis_test():
    x = annual_values(1, 0.0)
    xr.testing.assert_identical(x.fdc.homogeneity(seed=0), x.fdc.homogeneity(memory=False, seed=0))
