"""Gaussian FARIMA(p, d, q) processes of unit variance; ARMA is the case d = 0.

(1 - sum(ar[i] B^i)) (1 - B)^d z = (1 + sum(ma[i] B^i)) e
"""

import math
from typing import Any

import numpy as np
import scipy.fft

from ..._jit.decorators import kernel
from ...numerics.arrays import Floats, Ints
from ...numerics.optimize import nelder_mead

HIGHEST_D = 0.49
_HIGHEST_PARTIAL = 0.999
_LONGEST_RESPONSE = 2**15
_WARM_UP = 4000


def periodogram(series: Floats) -> Floats:
    """The power of a series at the positive Fourier frequencies."""
    return power_of(autocovariances(series))


def autocovariances(series: Floats) -> Floats:
    """A series' autocovariances at all lags from 0, each scaled up for the pairs that gaps take."""
    n, present = len(series), np.isfinite(series)
    centred = np.where(present, series - series[present].mean(), 0.0)
    products, pairs = scipy.fft.irfft(abs(scipy.fft.rfft([centred, present], 2 * n)) ** 2)[:, :n]
    return products / np.maximum(pairs, 1) * (n - np.arange(n)) / n


def power_of(covariances: Floats) -> Floats:
    """The periodogram of a series with these `autocovariances`."""
    return (2 * scipy.fft.rfft(covariances).real - covariances[0])[1 : (len(covariances) + 1) // 2]


@kernel
def _stable(angles: Floats, size: int) -> Floats:
    """Autoregressive coefficients from any numbers, by way of partial autocorrelations."""
    coefficients = np.zeros(size)
    for order, angle in enumerate(angles):
        partial, previous = _HIGHEST_PARTIAL * math.sin(angle), coefficients.copy()
        for i in range(order):
            coefficients[i] -= partial * previous[order - 1 - i]
        coefficients[order] = partial
    return coefficients


@kernel
def _unpack(point: Floats, p: int, q: int, size: int) -> tuple[Floats, Floats, float]:
    d = HIGHEST_D * math.sin(point[-1]) ** 2 if len(point) > p + q else 0.0
    return _stable(point[:p], size), _stable(point[p : p + q], size), d


@kernel
def _squared_gain(coefficients: Floats, waves: Floats) -> float:
    real, imaginary = 1.0, 0.0
    for i in range(len(coefficients)):
        real -= coefficients[i] * waves[2 * i + 1]
        imaginary += coefficients[i] * waves[2 * i + 2]
    return real * real + imaginary * imaginary


@kernel
def _power_at_ends(ar: Floats, ma: Floats, d: float, cells: int) -> float:
    """The sum of the mean spectrum near frequency 0 and near pi, in a circle of so many cells.

    The periodogram has neither, but long memory puts much of its variance in the first.
    """
    total = 0.0
    for sign in (1.0, -1.0):
        above = below = 1.0
        for i in range(len(ar)):
            above, below = above - ma[i] * sign ** (i + 1), below - ar[i] * sign ** (i + 1)
        fractional = (np.pi / cells) ** (-2 * d) / (1 - 2 * d) if sign > 0 else 4.0**-d
        total += (above / below) ** 2 * fractional
    return total


@kernel
def _whittle_deviance(point: Floats, data: Any) -> float:
    power, waves, p, q, count, unit_variance = data
    ar, ma, d = _unpack(point, p, q, max(p, q))
    ratios = logs = total = 0.0
    for j in range(len(power)):
        shape = _squared_gain(ma, waves[j]) / _squared_gain(ar, waves[j])
        log_spectrum = math.log(shape) - 2 * d * waves[j, 0]
        inverse = math.exp(-log_spectrum)
        ratios, logs, total = ratios + power[j] * inverse, logs + log_spectrum, total + 1 / inverse
    if unit_variance:
        cells = 2 * len(power) + 2
        variance = (2 * total + _power_at_ends(ar, ma, d, cells)) / cells
        return count * ((variance * ratios + logs) / len(power) - math.log(variance))
    return count * (math.log(ratios / len(power)) + logs / len(power)) if ratios > 0 else np.inf


@kernel
def fit_farima(
    power: Floats,
    n: int,
    count: int,
    orders: Ints,
    fractional: bool,
    size: int,
    unit_variance: bool,
) -> tuple[Floats, Floats, float, bool]:
    """Whittle's fit with the best BIC among some (p, q): ar, ma, d, and whether it converged.

    The process may have any variance, or with `unit_variance` has 1, as it does in `colour`. That
    bars a d near 0.5, which would spend the variance on swings far longer than any record.
    """
    waves = np.empty((len(power), 2 * size + 1))
    for j in range(len(power)):
        w = 2 * np.pi * (j + 1) / n
        waves[j, 0] = math.log(2 * math.sin(w / 2))
        for i in range(size):
            waves[j, 2 * i + 1], waves[j, 2 * i + 2] = math.cos((i + 1) * w), math.sin((i + 1) * w)
    least, converged = np.inf, False
    ar, ma, d = np.full(size, np.nan), np.full(size, np.nan), np.nan
    for p, q in orders:
        # Short and long memory can mimic each other, so start from each.
        for memory in range(1 + (fractional and p > 0)):
            start = np.zeros(p + q + fractional)
            start[: min(p, 1)] = 0.0 if memory else 0.7
            start[p + q :] = 0.9 if memory else 0.3
            data = (power, waves, p, q, count, unit_variance)
            point, deviance, closed = nelder_mead(_whittle_deviance, data, start, 0.3)
            if deviance + len(point) * math.log(count) < least:
                least, converged = deviance + len(point) * math.log(count), closed
                ar, ma, d = _unpack(point, p, q, size)
    return ar, 0.0 - ma, d, converged


@kernel
def arma_filter(noise: Floats, ar: Floats, ma: Floats) -> Floats:
    """Filter each row, from rest."""
    result = noise.copy()
    for row in range(len(noise)):
        for t in range(noise.shape[1]):
            for i in range(min(t, len(ar))):
                earlier = np.uint64(t - 1 - i)
                result[row, t] += ar[i] * result[row, earlier] + ma[i] * noise[row, earlier]
    return result


def impulse_response(ar: Floats, ma: Floats) -> Floats:
    """The ARMA part's response, for as long as it matters."""
    radius = max(0.5, *abs(np.roots(np.r_[1, -ar])))
    length = min(_LONGEST_RESPONSE, 4 * len(ar) + int(-20 / np.log(radius)))
    return arma_filter(np.eye(1, length), ar, ma)[0]


def _fractional_correlations(d: float, count: int) -> Floats:
    lag = np.arange(1, count)
    return np.r_[1, np.cumprod((lag - 1 + d) / (lag - d))]


def correlations(ar: Floats, ma: Floats, d: float, count: int) -> Floats:
    """The process's autocorrelations, at so many lags from 0."""
    response = impulse_response(ar, ma)
    fractional = _fractional_correlations(d, count + len(response))
    both_ways = np.r_[fractional[len(response) - 1 : 0 : -1], fractional[:-1]]
    size = scipy.fft.next_fast_len(len(both_ways), real=True)
    spectrum = scipy.fft.rfft(both_ways, size) * abs(scipy.fft.rfft(response, size)) ** 2
    covariances = scipy.fft.irfft(spectrum, size)[len(response) - 1 :][:count]
    return covariances / covariances[0]


def noise_length(steps: int, fractional: bool) -> int:
    """The length of white noise that `colour` needs. Stations share noise, so it is one for all."""
    length = steps + _WARM_UP
    return 2 * scipy.fft.next_fast_len(length, real=True) if fractional else length


def colour(noise: Floats, ar: Floats, ma: Floats, d: float, steps: int, fractional: bool) -> Floats:
    """Turn rows of white noise into the stationary process.

    Circulant embedding makes the fractional part exact; a truncated filter would lose its memory.
    """
    if fractional:
        half = noise.shape[1] // 2
        spectrum = scipy.fft.dct(_fractional_correlations(d, half + 1), type=1)
        noise = scipy.fft.irfft(scipy.fft.rfft(noise) * np.sqrt(np.maximum(spectrum, 0)))
        noise = np.ascontiguousarray(noise[:, :half])
    response = impulse_response(ar, ma)
    products = scipy.fft.irfft(abs(scipy.fft.rfft(response, 2 * len(response))) ** 2)
    terms = products[: len(response)] * _fractional_correlations(d, len(response))
    return arma_filter(noise, ar, ma)[:, -steps:] / np.sqrt(2 * terms.sum() - terms[0])


def coherence(ar: Floats, ma: Floats, d: Floats) -> Floats:
    """The correlation that each pair of processes would have if their noise were the same."""
    u = (np.arange(512) + 0.5) / 512
    w = np.pi * u**6  # crowded towards zero, where long memory has its variance
    waves = np.exp(-1j * np.outer(np.arange(1, ar.shape[1] + 1), w))
    gains = (1 + ma @ waves) / (1 - ar @ waves) * (2 * np.sin(w / 2)) ** -d[:, None] * u**2.5
    gains /= np.linalg.norm(gains, axis=1, keepdims=True)
    return (gains @ gains.conj().T).real
