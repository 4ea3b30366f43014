import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import LogNorm

import xhydro_nqt as xn


def at_stations(values, lon=None, lat=None, **attrs):
    steps = np.linspace(0, 2, len(values))
    lat, lon = 59 + steps if lat is None else lat, 10 + steps if lon is None else lon
    coords = {"lat": ("station", lat), "lon": ("station", lon)}
    return xr.DataArray(values, coords, "station", attrs=attrs)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def bar(ax):
    return ax.figure.axes[-1]


def test_values_stand_at_their_positions_in_a_true_aspect():
    ax = xn.plot.map(at_stations([1, np.nan, 3], long_name="flood", units="m3 s-1").chunk())
    absent, present = ax.collections
    np.testing.assert_array_equal(absent.get_offsets(), [[11, 60]])
    np.testing.assert_array_equal(present.get_offsets(), [[10, 59], [12, 61]])
    np.testing.assert_array_equal(present.get_array(), [1, 3])
    assert ax.get_aspect() == pytest.approx(2)
    assert (legend(ax), bar(ax).get_ylabel()) == (["no value (1)"], "flood (m³ s⁻¹)")


@pytest.mark.parametrize("days", [360, 365])
def test_new_years_eve_has_the_colour_of_new_year(days):
    ax = xn.plot.map(at_stations([1, days, days / 2], days_in_year=days, units="d"))
    ax.figure.canvas.draw()
    first, last, summer = ax.collections[0].get_facecolors()
    assert abs(first - last).max() < 0.03 < 0.5 < abs(first - summer).max()
    assert [text.get_text() for text in bar(ax).get_yticklabels()][::11] == ["Jan", "Dec"]


def test_dates_are_years():
    dates = np.array(["1950-01-01", "NaT", "2000-07-02"], "M8[s]")
    ax = xn.plot.map(at_stations(dates))
    np.testing.assert_allclose(ax.collections[1].get_array(), [1950, 2000.5], atol=0.01)


def test_flags_are_words():
    flags = {"flag_values": [0, 1, 2], "flag_meanings": "ok empty too_short"}
    ax = xn.plot.map(at_stations([2, 0, 2], **flags))
    assert legend(ax) == ["ok", "too short"]
    assert [len(points.get_offsets()) for points in ax.collections] == [1, 2]
    assert legend(xn.plot.map(at_stations([True, False]))) == ["no", "yes"]
    with pytest.raises(ValueError, match="for amounts"):
        xn.plot.map(at_stations([2, 0], **flags), log=True)


def test_names_stay_text():
    odd = ["$\\odd$", "_first"]
    values = at_stations(odd, long_name=odd[0]).assign_coords(station=odd)
    ax = xn.plot.map(values)
    ax.figure.canvas.draw()
    assert legend(ax) == [text.get_text() for text in ax.texts] == odd
    xn.plot.map(at_stations([1, 2], long_name=odd[0], units=odd[0])).figure.canvas.draw()


@pytest.mark.parametrize(
    ("lon", "span", "tick"), [([179, -179], 2, "179°W"), ([359, 1], 2, "1°E"), ([-9, 9], 18, "9°E")]
)
def test_neighbours_stay_neighbours(lon, span, tick):
    ax = xn.plot.map(at_stations([1, 2], lon))
    west, east = ax.collections[0].get_offsets()[:, 0]
    assert (east - west, ax.xaxis.get_major_formatter()(east)) == (span, tick)


def test_a_grid_keeps_each_value_in_its_cell():
    lat, lon = np.array([52.0, 51, 50]), np.array([0.0, 1, 358, 359])
    grid = xr.DataArray(np.add.outer(1000 * lat, lon), {"latitude": lat, "longitude": lon})
    (mesh,) = xn.plot.map(grid.T).collections
    corners = mesh.get_coordinates()
    x, y = np.moveaxis((corners[1:, 1:] + corners[:-1, :-1]) / 2, -1, 0)
    np.testing.assert_array_equal(mesh.get_array(), 1000 * y + x % 360)
    assert np.ptp(x) == 3


def test_panels_share_a_scale_that_a_few_extremes_do_not_set():
    values = at_stations(np.r_[np.geomspace(1, 100, 4999), 1e9])
    both = values * xr.DataArray([1, 2], {"return_period": [10, 100]})
    first, second = xn.plot.map(both, ax=plt.subplots(2, sharex=True, sharey=True)[1])
    first.figure.canvas.draw()
    norm = first.collections[0].norm
    assert norm is second.collections[0].norm
    assert isinstance(norm, LogNorm)
    assert 100 < norm.vmax < 200
    assert second.get_title() == "return_period 100"
    assert xn.plot.map(values, limits=(0, 5)).collections[0].get_clim() == (0, 5)


def test_stations_without_a_position_are_counted_or_refused():
    ax = xn.plot.map(at_stations([1, 2, 3], lat=[50, np.nan, -999]))
    assert legend(ax) == ["no position (2 not shown)"]
    with pytest.raises(ValueError, match=r"assign_coords\(lat=\('station'"):
        xn.plot.map(at_stations([1, 2]).drop_vars("lon"))
    with pytest.raises(ValueError, match="position in degrees"):
        xn.plot.map(at_stations([1, 2], lat=[5e6, 6e6]))
    with pytest.raises(TypeError, match="pick one variable"):
        xn.plot.map(at_stations([1, 2]).to_dataset(name="x"))


def test_drought_classes_run_from_dark_to_light_and_the_unknown_is_grey():
    q, _ = xn.datasets.synthetic_region(stations=8, years=12, located=True)
    ax = xn.plot.map(q.pnqt.drought_class().drought_class)
    assert legend(ax) == ["extreme", "severe", "moderate", "none", "unknown"]
    colours = np.array([key.get_color()[:3] for key in ax.get_legend().legend_handles])
    assert (np.diff(colours[:4] @ [0.3, 0.59, 0.11]) > 0.1).all()
    assert np.ptp(colours[4]) == 0
