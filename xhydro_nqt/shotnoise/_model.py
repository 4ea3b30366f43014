"""What a shot-noise model holds, and how kernels receive it."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ..core.blocks import Input, Output
from ..core.display import day_of_year_attrs
from ..core.model import Kind, Model, read_model
from ..core.record import Record, as_record
from ..core.simulation import CALENDAR_SETTING
from ..core.status import NEGATIVE, OK, STATUS, flag, flag_attrs, screen_rows, without_residue
from ..core.time import calendars
from ..core.time.grid import Grid, make_grid
from ..core.units import as_rate, require_units
from ..numerics.arrays import Floats, Ints
from ..pnqt._generator.marginals import TABLE
from ..pnqt._generator.memory import MEMORY_DIMS
from ._simulation.rainfall_kernels import HARMONICS, RainfallCycles, cycle_rows

COMPONENTS = np.array(["surface", "subsurface", "monthly", "deep"], object)
COORDS = {"component": COMPONENTS, "harmonic": np.arange(HARMONICS)}
POISSON = (*RainfallCycles._fields, "origin_day", "flow_per_depth")  # the keys of `rainfall_inputs`
_FEWEST_VALUES = 2.0


# The codes of `deep_source`, which says where the deep reservoir comes from.
NONE, ARMA, INDEX, GIVEN, FITTED, LIMITED = range(6)
SOURCES = {
    NONE: "none",
    ARMA: "arma",
    INDEX: "index",
    GIVEN: "given",
    FITTED: "fitted",
    LIMITED: "limited",
}

# A model holds the options of its fit as codes, so that `bootstrap` can repeat it.
FIT_RULES = {
    "deep_rule": ("given", "fitted", "auto", "arma", "index"),
    "step_rule": ("surface_variance", "shortest"),
    "rainfall_rule": ("moments", "likelihood"),
    "surface_lag_rule": ("none", "matched"),
}
RULE_OUTPUTS = {
    name: Output(
        f"how the {name.removesuffix('_rule').replace('_', ' ')} of the fit was chosen",
        attrs=flag_attrs(dict(enumerate(choices))),
    )
    for name, choices in FIT_RULES.items()
}


def parameter_outputs(depth_units: str | None, calendar: str = "standard") -> dict[str, Output]:
    """The variables of every model, fitted or published."""
    return {
        "c": Output("share of the effective rainfall", core=("component",)),
        "k": Output("lag of the reservoir", "d", ("component",)),
        "rate_amplitude": Output("amplitude of the rate of events", "d-1", ("harmonic",)),
        "rate_phase": Output("phase of the rate of events", "rad", ("harmonic",)),
        "depth_amplitude": Output("amplitude of the mean depth", depth_units, ("harmonic",)),
        "depth_phase": Output("phase of the mean depth", "rad", ("harmonic",)),
        "origin_day": Output(
            "day of the year from which the harmonics count time",
            "d",
            attrs=day_of_year_attrs(calendar),
        ),
        "flow_per_depth": Output("flow from 1 mm a day, if depths are in mm"),
        "step_days": Output("step of the fit", "d"),
        "threshold": Output("least rise that may have a pulse, in the flows' units", "1"),
        "noise": Output("relative error of a daily flow, which a rise must also exceed"),
        "status": STATUS,
    }


def _with_fit_rules(model: xr.Dataset) -> xr.Dataset:
    """Tell from its results how the deep reservoir of a fit of 0.1.0 was chosen.

    Those fits state no rules, and `concat` with later ones leaves NaN in their place.
    """
    if "deep_source" not in model or "arma_phi" not in model:  # given parameters had no fit
        return model
    source = model["deep_source"].variable
    if "deep_rule" not in model:
        unstated = source.data * np.nan
        model = model.assign(
            {
                name: (source.dims, unstated, rule.attributes())
                for name, rule in RULE_OUTPUTS.items()
            }
        )
    rule = model["deep_rule"].variable
    if (
        rule.chunks is None
        and source.chunks is None
        and not (rule.isnull() & source.notnull()).any()
    ):
        return model
    code, no_arma = FIT_RULES["deep_rule"].index, model["arma_phi"].variable.isnull()
    likely = xr.where((source == INDEX) & no_arma, code("index"), code("auto"))
    likely = xr.where((source == GIVEN) | ((source == NONE) & no_arma), code("given"), likely)
    return model.assign(deep_rule=rule.fillna(likely.where(source.notnull())))


SHOTNOISE = Kind(
    "shotnoise",
    2,
    "shotnoise.fit or from_parameters",
    tuple(parameter_outputs(None)),
    {"units": "units of the flows", **CALENDAR_SETTING},
    ("component", "harmonic", "trial_step", *TABLE, *MEMORY_DIMS),
    upgrade=_with_fit_rules,
)


def reservoir_inputs(model: Model) -> dict[str, Input]:
    """The shares `c` and the lags `k`."""
    return {name: model.whole(name, component=COMPONENTS) for name in ("c", "k")}


def rule_inputs(model: Model) -> dict[str, Input]:
    """The `threshold` and the `noise`."""
    return {name: model.input(name) for name in ("threshold", "noise")}


def rainfall_inputs(model: Model) -> dict[str, Input]:
    """The arrays that `daily_rainfall` takes."""
    return {
        **{name: model.whole(name, harmonic=COORDS["harmonic"]) for name in RainfallCycles._fields},
        **{name: model.input(name) for name in ("origin_day", "flow_per_depth")},
    }


def year_days(model: Model) -> int:
    """The days in the model's annual cycle."""
    return calendars.year_days(model.settings["calendar"])


def daily_rainfall(
    days: int,
    *,
    rate_amplitude: Floats,
    rate_phase: Floats,
    depth_amplitude: Floats,
    depth_phase: Floats,
    origin_day: Floats,
    flow_per_depth: Floats,
) -> tuple[Floats, Floats]:
    """The rate of events on each day of the cycle, and their mean depth as a flow for a day."""
    rate = cycle_rows(rate_amplitude, rate_phase, origin_day, days)
    depth = cycle_rows(depth_amplitude, depth_phase, origin_day, days)
    return rate, depth * np.nan_to_num(flow_per_depth, nan=1.0)[:, None]


def record_and_model(
    q: xr.DataArray,
    model: xr.Dataset,
    dim: Hashable | None,
    purpose: str,
    *,
    own_rows: bool = False,
    **grid: Any,
) -> tuple[Record, Model, Grid]:
    """Check flows against a model, and lay a grid under them. A series keeps its `own_rows`."""
    record = as_record(q, dim)
    record = record if own_rows else record.by_day(grid["min_coverage"])
    fitted = read_model(model, SHOTNOISE, record.stations)
    require_units(record.rate_units, as_rate(fitted.units, 1), "q")
    return record, fitted, make_grid(record, purpose, grid.pop("needs", "day"), **grid)


def screened_flows(rows: Floats, grid: Grid) -> tuple[Floats, Ints]:
    """Regular flows, blank where they are empty, constant or negative; and that status."""
    cells = grid.regular(without_residue(rows))
    status, _ = screen_rows(cells, _FEWEST_VALUES)
    flag(status, (cells < 0).any(axis=1), NEGATIVE)
    cells[status != OK] = np.nan
    return cells, status
