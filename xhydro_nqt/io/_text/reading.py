"""Reading text files and workbooks. Named formats only add what their files leave unsaid."""

import re
import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...numerics.arrays import Array, Floats
from .._formats import FORMATS, Format, format_of_bytes, format_of_table, format_of_text
from .._options import NoFlowsError, Options
from .._sources.finding import Source
from .cells import Rows, is_workbook, read_content, read_sheets, text_lines
from .columns import flow_columns
from .flow_rows import keep_checked_rows, keep_flow_rows
from .metadata import declared_gaps
from .numbers import parse_numbers
from .sheet import Sheet, find_sheet
from .stations import column_stations, station_attributes, take_ids, to_one_unit

MOST_VALUES = 250 * 10**6


def read_table(source: Source, options: Options) -> list[xr.DataArray]:
    """Read each table of a file as (station, time)."""
    content, known = read_content(source.path), FORMATS.get(options.format or "")
    if is_workbook(content):
        tables = list(read_sheets(content, options.sheet))
    else:
        known = known or format_of_bytes(content)
        lines = text_lines(content, options.encoding, (known or Format()).legacy_encoding)
        known = known or format_of_text(lines)
        tables = (known or Format()).tables(lines, options)
    found, without = {}, {}
    for rows in tables:
        try:
            found[_place(rows)] = _read(rows, known, source, options)
        except NoFlowsError as error:
            without[_place(rows)] = error
    if not found:
        raise next(iter(without.values()))
    if is_workbook(content):
        without |= rival_sheets(found)
    for where, reason in without.items():
        warnings.warn(f"{source.path}: the table at {where} was left out: {reason}", stacklevel=2)
    return [flows for where, flows in found.items() if where not in without]


def _place(rows: Rows) -> str:
    if not rows.delimiter:
        return f"sheet {rows.name!r}"
    return f"line {rows.first_line}" + (f" (station {rows.name})" if rows.name else "")


def _read(rows: Rows, known: Format | None, source: Source, options: Options) -> xr.DataArray:
    sheet = find_sheet(rows, options.dayfirst)
    hints = (known or format_of_table(sheet)).hints(sheet, options)
    every_row = sheet.cells.copy(deep=False)
    if keep_flow_rows(sheet, options, hints.flow_codes):
        options = replace(options, variable=None)
    declared = declared_gaps(sheet.preamble + sheet.footer)
    options = replace(options, missing=options.missing + declared + hints.missing)
    id_column, ids = take_ids(sheet, options)
    if ids is not None and len(ids) < len(every_row):
        _report_stations_without_flows(sheet, every_row[id_column], ids)
    ids = keep_checked_rows(sheet, _with_realizations(sheet, ids))
    versions = list(hints.columns) if options.variable is None else []
    columns = versions or flow_columns(sheet, options, ids is None)

    usual = hints.decimal or _usual_marks(rows.delimiter, sheet.date_text)
    values, report = parse_numbers(sheet.cells[columns], options.decimal, usual, options.missing)
    if len(versions) > 1:
        values, columns = pd.DataFrame(values).bfill(axis=1).to_numpy(copy=True)[:, :1], columns[:1]
    for remark in filter(None, [report, *sheet.remarks]):
        warnings.warn(f"{source.path}: {remark}", stacklevel=2)

    labels = [sheet.names.get(i, "") for i in columns]
    if ids is not None:
        station, stations = pd.factorize(ids.to_numpy(object))
    elif hints.station and len(columns) == 1:
        station, stations = np.zeros((1, 1), int), np.array([hints.station], object)
    else:
        station = np.arange(len(columns))[None]
        stations = np.array(column_stations(columns, sheet, rows.name, source.stem), object)
    stamps, daily = _stamps(sheet, station if ids is not None else 0)
    units = to_one_unit(values, labels, sheet, daily, hints.units)
    station = np.broadcast_to(station[:, None] if ids is not None else station, values.shape)
    table, time = _pivot(values, station, stations, stamps, sheet.cells.index.to_numpy(), daily)
    coords: dict[Hashable, Any] = {"station": stations, "time": time}
    coords |= station_attributes(
        sheet, station[:, 0], len(stations), ids is not None, hints.attributes
    )
    attrs = {"long_name": "flow", **({"units": units} if units else {})}
    return xr.DataArray(table, coords, ("station", "time"), attrs=attrs)


def _report_stations_without_flows(sheet: Sheet, before: pd.Series, after: pd.Series) -> None:
    if lost := sorted(set(before) - set(before[before.index.isin(after.index)]) - {""}):
        sheet.remarks.append(f"its stations {lost[:12]} have no mean flows, and were left out")


def _with_realizations(sheet: Sheet, ids: pd.Series | None) -> pd.Series | None:
    """Each realization of a simulation is a record of its own, such as 01434000/3."""
    for column in sheet.named("reali[sz]ation")[:1]:
        numbers = sheet.cells.pop(column)
        if numbers.nunique() > 1:
            return numbers if ids is None else ids + "/" + numbers.to_numpy()
    return ids


def _usual_marks(delimiter: str, date: str) -> str | None:
    """The decimal marks to believe, where three digits after them prove nothing."""
    if delimiter == ";":
        return "," if re.match(r"\d\d?\.", date) else ".,"
    return ". " if delimiter == "\t" else "." if delimiter else None


def _stamps(sheet: Sheet, station: Any) -> tuple[Array, bool]:
    """Each row's time. With one value a day, the time of day is dropped and the day kept."""
    rows = pd.DataFrame(
        {"station": station, "day": sheet.days.view(np.int64), "second": sheet.seconds}
    ).drop_duplicates()
    stamps = sheet.days.astype("datetime64[s]")
    if rows.duplicated(["station", "day"]).mean() > 0.2:
        return stamps + sheet.seconds.astype("timedelta64[s]"), False
    gaps = np.diff(np.unique(rows["day"]))
    return stamps, bool(len(gaps) == 0 or np.quantile(gaps, 0.05) < 2)


def _pivot(
    values: Floats, station: Array, stations: Array, stamps: Array, lines: Array, daily: bool
) -> tuple[Floats, Array]:
    day = np.timedelta64(1, "D")
    time = np.arange(stamps.min(), stamps.max() + day, day) if daily else np.unique(stamps)
    if len(stations) * len(time) > MOST_VALUES:
        raise ValueError(
            f"its {len(stations):,} stations from {time[0]} to {time[-1]} would make more than "
            f"{MOST_VALUES:,} values; check its dates, or split it"
        )
    row, column = np.nonzero(np.isfinite(values))
    place, found = (station[row, column], np.searchsorted(time, stamps)[row]), values[row, column]
    table = np.full((len(stations), len(time)), np.nan)
    table[place] = found
    for i in np.flatnonzero(table[place] != found)[:1]:
        twin = np.flatnonzero((place[0] == place[0][i]) & (place[1] == place[1][i]))[-1]
        raise ValueError(
            f"station {stations[place[0][i]]!r} has conflicting duplicates on "
            f"{str(time[place[1][i]]).removesuffix('T00:00:00')}: "
            f"{found[i]:g} in line {lines[row[i]]} and "
            f"{found[twin]:g} in line {lines[row[twin]]}; remove one"
        )
    return table, time.astype("datetime64[s]")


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
    differ = np.isfinite(one + other) & ~np.isclose(one, other, rtol=1e-6, atol=0)
    return bool(differ.sum() > int(second.count()) / 2)
