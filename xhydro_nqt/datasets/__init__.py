"""Small real data sets that come with the package."""

from ._apennines import apennines
from ._records import arkansas, delaware, delaware_modelled, leigh, synthetic_region

__all__ = ["apennines", "arkansas", "delaware", "delaware_modelled", "leigh", "synthetic_region"]
