"""Observed records, and made-up ones for examples that need more gauges than we can carry."""

from importlib import resources

import numpy as np
import pandas as pd
import xarray as xr

from .. import shotnoise
from ..core import checks
from ..core.record import PEAKS_NAME
from ..core.simulation import MOST_YEARS
from ..numerics.arrays import Floats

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


def delaware_modelled() -> xr.DataArray:
    """A made-up run of a hydrological model at the gauges of `delaware`, to try `pnqt.postprocess`.

    No model made it. It is the observed flow with a model's usual faults: floods that come late and
    flat, a bias that follows the season, and errors that last for days and for months.

    Returns
    -------
    DataArray
        ``q(station, time)`` in m3 s-1.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.delaware_modelled().shape
    (4, 29220)
    """
    q, rng = delaware(), np.random.default_rng(0)

    def smoothed(values: Floats, days: float) -> Floats:
        return pd.DataFrame(values.T).ewm(com=days).mean().to_numpy().T

    mean, season = q.values.mean(axis=1, keepdims=True), np.cos(q.time.dt.dayofyear.values / 58.1)
    errors = sum(0.25 * (2 * n + 1) ** 0.5 * smoothed(rng.normal(size=q.shape), n) for n in (3, 60))
    errors = np.clip(errors, -1.2, 1.2) + 0.25 * season
    flows = 1.15 * mean * (smoothed(q.values, 0.7) / mean) ** 0.85 * np.exp(errors)
    return (
        q.copy(data=flows)
        .drop_attrs(deep=False)
        .assign_attrs(long_name="made-up modelled discharge", units=q.units)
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


# From the first year to the last, any flood above this many cubic feet a second is known.
_ARKANSAS_THRESHOLDS = (
    (1165, 1858, 150_000),
    (1859, 1892, 40_000),
    (1893, 1894, 19_900),
    (1977, 2004, 20_000),
)


def arkansas() -> xr.DataArray:
    """Annual peaks of the Arkansas River at Pueblo, Colorado, with 840 years of evidence.

    It is example 4 of Bulletin 17C (England et al., 2019). The gauge 07099500 ran from 1895 to
    1976. Four floods are known as ranges, and other years by a flow that they did not reach. The
    data are the U.S. Geological Survey's, in the public domain.

    Returns
    -------
    DataArray
        ``q(year)`` in ft3 s-1, with the coordinates ``upper``, ``threshold`` and ``historic``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> int(xn.datasets.arkansas().count())
    85
    """
    with (resources.files(__package__) / "arkansas_peaks_cfs.csv").open("rb") as file:
        table = pd.read_csv(file, index_col="year", dtype=float)
    years = np.arange(_ARKANSAS_THRESHOLDS[0][0], _ARKANSAS_THRESHOLDS[-1][1] + 1)
    table, threshold = table.reindex(years), np.full(len(years), np.nan)
    for first, last, flow in _ARKANSAS_THRESHOLDS:
        threshold[(years >= first) & (years <= last)] = flow
    coords = {
        "year": years,
        "station": ((), "07099500", {"cf_role": "timeseries_id"}),
        "upper": ("year", table["upper"].to_numpy(copy=True)),
        "threshold": ("year", threshold),
        "historic": ("year", table["peak"].notna().to_numpy() & (threshold > 0)),
    }
    source = "U.S. Geological Survey, public domain"
    attrs = {"long_name": PEAKS_NAME, "units": "ft3 s-1", "source": source}
    return xr.DataArray(table["peak"].to_numpy(copy=True), coords, "year", "q", attrs)


_MOST_STATIONS = 100_000
_MOST_STATION_YEARS = 1_000_000  # 2.9 GB
_SOUTH_WEST, _DEGREES = np.array([45.0, -30.0]), 1.5  # in mid-ocean, like no real region


def synthetic_region(
    stations: int = 24, years: int = 20, *, located: bool = False
) -> tuple[xr.DataArray, pd.DataFrame]:
    """Synthetic daily flows and basin attributes of a made-up region. They describe no real river.

    Flows come from shot-noise models whose volume grows with area and rainfall, and whose slow
    shares grow with permeability. A fixed loss from the bed dries the tightest basins in summer.

    Parameters
    ----------
    stations, years : int
        The size of the data set: at most 100,000 stations, and 1,000,000 years in all.
    located : bool
        Give the flows and the attributes a made-up ``lat`` and ``lon``, and let neighbours share
        their storms. Otherwise each basin has weather of its own.

    Returns
    -------
    q : DataArray
        ``q(station, time)`` in m3 s-1.
    attributes : DataFrame
        ``area`` (km2), ``rainfall`` (mm a year), ``permeability`` (0 to 1) and ``elevation`` (m).

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q, attributes = xn.datasets.synthetic_region()
    >>> q.shape, attributes.shape
    ((24, 7305), (24, 4))
    """
    count = checks.integer("stations", stations, 1, _MOST_STATIONS)
    if count * checks.integer("years", years, 1, MOST_YEARS) > _MOST_STATION_YEARS:
        raise ValueError(
            f"stations times years must be at most {_MOST_STATION_YEARS:,}, "
            f"not {count:,} times {years:,}"
        )
    size, wetness, permeability, height, scatter = np.random.default_rng(0).random((count, 5)).T
    ids = np.array([f"S{i + 1:02}" for i in range(count)], object)
    table = pd.DataFrame(
        {
            "area": np.round(30 * 50**size),
            "rainfall": np.round(600 + 1000 * wetness),
            "permeability": np.round(0.05 + 0.9 * permeability, 2),
            "elevation": np.round(100 + 1400 * height),
        },
        pd.Index(ids, name="station"),
    )

    def by_station(values: object, *dims: str) -> xr.DataArray:
        coords = {"station": ("station", ids, {"cf_role": "timeseries_id"})}
        return xr.DataArray(np.array(values, float).T, coords, ("station", *dims))

    slow = table["permeability"].to_numpy()
    shares = [0.3 * (1 - slow), 0.5 - 0.3 * slow, 0.2 + 0.3 * slow, 0.3 * slow]
    depth = 8 * (table["rainfall"].to_numpy() / 1000) ** 1.8 * (0.9 + 0.2 * scatter)
    model = shotnoise.from_parameters(
        by_station(shares, "component"),
        [3, 40, 500],
        [0.15, 0.11, 1.2],
        by_station(depth),
        area=by_station(table["area"]),
    )
    q = shotnoise.simulate(model, years, seed=0).isel(realization=0, drop=True)
    mean = shotnoise.moments(model)["flow_mean"].values[:, None]
    if located:
        places = np.random.default_rng(1).random((count, 2))
        table[["lat", "lon"]] = np.round(_SOUTH_WEST + _DEGREES * places, 3)
        pulses = q.copy(data=mean * _shared_storms(places, q.sizes["time"]))
        q = q.copy(data=shotnoise.route(pulses, model).values)
        q = q.assign_coords({name: ("station", table[name].to_numpy()) for name in ("lat", "lon")})
    q.values -= 0.06 * mean  # in place, since it may be large
    np.maximum(q.values, 0, out=q.values)
    q.attrs = {"long_name": "synthetic daily discharge", "units": "m3 s-1"}
    return q, table


def _shared_storms(places: Floats, days: int) -> Floats:
    """Daily pulses with a mean of 1 in the unit square, blended from 16 centres of weather."""
    centres = np.mgrid[0:1:4j, 0:1:4j].reshape(2, -1).T
    weights = np.exp(-((places[:, None] - centres) ** 2).sum(axis=2) / 0.4)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    weather = weights @ np.random.default_rng(2).standard_normal((len(centres), days))
    wet_winter = 0.5 * np.cos(2 * np.pi * np.arange(days) / 365.25)
    pulses: Floats = np.maximum(weather + wet_winter - 1, 0)
    pulses /= pulses.mean(axis=1, keepdims=True)
    return pulses
