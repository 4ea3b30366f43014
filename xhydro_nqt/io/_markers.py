"""Blanking the gap marks that no file declares, by the rule of `core.marks`."""

import warnings
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ..core.chunks import CHUNK_BYTES
from ..core.marks import find_marks, is_known_code, may_have_marks
from ..numerics.arrays import Array


def lazily_without_marks(flows: xr.DataArray) -> xr.DataArray:
    """Blank the marks of lazy flows by (station, time), if a chunk holds whole records.

    Otherwise each method finds them, by the same rule, when it has joined the records.
    """
    if flows.chunks is None or (len(flows.chunks[1]) > 1 and flows.nbytes > CHUNK_BYTES):
        return flows
    whole = flows.data.rechunk({1: -1})
    return flows.copy(data=whole.map_blocks(_without_marks, meta=whole._meta))


def _without_marks(rows: Array) -> Array:
    marked = np.flatnonzero(may_have_marks(rows, np.fmax.reduce(rows, axis=1)))
    rows = rows.copy() if len(marked) else rows
    for row in marked:
        rows[row, np.isin(rows[row], find_marks(rows[row]).sure)] = np.nan
    return rows


def mask_markers(pieces: Sequence[tuple[str, xr.DataArray]]) -> None:
    """Turn the marks of files that are in memory into gaps, in place, and warn of unusual ones.

    A station is judged on all its files. A doubtful value is a mark if other stations have it too.
    """
    loaded = [(path, flows) for path, flows in pieces if flows.chunks is None and flows.size]
    parts: dict[Hashable, list[Array]] = {}
    suspects: set[Hashable] = set()
    for _, flows in loaded:
        rows, stations = flows.values, flows["station"].values
        suspects.update(stations[may_have_marks(rows, np.fmax.reduce(rows, axis=1))])
        for station, series in zip(stations, rows, strict=True):
            parts.setdefault(station, []).append(series)
    found = {station: find_marks(np.concatenate(parts[station])) for station in suspects}
    seen = Counter(value for marks in found.values() for value in (*marks.sure, *marks.doubtful))
    for path, flows in loaded:
        blanked = [np.empty(0)]
        for station, series in zip(flows["station"].values, flows.values, strict=True):
            if marks := found.get(station):
                marked = np.isin(series, [*marks.sure, *(v for v in marks.doubtful if seen[v] > 1)])
                blanked.append(series[marked])
                series[marked] = np.nan
        unusual = np.concatenate(blanked)
        if len(unusual := unusual[~is_known_code(unusual)]):
            warnings.warn(
                f"{path}: {len(unusual):,} of its flows were read as gaps, because the same value "
                f"stands apart from the river's; confirm that with "
                f"missing={np.unique(unusual).tolist()}, or keep them with missing=[]",
                stacklevel=3,
            )
