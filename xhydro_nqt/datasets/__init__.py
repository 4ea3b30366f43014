"""Small real data sets that come with the package."""

from ._apennines import apennines
from ._records import delaware, leigh, synthetic_region

__all__ = ["apennines", "delaware", "leigh", "synthetic_region"]
