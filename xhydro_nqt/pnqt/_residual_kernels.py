"""An autoregression of the scores, driven by blocks of its own observed residuals.

Series run over whole years of `slots` days or months. A block's *likeness* is the mean score just
before it. The next block is drawn so that its likeness has about the rank of the last one's end.
That keeps wet and dry spells going, and, unlike nearest neighbours, uses every year equally often.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats, Ints
from ..numerics.correlation import autocorrelations, present_mean
from ..numerics.jit import kernel
from ..numerics.normal import ndtr, ndtri
from ..numerics.random import normal, uniform
from ..numerics.ranks import short_order


class Blocks(NamedTuple):
    """Lengths in steps."""

    length: int  # at most, and at least half of it
    shift: int  # how far from its own season a block may come
    memory: int  # of the likeness
    match: float  # correlation between the likeness at a block's end and at the next one's start
    bridge: int  # the longest gap that is interpolated


DAILY, MONTHLY = Blocks(120, 5, 25, 0.95, 5), Blocks(6, 0, 2, 0.9, 0)
ORDER = 3
_WARM_UP_BLOCKS = 3
_YEARS_OF_CLIMATE = 10


@kernel
def autoregression(series: Floats) -> Floats:
    """Yule-Walker coefficients, by Durbin and Levinson's recursion."""
    r = autocorrelations(series, np.arange(ORDER + 1))
    coefficients, variance = np.zeros(ORDER), 1.0
    for order in range(ORDER):
        partial, previous = r[order + 1], coefficients.copy()
        for i in range(order):
            partial -= previous[i] * r[order - i]
        partial /= variance
        if not abs(partial) < 0.9999:  # gaps can make the correlations inconsistent
            break
        for i in range(order):
            coefficients[i] -= partial * previous[order - 1 - i]
        coefficients[order], variance = partial, variance * (1 - partial**2)
    return coefficients


@kernel
def bridged(series: Floats, longest: int) -> Floats:
    """Interpolate short gaps. A storm's residuals cancel, which another year's would undo."""
    result, last = series.copy(), -1
    for t, value in enumerate(series):
        if value == value:
            if last >= 0 and t - last <= longest + 1:
                for gap in range(last + 1, t):
                    result[gap] = series[last] + (value - series[last]) * (gap - last) / (t - last)
            last = t
    return result


@kernel
def _residuals(series: Floats, ar: Floats) -> Floats:
    residuals = np.full(len(series), np.nan)
    for t in range(ORDER, len(series)):
        residuals[t] = series[t]
        for i in range(ORDER):
            residuals[t] -= ar[i] * series[t - 1 - i]
    return residuals


@kernel
def _filled(own: Floats, others: Floats, slope: float, slots: int) -> Floats:
    """Fill gaps from the same day of another year, moved by what the other stations did."""
    filled, years, year = own.copy(), len(own) // slots, 0
    for t in range(len(own)):
        if np.isnan(own[t]):
            filled[t] = 0.0
            # Donors take turns, so that all serve equally; neighbouring days keep theirs.
            first = year + (t % slots == 0 or own[t - 1] == own[t - 1])
            for turn in range(years):
                donor = (first + turn) % years * slots + t % slots
                if own[donor] == own[donor]:
                    change = slope * (others[t] - others[donor])
                    filled[t] = own[donor] + (change if change == change else 0.0)
                    year = donor // slots
                    break
    _recentre(filled, own, others, slots)
    return filled


