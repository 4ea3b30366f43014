"""The deep component: flow indices, and the ARMA(1,1) of annual means."""

from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.blocks import Output
from ..core.status import CONSTANT, TOO_SHORT, flag
from ..core.time.grid import Grid, span_means
from ..numerics.arrays import Floats, Ints
from ._arma import Arma, fit_arma11_rows
from ._fit_kernels import Deep

NONE, ARMA, INDEX, GIVEN, FITTED, LIMITED = range(6)
SOURCES = {
    NONE: "none",
    ARMA: "arma",
    INDEX: "index",
    GIVEN: "given",
    FITTED: "fitted",
    LIMITED: "limited",
}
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
    """What the years of a record say."""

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
        checks.one_of("deep", deep, ("fitted", "auto", "arma", "index", None))
        return deep
    if np.shape(deep) != (2,):
        raise ValueError(
            f"deep must be 'fitted', 'auto', 'arma', 'index', None or (c3, k3), not {deep!r}"
        )
    share = checks.number("c3 of deep", float(deep[0]), 0, _GREATEST_SHARE)
    if share == 0:
        return None
    return Deep(share=share, lag=checks.number("k3 of deep, in days,", float(deep[1]), 1))


def choose_deep(choice: str | Deep | None, found: Indices) -> DeepChoice:
    """Give each row the deep reservoir that the checked argument `deep` asks for."""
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
