"""The accessors: ``q.pnqt.fit()`` is ``xn.pnqt.fit(q)``."""

from . import pnqt, seasonality
from .core.forwarding import Accessor, Forward


class PnqtAccessor(Accessor, name="pnqt"):
    """The periodic normal quantile transform."""

    fit = Forward(pnqt.fit)
    transform = Forward(pnqt.transform)
    inverse = Forward(pnqt.inverse)
    validate = Forward(pnqt.validate)
    select_window = Forward(pnqt.select_window)


class SeasonalityAccessor(Accessor, name="seasonality"):
    """Rank tests, persistence, flood timing and flood frequency a season ahead."""

    friedman = Forward(seasonality.friedman)
    vector = Forward(seasonality.vector)
    dependence = Forward(seasonality.dependence)
    transitions = Forward(seasonality.transitions)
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
