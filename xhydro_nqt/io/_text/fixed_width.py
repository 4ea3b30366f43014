"""Tables whose columns are parted by spaces, where an empty cell leaves no trace but its place."""

import re
from collections import Counter

import numpy as np

from .._names import is_date_name, is_flag
from .dates import SEPARATE, date_position
from .lines import Lines
from .metadata import after_metadata

_SAMPLE_ROWS = 3000
_NUMBER = re.compile(r"[-+]?[\d.,]*\d")
_FIXED_DATE = re.compile(
    r"(?m)^( *(?:\S+ +)??(?:1[6-9]|2[0-2])\d\d)( [1-9]|1[0-2])([ 0-2]\d|3[01])(?=[ \t-])"
)


def part_fixed_dates(lines: Lines) -> Lines:
    """Put spaces into dates of fixed width whose parts run together, as "1961 110" does."""
    if not any(_FIXED_DATE.match(lines[i]) for i in lines.spread(5)):
        return lines
    sample = [line for line in lines.part(0, _SAMPLE_ROWS) if line.strip()[:1].isdigit()]
    dates = list(filter(None, map(_FIXED_DATE.match, sample)))
    padded = any(" " in date[2] + date[3] for date in dates)
    touching = any(date[2][0] != " " or date[3][0] != " " for date in dates)
    # Unless a day shows its padding, "1961 110" may be the 110th day of the year.
    is_clear = any(date[3][0] == " " or date[2][0] == "1" for date in dates)
    aligned = len({date.end(3) for date in dates}) == 1 and len(dates) > 0.9 * len(sample)
    if not (padded and touching and is_clear and aligned):
        return lines
    return Lines.of(_FIXED_DATE.sub(r"\1 \2 \3 ", lines.text()), lines.first)


def realign(lines: list[str], cells: list[list[str]], first_line: int) -> list[list[str]]:
    """The rows, with the words of each name joined, and each cell in its column."""
    cells = [list(row) for row in cells]
    found = {i: date_position(row) for i, row in enumerate(cells[:_SAMPLE_ROWS])}
    kinds = {
        i: (p == SEPARATE, cells[i][0][:1].isdigit()) for i, p in found.items() if p is not None
    }
    if len(kinds) < 2:
        return cells
    usual = Counter(kinds.values()).most_common(1)[0][0]
    first = after_metadata(cells, list(kinds))
    start = next((i for i, kind in kinds.items() if kind == usual and i >= first), min(kinds))
    above = next((i for i in range(start - 1, -1, -1) if re.search(r"[^\W\d]", lines[i])), None)
    header = [] if above is None else cells[above]
    spaced = [] if above is None else re.split(r"\s{2,}", lines[above].strip().replace('"', ""))
    body = [
        i for i in range(start, len(cells)) if cells[i] and cells[i][0][:1].isdigit() == usual[1]
    ]
    _join_station_names(cells, body, spaced if len(spaced) > 2 else header)
    common = Counter(len(cells[i]) for i in body).most_common(1)[0][0]
    body = [i for i in body if len(cells[i]) == common or date_position(cells[i]) is not None]
    width = max(len(cells[i]) for i in body)
    if any(len(cells[i]) < width for i in body) or len(spaced) > width:
        placed = _by_place([lines[i] for i in body], [cells[i] for i in body])
        if placed and len(placed[0]) <= max(width, len(header)):
            width = len(placed[0])
            for i, row in zip(body, placed, strict=True):
                cells[i] = row
        else:
            _require_no_holes(cells, body, header, width, first_line)
    if above is not None and len(spaced) == width < len(header):
        cells[above] = spaced
    return cells


def _join_station_names(cells: list[list[str]], body: list[int], header: list[str]) -> None:
    """Words before the date that the header has no columns for are one name."""
    at = next((i for i, name in enumerate(header) if is_date_name(name)), 0)
    for i in body if at and header[0][:1] != "#" else ():
        if len(cells[i]) > len(header) and (position := date_position(cells[i]) or 0) > at:
            cells[i][at - 1 : position] = [" ".join(cells[i][at - 1 : position])]


def _by_place(lines: list[str], rows: list[list[str]]) -> list[list[str]] | None:
    """The rows with their empty cells, if all stand in columns that blanks part in every line."""
    spans = []
    for line, row in zip(lines, rows, strict=True):
        text, stop, own = line.expandtabs(), 0, []
        for cell in row:
            if (start := text.find(cell, stop)) < 0:
                return None
            stop = start + len(cell)
            own.append((start, stop))
        spans.append(own)
    distinct = {span for own in spans for span in own}
    used = np.zeros(max(stop for _, stop in distinct) + 2, bool)
    for start, stop in distinct:
        used[start + 1 : stop + 1] = True
    column = (np.cumsum(used[1:] & ~used[:-1]) - 1).tolist()
    placed = []
    for own, row in zip(spans, rows, strict=True):
        found = {column[start]: cell for (start, _), cell in zip(own, row, strict=True)}
        if len(found) < len(row):
            return None
        placed.append([found.get(j, "") for j in range(column[-1] + 1)])
    return placed


def _require_no_holes(
    cells: list[list[str]], body: list[int], header: list[str], width: int, first_line: int
) -> None:
    """A short row may lack all its values, or flags at its end; else its values have no column."""
    full = [cells[i] for i in body if len(cells[i]) == width][:_SAMPLE_ROWS]
    flags = {j for j, name in enumerate(header) if is_flag(name)}
    numbers = {j for row in full for j, cell in enumerate(row) if _NUMBER.fullmatch(cell)} - flags
    for i in body[:-1]:
        row = cells[i]
        if len(row) <= max(numbers, default=0):
            position = date_position(row)
            if len(row) > (3 if position == SEPARATE else (position or 0) + 1):
                raise ValueError(
                    f"line {first_line + i} has {len(row)} of the table's {width} cells, and "
                    "spaces do not show which are empty; write NA in them, or use another delimiter"
                )
