"""The same river in another unit gives the same results, in that unit."""

import numpy as np
import pytest

from ..synthetic import rivers
from .table import GENERATORS, RANDOM, RESERVOIRS, as_dataset, flood, slow_except

# Powers of two change no digit. The decimal factor turns cubic feet into cubic metres.
TOLERANCES = {2.0**-30: 1e-6, 2.0**20: 1e-6, 0.0283168: 1e-4}
ROUNDED = "0002"

# The table's calls that hold a flow or a score as a plain number, with the unit's size `f`.
WITH_NUMBERS = {
    **RESERVOIRS,
    "pnqt.inverse": lambda q, f: (
        (q / f / 10 - 1).assign_attrs(units="1").pnqt.inverse(q.pnqt.fit())
    ),
    "pnqt.validate": lambda q, f: q.pnqt.transform().pnqt.validate(),
    "seasonality.flood_exceedance": lambda q, f: flood(q).seasonality.flood_exceedance(
        [90 * f, 900 * f], antecedent=9 * f
    ),
    "fdc.exceedance": lambda q, f: q.fdc.fit().fdc.exceedance([5 * f, 50 * f]),
}


@pytest.fixture(scope="module")
def q():
    """A perennial river, one with rounded flows, and two that are often dry."""
    q = rivers(4, 12)
    q.loc[ROUNDED] = q.loc[ROUNDED].round(1)
    q[2:] = (q[2:] - np.array([[2.5], [6]])).clip(0)
    return q


def assert_scales(call, q):
    """Each variable changes by the power of the factor that its units imply."""
    whole = as_dataset(call(q, 1.0))
    for factor, tolerance in TOLERANCES.items():
        found = as_dataset(call(q.copy(data=q.values * factor), factor))
        expected = whole
        if np.log2(factor) % 1:  # two means of rounded flows may tie in one unit only
            found, expected = (result.drop_sel(station=ROUNDED) for result in (found, whole))
        for name, wanted in expected.data_vars.items():
            if wanted.dtype.kind != "f":
                np.testing.assert_array_equal(found[name], wanted, err_msg=f"{name} at {factor}")
                continue
            np.testing.assert_allclose(
                found[name] / factor ** power_of_flow(wanted.attrs.get("units"), q.units),
                wanted,
                rtol=tolerance,
                atol=tolerance * np.nan_to_num(abs(wanted.values), posinf=0).mean(),
                err_msg=f"{name} at {factor}",
            )


def power_of_flow(units, flow_units):
    if units == f"{flow_units} year-1":
        return 1
    return {flow_units: 1, "hm3": 1, f"({flow_units})^2": 2}.get(units, 0)


def test_functions(case, q):
    assert_scales(WITH_NUMBERS.get(case.name, lambda q, f: case.call(q)), q)


@pytest.mark.parametrize("name", RANDOM)
def test_random_draws(name, q):
    def drawn(q, factor):
        if name == "pnqt.transform":  # the table's call rounds the flows
            return q.pnqt.transform(ties="random", seed=1)
        return RANDOM[name](q, 1)

    assert_scales(drawn, q)


@pytest.mark.parametrize("tails", ["extreme", "linear", "clip"])
def test_flows_beyond_the_sample(tails, q):
    def scores(q, factor):
        return q[:, -1500:].pnqt.transform(q[:, :-1500].pnqt.fit(tails=tails))

    assert_scales(scores, q)


@pytest.mark.parametrize("name", slow_except(["pnqt"], GENERATORS))
def test_simulations(name, q):
    def simulated(q, factor):
        return getattr(GENERATORS[name](q), name.split()[0]).simulate(5, seed=1)

    # Joint stations depend on each other, so here no river's means may be on the edge of a tie.
    assert_scales(simulated, q.where(q.station != ROUNDED, rivers(4, 12)))
