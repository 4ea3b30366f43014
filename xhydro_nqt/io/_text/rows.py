"""From lines to the rows of a table: its delimiter, its quotes, and where each station starts."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .dates import date_position, join_spaced_dates
from .fixed_width import part_fixed_dates, realign
from .lines import Lines
from .metadata import station_in
from .yearbook import has_yearbook_header, with_plain_years

SPLIT = "\x1f"  # parts the cells of rows that are already split, so that no cell needs quotes
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES, _HEAD_LINES, _LONGEST_CELL = 30, 200, 100_000
# A space that groups a number's thousands, and cannot be typed by the space bar, parts no cells.
_WORD = re.compile(r"(?<=[ \t])[-+]?\d{1,3}(?:[\u00a0\u202f\u2009]\d{3}(?!\d))+\S*|\S+")
# Every row of a long table may start with such a word, but those have dates.
_MAY_NAME_STATION = (
    r"(?![0-9])[^\w\n]*(grdc|hzb|messst|station|site|gau?ge|river|pegel)"
    r"(?!.*\d[-/.]\d+[-/.]\d|.*[,;\t]\d{4}[,;\t]\d\d?[,;\t])"
)
_STATION_NAME = re.compile(r"(?i)\W*(?:station|site|gau?ge|river|pegel)(?: name)? ?[:=] *(.+)")


@dataclass(frozen=True)
class Rows:
    """The lines of a table, each split into cells when it is asked for."""

    lines: Lines
    delimiter: str  # as in the file; empty in a workbook
    separator: str  # as in `lines`
    name: str | None = None  # of a sheet or a station, if there are several
    header: tuple[str, ...] = ()  # that a format gives to a file without one
    known: dict[int, list[str]] = field(default_factory=dict)  # by the line's number

    @classmethod
    def of(
        cls, cells: Iterable[list[str]], first: int, delimiter: str, name: str | None = None
    ) -> Self:
        """The table of rows that are already split."""
        text = "\n".join(SPLIT.join(row).replace("\n", " ").replace("\r", "") for row in cells)
        return cls(Lines.of(text, first), delimiter, SPLIT, name)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, i: int) -> list[str]:
        if (number := self.lines.first + i) not in self.known:
            self.known[number] = _cells(self.lines[i], self.separator)
        return self.known[number]

    def __iter__(self) -> Iterator[list[str]]:
        return (self[i] for i in range(len(self)))

    def with_header(self, names: tuple[str, ...]) -> Self:
        """The same rows, with the names that their format implies."""
        return replace(self, header=names)

    def head(self, count: int) -> list[list[str]]:
        """The first rows."""
        return [self[i] for i in range(min(count, len(self)))]


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    if separator == " " and '"' not in line:
        return line.split() if line.isascii() else _WORD.findall(line)
    if '"' not in line or separator == SPLIT:
        cells = line.split(separator) if line else []
    else:
        line = line.replace("\t", " ") if separator == " " else line
        reader = csv.reader([line[:_LONGEST_CELL]], delimiter=separator, skipinitialspace=True)
        cells = next(reader)
    return [cell.strip() for cell in cells]


def split_text(lines: Lines) -> list[Rows]:
    """Each station's block of some lines, or their one table."""
    lines = part_fixed_dates(lines)
    head = list(lines.part(0, _HEAD_LINES))
    for delimiter in filter(lambda d: has_yearbook_header(head, d), _DELIMITERS):
        if cells := with_plain_years([_cells(line, delimiter) for line in lines], delimiter == " "):
            return _stacked(Rows.of(cells, lines.first, delimiter))
    delimiter = _delimiter(lines)
    lines = _with_paired_quotes(lines, delimiter)
    return _stacked(_spaced(lines) if delimiter == " " else Rows(lines, delimiter, delimiter))


def split_blocks(lines: Lines, heading: str) -> list[Rows]:
    """The tables of a file in which each starts with a line like `heading`."""
    starts = [0, *lines.starting_with(heading)[1:]]
    blocks = zip(starts, [*starts[1:], len(lines)], strict=True)
    return [rows for start, stop in blocks for rows in split_text(lines.part(start, stop))]


