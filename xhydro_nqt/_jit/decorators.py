"""The one place where kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from . import NUMBA_IS_TESTED
from .cache import cache_on_disk

_PIPELINE: dict[str, Any] = {}
if NUMBA_IS_TESTED:
    from .linking import KernelCompiler

    _PIPELINE = {"pipeline_class": KernelCompiler}

F = TypeVar("F", bound=Callable[..., Any])


def _compile_on_first_call(function: F, **options: Any) -> F:
    compiled = numba.njit(nogil=True, error_model="numpy", **_PIPELINE, **options)(function)
    cache_on_disk(compiled)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a serial loop that releases the GIL, cached on disk where that is possible."""
    return _compile_on_first_call(function)


def inlined(function: F) -> F:
    """Compile a small helper of numbers and tuples, to be pasted into the loops that call it."""
    return _compile_on_first_call(function, forceinline=True)


def leaf(function: F, **options: Any) -> F:
    """Compile a helper of an inner loop that takes arrays. It may not allocate or return any.

    Counting references to those arrays would cost more than the helper's own work. The switch for
    that is private to numba, so an untested release gets a slower helper.
    """
    uncounted = {"_nrt": False} if NUMBA_IS_TESTED else {}
    return _compile_on_first_call(function, forceinline=True, **uncounted, **options)


def fused(function: F) -> F:
    """Compile a `kernel` whose products and sums may be fused, which saves a third of its steps."""
    return _compile_on_first_call(function, fastmath={"contract"})


def fused_leaf(function: F) -> F:
    """Compile a `leaf` whose products and sums may be fused, where each step waits for the last."""
    return leaf(function, fastmath={"contract"})


def higher_order(function: F) -> F:
    """Compile a routine that takes a kernel. It is pasted into its caller, which can be cached."""
    return cast(F, numba.njit(inline="always")(function))


def summation(function: F) -> F:
    """Compile a sum whose terms may be reordered, so that it vectorizes. NaN keeps its meaning."""
    return _compile_on_first_call(function, fastmath={"reassoc", "contract"})
