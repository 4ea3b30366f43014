"""Small real data sets that come with the package."""

from ._rivers import delaware

__all__ = ["delaware"]
