"""Station labels, and aligning one object with another by them."""

from collections.abc import Collection, Hashable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def as_text(values: Any) -> list[str]:
    """Spell labels the same whether they are bytes, text, or whole numbers of any type."""

    def spell(value: Any) -> str:
        if isinstance(value, bytes):
            return value.decode("utf-8", "replace")
        if isinstance(value, float) and value.is_integer():
            return str(int(value))
        return str(value)

    array = np.asarray(values).ravel()
    if array.dtype.kind in "Mm":  # the same instant at any resolution
        return [str(value) for value in pd.Index(array)]
    return [spell(value) for value in array.tolist()]


def is_station_id(coord: xr.DataArray) -> bool:
    """Whether a coordinate is known to name stations."""
    return coord.attrs.get("cf_role") == "timeseries_id" or coord.name in ("station", "station_id")


def labels_of(source: xr.DataArray | xr.Dataset, dim: Hashable) -> list[str] | None:
    """The labels along a dimension: its own coordinate, or else its station ids."""
    if dim in source.coords:
        return as_text(source.coords[dim].values)
    for coord in source.coords.values():
        if coord.dims == (dim,) and is_station_id(coord):
            return as_text(coord.values)
    return None


def selected_labels(
    source: xr.DataArray | xr.Dataset, dims: Collection[Hashable]
) -> list[Hashable]:
    """The scalar coordinates left by selecting one station, or one label of these dimensions."""
    scalars = [coord for coord in source.coords.values() if coord.ndim == 0]
    named = [coord.name for coord in scalars if coord.name in dims or coord.name == "station"]
    return named or [coord.name for coord in scalars if is_station_id(coord)][:1]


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
    for scalar in selected_labels(source, former_dims):
        if scalar in target.coords:
            own = as_text(source.coords[scalar].values)
            _positions(own, as_text(target.coords[scalar].values), scalar, name)
            source = source.drop_vars([scalar])
    for dim in [d for d in source.dims if d not in core]:
        have, want = labels_of(source, dim), labels_of(target, dim)
        if dim in target.dims and (have is None or want is None):
            if source.sizes[dim] != target.sizes[dim]:
                raise ValueError(
                    f"{name} has {source.sizes[dim]} along {dim!r} and the data have "
                    f"{target.sizes[dim]}; give both a coordinate, so that they align by label"
                )
        elif dim in target.dims and have is not None and want is not None:
            if have != want:
                source = source.isel({dim: _positions(have, want, dim, name)})
        elif have is not None:
            source = _match_single_station(source, target, dim, have, name)
    return source


def _match_single_station(
    source: Labelled, target: xr.DataArray | xr.Dataset, dim: Hashable, have: list[str], name: str
) -> Labelled:
    """Handle a dimension that the target lacks: it may hold one of its labels as a scalar."""
    ids: list[Hashable] = [
        c.name for c in source.coords.values() if c.dims == (dim,) and is_station_id(c)
    ]
    for label in (dim, *ids):
        if label in target.coords and target.coords[label].ndim == 0:
            own = as_text(source.coords[label].values) if label in source.coords else have
            want = as_text(target.coords[label].values)
            return source.isel({dim: _positions(own, want, dim, name)[0]})
    for coord in target.coords.values():
        if ids and coord.ndim == 1 and is_station_id(coord) and coord.dims[0] not in source.dims:
            raise ValueError(
                f"{name} has its stations along {dim!r} and the data along {coord.dims[0]!r}; "
                "rename one, so that they align"
            )
    return source


def _positions(have: list[str], want: list[str], dim: Hashable, name: str) -> Any:
    index = pd.Index(have, dtype=object)
    if index.has_duplicates:
        raise ValueError(
            f"{name} has {dim} {index[index.duplicated()][0]!r} more than once; "
            f"keep one with .drop_duplicates({dim!r})"
        )
    positions = index.get_indexer(pd.Index(want, dtype=object))
    absent = [label for label, at in zip(want, positions, strict=True) if at < 0]
    if absent:
        more = f" and {len(absent) - 3} more" if len(absent) > 3 else ""
        raise ValueError(
            f"{name} lacks {dim} {', '.join(map(repr, absent[:3]))}{more}; select the data that it "
            f"has, or use .reindex({dim}=...) on it to get NaN there"
        )
    return positions
