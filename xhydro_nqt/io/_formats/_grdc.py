"""The Global Runoff Data Centre's daily and monthly files, old and new."""

import re

from .._options import Options
from .._text.sheet import Sheet
from ._format import Format, Hints

_NUMBER = re.compile(r"\W*GRDC[ _-]*No\.?[\s:=]+(\S+)", re.IGNORECASE)


class Grdc(Format):
    """Numbered in the preamble; the old layout has original and calculated values."""

    name = "grdc"

    def recognizes_table(self, sheet: Sheet) -> bool:
        has_heading = list(sheet.names.values())[:2] == ["YYYY-MM-DD", "hh:mm"]
        return has_heading or bool(_versions(sheet)) or _number(sheet) is not None

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        # Calculated days are corrections, and go first; calculated months only fill gaps.
        monthly = len(set(sheet.days.astype("datetime64[M]"))) == len(sheet.days)
        columns = _versions(sheet)[:: -1 if monthly else 1]
        return Hints(columns=columns, station=_number(sheet), decimal=".")


def _number(sheet: Sheet) -> str | None:
    return next((found[1] for found in map(_NUMBER.match, sheet.preamble) if found), None)


def _versions(sheet: Sheet) -> tuple[int, ...]:
    columns = (*sheet.named("calculated"), *sheet.named("original"))
    return columns if len(columns) == 2 else ()
