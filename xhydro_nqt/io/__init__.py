"""Reading gauge records."""

from ._open import open_gauges

__all__ = ["open_gauges"]
