"""How the ranks of months follow one another."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.record import as_record
from ...core.status import blank, screen_rows, without_residue
from ...core.time.grid import MONTH, Grid, make_grid
from ...numerics.arrays import Floats
from ...numerics.residue import with_ties
from .chain_kernels import transition_rows
from .monthly import FEWEST_YEARS

_LONGEST_LAG = 1200  # months


def transitions(
    q: xr.DataArray,
    *,
    bins: int = 15,
    lag: int = 1,
    seasonal: bool = False,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """Count the pairs of rank classes some months apart (McGilchrist, 1974, Tables 3 and 4).

    Each month's mean is ranked across its years, and::

        class = ceil(bins * rank / years)

    Beyond lag 1, the values are first ranked again within the classes of each shorter lag, so the
    table shows only the dependence that those lags leave.

    Parameters
    ----------
    q : DataArray
        Monthly or finer flows.
    bins : int
        The number of classes, up to 200.
    lag : int
        The months between the two of a pair, up to 1,200.
    seasonal : bool
        Give a table for each month of the later value, and not their sum.
    min_coverage : float
        The share of a month that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Counts by ``from_class`` and ``to_class``; class 1 is the driest.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> int(xn.datasets.leigh().seasonality.transitions(bins=3).sum())
    107
    """
    record = as_record(q, dim).by_day(min_coverage)
    bins = checks.integer("bins", bins, 2, 200)
    seasonal = checks.boolean("seasonal", seasonal)
    classes = np.arange(1, bins + 1)
    coords = {**({"month": MONTH} if seasonal else {}), "from_class": classes, "to_class": classes}
    return map_rows(
        _transitions_block,
        {"rows": record.input()},
        {"transitions": Output("number of pairs of months", core=tuple(coords))},
        coords,
        grid=make_grid(record, "transitions", "month", 1, min_coverage),
        is_float32=record.dtype is np.float32,
        bins=bins,
        lag=checks.integer("lag", lag, 1, _LONGEST_LAG),
        seasonal=seasonal,
    )["transitions"]


def _transitions_block(
    rows: Floats, *, grid: Grid, is_float32: bool, bins: int, lag: int, seasonal: bool
) -> Results:
    means = grid.monthly(grid.regular(without_residue(rows)))
    months = with_ties(means, is_float32).reshape(len(rows), -1)
    status, _ = screen_rows(months, 12.0 * FEWEST_YEARS)
    counts = transition_rows(months, bins, lag, seasonal)
    return {"transitions": blank(status, counts if seasonal else counts.sum(axis=1))}
