"""Observed records."""

from importlib import resources

import numpy as np
import pandas as pd
import xarray as xr

_CUBIC_FOOT = 0.3048**3


def delaware() -> xr.DataArray:
    """Daily flow at four gauges of the Delaware basin, 1945-2024, with no gaps.

    The Delaware River at Port Jervis (01434000), Montague (01438500) and Trenton (01463500) lies
    below reservoirs; Flat Brook (01440000) is unregulated. The data are
    the U.S. Geological Survey's, in the public domain, converted from cubic feet a second.

    Returns
    -------
    DataArray
        ``q(station, time)`` in m3 s-1.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.delaware().shape
    (4, 29220)
    """
    with (resources.files(__package__) / "delaware_cfs.csv.xz").open("rb") as file:
        table = pd.read_csv(file, compression="xz")
    ids = np.array(table.columns, object)
    return xr.DataArray(
        np.ascontiguousarray(table.to_numpy(float).T) * _CUBIC_FOOT,
        dims=("station", "time"),
        coords={
            "station": ("station", ids, {"cf_role": "timeseries_id"}),
            "time": pd.date_range("1945-01-01", periods=len(table)),
        },
        name="q",
        attrs={
            "long_name": "daily mean discharge",
            "standard_name": "water_volume_transport_in_river_channel",
            "units": "m3 s-1",
            "source": "U.S. Geological Survey, public domain",
        },
    )


def leigh() -> xr.DataArray:
    """Monthly runoff of the Leigh River at Mount Mercer, Victoria, May 1957 to April 1966.

    From Table 1 of McGilchrist (1974), whose years start in May. June 1959 is printed there as
    0.30; the table's own ranks need 0.80, which is used here.

    Returns
    -------
    DataArray
        ``q(time)`` in thousands of acre-feet.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.leigh().shape
    (108,)
    """
    with (resources.files(__package__) / "leigh_river.csv").open("rb") as file:
        table = pd.read_csv(file, index_col=0, parse_dates=True)
    return xr.DataArray(
        table.iloc[:, 0].to_numpy(copy=True),
        coords={"time": table.index.to_numpy()},
        name="q",
        attrs={
            "long_name": "monthly runoff",
            "units": "1000 acre_foot",
            "source": "McGilchrist (1974), Table 1",
        },
    )
