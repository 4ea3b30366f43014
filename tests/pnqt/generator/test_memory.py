"""The generator's memory of years, its sampling error and its scenarios.

Unless a comment says otherwise, a tolerance is three standard errors of what is compared.
"""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter
from scipy.stats import kurtosis

import xhydro_nqt as xn
from xhydro_nqt.numerics.block_sampler import Blocks, library_of, likeness_of
from xhydro_nqt.pnqt._generator.blocks import draw_steered_sources, steering_of
from xhydro_nqt.pnqt._generator.memory import fit_climate, quarter_means

from ...synthetic import dates, no_compute, rivers

YEARS = 60


def autoregression(rng, stations, keep):
    noise = rng.standard_normal((stations, 12 * YEARS + 300))
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise)[:, 300:]


def monthly_rivers(stations, slow_share, climates=None, seed=0):
    """Logarithms with a memory of a month, and a share that lasts for three years."""
    rng = np.random.default_rng(seed)
    slow = autoregression(rng, climates or stations, 0.97)
    slow = slow[np.arange(stations) % len(slow)]
    logs = np.sqrt(slow_share) * slow + np.sqrt(1 - slow_share) * autoregression(rng, stations, 0.3)
    time = {"time": dates(YEARS, "noleap", "MS")}
    return xr.DataArray(np.exp(0.4 * logs), time, ("station", "time"))


