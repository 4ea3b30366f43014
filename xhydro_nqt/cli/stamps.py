"""Noticing that files have changed, which would mix old and new flows in a lazy result."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

from ..io._sources.finding import input_addresses
from ..io._sources.remote import Address, StorageOptions
from ..io._sources.secrets import shown

# What file systems call the signs that a file has changed, the surest first.
_SIGNS = (
    *("ETag", "etag", "generation", "mtime", "modify", "modificationTime"),
    *("LastModified", "last_modified", "updated", "created"),
)


class InputChangedError(OSError):
    """The input is no longer the one that a run began with."""


class Stamps:
    """The sizes and dates of some inputs' files."""

    def __init__(self, inputs: Sequence[str], storage_options: StorageOptions) -> None:
        self._addresses = input_addresses(inputs, storage_options)
        self.found = [_stamps(address) for address in self._addresses]

    @property
    def see_changes(self) -> bool:
        """Whether every file has a date or a checksum. A web server lists neither."""
        return all(own and all(sign for _, sign in own.values()) for own in self.found)

    def require_unchanged(self) -> None:
        """Look at the files again."""
        for address, before in zip(self._addresses, self.found, strict=True):
            if _stamps(address) != before:
                raise InputChangedError(
                    f"{shown(address.url)} changed during the run, so the results may mix old and "
                    "new flows; nothing was written. Run it again when the input is at rest"
                )


def _stamps(address: Address) -> dict[str, tuple[Any, str]]:
    if address.is_local:
        return {path: (s.st_size, str(s.st_mtime_ns)) for path, s in _on_disk(address.path, ())}
    try:
        with address.explained():
            address.files.invalidate_cache()
            listed = {} if address.is_web else address.files.find(address.path, detail=True)
            # For a single file, some drivers list no details.
            listed = {path: info or address.files.info(path) for path, info in listed.items()}
    except PermissionError:  # a bucket that may be read, but not listed
        return {}
    return {
        path: (info.get("size"), next((str(info[key]) for key in _SIGNS if info.get(key)), ""))
        for path, info in sorted(listed.items())
    }


def _on_disk(path: str, above: tuple[Any, ...]) -> Iterator[tuple[str, os.stat_result]]:
    """The files at or below a path, also those behind links, which fsspec does not follow."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return
    if not os.path.isdir(path):
        yield path, status
    elif (folder := (status.st_dev, status.st_ino)) not in above:
        for name in sorted(os.listdir(path)):
            # Others' hidden files, such as a file manager's, are no part of a store.
            if not name.startswith(".") or name.startswith(".z"):
                yield from _on_disk(f"{path}/{name}", (*above, folder))
