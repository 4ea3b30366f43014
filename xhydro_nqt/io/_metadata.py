"""What headers and preambles say about units, stations and their position."""

import re

from ._names import words

_PER = r"\s*(?:/|per|_|\.|\s)?\s*"
_UNITS = [
    (re.compile(rf"(?<![a-z\d])(?<!\d )(?<!\d\.)(?:{pattern})(?![a-z\d])", re.IGNORECASE), units)
    for pattern, units in {
        rf"m\^?3{_PER}(?:s|sec)(?:\^?-1)?|cms|cumecs?|cubic met(?:er|re)s per second": "m3 s-1",
        rf"(?:ft|feet)\^?3{_PER}(?:s|sec)(?:\^?-1)?|cfs|cusecs?|cubic feet per second": "ft3 s-1",
        rf"l{_PER}(?:s|sec)(?:\^?-1)?|lit(?:er|re)s per second": "l s-1",
        rf"ml{_PER}(?:d|day)(?:\^?-1)?|megalit(?:er|re)s per day": "ML d-1",
        rf"mm{_PER}(?:d|day)(?:\^?-1)?": "mm d-1",
        rf"m\^?3{_PER}(?:d|day)(?:\^?-1)?": "m3 d-1",
        r"mgd": "mgd",
    }.items()
]
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_BETWEEN = r"(?:\s*[(\[][^)\]]*[)\]])?[\s:=]*"
_DEGREES = rf"{_NUMBER}\s*°?\s*([NSEW]\b)?(?!\s*\d|[°'\d.,])"  # not minutes and seconds
_AREA = re.compile(rf"(?i)\b(?:catchment|drainage|basin) area{_BETWEEN}(-?\d+(?:\.\d+)?)(?![\d,])")
_STATION = re.compile(
    r"^\W*(?:grdc|messstellen|station|site|gauge|gage)[ _-]*"
    r"(?:id|no|nr|number|nummer|code)\.?[\s:=]+(\S+)"
    r"|^\W*(?:station|site|gauge)[\s:=]+(\w*\d{3}\w*)\s*$|^# .* at .*\((\w*\d{4}\w*)\)$",
    re.IGNORECASE,
)


def units_in(text: str) -> str | None:
    """The one unit of flow that a text states, in its usual spelling."""
    plain = text.replace("Â", "").translate(str.maketrans("³⁻¹\ufffd", "3-13")).replace("**", "^")
    if re.search(r"/\s*(km|ha|mi)|km-2", plain):  # a flow for each unit of area
        return None
    found = {units for pattern, units in _UNITS if pattern.search(plain)}
    return found.pop() if len(found) == 1 else None


def bracketed(name: str) -> str | None:
    """The text in a name's last brackets, where units usually stand."""
    found = re.search(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]\W*$", name)
    return found[1] if found else None


def column_units(name: str, daily: bool) -> str | None:
    """A column's units. An amount in a daily table is one for each day."""
    if "00060" in words(name).split():
        return "ft3 s-1"
    stated = bracketed(name) or ""
    if units := units_in(name):
        return units
    if stated.lower() in ("ml", "mm"):
        return {"ml": "ML", "mm": "mm"}[stated.lower()] + " d-1" * daily
    return stated if re.search(r"/|-1|acre", stated) else None


def station_in(preamble: list[str]) -> str | None:
    """The station's id."""
    found = (_STATION.search(line) for line in preamble)
    return next((match[match.lastindex or 0] for match in found if match), None)


def attributes_in(preamble: list[str]) -> dict[str, float]:
    """Latitude and longitude in degrees, and drainage area in km2."""
    found = {}
    for line in preamble:
        for name, key in {"lat": "latitude|lat", "lon": "longitude|long?"}.items():
            if match := re.search(rf"(?i)\b(?:{key})\b{_BETWEEN}{_DEGREES}", line):
                found[name] = _signed(match[1], match[2])
        for number, side in re.findall(rf"{_NUMBER} degrees ([NSEW])\b", line):
            found["lat" if side in "NS" else "lon"] = _signed(number, side)
        area, units = _AREA.search(line), re.search(r"km|\bmi", line.lower())
        if area and units and float(area[1]) > 0:
            found["drainage_area"] = float(area[1]) * (1 if "km" in line.lower() else 1.609344**2)
    return {name: v for name, v in found.items() if name == "drainage_area" or abs(v) <= 360}


def _signed(number: str, side: str | None) -> float:
    value = float(number.replace(",", "."))
    return -abs(value) if (side or "").upper() in ("S", "W") else value
