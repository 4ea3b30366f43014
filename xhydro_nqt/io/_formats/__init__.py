"""The formats of agencies and models. Each gives hints to the one reader of tables."""

from .._text.sheet import Sheet
from ._ana import Ana
from ._camels import Camels
from ._canada import Canada
from ._format import Format, Hints
from ._grdc import Grdc
from ._hype import Hype
from ._mlit import Mlit
from ._mopex import Mopex
from ._nve import Nve
from ._raven import Raven
from ._series import Series
from ._smhi import Smhi
from ._usgs import Usgs
from ._zrxp import Zrxp

__all__ = ["FORMATS", "Format", "Hints", "format_of_bytes", "format_of_table", "format_of_text"]

FORMATS = {
    kind.name: kind()
    for kind in (
        Ana,
        Camels,
        Canada,
        Grdc,
        Hype,
        Mlit,
        Mopex,
        Nve,
        Raven,
        Smhi,
        Usgs,
        Zrxp,
        Series,
        Format,
    )
}


def format_of_bytes(content: bytes) -> Format | None:
    """The format that recognizes a file before it is decoded, if any."""
    return next((known for known in FORMATS.values() if known.recognizes_bytes(content)), None)


def format_of_text(lines: list[str]) -> Format | None:
    """The format that recognizes the lines of a file, if any."""
    return next((known for known in FORMATS.values() if known.recognizes_text(lines)), None)


def format_of_table(sheet: Sheet) -> Format:
    """The format that recognizes a table, or else the generic one."""
    return next((known for known in FORMATS.values() if known.recognizes_table(sheet)), Format())
