"""Flood quantiles and probabilities, updated by an antecedent month."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from ...core.arguments import Values, as_probabilities, as_values
from ...core.blocks import Input, Output, Results, map_rows, require_free_names
from ...core.chunks import kept_apart
from ...core.model import Model, read_model
from ...core.status import EMPTY, GAPS, OK, STATUS
from ...core.units import MONTH_DAYS, as_rate, require_units, units_of
from ...numerics.arrays import Floats
from ...numerics.return_periods import exceedance_probability
from .antecedent import at_lead, leads_of
from .distribution import Marginal, antecedent_scores, conditional
from .fit import FLOOD

_OF_A_SEASON = {
    "comment": "Only of the model's months season_start to season_end, which hold season_share of "
    "the annual maxima; fdc.high_flow gives annual floods. flood_skill lists all three, and says "
    "whether an update has skill."
}


def flood_quantile(
    model: xr.Dataset,
    return_period: Values,
    *,
    antecedent: Values | None = None,
    antecedent_quantile: Values | None = None,
) -> xr.DataArray:
    """The flood of a return period, given how wet the antecedent month was.

    With ``F`` the marginal distribution and ``n`` the antecedent month's normal score::

        Q(T) = F^-1(Phi(rho n + sqrt(1 - rho^2) Phi^-1(1 - 1 / T)))

    It is the flood of the model's season, which holds ``season_share`` of the annual maxima; for
    annual floods use `fdc.high_flow`. Trust an update only where `flood_skill` finds skill.

    Parameters
    ----------
    model : Dataset
        The result of `fit_flood`.
    return_period : float, list or DataArray
        ``T``, in seasons, above 1.
    antecedent : float, list or DataArray, optional
        The antecedent month's mean, such as the result of `antecedent`.
    antecedent_quantile : float, list or DataArray, optional
        Its non-exceedance probability instead. With neither, the flood is the unconditional one.

    Returns
    -------
    DataArray
        Flows by ``return_period``. The coordinate ``status`` says why one is NaN.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware().seasonality.fit_flood((10, 11))
    >>> wet = model.seasonality.flood_quantile(200, antecedent_quantile=0.95)
    >>> bool((wet > model.seasonality.flood_quantile(200)).all())
    True
    """
    periods = as_values(return_period, "return_period", "above 1", lambda t: (t > 1) & (t < np.inf))
    return _updated_result(_flows, model, periods, antecedent, antecedent_quantile)


def flood_exceedance(
    model: xr.Dataset,
    flow: Values,
    *,
    antecedent: Values | None = None,
    antecedent_quantile: Values | None = None,
) -> xr.DataArray:
    """The probability that the coming season's flood exceeds a flow.

    In the notation of `flood_quantile`::

        P = 1 - Phi((Phi^-1(F(flow)) - rho n) / sqrt(1 - rho^2))

    Parameters
    ----------
    model : Dataset
        The result of `fit_flood`.
    flow : float, list or DataArray
        In the model's units; as a DataArray, for example each station's warning level.
    antecedent, antecedent_quantile : float, list or DataArray, optional
        As in `flood_quantile`.

    Returns
    -------
    DataArray
        Probabilities, with the coordinate ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware().seasonality.fit_flood((3, 4))
    >>> model.seasonality.flood_exceedance(model.seasonality.flood_quantile(20)).values.round(6)
    array([0.05, 0.05, 0.05, 0.05])
    """
    return _updated_result(
        _probabilities, model, as_values(flow, "flow"), antecedent, antecedent_quantile
    )


def marginal_inputs(model: Model) -> dict[str, Input]:
    """The fields of `Marginal`, as a kernel's arguments."""
    return {
        "code": model.input("marginal"),
        "location": model.input("location"),
        "scale": model.input("scale"),
        "shape": model.input("shape_parameter"),
        "floods": model.input("flood", "year"),
    }


