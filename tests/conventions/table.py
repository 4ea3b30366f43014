"""Every public function, as a call that starts from a daily record. Listing one tests it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn


@dataclass(frozen=True)
class Case:
    name: str
    call: Callable
    series: bool = False  # the result lies on the record's time axis
    blank_if_constant: bool = True


@dataclass(frozen=True)
class ModelCase:
    name: str
    fit: Callable
    use: Callable  # of a model and a record
    takes_flows: bool = True


def slow_except(quick, items):
    """Items as parameters. Shared code keeps the conventions, so a quick run needs only a few."""
    names = [getattr(item, "name", item) for item in items]
    assert set(quick) <= set(names)
    return [
        pytest.param(item, id=name, marks=() if name in quick else pytest.mark.slow)
        for name, item in zip(names, items, strict=True)
    ]


def scores(q):
    return q.pnqt.transform()


def as_scores(q):
    return (q / 10 - 1).assign_attrs(units="1")


def flood(q):
    return q.seasonality.fit_flood((2, 4), lead=[1, 2])


def outlook(model, q):
    return model.seasonality.flood_quantile(100, antecedent=q.seasonality.antecedent(model))


def shot(q):
    return q.shotnoise.fit(step_days=[1, 3], deep=(0.05, 700))


def resampled(q, **options):
    return q.shotnoise.fit(step_days=1, deep=(0.05, 700), rainfall="observed", **options)


def monthly(q):
    return q.resample(time="MS").mean()


def drawn(package):
    return lambda model, q: getattr(model, package).simulate(2, seed=1)


def alone(q, **options):
    return q.pnqt.fit_generator(joint=False, **options)


def with_units(q):
    return q.assign_attrs(units=q.attrs.get("units", "m3 s-1"))


def reservoir(function, q, *amounts, **options):
    """Volumes need units, and the tests' longest gap is to be filled."""
    return getattr(xn.reservoir, function)(with_units(q), *amounts, max_gap=60, **options)


RESERVOIR_SCORES = ["reliability", "volume_reliability", "resilience", "vulnerability", "status"]
# Of a record and the size `f` of its unit.
RESERVOIRS = {
    "reservoir.capacity": lambda q, f=1: reservoir("capacity", q, 5 * f, reliability=[0.8, 1]),
    "reservoir.firm_yield": lambda q, f=1: reservoir("firm_yield", q, 20 * f, reliability=[0.8, 1]),
    "reservoir.operate": lambda q, f=1: reservoir("operate", q, 20 * f, 6 * f)[RESERVOIR_SCORES],
    "reservoir.operate storage": lambda q, f=1: reservoir("operate", q, 20 * f, 6 * f).storage,
}


def arma(q, order=(1, 0), **options):
    """Days draw a warning, but must keep the conventions too."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "a Gaussian process fitted to days")
        return q.pnqt.fit_generator(process="arma", order=order, **options)


def changed(q):
    return alone(q).pnqt.scenario(mean=0.8, persistence=2)


def traces(model, q):
    """As one group, whose random numbers do not depend on the stations' labels."""
    model = model.assign(group=model.group.fillna(0))
    return model.pnqt.forecast(q, 9, realizations=3, issued="1985-05-20", seed=1)


def uncertain(model, q):
    return model.pnqt.simulate(2, uncertainty=True, seed=1)


def run_of(q):
    """A model's run that errs in its own way in each month."""
    return q.copy(
        data=(
            q.variable
            * (1 + 0.3 * np.sin(q.time.dt.month + q.time.dt.year).variable.astype(q.dtype))
        ).data
    )


def postprocessor(q):
    return q.pnqt.fit_postprocessor(q, leads=2)


def corrected(model, q):
    return q.pnqt.postprocess(model, quantile=0.7, observed=q).isel(lead=0)


