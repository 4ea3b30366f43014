"""Results in any kind of output. Arrays go to a Zarr store, and a file is then made from that."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr
import zarr

from ..core.labels import as_text
from ..numerics.arrays import Array
from ..summary._spreadsheets import Summary, write_csv, write_workbook
from . import store
from .kinds import CSV, TABLES, WORKBOOK, ZARR, Kind
from .publishing import Destination

_ROOT = ""
_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_576, 16_384
_CELLS_AT_A_TIME = 2**21


class Arrays:
    """One Dataset in a store, filled with batches of stations."""

    def __init__(self, path: Any, labels: xr.Dataset, block: int, content: str) -> None:
        self.path, self.labels, self._block, self._content = path, labels, block, content
        self.sample = xr.Dataset()
        self._targets: dict[str, Any] = {}

    def lay_out(self, sample: xr.Dataset, chunks: Mapping[Any, int] | None = None) -> None:
        """Take the layout from some of the stations, unless that has been done."""
        if not self._targets:
            self.sample = sample.isel(station=slice(1))
            groups = {_ROOT: self.sample}
            store.lay_out(self.path, groups, self.labels, self._block, 2, chunks)
            self._targets = store.open_arrays(self.path, groups)

    def target(self, name: str) -> Any:
        """The stored array of a variable."""
        return self._targets[name]

    def write(self, batch: xr.Dataset, start: int) -> None:
        """Write results that are in memory."""
        self.lay_out(batch)
        for name, variable in store.variables({_ROOT: batch}).items():
            store.write(self._targets[name], start, variable.values)

    def finish(self) -> None:
        """Mark the store as complete."""
        root = zarr.open_group(self.path, mode="r+", use_consolidated=False)
        root.attrs["title"] = f"{store.TITLE}: {self._content}"
        zarr.consolidate_metadata(self.path)


@contextmanager
def writing_arrays(
    output: Destination,
    labels: xr.Dataset,
    block: int,
    content: str,
    summary: Summary | None = None,
) -> Iterator[Arrays]:
    """Give a store to fill. A table takes its variable `q`, with a column for each station."""
    if output.kind is ZARR:
        with output.store_draft() as (url, _):
            yield (arrays := Arrays(output.zarr_store(url), labels, block, content))
            arrays.finish()
            require_whole(url, {_ROOT: arrays.sample}, labels.sizes["station"])
        return
    with output.file_draft() as path:
        yield (arrays := Arrays(store_beside(path), labels, block, content))
        arrays.finish()
        require_whole(arrays.path, {_ROOT: arrays.sample}, labels.sizes["station"])
        if output.kind in TABLES:
            sample, stored = arrays.sample["q"], arrays.target("q")
            dates, stations = sample["time"].values, labels["station"].values
            parts = _side_by_side(stored, stations, dates, sample.attrs.get("units"))
            write_table(path, output.kind, parts, summary)
        else:
            copy_to_netcdf(arrays.path, [], path)


def store_beside(path: Path) -> str:
    """The place of the store that a file is made from."""
    return str(path.with_name("results.zarr"))


def require_whole(path: str, groups: Mapping[str, xr.Dataset], stations: int) -> None:
    """Refuse a store that lacks chunks, which a worker may have written to another disk."""
    if "://" in path:  # then all write to one place
        return
    files = {file.relative_to(path).as_posix() for file in Path(path).rglob("*")}
    if not store.holds(path, files, groups, stations):
        raise OSError(
            f"some results did not arrive in {path}; the workers must share that folder, or "
            "else write a Zarr store at a URL"
        )


def copy_to_netcdf(store: str, groups: Iterable[str], path: Path) -> None:
    """Copy the root and the groups as they are stored, a chunk at a time.

    Workers can fill a store together, but not a NetCDF file.
    """
    for name in dict.fromkeys(["", *groups]):
        group = xr.open_zarr(store, group=name, decode_cf=False, consolidated=False)
        group = group.drop_encoding()
        for variable in group.variables.values():
            variable.encoding["_FillValue"] = variable.attrs.pop("_FillValue", None)
        with dask.config.set(scheduler=dask.get):
            group.to_netcdf(path, "a" if name else "w", group=name or None, engine="netcdf4")


def require_room(output: Destination | None, rows: int, columns: int = 0) -> None:
    """Refuse a table that Excel could not open."""
    sizes = {"rows": (rows + 1, _EXCEL_ROWS), "columns": (columns, _EXCEL_COLUMNS)}
    for name, (size, most) in sizes.items():
        if output and output.kind is WORKBOOK and size > most:
            raise ValueError(
                f"the table would have {size:,} {name}, but Excel takes {most:,}; "
                "end the output's name in .csv, .nc or .zarr"
            )


def write_table(
    path: Path, kind: Kind, parts: Iterable[pd.DataFrame], summary: Summary | None = None
) -> None:
    """Write the columns of tables that continue one another. A workbook opens with any summary."""
    if kind is CSV:
        write_csv(path, _continuing(parts))
    else:
        write_workbook(path, _continuing(parts), summary)


def _side_by_side(
    stored: Any, names: Array, times: Array, units: str | None
) -> Iterator[pd.DataFrame]:
    """Turn stored flows into tables, with a column for each station and a row for each date."""
    stations, realizations, steps = stored.shape
    units = f" ({units})" if units else ""
    headings = [f"{station}{units}" for station in as_text(names)]
    rows = max(1, _CELLS_AT_A_TIME // stations)
    together = max(1, rows // steps)
    for first in range(0, realizations, together):
        for start in range(0, steps, rows):
            values = stored[:, first : first + together, start : start + rows]
            _, count, length = values.shape
            part = pd.DataFrame(values.reshape(stations, -1).T, columns=headings)
            dates = np.tile(times[start : start + rows], count)
            part.insert(0, "time", dates, allow_duplicates=True)
            if realizations > 1:
                numbers = np.arange(first, first + count).repeat(length)
                part.insert(0, "realization", numbers, allow_duplicates=True)
            yield part


def _continuing(parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    headings = None
    for part in parts:
        if headings is not None and list(part.columns) != headings:
            raise RuntimeError("two batches gave different columns; raise --batch-size")
        headings = list(part.columns)
        yield part
