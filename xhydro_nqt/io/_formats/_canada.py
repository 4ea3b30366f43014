"""The Water Survey of Canada: its archive, its real-time service and its web service."""

from .._options import Options
from .._text.flow_rows import PARAMETER
from .._text.sheet import Sheet
from ._format import Format, Hints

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
        coded = any(sheet.cells[i].isin(_REAL_TIME_FLOWS).any() for i in sheet.named(PARAMETER))
        archived = any((sheet.cells[i] == _ARCHIVE_FLOW).any() for i in sheet.named("param"))
        return coded or archived or _has_station_numbers(sheet)

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        codes = (_ARCHIVE_FLOW,) * bool(sheet.named("param")) + _REAL_TIME_FLOWS
        return Hints(flow_codes=codes, units="m3 s-1" if _has_station_numbers(sheet) else None)


def _has_station_numbers(sheet: Sheet) -> bool:
    """Whether the Survey's numbers stand under its own headings; others' tables may be in cfs."""
    own = sheet.named(_OWN_HEADINGS)
    columns = sheet.named("id|station number") if own else []
    return any(sheet.cells[i].str.fullmatch(_STATION_NUMBER).all() for i in columns)
