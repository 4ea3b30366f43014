"""The curves of an index flow model."""

import numpy as np
import xarray as xr

from ...core.arguments import Values, as_probabilities, as_values
from ...core.blocks import Input, Output, Results, map_rows, require_free_names
from ...core.model import read_model
from ...core.status import EMPTY, OK, STATUS, TOO_SHORT, with_status
from ...core.units import require_units, units_of
from ...numerics.arrays import Floats
from ...numerics.ranks import sorted_rows, weibull_quantiles
from .empirical import exceedance_input
from .model import FDC, ModelCurves, parameter_inputs


def curve(model: xr.Dataset, exceedance: Values | None = None) -> xr.DataArray:
    """The model's flow duration curve, which is 0 beyond ``p_flow``.

    It solves, for the flow ``x``::

        exceedance = p_flow P(AF X' > x)

    A basin that was predicted from its neighbours has its curve as a table instead.

    Parameters
    ----------
    model : Dataset
        The result of `fit` or `predict`.
    exceedance : float, list or DataArray, optional
        Shares of the time; 0.95 is a low flow. By default 0.01 to 0.99.

    Returns
    -------
    DataArray
        Flows by ``exceedance``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.delaware().fdc.fit().fdc.curve([0.05, 0.5, 0.95]).shape
    (4, 3)
    """
    fitted = read_model(model, FDC)
    return map_rows(
        _curve_block,
        {
            **parameter_inputs(fitted),
            "exceedance": exceedance_input(exceedance, fitted.stations, zero=False),
        },
        {"flow": Output("flow that is exceeded for this share of the time", fitted.units)},
    )["flow"]


def _curve_block(exceedance: Floats, **parameters: Floats) -> Results:
    return {"flow": ModelCurves(**parameters).flows(exceedance)}


def exceedance(model: xr.Dataset, flow: Values) -> xr.DataArray:
    """The share of the time that a flow is exceeded; the inverse of `curve`.

    ::

        exceedance = p_flow P(AF X' > flow)

    Parameters
    ----------
    model : Dataset
        The result of `fit` or `predict`.
    flow : float, list or DataArray
        In the model's units.

    Returns
    -------
    DataArray
        Probabilities.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware().fdc.fit()
    >>> model.fdc.exceedance(model.fdc.curve(0.3)).values.round(9)
    array([0.3, 0.3, 0.3, 0.3])
    """
    flows = as_values(flow, "flow")
    require_free_names(list(read_model(model, FDC).stations.dims), ["flow"])
    fitted = read_model(model, FDC, flows)
    require_units(units_of(flows), fitted.units, "flow")
    return map_rows(
        _exceedance_block,
        {**parameter_inputs(fitted), "flow": Input(fitted.matched(flows, "flow"), members=True)},
        {"probability": Output("share of the time that the flow is exceeded")},
    )["probability"]


def _exceedance_block(flow: Floats, **parameters: Floats) -> Results:
    return {"probability": ModelCurves(**parameters).exceedance(flow)}


def annual_curve(
    model: xr.Dataset, exceedance: Values | None = None, *, probability: Values = 0.5
) -> xr.DataArray:
    """The duration curve of a dry, median or wet year.

    For a gauge, it is a quantile across the observed years' curves. ``n`` years reach from
    probability ``1 / (n + 1)`` to ``n / (n + 1)``; beyond that it is NaN, and `low_flow` or
    `high_flow` will serve. A basin predicted from its neighbours gets their dry and wet years,
    widened by its own error. One predicted by the regression alone gets::

        quantile of AF at probability  *  flow of X' at exceedance

    That is too narrow: its curves for 0.1 and 0.9 hold about half of the years, not 80 %. Give
    `regionalize` and `predict` ``lat`` and ``lon`` before you design for a dry year.

    Parameters
    ----------
    model : Dataset
        The result of `fit` or `predict`.
    exceedance : float, list or DataArray, optional
        Shares of the year. By default 0.01 to 0.99.
    probability : float, list or DataArray
        The share of years with less flow: 0.1 is a dry year, and 0.9 a wet one.

    Returns
    -------
    DataArray
        Flows by ``exceedance``, with the coordinate ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware().fdc.fit()
    >>> bool((model.fdc.annual_curve(probability=0.1) < model.fdc.annual_curve()).all())
    True
    """
    fitted = read_model(model, FDC)
    require_free_names(list(fitted.stations.dims), ["probability"])
    chance = fitted.matched(as_probabilities(probability, "probability"), "probability")
    inputs = {
        **parameter_inputs(fitted),
        "probability": Input(chance, members=True),
        "exceedance": exceedance_input(exceedance, fitted.stations, zero=False),
    }
    levels = None
    if "annual_flow" in fitted.dataset:
        levels = fitted.dataset["annual_exceedance"].values
        inputs["annual_flow"] = fitted.input("annual_flow", "annual_exceedance", "year")
    output = Output("flow that is exceeded for this share of such a year", fitted.units)
    inputs["model_status"] = fitted.input("status")
    outputs = {"flow": output, "status": STATUS}
    return with_status(map_rows(_annual_curve_block, inputs, outputs, levels=levels), "flow")


def _annual_curve_block(
    probability: Floats,
    exceedance: Floats,
    model_status: Floats,
    annual_flow: Floats | None = None,
    *,
    levels: Floats | None,
    **parameters: Floats,
) -> Results:
    """Gauges take a year's curve from `annual_flow`, by (row, level, year); others, the model."""
    modelled = ModelCurves(**parameters).annual_flows(exceedance, probability)
    reason = np.where(model_status > 0, model_status, EMPTY)[:, None]
    if annual_flow is None or levels is None:
        return {"flow": modelled, "status": _status(modelled, reason)}
    place = np.interp(exceedance, levels, np.arange(len(levels)))
    below = np.minimum(np.nan_to_num(place).astype(np.int64), len(levels) - 2)
    low = np.take_along_axis(annual_flow, below[..., None], axis=1)
    high = np.take_along_axis(annual_flow, below[..., None] + 1, axis=1)
    years, counts = sorted_rows(low + (high - low) * (place - below)[..., None])
    observed = weibull_quantiles(years, counts, probability[..., None])[..., 0]
    gauged = (counts > 0) & np.isfinite(modelled)
    # The record's own extreme would pass for a rarer year than it is.
    is_beyond = gauged & ((np.minimum(probability, 1 - probability) * (counts + 1)).round(9) < 1)
    flows = np.where(is_beyond, np.nan, np.where(gauged, observed, modelled))
    return {"flow": flows, "status": _status(flows, np.where(is_beyond, TOO_SHORT, reason))}


def _status(flows: Floats, reason: Floats) -> Floats:
    return np.where(np.isnan(flows), reason, OK)
