"""Whether the dependence between consecutive months changes with the season."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows
from ...core.record import as_record
from ...core.seeds import hashed, resolve_seed, stream_keys
from ...core.status import CONSTANT, N_YEARS, STATUS, blanked, flag
from ...core.time.grid import Grid, make_grid
from ...numerics.arrays import Array, Floats
from .dependence_kernels import Effort, dependence_rows
from .monthly import MONTHS_FREEDOM, complete_years

_MOST_SURROGATES = 100_000
_DEFAULT_EFFORT = Effort(surrogates=499, enough_beyond=20)


def dependence(
    q: xr.DataArray,
    *,
    circular: bool = True,
    surrogates: int | None = None,
    seed: int | None = 0,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Test whether month-to-month dependence is seasonal (McGilchrist, 1974).

    Each month is ranked across the complete years. The statistic is Kruskal and Wallis's, corrected
    for ties, of these differences grouped by month::

        V = |rank of the next month - rank of this month|

    Parameters
    ----------
    q : DataArray
        Monthly or finer flows.
    circular : bool
        Let the first month follow the last, as the paper does.
    surrogates : int, optional
        The p-value comes from this many non-seasonal AR(1) records of the same length, correlation
        and ties, up to 100,000. By default 499, or fewer once 20 have reached the statistic, so the
        least p-value is 0.002. With 0 it is the paper's, from chi-squared, and is far too small.
    seed : int or None
        For the surrogates. With None one is drawn. It is kept in the attribute ``seed``.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a month that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``statistic``, ``pvalue``, ``n_years`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> round(float(xn.datasets.leigh().seasonality.dependence(year_start=5).statistic), 2)
    18.75
    """
    record = as_record(q, dim).by_day(min_coverage)
    effort = _DEFAULT_EFFORT
    if surrogates is not None:
        count = checks.integer("surrogates", surrogates, 0, _MOST_SURROGATES)
        effort = Effort(surrogates=count, enough_beyond=count + 1)
    seed = resolve_seed(seed)
    keys = stream_keys(record.stations, seed) if surrogates else xr.DataArray(0)
    return map_rows(
        _dependence_block,
        {"rows": record.input(), "keys": Input(keys, dtype=np.uint64)},
        {
            "statistic": Output("Kruskal-Wallis statistic of the differences of ranks"),
            "pvalue": Output("probability of so large a statistic without seasonal dependence"),
            "n_years": N_YEARS,
            "status": STATUS,
        },
        grid=make_grid(record, "dependence", "month", year_start, min_coverage),
        single=record.dtype is np.float32,
        circular=checks.boolean("circular", circular),
        effort=effort,
        record_seed=seed if surrogates is None else None,
    ).assign_attrs({"seed": seed, "surrogates": effort.surrogates} if effort.surrogates else {})


def _dependence_block(
    rows: Floats,
    keys: Array,
    *,
    grid: Grid,
    single: bool,
    circular: bool,
    effort: Effort,
    record_seed: int | None,
) -> Results:
    years = complete_years(rows, grid, single)
    if record_seed is not None:
        # A stream keyed by the record itself gives a river one p-value under any label or place.
        statistic, _ = dependence_rows(years.table, keys, circular, Effort(0, 0))
        keys = hashed(record_seed, (f"{value:.9f}" for value in statistic))
    statistic, pvalue = dependence_rows(years.table, keys, circular, effort)
    flag(years.status, np.isnan(statistic), CONSTANT)
    if not effort.surrogates:
        pvalue = chdtrc(MONTHS_FREEDOM, statistic)
    results = blanked(years.status, statistic=statistic, pvalue=pvalue)
    return {**results, "n_years": years.n_years, "status": years.status}
