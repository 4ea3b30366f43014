"""MOPEX: a date in eight characters, then rain, evaporation, flow and two temperatures."""

import re

from .._options import Options
from .._text.sheet import Sheet
from ._format import Format, Hints

_LINE = re.compile(r"\d{4}[ 01]\d[ 0-3]\d(?:[ \d-]{4}\d\.\d{4}){5}\s*")
_VALUES, _FLOW = 5, 2


class Mopex(Format):
    """Five values in fields of ten characters, with no header."""

    name = "mopex"

    def recognizes_text(self, lines: list[str]) -> bool:
        sample = [line for line in lines[:400] if line.strip()]
        return bool(sample) and all(map(_LINE.fullmatch, sample))

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        if len(sheet.cells.columns) != _VALUES:
            raise self.mismatch("a date and five values in each line")
        return Hints(columns=(int(sheet.cells.columns[_FLOW]),))
