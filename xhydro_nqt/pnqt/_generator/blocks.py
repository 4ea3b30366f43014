"""Choosing the blocks of the record that each row of a simulation copies.

A slow signal weights the years that blocks come from, as `memory` explains. Joins are matched as in
`numerics.block_sampler`, with ranks taken by those weights, so that the match takes nothing away
from them. A record that is too short to show a memory of years takes that plain sampler instead.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._jit.decorators import kernel, leaf
from ...core.blocks import Output
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.block_sampler import NO_SOURCE, Blocks, Library, draw_sources, library_of
from ...numerics.correlation import dot
from ...numerics.normal import ndtr, ndtri
from ...numerics.random import normal, substream, uniform
from .marginals import TABLE
from .memory import QUARTERS, Climate, climate_at

_LEVEL, _WITHIN_RANK, _SHIFT, _LENGTH, _DRAWS_A_BLOCK = range(5)
_SIGNAL_STREAM = 2**62  # beyond the draws of any blocks
_LEAST_EXPONENT = -40.0  # any year may serve if no better one can
_NO_YEAR = -1e300


class Steering(NamedTuple):
    """A `Climate`, cut to its years with data, and laid out for speed."""

    first_year: int
    wetness: Floats  # by (quarter, pattern, year); 0 in gaps
    bias: Floats  # by (quarter, year); `_NO_YEAR` in gaps
    coupling: float  # for a signal that is a plain sum over the years
    persistence: float


def steering_of(climate: Climate) -> Steering:
    """Prepare one station's climate. Years that `concat` has added change nothing."""
    present = np.isfinite(climate.year_bias)
    first, last = np.flatnonzero(present.any(axis=1))[[0, -1]]
    patterns = np.isfinite(climate.slow_wetness).any(axis=(0, 1))
    wetness = np.nan_to_num(climate.slow_wetness[first : last + 1, :, patterns])
    return Steering(
        int(first),
        np.ascontiguousarray(wetness.transpose(1, 2, 0)),
        np.ascontiguousarray(np.nan_to_num(climate.year_bias[first : last + 1], nan=_NO_YEAR).T),
        float(climate.coupling / np.sqrt(present.sum() / QUARTERS)),
        float(climate.persistence),
    )


@kernel
def _signal_noise(key: Any, years: int, record_years: int) -> Floats:
    """White noise, one value a year, from the last year back to a record's length before year 0."""
    stream, noise = substream(key, _SIGNAL_STREAM), np.empty(years + record_years)
    for i in range(len(noise)):
        noise[len(noise) - 1 - i] = normal(stream, i)
    return noise


@kernel
def _weigh_years(
    steering: Steering, noise: Floats, quarter: int, season: int, weights: Floats
) -> None:
    """Fill in each year's weight for a block that is centred on a `quarter` of the simulation."""
    # Convolving noise with the record gives a Gaussian signal with the record's covariances.
    year, phase = divmod(int(quarter / steering.persistence), QUARTERS)
    recent = noise[len(noise) - len(weights) - year :]
    for y in range(len(weights)):
        weights[y] = steering.bias[season, y]
    for pattern in range(steering.wetness.shape[1]):
        signal = steering.coupling * dot(steering.wetness[phase, pattern], recent)
        for y in range(len(weights)):
            weights[y] += signal * steering.wetness[season, pattern, y]
    best = _NO_YEAR
    for y in range(len(weights)):
        best = max(best, weights[y])
    for y in range(len(weights)):
        weights[y] = np.exp(max(weights[y] - best, _LEAST_EXPONENT))


@kernel
def _rotated(weights: Floats, by: int, result: Floats) -> None:
    """Give each year the weight of the one so many later. The record's ends are joined."""
    years = len(weights)
    by %= years
    for y in range(years):
        result[y] = weights[y + by if y + by < years else y + by - years]


@kernel
def _level(likeness: Floats, weights: Floats, year: int, within_rank: float) -> float:
    """The normal score of a year's likeness among the weighted years, or NaN if it has none."""
    if np.isnan(likeness[year]):
        return np.nan
    below = equal = total = 0.0
    for y in range(len(weights)):
        below += weights[y] if likeness[y] < likeness[year] else 0.0
        equal += weights[y] if likeness[y] == likeness[year] else 0.0
        total += 0.0 if np.isnan(likeness[y]) else weights[y]
    share = (below + within_rank * equal) / total
    return ndtri(share) if share < 1 else np.nan


@leaf
def _weight(weights: Floats, year: int, barred: int) -> float:
    return weights[year] if 0 <= year < len(weights) and year != barred else 0.0


@kernel
def _year_at(ranked: Ints, first_year: int, weights: Floats, share: float, barred: int) -> int:
    """The year, of those `ranked` by likeness, with this share of the weight below it; or -1."""
    total = 0.0
    for year in ranked:
        total += _weight(weights, year - first_year, barred)
    left, chosen = share * total, -1
    for year in ranked:
        weight = _weight(weights, year - first_year, barred)
        if weight > 0:
            chosen, left = year - first_year, left - weight
            if left <= 0:
                break
    return chosen


