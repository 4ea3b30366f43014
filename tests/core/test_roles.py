import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xhydro_nqt.core.roles import feature_dims, has_role
from xhydro_nqt.core.time.axis import find_time


@pytest.mark.parametrize(
    ("attrs", "roles"),
    [
        ({"axis": "T"}, ["time"]),
        ({"standard_name": "time"}, ["time"]),
        ({"standard_name": "latitude"}, ["lat"]),
        ({"units": "degrees_east"}, ["lon"]),
        ({"cf_role": "timeseries_id"}, ["station"]),
        ({"long_name": "time"}, []),
        ({"axis": "Y", "units": "m"}, []),
        ({"units": np.arange(2)}, []),
    ],
)
def test_roles(attrs, roles):
    variable = xr.Variable("x", [1, 2], attrs)
    assert [role for role in ("time", "lat", "lon", "station") if has_role(variable, role)] == roles


def test_marked_dates_are_found_whatever_the_encoding_lists():
    days = pd.date_range("2001", periods=2)
    coords = {"issued": days, "valid": ("lead", days, {"standard_name": "time"})}
    q = xr.DataArray(np.ones((2, 2)), coords, ("issued", "lead"))
    q.encoding["coordinates"] = "lat lon"
    assert find_time(q, None)[1].name == "valid"


def test_only_coordinates_along_a_dimension_mark_it():
    role = {"cf_role": "timeseries_id"}
    coords = {"code": ("a", ["x", "y"], role), "outlet": ((), "z", role)}
    dataset = xr.Dataset({"q": (("a", "b"), np.ones((2, 1))), "other": ("b", [1], role)}, coords)
    assert feature_dims(dataset) == feature_dims(dataset.q) == ["a"]


@pytest.mark.slow
def test_a_first_fit_does_not_wait_for_cf_xarray_where_no_role_is_in_doubt():
    script = (
        "import sys, xhydro_nqt as xn; xn.datasets.delaware().pnqt.fit();"
        "assert 'cf_xarray' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
