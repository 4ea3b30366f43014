"""Where a single file goes, with the promises of a store: whole or not at all, harming nothing."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ..io._remote import StorageOptions, explained
from .destination import Destination
from .places import Disk, ObjectStore, Place

_HEAD_BYTES = 1024
_SCRATCH = "-scratch"  # added to a draft's name, for the local folder in which it is made


class Kind(NamedTuple):
    """A kind of file, and a pattern for its first bytes."""

    name: str
    suffix: str
    head: bytes


CSV = Kind("a CSV file", ".csv", rb"(?!%PDF|\s*<)[^\x00]*\Z")
WORKBOOK = Kind("an Excel workbook", ".xlsx", rb"PK\x03\x04")
NETCDF = Kind("a NetCDF file", ".nc", rb"CDF[\x01\x02\x05]|\x89HDF")
HTML = Kind("an HTML page", ".html", rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|!--)")


def kind_of(output: str | None, kinds: Sequence[Kind] = (CSV, WORKBOOK, NETCDF)) -> Kind | None:
    """The kind that a name asks for, in any case."""
    return next((kind for kind in kinds if (output or "").lower().endswith(kind.suffix)), None)


class _File(Place):
    """What differs when the output is one file."""

    def __init__(self, files: Any, path: PurePosixPath, kind: Kind) -> None:
        super().__init__(files, path)
        self._kind = kind
        self.content = kind.name

    def _is_result(self, path: str) -> bool:
        if not self.files.isfile(path):
            return False
        if not self.files.size(path):
            return True
        head = self.files.cat_file(path, start=0, end=_HEAD_BYTES)
        return re.match(self._kind.head, head) is not None

    def _is_replaceable(self, path: str) -> bool:
        return self._is_result(path)

    def scratch(self, draft: str) -> Path:
        return Path(tempfile.gettempdir(), PurePosixPath(draft).name + _SCRATCH)

    def fill(self, draft: str, finished: Path) -> None:
        self.files.put_file(str(finished), draft)

    def discard(self, draft: str) -> None:
        # First, because only the draft leads a later run to it.
        shutil.rmtree(self.scratch(draft), ignore_errors=True)
        super().discard(draft)

    def remove(self, path: str) -> None:
        with suppress(OSError):
            if self.files.isfile(path):
                self.files.rm_file(path)


class _DiskFile(_File, Disk):
    def _is_replaceable(self, path: str) -> bool:
        return not os.path.islink(path) and self._is_result(path)

    def scratch(self, draft: str) -> Path:
        return Path(draft + _SCRATCH)

    def fill(self, draft: str, finished: Path) -> None:
        os.replace(finished, draft)


class _ObjectFile(_File, ObjectStore):
    """One object is copied in one step, so the earlier one need not be set aside."""

    def _replace(self, draft: str) -> None:
        self.files.cp_file(draft, self.target)

    def _undo_copy(self, draft: str) -> None:
        pass

    def _move(self, source: str, target: str) -> None:
        if self.files.exists(target):
            raise FileExistsError(f"{self.url(target)} exists")
        self.files.cp_file(source, target)
        self.remove(source)


class FileDestination(Destination):
    """A path or fsspec URL at which a file of one kind may be written."""

    _place: _File

    def __init__(
        self,
        output: str,
        kind: Kind,
        inputs: Sequence[str],
        overwrite: bool,
        storage_options: StorageOptions = None,
    ) -> None:
        self.kind = kind
        super().__init__(output, inputs, overwrite, storage_options)

    def _place_at(self, files: Any, path: PurePosixPath, is_local: bool) -> Place:
        return (_DiskFile if is_local else _ObjectFile)(files, path, self.kind)

    @contextmanager
    def written(self) -> Iterator[Path]:
        """Give a local path to write to, whose file takes the output's place if all goes well.

        Whatever else is put in its folder is removed.
        """
        place, draft = self._place, self._new_draft()
        with self._publishing(draft):
            with self._explained():  # also shows, before the work, that we may write there
                place.files.pipe_file(draft.draft, b"")
            scratch = place.scratch(draft.draft)
            scratch.mkdir(mode=0o700)
            yield (path := scratch / f"draft{self.kind.suffix}")
            with self._explained():
                place.fill(draft.draft, path)

    def _explained(self) -> Any:
        options = next(iter(self._options.values()), {})
        return explained(self._place.url(self._place.target), options, writing=True)
