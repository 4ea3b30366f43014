"""Small real data sets that come with the package."""

from ._rivers import delaware, leigh

__all__ = ["delaware", "leigh"]
