import xhydro_nqt as xn

from ..shotnoise.published import noisy_records
from .harness import annual_extreme, long_records, report


def recovery():
    for name, true in xn.datasets.apennines().groupby("station"):
        true = true.squeeze("station", drop=True)
        q = noisy_records(true, 40)
        deep = (true.c[3].item(), true.k[3].item())
        model = q.shotnoise.fit(step_days=1, deep=deep)
        median = model.median("realization")
        report(f"{name}: greatest error of a share", abs(median.c - true.c).max(), at_most=0.04)
        for i in (1, 2):
            report(f"{name}: k{i} over the true one", median.k[i] / true.k[i], 1.2, 0.8)
        if name in ("Alento", "Tiber 1920-1942"):
            paper = q.shotnoise.fit(step_days=1, deep=deep, noise=0).k.median("realization")
            report(f"{name}: k2 over the true one with noise=0", paper[2] / true.k[2])
            windows = q[:10].shotnoise.jackknife(model.isel(realization=slice(10)))
            for key in "ck":
                spread = model[key].std("realization")
                table = {
                    "standard error": model[f"{key}_stderr"].median("realization"),
                    "jackknife": windows[f"{key}_std"].median("realization"),
                }
                for label, values in table.items():
                    print(
                        f"  {label} over real spread of {key}:",
                        (values / spread)[1:3].values.round(2),
                    )


def mopex():
    q = long_records()
    model = q.shotnoise.fit()
    report("MOPEX: share of gauges with status ok", (model.status == 0).mean(), at_least=0.95)
    report("MOPEX: median NSE", model.nse.median(), at_least=0.94)
    for name in ("status", "step_days", "deep_source"):
        print(f"  {name}:", model[name].to_series().value_counts().sort_index().to_dict())
    report("MOPEX: median noise", model.noise.median())
    flows = model.shotnoise.simulate(200, seed=1).isel(realization=0)
    for name, statistic, slack in [
        ("mean", lambda x: x.mean("time"), 0.03),
        ("standard deviation", lambda x: x.std("time"), 0.1),
        ("mean annual maximum", lambda x: annual_extreme(x, 1, "max"), 0.15),
        ("mean annual 7-day minimum", lambda x: annual_extreme(x, 7, "min"), 0.2),
    ]:
        ratio = statistic(flows) / statistic(q).where(lambda x: x > 0)
        report(f"MOPEX: simulated over observed {name}", ratio.median(), 1 + slack, 1 - slack)
        print("  10 % and 90 % of gauges:", ratio.quantile([0.1, 0.9]).values.round(2))


def run():
    recovery()
    mopex()
