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
        r"kcfs": "1000 ft3 s-1",
    }.items()
]
_OF = r"(?![\d,.])(?: of\b|\s*[x*](?=\s*[a-z]))?\s*"
_MULTIPLES = {
    rf"(?<![\w.,])(?:millions?|mio\.?|1,?000,?000|10(?:\^6|⁶)|1e\+?0?6){_OF}": " <6> ",
    rf"(?<![\w.,])(?:thousands?|1,?000(?:'?s\b)?|10\^3|1e\+?0?3){_OF}": " <3> ",
}
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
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


def units_in(text: str) -> str | None:
    """The one unit of flow that a text states, in its usual spelling."""
    plain = text.replace("Â", "").replace("10³", "10^3")
    plain = plain.translate(str.maketrans("³⁻¹\ufffd", "3-13")).replace("**", "^")
    if re.search(r"/\s*(km|ha|mi)|km-2", plain):  # a flow for each unit of area
        return None
    for multiple, word in _MULTIPLES.items():
        plain = re.sub(multiple, word, plain, flags=re.IGNORECASE)
    found = set()
    for pattern, units in _UNITS:
        if match := pattern.search(plain):
            before = plain[: match.start()].split()[-1:]
            found.add({"<3>": "1000 ", "<6>": "1e6 "}.get("".join(before), "") + units)
    # "x 1000" may say what was done to the values, or what to do.
    scaled = re.search(r"(?i)[x\u00d7*] *(<[36]>|10)|in +<[36]> *\W*$", plain)
    return found.pop() if len(found) == 1 and not scaled else None


def bracketed(name: str) -> str | None:
    """The text in a name's last brackets, where units usually stand."""
    found = re.search(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]\W*$", name)
    return found[1] if found else None


def column_units(name: str, daily: bool) -> str | None:
    """A column's units. An amount in a daily table is one for each day."""
    if "00060" in words(name).split():
        return "ft3 s-1"
    stated = bracketed(name) or ""
    if units := units_in(name) or units_in(re.sub(r"^\w*\d ", "", name)):  # after an id
        return units
    if stated.lower() in ("ml", "mm"):
        return {"ml": "ML", "mm": "mm"}[stated.lower()] + " d-1" * daily
    return stated if re.search(r"/|-1|acre", stated) else None


def station_in(preamble: list[str]) -> str | None:
    """The station's id."""
    found = (_STATION.search(line) for line in preamble)
    return next((match[match.lastindex or 0] for match in found if match), None)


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
    number = re.sub("[ ']", "", area["number"])
    if units is None or re.fullmatch(r"\d{1,3},\d{3}", number):  # decimals or thousands
        return None
    grouped = "." in number or number.count(",") > 1
    return float(number.replace(",", "" if grouped else ".")) * (
        1 if units[0][0] == "k" else 1.609344**2
    )


def _signed(number: str, side: str | None) -> float:
    value = float(number.replace(",", "."))
    return -abs(value) if (side or "").upper() in ("S", "W") else value
