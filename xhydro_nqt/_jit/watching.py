"""Learning when kernels compile, which takes seconds that a user wants explained."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

_PACKAGE = __name__.partition(".")[0]


class _Watcher(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[bool], None]) -> None:
        self._tell = tell
        self._depth = 0  # a kernel's helpers compile within it; numba lets one thread in at a time

    def on_start(self, started: Any) -> None:
        if _is_kernel(started):
            self._depth += 1
            if self._depth == 1:
                self._tell(True)

    def on_end(self, ended: Any) -> None:
        if _is_kernel(ended) and self._depth:
            self._depth -= 1
            if self._depth == 0:
                self._tell(False)


def _is_kernel(compilation: Any) -> bool:
    """Whether one of our kernels compiles, and not a helper of numba's or a quick wrapper."""
    module = getattr(compilation.data["dispatcher"].py_func, "__module__", None) or ""
    return module.startswith(_PACKAGE) and not module.endswith(".gufunc")


@contextmanager
def watching_compilation(tell: Callable[[bool], None]) -> Iterator[None]:
    """Call `tell(True)` when a kernel that is not cached begins to compile, and `False` after."""
    with event.install_listener("numba:compile", _Watcher(tell)):
        yield
