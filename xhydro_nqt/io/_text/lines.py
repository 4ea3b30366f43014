"""From a file's bytes to its lines, which stay in one buffer so that a large file stays small."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import charset_normalizer
import numpy as np

from ...numerics.arrays import Array, Ints
from .._sources.copies import require_table_size
from .._sources.packed import File

_UTF_8, _UTF_16 = ("ascii", "utf_8"), ("utf_16", "utf_16_le", "utf_16_be")
_END_MARKS = "\0\x1a"  # with which old programs pad or end a file
_PIECE_BYTES, _MOST_LINES = 16 * 10**6, 50 * 10**6


@dataclass(frozen=True)
class Lines:
    """Successive lines of a file."""

    content: bytes  # in UTF-8, with a line feed before each line and after the last
    feeds: Ints  # where those of these lines are
    first: int = 1  # the number of the first line in its file

    @classmethod
    def of(cls, text: str, first: int = 1) -> Self:
        """The lines of a text."""
        content = b"\n%b\n" % text.encode(errors="replace")
        return cls(content, np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n")), first)

    def __len__(self) -> int:
        return len(self.feeds) - 1

    def __getitem__(self, i: int) -> str:
        return self.content[self.feeds[i] + 1 : self.feeds[i + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return iter(self.text().split("\n") if len(self) else ())

    def part(self, start: int, stop: int | None = None) -> "Lines":
        """Some of the lines."""
        feeds = self.feeds[start : None if stop is None else stop + 1]
        return Lines(self.content, feeds, self.first + start)

    def text(self) -> str:
        """All the lines, parted by line feeds."""
        return self.content[self.feeds[0] + 1 : self.feeds[-1]].decode()

    def spread(self, count: int) -> list[int]:
        """The positions of so many lines, from the first to the last."""
        return np.linspace(0, len(self) - 1, min(count, len(self)), dtype=int).tolist()

    def starting_with(self, pattern: str) -> list[int]:
        """The positions of the lines whose start matches a pattern, in any case."""
        search = re.compile(rf"\n(?i:{pattern})".encode())
        found = search.finditer(self.content, self.feeds[0], self.feeds[-1])
        return np.searchsorted(self.feeds, [match.start() for match in found]).tolist()

    def has(self, text: bytes) -> bool:
        """Whether any line holds this."""
        return self.content.find(text, self.feeds[0], self.feeds[-1]) >= 0

    def octets(self) -> Array:
        """The bytes, from the line feed before the first line on."""
        return np.frombuffer(self.content, np.uint8)[self.feeds[0] : self.feeds[-1]]

    def count(self, marked: Array) -> Ints:
        """How many of each line's `octets` are marked."""
        return np.diff(np.searchsorted(np.flatnonzero(marked), self.feeds - self.feeds[0]))

    def changed(self, lines: dict[int, str]) -> "Lines":
        """The same lines, with some replaced."""
        if not lines:
            return self
        return Lines.of("\n".join(lines.get(i, line) for i, line in enumerate(self)), self.first)


def read_content(file: File) -> bytes:
    """The bytes of a table's file. One that would exhaust the memory is refused first."""
    require_table_size(os.path.getsize(file))
    with open(file, "rb") as stream:
        count = 0
        while len(piece := stream.read(min(_PIECE_BYTES, os.path.getsize(file)))) == _PIECE_BYTES:
            count += max(piece.count(b"\n"), piece.count(b"\r"))
            if piece.isspace() or count > _MOST_LINES:
                raise ValueError(
                    f"it has over {_MOST_LINES:,} lines, or {_PIECE_BYTES / 1e6:.0f} MB of blank "
                    "ones in a row, which is the limit for tables; remove those, or split it"
                )
    return Path(file).read_bytes()


def decode(content: bytes, encoding: str | None, legacy_encoding: str) -> str:
    """The text of a file. Unless `encoding` is given, it is Unicode or the legacy one."""
    try:
        text = content.decode(encoding) if encoding else _decoded(content, legacy_encoding)
    except UnicodeError:
        text = None
    if text is None or not _is_text(text):
        tried = f"encoding={encoding!r}" if encoding else f"UTF-8, UTF-16 or {legacy_encoding}"
        raise ValueError(
            f"it is not text in {tried}, nor a workbook, Parquet, NetCDF or Zarr; "
            "if it is text, name its encoding with encoding=, such as 'cp1250' or 'shift_jis'"
        )
    # Files that were joined or saved again have byte order marks inside them.
    text = text.rstrip(_END_MARKS).replace("\ufeff", "").replace("ï»¿", "")
    while "\r\n" in text:
        text = text.replace("\r\n", "\n")
    return text.replace("\r", "\n").rstrip("\n")


def _decoded(content: bytes, legacy_encoding: str) -> str | None:
    """The text of a file whose encoding is not given, or None if no usual encoding fits."""
    # Among all code pages, "m³/s" is misread. The library's scores are made for prose: its
    # threshold rejects tables that are full of signs, and it may rank valid UTF-8 second.
    matches = charset_normalizer.from_bytes(
        content,
        cp_isolation=[*_UTF_8, *_UTF_16, legacy_encoding],
        threshold=math.inf,
        preemptive_behaviour=False,
    )
    ranked = sorted(matches, key=lambda match: match.encoding not in _UTF_8)
    return next(filter(_is_text, map(str, ranked)), None)


def _is_text(text: str) -> bool:
    """Whether bytes were decoded at the right width. A wrong one leaves NULs, or no ASCII."""
    return not text or ("\0" not in text.rstrip(_END_MARKS) and any(map(str.isascii, text)))
