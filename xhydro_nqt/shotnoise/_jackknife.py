"""The spread of a fit over sliding windows of the record."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..core import checks
from ..core.blocks import Output, Results, map_rows
from ..core.status import NOT_CONVERGED, STATUS, TOO_SHORT, blanked, flag, inherit
from ..core.time.grid import Grid
from ..numerics.arrays import Array, Floats
from ._check_kernels import Windows, window_rows
from ._estimates import empty_estimates
from ._pulse_kernels import Rules
from ._routing_kernels import SURFACE
from ._schema import COMPONENTS, record_and_model, reservoir_inputs, rule_inputs, screened

_COMPONENT = ("component",)
_FEWEST_WINDOWS, _MOST_WINDOWS = 2, 10_000
_MOST_YEARS = 10_000


def jackknife(
    q: xr.DataArray,
    model: xr.Dataset,
    *,
    windows: int = 200,
    window_years: float = 5,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Refit sliding windows of the record, at the model's step and with its deep reservoir.

    The paper accepts a parameter that lies within::

        mean of the windows' estimates +- 2 standard deviations

    That spread is the error of a fit to one window, not to the whole record.

    Parameters
    ----------
    q : DataArray
        Daily or finer flows.
    model : Dataset
        The result of `fit`.
    windows : int
        The number of windows, up to 10,000, shifted evenly from the record's start to its end.
    window_years : float
        The length of each, up to 10,000.
    min_coverage : float
        The share of a step or window that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``c_mean``, ``c_std``, ``k_mean`` and ``k_std`` by ``component``; ``c`` and ``k`` by
        ``window`` too; ``n_windows`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000")
    >>> int(q.shotnoise.jackknife(q.shotnoise.fit(), windows=20).n_windows)
    20
    """
    record, fitted, grid = record_and_model(q, model, dim, "jackknife", min_coverage=min_coverage)
    windows = checks.integer("windows", windows, _FEWEST_WINDOWS, _MOST_WINDOWS)
    days = round(365 * checks.number("window_years", window_years, 1, _MOST_YEARS))
    return map_rows(
        _jackknife_block,
        {
            "rows": record.input(),
            **reservoir_inputs(fitted),
            **rule_inputs(fitted),
            "steps": fitted.input("step_days"),
            "model_status": fitted.input("status"),
        },
        {
            "c_mean": Output("mean share over the windows", core=_COMPONENT),
            "c_std": Output("standard deviation of the share", core=_COMPONENT),
            "k_mean": Output("mean lag over the windows", "d", _COMPONENT),
            "k_std": Output("standard deviation of the lag", "d", _COMPONENT),
            "c": Output("share in each window", core=("window", "component")),
            "k": Output("lag in each window", "d", ("window", "component")),
            "n_windows": Output("number of windows fitted", dtype=np.int32),
            "status": STATUS,
        },
        {"component": COMPONENTS, "window": np.arange(windows)},
        grid=grid,
        windows=Windows(number=windows, days=days, min_coverage=grid.min_coverage),
    )


def _jackknife_block(
    rows: Floats,
    c: Floats,
    k: Floats,
    threshold: Floats,
    noise: Floats,
    steps: Floats,
    model_status: Floats,
    *,
    grid: Grid,
    windows: Windows,
) -> Results:
    cells, status = screened(rows, grid)
    inherit(status, c, model_status)
    found = empty_estimates(len(cells), windows.number)
    window_rows(cells, c, k, Rules(threshold=threshold, noise=noise), steps, windows, found)
    fitted = np.isfinite(found.c[..., SURFACE]) & (found.status != NOT_CONVERGED)
    count = fitted.sum(axis=1)
    flag(status, count < _FEWEST_WINDOWS, TOO_SHORT)
    found.c[~fitted] = found.k[~fitted] = np.nan
    c_mean, c_std = _mean_and_std(found.c, fitted)
    k_mean, k_std = _mean_and_std(found.k, fitted)
    results = blanked(
        status, c_mean=c_mean, c_std=c_std, k_mean=k_mean, k_std=k_std, c=found.c, k=found.k
    )
    return {**results, "n_windows": count, "status": status}


def _mean_and_std(values: Floats, fitted: Array) -> tuple[Floats, Floats]:
    """Over the fitted windows of values by (row, window, component)."""
    counted = fitted[..., None]
    count = counted.sum(axis=1)
    mean = values.sum(axis=1, where=counted) / count
    squares = ((values - mean[:, None]) ** 2).sum(axis=1, where=counted)
    return mean, np.sqrt(squares / (count - 1))
