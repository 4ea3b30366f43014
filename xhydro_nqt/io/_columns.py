"""Which columns of a table hold flows."""

import re

from ..core.units import is_length
from . import _names
from ._metadata import bracketed, units_in
from ._numbers import is_numeric
from ._options import NoFlowsError, Options
from ._sheet import Sheet

_MEAN = re.compile(r"\b(mean|average|avg|mittel\w*|tagesmittel\w*|moyen\w*|medi[oa]|00003)\b")
_EXTREME = re.compile(r"\b(q?(max|min)|m(ax|in)im(um|al?|o)|peak|00001|00002|00008)\b")
_USGS_OTHER = re.compile(r"\d+_(?!0006[01])\d{5}(_\d{5})?")
_WEATHER_SYMBOLS = {"p", "t", "e", "et", "ep", "pe", "etp"}
_VAGUE = re.compile(
    r"\b(val(ue|eur|or)?s?|wert|messwert|result|data|obs\w*|sim|simul\w*|raw"
    r"|correct\w*|orig\w*|calc\w*|model\w*|estim\w*|meas\w*|forecast\w*|pred\w*|natural\w*"
    r"|adj\w*|filled|col(umn)?|var|series)\d*\b|^[xyzv]\d?$"
)
_INCIDENTAL = (
    r"x|y|z|type|index|row|no|nr|n|count|unnamed \d+|water year|wy|year|month|day|doy|week"
    r"|statistic\w*( id)?|\w+ (id|cd|type)|id|rank|duration|sensor number"
)


def _is_level(name: str) -> bool:
    stated = bracketed(name) or ""
    by_units = is_length(stated) and stated.lower() != "mm"
    return by_units or (
        _names.is_level(name) and not units_in(name) and not re.search(r"(?i)runoff|00060", name)
    )


def bare_name(name: str) -> str:
    """A column's name without its units and its words for flow: a station's id, if anything."""
    name = re.sub(r"\s*[(\[][^)\]]*[)\]]", "", name)
    parts = re.split(r"([\s_]+)", name)
    kept = [
        p
        for p in parts
        if not (_names.is_flow(p) or units_in(p) or _MEAN.search(p.lower()) or p.lower() == "daily")
    ]
    return "".join(kept).strip(" _")


def flow_columns(sheet: Sheet, options: Options, wide: bool) -> list[int]:
    """One column of flows; or, if `wide` is possible, one for each station."""
    names = {int(i): sheet.names.get(i, "") for i in sheet.cells.columns}
    # A column that is named as the flow stays it, however much text it has.
    numeric = [
        i
        for i, name in names.items()
        if is_numeric(sheet.cells[i], options.missing)
        or (_names.is_flow(name) and sheet.cells[i].str.fullmatch(r"[\d.,]*\d").any())
    ]
    listed = ", ".join(repr(names[i] or str(i + 1)) for i in numeric[:12])
    if options.variable is not None:
        wanted = options.variable.strip().lower()
        for spell in (str.lower, lambda name: re.sub(r"\s*[(\[].*", "", name).lower()):
            if found := [i for i in names if spell(names[i] or str(i + 1)) == wanted]:
                return found[:1]
        raise NoFlowsError(f"variable={options.variable!r} is not one of its columns: {listed}")
    possible = _possible(sheet, {i: names[i] for i in numeric})
    typical = _typical(possible)
    flows = [i for i, name in typical.items() if _names.is_flow(name) or units_in(name)]
    flows = [i for i in flows if (sheet.cells[i] != "").any()] or flows
    if wide and _are_stations(list(typical.values())):
        return _checked_context(sheet, list(typical), bool(flows))
    chosen = flows or list(typical)
    if len(chosen) == 1:
        return _checked_context(sheet, chosen, bool(flows))
    if chosen:
        could_be = ", ".join(repr(names[i] or str(i + 1)) for i in chosen[:12])
        raise ValueError(
            f"the columns {could_be} could each be the flow; choose one with variable="
        )
    if any(_is_level(names[i]) for i in numeric):
        raise NoFlowsError(
            f"it holds water levels ({listed}), not flows; if one is a flow, name it with variable="
        )
    header = list(sheet.names.values())[:12]
    raise NoFlowsError(f"it has no column of flows among {header}; name one with variable=")


def _possible(sheet: Sheet, numeric: dict[int, str]) -> dict[int, str]:
    """The columns that are not known to hold something else."""
    if not sheet.names:
        filled = [i for i in numeric if (sheet.cells[i] != "").any()]
        numbers = [i for i in filled if sheet.cells[i].str.contains(r"\d").any()]
        return dict.fromkeys(numbers or filled[:1], "")
    is_usgs, possible = bool(sheet.named("agency cd")), {}
    for i, name in numeric.items():
        plain = _names.words(name)
        if "qc" in plain.split() and sheet.cells[i].str.contains(r"[.,]\d*[1-9]").any():
            name = re.sub("(?i)qc", "corrected", name)  # flags have no decimals
        if name and not (
            _names.is_flag(name)
            or _is_level(name)
            or _names.is_other_quantity(name)
            or _names.attribute_named(name)
            or re.fullmatch(_INCIDENTAL, plain)
            or (is_usgs and _USGS_OTHER.fullmatch(name))
        ):
            possible[i] = name
    return possible


def _typical(possible: dict[int, str]) -> dict[int, str]:
    """Leave out maxima and minima, unless nothing else looks as much like a flow."""
    rest = {i: name for i, name in possible.items() if not _EXTREME.search(_names.words(name))}
    if any(map(_names.is_flow, possible.values())) and not any(
        _names.is_flow(name) or units_in(name) or re.search(f"{_MEAN.pattern}|value", name.lower())
        for name in rest.values()
    ):
        return possible
    return rest or possible


def _are_stations(names: list[str]) -> bool:
    ids = [bare_name(name) for name in names]
    plain = [_names.words(name) for name in ids]
    if len(ids) < 2 or len(set(ids)) < len(ids) or not all(ids) or any(map(_VAGUE.search, plain)):
        return False
    if 2 * len(_WEATHER_SYMBOLS.intersection(plain)) >= len(ids):
        return False
    worded = any(_names.is_flow(re.sub(r"[(\[].*", "", name)) for name in names)
    return not worded or all(re.search(r"\d{4}", name) for name in ids)


def _checked_context(sheet: Sheet, columns: list[int], named_as_flows: bool) -> list[int]:
    """A column with a neutral name holds what the text around it speaks of."""
    if named_as_flows:
        return columns
    around = sheet.context()
    other = [line for line in around if _names.rules_out_flows(line)]
    if other and not any(_names.is_flow(line) or units_in(line) for line in around):
        kind = "water levels" if _names.is_level(other[0]) else "another quantity"
        raise NoFlowsError(
            f"it holds {kind} ({other[0]!r:.60}), not flows; "
            "if they are flows, name their column with variable="
        )
    return columns
