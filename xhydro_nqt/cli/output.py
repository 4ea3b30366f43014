"""An output of any kind. Arrays go to a Zarr store, and a file is then made from that."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr
import zarr

from . import netcdf, sheets, store
from .files import NETCDF, FileDestination, kind_of
from .job import Job

_ROOT = ""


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
        return self._targets[f"{_ROOT}/{name}"]

    def write(self, batch: xr.Dataset, start: int) -> None:
        """Write results that are in memory."""
        self.lay_out(batch)
        for name, variable in store.variables({_ROOT: batch}).items():
            store.write(self._targets[name], start, variable.values)

    def finish(self) -> None:
        """Mark the store as complete."""
        root = zarr.open_group(self.path, mode="r+", use_consolidated=False)
        root.attrs["title"] = f"xhydro_nqt results: {self._content}"
        zarr.consolidate_metadata(self.path)


class Output:
    """A Zarr store, or the kind of file that the name asks for."""

    def __init__(self, job: Job, name: str) -> None:
        self.kind = kind_of(name)
        self.destination = job.file(name, self.kind) if self.kind else job.store(name)

    @property
    def is_table(self) -> bool:
        """Whether it is a CSV file or a workbook."""
        return self.kind not in (None, NETCDF)

    @contextmanager
    def arrays(self, labels: xr.Dataset, block: int, content: str) -> Iterator[Arrays]:
        """Give a store to fill. A table takes its variable `q`, with a column for each station."""
        if not isinstance(self.destination, FileDestination):
            with self.destination.staged() as (url, _):
                yield (arrays := Arrays(self.destination.store(url), labels, block, content))
                arrays.finish()
                require_whole(url, {_ROOT: arrays.sample}, labels.sizes["station"])
            return
        with self.destination.written() as path:
            yield (arrays := Arrays(store_beside(path), labels, block, content))
            arrays.finish()
            require_whole(arrays.path, {_ROOT: arrays.sample}, labels.sizes["station"])
            if self.is_table:
                sample, stored = arrays.sample["q"], arrays.target("q")
                dates, stations = sample["time"].values, labels["station"].values
                parts = sheets.side_by_side(stored, stations, dates, sample.attrs.get("units"))
                sheets.write(path, self.destination.kind, parts)
            else:
                netcdf.copy_store(arrays.path, [], path)


def store_beside(path: Path) -> str:
    """The place of the store that a file is made from."""
    return str(path.with_name("results.zarr"))


def require_whole(path: str, groups: Mapping[str, xr.Dataset], stations: int) -> None:
    """A chunk that a worker wrote to another machine's disk must not become a gap."""
    if "://" in path:  # then all write to one place
        return
    files = {file.relative_to(path).as_posix() for file in Path(path).rglob("*")}
    if not store.holds(path, files | {f"/{name}" for name in files}, groups, stations):
        raise OSError(
            f"some results did not arrive in {path}; the workers must share that folder, or "
            "else write a Zarr store at a URL"
        )
