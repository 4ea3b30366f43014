"""The monthly reservoir, estimated again from monthly means."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..core.blocks import Output, Results, map_rows
from ..core.status import NOT_CONVERGED, ON_BOUND, STATUS, TOO_SHORT, blanked, flag, inherit
from ..core.time.grid import Grid
from ..numerics.arrays import Floats
from ._check_kernels import monthly_rows
from ._routing_kernels import SUBSURFACE, SURFACE
from ._schema import COMPONENTS, record_and_model, reservoir_inputs, screened

_FEWEST_MONTHS = 60


def check_monthly(
    q: xr.DataArray, model: xr.Dataset, *, min_coverage: float = 0.9, dim: Hashable | None = None
) -> xr.Dataset:
    """Estimate the monthly reservoir again, from monthly means alone (the paper's Table 5).

    Without the subsurface reservoir the recursion is an ARMA(2,2) whose input has a mean and a
    variance for each month. It is fitted by Gaussian likelihood, with the model's deep reservoir.
    A reservoir of a few days empties within the month, so its share joins the surface one. On a
    river that follows the model::

        k2 here = k2,   c2 here = c2,   c0 here = c0 + c1

    A greater c2 here means more memory between months than the daily model has, as when wet months
    follow wet months. The paper finds that on its rivers, where c2 here is nearer c1 + c2.

    Parameters
    ----------
    q : DataArray
        Monthly or finer flows, of five years or more.
    model : Dataset
        The result of `fit`.
    min_coverage : float
        The share of a month that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``c`` and ``k`` by ``component``, ``n_months`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000")
    >>> float(q.shotnoise.check_monthly(q.shotnoise.fit()).c.sel(component="subsurface"))
    0.0
    """
    record, fitted, grid = record_and_model(
        q, model, dim, "check_monthly", needs="month", min_coverage=min_coverage
    )
    return map_rows(
        _monthly_block,
        {
            "rows": record.input(),
            **reservoir_inputs(fitted),
            "model_status": fitted.input("status"),
        },
        {
            "c": Output("share at the monthly scale", core=("component",)),
            "k": Output("lag at the monthly scale", "d", ("component",)),
            "n_months": Output("number of months used", dtype=np.int32),
            "status": STATUS,
        },
        {"component": COMPONENTS},
        grid=grid,
    )


def _monthly_block(
    rows: Floats, c: Floats, k: Floats, model_status: Floats, *, grid: Grid
) -> Results:
    cells, status = screened(rows, grid)
    inherit(status, c, model_status)
    months = grid.monthly(cells).reshape(len(rows), -1)
    count = np.isfinite(months).sum(axis=1)
    found = monthly_rows(months, c, k, float(grid.month_days.mean()))
    found.k[:, SUBSURFACE] = np.nan
    flag(status, (count < _FEWEST_MONTHS) | np.isnan(found.c[:, SURFACE]), TOO_SHORT)
    flag(status, ~found.converged, NOT_CONVERGED)
    flag(status, found.on_bound, ON_BOUND)
    return {**blanked(status, c=found.c, k=found.k), "n_months": count, "status": status}
