"""The options that a model was fitted with, which it remembers so that the fit can be repeated."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..core.blocks import Input, Output, Results
from ..core.model import Model
from ..core.status import flag_attrs
from ..numerics.arrays import Floats
from ._fitting.deep import GIVEN, INDEX, NONE
from ._fitting.search_kernels import Deep
from ._fitting.station_kernels import FitOptions
from ._simulation.routing_kernels import DEEP

_CHOICES = {
    "deep_rule": ("given", "fitted", "auto", "arma", "index"),
    "step_rule": ("surface_variance", "shortest"),
    "rainfall_rule": ("moments", "likelihood"),
    "surface_lag_rule": ("none", "matched"),
}
RECIPE_OUTPUTS = {
    name: Output(
        f"how the {name.removesuffix('_rule').replace('_', ' ')} of the fit was chosen",
        attrs=flag_attrs(dict(enumerate(choices))),
    )
    for name, choices in _CHOICES.items()
}


class Recipe(NamedTuple):
    """What is needed to repeat one station's fit."""

    deep: str | Deep | None
    options: FitOptions


def stored_recipe(deep: str | Deep | None, options: FitOptions, rows: int) -> Results:
    """The variables of `RECIPE_OUTPUTS`."""
    codes = {
        "deep_rule": _CHOICES["deep_rule"].index(deep if isinstance(deep, str) else "given"),
        "step_rule": options.shortest_step,
        "rainfall_rule": options.by_likelihood,
        "surface_lag_rule": options.surface_lag,
    }
    return {name: np.full(rows, code, float) for name, code in codes.items()}


def recipe_inputs(model: Model) -> dict[str, Input]:
    """The arrays that `recipe_of` takes, NaN where a model lacks them."""
    stored, unknown = model.dataset, model.dataset["step_days"] * np.nan
    names = (*_CHOICES, "step_days", "deep_source", "arma_phi")
    inputs = {name: Input(stored.get(name, unknown)) for name in names}
    tried: xr.DataArray = stored["step_days"].expand_dims("trial_step")
    if "status_by_step" in stored and "trial_step" in stored.dims:
        tried = stored["trial_step"].where(stored["status_by_step"].notnull())
    return {**inputs, "steps_tried": Input(tried, ("trial_step",))}


def recipe_of(stored: Mapping[str, Floats], c: Floats, k: Floats, base: FitOptions) -> Recipe:
    """One station's recipe. What a model does not state is told from its results."""
    rule = stored["deep_rule"]
    name = _likely_deep_rule(stored) if np.isnan(rule) else _CHOICES["deep_rule"][int(rule)]
    given = Deep(share=c[DEEP], lag=k[DEEP]) if c[DEEP] > 0 else None
    steps = stored["steps_tried"][np.isfinite(stored["steps_tried"])]
    options = base._replace(
        steps=(steps if steps.size else np.array([np.fmax(stored["step_days"], 1)])).astype(int),
        shortest_step=bool(stored["step_rule"] == 1),
        by_likelihood=bool(stored["rainfall_rule"] == 1),
        surface_lag=bool(stored["surface_lag_rule"] != 0),
    )
    return Recipe(deep=given if name == "given" else name, options=options)


def _likely_deep_rule(stored: Mapping[str, Floats]) -> str:
    source = float(stored["deep_source"])
    if np.isnan(source):  # published parameters, which were estimated from a record too
        return "fitted"
    if source == GIVEN or (source == NONE and np.isnan(stored["arma_phi"])):
        return "given"
    return "index" if source == INDEX and np.isnan(stored["arma_phi"]) else "auto"
