"""CSV files and workbooks, written some rows at a time."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.labels import as_text
from ..numerics.arrays import Array
from ..summary._sheets import NOT_IN_XML, WIDTHS, Table
from .files import CSV, WORKBOOK, Kind

_DIGITS = "%.7g"  # more than any gauge measures, and a position to ten metres
_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_576, 16_384
_EXCEL_DATES = np.datetime64("1900-03-01"), np.datetime64("9999-12-31")
_CELLS_AT_A_TIME = 2**21


def require_room(kind: Kind | None, rows: int, columns: int = 0) -> None:
    """Refuse a table that Excel could not open."""
    sizes = {"rows": (rows + 1, _EXCEL_ROWS), "columns": (columns, _EXCEL_COLUMNS)}
    for name, (size, most) in sizes.items():
        if kind is WORKBOOK and size > most:
            raise ValueError(
                f"the table would have {size:,} {name}, but Excel takes {most:,}; "
                "end the output's name in .csv, .nc or .zarr"
            )


def write(path: Path, kind: Kind, parts: Iterable[pd.DataFrame]) -> None:
    """Write the columns of tables that continue one another."""
    (_write_csv if kind is CSV else _write_workbook)(path, _continuing(parts))


def side_by_side(
    stored: Any, names: Array, times: Array, units: str | None
) -> Iterator[pd.DataFrame]:
    """A column for each station, and a row for each realization and date, of an array by those."""
    stations, realizations, steps = stored.shape
    units = f" ({units})" if units else ""
    headings = [f"{station}{units}" for station in as_text(names)]
    rows = max(1, _CELLS_AT_A_TIME // stations)
    together = max(1, rows // steps)
    for first in range(0, realizations, together):
        for start in range(0, steps, rows):
            values = stored[:, first : first + together, start : start + rows]
            _, count, length = values.shape
            part = pd.DataFrame(values.reshape(stations, -1).T, columns=headings)
            dates = np.tile(times[start : start + rows], count)
            part.insert(0, "time", dates, allow_duplicates=True)
            if realizations > 1:
                numbers = np.arange(first, first + count).repeat(length)
                part.insert(0, "realization", numbers, allow_duplicates=True)
            yield part


def _continuing(parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    headings = None
    for part in parts:
        if headings is not None and list(part.columns) != headings:
            raise RuntimeError("two batches gave different columns; raise --batch-size")
        headings = list(part.columns)
        yield part


def _with_dates_as_text(part: pd.DataFrame, *, for_excel: bool) -> pd.DataFrame:
    """As 2024-06-30, in any year and calendar. Those that Excel knows may stay dates."""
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


def _write_csv(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    # Without the byte-order mark, Excel garbles names with accents.
    with open(path, "w", encoding="utf-8-sig", newline="") as file:
        for i, part in enumerate(parts):
            table = Table(_with_dates_as_text(part, for_excel=False))
            table.to_csv(file, header=not i, index=False, float_format=_DIGITS)


def _write_workbook(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Row by row, because `to_excel` holds every cell as an object."""
    import openpyxl  # slow to import
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("results")

    def cell(value: Any) -> Any:
        if isinstance(value, float) and np.isinf(value):  # which Excel has no number for
            value = str(value)
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, NOT_IN_XML.sub("\ufffd", value))
        text.data_type, text.number_format = "s", "@"
        return text

    try:
        for i, part in enumerate(parts):
            if not i:
                sheet.freeze_panes = "B2"
                for number, heading in enumerate(part.columns, 1):
                    width = np.clip(len(heading), *WIDTHS) + 2
                    sheet.column_dimensions[get_column_letter(number)].width = int(width)
                sheet.append([cell(heading) for heading in part.columns])
            cells = _with_dates_as_text(part, for_excel=True)
            for row in cells.itertuples(index=False, name=None):
                sheet.append([cell(value) for value in row])
    except BaseException:
        sheet.close()  # or its open stream complains when it is collected
        raise
    book.save(path)
