"""The Swedish Meteorological and Hydrological Institute's downloads."""

import re

import pandas as pd

from .._names import units_in, words
from .._options import Options
from .._text.metadata import read_numbers
from .._text.sheet import Sheet
from ._format import Format, Hints

_ATTRIBUTES = {"lat": r"\blatitud\b", "lon": r"\blongitud\b", "drainage_area": r"\bkm2\b"}


class Smhi(Format):
    """Above the record stand small tables, each a row of labels over a row of values."""

    name = "smhi"

    def recognizes_table(self, sheet: Sheet) -> bool:
        return _fact(sheet, "^stationsnamn$") is not None

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        texts = pd.Series({name: _fact(sheet, label) or "" for name, label in _ATTRIBUTES.items()})
        return Hints(
            station=_fact(sheet, "^stations ?(id|nummer|nr)$"),
            units=units_in(_fact(sheet, "^enhet$") or ""),
            attributes={str(name): v for name, v in read_numbers(texts).dropna().items()},
        )


def _fact(sheet: Sheet, label: str) -> str | None:
    return next((v for key, v in sheet.facts.items() if re.search(label, words(key))), None)
