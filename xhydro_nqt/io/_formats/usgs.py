"""The U.S. Geological Survey: RDB, the Water Data API's CSV, and tables saved from either."""

import re
from dataclasses import replace

from .._options import NoFlowsError, Options
from .._text.flow_rows import PARAMETER, STATISTIC
from .._text.lines import Lines
from .._text.rows import Rows, split_blocks
from .._text.sheet import Sheet
from .format import Format, Hints

_FLOW_CODES = ("00060", "60", "30208", "72137")  # a spreadsheet drops the zeros
_ANY_FLOW = "(?:00060|30208|72137)"  # in ft3/s, in m3/s, and in ft3/s without the tides
_NOT_MEANS = {"1": "maxima", "2": "minima", "8": "medians"}
_STATISTIC_WORDS = {"max": "1", "min": "2", "med": "8"}
# As in 71108_00060_00003, X_00060_00001 and 00060_Maximum.
_FLOW_HEADING = re.compile(
    rf"(?i)(?:.*_)?{_ANY_FLOW}_(?:.*_)?(\d{{5}}|max\w*|min\w*|median|mean)(?<!_cd)"
)
_OTHER_HEADING = re.compile(r"\d+_(?!0006[015]|30208|72137)\d{5}(_\d{5})?")
_STATED_CODE = r"(?i)\b{}(?:[ _](?:code|cd|id))?[\s:=]+(\d{{5}})\b"
_LOCATION = re.compile(r"(?i)\W*monitoring[ _]location(?:[ _](?:id|number))?[\s:=]+(\S*\d{8}\d*)")
_LISTED_SITE = r"#[ \t]+USGS \d{8,15} "
_RDB_HEADER, _MOST_COMMENTS = "agency_cd", 60_000


class Usgs(Format):
    """Five-digit codes name the parameter and the statistic, in headings, columns or comments."""

    name = "usgs"

    def recognizes_text(self, lines: Lines) -> bool:
        head = lines.part(0, _MOST_COMMENTS if lines[0].startswith("#") else 100)
        return bool(head.starting_with(_RDB_HEADER))

    def tables(self, lines: Lines, options: Options) -> list[Rows]:
        """RDB has a table for each site, each under its own header."""
        tables = split_blocks(lines, _RDB_HEADER)
        if len(tables) > 1:
            tables = [replace(rows, name=rows.name or _site(rows)) for rows in tables]
        # A site that the comments list may have no rows: its empty table is reported as left out.
        listed = {i: lines[i].split()[2] for i in lines.starting_with(_LISTED_SITE)}
        absent = {i: site for i, site in listed.items() if not lines.has(f"\t{site}\t".encode())}
        if len(absent) == len(listed):
            return tables
        return tables + [Rows.of([], i + 1, "\t", site) for i, site in absent.items()]

    def recognizes_table(self, sheet: Sheet) -> bool:
        return bool(
            sheet.named("agency cd|monitoring location id|statistic id|stat cd")
            or any(map(_FLOW_HEADING.fullmatch, sheet.names.values()))
            or _has_flow_code(sheet)
            or _location(sheet)
            or _stated(sheet, "parameter") in _FLOW_CODES
        )

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        parameter = _stated(sheet, "parameter")
        if options.variable is None:
            has_flows = _has_flow_code(sheet) or sheet.named(rf".*\b{_ANY_FLOW}\b.*")
            if parameter not in (None, *_FLOW_CODES, "00061") and not has_flows:
                raise NoFlowsError(
                    f"it holds parameter {parameter}, not flows (00060); "
                    "if they are flows, name their column with variable="
                )
            _require_means(sheet)
            if sheet.named("agency cd"):
                _drop_other_parameters(sheet)
        codes = {
            parameter,
            *(code for i in sheet.named(PARAMETER) for code in sheet.cells[i].distinct),
        }
        best = next((code for code in _FLOW_CODES if code in codes), None)
        best = options.variable if options.variable in _FLOW_CODES else best
        units = best and ("m3 s-1" if best == "30208" else "ft3 s-1")
        return Hints(flow_codes=_FLOW_CODES, station=_location(sheet), units=units)


def _drop_other_parameters(sheet: Sheet) -> None:
    """Keep the columns of the best parameter of flow that the table has."""
    present = [code for code in _FLOW_CODES if sheet.named(rf"\d+ {code}( .*)?")]
    lesser = [i for code in present[1:] for i in sheet.named(rf"\d+ {code}( .*)?")]
    for i in list(sheet.cells):
        if i in lesser or _OTHER_HEADING.fullmatch(sheet.names.get(i, "")):
            del sheet.cells[i]


def _site(rows: Rows) -> str | None:
    return next((row[1] for row in rows if len(row) > 2 and row[0] == "USGS"), None)


def _has_flow_code(sheet: Sheet) -> bool:
    return any(sheet.cells[i].written.holds(*_FLOW_CODES).any() for i in sheet.named(PARAMETER))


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
