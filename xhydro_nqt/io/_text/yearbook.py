"""Yearbook tables whose years are not in a plain column: in a title, or two to a row."""

import calendar
import re

from .._names import words
from .dates import MONTHS, is_year

FIRST_YEAR = "first calendar year"  # the heading of a year that runs on into the next
_DAY_HEADING = re.compile(r"(?P<word>[^\W\d]*)[ _.]?(?P<day>\d\d?)(?:\.0)?")
_BOTH_YEARS = re.compile(r"(\d{4}) ?[-/\u2013] ?(\d\d|\d{4})")
_YEAR_TITLE = re.compile(r"(?:[^\d]*\b(?:year|jahr|annee|ano|anno) )?(\d{4})")
_WATER_YEAR = re.compile(r"(water|hydro\w*) ?(year|yr)|\bwy\b|abflussjahr|hidrologico")
_FRACTION = re.compile(r"\d\.\d*[1-9]")
_HEAD_ROWS = 200


def day_columns(names: dict[int, str]) -> tuple[str, dict[int, int]]:
    """The word before the numbers of 31 columns of days, as in Flow01, and each one's day."""
    runs: dict[str, dict[int, int]] = {}
    for i, name in names.items():
        if found := _DAY_HEADING.fullmatch(name):
            runs.setdefault(found["word"].strip("_").lower(), {})[i] = int(found["day"])
    whole = {word: run for word, run in runs.items() if list(run.values()) == list(range(1, 32))}
    return next(iter(whole.items()), ("", {}))


def has_yearbook_header(lines: list[str], delimiter: str) -> bool:
    """Whether one of these lines, so split, names twelve months or 31 days."""
    long = (line for line in lines if line.count(delimiter) > 10 and not _FRACTION.search(line))
    rows = ([cell.strip('" ') for cell in line.split(delimiter)] for line in long)
    return any(_month_columns(row) or day_columns(dict(enumerate(row)))[1] for row in rows)


def with_plain_years(cells: list[list[str]], spaced: bool) -> list[list[str]] | None:
    """The rows with a column of years, if they are such a table."""
    for at, row in enumerate(cells[:_HEAD_ROWS]):
        if len(row) < 12:
            continue
        months = _month_columns(row)
        if months and next(iter(months.values())) != 1:
            return _with_first_years(cells, at, min(months), spaced)
        if months or day_columns(dict(enumerate(row)))[1]:
            return _with_title_years(cells, at, bool(months), spaced)
    return None


def _month_columns(row: list[str]) -> dict[int, int]:
    plain = {i: words(cell) for i, cell in enumerate(row) if cell[:1].isalpha()}
    months = {i: MONTHS[name] for i, name in plain.items() if name in MONTHS}
    return months if sorted(months.values()) == list(range(1, 13)) else {}


def _both_years(row: list[str]) -> tuple[int, int, str] | None:
    """The cells that hold two years in succession, as a range, and the first year."""
    for i, cell in enumerate(row):
        if found := _BOTH_YEARS.fullmatch(cell):
            if str(int(found[1]) + 1).endswith(found[2]):
                return i, i + 1, found[1]
        elif is_year(cell) and row[i + 1 : i + 2] == [str(int(cell[:4]) + 1)]:
            return i, i + 2, cell
    return None


def _with_first_years(
    cells: list[list[str]], at: int, first_month: int, spaced: bool
) -> list[list[str]] | None:
    header = cells[at]
    spans = {i: _both_years(row[:first_month]) for i, row in enumerate(cells) if i > at}
    start, stop, _ = next(filter(None, spans.values()), (0, 0, ""))
    if not stop or (spaced and len({len(cells[i]) for i in spans if spans[i]}) > 1):
        return None  # spaces do not show which of a short row's months are empty
    rows = [list(row) for row in cells]
    for i, span in spans.items():
        if span:
            rows[i][span[0] : span[1]] = [span[2]]
        elif rows[i] == header:
            rows[i] = []
        elif re.match(r"\d{4}", "".join(rows[i][start:stop])):
            return None  # its two years do not follow each other
    # Spaces may have cut the years' heading into words.
    after = first_month if spaced and words(header[first_month - 1]) != "day" else stop
    rows[at] = [*header[:start], FIRST_YEAR, *header[after:]]
    return rows


def _with_title_years(
    cells: list[list[str]], at: int, by_day: bool, spaced: bool
) -> list[list[str]] | None:
    """Each year stands above its rows, which are days under months, or months under days."""
    header = cells[at]
    if any(_WATER_YEAR.search(words(" ".join(row))) for row in cells[: at + 2]):
        return None
    if any(words(name) in ("year", "yr") for name in header[:3]):
        return None
    if not any(_title_year(row) for row in cells[: at + 3]):
        return None
    own = "day" if by_day else "month"
    is_unnamed = spaced and (words(header[0]) in MONTHS or header[0].isdigit())
    names = ["year", own, *header[not is_unnamed :]]
    rows: list[list[str]] = []
    year, last, found = "", 0, False
    for i, row in enumerate(cells):
        number = _row_number(row[0], by_day) if len(row) > 1 and i > at and row != header else None
        if number is None:
            if title := _title_year(row):
                year, last = title, 0
            rows.append(names if i == at else row if i < at else [])
        elif not year or number <= last:
            return None  # a new year that no title names
        else:
            values = (
                _in_place(row[1:], len(names) - 2, int(year), number, by_day) if spaced else row[1:]
            )
            if values is None:
                return None
            rows.append([year, str(number), *values])
            last, found = number, True
    return rows if found else None


def _title_year(row: list[str]) -> str | None:
    found = _YEAR_TITLE.fullmatch(words(" ".join(row)))
    return found[1] if found and is_year(found[1]) else None


def _row_number(cell: str, by_day: bool) -> int | None:
    if re.fullmatch(r"\d\d?\.?", cell):
        return int(cell.rstrip("."))
    return None if by_day else MONTHS.get(words(cell))


def _in_place(
    values: list[str], width: int, year: int, number: int, by_day: bool
) -> list[str] | None:
    """Spaces leave no trace of empty cells, so only the days that do not exist may be absent."""
    if len(values) == width:
        return values
    lengths = [calendar.monthrange(year, month)[1] for month in range(1, 13)]
    if by_day:
        exists = [number <= length for length in lengths]
    else:
        exists = [number <= 12 and day < lengths[number - 1] for day in range(31)]
    if len(values) != sum(exists) + width - len(exists):
        return None
    left = iter(values)
    return [*(next(left) if is_day else "" for is_day in exists), *left]
