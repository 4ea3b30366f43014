"""What follows from a model alone: its response, its moments, and synthetic flows."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.model import read_model
from ...core.simulation import Start, run_simulation, timeline
from ...core.status import EMPTY, STATUS
from ...core.units import squared
from ...numerics.arrays import Array, Floats, Ints
from .._model import (
    POISSON,
    SHOTNOISE,
    daily_rainfall,
    rainfall_inputs,
    reservoir_inputs,
    year_days,
)
from .observed import observed_inputs, routed_blocks
from .routing_kernels import moment_rows, route_rows, simulate_rows

_MOST_STEPS = 10_000_000
_LONGEST_STEP = 100_000  # days


def response(model: xr.Dataset, steps: int, *, step_days: float = 1) -> xr.DataArray:
    """The flow that follows one unit of rainfall, spread evenly over the first step.

    In the notation of `route`::

        h[1] = sum(c (1 - r)),   h[s] = sum(c r (1 - a) a^(s - 2))

    Parameters
    ----------
    model : Dataset
        The result of `fit` or `from_parameters`.
    steps : int
        How many steps to give, up to 10,000,000.
    step_days : float
        The length of a step, up to 100,000.

    Returns
    -------
    DataArray
        The response by ``step``, from 1. Its sum tends to 1.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> round(float(xn.datasets.apennines().shotnoise.response(50_000).sum("step").min()), 6)
    1.0
    """
    steps = checks.integer("steps", steps, 1, _MOST_STEPS)
    return map_rows(
        _response_block,
        reservoir_inputs(read_model(model, SHOTNOISE)),
        {"response": Output("unit response", core=("step",))},
        {"step": np.arange(1, steps + 1)},
        steps=steps,
        step=checks.number("step_days", step_days, 1e-6, _LONGEST_STEP),
    )["response"]


def _response_block(c: Floats, k: Floats, *, steps: int, step: float) -> Results:
    unit_pulse = np.zeros(steps)
    unit_pulse[0] = 1
    return {"response": route_rows(rainfall=unit_pulse, c=c, k=k, step=step)}


def moments(model: xr.Dataset, *, lags: int | Sequence[int] = 30) -> xr.Dataset:
    """The theoretical moments of the daily flows, over the whole year.

    Events at the rate ``L`` with the mean depth ``D`` give, averaged over the year::

        flow_mean = L D
        autocovariance(j) = 2 L D^2 sum(h[s] h[s + j]) + that of the mean seasonal cycle

    These are the moments under Poisson rainfall, also for a model that holds observed pulses.

    Parameters
    ----------
    model : Dataset
        The result of `fit` or `from_parameters`.
    lags : int or list of int
        In days, up to 1,000,000. One number means all lags from 0 to it.

    Returns
    -------
    Dataset
        ``flow_mean``, ``flow_variance``, ``autocovariance`` by ``lag``, and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> round(float(xn.datasets.apennines().shotnoise.moments().flow_mean.sel(station="Alento")), 2)
    4.85
    """
    fitted, chosen = read_model(model, SHOTNOISE), checks.lags(lags)
    return map_rows(
        _moments_block,
        {"status": fitted.input("status"), **reservoir_inputs(fitted), **rainfall_inputs(fitted)},
        {
            "flow_mean": Output("mean flow", fitted.units),
            "flow_variance": Output("variance of the daily flow", squared(fitted.units)),
            "autocovariance": Output("autocovariance", squared(fitted.units), ("lag",)),
            "status": STATUS,
        },
        {"lag": ("lag", chosen, {"long_name": "lag in days"})},
        lags=np.array(chosen, np.int64),
        days=year_days(fitted),
    )


def _moments_block(
    status: Floats, c: Floats, k: Floats, *, lags: Ints, days: int, **rainfall: Floats
) -> Results:
    rate, depth = daily_rainfall(days, **rainfall)
    mean, from_lag_zero = moment_rows(c, k, rate, depth, np.append(0, lags))
    return {
        "flow_mean": mean,
        "flow_variance": from_lag_zero[:, 0],
        "autocovariance": from_lag_zero[:, 1:],
        "status": np.nan_to_num(status, nan=EMPTY),
    }


def simulate(
    model: xr.Dataset,
    years: int,
    *,
    realizations: int = 1,
    seed: int | None = None,
    start: Start = None,
) -> xr.DataArray:
    """Draw synthetic daily flows.

    Each day's rainfall goes through `route`, after a warm-up. A default fit draws blocks of its own
    pulses, as `pnqt.fit_generator` does, jointly at its stations. Any other model draws::

        a Poisson(rate) number of events, each with an Exponential(depth) amount

    Stations are then independent, and so are years.

    Parameters
    ----------
    model : Dataset
        The result of `fit` or `from_parameters`. If it is lazy, so is the result.
    years : int
        The length of each record, up to 200,000 (20,000 in a cftime calendar).
    realizations : int
        The number of records for each station, up to 2,000,000, and 50,000,000 in all.
    seed : int, optional
        By default one is drawn, and kept in the attribute ``seed``.
    start : year or date, optional
        The first day, by default 1 January 2001.

    Returns
    -------
    DataArray
        Flows by ``realization`` and ``time``, in the record's calendar.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.apennines().shotnoise.simulate(4, realizations=3, seed=1).shape
    (8, 3, 1461)
    """
    fitted = read_model(model, SHOTNOISE)
    inputs = {**reservoir_inputs(fitted), **rainfall_inputs(fitted), **observed_inputs(fitted)}
    line = timeline(fitted, years, start, monthly=False)
    return run_simulation(
        _simulate_block, fitted, inputs, line, realizations, seed, days=year_days(fitted)
    )


def _simulate_block(
    own_keys: Array,
    shared_keys: Array,
    c: Floats,
    k: Floats,
    *,
    slots: Ints,
    days: int,
    **arrays: Floats,
) -> Array:
    rate, depth = daily_rainfall(days, **{name: arrays.pop(name) for name in POISSON})
    if not arrays:
        return simulate_rows(own_keys, c, k, rate, depth, slots)
    flows = routed_blocks(own_keys, shared_keys, c, slots, **arrays)
    # `concat` may have joined stations of both kinds.
    rows = np.isnan(arrays["pulse"]).all(axis=(1, 2))
    flows[rows] = simulate_rows(own_keys[rows], c[rows], k[rows], rate[rows], depth[rows], slots)
    return flows
