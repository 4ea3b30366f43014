"""Evaporation, the river's release, restrictions, and rates that vary."""

import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.core.status import GAPS, OK, UNSUSTAINABLE
from xhydro_nqt.reservoir import capacity, firm_yield, operate

from ..synthetic import no_compute, rivers
from .plain import plain_run
from .test_sizing import SUMMER, monthly

SERIES = ["storage", "release", "spill", "evaporation", "river_release", "restricted"]
TABLE = {0: 1, 10: 6, 25: 9, 5000: 200}
RULES = {"evaporation": SUMMER - 6.5, "minimum_release": 1.5, "restrictions": {0.5: 0.9, 0.2: 0.6}}


def random_rules(rng):
    offered = {
        "evaporation": rng.uniform(-1, 8, 12),
        "minimum_release": rng.uniform(0, 2, 12),
        "restrictions": {rng.uniform(0.3, 0.7): 0.85, 0.15: rng.uniform(0.3, 0.8)},
    }
    rules = {name: value for name, value in offered.items() if rng.random() < 0.75}
    return rules | {"surface": TABLE if rng.random() < 0.4 else rng.uniform(2, 20)}


@pytest.mark.parametrize("surface", [12, TABLE], ids=["power", "table"])
@pytest.mark.parametrize("q", [rivers(1, 4)[0], monthly(10)], ids=["daily", "monthly"])
def test_it_is_the_plain_loop_and_balances_its_water(q, surface):
    found = operate(q, 30, 9, pattern=SUMMER, initial=12, surface=surface, **RULES)
    expected, failed = plain_run(q, 30, 9, SUMMER, initial=12, surface=surface, **RULES)
    np.testing.assert_allclose(found[SERIES].to_dataarray(), expected, atol=1e-9)
    assert failed
    np.testing.assert_allclose(found.reliability, 1 - len(failed) / found.n_years, atol=1e-12)
    assert found.n_restricted == expected[-1].sum() > 0
    days = q.time.dt.days_in_month if q.size == 120 else 1
    left = q - found.release - found.spill - found.evaporation - found.river_release
    np.testing.assert_allclose(12 + (left * days * 0.0864).cumsum(), found.storage, atol=1e-8)


@pytest.mark.parametrize("seed", range(30))
def test_the_answers_lie_on_the_edge_of_a_plain_loop_and_invert(seed):
    rng = np.random.default_rng(seed)
    q = monthly(10, seed) if seed % 3 else rivers(1, 10, seed)[0].sel(time=slice(None, "1989"))
    rules, allowed = random_rules(rng), int(rng.integers(0, 3))
    options = {"reliability": 1 - allowed / 10, "pattern": SUMMER, **rules}
    demand = rng.uniform(0.45, 0.65) * float(q.mean())

    def failures(size, draft):
        return len(plain_run(q, size, draft, SUMMER, **rules)[1])

    size = float(capacity(q, demand, **options))
    assert failures(size, demand) <= allowed < failures(size * (1 - 1e-6), demand)
    found = float(firm_yield(q, size, **options))
    assert failures(size, found) <= allowed < failures(size, found * (1 + 1e-6))
    # A restriction that starts a step sooner can let a slightly greater demand through.
    np.testing.assert_allclose(found, demand, rtol=0.05 if "restrictions" in rules else 1e-7)


def test_a_lake_too_large_yields_less_and_the_least_capacity_is_found():
    q = monthly(30)
    lake = {"evaporation": 6, "surface": {0: 0, 100: 10, 3000: 120}}
    yields = firm_yield(q, [30, 300, 3000], **lake)
    assert yields[2] < yields[1] > yields[0]
    assert capacity(q, float(yields[2]), **lake) < 300
    beyond = capacity(q, 0.97 * float(q.mean()), **lake)
    assert (beyond, beyond.status) == (np.inf, UNSUSTAINABLE)


def test_a_yield_leaves_the_losses_their_share_of_the_inflow():
    q = rivers(1, 8)[0]
    rules = {"evaporation": 4, "surface": 30, "minimum_release": 2}
    demand = firm_yield(q, 5000, **rules)
    run = operate(q, 5000, demand, **rules)
    np.testing.assert_allclose(demand + run.evaporation.mean() + 2, q.mean(), rtol=2e-4)


def test_a_rate_is_a_number_twelve_values_or_a_series():
    q = rivers(2, 3)
    by_month = xr.DataArray(SUMMER / 4, {"month": range(1, 13)})
    daily = by_month.sel(month=q.time.dt.month).drop_vars("month")
    forms = [list(SUMMER / 4), by_month[::-1], daily[::-1], daily.resample(time="MS").mean()]
    runs = [
        operate(q, 30, rate, evaporation=rate, surface=9, minimum_release=rate) for rate in forms
    ]
    for run in runs[1:]:
        xr.testing.assert_allclose(run, runs[0])
    np.testing.assert_allclose(runs[0].release[0, :40], daily[:40])


def test_a_series_that_misses_part_of_the_record_gives_no_answer():
    q = rivers(2, 3)
    q[1, -100:] = np.nan
    owed = xr.full_like(q[0, :-100], 1.0).drop_vars(["station", "lat"])
    with no_compute():
        found = firm_yield(q.chunk(station=1), 30, minimum_release=owed.chunk())
    assert found.status.values.tolist() == [GAPS, OK]
    np.testing.assert_allclose(found, [np.nan, firm_yield(q[1], 30, minimum_release=1)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaporation": 3}, "needs the surface"),
        ({"evaporation": 3, "surface": [1, 2]}, "area when full, or a table"),
        ({"evaporation": [1, 2], "surface": 3}, "twelve values"),
        ({"minimum_release": -1}, "minimum_release must be"),
        ({"restrictions": {30: 80}}, "a share in restrictions"),
        ({"restrictions": {0.5: 0.6, 0.2: 0.9}}, "less as the storage falls"),
    ],
)
def test_wrong_rules_fail_at_the_call(options, message):
    with pytest.raises(ValueError, match=message):
        firm_yield(rivers(1, 2).chunk(), 9, **options)
