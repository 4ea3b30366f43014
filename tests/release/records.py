"""The frozen inputs, and where the pinned files lie."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

PINNED = Path(__file__).parent / "pinned"
RELEASES = ("0.1.0", "0.2.0")
STORED = Path(__file__).parents[1] / "stored"


@cache
def pinned(name):
    return json.loads((PINNED / f"{name}.json").read_text())


@cache
def _group(name):
    group = xr.load_dataset(PINNED / "records.nc", group=name)
    return group.assign_coords(station=group.station.astype(object))


def rivers():
    """Three made-up rivers, daily from 1980 to 1994. The last one dries up."""
    return _group("rivers").q.copy()


def pair():
    """The two that always flow."""
    return rivers().isel(station=[0, 1])


def region():
    """Twelve made-up gauges, daily for eight years."""
    return _group("region").q.copy()


def basins():
    return _group("region").drop_vars(["q", "time"]).to_dataframe()


def monthly(q):
    return q.resample(time="MS").mean().assign_attrs(q.attrs)


def scores(q):
    """Values from -3 to 3, on the axes of `q`."""
    values = 3 * np.sin(np.arange(q.size)).reshape(q.shape)
    return xr.DataArray(values, q.coords, q.dims, name="z", attrs={"units": "1"})


def write_table(folder):
    """Twelve years of a steady river and a drying one, as a gauge file."""
    path = Path(folder, "gauges.csv")
    q = rivers().isel(station=[0, 2]).sel(time=slice("1991"))
    q.assign_coords(station=["steady", "drying"]).to_pandas().T.to_csv(path)
    return path
