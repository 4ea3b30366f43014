"""Moments by period, and the moving average of the classical decomposition."""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...core.time.grid import enough
from ...numerics.arrays import Floats, Ints


class Moments(NamedTuple):
    """Of the values in each (row, period)."""

    mean: Floats
    std: Floats
    n_values: Ints


@kernel
def period_moments(rows: Floats, weights: Floats | None, period_of: Ints, periods: int) -> Moments:
    """Mean, standard deviation and count in each period. Period -1 is left out."""
    shape = (len(rows), periods)
    means, spreads, counts = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64)
    origins = np.empty(periods)
    for row in range(len(rows)):
        totals, squared_weights = np.zeros(periods), np.zeros(periods)
        for i in range(len(period_of)):
            value = rows[row, i]
            period = np.uint64(period_of[i])  # an unsigned index needs no check for wrapping
            if period_of[i] >= 0 and np.isfinite(value):
                # Departures from a member keep the variance accurate, and 0 for equal values.
                if counts[row, period] == 0:
                    origins[period] = value
                counts[row, period] += 1
                weight = 1.0
                if weights is not None:
                    weight = weights[row, i]
                    totals[period] += weight
                    squared_weights[period] += weight**2
                means[row, period] += weight * (value - origins[period])
                spreads[row, period] += weight * (value - origins[period]) ** 2
        # So far `means` and `spreads` hold the sums of the departures and of their squares.
        for j in range(periods):
            n, departures = counts[row, j], means[row, j]
            total, freedom = float(n), n - 1.0
            if weights is not None:
                total, freedom = totals[j], totals[j] - squared_weights[j] / totals[j]
            means[row, j] = origins[j] + departures / total if n else np.nan
            squares = max(0.0, spreads[row, j] - departures**2 / total) if n > 1 else np.nan
            spreads[row, j] = np.sqrt(squares / freedom)
    return Moments(means, spreads, counts)


@kernel
def standardized(rows: Floats, period_of: Ints, means: Floats, spreads: Floats) -> Floats:
    """Departures from the period's mean in units of its spread; 0 where it has none."""
    result = np.empty_like(rows)
    for row in range(len(rows)):
        for i in range(len(period_of)):
            period = np.uint64(period_of[i])
            departure, spread = rows[row, i] - means[row, period], spreads[row, period]
            # Multiplying by zero keeps a gap a gap.
            value = departure * 0.0 if spread == 0 else departure / spread
            result[row, i] = value if np.isfinite(value) else np.nan
    return result


@kernel
def centred_means(cells: Floats, half: int, min_coverage: float) -> Floats:
    """The mean from `half` cells before to `half` after, the ends at half weight.

    It is NaN where too little is there, or the window reaches beyond the first or last value.
    """
    result = np.full(cells.shape, np.nan)
    sums, counts = np.zeros(cells.shape[1] + 1), np.zeros(cells.shape[1] + 1)
    for row in range(len(cells)):
        first, last = cells.shape[1], -1
        for t in range(cells.shape[1]):
            present = not np.isnan(cells[row, t])
            sums[t + 1] = sums[t] + (cells[row, t] if present else 0.0)
            counts[t + 1] = counts[t] + present
            if present:
                first, last = min(first, t), t
        for t in range(first + half, last - half + 1):
            start, stop = t - half, t + half
            # The window with its ends plus the window without them: each inner cell counts twice.
            count = counts[stop + 1] + counts[stop] - counts[start + 1] - counts[start]
            if enough(count, min_coverage * 4 * half):
                total = sums[stop + 1] + sums[stop] - sums[start + 1] - sums[start]
                result[row, t] = total / count
    return result


@kernel
def bridged(cells: Floats) -> Floats:
    """Fill gaps along straight lines, and hold the first and last value beyond them."""
    result = cells.copy()
    for row in range(len(cells)):
        last = -1
        for t in range(cells.shape[1]):
            if not np.isnan(cells[row, t]):
                slope = (cells[row, t] - cells[row, last]) / (t - last) if last >= 0 else 0.0
                for gap in range(last + 1, t):
                    result[row, gap] = cells[row, t] - slope * (t - gap)
                last = t
        for gap in range(last + 1, cells.shape[1]):
            result[row, gap] = cells[row, last]
    return result