def five_year_spread(q):
    means = q.values.reshape(len(q), -1, YEARS // 5, 60).mean(axis=-1)
    return np.median(means.std(axis=-1), axis=1)


def assert_spread_comes_back(records, climates, **options):
    """Simulated five-year means vary as the observed do, over so many independent climates."""
    ratios = []
    for q in records:
        flows = q.pnqt.fit_generator(**options).pnqt.simulate(YEARS, realizations=15, seed=1)
        ratios.append(five_year_spread(flows) / five_year_spread(q))
    # The logarithm of a standard deviation of n means has the error 1 / sqrt(2 (n - 1)).
    error = 1 / np.sqrt(2 * (YEARS // 5 - 1) * climates)
    assert abs(np.log(ratios).mean()) < 3 * error


def assert_mean(draws, expected):
    """The draws along the last axis are independent, so their spread gives the error."""
    draws = np.asarray(draws)
    error = draws.std(axis=-1, ddof=1) / np.sqrt(draws.shape[-1])
    np.testing.assert_array_less(abs(draws.mean(axis=-1) - expected), 3 * error)


def test_a_river_with_no_memory_gains_none():
    assert_spread_comes_back([monthly_rivers(60, 0.0)], 60, joint=False)


def test_planted_persistence_comes_back():
    assert_spread_comes_back([monthly_rivers(50, 0.25)], 50, joint=False)


def test_several_climates_in_one_joint_fit_keep_their_own_memory():
    records = [monthly_rivers(40, 0.25, climates=5, seed=seed) for seed in range(8)]
    assert_spread_comes_back(records, 5 * len(records))


@pytest.mark.parametrize("stations", [1, 8])
def test_all_years_serve_equally_and_none_is_replayed(stations):
    scores, blocks = np.log(monthly_rivers(stations, 0.3).values), Blocks(9, 0, 2, 0.95)
    library = library_of(likeness_of(scores.mean(axis=0), blocks).reshape(-1, 12).T.copy())
    steering = steering_of(fit_climate(quarter_means(scores, 12), stations))
    steps = np.arange(12 * 40_000) % 12
    sources = np.empty_like(steps)
    draw_steered_sources(library, steering, blocks, np.ones(1, np.uint64), steps, sources[None])
    np.testing.assert_array_equal(sources % 12, steps)
    use = np.bincount(sources // 12) / (len(steps) / YEARS)
    # Use that is uneven by a mean share s moves the simulated mean by 1.25 s of the record's own
    # standard error. An eighth of that error is allowed. Chance alone gives s = 0.025 here.
    assert 1.25 * abs(use[2:-2] - 1).mean() < 1 / 8
    joins = np.flatnonzero(np.diff(sources) % (12 * YEARS) != 1)
    assert np.diff(joins).max() == blocks.length


def test_an_empty_station_changes_no_other():
    q = monthly_rivers(4, 0.25)
    model = q.where(q.station < 3).pnqt.fit_generator()
    assert model.coupling[3].isnull()
    np.testing.assert_allclose(model.year_bias[:3], q[:3].pnqt.fit_generator().year_bias, atol=1e-5)


def test_a_season_that_was_gauged_once_gives_flows_without_a_memory():
    q = monthly_rivers(1, 0.25)
    model = q.where(
        (q.time.dt.month > 3) | (q.time.dt.year == q.time.dt.year[99])
    ).pnqt.fit_generator()
    assert (model.status.item(), model.coupling.isnull().item()) == (0, True)
    assert model.pnqt.simulate(20, seed=1).notnull().all()
    with pytest.raises(ValueError, match="memory of years at every station"):
        model.pnqt.scenario(persistence=2)


def test_the_band_with_uncertainty_holds_the_mean_of_other_years():
    q = monthly_rivers(150, 0.15)
    model = q[:, :360].pnqt.fit_generator(joint=False)
    later, held = q[:, 360:].mean("time"), {}
    for uncertainty in (False, True):
        flows = model.pnqt.simulate(30, realizations=60, uncertainty=uncertainty, seed=1)
        low, high = flows.mean("time").quantile([0.05, 0.95], "realization")
        held[uncertainty] = float(((low < later) & (later < high)).mean())
    # These quantiles of 60 draws hold a further one with this chance, at each of 150 stations.
    chance = 0.9 * 59 / 61
    error = np.sqrt(chance * (1 - chance) / len(q))
    assert held[False] < chance - 3 * error < held[True] < chance + 3 * error


def test_sampling_errors_are_shared_and_keep_the_mean(delaware):
    model = delaware.pnqt.fit_generator()
    plain, uncertain = (
        model.pnqt.simulate(2, realizations=300, uncertainty=u, seed=1) for u in (False, True)
    )
    factors = (uncertain / plain).mean("time")
    assert_mean(factors, 1)
    # Errors go together at least as annual means do. Fisher's z has the error 1 / sqrt(n - 3).
    annual = delaware.resample(time="YS").mean().transpose("station", "time")
    found, observed = (np.arctanh(np.corrcoef(x).min()) for x in (factors, annual))
    assert found > observed - 3 / np.sqrt(300 - 3)
    one = model.isel(station=2).chunk().pnqt.simulate(2, realizations=5, uncertainty=True, seed=1)
    np.testing.assert_allclose(one, uncertain[2, :5], rtol=1e-12)


@pytest.mark.parametrize("loss", [0.8, 1.0])
def test_sampling_error_keeps_a_net_inflow_in_scale(delaware, loss):
    net = delaware[2] - loss * delaware[2].mean()
    model = net.pnqt.fit_generator()
    plain, uncertain = (
        model.pnqt.simulate(20, realizations=20, uncertainty=u, seed=1) for u in (False, True)
    )
    assert 1 < uncertain.min() / plain.min() < 2  # a bound on the scale, and no estimate
    assert_mean(np.log(uncertain.std("time") / plain.std("time")), 0)


def test_a_scenario_multiplies_the_flows():
    q = rivers(3, 12)
    model = q.pnqt.fit_generator()
    flows = model.pnqt.simulate(4, seed=1)
    shares = xr.DataArray(np.linspace(0.5, 1.6, 12), {"month": np.arange(1, 13)})
    by_month = shares.sel(month=flows.time.dt.month).drop_vars("month")
    by_station = xr.DataArray([1.0, 2, 3], {"station": q.station.values})
    for mean, factor in [
        (0.85, 0.85),
        (list(shares.values), by_month),
        (shares[::-1], by_month),
        (by_station[::-1] * shares, by_station * by_month),
    ]:
        changed = model.pnqt.scenario(mean=mean)
        assert changed.attrs["model_format"] == 4
        np.testing.assert_allclose(changed.pnqt.simulate(4, seed=1), flows * factor)
    twice = model.pnqt.scenario(mean=0.5).pnqt.scenario(mean=3)
    np.testing.assert_allclose(twice.pnqt.simulate(4, seed=1), 1.5 * flows)
    assert (model.flow_factor == 1).all()


@pytest.mark.parametrize("slow_share", [0.0, 0.25])
def test_more_persistence_needs_more_storage_for_the_same_flows(slow_share):
    q = monthly_rivers(3, slow_share, climates=1)
    model, storage = q.pnqt.fit_generator(), []
    for persistence in (0.5, 1, 2, 4):
        with no_compute():
            changed = model.chunk().pnqt.scenario(persistence=persistence)
        flows = changed.load().pnqt.simulate(YEARS, realizations=200, seed=1)
        assert_mean(flows.mean(["station", "time"]), float(q.mean()))
        # Tails add a little spread. It must stay within one standard error of the record's own,
        # which is sqrt((kurtosis - 1) / 4 n) for n months.
        error = np.sqrt((kurtosis(q, axis=None, fisher=False) - 1) / (4 * q.sizes["time"]))
        np.testing.assert_allclose(flows.std(), q.std(), rtol=error)
        found = xn.compare(q, flows, statistics="storage", draft=0.9)
        storage.append(float(found.storage.sel(source="high").mean()))
    # A record whose regimes already last for decades cannot be made more persistent.
    assert storage == sorted(storage)
    assert storage[1] < storage[2] < storage[3] or slow_share


@pytest.mark.parametrize(
    "wrong",
    [{"mean": 0}, {"mean": [1, -2]}, {"mean": "dry"}, {"persistence": 0}, {"persistence": [2, 2]}],
)
def test_a_wrong_scenario_is_refused_by_name(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        rivers(2, 5).chunk().pnqt.fit_generator().pnqt.scenario(**wrong)
