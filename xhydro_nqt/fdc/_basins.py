"""Preparing a region: nested basins, correlations and clusters."""

import numpy as np
import xarray as xr

from ..core import checks
from ..core.blocks import Input, Output, Results, map_rows
from ..core.labels import as_text
from ..core.record import numeric_array
from ..numerics.arrays import Floats
from ..numerics.correlation import pearson_pvalue
from ._attributes import (
    Attributes,
    ForEachStation,
    as_table,
    by_station,
    match,
    station_dim,
    station_labels,
)
from ._ward import ward_groups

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
