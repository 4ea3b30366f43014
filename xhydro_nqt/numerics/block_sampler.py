"""Stringing blocks of a record together into a new one, of any length.

A record runs over whole years of *slots* (days or months). A block's *likeness* is the mean of
some wetness just before it. The next block is drawn so that its likeness has about the rank of the
last one's end. That keeps wet and dry spells going, and, unlike nearest neighbours, uses every year
equally often. The sampler only says which step of the record each new step copies.
"""

from typing import Any, NamedTuple

import numpy as np

from .._jit.decorators import kernel
from .arrays import Array, Floats, Ints
from .normal import ndtr, ndtri
from .random import normal, uniform
from .ranks import short_order

NO_SOURCE = -1
_LEAST_COVERAGE = 0.8  # of a block, and of the steps before it
# What each of a block's random numbers is for. Stored models rely on this order.
_LEVEL, _WITHIN_RANK, _SHIFT, _SIDE, _LENGTH, _DRAWS_A_BLOCK = range(6)


class Blocks(NamedTuple):
    """The rules for blocks. Lengths are in steps."""

    length: int  # at most, and at least half of it
    shift: int  # how far from its own season a block may come
    memory: int  # of the likeness
    match: float  # correlation between the likeness at a block's end and at the next one's start


class Library(NamedTuple):
    """The places where a block may start."""

    likeness: Floats  # by (slot, year); NaN where none may
    years: Ints  # by (slot, rank of the likeness)
    counts: Ints  # of those years, by slot


@kernel
def likeness_of(wetness: Floats, blocks: Blocks) -> Floats:
    """The likeness of each start of a block; NaN if too much of it, or before it, is absent."""
    sums, counts = np.zeros(len(wetness) + 1), np.zeros(len(wetness) + 1)
    for t, value in enumerate(wetness):
        present = not np.isnan(value)
        sums[t + 1] = sums[t] + (value if present else 0.0)
        counts[t + 1] = counts[t] + present
    likeness = np.full(len(wetness), np.nan)
    for t in range(blocks.memory, len(wetness) - blocks.length + 1):
        before = counts[t] - counts[t - blocks.memory]
        within = counts[t + blocks.length] - counts[t]
        if before >= _LEAST_COVERAGE * blocks.memory and within >= _LEAST_COVERAGE * blocks.length:
            likeness[t] = (sums[t] - sums[t - blocks.memory]) / before
    return likeness


@kernel
def library_of(likeness: Floats) -> Library:
    """Rank each slot's years, from the likeness by (slot, year)."""
    years, counts = np.empty(likeness.shape, np.int64), np.empty(len(likeness), np.int64)
    # Likeness changes little from one slot to the next, so its order needs only mending.
    order, values = np.arange(likeness.shape[1]), np.empty(likeness.shape[1])
    for slot in range(len(likeness)):
        counts[slot] = 0
        for rank in range(len(order)):
            year, at = order[rank], rank
            value = np.inf if np.isnan(likeness[slot, year]) else likeness[slot, year]
            while at > 0 and value < values[at - 1]:
                values[at], order[at], at = values[at - 1], order[at - 1], at - 1
            values[at], order[at] = value, year
            counts[slot] += value < np.inf
        tied = False
        for rank in range(1, counts[slot]):
            tied |= values[rank] == values[rank - 1]
        # Stored models rely on the order in which `short_order` leaves ties.
        for rank, year in enumerate(short_order(likeness[slot]) if tied else order):
            years[slot, rank] = year
    return Library(likeness, years, counts)


@kernel
def _level_at(library: Library, end: int, within_rank: float) -> float:
    """The normal score of the likeness at a step of the record, or NaN if it has none."""
    slots = len(library.counts)
    slot, year = end % slots, end // slots
    if not 0 <= end < library.likeness.size or np.isnan(library.likeness[slot, year]):
        return np.nan
    rank = 0
    while library.years[slot, rank] != year:
        rank += 1
    return ndtri((rank + within_rank) / library.counts[slot])


@kernel
def _start_near(library: Library, slot: int, level: float, end: int, side: float) -> int:
    """The start in a slot whose likeness has this normal score, after a block up to `end`."""
    slots, count = len(library.counts), library.counts[slot]
    if count == 0:
        return NO_SOURCE
    rank = min(int(ndtr(level) * count), count - 1)
    if count > 1 and abs(library.years[slot, rank] * slots + slot - end) < slots // 2:
        # Carrying on in the same year would replay the record: take a neighbour in rank.
        up = rank == 0 or (rank < count - 1 and side < 0.5)
        rank += 1 if up else -1
    return library.years[slot, rank] * slots + slot


@kernel
def _draw_one(library: Library, blocks: Blocks, key: Any, steps: Ints, sources: Ints) -> None:
    slots = len(library.counts)
    t, end, draw = 0, -slots, 0
    while t < len(steps):
        level = normal(key, draw + _LEVEL)
        last_level = _level_at(library, end, uniform(key, draw + _WITHIN_RANK))
        if not np.isnan(last_level):
            level = blocks.match * last_level + np.sqrt(1 - blocks.match**2) * level
        shift = int(uniform(key, draw + _SHIFT) * (2 * blocks.shift + 1)) - blocks.shift
        slot = (steps[t] + shift) % slots
        start = _start_near(library, slot, level, end, uniform(key, draw + _SIDE))
        # Varying lengths keep the joins from falling on the same dates each year.
        length = blocks.length - int(uniform(key, draw + _LENGTH) * blocks.length / 2)
        draw += _DRAWS_A_BLOCK
        if start == NO_SOURCE:
            sources[t], end, t = NO_SOURCE, -slots, t + 1
            continue
        for i in range(min(length, len(steps) - t)):
            sources[t + i] = start + i
        end, t = start + length, t + length


@kernel
def draw_sources(library: Library, blocks: Blocks, keys: Array, steps: Ints, sources: Ints) -> None:
    """Fill `sources`, by (key, step), with the steps of the record to copy. `steps` are slots."""
    for member in range(len(keys)):
        _draw_one(library, blocks, keys[member], steps, sources[member])


def with_lead_in(steps: Ints, count: int, slots: int) -> Ints:
    """The slots of `steps`, after those of so many steps before them."""
    return np.concatenate([(steps[0] + np.arange(-count, 0)) % slots, steps])
