"""Two threads against one, and ten times the record's length, for every kernel."""

import dask.array
import numpy as np
import xarray as xr

import xhydro_nqt as xn

from .harness import gapless, ratio, report, seconds


def using(fit, use):
    """Work on a model, which is fitted beforehand."""

    def prepare(q):
        model = fit(q.compute())
        model = model.chunk(station=q.chunksizes["station"]) if q.chunks else model
        return lambda: use(model, q)

    return prepare


def direct(call):
    return lambda q: lambda: call(q)


def years(q):
    return q.sizes["time"] // 365


WORK = {
    "pnqt.transform": direct(xn.pnqt.transform),
    "pnqt.inverse": using(xn.pnqt.fit, lambda m, q: (q - 1).drop_attrs().pnqt.inverse(m)),
    "pnqt.validate": direct(xn.pnqt.validate),
    "pnqt.select_window": direct(xn.pnqt.select_window),
    "pnqt.fit_generator": direct(xn.pnqt.fit_generator),
    "pnqt.simulate": using(xn.pnqt.fit_generator, lambda m, q: m.pnqt.simulate(years(q))),
    "seasonality.friedman": direct(xn.seasonality.friedman),
    "seasonality.dependence": direct(lambda q: q.seasonality.dependence(surrogates=19)),
    "seasonality.timing": direct(xn.seasonality.timing),
    "seasonality.hurst": direct(xn.seasonality.hurst),
    "seasonality.fit_flood": direct(xn.seasonality.fit_flood),
    "seasonality.flood_skill": using(
        xn.seasonality.fit_flood, lambda m, q: m.seasonality.flood_skill()
    ),
    "seasonality.simulate": using(
        xn.seasonality.fit_generator, lambda m, q: m.seasonality.simulate(10 * years(q))
    ),
    "shotnoise.fit": direct(lambda q: q.shotnoise.fit(step_days=[3, 7])),
    "shotnoise.deconvolve": using(
        lambda q: q.shotnoise.fit(step_days=7), lambda m, q: q.shotnoise.deconvolve(m)
    ),
    "shotnoise.simulate": using(
        lambda q: q.shotnoise.fit(step_days=7), lambda m, q: m.shotnoise.simulate(years(q))
    ),
    "fdc.empirical": direct(xn.fdc.empirical),
    "fdc.fit": direct(xn.fdc.fit),
    "compare": direct(lambda q: xn.compare(q, q, statistics=["annual_min", "storage", "skewness"])),
}


def copies(count):
    q = gapless()[np.arange(count) % len(gapless())].reset_coords(drop=True)
    return q.assign_coords(station=np.arange(count))


def speedup(result):
    """Of the tasks alone: `persist` leaves out joining the blocks, which is serial."""
    return ratio(*(lambda n=n: dask.persist(result, num_workers=n) for n in (1, 2)), 4)


def two_threads(prepare):
    """On enough stations for about two seconds, so that building the graph does not count."""

    def lazy(stations):
        return prepare(copies(stations).chunk(station=min(stations // 16, 224)))()

    trial = lazy(256)
    elapsed = seconds(lambda: dask.persist(trial, num_workers=1), 1)
    return speedup(lazy(256 * int(np.clip(2 / elapsed, 1, 56))))


def run():
    numbers = dask.array.random.default_rng(0).random((64, 2**21), chunks=(1, -1)).persist()
    control = numbers.map_blocks(np.sort).max()
    report("two threads against one: np.sort, as the machine's limit", speedup(control))
    for name, prepare in WORK.items():
        report(f"two threads against one: {name}", two_threads(prepare), at_least=1.7)
    short = copies(32)
    time = np.arange(182_620) + np.datetime64("1950-01-01")
    long = xr.DataArray(
        gapless()
        .values[(np.arange(32)[:, None] + 7 * np.arange(10)) % len(gapless())]
        .reshape(32, -1),
        {"station": short.station, "time": time.astype("datetime64[s]")},
    )
    for name, prepare in WORK.items():
        report(f"ten times the length: {name}", ratio(prepare(long), prepare(short), 4), at_most=13)
