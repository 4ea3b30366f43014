"""Preparing a region: nested basins, correlations and clusters."""

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel
from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows
from ...core.labels import as_text
from ...core.record import numeric_array
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import pearson_pvalue
from .attributes import (
    Attributes,
    ForEachStation,
    as_table,
    by_station,
    match,
    station_dim,
    station_labels,
)

_MOST_BASINS = 200_000  # the time of clustering grows with their square


def incremental(x: xr.DataArray, downstream: ForEachStation) -> xr.DataArray:
    """The values of the sub-basins between nested gauges.

    For a quantity that adds up along a river, such as an area or a flow quantile::

        sub-basin's value = its gauge's - those of the gauges directly upstream

    Parameters
    ----------
    x : DataArray
        Values by station, with any other dimensions.
    downstream : dict, Series or DataArray
        For each station, the next gauge downstream. Outlets have None, or are left out.

    Returns
    -------
    DataArray
        Shaped like `x`. It is negative where a reach loses water.

    Examples
    --------
    >>> import xarray as xr
    >>> import xhydro_nqt as xn
    >>> area = xr.DataArray([10, 25, 100], {"station": ["a", "b", "c"]})
    >>> area.fdc.incremental({"a": "c", "b": "c"}).values
    array([10., 25., 65.])
    """
    x = numeric_array(x, "x")
    dim = station_dim(x, "x")
    labels = station_labels(x, dim)
    targets = by_station(downstream, labels, "downstream", partial=True)
    sources = [i for i, target in enumerate(targets) if target is not None]
    into = match(labels, as_text(np.array([targets[i] for i in sources], object)), "x")
    links = dict(zip(sources, into, strict=True))
    drained: set[int] = set()  # known to lead to an outlet
    for start in links:
        seen, at = set(), start
        while at in links and at not in drained:
            if at in seen:
                raise ValueError(f"downstream leads from station {labels[at]!r} back to itself")
            seen.add(at)
            at = links[at]
        drained |= seen
    values = np.moveaxis(x.values.astype(float), x.get_axis_num(dim), 0)
    np.subtract.at(values, into, values[sources])
    result = x.copy(data=np.moveaxis(values, 0, x.get_axis_num(dim))).drop_encoding()
    return result.astype(np.float32, keep_attrs=True) if x.dtype == np.float32 else result


def correlate(x: xr.DataArray, attributes: Attributes) -> xr.Dataset:
    """Correlate values with each basin attribute, across stations.

    Pearson's ``r`` over the ``n`` stations that have both is tested, two-sided, by::

        t = r sqrt((n - 2) / (1 - r^2))

    Parameters
    ----------
    x : DataArray
        Values by station, such as flow quantiles, with any other dimensions.
    attributes : Dataset or DataFrame
        By station. Numeric coordinates count too, and text is left out.

    Returns
    -------
    Dataset
        ``r``, ``pvalue`` and ``n`` by ``attribute``.

    Examples
    --------
    >>> import pandas as pd
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> basins = pd.DataFrame({"area": [8000, 9000, 170, 17600]}, index=q.station.values)
    >>> bool(q.fdc.empirical(0.5).fdc.correlate(basins).r > 0.99)
    True
    """
    x = numeric_array(x, "x")
    dim = station_dim(x, "x")
    table = as_table(attributes, dim).at(station_labels(x, dim))
    return map_rows(
        _correlate_block,
        {"rows": Input(x.compute(), (dim,))},
        {
            "r": Output("Pearson's correlation", core=("attribute",)),
            "pvalue": Output("two-sided probability of it by chance", core=("attribute",)),
            "n": Output("number of stations", core=("attribute",), dtype=np.int32),
        },
        {"attribute": np.array(table.names, object)},
        attributes=table.values.T,
    )


def _correlate_block(rows: Floats, *, attributes: Floats) -> Results:
    pair = np.array(np.broadcast_arrays(rows[:, None], attributes))
    both = np.isfinite(pair).all(axis=0)
    n = both.sum(axis=-1)
    varies = pair.max(-1, where=both, initial=-np.inf) > pair.min(-1, where=both, initial=np.inf)
    a, b = np.where(both, pair - (pair.sum(axis=-1, where=both) / n)[..., None], 0)
    r = np.clip((a * b).sum(axis=-1) / np.sqrt((a * a).sum(axis=-1) * (b * b).sum(axis=-1)), -1, 1)
    r = np.where(varies.all(axis=0) & (n > 2), r, np.nan)
    return {"r": r, "pvalue": pearson_pvalue(r, n), "n": n}


