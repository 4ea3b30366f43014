"""Headings as the names of stations, in a table with a column for each."""

import re

from .. import _names
from .._names import units_in

MEAN = re.compile(r"\b(mean|average|avg|mittel\w*|tagesmittel\w*|moyen\w*|medi[oa]|00003)\b")
VAGUE = re.compile(
    r"\b(val(ue|eur|or)?s?|wert|messwert|result|data|obs\w*|sim|simul\w*|raw"
    r"|correct\w*|orig\w*|calc\w*|model\w*|estim\w*|meas\w*|forecast\w*|pred\w*|natural\w*"
    r"|adj\w*|filled|[cr]out|col(umn)?|var|series)\d*\b|^[xyzv]\d?$"
)
_CHANNEL = re.compile(r"(sensor|probe|ch|chan|channel|param|parameter|field|input|analog) ?\d*")
_WATERCOURSE = re.compile(r"\b(river|rio|riviere|creek|brook|stream|\w*bach|gau?ge|station|site)\b")


def bare_name(name: str) -> str:
    """A column's name without its units and its words for flow: a station's id, if anything."""
    name = re.sub(r"\s*[(\[][^)\]]*[)\]]", "", name)
    parts = re.split(r"([\s_]+)", name)
    kept = [
        p
        for p in parts
        if not (_names.is_flow(p) or units_in(p) or MEAN.search(p.lower()) or p.lower() == "daily")
    ]
    return "".join(kept).strip(" _")


def station_names(names: list[str]) -> list[str]:
    """The ids in the names of several columns. Brackets stay where only they tell two apart."""
    if _are_slots(names):
        return [name.partition(".")[0] for name in names]
    ids = [bare_name(name) for name in names]
    return ids if len(set(ids)) == len(ids) and all(ids) else names


def is_proper_name(name: str) -> bool:
    """Whether a heading says more than which quantity, or which version of it, a column holds."""
    plain = _names.without_places(bare_name(name))
    return plain not in ("", "stream", "river", "rate", "total") and not VAGUE.search(plain)


def looks_like_station(name: str) -> bool:
    """Whether a heading is written as ids and the names of rivers are."""
    bare = bare_name(name) or name
    plain = _names.words(bare)
    if _CHANNEL.fullmatch(plain) or (len(bare) > 1 and _names.may_be_other_quantity(bare)):
        return False
    is_id = re.search(r"\d{3}|\d$", bare) or len(bare) == 1
    is_place = _names.without_places(bare) != plain or _WATERCOURSE.search(plain)
    return bool(is_id or is_place or not bare[0].islower())


def _are_slots(names: list[str]) -> bool:
    """Whether each heading is a place and its flow, as "Alder.Total Inflow" in basin models."""
    places = [name.partition(".")[0] for name in names]
    slots = [name.partition(".")[2] for name in names]
    return (
        len(set(places)) == len(names) > 1
        and all(_names.is_flow(slot) and slot[0].isupper() for slot in slots)
        and any(" " in slot for slot in slots)  # else the dot may be R's space, as in "Base.Flow"
        and all(is_proper_name(place) and place[0].isupper() for place in places)
    )


def are_stations(names: list[str]) -> bool:
    """Whether each heading names a station of its own."""
    ids = station_names(names)
    if _are_slots(names):
        return True
    if len(ids) < 2 or len(set(ids)) < len(ids) or not all(map(is_proper_name, names)):
        return False
    if ids != [bare_name(name) for name in names] and any(
        units_in(name) or VAGUE.search(_names.words(name)) for name in names
    ):
        return False
    if 2 * sum(map(_names.may_be_other_quantity, names)) >= len(ids):
        return False
    worded = any(_names.is_flow(re.sub(r"[(\[].*", "", name)) for name in names)
    # Two columns that are both called flows are often two versions of one.
    several = len(names) > 2 and all(_names.is_flow(name) or units_in(name) for name in names)
    return not worded or several or all(re.search(r"\d{3}", name) for name in ids)
