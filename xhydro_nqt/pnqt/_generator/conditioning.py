"""Starting simulated scores from an observed past.

A trace is simulated through that past and on. The *state* of a past is its last scores and its
means over some spans. The trace then moves by what, in the record, follows from such a state::

    z(lead) += slopes(lead) . (observed state - simulated state)

Its departure from that regression also gets the mean and spread that followed like states. So it
starts at the observed score, keeps its own storms, and drifts back to the free simulation. Joint
stations keep their shared blocks, though each moves to a state of its own.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel, summation
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import dot, present_mean
from ...numerics.gaps import bridge


class _Scales(NamedTuple):
    """The lengths of time that conditioning uses, in days or months."""

    spans: tuple[int, ...]  # of the means that make the state
    bridge: int  # the longest gap in the past that is interpolated
    stride: int  # between the record's pasts that are sampled


_DAILY = _Scales(spans=(1, 2, 3, 20, 90, 240), bridge=10, stride=9)
_MONTHLY = _Scales(spans=(1, 2, 4, 12), bridge=1, stride=1)
_SEASON = 0.09  # years: the spread of the weights by which the season of issue counts most
_OTHER_SEASONS = 0.1
_RIDGE = 0.3  # against the noise of slopes from few years, as far as the lead is unpredictable
_LEAST_RIDGE = 1e-9
_FADE = (0.5, 2.0)  # years of lead over which the slopes go to 0
_LEADS = 14
_NEAR_SPANS = 4  # whose means say how wet the river is now
_LIKE, _UNLIKE, _FARTHEST_WETNESS = 0.6, 0.02, 2.0
_OTHER_SEASONS_OF_SPREAD = 0.03


def longest_past(slots: int) -> int:
    """The steps before a forecast that its state uses."""
    return _scales(slots).spans[-1]


def spans_of(slots: int) -> Ints:
    """The spans of a state whose past is whole."""
    return np.array(_scales(slots).spans)


def _scales(slots: int) -> _Scales:
    return _MONTHLY if slots == 12 else _DAILY


def condition(traces: Floats, past: Floats, record: Floats, slot: int, slots: int) -> None:
    """Move traces by (realization, step), whose first steps are those of `past`, in place.

    `record` holds scores on whole years of `slots`, and `slot` is that of the first step after
    `past`. If that ends in a gap, the state is older and the leads are longer.
    """
    scales = _scales(slots)
    past = bridge(past, scales.bridge)
    present = np.flatnonzero(np.isfinite(past))
    if len(present) == 0:
        return
    end = present[-1] + 1
    length = end - 1 - np.flatnonzero(np.isnan(past[:end])).max(initial=-1)
    spans = np.unique(np.minimum(scales.spans, length))
    steps = min(traces.shape[1] - end, int(_FADE[1] * slots))
    observed = states_of(past[None, end - length : end], spans)
    adjustment = Precedents.of(record, slots, spans, steps).adjustment(
        observed, slot - len(past) + end
    )
    ahead = traces[:, end : end + steps]
    surprise = ahead - states_of(traces[:, end - length : end], spans) @ adjustment.slopes
    ahead[:] = adjustment.centre + adjustment.stretch * surprise


@kernel
def states_of(pasts: Floats, spans: Ints) -> Floats:
    """The state of each past: the mean of its last scores over each of the ascending `spans`."""
    states = np.empty((len(pasts), len(spans)))
    for row in range(len(pasts)):
        total, count, back = 0.0, 0, 0
        for j, span in enumerate(spans):
            while back < span:
                back += 1
                score = pasts[row, np.uint64(pasts.shape[1] - back)]
                if not np.isnan(score):
                    total, count = total + score, count + 1
            states[row, j] = total / count if count else np.nan
    return states


class Adjustment(NamedTuple):
    """A trace becomes ``centre + stretch * (trace - its own state @ slopes)``."""

    slopes: Floats  # by (span, step)
    centre: Floats  # by (observed state, step)
    stretch: Floats  # the same


class Precedents(NamedTuple):
    """A record's pasts, along the last axis, and what followed them."""

    slots: int  # in a year
    seasons: Ints  # the slot after each past
    states: Floats  # by span
    around: Floats  # by lead: the mean score around it
    later: Floats  # by lead: the score at it
    to_steps: Floats  # by (lead, step)

    @classmethod
    def of(cls, record: Floats, slots: int, spans: Ints, steps: int) -> "Precedents":
        """The precedents in scores on whole years, for forecasts of so many steps."""
        leads, to_steps = _leads(slots, steps)
        times = np.arange(spans[-1], len(record), _scales(slots).stride)
        return cls(slots, times % slots, *_samples(record, times, spans, leads), to_steps)

    def adjustment(self, observed: Floats, slot: int) -> Adjustment:
        """The adjustment of traces that start in a slot, from observed states by (state, span).

        Precedents in that season, and with like states, count most.
        """
        season = _season_weights(self.slots, slot % self.slots)[self.seasons]
        systems, with_later = _ridge_systems(self.states, self.around, season)
        slopes = np.ascontiguousarray(
            np.linalg.solve(systems, with_later[..., None])[..., 0], float
        )
        centre, stretch = _like_states(self.states, self.later, season, slopes, observed)
        by_step = self.to_steps
        return Adjustment(slopes.T @ by_step, centre @ by_step, 1 + (stretch - 1) @ by_step)


