"""The formats of collections of records: CAMELS, GRDC and MOPEX."""

import re

import numpy as np

from .._options import Options
from .._text.lines import Lines
from .._text.sheet import Sheet
from .format import Format, Hints

_GAUGE, _FLOW, _FLAG = 0, 4, 5


class Camels(Format):
    """A gauge, year, month, day, flow in ft3/s and flag in each line, with no header."""

    name = "camels"

    def recognizes_table(self, sheet: Sheet) -> bool:
        if sheet.names or list(sheet.cells) != [_GAUGE, _FLOW, _FLAG]:
            return False
        return bool(sheet.cells[_GAUGE].matches(r"\d{7,8}").all())

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        if list(sheet.cells)[:2] != [_GAUGE, _FLOW]:
            raise self.mismatch("a gauge, year, month, day and flow in each line")
        return Hints(columns=(_FLOW,), units="ft3 s-1")


_NUMBER = re.compile(r"\W*GRDC[ _-]*No\.?[\s:=]+(\S+)", re.IGNORECASE)


class Grdc(Format):
    """Numbered in the preamble; the old layout has original and calculated values."""

    name = "grdc"

    def recognizes_table(self, sheet: Sheet) -> bool:
        has_heading = list(sheet.names.values())[:2] == ["YYYY-MM-DD", "hh:mm"]
        return has_heading or bool(_versions(sheet)) or _number(sheet) is not None

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        # Calculated days are corrections, and go first; calculated months only fill gaps.
        monthly = len(np.unique(sheet.days.astype("datetime64[M]"))) == len(sheet.days)
        columns = _versions(sheet)[:: -1 if monthly else 1]
        return Hints(columns=columns, station=_number(sheet), decimal=".")


def _number(sheet: Sheet) -> str | None:
    return next((found[1] for found in map(_NUMBER.match, sheet.preamble) if found), None)


def _versions(sheet: Sheet) -> tuple[int, ...]:
    columns = (*sheet.named("calculated"), *sheet.named("original"))
    return columns if len(columns) == 2 else ()


_MOPEX_LINE = re.compile(r"\d{4}[ 01]\d[ 0-3]\d(?:[ \d-]{4}\d\.\d{4}){5}\s*")
_MOPEX_VALUES, _MOPEX_FLOW = 5, 2


class Mopex(Format):
    """A date in eight characters, then rain, evaporation, flow and two temperatures."""

    name = "mopex"

    def recognizes_text(self, lines: Lines) -> bool:
        sample = [line for line in lines.part(0, 400) if line.strip()]
        return bool(sample) and all(map(_MOPEX_LINE.fullmatch, sample))

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        if len(sheet.cells) != _MOPEX_VALUES:
            raise self.mismatch("a date and five values in each line")
        return Hints(columns=(list(sheet.cells)[_MOPEX_FLOW],), implied_units="mm d-1")
