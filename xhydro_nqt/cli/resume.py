"""Going on with a run that ended early: what identifies it, and its journal of finished batches."""

import hashlib
import io
import json
import os
import re
import socket
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import psutil
import xarray as xr

from .._version import __version__
from ..core.checks import warn
from ..core.time.axis import read_dates
from ..numerics.arrays import Array
from .filesystems import FileSystem
from .stamps import Stamps


class Identity(NamedTuple):
    """What tells whether an unfinished run is the same as this one, and may be taken over."""

    digest: str
    sees_changes: bool  # of the input; a web server lists neither sizes nor dates
    is_vouched_for: bool  # by the user: the run has ended, and its input is as it was


def identify(
    q: xr.DataArray,
    stamps: Sequence[Stamps],
    reading: Mapping[str, Any],
    options: object,
    *,
    is_vouched_for: bool,
) -> Identity:
    """Digest all that decides a run's results, so that only the same run is ever resumed.

    Flows in memory count by their values, and lazy ones by their files' sizes and dates.
    """
    dates = read_dates(q["time"])
    # Credentials change from run to run, and decide no result.
    meaning = {key: value for key, value in reading.items() if key != "storage_options"}
    digest = hashlib.sha256(repr((__version__, options, meaning, q.attrs, dates.calendar)).encode())
    digest.update(dates.stamps.tobytes())
    digest.update("\0".join(q["station"].values).encode())
    for name in sorted(map(str, set(q.coords) - set(q.dims))):
        digest.update(q[name].values.tobytes())
    digest.update(repr([own.found for own in stamps]).encode() if q.chunks else q.values.tobytes())
    return Identity(digest.hexdigest(), all(own.see_changes for own in stamps), is_vouched_for)


JOURNAL = "-journal"  # added to a draft's name


class Journal:
    """A folder with a file for each finished batch, and one for each change of hands.

    Those are numbered and can be created only once, so of two runs only one takes over.
    """

    def __init__(self, fs: FileSystem, draft: str) -> None:
        self.draft = draft
        self._fs = fs
        self.url = fs.url(draft)
        self._folder = draft + JOURNAL
        turns = sorted(self._numbers("owner"))
        self._turn = max(turns, default=0)
        self._owner: dict[str, Any] = {}
        for turn in turns:
            with suppress(OSError, ValueError):  # cut short by a full disk; the one before counts
                self._owner = json.loads(fs.files.cat_file(self._file("owner", turn)))

    @property
    def identity(self) -> str | None:
        """The digest of the run's inputs and options."""
        return self._owner.get("identity")

    @property
    def has_batches(self) -> bool:
        """Whether there is anything to go on from."""
        return bool(self._numbers("batch"))

    @property
    def has_ended(self) -> bool | None:
        """Whether its last run has ended; None if that ran on another machine, and did not say."""
        if "pid" not in self._owner:
            return True
        if self._owner["host"] != socket.gethostname():
            return None
        try:  # containers use the same few process ids again and again
            process = psutil.Process(self._owner["pid"])
            is_another = abs(process.create_time() - self._owner["born"]) > 1
            return is_another or process.status() == psutil.STATUS_ZOMBIE
        except psutil.Error as refusal:
            return isinstance(refusal, psutil.NoSuchProcess)

    def claim(self, identity: str) -> bool:
        """Take the draft for this process, unless another has just done so."""
        process = {"pid": os.getpid(), "born": psutil.Process().create_time()}
        return self._hand_over({"identity": identity, "host": socket.gethostname(), **process})

    def release(self) -> None:
        """Let any later run take the draft."""
        self._hand_over({"identity": self.identity})

    @property
    def is_taken_over(self) -> bool:
        """Whether another run has claimed the draft since."""
        return max(self._numbers("owner"), default=0) != self._turn

    def record(self, start: int, table: Array) -> None:
        """Note a batch whose results are all written, with its rows of the summary."""
        if self.is_taken_over:
            raise RuntimeError("another run has taken this one's unfinished store over")
        content = io.BytesIO()
        np.save(content, table)
        self._fs.files.pipe_file(self._file("batch", start), content.getvalue())

    def tables(self) -> list[Array]:
        """The rows of the finished batches, from the first station to the first that is missing."""
        tables: list[Array] = []
        with suppress(OSError, ValueError, EOFError):  # absent, or cut short
            while True:
                content = self._fs.files.cat_file(self._file("batch", sum(map(len, tables))))
                tables.append(np.load(io.BytesIO(content)))
        return tables

    def files(self) -> set[str]:
        """The names of the files that the draft holds."""
        return {path.removeprefix(f"{self.draft}/") for path in self._fs.files.find(self.draft)}

    def start_again(self) -> None:
        """Forget the batches, and empty the draft."""
        for start in sorted(self._numbers("batch")):
            self._fs.files.rm_file(self._file("batch", start))
        self._fs.remove(self.draft)

    def remove(self) -> None:
        """Remove the journal. That comes before removing its draft, which takes time."""
        self._fs.remove(self._folder)

    def _hand_over(self, owner: dict[str, Any]) -> bool:
        if not self._fs.create(self._file("owner", self._turn + 1), json.dumps(owner).encode()):
            return False
        self._turn, self._owner = self._turn + 1, owner
        return True

    def _file(self, kind: str, number: int) -> str:
        return f"{self._folder}/{kind}-{number}"

    def _numbers(self, kind: str) -> list[int]:
        self._fs.files.invalidate_cache()
        names = (PurePosixPath(path).name for path in self._fs.files.find(self._folder))
        return [int(found[1]) for name in names if (found := re.fullmatch(rf"{kind}-(\d+)", name))]


def take_over(unfinished: Iterable[Journal], identity: Identity) -> Journal | None:
    """Claim the unfinished run that is the same as this one, or warn why none is."""
    for journal in unfinished:
        where = f"the unfinished run at {journal.url}"
        if journal.identity != identity.digest:
            warn(f"{where} had other inputs or options, so this one starts anew")
        elif not (journal.has_ended or identity.is_vouched_for):
            warn(f"{where} is another machine's; if it has ended, go on with it by --resume")
        elif not (identity.sees_changes or identity.is_vouched_for):
            warn(f"if the input has not changed since {where}, go on with it by --resume")
        elif journal.claim(identity.digest):
            return journal
    return None
