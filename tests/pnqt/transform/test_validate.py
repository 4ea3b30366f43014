import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from xhydro_nqt.pnqt._transform.normality import filliben_critical, ks_critical

from ...synthetic import dates, rivers
from .reference import Reference


def noise(stations, years, seed=0):
    time = dates(years, "noleap")
    values = np.random.default_rng(seed).standard_normal((stations, len(time)))
    return xr.DataArray(values, {"time": time}, ("station", "time"))


@pytest.mark.parametrize("n", [5, 6, 12, 40, 140, 141])
def test_critical_distances_agree_with_scipy(n):
    levels = [0.001, 0.05, 0.5]
    ours = [ks_critical(n, alpha) for alpha in levels]
    np.testing.assert_allclose(ours, stats.kstwo.isf(levels, n), rtol=1e-11)


def test_statistics_agree_with_scipy():
    z = noise(1, 30)[0] * 1.3
    z[15 + 365] = np.nan  # the middle of a January, for which a neighbour stands in
    checked = z.pnqt.validate(periods="month", alpha=0.1).isel(period=0)
    sample = z.values[15::365].copy()
    sample[1] = z[14 + 365]
    expected = stats.kstest(sample, "norm", method="exact")
    assert checked.ks_statistic == pytest.approx(expected.statistic)
    assert checked.ks_pass == (expected.pvalue > 0.1)
    assert checked.ppcc == pytest.approx(stats.probplot(sample)[1][2])
    assert checked.n_years == 30


@pytest.mark.parametrize("alpha", [0.01, 0.07])
def test_both_tests_have_their_level(alpha):
    checked = noise(60, 23).pnqt.validate(alpha=alpha)
    assert 1 - checked.ks_pass.mean() == pytest.approx(alpha, rel=0.15)
    assert 1 - checked.ppcc_pass.mean() == pytest.approx(alpha, rel=0.15)


def test_filliben_agrees_with_r(shared):
    table = pd.read_csv(shared / "reference/ppcc_normal_critical_mc.csv")
    for alpha, column in zip([0.01, 0.05, 0.1], table.filter(regex="(?i)filliben"), strict=True):
        ours = np.array([filliben_critical(n, alpha) for n in table.n])
        np.testing.assert_allclose(1 - ours, 1 - table[column], rtol=0.03)


def test_fillibens_worked_example():
    checked = xr.DataArray([6, 1, -4, 8, -2, 5, 0], dims="case").pnqt.validate()
    assert checked.ppcc.item() == pytest.approx(0.985409571870836)


def test_annual_periodicity_is_the_share_of_variance_in_the_cycle():
    z = noise(1, 60)[0]
    z = z + np.sqrt(0.5) * np.cos(4 * np.pi * np.arange(z.size) / 365)
    checked = z.pnqt.validate()
    assert checked.annual_periodicity == pytest.approx(0.25 / 1.25, abs=0.02)
    d = z.values - z.values.mean()
    assert checked.acf_year == pytest.approx(d[365:] @ d[:-365] / (d @ d))


def test_potomac_passes_as_in_the_paper(potomac):
    before, after = potomac.pnqt.validate(), potomac.pnqt.transform().pnqt.validate()
    assert after.ks_pass.sum() == 365
    assert after.ppcc_pass.sum() >= 355
    assert before.annual_periodicity > 0.1
    assert abs(after.annual_periodicity) < 0.02
    assert abs(after.acf_year) < 0.03


def test_random_ties_make_intermittent_rivers_normal(mopex):
    q = mopex.q[((mopex.q == 0).sum("time") > 0.05 * mopex.q.count("time")).values]
    passing = {
        ties: q.pnqt.transform(ties=ties, seed=0).pnqt.validate().ks_pass.mean("period")
        for ties in ("average", "random")
    }
    assert passing["average"].min() < 0.6
    assert passing["random"].min() > 0.95


def test_selection_prefers_narrow_windows_only_where_the_season_is_sharp():
    z = noise(2, 30)
    z[0] += np.sin(z.time.dt.dayofyear / 5)
    chosen = z.pnqt.select_window([1, 5, 200])
    assert chosen.best.values.tolist() == [[5, 5], [200, 200]]
    assert z.pnqt.fit(window=chosen.best).window.mean("period").values.tolist() == [5, 200]


def test_selection_score_follows_its_formula():
    q = rivers(1, 3)[0]
    whole = Reference(q)
    rows = whole.sampled
    classes = np.zeros(q.size)
    classes[rows] = (stats.rankdata(q.values[rows], "min") - 1) * 64 // rows.sum()
    steps = classes[:, None] <= np.arange(64)
    total = 0
    for year in (1980, 1981, 1982):
        held = q.time.dt.year.values == year
        training = Reference(q.where(~held), (4.5, 21))
        training.x = classes
        for row in np.flatnonzero(held & rows):
            x, w = training.sample(whole.day[row])
            total += np.mean((w @ (x[:, None] <= np.arange(64)) / w.sum() - steps[row]) ** 2)
    score = q.pnqt.select_window([(4.5, 21)], year_start=1).score
    assert score.item() == pytest.approx(total / rows.sum())