def guideline(q):
    floods = q.fdc.high_flow(2, min_coverage=0.7)
    peaks = floods.observed.where(floods.flow.notnull()).assign_attrs(floods.observed.attrs)
    found = peaks.fdc.bulletin17c([10, 100])[["flow", "low", "high", "skew", "status"]]
    return found.assign(
        status=found.status.where(floods.status.variable == 0, floods.status.variable)
    )


CASES = [
    *(
        Case(name, call, "storage" in name, blank_if_constant=False)
        for name, call in RESERVOIRS.items()
    ),
    Case("signatures", xn.signatures, blank_if_constant=False),
    Case("pnqt.fit", lambda q: q.pnqt.fit()[["window", "n_values", "status"]]),
    Case("pnqt.transform", scores, series=True),
    Case("pnqt.inverse", lambda q: as_scores(q).pnqt.inverse(q.pnqt.fit()), series=True),
    Case("pnqt.validate", lambda q: as_scores(q).pnqt.validate()),
    Case("pnqt.select_window", lambda q: q.pnqt.select_window([10, (20, 30)])),
    Case("pnqt.drought_index", lambda q: q.pnqt.drought_index([1, 3])),
    Case("pnqt.drought_class", lambda q: q.pnqt.drought_class()),
    Case("seasonality.friedman", lambda q: q.seasonality.friedman()),
    Case("seasonality.vector", lambda q: q.seasonality.vector(weights="mean")),
    Case("seasonality.dependence", lambda q: q.seasonality.dependence()),
    Case("seasonality.transitions", lambda q: q.seasonality.transitions(lag=2, seasonal=True)),
    Case("seasonality.regime", lambda q: q.seasonality.regime()),
    Case("seasonality.remove", lambda q: q.seasonality.remove(), series=True),
    Case("seasonality.remove", lambda q: q.seasonality.remove(method="filter"), series=True),
    Case("seasonality.autocorrelation", lambda q: q.seasonality.autocorrelation([30, 365])),
    Case("seasonality.climacogram", lambda q: q.seasonality.climacogram(block_sizes=[30, 99])),
    Case("seasonality.hurst", lambda q: q.seasonality.hurst()),
    Case("seasonality.trend", lambda q: q.seasonality.trend(min_coverage=0.7)),
    Case("seasonality.trend", lambda q: q.seasonality.trend(statistic="minimum", min_coverage=0.7)),
    Case("seasonality.timing", lambda q: q.seasonality.timing()),
    Case("seasonality.fit_flood", lambda q: flood(q)[["rho", "scale", "residual", "status"]]),
    Case(
        "seasonality.antecedent",
        lambda q: q.seasonality.antecedent(flood(q)),
        blank_if_constant=False,
    ),
    Case("seasonality.flood_quantile", lambda q: flood(q).seasonality.flood_quantile([10, 100])),
    Case(
        "seasonality.flood_exceedance",
        lambda q: flood(q).seasonality.flood_exceedance([90, 900], antecedent=9),
    ),
    Case("seasonality.flood_skill", lambda q: flood(q).seasonality.flood_skill()),
    Case("pnqt.fit_generator", lambda q: alone(q)[["ar", "residual", "status"]]),
    Case("pnqt.fit_generator", lambda q: arma(q, joint=False)[["ar", "status"]]),
    Case("pnqt.fit_generator", lambda q: alone(q)[["slow_wetness", "coupling", "status"]]),
    Case("pnqt.forecast", lambda q: traces(alone(q), q)),
    Case("pnqt.fit_postprocessor", lambda q: postprocessor(q)[["observed_flow", "status"]]),
    Case("pnqt.postprocess", lambda q: corrected(postprocessor(q), q), series=True),
    Case("pnqt.forecast_skill", lambda q: q.pnqt.forecast_skill([2, 7])),
    Case("pnqt.scenario", lambda q: changed(q)[["year_bias", "persistence", "status"]]),
    Case(
        "seasonality.fit_generator", lambda q: q.seasonality.fit_generator()[["pvalue", "status"]]
    ),
    Case("shotnoise.flow_indices", lambda q: q.shotnoise.flow_indices()),
    Case("shotnoise.fit", lambda q: shot(q)[["c", "nse", "rate_amplitude", "status"]]),
    Case("shotnoise.fit", lambda q: resampled(q, joint=False)[["pulse", "c", "status"]]),
    Case("shotnoise.deconvolve", lambda q: q.shotnoise.deconvolve(shot(q)), series=True),
    Case("shotnoise.separate", lambda q: q.shotnoise.separate(shot(q)), series=True),
    Case("shotnoise.route", lambda q: q.shotnoise.route(shot(q)), series=True),
    Case("shotnoise.response", lambda q: shot(q).shotnoise.response(5)),
    Case("shotnoise.moments", lambda q: shot(q).shotnoise.moments()),
    Case("shotnoise.bootstrap", lambda q: q.shotnoise.bootstrap(shot(q), samples=10)),
    Case("shotnoise.jackknife", lambda q: q.shotnoise.jackknife(shot(q), windows=3)),
    Case("shotnoise.objective", lambda q: q.shotnoise.objective(shot(q), {"k1": [2, 3]})),
    Case("shotnoise.check_monthly", lambda q: q.shotnoise.check_monthly(shot(q))),
    Case("fdc.empirical", lambda q: q.fdc.empirical(), blank_if_constant=False),
    Case("fdc.annual", lambda q: q.fdc.annual([0.1, 0.9]), blank_if_constant=False),
    Case("fdc.high_flow", lambda q: q.fdc.high_flow([10, 100], days=[1, 3])),
    Case("fdc.high_flow", lambda q: q.fdc.high_flow(10, peak=True)),
    Case("fdc.bulletin17c", guideline),
    Case("fdc.low_flow", lambda q: q.fdc.low_flow(10)),
    Case("fdc.low_flow", lambda q: q.fdc.low_flow(5, distribution="log_pearson3")),
    Case("fdc.droughts", lambda q: with_units(q).fdc.droughts(count=2)),
    Case("fdc.fit", lambda q: q.fdc.fit()[["lcv", "scale", "annual_flow", "status"]]),
    Case("fdc.curve", lambda q: q.fdc.fit().fdc.curve()),
    Case("fdc.exceedance", lambda q: q.fdc.fit().fdc.exceedance([5, 50])),
    Case("fdc.annual_curve", lambda q: q.fdc.fit().fdc.annual_curve(probability=[0.1, 0.5])),
    Case("fdc.score", lambda q: q.fdc.score(q.fdc.fit())),
    Case("fdc.lmoments", lambda q: q.fdc.annual(0.5).fdc.lmoments(), blank_if_constant=False),
    Case(
        "fdc.fit_distribution",
        lambda q: q.fdc.annual(0).fdc.lmoments().fdc.fit_distribution("gev"),
        blank_if_constant=False,
    ),
]

