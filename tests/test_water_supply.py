"""A utility's study from end to end: five gauges in mm/day, 1,500 hm3 and a summer demand."""

import numpy as np
import pytest

import xhydro_nqt as xn

from .reservoir.plain import plain_run

SIZES = [250, 500, 1500]
RULES = {
    "pattern": np.array([6, 6, 7, 8, 9, 11, 13, 12, 9, 7, 6, 6]),
    "evaporation": [0, 0.5, 1, 2, 3, 4, 4.5, 4, 3, 2, 1, 0],
    "surface": 60,
    "minimum_release": 3,
    "restrictions": {0.3: 0.8},
}


@pytest.fixture(params=["made up", pytest.param("MOPEX", marks=pytest.mark.slow)])
def gauges(request):
    if request.param == "MOPEX":
        mopex = request.getfixturevalue("mopex").sel(time=slice("1950", "1999"))
        q = mopex.q.assign_coords(drainage_area=mopex.drainage_area)
        return q[q.notnull().all("time").values][:5]
    q, basins = xn.datasets.synthetic_region(stations=5, years=50)
    q = q.assign_coords(drainage_area=("station", basins["area"].to_numpy()))
    return xn.convert(q, "mm/day").assign_coords(drainage_area=3 * q.drainage_area)


def study(q):
    models = xn.convert(q, "m3/s").pnqt.fit_generator().pnqt.scenario(mean=[1, 0.85])
    flows = models.pnqt.simulate(50, realizations=20, uncertainty=True, seed=1)
    inflow = flows.sum("station", skipna=False, keep_attrs=True)
    yields = xn.reservoir.firm_yield(inflow, SIZES, reliability=0.98, **RULES)
    band = yields.sel(capacity=1500).quantile([0.05, 0.5, 0.95], "realization")
    run = xn.reservoir.operate(inflow, 1500, float(band[1, 0]), **RULES)
    worst = run.isel(realization=run.volume_reliability.argmin("realization"))
    return inflow, yields, band, worst


def test_a_utility_finds_its_yield_today_and_with_less_flow(gauges):
    inflow, yields, band, worst = study(gauges)

    observed = (gauges * gauges.drainage_area).sum("station") * 1000 / 86_400
    np.testing.assert_allclose(inflow[0].mean(), observed.mean(), rtol=0.05)
    np.testing.assert_allclose(inflow[1], 0.85 * inflow[0], rtol=1e-5)
    assert (yields.median("realization").diff("capacity") > 0).all()
    assert (yields.diff("mean") < 0).all()
    assert (yields < inflow.mean("time") - 3).all()

    one = {"mean": 1, "realization": 3}
    found = float(yields.sel(capacity=500).isel(one))
    assert len(plain_run(inflow[one], 500, found * (1 - 1e-6), **RULES)[1]) <= 1
    assert len(plain_run(inflow[one], 500, found * 1.01, **RULES)[1]) > 1

    on_record = xn.reservoir.firm_yield(
        observed.assign_attrs(units="m3/s"), 1500, reliability=0.98, **RULES
    )
    assert band[0, 0] < on_record < band[2, 0]
    assert (worst.storage.min("time") == 0).all()
    assert (worst.n_restricted > 0).all()
    assert worst.volume_reliability[1] < worst.volume_reliability[0] < 1
