"""The ids, positions and areas of a file's stations."""

import itertools
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from ...core.labels import as_text, names_stations
from ...core.roles import Role, has_role, standard_names
from .. import _names
from .._options import without_sentinels
from .validity import validity_of

_POSITION_ROLES: dict[str, Role] = {"lat": "lat", "lon": "lon"}
_GRDC_POSITIONS = {"lat": "geo_y", "lon": "geo_x"}
_GREATEST_DEGREES = {"lat": 90, "lon": 360}
_ID_ENDINGS = ("id", "no", "nr", "number", "code")
_STATION_NAMES = ("station_name", "station_names", "gauge_name", "site_name", "basin_name")


def describe_stations(
    dataset: xr.Dataset, sizes: dict[Hashable, int], stem: str, prefix: str
) -> dict[Hashable, Any]:
    """The coordinates along `station`, which stands for all the dimensions in `sizes`."""
    if not sizes:
        dataset = _of_one_station(dataset)
    coords: dict[Hashable, Any] = {"station": np.array(_ids(dataset, sizes, stem, prefix), object)}
    for name, variable in _attributes(dataset, sizes).items():
        values = variable.set_dims(sizes).transpose(*sizes).values.ravel()
        known = validity_of(variable).masked(values if values.dtype.kind == "f" else 1.0 * values)
        if name in _POSITION_ROLES:  # -99.9 is a longitude, and no gap
            known = np.where(np.abs(known) < 999, known, np.nan)
        else:
            known = without_sentinels(known)
        values = known if np.isnan(known).any() else values
        attrs = {k: str(variable.attrs[k]) for k in ("units", "long_name") if k in variable.attrs}
        coords[name] = ("station", values, attrs)
    return coords


def _of_one_station(dataset: xr.Dataset) -> xr.Dataset:
    """Make scalars of all that describes the only station, also of the file's own attributes."""
    single = dataset.isel({dim: 0 for dim, size in dataset.sizes.items() if size == 1})
    for key, value in dataset.attrs.items():
        name = str(key).lower()
        if name in single.variables or np.size(value) != 1:
            continue
        text = as_text(value)[0].strip()
        # A bare `id` is the data set's, and a `river` or `basin` may have several stations.
        if text and names_stations(name) and name != "id" and name.endswith(_ID_ENDINGS):
            single[name] = text
        elif _names.attribute_named(name):
            with suppress(ValueError):
                single[name] = ((), float(text), {"units": "km2"} if "km2" in name else {})
    return single


def _ids(dataset: xr.Dataset, sizes: dict[Hashable, int], stem: str, prefix: str) -> list[str]:
    def ids_along(dims: tuple[Hashable, ...]) -> list[str] | None:
        along = {name: v for name, v in dataset.variables.items() if v.dims == dims}
        marked = [v for v in along.values() if has_role(v, "station")]
        named = [v for name, v in along.items() if names_stations(name) and name not in dims]
        own = [along[dim] for dim in dims if dim in along]
        # A coordinate that merely counts says less than a variable of ids.
        counts = bool(own) and own[0].dtype.kind in "iu" and (np.diff(own[0].values) == 1).all()
        found = marked or (named + own if counts else own + named)
        if found:
            return _texts(found[0])
        names = [_texts(along[name]) for name in _STATION_NAMES if dims and name in along]
        return next((own for own in names if all(own) and len(set(own)) == len(own)), None)

    if not sizes:
        return ids_along(()) or [stem]
    labels = [ids_along((dim,)) or [f"{prefix}{i}" for i in range(n)] for dim, n in sizes.items()]
    return ["/".join(parts) for parts in itertools.product(*labels)]


def _texts(variable: xr.Variable) -> list[str]:
    return [text.replace("\xa0", " ").strip() for text in as_text(variable.values)]


def _attributes(dataset: xr.Dataset, sizes: dict[Hashable, int]) -> dict[str, xr.Variable]:
    static = [n for n, v in dataset.variables.items() if set(v.dims) <= set(sizes)]
    static = [name for name in static if dataset[name].dtype.kind in "fiu"]
    standard = standard_names(dataset)
    found = {}
    for name, aliases in _names.ATTRIBUTE_NAMES.items():
        names = [n for alias in aliases for n in static if str(n).lower() == alias]
        names += [n for alias in aliases for n in standard.get(alias, []) if n in static]
        if role := _POSITION_ROLES.get(name):
            names += [n for n in static if has_role(dataset.variables[n], role)]
            names += [
                n for n in static if n == _GRDC_POSITIONS[name] and _in_degrees(dataset[n], name)
            ]
        if names:
            found[name] = dataset.variables[names[0]]
    return found


def _in_degrees(position: xr.DataArray, name: str) -> bool:
    if units := str(position.attrs.get("units", "")):
        return "deg" in units.lower()
    return not (
        np.abs(without_sentinels(position.values.astype(float))) > _GREATEST_DEGREES[name]
    ).any()
