"""McGilchrist's rank statistics, on tables by (year, month) whose years are whole or blank."""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...numerics.arrays import Floats
from ...numerics.ranks import midranks
from .monthly import MONTHS_FREEDOM

_MIDDLE_RANK = 6.5  # of twelve months


class Friedman(NamedTuple):
    """Friedman's test of each row, with the moments of each month's rank within years."""

    statistic: Floats
    mean_rank: Floats
    rank_std: Floats


@kernel
def friedman_rows(tables: Floats) -> Friedman:
    """Rank the months within each year, and compare the months' mean ranks."""
    statistics = np.empty(len(tables))
    means, spreads = np.empty((len(tables), 12)), np.empty((len(tables), 12))
    for row in range(len(tables)):
        totals, squares = np.zeros(12), np.zeros(12)  # of departures from the middle rank
        years = 0
        for year in range(tables.shape[1]):
            ranks, count = midranks(tables[row, year])
            if count:
                years += 1
                for month in range(12):
                    totals[month] += ranks[month] - _MIDDLE_RANK
                    squares[month] += (ranks[month] - _MIDDLE_RANK) ** 2
        # Dividing by the ranks' own sum of squares is the correction for ties.
        between = within = 0.0
        for month in range(12):
            between += totals[month] ** 2
            within += squares[month]
            means[row, month] = _MIDDLE_RANK + totals[month] / years
            about_mean = max(0.0, squares[month] - totals[month] ** 2 / years)
            spreads[row, month] = np.sqrt(about_mean / (years - 1))
        statistics[row] = MONTHS_FREEDOM * between / within
    return Friedman(statistics, means, spreads)


@kernel
def ranks_by_month(table: Floats) -> Floats:
    """Each month's ranks across years, in order of time."""
    ranks = np.empty(table.size)
    for month in range(12):
        column, _ = midranks(table[:, month].copy())
        for year in range(len(table)):
            ranks[12 * year + month] = column[year]
    return ranks
