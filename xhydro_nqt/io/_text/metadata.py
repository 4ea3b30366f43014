"""What headers and preambles say about stations, their position and area, and gaps."""

import math
import re
from itertools import pairwise

import numpy as np

from ...core.units import conversion
from ...numerics.arrays import Floats
from .cells import Cells

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?")
_BETWEEN = r"(?:\s*[(\[][^)\]]*[)\]])?[\s:=]*"
_DEGREES = rf"{_NUMBER}\s*°?\s*([NSEW]\b)?(?!\s*\d|[°'\d.,])"  # not minutes and seconds
_AREA = re.compile(
    r"(?i)\b(?:(?:catchment|drainage|basin) ?area|einzugsgebiet\w*)"
    r"\s*(?P<before>[(\[][^)\]]*[)\]])?[\s:=]*"
    r"(?P<number>\d+(?:[ ,']\d{3})*(?:[.,]\d+)?)(?![\d,.]\d)(?P<after>[^\d(]*)"
)
_MARKER = r"(-\d+(?:[.,]\d+)?|9{3,}(?:[.,]\d+)?)"
_DECLARED_GAP = re.compile(
    rf"(?i)\b(?:missing|no.?data|fill.?value|fehlwert)[^\d-]{{0,30}}?{_MARKER}(?![\d-])"
    rf"|(?<![\w.]){_MARKER}\W*(?:(?:means|marks|indicates|denotes|for|is) )?(?:missing|no.?data)"
)
_STATION = re.compile(
    r"^\W*(?:grdc|hzb|messstellen|stations?|site|gauge|gage)[ _-]*"
    r"(?:id|no|nr|number|nummer|code)\.?[\s:=]+(\S+)"
    r"|^\W*(?:station|site|gauge)[\s:=]+(\w*\d{3}\w*)\s*$|^# .* at .*\((\w*\d{4}\w*)\)$",
    re.IGNORECASE,
)


def station_in(preamble: list[str]) -> str | None:
    """The station's id."""
    found = (_STATION.search(line) for line in preamble)
    return next((match[match.lastindex or 0] for match in found if match), None)


def after_metadata(head: list[list[str]], dated: list[int]) -> int:
    """The row from which on the `dated` ones are the record, and not such as a gauge's datums."""
    rows = head[: min(dated[-1], 200)]
    labels = [i for i, row in enumerate(rows) if row and row[0].endswith(":")]
    for count, i in reversed(list(enumerate(labels))):
        if not any(rows[i][1:]) and count >= sum(j < i for j in dated) > 0:
            return i
    return 0


def labelled_values(rows: list[list[str]]) -> dict[str, str]:
    """The facts in small tables that have one row of labels over one row of values."""
    filled = [False, *(sum(map(bool, row)) > 1 for row in rows), False]
    facts: dict[str, str] = {}
    for i, (labels, values) in enumerate(pairwise(rows)):
        stands_alone = filled[i : i + 4] == [False, True, True, False]
        named = [label for label in labels if label]
        are_labels = all(label[0].isalpha() and label[-1] not in ":=" for label in named)
        # Two rows of two cells are more often two labels, each with its value beside it.
        are_many = len(named) > 2 or (len(named) == 2 and station_in([f"{named[1]} 1"]))
        if stands_alone and are_labels and are_many:
            facts |= {key: v for key, v in zip(labels, values, strict=False) if key and v}
    return facts


def declared_gaps(preamble: list[str]) -> tuple[float, ...]:
    """The numbers that a preamble says stand for gaps. Others than these may be their count."""
    found = ("".join(pair) for line in preamble for pair in _DECLARED_GAP.findall(line))
    return tuple(float(number.replace(",", ".")) for number in found)


def attributes_in(preamble: list[str]) -> dict[str, float]:
    """Latitude and longitude in degrees, and drainage area in km2."""
    found = {}
    for line in preamble:
        for name, key in {"lat": "latitude|lat", "lon": "longitude|long?"}.items():
            if match := re.search(rf"(?i)\b(?:{key})\b{_BETWEEN}{_DEGREES}", line):
                found[name] = _signed(match[1], match[2])
        for number, side in re.findall(rf"{_NUMBER} degrees ([NSEW])\b", line):
            found["lat" if side in "NS" else "lon"] = _signed(number, side)
        if (area := _AREA.search(line)) and (size := _square_kilometres(area)):
            found["drainage_area"] = size
    return {name: v for name, v in found.items() if name == "drainage_area" or abs(v) <= 360}


def _square_kilometres(area: re.Match[str]) -> float | None:
    units = re.search(r"km|kilomet|\b(?:sq)?mi", f"{area['before']} {area['after']}".lower())
    size = float(read_areas(Cells.of([area["number"]]))[0])
    to_km2 = conversion("km2" if units[0].startswith("k") else "mi2", "km2") if units else None
    return size * to_km2 if to_km2 and not math.isnan(size) else None


def read_areas(cells: Cells) -> Floats:
    """As `read_numbers`, but "9,948" is NaN unless another text shows what its comma means."""
    texts = map(_without_grouping, cells.distinct)
    if all(re.fullmatch(r"[1-9]\d{0,2}(,\d{3})?|", text) for text in texts):
        return np.where(cells.matches(r"[^,]*,\d{3}"), np.nan, read_numbers(cells))
    return read_numbers(cells)


def read_numbers(cells: Cells) -> Floats:
    """The values of a station attribute, with a decimal point or comma. Other text is NaN."""

    def number(text: str) -> float:
        plain = _without_grouping(text).replace(",", ".").replace("\u2212", "-")
        return float(plain) if _PLAIN_NUMBER.fullmatch(plain) else math.nan

    return cells.each(number, float)


def _without_grouping(text: str) -> str:
    """Drop the marks that surely group thousands, as in 1 234, 1'234, 1,234.5 and 1,234,567."""
    text = re.sub(r" |(?<=\d)'(?=\d{3})|,(?=.*\.)", "", text)
    return text.replace(",", "") if re.fullmatch(r"\d+(,\d{3}){2,}", text) else text


def _signed(number: str, side: str | None) -> float:
    value = float(number.replace(",", "."))
    return -abs(value) if (side or "").upper() in ("S", "W") else value
