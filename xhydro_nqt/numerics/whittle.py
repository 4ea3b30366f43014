"""Whittle's estimate of the Hurst exponent of fractional Gaussian noise."""

import numpy as np

from .arrays import Floats
from .jit import kernel

LOWEST, HIGHEST = 0.01, 0.99
_ALIASES = 3


@kernel
def _log_frequencies(n: int) -> Floats:
    """Logarithms of each Fourier frequency, its aliases, and the two ends of the remainder."""
    logs = np.empty(((n - 1) // 2, 2 * _ALIASES + 4))
    for j in range(len(logs)):
        w = 2 * np.pi * (j + 1) / n
        logs[j, 0], logs[j, 1] = np.log(1 - np.cos(w)), np.log(w)
        for k in range(1, _ALIASES + 2):
            centre = 2 * np.pi * min(k, _ALIASES + 0.5)
            logs[j, 2 * k], logs[j, 2 * k + 1] = np.log(centre + w), np.log(centre - w)
    return logs


@kernel
def _log_spectrum(logs: Floats, hurst: float) -> float:
    """At one frequency, up to a constant. An integral stands for the far aliases."""
    total = (np.exp(-2 * hurst * logs[-2]) + np.exp(-2 * hurst * logs[-1])) / (4 * np.pi * hurst)
    for k in range(1, len(logs) - 2):
        total += np.exp(-(2 * hurst + 1) * logs[k])
    return logs[0] + np.log(total)


@kernel
def _scoring_step(power: Floats, logs: Floats, hurst: float) -> tuple[float, float]:
    """Fisher's scoring step and information, with the variance profiled out."""
    ratios = weighted = slopes = squares = 0.0
    for j in range(len(power)):
        low, high = _log_spectrum(logs[j], hurst - 1e-4), _log_spectrum(logs[j], hurst + 1e-4)
        ratio, slope = power[j] * np.exp(-(low + high) / 2), (high - low) / 2e-4
        ratios, weighted = ratios + ratio, weighted + ratio * slope
        slopes, squares = slopes + slope, squares + slope**2
    information = squares - slopes**2 / len(power)
    return (len(power) * weighted / ratios - slopes) / information, information


@kernel
def whittle_rows(power: Floats, n: int) -> tuple[Floats, Floats]:
    """The estimate and its standard error, from periodograms of series of length n."""
    logs = _log_frequencies(n)
    estimates, errors = np.empty(len(power)), np.empty(len(power))
    for row in range(len(power)):
        low, high, hurst, information = LOWEST, HIGHEST, 0.6, np.nan
        for turn in range(60):
            step, information = _scoring_step(power[row], logs, hurst)
            if not (abs(step) > 1e-7 and high - low > 1e-7):
                break
            low, high = (hurst, high) if step > 0 else (low, hurst)
            hurst = hurst + step if turn < 12 and low < hurst + step < high else (low + high) / 2
        estimates[row] = hurst if step == step else np.nan
        errors[row] = 1 / np.sqrt(information)
    return estimates, errors
