"""Publishing a store or a file, so that it appears whole or not at all, and destroys nothing.

1. Check that the output is free, or holds an earlier output that may be replaced.
2. Write a hidden draft beside it. The draft's name says which machine and process own it.
3. Check again, move the earlier output to DRAFT-previous, and move the draft to the output.
   If that is refused, the draft is kept under a visible name.
4. Settle: if a result lies at the output, DRAFT-previous goes, and otherwise it moves back.

Settling needs only what lies in the folder, so the next run does it for one that was killed.
In an object store, where a move takes many requests, a lock is held from step 3 until then.
"""

import os
import re
import secrets
import shutil
import socket
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import fsspec
import psutil
from zarr.storage import FsspecStore

from ..core.checks import warn
from ..io._sources.finding import is_zarr
from ..io._sources.remote import StorageOptions, explained, options_for, protocol_of
from .filesystems import Disk, FileSystem, ObjectStore
from .resume import JOURNAL, Identity, Journal, take_over
from .terminal import say

PREVIOUS = "-previous"  # added to a draft's name, for the output that it replaces
_HEAD_BYTES = 1024


class Kind(NamedTuple):
    """A kind of output, and for a file the pattern of its first bytes."""

    name: str
    suffix: str
    head: bytes = b""


ZARR = Kind("a Zarr store", ".zarr")
CSV = Kind("a CSV file", ".csv", rb"(?!%PDF|\s*<)[^\x00]*\Z")
WORKBOOK = Kind("an Excel workbook", ".xlsx", rb"PK\x03\x04")
NETCDF = Kind("a NetCDF file", ".nc", rb"CDF[\x01\x02\x05]|\x89HDF")
HTML = Kind("an HTML page", ".html", rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|!--)")
TABLES = (CSV, WORKBOOK)


def kind_of(output: str) -> Kind:
    """The kind of results that a name's ending asks for, in upper or lower case."""
    return next((kind for kind in (*TABLES, NETCDF) if output.lower().endswith(kind.suffix)), ZARR)


