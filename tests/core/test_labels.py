import numpy as np
import pytest
import xarray as xr

from ..synthetic import rivers


@pytest.fixture
def q():
    return rivers(4, 3).drop_attrs()


@pytest.mark.parametrize("dim", ["site", "anything"])
def test_one_stations_model_does_not_serve_the_others(q, dim):
    q = q.rename(station=dim)
    with pytest.raises(ValueError, match="lacks"):
        q.pnqt.transform(q[0].pnqt.fit())


@pytest.mark.parametrize("counter", [False, True])
def test_ids_beside_the_dimension_align(q, counter):
    def relabelled(q):
        q = q.assign_coords(gauge_id=("station", q.station.values)).drop_vars("station")
        return q.assign_coords(station=range(4)) if counter else q

    z = relabelled(q[::-1]).pnqt.transform(relabelled(q).pnqt.fit())
    np.testing.assert_array_equal(z[::-1], q.pnqt.transform())


def test_positions_must_agree_with_other_coordinates(q):
    q = q.drop_vars("station")
    with pytest.raises(ValueError, match="differ in 'lat'"):
        q[::-1].pnqt.transform(q.pnqt.fit())


def test_stacked_cells(q):
    grid = xr.DataArray(q.values.reshape(2, 2, -1), {"y": [1.5, 2], "x": [3, 4], "time": q.time})
    cells = grid.stack(cell=("y", "x"))
    z = cells.isel(cell=2).pnqt.transform(cells.pnqt.fit())
    np.testing.assert_array_equal(z, q.pnqt.transform()[2])
    with pytest.raises(ValueError, match="stack or unstack"):
        cells.pnqt.transform(grid.pnqt.fit())
