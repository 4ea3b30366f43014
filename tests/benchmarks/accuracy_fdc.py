import numpy as np
import pandas as pd

from .harness import long_records, mopex, report


def eastern():
    q = long_records()
    return q[(q.lon > -95).values], mopex().drop_vars("q").drop_dims("time")


def at_gauges():
    q = long_records()
    model = q.fdc.fit()
    dry = (model.p_flow < 0.95).values
    scores = q.fdc.score(model).log_nse
    report("median log_nse", scores.median(), at_least=0.985)
    report(
        f"median log_nse of {dry.sum()} intermittent gauges", scores[dry].median(), at_least=0.95
    )
    print("  each family:", model.family_log_nse.median("station").to_series().round(3).to_dict())
    table = {"dry share": 1 - model.p_flow[dry].to_series()}
    for name, threshold in {"standard": None, "modified": 0}.items():
        scored = q[dry].fdc.score(q[dry].fdc.fit(threshold=threshold))
        table |= {f"{name} {key}": scored[key].to_series() for key in ("log_nse", "nse")}
    table = pd.DataFrame(table).sort_values("dry share")
    print(pd.concat([table, table.median().to_frame("median").T]).round(3).to_string())


def ungauged():
    q, attributes = eastern()
    checked = q.fdc.cross_validate(attributes)
    report(f"leaving one of {len(q)} out: median NSE", checked.nse.median(), at_least=0.94)
    report("median log_nse", checked.log_nse.median())
    report("P1", checked.p1)
    report("P3", checked.p3, at_most=0.06)
    report("mean absolute error of p_flow", abs(checked.p_flow_error).mean())
    for level in (0.05, 0.5, 0.95):
        error = abs(checked.relative_error.sel(exceedance=level)).median()
        report(f"median absolute relative error at exceedance {level}", error)
    model, inside, annual_inside = q.fdc.fit(), [], []
    for i, station in enumerate(q.station.values):
        regional = model.drop_sel(station=station).fdc.regionalize(attributes)
        basin = attributes.sel(station=[station])
        curves = regional.fdc.predict(basin, realizations=200, seed=i).fdc.curve()[0]
        low, high = curves.quantile([0.1, 0.9], "realization").values
        inside.append((low <= checked.observed[i]) & (checked.observed[i] <= high))
        low, high = regional.fdc.predict(basin).fdc.annual_curve(probability=[0.1, 0.9])[0].values
        years = q[i].fdc.annual().dropna("year").values.T
        annual_inside.append(((low <= years) & (years <= high)).mean())
    report("coverage of the 80 % bands", np.mean(inside), 0.9, 0.7)
    print("  at exceedances 0.05, 0.5, 0.95:", np.mean(inside, axis=0)[[4, 49, 94]].round(2))
    report("years between the predicted dry and wet annual curves", np.mean(annual_inside))
    print("\n".join(model.fdc.regionalize(attributes).equation.values))


def few_gauges():
    q, attributes = eastern()
    model, observed, rng = q.fdc.fit(), q.fdc.empirical(), np.random.default_rng(0)
    for count in (6, 12, 25):
        inside = []
        for seed in range(25):
            chosen = rng.permutation(len(q))
            regional = model.isel(station=chosen[:count]).fdc.regionalize(attributes)
            basins = observed[chosen[-8:]]
            draws = regional.fdc.predict(
                attributes.sel(station=basins.station), realizations=60, seed=seed
            )
            low, high = draws.fdc.curve().quantile([0.1, 0.9], "realization").values
            inside.append((low <= basins.values) & (basins.values <= high))
        report(f"coverage of the 80 % bands from {count} gauges", np.mean(inside))


def run():
    few_gauges()
    at_gauges()
    ungauged()
