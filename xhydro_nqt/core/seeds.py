"""Random streams that depend on a seed and a station's label, and on nothing else."""

import hashlib
import secrets
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator

import numpy as np
import xarray as xr

from ..numerics.arrays import Array
from . import checks
from .labels import label_name, labels_of, selected_labels

# This attribute marks a dimension of scenarios. They share their streams, so they differ by their
# changes alone.
SCENARIO_ATTRIBUTE = "scenario_of"


def resolve_seed(seed: int | None) -> int:
    """Check a seed, or draw one that fits a signed 64-bit attribute."""
    return secrets.randbits(63) if seed is None else checks.integer("seed", seed, 0, 2**63 - 1)


def hashed(seed: int, labels: Iterable[str]) -> Array:
    """A 64-bit key for each label."""
    key = seed.to_bytes(8, "little")
    digests = (hashlib.blake2b(s.encode(), digest_size=8, key=key).digest() for s in labels)
    return np.frombuffer(b"".join(digests), "<u8").astype(np.uint64)


def stream_keys(
    stations: xr.DataArray, seed: int, former_dims: Collection[Hashable] = ()
) -> xr.DataArray:
    """A stream for each element of `stations`, keyed by its labels, or else its position.

    The keys of the dimensions add up, so their order does not matter, and a station that was
    selected alone keeps its stream. So does the first with each label; its repeats get others.
    """

    def keys(dim: Hashable, labels: list[str]) -> Array:
        # The name keeps cell (1, 2) of a grid apart from cell (2, 1).
        return hashed(seed, (f"{dim}={label}" for label in _told_apart(labels)))

    total = np.broadcast_to(hashed(seed, [""]), (*stations.shape, 1)).copy()
    for axis, dim in enumerate(stations.dims):
        if dim in stations.coords and SCENARIO_ATTRIBUTE in stations[dim].attrs:
            continue
        label = label_name(stations, dim)
        total += keys(label, labels_of(stations, label)).reshape(-1, *[1] * (stations.ndim - axis))
    for name in selected_labels(stations, former_dims):
        total += keys(name, labels_of(stations, name))
    return xr.DataArray(total[..., 0], dims=stations.dims)


def _told_apart(labels: list[str]) -> Iterator[str]:
    """Number the repeats of each label, behind a character that labels do not hold."""
    seen: Counter[str] = Counter()
    for label in labels:
        yield f"{label}\0{seen[label]}" if seen[label] else label
        seen[label] += 1


def realization_keys(count: int, seed: int) -> xr.DataArray:
    """A stream for each realization. Adding those of `stream_keys` gives one for each pair."""
    labels = ("realization", np.arange(count), {"standard_name": "realization"})
    keys = hashed(seed, (f"realization={i}" for i in range(count)))
    return xr.DataArray(keys, {"realization": labels})
