import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.core.status import EMPTY, INADMISSIBLE, OK
from xhydro_nqt.reservoir import operate

from ..synthetic import rivers
from .plain import plain_run
from .test_sizing import SUMMER, monthly


@pytest.mark.parametrize("loss", [0, 5])
@pytest.mark.parametrize("q", [rivers(1, 4)[0], monthly(10)], ids=["daily", "monthly"])
def test_it_is_the_plain_loop_and_balances_its_water(q, loss):
    q = q.copy(data=q.values - loss)
    found = operate(q, 30, 9, pattern=SUMMER, initial=12)
    expected, failed = plain_run(q, 30, 9, SUMMER, initial=12)
    np.testing.assert_allclose([found.storage, found.release, found.spill], expected[:3], atol=1e-9)
    assert failed
    np.testing.assert_allclose(found.reliability, 1 - len(failed) / found.n_years, atol=1e-12)
    days = q.time.dt.days_in_month if q.size == 120 else 1
    gained = ((q - found.release - found.spill) * days * 0.0864).cumsum()
    np.testing.assert_allclose(12 + gained, found.storage, atol=1e-8)


def test_the_scores_of_a_worked_example():
    q = monthly(2).copy(data=np.full(24, 10.0)).assign_attrs(units="hm3")
    q[[2, 3, 4, 8]] = [4, 2, 6, 1]  # with 4 in store and 8 wanted, 0, 6, 2 and 3 lack
    found = operate(q, 4, 8)
    expected = {
        "reliability": 1 / 2,
        "time_reliability": 21 / 24,
        "volume_reliability": 1 - 11 / 192,
        "resilience": 2 / 3,
        "vulnerability": (6 / 8 + 3 / 8) / 2,
    }
    assert {name: found[name].item() for name in expected} == pytest.approx(expected)


def test_an_outlook_over_new_year_fails_or_does_not():
    traces = rivers(2, 2)[:, 320:410].drop_vars(["station", "lat"]).rename(station="realization")
    traces = traces.copy(data=np.array([[1.0], [9]]) * np.ones(90))
    today = xr.DataArray(2e7, {"time": traces.time.values[0]}, attrs={"units": "m3"})
    found = operate(traces, 100, 5, initial=today)
    assert found.reliability.values.tolist() == [0, 1]
    np.testing.assert_allclose(found.storage[:, 0], 20 + np.array([-4, 4]) * 0.0864)
    assert (found.status == OK).all()


def test_a_run_continues_from_its_last_storage():
    q = rivers(3, 2).astype(np.float32)
    whole = operate(q, 10.1, [0, 6])
    first = operate(q[:, :400], 10.1, [0, 6])
    second = operate(q[:, 400:], 10.1, [0, 6], initial=first.storage.isel(time=-1))
    xr.testing.assert_allclose(second.storage, whole.storage[..., 400:], atol=1e-5)


def test_values_that_the_call_cannot_check_get_a_status():
    q = rivers(3, 1)
    initial = xr.DataArray([5, 50, np.nan], {"station": q.station}).chunk()
    found = operate(q, 10, 5, initial=initial).compute()
    assert found.status.values.tolist() == [OK, INADMISSIBLE, EMPTY]
    assert found.storage[1:].isnull().all()


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("all_leap", 366)])
def test_a_pattern_keeps_the_mean_demand(calendar, days):
    q = rivers(1, 2, calendar=calendar)[0, :days]
    np.testing.assert_allclose(operate(q, 1e4, 5, pattern=SUMMER).release.mean(), 5)
