import numpy as np
import xarray as xr
from scipy import stats

from .harness import gapless, in_nqts, report, seconds


def scipy_flood(series):
    """The usual route: a GEV by maximum likelihood, and a bootstrap of only 100 samples."""
    peaks = series.groupby(series.index.year + (series.index.month >= 10)).max().to_numpy()
    samples = np.random.default_rng(0).choice(peaks, (100, len(peaks)))
    return [stats.genextreme.isf(0.01, *stats.genextreme.fit(x)) for x in (peaks, *samples)]


def run():
    q = gapless()
    for name, work in {
        "high_flow": lambda: q.fdc.high_flow(100),
        "low_flow": lambda: q.fdc.low_flow(10),
    }.items():
        report(f"{name} with its interval, in plain NQTs", in_nqts(work, q, 2), at_most=2)
    series = q[0].to_series().astype(float)
    report(
        "SciPy's GEV with a bootstrap, in plain NQTs", in_nqts(lambda: scipy_flood(series), q[0], 1)
    )
    many_gauges()


def scipy_bulletin(peaks):
    """Log-Pearson III by moments, without outliers or history, and a bootstrap of 100 samples."""
    logs = np.log10(peaks)
    samples = np.vstack([logs, np.random.default_rng(0).choice(logs, (100, len(logs)))])
    skews = stats.skew(samples, axis=1, bias=False)
    return 10 ** stats.pearson3.isf(0.01, skews, samples.mean(axis=1), samples.std(axis=1, ddof=1))


def many_gauges(count=10_000):
    rng = np.random.default_rng(0)
    places = {"lat": rng.uniform(30, 50, count), "lon": rng.uniform(-120, -70, count)}
    coords = {name: ("station", values) for name, values in places.items()}
    values = 10 ** stats.pearson3.rvs(-0.3, 2, 0.3, (count, 60), random_state=rng)
    peaks = xr.DataArray(values, coords | {"year": 1960 + np.arange(60)}, ("station", "year"))
    peaks[:50].fdc.high_flow(100, donors=peaks[:50])
    own = seconds(lambda: peaks.fdc.high_flow(100), 1)
    report("high_flow of 10,000 gauges of 60 peaks, seconds", own)
    pooled = seconds(lambda: peaks.fdc.high_flow(100, donors=peaks), 0)
    report("  with donors, over without", pooled / own, at_most=2)
    report("  bulletin17c, over that", seconds(lambda: peaks.fdc.bulletin17c(100), 0) / own, 20)
    plain = seconds(lambda: [scipy_bulletin(row) for row in values[:500]], 0) * count / 500
    report("  SciPy's log-Pearson III with a bootstrap, over that", plain / own)
    gev = seconds(lambda: [stats.genextreme.fit(row) for row in values[:20]], 0) * count / 20
    report("  SciPy's GEV without an interval, over that", gev / own)
