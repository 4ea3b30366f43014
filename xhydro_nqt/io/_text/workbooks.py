"""Tables that are not text: the sheets of workbooks, and Parquet files."""

import datetime
import io
import zipfile
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from .._options import NoFlowsError, differ
from .._sources.copies import require_table_size
from .dates import DAY_NUMBER, date_position
from .lines import Lines
from .rows import Rows
from .yearbook import with_plain_years

WORKBOOK, OLD_WORKBOOK, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_SAMPLE_ROWS, _BYTES_OF_A_CELL = 3000, 8


def read_parquet(content: bytes) -> Rows:
    """The table of a Parquet file."""
    from pyarrow.parquet import read_metadata  # slow to import

    try:
        about = read_metadata(io.BytesIO(content))
        require_table_size(about.num_rows * about.num_columns * _BYTES_OF_A_CELL)
        frame = pd.read_parquet(io.BytesIO(content))
    except OSError as error:
        raise ValueError(f"it is a damaged Parquet file ({error})") from None
    has_labels = any(frame.index.names) or frame.index.dtype.kind != "i"
    text = frame.to_csv(index=has_labels, lineterminator="\n")
    return Rows(Lines.of(text.rstrip("\n")), ",", ",")


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float):  # an exponent keeps a number apart from text with separators
        text = str(int(value)) if value.is_integer() else repr(value)
        return text if value.is_integer() or "e" in text else f"{text}e0"
    return "" if value is None else str(value).strip()


def read_sheets(content: bytes, wanted: str | None) -> Iterator[Rows]:
    """The wanted sheet of a workbook, or each that has dates."""
    import openpyxl  # slow to import

    try:
        require_table_size(
            sum(i.file_size for i in zipfile.ZipFile(io.BytesIO(content)).infolist())
        )
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError):
        raise ValueError(
            "it is an archive or a damaged workbook; unpack it, or save it again"
        ) from None
    sheets = [sheet for sheet in book.worksheets if wanted in (None, sheet.title)]
    if not sheets:
        raise ValueError(f"sheet={wanted!r} is not one of its sheets: {book.sheetnames}")
    tables, unformatted = {}, {}
    for sheet in sheets:
        sheet.reset_dimensions()  # a stray format can claim a million rows
        cells = [[_cell_text(value) for value in row] for row in sheet.iter_rows(values_only=True)]
        cells = with_plain_years(cells, False) or cells
        dated = (row for row in cells[:_SAMPLE_ROWS] if date_position(row) is not None)
        if len(sheets) == 1 or (next(dated, None) and next(dated, None)):
            tables[sheet.title] = cells
        elif sum(bool(DAY_NUMBER.fullmatch(row[0])) for row in cells if row) > len(cells) / 2:
            unformatted[sheet.title] = cells  # to be reported, as it may be the record itself
    if not tables and not unformatted:
        raise ValueError("no sheet has a table with dates")
    for name, cells in tables.items():
        yield Rows.of(cells, 1, "", name if len(tables) > 1 else None)
    for name, cells in unformatted.items():
        yield Rows.of(cells, 1, "", name)


def rival_sheets(sheets: dict[str, xr.DataArray]) -> dict[str, NoFlowsError]:
    """Why to leave out summaries at a coarser step, and other versions of an earlier sheet."""
    steps = {where: _step_in_days(flows) for where, flows in sheets.items()}
    finest = min(filter(None, steps.values()), default=0)
    kept: dict[str, xr.DataArray] = {}
    reasons = {}
    for where, flows in sheets.items():
        if steps[where] > max(2 * finest, 27):
            reasons[where] = "it has a coarser time step than the other sheets"
        elif rival := next((name for name in kept if _disagree(kept[name], flows)), None):
            reasons[where] = f"it has other values for the stations and dates of {rival}"
        else:
            kept[where] = flows
    return {where: NoFlowsError(f"{why}; read it with sheet=") for where, why in reasons.items()}


def _step_in_days(flows: xr.DataArray) -> float:
    gaps = np.diff(flows["time"].values) / np.timedelta64(1, "D")
    return float(np.median(gaps)) if len(gaps) else 0.0


def _disagree(first: xr.DataArray, second: xr.DataArray) -> bool:
    """Whether most values differ. A few conflicts are a fault, which is reported on joining."""
    if first.attrs.get("units") != second.attrs.get("units"):
        return False
    one, other = (flows.values for flows in xr.align(first, second, join="inner"))
    return bool(differ(one, other).sum() > int(second.count()) / 2)
