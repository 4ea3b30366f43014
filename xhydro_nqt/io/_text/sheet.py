"""The table in a file's rows: its preamble, header, dates and other columns."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from .._names import words
from .cells import Rows
from .date_columns import Cells, assemble_dates, has_day_columns, unfold_months, with_clock
from .dates import SEPARATE, is_date, parse_dates
from .layout import find_header, find_start
from .metadata import labelled_values
from .numbers import is_numeric

_BOOKKEEPING = re.compile(r"modif|updat|creat|retriev|export|publish|download|approv|max|min|peak")


@dataclass
class Sheet:
    """The dated rows of a table. `cells` is indexed by line, and lacks the date's columns."""

    preamble: list[str]
    names: dict[int, str]  # empty without a header
    cells: Cells
    days: Array
    seconds: Array
    date_text: str
    footer: list[str]
    remarks: list[str]  # for the user, on what was left out
    facts: dict[str, str]  # of the preamble, where a row of labels stands over one of values
    unfolded: bool  # whether a line of the file gave several dates

    def keep(self, rows: Array) -> None:
        """Drop the other rows."""
        self.cells, self.days, self.seconds = self.cells[rows], self.days[rows], self.seconds[rows]

    def context(self) -> list[str]:
        """The text that may describe the values: the preamble, and names of other than numbers."""
        texts = [i for i in self.names if i not in self.cells or not is_numeric(self.cells[i], ())]
        return [*self.preamble, *(self.names[i] for i in texts)]

    def named(self, pattern: str) -> list[int]:
        """The columns whose name, in plain words, is this."""
        return [
            i for i in self.cells.columns if re.fullmatch(pattern, words(self.names.get(i, "")))
        ]


def find_sheet(rows: Rows, dayfirst: bool | None) -> Sheet:
    """Read the table that the dated rows make."""
    start, position, width = find_start(rows.cells)
    header, above = find_header(rows, start, position, width)
    width, names = max(width, len(header)), dict(enumerate(header))
    blank = [""] * (width + 1)  # one more than the table has, to notice cells beyond it
    body = [(row + blank)[: width + 1] for row in rows.cells[start:]]
    cells: Cells = pd.DataFrame(body, dtype=object)
    cells.index += rows.first_line + start
    cells = cells[~cells[0].str.startswith("#")]
    if position == SEPARATE:
        cells, text = assemble_dates(cells, names)
    else:
        text = _take_dates(cells, names, position)
        if has_day_columns(names):
            cells, text = unfold_months(cells, names, text, dayfirst)
    text = with_clock(text, cells, names)
    days, seconds = parse_dates(text, dayfirst)
    dated = ~np.isnat(days)
    if not dated.any():
        raise ValueError(f"found no dates; line {text.index[0]} has {text.iloc[0]!r}")
    kept, written = cells[dated], text[dated]
    if rows.delimiter in (",", " "):
        named = max(len(header), len(rows.cells[above])) if rows.delimiter == "," else 0
        _require_no_overflow(kept, names, named, width, rows.delimiter)

    # The row after the last date may hold a mistyped one, or else a footer's sums.
    last, row = np.flatnonzero(dated)[-1], np.arange(len(dated))
    for line, cell in text[~dated & (row <= last + (position != SEPARATE))].items():
        if re.fullmatch(r"\d[\d\s:./-]{5,}", cell):
            raise ValueError(f"line {line} has {cell!r}, which is no date")
    skipped = [
        line
        for line, undated in cells[~dated & (row < last)].iterrows()
        if any(cell[:1].isdigit() and cell not in header for cell in undated)
    ]
    preamble = [" ".join(filter(None, line)) for line in rows.cells[:above]]
    facts = labelled_values(rows.cells[:above]) if rows.delimiter != " " else {}
    preamble[:0] = [f"{label}: {value}" for label, value in facts.items()]
    if rows.name:
        preamble.append(f"parameter {rows.name}")
    cells = kept.drop(columns=width)
    footer = [" ".join(line) for line in rows.cells[written.index.max() - rows.first_line + 1 :]]
    remarks = [
        f"{len(skipped):,} of its rows have no date and were left out, the first in line {line}"
        for line in skipped[:1]
    ]
    return Sheet(
        preamble,
        names,
        cells,
        days[dated],
        seconds[dated],
        written.iloc[0],
        footer,
        remarks,
        facts,
        cells.index.has_duplicates,
    )


def _take_dates(cells: Cells, names: dict[int, str], position: int) -> pd.Series:
    others = [i for i in cells.columns if i != position and is_date(cells[i].iloc[0])]
    others = [i for i in others if not cells[i].iloc[0].isdigit()]
    if others and _BOOKKEEPING.search(words(names.get(position, ""))):
        return cells.pop(others[0])
    dates = cells.pop(position)
    for i in others:
        values_between = any(is_numeric(cells[j], ()) for j in range(position + 1, i))
        values_after = (cells[i + 1] != "").any() and is_numeric(cells[i + 1], ())
        own = not _BOOKKEEPING.search(words(names.get(i, ""))) and (cells[i] != dates).any()
        if values_between and values_after and own:
            raise ValueError(
                f"it has tables side by side, with dates in columns {position + 1} and {i + 1}; "
                "give each a file or sheet of its own"
            )
    return dates


def _require_no_overflow(
    cells: Cells, names: dict[int, str], written: int, width: int, delimiter: str
) -> None:
    """A number with the delimiter in it would pass for two columns. `written` counts headings."""

    def digits(column: int) -> pd.Series:
        texts = cells[column] if column in cells else cells[width].str[:0]
        return texts.str.fullmatch(r"\d+" if delimiter == "," else r"\d{3}([.,]\d+)?")

    overflowing = digits(width)
    if (cells[width] != "").any():
        overflowing |= (cells[width] != "") & digits(width - 1) & digits(width - 2)
    if 0 < len(names) < width:
        overflowing |= digits(len(names))
        if 0 < written < width:
            overflowing |= digits(len(names) - 1) & digits(len(names) - 2)
    if overflowing.any():
        raise ValueError(
            f"line {cells.index[overflowing][0]} has more cells than the table has columns; "
            f"numbers with {delimiter!r} in them need quotes, or another delimiter"
        )
