"""The distribution of a product, as a convolution of logarithms on an even grid."""

import math
from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel, leaf, summation
from ...numerics.arrays import Array, Floats
from ...numerics.normal import ndtr

_RAREST = 1e-6  # probability that the table resolves; beyond it, tails are powers
_LEAST_RISE = 1e-9  # of the logit from one entry to the next, so that the table can be inverted
_TAPS = 8  # weights in one pass over the grid; they stay in the CPU's registers
_CHORDS = 20  # a tail goes on with the slope of the table's last twentieth


class LogGrids(NamedTuple):
    """Each row's even grid of ln X', and its range of ln AF."""

    start: Floats
    step: Floats
    annual_least: Floats
    annual_greatest: Floats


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
def _gamma_weights(variation: float, step: float, first: int, last: int) -> Floats:
    """`_annual_weights` for a gamma distribution, from its density in the middle of each cell."""
    weights, total = np.empty(last - first + 1), 0.0
    for j in range(len(weights)):
        log_ratio = (last - j) * step
        weights[j] = math.exp((log_ratio - math.expm1(log_ratio)) / variation**2)
        total += weights[j]
    for j in range(len(weights)):
        weights[j] /= total
    return weights


@summation
def _add_shifted(sums: Floats, values: Floats, weights: Floats) -> None:
    """Add `_TAPS` weighted copies of the values, each one step earlier than the one before."""
    for i in range(len(sums)):
        total = sums[i]
        for tap in range(_TAPS):
            total += weights[tap] * values[np.uint64(i + tap)]
        sums[i] = total


@kernel
def _convolved(cdf: Floats, weights: Floats) -> Floats:
    """Entry i is the sum of weights[-1 - j] * cdf[i - j]; `cdf` is 0 before its grid, 1 after."""
    size, reach = len(cdf), len(weights) - 1
    padded, taps = np.zeros(size + 2 * _TAPS), np.zeros(_TAPS)
    for i in range(size):
        padded[_TAPS - 1 + i] = cdf[i]
    sums = np.zeros(size + reach + _TAPS)
    for shift in range(0, reach + 1, _TAPS):
        for j in range(_TAPS):
            taps[_TAPS - 1 - j] = weights[reach - shift - j] if shift + j <= reach else 0.0
        _add_shifted(sums[shift : shift + size + _TAPS - 1], padded, taps)
    beyond = 0.0
    for j in range(reach):
        beyond += weights[reach - j]
        sums[size + j] += beyond
    return sums[: size + reach]


@kernel
def _product_table(
    cdf: Floats, weights: Floats, start: float, step: float, first: int
) -> tuple[Floats, Floats]:
    """Strictly rising logits of the product's distribution function, and their log flows."""
    mixed = _convolved(cdf, weights)
    logits, logs, count = np.empty(len(mixed)), np.empty(len(mixed)), 0
    for i, p in enumerate(mixed):
        if not _RAREST < p < 1 - _RAREST:
            continue
        logit = math.log(p / (1 - p))
        if count == 0 or logit > logits[count - 1] + _LEAST_RISE:
            logits[count], logs[count] = logit, start + (i + first) * step
            count += 1
    return logits[:count], logs[:count]


@leaf
def _interpolate(target: float, given: Floats, wanted: Floats) -> float:
    """Interpolate in a table of two entries or more; beyond it, follow the chord of its end."""
    low, high = 0, len(given) - 1
    chord = max(1, len(given) // _CHORDS)
    if given[low] <= target <= given[high]:
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if given[middle] <= target else (low, middle)
    elif target < given[low]:
        high = chord
    else:
        low = high - chord
    slope = (wanted[high] - wanted[low]) / (given[high] - given[low])
    return wanted[low] + slope * (target - given[low])


@kernel
def product_rows(
    cdfs: Floats,
    grids: LogGrids,
    variations: Floats,
    skewed: Array,
    targets: Floats,
    to_flows: bool,
) -> Floats:
    """Map logits of probabilities to logarithms of flows, or back, through one table a row.

    `cdfs` is that of X' on the `grids`. One table for both directions makes them exact inverses.
    """
    result = np.full(targets.shape, np.nan)
    for row in range(len(cdfs)):
        start, step = grids.start[row], grids.step[row]
        least, greatest = grids.annual_least[row], grids.annual_greatest[row]
        if not np.isfinite(start + step + least + greatest + cdfs[row, 0]):
            continue
        first, last = int(np.floor(least / step)), int(np.ceil(greatest / step))
        if skewed[row]:
            weights = _gamma_weights(variations[row], step, first, last)
        else:
            weights = _annual_weights(variations[row], step, first, last)
        logits, logs = _product_table(cdfs[row], weights, start, step, first)
        if len(logits) < 2:
            continue
        given, wanted = (logits, logs) if to_flows else (logs, logits)
        for j in range(targets.shape[1]):
            result[row, j] = _interpolate(targets[row, j], given, wanted)
    return result
