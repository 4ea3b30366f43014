"""A digest of all that decides a run's results, so that only the same run is ever resumed."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import xarray as xr

from .._version import __version__
from ..core.time.axis import read_dates
from ..io._remote import StorageOptions
from ..io._sources import input_addresses

# What file systems call the signs that a file has changed.
_STAMPS = ("size", "mtime", "ETag", "etag", "LastModified", "last_modified", "updated", "created")


class Identity(NamedTuple):
    """What tells whether an unfinished run is the same as this one, and may be taken over."""

    digest: str
    sees_changes: bool  # of the input; a web server lists neither sizes nor dates
    is_vouched_for: bool  # by the user: the run has ended, and its input is as it was


def identify(
    q: xr.DataArray,
    inputs: Sequence[str],
    reading: Mapping[str, Any],
    options: object,
    *,
    is_vouched_for: bool,
) -> Identity:
    """Flows in memory count by their values, and lazy ones by their files' sizes and dates."""
    dates = read_dates(q["time"])
    # Credentials change from run to run, and decide no result.
    meaning = {key: value for key, value in reading.items() if key != "storage_options"}
    digest = hashlib.sha256(repr((__version__, options, meaning, q.attrs, dates.calendar)).encode())
    digest.update(dates.stamps.tobytes())
    digest.update("\0".join(q["station"].values).encode())
    for name in sorted(map(str, set(q.coords) - set(q.dims))):
        digest.update(q[name].values.tobytes())
    stamps = _file_stamps(inputs, reading.get("storage_options")) if q.chunks else []
    digest.update(repr(stamps).encode() if q.chunks else q.values.tobytes())
    return Identity(digest.hexdigest(), stamps is not None, is_vouched_for)


def _file_stamps(inputs: Sequence[str], storage_options: StorageOptions) -> list[Any] | None:
    stamps = []
    for address in input_addresses(inputs, storage_options):
        try:
            listed = {} if address.is_web else address.files.find(address.path, detail=True)
        except PermissionError:  # a bucket that may be read, but not listed
            return None
        if not listed:
            return None
        for path, info in sorted(listed.items()):
            # A disk's "created" also changes with a file's permissions, so it comes last.
            stamps.append((path, [str(info[key]) for key in _STAMPS if key in info][:2]))
    return stamps
