"""Compiled kernels on disk, each named after what it was compiled from.

numba's own cache looks at the date of a kernel's file alone, so it runs old helpers after an
upgrade, and a damaged file stops every later call. Here, whatever goes wrong costs a compilation.
"""

import hashlib
import os
import pickle
import secrets
import sys
import time
from contextlib import suppress
from functools import cached_property
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from .fingerprint import fingerprint

# Python 3.14 and its free-threaded build differ in their flags alone, and crash on each other's
# machine code. Windows has no such flags, but names the build in the suffix of its extensions.
_PYTHON = (sys.version_info[:3], getattr(sys, "abiflags", ""), EXTENSION_SUFFIXES[0])
_VERSIONS = (_PYTHON, numba.__version__, llvmlite.__version__, np.__version__)
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Several installs may share a folder, so another version's file is not removed at once.
_KEEP_SECONDS = 30 * 86_400


def cache_on_disk(kernel: Any) -> None:
    """Let a numba function keep its machine code. It stays uncached where that is not possible."""
    with suppress(Exception):  # no folder may be written to, or numba's internals have changed
        from numba.core import caching, serialize

        compiled = caching.CompileResultCacheImpl(kernel.py_func)
        kernel._cache = _DiskCache(kernel, compiled, serialize.dumps)


class _DiskCache:
    """What numba asks of a function's cache, with a file for each signature."""

    def __init__(self, kernel: Any, compiled: Any, dumps: Any) -> None:
        self._kernel = kernel
        self._compiled = compiled  # takes numba's results apart, and puts them together again
        self._dumps = dumps
        self._name = f"{kernel.__module__}.{kernel.__name__}"
        chosen = numba.config.CACHE_DIR
        self.cache_path = (
            Path(chosen, "xhydro_nqt") if chosen else compiled.locator.get_cache_path()
        )

    @cached_property
    def _stem(self) -> str:
        # Not at import: the helpers further down the kernel's file would not exist yet.
        return f"{self._name}-{fingerprint(self._kernel)[:16]}"

    def _path(self, signature: Any, context: Any) -> Path:
        switches = numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = _spelled(signature), context.codegen().magic_tuple(), _VERSIONS, switches
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return Path(self.cache_path, f"{self._stem}-{digest[:16]}.kernel")

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if its file is absent or damaged."""
        try:
            context.refresh()
            content = self._path(signature, context).read_bytes()
            checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(pickled).digest() != checksum:
                return None
            return self._compiled.rebuild(context, pickle.loads(pickled))
        except Exception:
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store a compiled kernel, whole or not at all."""
        with suppress(Exception):  # a full disk, say
            if self._compiled.check_cachable(result):
                pickled = self._dumps(self._compiled.reduce(result))
                path = self._path(signature, result.target_context)
                _write_at_once(path, hashlib.sha256(pickled).digest() + pickled)
                self._remove_old_versions()

    def _remove_old_versions(self) -> None:
        for path in Path(self.cache_path).glob(f"{self._name}-*"):
            is_old = time.time() - path.stat().st_mtime > _KEEP_SECONDS
            if is_old and not path.name.startswith(self._stem):
                path.unlink()

    def flush(self) -> None:
        """Do nothing: no file can be stale, because its name says what it holds."""


def _spelled(numba_type: Any) -> Any:
    """A type, with the fields of its named tuples, which numba leaves out of its name."""
    if isinstance(numba_type, tuple | list | numba.types.BaseTuple):
        names = getattr(numba_type, "instance_class", None), getattr(numba_type, "fields", None)
        return names, [_spelled(item) for item in numba_type]
    return str(numba_type)


def _write_at_once(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{secrets.token_hex(4)}")
    try:
        draft.write_bytes(content)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
