"""The U.S. Geological Survey: RDB, the Water Data API's CSV, and tables saved from either."""

import re
from dataclasses import replace

from .._options import NoFlowsError, Options
from .._text.cells import Rows, split_blocks
from .._text.flow_rows import PARAMETER, STATISTIC
from .._text.sheet import Sheet
from ._format import Format, Hints

_FLOW_CODES = ("00060", "60")  # a spreadsheet drops the zeros
_NOT_MEANS = {"1": "maxima", "2": "minima", "8": "medians"}
_STATISTIC_WORDS = {"max": "1", "min": "2", "med": "8"}
# As in 71108_00060_00003, X_00060_00001 and 00060_Maximum.
_FLOW_HEADING = re.compile(r"(?i)(?:.*_)?00060_(?:.*_)?(\d{5}|max\w*|min\w*|median|mean)(?<!_cd)")
_OTHER_HEADING = re.compile(r"\d+_(?!0006[015])\d{5}(_\d{5})?")
_STATED_CODE = r"(?i)\b{}(?:[ _](?:code|cd|id))?[\s:=]+(\d{{5}})\b"
_LOCATION = re.compile(r"(?i)\W*monitoring[ _]location(?:[ _](?:id|number))?[\s:=]+(\S*\d{8}\d*)")
_LISTED_SITE = re.compile(r"#\s+USGS (\d{8,15}) ")


class Usgs(Format):
    """Five-digit codes name the parameter and the statistic, in headings, columns or comments."""

    name = "usgs"

    def recognizes_text(self, lines: list[str]) -> bool:
        return any(map(_is_rdb_header, lines))

    def tables(self, lines: list[str], options: Options) -> list[Rows]:
        """RDB has a table for each site, each under its own header."""
        tables = split_blocks(lines, _is_rdb_header)
        if len(tables) > 1:
            tables = [replace(rows, name=rows.name or _site(rows)) for rows in tables]
        # A site that the comments list may have no rows: its empty table is reported as left out.
        present = {row[1] for rows in tables for row in rows.cells if len(row) > 2}
        listed = {
            i: found[1] for i, line in enumerate(lines) if (found := _LISTED_SITE.match(line))
        }
        absent = {i: site for i, site in listed.items() if site not in present}
        if len(absent) == len(listed):
            return tables
        return tables + [Rows([], i + 1, "\t", site) for i, site in absent.items()]

    def recognizes_table(self, sheet: Sheet) -> bool:
        return bool(
            sheet.named("agency cd|monitoring location id|statistic id|stat cd")
            or any(map(_FLOW_HEADING.fullmatch, sheet.names.values()))
            or _has_flow_code(sheet)
            or _location(sheet)
            or _stated(sheet, "parameter") == "00060"
        )

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        parameter = _stated(sheet, "parameter")
        if options.variable is None:
            has_flows = _has_flow_code(sheet) or sheet.named(r".*\b00060\b.*")
            if parameter not in (None, "00060", "00061") and not has_flows:
                raise NoFlowsError(
                    f"it holds parameter {parameter}, not flows (00060); "
                    "if they are flows, name their column with variable="
                )
            _require_means(sheet)
            if sheet.named("agency cd"):
                others = [
                    i for i in sheet.cells if _OTHER_HEADING.fullmatch(sheet.names.get(i, ""))
                ]
                sheet.cells = sheet.cells.drop(columns=others)
        in_cfs = _has_flow_code(sheet) or parameter == "00060"
        units = "ft3 s-1" if in_cfs else None
        return Hints(flow_codes=_FLOW_CODES, station=_location(sheet), units=units)


def _is_rdb_header(line: str) -> bool:
    return line[:9].lower() == "agency_cd"


def _site(rows: Rows) -> str | None:
    return next((row[1] for row in rows.cells if len(row) > 2 and row[0] == "USGS"), None)


def _has_flow_code(sheet: Sheet) -> bool:
    return any(sheet.cells[i].isin(_FLOW_CODES).any() for i in sheet.named(PARAMETER))


def _location(sheet: Sheet) -> str | None:
    return next((found[1] for found in map(_LOCATION.match, sheet.preamble) if found), None)


def _stated(sheet: Sheet, what: str) -> str | None:
    """The one code that the comments give for the whole table."""
    codes = set(re.findall(_STATED_CODE.format(what), "|".join(sheet.preamble)))
    return codes.pop() if len(codes) == 1 else None


def _not_mean(statistic: str) -> str | None:
    return _NOT_MEANS.get(_STATISTIC_WORDS.get(statistic[:3].lower(), statistic.lstrip("0")))


def _require_means(sheet: Sheet) -> None:
    """Refuse a table whose headings or comments show that it has only extremes."""
    headed = {
        name: _not_mean(found[1])
        for name in sheet.names.values()
        if (found := _FLOW_HEADING.fullmatch(name))
    }
    if headed and all(headed.values()):
        name, kind = next(iter(headed.items()))
    elif not headed and not sheet.named(STATISTIC):
        values = sheet.named("value|result|flow|discharge")
        name = sheet.names[values[0]] if values else "the column's name"
        kind = _not_mean(_stated(sheet, "statistic") or "")
    else:
        return
    if kind:
        raise NoFlowsError(
            f"its flows are daily {kind}, not means; to read them anyway, give variable={name!r}"
        )