MODELS = [
    ModelCase("pnqt", lambda q: q.pnqt.fit(), lambda model, q: q.pnqt.transform(model)),
    ModelCase("pnqt_postprocessor", postprocessor, corrected),
    ModelCase("flood", flood, outlook),
    ModelCase("shotnoise", shot, lambda model, q: q.shotnoise.separate(model)),
    ModelCase("shotnoise_observed", lambda q: resampled(q, joint=False), drawn("shotnoise"), False),
    ModelCase("fdc", lambda q: q.fdc.fit(), lambda model, q: q.fdc.score(model)),
    ModelCase("pnqt_generator", alone, drawn("pnqt"), False),
    ModelCase("pnqt_gaussian", lambda q: arma(q, joint=False), drawn("pnqt"), False),
    ModelCase("pnqt_scenario", changed, uncertain, False),
    ModelCase(
        "rank_generator", lambda q: q.seasonality.fit_generator(), drawn("seasonality"), False
    ),
]

# Calls that draw random numbers, from a record and a seed.
RANDOM = {
    "pnqt.transform": lambda q, seed: q.round().pnqt.transform(ties="random", seed=seed),
    "pnqt.postprocess": lambda q, seed: run_of(q).pnqt.postprocess(
        run_of(q).pnqt.fit_postprocessor(q), realizations=2, seed=seed
    ),
    "seasonality.dependence": lambda q, seed: q.seasonality.dependence(surrogates=99, seed=seed),
}