def _delimiter(lines: Lines) -> str:
    """The delimiter that gives the most lines a date and something beside it."""
    for count in (_SAMPLE_LINES, 100 * _SAMPLE_LINES):
        sample = [lines[i] for i in lines.spread(count)]
        dated = {
            d: sum(date_position(_cells(_joined(line, d), d)) is not None for line in sample)
            for d in _DELIMITERS
            if d == " " or any(d in line for line in sample)
        }
        if max(dated.values()) > _SAMPLE_LINES / 3:
            break
    return next(d for d in dated if dated[d] >= 0.9 * max(dated.values()))


def _joined(line: str, delimiter: str) -> str:
    return join_spaced_dates(line.replace("\t", " ")) if delimiter == " " and " " in line else line


def _with_paired_quotes(lines: Lines, delimiter: str) -> Lines:
    """Join the lines that a quoted cell spans, and end a stray quote with its line."""
    if not lines.has(b'"'):
        return lines
    edge, inside = re.escape(delimiter), r'(?:[^"]|"")*+'
    opens = re.compile(rf'(?: *(?:"{inside}"|(?!"))[^{edge}]*+{edge})*+ *"{inside}')
    closes = re.compile(rf'{inside}" *({edge}|$)')
    odd = np.flatnonzero(lines.count(lines.octets() == ord('"')) % 2).tolist()
    changes: dict[int, str] = {}
    for i, last in zip(odd, [*odd[1:], None], strict=False):
        if i in changes or not opens.fullmatch(lines[i]):
            continue
        pieces = list(lines.part(i, last + 1)) if last and last < i + _SAMPLE_LINES else []
        dated = sum(date_position(piece.split(delimiter)) is not None for piece in pieces)
        if pieces and closes.match(pieces[-1]) and dated < 2:
            changes |= dict.fromkeys(range(i, i + len(pieces)), "") | {i: " ".join(pieces)}
        else:
            changes[i] = lines[i] + '"'
    return lines.changed(changes)


def _spaced(lines: Lines) -> Rows:
    """Where spaces part the cells, only a table with holes must be aligned line by line."""
    if any(_joined(lines[i], " ") != lines[i].replace("\t", " ") for i in lines.spread(30)):
        lines = Lines.of(join_spaced_dates(lines.text()), lines.first)
    rows, is_blank = Rows(lines, " ", " "), lines.octets() <= ord(" ")
    counts = lines.count(is_blank[:-1] & ~is_blank[1:])
    usual = counts == np.bincount(counts)[1:].argmax() + 1 if counts.any() else counts > 0
    start = int(np.convolve(usual, np.ones(5))[4:].argmax())
    odd = np.flatnonzero(~usual[start:] & (counts[start:] > 0)) + start
    if len(odd) < _HEAD_LINES and all(date_position(rows[i]) is None for i in odd.tolist()):
        head = rows.head(start + _SAMPLE_LINES)
        aligned = realign(list(lines.part(0, len(head))), head, lines.first)
        if aligned[start:] == head[start:]:
            return replace(rows, known=dict(enumerate(aligned, lines.first)))
    return Rows.of(realign(list(lines), list(rows), lines.first), lines.first, " ")


def _station_of(row: list[str]) -> str | None:
    """The id or name in a row of metadata."""
    line = " ".join(filter(None, row))
    named = _STATION_NAME.fullmatch(line)
    station = station_in([line]) or (named[1] if named else None)
    return station if station and date_position(row) is None else None


def _stacked(rows: Rows) -> list[Rows]:
    """Cut where the metadata of another station follows the values of one."""
    candidates = rows.lines.starting_with(_MAY_NAME_STATION)
    stations = {i: name for i in candidates if (name := _station_of(rows[i]))}
    starts, seen = [0], set[str]()
    for i, station in stations.items():
        above = range(i - 1, starts[-1], -1) if seen and station not in seen else ()
        last = next((j for j in above if date_position(rows[j]) is not None), None)
        if last is not None and date_position(rows[last - 1]) is not None:
            starts.append(last + 1)
            seen = {name for j, name in stations.items() if last < j < i}
        seen.add(station)
    if len(starts) == 1:
        return [rows]
    blocks = []
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        name = "/".join(dict.fromkeys(name for i, name in stations.items() if start <= i < stop))
        blocks.append(replace(rows, lines=rows.lines.part(start, stop), name=name))
    return blocks
