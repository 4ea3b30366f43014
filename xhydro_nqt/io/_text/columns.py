"""Which columns of a table hold flows, by their headings or by `variable=`."""

import re
from fnmatch import fnmatchcase
from itertools import takewhile

from ...core.units import conversion
from .. import _names
from .._names import (
    bracketed,
    column_units,
    is_discharge,
    is_level_unit,
    is_other_unit,
    is_speed,
    is_usual,
    labelled,
    units_in,
    units_of_columns,
)
from .._options import NoFlowsError, Options
from .cells import Cells
from .date_columns import PARTS
from .headings import MEAN, VAGUE, are_stations, bare_name, is_proper_name, looks_like_station
from .numbers import has_values, is_numeric, is_value
from .sheet import Sheet

_EXTREME = re.compile(r"\b(q?(max|min)|m(ax|in)im(um|al?|o)|peak|00001|00002|00008)\b")
_INCIDENTAL = (
    r"x|y|z|type|index|row|no|nr|n|count|unnamed \d+|water year|wy|year|month|day|doy|week"
    r"|statistic\w*( id)?|\w+ (id|cd|type)|id|rank|duration|sensor number"
    rf"|(?=\w{{3}})({PARTS['year']}|{PARTS['month']}|{PARTS['day']}|{PARTS['day of year']})"
    r"|(n |n)?(days|dias|tage|jours|giorni)( (in|of|del|de|do|im|du) .*)?|semana|woche"
)
_DEPTH = re.compile(r"\b(spec|specific|depth|q?mm(d|day)?)\b")
_DEPTH_OR_VOLUME = re.compile(rf"{_DEPTH.pattern}|\b(vol|volum\w+|q?(ls?|m3s?)|q)\b")
_CLOCK_PART = re.compile(r"hours?|hr|hh(24)?|min(ute)?s?|mi|mm|mn|sec(ond)?s?|ss|time|hhmm")


def _is_level(name: str) -> bool:
    is_depth = "runoff" in name.lower() and (bracketed(name) or "").lower() in ("in", "inches")
    return (is_level_unit(bracketed(name) or "") and not is_depth) or (
        _names.is_level(name) and not units_in(name) and not re.search(r"(?i)runoff|00060", name)
    )


def _has_other_units(name: str) -> bool:
    units = bracketed(name) or re.split(r"[ _]", name)[-1]
    is_rate = _names.is_flow(name) or units_in(name)
    if not bracketed(name) and units.isalpha() and (is_rate or units == name or units.istitle()):
        return False  # a station's code, or the end of its name, as in Oak Bar
    return is_other_unit(units) or (is_speed(units) and not is_rate)


def flow_columns(sheet: Sheet, options: Options, wide: bool) -> list[int]:
    """One column of flows; or, if `wide` is possible, one for each station."""
    names = {i: sheet.names.get(i, "") for i in sorted(sheet.cells)}
    if 0 in names and _counts_rows(sheet.cells[0]):
        del names[0]
    # A column that is named as the flow stays it, however much text it has.
    numeric = [
        i
        for i, name in names.items()
        if is_numeric(sheet.cells[i], options.missing)
        or (_names.is_flow(name) and has_values(sheet.cells[i]))
    ]
    filled = [i for i in numeric if has_values(sheet.cells[i])]
    # A column with neither a name nor values is only a delimiter at the end of each row.
    numeric = [i for i in numeric if names[i] or i in filled] or numeric
    _require_dates_on_values(sheet)
    if options.variable is not None:
        return _asked_for(options.variable, names, numeric, wide)

    typical = _typical(_possible(sheet, {i: names[i] for i in numeric}))
    simulated = _simulated(sheet, typical) if wide else []
    typical = {i: name for i, name in typical.items() if i not in simulated}
    stations = bool(simulated) or (wide and _are_stations(typical))
    flows = _named_as_flows(typical)
    flows = [i for i in flows if i in filled] or flows
    if volumes := _volumes_beside_depths({i: typical[i] for i in flows}):
        flows, typical = volumes, {i: typical[i] for i in volumes}
        stations = wide and _are_stations(typical)
    if not stations:
        typical = {i: name for i, name in typical.items() if i in filled + flows} or typical
    doubtful = len(flows) == 1 and _has_rivals(sheet, flows[0], typical, wide)
    chosen = flows if flows and not (stations or doubtful) else list(typical)
    if not chosen:
        raise _why_no_flows(names, filled or numeric)
    if len(chosen) > 1 and not stations:
        raise _which_one(chosen, names, numeric, wide)
    if not flows:
        _require_no_other_context(sheet, chosen, names, numeric)
    if not simulated and (stations or (wide and not flows and is_proper_name(names[chosen[0]]))):
        _report_left_out(sheet, names, chosen, numeric)
    _report_unknown(sheet, [names[i] for i in chosen if i not in flows])
    return chosen


