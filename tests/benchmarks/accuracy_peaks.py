"""Floods from annual peaks, judged on years and gauges that were left out."""

import numpy as np
import xarray as xr
from scipy import stats

from .harness import long_records, mopex, peaks, report

FOLDS = 4


def loss(flood, later):
    """The quantile loss of the 100-year flood in the years left out, over the gauge's mean peak."""
    miss = (later - flood) / peaks().mean("year")
    return np.maximum(0.99 * miss, -0.01 * miss).sum("year")


def years_left_out(length):
    """Each gauge's latest years outside a fold. Its donors lack the fold's years too."""
    totals = {}
    for fold in range(FOLDS):
        is_out = peaks().year % FOLDS == fold
        donors, later = peaks().where(~is_out), peaks().where(is_out)
        from_end = donors.notnull()[:, ::-1].cumsum("year")[:, ::-1]
        start = (donors.count("year") - length) * fold // (FOLDS - 1)
        own = donors.where((from_end > start) & (from_end <= start + length))[(start >= 0).values]
        unplaced = (x.reset_coords(drop=True) for x in (own, donors))
        floods = xr.Dataset(
            {
                "alone": own.fdc.high_flow(100).flow,
                "donors": own.fdc.high_flow(100, donors=donors).flow,
                "donors by id": next(unplaced).fdc.high_flow(100, donors=next(unplaced)).flow,
                "bulletin17c": own.fdc.bulletin17c(100).flow,
            }
        ).dropna("station")
        later = later.sel(station=floods.station)
        for name, flood in floods.items():
            found = [(later > flood).sum(), later.count() / 100, loss(flood, later).sum()]
            totals[name] = totals.get(name, 0) + np.array(found, float)
    for name, (exceeded, expected, lost) in totals.items():
        limits = (1.4, 0.7) if name == "donors" else ()
        report(f"{length} years, {name}: exceeded, over nominal", exceeded / expected, *limits)
        if name != "alone":
            most = {10: 0.88, 40: 1}.get(length) if name == "donors" else None
            report("  quantile loss, over the gauge's own", lost / totals["alone"][2], most)


def known_truth(length, dry):
    """Regions whose L-CVs and shapes scatter as real ones do."""
    rng, count = np.random.default_rng(length), 1500
    region = np.arange(count) // 30
    shape = (rng.normal(-0.12, 0.1, 50)[region] + rng.normal(0, 0.08, count))[:, None]
    scale = np.exp(rng.normal(-1.1, 0.25, 50)[region] + rng.normal(0, 0.2, count))[:, None]
    values = stats.genextreme.rvs(shape, 1, scale, (count, 50), random_state=rng).clip(0)
    values[rng.random(values.shape) < dry] = 0
    coords = {"lat": ("station", rng.random(count)), "lon": ("station", 3.0 * region)}
    donors = xr.DataArray(values, coords | {"year": np.arange(50)}, ("station", "year"))
    found = donors[:, :length].fdc.high_flow(100, donors=donors)
    truth = stats.genextreme.isf(0.01 / (1 - dry), shape, 1, scale)[:, 0]
    held = ((found.low <= truth) & (truth <= found.high))[found.status == 0].mean()
    report(f"{length} years, {dry:.0%} dry: the 90 % interval holds the truth", held, 0.95, 0.85)


def from_daily_flows():
    both = np.intersect1d(peaks().station, long_records().station)
    real = peaks().sel(station=both)
    q = mopex().q.sel(station=both) * (real.drainage_area / 86.4).variable
    shared = q.fdc.high_flow(100).observed.notnull() & real.notnull()
    same = real.where(shared).fdc.high_flow(100).flow
    for name, peak in (("daily means", False), ("peak=True", True)):
        found = q.fdc.high_flow(100, peak=peak)
        kept = found.flow.notnull()
        limits = [(1.2, 0.9), (1.6, 0.6)] if peak else [(), ()]
        report(f"{name}: over the flood from peaks", (found.flow / same).median(), *limits[0])
        exceeded = (real > found.flow).sum() / real[kept.values].count() * 100
        report("  exceeded by the peaks, over nominal", exceeded, *limits[1])
        report("  its interval holds that flood", ((found.low < same) & (same < found.high)).mean())


