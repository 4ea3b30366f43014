"""Judging synthetic records against an observed one."""

from ._compare import compare

__all__ = ["compare"]
