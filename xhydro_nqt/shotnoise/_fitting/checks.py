"""The paper's checks of a fit: sliding windows, the objective's surface, and the monthly scale."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import get_args

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arguments import as_values
from ...core.blocks import Input, Output, Results, map_rows, require_free_names
from ...core.status import NOT_CONVERGED, ON_BOUND, STATUS, TOO_SHORT, blanked, flag, inherit
from ...core.time.grid import Grid
from ...core.units import squared
from ...numerics.arrays import Array, Floats
from ...typing import GridName
from .._model import COMPONENTS, record_and_model, reservoir_inputs, rule_inputs, screened_flows
from .._simulation.routing_kernels import DEEP, SUBSURFACE, SURFACE
from .check_kernels import Windows, monthly_rows, objective_rows, window_rows
from .pulse_kernels import Rules
from .search_kernels import empty_estimates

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
    cells, status = screened_flows(rows, grid)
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
    """The mean and spread over the fitted windows, of values by (row, window, component)."""
    counted = fitted[..., None]
    count = counted.sum(axis=1)
    mean = values.sum(axis=1, where=counted) / count
    squares = ((values - mean[:, None]) ** 2).sum(axis=1, where=counted)
    return mean, np.sqrt(squares / (count - 1))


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
    cells, _ = screened_flows(rows, grid)
    rules = Rules(threshold=threshold, noise=noise)
    return {"objective": objective_rows(cells, shares, lags, rules, steps, grid.min_coverage)}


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
    cells, status = screened_flows(rows, grid)
    inherit(status, c, model_status)
    months = grid.monthly(cells).reshape(len(rows), -1)
    count = np.isfinite(months).sum(axis=1)
    found = monthly_rows(months, c, k, float(grid.month_days.mean()))
    found.k[:, SUBSURFACE] = np.nan
    flag(status, (count < _FEWEST_MONTHS) | np.isnan(found.c[:, SURFACE]), TOO_SHORT)
    flag(status, ~found.converged, NOT_CONVERGED)
    flag(status, found.on_bound, ON_BOUND)
    return {**blanked(status, c=found.c, k=found.k), "n_months": count, "status": status}
