"""The one grammar of units: what a spelling means, and how it converts to another.

pint would need a registry, which is global, and a second to load it; flows need only lengths,
volumes and times.
"""

import math
import re
from typing import NamedTuple

import xarray as xr


class Dimension(NamedTuple):
    """The powers of the metre and of the second."""

    length: int
    time: int


NUMBER = Dimension(length=0, time=0)
LENGTH = Dimension(length=1, time=0)
AREA = Dimension(length=2, time=0)
VOLUME = Dimension(length=3, time=0)
TIME = Dimension(length=0, time=1)
DISCHARGE = Dimension(length=3, time=-1)
DEPTH_PER_TIME = Dimension(length=1, time=-1)
# Months differ in length, so `parse` knows none. This finds the end of a unit such as "mm/month".
PER_MONTH = re.compile(r"\s*(/\s*|\bper\s+)(month|mon|mo)$|[\s.*]+(month|mon|mo)(\^|\*\*)?-1$")
MONTH_DAYS = 30.4375
_STEPS = ((86_400, "day"), (3600, "h"), (60, "min"), (1, "s"))


class Unit(NamedTuple):
    """A value in this unit, times `factor`, is in metres and seconds."""

    factor: float
    dimension: Dimension


def _by_word(units: dict[str, Unit]) -> dict[str, Unit]:
    return {word: unit for words, unit in units.items() for word in words.split()}


_FOOT = 0.3048
_ACRE = 43_560 * _FOOT**2
# Stored checksums depend on which words are in this table, so it is closed. Add to `_WORDS`.
_CHECKSUM_WORDS = _by_word(
    {
        "m meter metre": Unit(1.0, LENGTH),
        "mm millimeter millimetre": Unit(1e-3, LENGTH),
        "cm centimeter centimetre": Unit(1e-2, LENGTH),
        "dam": Unit(10.0, LENGTH),
        "hm": Unit(100.0, LENGTH),
        "km kilometer kilometre": Unit(1e3, LENGTH),
        "ft foot feet": Unit(_FOOT, LENGTH),
        "in inch inches": Unit(0.0254, LENGTH),
        "mi mile": Unit(5280 * _FOOT, LENGTH),
        "l liter litre": Unit(1e-3, VOLUME),
        "ML Ml megaliter megalitre": Unit(1e3, VOLUME),
        "s sec second": Unit(1.0, TIME),
        "min minute": Unit(60.0, TIME),
        "h hr hour": Unit(3600.0, TIME),
        "d day": Unit(86400.0, TIME),
        "a yr year": Unit(365.25 * 86400, TIME),
        "cms cumec": Unit(1.0, DISCHARGE),
        "cfs cusec": Unit(_FOOT**3, DISCHARGE),
        "kcfs": Unit(1e3 * _FOOT**3, DISCHARGE),
        "mgd": Unit(3785.411784 / 86400, DISCHARGE),
    }
)
_WORDS = _CHECKSUM_WORDS | _by_word(
    {
        "thousand": Unit(1e3, NUMBER),
        "million": Unit(1e6, NUMBER),
        "dm decimeter decimetre": Unit(0.1, LENGTH),
        "ha hectare": Unit(1e4, AREA),
        "acre": Unit(_ACRE, AREA),
        "af": Unit(_ACRE * _FOOT, VOLUME),
        "kaf taf": Unit(1e3 * _ACRE * _FOOT, VOLUME),
        "migd imgd": Unit(4546.09 / 86400, DISCHARGE),  # in imperial gallons
        "gpm": Unit(3.785411784e-3 / 60, DISCHARGE),
        "GL Gl gigaliter gigalitre": Unit(1e6, VOLUME),
    }
)
_ACRE_FOOT = re.compile(r"\bac(re)?[-_ ]?(ft|foot|feet)(?![a-z])", re.IGNORECASE)
# Mm3 is a million cubic metres to hydrologists, and 1e18 in SI.
_MILLION_CUBIC_METRES = re.compile(r"\b(M[Mm](\^|\*\*)?[3³]|MCM)")
# Models give runoff as a mass, and a kilogram of water on a square metre is a millimetre deep.
_WATER_ON_AREA = re.compile(r"\bkg(\s*/\s*m(\^|\*\*)?[2²]|[\s.*·]*m(\^|\*\*)?(-2|⁻²))")
_SUPERSCRIPTS = str.maketrans("⁻¹²³·_", "-123  ")
_PER_SEVERAL = re.compile(r"(.+)/\(([1-9][\d.]*) (\w+)\)")  # such as "mm/(15 min)"
_MULTIPLE = re.compile(r"(10+|1e\d) +")
_TERM = re.compile(
    r"\s*(?P<divided>/|per\b)?\s*(?P<prefix>cubic|square|sq)?"
    r"\s*(?P<word>[A-Za-z]+)(?P<exponent>-?\d)?[\s.*]*"
)
_PREFIX_POWERS = {None: 1, "sq": 2, "square": 2, "cubic": 3}


