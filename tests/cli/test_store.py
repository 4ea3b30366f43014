"""What the IOOS compliance checker demanded of the result stores, held without it."""

import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.cli import store

from ..synthetic import rivers
from .stores import write_groups


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_store_follows_cf_and_keeps_its_values(tmp_path, zarr_format):
    q = rivers(2, 3).assign_coords(lat=("station", [50.0, 51]), lon=("station", [7.0, 8]))
    q[1] = np.nan
    score = xn.fdc.score(q, xn.fdc.fit(q))[["observed", "status"]]
    score["choice"] = score["status"].where(score["status"] == 0)  # flags with gaps are floats
    groups = {"series": q.to_dataset(name="q").chunk(), "score": score.chunk()}
    write_groups(tmp_path, groups, zarr_format)
    store.finish(str(tmp_path), ["fdc"])

    root = xr.open_zarr(tmp_path).attrs
    assert (root["Conventions"], root["featureType"]) == ("CF-1.10", "timeSeries")
    for name, group in groups.items():
        xr.testing.assert_equal(xr.open_zarr(tmp_path, group=name), group)
        assert "Conventions" not in group.attrs
        raw = xr.open_zarr(tmp_path, group=name, decode_cf=False)
        assert all(raw.attrs[key] for key in ("Conventions", "title", "history"))
        assert raw.attrs.get("featureType") == ("timeSeries" if name == "series" else None)
        assert raw.station.cf_role == "timeseries_id"
        assert (raw.lat.standard_name, raw.lon.units) == ("latitude", "degrees_east")
        for key, variable in raw.variables.items():
            assert variable.attrs["long_name"]
            assert key not in raw.dims or "_FillValue" not in variable.attrs
            if "flag_values" in variable.attrs:
                assert np.array(variable.attrs["flag_values"], np.int64).dtype == variable.dtype
    assert xr.open_zarr(tmp_path, group="series").time.standard_name == "time"
