"""Stored models of the released formats, brought to the newest."""

import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.core.model import upgrade
from xhydro_nqt.pnqt._generator.generator import GENERATOR
from xhydro_nqt.pnqt._generator.memory import MEMORY, MEMORY_DIMS
from xhydro_nqt.pnqt._transform.fit import PNQT

from ..release.models import stored_model
from ..synthetic import no_compute, rivers

LAST_SEGMENT = 1
WITHOUT_FACTORS = ["flow_factor", "record_month"]
WITHOUT_MEMORY = [*MEMORY, *MEMORY_DIMS]


def with_segments(model):
    """The model as `tails="segment"` gave it."""
    return model.assign(tails=xr.full_like(model.tails, LAST_SEGMENT)).assign_attrs(model_format=1)


def drawn(model):
    return model.pnqt.simulate(3, realizations=2, seed=1)


def test_a_current_model_is_untouched():
    q = rivers(2, 6)
    for kind, model in [(PNQT, q.pnqt.fit()), (GENERATOR, q.pnqt.fit_generator())]:
        assert model.model_format == kind.format
        assert upgrade(model, kind) is model


def test_stored_segments_become_a_fresh_fit_of_lines():
    stored = stored_model("pnqt_linear-1")
    assert (stored.tails == LAST_SEGMENT).all()
    years = stored.record.transpose("station", "record_sample", "record_day")
    time = xr.date_range("2001", periods=years[0].size, calendar="noleap", use_cftime=True)
    coords = {"station": stored.station, "time": time}
    q = xr.DataArray(years.values.reshape(len(years), -1), coords, attrs=stored.record.attrs)
    window = float(stored.window.min()), float(stored.window.max())
    fresh = q.pnqt.fit(window=window, tails="linear")
    for beyond in (0.2 * q, 5 * q):
        np.testing.assert_array_equal(beyond.pnqt.transform(stored), beyond.pnqt.transform(fresh))


@pytest.mark.parametrize("package", ["pnqt", "seasonality"])
def test_generators_with_segments_draw_as_a_fresh_fit_of_lines(package):
    fit = getattr(rivers(2, 12), package).fit_generator
    old, fresh = with_segments(fit()), fit(tails="linear")
    found, expected = (getattr(m, package).simulate(30, seed=1) for m in (old, fresh))
    xr.testing.assert_equal(found, expected)


@pytest.mark.parametrize("lazy", [False, True])
def test_segments_are_found_behind_a_newer_format_number(lazy):
    q = rivers(3, 6)
    parts = [q[:1].pnqt.fit(), q[1:2].pnqt.fit(tails="linear"), q[2:].pnqt.fit(tails="clip")]
    joined = xr.concat([parts[0], with_segments(parts[1]), parts[2]], "station")
    with no_compute():
        scores = (5 * q).pnqt.transform(joined.chunk() if lazy else joined)
    xr.testing.assert_equal(scores, (5 * q).pnqt.transform(xr.concat(parts, "station")))


def test_a_model_that_does_not_state_its_step_refuses_another():
    model = rivers(1, 6).resample(time="MS").mean().pnqt.fit()
    del model["units"].attrs["step_days"]
    with pytest.raises(ValueError, match="fitted to monthly flows"):
        rivers(1, 6).pnqt.transform(model)


@pytest.mark.parametrize("name", ["pnqt_generator-1", "pnqt_generator-3", "pnqt_joint_monthly-1"])
def test_an_upgraded_generator_is_lazy_and_survives_selection(name):
    stored = stored_model(name)
    expected, labels = drawn(stored), stored.station.values
    with no_compute():
        upgraded = upgrade(stored.chunk(station=1), GENERATOR)
        flows = drawn(upgraded)
    assert all(upgraded[name].chunks for name in (*MEMORY, "flow_factor"))
    xr.testing.assert_equal(flows, expected)
    for part in (
        stored.isel(station=1),
        stored.where(stored.station != labels[0]),
        stored.reindex(station=[labels[1], "absent"]),
    ):
        flows = drawn(part)
        own = flows.sel(station=labels[1]) if "station" in flows.dims else flows
        np.testing.assert_array_equal(own, expected[1])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "absent", [WITHOUT_FACTORS, WITHOUT_MEMORY, WITHOUT_FACTORS + WITHOUT_MEMORY]
)
def test_generators_of_different_formats_concatenate(absent, order):
    q = rivers(4, 12)
    old = q[:2].pnqt.fit_generator().pnqt.scenario(mean=2).drop_vars(absent)
    parts = [old, q[2:].pnqt.fit_generator().pnqt.scenario(mean=0.5)][::order]
    xr.testing.assert_equal(
        drawn(xr.concat(parts, "station")), xr.concat(map(drawn, parts), "station")
    )


def test_scenarios_of_a_generator_without_memory():
    stored = stored_model("pnqt_generator-1")
    drier = stored.pnqt.scenario(mean=0.5)
    assert drier.model_format == GENERATOR.format
    np.testing.assert_allclose(drawn(drier), 0.5 * drawn(stored))
    for model in (stored, stored.chunk()):
        with pytest.raises(ValueError, match="memory of years at every station"):
            model.pnqt.scenario(persistence=2).compute()
