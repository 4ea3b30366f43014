"""What a shot-noise model holds, and how kernels receive it."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ..core.blocks import Input, Output
from ..core.model import Kind, Model, read_model
from ..core.record import Record, as_record
from ..core.simulation import CALENDAR_SETTING
from ..core.status import NEGATIVE, OK, STATUS, flag, screen_rows, without_residue
from ..core.time import calendars
from ..core.time.grid import Grid, make_grid
from ..core.units import require_units
from ..numerics.arrays import Floats, Ints
from ..pnqt._generator.marginals import TABLE
from ..pnqt._generator.memory import MEMORY_DIMS
from ._simulation.rainfall_kernels import HARMONICS, Rainfall, cycle_rows

COMPONENTS = np.array(["surface", "subsurface", "monthly", "deep"], object)
COORDS = {"component": COMPONENTS, "harmonic": np.arange(HARMONICS)}
POISSON = (*Rainfall._fields, "origin_day", "flow_per_depth")  # the keys of `rainfall_inputs`
_FEWEST_VALUES = 2.0


def parameter_outputs(depth_units: str | None) -> dict[str, Output]:
    """The variables of every model, fitted or published."""
    return {
        "c": Output("share of the effective rainfall", core=("component",)),
        "k": Output("lag of the reservoir", "d", ("component",)),
        "rate_amplitude": Output("amplitude of the rate of events", "d-1", ("harmonic",)),
        "rate_phase": Output("phase of the rate of events", "rad", ("harmonic",)),
        "depth_amplitude": Output("amplitude of the mean depth", depth_units, ("harmonic",)),
        "depth_phase": Output("phase of the mean depth", "rad", ("harmonic",)),
        "origin_day": Output("day of the year from which the harmonics count time", "d"),
        "flow_per_depth": Output("flow from 1 mm a day, if depths are in mm"),
        "step_days": Output("step of the fit", "d"),
        "threshold": Output("least rise that may have a pulse, in the flows' units", "1"),
        "noise": Output("relative error of a daily flow, which a rise must also exceed"),
        "status": STATUS,
    }


SHOTNOISE = Kind(
    "shotnoise",
    1,
    "shotnoise.fit or from_parameters",
    tuple(parameter_outputs(None)),
    {"units": "units of the flows", **CALENDAR_SETTING},
    ("component", "harmonic", "trial_step", *TABLE, *MEMORY_DIMS),
    later_variables={"pulse": 2},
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
        **{name: model.whole(name, harmonic=COORDS["harmonic"]) for name in Rainfall._fields},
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
    require_units(record.units, fitted.units, "q")
    return record, fitted, make_grid(record, purpose, grid.pop("needs", "day"), **grid)


def screened(rows: Floats, grid: Grid) -> tuple[Floats, Ints]:
    """Regular flows, blank where they are empty, constant or negative; and that status."""
    cells = grid.regular(without_residue(rows))
    status, _ = screen_rows(cells, _FEWEST_VALUES)
    flag(status, (cells < 0).any(axis=1), NEGATIVE)
    cells[status != OK] = np.nan
    return cells, status
