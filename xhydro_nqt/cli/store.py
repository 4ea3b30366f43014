"""Writing a result store by the CF conventions: its layout once, and its values batch by batch."""

import math
import posixpath
import warnings
from collections.abc import Hashable, Mapping, Sequence, Set
from functools import partial
from typing import Any

import dask.array
import numpy as np
import xarray as xr
import zarr
from zarr.storage import LocalStore

from .._version import __version__
from ..core.chunks import Layout, map_blocks
from ..numerics.arrays import Array

STORE_FORMAT = 1
TITLE = "xhydro_nqt results"  # starts the title of every store and NetCDF file
# A variable with few values a station would make a tiny file for each block. It goes back to the
# command instead, which alone writes it, in long chunks.
_FEW_VALUES = 16
_LONG_CHUNK = 2**14


class _StoreWithoutLinks(LocalStore):
    """zarr claims a file by a hard link, which some mounts lack. Only we write to a draft."""

    async def set_if_not_exists(self, key: str, value: Any) -> None:
        if not await self.exists(key):
            await self.set(key, value)


def lay_out(
    path: Any,
    groups: Mapping[str, xr.Dataset],
    labels: xr.Dataset,
    block: int,
    zarr_format: int,
    splits: Mapping[Any, int] | None = None,
) -> None:
    """Write all but the stations' values. `groups` are of some stations, and `labels` of all.

    A chunk is a block of stations, and whole along any dimension that is not in `splits`.
    """
    count = labels.sizes["station"]
    path = _StoreWithoutLinks(path) if isinstance(path, str) else path
    for name, sample in groups.items():
        group = sample.drop_dims("station").assign_coords(
            {
                key: labels.variables[key].compute()
                for key in sample.coords
                if "station" in sample[key].dims
            }
        )
        for key, variable in _by_station(sample).items():
            shape = (count, *variable.shape[1:])
            # As one lazy chunk, which is never computed, it adds nothing to a graph.
            nothing = dask.array.empty(shape, dtype=variable.dtype, chunks=-1)
            inner = [(splits or {}).get(dim, size) for dim, size in variable.sizes.items()][1:]
            chunks = (
                min(count, _LONG_CHUNK if _is_small(variable) and not splits else block),
                *inner,
            )
            group[key] = xr.Variable(variable.dims, nothing, variable.attrs, {"chunks": chunks})
        with _writing_every_chunk():
            conforming(group[list(sample.data_vars)].assign_coords(group.coords), name).to_zarr(
                path, group=name, compute=False, zarr_format=zarr_format, consolidated=False
            )


def open_arrays(path: Any, groups: Mapping[str, xr.Dataset]) -> dict[str, Any]:
    """The store's arrays that run along the stations, by their paths."""
    with _writing_every_chunk():
        return {name: zarr.open_array(path, path=name, mode="r+") for name in variables(groups)}


def variables(groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Variable]:
    """The groups' values along the stations, by their paths in the store."""
    return {
        posixpath.join(name, key): variable
        for name, group in groups.items()
        for key, variable in _by_station(group).items()
    }


def deliver(
    values: Mapping[str, xr.Variable], targets: Mapping[str, Any], stations: slice, block: int
) -> Any:
    """A task for each block, which writes the large values and returns the small ones.

    The result is a lazy table, with a row for each station and a field for each small value.
    """
    small = {name: v for name, v in values.items() if _is_small(v)}
    large = {name: targets[name] for name in values if name not in small}
    fields = np.dtype([(name, v.dtype, v.shape[1:]) for name, v in small.items()])
    positions = np.arange(stations.start, stations.stop)
    arrays = [positions, *(variable.data for variable in values.values())]
    chunks = dask.array.core.normalize_chunks(block, positions.shape)
    task = partial(_deliver_block, list(values), large, fields)
    return map_blocks(task, "deliver", arrays, chunks, {"table": Layout(fields, ())})["table"]


def _deliver_block(
    names: Sequence[str], large: Mapping[str, Any], fields: Any, positions: Array, *blocks: Array
) -> dict[str, Array]:
    table = np.zeros(len(positions), fields)
    for name, values in zip(names, blocks, strict=True):
        if name in large:
            write(large[name], int(positions[0]), values)
        else:
            table[name] = values
    return {"table": table}


def write_small(table: Array, targets: Mapping[str, Any], start: int) -> None:
    """Write the fields of a table from `deliver` that belong in the store."""
    for name in targets.keys() & set(table.dtype.names or ()):
        write(targets[name], start, table[name])


