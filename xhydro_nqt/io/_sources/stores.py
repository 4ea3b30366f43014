"""Zarr stores at URLs and in zip files, as small fsspec file systems for zarr's own store."""

import json
import threading
from abc import abstractmethod
from functools import lru_cache
from pathlib import PurePosixPath
from typing import Any

from fsspec import AbstractFileSystem

from .packed import Archive
from .remote import Address

ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")
_ROOT_METADATA = (*ZARR_MARKERS, ".zattrs", ".zarray")
_SMALL_SHARD, _SHARDS_KEPT = 8_000_003, 8  # a size in bytes that no whole file is likely to have


class _AbsentKeyError(LookupError):
    """A store lacks this file. Zarr reads that as a gap, so no other failure may pass for it."""


class StoreFiles(AbstractFileSystem):  # type: ignore[misc]
    """The files of one Zarr store, for reading."""

    cachable = False  # fsspec would take two stores for one, as their addresses print alike

    @abstractmethod
    def read(self, key: str, start: int | None = None, end: int | None = None) -> bytes | None:
        """A slice of a file, or None if there is no such file."""

    @abstractmethod
    def names(self, folder: str) -> list[str]:
        """The names of the files and folders that lie directly in a folder."""

    def needs_index(self) -> bool:
        """Whether to trust consolidated metadata, which can be out of date, over a listing."""
        return False

    def as_store(self) -> Any:
        """The store that xarray opens."""
        from zarr.storage import FsspecStore  # slow to import

        return FsspecStore.from_mapper(
            self.get_mapper(), read_only=True, allowed_exceptions=(_AbsentKeyError,)
        )

    def cat_file(self, path: str, start: int | None = None, end: int | None = None) -> bytes:
        if (content := self.read(path.strip("/"), start, end)) is None:
            raise _AbsentKeyError(path)
        return content

    def exists(self, path: str) -> bool:
        return self.read(path.strip("/")) is not None

    def ls(self, path: str, detail: bool = False) -> list[str]:
        return self.names(path.strip("/"))


class _WebShard:
    """A file of which zarr asks for many slices.

    A small one is fetched once, and so is any file of a server that knows no ranges.
    """

    def __init__(self, address: Address) -> None:
        self._address, self._lock = address, threading.Lock()
        self._tail: bytes | None = None

    def read(self, start: int | None, end: int | None) -> bytes:
        with self._lock:
            if self._tail is None:
                self._tail = self._address.tail(_SMALL_SHARD)
        is_whole = len(self._tail) != _SMALL_SHARD
        if is_whole or -_SMALL_SHARD <= (start or 0) < 0:
            return self._tail[start:end]
        return self._address.read(start, end)


class RemoteStore(StoreFiles):
    """A store at a URL. Unlike a bare driver it keeps the query, and quotes no secret."""

    def __init__(self, address: Address) -> None:
        super().__init__()
        self._address = address
        self._shards = lru_cache(_SHARDS_KEPT)(lambda key: _WebShard(address.below(key)))

    def read(self, key: str, start: int | None = None, end: int | None = None) -> bytes | None:
        try:
            if self._address.is_web and (start, end) != (None, None):
                return self._shards(key).read(start, end)
            return self._address.below(key).read(start, end)
        except FileNotFoundError:
            return None
        except PermissionError:
            # A bucket that may not be listed denies what it lacks. For a chunk, that cannot be
            # told from a signature that has expired, and must not become a gap.
            if key in _ROOT_METADATA:
                return None
            raise

    def names(self, folder: str) -> list[str]:
        return [PurePosixPath(entry.path).name for entry in self._address.below(folder).entries()]

    def is_group(self) -> bool:
        """Whether there is a store at all. Some servers answer any request with a page."""
        return any((self.read(key) or b"").lstrip().startswith(b"{") for key in ZARR_MARKERS)

    def needs_index(self) -> bool:
        if not self._address.is_web and self._can_list():
            return False
        root = json.loads(self.read("zarr.json") or "{}")
        if root.get("consolidated_metadata") or (not root and self.read(".zmetadata")):
            return True
        if not self._can_list():
            raise ValueError(
                "the server does not list this store, and it has no consolidated metadata; "
                "add that with zarr.consolidate_metadata"
            )
        return False

    def _can_list(self) -> bool:
        try:
            return bool(self.names(""))
        except (FileNotFoundError, PermissionError):
            return False


class ZippedStore(StoreFiles):
    """A store in a folder of a zip file, which may itself be remote."""

    def __init__(self, archive: Archive, folder: str) -> None:
        super().__init__()
        self._archive = archive
        self._prefix = f"{folder}/" if folder else ""

    def read(self, key: str, start: int | None = None, end: int | None = None) -> bytes | None:
        try:
            return self._archive.read(self._prefix + key)[start:end]
        except KeyError:
            return None

    def names(self, folder: str) -> list[str]:
        prefix = self._prefix + (f"{folder}/" if folder else "")
        below = (n.removeprefix(prefix) for n in self._archive.names if n.startswith(prefix))
        return sorted({name.partition("/")[0] for name in below})
