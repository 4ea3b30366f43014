"""The accessors: ``q.pnqt.fit()`` is ``xn.pnqt.fit(q)``."""

from collections.abc import Callable
from types import MethodType
from typing import Any, ClassVar, Concatenate, Generic, ParamSpec, TypeVar

import xarray as xr

from . import fdc, pnqt, seasonality, shotnoise

P = ParamSpec("P")
R = TypeVar("R")


class Accessor:
    """A namespace of functions that take a DataArray or Dataset first."""

    _name: ClassVar[str]

    def __init_subclass__(cls, name: str) -> None:
        cls._name = name
        # xarray warns if another package has taken the name.
        xr.register_dataarray_accessor(name)(cls)
        xr.register_dataset_accessor(name)(cls)
        for host in (xr.DataArray, xr.Dataset):
            setattr(host, name, _UnlessVariable(cls))

    def __init__(self, obj: xr.DataArray | xr.Dataset) -> None:
        self._obj = obj

    def __repr__(self) -> str:
        methods = [name for name in vars(type(self)) if not name.startswith("_")]
        return f"<.{self._name} accessor: {', '.join(methods)}>"


class _UnlessVariable:
    """A lookup that gives the accessor, unless the object has a variable of its name.

    xarray's own would hide that variable, such as the `seasonality` of Caravan's basins. It would
    also cache the accessor, in a cycle that keeps a deleted ensemble in memory.
    """

    def __init__(self, accessor: type[Accessor]) -> None:
        self._accessor = accessor

    def __get__(self, obj: xr.DataArray | xr.Dataset | None, owner: type) -> Any:
        if obj is None:
            return self._accessor
        name = self._accessor._name
        variables = obj.variables if isinstance(obj, xr.Dataset) else obj.coords
        return obj[name] if name in variables else self._accessor(obj)


class Forward(Generic[P, R]):
    """A public function as a method, with its own signature and docstring."""

    def __init__(self, function: Callable[Concatenate[Any, P], R]) -> None:
        self._function = function

    def __get__(self, accessor: Accessor | None, owner: type) -> Callable[P, R]:
        if accessor is None:
            return self._function  # type: ignore[return-value]
        return MethodType(self._function, accessor._obj)


class PnqtAccessor(Accessor, name="pnqt"):
    """The periodic normal quantile transform."""

    fit = Forward(pnqt.fit)
    transform = Forward(pnqt.transform)
    inverse = Forward(pnqt.inverse)
    validate = Forward(pnqt.validate)
    select_window = Forward(pnqt.select_window)
    fit_generator = Forward(pnqt.fit_generator)
    drought_index = Forward(pnqt.drought_index)
    drought_class = Forward(pnqt.drought_class)
    infill = Forward(pnqt.infill)
    forecast = Forward(pnqt.forecast)
    forecast_skill = Forward(pnqt.forecast_skill)
    fit_postprocessor = Forward(pnqt.fit_postprocessor)
    postprocess = Forward(pnqt.postprocess)
    scenario = Forward(pnqt.scenario)
    simulate = Forward(pnqt.simulate)


class SeasonalityAccessor(Accessor, name="seasonality"):
    """Rank tests, persistence, flood timing and flood frequency a season ahead."""

    friedman = Forward(seasonality.friedman)
    vector = Forward(seasonality.vector)
    dependence = Forward(seasonality.dependence)
    transitions = Forward(seasonality.transitions)
    trend = Forward(seasonality.trend)
    fit_generator = Forward(seasonality.fit_generator)
    simulate = Forward(seasonality.simulate)
    regime = Forward(seasonality.regime)
    remove = Forward(seasonality.remove)
    autocorrelation = Forward(seasonality.autocorrelation)
    climacogram = Forward(seasonality.climacogram)
    hurst = Forward(seasonality.hurst)
    timing = Forward(seasonality.timing)
    fit_flood = Forward(seasonality.fit_flood)
    antecedent = Forward(seasonality.antecedent)
    flood_quantile = Forward(seasonality.flood_quantile)
    flood_exceedance = Forward(seasonality.flood_exceedance)
    flood_skill = Forward(seasonality.flood_skill)


class ShotnoiseAccessor(Accessor, name="shotnoise"):
    """The multiple shot-noise model."""

    flow_indices = Forward(shotnoise.flow_indices)
    fit = Forward(shotnoise.fit)
    deconvolve = Forward(shotnoise.deconvolve)
    separate = Forward(shotnoise.separate)
    route = Forward(shotnoise.route)
    response = Forward(shotnoise.response)
    moments = Forward(shotnoise.moments)
    bootstrap = Forward(shotnoise.bootstrap)
    jackknife = Forward(shotnoise.jackknife)
    objective = Forward(shotnoise.objective)
    check_monthly = Forward(shotnoise.check_monthly)
    simulate = Forward(shotnoise.simulate)
    from_parameters = Forward(shotnoise.from_parameters)


class FdcAccessor(Accessor, name="fdc"):
    """Flow duration curves, from one gauge to ungauged basins."""

    annual = Forward(fdc.annual)
    high_flow = Forward(fdc.high_flow)
    low_flow = Forward(fdc.low_flow)
    bulletin17c = Forward(fdc.bulletin17c)
    regional_flow = Forward(fdc.regional_flow)
    annual_curve = Forward(fdc.annual_curve)
    correlate = Forward(fdc.correlate)
    cross_validate = Forward(fdc.cross_validate)
    curve = Forward(fdc.curve)
    droughts = Forward(fdc.droughts)
    empirical = Forward(fdc.empirical)
    exceedance = Forward(fdc.exceedance)
    fit = Forward(fdc.fit)
    fit_distribution = Forward(fdc.fit_distribution)
    homogeneity = Forward(fdc.homogeneity)
    incremental = Forward(fdc.incremental)
    lmoments = Forward(fdc.lmoments)
    predict = Forward(fdc.predict)
    ratio_diagram = Forward(fdc.ratio_diagram)
    regionalize = Forward(fdc.regionalize)
    regions = Forward(fdc.regions)
    score = Forward(fdc.score)
    series = Forward(fdc.series)
