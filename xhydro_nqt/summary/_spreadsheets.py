"""CSV files and workbooks in which text stays text, for `table` and for the command.

A `SafeFrame` is laid out by pandas, with all of its options. The command's tables can be too long
for that, and are written some rows at a time. Both follow the same rules for cells and columns.
"""

import csv
import re
from collections.abc import Callable, Iterable
from datetime import datetime, time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# A spreadsheet runs a cell of a CSV file that starts with one of these, unless it is a number.
_FORMULA = re.compile(r"(?![+-]?[\d.]+$)\s*[=+\-@]|[\t\r]")
_SPLIT_FORMULA = re.compile(r"[;\t\n](?=\s*[=+\-@])")  # one after another delimiter
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NARROWEST, _WIDEST = 10, 40  # of a column, in characters
_ROWS_MEASURED = 200
_DIGITS = "%.7g"  # more than any gauge measures, and a position to ten metres
_EXCEL_DATES = np.datetime64("1900-03-01"), np.datetime64("9999-12-31")
Summary = Callable[[], pd.DataFrame]  # gives a first sheet, once all other rows are written


class SafeFrame(pd.DataFrame):
    """A DataFrame whose text no spreadsheet takes for a formula. Its selections are the same."""

    @property
    def _constructor(self) -> type["SafeFrame"]:
        return SafeFrame

    def to_csv(self, *args: Any, **options: Any) -> Any:  # type: ignore[override]
        """As in pandas, with an apostrophe before any text that could pass for a formula."""
        firsts = self.index.get_level_values(0) if options.get("index", True) else self.iloc[:, 0]
        leading = set(firsts) - set(self.columns) if firsts.dtype.kind == "O" else set()

        def defused(text: str) -> str:
            if _SPLIT_FORMULA.search(text):
                options.setdefault("quoting", csv.QUOTE_NONNUMERIC)
                # Split at another delimiter, quotes hold only in a line's first cell.
                text = text if text in leading else _SPLIT_FORMULA.sub(r"\g<0>'", text)
            return f"'{text}" if _FORMULA.match(text) else text

        safe = _with_text(self, defused)
        return safe.to_csv(*args, **options)

    def to_excel(self, excel_writer: Any, **options: Any) -> None:  # type: ignore[override, misc]
        """As in pandas, with text in text cells, and columns that are wide enough to read."""
        if not isinstance(excel_writer, pd.ExcelWriter):
            opening = {key: options.pop(key, None) for key in ("storage_options", "engine_kwargs")}
            engine: Any = options.pop("engine", None) or "openpyxl"
            with pd.ExcelWriter(excel_writer, engine=engine, **opening) as writer:
                return self.to_excel(writer, **options)
        if excel_writer.engine == "xlsxwriter":
            excel_writer.book.strings_to_formulas = excel_writer.book.strings_to_urls = False
        safe = _with_text(self, _storable)
        safe.to_excel(excel_writer, **{"merge_cells": False, **options})
        if excel_writer.engine == "openpyxl":
            _finish(excel_writer.sheets[options.get("sheet_name", "Sheet1")], safe)
        return None


def _with_text(frame: pd.DataFrame, change: Any) -> pd.DataFrame:
    """A plain copy in which all text is changed: cells, labels and headings."""

    def cell(value: Any) -> Any:
        return change(value) if isinstance(value, str) else value

    plain = pd.DataFrame(frame, copy=True).rename(index=cell, columns=cell)
    plain.index.names = [cell(name) for name in plain.index.names]
    for i, dtype in enumerate(plain.dtypes):
        if dtype.kind == "O":
            plain.isetitem(i, plain.iloc[:, i].map(cell).array)
    return plain


