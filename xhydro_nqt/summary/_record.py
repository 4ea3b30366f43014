"""The plain facts of a record: its dates, its gaps and its mean."""

import numpy as np
import xarray as xr

from ..core.blocks import Output, Results, map_rows
from ..core.record import Record
from ..core.status import EMPTY, STATUS, TOO_SHORT, flag, screen_rows, without_residue
from ..core.time.grid import DATE, Grid
from ..core.units import PER_MONTH, is_total
from ..numerics.arrays import Floats


def describe(record: Record, grid: Grid) -> xr.Dataset:
    """Of each station, from its first value to its last."""
    return map_rows(
        _record_block,
        {"rows": record.input()},
        {
            "first_date": Output("date of the first value", None, dtype=DATE),
            "last_date": Output("date of the last value", None, dtype=DATE),
            "n_years": Output("number of years with enough values", dtype=np.int32),
            "missing_share": Output("share of the time between those dates that has no value"),
            "dry_share": Output("share of the time with no flow"),
            "mean_flow": Output("mean flow", record.units),
            "status": STATUS,
        },
        grid=grid,
        are_totals=record.units is not None and is_total(PER_MONTH.sub("", record.units)),
    )


def _record_block(rows: Floats, *, grid: Grid, are_totals: bool) -> Results:
    cells = grid.regular(without_residue(rows))
    status, _ = screen_rows(cells, grid.min_coverage * grid.cells_a_year)
    present = ~np.isnan(cells)
    first = np.where(status == EMPTY, np.nan, present.argmax(axis=1))
    last = np.where(status == EMPTY, np.nan, grid.size - 1 - present[:, ::-1].argmax(axis=1))
    days = np.ones(grid.size)  # of each cell, since months differ in length
    if grid.step == "month":
        days = grid.month_days[-grid.month_edges[0] :][: grid.size].astype(float)
    weights = np.ones(grid.size) if are_totals else days
    total = np.einsum("rc,c", np.where(present, cells, 0), weights)
    n_years = (~np.isnan(grid.by_year(cells))).any(axis=2).sum(axis=1)
    # A gauge that runs only in summer has many values, but their mean is not the river's.
    flag(status, n_years == 0, TOO_SHORT)
    return {
        "first_date": grid.dates(first),
        "last_date": grid.dates(last),
        "n_years": n_years,
        "missing_share": 1 - present.sum(axis=1) / (last - first + 1),
        "dry_share": np.einsum("rc,c", cells == 0, days) / np.einsum("rc,c", present, days),
        "mean_flow": total / np.einsum("rc,c", present, weights),
        "status": status,
    }
