"""Bringing stored generators to the newest format."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.blocks import Output
from .._transform.upgrade import upgrade_tails
from .flow_factors import FLOW_FACTOR, MONTH_LABELS
from .memory import MEMORY, QUARTER_LABELS


def upgrade_generator(model: xr.Dataset) -> xr.Dataset:
    """A generator in any released format, with all the variables that a fit has now.

    It goes by what the model holds, because `concat` keeps the first model's format number.
    """
    if not {"status", "record"} <= set(model):
        return model  # `read_model` says what it lacks
    model = upgrade_tails(model)
    if "flow_factor" not in model:
        model = with_unchanged_flows(model)
    if "residual" in model and "coupling" not in model:
        model = _with_unknown_memory(model)
    return model


def with_unchanged_flows(model: xr.Dataset) -> xr.Dataset:
    """Add the factors of a generator that is no scenario."""
    return _with_constant(model, {"flow_factor": FLOW_FACTOR}, 1.0, {"record_month": MONTH_LABELS})


def _with_unknown_memory(model: xr.Dataset) -> xr.Dataset:
    """Add a memory of NaN, like that of a record which is too short to show one.

    It is not fitted here. Joint stations share theirs, so a fit to those that happen to be selected
    would give a station other flows than it gets in the whole model.
    """
    labels = {"record_quarter": QUARTER_LABELS, "wetness_pattern": np.zeros(1, np.int8)}
    return _with_constant(model, MEMORY, np.nan, labels)


def _with_constant(
    model: xr.Dataset, outputs: Mapping[str, Output], value: float, labels: Mapping[str, ArrayLike]
) -> xr.Dataset:
    """Add variables that hold one value throughout. They are lazy if the model is."""
    model = model.assign_coords(labels)
    status, added = model["status"].variable, {}
    for name, output in outputs.items():
        # Selection may have made a scalar of a dimension.
        sizes = {dim: model.sizes[dim] for dim in (*status.dims, *output.core) if dim in model.dims}
        values = xr.full_like(status, value, np.dtype(output.dtype)).set_dims(sizes).copy()
        added[name] = (values.dims, values.data, output.attributes())
    return model.assign(added)