def _require_dates_on_values(sheet: Sheet) -> None:
    """A lone dated row above many numbers is their header, and no column of it is a flow."""
    if len(sheet.lines) == 1:
        bare = sum(all(map(is_value, line.split() or [""])) for line in sheet.footer)
        if bare > 2:
            raise NoFlowsError(
                f"only line {sheet.lines[0]} has a date, and {bare:,} lines of numbers "
                "after it have none; give each value its date"
            )


def _are_stations(names: dict[int, str]) -> bool:
    """Stations have flows of one kind, so a depth beside a discharge is another quantity."""
    depths = [name for name in names.values() if column_units(name, True) == "mm d-1"]
    mixed = bool(depths) and any(map(is_discharge, names.values()))
    versions = all(
        any(map(kind, names.values())) for kind in (_names.is_observed, _names.is_simulated)
    )
    return are_stations(list(names.values())) and not (mixed or versions)


def _asked_for(variable: str, names: dict[int, str], numeric: list[int], wide: bool) -> list[int]:
    found = select(variable, names, numeric)
    if not found:
        raise NoFlowsError(
            f"variable={variable!r} is not one of its columns: {listing(numeric, names)}"
        )
    if len(found) > 1 and not wide:
        raise ValueError(
            "it has a column of stations, so variable= must match only one of "
            + listing(found, names)
        )
    return found


def _which_one(
    chosen: list[int], names: dict[int, str], numeric: list[int], wide: bool
) -> ValueError:
    versions = any(_names.is_simulated(names[i]) or _names.is_observed(names[i]) for i in chosen)
    own = [names[i] for i in chosen if names[i]]
    units = list(filter(None, units_of_columns(own, daily=True)))
    of_one_kind = all(conversion(each, units[0]) for each in units)
    may_be_stations = wide and of_one_kind and not versions and all(map(is_proper_name, own))
    pattern = pattern_for(chosen, names, numeric) if may_be_stations else None
    return ValueError(
        f"the columns {listing(chosen, names)} could each be the flow; choose one with variable="
        + f", or take them as stations with the pattern variable={pattern!r}" * bool(pattern)
    )


def _why_no_flows(names: dict[int, str], numeric: list[int]) -> NoFlowsError:
    if not numeric:
        return NoFlowsError(f"it has no column of flows among {list(names.values())}")
    only_levels = any(_is_level(names[i]) for i in numeric)
    what = "it holds water levels, not flows" if only_levels else "it has no column of flows"
    return NoFlowsError(
        f"{what}; if one of {listing(numeric, names)} is a flow, name it with variable="
    )


def _named_as_flows(names: dict[int, str]) -> list[int]:
    """Beside a plain "Q", a column with nothing but a depth for its units is rain or the like."""
    worded = [i for i, name in names.items() if _names.is_flow(name)]
    plain = any(not is_proper_name(names[i]) for i in worded)
    rivals = {i: units_in(name) for i, name in names.items() if is_discharge(name) or not plain}
    by_units = [i for i, units in rivals.items() if units and (is_usual(units) or not worded)]
    return sorted({*worded, *by_units})


def _volumes_beside_depths(flows: dict[int, str]) -> list[int]:
    """Of columns that hold the same flows as volumes and as depths, the former."""
    depths = {i for i, name in flows.items() if _DEPTH.search(_names.words(name))}
    bare = {i: _names.words(bare_name(name)) for i, name in flows.items()}
    rest = {i: _DEPTH_OR_VOLUME.sub("", name).strip() for i, name in bare.items()}
    volumes = [i for i in flows if i not in depths]
    return volumes if depths and {rest[i] for i in depths} <= {rest[i] for i in volumes} else []


