"""The date of a grid's cell, in the record's own calendar, which may have a 30 February."""

from typing import Any

import numpy as np

from ...core.display import MONTHS
from ...core.time.grid import Grid
from ...numerics.arrays import Floats


def date_of(cell: int, grid: Grid) -> tuple[int, int, int]:
    """The year, month and day."""
    index = int(np.searchsorted(grid.month_edges, cell, side="right")) - 1
    year, month = divmod(grid.first_month + index, 12)
    return year, month + 1, int(cell - grid.month_edges[index]) + 1


def date_text(cell: Any, grid: Grid) -> str:
    """Such as "4 Mar 1955", or "Mar 1955" in a monthly record."""
    year, month, day = date_of(int(cell), grid)
    return f"{day} " * (grid.step == "day") + f"{MONTHS[month - 1]} {year}"


def in_years(cells: Any, grid: Grid) -> Floats:
    """Such as 1955.17, for an axis."""
    months = grid.first_month + np.arange(len(grid.month_edges))
    return np.interp(cells, grid.month_edges, months / 12)
