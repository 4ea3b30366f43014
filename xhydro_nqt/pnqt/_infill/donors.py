"""Which series may be donors, what they are called, and which of them a station takes."""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel, summation
from ...core.labels import label_name, labels_of, names_stations, selected_labels
from ...core.record import Record
from ...numerics.arrays import Array, Floats, Ints, signed


@dataclass(frozen=True)
class Pool:
    """The donors, in the order of their stacked dimensions."""

    dims: list[Hashable]
    labels: list[str]
    label_names: list[Hashable]  # the coordinates that the labels come from; none for positions


def pool_of(donors: Record) -> Pool:
    """The pool of a record's series, along its dimension of stations, or else along all."""
    stations = donors.stations
    named = [d for d in stations.dims if names_stations(d) or label_name(stations, d) != d]
    dims = named or list(stations.dims)
    names = [label_name(stations, dim) for dim in dims] or selected_labels(stations, [])
    parts = itertools.product(*(labels_of(stations, name) for name in names))
    labels = ["/".join(part) or "0" for part in parts]
    return Pool(dims, labels, names)


def own_labels(record: Record, donors: Record, pool: Pool) -> xr.DataArray:
    """The label by which each of the record's series may be among the donors; else empty."""
    stations, names = record.stations, pool.label_names
    if donors is not record:
        if not all(name in donors.array.coords for name in names):
            names = []  # positions in two arrays say nothing about who is who
        elif not all(name in stations.coords for name in names):
            names = [name for name in pool_of(record).label_names if name in stations.coords]
    parts = [
        xr.DataArray(np.reshape(labels_of(stations, n), stations[n].shape), dims=stations[n].dims)
        for n in names
    ]
    if not parts:
        return xr.DataArray("")
    parts = list(xr.broadcast(*parts))
    joined = ["/".join(part) for part in zip(*(p.values.ravel() for p in parts), strict=True)]
    return parts[0].copy(data=np.array(joined, str).reshape(parts[0].shape))


_STANDARD_ERRORS = 3.0  # by which a correlation is lowered, so that a short overlap wins no lottery
_SHORTLIST = 10  # candidates for each place


@summation
def _correlation(own: Floats, other: Array, lag: int) -> tuple[float, float]:
    """The correlation of two series, or of their changes over `lag` steps, and its pairs' count."""
    keep = 1.0 if lag else 0.0
    own_now, other_now = own[lag:], other[lag:]
    count = sum_x = sum_y = sum_xx = sum_yy = sum_xy = 0.0
    for t in range(len(own_now)):
        x, y = own_now[t] - keep * own[t], other_now[t] - keep * other[t]
        present = not np.isnan(x + y)
        x, y = x if present else 0.0, y if present else 0.0
        count += 1.0 if present else 0.0
        sum_x += x
        sum_y += y
        sum_xx += x * x
        sum_yy += y * y
        sum_xy += x * y
    spread_x, spread_y = count * sum_xx - sum_x**2, count * sum_yy - sum_y**2
    if min(spread_x, spread_y) <= 1e-10 * count**2:
        return 0.0, count
    return (count * sum_xy - sum_x * sum_y) / np.sqrt(spread_x * spread_y), count


@kernel
def _similarity(own: Floats, donors: Array, start: int, stop: int, needed: int) -> Floats:
    """The mean correlation of log flows and of their changes; NaN if the overlap is too short.

    Distant rivers may share a season, but only neighbours rise and fall on the same days.
    """
    similarity = np.full(len(donors), np.nan)
    for j in range(len(donors)):
        levels, count = _correlation(own[start:stop], donors[j, start:stop], signed(0))
        if count >= needed:
            changes, pairs = _correlation(own[start:stop], donors[j, start:stop], signed(1))
            mean = (levels + changes) / 2 if pairs >= needed / 2 else levels
            similarity[j] = mean - _STANDARD_ERRORS * (1 - mean**2) / np.sqrt(count + 100)
    return similarity


def similarity(logs: Floats, donors: Array, needed: int) -> Floats:
    """How like a station each donor is, up to 1."""
    observed = np.flatnonzero(~np.isnan(logs))
    return _similarity(logs, donors, observed[0], observed[-1] + 1, needed)


def choose_donors(alike: Floats, donors: Array, gaps: Array, count: int) -> Ints:
    """Add, one by one, the donor that would explain most of what is still unknown in the gaps.

    Donors count as independent noisy readings of the station. Among complete records this takes
    the most alike; one that covers the others' gaps moves up, and one that covers none drops out.
    """
    candidates = np.flatnonzero(alike > 0)
    candidates = candidates[np.argsort(-alike[candidates], kind="stable")]
    steps = np.flatnonzero(gaps) if gaps.any() else np.arange(len(gaps))
    shortlist, present = [], []
    depth = np.zeros(len(steps), np.int64)
    for donor in candidates:
        has = ~np.isnan(donors[donor, steps])
        if (has & (depth < count)).any():
            shortlist.append(donor)
            present.append(has)
            depth += has
        if depth.min() >= count or len(shortlist) == _SHORTLIST * count:
            break
    if not shortlist:
        return np.empty(0, np.int64)
    shared = np.minimum(alike[shortlist], 0.999) ** 2
    signals = np.array(present) * (shared / (1 - shared))[:, None]
    known = np.zeros(len(steps))
    chosen: list[int] = []
    for _ in range(min(count, len(shortlist))):
        unknown = (1 / (1 + known + signals)).sum(axis=1)
        unknown[chosen] = np.inf
        chosen.append(int(unknown.argmin()))
        known += signals[chosen[-1]]
    return np.array(shortlist)[np.sort(chosen)]
