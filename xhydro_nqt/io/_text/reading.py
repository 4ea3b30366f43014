"""Reading text files and workbooks. Named formats only add what their files leave unsaid."""

import re
import warnings
from collections.abc import Hashable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from ...core.record import PEAKS_NAME
from .._formats import FORMATS, Format, format_of_bytes, format_of_table, format_of_text
from .._options import IMPLIED_UNITS, PEAK_ATTRIBUTES, NoFlowsError, Options
from .._sources.finding import Source
from .cells import Cells
from .columns import flow_columns
from .dated_rows import find_sheet
from .flow_rows import keep_checked_rows, keep_flow_rows
from .lines import Lines, decode, read_content
from .metadata import declared_gaps
from .numbers import parse_numbers, usual_marks
from .pivot import Pivot, row_stamps
from .rows import Rows
from .sheet import Sheet
from .stations import column_stations, id_column, station_attributes, take_ids, to_one_unit
from .workbooks import OLD_WORKBOOK, PARQUET, WORKBOOK, read_parquet, read_sheets, rival_sheets

_PEAK_HEADING = re.compile("peak|max", re.IGNORECASE)


def read_table(source: Source, options: Options) -> list[xr.DataArray]:
    """Read each table of a file as (station, time)."""
    tables, known = _tables(source, options)
    found, without, is_workbook = {}, {}, not tables[0].delimiter
    while tables:
        place, name, delimiter = _place(tables[0]), tables[0].name, tables[0].delimiter
        try:
            sheet = find_sheet(tables.pop(0), options)  # so that the last frees the file's bytes
            found[place] = _read(sheet, name, delimiter, known, source, options)
        except NoFlowsError as error:
            without[place] = error
    if not found:
        raise next(iter(without.values()))
    if is_workbook:
        without |= rival_sheets(found)
    for where, reason in without.items():
        warnings.warn(f"{source.path}: the table at {where} was left out: {reason}", stacklevel=2)
    return [flows for where, flows in found.items() if where not in without]


def _tables(source: Source, options: Options) -> tuple[list[Rows], Format | None]:
    """The tables of a file, and its format if that is known by now."""
    content, known = read_content(source.path), FORMATS.get(options.format or "")
    if content.startswith(OLD_WORKBOOK):
        raise ValueError("it is in Excel's old format; save it as .xlsx or CSV")
    if content.startswith(WORKBOOK):
        return list(read_sheets(content, options.sheet)), known
    if content.startswith(PARQUET):
        return [read_parquet(content)], known
    known = known or format_of_bytes(content)
    text = decode(content, options.encoding, (known or Format()).legacy_encoding)
    del content
    lines = Lines.of(text)
    del text
    known = known or format_of_text(lines)
    return (known or Format()).tables(lines, options), known


def _place(rows: Rows) -> str:
    if not rows.delimiter:
        return f"sheet {rows.name!r}"
    return f"line {rows.lines.first}" + (f" (station {rows.name})" if rows.name else "")


def _read(
    sheet: Sheet,
    title: str | None,
    delimiter: str,
    known: Format | None,
    source: Source,
    options: Options,
) -> xr.DataArray:
    hints = (known or format_of_table(sheet)).hints(sheet, options)
    every_row = dict(sheet.cells)
    if keep_flow_rows(sheet, options, hints.flow_codes):
        options = replace(options, variable=None)
    declared = declared_gaps(sheet.preamble + sheet.footer)
    options = replace(options, missing=options.missing + declared + hints.missing)
    column = id_column(sheet, options) if hints.ids is None else hints.ids
    if column is not None:
        _report_lost_stations(sheet, every_row[column], sheet.cells[column])
    del every_row
    ids = keep_checked_rows(sheet, take_ids(sheet, column))
    versions = list(hints.columns) if options.variable is None else []
    columns = versions or flow_columns(sheet, options, ids is None)

    usual = hints.decimal or usual_marks(delimiter, sheet.date_text)
    values, report = parse_numbers(
        [sheet.cells.pop(i) for i in columns], sheet.lines, options.decimal, usual, options.missing
    )
    labels = [sheet.names.pop(i, "") for i in columns]
    if len(versions) > 1:
        values, labels = [reduce(lambda a, b: np.where(np.isnan(a), b, a), values)], labels[:1]
    for remark in filter(None, [report, *sheet.remarks]):
        warnings.warn(f"{source.path}: {remark}", stacklevel=2)

    if ids is not None:
        station, names = ids.written.codes, ids.distinct
    else:
        station = np.zeros(len(sheet.lines), np.int8)
        names = [hints.station] if hints.station and len(labels) == 1 else []
        names = names or column_stations(columns, labels, sheet, title, source.stem)
    stamps, daily = row_stamps(sheet, station)
    daily = daily and not hints.peak_labels
    units = to_one_unit(values, labels, sheet, daily, hints.units)
    stations = np.array(names, object)
    pivot = Pivot(stations, stamps, sheet.lines, daily)
    coords: dict[Hashable, Any] = {"station": stations, "time": pivot.time}
    coords |= station_attributes(sheet, station, len(names), ids is not None, hints.attributes)
    attrs = {"long_name": "flow", **({"units": units} if units else {})}
    if hints.peak_labels:
        attrs |= PEAK_ATTRIBUTES
        for name, label in hints.peak_labels(values[0]).items():
            coords[name] = (("station", "time"), pivot.labels(label, station))
    table = pivot.flows(values, station, options.conflicts)
    if all(_PEAK_HEADING.search(label) for label in labels) and _is_annual(table, pivot.time):
        attrs["long_name"] = PEAKS_NAME
    flows = xr.DataArray(table, coords, ("station", "time"), attrs=attrs)
    flows.encoding[IMPLIED_UNITS] = hints.implied_units
    return flows


def _is_annual(table: Any, time: Any) -> bool:
    years = int(np.ptp(np.asarray(time, "datetime64[Y]").astype(int))) + 1
    return years > 2 and np.isfinite(table).sum(axis=1).max() <= years + 1


def _report_lost_stations(sheet: Sheet, before: Cells, after: Cells) -> None:
    if lost := sorted({*before.distinct} - {"", *after.distinct}):
        sheet.remarks.append(f"its stations {lost[:12]} have no mean flows, and were left out")
