"""No function is misled by a change of step, by jitter, or by a stray date."""

import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.core import chunks

from ..core.test_steps import finer
from .table import as_dataset, assert_same, values


def test_finer_rows_of_the_same_flows_change_little(case, q):
    q = q[:1]
    mixed = xr.concat([q[..., :3653], finer(q[..., 3653:], "6h")], "time")
    found, expected = case.call(mixed), case.call(q)
    found = found.sel(time=q.time) if case.series else found
    if "status" in as_dataset(expected):
        np.testing.assert_array_equal(found.status, expected.status)
    for name, wanted in values(expected).items():
        error = abs(values(found)[name] - wanted).mean()
        assert not error > 0.05 * abs(wanted).mean(), name
        assert values(found)[name].count() == wanted.count(), name


# Beside the functions that return a series, only these do not start from daily means.
USE_EACH_VALUE = {
    *("pnqt.fit", "pnqt.validate", "pnqt.select_window"),
    *("seasonality.regime", "seasonality.hurst", "reservoir.operate"),
}


def test_hours_are_averaged_before_time_is_joined(case, q, monkeypatch):
    fine, joined, rechunk = finer(q[:1], "12h").chunk(time=5000), [], chunks.rechunk
    monkeypatch.setattr(chunks, "rechunk", lambda a, c: joined.extend(a.shape) or rechunk(a, c))
    case.call(fine)
    keeps_the_step = case.series and case.name != "pnqt.postprocess"
    assert (fine.sizes["time"] in joined) == (keeps_the_step or case.name in USE_EACH_VALUE)


def test_jitter_changes_nothing(case, q):
    q = q[:1]
    jitter = np.random.default_rng(0).integers(-900, 900, q.sizes["time"]).astype("m8[ns]")
    assert_same(case.call(q.assign_coords(time=q.time.values + jitter)), case.call(q))


def test_a_stray_date_is_named_and_does_no_harm(case, q):
    q = q[:1].assign_coords(time=q.time.values.astype("M8[s]"))
    stray = (q[..., :1] * np.nan).assign_coords(time=np.array(["9999-12-31"], "M8[s]"))
    with pytest.warns(UserWarning, match="9999-12-31"):
        found = case.call(xr.concat([q, stray], "time"))
    assert_same(found[..., :-1] if case.series else found, case.call(q))
