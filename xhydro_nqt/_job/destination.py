"""Where a result store goes, so that it appears whole or not at all."""

import os
import secrets
import socket
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

import fsspec
import psutil

from ..io._sources import ZARR_MARKERS, is_zarr

_PREVIOUS = "-previous"


def _located(url: str) -> tuple[Any, PurePosixPath, bool]:
    filesystem, path = fsspec.core.url_to_fs(url)
    local = "file" in filesystem.protocol
    return filesystem, PurePosixPath(Path(path).resolve().as_posix() if local else path), local


class Destination:
    """A path or fsspec URL that may be written to."""

    def __init__(self, output: str, inputs: Sequence[str], overwrite: bool) -> None:
        """Refuse an output that would destroy something, before any work is done."""
        self._files, self._path, self._local = _located(output)
        for source in inputs:
            files, path, _ = _located(source)
            nested = path.is_relative_to(self._path) or self._path.is_relative_to(path)
            if nested and files.protocol == self._files.protocol:
                raise ValueError(f"{output} overlaps the input {source}; choose another output")
        if self._local and not self._files.isdir(str(self._path.parent)):
            raise FileNotFoundError(
                f"the folder {self._path.parent} does not exist; create it first"
            )
        host = zlib.crc32(socket.gethostname().encode())
        self._prefix = f".{self._path.name}.partial-{host:08x}-"
        self._clear_killed_runs()
        target = str(self._path)
        if self._files.exists(target):
            if not overwrite:
                raise FileExistsError(f"{output} exists; add --overwrite to replace it")
            empty = self._files.isdir(target) and not self._files.ls(target)
            if not empty and not is_zarr(self._files, target):
                raise FileExistsError(f"{output} is not a Zarr store, so it is not replaced")

    def _clear_killed_runs(self) -> None:
        """Remove the drafts of this machine's dead processes; restore what one set aside."""
        parent = str(self._path.parent)
        for entry in self._files.ls(parent, detail=False) if self._files.isdir(parent) else []:
            name = PurePosixPath(entry).name
            process = name.removeprefix(self._prefix).split("-")[0]
            if (
                name.startswith(self._prefix)
                and process.isdigit()
                and not psutil.pid_exists(int(process))
            ):
                self._discard(entry.rstrip("/"))

    def _discard(self, path: str) -> None:
        target = str(self._path)
        if (
            path.endswith(_PREVIOUS)
            and is_zarr(self._files, path)
            and not is_zarr(self._files, target)
        ):
            self._remove(target)
            self._move(path, target)
        self._remove(path)

    def _remove(self, path: str) -> None:
        with suppress(OSError):
            self._files.rm(path, recursive=True)

    def _move(self, source: str, target: str) -> None:
        if self._local:
            os.rename(source, target)
            return
        # Object stores cannot rename. The root's metadata is what makes a store open, so it is the
        # last to arrive and the first to leave.
        names = [name.removeprefix(f"{source}/") for name in self._files.find(source)]
        markers = [name for name in names if name in (*ZARR_MARKERS, ".zattrs")]
        batches = [[name for name in names if name not in markers], markers]
        for batch in filter(None, batches):
            self._files.copy([f"{source}/{n}" for n in batch], [f"{target}/{n}" for n in batch])
        for batch in filter(None, reversed(batches)):
            self._files.rm([f"{source}/{name}" for name in batch])
        self._remove(source)

    @contextmanager
    def staged(self) -> Iterator[str]:
        """Give a hidden place beside the output, which takes its place if all goes well."""
        draft = str(self._path.with_name(f"{self._prefix}{os.getpid()}-{secrets.token_hex(2)}"))
        try:
            yield draft if self._local else self._files.unstrip_protocol(draft)
            if self._files.exists(str(self._path)):
                self._move(str(self._path), draft + _PREVIOUS)
            self._move(draft, str(self._path))
        finally:
            self._discard(draft + _PREVIOUS)
            self._discard(draft)
