"""The command ``xhydro-nqt``. Its commands, flags and outputs are the promise, not these names."""

from .main import main, run_as_process

__all__ = ["main", "run_as_process"]
