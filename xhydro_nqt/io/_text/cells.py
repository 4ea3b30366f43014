"""From a text file or a workbook to rows of text cells."""

import csv
import datetime
import io
import math
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import charset_normalizer

from .._sources.copies import require_table_size
from .._sources.packed import File
from .dates import DAY_NUMBER, SAMPLE_ROWS, date_position, join_spaced_dates
from .fixed_width import part_fixed_dates, realign
from .metadata import station_in
from .yearbook import with_plain_years

_UTF_8, _UTF_16 = ("ascii", "utf_8"), ("utf_16", "utf_16_le", "utf_16_be")
_END_MARKS = "\0\x1a"  # with which old programs pad or end a file
_DELIMITERS = ("\t", ";", "|", ",", " ")
_MAY_NAME_STATION = re.compile(
    r"\W*(grdc|hzb|messst|station|site|gau?ge|river|pegel)", re.IGNORECASE
)
_STATION_NAME = re.compile(r"(?i)\W*(?:station|site|gau?ge|river|pegel)(?: name)? ?[:=] *(.+)")
_WORKBOOK, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Rows:
    """The lines of a file or sheet."""

    cells: list[list[str]]
    first_line: int
    delimiter: str  # empty in a workbook
    name: str | None = None  # of a sheet or a station, if there are several


def read_content(file: File) -> bytes:
    """The bytes of a text file or workbook."""
    require_table_size(os.path.getsize(file))
    content = Path(file).read_bytes()
    if content.startswith(_OLD_WORKBOOK):
        raise ValueError("it is in Excel's old format; save it as .xlsx or CSV")
    return content


def is_workbook(content: bytes) -> bool:
    """Whether a file starts as workbooks do."""
    return content.startswith(_WORKBOOK)


def text_lines(content: bytes, encoding: str | None, legacy_encoding: str) -> list[str]:
    """The lines of a text file. Unless `encoding` is given, it is Unicode or the legacy one."""
    try:
        text = content.decode(encoding) if encoding else _decoded(content, legacy_encoding)
    except UnicodeError:
        text = None
    if text is None or not _is_text(text):
        tried = f"encoding={encoding!r}" if encoding else f"UTF-8, UTF-16 or {legacy_encoding}"
        raise ValueError(
            f"it is not text in {tried}, nor a workbook, NetCDF or Zarr; "
            "if it is text, name its encoding with encoding=, such as 'cp1250' or 'shift_jis'"
        )
    # Files that were joined or saved again have byte order marks inside them.
    text = text.rstrip(_END_MARKS).replace("\ufeff", "").replace("ï»¿", "")
    return re.split(r"\r*\n|\r", text)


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


def split_text(lines: list[str], first_line: int = 1) -> list[Rows]:
    """Each station's block of some lines, or their one table."""
    return _stacked(_split(part_fixed_dates(lines), first_line))


def split_blocks(lines: list[str], is_heading: Callable[[str], object]) -> list[Rows]:
    """The tables of a file in which each starts with a heading."""
    starts = [0, *[i for i, line in enumerate(lines) if is_heading(line)][1:]]
    blocks = zip(starts, [*starts[1:], len(lines)], strict=True)
    return [rows for start, stop in blocks for rows in split_text(lines[start:stop], start + 1)]


def _station_of(row: list[str]) -> str | None:
    """The id or name in a row of metadata."""
    if not row or not _MAY_NAME_STATION.match(row[0]):
        return None
    line = " ".join(filter(None, row))
    named = _STATION_NAME.fullmatch(line)
    station = station_in([line]) or (named[1] if named else None)
    # Last, because it is slow, and every row of a long table may start like this.
    return station if station and date_position(row) is None else None