def regions(attributes: Attributes, count: int) -> xr.DataArray:
    """Group basins by Ward's method, on standardized attributes.

    Each step joins the two groups whose union adds least to::

        sum over basins of |attributes - mean attributes of the basin's group|^2

    Parameters
    ----------
    attributes : Dataset or DataFrame
        By station, for up to 200,000. Numeric coordinates count too, and text and constants are
        left out.
    count : int
        The number of regions, up to that of the stations.

    Returns
    -------
    DataArray
        Each station's region, from 1.

    Examples
    --------
    >>> import pandas as pd
    >>> import xhydro_nqt as xn
    >>> xn.fdc.regions(pd.DataFrame({"rain": [500, 1500, 550, 1400]}), 2).values
    array([1, 2, 1, 2])
    """
    table = as_table(attributes)
    checks.integer("the number of stations in attributes", len(table.values), 1, _MOST_BASINS)
    count = checks.integer("count", count, 1, len(table.values))
    table.require_complete()
    values = table.values[:, np.ptp(table.values, axis=0) > 0]
    if count == 1:
        found = np.zeros(len(values), np.int64)
    elif values.size == 0:
        raise ValueError(f"the attributes {table.names} are constant, so they define no regions")
    else:
        found = ward_groups(values / values.std(axis=0), count)
    return table.stations.copy(data=found + 1).rename("region").assign_attrs(long_name="region")


_MOST_FOR_SCIPY = 2000  # points; SciPy holds the distances of all pairs
_MERGES_AT_ONCE = 500  # Ctrl-C is heard only between calls of a kernel


def ward_groups(points: Floats, count: int) -> Ints:
    """The group of each row of `points`, numbered from 0 in the order of first appearance."""
    # These are slow to import.
    from scipy.cluster.hierarchy import cut_tree, linkage
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    size = len(points)
    if size <= _MOST_FOR_SCIPY:  # it needs no compiling, and small tables keep its choice in ties
        return cut_tree(linkage(points, "ward"), [count])[:, 0]
    pairs, costs = np.empty((size - 1, 2), np.int64), np.empty(size - 1)
    centres, sizes, member = points.T.copy(), np.ones(size), np.arange(size)
    for start in range(0, size - 1, _MERGES_AT_ONCE):
        part, left = slice(start, start + _MERGES_AT_ONCE), size - start
        _merge(centres, sizes[:left], member, pairs[part], costs[part])
    first, second = pairs[np.argsort(costs, kind="stable")[: size - count]].T
    links = coo_array((np.ones(len(first)), (first, second)), (size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)


@kernel
def _nearest(centres: Floats, sizes: Floats, own: int, costs: Floats) -> int:
    """Fill in what joining `own` to each group adds to the sum of squares; return the cheapest."""
    costs[:] = 0.0
    for axis in range(len(centres)):
        along, origin = centres[axis], centres[axis, own]
        for i in range(len(costs)):
            costs[i] += (along[i] - origin) ** 2
    size = sizes[own]
    for i in range(len(costs)):
        costs[i] *= size * sizes[i] / (size + sizes[i])
    costs[own] = np.inf
    nearest, least = 0, np.inf
    for i in range(len(costs)):
        if costs[i] < least:
            nearest, least = i, costs[i]
    return nearest


@kernel
def _merge(centres: Floats, sizes: Floats, member: Ints, pairs: Ints, paid: Floats) -> None:
    """Join groups in place. Note one `member` of each of the two in `pairs`, and what it cost.

    A chain of nearest neighbours grows until its last two are each other's nearest. Ward's method
    joins such a pair whatever else it joins first (Murtagh, 1983).
    """
    costs, chain, length = np.empty(len(sizes)), np.zeros(len(sizes), np.int64), 0
    for merge in range(len(pairs)):
        groups = len(sizes) - merge
        if length == 0:
            chain[0], length = 0, 1
        while True:
            nearest = _nearest(centres, sizes, chain[length - 1], costs[:groups])
            if length > 1 and costs[chain[length - 2]] <= costs[nearest]:
                break
            chain[length] = nearest
            length += 1
        length -= 2
        kept, gone = min(chain[length], chain[length + 1]), max(chain[length], chain[length + 1])
        pairs[merge, 0], pairs[merge, 1] = member[kept], member[gone]
        paid[merge] = costs[chain[length]]
        sizes[kept] += sizes[gone]
        # The last group moves into the free place, so that the living ones stay together.
        last, share = groups - 1, sizes[gone] / sizes[kept]
        for axis in range(len(centres)):
            centres[axis, kept] += share * (centres[axis, gone] - centres[axis, kept])
            centres[axis, gone] = centres[axis, last]
        sizes[gone], member[gone] = sizes[last], member[last]
        for link in range(length):
            chain[link] = gone if chain[link] == last else chain[link]
