"""Small real data sets that come with the package."""

from ._apennines import apennines
from ._rivers import delaware, leigh
from ._synthetic import synthetic_region

__all__ = ["apennines", "delaware", "leigh", "synthetic_region"]
