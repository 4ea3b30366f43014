"""Monthly ARMA and FARIMA on real rivers."""

import numpy as np
import pandas as pd

import xhydro_nqt as xn

from .accuracy_generators import ratios
from .harness import gapless, long_records, report

STATISTICS = {
    "flow_std": {},
    "autocorrelation": {"lag": 1},
    "multiyear_std": {"span": 5},
    "storage": {"draft": 0.7},
}


def monthly(q):
    return q.resample(time="MS").mean(skipna=False)


def annual_std(q):
    return q.coarsen(time=12).reduce(np.mean).std("time")


def alone(q, process):
    """Each gauge's median of simulated over observed."""
    model = q.pnqt.fit_generator(process=process, joint=False)
    flows = model.pnqt.simulate(50, realizations=40, seed=1)
    annual = annual_std(flows).median("realization") / annual_std(q)
    return ratios(q, flows, STATISTICS).assign(annual_std=annual.values)


def correlation_errors(q, process, whole=None):
    """Simulated less observed correlation of logarithms, for pairs in which that is over 0.4."""
    model = q.pnqt.fit_generator(process=process)
    flows = model.pnqt.simulate(56, realizations=20, seed=1)
    found = xn.compare(q if whole is None else whole, flows, statistics="cross_correlation")
    observed, simulated = (
        found.cross_correlation.sel(source=source).values for source in ("observed", "median")
    )
    return (simulated - observed)[np.triu(observed > 0.4, 1)]


def run():
    q = monthly(gapless())
    for process in ("arma", "farima"):
        ratio = alone(q, process)
        print(process)
        print(pd.DataFrame({"ratio": ratio.median(), "error": abs(ratio - 1).median()}).T.round(3))
        report(
            "share of gauges with the sd of annual means within 25 %",
            (abs(ratio.annual_std - 1) <= 0.25).mean(),
            at_least=0.9 if process == "farima" else None,
        )

    months = monthly(long_records())
    others = months.drop_sel(station=q.station.values)
    model = others.pnqt.fit_generator(process="farima", joint=False)
    flows = model.pnqt.simulate(56, realizations=40, seed=1).where(others.notnull().variable)
    ratio = annual_std(flows).median("realization") / annual_std(others)
    report(f"the same at {len(others)} gauges with gaps", (abs(ratio - 1) <= 0.25).mean())

    intermittent = months[((months == 0).sum("time") > 0.02 * months.count("time")).values]
    delaware = monthly(xn.datasets.delaware())
    records = {
        f"{len(intermittent)} intermittent gauges": (intermittent, None),
        "Delaware, dry half of the time": ((delaware - delaware.median("time")).clip(0), None),
    }
    for overlap in (60, 18, 0):
        parts = delaware.copy()
        parts[:2, 480 + overlap :] = parts[2:, :480] = np.nan
        records[f"Delaware, overlap of {overlap} months"] = parts, delaware
    for name, (record, whole) in records.items():
        for process in ("arma", "farima"):
            bias = correlation_errors(record, process, whole).mean()
            report(f"{name}: {process}: bias", bias)
