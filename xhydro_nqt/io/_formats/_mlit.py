"""Japan's Water Information System (MLIT): the tables of a year's daily values."""

import re

from .._options import NoFlowsError, Options
from .._text.cells import Rows, split_text
from .._text.sheet import Sheet
from ._format import Format, Hints

_HEADER = re.compile(r",\s*1日\s*,.*,\s*31日")
_NUMBERED = re.compile(r"(?<![^,])\s*(\d+)[年月日]\s*(?![^,])")  # a year, a month or a day
_VOID = re.compile(r"(?<=,)[^,]*\d,\s*[$#-]\s*(?![^,])")  # missing, closed or not registered
_STATION = re.compile(r"観測所記号\W*(\w+)")
_FLOW, _OTHERS = "流量", "水位|雨量"  # water level and rainfall


class Mlit(Format):
    """A line with the year, then a row for each month with a value and a flag for each day."""

    name = "mlit"
    legacy_encoding = "cp932"  # Shift JIS, as Windows writes it

    def recognizes_bytes(self, content: bytes) -> bool:
        header = re.compile(_HEADER.pattern.encode(self.legacy_encoding))
        return any(map(header.match, content[:100_000].splitlines()[:100]))

    def recognizes_text(self, lines: list[str]) -> bool:
        return any(map(_HEADER.match, lines[:100]))

    def tables(self, lines: list[str], options: Options) -> list[Rows]:
        if not self.recognizes_text(lines):
            raise self.mismatch("a column for each day, from 1日 to 31日")
        return split_text([_NUMBERED.sub(r"\1", _VOID.sub(",", line)) for line in lines])

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        text = "\n".join(sheet.preamble)
        if re.search(_OTHERS, text) and _FLOW not in text and options.variable is None:
            raise NoFlowsError("it holds water levels or rainfall, not flows")
        station = _STATION.search(text)
        return Hints(columns=tuple(sheet.named("value")), station=station[1] if station else None)
