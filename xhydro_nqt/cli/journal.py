"""What a run in batches has finished, kept beside its draft so that another run can go on."""

import io
import json
import os
import re
import socket
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import psutil

from ..numerics.arrays import Array
from .places import Place

JOURNAL = "-journal"  # added to a draft's name


class Journal:
    """A folder with a file for each finished batch, and one for each change of hands.

    Those are numbered and can be created only once, so of two runs only one takes over.
    """

    def __init__(self, place: Place, draft: str) -> None:
        self.draft = draft
        self._place = place
        self._folder = draft + JOURNAL
        turns = sorted(self._numbers("owner"))
        self._turn = max(turns, default=0)
        self._owner: dict[str, Any] = {}
        for turn in turns:
            with suppress(OSError, ValueError):  # cut short by a full disk; the one before counts
                self._owner = json.loads(place.files.cat_file(self._file("owner", turn)))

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
        """Make it this process's, unless another has just done so."""
        process = {"pid": os.getpid(), "born": psutil.Process().create_time()}
        return self._hand_over({"identity": identity, "host": socket.gethostname(), **process})

    def release(self) -> None:
        """Let any later run take it."""
        self._hand_over({"identity": self.identity})

    @property
    def is_taken_over(self) -> bool:
        """Whether another run has claimed it since."""
        return max(self._numbers("owner"), default=0) != self._turn

    def record(self, start: int, table: Array) -> None:
        """Note a batch whose results are all written, with its rows of the summary."""
        if self.is_taken_over:
            raise RuntimeError("another run has taken this one's unfinished store over")
        content = io.BytesIO()
        np.save(content, table)
        self._place.files.pipe_file(self._file("batch", start), content.getvalue())

    def tables(self) -> list[Array]:
        """The rows of the finished batches, from the first station to the first that is missing."""
        tables: list[Array] = []
        with suppress(OSError, ValueError, EOFError):  # absent, or cut short
            while True:
                content = self._place.files.cat_file(self._file("batch", sum(map(len, tables))))
                tables.append(np.load(io.BytesIO(content)))
        return tables

    def files(self) -> set[str]:
        """What the draft holds."""
        return {path.removeprefix(f"{self.draft}/") for path in self._place.files.find(self.draft)}

    def start_again(self) -> None:
        """Forget the batches, and empty the draft."""
        for start in sorted(self._numbers("batch")):
            self._place.files.rm_file(self._file("batch", start))
        self._place.remove(self.draft)

    def remove(self) -> None:
        """Remove the journal. That comes before removing its draft, which takes time."""
        self._place.remove(self._folder)

    def _hand_over(self, owner: dict[str, Any]) -> bool:
        if not self._place.create(self._file("owner", self._turn + 1), json.dumps(owner).encode()):
            return False
        self._turn, self._owner = self._turn + 1, owner
        return True

    def _file(self, kind: str, number: int) -> str:
        return f"{self._folder}/{kind}-{number}"

    def _numbers(self, kind: str) -> list[int]:
        self._place.files.invalidate_cache()
        names = (PurePosixPath(path).name for path in self._place.files.find(self._folder))
        return [int(found[1]) for name in names if (found := re.fullmatch(rf"{kind}-(\d+)", name))]
