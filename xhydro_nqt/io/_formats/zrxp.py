"""ZRXP, the exchange format of WISKI databases: blocks of values, each under keyword lines."""

import re

from .. import _names
from .._names import is_level_unit, units_in
from .._options import NoFlowsError, Options
from .._text.lines import Lines
from .._text.rows import Rows
from .._text.sheet import Sheet
from .format import Format, Hints

_SEPARATOR = re.compile(r"[|;]\*[|;]")
_FIELD = re.compile(r"(SANR|SNAME|REXCHANGE|CNAME|CUNIT|RINVAL|LAYOUT)(.*)", re.IGNORECASE)


class Zrxp(Format):
    """Fields such as SANR1234 and CUNITm3/s are parted by ``|*|``."""

    name = "zrxp"

    def recognizes_text(self, lines: Lines) -> bool:
        return any(_SEPARATOR.search(line) and _fields([line]) for line in lines.part(0, 100))

    def tables(self, lines: Lines, options: Options) -> list[Rows]:
        blocks: dict[int, list[list[str]]] = {}  # by the number of their first line
        block: list[list[str]] = []
        in_header = False
        for number, line in enumerate(map(str.strip, lines), 1):
            is_header = line.startswith("#") and not line.startswith("##")
            if not blocks or (is_header and not in_header and any(len(row) > 1 for row in block)):
                block = blocks[number] = []
            in_header = is_header
            # What follows the value is its status, and remarks.
            block.append([line] if line.startswith("#") else line.split()[:2])
        for block in blocks.values():
            layout = _fields([row[0] for row in block if len(row) == 1]).get("LAYOUT")
            if layout and not _names.words(layout).startswith("timestamp value"):
                raise ValueError(f"its layout {layout} does not start with a timestamp and a value")
        return [Rows.of(block, number, "\t") for number, block in blocks.items()]

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        fields = _fields(sheet.preamble)
        quantity, stated = fields.get("CNAME", ""), fields.get("CUNIT", "")
        units = units_in(stated)
        is_flow = units or (_names.is_flow(quantity) and not is_level_unit(stated))
        if (quantity or stated) and not is_flow and options.variable is None:
            raise NoFlowsError(
                f"it holds {quantity!r} in {stated!r}, not flows; "
                "if they are flows, give variable='2'"
            )
        marker = fields.get("RINVAL", "")
        return Hints(
            columns=(1,),
            station=fields.get("SANR") or fields.get("SNAME") or fields.get("REXCHANGE"),
            units=units or stated or None,
            decimal=".",
            missing=(float(marker),) if re.fullmatch(r"-?\d+(\.\d*)?", marker) else (),
        )


def _fields(lines: list[str]) -> dict[str, str]:
    parts = (part for line in lines if line[:1] == "#" for part in _SEPARATOR.split(line[1:]))
    found = filter(None, (_FIELD.match(part.strip()) for part in parts))
    return {field[1].upper(): field[2].strip() for field in found}
