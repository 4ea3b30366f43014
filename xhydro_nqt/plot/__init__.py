"""Figures of this package's results. They need the extra ``plot`` (matplotlib).

Each function takes a result and an optional ``ax``, and returns the axes. Several stations give a
panel each and an array of axes; ``ax`` is then an array of as many.
"""

from ._comparison import comparison, traces
from ._duration import duration_curve, ratio_diagram, regional_errors
from ._fan import fan
from ._flood import flood_density, flood_frequency, flood_residuals
from ._map import map
from ._pnqt import mapping, normality, score_density
from ._regime import regime
from ._reservoir import storage_yield, stress_test
from ._return_levels import return_levels
from ._seasonality import autocorrelation, climacogram, timing, transitions, vector
from ._shotnoise import hydrograph, objective

__all__ = [
    "autocorrelation",
    "climacogram",
    "comparison",
    "duration_curve",
    "fan",
    "flood_density",
    "flood_frequency",
    "flood_residuals",
    "hydrograph",
    "map",
    "mapping",
    "normality",
    "objective",
    "ratio_diagram",
    "regime",
    "regional_errors",
    "return_levels",
    "score_density",
    "storage_yield",
    "stress_test",
    "timing",
    "traces",
    "transitions",
    "vector",
]
