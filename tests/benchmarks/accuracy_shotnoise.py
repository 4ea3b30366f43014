import xarray as xr

import xhydro_nqt as xn

from ..shotnoise.published import noisy_records
from .harness import annual_extreme, gapless, long_records, report


def published():
    models = xn.datasets.apennines()
    return {name: models.sel(station=name, drop=True) for name in models.station.values}


def recovery():
    """With the default options: the fit is told nothing of the truth."""
    for name, true in published().items():
        model = noisy_records(true, 30).shotnoise.fit()
        median = model[["c", "k", "c_stderr", "k_stderr"]].median("realization")
        report(f"{name}: greatest error of a share", abs(median.c - true.c).max(), at_most=0.1)
        for i in (1, 2):
            report(f"{name}: k{i} over the true one", median.k[i] / true.k[i], 1.3, 0.7)
        report(f"{name}: k3 over the true one", median.k[3] / true.k[3])
        for key in "ck":
            error = ((model[key] - true[key]) ** 2).mean("realization") ** 0.5
            ratio = (median[f"{key}_stderr"] / error)[1:3].values.round(2)
            print(f"  standard errors of {key}1 and {key}2 over their real errors:", ratio)


def coverage():
    for name, true in published().items():
        q = noisy_records(true, 12)
        found = q.shotnoise.bootstrap(q.shotnoise.fit())
        for key in "ck":
            inside = (found[f"{key}_low"] <= true[key]) & (true[key] <= found[f"{key}_high"])
            covered = inside.mean("realization")[true[key].notnull()]
            report(f"{name}: least coverage of {key}", covered.min(), at_least=0.75)


def halves():
    q = gapless()
    middle = q.sizes["time"] // 2
    slow = [
        part.shotnoise.fit().c[:, 2:].sum("component") for part in (q[:, :middle], q[:, middle:])
    ]
    report("MOPEX: correlation of the slow share between halves", xr.corr(*slow), at_least=0.75)


def mopex():
    q = long_records()
    model = q.shotnoise.fit(rainfall="moments")
    report("MOPEX: share of gauges with status ok", (model.status == 0).mean(), at_least=0.95)
    report("MOPEX: median NSE", model.nse.median(), at_least=0.94)
    for name in ("status", "step_days", "deep_source"):
        print(f"  {name}:", model[name].to_series().value_counts().sort_index().to_dict())
    report("MOPEX: median noise", model.noise.median())
    q, model = q[::4], model.isel(station=slice(None, None, 4))
    flows = model.shotnoise.simulate(200, seed=1).isel(realization=0)
    for name, statistic, slack in [
        ("mean", lambda x: x.mean("time"), 0.03),
        ("standard deviation", lambda x: x.std("time"), 0.1),
        ("lag-1 correlation", lambda x: x.seasonality.autocorrelation([1]).squeeze(), 0.1),
        ("mean annual maximum", lambda x: annual_extreme(x, 1, "max"), 0.15),
        ("mean annual 7-day minimum", lambda x: annual_extreme(x, 7, "min"), 0.2),
    ]:
        ratio = statistic(flows) / statistic(q).where(lambda x: x > 0)
        report(f"MOPEX: simulated over observed {name}", ratio.median(), 1 + slack, 1 - slack)
        print("  10 % and 90 % of gauges:", ratio.quantile([0.1, 0.9]).values.round(2))


def run():
    recovery()
    coverage()
    halves()
    mopex()
