"""Where a table starts among a file's rows, and which row above it is its header."""

import re
from collections import Counter

from ._dates import SEPARATE, date_position, is_year
from ._metadata import units_in
from ._names import words
from ._rows import SAMPLE_ROWS, Rows


def _filled(row: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def find_start(cells: list[list[str]]) -> tuple[int, int, int]:
    """The first data row, the position of its date, and the table's width."""
    found = {}
    for i, row in enumerate(cells):
        if (position := date_position(row)) is not None:
            found[i] = position
        if len(found) >= SAMPLE_ROWS or i > 20 * SAMPLE_ROWS:
            break
    if not found:
        raise ValueError(_why_no_dates(cells))
    position = Counter(found.values()).most_common(1)[0][0]
    rows = [i for i in found if found[i] == position]
    width = Counter(len(cells[i]) for i in rows).most_common(1)[0][0]

    def is_data(i: int) -> bool:
        """Metadata may hold a date too, but it has a label before it, or a header after it."""
        row = cells[i]
        if position != 0 and (row[0].endswith((":", "=")) or abs(len(row) - width) > 1):
            return False
        labelled = position != 0 and not row[0][:1].isdigit()
        above_years = i == rows[0] and len(rows) > 1 and is_year(cells[rows[1]][0])
        if position == SEPARATE and labelled and above_years:
            return False  # a header, whose station ids look like years
        following = next((j for j in range(i + 1, len(cells)) if any(cells[j])), None)
        return len(rows) == 1 or following in found or (not labelled and len(row) == width)

    start = next((i for i in rows if is_data(i)), rows[0])
    widest = max(_filled(cells[i]) for i in rows if start <= i < start + 50)
    return start, position, max(width, widest)


def _why_no_dates(cells: list[list[str]]) -> str:
    firsts = [row[0] for row in cells[:SAMPLE_ROWS] if len(row) > 1]
    serials = [cell for cell in firsts if re.fullmatch(r"[1-5]\d{4}([.,]\d+(e0)?)?", cell)]
    if len(serials) > len(firsts) / 2:
        return (
            f"its dates seem to be a spreadsheet's day numbers, such as {serials[0]}, whose origin "
            "it does not state; format that column as dates, and save it again"
        )
    return "found no table with dates and values in it"


def find_header(rows: Rows, start: int, width: int) -> tuple[list[str], int]:
    """The names, joined with a row of units under them; and how many rows stand above them."""
    units: list[str] = []
    spaced = rows.delimiter == " "
    needed = max(2, min(width, _filled(rows.cells[start])) - (rows.delimiter == ","))
    for i in [i for i in range(start - 1, max(-1, start - 30), -1) if any(rows.cells[i])][:4]:
        row = [rows.cells[i][0].lstrip("# "), *rows.cells[i][1:]]
        if all(re.fullmatch(r"\d+[sdn]|[-=_+: ]*", cell.lower()) for cell in row):
            continue  # the widths of a USGS file, or a rule
        row = _spaced_names(row, width) if spaced else row
        if not units and _holds_units(row):
            units = [""] * (width - len(row)) + row if spaced else row
            continue
        is_label = any(cell.endswith(":") for cell in row)
        if is_label or _filled(row) < needed or (spaced and len(row) > width + 1):
            break
        pairs = zip(row[: _filled(row)], units + [""] * len(row), strict=False)
        return [f"{name} [{unit}]" if units_in(unit) else name for name, unit in pairs], i
    return [], start


def _spaced_names(row: list[str], width: int) -> list[str]:
    """Where spaces part the columns, brackets stay with their name, and a time with its date."""
    names = [name for name in re.split(r" (?![(\[])", " ".join(row)) if name]
    if len(names) == width + 1 and words(names[1]) in ("time", "zeit"):
        del names[1]
    return names


def _holds_units(row: list[str]) -> bool:
    """Whether a row has units without names."""
    return not re.match(r"(?i)dat|time|year|day", "".join(row[:1])) and any(
        units_in(cell) and len(words(cell)) <= 8 and not re.search(r"(?i)\w ?[(\[]|^q|flow", cell)
        for cell in row
    )
