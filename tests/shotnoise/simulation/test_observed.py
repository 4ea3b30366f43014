"""Simulation from blocks of the deconvolved pulses."""

import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core.status import LITTLE_STORAGE

from ...conventions.table import resampled
from ...synthetic import rivers


@pytest.fixture(scope="module")
def model(delaware):
    return delaware[2:].shotnoise.fit(rainfall="observed", step_days=2)


def test_flows_keep_the_storage_the_floods_and_the_dependence(delaware, model):
    flows = model.shotnoise.simulate(80, realizations=15, seed=1)
    names = ["flow_mean", "annual_max", "multiyear_std", "cross_correlation"]
    found = xn.compare(delaware[2:], flows, statistics=names).sel(duration=1, span=1)
    ratio = found.sel(source="median") / found.sel(source="observed")
    for name, within in zip(names, (0.03, 0.12, 0.1, 0.05), strict=True):
        assert ratio[name].median() == pytest.approx(1, abs=within), name
    poisson = model.drop_vars("pulse").shotnoise.simulate(80, realizations=15, seed=1)
    needed = [
        xn.reservoir.capacity(x, 0.7 * x.mean().item()).median() for x in (flows[0], poisson[0])
    ]
    assert needed[0] > 1.3 * needed[1]


def test_flows_are_the_pulses_routed(model):
    """With all water passing at once, the flows are the pulses; any other model routes those."""
    one = model.isel(station=0)
    direct = one.assign(c=one.c.copy(data=[1.0, 0, 0, 0]))
    pulses = direct.shotnoise.simulate(30, seed=1)
    assert np.isin(pulses, one.pulse.astype(float)).all()
    changed = one.assign(
        c=one.c.copy(data=[0.1, 0.3, 0.6, 0]), k=one.k.copy(data=[0, 5, 90, 300.0])
    )
    flows = changed.shotnoise.simulate(30, seed=1)
    np.testing.assert_allclose(
        flows[:, 2500:], pulses.shotnoise.route(changed)[:, 2500:], rtol=1e-8
    )


def test_stations_fitted_alone_are_independent(delaware):
    flows = resampled(delaware[:2, :8000], joint=False).shotnoise.simulate(150, seed=1)[:, 0]
    assert abs(np.corrcoef(flows.pnqt.transform())[0, 1]) < 0.1


def test_both_kinds_of_rainfall_concatenate():
    q = rivers(4, 12)
    parts = [resampled(q[:2]), q[2:].shotnoise.fit(step_days=[1, 3], rainfall="moments")]
    assert ["pulse" in part for part in parts] == [True, False]
    joined = xr.concat(parts, "station", join="outer").shotnoise.simulate(2, seed=1)
    np.testing.assert_array_equal(
        joined, xr.concat([m.shotnoise.simulate(2, seed=1) for m in parts], "station")
    )


def test_a_record_too_short_for_blocks_is_not_quietly_given_poisson_rainfall():
    q = rivers(2, 12)
    q[1] = q[1].where(q.time.dt.month != 2)
    model = resampled(q, min_coverage=0.8)
    assert model.status.values.tolist() == [0, LITTLE_STORAGE]
    assert model.pulse[1].isnull().all()
