"""Statistics of blocks of an evenly spaced series, and the Hurst exponents that follow."""

import numpy as np

from ..._jit.decorators import kernel
from ...core.time.grid import enough, span_mean, trimmed
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import present_mean

AGGREGATED, RESCALED, DIFFERENCED, WHITTLE = range(4)
METHOD_CODES = {
    "aggregated_variance": AGGREGATED,
    "rescaled_range": RESCALED,
    "differenced_variance": DIFFERENCED,
    "whittle": WHITTLE,
}
SEASONAL_CELLS = 1.5  # a series with more cells a year than this has seasons
_LEAST_SPREAD = 1e-9  # of the logarithms of sizes; less is the rounding error of equal ones


@kernel
def block_means(series: Floats, size: int, min_coverage: float) -> Floats:
    """The means of the blocks that count, in order."""
    means, count = np.empty(len(series) // size), 0
    for block in range(len(means)):
        mean = span_mean(series, block * size, (block + 1) * size, min_coverage)
        if not np.isnan(mean):
            means[count] = mean
            count += 1
    return means[:count]


@kernel
def _block_variance(series: Floats, size: int, min_coverage: float) -> float:
    means = block_means(series, size, min_coverage)
    centre, squares = present_mean(means), 0.0
    for mean in means:
        squares += (mean - centre) ** 2
    return squares / (len(means) - 1) if len(means) > 1 else np.nan


@kernel
def _rescaled_range(series: Floats, size: int, min_coverage: float) -> float:
    """The range of the summed departures over their standard deviation, averaged over blocks."""
    total, blocks = 0.0, 0
    for start in range(0, len(series) - size + 1, size):
        mean = span_mean(series, start, start + size, min_coverage)
        level = low = high = squares = 0.0
        count = 0
        for value in series[start : start + size]:
            if not np.isnan(value):
                level += value - mean
                low, high = min(low, level), max(high, level)
                squares += (value - mean) ** 2
                count += 1
        if squares > 0 and enough(count, min_coverage * size):
            total += (high - low) / np.sqrt(squares / count)
            blocks += 1
    return total / blocks if blocks else np.nan


@kernel
def climacogram_rows(cells: Floats, sizes: Ints, min_coverage: float) -> Floats:
    """The variance of block means, for each row and size."""
    result = np.empty((len(cells), len(sizes)))
    for row in range(len(cells)):
        series = trimmed(cells[row])
        for j in range(len(sizes)):
            result[row, j] = _block_variance(series, sizes[j], min_coverage)
    return result


@kernel
def _default_sizes(length: int, year: float, method: int) -> Ints:
    """Log-spaced block sizes; none if the series is too short to span a factor of two."""
    if year > SEASONAL_CELLS:  # blocks under a year would measure the catchment's short memory
        least, most = year, max(length / 10, min(2 * year, length / 4.5))
    elif method == RESCALED:  # short blocks bias it upward
        least, most = min(32.0, max(4.0, length / 16)), length / 4
    else:  # few blocks bias their variance downward
        least, most = 1.0, max(length / 100, min(10.0, length / 10))
    sizes, count = np.empty(6 if method == DIFFERENCED else 12, np.int64), 0
    if most < 2 * least:
        return sizes[:0]
    for j in range(len(sizes)):
        size = round(least * (most / least) ** (j / (len(sizes) - 1)))
        if count == 0 or size > sizes[count - 1]:  # rounding repeats small sizes
            sizes[count] = size
            count += 1
    return sizes[:count]


@kernel
def _log_slope(x: Floats, y: Floats) -> float:
    """The least-squares slope of ln y against ln x, over the points with a positive y."""
    n = sum_x = sum_y = sum_xy = sum_xx = 0.0
    for j in range(len(x)):
        if y[j] > 0:
            u, v = np.log(x[j]), np.log(y[j])
            n += 1
            sum_x += u
            sum_y += v
            sum_xy += u * v
            sum_xx += u * u
    spread = n * sum_xx - sum_x**2
    return (n * sum_xy - sum_x * sum_y) / spread if spread > _LEAST_SPREAD else np.nan


@kernel
def scaling_rows(
    cells: Floats, given_sizes: Ints, year: float, method: int, min_coverage: float
) -> Floats:
    """The Hurst exponent of each row, from the slope of a block statistic."""
    result = np.empty(len(cells))
    for row in range(len(cells)):
        series = trimmed(cells[row])
        sizes = given_sizes if len(given_sizes) else _default_sizes(len(series), year, method)
        x, y = np.empty(len(sizes)), np.empty(len(sizes))
        for j, size in enumerate(sizes):
            x[j] = size
            if method == RESCALED:
                y[j] = _rescaled_range(series, size, min_coverage)
            else:
                y[j] = _block_variance(series, size, min_coverage)
        if method == DIFFERENCED:
            for j in range(len(sizes) - 1):
                y[j] = (y[j] - y[j + 1]) / np.log(x[j + 1] / x[j]) if x[j + 1] > x[j] else np.nan
                x[j] = np.sqrt(x[j] * x[j + 1])
            x = x[:-1]
        result[row] = _log_slope(x, y) if method == RESCALED else 1 + _log_slope(x, y) / 2
    return result


@kernel
def block_mean_rows(cells: Floats, size: int, min_coverage: float) -> tuple[Floats, Ints]:
    """Each row's `block_means` at the start of a row, and their number."""
    means, counts = np.zeros((len(cells), cells.shape[1] // size)), np.zeros(len(cells), np.int64)
    for row in range(len(cells)):
        for j, mean in enumerate(block_means(trimmed(cells[row]), size, min_coverage)):
            means[row, j] = mean
            counts[row] += 1
    return means, counts
