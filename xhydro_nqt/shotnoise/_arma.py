"""Exact maximum likelihood for x[t] - phi x[t-1] = e[t] - theta e[t-1], with a mean and gaps."""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Array, Floats
from ..numerics.correlation import present_mean
from ..numerics.optimize import nelder_mead

_LIMIT = 0.9999


class Arma(NamedTuple):
    """An ARMA(1,1) by row, NaN where none was fitted."""

    phi: Floats
    theta: Floats
    loglik: Floats


@kernel
def _deviance(point: Floats, series: Floats) -> float:
    """Minus the log-likelihood, by the Kalman filter, with mean and variance profiled out."""
    phi, theta = _LIMIT * np.sin(point[0]), _LIMIT * np.sin(point[1])
    variance = (phi - theta) ** 2 / (1 - phi**2)
    state = unit_state = squares = products = unit_squares = logs = count = 0.0
    for value in series:
        gain = spread = error = unit_error = 0.0
        if not np.isnan(value):
            spread = variance + 1
            gain = (phi * variance + phi - theta) / spread
            error, unit_error = value - state, 1 - unit_state
            squares += error**2 / spread
            products += error * unit_error / spread
            unit_squares += unit_error**2 / spread
            logs, count = logs + np.log(spread), count + 1
        state, unit_state = phi * state + gain * error, phi * unit_state + gain * unit_error
        variance = phi**2 * variance + (phi - theta) ** 2 - gain**2 * spread
    noise = (squares - products**2 / unit_squares) / count
    return (count * (np.log(2 * np.pi * noise) + 1) + logs) / 2


@kernel
def fit_arma11(values: Floats) -> tuple[float, float, float]:
    """Return phi, theta and the log-likelihood."""
    series = values - present_mean(values)
    best, least = np.full(2, np.nan), np.inf
    # The likelihood often has a peak on each side of the line phi = theta.
    for start in ((0.4, 0.0), (1.2, 0.8), (-0.8, -1.0)):
        point, deviance, _ = nelder_mead(_deviance, series, np.array(start), 0.2)
        if deviance < least:
            best, least = point, deviance
    return _LIMIT * np.sin(best[0]), _LIMIT * np.sin(best[1]), -least


@kernel
def fit_arma11_rows(rows: Floats, wanted: Array) -> Arma:
    """`fit_arma11` of each row that is `wanted`."""
    count = len(rows)
    phi, theta, loglik = np.full(count, np.nan), np.full(count, np.nan), np.full(count, np.nan)
    for row in range(count):
        if wanted[row]:
            phi[row], theta[row], loglik[row] = fit_arma11(rows[row])
    return Arma(phi=phi, theta=theta, loglik=loglik)
