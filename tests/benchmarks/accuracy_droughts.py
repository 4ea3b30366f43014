"""Storage and droughts of several years: simulated over observed, for records of equal length."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import xhydro_nqt as xn

from .harness import gapless, long_records, report
from .peers import arfima, installed, kirsch_nowak

DRAFTS = [0.3, 0.5, 0.7, 0.9]
STATISTICS = ["storage", "multiyear_std", "multiyear_min", "flow_mean"]
RECORDS, PEER_RECORDS = 40, 20


def drawn(q, years=50, records=RECORDS, uncertainty=False, **options):
    model = q.pnqt.fit_generator(**options).chunk(station=10)
    return model.pnqt.simulate(years, realizations=records, uncertainty=uncertainty, seed=1)


def figures(q, flows):
    """Medians over the stations, and the share whose storage is above the 95 % point."""
    found = xn.compare(q, flows, statistics=STATISTICS, draft=DRAFTS).compute()
    observed = found.sel(source="observed", drop=True)
    ratio = (found.sel(source="median", drop=True) / observed).median("station")
    above = (observed.storage > found.storage.sel(source="high")).mean("station")
    return pd.Series(
        {
            **{f"storage {d}": float(ratio.storage.sel(draft=d)) for d in DRAFTS},
            "mean": float(ratio.flow_mean),
            "sd 1 year": float(ratio.multiyear_std.sel(span=1)),
            "sd 5 years": float(ratio.multiyear_std.sel(span=5)),
            "driest 3 years": float(ratio.multiyear_min.sel(span=3)),
            "above 95 %": float(above.max()),
        }
    )


def hold(name, found, storage, others=False):
    print(pd.DataFrame({name: found}).T.round(3).to_string())
    ratios = found.filter(like="storage")
    report(f"{name}: least storage ratio", ratios.min(), at_least=storage[0])
    report(f"{name}: greatest storage ratio", ratios.max(), at_most=storage[1])
    if others:
        for statistic in ("sd 5 years", "driest 3 years"):
            report(f"{name}: {statistic}", found[statistic], at_least=0.92, at_most=1.08)
        report(f"{name}: share above the 95 % point", found["above 95 %"], at_most=0.1)


def alone():
    q = gapless()
    hold("alone", figures(q, drawn(q, joint=False)), (0.92, 1.1), others=True)


def monthly():
    q = gapless().resample(time="MS").mean()
    hold("monthly", figures(q, drawn(q, joint=False)), (0.88, 1.15))


def other_gauges():
    """Records with gaps, which played no part in choosing the generator's constants."""
    q = long_records().drop_sel(station=gapless().station)
    hold("gauges with gaps", figures(q, drawn(q, years=56, joint=False)), (0.92, 1.1), others=True)


def distances(q):
    lat, lon = q.lat.values, q.lon.values * np.cos(np.radians(q.lat.values.mean()))
    return np.hypot(lat - lat[:, None], lon - lon[:, None])


def sums():
    """Every fourth gauge with its four nearest neighbours."""
    q = gapless()
    groups = [q[nearest] for nearest in distances(q).argsort(axis=1)[::4, :5]]
    observed = xr.concat([group.sum("station") for group in groups], "station")
    flows = xr.concat([drawn(group).sum("station") for group in groups], "station")
    hold("sums of five", figures(observed, flows), (0.88, 1.15))


def archive():
    q = gapless()
    flows = drawn(q)
    hold("one joint fit", figures(q, flows), (0.9, 1.12))
    found = xn.compare(q, flows[:, :5].compute(), statistics="cross_correlation").cross_correlation
    error = abs(found.sel(source="median") - found.sel(source="observed")).values
    nearest = distances(q).argsort(axis=1)[:, 1]
    report("one joint fit: mean error of cross-correlation", error.mean(), at_most=0.05)
    report("  the same, between nearest neighbours", error[range(len(q)), nearest].mean())


