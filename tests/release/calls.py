"""A call of every released function. Each entry is handed the function that its key starts with."""

import tempfile
from functools import cache
from pathlib import Path

import xhydro_nqt as xn

from .records import basins, monthly, pair, region, rivers, scores, write_table

_QUICK_FIT = {"step_days": [1, 3], "deep": (0.05, 700)}


@cache
def _shot():
    return xn.shotnoise.fit(pair(), **_QUICK_FIT)


@cache
def _flood():
    return xn.seasonality.fit_flood(pair(), (2, 4), lead=[1, 2])


@cache
def _curves():
    return xn.fdc.fit(rivers())


@cache
def _regional():
    return xn.fdc.regionalize(xn.fdc.fit(region()), basins(), area="area")


def _synthetic(q):
    return xn.pnqt.simulate(xn.pnqt.fit_generator(q), 15, realizations=20, seed=1)


def _peaks():
    return xn.fdc.annual(region(), 0)


def _read(open_gauges):
    with tempfile.TemporaryDirectory() as folder:
        return open_gauges(write_table(folder), units="m3 s-1").load()


def _report(report):
    with tempfile.TemporaryDirectory() as folder:
        return report(pair(), Path(folder, "report.html")).name


def _generator():
    return xn.pnqt.fit_generator(pair())


def _gappy():
    q = rivers()
    q[0, 1000:1200] = float("nan")
    return q


def _on_flows(**options):
    return lambda f: f(rivers(), **options)


def _on_months(**options):
    return lambda f: f(monthly(pair()), **options)


def _on_flows_and_shot_noise(f):
    return f(pair(), _shot())


_HALVES = ["east", "west"] * 6

