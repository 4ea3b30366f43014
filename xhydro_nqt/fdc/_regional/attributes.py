"""Tables of basin attributes, as the regional functions take them."""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from ...core.checks import warn
from ...core.labels import as_text, label_name, labels_of, names_stations, positions
from ...core.roles import feature_dims, position_names
from ...numerics.arrays import Floats

Attributes: TypeAlias = xr.Dataset | pd.DataFrame
ForEachStation: TypeAlias = xr.DataArray | pd.Series | Mapping[Any, Any] | Sequence[Any]
ByStation: TypeAlias = ForEachStation | int  # or one for all
_SENTINEL = re.compile(r"-(1|9+(\.9+)?|32767|32768)$")


def on_earth(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """Latitudes and longitudes, with NaN in both where either is missing or is no angle."""
    known = (abs(lat) <= 90) & (abs(lon) <= 360)
    if (np.isfinite(lat + lon) & ~known).any():
        warn("some values of lat or lon are not degrees; those positions are left out")
    return np.where(known, lat, np.nan), np.where(known, lon, np.nan)


def station_dim(source: xr.DataArray | xr.Dataset, name: str) -> Hashable:
    """The dimension of the stations."""
    named = [dim for dim in source.dims if names_stations(dim)]
    for found in (feature_dims(source), named, list(source.dims)):
        if len(set(found)) == 1:
            return found[0]
    raise ValueError(
        f"{name} needs one dimension of stations, but has {tuple(source.dims)}; "
        "name it 'station', after stacking a grid"
    )


def station_labels(source: xr.DataArray | xr.Dataset, dim: Hashable) -> list[str]:
    """The stations as text."""
    return labels_of(source, label_name(source, dim))


def match(have: list[str], want: list[str], name: str) -> Any:
    """The position of each wanted station. Leading zeros may differ, since pandas drops them."""
    if not set(want) <= set(have):
        bare = [
            [label.lstrip("0") if label.isdigit() else label for label in labels]
            for labels in (have, want)
        ]
        if set(bare[1]) <= set(bare[0]):
            have, want = bare
    return positions(have, want, "station", name)


@dataclass(frozen=True)
class AttributeTable:
    """The numeric attributes of some stations."""

    values: Floats  # by (station, attribute)
    names: list[str]
    units: dict[str, str]
    stations: xr.DataArray  # one-dimensional, for its coordinates
    labelled: bool
    position: tuple[str, ...]  # the names of the latitude and the longitude, if it has both

    @property
    def labels(self) -> list[str]:
        """The stations as text."""
        return station_labels(self.stations, self.stations.dims[0])

    def at(self, labels: list[str]) -> "AttributeTable":
        """The rows of these stations; a table without labels goes by position."""
        if not self.labelled and len(labels) == len(self.values):
            return self
        return self.rows(match(self.labels, labels, "attributes"))

    def rows(self, rows: Any) -> "AttributeTable":
        """The table of the rows at these positions."""
        return replace(self, values=self.values[rows], stations=self.stations[rows])

    def column(self, name: Any, purpose: str) -> int:
        """The position of an attribute among the columns."""
        if name not in self.names:
            raise ValueError(
                f"{purpose} needs the attribute {name!r}; the numeric ones are {self.names}"
            )
        return self.names.index(name)

    def lat_lon(self) -> tuple[Floats, Floats]:
        """The latitudes and longitudes, NaN where they are not known."""
        if not self.position:
            return np.full(len(self.values), np.nan), np.full(len(self.values), np.nan)
        lat, lon = (self.values[:, self.names.index(name)] for name in self.position)
        return on_earth(lat, lon)

    def refuse_codes(self, never_negative: Collection[str] = ()) -> None:
        """Refuse a code for a gap, such as -999, in a column that is otherwise not negative."""
        for name, column in zip(self.names, self.values.T, strict=True):
            codes = np.unique(column[column < 0])
            alone = name in never_negative or (column > 0).sum() > max(2, (column < 0).sum())
            if (
                len(codes) == 1
                and alone
                and name not in self.position
                and _SENTINEL.match(f"{codes[0]:g}")
            ):
                raise ValueError(
                    f"the attribute {name!r} is {codes[0]:g} at station "
                    f"{self.labels[int(np.nanargmin(column))]!r}, and negative nowhere else; "
                    "that marks a missing value, so fill it in, or drop the station or attribute"
                )

    def require_complete(self) -> None:
        """Refuse gaps, naming the first."""
        for row, column in np.argwhere(np.isnan(self.values))[:1]:
            raise ValueError(
                f"the attribute {self.names[column]!r} is missing at station {self.labels[row]!r}; "
                "fill it in, or drop that attribute or that station"
            )


def as_table(attributes: Any, dim: Hashable | None = None) -> AttributeTable:
    """Take the numeric columns. Text, such as names, and anything not by station is left out."""
    if isinstance(attributes, pd.DataFrame):
        frame = attributes.rename(columns=str)
        ids = [name for name in frame.columns if names_stations(name) and frame[name].is_unique]
        ids = [name for name in ids if frame[name].dtype.kind != "f"]
        if frame.index.name is None and frame.index.dtype.kind == "i" and ids:
            frame = frame.set_index(ids[0])
        index = np.array(frame.index, object if frame.index.dtype.kind not in "iu" else None)
        stations = xr.DataArray(np.zeros(len(frame)), {dim or "station": index}, [dim or "station"])
        columns, units, labelled = {str(name): column for name, column in frame.items()}, {}, True
        along = {name: xr.Variable((), 0) for name in columns}
    elif isinstance(attributes, xr.Dataset):
        if not attributes.dims:
            own_name = dim or "station"
            attributes = attributes.reset_coords(
                [c for c in attributes.coords if c != own_name]
            ).expand_dims(own_name)
        own = dim if dim in attributes.dims else station_dim(attributes, "attributes")
        along = {n: v for n, v in attributes.variables.items() if v.dims == (own,)}
        coords = {name: along[name].compute() for name in attributes.coords if name in along}
        stations = xr.DataArray(np.zeros(attributes.sizes[own]), coords, [own])
        labelled = label_name(stations, own) in coords
        along = {n: v for n, v in along.items() if n not in (own, label_name(stations, own))}
        columns = {str(name): pd.Series(v.values) for name, v in along.items()}
        units = {str(n): str(v.attrs["units"]) for n, v in along.items() if "units" in v.attrs}
    else:
        raise TypeError(
            "attributes must be a Dataset along the stations, or a DataFrame whose index is the "
            f"stations, not {type(attributes).__name__}"
        )
    numeric = {name: v for name, c in columns.items() if (v := _numbers(name, c)) is not None}
    if not numeric:
        raise ValueError(f"attributes has no numeric column, only {list(columns)}")
    position = position_names({str(name): v for name, v in along.items() if str(name) in numeric})
    values = np.column_stack(list(numeric.values()))
    return AttributeTable(values, list(numeric), units, stations, labelled, position)


def _numbers(name: str, column: pd.Series) -> Floats | None:
    if column.dtype.kind in "Mm" or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    numbers = pd.to_numeric(column, errors="coerce")
    text = column[numbers.isna() & column.notna()]
    mostly_numbers = len(text) <= numbers.notna().sum()
    misprinted = text if mostly_numbers else text[text.astype(str).str.fullmatch(r"[\d\s.,+-]+")]
    is_id = names_stations(name) and column.dtype.kind not in "fb"
    if is_id or (len(text) and misprinted.empty):
        return None
    if len(misprinted):
        example = misprinted.iloc[0]
        raise ValueError(f"the attribute {name!r} is numeric but for text such as {example!r}")
    values = numbers.to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def by_station(given: ByStation, labels: list[str], name: str, *, partial: bool) -> list[Any]:
    """One value for each station, or None. With `partial`, stations may be absent."""
    if isinstance(given, xr.DataArray):
        if given.ndim == 0:
            return [given.item()] * len(labels)
        if given.ndim != 1:
            raise ValueError(f"{name} must have one value for each station, not {given.dims}")
        labelled = label_name(given, given.dims[0]) in given.coords
        keys = station_labels(given, given.dims[0]) if labelled else None
        values = given.values.tolist()
    elif isinstance(given, pd.Series | Mapping):
        keys = as_text(np.array(list(given.keys()), object))
        values = [value for _, value in given.items()]
    elif isinstance(given, str) or not isinstance(given, Iterable):
        keys, values = None, [given] * len(labels)
    else:
        keys, values = None, list(given)
    if keys is None and len(values) != len(labels):
        raise ValueError(f"{name} has {len(values)} values for {len(labels)} stations")
    if keys is not None and partial:
        known = _among(keys, labels)
        if keys and not known:
            raise ValueError(f"{name} has none of the stations {labels[:3]}, but {keys[:3]}")
        found = dict(zip(match(labels, known, name), known, strict=True))
        by_key = dict(zip(keys[::-1], values[::-1], strict=True))  # the first of a key stands
        values = [by_key[found[i]] if i in found else None for i in range(len(labels))]
    elif keys is not None:
        values = [values[i] for i in match(keys, labels, name)]
    return [None if pd.isna(value) or value == "" else value for value in values]


def _among(keys: list[str], labels: list[str]) -> list[str]:
    bare = {label.lstrip("0") for label in labels}
    return [key for key in keys if key.lstrip("0") in bare]
