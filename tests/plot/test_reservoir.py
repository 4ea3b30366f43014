import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn

from ..synthetic import rivers
from .test_figures import line


def test_the_curve_is_the_median_inside_the_band_of_the_realizations():
    q = rivers(9, 4).drop_vars(["station", "lat"]).rename(station="realization")
    yields, observed = xn.reservoir.firm_yield(q, [30, 0, 10]), xn.reservoir.firm_yield(q[0], [5])
    ax = xn.plot.storage_yield(yields, observed, band=0.5)
    ordered = np.sort(yields.sortby("capacity"), axis=0)
    np.testing.assert_allclose(line(ax, "median"), [[0, 10, 30], ordered[4]])
    np.testing.assert_allclose(line(ax, "observed"), [[5], observed])
    shaded = ax.collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose(np.unique(shaded), np.unique(ordered[[2, 6]]))
    with pytest.raises(ValueError, match="capacity of observed has units 'm3'"):
        xn.plot.storage_yield(yields, xn.reservoir.firm_yield(q[0], [5], units="m3"))


def test_a_stress_test_marks_where_the_cautious_value_crosses_a_level():
    mean, persistence = (
        xr.DataArray([0.8, 1], dims="mean"),
        xr.DataArray([1, 3], dims="persistence"),
    )
    values = 10 * mean + 0 * persistence + xr.DataArray([0, 1, np.inf], dims="realization")
    values = values.assign_coords(mean=mean, persistence=persistence)
    ax = xn.plot.stress_test(values, quantile=0.1, mark=9)
    np.testing.assert_allclose(ax.collections[-1].get_paths()[0].vertices[:, 0], -10)
    ax = xn.plot.stress_test(values, quantile=0.9)
    assert ax.get_legend().get_texts()[0].get_text() == "no storage is enough"
