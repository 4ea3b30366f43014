"""Writing a result store, so that it appears whole or not at all."""

import os
import secrets
import shutil
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask.array
import fsspec
import xarray as xr
import zarr

from .._version import __version__
from ..io._sources import is_zarr

STORE_FORMAT = 1


def check_output(output: str, inputs: Sequence[str], overwrite: bool) -> None:
    """Refuse an output that would destroy something, before any work is done."""
    target = Path(output).expanduser().resolve()
    for source in (Path(path).resolve() for path in inputs):
        if source.is_relative_to(target) or target.is_relative_to(source):
            raise ValueError(f"{output} overlaps the input {source}; choose another output")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"the folder {target.parent} does not exist; create it first")
    if target.exists():
        if not overwrite:
            raise FileExistsError(f"{output} exists; add --overwrite to replace it")
        empty = target.is_dir() and not any(target.iterdir())
        if not empty and not is_zarr(fsspec.filesystem("file"), str(target)):
            raise FileExistsError(f"{output} is not a Zarr store, so it is not replaced")


@contextmanager
def staged(output: str) -> Iterator[str]:
    """Give a hidden folder beside the output, which takes its place if all goes well."""
    target = Path(output).expanduser().resolve()
    draft = target.with_name(f".{target.name}.partial-{secrets.token_hex(4)}")
    previous = draft.with_name(f"{draft.name}-previous")
    try:
        yield str(draft)
        if target.exists():
            os.rename(target, previous)
        os.rename(draft, target)
    finally:
        if previous.exists() and not target.exists():
            os.rename(previous, target)
        shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(previous, ignore_errors=True)


def prepare(path: str, groups: Mapping[str, xr.Dataset], zarr_format: int) -> Any:
    """Write the groups' metadata, and return the lazy writes of all their values.

    One graph for all groups reads the input once; a `to_zarr` for each would read it again.
    """
    sources: list[Any] = []
    targets: list[Any] = []
    for name, group in groups.items():
        group.to_zarr(path, group=name, compute=False, zarr_format=zarr_format, consolidated=False)
        for key, variable in group.variables.items():
            if variable.chunks is not None:
                sources.append(variable.data)
                targets.append(zarr.open_array(path, path=f"{name}/{key}", mode="r+"))
    return dask.array.store(sources, targets, lock=False, compute=False)


def finish(path: str, methods: Sequence[str]) -> None:
    """Mark a store as complete."""
    zarr.open_group(path, mode="r+").attrs.update(
        store_format=STORE_FORMAT, methods=" ".join(methods), source=f"xhydro_nqt {__version__}"
    )
    with warnings.catch_warnings():
        # Format 3 has not adopted this index yet, but xarray warns where it is absent.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(path)
