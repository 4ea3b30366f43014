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
from itertools import permutations
from pathlib import Path, PurePosixPath
from typing import Any

import fsspec
import psutil

from ..core.checks import warn
from ..io._sources.finding import input_urls, is_zarr, would_read
from ..io._sources.remote import Address, StorageOptions, explained, options_for, protocol_of
from ..io._sources.secrets import shown
from .filesystems import Disk, FileSystem, ObjectStore
from .kinds import ZARR, Kind
from .resume import JOURNAL, Identity, Journal, take_over
from .stamps import InputChangedError
from .terminal import say

PREVIOUS = "-previous"  # added to a draft's name, for the output that it replaces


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
        self._explained = partial(explained, output, options, writing=True)
        with self._explained():
            files, path = fsspec.core.url_to_fs(output, **{protocol_of(output): dict(options)})
        self._fs: FileSystem = Disk(files) if "file" in files.protocol else ObjectStore(files)
        self._path = PurePosixPath(self._fs.resolved(path))
        self._target, self._url = str(self._path), self._fs.url(str(self._path))
        self._require_apart(inputs, Address(files, self._target, output, options), storage_options)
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

    def _require_apart(self, inputs: Sequence[str], own: Address, options: StorageOptions) -> None:
        for source in input_urls(inputs, options):
            if self.overlaps(source):
                raise ValueError(
                    f"{shown(own.url)} overlaps the input {shown(source)}; choose another output"
                )
        for source in inputs:
            if would_read(source, own, options):
                raise ValueError(
                    f"the input {shown(source)} would take {shown(own.url)} for a gauge file the "
                    "next time; write it to another folder"
                )

    def overlaps(self, url: str, any_case: bool = False) -> bool:
        """Whether another path is this one, or lies in it or around it."""
        # No connection is made, as an input may need other options than the output.
        driver = fsspec.get_filesystem_class(protocol_of(url))
        if driver.protocol != self._fs.files.protocol:
            return False
        other = self._fs.resolved(driver._strip_protocol(url.rpartition("::")[2]))
        pair = [path.casefold() if any_case else path for path in (other, self._target)]
        return any(
            PurePosixPath(inner).is_relative_to(outer) for inner, outer in (pair, pair[::-1])
        ) or any(self._fs.lies_in(*paths) for paths in permutations((other, self._target)))

    def zarr_store(self, url: str) -> Any:
        """What zarr takes to write to the draft at this URL, also on a worker."""
        return self._fs.zarr_store(self._beside(PurePosixPath(url).name))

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
            raise FileExistsError(
                f"{self._url} is not {self.kind.name} that xhydro-nqt wrote, so it is not "
                "replaced; choose another output, or remove it yourself"
            )

    def _is_replaceable(self, path: str) -> bool:
        """Whether a path holds an earlier output, or is an empty one."""
        files = self._fs.files
        if isinstance(self._fs, Disk) and os.path.islink(path):
            return False
        if self.kind is ZARR:
            return self._is_result(path) or self._fs.is_empty_folder(path)
        return self._is_result(path) or (files.isfile(path) and not files.size(path))

    def _is_result(self, path: str) -> bool:
        is_whole = self.kind is not ZARR or is_zarr(self._fs.files, path)
        return is_whole and self.kind.is_own(self._fs.files, path)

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
            (self._discard if isinstance(error, InputChangedError) else self._give_up)(journal)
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
                fs.copy(draft, self._target)  # One object replaces another in one step.
                return
        if self._overwrite and fs.exists(self._target):
            (os.rename if isinstance(fs, Disk) else fs.move)(self._target, previous)
        if fs.exists(previous):  # Only under our name can it no longer be exchanged for another.
            self._require_replaceable(previous)
            if isinstance(fs, Disk):
                fs.copy_permissions(previous, draft)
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
        try:
            self._settle(journal.draft)
        except Exception as error:  # Nothing may hide where the result is.
            say(f"warning: {error}")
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
                self._put_back(previous)
        if is_locked:
            fs.files.rm_file(self._lock)

    def _put_back(self, previous: str) -> None:
        """Return an earlier output to its place, or say where it is."""
        try:
            try:
                self._fs.move(previous, self._target)
            except OSError:
                warn(f"what lay at {self._url} is now at {self._keep(previous)}")
        except OSError as error:
            raise OSError(
                f"what lay at {self._url} is now at {self._fs.url(previous)}, and cannot be moved "
                f"({error.strerror or error}); move or remove it yourself"
            ) from error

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
