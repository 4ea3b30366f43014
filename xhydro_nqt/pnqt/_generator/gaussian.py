"""The Gaussian processes, ARMA and FARIMA: their variables, their fit and their simulation."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy.linalg
import xarray as xr

from ...core import advice
from ...core.blocks import Input, Output, Results, map_rows
from ...core.checks import warn
from ...core.status import NOT_CONVERGED, OK, ON_BOUND, STATUS, flag
from ...core.time.grid import trimmed
from ...numerics.arrays import Floats, Ints
from ...numerics.gaps import bridge_rows
from ...numerics.random import normal_rows
from . import farima_kernels as farima
from . import latent
from .gaps import longest_bridge
from .loadings import LOADING, MOST_STATIONS, with_loadings, without_loadings
from .marginals import TABLE
from .process import AR, Order, Process, Streams, Training, flag_thin_seasons

_OWN = {
    "ar": AR,
    "ma": Output("moving-average coefficient, added", core=("lag",)),
    "d": Output("order of fractional differencing"),
}
_NEAR_BOUND = 1e-3
_FACTOR_STRIDE = 0x9E3779B97F4A7C15  # spreads the keys of the shared noises


def gaussian_process(name: str, *, orders: Sequence[Order], fractional: bool) -> Process:
    """Declare an ARMA process, or a fractionally differenced one."""
    return Process(
        name,
        variables={**_OWN, "loading": LOADING},
        fit=partial(_fit, fractional=fractional),
        simulate=partial(_simulate, fractional=fractional),
        orders=orders,
        random_ties=True,
        most_joint_stations=MOST_STATIONS,
    )


def _fit(training: Training, *, fractional: bool) -> xr.Dataset:
    monthly = training.slots == latent.SEASONS
    if not monthly:
        warn(
            "a Gaussian process fitted to days misses floods by up to a third, and storage "
            "severalfold; use "
            + advice.either(
                python="process='residual' for days, or fit q.resample(time='MS').mean()",
                command="--generator residual for days, or add --monthly",
            )
        )
    size = max(1, int(np.max(training.orders)))
    flows = training.marginals["record"]
    fitted = map_rows(
        _fit_block,
        {**training.inputs(), "flows": Input(flows, TABLE)},
        {**_OWN, "status": STATUS},
        {"lag": np.arange(1, size + 1)},
        slots=training.slots,
        orders=np.array(training.orders),
        fractional=fractional,
        size=size,
        monthly=monthly,
    )
    return with_loadings(fitted, training) if training.joint else without_loadings(fitted)


def _fit_block(
    scores: Floats,
    status: Ints,
    flows: Floats,
    *,
    slots: int,
    orders: Ints,
    fractional: bool,
    size: int,
    monthly: bool,
) -> Results:
    flag_thin_seasons(status, np.isfinite(bridge_rows(scores, longest_bridge(slots))), slots)
    ar, ma = np.full((2, len(scores), size), np.nan)
    d, converged = np.full(len(scores), np.nan), np.ones(len(scores), bool)
    for row in np.flatnonzero(status == OK):
        series = trimmed(scores[row])
        if monthly:
            power = _latent_power(scores[row], flows[row].ravel(), fractional)
        else:
            power = farima.periodogram(series).copy()
        count, unit_variance = int(np.isfinite(series).sum()), monthly and fractional
        found = farima.fit_farima(
            power, len(series), count, orders, fractional, size, unit_variance
        )
        ar[row], ma[row], d[row], converged[row] = found
    flag(status, ~converged, NOT_CONVERGED)
    flag(status, d > farima.HIGHEST_D - _NEAR_BOUND, ON_BOUND)
    return {"ar": ar, "ma": ma, "d": d, "status": status}


def _latent_power(scores: Floats, flows: Floats, fractional: bool) -> Floats:
    """The periodogram of the Gaussian process behind monthly flows, dry months included."""
    correlations = _latent_correlations(latent.censored_scores(scores, flows, latent.SEASONS))
    if fractional:
        of_flows = _latent_correlations(latent.flow_anomalies(flows))
        # One process serves wet and dry seasons, though dry ones persist longer. Fitted to the
        # scores it overstates the spread of annual flows, and fitted to the flows it understates
        # storage. So the flows count most at short lags, and not at all from a year on.
        weight = np.maximum(1 - np.arange(len(of_flows)) / latent.SEASONS, 0)
        correlations += weight * (of_flows - correlations)
    # Lags are converted one by one, which can leave a power under 0, and no best fit.
    return np.maximum(farima.power_of(correlations), 0)


def _latent_correlations(series: latent.Expansion) -> Floats:
    covariances = farima.autocovariances(trimmed(series.values))
    return latent.autocorrelations(covariances / covariances[0], series.coefficients)


def _simulate(
    streams: Streams,
    slots: Ints,
    past: Floats | None,
    *,
    ar: Floats,
    ma: Floats,
    d: Floats,
    loading: Floats,
    fractional: bool,
) -> Floats:
    ar, ma, loading = np.nan_to_num(ar), np.nan_to_num(ma), np.nan_to_num(loading)
    lead_in = 0 if past is None else past.shape[1]
    steps, rows = lead_in + len(slots), np.flatnonzero(np.isfinite(d))
    scores = np.full((*streams.own.shape, steps), np.nan)
    length = farima.noise_length(steps, fractional)
    for member in range(scores.shape[1]):
        keys = Streams(streams.own[rows, member], streams.joint[rows, member])
        for noise, row in zip(_correlated_noise(keys, loading[rows], length), rows, strict=True):
            scores[row, member] = farima.colour(
                noise[None], ar[row], ma[row], d[row], steps, fractional
            )
    if past is None:
        return scores
    for row in rows:
        _condition(scores[row], past[row], farima.correlations(ar[row], ma[row], d[row], steps))
    return np.ascontiguousarray(scores[..., lead_in:])


def _correlated_noise(keys: Streams, loading: Floats, length: int) -> Floats:
    """White noise of variance 1 for each row: the shared noises, and its own for the rest."""
    noise = normal_rows(keys.own, length)
    noise *= np.sqrt(np.maximum(1 - (loading**2).sum(axis=1, keepdims=True), 0))
    distinct, group = np.unique(keys.joint, return_inverse=True)
    for factor in np.flatnonzero(loading.any(axis=0)):
        shared = normal_rows(distinct ^ np.uint64(_FACTOR_STRIDE * int(factor + 1) % 2**64), length)
        noise += loading[:, factor, None] * shared[group]
    return noise


def _condition(scores: Floats, past: Floats, correlations: Floats) -> None:
    """Move realizations so that they start with `past`. For a Gaussian process that is exact."""
    known = np.flatnonzero(np.isfinite(past))
    with_known = correlations[abs(np.arange(scores.shape[1]) - known[:, None])]
    weights = scipy.linalg.solve(with_known[:, known], with_known, assume_a="pos")
    scores += (past[known] - scores[:, known]) @ weights


ARMA = gaussian_process("arma", orders=[(1, 0), (1, 1), (2, 0), (2, 1)], fractional=False)
FARIMA = gaussian_process("farima", orders=[(0, 0), (1, 0), (1, 1)], fractional=True)
