"""Statistics of evenly spaced records with gaps, one record a row."""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Array, Floats, Ints


@kernel
def sequent_peak(flows: Floats, days: Floats, months: Ints, demand: Floats) -> float:
    """The greatest shortfall of a reservoir that starts full, in flow times days. Gaps are skipped.

    `days` and `months` hold each step's length and calendar month, from 0. `demand` is by month.
    """
    if np.isnan(demand).any():
        return np.nan
    shortfall = greatest = 0.0
    for t, flow in enumerate(flows):
        if not np.isnan(flow):
            shortfall = max(0.0, shortfall + (demand[months[t]] - flow) * days[t])
            greatest = max(greatest, shortfall)
    return greatest


@kernel
def sequent_peak_rows(rows: Floats, days: Floats, months: Ints, demands: Floats) -> Floats:
    """`sequent_peak` by (row, demand), of demands by (row, demand, month)."""
    result = np.empty((len(rows), demands.shape[1]))
    for row in range(len(rows)):
        for j in range(demands.shape[1]):
            result[row, j] = sequent_peak(rows[row], days, months, demands[row, j])
    return result


_ROUNDING_VARIANCE = 1e-24  # over the squared mean; less than this is no spread


class GroupMoments(NamedTuple):
    """The moments of each (row, group). The skewness is NaN where values have no spread."""

    mean: Floats
    std: Floats
    skewness: Floats


class Extremes(NamedTuple):
    """The annual extremes, averaged over the years, by (row, duration)."""

    greatest: Floats
    least: Floats


class Shares(NamedTuple):
    """Shares of a record's steps, by row."""

    rising: Floats
    dry: Floats


@kernel
def _count_and_total(values: Floats) -> tuple[float, float]:
    count = total = 0.0
    for value in values:
        if not np.isnan(value):
            count += 1
            total += value
    return count, total


@kernel
def _squares_and_cubes(values: Floats, centre: float) -> tuple[float, float]:
    squares = cubes = 0.0
    for value in values:
        if not np.isnan(value):
            departure = value - centre
            squares += departure * departure
            cubes += departure**3
    return squares, cubes


@kernel
def group_moments(rows: Floats, edges: Ints, groups: Ints, count: int) -> GroupMoments:
    """The moments of `count` groups. The span between each two `edges` joins one of `groups`."""
    shape = (len(rows), count)
    result = GroupMoments(np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape, np.nan))
    for row in range(len(rows)):
        sizes, totals = np.zeros(count), np.zeros(count)
        for span, group in enumerate(groups):
            start, stop = max(edges[span], 0), max(edges[span + 1], 0)
            size, total = _count_and_total(rows[row, start:stop])
            sizes[group] += size
            totals[group] += total
        for group in range(count):
            result.mean[row, group] = totals[group] / sizes[group]

        squares, cubes = np.zeros(count), np.zeros(count)
        for span, group in enumerate(groups):
            start, stop = max(edges[span], 0), max(edges[span + 1], 0)
            square, cube = _squares_and_cubes(rows[row, start:stop], result.mean[row, group])
            squares[group] += square
            cubes[group] += cube
        for group, n in enumerate(sizes):
            if n > 1:
                result.std[row, group] = np.sqrt(squares[group] / (n - 1))
            if squares[group] > _ROUNDING_VARIANCE * n * result.mean[row, group] ** 2:
                result.skewness[row, group] = cubes[group] / n / (squares[group] / n) ** 1.5
    return result


@kernel
def annual_extremes(rows: Floats, edges: Ints, durations: Ints, counted: Array) -> Extremes:
    """The extremes of the gapless moving means that end in each `counted` (row, year)."""
    shape, steps = (len(rows), len(durations)), rows.shape[1]
    result = Extremes(np.empty(shape), np.empty(shape))
    sums, counts = np.zeros(steps + 1), np.zeros(steps + 1, np.int64)  # of the steps before each
    for row in range(len(rows)):
        for t, value in enumerate(rows[row]):
            present = not np.isnan(value)
            sums[t + 1] = sums[t] + (value if present else 0.0)
            counts[t + 1] = counts[t] + present
        for j, length in enumerate(durations):
            highs = lows = years = 0.0
            for year in range(len(edges) - 1):
                if not counted[row, year]:
                    continue
                start, stop = max(edges[year], 0), min(edges[year + 1], steps)
                high, low = -np.inf, np.inf
                for t in range(max(start + 1, length), stop + 1):
                    # Unsigned indices spare numba its test for negative ones.
                    begin, end = np.uint64(t - length), np.uint64(t)
                    if counts[end] - counts[begin] == length:
                        total = sums[end] - sums[begin]
                        high, low = max(high, total), min(low, total)
                if high >= low:
                    highs += high / length
                    lows += low / length
                    years += 1
            result.greatest[row, j] = highs / years if years else np.nan
            result.least[row, j] = lows / years if years else np.nan
    return result


@kernel
def shares(rows: Floats) -> Shares:
    """The share of steps with a rise, and of steps without flow."""
    result = Shares(np.empty(len(rows)), np.empty(len(rows)))
    for row in range(len(rows)):
        rises = changes = dry = present = 0
        previous = np.nan
        for value in rows[row]:
            change = value - previous  # NaN on either side of a gap
            changes += not np.isnan(change)
            rises += value > previous
            present += not np.isnan(value)
            dry += value <= 0
            previous = value
        result.rising[row] = rises / changes
        result.dry[row] = dry / present
    return result
