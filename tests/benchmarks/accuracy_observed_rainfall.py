"""Shot noise with resampled pulses: simulated over observed, on every third gapless gauge."""

import numpy as np

import xhydro_nqt as xn

from .accuracy_droughts import distances, figures, hold
from .harness import gapless, report


def drawn(q, **options):
    return q.shotnoise.fit(**options).shotnoise.simulate(50, realizations=20, seed=1)


def run():
    q = gapless()[::3]
    print("Poisson rainfall:", figures(q, drawn(q, rainfall="moments")).round(2).to_dict())
    for name, joint in {"alone": False, "one joint fit": True}.items():
        flows = drawn(q, joint=joint)
        found = figures(q, flows)
        hold(name, found, (0.85, 1.15))
        report(f"{name}: sd of annual means", found["sd 1 year"], at_least=0.9, at_most=1.1)
        more = xn.compare(q, flows[:, :5], statistics=["annual_max", "cross_correlation"])
        observed, simulated = (more.sel(source=s) for s in ("observed", "median"))
        floods = (simulated.annual_max / observed.annual_max).sel(duration=1).median()
        report(f"{name}: annual maxima", floods, at_least=0.88, at_most=1.12)
    error = abs(simulated.cross_correlation - observed.cross_correlation).values
    report("mean error of cross-correlation", np.nanmean(error), at_most=0.05)
    nearest = distances(q).argsort(axis=1)[:, 1]
    report("  the same, between nearest neighbours", np.nanmean(error[range(len(q)), nearest]))
