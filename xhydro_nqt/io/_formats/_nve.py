"""The Norwegian Water Resources and Energy Directorate's exports, stamped as 19731210/1200."""

import re

from .._options import NoFlowsError, Options
from .._text.cells import Rows, split_blocks
from .._text.sheet import Sheet
from ._format import Format, Hints

_SERIES = re.compile(r"#\s*DCHA\s*(?P<station>\d+\.\d+\.\d+)\.(?P<parameter>\d+)\.\d+")
_FLOW = "1001"


class Nve(Format):
    """A comment gives the series' id, which holds the station and the parameter."""

    name = "nve"

    def recognizes_text(self, lines: list[str]) -> bool:
        return any(map(_SERIES.match, lines[:100]))

    def tables(self, lines: list[str], options: Options) -> list[Rows]:
        # Without spaces, a comment cannot pass for a header.
        lines = ["".join(line.split()) if line.startswith("#") else line for line in lines]
        return split_blocks(lines, _SERIES.match)

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        series = next(filter(None, map(_SERIES.match, sheet.preamble)), None)
        if series is None:
            return Hints()
        if series["parameter"] != _FLOW and options.variable is None:
            raise NoFlowsError(
                f"it holds parameter {series['parameter']}, not flows ({_FLOW}); "
                "if they are flows, give variable='2'"
            )
        return Hints(station=series["station"])
