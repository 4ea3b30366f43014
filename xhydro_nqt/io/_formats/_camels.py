"""CAMELS (US): a gauge, year, month, day, flow in ft3/s and flag in each line, with no header."""

from .._options import Options
from .._text.sheet import Sheet
from ._format import Format, Hints

_GAUGE, _FLOW, _FLAG = 0, 4, 5


class Camels(Format):
    """The streamflow files of CAMELS."""

    name = "camels"

    def recognizes_table(self, sheet: Sheet) -> bool:
        if sheet.names or list(sheet.cells.columns) != [_GAUGE, _FLOW, _FLAG]:
            return False
        return bool(sheet.cells[_GAUGE].str.fullmatch(r"\d{7,8}").all())

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        if list(sheet.cells.columns[:2]) != [_GAUGE, _FLOW]:
            raise self.mismatch("a gauge, year, month, day and flow in each line")
        return Hints(columns=(_FLOW,), units="ft3 s-1")
