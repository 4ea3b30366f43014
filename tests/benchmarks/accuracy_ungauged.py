"""Curves at gauges that are left out, beside the simple methods that a professional would try."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from xhydro_nqt.fdc._regional.kriging import on_the_globe

from .harness import long_records, mopex, report
from .peers import installed

LEVELS = [0.05, 0.5, 0.95]


def basins():
    return mopex().drop_dims("time").sel(station=long_records().station)


def parts():
    west = long_records().lon.values < -95
    return {"all": np.ones_like(west), "west": west}


def figures(curves, observed, mean):
    """Of curves by (station, exceedance), at the percentiles."""
    seen, made = (np.log(x + 0.01 * mean[:, None]) for x in (observed, curves))
    flowing = observed[:, 94] > 0
    error = curves[flowing, 94] / observed[flowing, 94] - 1
    return {
        "log NSE": np.median(1 - ((made - seen) ** 2).mean(axis=1) / seen.var(axis=1)),
        "Q95 error": np.median(abs(error)),
        "Q95 bias": np.median(error),
        "wrongly dry": (error == -1).mean(),
    }


def nearest_five(logs):
    points = on_the_globe(basins().lat.values, basins().lon.values)
    km = cdist(points, points) + np.diag(np.full(len(points), np.inf))
    weights = (km <= np.sort(km)[:, [4]]) / km**2
    return weights @ logs / weights.sum(axis=1, keepdims=True)


def random_forest(logs):
    """Each gauge is predicted by the trees that did not see it."""
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(500, max_features=0.5, oob_score=True, random_state=0)
    return forest.fit(basins().to_dataframe(), logs).oob_prediction_


def curves():
    q = long_records()
    observed, mean = q.fdc.empirical().values, q.mean("time").values
    made = {
        "default": q.fdc.cross_validate(basins()).modelled.values,
        "spatial=False": q.fdc.cross_validate(basins(), spatial=False).modelled.values,
    }
    logs = np.log(np.column_stack([observed, 0 * mean]) + 0.01 * mean[:, None])
    for method in (nearest_five, random_forest) if installed("sklearn") else (nearest_five,):
        flows = np.exp(method(logs))
        made[method.__name__] = np.maximum(flows[:, :-1] - flows[:, -1:], 0)
    table = pd.DataFrame(
        {
            (part, name): figures(flows[rows], observed[rows], mean[rows])
            for part, rows in parts().items()
            for name, flows in made.items()
        }
    ).T
    print(table.round(3).to_string())
    for part, (nse, error, bias) in {"all": (0.94, 0.4, 0.12), "west": (0.83, 0.58, 0.2)}.items():
        ours = table.loc[part, "default"]
        report(f"{part}: median log NSE", ours["log NSE"], at_least=nse)
        report(f"{part}: median error of Q95", ours["Q95 error"], at_most=error)
        report(f"{part}: its median bias", ours["Q95 bias"], at_least=-bias, at_most=bias)


def held(regional, new):
    """By (basin, level): whether the 80 % band holds the observed flow, and its relative width."""
    observed = long_records().sel(station=new.station).fdc.empirical(LEVELS)
    draws = regional.fdc.predict(new, realizations=200, seed=1).fdc.curve(LEVELS)
    low, high = draws.quantile([0.1, 0.9], "realization").values
    return (low <= observed.values) & (observed.values <= high), (high - low) / observed.where(
        observed > 0
    ).values


def bands(spatial="auto", folds=20):
    q = long_records()
    model, fold = q.fdc.fit(), np.arange(len(q)) % folds
    inside, widths, years = np.empty((len(q), 3)), np.empty((len(q), 3)), np.empty(len(q))
    for k in range(folds):
        regional = model.isel(station=fold != k).fdc.regionalize(basins(), spatial=spatial)
        new, annual = basins().isel(station=fold == k), q[fold == k].fdc.annual()
        inside[fold == k], widths[fold == k] = held(regional, new)
        dry, wet = (regional.fdc.predict(new).fdc.annual_curve(probability=p) for p in (0.1, 0.9))
        between = ((dry <= annual) & (annual <= wet)).where(annual.notnull())
        years[fold == k] = between.mean(["year", "exceedance"])
    limits = {"at_least": 0.74, "at_most": 0.86} if spatial else {}
    for part, rows in parts().items():
        for level, share in zip(LEVELS, inside[rows].mean(axis=0), strict=True):
            report(f"{spatial=}, {part}: 80 % band holds at {level}", share, **limits)
    print("  median widths over the flow:", np.nanmedian(widths, axis=0).round(2))
    name = f"{spatial=}: years between the dry and wet curves"
    report(name, years.mean(), at_least=0.7 if spatial else None)


def few_gauges():
    q, rng = long_records(), np.random.default_rng(0)
    model, observed, mean = q.fdc.fit(), q.fdc.empirical().values, q.mean("time").values
    points = on_the_globe(q.lat.values, q.lon.values)
    for count in (8, 12, 25):
        for pool in (count + 10, len(q)):
            made, left_out = {"auto": [], False: []}, []
            for centre in rng.choice(len(q), 20, replace=False):
                chosen = rng.permutation(cdist(points[[centre]], points)[0].argsort()[:pool])
                left_out += list(chosen[-10:])
                for spatial, flows in made.items():
                    regional = model.isel(station=chosen[:count]).fdc.regionalize(
                        basins(), spatial=spatial
                    )
                    flows += list(
                        regional.fdc.predict(basins().isel(station=chosen[-10:])).fdc.curve().values
                    )
            new, old = (
                figures(np.array(x), observed[left_out], mean[left_out])["log NSE"]
                for x in made.values()
            )
            where = "scattered" if pool == len(q) else "neighbouring"
            report(
                f"{count} {where} gauges: log NSE gained on the regression's {old:.2f}",
                new - old,
                at_least=0,
            )


def run():
    curves()
    bands()
    bands(spatial=False)
    few_gauges()