def other_half(uncertainty=True):
    q = gapless()
    halves = [q.sel(time=slice("1950", "1974")), q.sel(time=slice("1975", "1999"))]
    least = 0.78 if uncertainty else None
    for name, (fitted, other) in {"1950-74": halves, "1975-99": halves[::-1]}.items():
        flows = drawn(fitted, 25, uncertainty=uncertainty, joint=False)
        found = xn.compare(
            other, flows, statistics=["storage", "flow_mean"], draft=DRAFTS
        ).compute()
        observed, low, high = (found.sel(source=s) for s in ("observed", "low", "high"))
        held = ((low <= observed) & (observed <= high)).mean("station")
        label = f"fitted on {name}, {uncertainty=}: the band holds"
        report(f"{label} the mean", held.flow_mean, at_least=least)
        for draft in DRAFTS:
            report(f"{label} storage {draft}", held.storage.sel(draft=draft), at_least=least)


def known_rivers(persistent_share, stations=100):
    """Lognormal days with a memory of weeks, and a share of the variance that lasts for years."""
    days = xr.date_range("1950-01-01", "1999-12-31")
    rng, logs = np.random.default_rng(0), 0
    for share, lasts in ((1 - persistent_share, 15), (persistent_share, 3 * 365)):
        keep = np.exp(-1 / lasts)
        noise = rng.standard_normal((stations, len(days) + 5000))
        logs += np.sqrt(share) * lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise)[:, 5000:]
    season = 0.5 * np.cos(2 * np.pi * days.dayofyear.values / 365.25)
    return xr.DataArray(np.exp(0.7 * logs + season), {"time": days}, ("station", "time"))


def known_memory():
    for name, share in {"no memory": 0.0, "planted persistence": 0.2}.items():
        q = known_rivers(share)
        hold(name, figures(q, drawn(q, records=20, joint=False)), (0.88, 1.15))


def scenarios():
    q = gapless()[::9]
    model = q.pnqt.fit_generator(joint=False)

    def changed(**change):
        flows = model.pnqt.scenario(**change).pnqt.simulate(50, realizations=RECORDS, seed=1)
        storage = xn.reservoir.capacity(flows, 0.7 * q.mean("time", keep_attrs=True))
        return flows.mean(["realization", "time"]), storage.median("realization")

    mean, storage = changed()
    error = abs(changed(mean=0.85)[0] / mean / 0.85 - 1).max()
    report("mean=0.85: greatest error of the mean", error, at_most=0.01)
    for persistence in (2, 4):
        new_mean, new_storage = changed(persistence=persistence)
        report(f"{persistence=}: mean", (new_mean / mean).median(), at_least=0.99, at_most=1.01)
        report(f"{persistence=}: storage 0.7", (new_storage / storage).median(), at_least=1)
        report(f"{persistence=}: share of gauges that need more", (new_storage > storage).mean())
        report(f"{persistence=}: least ratio of storage", (new_storage / storage).min())


def beside_peers():
    """On every ninth gauge, as the peers are slow, less those that a peer cannot fit."""
    if not installed("synhydro"):
        return
    q = gapless()[::9]
    months, long_memory = q.resample(time="MS").mean(), {}
    for x in months:
        try:
            long_memory[x.station.item()] = arfima(x, 50, PEER_RECORDS)
        except ValueError as error:
            print(f"SynHydro's ARFIMA fails at {x.station.item()}: {error}")
    q, months = q.sel(station=list(long_memory)), months.sel(station=list(long_memory))
    peer = (kirsch_nowak(x, 50, PEER_RECORDS) for x in q)
    found = {
        "daily, default": figures(q, drawn(q, joint=False)),
        "daily, SynHydro's Kirsch-Nowak": figures(q, xr.concat(peer, q.station)),
        "monthly, default": figures(months, drawn(months, joint=False)),
        "monthly, FARIMA": figures(months, drawn(months, joint=False, process="farima")),
        "monthly, SynHydro's ARFIMA": figures(months, xr.concat(long_memory.values(), q.station)),
    }
    print(f"{len(q)} gauges:", pd.DataFrame(found).T.round(2).to_string(), sep="\n")


def run():
    for part in (alone, other_gauges, monthly, sums, archive, other_half, known_memory, scenarios):
        part()
    beside_peers()
    other_half(uncertainty=False)
