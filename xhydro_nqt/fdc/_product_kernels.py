"""The distribution of a product, as a convolution of logarithms on an even grid."""

import math

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.correlation import dot
from ..numerics.jit import kernel
from ..numerics.normal import ndtr

_RAREST = 1e-6  # probability that the table resolves; beyond it, tails are powers


@kernel
def _annual_weights(variation: float, step: float, first: int, last: int) -> Floats:
    """The truncated normal's probability in cells of ln(AF / its mean), from `last` to `first`."""
    weights = np.empty(last - first + 1)
    negative, above = ndtr(-1 / variation), 1.0
    for j in range(len(weights)):
        below = ndtr(math.expm1((last - j - 0.5) * step) / variation)
        below = negative if j == len(weights) - 1 else below
        weights[j], above = (above - below) / (1 - negative), below
    return weights


@kernel
def product_rows(
    cdfs: Floats, grids: Floats, variations: Floats, targets: Floats, to_flows: bool
) -> Floats:
    """Map logits of probabilities to logarithms of flows, or back, through one table a row.

    `cdfs` is that of X' on a grid of logarithms. `grids` holds its start and step, and the least
    and greatest ln AF. Using one table for both directions makes them exact inverses.
    """
    result = np.full(targets.shape, np.nan)
    size = cdfs.shape[1]
    for row in range(len(cdfs)):
        start, step, least, most = grids[row]
        if not np.isfinite(start + step + least + most + cdfs[row, 0]):
            continue
        first, last = int(np.floor(least / step)), int(np.ceil(most / step))
        weights = _annual_weights(variations[row], step, first, last)
        reach = len(weights) - 1
        padded = np.zeros(size + 2 * reach)
        for i in range(size + reach):
            padded[reach + i] = cdfs[row, i] if i < size else 1.0
        logits, logs, count = np.empty(size + reach), np.empty(size + reach), 0
        for i in range(size + reach):
            p = dot(weights, padded[i : i + reach + 1])
            logit = math.log(p / (1 - p)) if _RAREST < p < 1 - _RAREST else np.nan
            if logit == logit and (count == 0 or logit > logits[count - 1] + 1e-9):
                logits[count], logs[count] = logit, start + (i + first) * step
                count += 1
        if count < 2:
            continue
        given, wanted = (logits, logs) if to_flows else (logs, logits)
        for j in range(targets.shape[1]):
            low, high = 0, count - 1
            while high - low > 1 and given[0] <= targets[row, j] <= given[count - 1]:
                middle = (low + high) // 2
                low, high = (middle, high) if given[middle] <= targets[row, j] else (low, middle)
            if high - low > 1:  # beyond the table, go on along the chord of its last stretch
                chord = max(1, count // 20)
                low, high = (0, chord) if targets[row, j] < given[0] else (high - chord, high)
            slope = (wanted[high] - wanted[low]) / (given[high] - given[low])
            result[row, j] = wanted[low] + slope * (targets[row, j] - given[low])
    return result
