"""One rule tells marks for gaps from flows."""

import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core.marks import Marks, find_marks
from xhydro_nqt.core.status import SUSPECT

from .test_steps import finer

NONE = Marks([], [])


@pytest.fixture
def brook(delaware):
    return delaware.sel(station="01440000").copy(deep=True)


@pytest.mark.parametrize("seed", range(10))
def test_tidal_rivers_keep_their_flows_and_lose_their_marks(seed):
    rng = np.random.default_rng(seed)
    tidal = rng.normal(2, 3, 400).round(seed % 3)
    assert find_marks(tidal) == NONE
    for flows in (tidal, abs(tidal)):
        assert find_marks(np.where(rng.random(400) < 0.05, -500, flows)) == Marks([-500], [])


def test_a_code_among_like_values_is_a_flow():
    tidal = np.random.default_rng(0).normal(0, 700, 20_000).round()
    assert {-999, -99, 999} <= set(tidal)
    assert find_marks(tidal) == NONE


def test_the_losses_of_a_net_inflow_are_flows(brook):
    floor = brook.where(brook > brook.quantile(0.02), -0.1)
    for inflow in (floor, (brook - 0.5).clip(min=-0.1), brook - 1):
        assert find_marks(inflow.values) == NONE


def test_a_one_day_flood_on_a_dry_bed_is_a_flow():
    flows = np.zeros(4000)
    flows[::200] = np.geomspace(1, 1000, 20).round()
    q = xr.DataArray(flows, {"time": xr.date_range("2000", periods=4000)})
    assert not xn.screen(q).flag.any()


def test_what_is_in_doubt_is_kept_and_the_status_says_so(brook):
    brook[7000] = -28.3  # -999 cubic feet
    assert find_marks(brook.values) == Marks([], [-28.3])
    assert xn.reservoir.firm_yield(brook, 40).status == SUSPECT
    assert brook.fdc.empirical(1) == -28.3
    assert xn.reservoir.firm_yield(brook.assign_attrs(gap_marks="none"), 40).status == 0


def test_only_the_design_flow_that_rests_on_a_spike_is_suspect(brook):
    brook[7000] = 500
    flood = brook.fdc.high_flow(100)
    assert (flood.status, flood.observed.max()) == (SUSPECT, 500)
    assert brook.fdc.low_flow(10).status == 0
    brook[7000], brook[7100] = brook[6999], 0
    assert brook.fdc.low_flow(100, days=1).status == SUSPECT
    assert brook.fdc.high_flow(100).status == 0


@pytest.mark.parametrize("code", [-999, 9999, -5])
def test_a_mean_of_hours_hides_no_mark_however_they_are_chunked(brook, code):
    hours = finer(brook[:4000], "1h")
    marked = hours.copy()
    marked[np.arange(500, hours.size, 2111)] = code
    found = marked.fdc.empirical([0, 0.5, 1])
    np.testing.assert_allclose(found, hours.fdc.empirical([0, 0.5, 1]), rtol=0.02)
    xr.testing.assert_identical(marked.chunk(time=7001).fdc.empirical([0, 0.5, 1]).compute(), found)


def test_screen_flags_and_counts_each_kind(brook):
    brook[10], brook[7000], brook[9000], brook[12_000:12_030] = -999, 500, -28.3, 7.77
    brook[20:25] = np.nan
    before, found = xn.screen(brook[13_000:]), xn.screen(brook.chunk(time=5000)).compute()
    assert found.flag.values[[9, 10, 20, 7000, 9000, 12_010]].tolist() == [0, 2, 1, 3, 5, 4]
    assert (found.n_marks, found.n_missing, found.n_doubtful) == (1, 5, 1)
    assert found.n_spikes == before.n_spikes + 1
    assert found.n_held >= 30
