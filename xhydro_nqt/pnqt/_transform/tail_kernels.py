"""The mapping beyond a window's least and greatest value.

`side` is 1 for the upper tail and -1 for the lower, which is the upper one's mirror image.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit.bits import count_ones
from ..._jit.decorators import kernel
from ...numerics.arrays import signed
from ...numerics.normal import gumbel_score, gumbel_variate, ndtri
from .window_kernels import (
    Ranked,
    Window,
    member_before,
    member_from,
    members,
    stretch,
    weight_below,
)

EXTREME, CLIP, FITTED_LINE = 0, 2, 3  # stored models hold these codes
TAIL_CODES = {"extreme": EXTREME, "linear": FITTED_LINE, "clip": CLIP}
_WEIBULL, _UNFITTED = -2, -1

TAIL_VALUES = 50
# Weibull reaches zero flow only at an infinite score. So that a dry day has a finite one, a
# straight line takes over at the first of these scores and reaches zero at the second.
_RAMP_SCORE, _DRY_SCORE = -8.0, -9.0
# A line is far too flat for a flood in a dry season. From this score on, which no simulation
# reaches, it rises by the record's whole range for each unit.
_BEND_SCORE = 8.0
_LARGEST_VARIATE = 1e12


class Tail(NamedTuple):
    """A curve that starts at the outer end of the extreme value's stretch."""

    form: int
    side: int
    value: float
    score: float
    slope: float
    floor: float
    far_slope: float  # of a fitted line, beyond its bend


@kernel
def unfitted_tail() -> Tail:
    """A placeholder: tails are fitted only for the periods that need them."""
    return Tail(_UNFITTED, 0, 0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def _inward(window: Window, ranked: Ranked, rank: int, side: int) -> int:
    """The window's next rank from this one, away from the tail."""
    return member_before(window, rank) if side > 0 else member_from(window, rank + 1, ranked.size)


@kernel
def _paper_slope(window: Window, ranked: Ranked, rank: int, side: int, form: int) -> float:
    """The slope of the most extreme values on the form's probability paper, by least squares."""
    total = weight_below(window, ranked.size)
    held = count_ones(members(window, ranked.size >> 6) & ((1 << (ranked.size & 63)) - 1))
    for word in range(ranked.size >> 6):
        held += count_ones(members(window, word))
    count = min(TAIL_VALUES, held // 2)
    extreme = ranked.values[rank]
    sum_x = sum_y = sum_xy = sum_yy = 0.0
    for _ in range(count):
        first, last = stretch(window, ranked, rank)
        probability = (first + last) / 2 / (total + 1)
        probability = probability if side > 0 else 1 - probability
        y = ndtri(probability) if form == FITTED_LINE else -math.log(-math.log(probability))
        value = ranked.values[rank]
        x = side * (math.log(value / extreme) if form == _WEIBULL else value - extreme)
        sum_x, sum_y, sum_xy, sum_yy = sum_x + x, sum_y + y, sum_xy + x * y, sum_yy + y * y
        rank = _inward(window, ranked, rank, side)
    if sum_x == 0:
        return 0.0
    return (count * sum_xy - sum_x * sum_y) / (count * sum_yy - sum_y * sum_y)


@kernel
def _nearest_step(ranked: Ranked, rank: int, side: int) -> float:
    """The distance to the record's next value outward, or else inward."""
    above, below = signed(ranked.tie_stop[rank]), signed(ranked.tie_start[rank]) - 1
    outward = above < ranked.size and (side > 0 or below < 0)
    return abs(ranked.values[above if outward else max(below, 0)] - ranked.values[rank])


@kernel
def fitted_tail(known: Tail, window: Window, ranked: Ranked, form: int, side: int) -> Tail:
    """Fit a window's tail, unless `known` is already fitted."""
    if known.form != _UNFITTED:
        return known
    scale = weight_below(window, ranked.size) + 1
    rank = member_before(window, ranked.size) if side > 0 else member_from(window, 0, ranked.size)
    value = ranked.values[rank]
    first, last = stretch(window, ranked, rank)
    score = ndtri((last if side > 0 else first) / scale)
    floor = 0.0 if ranked.values[0] >= 0 else -np.inf
    if form == CLIP or (side < 0 and value == floor):
        return Tail(CLIP, side, value, score, 0.0, floor, 0.0)
    if form == EXTREME and side < 0 and floor == 0:
        slope = _paper_slope(window, ranked, rank, side, signed(_WEIBULL))
        if not slope > 0:  # a regulated minimum: aim at the median of the greater flows
            greater = ranked.values[(signed(ranked.tie_stop[rank]) + ranked.size - 1) // 2]
            slope = math.log(greater / value) / max(1.0, gumbel_variate(-score))
        return Tail(_WEIBULL, side, value, score, slope, floor, 0.0)
    slope = _paper_slope(window, ranked, rank, side, form)
    if not slope > 0:
        # All these values are equal, as in a dry season. A flat tail could not be inverted.
        slope = _nearest_step(ranked, rank, side)
    span = ranked.values[ranked.size - 1] - ranked.values[0]
    far_slope = value if side < 0 and floor == 0 else span
    far_slope = max(slope, far_slope) if form == FITTED_LINE else slope
    return Tail(form, side, value, score, slope, floor, far_slope)


@kernel
def _weibull_value(tail: Tail, score: float) -> float:
    return tail.value * math.exp(
        tail.slope * (gumbel_variate(-tail.score) - gumbel_variate(-score))
    )


@kernel
def tail_value(tail: Tail, score: float, tolerance: float) -> float:
    """The value at a score beyond the tail's start."""
    if tail.form == CLIP or tail.side * (score - tail.score) <= tolerance * (1 + abs(score)):
        return tail.value
    if tail.form == _WEIBULL:
        ramp = min(1.0, max(0.0, (score - _DRY_SCORE) / (_RAMP_SCORE - _DRY_SCORE)))
        return ramp * _weibull_value(tail, max(score, _RAMP_SCORE))
    if tail.form == FITTED_LINE:
        beyond = max(0.0, tail.side * score - _BEND_SCORE)
        value = tail.value + tail.slope * (score - tail.score)
        value += tail.side * (tail.far_slope - tail.slope) * beyond
        slope = tail.far_slope if beyond > 0 and tail.side < 0 else tail.slope
        return tail.floor if value - slope * tolerance * (1 + abs(score)) < tail.floor else value
    rise = gumbel_variate(tail.side * score) - gumbel_variate(tail.side * tail.score)
    return tail.value + tail.side * tail.slope * rise


@kernel
def tail_score(tail: Tail, value: float) -> float:
    """The score of a value beyond the tail's start. Values under the floor get the floor's."""
    value = max(value, tail.floor)
    if tail.form == CLIP:
        return tail.score
    if tail.form == _WEIBULL:
        ramp_value = _weibull_value(tail, _RAMP_SCORE)
        if value <= ramp_value:
            return _DRY_SCORE + (_RAMP_SCORE - _DRY_SCORE) * (value / ramp_value if value else 0.0)
        rise = math.log(tail.value / value) / tail.slope
    else:
        rise = min(abs(value - tail.value) / tail.slope, _LARGEST_VARIATE)
    if tail.form == FITTED_LINE:
        straight = min(rise, _BEND_SCORE - tail.side * tail.score)
        return tail.score + tail.side * (straight + (rise - straight) * tail.slope / tail.far_slope)
    return tail.side * gumbel_score(gumbel_variate(tail.side * tail.score) + rise)