def parse(units: str) -> Unit | None:
    """A unit's factor to SI and its dimension, or None if the spelling is not known.

    >>> parse("hm3") == Unit(1e6, VOLUME)
    True
    >>> parse("mm/day").dimension == DEPTH_PER_TIME
    True
    """
    if step := _PER_SEVERAL.fullmatch(units):
        one = parse(f"{step[1]}/{step[3]}")
        return one and Unit(one.factor / float(step[2]), one.dimension)
    units = _WATER_ON_AREA.sub("mm ", _ACRE_FOOT.sub("af", units))
    return _parse(_MILLION_CUBIC_METRES.sub("hm3", units), _WORDS)


def _parse(text: str, words: dict[str, Unit]) -> Unit | None:
    """Multiply the terms of a text, such as "1000", "cubic feet" and "per second"."""
    text = re.sub(r"^10(³|\^3|\*\*3)", "1000", text)
    text = re.sub(r"\s*(\*\*|\^)\s*", "", text.translate(_SUPERSCRIPTS))
    multiple = _MULTIPLE.match(text)
    factor, position = (float(multiple[1]), multiple.end()) if multiple else (1.0, 0)
    length = time = 0
    while position < len(text):
        term = _TERM.match(text, position)
        if term is None or (unit := _look_up(term["word"], words)) is None:
            return None
        power = int(term["exponent"] or _PREFIX_POWERS[term["prefix"]])
        if term["divided"]:
            power = -power
        factor *= unit.factor**power
        length += unit.dimension.length * power
        time += unit.dimension.time * power
        position = term.end()
    return Unit(factor, Dimension(length, time)) if text else None


def _look_up(word: str, words: dict[str, Unit]) -> Unit | None:
    if word == "Mm":  # not a millimetre
        return None
    spellings = [word, word.lower()]
    if len(word) > 3:  # a plural, which "ms" and "mms" are not
        spellings.append(word.lower().removesuffix("s"))
    return next((words[spelling] for spelling in spellings if spelling in words), None)


def conversion(source: str, target: str) -> float | None:
    """The factor from one unit to another, or None if there is none or it is not known."""
    if source.split() == target.split():
        return 1.0
    if PER_MONTH.search(source) and PER_MONTH.search(target):
        source, target = PER_MONTH.sub("", source), PER_MONTH.sub("", target)
    old, new = parse(source), parse(target)
    if old is None or new is None or old.dimension != new.dimension:
        return None
    return old.factor / new.factor


def same_units(first: str, second: str) -> bool:
    """Whether two spellings name one unit."""
    return math.isclose(conversion(first, second) or 0.0, 1.0, rel_tol=1e-12)


def units_of(array: xr.DataArray) -> str | None:
    """An array's units, if it states any."""
    return str(array.attrs.get("units") or "").strip() or None


def require_units(
    given: str | None, expected: str | None, name: str, other: str = "the model was fitted"
) -> None:
    """Refuse data in other units than a model's, or than other data's. Unstated units pass."""
    if given and expected and not same_units(given, expected):
        factor = conversion(given, expected)
        how = f"multiply it by {factor:.9g}" if factor else "convert it"
        raise ValueError(
            f"{name} has units {given!r}, but {other} in {expected!r}; "
            f"{how} and set its 'units' attribute, as xn.convert does"
        )


def is_total(units: str) -> bool:
    """Whether units are an amount, which in a record is one for each step."""
    unit = parse(units)
    return unit is not None and unit.dimension in (VOLUME, LENGTH)


def as_rate(units: str | None, step_days: float | None) -> str | None:
    """The units of each step's total of water, with the step spelled out. Others stay as they are.

    Of the lengths only millimetres are such a total, since the others are water levels.

    >>> as_rate("ML", 1 / 24), as_rate("mm", 1 / 96), as_rate("hm3", MONTH_DAYS), as_rate("m", 1)
    ('ML/h', 'mm/(15 min)', 'hm3/month', 'm')
    """
    unit = parse(units or "")
    if step_days is None or unit is None or not (unit.dimension == VOLUME or unit == parse("mm")):
        return units
    if step_days == MONTH_DAYS:
        return f"{units}/month"
    seconds = max(round(step_days * 86_400), 1)
    size, name = next(step for step in _STEPS if seconds % step[0] == 0)
    return f"{units}/{name}" if seconds == size else f"{units}/({seconds // size} {name})"


def is_length(units: str) -> bool:
    """Whether the units are those of a water level or a depth. A yield in m3/ha is neither."""
    unit = _parse(units, _CHECKSUM_WORDS)
    return unit is not None and unit.dimension == LENGTH


def canonical(units: str) -> str:
    """One text for all spellings of a unit. Models store its checksum, so it must not change."""
    unit = _parse(units, _CHECKSUM_WORDS)
    if unit is None:
        return " ".join(units.split())
    return f"{unit.factor:.9e} m{unit.dimension.length} s{unit.dimension.time}"


def squared(units: str | None) -> str | None:
    """The units of a variance."""
    return units if units in (None, "1") else f"({units})^2"