@kernel
def _draw_one(
    library: Library, steering: Steering, blocks: Blocks, key: Any, steps: Ints, sources: Ints
) -> None:
    slots, years, first = len(library.counts), steering.bias.shape[1], steering.first_year
    size, longest = years * slots, blocks.length
    noise = _signal_noise(key, int((len(steps) / slots + 4) / steering.persistence) + 1, years)
    by_centre, weights, at_end = np.empty(years), np.empty(years), np.empty(years)
    t, year, draw, end, last_level = 0, 1, 0, -1, np.nan
    while t < len(steps):
        length = longest - int(uniform(key, draw + _LENGTH) * longest / 2)
        shift = int(uniform(key, draw + _SHIFT) * (2 * blocks.shift + 1)) - blocks.shift
        carry, slot = divmod(steps[t] + shift, slots)
        centre = (slot + length // 2) * QUARTERS // slots
        quarter = (year + carry) * QUARTERS + centre
        _weigh_years(steering, noise, quarter, centre % QUARTERS, by_centre)
        _rotated(by_centre, centre // QUARTERS, weights)

        level = normal(key, draw + _LEVEL)
        if not np.isnan(last_level):
            level = blocks.match * last_level + np.sqrt(1 - blocks.match**2) * level
        ranked = library.years[slot, : library.counts[slot]]
        # Carrying on in the same year would replay the record.
        barred = (end - slot + slots // 2) // slots % years if end >= 0 and len(ranked) > 1 else -1
        donor = _year_at(ranked, first, weights, ndtr(level), barred)
        if donor < 0:
            sources[t], length, end, last_level = NO_SOURCE, 1, -1, np.nan
        else:
            start = donor * slots + slot
            for i in range(min(length, len(steps) - t)):
                sources[t + i] = first * slots + start + i - (size if start + i >= size else 0)
            end = (start + length) % size
            _rotated(weights, -((slot + length) // slots), at_end)
            likeness = library.likeness[end % slots, first : first + years]
            last_level = _level(likeness, at_end, end // slots, uniform(key, draw + _WITHIN_RANK))
        draw += _DRAWS_A_BLOCK
        if t + length < len(steps):  # leap days make this count of years no exact division
            year += (steps[t] + length - steps[t + length] + slots // 2) // slots
        t += length


@kernel
def draw_steered_sources(
    library: Library, steering: Steering, blocks: Blocks, keys: Array, steps: Ints, sources: Ints
) -> None:
    """Fill `sources`, by (key, step), with the steps of the record to copy. `steps` are slots."""
    for member in range(len(keys)):
        _draw_one(library, steering, blocks, keys[member], steps, sources[member])


LIKENESS = Output("mean score before a block that starts here", "1", TABLE, np.float32)
_DAILY = Blocks(length=120, shift=5, memory=25, match=0.95)
_MONTHLY = Blocks(length=6, shift=0, memory=2, match=0.9)
# With a memory of years, blocks are longer: each join takes a little from a season's drought.
_STEERED_DAILY = _DAILY._replace(length=240, match=0.98)
_STEERED_MONTHLY = _MONTHLY._replace(length=9, match=0.95)
# Joins cannot suit stations that have little in common, so those get up to so much fewer of them.
_LONGEST_FOR_DIVERSE = 2.25


def block_rules(slots: int, *, steered: bool = False) -> Blocks:
    """The rules for blocks in a year of so many days or months."""
    if steered:
        return _STEERED_MONTHLY if slots == 12 else _STEERED_DAILY
    return _MONTHLY if slots == 12 else _DAILY


def sources_by_row(
    rows: Ints,
    keys: Array,
    steps: Ints,
    likeness: Floats,
    memory: Mapping[str, Floats],
    length: int = 0,
) -> Iterator[tuple[int, Ints]]:
    """Each of `rows`, with the steps of its record to copy, by (realization, step).

    `keys` are by (row, realization), `steps` are slots, and `likeness` is by (row, year, slot).
    `length`, under a year, is the least for the longest block. The array that is yielded
    is overwritten for the next row.
    """
    sources, drawn_for = np.empty((keys.shape[1], len(steps)), np.int64), None
    for row in rows.tolist():
        climate = climate_at(row, memory)
        # Joint stations take the same blocks, so those of the last station may serve again.
        choice = [np.asarray(x).tobytes() for x in (keys[row], likeness[row], *(climate or ()))]
        if choice != drawn_for:
            library, drawn_for = library_of(np.ascontiguousarray(likeness[row].T)), choice
            blocks = block_rules(likeness.shape[2], steered=climate is not None)
            longer = 1 + (_LONGEST_FOR_DIVERSE - 1) * (climate.diversity if climate else 0)
            blocks = blocks._replace(length=max(length, round(longer * blocks.length)))
            if climate is None:
                draw_sources(library, blocks, keys[row], steps, sources)
            else:
                steering = steering_of(climate)
                draw_steered_sources(library, steering, blocks, keys[row], steps, sources)
        yield row, sources
