"""A table that has been found in a file."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...numerics.arrays import Array
from .._names import words
from .cells import Cells
from .numbers import is_numeric


@dataclass
class Sheet:
    """The rows of a table. Each step of the reader takes out the columns that it has understood."""

    names: dict[int, str]  # empty without a header
    cells: dict[int, Cells]
    lines: Array  # each row's number in the file
    preamble: list[str]
    facts: dict[str, str]  # of the preamble, where a row of labels stands over one of values
    days: Array = field(default_factory=lambda: np.empty(0))  # once the dates are read
    seconds: Array = field(default_factory=lambda: np.empty(0))
    date_text: str = ""
    footer: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # for the user, on what was left out
    unfolded: bool = False  # whether a line of the file gave several dates

    def keep(self, rows: Array) -> None:
        """Drop the other rows."""
        if rows.dtype == bool and rows.all():
            return
        for i, cells in self.cells.items():
            self.cells[i] = cells[rows]
        self.lines = self.lines[rows]
        if len(self.days):
            self.days, self.seconds = self.days[rows], self.seconds[rows]

    def context(self) -> list[str]:
        """The text that may describe the values: the preamble, and names of other than numbers."""
        texts = [i for i in self.names if i not in self.cells or not is_numeric(self.cells[i])]
        return [*self.preamble, *(self.names[i] for i in texts)]

    def named(self, pattern: str) -> list[int]:
        """The columns whose name, in plain words, is this."""
        regex = re.compile(pattern)
        return [i for i in self.cells if regex.fullmatch(words(self.names.get(i, "")))]