def _updated_result(
    function: Callable[[Marginal, Floats, Floats, Floats], Floats],
    model: xr.Dataset,
    levels: xr.DataArray,
    antecedent: Values | None,
    quantile: Values | None,
) -> xr.DataArray:
    if antecedent is not None and quantile is not None:
        raise ValueError("give antecedent or antecedent_quantile, not both")
    given, wanted = None, None
    if quantile is not None:
        given = as_probabilities(quantile, "antecedent_quantile")
    elif antecedent is not None:
        given = as_values(antecedent, "antecedent")
    if given is not None and "lead" in given.coords and "lead" not in given.dims:
        wanted, given = given["lead"], given.drop_vars("lead")
    if "lead" not in levels.dims:
        levels = levels.drop_vars("lead", errors="ignore")

    stations = read_model(model, FLOOD).stations
    require_free_names(
        list(stations.dims), ["return_period", "flow", "antecedent", "antecedent_quantile"]
    )
    names = {*stations.dims, *stations.coords}
    by_station = given is not None and not names.isdisjoint([*given.dims, *given.coords])
    fitted = read_model(model, FLOOD, given if by_station else levels)
    if function is _flows:
        name = "flood_quantile"
        output = Output("the season's flood of the return period", fitted.units, attrs=_OF_A_SEASON)
    else:
        require_units(units_of(levels), fitted.units, "flow")
        name = "probability"
        output = Output("probability that the season's flood exceeds the flow", attrs=_OF_A_SEASON)
    inputs = marginal_inputs(fitted)
    inputs["levels"] = Input(fitted.matched(levels, "the levels"), members=True)
    if given is not None:
        if antecedent is not None:
            expected = fitted.settings["predictor_units"]
            # A bare total is the mean of the predictor's own steps.
            if expected not in (as_rate(units_of(given), days) for days in (1, MONTH_DAYS)):
                require_units(units_of(given), expected, "antecedent")
        inputs["rho"] = fitted.input("rho")
        inputs["antecedents"] = fitted.input("predictor", "year")
        inputs["given"] = Input(fitted.matched(given, "antecedent"), members=True)
    if wanted is not None:
        own = fitted.matched(wanted.drop_vars("lead"), "antecedent")
        inputs |= {"leads": Input(leads_of(fitted)), "wanted": Input(own, members=True)}
    options = {"function": function, "name": name, "by_quantile": quantile is not None}
    result = map_rows(_update_block, inputs, {name: output}, **options)[name]
    of_model = xr.DataArray(fitted.dataset["status"].variable)
    if given is None and "lead" not in result.dims:
        result = result.drop_vars("lead", errors="ignore")
        of_model = xr.DataArray(_at_best_lead(of_model))
    elif wanted is not None:
        result = at_lead(result, fitted, wanted)
        picked = fitted.dataset["status"].astype(float).assign_attrs(long_name="status")
        at_own_lead = at_lead(picked.rename("picked"), fitted, wanted).variable
        of_model = xr.DataArray(at_own_lead.where(at_own_lead.notnull(), _at_best_lead(of_model)))
    reasons = {"values": Input(xr.DataArray(result.variable)), "model_status": Input(of_model)}
    status = map_rows(_status_block, reasons, {"status": STATUS})["status"]
    return kept_apart(result.assign_coords(status=status.variable.transpose(*result.dims)))


def _at_best_lead(status: xr.DataArray) -> xr.Variable:
    return status.variable.min("lead", skipna=False) if "lead" in status.dims else status.variable


def _status_block(values: Floats, model_status: Floats) -> Results:
    """A value that the model could give lacks only its antecedent month."""
    reason = np.where(model_status > 0, model_status, np.where(model_status == OK, GAPS, EMPTY))
    return {"status": np.where(np.isnan(values), reason, OK)}


def _update_block(
    levels: Floats,
    rho: Floats | None = None,
    antecedents: Floats | None = None,
    given: Floats | None = None,
    leads: Floats | None = None,
    wanted: Floats | None = None,
    *,
    function: Callable[[Marginal, Floats, Floats, Floats], Floats],
    name: str,
    by_quantile: bool,
    **fields: Floats,
) -> Results:
    if leads is not None and wanted is not None:  # spare the work on leads that nobody picks
        fields["scale"][(wanted != leads[:, None]).all(axis=1)] = np.nan
    marginal = Marginal(**fields)
    if rho is None or antecedents is None or given is None:
        mean, spread = np.zeros(1), np.ones(1)
    elif by_quantile:
        mean, spread = conditional(rho, ndtri(given))
    else:
        mean, spread = conditional(rho, antecedent_scores(antecedents, marginal.floods, given))
    return {name: function(marginal, levels, mean, spread)}


def _flows(marginal: Marginal, periods: Floats, mean: Floats, spread: Floats) -> Floats:
    return marginal.flows(mean - spread * ndtri(exceedance_probability(periods)))


def _probabilities(marginal: Marginal, flows: Floats, mean: Floats, spread: Floats) -> Floats:
    return ndtr((mean - marginal.scores(flows)) / spread)
