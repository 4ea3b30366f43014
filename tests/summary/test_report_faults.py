"""The screening finds planted faults, and leaves floods, dry spells and rounded low flows alone."""

import numpy as np
import pytest

import xhydro_nqt as xn
from xhydro_nqt.core import faults as _faults
from xhydro_nqt.core.record import as_record
from xhydro_nqt.core.time.grid import make_grid
from xhydro_nqt.summary.report import _results

from ..synthetic import rivers as steady_rivers

SPIKES = {
    "9999": lambda flow: 9999,
    "times 100": lambda flow: 100 * flow,
    "times 10": lambda flow: 10 * flow,
    "zero": lambda flow: 0,
    "a tenth": lambda flow: flow / 10,
}


@pytest.fixture(scope="module")
def brook():
    return xn.datasets.delaware().sel(station="01440000", time=slice("1990", None)).values


def rounded(flows, digits):
    return np.array([float(f"{flow:.{digits}g}") for flow in flows])


def test_gaps_lie_between_values():
    gaps = _faults.gaps(np.array([np.nan, 1, np.nan, 2, np.nan, np.nan, 3, np.nan])).longest_first()
    assert (gaps.start.tolist(), gaps.length.tolist()) == ([4, 2], [2, 1])


@pytest.mark.parametrize("fault", SPIKES)
def test_a_planted_spike_is_found(brook, fault):
    flows = brook.copy()
    falling = (np.diff(flows)[:-1] < 0) & (np.diff(flows)[1:] > -0.1 * flows[1:-1])
    day = 1 + np.flatnonzero(falling & (np.diff(flows)[1:] < 0) & (flows[1:-1] > 2))[100]
    flows[day] = SPIKES[fault](flows[day])
    assert _faults.spikes(flows).tolist() == [day]


def test_a_planted_run_is_found(brook):
    flows = brook.copy()
    day = np.flatnonzero(flows > 5)[300]
    flows[day : day + 12] = flows[day]
    runs = _faults.stuck_runs(flows)
    assert (runs.start.tolist(), runs.length.tolist()) == ([day], [12])


@pytest.mark.parametrize(
    "river",
    [
        lambda flows: flows,
        lambda flows: np.maximum(flows - 3, 0),
        lambda flows: np.maximum(flows - 20, 0),
        lambda flows: np.ceil(flows),
        lambda flows: np.round(flows, 1),
        lambda flows: rounded(flows, 1),
    ],
    ids=["as it is", "dry", "ephemeral", "whole", "tenths", "one digit"],
)
def test_a_sound_record_is_left_alone(brook, river):
    flows = river(brook)
    assert not len(_faults.spikes(flows))
    assert not len(_faults.stuck_runs(flows).start)


def test_a_weekly_shutdown_is_no_dip(brook):
    is_closed = np.arange(len(brook)) % 7 == 0
    assert not is_closed[_faults.spikes(np.where(is_closed, brook / 10, brook))].any()


def share_changed(q):
    found = _results.changes(q, make_grid(as_record(q, None), "", "day", 10))
    return np.any([trend.is_clear for trend in found.values()], axis=0).mean()


def test_few_steady_rivers_seem_changed_and_most_halved_ones_do():
    q = steady_rivers(200, 30)
    steady, halved = share_changed(q), share_changed(q.where(q.time.dt.year < 1995, q / 2))
    print(f"{steady=} {halved=}")
    assert steady < 0.08
    assert halved > 0.9


@pytest.mark.slow
def test_rates_on_real_rivers(mopex):
    """With `-s`, this prints the figures of docs/guide/reports.md."""
    rivers = mopex.q.values.astype(float)
    rng, found = np.random.default_rng(0), {}
    spikes = floods = runs = winter_runs = low_runs = 0
    is_winter = mopex.time.dt.month.isin([12, 1, 2, 3]).values
    for flows in rivers:
        days, stuck = _faults.spikes(flows), _faults.stuck_runs(flows)
        spikes, runs = spikes + len(days), runs + len(stuck.start)
        floods += sum(flows[d] == np.nanmax(flows[max(d - 182, 0) : d + 183]) for d in days)
        middles = stuck.start + stuck.length // 2
        winter_runs += is_winter[middles].sum()
        low = [(flows < flows[d]).sum() < 0.25 * np.isfinite(flows).sum() for d in middles]
        low_runs += (np.array(low, bool) & ~is_winter[middles]).sum()

        flowing = np.flatnonzero(np.convolve(flows > 0, np.ones(70), "same") == 70)
        for name, fault in SPIKES.items() if len(flowing) else ():
            planted, days = flows.copy(), rng.choice(flowing, 4)
            planted[days] = fault(planted[days])
            found.setdefault(name, []).extend(np.isin(days, _faults.spikes(planted)))
        for length in (10, 30) if len(flowing) else ():
            planted, day = flows.copy(), rng.choice(flowing)
            planted[day : day + length] = planted[day]
            start, days = _faults.stuck_runs(planted)
            found.setdefault(length, []).append(((start <= day) & (day < start + days)).any())
    changed = share_changed(mopex.q)
    years = np.isfinite(rivers).sum() / 365.25
    rates = {name: round(float(np.mean(hits)), 2) for name, hits in found.items()}
    print(f"{years=:.0f} {spikes=} {floods=} {runs=} {winter_runs=} {low_runs=}", changed, rates)
    assert spikes < years / 100
    assert floods < years / 2000
    assert low_runs < years / 500
    assert winter_runs > 0.7 * runs
    assert min(rates["9999"], rates[30]) > 0.95
    assert min(rates["times 100"], rates["zero"]) > 0.85
    assert min(rates.values()) > 0.6