@kernel
def _ridge_systems(states: Floats, around: Floats, season: Floats) -> tuple[Floats, Floats]:
    """Both sides of the equations of a weighted ridge regression on the states, by lead."""
    leads, spans = len(around), len(states)
    systems, with_later = np.empty((leads, spans, spans)), np.empty((leads, spans))
    for i in range(spans):
        weighted = states[i] * (season + _OTHER_SEASONS)
        for j in range(spans):
            systems[:, j, i] = dot(states[j], weighted)
        for lead in range(leads):
            with_later[lead, i] = dot(around[lead], weighted)
    for lead in range(leads):
        size = max(systems[lead, 0, 0], _LEAST_RIDGE)
        unexplained = max(1 - (with_later[lead, 0] / size) ** 2, 0.0)
        for i in range(spans):
            systems[lead, i, i] += size * (_RIDGE * unexplained**2 + _LEAST_RIDGE)
    return systems, with_later


@summation
def _weighted_moments(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean and the standard deviation."""
    total = first = second = 0.0
    for i in range(len(values)):
        total += weights[i]
        first += weights[i] * values[i]
        second += weights[i] * values[i] * values[i]
    return first / total, np.sqrt(np.maximum(second / total - (first / total) ** 2, _LEAST_RIDGE))


@kernel
def _like_states(
    states: Floats, later: Floats, season: Floats, slopes: Floats, observed: Floats
) -> tuple[Floats, Floats]:
    """The centre and the stretch by (observed state, lead).

    A dry river strays otherwise than a wet one, and neither follows a straight line.
    """
    near, (leads, pasts) = min(_NEAR_SPANS, len(states)), later.shape
    surprises, wetness = later.copy(), np.zeros(pasts)
    for span in range(len(states)):
        for lead in range(leads):
            slope = slopes[lead, span]
            for i in range(pasts):
                surprises[lead, i] -= slope * states[span, i]
        if span < near:
            for i in range(pasts):
                wetness[i] += states[span, i] / near
    any_state, like = season + _OTHER_SEASONS_OF_SPREAD, np.empty(pasts)
    usual = np.empty((leads, 2))
    for lead in range(leads):
        usual[lead, 0], usual[lead, 1] = _weighted_moments(surprises[lead], any_state)
    centre, stretch = np.empty((len(observed), leads)), np.empty((len(observed), leads))
    for state in range(len(observed)):
        today = present_mean(observed[state, :near])
        today = min(max(today, -_FARTHEST_WETNESS), _FARTHEST_WETNESS)
        for i in range(pasts):
            like[i] = (_UNLIKE + np.exp(-0.5 / _LIKE**2 * (wetness[i] - today) ** 2)) * any_state[i]
        for lead in range(leads):
            mean, spread = _weighted_moments(surprises[lead], like)
            stretch[state, lead] = spread / usual[lead, 1]
            expected = dot(observed[state], slopes[lead])
            centre[state, lead] = expected + mean - stretch[state, lead] * usual[lead, 0]
    return centre, stretch


@cache
def _season_weights(slots: int, slot: int) -> Floats:
    away = (np.arange(slots) - slot + slots // 2) % slots - slots // 2
    return np.exp(-0.5 * (away / (_SEASON * slots)) ** 2)


@lru_cache(maxsize=64)
def _leads(slots: int, steps: int) -> tuple[Ints, Floats]:
    """The leads that are fitted, and the weights that interpolate and fade them at each step.

    They are the same for any length of forecast, so that a longer one starts like a shorter one.
    """
    leads = np.unique(np.rint(np.geomspace(1, _FADE[1] * slots, _LEADS)).astype(np.int64))
    leads, wanted = leads[: np.searchsorted(leads, steps) + 1], np.arange(1, steps + 1)
    weights = np.array([np.interp(wanted, leads, one) for one in np.eye(len(leads))])
    return leads, weights * np.interp(wanted / slots, _FADE, [1, 0])


@kernel
def _samples(
    record: Floats, times: Ints, spans: Ints, leads: Ints
) -> tuple[Floats, Floats, Floats]:
    """The states of the pasts that end at `times`, and the scores around each lead and at it.

    The record's ends are joined, so that every lead has the same pasts.
    """
    size = len(record)
    sums = np.zeros(size + 2 * leads[-1] + 1)
    for t in range(len(sums) - 1):
        sums[t + 1] = sums[t] + record[t if t < size else t % size]
    states = np.empty((len(spans), len(times)))
    for j, span in enumerate(spans):
        for i, t in enumerate(times):
            states[j, i] = (sums[t] - sums[t - span]) / span
    around, later = np.empty((len(leads), len(times))), np.empty((len(leads), len(times)))
    for j, lead in enumerate(leads):
        half = lead // 5  # a mean around a far lead says as much, with less noise
        for i, t in enumerate(times):
            around[j, i] = (sums[t + lead + half] - sums[t + lead - 1 - half]) / (2 * half + 1)
            later[j, i] = sums[t + lead] - sums[t + lead - 1]
    return states, around, later