@kernel
def _recentre(filled: Floats, own: Floats, others: Floats, slots: int) -> None:
    """The filled years may be wetter than the station's own, to which its marginals belong."""
    gaps = np.nonzero(np.isnan(own) & np.isfinite(others))[0]
    if len(gaps) <= slots:
        return
    # From a few years, an excess for each season would be their weather rather than their climate.
    seasons = 12 if len(gaps) >= _YEARS_OF_CLIMATE * slots else 1
    sums, counts, level = np.zeros(seasons), np.zeros(seasons), present_mean(own)
    for gap in gaps:
        sums[gap % slots * seasons // slots] += filled[gap] - level
        counts[gap % slots * seasons // slots] += 1
    for gap in gaps:
        season = gap % slots * seasons // slots
        filled[gap] -= sums[season] / counts[season]


@kernel
def _likeness(scores: Floats, blocks: Blocks) -> Floats:
    """NaN where a block may not start, because a fifth of it, or of what precedes it, is absent."""
    sums, counts = np.zeros(len(scores) + 1), np.zeros(len(scores) + 1)
    for t, score in enumerate(scores):
        sums[t + 1] = sums[t] + (score if score == score else 0.0)
        counts[t + 1] = counts[t] + (score == score)
    likeness = np.full(len(scores), np.nan)
    for t in range(blocks.memory, len(scores) - blocks.length + 1):
        before, within = (
            counts[t] - counts[t - blocks.memory],
            counts[t + blocks.length] - counts[t],
        )
        if before >= 0.8 * blocks.memory and within >= 0.8 * blocks.length:
            likeness[t] = (sums[t] - sums[t - blocks.memory]) / before
    return likeness


@kernel
def fit_residual_rows(
    scores: Floats, totals: Floats, counts: Floats, slots: int, blocks: Blocks
) -> tuple[Floats, Floats, Floats]:
    """Coefficients, residuals and likeness. Totals and counts are those of a row's group."""
    ar = np.full((len(scores), ORDER), np.nan)
    residuals, likeness = np.full(scores.shape, np.nan), np.full(scores.shape, np.nan)
    others = np.empty(scores.shape[1])
    for row in range(len(scores)):
        own = scores[row]
        products = squares = 0.0
        for t, score in enumerate(own):
            present = score == score
            rest = counts[row, t] - present
            others[t] = (totals[row, t] - (score if present else 0.0)) / rest if rest else np.nan
            if present and rest:
                products, squares = products + score * others[t], squares + others[t] ** 2
        if not np.isfinite(own).any():
            continue
        coefficients = autoregression(own)
        slope = products / squares if squares else 0.0
        filled = _filled(
            _residuals(bridged(own, blocks.bridge), coefficients),
            _residuals(bridged(others, blocks.bridge), coefficients),
            slope,
            slots,
        )
        state = _likeness(bridged(totals[row] / counts[row], blocks.bridge), blocks)
        for t in range(len(own)):
            residuals[row, t], likeness[row, t] = filled[t], state[t]
        for i in range(ORDER):
            ar[row, i] = coefficients[i]
    return ar, residuals, likeness


@kernel
def _next_block(
    by_slot: Floats, orders: Ints, end: int, slot: int, key: Array, draw: int, blocks: Blocks
) -> int:
    """Where the next block starts, after one that ended at `end`; -1 if its season has none."""
    slots, years = by_slot.shape
    wanted = normal(key, draw)
    if 0 <= end < by_slot.size and np.isfinite(by_slot[end % slots, end // slots]):
        peers, below = orders[end % slots], 0
        while peers[below] != end // slots:
            below += 1
        level = ndtri((below + uniform(key, draw + 1)) / peers[years])
        wanted = blocks.match * level + np.sqrt(1 - blocks.match**2) * wanted
    slot = (slot + int(uniform(key, draw + 2) * (2 * blocks.shift + 1)) - blocks.shift) % slots
    count = orders[slot, years]
    if count == 0:
        return -1
    place = min(int(ndtr(wanted) * count), count - 1)
    if count > 1 and abs(orders[slot, place] * slots + slot - end) < slots // 2:
        # Carrying on in the same year would replay the record: take a neighbour in rank.
        up = place == 0 or (place < count - 1 and uniform(key, draw + 3) < 0.5)
        place += 1 if up else -1
    return orders[slot, place] * slots + slot


@kernel
def simulate_residual_rows(
    keys: Array, ar: Floats, residuals: Floats, likeness: Floats, steps: Ints, blocks: Blocks
) -> Floats:
    """Scores by (row, realization, time). `likeness` is by (row, slot, year), `steps` are slots."""
    scores = np.full((len(keys), keys.shape[1], len(steps)), np.nan)
    slots, years = likeness.shape[1:]
    orders = np.empty((slots, years + 1), np.int64)  # a slot's years by likeness, then their number
    for row in range(len(keys)):
        if np.isnan(ar[row, 0]):
            continue
        for slot in range(slots):
            order = short_order(likeness[row, slot])
            for place, year in enumerate(order):
                orders[slot, place] = year
            orders[slot, years] = len(order)
        a1, a2, a3 = ar[row]
        for member in range(keys.shape[1]):
            end, draw, z1, z2, z3 = -slots, 0, 0.0, 0.0, 0.0
            t = -_WARM_UP_BLOCKS * blocks.length
            while t < len(steps):
                slot = steps[t] if t >= 0 else (steps[0] + t) % slots
                start = _next_block(
                    likeness[row], orders, end, slot, keys[row, member], draw, blocks
                )
                # Varying lengths keep the joins from falling on the same dates each year.
                length = blocks.length - int(
                    uniform(keys[row, member], draw + 4) * blocks.length / 2
                )
                draw += 5
                if start < 0:
                    end, t = -slots, t + 1
                    continue
                for i in range(min(length, len(steps) - t)):
                    z1, z2, z3 = a1 * z1 + a2 * z2 + a3 * z3 + residuals[row, start + i], z1, z2
                    if t + i >= 0:
                        scores[row, member, np.uint64(t + i)] = z1
                end, t = start + length, t + length
    return scores
