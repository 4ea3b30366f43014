import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn

from ..synthetic import rivers
from .published import with_persistent_rain


def lyne_hollick(flows, clip="pass"):
    """Written for the base flow, where the package follows the quick flow."""
    q = [*flows[30:0:-1], *flows, *flows[-2:-32:-1]]
    for order in (1, -1, 1):
        q = q[::order]
        base = [q[0] if clip == "step" else 0]
        for t in range(1, len(q)):
            value = 0.925 * base[-1] + 0.075 * (q[t] + q[t - 1]) / 2
            base.append(min(value, q[t]) if clip == "step" else value)
        q = list(np.minimum(base, q))[::order]
    return np.array(q[30:-30])


@pytest.mark.parametrize("clip", ["step", "pass"])
def test_baseflow_index_agrees_with_a_plain_filter(clip):
    q = (rivers(2, 4) - xr.DataArray([0, 3], dims="station")).clip(0)
    expected = [lyne_hollick(flows, clip).sum() / flows.sum() for flows in q.values]
    np.testing.assert_allclose(q.shotnoise.flow_indices(clip=clip).baseflow_index, expected)


def test_the_filter_bridges_short_gaps_and_restarts_after_long_ones():
    q = rivers(1, 4)[0]
    q[100:105] = q[600:606] = q[636:700] = np.nan  # the 30 days between the last two are left out
    x = q.to_series()
    stretches = [x.iloc[:600], x.iloc[700:]]
    base = sum(lyne_hollick(s.interpolate().values)[s.notna()].sum() for s in stretches)
    expected = base / sum(s.sum() for s in stretches)
    assert q.shotnoise.flow_indices().baseflow_index == pytest.approx(expected)


def test_only_short_stretches_give_no_baseflow_index():
    q = rivers(1, 4)[0]
    found = q.where(q.time.dt.day > 6).shotnoise.flow_indices(min_coverage=0.5)
    assert found.baseflow_index.isnull()
    assert found.status != 0
    assert found.deep_flow_index > 0


@pytest.fixture(scope="module")
def alento():
    return xn.datasets.apennines().sel(station="Alento", drop=True)


def test_matched_parts_add_up_to_the_observed_flow():
    q = xn.datasets.delaware()[2, :1500].copy()
    model = q.shotnoise.fit(step_days=2, deep=(0.1, 700))
    q[40:43], q[300:320], q[500], q[900:905] = np.nan, np.nan, np.inf, 0
    fitted = q.shotnoise.separate(model)
    parts = q.shotnoise.separate(model, match_observed=True)
    observed = q.where(np.isfinite(q))
    np.testing.assert_allclose(parts.sum("component", skipna=False), observed)
    assert parts.min() == 0
    from_deep = {"component": slice(None, 0, -1)}
    capped = np.minimum(fitted[from_deep].cumsum("component", skipna=False), observed)
    assert (capped[-1] == observed).mean() > 0.05
    np.testing.assert_allclose(parts[from_deep].cumsum("component", skipna=False), capped)


def test_matched_parts_follow_finer_and_unsorted_flows(alento):
    q = rivers(1, 1, freq="6h")[0, ::-1].assign_attrs(units="m3 s-1")
    parts = q.shotnoise.separate(alento, match_observed=True)
    np.testing.assert_allclose(parts.sum("component"), q)


def test_monthly_means_give_c2_and_take_persistent_rain_for_more(alento):
    found = alento.shotnoise.simulate(200, seed=1)[0].shotnoise.check_monthly(alento)
    c = alento.c.values
    np.testing.assert_allclose(found.c, [c[0] + c[1], 0, c[2], c[3]], atol=0.04)
    assert found.k[2] == pytest.approx(alento.k[2].item(), rel=0.15)
    persistent = with_persistent_rain(alento, 200).shotnoise.check_monthly(alento)
    assert persistent.c[2] > c[2] + 0.1
