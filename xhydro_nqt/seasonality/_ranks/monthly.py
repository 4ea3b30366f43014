"""The table of monthly means on which the rank methods work."""

from typing import NamedTuple

import numpy as np

from ...core.status import TOO_SHORT, flag, screen_rows, without_residue
from ...core.time.grid import Grid
from ...numerics.arrays import Floats, Ints
from ...numerics.residue import with_ties

FEWEST_YEARS = 2
MONTHS_FREEDOM = 11  # the degrees of freedom of a comparison of the twelve months


class Years(NamedTuple):
    """The complete years of each row."""

    table: Floats  # means by (row, year, month), NaN in incomplete years
    n_years: Ints
    status: Ints


def complete_years(rows: Floats, grid: Grid, is_float32: bool) -> Years:
    """Average to months, and keep the years that have all twelve."""
    status, _ = screen_rows(without_residue(rows), 1.0)
    table = with_ties(grid.monthly(grid.regular(rows)), is_float32)
    complete = np.isfinite(table).all(axis=2)
    table[~complete] = np.nan
    n_years = complete.sum(axis=1)
    flag(status, n_years < FEWEST_YEARS, TOO_SHORT)
    return Years(table=table, n_years=n_years, status=status)
