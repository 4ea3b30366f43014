"""Small real data sets that come with the package."""

from ._apennines import apennines
from ._rivers import delaware, leigh

__all__ = ["apennines", "delaware", "leigh"]
