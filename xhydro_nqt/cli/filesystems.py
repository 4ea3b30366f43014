"""The few operations that publishing needs, on a disk and in an object store.

Paths are literal. fsspec's `rm`, `copy` and `mv` expand patterns, so they are never called.
"""

import errno
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import fsspec
from zarr.storage import FsspecStore

from ..io._sources.finding import is_zarr
from ..io._sources.stores import ZARR_MARKERS

_PARALLEL_REQUESTS = 16
_ONE_CONNECTION = threading.RLock()


class Disk:
    """A local file system, where renaming is one step."""

    def __init__(self, files: Any) -> None:
        self.files = files

    def url(self, path: str) -> str:
        """The name by which users and zarr know a path."""
        return path

    def resolved(self, path: str) -> str:
        """A path without links."""
        return Path(path).resolve().as_posix()

    def lies_in(self, inner: str, outer: str) -> bool:
        """Whether a path is another or below it, under any spelling that the disk takes for it."""
        existing = (path for path in (Path(inner), *Path(inner).parents) if os.path.exists(path))
        return os.path.exists(outer) and any(os.path.samefile(path, outer) for path in existing)

    def zarr_store(self, path: str) -> Any:
        """What zarr takes to write there."""
        return path

    def is_empty_folder(self, path: str) -> bool:
        """Whether it is a folder with nothing in it."""
        return os.path.isdir(path) and not os.listdir(path)

    def copy_permissions(self, source: str, target: str) -> None:
        """Give a file or folder the group and the mode of another, as far as the disk allows."""
        with suppress(OSError, AttributeError):
            os.chown(target, -1, os.stat(source).st_gid)
        with suppress(OSError):
            shutil.copymode(source, target)

    def exists(self, path: str) -> bool:
        """Whether anything has this name, even a broken link."""
        return os.path.lexists(path)

    def create(self, path: str, content: bytes) -> bool:
        """Write a small file, unless it is there already. Of several that try, one succeeds."""
        os.makedirs(os.path.dirname(path), exist_ok=True)
        try:
            with open(path, "xb") as file:
                file.write(content)
        except FileExistsError:
            return False
        return True

    def move(self, source: str, target: str) -> None:
        """Move a file or folder to a name that is free, or raise FileExistsError.

        `os.rename` would replace a file or an empty folder. So the name is first claimed in a way
        that only one process can: by a hard link if possible, or else by an empty placeholder.
        """
        if sys.platform == "win32":
            os.rename(source, target)  # It never replaces there.
            return
        is_folder = os.path.isdir(source) and not os.path.islink(source)
        if not is_folder and _link(source, target):
            os.unlink(source)
            return
        if is_folder:
            os.mkdir(target)
        else:
            Path(target).touch(exist_ok=False)
        try:
            os.rename(source, target)
        except OSError as error:
            with suppress(OSError):
                (os.rmdir if is_folder else os.unlink)(target)
            if error.errno == errno.ENOTEMPTY or os.path.lexists(target):
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), target) from error
            os.rename(source, target)  # Some mounts rename only to a name that is free.

    def remove(self, path: str) -> None:
        """Remove a file or a whole folder, if it is there."""
        shutil.rmtree(path, ignore_errors=True)
        with suppress(OSError):
            os.unlink(path)


def _link(source: str, target: str) -> bool:
    """Make a hard link, unless the name is taken or the file system has no such links."""
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):
        return False
    return True


