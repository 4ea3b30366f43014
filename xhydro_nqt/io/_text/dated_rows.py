"""From a file's rows to its table: the dated rows, with the text above and below them."""

import re

import numpy as np

from ...numerics.arrays import Array
from .._names import words
from .._options import Options
from .body import read_body
from .cells import Cells
from .date_columns import assemble_dates, has_day_columns, unfold_months, with_clock
from .dates import SEPARATE, is_date, parse_dates
from .headings import is_proper_name
from .layout import find_header, find_start
from .metadata import labelled_values
from .numbers import is_numeric
from .rows import Rows
from .sheet import Sheet
from .stations import may_name_ids

_BOOKKEEPING = re.compile(r"modif|updat|creat|retriev|export|publish|download|approv|max|min|peak")
_MOST_FOOTER = 1000  # lines that are searched for what they declare


def find_sheet(rows: Rows, options: Options) -> Sheet:
    """Read the table that the dated rows make."""
    start, position, width = find_start(rows)
    header, above = list(rows.header), start
    if not header:
        header, above = find_header(rows, start, position, width)
    width, head, first = max(width, len(header)), rows.head(above), rows.lines.first
    # One more column than the table has is read, to notice cells beyond it.
    labels = {position, width, *(i for i, name in enumerate(header) if may_name_ids(name))}
    labels |= set(range(len(header) - 2, width) if 0 < len(header) < width else ())
    cells = read_body(rows, start, width + 1, labels if header else {0, *labels}, options.decimal)
    facts = labelled_values(head) if rows.delimiter != " " else {}
    preamble = [f"{label}: {value}" for label, value in facts.items()]
    preamble += [" ".join(filter(None, row)) for row in head]
    preamble += [f"parameter {rows.name}"] if rows.name else []
    lines = np.arange(first + start, first + len(rows), dtype=np.int32)
    sheet = Sheet(dict(enumerate(header)), cells, lines, preamble, facts)
    if rows.lines.part(start).has(b"#"):
        sheet.keep(~cells[0].holds(*(text for text in cells[0].texts if text.startswith("#"))))

    if position == SEPARATE:
        text = assemble_dates(sheet)
    else:
        text = _take_dates(sheet, position)
        if has_day_columns(sheet.names):
            text = unfold_months(sheet, text, options.dayfirst)
    text = with_clock(sheet, text)
    sheet.days, sheet.seconds = parse_dates(text, sheet.lines, options.dayfirst)
    _keep_dated_rows(sheet, text, header, is_separate=position == SEPARATE)
    if rows.delimiter in (",", " "):
        written = max(len(header), len(rows[above])) if rows.delimiter == "," else 0
        _require_no_overflow(sheet, rows, written, width)
    del sheet.cells[width]
    below = range(sheet.lines.max() - first + 1, len(rows))
    sheet.footer = [" ".join(rows[i]) for i in below[:_MOST_FOOTER]]
    return sheet


def _keep_dated_rows(sheet: Sheet, text: Cells, header: list[str], is_separate: bool) -> None:
    """Drop the rows without a date, and report those that seem to hold values."""
    dated = ~np.isnat(sheet.days)
    if not dated.any():
        raise ValueError(f"found no dates; line {sheet.lines[0]} has {text.text(0)!r}")
    sheet.date_text = text.text(int(dated.argmax()))
    undated, last = np.flatnonzero(~dated), len(dated) - 1 - dated[::-1].argmax()
    # The row after the last date may hold a mistyped one, or else a footer's sums.
    doubtful = undated[undated <= last + (not is_separate)]
    for row in doubtful[text[doubtful].matches(r"\d[\d\s:./-]{5,}")][:1]:
        raise ValueError(f"line {sheet.lines[row]} has {text.text(row)!r}, which is no date")
    if len(inside := undated[undated < last]):
        has_values = [
            cells[inside].each(lambda cell: cell[:1].isdigit() and cell not in header)
            for cells in sheet.cells.values()
        ]
        if len(skipped := sheet.lines[inside[np.any(has_values, axis=0)]]):
            sheet.remarks.append(
                f"{len(skipped):,} of its rows have no date and were left out, the first in line "
                f"{skipped[0]}"
            )
    sheet.keep(dated)


def _take_dates(sheet: Sheet, position: int) -> Cells:
    cells, names = sheet.cells, sheet.names
    firsts = {i: column.text(0) for i, column in cells.items() if i != position}
    others = [i for i, text in firsts.items() if is_date(text) and not text.isdigit()]
    if others and _BOOKKEEPING.search(words(names.get(position, ""))):
        return cells.pop(others[0])
    dates = cells.pop(position)
    workings = _working_columns(sheet, position)
    for i in (i for i in others if i + 1 in cells):
        values_between = any(is_numeric(cells[j]) for j in range(position + 1, i))
        values_after = not cells[i + 1].holds("").all() and is_numeric(cells[i + 1])
        if i + 1 in workings:  # which may hold the same record again, moved by some days
            own = np.isin(cells[i].distinct, dates.distinct).mean() < 0.5
        else:
            own = (cells[i].each(str, object) != dates.each(str, object)).any()
        if values_between and values_after and own and not _BOOKKEEPING.search(words(names.get(i))):
            raise ValueError(
                f"it has tables side by side, with dates in columns {position + 1} and {i + 1}; "
                "give each a file or sheet of its own"
            )
    for i in workings:
        del cells[i]
        names[i] = ""
    if workings:
        sheet.remarks.append(
            f"its columns {[i + 1 for i in workings[:12]]} were left out, because they repeat the "
            "names of others beyond an empty column"
        )
    return dates


def _working_columns(sheet: Sheet, position: int) -> list[int]:
    """The columns beyond an empty one that have the names of stations before it."""
    names = sheet.names
    blank = (
        i for i in names if i > position + 1 and not names[i] and sheet.cells[i].holds("").all()
    )
    margin = next(blank, len(names))
    before = {name for i, name in names.items() if position < i < margin and is_proper_name(name)}
    bare = {re.sub(r" \[.*", "", name) for name in before}
    return [i for i, name in names.items() if i > margin and re.sub(r" \[.*", "", name) in bare]


def _require_no_overflow(sheet: Sheet, rows: Rows, written: int, width: int) -> None:
    """A number with the delimiter in it would pass for two columns. `written` counts headings."""
    pattern = re.compile(r"\d+" if rows.delimiter == "," else r"\d{3}([.,]\d+)?")

    def digits(column: int) -> Array:
        if column not in sheet.cells:
            return np.zeros(len(sheet.lines), bool)
        return sheet.cells[column].matches(pattern.pattern)

    overflowing, named = digits(width), len(sheet.names)
    if width - 1 in sheet.cells and width - 2 in sheet.cells:
        for row in np.flatnonzero(~sheet.cells[width].holds("")):
            last_two = rows[sheet.lines[row] - rows.lines.first][width - 2 : width]
            overflowing[row] |= all(map(pattern.fullmatch, last_two))
    if 0 < named < width:
        overflowing |= digits(named)
        if 0 < written < width:
            overflowing |= digits(named - 1) & digits(named - 2)
    if overflowing.any():
        raise ValueError(
            f"line {sheet.lines[overflowing][0]} has more cells than the table has columns; "
            f"numbers with {rows.delimiter!r} in them need quotes, or another delimiter"
        )
