"""A column of a table. Each distinct text is kept once, so Python never loops over the rows."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd

from ...numerics.arrays import Array, Floats

PARSED = -1  # the code of a cell that the compiled parser has read as a number


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of one column."""

    texts: list[str]  # all different; some may be in no row
    codes: Array  # each row's position in `texts`, or `PARSED`
    numbers: Floats | None = None  # by row, and NaN where a cell is not `PARSED`
    mark: str = "."  # the decimal mark of those numbers

    @classmethod
    def of(cls, texts: Sequence[str] | Array) -> Self:
        """The column with these texts."""
        codes, distinct = pd.factorize(np.asarray(texts, object))
        return cls(distinct.tolist(), codes.astype(np.min_scalar_type(-len(distinct) - 1)))

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """One column under another."""
        if len(parts) == 1:
            return parts[0]
        merged = cls.of(list(chain.from_iterable(part.texts for part in parts)))
        new_codes = np.split(merged.codes, np.cumsum([len(part.texts) for part in parts]))
        parsed = np.array([PARSED], np.int8)
        codes = [np.append(new, parsed)[part.codes] for new, part in zip(new_codes, parts)]  # noqa: B905
        marks = [part.mark for part in parts if part.numbers is not None]
        if not marks:
            return cls(merged.texts, np.concatenate(codes))
        numbers = np.concatenate([part.parsed for part in parts])
        return cls(merged.texts, np.concatenate(codes), numbers, marks[0])

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Array | slice) -> Self:
        numbers = None if self.numbers is None else self.numbers[rows]
        return replace(self, codes=self.codes[rows], numbers=numbers)

    @property
    def parsed(self) -> Floats:
        """Each row's number, or NaN."""
        return np.full(len(self), np.nan) if self.numbers is None else self.numbers

    @property
    def counts(self) -> Array:
        """How many rows have each of `texts`."""
        codes = self.codes if self.numbers is None else self.codes[self.codes != PARSED]
        return np.bincount(codes, minlength=len(self.texts))

    def text(self, row: int) -> str:
        """The cell of one row."""
        code = self.codes[row]
        return self._spelled(self.parsed[row]) if code == PARSED else self.texts[code]

    def _spelled(self, number: float) -> str:
        return repr(float(number)).removesuffix(".0").replace(".", self.mark)

    @cached_property
    def written(self) -> "Cells":
        """The same column with text in every cell, and no text that is not in one."""
        if self.numbers is not None:
            codes, numbers = pd.factorize(self.numbers)
            spelled = Cells.of([*map(self._spelled, numbers), *self.texts])
            codes = np.where(codes < 0, self.codes + np.int64(len(numbers)), codes)
            return Cells(spelled.texts, spelled.codes[codes]).written
        if (used := self.counts > 0).all():
            return Cells(self.texts, self.codes)
        codes = (np.cumsum(used) - 1).astype(self.codes.dtype)[self.codes]
        return Cells([self.texts[i] for i in np.flatnonzero(used)], codes)

    @property
    def distinct(self) -> list[str]:
        """The texts that occur."""
        return self.written.texts

    def each(self, function: Callable[[str], Any], dtype: type = bool) -> Array:
        """What a function gives for each row's text."""
        return np.array([function(text) for text in self.distinct], dtype)[self.written.codes]

    def matches(self, pattern: str) -> Array:
        """Which rows have a text of this pattern."""
        regex = re.compile(pattern)
        return self.each(lambda text: regex.fullmatch(text) is not None)

    def holds(self, *texts: str) -> Array:
        """Which rows have one of these texts, leaving aside the numbers that were parsed."""
        wanted = set(texts)
        return np.array([*(text in wanted for text in self.texts), False])[self.codes]


def combined(function: Callable[..., str], *columns: Cells) -> Cells:
    """The text that a function makes of each row's cells."""
    columns = tuple(column.written for column in columns)
    sizes = [max(len(column.texts), 1) for column in columns]
    rows, kinds = pd.factorize(np.ravel_multi_index([column.codes for column in columns], sizes))
    places = zip(columns, np.unravel_index(kinds, sizes), strict=True)
    texts = [np.array(column.texts, object)[codes] for column, codes in places]
    return Cells.of(list(map(function, *texts)))[rows]
