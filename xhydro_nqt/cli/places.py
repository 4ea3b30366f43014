"""How a draft takes the output's place, on a disk and in an object store.

Paths are literal. fsspec's `rm`, `copy` and `mv` expand patterns, so they are never called.
"""

import os
import secrets
import shutil
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

from ..io._sources import is_zarr
from ..io._stores import ZARR_MARKERS
from .rename import rename_new

PREVIOUS = "-previous"  # added to a draft's name, for the output that it replaces
_PARALLEL_REQUESTS = 16


class Place(ABC):
    """An output's path on a file system."""

    content = "a Zarr store"

    def __init__(self, files: Any, path: PurePosixPath) -> None:
        self.files = files
        self.path = path
        self.target = str(path)

    def check(self, overwrite: bool) -> None:
        """Refuse to destroy what lies at the output now."""
        self.files.invalidate_cache()
        if self.files.exists(self.target):
            if not overwrite:
                raise FileExistsError(
                    f"{self.url(self.target)} exists; add --overwrite to replace it"
                )
            self._require_replaceable(self.target)

    def keep(self, path: str) -> str:
        """Move something to a visible name that no run clears up, and return that."""
        name = f"{self.path.stem}.kept-{secrets.token_hex(4)}{self.path.suffix}"
        kept = str(self.path.with_name(name))
        self._move(path, kept)
        return self.url(kept)

    def discard(self, draft: str) -> None:
        """Undo what a draft did to the output, and remove it."""
        self.undo(draft)
        self.remove(draft)

    def undo(self, draft: str) -> None:
        """Put back what a draft set aside, unless a store has taken its place."""
        previous = draft + PREVIOUS
        self.files.invalidate_cache()
        if self._is_set_aside(previous):
            if self._is_result(self.target) and self._is_replaceable(previous):
                self.remove(previous)
            else:
                self._restore(previous)

    def _restore(self, previous: str) -> None:
        try:
            self._move(previous, self.target)
        except FileExistsError:
            message = f"what lay at {self.url(self.target)} is now at {self.keep(previous)}"
            warnings.warn(message, stacklevel=2)

    def _is_result(self, path: str) -> bool:
        return is_zarr(self.files, path)

    def _is_replaceable(self, path: str) -> bool:
        return self._is_result(path) or (self.files.isdir(path) and not self.files.ls(path))

    def _require_replaceable(self, path: str) -> None:
        if not self._is_replaceable(path):
            raise FileExistsError(
                f"{self.url(self.target)} is not {self.content}, so it is not replaced"
            )

    @abstractmethod
    def url(self, path: str) -> str:
        """The name by which users and zarr know a path."""

    @abstractmethod
    def publish(self, draft: str, overwrite: bool) -> None:
        """Put the draft at the output, or raise and leave it whole. `discard` must follow."""

    @abstractmethod
    def _is_set_aside(self, previous: str) -> bool: ...

    @abstractmethod
    def _move(self, source: str, target: str) -> None:
        """Move to a name that is free, or raise FileExistsError."""

    @abstractmethod
    def remove(self, path: str) -> None:
        """Remove a folder with all that it holds, if it is there."""

    @abstractmethod
    def create(self, path: str, content: bytes) -> bool:
        """Write a small file, unless it is there already. Of several that try, one succeeds."""


class Disk(Place):
    """A local path, where renaming is one step."""

    def url(self, path: str) -> str:
        """The path itself."""
        return path

    def publish(self, draft: str, overwrite: bool) -> None:
        """Set the earlier output aside, and rename the draft."""
        self.check(overwrite)
        if overwrite and os.path.lexists(self.target):
            os.rename(self.target, draft + PREVIOUS)
            # Only under our own name can it no longer be swapped for something else.
            self._require_replaceable(draft + PREVIOUS)
        try:
            rename_new(draft, self.target)
        except FileExistsError:
            raise FileExistsError(f"{self.target} has just appeared") from None

    def _is_set_aside(self, previous: str) -> bool:
        return os.path.lexists(previous)

    def _is_replaceable(self, path: str) -> bool:
        return not os.path.islink(path) and super()._is_replaceable(path)

    def _move(self, source: str, target: str) -> None:
        rename_new(source, target)

    def remove(self, path: str) -> None:
        """See `Place`."""
        shutil.rmtree(path, ignore_errors=True)

    def create(self, path: str, content: bytes) -> bool:
        """See `Place`."""
        os.makedirs(os.path.dirname(path), exist_ok=True)
        try:
            with open(path, "xb") as file:
                file.write(content)
        except FileExistsError:
            return False
        return True


