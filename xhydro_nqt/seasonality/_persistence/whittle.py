"""Whittle's estimate of the Hurst exponent of fractional Gaussian noise."""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel, leaf
from ...numerics.arrays import Floats

LOWEST, HIGHEST = 0.01, 0.99
_ALIASES = 3  # on each side, that are summed one by one
_START, _TOLERANCE = 0.6, 1e-7
_DELTA = 1e-4  # half the step of the numerical derivative
_MOST_STEPS, _MOST_SCORING_STEPS = 60, 12  # bisection takes over from scoring


class _Logs(NamedTuple):
    """The logarithms in the spectrum that need no Hurst exponent, by Fourier frequency w."""

    gain: Floats  # 1 - cos w
    aliases: Floats  # w, then 2 pi k + w and 2 pi k - w for each k
    far_above: Floats  # where the remaining aliases start
    far_below: Floats


@kernel
def _log_frequencies(n: int) -> _Logs:
    size = (n - 1) // 2
    logs = _Logs(np.empty(size), np.empty((size, 2 * _ALIASES + 1)), np.empty(size), np.empty(size))
    far = 2 * np.pi * (_ALIASES + 0.5)
    for j in range(size):
        w = 2 * np.pi * (j + 1) / n
        logs.gain[j] = np.log(1 - np.cos(w))
        logs.aliases[j, 0] = np.log(w)
        for k in range(1, _ALIASES + 1):
            logs.aliases[j, 2 * k - 1] = np.log(2 * np.pi * k + w)
            logs.aliases[j, 2 * k] = np.log(2 * np.pi * k - w)
        logs.far_above[j], logs.far_below[j] = np.log(far + w), np.log(far - w)
    return logs


@leaf
def _log_spectrum(logs: _Logs, j: int, hurst: float) -> float:
    """At one frequency, up to a constant. An integral stands for the far aliases."""
    far = np.exp(-2 * hurst * logs.far_above[j]) + np.exp(-2 * hurst * logs.far_below[j])
    total = far / (4 * np.pi * hurst)
    for k in range(logs.aliases.shape[1]):
        total += np.exp(-(2 * hurst + 1) * logs.aliases[j, k])
    return logs.gain[j] + np.log(total)


@kernel
def _scoring_step(power: Floats, logs: _Logs, hurst: float) -> tuple[float, float]:
    """Fisher's scoring step and information, with the variance profiled out."""
    ratios = weighted = slopes = squares = 0.0
    for j in range(len(power)):
        low, high = _log_spectrum(logs, j, hurst - _DELTA), _log_spectrum(logs, j, hurst + _DELTA)
        ratio = power[j] * np.exp(-(low + high) / 2)
        slope = (high - low) / (2 * _DELTA)
        ratios += ratio
        weighted += ratio * slope
        slopes += slope
        squares += slope**2
    information = squares - slopes**2 / len(power)
    return (len(power) * weighted / ratios - slopes) / information, information


@kernel
def whittle_rows(power: Floats, n: int) -> tuple[Floats, Floats]:
    """The estimate and its standard error, from periodograms of series of length n."""
    logs = _log_frequencies(n)
    estimates, errors = np.empty(len(power)), np.empty(len(power))
    for row in range(len(power)):
        low, high, hurst, information = LOWEST, HIGHEST, _START, np.nan
        for turn in range(_MOST_STEPS):
            step, information = _scoring_step(power[row], logs, hurst)
            if not (abs(step) > _TOLERANCE and high - low > _TOLERANCE):
                break
            low, high = (hurst, high) if step > 0 else (low, hurst)
            if turn < _MOST_SCORING_STEPS and low < hurst + step < high:
                hurst += step
            else:
                hurst = (low + high) / 2
        estimates[row] = np.nan if np.isnan(step) else hurst
        errors[row] = 1 / np.sqrt(information)
    return estimates, errors