def left_out(levels, attributes, folds=20):
    """`regional_flow` at each gauge from the others, and a regression on the attributes alone."""
    fold, found = np.arange(levels.sizes["station"]) % folds, []
    columns = [v for name, v in attributes.data_vars.items() if name not in ("lat", "lon")]
    x = np.column_stack([np.ones(len(fold)), *(np.log(v) if v.min() > 0 else v for v in columns)])
    y = np.log(levels.flow.values + 0.01 * levels.observed.mean("year").values)
    for i in range(folds):
        others = levels.isel(station=fold != i)
        one = others.fdc.regional_flow(attributes, attributes.isel(station=fold == i))
        plain = np.exp(x[fold == i] @ np.linalg.lstsq(x[fold != i], y[fold != i])[0])
        found.append(one.assign(regression=("station", plain)))
    return xr.concat(found, "station").sel(station=levels.station)


def ungauged():
    for name, own in [("all", peaks()), *peaks().groupby("region")]:
        levels = own.fdc.high_flow(100)
        levels = levels.isel(station=(levels.status == 0) & (own.drainage_area > 0))
        found = left_out(levels, levels.coords.to_dataset().reset_coords("drainage_area"), 10)
        later = levels.observed
        exceeded = (later > found.flow).sum() / later.count() * 100
        report(f"regional_flow, {name}: exceeded, over nominal", exceeded, 1.5, 0.6)
        report("  regression alone", (later > found.regression).sum() / later.count() * 100)
        lost = loss(found.flow, later).sum() / loss(found.regression, later).sum()
        report("  quantile loss, over regression alone", lost, at_most=1)
        errors = [
            (np.log(found[x] / levels.flow) ** 2).mean() ** 0.5 for x in ("flow", "regression")
        ]
        report("  error of the logarithm, over regression alone", errors[0] / errors[1], at_most=1)
        held = (found.low <= levels.flow) & (levels.flow <= found.high)
        report("  the 90 % band holds the gauge's flood", held.mean(), at_least=0.85)
    levels = long_records().fdc.low_flow(10)
    attributes = mopex().drop_dims("time").dropna("station")
    levels = levels.sel(
        station=np.intersect1d(levels.station[levels.status == 0], attributes.station)
    )
    found = left_out(levels, attributes.sel(station=levels.station), 10)
    held = (found.low <= levels.flow) & (levels.flow <= found.high)
    report("regional_flow, MOPEX: the 90 % band holds the 7Q10", held.mean(), at_least=0.85)
    flowing = levels.observed.where(found.flow > 0)
    report("  undercut, over nominal", (flowing < found.flow).sum() / flowing.count() * 10)


def mended():
    q = long_records()
    decade = q.sel(time=slice("1960-10", "1970-09")).fdc.high_flow(100, distribution="log_pearson3")
    report(
        "log_pearson3 of ten years: greatest upper limit, over the flood",
        (decade.high / decade.flow).max(),
        100,
    )
    natural = q.fdc.low_flow(10).flow
    for exceedance in (0.95, 0.9, 0.7):
        above = (q - q.quantile(1 - exceedance, "time").drop_vars("quantile")).clip(0)
        depleted = (q - np.minimum(above, 0.2 * q.mean("time"))).fdc.low_flow(10).flow
        raised = (depleted > 1.05 * natural)[natural > 0].mean()
        report(f"taking water above Q{100 * exceedance:.0f} raises the 7Q10 at", raised, 0.1)


def run():
    mended()
    for length in (10, 20, 40):
        years_left_out(length)
    for length, dry in ((10, 0), (40, 0), (20, 0.15)):
        known_truth(length, dry)
    from_daily_flows()
    ungauged()
