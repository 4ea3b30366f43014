"""The deep component: flow indices, and the ARMA(1,1) of annual means."""

from typing import Any, NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...core import checks
from ...core.blocks import Output
from ...core.status import CONSTANT, TOO_SHORT, flag
from ...core.time.grid import Grid, span_means
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.correlation import present_mean
from ...numerics.optimize import nelder_mead
from .._model import ARMA, FITTED, GIVEN, INDEX, NONE
from .search_kernels import Deep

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
    """Fit x[t] - phi x[t-1] = e[t] - theta e[t-1], with a mean and gaps, by exact likelihood.

    The result is phi, theta and the log-likelihood.
    """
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


INDEX_OUTPUTS = {
    "deep_flow_index": Output("mean annual minimum of monthly means, over the mean flow"),
    "spring_flow_index": Output("mean annual minimum of daily flows, over the mean flow"),
}
_FEWEST_FOR_ARMA, _FEWEST_FOR_FITTING = 10, 5  # years
_GREATEST_PHI = 0.999
_GREATEST_SHARE = 0.99
_LEAST_INDEX = 0.05  # below this deep flow index there is no deep reservoir
_ARMA_MARGIN = 0.15  # between a credible ARMA's share and that index
_SHORTEST_ARMA_YEARS = 0.5
_SHARE_OF_SPRING_INDEX, _INDEX_YEARS = 0.8, 2  # c3 and k3 without an ARMA
_YEAR = 365.25
_NOISY_MINIMUM = 2.5  # standard deviations by which noise lowers the least flow of a dry season


class Indices(NamedTuple):
    """Each row's deep and spring flow indices, and the annual means behind them."""

    deep: Floats
    spring: Floats
    annual_means: Floats
    n_years: Ints


class DeepChoice(NamedTuple):
    """The deep reservoir of each row. Its share is 0 if it is absent, and NaN if inadmissible."""

    share: Floats
    lag: Floats
    source: Ints
    arma: Arma  # of annual means


def indices_of(cells: Floats, grid: Grid, status: Ints) -> Indices:
    """The indices over the years that count; `status` is told where there are none."""
    annual = span_means(cells, grid.year_edges, grid.min_coverage)
    monthly = np.fmin.reduce(grid.monthly(cells), axis=2)
    daily = np.fmin.reduceat(cells, np.maximum(grid.year_edges[:-1], 0), axis=1)
    counted = np.isfinite(annual + monthly)
    volume = annual.sum(axis=1, where=counted)
    flag(status, ~counted.any(axis=1), TOO_SHORT)
    flag(status, volume == 0, CONSTANT)
    deep, spring = (least.sum(axis=1, where=counted) / volume for least in (monthly, daily))
    return Indices(deep=deep, spring=spring, annual_means=annual, n_years=counted.sum(axis=1))


def check_deep(deep: Any) -> str | Deep | None:
    """Check the argument `deep`."""
    if deep is None or isinstance(deep, str):
        checks.one_of("deep", deep, ("fitted", "arma", "index", None))
        return deep
    if np.shape(deep) != (2,):
        raise ValueError(f"deep must be 'fitted', 'arma', 'index', None or (c3, k3), not {deep!r}")
    share = checks.number("c3 of deep", float(deep[0]), 0, _GREATEST_SHARE)
    if share == 0:
        return None
    return Deep(share=share, lag=checks.number("k3 of deep, in days,", float(deep[1]), 1))


def choose_deep(choice: str | Deep | None, found: Indices) -> DeepChoice:
    """Give each row the deep reservoir that the checked argument `deep` asks for.

    The choice "auto" comes only from stored models, whose intervals need refits by their own rule.
    """
    rows = len(found.deep)
    wanted = (found.n_years >= _FEWEST_FOR_ARMA) & (choice in ("fitted", "auto", "arma"))
    arma = fit_arma11_rows(np.ascontiguousarray(found.annual_means), wanted)
    if not isinstance(choice, str):
        given = choice or Deep(share=0.0, lag=np.nan)
        return DeepChoice(
            share=np.full(rows, given.share, float),
            lag=np.full(rows, given.lag, float),
            source=np.full(rows, GIVEN if choice else NONE),
            arma=arma,
        )

    phi, theta = arma.phi, arma.theta
    years = -1 / np.log(phi)
    share = (phi - theta) / (years * (1 - phi) * (1 - theta))
    admissible = (phi > 0) & (phi < _GREATEST_PHI) & (share > 0) & (share < _GREATEST_SHARE)
    if choice == "arma":
        return DeepChoice(
            share=np.where(admissible, share, np.nan),
            lag=np.where(admissible, years * _YEAR, np.nan),
            source=np.full(rows, ARMA),
            arma=arma,
        )

    # An ARMA far from the index has mistaken a persistent climate for an aquifer.
    near_index = abs(share - found.deep) <= _ARMA_MARGIN
    credible = admissible & near_index & (years >= _SHORTEST_ARMA_YEARS) & (choice == "auto")
    fitted = (found.n_years >= _FEWEST_FOR_FITTING) & (choice == "fitted")  # from the index on
    index_share = np.minimum(_SHARE_OF_SPRING_INDEX * found.spring, _GREATEST_SHARE)
    share = np.where(credible, share, index_share)
    years = np.where(credible, years, _INDEX_YEARS)
    absent = (found.deep < _LEAST_INDEX) | (share == 0)
    return DeepChoice(
        share=np.where(absent, 0.0, share),
        lag=np.where(absent, np.nan, years * _YEAR),
        source=np.select([absent, credible, fitted], [NONE, ARMA, FITTED], INDEX),
        arma=arma,
    )


def greatest_deep_share(found: Indices, noise: Floats) -> Floats:
    """The limit of a fitted c3: the deep reservoir alone may not exceed the usual annual minimum.

    Least squares hardly see low flows, and would take small rains for a steady source.
    """
    return np.minimum(found.spring * np.exp(_NOISY_MINIMUM * noise), _GREATEST_SHARE)