def _simulated(sheet: Sheet, names: dict[int, str]) -> list[int]:
    """The columns to leave out: a model's flows, where the stations' records stand beside them."""
    observed = {i: name for i, name in names.items() if _names.is_observed(name)}
    simulated = [i for i, name in names.items() if _names.is_simulated(name) and i not in observed]
    places = {_names.without_version(name) for name in observed.values()}
    twins = any(_names.without_version(names[i]) in places for i in names if i not in observed)
    kept = observed or {i: name for i, name in names.items() if i not in simulated}
    if not (kept and (simulated or twins)):
        return []
    ids = [_names.without_version(bare_name(name)) for name in kept.values()]
    if not all(map(is_proper_name, ids)) or len(set(ids)) < len(ids):
        return []  # versions of one flow, of which the user may want either
    sheet.remarks.append(
        f"its columns {[name for i, name in names.items() if i not in kept][:12]} were left out, "
        "because they seem to be simulated; name one with variable= to read it"
    )
    return [i for i in names if i not in kept]


def _possible(sheet: Sheet, numeric: dict[int, str]) -> dict[int, str]:
    """The columns that are not known to hold something else."""
    if not sheet.names:
        filled = [i for i in numeric if not sheet.cells[i].holds("").all()]
        numbers = [i for i in filled if has_values(sheet.cells[i])]
        while len(numbers) > 1 and _is_fixed_clock(sheet, numbers[0]):
            del numbers[0]  # the hour and minute after the date
        return dict.fromkeys(numbers or filled[:1], "")
    possible = {}
    for i, name in numeric.items():
        plain = _names.words(name)
        if "qc" in plain.split() and sheet.cells[i].matches(r".*[.,]\d*[1-9].*").any():
            name = re.sub("(?i)qc", "corrected", name)  # flags have no decimals
        if name and not (
            _names.is_flag(name)
            or _is_level(name)
            or _names.is_other_quantity(name)
            or _has_other_units(name)
            or (_CLOCK_PART.fullmatch(plain) and _is_fixed_clock(sheet, i))
            or _names.attribute_named(name)
            or re.fullmatch(_INCIDENTAL, plain)
        ):
            possible[i] = name
    # Beside weather or water quality, symbols such as P and EC are more of the same.
    if all(map(_names.may_be_other_quantity, possible.values())) and any(
        _names.is_other_quantity(name) or _has_other_units(name) for name in numeric.values()
    ):
        return {i: name for i, name in possible.items() if is_discharge(name)}
    return possible


def _is_fixed_clock(sheet: Sheet, column: int) -> bool:
    """Whether each row has the same hour or minute. Other than zero, it takes some rows to tell."""
    first, *others = sheet.cells[column].distinct
    shape = r"0+|[0-5]?\d|[0-2]?\d00" if len(sheet.lines) > 4 else "0+"
    return not others and bool(re.fullmatch(shape, first))


def _counts_rows(cells: Cells) -> bool:
    first, ends = int(cells.text(0) == "1"), (0, 1, 2, 3, len(cells) - 1)
    return len(cells) > 4 and all(cells.text(i) == str(first + i) for i in ends)


def _typical(possible: dict[int, str]) -> dict[int, str]:
    """Leave out maxima and minima, unless nothing else looks as much like a flow."""
    rest = {
        i: name for i, name in possible.items() if not _EXTREME.search(_names.without_places(name))
    }
    if any(map(_names.is_flow, possible.values())) and not any(
        _names.is_flow(name) or units_in(name) or re.search(f"{MEAN.pattern}|value", name.lower())
        for name in rest.values()
    ):
        return possible
    return rest or possible


def _has_rivals(sheet: Sheet, flow: int, typical: dict[int, str], wide: bool) -> bool:
    """Whether the one column named as a flow may be one station of several, or a quality code."""
    others = [name for i, name in typical.items() if i != flow]
    if _names.words(typical[flow]) == "q" and sheet.cells[flow].matches(r"\d{0,3}").all():
        return any(VAGUE.search(_names.words(name)) for name in others)
    return wide and is_proper_name(typical[flow]) and any(map(is_proper_name, others))


