import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core.status import OK, TOO_SHORT, UNSUSTAINABLE
from xhydro_nqt.reservoir import capacity, firm_yield, operate

from ..synthetic import no_compute, rivers
from .plain import plain_run

SUMMER = np.array([6, 6, 7, 8, 9, 11, 13, 12, 9, 7, 6, 6.0])


def monthly(years, seed=0):
    time = xr.date_range("2000-01-01", periods=12 * years, freq="MS", unit="s")
    flows = np.random.default_rng(seed).lognormal(2, 0.8, len(time))
    return xr.DataArray(flows, {"time": time}, attrs={"units": "m3/s"})


def test_capacity_is_the_sequent_peak_and_the_storage_of_compare():
    q = rivers(1, 12)[0]
    demand = 0.7 * float(q.mean())
    balance = np.cumsum(np.r_[0, q.values - demand]) * 0.0864
    found = capacity(q, demand)
    np.testing.assert_allclose(found, (np.maximum.accumulate(balance) - balance).max())
    compared = xn.compare(q, q, draft=0.7, statistics=["storage"]).storage.sel(source="observed")
    np.testing.assert_allclose(found, compared * 0.0864)


@pytest.mark.parametrize("seed", range(24))
def test_the_answers_lie_on_the_edge_of_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    q = monthly(10, seed) if seed % 2 else rivers(1, 10, seed)[0].sel(time=slice(None, "1989"))
    q = q.copy(data=[q.values, (q.values - 4).clip(0), q.values - 3][seed % 3])
    pattern = None if seed % 4 < 2 else rng.random(12) * (rng.random(12) < 0.8)
    allowed = int(rng.integers(0, 4))
    options = {"reliability": 1 - allowed / 10, "pattern": pattern}
    demand = rng.uniform(0.4, 1) * float(q.mean())

    def failures(size, draft):
        return len(plain_run(q, size, draft, pattern)[1])

    size = float(capacity(q, demand, **options))
    assert failures(size, demand) <= allowed < failures(size * (1 - 1e-7), demand)
    found = float(firm_yield(q, size, **options))
    assert failures(size, found) <= allowed < failures(size, found * (1 + 1e-7))
    np.testing.assert_allclose(found, demand, rtol=1e-8)
    assert operate(q, size, found, pattern=pattern).reliability >= (10 - allowed) / 10


@pytest.mark.parametrize("loss", [0, 3, 7])
def test_condensing_a_record_never_moves_the_edge(loss):
    """Ragged records of whole numbers, with ties, months of no demand and runs of losses."""
    rng = np.random.default_rng(loss)
    q = monthly(9).expand_dims(station=300)
    q = q.copy(data=rng.lognormal(2, 0.8, q.shape).round() - loss)
    q = q.where(np.arange(108) < rng.integers(73, 109, (300, 1)))
    shares = xr.DataArray(rng.integers(0, 4, (300, 12)), dims=("station", "month"))
    options = {"pattern": shares, "year_start": 4}
    wanted = xr.DataArray(rng.choice([0.5, 0.75, 0.8, 1], 300), dims="station")
    amount = xr.DataArray(rng.integers(1, 9, 300), dims="station")

    def is_met(size, demand):
        return operate(q, size, demand, **options).reliability >= wanted - 1e-12

    def is_kept_up(demand):
        return np.isfinite(capacity(q, demand, **options))

    size = capacity(q, amount, reliability=wanted, **options)
    assert (size.status == OK).mean() > 0.3
    assert is_met(size, amount)[size.status == OK].all()
    assert (~is_met(size * (1 - 1e-6), amount) | (size == 0))[size.status == OK].all()
    demand = firm_yield(q, 5 * amount, reliability=wanted, **options)
    assert (is_met(5 * amount, demand) | (demand == 0))[demand.status == OK].all()
    assert not (is_met(5 * amount, demand + 1e-5) & is_kept_up(demand + 1e-5)).any()