def _stacked(rows: Rows) -> list[Rows]:
    """Cut where the metadata of another station follows the values of one."""
    stations = {i: name for i, row in enumerate(rows.cells) if (name := _station_of(row))}
    starts, seen = [0], set[str]()
    for i, station in stations.items():
        above = range(i - 1, starts[-1], -1) if seen and station not in seen else ()
        last = next((j for j in above if date_position(rows.cells[j]) is not None), None)
        if last is not None and date_position(rows.cells[last - 1]) is not None:
            starts.append(last + 1)
            seen = {name for j, name in stations.items() if last < j < i}
        seen.add(station)
    if len(starts) == 1:
        return [rows]
    blocks = []
    for start, stop in zip(starts, [*starts[1:], len(rows.cells)], strict=True):
        name = "/".join(dict.fromkeys(name for i, name in stations.items() if start <= i < stop))
        blocks.append(Rows(rows.cells[start:stop], rows.first_line + start, rows.delimiter, name))
    return blocks


def _cells(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        lines = [join_spaced_dates(line.replace("\t", " ").strip()) for line in lines]

    def parse(some: list[str]) -> list[list[str]]:
        return list(csv.reader(some, delimiter=delimiter, skipinitialspace=True))

    try:
        rows = parse(lines)
    except csv.Error:
        rows = []
    if len(rows) != len(lines):  # a stray quote has swallowed line ends
        rows = [next(iter(parse([line[:100_000]])), []) for line in lines]
    return [[cell.strip() for cell in row] for row in rows]


def _split(lines: list[str], first_line: int) -> Rows:
    """Take the delimiter that gives the most lines a date and something beside it."""
    sample = [line for line in lines[: 20 * SAMPLE_ROWS] if not line.startswith("#")][:SAMPLE_ROWS]
    present = [d for d in _DELIMITERS if d == " " or any(d in line for line in sample)]
    counts = {d: _count_dated(_cells(sample, d), d == " ") for d in present}
    delimiter = next(d for d in present if counts[d] >= 0.9 * max(counts.values()))
    cells = _cells(lines, delimiter)
    if plain := with_plain_years(cells, delimiter == " "):
        cells = plain
    elif delimiter == " ":
        realign(lines, cells, first_line)
    return Rows(cells, first_line, delimiter)


def _count_dated(cells: list[list[str]], spaced: bool) -> int:
    return sum(date_position(row) is not None for row in with_plain_years(cells, spaced) or cells)


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float):  # an exponent keeps a number apart from text with separators
        text = str(int(value)) if value.is_integer() else repr(value)
        return text if value.is_integer() or "e" in text else f"{text}e0"
    return "" if value is None else str(value).strip()


def read_sheets(content: bytes, wanted: str | None) -> Iterator[Rows]:
    """The wanted sheet of a workbook, or each that has dates."""
    import openpyxl  # slow to import

    try:
        require_table_size(
            sum(i.file_size for i in zipfile.ZipFile(io.BytesIO(content)).infolist())
        )
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError):
        raise ValueError(
            "it is an archive or a damaged workbook; unpack it, or save it again"
        ) from None
    sheets = [sheet for sheet in book.worksheets if wanted in (None, sheet.title)]
    if not sheets:
        raise ValueError(f"sheet={wanted!r} is not one of its sheets: {book.sheetnames}")
    tables, unformatted = {}, {}
    for sheet in sheets:
        sheet.reset_dimensions()  # a stray format can claim a million rows
        cells = [[_cell_text(value) for value in row] for row in sheet.iter_rows(values_only=True)]
        cells = with_plain_years(cells, False) or cells
        if (
            sum(date_position(row) is not None for row in cells[:SAMPLE_ROWS]) > 1
            or len(sheets) == 1
        ):
            tables[sheet.title] = cells
        elif sum(bool(DAY_NUMBER.fullmatch(row[0])) for row in cells if row) > len(cells) / 2:
            unformatted[sheet.title] = cells  # to be reported, as it may be the record itself
    if not tables and not unformatted:
        raise ValueError("no sheet has a table with dates")
    for name, cells in tables.items():
        yield Rows(cells, 1, "", name if len(tables) > 1 else None)
    for name, cells in unformatted.items():
        yield Rows(cells, 1, "", name)
