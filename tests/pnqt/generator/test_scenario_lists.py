import numpy as np
import pytest
import xarray as xr

from ...synthetic import no_compute, rivers


@pytest.fixture(scope="module")
def model():
    return rivers(2, 16).resample(time="MS").mean().pnqt.fit_generator()


def test_each_scenario_of_a_list_is_that_scenario_alone(model, tmp_path):
    with no_compute():
        changed = model.chunk().pnqt.scenario(mean=[0.8, 1], persistence=[1, 2, 3])
    changed.to_netcdf(tmp_path / "model.nc")
    changed = xr.load_dataset(tmp_path / "model.nc")
    options = {"years": 9, "realizations": 2, "uncertainty": True, "seed": 1}
    flows = changed.pnqt.simulate(**options)
    assert (flows.sizes["mean"], flows.sizes["persistence"]) == (2, 3)
    alone = model.pnqt.scenario(mean=0.8, persistence=2)
    np.testing.assert_array_equal(
        flows.sel(mean=0.8, persistence=2), alone.pnqt.simulate(**options)
    )
    selected = changed.sel(mean=0.8, persistence=2)
    np.testing.assert_array_equal(selected.applied_persistence, alone.persistence)
    np.testing.assert_array_equal(selected.pnqt.simulate(**options), alone.pnqt.simulate(**options))


def test_twelve_factors_are_those_of_the_months(model):
    assert "mean" not in model.pnqt.scenario(mean=[0.9] * 12).dims
    with pytest.raises(ValueError, match="mean"):
        model.pnqt.scenario(mean=[0.9, 0.9])
