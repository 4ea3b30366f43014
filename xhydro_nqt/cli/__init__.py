"""The command ``xhydro-nqt``. Its commands, flags and outputs are the promise, not these names."""

from .main import main

__all__ = ["main"]
