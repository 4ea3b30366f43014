"""Checks of arguments, and warnings. Both say what came in, and point at the user's own line."""

import inspect
import math
import sys
import warnings
from collections.abc import Collection, Sized
from numbers import Integral, Real
from typing import Any, TypeGuard

import numpy as np

from . import advice

_PACKAGE = __name__.partition(".")[0]


def warn(message: str) -> None:
    """Issue a UserWarning from the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


# These hold wherever a caller states no limit of its own, so that no size is without one.
LARGEST_INTEGER = 10_000_000
LONGEST_LIST = 1_000_000


def is_integer(value: object) -> TypeGuard[int]:
    """Whether the value is a whole number, and not a boolean."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_number(value: object) -> TypeGuard[float]:
    """Whether the value is a finite number, and not a boolean."""
    if is_integer(value):
        return abs(int(value)) <= sys.float_info.max  # `isfinite` would overflow
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def one_of(name: str, value: Any, options: Collection[str | None]) -> None:
    """Require one of the options."""
    if not (value is None or isinstance(value, str)) or value not in options:
        raise ValueError(f"{name}={value!r} is not known; use {', '.join(map(repr, options))}")


def _span(low: float, high: float) -> str:
    return f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"


def integer(name: str, value: Any, low: int, high: float = LARGEST_INTEGER) -> int:
    """Require a whole number within inclusive bounds."""
    if not is_integer(value) or not low <= value <= high:
        raise ValueError(
            f"{advice.name(name)} must be a whole number from {low:,} to {high:,}, "
            f"not {value!r:.80}"
        )
    return int(value)


def number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Require a finite number within inclusive bounds."""
    if not is_number(value) or not low <= value <= high:
        raise ValueError(f"{name} must be a number {_span(low, high)}, not {value!r:.80}")
    return float(value)


def boolean(name: str, value: Any) -> bool:
    """Require True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def length(name: str, value: Any, most: int = LONGEST_LIST) -> None:
    """Refuse too long a list. Call it before making an array: a `range` costs nothing till then."""
    try:
        count = getattr(value, "size", None) or (len(value) if isinstance(value, Sized) else 1)
    except OverflowError:  # a range too long for `len`
        count = math.inf
    if count > most:
        raise ValueError(f"{name} may hold at most {most:,} values, not {count:,}")


def integers(name: str, value: Any, low: int, high: float = LARGEST_INTEGER) -> list[int]:
    """Require a whole number, or a list of them that is not empty."""
    length(name, value)
    values = np.asarray(value, object)
    if values.ndim > 1 or values.size == 0:
        raise ValueError(f"{name} must be a whole number or a list of them, not {value!r:.80}")
    return [integer(name, item, low, high) for item in values.ravel().tolist()]


def distinct(name: str, values: Collection[Any]) -> None:
    """Require values that can label a dimension."""
    if len(set(values)) < len(values):
        raise ValueError(f"{name} repeats a value: {values!r:.200}")


def lags(value: Any, high: int = LONGEST_LIST) -> list[int]:
    """Require a list of lags, or one number that stands for all lags from 0 to it."""
    listed = integers("lags", value, 0, high)
    distinct("lags", listed)
    return list(range(listed[0] + 1)) if np.ndim(value) == 0 else listed