class ObjectStore(Place):
    """A URL, where files are copied one by one while a lock keeps other runs away.

    The root's metadata is what makes a store open. It is the last to arrive and the first to
    leave, so whatever opens is whole.
    """

    @property
    def _lock(self) -> str:
        return str(self.path.with_name(f".{self.path.name}.lock"))

    def url(self, path: str) -> str:
        """The path with its protocol."""
        return self.files.unstrip_protocol(path)

    def publish(self, draft: str, overwrite: bool) -> None:
        """Set the earlier output aside, and copy the draft."""
        self.check(overwrite)
        if not self.create(self._lock, draft.encode()):
            raise FileExistsError(f"another run holds the lock {self.url(self._lock)}")
        try:
            self.check(overwrite)
        except BaseException:
            self.files.rm_file(self._lock)
            raise
        try:
            self._replace(draft)
        finally:
            self._unlock(draft)

    def _replace(self, draft: str) -> None:
        earlier = self._names(self.target)
        self._copy(self.target, draft + PREVIOUS, earlier)
        self._delete(self.target, earlier)
        self._copy(draft, self.target, self._names(draft))

    def undo(self, draft: str) -> None:
        """Also undo what a killed run had copied."""
        self._unlock(draft)
        super().undo(draft)
        self.remove(draft + PREVIOUS)  # a copy that was cut short

    def create(self, path: str, content: bytes) -> bool:
        """See `Place`. It is certain where the store has conditional writes."""
        try:
            self.files.pipe_file(path, content, mode="create")
        except FileExistsError:
            pass
        except (OSError, TypeError, ValueError, NotImplementedError):
            # This file system has no conditional write, or names a lost one differently.
            self.files.invalidate_cache()
            if not self.files.exists(path):
                self.files.pipe_file(path, content)
        return self._holds(path, content)

    def _holds(self, path: str, content: bytes) -> bool:
        self.files.invalidate_cache()
        try:
            return self.files.cat_file(path) == content
        except FileNotFoundError:
            return False

    def _unlock(self, draft: str) -> None:
        """If the draft holds the lock, undo an unfinished copy and let go."""
        if self._holds(self._lock, draft.encode()):
            self._undo_copy(draft)
            self.files.rm_file(self._lock)

    def _undo_copy(self, draft: str) -> None:
        if not is_zarr(self.files, self.target):
            previous = draft + PREVIOUS
            ours = {*self._names(draft), *self._names(previous)}
            self._delete(self.target, ours.intersection(self._names(self.target)))
            if self._is_set_aside(previous):
                self._restore(previous)

    def _is_set_aside(self, previous: str) -> bool:
        return is_zarr(self.files, previous)

    def _move(self, source: str, target: str) -> None:
        if self._names(target) or self.files.isfile(target):
            raise FileExistsError(f"{self.url(target)} exists")
        self._copy(source, target, self._names(source))
        self.remove(source)

    def remove(self, path: str) -> None:
        """See `Place`."""
        with suppress(OSError):
            self._delete(path, self._names(path))

    def _names(self, folder: str) -> list[str]:
        """The files below a folder. A name that ends in a slash only stands for a folder."""
        self.files.invalidate_cache()
        below = (path for path in self.files.find(folder) if path.startswith(f"{folder}/"))
        return [path.removeprefix(f"{folder}/") for path in below if not path.endswith("/")]

    def _copy(self, source: str, target: str, names: Iterable[str]) -> None:
        for batch in _root_last(names):
            self._for_each(
                lambda name: self.files.cp_file(f"{source}/{name}", f"{target}/{name}"), batch
            )

    def _delete(self, folder: str, names: Iterable[str]) -> None:
        for batch in reversed(_root_last(names)):
            self._for_each(lambda name: self.files.rm_file(f"{folder}/{name}"), batch)
        # Some file systems have real folders, which are now empty.
        self.files.invalidate_cache()
        for path in sorted(self.files.find(folder, withdirs=True), reverse=True):
            with suppress(OSError):
                if self.files.isdir(path) and not self.files.ls(path):
                    self.files.rmdir(path)

    def _for_each(self, request: Callable[[str], object], names: list[str]) -> None:
        # Only the asynchronous file systems are sure to bear requests from several threads.
        with ThreadPoolExecutor(_PARALLEL_REQUESTS if self.files.async_impl else 1) as pool:
            list(pool.map(request, names))


def _root_last(names: Iterable[str]) -> list[list[str]]:
    present = set(names)
    markers = [[marker] for marker in ZARR_MARKERS if marker in present]
    return [sorted(present.difference(ZARR_MARKERS)), *markers]
