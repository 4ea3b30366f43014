import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from ...synthetic import dates, rivers
from .reference import Reference


def every_day(scores):
    time = dates(1, start=2001)
    values = np.repeat(np.asarray(scores)[:, None], 365, axis=1)
    return xr.DataArray(values, {"time": time}, ("level", "time"))


@pytest.mark.parametrize("window", [(20, 30), 3.5])
def test_inverse_follows_the_formula(window):
    q = rivers(1, 10)[0].round(1)
    levels = np.linspace(-5, 5, 1001)
    flows = every_day(levels).pnqt.inverse(q.pnqt.fit(window=window))
    reference = Reference(q, window)
    for period in range(0, 365, 13):
        np.testing.assert_allclose(flows[:, period], reference.flows(period, levels), rtol=1e-8)


def test_linear_and_clipped_tails():
    q = xr.DataArray([1.0, 2.0, 4.0, 8.0], dims="time")
    z = q.pnqt.transform().values
    beyond = xr.DataArray([-9, z[0] - 0.1, z[3] + 1], dims="time")
    expected = [0, 1 - 0.1 / (z[1] - z[0]), 8 + 4 / (z[3] - z[2])]
    np.testing.assert_allclose(beyond.pnqt.inverse(q.pnqt.fit(tails="linear")), expected)
    np.testing.assert_array_equal(beyond.pnqt.inverse(q.pnqt.fit(tails="clip")), [1, 1, 8])


def test_negative_data_have_a_mirrored_upper_tail():
    q = rivers(1, 5)[0] - 5
    z = every_day([-7.0, -4.0])
    np.testing.assert_allclose(z.pnqt.inverse(q.pnqt.fit()), -(-z).pnqt.inverse((-q).pnqt.fit()))


records = st.builds(
    lambda seed, cut, digits, dtype: (
        (rivers(1, 4, seed)[0] - cut).clip(0).round(digits).astype(dtype)
    ),
    st.integers(0, 999),
    st.sampled_from([0, 2, 6, 60]),
    st.sampled_from([0, 1, 9]),
    st.sampled_from([np.float32, np.float64]),
)
windows = st.sampled_from([None, 1, 2.3, (1.5, 60)])


@settings(max_examples=3 * settings.default.max_examples)
@given(
    records, windows, st.sampled_from(["extreme", "linear"]), st.sampled_from(["average", "random"])
)
def test_round_trip_inside_and_outside_the_fitted_range(q, window, tails, ties):
    model = q.pnqt.fit(window=window, tails=tails)
    tolerance = 1e-4 if q.dtype == np.float32 else 1e-9
    for flows in (q, q * 1.01, q * 40, q / 40, q * 0):
        z = flows.pnqt.transform(model, ties=ties, seed=1)
        assert np.isfinite(z).all()
        back = z.pnqt.inverse(model)
        np.testing.assert_allclose(back, flows, rtol=tolerance, atol=tolerance)
        np.testing.assert_array_equal(back == 0, flows == 0)


@pytest.mark.slow
@given(records, windows, st.sampled_from(["extreme", "linear", "clip"]))
def test_inverse_is_monotone_finite_and_continuous(q, window, tails):
    model = q.pnqt.fit(window=window, tails=tails)
    z = every_day(np.linspace(-8, 8, 3201)).isel(time=slice(None, None, 30))
    flows = z.pnqt.inverse(model).values
    assert np.isfinite(flows).all()
    assert flows.min() >= 0
    assert np.diff(flows, axis=0).min() >= 0
    # Bisect each day's largest step: a jump would not shrink.
    at = np.diff(flows, axis=0).argmax(axis=0)
    low = z[0].copy(data=z.values[at, 0])
    for step in 0.005 / 2.0 ** np.arange(1, 17):
        left, middle, right = ((low + k * step).pnqt.inverse(model) for k in range(3))
        low = low.where(middle - left >= right - middle, low + step)
    assert float((right - left).max()) < 2e-3 * float(q.max())


def test_round_trip_of_mopex_through_zarr(mopex, tmp_path):
    q = mopex.q.assign_coords(station=mopex.station.astype(object))
    q.pnqt.fit().to_zarr(tmp_path, zarr_format=2)
    model = xr.open_zarr(tmp_path)
    back = q.pnqt.transform(model).pnqt.inverse(model).compute()
    assert model.status.isin([0, 10]).sum() == 286  # five are empty, and one has only 236 days
    np.testing.assert_allclose(back, q.where(model.status.isin([0, 10])), rtol=2e-5)
    assert back.attrs["units"] == "mm d-1"


def test_scores_may_have_other_dates_and_dimensions():
    model = rivers(2, 5).pnqt.fit()
    time = dates(1, "360_day", start=2500)
    z = xr.DataArray(np.ones((360, 3)) * [-1, 0, 1], {"time": time}, ("time", "member"))
    flows = z.chunk(member=2).pnqt.inverse(model)
    assert flows.dims == ("station", "time", "member")
    first_of_march = every_day([1.0]).pnqt.inverse(model).sel(time="2001-03-01")
    np.testing.assert_array_equal(flows[:, 60, 2], first_of_march[:, 0])


def test_a_flow_just_under_a_regulated_minimum_is_no_outlier():
    q = rivers(1, 10)[0].clip(4.0)
    assert (q * 0 + 3.999).pnqt.transform(q.pnqt.fit()).median() > -3.5