CALLS = {
    "compare": lambda f: f(pair(), _synthetic(pair())),
    "compare monthly": lambda f: f(monthly(pair()), _synthetic(monthly(pair()))),
    "convert": lambda f: f(pair(), "cfs"),
    "convert depth": lambda f: f(pair(), "mm/day", area=500),
    "open_gauges": _read,
    "report": _report,
    "signatures": _on_flows(),
    "table": lambda f: f(xn.signatures(rivers()), flood=xn.fdc.high_flow(rivers(), [10, 100])),
    "reservoir.capacity": lambda f: f(pair(), [3, 5], reliability=[0.8, 1]),
    "reservoir.firm_yield": lambda f: f(pair(), [20, 60], reliability=[0.8, 1]),
    "reservoir.operate": lambda f: f(pair(), 20, 5),
    "datasets.apennines": lambda f: f(),
    "datasets.delaware": lambda f: f(),
    "datasets.leigh": lambda f: f(),
    "datasets.synthetic_region": lambda f: f(3, 2),
    "pnqt.fit": _on_flows(),
    "pnqt.fit monthly": _on_months(),
    "pnqt.transform": _on_flows(),
    "pnqt.transform random": _on_flows(ties="random", seed=1),
    "pnqt.inverse": lambda f: f(scores(pair()), xn.pnqt.fit(pair())),
    "pnqt.validate": lambda f: f(xn.pnqt.transform(pair())),
    "pnqt.select_window": lambda f: f(pair(), [10, (20, 30)]),
    "pnqt.fit_generator": _on_flows(),
    "pnqt.fit_generator arma": _on_months(process="arma", order=(1, 1)),
    "pnqt.fit_generator farima": _on_months(process="farima", order=(1, 0)),
    "pnqt.simulate": lambda f: f(xn.pnqt.fit_generator(pair()), 2, seed=1),
    "pnqt.simulate uncertain": lambda f: f(_generator(), 2, uncertainty=True, seed=1),
    "pnqt.scenario": lambda f: f(_generator(), mean=0.8, persistence=2),
    "pnqt.forecast": lambda f: f(_generator(), pair(), 9, realizations=3, seed=1),
    "pnqt.forecast_skill": lambda f: f(pair(), [2, 7]),
    "pnqt.drought_index": lambda f: f(rivers(), [1, 3]),
    "pnqt.drought_class": _on_flows(),
    "pnqt.infill": lambda f: f(_gappy()),
    "seasonality.antecedent": lambda f: f(pair(), _flood()),
    "seasonality.autocorrelation": lambda f: f(rivers(), [1, 30, 365]),
    "seasonality.climacogram": _on_flows(),
    "seasonality.dependence": _on_flows(),
    "seasonality.dependence surrogates": _on_flows(surrogates=99, seed=1),
    "seasonality.fit_flood": lambda f: f(pair(), (2, 4)),
    "seasonality.fit_flood lists": lambda f: f(pair(), lead=[1, 2], target=["peak", "mean"]),
    "seasonality.fit_generator": _on_months(),
    "seasonality.flood_exceedance": lambda f: f(_flood(), [90, 900], antecedent=9),
    "seasonality.flood_quantile": lambda f: f(_flood(), [10, 100]),
    "seasonality.flood_skill": lambda f: f(_flood()),
    "seasonality.friedman": _on_flows(),
    "seasonality.hurst": _on_flows(),
    "seasonality.hurst whittle": _on_months(method="whittle"),
    "seasonality.regime": _on_flows(),
    "seasonality.remove": _on_flows(),
    "seasonality.remove filter": _on_flows(method="filter"),
    "seasonality.simulate": lambda f: f(xn.seasonality.fit_generator(pair()), 2, seed=1),
    "seasonality.timing": _on_flows(),
    "seasonality.timing high_flow": _on_flows(events="high_flow"),
    "seasonality.transitions": _on_flows(),
    "seasonality.transitions seasonal": _on_flows(bins=3, lag=2, seasonal=True),
    "seasonality.trend": _on_flows(),
    "seasonality.trend minimum": _on_flows(statistic="minimum"),
    "seasonality.vector": _on_flows(),
    "shotnoise.bootstrap": lambda f: f(pair(), _shot(), samples=10, seed=1),
    "shotnoise.check_monthly": _on_flows_and_shot_noise,
    "shotnoise.deconvolve": _on_flows_and_shot_noise,
    "shotnoise.fit": lambda f: f(pair(), **_QUICK_FIT),
    "shotnoise.fit default": lambda f: f(pair()),
    "shotnoise.fit observed": lambda f: f(pair(), rainfall="observed", **_QUICK_FIT),
    "shotnoise.flow_indices": _on_flows(),
    "shotnoise.from_parameters": lambda f: f([0.3, 0.3, 0.3, 0.1], [3, 60, 550], 0.1, 10, area=864),
    "shotnoise.jackknife": lambda f: f(pair(), _shot(), windows=3),
    "shotnoise.moments": lambda f: f(_shot()),
    "shotnoise.objective": lambda f: f(pair(), _shot(), {"k1": [2, 3], "c1": [0.2, 0.3]}),
    "shotnoise.response": lambda f: f(_shot(), 5),
    "shotnoise.route": _on_flows_and_shot_noise,
    "shotnoise.separate": _on_flows_and_shot_noise,
    "shotnoise.simulate": lambda f: f(_shot(), 2, seed=1),
    "fdc.annual": _on_flows(),
    "fdc.annual_curve": lambda f: f(_curves(), probability=[0.1, 0.5]),
    "fdc.correlate": lambda f: f(xn.fdc.empirical(region(), [0.1, 0.5]), basins()),
    "fdc.cross_validate": lambda f: f(region(), basins(), area="area"),
    "fdc.curve": lambda f: f(_curves()),
    "fdc.droughts": _on_flows(count=3),
    "fdc.empirical": _on_flows(),
    "fdc.empirical season": _on_flows(season=(6, 8)),
    "fdc.exceedance": lambda f: f(_curves(), [5, 50]),
    "fdc.fit": _on_flows(),
    "fdc.fit_distribution": lambda f: f(xn.fdc.lmoments(_peaks()), "gev"),
    "fdc.high_flow": lambda f: f(rivers(), [2, 100], days=[1, 7]),
    "fdc.high_flow log_pearson3": lambda f: f(rivers(), 100, distribution="log_pearson3"),
    "fdc.homogeneity": lambda f: f(_peaks(), simulations=50, seed=1),
    "fdc.incremental": lambda f: f(xn.fdc.empirical(rivers(), 0.5), {"0003": "0001"}),
    "fdc.lmoments": lambda f: f(_peaks()),
    "fdc.low_flow": lambda f: f(rivers(), [2, 10]),
    "fdc.predict": lambda f: f(_regional(), basins()),
    "fdc.predict realizations": lambda f: f(_regional(), basins(), realizations=3, seed=1),
    "fdc.ratio_diagram": lambda f: f(),
    "fdc.regionalize": lambda f: f(xn.fdc.fit(region()), basins(), area="area"),
    "fdc.regionalize regions": lambda f: f(xn.fdc.fit(region()), basins(), regions=_HALVES),
    "fdc.regions": lambda f: f(basins(), 2),
    "fdc.score": lambda f: f(rivers(), _curves()),
    "fdc.series": lambda f: f(xn.fdc.predict(_regional(), basins()[:2]), region()[2:5]),
}
