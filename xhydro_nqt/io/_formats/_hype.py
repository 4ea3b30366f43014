"""The basin output of the HYPE model, whose variables have names of four letters."""

from .._options import Options
from .._text.sheet import Sheet
from ._format import Format, Hints

_RECORDED, _COMPUTED = (rf"{name}( m3 s( 1)?)?" for name in ("rout", "cout"))


class Hype(Format):
    """The recorded outflow `rout` stands beside the computed `cout`."""

    name = "hype"

    def recognizes_table(self, sheet: Sheet) -> bool:
        return bool(sheet.named(_RECORDED) and sheet.named(_COMPUTED))

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        # An ungauged subbasin has -9999 throughout; its computed flow is read only by name.
        recorded = [i for i in sheet.named(_RECORDED) if sheet.cells[i].str.match(r"\d").any()]
        return Hints(columns=tuple(recorded[:1]), units="m3 s-1" if recorded else None)
