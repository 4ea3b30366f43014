"""The table of monthly means on which the rank methods work."""

import numpy as np

from ..core.grid import Grid
from ..core.status import TOO_SHORT, flag, screen_rows
from ..numerics.arrays import Floats, Ints

FEWEST_YEARS = 2


def complete_years(rows: Floats, grid: Grid) -> tuple[Floats, Ints, Ints]:
    """Means by (row, year, month) with incomplete years blanked, their number, and a status."""
    status, _ = screen_rows(rows, 1.0)
    table = grid.monthly(grid.regular(rows))
    complete = np.isfinite(table).all(axis=2)
    table[~complete] = np.nan
    n_years = complete.sum(axis=1)
    flag(status, n_years < FEWEST_YEARS, TOO_SHORT)
    return table, n_years, status
