"""The ids, units and attributes of a table's stations, from its columns or the text around it."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.labels import names_stations
from ...core.units import conversion
from ...numerics.arrays import Array, Floats
from .._names import (
    attribute_named,
    bracketed,
    clean_id,
    is_flow,
    is_level_unit,
    is_other_quantity,
    is_usual,
    rarer_units,
    units_in,
    units_of_columns,
    words,
)
from .._options import Options
from .cells import Cells, combined
from .dates import is_year
from .flow_rows import UNITS
from .headings import bare_name, station_names
from .metadata import attributes_in, read_areas, read_numbers, station_in
from .numbers import is_numeric
from .sheet import Sheet

_OTHER_IDS = (
    r"(code|codigo|cod|num|numero|id) (de )?(station|site|estacion|estacao)|estacao codigo|indroea"
    r"|(stations?|messstellen?|pegel|hzb) ?(nummer|number|nr|id)"
)
_ANY_ID = r"^(code|variable|location|pegel|messstelle|estacion)$|\b(id|no|nr|number|name)$"
_NAMES = r"(stations?|site|gauge|gage|river)? ?name|location|pegel|messstelle|estacion"


def may_name_ids(name: str) -> bool:
    """Whether a column of this name could hold the ids of stations."""
    plain = words(name)
    is_id = names_stations(plain) or re.fullmatch(f"{_OTHER_IDS}|{_NAMES}|codigo", plain)
    return bool(is_id or re.search(_ANY_ID, plain))


def take_ids(sheet: Sheet, column: int | None) -> Cells | None:
    """Take the ids out of a table. Each realization of a simulation is a record, as 01434000/3."""
    ids = None
    if column is not None:
        ids = combined(lambda text: clean_id(text).lstrip("'"), sheet.cells.pop(column))
        if (blank := ids.holds("")).any():
            if len(ids[~blank].distinct) < (~blank).sum() or blank[0]:
                raise ValueError(f"line {sheet.lines[blank][0]} names no station")
            # Each id heads its rows, as merged cells do.
            ids = ids[np.maximum.accumulate(np.where(blank, 0, np.arange(len(ids))))]
    for other in sheet.named("reali[sz]ation")[:1]:
        if len((numbers := sheet.cells.pop(other)).distinct) > 1:
            return numbers if ids is None else combined("{}/{}".format, ids, numbers)
    return ids


def id_column(sheet: Sheet, options: Options) -> int | None:
    """The column of station ids, if the table has one."""
    cells, count = sheet.cells, len(sheet.lines)

    def repeats(i: int) -> bool:
        return len(cells[i].distinct) < max(2, count) and not cells[i].holds("").all()

    if not sheet.names:
        # A leading column that repeats, as in the CAMELS files; a flow is never that steady.
        steady = 0 in cells and repeats(0) and len(cells[0].distinct) <= count / 2
        return 0 if steady and len(cells) > 1 else None
    names = {i: sheet.names.get(i, "") for i in cells}
    plain = {i: words(name) for i, name in names.items() if may_name_ids(name) and repeats(i)}
    named = [i for i in plain if names_stations(plain[i]) or re.fullmatch(_OTHER_IDS, plain[i])]
    named.sort(key=lambda i: plain[i] in ("id", "river", "basin", "catchment"))
    named += [
        i for i in sheet.named(_NAMES) if i in plain and not is_numeric(cells[i], options.missing)
    ]
    # After the values, a code is their flag.
    named += [i for i in sheet.named("code|codigo") if i == 0 and i in plain]
    return named[0] if named else _telling_rows_apart(sheet, list(plain))


def _telling_rows_apart(sheet: Sheet, columns: list[int]) -> int | None:
    """Under a vaguer name, ids are the one column that makes repeated dates distinct."""
    stamps = pd.DataFrame({"day": sheet.days, "second": sheet.seconds}) if columns else None
    if stamps is None or stamps.duplicated().mean() < 0.3:
        return None
    found = [
        i
        for i in columns
        if 1 < len(sheet.cells[i].distinct) <= len(stamps) / 2
        and not stamps.assign(id=sheet.cells[i].written.codes).duplicated().any()
    ]
    return found[0] if len(found) == 1 else None


def column_stations(
    columns: list[int], labels: list[str], sheet: Sheet, title: str | None, stem: str
) -> list[str]:
    """The ids of columns of flows. `title` is the sheet's name, and `stem` the file's."""
    if len(labels) > 1:
        return station_names(labels) if all(labels) else [str(column + 1) for column in columns]
    name = bare_name(labels[0])
    years = np.array([sheet.days.min(), sheet.days.max()], "datetime64[Y]").astype(int) + 1970

    def is_its_year(name: str) -> bool:
        return is_year(name) and bool((abs(years - float(name)) <= 1).all())

    is_id = re.search(r"\d{3}", name) and not re.search(r"00060|30208|72137|x ?1000", labels[0])
    found = [station_in(sheet.preamble), name if is_id else "", title]
    return [next((text for text in found if text and not is_its_year(text)), stem)]


_ATTRIBUTE_UNITS = {"lat": "degrees_north", "lon": "degrees_east", "drainage_area": "km2"}
_POINT = r"POINT ?\((?P<lon>-?\d+\.?\d*) (?P<lat>-?\d+\.?\d*)\)"


def to_one_unit(
    values: list[Floats], labels: list[str], sheet: Sheet, daily: bool, implied: str | None
) -> str | None:
    """Find the units, and convert in the list any rows or columns that have others.

    `implied` are those of the file's format, for values that state none.
    """
    stated = [Cells.of([units]) for units in units_of_columns(labels, daily)]
    for column in sheet.named(UNITS)[:1]:
        by_row = combined(lambda text: units_in(text) or text, sheet.cells[column])
        if any(map(is_level_unit, by_row.texts)):
            raise ValueError(f"its units {by_row.texts} are those of water levels, not of flows")
        stated = [by_row] * len(labels)
    in_use = [
        own[has_value if len(own) > 1 else np.array([has_value.any()])].distinct
        for own, has_value in zip(stated, map(np.isfinite, values), strict=True)
    ]
    found = list(dict.fromkeys(units for own in in_use for units in own if units))
    if not found:
        lines = [line for line in sheet.context() if is_flow(line) or not is_other_quantity(line)]
        around = set(map(units_in, lines)) - {None}
        around = set(filter(is_usual, around)) or around
        return around.pop() if len(around) == 1 else implied or rarer_units(lines, daily)
    for units in found[1:]:
        factor = conversion(units, found[0])
        if factor is None:
            raise ValueError(
                f"it mixes {found[0]!r} with {units!r}; "
                + "choose one column with variable=, or " * (len(labels) > 1)
                + "split the file"
            )
        for i, own in enumerate(stated):
            values[i] = values[i] * np.where(own.holds(units), factor, 1.0)
    return found[0]


def station_attributes(
    sheet: Sheet, station: Array, count: int, long: bool, hinted: Mapping[str, float]
) -> dict[Hashable, Any]:
    """Position and drainage area, as coordinates. `station` numbers each row's station."""
    above = {**attributes_in(sheet.preamble), **hinted} if count == 1 else {}
    found: dict[str, Any] = {name: [value] for name, value in above.items()}
    units = dict(_ATTRIBUTE_UNITS)
    point = {"x": "lon", "y": "lat"} if sheet.named("x") and sheet.named("y") else {}
    for column, label in sheet.names.items():
        name = attribute_named(label) or point.get(label.lower())
        if name and column in sheet.cells and (long or count == 1):
            read = read_areas if name == "drainage_area" else read_numbers
            numbers = pd.Series(read(sheet.cells[column]))
            firsts = numbers.groupby(station).first().reindex(range(count)).to_numpy(float)
            if name in found and np.isnan(firsts).all():
                continue  # an empty column leaves what the preamble says
            if name == "drainage_area":
                units[name] = bracketed(label) or ("km2" if "km" in label.lower() else "")
            if name == "drainage_area" or not (abs(firsts) > 360).any():
                found[name] = firsts
    for column in sheet.named("geometry|geom|wkt")[:1] if long or count == 1 else ():
        cells = sheet.cells[column].written
        points = pd.Series(cells.texts).str.extract(_POINT).astype(float).iloc[cells.codes]
        points = points.groupby(station).first().reindex(range(count))
        if points.notna().any(axis=None) and not (points.abs() > 360).any(axis=None):
            found = {name: points[name].to_numpy() for name in ("lat", "lon")} | found
    return {
        name: ("station", values, {"units": units[name]} if units[name] else {})
        for name, values in found.items()
    }
