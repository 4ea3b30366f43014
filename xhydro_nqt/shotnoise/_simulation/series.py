"""From flows to effective rainfall and components, and from rainfall to flows."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.model import read_model
from ...core.record import as_record
from ...core.status import without_residue
from ...core.time.axis import DAY
from ...core.time.grid import Grid, Spacing, make_spacing
from ...core.units import as_rate, conversion, require_units
from ...numerics.arrays import Floats
from .._fitting.pulse_kernels import Rules, deconvolve_rows, separate_rows
from .._model import COMPONENTS, SHOTNOISE, record_and_model, reservoir_inputs, rule_inputs
from .routing_kernels import DEEP, MONTHLY, SUBSURFACE, SURFACE, route_rows


def deconvolve(
    q: xr.DataArray, model: xr.Dataset, *, min_coverage: float = 0.9, dim: Hashable | None = None
) -> xr.DataArray:
    """Estimate the daily effective rainfall behind a record.

    With ``h`` the daily `response`, and pulses only where the flow rises::

        minimize sum((q[t] - sum(h[s] Y[t - s + 1]))^2) over Y >= 0

    The starting storages are estimated too, and again after each gap of more than five days.

    Parameters
    ----------
    q : DataArray
        Daily or finer flows. A station with negative ones gets NaN.
    model : Dataset
        The result of `fit` or `from_parameters`.
    min_coverage : float
        The share of a day that must be there, in finer data.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Effective rainfall shaped like `q`, as a mean rate in the units of `q`.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000")
    >>> float(q.shotnoise.deconvolve(q.shotnoise.fit()).min())
    0.0
    """
    return _pulses_or_components(q, model, dim, min_coverage, "effective_rainfall")


def separate(
    q: xr.DataArray,
    model: xr.Dataset,
    *,
    match_observed: bool = False,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """Split the daily hydrograph into its four components.

    Each reservoir routes its share of the pulses from `deconvolve`::

        fitted flow = surface + subsurface + monthly + deep

    Parameters
    ----------
    q : DataArray
        Daily or finer flows. A station with negative ones gets NaN.
    model : Dataset
        The result of `fit` or `from_parameters`.
    match_observed : bool
        Make the parts add up to `q`, not to the fitted flow. From the deep reservoir up, each
        keeps its flow as far as `q` has room for it, and ``surface`` takes the rest.
    min_coverage : float
        The share of a day that must be there, in finer data.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Flows by ``component``, on the time axis of `q`.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000")
    >>> q.shotnoise.separate(q.shotnoise.fit()).dims
    ('component', 'time')
    >>> parts = q.shotnoise.separate(q.shotnoise.fit(), match_observed=True)
    >>> bool(abs(parts.sum("component") - q).max() < 1e-9)
    True
    """
    checks.boolean("match_observed", match_observed)
    return _pulses_or_components(q, model, dim, min_coverage, "component_flow", match_observed)


def _pulses_or_components(
    q: xr.DataArray,
    model: xr.Dataset,
    dim: Hashable | None,
    min_coverage: float,
    name: str,
    match_observed: bool = False,
) -> xr.DataArray:
    record, fitted, grid = record_and_model(
        q, model, dim, "deconvolution", own_rows=True, min_coverage=min_coverage
    )
    coords = {"component": COMPONENTS} if name == "component_flow" else {}
    units = record.flow_units or fitted.units
    output = Output(name.replace("_", " "), units, (*coords, record.dim), record.dtype)
    inputs = {"rows": record.input(), **reservoir_inputs(fitted), **rule_inputs(fitted)}
    result = map_rows(
        _invert_block,
        inputs,
        {name: output},
        coords,
        grid=grid,
        name=name,
        match_observed=match_observed,
    )
    return record.in_own_order(result[name])


def _invert_block(
    rows: Floats,
    c: Floats,
    k: Floats,
    threshold: Floats,
    noise: Floats,
    *,
    grid: Grid,
    name: str,
    match_observed: bool,
) -> Results:
    rows = without_residue(rows)
    cells = grid.regular(rows)
    cells[(cells < 0).any(axis=1)] = np.nan
    invert = separate_rows if name == "component_flow" else deconvolve_rows
    rule = Rules(threshold=threshold, noise=noise)
    found = grid.at_rows(invert(flows=cells, c=c, k=k, rule=rule))
    return {name: _matched_to_observed(found, rows) if match_observed else found}


def _matched_to_observed(parts: Floats, observed: Floats) -> Floats:
    """Parts by (row, component, time) that are not negative, and add up to the observed flows."""
    room = np.where(np.isfinite(observed) & np.isfinite(parts[:, SURFACE]), observed, np.nan)
    room[(room < 0).any(axis=1)] = np.nan  # in finer data, which a daily mean can hide
    matched = np.empty_like(parts)
    for reservoir in (DEEP, MONTHLY, SUBSURFACE):
        matched[:, reservoir] = np.clip(parts[:, reservoir], 0, room)
        room -= matched[:, reservoir]
    matched[:, SURFACE] = room
    return matched


def route(
    rainfall: xr.DataArray,
    model: xr.Dataset,
    *,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """Pass effective rainfall through the reservoirs, which start empty.

    For a step ``D``, with ``a = exp(-D / k)`` and ``r = (k / D) (1 - a)`` for each reservoir::

        flow = sum(c (1 - r)) Y + sum((1 - a) S),   then S <- a S + c r Y

    Parameters
    ----------
    rainfall : DataArray
        The mean rate in each step, in the model's flow units; or in mm d-1 if the model has an
        area. Finer data are averaged to days, and undated ones count as daily. A gap adds no
        water, and has no flow.
    model : Dataset
        The result of `fit` or `from_parameters`.
    min_coverage : float
        The share of a day that must be there, in finer data.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Flows, shaped like `rainfall`.

    Examples
    --------
    >>> import xarray as xr
    >>> import xhydro_nqt as xn
    >>> model = xn.shotnoise.from_parameters([0.5, 0.3, 0.2], [2, 20], 0.1, 10)
    >>> storm = xr.DataArray([1.0] + [0.0] * 999, dims="time")
    >>> round(float(storm.shotnoise.route(model).sum()), 9)
    1.0
    """
    record = as_record(rainfall, dim, "rainfall")
    fitted = read_model(model, SHOTNOISE, record.stations)
    step = max(1.0, record.dates.step_seconds / DAY) if record.dates else 1.0
    to_mm_a_day = None
    if record.units and fitted.dataset["depth_amplitude"].attrs.get("units") == "mm":
        to_mm_a_day = conversion(record.rate_units or record.units, "mm d-1")
    if to_mm_a_day is None:
        require_units(record.rate_units, as_rate(fitted.units, record.step_days and 1), "rainfall")
    result = map_rows(
        _route_block,
        {
            "rows": record.input(),
            **reservoir_inputs(fitted),
            "flow_per_depth": fitted.input("flow_per_depth"),
        },
        {"q": record.series("routed flow", fitted.units or record.flow_units)},
        spacing=make_spacing(record, min_coverage),
        step=step,
        to_mm_a_day=to_mm_a_day,
    )
    return record.in_own_order(result["q"])


def _route_block(
    rows: Floats,
    c: Floats,
    k: Floats,
    flow_per_depth: Floats,
    *,
    spacing: Spacing,
    step: float,
    to_mm_a_day: float | None,
) -> Results:
    if to_mm_a_day is not None:
        rows *= to_mm_a_day * flow_per_depth[:, None]
    flows = route_rows(rainfall=spacing.regular(rows), c=c, k=k, step=step)
    return {"q": spacing.at_rows(flows)}
