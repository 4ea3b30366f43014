"""The table in a file's rows: its preamble, header, dates and other columns."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from ._date_columns import Cells, assemble_dates, with_clock
from ._dates import SEPARATE, parse_dates
from ._layout import find_header, find_start
from ._names import words
from ._rows import Rows


@dataclass
class Sheet:
    """The dated rows of a table. `cells` is indexed by line, and lacks the date's columns."""

    preamble: list[str]
    names: dict[int, str]  # empty without a header
    cells: Cells
    days: Array
    seconds: Array
    date_text: str
    skipped: list[int]  # lines inside the table that have numbers but no date

    def keep(self, rows: Array) -> None:
        """Drop the other rows."""
        self.cells, self.days, self.seconds = self.cells[rows], self.days[rows], self.seconds[rows]

    def named(self, pattern: str) -> list[int]:
        """The columns whose name, in plain words, is this."""
        return [
            i for i in self.cells.columns if re.fullmatch(pattern, words(self.names.get(i, "")))
        ]


def find_sheet(rows: Rows, dayfirst: bool | None) -> Sheet:
    """Read the table that the dated rows make."""
    start, position, width = find_start(rows.cells)
    header, above = find_header(rows, start, width)
    width, names = max(width, len(header)), dict(enumerate(header))
    blank = [""] * (width + 1)  # one more than the table has, to notice cells beyond it
    body = [(row + blank)[: width + 1] for row in rows.cells[start:]]
    cells: Cells = pd.DataFrame(body, dtype=object)
    cells.index += rows.first_line + start
    cells = cells[~cells[0].str.startswith("#")]
    if position == SEPARATE:
        cells, text = assemble_dates(cells, names)
    else:
        text = cells.pop(position)
    text = with_clock(text, cells, names)
    days, seconds = parse_dates(text, dayfirst)
    dated = ~np.isnat(days)
    if not dated.any():
        raise ValueError(f"found no dates; line {text.index[0]} has {text.iloc[0]!r}")
    if rows.delimiter == ",":
        _require_no_overflow(cells[dated], len(header), width)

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
    cells = cells[dated].drop(columns=width)
    return Sheet(preamble, names, cells, days[dated], seconds[dated], text[dated].iloc[0], skipped)


def _require_no_overflow(cells: Cells, named: int, width: int) -> None:
    """A decimal comma without quotes would pass for a further column."""
    overflowing = cells[width] != ""
    if 0 < named < width and named in cells:
        overflowing |= cells[named].str.fullmatch(r"\d+")
    if overflowing.any():
        raise ValueError(
            f"line {cells.index[overflowing][0]} has more cells than the table has columns; "
            "numbers with commas need quotes, or another delimiter"
        )
