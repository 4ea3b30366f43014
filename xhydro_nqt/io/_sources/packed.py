"""Compressed files and zip archives, which are known by their first bytes."""

import lzma
import os
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import PurePosixPath
from typing import IO, Any, BinaryIO, TypeAlias

from fsspec.core import OpenFile
from fsspec.implementations.local import LocalFileSystem

from .copies import HEAD_BYTES, Copy, require_table_size
from .remote import RefusedError

File: TypeAlias = str | Copy  # a plain file on this machine, or any other

# fsspec tells compressions by a file's ending, which a download often lacks.
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"\xfd7zXZ\x00": "xz", rb"BZh\d1AY&SY": "bz2"}
_ENDING = re.compile(r"\.(gz|gzip|xz|bz2)$", re.IGNORECASE)
_PARTS_OF_DOCUMENTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}


def leaf_of(file: File) -> str:
    """The name without folders."""
    return file.leaf if isinstance(file, Copy) else PurePosixPath(file.replace("\\", "/")).name


def head_of(file: File) -> bytes:
    """The first bytes."""
    if isinstance(file, Copy):
        return file.head()
    with open(file, "rb") as stream:
        return stream.read(HEAD_BYTES)


def without_packing(name: str) -> str:
    """A name without an ending such as .gz."""
    return _ENDING.sub("", name)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if getattr(error, "errno", None):  # the disk's fault; gzip and bz2 give no number
            raise
        raise RefusedError(f"it is a damaged or incomplete archive ({error})") from None
    except NotImplementedError as error:
        raise RefusedError(f"it cannot be unpacked ({error}); unpack it first") from None


class Unpacked(Copy):
    """The content of a compressed file, or one file of an archive."""

    def __init__(self, name: str, leaf: str, open_stream: Callable[[], Any]) -> None:
        super().__init__(name, leaf)
        self._open_stream = open_stream

    def head(self) -> bytes:
        """The first bytes, without unpacking the others."""
        with self._open_stream() as stream, _refusing_damage():
            return stream.read(HEAD_BYTES)

    def _write(self, target: BinaryIO) -> None:
        with self._open_stream() as stream, _refusing_damage():
            shutil.copyfileobj(stream, target)


def decompressed(file: File, head: bytes) -> Unpacked | None:
    """The content of a gzip, xz or bzip2 file, or None for any other file."""
    for signature, compression in _COMPRESSIONS.items():
        if re.match(signature, head):
            open_stream = partial(_open_compressed, file, compression)
            return Unpacked(str(file), without_packing(leaf_of(file)), open_stream)
    return None


def _open_compressed(file: File, compression: str) -> Any:
    return OpenFile(LocalFileSystem(), os.fspath(file), compression=compression)


class Archive:
    """A zip file, which is opened on first use, so that only the workers that read it fetch it.

    fsspec's ZipFileSystem opens a file as it is unpickled, and cannot read absolute names.
    """

    def __init__(self, file: File) -> None:
        self.file = file

    def __getstate__(self) -> dict[str, Any]:
        return {"file": self.file}

    @cached_property
    def _zip(self) -> zipfile.ZipFile:
        path = os.fspath(self.file)
        with _refusing_damage():
            return zipfile.ZipFile(path)

    @cached_property
    def names(self) -> list[str]:
        """Its files, with their folders."""
        return sorted({entry.filename for entry in self._zip.infolist() if not entry.is_dir()})

    @property
    def is_document(self) -> bool:
        """Workbooks are zip files too."""
        return not _PARTS_OF_DOCUMENTS.isdisjoint(self.names)

    def url(self, name: str) -> str:
        """How users name one of its files."""
        return f"zip://{name}::{self.file}"

    def member(self, name: str) -> Unpacked:
        """One of its files."""
        return Unpacked(self.url(name), PurePosixPath(name).name, partial(self._open, name))

    def read(self, name: str) -> bytes:
        """The bytes of a small file; KeyError if there is none."""
        require_table_size(self._zip.getinfo(name).file_size)
        with self._open(name) as stream, _refusing_damage():
            return stream.read()

    def _open(self, name: str) -> IO[bytes]:
        if self._zip.getinfo(name).flag_bits & 1:
            raise RefusedError("it is locked with a password; unpack it first")
        with _refusing_damage():
            return self._zip.open(name)
