"""The formats of European agencies: Poland's IMGW, Norway's NVE and Sweden's SMHI."""

import re

import numpy as np

from .._names import is_level_unit, is_other_unit, units_in, words
from .._options import NoFlowsError, Options
from .._text.cells import Cells
from .._text.lines import Lines
from .._text.metadata import read_numbers
from .._text.rows import Rows, split_blocks, split_text
from .._text.sheet import Sheet
from .format import Format, Hints

_IMGW_HEADER = ("station", "", "", "year", "", "day", "stage", "flow", "temperature", "month")
_IMGW_ROW = re.compile(r"\d{9}[,;\t].*[,;\t]\d{4}[,;\t](\d\d?)[,;\t].*[,;\t](\d\d?)[,;\t]?")


class Imgw(Format):
    """Poland's IMGW: no header, and years and months that are counted from November."""

    name, legacy_encoding = "imgw", "cp1250"

    def recognizes_bytes(self, content: bytes) -> bool:
        return self.recognizes_text(Lines.of(content[:2000].decode("ascii", "ignore")))

    def recognizes_text(self, lines: Lines) -> bool:
        plain = (re.sub('[" ]', "", line) for line in lines.part(0, 10))
        row = next(filter(None, map(_IMGW_ROW.fullmatch, plain)), None)
        return row is not None and (int(row[1]) + 9) % 12 + 1 == int(row[2])

    def tables(self, lines: Lines, options: Options) -> list[Rows]:
        if not self.recognizes_text(lines):
            raise self.mismatch("ten columns, of which the last is the calendar month")
        if '""' in lines[0][:20]:  # some years' files have each line in quotes
            lines = Lines.of("\n".join(line[1:-1].replace('""', '"') for line in lines))
        return [rows.with_header(_IMGW_HEADER) for rows in split_text(lines)]

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        months = sheet.days.astype("datetime64[M]")
        days = sheet.days - months
        months -= 12 * (months.astype(int) % 12 >= 10)
        sheet.days = months + days
        # In a monthly file, 1, 2 and 3 stand for the least, the mean and the greatest value.
        if days.astype(int).max() == 2 and np.ptp(months.astype(int)):
            sheet.days = months.astype("datetime64[D]")
            sheet.keep(days.astype(int) == 1)
        return Hints(columns=(7,), ids=0, implied_units="m3 s-1", decimal=".", missing=(99999.999,))


_SERIES = re.compile(r"#\s*DCHA\s*(?P<station>\d+\.\d+\.\d+)\.(?P<parameter>\d+)\.\d+")
_NVE_FLOW = "1001"


class Nve(Format):
    """Norway's NVE: a comment gives the series' id, which holds the station and the parameter."""

    name = "nve"

    def recognizes_text(self, lines: Lines) -> bool:
        return any(map(_SERIES.match, lines.part(0, 100)))

    def tables(self, lines: Lines, options: Options) -> list[Rows]:
        # Without spaces, a comment cannot pass for a header.
        comments = {i: "".join(lines[i].split()) for i in lines.starting_with("#")}
        return split_blocks(lines.changed(comments), "#DCHA")

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        series = next(filter(None, map(_SERIES.match, sheet.preamble)), None)
        if series is None:
            return Hints()
        if series["parameter"] != _NVE_FLOW and options.variable is None:
            raise NoFlowsError(
                f"it holds parameter {series['parameter']}, not flows ({_NVE_FLOW}); "
                "if they are flows, give variable='2'"
            )
        return Hints(station=series["station"], implied_units="m3 s-1")


_ATTRIBUTES = {"lat": r"\blatitud\b", "lon": r"\blongitud\b", "drainage_area": r"\bkm2\b"}


class Smhi(Format):
    """Sweden's SMHI: above the record stand small tables, each with one row under its labels."""

    name = "smhi"

    def recognizes_table(self, sheet: Sheet) -> bool:
        return _fact(sheet, "^stationsnamn$") is not None

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        stated = _fact(sheet, "^enhet$") or ""
        if (is_other_unit(stated) or is_level_unit(stated)) and options.variable is None:
            raise NoFlowsError(f"it holds {_fact(sheet, '^parameternamn$')} in {stated}, not flows")
        numbers = read_numbers(Cells.of([_fact(sheet, key) or "" for key in _ATTRIBUTES.values()]))
        return Hints(
            station=_fact(sheet, "^stations ?(id|nummer|nr)$"),
            units=units_in(stated),
            attributes={k: v for k, v in zip(_ATTRIBUTES, numbers, strict=True) if not np.isnan(v)},
        )


def _fact(sheet: Sheet, label: str) -> str | None:
    return next((v for key, v in sheet.facts.items() if re.search(label, words(key))), None)
