"""Daily series at gauges that are left out, beside the nearest gauge scaled by area."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

from xhydro_nqt.fdc._regional.kriging import on_the_globe

from .accuracy_ungauged import basins, parts
from .harness import long_records, report

FOLDS = 10


def nse(made, seen):
    seen = seen.where(made.notnull())
    return 1 - ((made - seen) ** 2).mean("time") / seen.var("time")


def run():
    q, table = long_records(), basins()
    fold, model = np.arange(len(q)) % FOLDS, q.fdc.fit()
    folds = []
    for number in range(FOLDS):
        regional = model.isel(station=fold != number).fdc.regionalize(table)
        sites = regional.fdc.predict(table.isel(station=fold == number))
        folds.append(sites.fdc.series(q[fold != number]))
    flows = xr.concat(folds, "station").sel(station=q.station)
    points = on_the_globe(q.lat.values, q.lon.values)
    # The flows are depths, so a copy is scaled by area. It may use every other gauge.
    nearest = q.copy(data=q.values[np.argsort(cdist(points, points))[:, 1]])
    seen, floor = q.where(nearest.notnull() & flows.notnull()), 0.01 * q.mean("time")
    scores = {}
    for name, made in {"series": flows, "nearest": nearest}.items():
        scores[name, "NSE"] = nse(made, seen).values
        scores[name, "log NSE"] = nse(np.log(made + floor), np.log(seen + floor)).values
    scores = pd.DataFrame(scores)
    for part, rows in parts().items():
        for score, rival in scores["nearest"][rows].median().items():
            report(f"{part}: {score} of the nearest gauge", rival)
            report(
                f"{part}: {score} of series", scores["series", score][rows].median(), at_least=rival
            )
