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


def take_ids(sheet: Sheet, options: Options) -> tuple[int | None, pd.Series | None]:
    """Take the column of station ids out of a table, if it has one."""
    column = _id_column(sheet, options)
    if column is None:
        return None, None
    ids = sheet.cells.pop(column)
    ids = ids.map({text: clean_id(text).lstrip("'") for text in ids.unique()})
    if (blank := ids == "").any():
        if not ids[~blank].is_unique or blank.iloc[0]:
            raise ValueError(f"line {ids.index[blank][0]} names no station")
        ids = ids.mask(blank).ffill()  # each id heads its rows, as merged cells do
    return column, ids


def _id_column(sheet: Sheet, options: Options) -> int | None:
    cells, columns = sheet.cells, [int(column) for column in sheet.cells.columns]
    repeating = [
        i for i in columns if cells[i].nunique() < max(2, len(cells)) and (cells[i] != "").any()
    ]
    if not sheet.names:
        # A leading column that repeats, as in the CAMELS files; a flow is never that steady.
        steady = 0 in repeating and cells[0].nunique() <= len(cells) / 2
        return 0 if steady and len(columns) > 1 else None
    plain = {i: words(sheet.names.get(i, "")) for i in repeating}
    named = [i for i in repeating if names_stations(plain[i]) or re.fullmatch(_OTHER_IDS, plain[i])]
    named.sort(key=lambda i: plain[i] in ("id", "river", "basin", "catchment"))
    named += [
        i for i in sheet.named(_NAMES) if i in plain and not is_numeric(cells[i], options.missing)
    ]
    # After the values, a code is their flag.
    named += [i for i in sheet.named("code|codigo") if i == 0 and i in plain]
    return named[0] if named else _telling_rows_apart(sheet, repeating)


def _telling_rows_apart(sheet: Sheet, repeating: list[int]) -> int | None:
    """Under a vaguer name, ids are the one column that makes repeated dates distinct."""
    stamps = pd.DataFrame({"day": sheet.days, "second": sheet.seconds})
    if stamps.duplicated().mean() < 0.3:
        return None
    found = [
        i
        for i in repeating
        if 1 < sheet.cells[i].nunique() <= len(stamps) / 2
        and re.search(_ANY_ID, words(sheet.names.get(i, "")))
        and not stamps.assign(id=sheet.cells[i].to_numpy()).duplicated().any()
    ]
    return found[0] if len(found) == 1 else None


def column_stations(columns: list[int], sheet: Sheet, title: str | None, stem: str) -> list[str]:
    """The ids of columns of flows. `title` is the sheet's name, and `stem` the file's."""
    labels = [sheet.names.get(i, "") for i in columns]
    if len(labels) > 1:
        numbers = [str(column + 1) for column in columns]
        return station_names(labels) if all(labels) else numbers
    name = bare_name(labels[0])
    years = sheet.days.astype("datetime64[Y]").astype(int) + 1970

    def is_its_year(name: str) -> bool:
        return is_year(name) and bool((abs(years - float(name)) <= 1).all())

    is_id = re.search(r"\d{3}", name) and not re.search(r"00060|x ?1000", labels[0])
    found = [station_in(sheet.preamble), name if is_id else "", title]
    return [next((text for text in found if text and not is_its_year(text)), stem)]


_ATTRIBUTE_UNITS = {"lat": "degrees_north", "lon": "degrees_east", "drainage_area": "km2"}
_POINT = r"POINT ?\((?P<lon>-?\d+\.?\d*) (?P<lat>-?\d+\.?\d*)\)"


def to_one_unit(
    values: Floats, labels: list[str], sheet: Sheet, daily: bool, implied: str | None
) -> str | None:
    """Find the units, and convert in place any rows or columns that have others.

    `implied` are those of the file's format, for values that state none.
    """
    stated = np.array([units_of_columns(labels, daily)], object)
    for column in sheet.named(UNITS)[:1]:
        spelled = {text: units_in(text) or text for text in sheet.cells[column].unique()}
        stated = sheet.cells[column].map(spelled).to_numpy(object)[:, None]
        if any(map(is_level_unit, spelled.values())):
            raise ValueError(f"its units {list(spelled)} are those of water levels, not of flows")
    in_use = np.broadcast_to(stated, values.shape)[np.isfinite(values)]
    found = [str(units) for units in pd.unique(in_use) if units]
    if not found:
        lines = [line for line in sheet.context() if is_flow(line) or not is_other_quantity(line)]
        around = set(map(units_in, lines)) - {None}
        around = set(filter(is_usual, around)) or around
        return around.pop() if len(around) == 1 else implied or rarer_units(lines, daily)
    found.sort(key=pd.unique(stated.ravel()).tolist().index)
    for units in found[1:]:
        factor = conversion(units, found[0])
        if factor is None:
            raise ValueError(
                f"it mixes {found[0]!r} with {units!r}; "
                + "choose one column with variable=, or " * (len(labels) > 1)
                + "split the file"
            )
        values *= np.where(stated == units, factor, 1.0)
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
            numbers = read(sheet.cells[column])
            firsts = numbers.groupby(station).first().reindex(range(count)).to_numpy(float)
            if name in found and np.isnan(firsts).all():
                continue  # an empty column leaves what the preamble says
            if name == "drainage_area":
                units[name] = bracketed(label) or ("km2" if "km" in label.lower() else "")
            if name == "drainage_area" or not (abs(firsts) > 360).any():
                found[name] = firsts
    for column in sheet.named("geometry|geom|wkt")[:1] if long or count == 1 else ():
        points = sheet.cells[column].str.extract(_POINT).astype(float)
        points = points.groupby(station).first().reindex(range(count))
        if points.notna().any(axis=None) and not (points.abs() > 360).any(axis=None):
            found = {name: points[name].to_numpy() for name in ("lat", "lon")} | found
    return {
        name: ("station", values, {"units": units[name]} if units[name] else {})
        for name, values in found.items()
    }
