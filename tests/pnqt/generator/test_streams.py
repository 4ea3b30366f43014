import numpy as np
import pytest
import xarray as xr

from ...conventions.table import GENERATORS
from ...synthetic import dates, rivers


@pytest.mark.parametrize(
    "changed",
    [lambda q: q * 1e-9, lambda q: q / q.max("time"), lambda q: q.assign_coords(station=["a"] * 4)],
    ids=["tiny unit", "equal maxima", "equal labels"],
)
def test_independent_intermittent_rivers_stay_independent(changed):
    flows = np.random.default_rng(0).standard_normal((4, 1200)).clip(0.5) - 0.5
    q = xr.DataArray(flows, {"time": dates(100, "noleap", "MS")}, ("station", "time"))
    model = changed(q).pnqt.fit_generator(process="arma", order=(1, 0))
    correlations = np.corrcoef(model.pnqt.simulate(1000, seed=1)[:, 0])[np.triu_indices(4, 1)]
    assert abs(correlations.mean()) < 0.03


@pytest.mark.filterwarnings("ignore:a Gaussian process fitted to days")
def test_a_stations_random_ties_are_its_own():
    q = (rivers(3, 6) - 6).clip(0)

    def ar(flows):
        return flows.pnqt.fit_generator(process="arma", order=(1, 0)).ar.values

    expected = ar(q)
    np.testing.assert_array_equal(ar(q.isel(station=1, drop=True)), expected[1])
    np.testing.assert_array_equal(ar(q.chunk(station=2, time=500)), expected)
    np.testing.assert_allclose(ar(q.reindex(time=dates(9, start=1978))), expected)


@pytest.mark.parametrize("name", GENERATORS)
def test_stations_with_one_label_are_simulated_apart(name):
    def simulated(model):
        return getattr(model, name.split()[0]).simulate(3, seed=1).values

    model = GENERATORS[name](rivers(1, 12))
    first, second = simulated(model.isel(station=[0, 0]))
    np.testing.assert_array_equal(first, simulated(model)[0])
    assert not np.allclose(first, second)
