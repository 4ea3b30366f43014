"""Station labels, and aligning one object with another by them."""

import re
from collections.abc import Collection, Hashable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from .roles import has_role

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)
# The type of labels in a result. Zarr 3 has no text of a fixed width, and xarray must load plain
# objects to learn their type.
TEXT = np.dtype(object, metadata={"element_type": str})

_STATION_ID = re.compile(
    r"(station|site|gauge|gage|basin|catchment|reach|river|feature|monitoring.location|stn)"
    r"(.?(id|no|nr|number|code))?|id|staid|comid|rivid|grdc.no",
    re.IGNORECASE,
)


def as_text(values: Any) -> list[str]:
    """Spell labels the same whether they are bytes, text, or whole numbers of any type."""

    def spell(value: Any) -> str:
        if isinstance(value, tuple):
            return "/".join(map(spell, value))
        if isinstance(value, bytes):
            return value.decode("utf-8", "replace")
        if isinstance(value, float) and value.is_integer():
            return str(int(value))
        return str(value)

    array = np.asarray(values).ravel()
    if array.dtype.kind in "Mm":  # the same instant at any resolution
        return [str(value) for value in pd.Index(array)]
    return [spell(value) for value in array.tolist()]


def names_stations(name: object) -> bool:
    """Whether a name is one that station ids go by."""
    return bool(_STATION_ID.fullmatch(str(name).strip()))


def _id_rank(coord: xr.DataArray) -> int:
    """How surely a coordinate names stations; 0 if it does not."""
    if has_role(coord, "station"):
        return 4
    if not names_stations(coord.name):
        return 0
    name = str(coord.name).lower()
    if name.endswith(("id", "no", "nr", "number", "code")):
        return 3
    return 2 if name in ("station", "site", "gauge", "gage") else 1  # a basin may hold several


def _label_names(source: xr.DataArray | xr.Dataset, dim: Hashable) -> list[Hashable]:
    """The coordinates that label a dimension, the best first. Ids beat an index that may count."""
    along = [
        source[key] for key, c in source.coords.variables.items() if c.dims == (dim,) != (key,)
    ]
    ids = [c.name for c in sorted(along, key=_id_rank, reverse=True) if _id_rank(c) > 1]
    if dim not in source.coords:
        return ids
    counts = source.coords[dim].dtype.kind in "iu" and _id_rank(source.coords[dim]) < 3
    return [*ids, dim] if counts else [dim, *ids]


def label_name(source: xr.DataArray | xr.Dataset, dim: Hashable) -> Hashable:
    """The coordinate that labels a dimension, or the dimension if there is none."""
    return next(iter(_label_names(source, dim)), dim)


def labels_of(source: xr.DataArray | xr.Dataset, name: Hashable) -> list[str]:
    """A coordinate as text; positions, for a dimension without one."""
    return as_text(source[name].values)


def selected_labels(
    source: xr.DataArray | xr.Dataset, names: Collection[Hashable]
) -> list[Hashable]:
    """The scalar coordinates left by selecting one station, or one label under these names."""
    scalars = [coord for coord in source.coords.values() if coord.ndim == 0]
    if not scalars:
        return []
    known = [coord.name for coord in scalars if coord.name in names]
    if known or any(_id_rank(coord) > 1 for coord in source.coords.values() if coord.ndim):
        return known
    ids = sorted(filter(_id_rank, scalars), key=_id_rank, reverse=True)
    named = [coord for coord in ids if coord.name == "station" and coord.dtype.kind not in "iu"]
    return [coord.name for coord in (named or ids)[:1]]


def align_to(
    source: Labelled,
    target: xr.DataArray | xr.Dataset,
    *,
    name: str,
    core: Collection[Hashable] = (),
    former_dims: Collection[Hashable] = (),
) -> Labelled:
    """Select from `source` the labels of `target`, in their order, along all but `core`.

    A dimension that only one of them has is left to broadcast. One without labels goes by position.
    """
    for scalar in selected_labels(source, [*former_dims, *target.dims]):
        if scalar in target.coords:
            positions(labels_of(source, scalar), labels_of(target, scalar), scalar, name)
            source = source.drop_vars([scalar]) if target.coords[scalar].ndim else source
    for dim in [d for d in source.dims if d not in core]:
        if dim in target.dims:
            source = _along(source, target, dim, name)
        else:
            source = _without(source, target, dim, name)
    return source


def _along(
    source: Labelled, target: xr.DataArray | xr.Dataset, dim: Hashable, name: str
) -> Labelled:
    own, theirs = _label_names(source, dim), _label_names(target, dim)
    if own and theirs:
        shared = [label for label in own if label in theirs]
        have = labels_of(source, (shared or own)[0])
        want = labels_of(target, (shared or theirs)[0])
        return source if have == want else source.isel({dim: positions(have, want, dim, name)})
    advice = "give both a coordinate along it, so that they align by label"
    if source.sizes[dim] != target.sizes[dim]:
        raise ValueError(
            f"{name} has {source.sizes[dim]} along {dim!r} and the data have "
            f"{target.sizes[dim]}; {advice}"
        )
    for key, coord in source.coords.items():
        other = target.coords.get(key)
        if other is None or not coord.dims == other.dims == (dim,) or coord.chunks or other.chunks:
            continue
        if as_text(coord.values) != as_text(other.values):
            raise ValueError(f"{name} and the data differ in {key!r} along {dim!r}; {advice}")
    return source


def _without(
    source: Labelled, target: xr.DataArray | xr.Dataset, dim: Hashable, name: str
) -> Labelled:
    """Handle a dimension that the target lacks: it may hold one of its labels as a scalar."""
    for label in _label_names(source, dim):
        if label in target.coords and target.coords[label].ndim == 0:
            at = positions(labels_of(source, label), labels_of(target, label), dim, name)
            return source.isel({dim: at[0]})
    # Broadcasting two lists of the same stations would pair each with all the others.
    along = {key: coord for key, coord in source.coords.items() if coord.dims == (dim,)}
    has_ids = any(_id_rank(coord) > 1 for coord in along.values())
    for key, coord in target.coords.items():
        elsewhere = coord.ndim == 1 and coord.dims[0] not in source.dims
        if elsewhere and (key in along or (has_ids and _id_rank(coord) > 1)):
            raise ValueError(
                f"{name} has its stations along {dim!r} and the data along {coord.dims[0]!r}; "
                "rename, stack or unstack one, so that they align"
            )
    return source


def positions(have: list[str], want: list[str], dim: Hashable, name: str) -> Any:
    """Where each wanted label is, or an error that names those that are absent."""
    index = pd.Index(have, dtype=object)
    if index.has_duplicates:
        raise ValueError(
            f"{name} has {dim} {index[index.duplicated()][0]!r} more than once; "
            f"keep one with .drop_duplicates({dim!r})"
        )
    found = index.get_indexer(pd.Index(want, dtype=object))
    absent = list(dict.fromkeys(label for label, at in zip(want, found, strict=True) if at < 0))
    if absent:
        more = f" and {len(absent) - 3} more" if len(absent) > 3 else ""
        borrowing = (
            ". To pair two stations on purpose, such as a donor's scores and another gauge's "
            f"model, select one of each with .sel({dim}=..., drop=True)"
        )
        raise ValueError(
            f"{name} lacks {dim} {', '.join(map(repr, absent[:3]))}{more}; select the data that it "
            f"has, or use .reindex({dim}=...) on it to get NaN there"
            + (borrowing if len(want) == 1 else "")
        )
    return found