def _finish(sheet: Any, frame: pd.DataFrame) -> None:
    """Undo openpyxl's guesses in our cells, and leave any that the user put on the sheet."""
    texts: set[str] = set()
    _with_text(frame, lambda text: texts.add(text) or text)  # type: ignore[func-returns-value]
    for column in sheet.iter_cols():
        for cell in column:
            if isinstance(cell.value, str) and cell.value in texts:
                _mark_as_text(cell)
            elif isinstance(cell.value, datetime) and cell.value.time() == time():
                cell.number_format = "yyyy-mm-dd"
        _fit_column(sheet, column[0].column, [cell.value for cell in column[:_ROWS_MEASURED]])


def _storable(text: str) -> str:
    """The text without the characters that would make a workbook unreadable."""
    return _NOT_IN_XML.sub("\ufffd", text)


def _mark_as_text(cell: Any) -> Any:
    """Keep a cell from being a formula, now and when someone edits it."""
    cell.data_type, cell.number_format = "s", "@"
    return cell


def _fit_column(sheet: Any, number: int, values: Iterable[Any]) -> None:
    """Make a column wide enough for the texts among these values."""
    from openpyxl.utils import get_column_letter  # slow to import

    longest = max([_NARROWEST, *(len(value) for value in values if isinstance(value, str))])
    sheet.column_dimensions[get_column_letter(number)].width = min(longest, _WIDEST) + 2


def _with_dates_as_text(part: pd.DataFrame, *, for_excel: bool) -> pd.DataFrame:
    """A copy with dates as 2024-06-30, in any calendar. Those that Excel knows may stay dates."""
    part = part.copy(deep=False)
    for i, dtype in enumerate(part.dtypes):
        column = part.iloc[:, i]
        if dtype.kind == "M":
            days = column.to_numpy().astype("datetime64[D]")
            cells = np.where(np.isnat(days), None, np.datetime_as_string(days))  # type: ignore[call-overload]
            if for_excel:
                is_known = (days >= _EXCEL_DATES[0]) & (days <= _EXCEL_DATES[1])
                cells[is_known] = days[is_known].astype(object)
            part.isetitem(i, cells)
        elif dtype.kind == "O":
            part.isetitem(i, column.map(_cftime_as_text).array)
    return part


def _cftime_as_text(value: Any) -> Any:
    is_date = hasattr(value, "calendar")
    return f"{value.year:04}-{value.month:02}-{value.day:02}" if is_date else value


def write_csv(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Write the columns of tables that continue one another."""
    # Without the byte-order mark, Excel garbles names with accents.
    with open(path, "w", encoding="utf-8-sig", newline="") as file:
        for i, part in enumerate(parts):
            table = SafeFrame(_with_dates_as_text(part, for_excel=False))
            table.to_csv(file, header=not i, index=False, float_format=_DIGITS)


def write_workbook(
    path: Path, parts: Iterable[pd.DataFrame], summary: Summary | None = None
) -> None:
    """Write such tables row by row, because `to_excel` holds every cell as an object."""
    import openpyxl  # slow to import

    book = openpyxl.Workbook(write_only=True)
    _fill_sheet(book.create_sheet("results"), parts)
    if summary is not None:
        _fill_sheet(book.create_sheet("summary", 0), [summary()])
    book.save(path)


def _fill_sheet(sheet: Any, parts: Iterable[pd.DataFrame]) -> None:
    from openpyxl.cell import WriteOnlyCell

    def cell(value: Any) -> Any:
        if isinstance(value, float) and np.isinf(value):  # which Excel has no number for
            value = str(value)
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        return _mark_as_text(WriteOnlyCell(sheet, _storable(value)))

    try:
        for i, part in enumerate(parts):
            if not i:
                sheet.freeze_panes = "B2"
                for number, heading in enumerate(part.columns, 1):
                    _fit_column(sheet, number, [heading])
                sheet.append([cell(heading) for heading in part.columns])
            cells = _with_dates_as_text(part, for_excel=True)
            for row in cells.itertuples(index=False, name=None):
                sheet.append([cell(value) for value in row])
    except BaseException:
        sheet.close()  # or its open stream complains when it is collected
        raise
