"""The deep component: flow indices, and the ARMA(1,1) of annual means."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core import checks
from ..core.blocks import Output, map_rows
from ..core.grid import Grid, make_grid, span_means
from ..core.record import as_record
from ..core.status import CONSTANT, N_YEARS, STATUS, TOO_SHORT, blanked, flag
from ..numerics.arma import fit_arma11_rows
from ..numerics.arrays import Array, Floats, Ints
from ._schema import screened

NONE, ARMA, INDEX, GIVEN = range(4)
SOURCES = {NONE: "none", ARMA: "arma", INDEX: "index", GIVEN: "given"}
INDEX_OUTPUTS = {
    "deep_flow_index": Output("mean annual minimum of monthly means, over the mean flow"),
    "spring_flow_index": Output("mean annual minimum of daily flows, over the mean flow"),
}
_FEWEST_FOR_ARMA = 10
_LEAST_INDEX = 0.05
_ARMA_MARGIN = 0.15
_YEAR = 365.25


class Indices(NamedTuple):
    """What the years of a record say."""

    deep: Floats
    spring: Floats
    annual_means: Floats
    n_years: Ints


def flow_indices(
    q: xr.DataArray, *, year_start: int = 10, min_coverage: float = 0.9, dim: Hashable | None = None
) -> xr.Dataset:
    """Two measures of the share of flow that comes from deep groundwater.

    ::

        deep_flow_index   = mean annual minimum of monthly means / mean flow
        spring_flow_index = mean annual minimum of daily flows / mean flow

    Parameters
    ----------
    q : DataArray
        Daily or finer flows.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a month or year that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``deep_flow_index``, ``spring_flow_index``, ``n_years`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> found = xn.datasets.delaware().shotnoise.flow_indices()
    >>> bool((found.spring_flow_index < found.deep_flow_index).all())
    True
    """
    record = as_record(q, dim)
    outputs = {**INDEX_OUTPUTS, "n_years": N_YEARS, "status": STATUS}
    grid = make_grid(record, "flow_indices", "day", year_start, min_coverage)
    return map_rows(_indices_block, [record.input()], outputs, grid=grid)


def _indices_block(rows: Floats, *, grid: Grid) -> tuple[Array, ...]:
    cells, status = screened(rows, grid)
    found = indices_of(cells, grid, status)
    return *blanked(status, found.deep, found.spring), found.n_years, status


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
    return Indices(deep, spring, annual, counted.sum(axis=1))


def check_deep(deep: Any) -> str | tuple[float, float] | None:
    """Check the argument `deep`."""
    if deep is None or isinstance(deep, str):
        checks.one_of("deep", deep, ("auto", "arma", "index", None))
        return deep
    if np.shape(deep) != (2,):
        raise ValueError(f"deep must be 'auto', 'arma', 'index', None or (c3, k3), not {deep!r}")
    share = checks.number("c3 of deep", float(deep[0]), 0, 0.99)
    return (share, checks.number("k3 of deep, in days,", float(deep[1]), 1)) if share else None


def choose_deep(
    choice: str | tuple[float, float] | None, found: Indices
) -> tuple[Floats, Floats, Floats]:
    """Return (c3, k3), its source, and the ARMA's phi, theta and log-likelihood, for each row."""
    rows = len(found.deep)
    arma = np.full((rows, 3), np.nan)
    if not isinstance(choice, str):
        source = np.full(rows, float(GIVEN if choice else NONE))
        return np.tile(choice or (0.0, np.nan), (rows, 1)), source, arma
    if choice != "index":
        long_enough = found.n_years >= _FEWEST_FOR_ARMA
        arma[long_enough] = fit_arma11_rows(found.annual_means[long_enough])
    phi, theta = arma[:, 0], arma[:, 1]
    years = -1 / np.log(phi)
    share = (phi - theta) / (years * (1 - phi) * (1 - theta))
    admissible = (phi > 0) & (phi < 0.999) & (share > 0) & (share < 0.99)
    by_arma = np.where(admissible, [share, years * _YEAR], np.nan).T
    if choice == "arma":
        return by_arma, np.full(rows, float(ARMA)), arma
    # An ARMA far from the index has mistaken a persistent climate for an aquifer.
    credible = admissible & (abs(share - found.deep) <= _ARMA_MARGIN) & (years >= 0.5)
    by_index = np.stack([np.minimum(0.8 * found.spring, 0.99), np.full(rows, 2 * _YEAR)], axis=1)
    deep = np.where(credible[:, None], by_arma, by_index)
    absent = (found.deep < _LEAST_INDEX) | (deep[:, 0] == 0)
    deep[absent] = 0.0, np.nan
    return deep, np.select([absent, credible], [NONE, ARMA], INDEX).astype(float), arma
