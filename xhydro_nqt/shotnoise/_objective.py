"""The squared error of the fit, over a grid of parameters."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import get_args

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arguments import as_values
from ..core.blocks import Input, Output, Results, map_rows, require_free_names
from ..core.time.grid import Grid
from ..core.units import squared
from ..numerics.arrays import Array, Floats
from ..typing import GridName
from ._check_kernels import objective_rows
from ._pulse_kernels import Rules
from ._routing_kernels import DEEP, SUBSURFACE, SURFACE
from ._schema import record_and_model, reservoir_inputs, rule_inputs, screened

GRID_NAMES = get_args(GridName)
_MOST_POINTS = 1_000_000


def objective(
    q: xr.DataArray,
    model: xr.Dataset,
    grids: Mapping[GridName, Sequence[float] | Array],
    *,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The sum of squared errors that `fit` minimizes, on a grid of parameters.

    The pulses are solved for at every point, at the model's step. Parameters without a grid keep
    the model's values, and::

        c0 = 1 - c1 - c2 - c3

    Parameters
    ----------
    q : DataArray
        Daily or finer flows.
    model : Dataset
        The result of `fit`.
    grids : dict
        Values for any of ``"c1"``, ``"c2"``, ``"c3"``, ``"k1"``, ``"k2"`` and ``"k3"``. Their
        combinations may number up to 1,000,000.
    min_coverage : float
        The share of a step that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        The sum, with a dimension for each grid; NaN where ``c0`` would be negative.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000")
    >>> q.shotnoise.objective(q.shotnoise.fit(), {"k1": [1, 2, 4], "k2": [20, 40]}).dims
    ('k1', 'k2')
    """
    record, fitted, grid = record_and_model(q, model, dim, "objective", min_coverage=min_coverage)
    if not isinstance(grids, Mapping) or not grids:
        raise ValueError(f"grids must be a dict such as {{'k1': [1, 2, 4]}}, not {grids!r:.80}")
    require_free_names([*record.array.dims, *record.array.coords], list(grids))
    axes: dict[str, Input] = {}
    for name, values in grids.items():
        checks.one_of("a key of grids", name, GRID_NAMES)
        checks.length(f"{name} of grids", values, _MOST_POINTS)
        if name[0] == "c":
            axis = as_values(values, name, "from 0 to 1", lambda c: (c >= 0) & (c <= 1))
        else:
            axis = as_values(values, name, "positive", lambda k: (k > 0) & (k < np.inf))
        axes[name] = Input(axis, members=True)
    sizes = {dim: size for axis in axes.values() for dim, size in axis.array.sizes.items()}
    points = math.prod(size for dim, size in sizes.items() if dim not in record.array.dims)
    checks.integer("the number of combinations in grids", points, 0, _MOST_POINTS)
    return map_rows(
        _objective_block,
        {
            "rows": record.input(),
            **reservoir_inputs(fitted),
            **rule_inputs(fitted),
            "steps": fitted.input("step_days"),
            **axes,
        },
        {"objective": Output("sum of squared errors", squared(record.units or fitted.units))},
        grid=grid,
    )["objective"]


def _objective_block(
    rows: Floats,
    c: Floats,
    k: Floats,
    threshold: Floats,
    noise: Floats,
    steps: Floats,
    *,
    grid: Grid,
    **axes: Floats,
) -> Results:
    points = next(iter(axes.values())).shape[1]
    shares, lags = (np.repeat(values[:, None], points, axis=1) for values in (c, k))
    for name, values in axes.items():
        letter, component = name[0], int(name[1])
        (shares if letter == "c" else lags)[..., component] = values
    shares[..., SURFACE] = 1 - shares[..., SUBSURFACE:].sum(axis=-1)
    lags[..., SURFACE] = 0.0
    shares[(shares[..., DEEP] > 0) & np.isnan(lags[..., DEEP])] = np.nan
    cells, _ = screened(rows, grid)
    rules = Rules(threshold=threshold, noise=noise)
    return {"objective": objective_rows(cells, shares, lags, rules, steps, grid.min_coverage)}
