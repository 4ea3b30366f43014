"""The formats of agencies and models. Each gives hints to the one reader of tables."""

from .._text.lines import Lines
from .._text.sheet import Sheet
from .agencies import Ana, Canada, Mlit
from .collections import Camels, Grdc, Mopex
from .europe import Imgw, Nve, Smhi
from .format import Format, Hints
from .models import Hype, Raven, RavenOutput, Swat
from .peaks import UsgsPeaks, Watstore, Winfap
from .series import Series
from .usgs import Usgs
from .zrxp import Zrxp

__all__ = ["FORMATS", "Format", "Hints", "format_of_bytes", "format_of_table", "format_of_text"]

FORMATS = {
    kind.name: kind()
    for kind in (
        Ana,
        Camels,
        Canada,
        Grdc,
        Hype,
        Imgw,
        Mlit,
        Mopex,
        Nve,
        Raven,
        RavenOutput,
        Smhi,
        Swat,
        UsgsPeaks,
        Usgs,
        Watstore,
        Winfap,
        Zrxp,
        Series,
        Format,
    )
}


def format_of_bytes(content: bytes) -> Format | None:
    """The format that recognizes a file before it is decoded, if any."""
    return next((known for known in FORMATS.values() if known.recognizes_bytes(content)), None)


def format_of_text(lines: Lines) -> Format | None:
    """The format that recognizes the lines of a file, if any."""
    return next((known for known in FORMATS.values() if known.recognizes_text(lines)), None)


def format_of_table(sheet: Sheet) -> Format:
    """The format that recognizes a table, or else the generic one."""
    return next((known for known in FORMATS.values() if known.recognizes_table(sheet)), Format())
