"""The body of a table, read by pandas' compiled parser in the way that a sample of rows suggests.

A column of measurements becomes floats at once, and only its odd cells stay text. Any other column
stays text. The choice affects the speed alone, since `Cells` can spell its numbers again.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .cells import PARSED, Cells
from .dates import date_position
from .numbers import is_gap, proven_mark
from .rows import SPLIT, Rows

_SAMPLE_ROWS, _FEWEST_DISTINCT = 40, 8
_PIECES, _LEAST_PIECE_BYTES = 6, 1_000_000  # the parser needs many times a piece's size in memory
_PLAIN = re.compile(r"[-+]?(?!0\d)\d*[.,]?\d+([eE][-+]?\d+)?")  # a leading zero marks a label
_TEXT = pd.ArrowDtype(pa.string())  # which makes no Python object of a cell
_NO_MARK = "\x1e"  # leaves each number with a point or a comma to `parse_numbers`


class _Numbers(NamedTuple):
    """The columns that the parser reads as numbers, and how they are written."""

    columns: list[int]
    mark: str
    gaps: list[str]


def read_body(
    rows: Rows, start: int, width: int, labels: Collection[int], decimal: str | None
) -> dict[int, Cells]:
    """The first `width` columns from row `start` on. Those in `labels` stay text."""
    body = rows.lines.part(start)
    sample = [rows[start + i][:width] for i in body.spread(_SAMPLE_ROWS)]
    numbers = _find_numbers(sample, labels, decimal, rows.delimiter)
    count = np.clip((body.feeds[-1] - body.feeds[0]) // _LEAST_PIECE_BYTES, 1, _PIECES)
    # A footer gets a piece of its own, so that its words slow down no other.
    footer = len(body) - _SAMPLE_ROWS * (count > 1 and date_position(sample[-1]) is None)
    edges = np.unique([*np.linspace(0, max(footer, 0), count + 1, dtype=int), len(body)])
    pieces = [_parse(rows, start + a, start + b, width, numbers) for a, b in pairwise(edges)]
    return {i: Cells.concat([piece.pop(i) for piece in pieces]) for i in range(width)}


def _find_numbers(
    sample: list[list[str]], labels: Collection[int], decimal: str | None, delimiter: str
) -> _Numbers:
    marks: dict[int, str | None] = {}  # None, where a column shows none
    gaps = {""}
    for i, cells in enumerate(map(set, zip_longest(*sample, fillvalue=""))):
        plain = list(filter(_PLAIN.fullmatch, cells))
        others = {cell for cell in cells.difference(plain) if not is_gap(cell)}
        is_measured = len(plain) >= max(_FEWEST_DISTINCT, len(others)) or not (plain or others)
        if is_measured and i not in labels and not any(map(str.isdigit, others)):
            marks[i] = decimal or proven_mark(plain, delimiter)
            gaps |= cells.difference(plain, others)
    votes = Counter(filter(None, marks.values()))
    mark = max(votes, key=votes.__getitem__) if votes else _NO_MARK
    columns = [i for i, own in marks.items() if own in (mark, None)]
    return _Numbers(columns, mark, sorted(gaps))


def _parse(rows: Rows, start: int, stop: int, width: int, numbers: _Numbers) -> dict[int, Cells]:
    lines = rows.lines.part(start, stop)
    header = rows.separator.join(map(str, range(width))).encode()
    read_csv: Any = pd.read_csv
    try:
        frame = read_csv(
            io.BytesIO(b"".join([header, lines.octets().data, b"\n"])),
            sep=r"\s+" if rows.separator == " " else rows.separator,
            quoting=csv.QUOTE_NONE if rows.separator == SPLIT else csv.QUOTE_MINIMAL,
            usecols=range(width),
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            dtype={i: _TEXT for i in range(width) if i not in numbers.columns},
            keep_default_na=False,
            na_values=dict.fromkeys(numbers.columns, numbers.gaps),
            decimal=numbers.mark,
            low_memory=False,
        )
    except pd.errors.ParserError:
        frame = ()
    if len(frame) != len(lines):
        raise ValueError(f"a quote from line {lines.first} on is never closed; remove it")
    return {
        i: _as_cells(column, numbers.mark if i in numbers.columns else None)
        for i, (_, column) in enumerate(frame.items())
    }


def _as_cells(column: pd.Series, mark: str | None) -> Cells:
    """One column of a piece. With a `mark` it is one of numbers, though odd cells made it text."""
    if column.dtype.kind in "fiu":
        is_number = np.isfinite(values := column.to_numpy())
        codes = np.where(is_number, np.int8(PARSED), np.int8(0))
        return Cells([""], codes, np.where(is_number, values, np.nan), mark or ".")
    cells = pa.table({"cells": column.astype(_TEXT)})[0].combine_chunks().fill_null("")
    encoded = pc.utf8_trim_whitespace(cells).dictionary_encode()
    texts = encoded.dictionary.to_numpy(zero_copy_only=False).tolist()
    found = Cells(texts, encoded.indices.to_numpy().astype(np.min_scalar_type(-len(texts) - 1)))
    if mark is None:
        return found
    with_points = "\n".join(found.texts).translate(str.maketrans({".": "?", mark: "."}))
    parsed = np.asarray(pd.to_numeric(with_points.split("\n"), errors="coerce"), float)
    is_odd = ~np.isfinite(parsed)
    codes = np.where(is_odd, np.cumsum(is_odd) - 1, PARSED).astype(found.codes.dtype)
    texts = [found.texts[i] for i in np.flatnonzero(is_odd)]
    return Cells(texts, codes[found.codes], np.where(is_odd, np.nan, parsed)[found.codes], mark)
