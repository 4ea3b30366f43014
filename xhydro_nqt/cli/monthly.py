"""Monthly means, for the generators that suit months."""

import numpy as np
import xarray as xr

from ..core.blocks import Output, Results, map_rows
from ..core.record import as_record
from ..core.simulation import Timeline
from ..core.time.grid import Grid, make_grid
from ..numerics.arrays import Floats


def monthly_means(q: xr.DataArray) -> xr.DataArray:
    """NaN where a month lacks over a tenth of its days. `resample` would make a task for each."""
    record = as_record(q, "time")
    grid = make_grid(record, "--monthly", "month")
    numbers = record.require_dates("--monthly").months
    months = slice(int(numbers.min()) - grid.first_month, int(numbers.max()) - grid.first_month + 1)
    line = Timeline(grid.calendar, grid.first_month, 0, len(grid.month_days) // 12, monthly=True)
    output = Output("monthly mean flow", record.units, ("time",), np.float64)
    coords = {"time": line.coordinate()[months]}
    inputs = {"flows": record.input()}
    return map_rows(_means_block, inputs, {"q": output}, coords, grid=grid, months=months)["q"]


def _means_block(flows: Floats, *, grid: Grid, months: slice) -> Results:
    return {"q": grid.monthly(grid.regular(flows)).reshape(len(flows), -1)[:, months]}
