"""Stochastic hydrology for many stations at once. Importing this adds the accessors to xarray."""

from . import accessors as accessors
from . import datasets, fdc, plot, pnqt, reservoir, seasonality, shotnoise, typing
from ._version import __version__
from .core.converting import convert
from .evaluation import compare
from .io import open_gauges
from .summary import report, screen, signatures, table

__all__ = [
    "__version__",
    "compare",
    "convert",
    "datasets",
    "fdc",
    "open_gauges",
    "plot",
    "pnqt",
    "report",
    "reservoir",
    "screen",
    "seasonality",
    "shotnoise",
    "signatures",
    "table",
    "typing",
]
