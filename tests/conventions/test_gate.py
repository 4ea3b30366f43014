"""The flaws of real records reach no function's result with the status `ok`."""

import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core.status import ESTIMATED, OK, SUSPECT
from xhydro_nqt.core.units import as_rate

from ..core.test_steps import finer
from ..synthetic import rivers
from .table import GENERATORS, as_dataset, assert_same, values

# These cases make scores or a sample of the flows first, which then have no record's flaws.
INDIRECT = {"pnqt.inverse", "pnqt.validate", "fdc.lmoments", "fdc.fit_distribution"}


def test_marks_are_gaps(case, q):
    marked, places = q.copy(), [700, 1500, 1501, 3000]
    marked[0, places[0]], marked[1, places[0]], marked[2, places[0]] = -999, -998, 9999
    marked[3, places] = -5
    expected = case.call(q.where(marked == q))
    if case.name not in ("pnqt.inverse", "pnqt.validate"):
        assert_same(case.call(marked.chunk(time=1000)), expected)


def test_a_doubtful_record_is_not_ok(case, q):
    q = q[:2]
    q[0, 2000] = -7.3
    q = q.assign_coords(estimate_error=("station", [0, 0.5]))
    result = as_dataset(case.call(q))
    if "status" in result.variables and case.name not in INDIRECT:
        assert (result.status != OK).all()


def test_caveats_keep_the_numbers(q):
    q[0, 2000] = 40 * q.max()
    q = q.assign_coords(estimate_error=("station", [0, 0.5, 0, 0]))
    for model in (q.fdc.fit(), q.pnqt.fit_generator(), q.seasonality.fit_generator()):
        assert model.status.values.tolist() == [SUSPECT, ESTIMATED, OK, OK]
    assert model.seasonality.simulate(2).notnull().all()


@pytest.mark.parametrize("step", ["day", pytest.param("12h", marks=pytest.mark.slow)])
def test_totals_give_the_answers_of_rates(case, q, step):
    """With the same numbers, so only the units could make the two differ."""
    q = q[:1] if step == "day" else finer(q[:1], step)
    rate = as_rate("hm3", 1 if step == "day" else 0.5)
    found, expected = (case.call(q.assign_attrs(units=units)) for units in ("hm3", rate))
    assert_same(found, expected)
    for name, variable in values(expected).items():
        assert "(hm3) d" not in variable.attrs["units"] or "shotnoise" in case.name
        assert values(found)[name].attrs["units"].replace(rate, "hm3") == variable.attrs[
            "units"
        ].replace(rate, "hm3")


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in GENERATORS if "farima" not in name])
def test_generators_keep_the_water_of_totals(name):
    rates = rivers(1, 12)
    totals = (rates * 0.0864).assign_attrs(units="hm3")
    storage = []
    for q, demand in ((rates, 5), (totals, 5 * 0.0864)):
        flows = getattr(GENERATORS[name](q), name.split()[0]).simulate(30, seed=1)
        storage.append(xn.reservoir.capacity(flows, demand))
    np.testing.assert_allclose(*storage, rtol=0.05)


def test_finer_totals_add_up_whatever_their_step():
    days = rivers(1, 12).assign_attrs(units="mm")
    hours, quarters = finer(days[:, :3000], "1h") / 24, finer(days[:, 3000:], "6h") / 4
    mixed = xr.concat([hours, quarters], "time").assign_attrs(units="mm")
    expected = days.fdc.droughts(count=1).deficit
    assert expected.units == "mm"
    np.testing.assert_allclose(mixed.chunk(time=20_000).fdc.droughts(count=1).deficit, expected)
    flood = xn.convert(mixed.fdc.high_flow(10).flow, "mm/day")
    np.testing.assert_allclose(flood, days.fdc.high_flow(10).flow)
    np.testing.assert_allclose(
        xn.reservoir.capacity(mixed, 5 / 24), xn.reservoir.capacity(days, 5), rtol=1e-3
    )


def test_a_model_of_monthly_totals_adds_up_daily_ones():
    days = rivers(1, 12).assign_attrs(units="mm")
    months = days.resample(time="MS").sum(keep_attrs=True)
    model = months.pnqt.fit_generator()
    found, expected = (model.pnqt.forecast(q, 2, seed=1) for q in (days, months))
    np.testing.assert_allclose(found, expected, rtol=0.02)
    with pytest.raises(ValueError, match="mm/month.*mm/day"):
        xn.compare(days, model.pnqt.simulate(12))
