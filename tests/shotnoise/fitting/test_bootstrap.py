import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core.model import upgrade
from xhydro_nqt.shotnoise._fitting.bootstrap import _as_measured, _interval
from xhydro_nqt.shotnoise._fitting.fit import white_noise
from xhydro_nqt.shotnoise._model import FIT_RULES, SHOTNOISE

from ...synthetic import no_compute
from ..published import noisy_records

TRUE = xn.datasets.apennines().sel(station="Sacco", drop=True)


@pytest.fixture(scope="module")
def q():
    return noisy_records(TRUE, 1, 12)[0].drop_vars("realization")


def holds(found, values):
    return xr.Dataset(
        {x: (found[f"{x}_low"] <= values[x]) & (values[x] <= found[f"{x}_high"]) for x in "ck"}
    )


def test_intervals_cover_the_truth_and_say_something():
    q = noisy_records(TRUE, 12, 15)
    found = q.shotnoise.bootstrap(q.shotnoise.fit(), samples=12)
    assert (holds(found, TRUE).mean("realization").to_array() >= 0.75).all()
    assert ((found.c_high - found.c_low).median("realization") < 0.25).all()


def test_an_interval_moves_against_the_bias_and_takes_both_spreads():
    errors = np.random.default_rng(0).standard_normal((5000, 1))
    low, high = _interval(np.zeros(1), errors + 1, 2 * errors, 0.9)
    np.testing.assert_allclose([low[0], high[0]], [-2 - 1.645 * 5**0.5, 1.645 * 5**0.5], atol=0.05)


def test_simulated_records_get_the_noise_and_gaps_of_the_real_one(q):
    record = q.where(q["time.month"] != 5).values
    exact = TRUE.shotnoise.simulate(12, realizations=4, seed=1).values
    measured = _as_measured(exact, record, np.random.default_rng(0))
    assert np.nanstd(measured / exact) == pytest.approx(0.05, rel=0.1)
    assert white_noise(measured).mean() == pytest.approx(white_noise(record[None])[0], rel=0.02)
    assert (np.isnan(measured) == np.isnan(record)).all()


@pytest.mark.parametrize("deep", ["index", None, (0.2, 500)])
def test_a_model_that_does_not_state_its_options_is_refitted_alike(q, deep):
    model = q.shotnoise.fit(step_days=[2, 3], deep=deep)
    found = q.shotnoise.bootstrap(model, samples=10)
    older = q.shotnoise.bootstrap(model.drop_vars(FIT_RULES), samples=10)
    xr.testing.assert_identical(found, older)
    assert (found.c_high[3] > found.c_low[3]) == isinstance(deep, str)


def test_a_stored_fit_by_the_rule_auto_is_refitted_by_it(q):
    with pytest.raises(ValueError, match="is not known"):
        q.shotnoise.fit(deep="auto")
    # Where the annual means have no credible ARMA, that rule gave the fit of "index".
    index = q.shotnoise.fit(step_days=2, deep="index")
    stated = index.assign(deep_rule=FIT_RULES["deep_rule"].index("auto"), arma_phi=0.1)
    found = q.shotnoise.bootstrap(stated, samples=10)
    assert found.status == 0
    assert holds(found, stated).to_array().all()
    xr.testing.assert_identical(
        q.shotnoise.bootstrap(stated.drop_vars(FIT_RULES), samples=10), found
    )


@pytest.mark.parametrize("lazy", [False, True])
def test_old_fits_get_their_rule_among_new_ones(q, lazy):
    old = q.shotnoise.fit(step_days=2, deep="index").drop_vars(FIT_RULES)
    new = q.shotnoise.fit(step_days=2, deep=None)
    assert upgrade(new, SHOTNOISE) is new
    joined = xr.concat([new, old], "station").assign_coords(station=["new", "old"])
    joined = joined.reindex(station=["new", "old", "absent"])
    with no_compute():
        found = upgrade(joined.chunk() if lazy else joined, SHOTNOISE)
    code = FIT_RULES["deep_rule"].index
    np.testing.assert_array_equal(found.deep_rule, [code("given"), code("index"), np.nan])
    assert found.deep_rule.attrs["flag_meanings"] == new.deep_rule.attrs["flag_meanings"]


def test_published_models_and_observed_rainfall(q):
    for model in (TRUE, q.shotnoise.fit(rainfall="observed")):
        found = q.shotnoise.bootstrap(model, samples=10)
        assert found.status == 0
        assert holds(found, model).to_array().all()
        assert (found.c_high > found.c_low).all()


def test_seed_and_band(q):
    model = q.shotnoise.fit()
    found, other = (q.shotnoise.bootstrap(model, samples=10, seed=seed) for seed in (None, 1))
    assert (found.c_low != other.c_low).any()
    narrow = q.shotnoise.bootstrap(model, samples=10, band=0.5)
    assert (narrow.c_high - narrow.c_low < found.c_high - found.c_low).all()
    for wrong in ({"band": 1}, {"band": 90}, {"samples": 2}, {"samples": 10**9}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            q.shotnoise.bootstrap(model, **wrong)


def test_a_record_too_short_to_refit_gets_a_status(q):
    found = q[:400].shotnoise.bootstrap(TRUE, samples=10)
    assert found.status == 3
    assert found.c_low.isnull().all()
