"""From paths, globs, folders and URLs to the files that they name."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any, Literal, TypeAlias

import fsspec

PathLike: TypeAlias = str | os.PathLike[str]

ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")
_NOT_GAUGES = re.compile(
    r"^(\.|~\$|readme|licen[cs]e)|\.(md|pdf|docx?|html?|xml|\w*json|png|jpe?g|zip|ini|db|py|ipynb)$",
    re.IGNORECASE,
)
_NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@dataclass(frozen=True)
class Source:
    """A file or store, and its format."""

    path: str
    format: Literal["zarr", "netcdf", "table"]

    @property
    def stem(self) -> str:
        """The name without folders or endings."""
        return PurePosixPath(self.path.replace("\\", "/")).stem

    def local_copy(self) -> str:
        """A path on this machine, which is all that the NetCDF library reads."""
        return fsspec.open_local(f"simplecache::{self.path}") if "://" in self.path else self.path


def is_zarr(filesystem: Any, path: str) -> bool:
    """Whether a path is a Zarr group."""
    return any(filesystem.exists(f"{path}/{marker}") for marker in ZARR_MARKERS)


def find_sources(paths: PathLike | Iterable[PathLike]) -> list[Source]:
    """List the files, each once, in the order given."""
    listed = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not listed or not all(isinstance(path, str | os.PathLike) for path in listed):
        raise TypeError(f"expected a path or a list of paths, not {paths!r:.80}")
    return list(dict.fromkeys(s for path in listed for s in _expand(os.fspath(path))))  # type: ignore[arg-type]


def _expand(text: str) -> list[Source]:
    filesystem, path = fsspec.core.url_to_fs(text)
    if not text:
        found = []
    elif filesystem.isdir(path) and not is_zarr(filesystem, path):
        found = [
            entry
            for entry in sorted(filesystem.ls(path, detail=False))
            if not _NOT_GAUGES.search(PurePosixPath(entry).name)
            and (filesystem.isfile(entry) or is_zarr(filesystem, entry))
        ]
        if not found:
            raise FileNotFoundError(f"{text}: the folder holds no gauge files")
    else:
        found = [path] if filesystem.exists(path) else sorted(filesystem.glob(path))
    if not found:
        raise FileNotFoundError(f"{text}: no such file or folder")
    remote = "file" not in filesystem.protocol
    return [
        Source(filesystem.unstrip_protocol(entry) if remote else entry, _format(filesystem, entry))
        for entry in found
    ]


def _format(filesystem: Any, path: str) -> Literal["zarr", "netcdf", "table"]:
    if filesystem.isdir(path):
        return "zarr"
    return "netcdf" if filesystem.cat_file(path, 0, 4) in _NETCDF_SIGNATURES else "table"