class ObjectStore:
    """A file system behind a URL, where a folder moves by copying its files one by one.

    The root's metadata is what makes a Zarr store open. It is the last to arrive and the first to
    leave, so whatever opens is whole.
    """

    def __init__(self, files: Any) -> None:
        self.files = files

    def url(self, path: str) -> str:
        """The name by which users and zarr know a path."""
        return self.files.unstrip_protocol(path)

    def resolved(self, path: str) -> str:
        """A path as it is, since there are no links."""
        return path

    def lies_in(self, inner: str, outer: str) -> bool:
        """Whether a path is another or below it."""
        return f"{inner}/".startswith(f"{outer}/")

    def zarr_store(self, path: str) -> Any:
        """What zarr takes to write there. It keeps the host and the options of the output."""
        files = self.files if self.files.async_impl else _OneRequestAtATime(self.files)
        return FsspecStore.from_mapper(fsspec.FSMap(path, files))

    def is_empty_folder(self, path: str) -> bool:
        """Whether it is a folder with no file below it."""
        return self.files.isdir(path) and not self._names(path)

    def copy(self, source: str, target: str) -> None:
        """Copy one file."""
        if not self.files.async_impl:
            _make_parent(self.files, target)
        try:
            self.files.cp_file(source, target)
        except NotImplementedError:  # as on an FTP server
            self.files.pipe_file(target, self.files.cat_file(source))

    def exists(self, path: str) -> bool:
        """Whether anything has this name now, whatever was listed before."""
        self.files.invalidate_cache()
        return self.files.exists(path)

    def create(self, path: str, content: bytes) -> bool:
        """As on a `Disk`. That only one succeeds is certain where writes can be conditional."""
        if not self.files.async_impl:
            _make_parent(self.files, path)
        try:
            self.files.pipe_file(path, content, mode="create")
        except FileExistsError:
            pass
        except (OSError, TypeError, ValueError, NotImplementedError):
            # This file system has no conditional write, or names a lost one differently.
            if not self.exists(path):
                self.files.pipe_file(path, content)
        return self.holds(path, content)

    def holds(self, path: str, content: bytes) -> bool:
        """Whether a file is there with this content."""
        self.files.invalidate_cache()
        try:
            return self.files.cat_file(path) == content
        except FileNotFoundError:
            return False

    def move(self, source: str, target: str) -> None:
        """Move a file or folder to a name that is free, or raise FileExistsError."""
        if self._names(target) or self.files.isfile(target):
            raise FileExistsError(f"{self.url(target)} exists")
        if self.files.isfile(source):
            self.copy(source, target)
        for names in _root_last(self._names(source)):
            self._for_each(lambda n: self.copy(f"{source}/{n}", f"{target}/{n}"), names)
        with suppress(Exception):  # The target is whole, so the move must not count as failed.
            self.remove(source)

    def remove(self, path: str) -> None:
        """Remove a file or a whole folder, if it is there."""
        with suppress(OSError):
            if self.exists(path) and self.files.isfile(path):
                self.files.rm_file(path)
            else:
                self._delete(path, self._names(path))

    def remove_half_moved(self, folder: str, sources: Iterable[str]) -> None:
        """Remove the files that a folder shares with these others, unless it is a whole store."""
        present = set(self._names(folder))
        if present and not is_zarr(self.files, folder):
            self._delete(folder, present & {name for s in sources for name in self._names(s)})

    def _names(self, folder: str) -> list[str]:
        """The files below a folder. A name that ends in a slash only stands for a folder."""
        self.files.invalidate_cache()
        below = (path for path in self.files.find(folder) if path.startswith(f"{folder}/"))
        return [path.removeprefix(f"{folder}/") for path in below if not path.endswith("/")]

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


def _make_parent(files: Any, path: str) -> None:
    """Servers such as FTP's have real folders, which a file needs before it can be written."""
    with _ONE_CONNECTION, suppress(FileExistsError):
        if not files.isdir(folder := path.rpartition("/")[0]):
            files.mkdir(folder, create_parents=True)


class _OneRequestAtATime(fsspec.AbstractFileSystem):  # type: ignore[misc]
    """A file system with a single connection, made safe for the threads with which zarr writes."""

    cachable = False

    def __init__(self, files: Any) -> None:
        super().__init__()
        self._files = files

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        return path

    def ls(self, path: str, detail: bool = True, **_: Any) -> Any:
        with _ONE_CONNECTION:
            self._files.invalidate_cache()
            return self._files.ls(path, detail=detail)

    def info(self, path: str, **_: Any) -> Any:
        with _ONE_CONNECTION:
            self._files.invalidate_cache()
            return self._files.info(path)

    def cat_file(self, path: str, start: int | None = None, end: int | None = None) -> bytes:
        with _ONE_CONNECTION:
            self.info(path)  # which says in the usual way that there is no such file
            return self._files.cat_file(path, start=start, end=end)

    def pipe_file(self, path: str, value: bytes, **_: Any) -> None:
        with _ONE_CONNECTION:
            _make_parent(self._files, path)
            self._files.pipe_file(path, value)

    def rm(self, path: str, **_: Any) -> None:
        with _ONE_CONNECTION:
            self._files.rm_file(path)


def _root_last(names: Iterable[str]) -> list[list[str]]:
    """A store's files in the order of their arrival; those in one list may travel together."""
    present = set(names)
    markers = [[marker] for marker in ZARR_MARKERS if marker in present]
    return [sorted(present.difference(ZARR_MARKERS)), *markers]


FileSystem: TypeAlias = Disk | ObjectStore
