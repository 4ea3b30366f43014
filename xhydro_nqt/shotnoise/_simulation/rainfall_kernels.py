"""Poisson events with exponential depths, fitted by season and smoothed by two harmonics."""

import math
from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...numerics.arrays import Floats, Ints, signed
from ...numerics.correlation import dot
from ...numerics.optimize import inverse, product

SEASONS, HARMONICS = 12, 3
_FEWEST_IN_A_SEASON = 3
_FEWEST_EVENTS, _MOST_EVENTS = 1e-6, 100.0  # in a step
_BISECTIONS = 32
_ASYMPTOTIC = 500  # beyond this, three terms of its series give the ratio of Bessel functions
# The seasons needed for one and for two harmonics, and the terms that are then used, a bit each.
_FEWEST_FOR_ONE, _FEWEST_FOR_TWO = 7, 10
_MEAN_ONLY, _ONE_HARMONIC, _TWO_HARMONICS = 0b1, 0b111, 0b11111


class RainfallCycles(NamedTuple):
    """The annual cycles of the rate and the mean depth of events, by harmonic in the last axis."""

    rate_amplitude: Floats
    rate_phase: Floats
    depth_amplitude: Floats
    depth_phase: Floats


@kernel
def _bessel_ratio(u: float) -> float:
    """The ratio u I0(u) / I1(u) of Bessel functions, by downward recurrence of the orders."""
    if u > _ASYMPTOTIC:
        return u + 0.5 + 0.375 / u
    orders = int(8 + 5 * math.sqrt(u))
    ratio = orders + math.sqrt(orders * orders + u * u)
    for order in range(orders - 1, 0, -1):
        ratio = 2 * order + u * u / ratio
    return ratio


@kernel
def _mean(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@kernel
def events_a_step(totals: Floats, by_likelihood: bool) -> float:
    """The mean number of events in a step. Their mean depth is the mean total over that."""
    mean, squares = _mean(totals), 0.0
    if not mean > 0:
        return 0.0
    for total in totals:
        squares += (total - mean) ** 2
    events = min(2 * mean**2 / (squares / (len(totals) - 1)), _MOST_EVENTS)
    if not by_likelihood:
        return events
    low, high = _FEWEST_EVENTS, _MOST_EVENTS
    for _ in range(_BISECTIONS):
        events, expected = math.sqrt(low * high), 0.0
        for total in totals:
            if total > 0:
                expected += _bessel_ratio(2 * events * math.sqrt(total / mean)) / 2
        low, high = (events, high) if expected > len(totals) * events else (low, events)
    return math.sqrt(low * high)


@kernel
def _harmonics(values: Floats, angles: Floats) -> tuple[Floats, Floats]:
    """Least-squares amplitudes and phases. NaN is left out, and few values get fewer harmonics."""
    gram, pull, count = np.zeros((5, 5)), np.zeros(5), 0
    for season in range(len(values)):
        if np.isfinite(values[season]):
            w, count = angles[season], count + 1
            basis = (1.0, math.sin(w), math.cos(w), math.sin(2 * w), math.cos(2 * w))
            for i in range(5):
                pull[i] += basis[i] * values[season]
                for j in range(5):
                    gram[i, j] += basis[i] * basis[j]
    if count >= _FEWEST_FOR_TWO:
        terms = _TWO_HARMONICS
    elif count >= _FEWEST_FOR_ONE:
        terms = _ONE_HARMONIC
    else:
        terms = _MEAN_ONLY
    mean, sin1, cos1, sin2, cos2 = product(inverse(gram, signed(terms)), pull)
    amplitudes = (mean, math.hypot(sin1, cos1), math.hypot(sin2, cos2))
    phases = (0.0, math.atan2(cos1, sin1), math.atan2(cos2, sin2))
    return np.array(amplitudes), np.array(phases)


@kernel
def daily_cycle(amplitudes: Floats, phases: Floats, origin: float, days: int) -> Floats:
    """The cycle A0 + sum(A_i sin(2 pi i (day - origin) / days + phase_i)), clipped at 0."""
    cycle = np.empty(days)
    for day in range(days):
        value = amplitudes[0]
        for i in range(1, len(amplitudes)):
            value += amplitudes[i] * math.sin(2 * np.pi * i * (day + 1 - origin) / days + phases[i])
        cycle[day] = 0.0 if value < 0 else value
    return cycle


@kernel
def cycle_rows(amplitudes: Floats, phases: Floats, origins: Floats, days: int) -> Floats:
    """`daily_cycle` of each row."""
    cycles = np.empty((len(origins), days))
    for row in range(len(origins)):
        for day, value in enumerate(daily_cycle(amplitudes[row], phases[row], origins[row], days)):
            cycles[row, day] = value
    return cycles


@kernel
def fit_rainfall(
    pulses: Floats, means: Floats, cycle_day: Ints, step: int, days: int, by_likelihood: bool
) -> RainfallCycles:
    """Fit the pulses behind a step's means. All is NaN if a season has no data."""
    rates, depths, angles = np.empty(SEASONS), np.empty(SEASONS), np.empty(SEASONS)
    totals, mean_flow = np.empty(len(pulses)), 0.0
    for season in range(SEASONS):
        count, flow = 0, 0.0
        for i in range(len(pulses)):
            middle_day = cycle_day[i * step + step // 2]
            if middle_day * SEASONS // days == season and not np.isnan(means[i]):
                totals[count] = max(pulses[i], 0.0) * step
                count, flow = count + 1, flow + means[i]
        if count < _FEWEST_IN_A_SEASON:
            unknown = np.full(HARMONICS, np.nan)
            return RainfallCycles(unknown, unknown, unknown, unknown)
        events = events_a_step(totals[:count], by_likelihood)
        rates[season], depths[season] = events / step, _mean(totals[:count]) / events
        angles[season] = 2 * np.pi * ((season + 0.5) / SEASONS + 0.5 / days)
        mean_flow += flow / count / SEASONS
    rate_amplitude, rate_phase = _harmonics(rates, angles)
    depth_amplitude, depth_phase = _harmonics(depths, angles)
    # Smoothing the two apart changes the mean of their product, so restore the river's volume.
    rate = daily_cycle(rate_amplitude, rate_phase, 0.0, days)
    depth = daily_cycle(depth_amplitude, depth_phase, 0.0, days)
    volume = dot(rate, depth)
    for i in range(HARMONICS):
        depth_amplitude[i] = depth_amplitude[i] * mean_flow * days / volume
    return RainfallCycles(
        rate_amplitude=rate_amplitude,
        rate_phase=rate_phase,
        depth_amplitude=depth_amplitude,
        depth_phase=depth_phase,
    )