# The models that `simulate`, by a name that starts with their accessor's.
GENERATORS = {
    "shotnoise": shot,
    "shotnoise observed": resampled,
    "pnqt": lambda q: q.pnqt.fit_generator(),
    "pnqt arma": lambda q: arma(q, (1, 1)),
    "pnqt farima": lambda q: monthly(q).pnqt.fit_generator(process="farima"),
    "seasonality": lambda q: q.seasonality.fit_generator(),
}


@cache
def region():
    """Twelve located gauges of twelve years, and their basins."""
    return xn.datasets.synthetic_region(12, 12, located=True)


def basins():
    return region()[1]


def regional(q):
    return q.fdc.fit(distribution="gev").fdc.regionalize(basins(), area="area")


def ungauged(q):
    return regional(q).fdc.predict(basins()[:2])


def with_a_gap(q):
    return q.where((q.station != q.station[0]) | (q.time.dt.year != q.time.dt.year.min() + 2))


# Functions that take the stations of `region` together, so that no station's result is its own.
POOLED = [
    Case("fdc.homogeneity", lambda q: q.fdc.annual(0).fdc.homogeneity(simulations=20, seed=1)),
    Case("fdc.incremental", lambda q: q.fdc.empirical(0.5).fdc.incremental(nested(q))),
    Case("fdc.correlate", lambda q: q.fdc.empirical([0.1, 0.5]).fdc.correlate(basins())),
    Case("fdc.regionalize", lambda q: regional(q)[["residual_correlation"]]),
    Case("fdc.predict", lambda q: ungauged(q)[["annual_mean", "lcv", "status"]]),
    Case("fdc.cross_validate", lambda q: q.fdc.cross_validate(basins(), distribution="gev")),
    Case("fdc.high_flow", lambda q: q.fdc.high_flow(50, donors=q, count=5).drop_vars("donor")),
    Case(
        "fdc.regional_flow", lambda q: q.fdc.high_flow(50).fdc.regional_flow(basins(), basins()[:2])
    ),
    Case("fdc.series", lambda q: ungauged(q).fdc.series(q), series=True),
    Case("pnqt.infill", lambda q: with_a_gap(q).pnqt.infill(count=2)),
]

# Functions that take no record. Only the conventions on results apply to them.
WITHOUT_RECORD = [
    Case("fdc.regions", lambda q: xn.fdc.regions(basins(), 2)),
    Case("fdc.ratio_diagram", lambda q: xn.fdc.ratio_diagram()),
    Case(
        "shotnoise.from_parameters",
        lambda q: xn.shotnoise.from_parameters([0.5, 0.3, 0.2], [2, 20], 0.1, 10)[["c", "k"]],
    ),
]


def nested(q):
    return {q.station.item(0): q.station.item(1)}


def as_dataset(result):
    return result.to_dataset() if isinstance(result, xr.DataArray) else result


def values(result):
    """The variables that are NaN where there is no result."""
    return as_dataset(result)[
        [name for name, v in as_dataset(result).data_vars.items() if v.dtype.kind == "f"]
    ]


def assert_same(actual, expected, rtol=1e-9):
    """Equal values under equal names, whatever the order of dimensions or the coordinates."""
    actual, expected = as_dataset(actual.compute()), as_dataset(expected.compute())
    assert set(actual) == set(expected)
    for name, wanted in expected.data_vars.items():
        found = actual[name].variable.transpose(*wanted.dims)
        xr.testing.assert_allclose(found, wanted.variable, rtol=rtol, atol=rtol / 1000)