def write(target: Any, start: int, values: Array) -> None:
    """Write the values of some stations."""
    if values.dtype.kind == "f" and target.dtype.kind == "i":  # flags with gaps
        values = np.where(np.isnan(values), NO_FLAG, values)
    target[start : start + len(values)] = values


def holds(path: Any, files: Set[str], groups: Mapping[str, xr.Dataset], stations: int) -> bool:
    """Whether a draft with these files has every chunk of its first so many stations.

    That is not certain of a finished batch, because scratch disks remove old files.
    """
    filled_by_batch = variables(groups)
    paths = (posixpath.join(name, str(key)) for name in groups for key in groups[name].variables)
    for name in paths:
        if not ({f"{name}/.zarray", f"{name}/.zattrs"} <= files or f"{name}/zarr.json" in files):
            return False
        array = zarr.open_array(path, path=name, mode="r")
        counts = list(array.cdata_shape)
        if name in filled_by_batch:
            counts[0] = -(-stations // array.chunks[0])
        keys = map(array.metadata.encode_chunk_key, np.ndindex(*counts))
        if not all(f"{name}/{key}" in files for key in keys):
            return False
    return all(
        any(posixpath.join(name, file) in files for file in (".zattrs", "zarr.json"))
        for name in groups
    )


def finish(path: Any, methods: Sequence[str]) -> None:
    """Mark a store as complete."""
    zarr.open_group(path, mode="r+", use_consolidated=False).attrs.update(
        global_attrs(", ".join(methods)),
        store_format=STORE_FORMAT,
        methods=" ".join(methods),
        source=f"xhydro_nqt {__version__}",
    )
    with warnings.catch_warnings():
        # Format 3 has not adopted this index yet, but xarray warns where it is absent.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(path)


def _by_station(group: xr.Dataset) -> dict[str, xr.Variable]:
    own = {str(key): group.variables[key] for key in group.data_vars}
    return {key: v.transpose("station", ...) for key, v in own.items() if "station" in v.dims}


def _is_small(variable: xr.Variable) -> bool:
    return math.prod(variable.shape[1:]) <= _FEW_VALUES


def _writing_every_chunk() -> Any:
    """A context whose arrays write every chunk, also once they are sent to a worker.

    Integers have no fill value in format 2, as xarray would mask it, so a chunk of zeros that is
    left out is undefined. To leave one out zarr also deletes its path, which fsspec would expand
    as a pattern.
    """
    return zarr.config.set({"array.write_empty_chunks": True})


NO_FLAG = -128
_COORDINATES: dict[Hashable, dict[str, str]] = {
    "station": {"long_name": "station id", "cf_role": "timeseries_id"},
    "time": {"standard_name": "time", "axis": "T"},
    "lat": {"standard_name": "latitude"},
    "lon": {"standard_name": "longitude"},
}
_DEGREES: dict[Hashable, str] = {"lat": "degrees_north", "lon": "degrees_east"}


def global_attrs(content: str) -> dict[str, str]:
    """The attributes of the root or a group. They hold no date or path, so runs repeat."""
    return {
        "Conventions": "CF-1.10",
        "featureType": "timeSeries",
        "title": f"{TITLE}: {content}",
        "history": f"written by xhydro-nqt, release {__version__}",
    }


def conforming(group: xr.Dataset, name: str) -> xr.Dataset:
    """A copy of a group of station series or results, with its attributes and encoding complete."""
    if "station" not in group.coords:  # then it has no features to declare
        return group
    group = group.copy().assign_attrs(global_attrs(name))
    if "time" not in group.dims:  # a statistic of each station is no kind of feature in CF
        del group.attrs["featureType"]
    for key, variable in group.variables.items():
        variable.attrs = _COORDINATES.get(key, {}) | variable.attrs
        variable.attrs.setdefault("long_name", str(key).replace("_", " "))
        if key in _DEGREES and variable.attrs.get("units", "deg").lower().startswith("deg"):
            variable.attrs["units"] = _DEGREES[key]
        if key in group.dims:
            variable.encoding["_FillValue"] = None
        elif "flag_values" in variable.attrs:
            # Flags must have the type of their `flag_values`, which Zarr's JSON makes int64.
            variable.encoding["dtype"] = np.dtype(np.int64)
            if variable.dtype.kind == "f":
                variable.encoding["_FillValue"] = NO_FLAG
    return group
