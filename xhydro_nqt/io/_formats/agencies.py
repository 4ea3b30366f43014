"""The formats of Brazil's ANA, the Water Survey of Canada and Japan's MLIT."""

import re

from .._options import NoFlowsError, Options
from .._text.flow_rows import PARAMETER, keep_best
from .._text.lines import Lines
from .._text.metadata import read_numbers
from .._text.rows import Rows, split_text
from .._text.sheet import Sheet
from .format import Format, Hints

_CONSISTENCY = "nivel ?(de )?consistencia"  # 1 is raw, and 2 checked
_IS_DAILY_MEAN = "media ?diaria"  # 0 for a reading at some hour


class Ana(Format):
    """A row for each month. A checked one replaces the raw one whole, as it may lack some days."""

    name = "ana"

    def recognizes_table(self, sheet: Sheet) -> bool:
        return bool(sheet.named(_CONSISTENCY))

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        sheet.names |= dict.fromkeys(sheet.named("estacao ?codigo"), "station")
        for name in (_CONSISTENCY, _IS_DAILY_MEAN):
            for column in sheet.named(name):
                ranks = read_numbers(sheet.cells.pop(column))
                stations = [sheet.cells[i].written.codes for i in sheet.named("station")]
                periods = sheet.days.astype("datetime64[M]") if sheet.unfolded else sheet.days
                keep_best(sheet, ranks, periods, *stations)
        flows = sheet.named("vazao") if sheet.unfolded else []
        return Hints(columns=tuple(flows), decimal=",", implied_units="m3 s-1")


_ARCHIVE_FLOW = "1"  # under PARAM
_REAL_TIME_FLOWS = ("47", "6")  # at an instant, and as a daily mean
_STATION_NUMBER = r"\d\d[A-Z]{2}[A-Z\d]\d\d"
_OWN_HEADINGS = (
    r"param|parameter parametre|value valeur|(discharge|flow) symbol.*|prov terr state loc"
    r"|monthly mean discharge"
)


class Canada(Format):
    """Tables with the Survey's parameter codes or its station numbers, such as 02GG013."""

    name = "wsc"

    def recognizes_table(self, sheet: Sheet) -> bool:
        coded = any(
            sheet.cells[i].written.holds(*_REAL_TIME_FLOWS).any() for i in sheet.named(PARAMETER)
        )
        archived = any(
            sheet.cells[i].written.holds(_ARCHIVE_FLOW).any() for i in sheet.named("param")
        )
        return coded or archived or _has_station_numbers(sheet)

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        codes = (_ARCHIVE_FLOW,) * bool(sheet.named("param")) + _REAL_TIME_FLOWS
        return Hints(flow_codes=codes, units="m3 s-1" if _has_station_numbers(sheet) else None)


def _has_station_numbers(sheet: Sheet) -> bool:
    """Whether the Survey's numbers stand under its own headings; others' tables may be in cfs."""
    own = sheet.named(_OWN_HEADINGS)
    columns = sheet.named("id|station number") if own else []
    return any(sheet.cells[i].matches(_STATION_NUMBER).all() for i in columns)


_MLIT_HEADER = re.compile(r",\s*1日\s*,.*,\s*31日")
_NUMBERED = re.compile(r"(?<![^,])\s*(\d+)[年月日]\s*(?![^,])")  # a year, a month or a day
_VOID = re.compile(r"(?<=,)[^,]*\d,\s*[$#-]\s*(?![^,])")  # missing, closed or not registered
_STATION = re.compile(r"観測所記号\W*(\w+)")
_MLIT_FLOW, _OTHERS = "流量", "水位|雨量"  # water level and rainfall


class Mlit(Format):
    """A line with the year, then a row for each month with a value and a flag for each day."""

    name = "mlit"
    legacy_encoding = "cp932"  # Shift JIS, as Windows writes it

    def recognizes_bytes(self, content: bytes) -> bool:
        header = re.compile(_MLIT_HEADER.pattern.encode(self.legacy_encoding))
        return any(map(header.match, content[:20_000].splitlines()[:100]))

    def recognizes_text(self, lines: Lines) -> bool:
        return any(map(_MLIT_HEADER.match, lines.part(0, 100)))

    def tables(self, lines: Lines, options: Options) -> list[Rows]:
        if not self.recognizes_text(lines):
            raise self.mismatch("a column for each day, from 1日 to 31日")
        plain = (_NUMBERED.sub(r"\1", _VOID.sub(",", line)) for line in lines)
        return split_text(Lines.of("\n".join(plain)))

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        text = "\n".join(sheet.preamble)
        if re.search(_OTHERS, text) and _MLIT_FLOW not in text and options.variable is None:
            raise NoFlowsError("it holds water levels or rainfall, not flows")
        station = _STATION.search(text)
        columns = tuple(sheet.named("value"))
        return Hints(columns=columns, station=station and station[1], implied_units="m3 s-1")
