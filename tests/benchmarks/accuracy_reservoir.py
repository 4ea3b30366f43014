"""A reservoir beside Pywr's, and what filling gaps does to the storage that a demand needs."""

import numpy as np

import xhydro_nqt as xn

from . import peers
from .harness import gapless, report


def beside_pywr():
    q, table = xn.datasets.delaware()[2].astype(float), {0: 0.5, 10: 3, 40: 6, 41: 6.1}
    rules = {"evaporation": 3, "surface": table, "minimum_release": 0.3, "restrictions": {0.3: 0.8}}
    ours = xn.reservoir.operate(q, 40, 2.2, **rules)
    storage, supply = peers.pywr_run(q, 40, 2.2, 3, table, 0.3, (0.3, 0.8))
    report("share of days with a shortage, in the run beside Pywr", 1 - ours.time_reliability)
    report("greatest difference from Pywr's storage, hm3", abs(ours.storage - storage).max(), 1e-8)
    report("greatest difference from Pywr's supply, m3/s", abs(ours.release - supply).max(), 1e-8)


def run():
    if peers.installed("pywr"):
        beside_pywr()
    daily, rng = gapless(), np.random.default_rng(0)
    monthly = daily.resample(time="MS").mean()
    for name, (q, steps) in {
        "days": (daily, 1),
        "30 days": (daily, 30),
        "months": (monthly, 1),
    }.items():
        demand, size = 0.7 * q.mean("time"), q.sizes["time"]
        missing = (rng.random((len(q), size // steps + 1)) < 0.02).repeat(steps, axis=1)[:, :size]
        found = xn.reservoir.capacity(q.where(~missing), demand, max_gap=124)
        change = 100 * (found / xn.reservoir.capacity(q, demand) - 1)
        for share in (0, 0.05, 0.5, 0.95):
            report(
                f"2 % missing, as {name}: % change in storage, quantile {share}",
                change.quantile(share),
            )