class Destination:
    """A path or fsspec URL at which an output of one kind may be published."""

    def __init__(
        self,
        output: str,
        kind: Kind,
        inputs: Sequence[str],
        overwrite: bool,
        storage_options: StorageOptions = None,
    ) -> None:
        """Refuse an output that would destroy something, before any work is done."""
        options = options_for(output, storage_options)
        options.pop("anon", None)  # It is for public inputs; a result is written with credentials.
        self.kind, self._overwrite = kind, overwrite
        self._options = {protocol_of(output): options} if options else {}
        self._explained = partial(explained, output, options, writing=True)
        with self._explained():
            files, path = fsspec.core.url_to_fs(output, **self._options)
        self._fs: FileSystem = Disk(files) if "file" in files.protocol else ObjectStore(files)
        self._path = self._resolved(path)
        self._target, self._url = str(self._path), self._fs.url(str(self._path))
        for source in inputs:
            if self.overlaps(source):
                raise ValueError(f"{output} overlaps the input {source}; choose another output")
        if isinstance(self._fs, Disk) and not os.path.isdir(self._path.parent):
            raise FileNotFoundError(
                f"the folder {self._path.parent} does not exist; create it first"
            )
        self._lock = self._beside(f".{self._path.name}.lock")
        self._stem = f".{self._path.name}.partial-"
        self._prefix = f"{self._stem}{zlib.crc32(socket.gethostname().encode()):08x}-"
        with self._explained():
            self._clear_killed_runs()
            self._check()

    def overlaps(self, url: str) -> bool:
        """Whether another path is this one, or lies in it or around it."""
        # No connection is made, as an input may need other options than the output.
        driver = fsspec.get_filesystem_class(protocol_of(url))
        if driver.protocol != self._fs.files.protocol:
            return False
        other = self._resolved(driver._strip_protocol(url.rpartition("::")[2]))
        return other.is_relative_to(self._path) or self._path.is_relative_to(other)

    def zarr_store(self, url: str) -> Any:
        """What zarr takes to write to a draft, also on a worker."""
        return FsspecStore.from_url(url, self._options) if self._options else url

    def _resolved(self, path: str) -> PurePosixPath:
        is_local = isinstance(self._fs, Disk)
        return PurePosixPath(Path(path).resolve().as_posix() if is_local else path)

    def _beside(self, name: str) -> str:
        return str(self._path.with_name(name))

    # Step 1: check.

    def _check(self) -> None:
        if self._fs.exists(self._target):
            if not self._overwrite:
                raise FileExistsError(f"{self._url} exists; add --overwrite to replace it")
            self._require_replaceable(self._target)

    def _require_replaceable(self, path: str) -> None:
        if not self._is_replaceable(path):
            raise FileExistsError(f"{self._url} is not {self.kind.name}, so it is not replaced")

    def _is_replaceable(self, path: str) -> bool:
        """Whether a path holds an earlier output, or is an empty one."""
        files = self._fs.files
        if isinstance(self._fs, Disk) and os.path.islink(path):
            return False
        if self.kind is ZARR:
            return self._is_result(path) or (files.isdir(path) and not files.ls(path))
        return self._is_result(path) or (files.isfile(path) and not files.size(path))

    def _is_result(self, path: str) -> bool:
        files = self._fs.files
        if self.kind is ZARR:
            return is_zarr(files, path)
        if not (files.isfile(path) and files.size(path)):
            return False
        return bool(re.match(self.kind.head, files.cat_file(path, start=0, end=_HEAD_BYTES)))

    # Step 2: write a draft.

    @contextmanager
    def store_draft(self, identity: Identity | None = None) -> Iterator[tuple[str, Journal | None]]:
        """Give the URL of a store to write, which takes the output's place if all goes well.

        A run with an identity also gets a journal. If it ends early, its finished batches stay.
        """
        journal = take_over(self._unfinished(), identity) if identity else None
        if journal is not None:
            self._settle(journal.draft)
        else:
            journal = self._new_draft()
            if identity:
                journal.claim(identity.digest)
        with self._publishing(journal):
            yield self._fs.url(journal.draft), journal if identity else None

    @contextmanager
    def file_draft(self) -> Iterator[Path]:
        """Give a local file to write, which takes the output's place if all goes well.

        It lies in a scratch folder, which is removed with whatever else is put there.
        """
        journal = self._new_draft()
        with self._publishing(journal):
            with self._explained():  # This also shows, before the work, that we may write there.
                self._fs.files.pipe_file(journal.draft, b"")
            scratch = self._scratch(journal.draft)
            scratch.mkdir(mode=0o700)
            yield (path := scratch / f"draft{self.kind.suffix}")
            put = os.replace if isinstance(self._fs, Disk) else self._fs.files.put_file
            with self._explained():
                put(str(path), journal.draft)

    def _new_draft(self) -> Journal:
        name = f"{self._prefix}{os.getpid()}-{secrets.token_hex(4)}"
        return Journal(self._fs, self._beside(name))

    def _scratch(self, draft: str) -> Path:
        folder = self._path.parent if isinstance(self._fs, Disk) else tempfile.gettempdir()
        return Path(folder, f"{PurePosixPath(draft).name}-scratch")

    # Step 3: move the draft to the output.

    @contextmanager
    def _publishing(self, journal: Journal) -> Iterator[None]:
        is_written = False
        try:
            yield
            is_written = True
            self._swap(journal.draft)
        except BaseException as error:  # The clients of object stores have errors of their own.
            if is_written and isinstance(error, Exception):
                raise OSError(f"{error}. {self._rescue(journal)}") from error
            self._give_up(journal)
            raise
        self._discard(journal)
        for outdated in self._unfinished():
            if outdated.has_ended and outdated.claim(""):
                self._discard(outdated)

    def _swap(self, draft: str) -> None:
        fs, previous = self._fs, draft + PREVIOUS
        self._check()
        if isinstance(fs, ObjectStore):
            self._take_lock(draft)
            if self.kind is not ZARR:
                fs.files.cp_file(draft, self._target)  # One object replaces another in one step.
                return
        if self._overwrite and fs.exists(self._target):
            (os.rename if isinstance(fs, Disk) else fs.move)(self._target, previous)
        if fs.exists(previous):  # Only under our name can it no longer be exchanged for another.
            self._require_replaceable(previous)
        try:
            fs.move(draft, self._target)
        except FileExistsError:
            raise FileExistsError(f"{self._url} has just appeared") from None

    def _take_lock(self, draft: str) -> None:
        if not self._fs.create(self._lock, draft.encode()):
            raise FileExistsError(f"another run holds the lock {self._fs.url(self._lock)}")
        try:
            self._check()
        except BaseException:
            self._fs.files.rm_file(self._lock)  # Or else settling would take those files for ours.
            raise

    def _rescue(self, journal: Journal) -> str:
        """Keep a finished draft that could not be published, and say where it is."""
        with suppress(Exception):  # Nothing may hide where the result is.
            self._settle(journal.draft)
        try:
            journal.remove()
            kept = self._keep(journal.draft)
        except Exception:
            url = self._fs.url(journal.draft)
            return f"Move this run's result from {url}, or the next run will clear it up"
        with suppress(Exception):
            self._discard(journal)
        return f"This run's result is kept at {kept}"

    def _keep(self, path: str) -> str:
        """Move something to a visible name that no run clears up, and return that name."""
        kept = self._beside(f"{self._path.stem}.kept-{secrets.token_hex(4)}{self._path.suffix}")
        self._fs.move(path, kept)
        return self._fs.url(kept)

    # Step 4: settle, and clear up.

    def _settle(self, draft: str) -> None:
        """Leave a whole output, wherever the publishing of this draft has stopped."""
        fs, previous = self._fs, draft + PREVIOUS
        is_locked = False
        if isinstance(fs, ObjectStore):
            if is_locked := fs.holds(self._lock, draft.encode()):
                fs.remove_half_moved(self._target, [draft, previous])
            fs.remove_half_moved(previous, [previous])
        if fs.exists(previous):
            if self._is_result(self._target) and self._is_replaceable(previous):
                fs.remove(previous)
            else:
                try:
                    fs.move(previous, self._target)
                except FileExistsError:
                    warn(f"what lay at {self._url} is now at {self._keep(previous)}")
        if is_locked:
            fs.files.rm_file(self._lock)

    def _discard(self, journal: Journal) -> None:
        # The draft goes last, because only its name leads a later run to the rest.
        journal.remove()
        self._settle(journal.draft)
        shutil.rmtree(self._scratch(journal.draft), ignore_errors=True)
        self._fs.remove(journal.draft)

    def _give_up(self, journal: Journal) -> None:
        """End a run that failed, and keep its draft if another run could go on with it."""
        if journal.is_taken_over:
            return
        if not journal.has_batches:
            self._discard(journal)
            return
        with suppress(Exception):  # On a full disk it stays a dead process's, which will do.
            self._settle(journal.draft)
            journal.release()
        say("the finished batches are kept; run the same command again to go on")

    def _clear_killed_runs(self) -> None:
        """Settle for dead processes, and remove those of their drafts that hold no batch."""
        for journal in self._drafts():
            has_ended = journal.has_ended if journal.identity else self._has_ended(journal.draft)
            if has_ended and journal.has_batches:
                self._settle(journal.draft)
            elif has_ended:
                self._discard(journal)

    def _has_ended(self, draft: str) -> bool:
        """Whether the process in a draft's name was this machine's, and is gone."""
        own = re.fullmatch(rf"{re.escape(self._prefix)}(\d+)-.*", PurePosixPath(draft).name)
        return own is not None and not psutil.pid_exists(int(own[1]))

    def _unfinished(self) -> list[Journal]:
        """The runs with finished batches that are not known to be going on."""
        drafts = self._drafts()
        return [j for j in drafts if j.identity and j.has_batches and j.has_ended is not False]

    def _drafts(self) -> Iterator[Journal]:
        """The drafts of all runs for this output, with those of which only a part is left."""
        files, folder = self._fs.files, str(self._path.parent)
        files.invalidate_cache()
        entries = files.ls(folder, detail=False) if files.isdir(folder) else []
        names = {
            PurePosixPath(e).name.removesuffix(PREVIOUS).removesuffix(JOURNAL) for e in entries
        }
        for name in sorted(names):
            if re.fullmatch(rf"{re.escape(self._stem)}[0-9a-f]+-\d+-[0-9a-f]+", name):
                yield Journal(self._fs, self._beside(name))
