import json

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import xhydro_nqt as xn


def regional_lmoments(shared, name):
    table = pd.read_csv(shared / f"reference/regional_{name}.csv", dtype={"site": str})
    names = {"site": "station", "t": "lcv", "t3": "lskew", "t4": "lkurt"}
    table = table.rename(columns=names).reset_index(drop=True)
    return table[["n", "lcv", "lskew", "lkurt"]].rename_axis("station").to_xarray()


def synthetic_gauges():
    q, basins = xn.datasets.synthetic_region(12, 8)
    places = {
        "lat": [40 + i % 4 / 2 for i in range(12)],
        "lon": [10 + i // 4 / 2 for i in range(12)],
    }
    return q, basins.assign(**places)


def reference(shared, name):
    return json.loads((shared / f"reference/{name}.json").read_text())


def annual_values(regions, lag1):
    noise = np.random.default_rng(0).standard_normal((regions, 15, 50))
    scores = lfilter([np.sqrt(1 - lag1**2)], [1, -lag1], noise)[..., 10:]
    return xr.DataArray(np.exp(scores / 2), {"year": np.arange(40)}, ("region", "station", "year"))
