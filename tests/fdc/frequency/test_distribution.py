from typing import get_args

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from xhydro_nqt.core.status import FEW_EVENTS, OK
from xhydro_nqt.fdc._families import NAMES
from xhydro_nqt.typing import Distribution

EVERY_CHOICE = get_args(Distribution)


def fitted(sample, distribution, **options):
    return xr.DataArray(sample).fdc.lmoments().fdc.fit_distribution(distribution, **options)


@pytest.mark.parametrize("distribution", EVERY_CHOICE)
def test_low_flows_are_never_negative(distribution):
    lows = np.random.default_rng(0).gamma(0.7, size=40)
    levels = [0.001, 0.01, 0.5, 0.99]
    found = fitted(lows, distribution, probability=levels)
    unbounded = xr.DataArray(lows).fdc.lmoments().drop_vars("minimum")
    plain = unbounded.fdc.fit_distribution(distribution, probability=levels)
    assert found.status == OK
    np.testing.assert_array_equal(found.value, np.maximum(plain.value, 0))


def test_the_floor_is_only_for_samples_that_are_not_negative():
    sample = np.random.default_rng(0).gamma(0.7, size=40)
    mean, l2 = stats.lmoment(sample, [1, 2])
    expected = stats.norm.ppf(0.01, mean, l2 * np.sqrt(np.pi))
    assert expected < 0
    assert fitted(sample, "normal", probability=0.01).value == 0
    np.testing.assert_allclose(fitted(sample - 1, "normal", probability=0.01).value, expected - 1)
    typed = xr.Dataset({"l1": mean, "l2": l2, "lskew": 0.0}).fdc
    np.testing.assert_allclose(typed.fit_distribution("normal", probability=0.01).value, expected)
    bounded = xr.Dataset({"l1": mean, "l2": l2, "lskew": 0.0, "minimum": 0}).fdc
    assert bounded.fit_distribution("normal", probability=0.01).value == 0


@pytest.mark.parametrize("zero", [0.0, -1e-15])
def test_a_river_that_dries_in_one_year_of_five_has_no_ten_year_low_flow(zero):
    found = fitted(np.r_[[zero] * 6, np.linspace(1, 5, 24)], "gev", probability=[0.1, 0.5])
    assert found.value[0] == 0
    assert found.value[1] == pytest.approx(2.5, abs=0.2)


@pytest.mark.parametrize("distribution", EVERY_CHOICE)
@pytest.mark.parametrize(
    "sample",
    [
        [0] * 29 + [120],
        [0.01] * 29 + [7.3],
        [0] * 27 + [3, 40, 120],
        [*np.linspace(0, 0.01, 29), 120],
    ],
)
def test_a_few_floods_support_no_distribution(sample, distribution):
    found = fitted(sample, distribution)
    assert found.status == FEW_EVENTS
    assert found.value.isnull().all()


def test_auto_finds_each_stations_family():
    p = (np.arange(20_000) + 0.5) / 20_000
    truths = {"gev": stats.genextreme(-0.1), "gpa": stats.genpareto(-0.3), "glo": stats.fisk(6)}
    samples = xr.DataArray([truth.ppf(p) for truth in truths.values()], dims=("station", "year"))
    found = samples.fdc.lmoments().fdc.fit_distribution("auto", probability=0.99)
    assert [NAMES[int(code)] for code in found.distribution] == list(truths)
    np.testing.assert_allclose(found.value[:, 0], [t.ppf(0.99) for t in truths.values()], rtol=0.01)


def test_auto_needs_the_kurtosis():
    with pytest.raises(ValueError, match="lacks lkurt"):
        xr.Dataset({"l1": 1, "l2": 0.2, "lskew": 0.1}).fdc.fit_distribution("auto")
