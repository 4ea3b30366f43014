"""Results for people to read: each station's headline values, tables and a report."""

from ._screen import screen
from ._signatures import signatures
from ._table import table
from .report import report

__all__ = ["report", "screen", "signatures", "table"]
