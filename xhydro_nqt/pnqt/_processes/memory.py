"""The variables that give a block sampler a memory of years. `numerics.climate` explains them."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...core.blocks import Input, Output, Results, map_rows
from ...core.model import Model
from ...core.record import Record
from ...core.status import OK, blank
from ...numerics.arrays import Floats, Ints
from .._yearly import stored_input
from .climate import MOST_PATTERNS, QUARTERS, Climate, fit_climate, quarter_means, steered

_BY_QUARTER = ("record_sample", "record_quarter")
MEMORY_DIMS = ("record_quarter", "wetness_pattern")
MEMORY = {
    "slow_wetness": Output(
        "mean score over two years", "1", (*_BY_QUARTER, "wetness_pattern"), np.float32
    ),
    "year_bias": Output("log weight that makes years serve equally", "1", _BY_QUARTER, np.float32),
    "coupling": Output("strength with which a slow signal chooses the blocks", dtype=np.float32),
    "persistence": Output("length of wet and dry spells, over the record's"),
    "short_memory": Output("variance of long means that blocks keep, over the signal's"),
    "long_memory": Output("variance of long means that blocks lose, over the signal's"),
}


def fit_memory(scores: Record, status: xr.DataArray, years: xr.Variable, joint: bool) -> xr.Dataset:
    """Fit the variables of `MEMORY` to scores on whole years. Joint stations all get the same."""
    checked = Input(status, dtype=np.int64)
    means = map_rows(
        _means_block,
        {"scores": scores.input(), "status": checked},
        {"means": Output("mean score", core=("record_step_mean",))},
        {"record_step_mean": np.arange(years.size * QUARTERS)},
        slots=scores.size // years.size,
    )["means"]
    patterns = min(status.size, MOST_PATTERNS) if joint else 1
    coords = {
        "record_sample": years,
        "record_quarter": np.arange(1, QUARTERS + 1, dtype=np.int8),
        "wetness_pattern": np.arange(patterns, dtype=np.int8),
    }
    # Four numbers a year are so few that one task can take them from all stations.
    together = Input(means, means.dims if joint else ("record_step_mean",))
    fitted = map_rows(_fit_block, {"means": together}, MEMORY, coords, patterns=patterns)
    if not joint:
        return fitted
    shared = {name: Input(fitted[name], output.core) for name, output in MEMORY.items()}
    return map_rows(_share_block, {"status": checked, **shared}, MEMORY)


def _means_block(scores: Floats, status: Ints, *, slots: int) -> Results:
    return {"means": np.where((status == OK)[:, None], quarter_means(scores, slots), np.nan)}


def _fit_block(means: Floats, *, patterns: int) -> Results:
    return _stacked([fit_climate(row.reshape(-1, row.shape[-1]), patterns) for row in means])


def _share_block(status: Ints, **shared: Floats) -> Results:
    return {name: blank(status, values) for name, values in shared.items()}


def _stacked(climates: list[Climate]) -> Results:
    return {name: np.array([getattr(one, name) for one in climates]) for name in MEMORY}


def climate_at(row: int, arrays: Mapping[str, Floats]) -> Climate | None:
    """One row of a block's `MEMORY`, or None if it has none, as in a model of format 1."""
    if "coupling" not in arrays or np.isnan(arrays["coupling"][row]):
        return None
    return Climate(**{name: arrays[name][row] for name in MEMORY})


def more_persistent(model: Model, factor: xr.DataArray) -> xr.Dataset:
    """The variables of `MEMORY`, for spells so many times as long."""
    inputs = {name: stored_input(model, name, output.core) for name, output in MEMORY.items()}
    changed = map_rows(_persistence_block, {**inputs, "factor": Input(factor)}, MEMORY)
    return changed.sel(record_sample=model.dataset["record_sample"])


def _persistence_block(factor: Floats, **arrays: Floats) -> Results:
    climates, known = [], {}
    for row in range(len(factor)):
        old = Climate(**{name: arrays[name][row] for name in MEMORY})
        persistence = old.persistence * factor[row]
        same = (old.slow_wetness.tobytes(), persistence)  # joint stations need it only once
        if same not in known:
            known[same] = old if np.isnan(old.coupling) else steered(old, persistence)
        climates.append(known[same])
    return _stacked(climates)