def _report_left_out(
    sheet: Sheet, names: dict[int, str], chosen: list[int], numeric: list[int]
) -> None:
    """Among stations, a name that speaks of something else may be a station's too."""
    others = [
        i
        for i in numeric
        if i not in chosen
        and names[i]
        and not (_names.is_flag(names[i]) or re.fullmatch(_INCIDENTAL, _names.words(names[i])))
        and len(sheet.cells[i].distinct) > 1
    ]
    if others:
        pattern = pattern_for(sorted(chosen + others), names, numeric)
        sheet.remarks.append(
            f"its columns {[names[i] for i in others[:12]]} were left out, because they are not "
            "named like flows" + f"; variable={pattern!r} takes them as stations" * bool(pattern)
        )


def _report_unknown(sheet: Sheet, names: list[str]) -> None:
    """Nothing in these headings speaks of flows, so they must at least look like stations."""
    odd = [name for name in names if is_proper_name(name) and not looks_like_station(name)]
    if odd and not (len(names) == 1 and _speaks_of_flows(sheet.context())):
        sheet.remarks.append(
            f"its columns {odd[:12]} were taken for flows, though they look like neither "
            "ids nor rivers; name the columns that are flows with variable="
        )


def _speaks_of_flows(lines: list[str]) -> bool:
    return any(_names.is_flow(line) or units_in(line) for line in lines)


def _require_no_other_context(
    sheet: Sheet, columns: list[int], names: dict[int, str], numeric: list[int]
) -> None:
    """A column with a neutral name holds what the text around it speaks of."""
    around = sheet.context()
    units = labelled(around) or ""
    other = [line for line in around if _names.rules_out_flows(line)]
    other += [units] * is_other_unit(units)
    if other and not _speaks_of_flows(around):
        kind = "water levels" if _names.is_level(other[0]) else "another quantity"
        pattern = pattern_for(columns, names, numeric) if len(columns) > 1 else None
        raise NoFlowsError(
            f"it holds {kind} ({other[0]!r:.60}), not flows; if they are flows, give "
            f"variable={repr(pattern) if pattern else listing(columns[:1], names)}"
        )


def _labels(names: dict[int, str]) -> dict[int, str]:
    return {i: (name or str(i + 1)).lower() for i, name in names.items()}


def select(variable: str, names: dict[int, str], numeric: list[int]) -> list[int]:
    """The column of this name or number; or those that a pattern, such as "Q_*|Exe", matches."""
    wanted, labels = variable.strip().lower(), _labels(names)
    bare = {i: re.sub(r"\s*[(\[].*", "", label) for i, label in labels.items()}
    for spelled in (labels, bare, {i: str(i + 1) for i in numeric}):
        if found := [i for i, label in spelled.items() if label == wanted]:
            return found[:1]
    if "|" in wanted:
        return sorted({i for part in wanted.split("|") for i in select(part, names, numeric)})
    found = [i for i in numeric if fnmatchcase(labels[i], wanted)]
    return [i for i in found if not _names.is_flag(names[i])] or found


def listing(columns: list[int], names: dict[int, str]) -> str:
    """Columns as `variable` takes them: by name, or by number where that is absent or shared."""
    labels = list(_labels(names).values())

    def spell(i: int) -> str:
        return repr(names[i] if labels.count(names[i].lower()) == 1 else str(i + 1))

    return ", ".join(map(spell, columns[:12]))


def _shared_start(texts: list[str]) -> str:
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in shared)


def pattern_for(columns: list[int], names: dict[int, str], numeric: list[int]) -> str | None:
    """A short pattern that selects these columns and no others, if there is one."""
    own = [names[i] or str(i + 1) for i in columns]
    if len(set(own)) < len(own) and any(names.values()):
        return None
    start, end = _shared_start(own), _shared_start([name[::-1] for name in own])[::-1]
    tried = ["*", f"{start}*", f"*{end}", *["|".join(own)] * (len(own) <= 12)]
    return next((text for text in tried if select(text, names, numeric) == columns), None)