@pytest.mark.parametrize(
    ("years", "reliability", "allowed"),
    [(50, 0.98, 1), (99, 0.98, 1), (100, 0.98, 2), (10, 0.9, 1), (100, 0.93, 7)],
)
def test_the_years_that_may_fail_are_counted_exactly(years, reliability, allowed):
    q = monthly(years)
    demand = firm_yield(q, 20, reliability=reliability)
    assert len(plain_run(q, 20, float(demand))[1]) == allowed
    assert operate(q, 20, demand).reliability == (years - allowed) / years


def test_part_of_a_year_counts_only_if_it_fails():
    q = xr.full_like(monthly(11), 10.0)[:-6]
    q[-2], q[30] = 1, 2
    # One failure in ten whole years is allowed, and so is one in eleven, but not two.
    np.testing.assert_allclose(firm_yield(q, 0, reliability=0.9), 2)
    found = operate(q, 0, [0.5, 1.5, 2.5])
    assert found.n_years.values.tolist() == [10, 11, 11]
    np.testing.assert_allclose(found.reliability, [1, 10 / 11, 9 / 11])


def test_year_start_decides_whether_a_drought_is_one_failure_or_two():
    q = xr.full_like(monthly(11), 10.0)
    q[23:25] = 1
    np.testing.assert_allclose(firm_yield(q, 0, reliability=0.9), 1)
    q[60] = 5
    np.testing.assert_allclose(firm_yield(q, 0, reliability=0.9, year_start=7), 5)


def test_a_reliability_that_the_record_cannot_show_has_no_answer():
    for function, amount in [(firm_yield, 20), (capacity, 5)]:
        found = function(monthly(49), amount, reliability=[0.97, 0.98, 1])
        assert found.status.values.tolist() == [OK, TOO_SHORT, OK]
        assert found.isnull().values.tolist() == [False, True, False]


@pytest.mark.parametrize("reliability", [0.8, 1])
def test_no_storage_supplies_more_than_the_inflow(reliability):
    q = monthly(10)
    mean = float(q.weighted(q.time.dt.days_in_month).mean())
    np.testing.assert_allclose(firm_yield(q, 1e4, reliability=reliability), mean)
    found = capacity(q.chunk(), [0.99 * mean, 1.01 * mean], reliability=reliability).compute()
    assert found.status.values.tolist() == [OK, UNSUSTAINABLE]
    assert found[0] < found[1] == np.inf


def test_without_storage_the_yield_is_the_least_flow():
    q = rivers(2, 3)
    q[1, 400] = 0
    np.testing.assert_allclose(firm_yield(q, 0), q.min("time"), rtol=1e-9)
    q[1, 400] = -1
    assert firm_yield(q, 0)[1] == 0
    np.testing.assert_array_equal(firm_yield(q.clip(0, 0), 0), 0)


def test_lists_add_dimensions_and_results_feed_each_other_lazily():
    q = rivers(3, 12).chunk(station=2)
    with no_compute():
        curve = firm_yield(q, [20, 60], reliability=[0.9, 1])
        back = capacity(q, curve[::-1, :, ::-1], reliability=[0.9, 1])
        run = operate(q, [20, 60], curve)
    assert curve.dims == ("station", "capacity", "reliability")
    assert curve.capacity.units == "hm3"
    np.testing.assert_allclose(back / back.capacity, 1, rtol=1e-8)
    assert (run.reliability >= run.target_reliability).all()
    one = firm_yield(q[1], 60, reliability=0.9)
    assert curve.sel(station="0002", capacity=60, reliability=0.9) == one


def test_a_pattern_for_each_station_in_any_order_of_months():
    q = rivers(2, 3)
    coords = {"station": q.station, "month": np.arange(1, 13)}
    patterns = xr.DataArray([np.full(12, 1 / 12), SUMMER], coords)
    found = capacity(q, 4, pattern=patterns[::-1, ::-1])
    np.testing.assert_allclose(found, [capacity(q[0], 4), capacity(q[1], 4, pattern=SUMMER * 7)])


def test_ten_thousand_years():
    q = monthly(1)[np.arange(120_000) % 12]
    q["time"] = (np.datetime64("2000-01") + np.arange(120_000)).astype("M8[s]")
    np.testing.assert_allclose(capacity(q, 6, reliability=0.999), capacity(q[:120], 6))
