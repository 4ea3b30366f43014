"""Seasonality and persistence, after McGilchrist (1974) and Aguilar, Montanari and Polo."""

from ._antecedent import antecedent
from ._cycle import regime, remove
from ._dependence import dependence
from ._flood_fit import fit_flood
from ._flood_skill import flood_skill
from ._flood_update import flood_exceedance, flood_quantile
from ._friedman import friedman, vector
from ._generator import fit_generator, simulate
from ._hurst import hurst
from ._persistence import autocorrelation, climacogram
from ._timing import timing
from ._transitions import transitions

__all__ = [
    "antecedent",
    "autocorrelation",
    "climacogram",
    "dependence",
    "fit_flood",
    "fit_generator",
    "flood_exceedance",
    "flood_quantile",
    "flood_skill",
    "friedman",
    "hurst",
    "regime",
    "remove",
    "simulate",
    "timing",
    "transitions",
    "vector",
]
