import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from scipy import special, stats

from xhydro_nqt._jit import decorators as jit
from xhydro_nqt.numerics import normal, random
from xhydro_nqt.numerics.lmoments import row_lmoments, sample_lmoments
from xhydro_nqt.numerics.ranks import sort_order
from xhydro_nqt.shotnoise._fitting.deep import fit_arma11, fit_arma11_rows


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("ndtr", np.linspace(-30, 8, 500)),
        ("ndtri", np.r_[np.linspace(0, 1, 999), np.logspace(-300, -1, 300)]),
        ("log_ndtr", np.linspace(-200, 30, 900)),
        ("ndtri_exp", -np.logspace(-30, 12, 900)),
    ],
)
def test_normal_functions_agree_with_scipy(name, points):
    ours = [getattr(normal, name)(point) for point in points]
    np.testing.assert_allclose(ours, getattr(special, name)(points), rtol=1e-12, atol=1e-300)


@given(arrays(np.float64, (2, 70)))
def test_sort_order_sorts_any_values(rows):
    for candidate in (rows, 1 + np.spacing(1.0) * np.argsort(rows)):
        cleaned = np.where(np.isfinite(candidate), candidate, np.inf)
        found = np.take_along_axis(cleaned, sort_order(candidate), axis=1)
        np.testing.assert_array_equal(found, np.sort(cleaned))


@pytest.mark.parametrize("size", [1, 5000, 2**15, 2**15 + 1])
def test_sort_order_is_stable_on_long_rows(size):
    noise = np.random.default_rng(0).normal(size=size)
    crowded = np.r_[1e-300, 1 + 1e-9 * noise[1:]]  # all on one level, too many for insertion
    rows = np.array([noise, np.exp(noise), noise.round(1), np.zeros(size), crowded])
    rows[:, 3::7] = np.nan
    np.testing.assert_array_equal(sort_order(rows), rows.argsort(kind="stable"))


def test_the_tabled_distribution_function_agrees_with_scipy():
    points = np.r_[np.linspace(-9, 9, 4001), -np.inf, np.inf]
    ours = [normal.tabled_ndtr(point, normal.ndtr_table()) for point in points]
    np.testing.assert_allclose(ours, special.ndtr(points), rtol=0, atol=3e-16)


def test_streams_are_uniform_and_unrelated():
    keys = [np.uint64(random.substream(np.uint64(7), i)) for i in range(2)]
    one, other = ([random.uniform(key, i) for i in range(20_000)] for key in keys)
    assert stats.kstest(one, "uniform").pvalue > 0.01
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.03
    assert abs(np.corrcoef(one[1:], one[:-1])[0, 1]) < 0.03


def test_a_kernel_that_cannot_be_cached_still_runs():
    scope = {}
    exec("def double(x): return 2 * x", scope)  # no file, so numba finds no cache folder
    assert jit.kernel(scope["double"])(2) == 4


def test_lmoments_of_rows_come_under_their_names():
    rows = np.sort(np.random.default_rng(0).gamma(2, size=(2, 30)))
    rows[1, 20:] = np.nan
    found = row_lmoments(rows)
    for row, sample in enumerate([rows[0], rows[1, :20]]):
        ours = [found.l1[row], found.l2[row], found.lskew[row], found.lkurt[row]]
        scale = abs(sample[:, None] - sample).sum() / (2 * len(sample) * (len(sample) - 1))
        np.testing.assert_allclose(ours[:2], [sample.mean(), scale])
        np.testing.assert_allclose(ours, sample_lmoments(sample))


def test_only_the_wanted_rows_get_an_arma():
    rows = np.random.default_rng(0).normal(size=(2, 40))
    found = fit_arma11_rows(rows, np.array([False, True]))
    assert np.isnan([found.phi[0], found.theta[0], found.loglik[0]]).all()
    assert (found.phi[1], found.theta[1], found.loglik[1]) == fit_arma11(rows[1])
