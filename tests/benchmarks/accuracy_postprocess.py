"""The postprocessor on a real model's run: fitted on the first half, and judged on the second."""

import numpy as np
import xarray as xr
from scipy.special import ndtri

from .harness import SHARED, mopex, report

LEVELS = (np.arange(50) + 0.5) / 50
FIRST, FIVE, SECOND = (
    slice("1962-10", "1981-09"),
    slice("1976-10", "1981-09"),
    slice("1981-10", None),
)


def skill(flows, modelled, observed):
    """1 - CRPS over the raw model's mean absolute error. The CRPS is twice the quantile loss."""
    miss = observed - flows
    crps = 2 * np.maximum(flows["quantile"] * miss, (flows["quantile"] - 1) * miss).mean("quantile")
    return (1 - crps.mean("time") / abs(modelled - observed).mean("time")).median("station")


def nse(flows, observed):
    return 1 - ((flows - observed) ** 2).mean("time") / observed.var("time")


def neighbours(modelled, observed, later, count=201):
    """The observed flows of the days whose modelled flows are nearest."""
    found = np.full((len(later), later.shape[1], len(LEVELS)), np.nan)
    for i, (m, o, x) in enumerate(zip(modelled.values, observed.values, later.values, strict=True)):
        m, o = m[~np.isnan(o)], o[~np.isnan(o)]
        if len(m) > count:
            windows = np.lib.stride_tricks.sliding_window_view(o[np.argsort(m)], count)
            table = np.sort(windows)[:, (LEVELS * count).astype(int)]
            found[i] = table[(np.searchsorted(np.sort(m), x) - count // 2).clip(0, len(table) - 1)]
    return xr.DataArray(found, {**later.coords, "quantile": LEVELS}, (*later.dims, "quantile"))


def one_correlation(modelled, observed, later):
    own, theirs = modelled.pnqt.fit(), observed.pnqt.fit()
    rho = xr.corr(modelled.pnqt.transform(own), observed.pnqt.transform(theirs), "time")
    errors = xr.DataArray(ndtri(LEVELS), {"quantile": LEVELS})
    return (
        (rho * later.pnqt.transform(own) + np.sqrt(1 - rho**2) * errors)
        .drop_attrs()
        .pnqt.inverse(theirs)
    )


def held(band, observed):
    low, high = band.transpose("quantile", ...)
    inside = (low.drop_vars("quantile") <= observed) & (observed <= high.drop_vars("quantile"))
    return inside.where(observed.notnull() & low.notnull()).mean("time").median("station")


def run():
    modelled = xr.load_dataset(SHARED / "data/mopex_modelled.nc").q
    observed = mopex().q.sel(station=modelled.station, time=modelled.time)
    raw, truth = modelled.sel(time=SECOND), observed.sel(time=SECOND)
    for name, years in (("19 years", FIRST), ("5 years", FIVE)):
        known = modelled.sel(time=years), observed.sel(time=years)
        model = modelled.pnqt.fit_postprocessor(known[1])
        flows = raw.pnqt.postprocess(model, quantile=LEVELS)
        own = skill(flows, raw, truth)
        report(f"{name}: CRPS skill", own, at_least=0.37 if years is FIRST else None)
        report(
            "  above the nearest neighbours",
            own - skill(neighbours(*known, raw), raw, truth),
            at_least=0.08,
        )
        report(
            "  above one correlation of periodic scores",
            own - skill(one_correlation(*known, raw), raw, truth),
            at_least=0,
        )
        band = raw.pnqt.postprocess(model, quantile=[0.1, 0.9])
        report("  the 80 % band holds", held(band, truth), 0.85, 0.75)
        top, bottom = (raw.quantile(p, "time").drop_vars("quantile") for p in (0.99, 0.1))
        report("    of the model's highest 1 %", held(band, truth.where(raw >= top)), at_least=0.72)
        report("    of its lowest 10 %", held(band, truth.where(raw <= bottom)), at_least=0.72)
        traces = raw.pnqt.postprocess(model, realizations=50, seed=1)
        mean = traces.mean("realization").where(truth.notnull())
        bias = (mean.mean("time") / truth.mean("time")).median()
        report(
            "  mean of traces, over the observed", bias, *((1.05, 0.95) if years is FIRST else ())
        )
        gain = (nse(flows.mean("quantile"), truth) - nse(raw, truth)).median()
        report("  gain in NSE", gain, at_least=0.05 if years is FIRST else None)
        for days in (1, 30):
            means, real = (
                x.coarsen(time=days, boundary="trim").reduce(np.mean) for x in (traces, truth)
            )
            band = means.quantile([0.1, 0.9], "realization", method="weibull", skipna=False)
            report(f"  80 % of traces hold means of {days} days", held(band, real), 0.85, 0.75)
    model = modelled.pnqt.fit_postprocessor(observed.sel(time=FIRST), leads=[1, 7])
    flows = raw.pnqt.postprocess(model, quantile=LEVELS, observed=truth)
    band = raw.pnqt.postprocess(model, quantile=[0.1, 0.9], observed=truth)
    for lead, least in ((1, 0.65), (7, 0.43)):
        report(
            f"observed {lead} days before: CRPS skill",
            skill(flows.sel(lead=lead), raw, truth),
            at_least=least,
        )
        report("  the 80 % band holds", held(band.sel(lead=lead), truth), 0.85, 0.75)
