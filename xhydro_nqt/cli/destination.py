"""Where a result store goes, so that it appears whole or not at all, and destroys nothing."""

import os
import re
import secrets
import socket
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import fsspec
import psutil
from zarr.storage import FsspecStore

from ..core.checks import warn
from ..io._remote import StorageOptions, explained, options_for, protocol_of
from .identity import Identity
from .journal import JOURNAL, Journal
from .places import PREVIOUS, Disk, ObjectStore, Place
from .progress import say


class Staged(NamedTuple):
    """A draft's path or URL, and its journal if it has one."""

    url: str
    journal: Journal | None


def _overlaps(place: Place, url: str) -> bool:
    """Found without a connection, as the input may need other options than the output."""
    driver = fsspec.get_filesystem_class(protocol_of(url))
    if driver.protocol != place.files.protocol:
        return False
    path = driver._strip_protocol(url.rpartition("::")[2])
    other = PurePosixPath(Path(path).resolve().as_posix() if isinstance(place, Disk) else path)
    return other.is_relative_to(place.path) or place.path.is_relative_to(other)


class Destination:
    """A path or fsspec URL that may be written to."""

    def __init__(
        self,
        output: str,
        inputs: Sequence[str],
        overwrite: bool,
        storage_options: StorageOptions = None,
    ) -> None:
        """Refuse an output that would destroy something, before any work is done."""
        options = options_for(output, storage_options)
        options.pop("anon", None)  # it is for public inputs; a result is written with credentials
        self._options = {protocol_of(output): options} if options else {}
        with explained(output, options, writing=True):
            files, path = fsspec.core.url_to_fs(output, **self._options)
            is_local = "file" in files.protocol
            path = Path(path).resolve().as_posix() if is_local else path
            self._place = place = self._place_at(files, PurePosixPath(path), is_local)
        self._overwrite = overwrite
        for source in inputs:
            if _overlaps(place, source):
                raise ValueError(f"{output} overlaps the input {source}; choose another output")
        if isinstance(place, Disk) and not os.path.isdir(place.path.parent):
            raise FileNotFoundError(
                f"the folder {place.path.parent} does not exist; create it first"
            )
        host = zlib.crc32(socket.gethostname().encode())
        self._stem = f".{place.path.name}.partial-"
        self._prefix = f"{self._stem}{host:08x}-"
        with explained(output, options, writing=True):
            self._clear_killed_runs()
            place.check(overwrite)

    def _place_at(self, files: Any, path: PurePosixPath, is_local: bool) -> Place:
        return (Disk if is_local else ObjectStore)(files, path)

    def overlaps(self, url: str) -> bool:
        """Whether another path is this one, or lies in it or around it."""
        return _overlaps(self._place, url)

    def store(self, url: str) -> Any:
        """What zarr takes to write to a draft, also on a worker."""
        return FsspecStore.from_url(url, self._options) if self._options else url

    def _drafts(self) -> list[str]:
        """The drafts of all runs for this output, with those of which only a part is left."""
        files, parent = self._place.files, self._place.path.parent
        files.invalidate_cache()
        entries = files.ls(str(parent), detail=False) if files.isdir(str(parent)) else []
        names = {
            PurePosixPath(e).name.removesuffix(PREVIOUS).removesuffix(JOURNAL) for e in entries
        }
        pattern = rf"{re.escape(self._stem)}[0-9a-f]+-\d+-[0-9a-f]+"
        return [str(parent / name) for name in sorted(names) if re.fullmatch(pattern, name)]

    def _clear_killed_runs(self) -> None:
        """Restore what dead processes set aside, and remove the drafts that hold nothing yet."""
        for draft in self._drafts():
            journal = Journal(self._place, draft)
            has_ended = journal.has_ended if journal.identity else self._has_ended_here(draft)
            if has_ended and journal.has_batches:
                self._place.undo(draft)
            elif has_ended:
                self._discard(journal)

    def _has_ended_here(self, draft: str) -> bool:
        """Whether the process in a draft's name was this machine's, and is gone."""
        own = re.fullmatch(rf"{re.escape(self._prefix)}(\d+)-.*", PurePosixPath(draft).name)
        return own is not None and not psutil.pid_exists(int(own[1]))

    def _unfinished(self) -> list[Journal]:
        """The runs with finished batches that are not known to be going on."""
        journals = (Journal(self._place, draft) for draft in self._drafts())
        return [j for j in journals if j.identity and j.has_batches and j.has_ended is not False]

    def _resumed(self, identity: Identity) -> Journal | None:
        """Take an unfinished run over, or say why not."""
        for journal in self._unfinished():
            where = f"the unfinished run at {self._place.url(journal.draft)}"
            if journal.identity != identity.digest:
                warn(f"{where} had other inputs or options, so this one starts anew")
            elif not (journal.has_ended or identity.is_vouched_for):
                warn(f"{where} is another machine's; if it has ended, go on with it by --resume")
            elif not (identity.sees_changes or identity.is_vouched_for):
                warn(f"if the input has not changed since {where}, go on with it by --resume")
            elif journal.claim(identity.digest):
                self._place.undo(journal.draft)
                return journal
        return None

    @contextmanager
    def staged(self, identity: Identity | None = None) -> Iterator[Staged]:
        """Give a hidden place beside the output, which takes its place if all goes well.

        A run with an identity keeps a journal. If it ends early, its finished batches stay.
        """
        journal = self._resumed(identity) if identity else None
        if journal is None:
            journal = self._new_draft()
            if identity:
                journal.claim(identity.digest)
        with self._publishing(journal):
            yield Staged(self._place.url(journal.draft), journal if identity else None)

    def _new_draft(self) -> Journal:
        name = f"{self._prefix}{os.getpid()}-{secrets.token_hex(4)}"
        return Journal(self._place, str(self._place.path.with_name(name)))

    @contextmanager
    def _publishing(self, journal: Journal) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._give_up(journal)
            raise
        self._publish(journal)
        for outdated in self._unfinished():
            if outdated.has_ended and outdated.claim(""):
                self._discard(outdated)

    def _give_up(self, journal: Journal) -> None:
        if journal.is_taken_over:
            return
        if not journal.has_batches:
            self._discard(journal)
            return
        with suppress(Exception):  # on a full disk it stays a dead process's, which will do
            self._place.undo(journal.draft)
            journal.release()
        say("the finished batches are kept; run the same command again to go on")

    def _discard(self, journal: Journal) -> None:
        journal.remove()
        self._place.discard(journal.draft)

    def _publish(self, journal: Journal) -> None:
        """Publish a finished draft, or else keep it and say where."""
        place, draft = self._place, journal.draft
        try:
            place.publish(draft, self._overwrite)
        except Exception as refusal:  # the clients of object stores have errors of their own
            try:
                journal.remove()
                kept = place.keep(draft)
            except Exception:
                raise OSError(
                    f"{refusal}. Move this run's result from {place.url(draft)}, "
                    "or the next run will clear it up"
                ) from refusal
            with suppress(Exception):  # nothing may hide where the result is
                place.discard(draft)
            raise OSError(f"{refusal}. This run's result is kept at {kept}") from refusal
        except BaseException:
            self._give_up(journal)
            raise
        self._discard(journal)
