"""Temporary plain copies of remote and packed files, which any process can make for itself."""

import hashlib
import io
import os
import shutil
import sys
import tempfile
import threading
import weakref
from abc import ABC, abstractmethod
from collections import deque
from contextlib import suppress
from typing import Any, BinaryIO

import dask

from .remote import Address, RefusedError

NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
HEAD_BYTES = 512
MOST_BYTES = 500 * 10**6  # of one table


def require_table_size(size: int) -> None:
    """Refuse a table that is too large, be it on a disk, in a download or being unpacked."""
    if size > MOST_BYTES:
        raise RefusedError(
            f"it holds more than {MOST_BYTES / 1e6:,.0f} MB, the limit for tables; "
            "split it by station, or convert it to Zarr or NetCDF"
        )


def _scratch_folder() -> str | None:
    """A worker's own folder is cleared up even if the worker is killed."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):
            return distributed.get_worker().local_directory
    folder = dask.config.get("temporary-directory", None)
    return folder if folder and os.path.isdir(folder) else None


def _remove(path: str, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child
        with suppress(OSError):
            os.remove(path)


class _Scratch(io.BufferedWriter):
    """A file that refuses to grow beyond the limits, and is removed with this object."""

    def __init__(self) -> None:
        descriptor, self.path = tempfile.mkstemp(prefix="xhydro-nqt-", dir=_scratch_folder())
        super().__init__(io.FileIO(descriptor, "w"))
        weakref.finalize(self, _remove, self.path, os.getpid())
        self.checksum = hashlib.sha256()
        self._head = b""
        self._room = shutil.disk_usage(os.path.dirname(self.path)).free // 2

    def write(self, piece: Any) -> int:
        self._head += piece[: HEAD_BYTES - len(self._head)]
        size = self.tell() + len(piece)
        if not self._head.startswith((*NETCDF_SIGNATURES, *ZIP_SIGNATURES, b"\x1f\x8b", b"\xfd7z")):
            require_table_size(size)
        if size > self._room:
            raise RefusedError(
                f"its copy would fill more than half of the free space in "
                f"{os.path.dirname(self.path)}; set TMPDIR to a larger disk"
            )
        self.checksum.update(piece)
        return super().write(piece)


_BY_CHECKSUM: "weakref.WeakValueDictionary[str, _Scratch]" = weakref.WeakValueDictionary()
_RECENT: deque[_Scratch] = deque(maxlen=32)  # a worker's copies outlive the task that made them
_COPYING_AGAIN = threading.RLock()


class Copy(ABC):
    """A file whose `str` is its name in messages, and whose `os.fspath` is a plain local copy.

    The copy is made on first use. It is not pickled: another process makes its own, and checks
    that it has the same bytes.
    """

    def __init__(self, name: str, leaf: str) -> None:
        self.name = name
        self.leaf = leaf  # without folders
        self._checksum: str | None = None
        self._scratch: _Scratch | None = None

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return repr(self.name)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_scratch": None}

    def __fspath__(self) -> str:
        if self._scratch is None:
            self._scratch = self._copy_again(self._checksum) if self._checksum else self._copy()
            self._checksum = self._scratch.checksum.hexdigest()
        return self._scratch.path

    def head(self) -> bytes:
        """The first bytes."""
        with open(self, "rb") as stream:
            return stream.read(HEAD_BYTES)

    @abstractmethod
    def _write(self, target: BinaryIO) -> None: ...

    def _copy(self) -> _Scratch:
        with _Scratch() as scratch:
            self._write(scratch)
        return _BY_CHECKSUM.setdefault(scratch.checksum.hexdigest(), scratch)

    def _copy_again(self, checksum: str) -> _Scratch:
        with _COPYING_AGAIN:
            scratch = _BY_CHECKSUM.get(checksum)
            if scratch is None:
                scratch = self._copy()
                if scratch.checksum.hexdigest() != checksum:
                    raise OSError(f"{self}: it has changed since it was opened; open it again")
                _RECENT.append(scratch)
            return scratch


class Download(Copy):
    """A remote file."""

    def __init__(self, address: Address) -> None:
        super().__init__(address.name, address.leaf)
        self._address = address

    def _write(self, target: BinaryIO) -> None:
        self._address.download(target)
