"""Which rows and columns of a table hold flows, and which column names the stations."""

import re

from ..core.labels import names_stations
from ..core.units import is_length
from . import _names
from ._metadata import bracketed, units_in
from ._numbers import is_numeric
from ._options import Options
from ._sheet import Sheet

_PARAMETER = (
    r"param|parameter( code| cd| name| parametre)?|parm cd|variable( name)?|quantity|element"
)
# Of the USGS, and of the Water Survey of Canada's archive and its real-time service.
_FLOW_CODES = {"00060", "60", "47", "6"}
_MEAN = re.compile(r"\b(mean|average|avg|mittel\w*|tagesmittel\w*|moyen\w*|medi[oa]|00003)\b")
_EXTREME = re.compile(r"\b(max\w*|min|minim\w*|peak|00001|00002|00008)\b")
_LEVEL = re.compile(r"\b(stage|water level|gau?ge height|wasserstand|niveau|hauteur)\b")
_VAGUE = re.compile(
    r"\b(val(ue|eur|or)?s?|wert|messwert|result|data|obs\w*|sim|simul\w*|raw"
    r"|correct\w*|orig\w*|calc\w*|model\w*|estim\w*|meas\w*|forecast\w*|pred\w*|natural\w*"
    r"|adj\w*|filled|col(umn)?|var|series)\d*\b|^[xyzv]\d?$"
)
_INCIDENTAL = (
    r"x|y|z|type|index|row|no|nr|n|count|unnamed \d+|water year|wy|year|month|day|doy|week"
    r"|statistic\w*( id)?|\w+ (id|cd)|id"
)


def keep_flow_rows(sheet: Sheet, options: Options) -> bool:
    """In a table of several quantities, keep the flows; return whether `variable` chose them."""
    chosen = False
    for column in sheet.named(_PARAMETER)[:1]:
        values = sheet.cells.pop(column)
        found = list(values.unique())
        codes = _FLOW_CODES | ({"1"} if _names.words(sheet.names[column]) == "param" else set())
        chosen = options.variable in found
        flows = (
            [options.variable] if chosen else [v for v in found if v in codes or _names.is_flow(v)]
        )
        if len(flows) != 1:
            problem = (
                "several that could be the flow" if flows else "no flows, perhaps only water levels"
            )
            raise ValueError(
                f"its parameters {found[:12]} include {problem}; choose one with variable="
            )
        sheet.keep((values == flows[0]).to_numpy())
        sheet.preamble.append(f"flow {flows[0]}")
        if flows[0] in ("00060", "60"):
            sheet.preamble.append("cfs")
    for column in sheet.named(r"statistic( id| code| cd)?|stat cd")[:1]:
        means = sheet.cells.pop(column).str.lstrip("0").str.lower().isin(["3", "mean"]).to_numpy()
        if means.any():
            sheet.keep(means)
    return chosen


def station_column(sheet: Sheet, options: Options) -> int | None:
    """The column of station ids, if there is one."""
    cells, columns = sheet.cells, [int(column) for column in sheet.cells.columns]
    repeating = [
        i for i in columns if cells[i].nunique() < max(2, len(cells)) and (cells[i] != "").all()
    ]
    if not sheet.names:
        # A leading column that repeats, as in the CAMELS files; a flow is never that steady.
        steady = [i for i in repeating if i == 0 and cells[i].nunique() <= len(cells) / 2]
        return steady[0] if steady and len(columns) > 1 else None
    named = [i for i in repeating if names_stations(_names.words(sheet.names.get(i, "")))]
    named.sort(key=lambda i: _names.words(sheet.names[i]) in ("id", "river", "basin", "catchment"))
    described = sheet.named(
        r"(station|site|gauge|gage|river)? ?name|location|pegel|messstelle( nr)?|estacion"
    )
    named += [i for i in described if i in repeating and not is_numeric(cells[i], options.missing)]
    return named[0] if named else None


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
    columns = [int(column) for column in sheet.cells.columns]
    names = {i: sheet.names.get(i, "") for i in columns}
    numeric = [i for i in columns if is_numeric(sheet.cells[i], options.missing)]
    listed = ", ".join(repr(names[i] or str(i + 1)) for i in numeric[:12])
    if options.variable is not None:
        wanted = options.variable.strip().lower()
        for spell in (str.lower, lambda name: re.sub(r"\s*[(\[].*", "", name).lower()):
            if found := [i for i in columns if spell(names[i] or str(i + 1)) == wanted]:
                return found[:1]
        raise ValueError(f"variable={options.variable!r} is not one of its columns: {listed}")
    possible = [
        i
        for i in numeric
        if not (
            _names.is_flag(names[i]) or _is_level(names[i]) or _names.is_other_quantity(names[i])
        )
        and not re.fullmatch(_INCIDENTAL, _names.words(names[i]))
        and not _names.attribute_named(names[i])
        and (names[i] or (not sheet.names and (sheet.cells[i] != "").any()))
    ]
    if not sheet.names:
        possible = [i for i in possible if sheet.cells[i].str.contains(r"\d").any()] or possible[:1]
    typical = [i for i in possible if not _EXTREME.search(_names.words(names[i]))] or possible
    flows = [i for i in typical if _names.is_flow(names[i]) or units_in(names[i])]
    flows = [i for i in flows if (sheet.cells[i] != "").any()] or flows
    ids = [bare_name(names[i]) for i in typical]
    stations = (
        wide
        and len(set(ids)) == len(ids)
        and all(ids)
        and not any(_VAGUE.search(_names.words(i)) for i in ids)
    )
    worded = any(_names.is_flow(re.sub(r"[(\[].*", "", names[i])) for i in typical)
    if len(typical) > 1 and stations and (not worded or all(re.search(r"\d{4}", i) for i in ids)):
        return _checked_context(sheet, typical, bool(flows))
    chosen = flows or typical
    if len(chosen) == 1:
        return _checked_context(sheet, chosen, bool(flows))
    if chosen:
        could_be = ", ".join(repr(names[i] or str(i + 1)) for i in chosen[:12])
        raise ValueError(
            f"the columns {could_be} could each be the flow; choose one with variable="
        )
    if any(_is_level(names[i]) for i in numeric):
        raise ValueError(
            f"it holds water levels ({listed}), not flows; if one is a flow, name it with variable="
        )
    header = list(sheet.names.values())[:12]
    raise ValueError(f"it has no column of flows among {header}; name one with variable=")


def _checked_context(sheet: Sheet, columns: list[int], named_as_flows: bool) -> list[int]:
    """A column with a neutral name holds what the text around it speaks of."""
    texts = [i for i in sheet.names if i not in sheet.cells or not is_numeric(sheet.cells[i], ())]
    around = [*sheet.preamble, *(sheet.names[i] for i in texts)]
    level = [line for line in around if _LEVEL.search(_names.words(line))]
    of_flows = named_as_flows or any(_names.is_flow(line) or units_in(line) for line in around)
    if level and not of_flows:
        raise ValueError(
            f"it holds water levels ({level[0]!r:.60}), not flows; "
            "if they are flows, name their column with variable="
        )
    return columns
