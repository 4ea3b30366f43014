import warnings

import numpy as np
import pandas as pd
import xarray as xr

import xhydro_nqt as xn

from .harness import gapless, long_records, report
from .peers import installed, kirsch_nowak

DAILY = {
    "flow_mean": {},
    "flow_std": {},
    "annual_max": {"duration": 1},
    "annual_min": {"duration": 7},
    "multiyear_std": {"span": 1},
    "autocorrelation": {"lag": 1},
    "rising_share": {},
}
MONTHLY = {
    "flow_mean": {},
    "flow_std": {},
    "autocorrelation": {"lag": 1},
    "multiyear_std": {"span": 5},
    "storage": {"draft": 0.7},
}


def ratios(q, flows, statistics):
    found = xn.compare(q, flows, statistics=list(statistics))
    ratio = {name: found[name].sel(where) for name, where in statistics.items()}
    return pd.DataFrame(
        {n: r.sel(source="median") / r.sel(source="observed") for n, r in ratio.items()}
    )


def table(q, generators, statistics):
    errors = {}
    for name, flows in generators.items():
        ratio = ratios(q, flows(), statistics)
        errors[name, "ratio"], errors[name, "error"] = ratio.median(), abs(ratio - 1).median()
    errors = pd.DataFrame(errors).T
    print(errors.assign(average=errors.mean(axis=1)).round(3).to_string())
    return errors


def drawn(q, package="pnqt", **options):
    fit = q.shotnoise.fit if package == "shotnoise" else getattr(q, package).fit_generator
    return lambda: getattr(fit(**options), package).simulate(50, realizations=10, seed=1)


def daily(shot_noise=True):
    warnings.filterwarnings("ignore", "a Gaussian process fitted to days")  # the table shows why
    q = gapless()
    generators = {name: drawn(q, process=name, joint=False) for name in ("residual", "arma")}
    if shot_noise:
        generators["shot noise"] = drawn(q, "shotnoise", rainfall="moments")
    errors = table(q, generators, DAILY).loc["residual", "error"]
    report("default generator: worst median error", errors.max(), at_most=0.1)
    report("default generator: average median error", errors.mean(), at_most=0.05)
    if installed("synhydro"):
        some = q[::9]
        print(f"every ninth gauge ({len(some)}):")
        peer = {
            "Kirsch-Nowak": lambda: xr.concat([kirsch_nowak(x, 50, 10) for x in some], some.station)
        }
        table(some, {"residual": drawn(some, joint=False), **peer}, DAILY)


def monthly():
    months = gapless().resample(time="MS").mean()
    generators = {
        name: drawn(months, process=name, joint=False) for name in ("residual", "arma", "farima")
    }
    table(months, {**generators, "rank": drawn(months, "seasonality")}, MONTHLY)


def extremes():
    q = gapless()
    flows = q[::4].pnqt.fit_generator(joint=False).pnqt.simulate(1000, seed=1)[:, 0]
    for name, extreme in {
        "flood": lambda x: x.max("time"),
        "driest year": lambda x: x.coarsen(time=365, boundary="trim").mean().min("time"),
    }.items():
        report(f"1,000 years over the record: {name}", (extreme(flows) / extreme(q[::4])).median())
    dry = (long_records() == 0).sum("time") / long_records().count("time")
    flows = (
        long_records()[(dry > 0.05).values]
        .pnqt.fit_generator(joint=False)
        .pnqt.simulate(2000, seed=1)
    )
    report(
        "greatest error of the dry share", abs((flows == 0).mean("time") - dry).max(), at_most=0.03
    )


def joint():
    near = long_records()
    near = near[((near.lon > -82) & (near.lat > 37) & (near.lat < 41)).values]
    for name, record in {
        "Delaware": xn.datasets.delaware(),
        f"{len(near)} MOPEX gauges with gaps": near,
    }.items():
        flows = record.pnqt.fit_generator().pnqt.simulate(560, seed=1)
        found = xn.compare(record, flows, statistics=["cross_correlation", "multiyear_std"])
        error = abs(found.cross_correlation[:, 1] - found.cross_correlation[:, 0]).values
        report(
            f"{name}: mean error of cross-correlation",
            error[np.triu_indices(len(error), 1)].mean(),
            at_most=0.03,
        )
        report(
            f"{name}: ratio of the sd of annual means",
            (found.multiyear_std[:, 1, 0] / found.multiyear_std[:, 0, 0]).median(),
        )


def replay():
    """How like the most alike observed year each simulated year is."""
    q = gapless()[::9]
    flows = q.pnqt.fit_generator(joint=False).pnqt.simulate(200, seed=1)[:, 0]

    def years(x):
        days = x.convert_calendar("noleap").values.reshape(len(x), -1, 365)
        changes = np.diff(np.sqrt(days))  # storms, which identify a year as the season does not
        return changes / np.linalg.norm(changes, axis=2, keepdims=True)

    observed, simulated = years(q), years(flows)
    best = np.max(
        [np.roll(simulated, by, axis=2) @ observed.transpose(0, 2, 1) for by in range(-5, 6)],
        axis=(0, 3),
    )
    report("correlation of daily changes with the most alike observed year", np.median(best))
    report("  share of years above 0.99", (best > 0.99).mean())


def run():
    for part in (daily, monthly, extremes, joint, replay):
        part()
