"""Comparing and converting the units in which flows come.

pint would need a registry, which is global, and a second to load it; flows need only lengths,
volumes and times.
"""

import math
import re
from typing import NamedTuple

import xarray as xr


class _Unit(NamedTuple):
    factor: float
    length: int
    time: int


_FOOT = 0.3048
_SYMBOLS = {
    name: unit
    for names, unit in {
        "m meter metre": _Unit(1.0, 1, 0),
        "mm millimeter millimetre": _Unit(1e-3, 1, 0),
        "cm centimeter centimetre": _Unit(1e-2, 1, 0),
        "dam": _Unit(10.0, 1, 0),
        "hm": _Unit(100.0, 1, 0),
        "km kilometer kilometre": _Unit(1e3, 1, 0),
        "ft foot feet": _Unit(_FOOT, 1, 0),
        "in inch inches": _Unit(0.0254, 1, 0),
        "mi mile": _Unit(5280 * _FOOT, 1, 0),
        "l liter litre": _Unit(1e-3, 3, 0),
        "ML Ml megaliter megalitre": _Unit(1e3, 3, 0),
        "s sec second": _Unit(1.0, 0, 1),
        "min minute": _Unit(60.0, 0, 1),
        "h hr hour": _Unit(3600.0, 0, 1),
        "d day": _Unit(86400.0, 0, 1),
        "a yr year": _Unit(365.25 * 86400, 0, 1),
        "cms cumec": _Unit(1.0, 3, -1),
        "cfs cusec": _Unit(_FOOT**3, 3, -1),
        "kcfs": _Unit(1e3 * _FOOT**3, 3, -1),
        "mgd": _Unit(3785.411784 / 86400, 3, -1),
    }.items()
    for name in names.split()
}
_SUPERSCRIPTS = str.maketrans("⁻¹²³·_", "-123  ")
_TERM = re.compile(r"\s*(/|per\b)?\s*(cubic|square|sq)?\s*([A-Za-z]+)(-?\d)?[\s.*]*")


def _parse(text: str) -> _Unit | None:
    text = re.sub(r"^10(³|\^3|\*\*3)", "1000", text)
    text = re.sub(r"\s*(\*\*|\^)\s*", "", text.translate(_SUPERSCRIPTS))
    multiple = re.match(r"(10+|1e\d) +", text)
    factor, position = (float(multiple[1]), multiple.end()) if multiple else (1.0, 0)
    length = time = 0
    while position < len(text):
        term = _TERM.match(text, position)
        if term is None:
            return None
        divided, prefix, name, exponent = term.groups()
        spellings = [name, name.lower(), name.lower().removesuffix("s") if len(name) > 3 else ""]
        unit = next((_SYMBOLS[s] for s in spellings if s in _SYMBOLS), None)
        if unit is None or name == "Mm":  # Mm3 is a million cubic metres to hydrologists
            return None
        power = int(exponent or {None: 1, "cubic": 3}.get(prefix, 2)) * (-1 if divided else 1)
        factor *= unit.factor**power
        length += unit.length * power
        time += unit.time * power
        position = term.end()
    return _Unit(factor, length, time) if text else None


def conversion(source: str, target: str) -> float | None:
    """The factor from one unit to another, or None if there is none or it is not known."""
    if source.split() == target.split():
        return 1.0
    old, new = _parse(source), _parse(target)
    if old is None or new is None or old[1:] != new[1:]:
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
            f"{how} and set its 'units' attribute"
        )


def is_length(units: str) -> bool:
    """Whether the units are those of a water level or a depth."""
    return conversion(units, "m") is not None


def canonical(units: str) -> str:
    """One text for all spellings of a unit. Models store its checksum, so it must not change."""
    unit = _parse(units)
    return f"{unit.factor:.9e} m{unit.length} s{unit.time}" if unit else " ".join(units.split())


def squared(units: str | None) -> str | None:
    """The units of a variance."""
    return units if units in (None, "1") else f"({units})^2"
