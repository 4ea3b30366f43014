"""Autocorrelation, and the variance of means over ever longer blocks."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.record import as_record
from ...core.status import blank, screen_rows
from ...core.time.grid import Grid, Spacing, make_spacing
from ...core.units import squared
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import autocorrelation_rows
from .block_kernels import climacogram_rows

_MOST_BLOCK_SIZES = 100_000
_LONGEST_BLOCK = 100_000_000


def checked_block_sizes(block_sizes: Sequence[int] | Ints) -> list[int]:
    """Check the argument `block_sizes`, and sort it."""
    checks.length("block_sizes", block_sizes, _MOST_BLOCK_SIZES)
    return sorted(checks.integers("block_sizes", block_sizes, 1, _LONGEST_BLOCK))


def _steps(name: str, values: Sequence[int] | Ints, spacing: Spacing) -> xr.Variable:
    step = spacing.step if isinstance(spacing, Grid) else "step"
    return xr.Variable(name, values, {"long_name": f"{name.replace('_', ' ')} in {step}s"})


def autocorrelation(
    q: xr.DataArray,
    lags: int | Sequence[int] | Ints,
    *,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The autocorrelation function.

    With ``d`` the departures from the mean::

        r(k) = sum(d[t] d[t + k]) / sum(d[t]^2)

    Pairs that gaps remove count as if they had the mean product of the others.

    Parameters
    ----------
    q : DataArray
        Any series. Data finer than daily are averaged to days.
    lags : int or list of int
        In steps of the series. One number means all lags from 0 to it. The limit is 1,000,000.
    min_coverage : float
        The share of a day that must be there, in finer data.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Correlations by ``lag``; NaN beyond the record's length.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.leigh().seasonality.autocorrelation(12).shape
    (13,)
    """
    record = as_record(q, dim).by_day(min_coverage)
    chosen = np.array(checks.lags(lags))
    spacing = make_spacing(record, min_coverage)
    return map_rows(
        _autocorrelation_block,
        {"rows": record.input()},
        {"autocorrelation": Output("autocorrelation", core=("lag",))},
        {"lag": _steps("lag", chosen, spacing)},
        spacing=spacing,
        lags=chosen,
    )["autocorrelation"]


def _autocorrelation_block(rows: Floats, *, spacing: Spacing, lags: Ints) -> Results:
    return {"autocorrelation": autocorrelation_rows(spacing.regular(rows), lags)}


def climacogram(
    q: xr.DataArray,
    *,
    block_sizes: Sequence[int] | Ints | None = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The variance of the means of consecutive blocks, against their size.

    For a process with the Hurst exponent ``H``::

        variance(m) is proportional to m^(2 H - 2)

    The series is taken as it is, so deseasonalize it first to see its persistence alone.

    Parameters
    ----------
    q : DataArray
        Any series. Data finer than daily are averaged to days.
    block_sizes : list of int, optional
        Up to 100,000 sizes of up to 100,000,000 steps of the series. By default log-spaced from 1
        to a tenth of the time axis.
    min_coverage : float
        The share of a block that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        Variances by ``block_size``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> variance = xn.datasets.delaware().seasonality.remove().seasonality.climacogram()
    >>> int(variance.block_size[-1])
    2922
    """
    record = as_record(q, dim).by_day(min_coverage)
    spacing = make_spacing(record, min_coverage)
    if block_sizes is None:
        sizes = np.unique(np.geomspace(1, max(1, spacing.size // 10), 30).round().astype(np.int64))
    else:
        sizes = np.unique(checked_block_sizes(block_sizes))
    return map_rows(
        _climacogram_block,
        {"rows": record.input()},
        {"variance": Output("variance of block means", squared(record.units), ("block_size",))},
        {"block_size": _steps("block_size", sizes, spacing)},
        spacing=spacing,
        sizes=sizes,
        min_coverage=float(min_coverage),
    )["variance"]


def _climacogram_block(
    rows: Floats, *, spacing: Spacing, sizes: Ints, min_coverage: float
) -> Results:
    cells = spacing.regular(rows)
    status, _ = screen_rows(cells, 2.0)
    return {"variance": blank(status, climacogram_rows(cells, sizes, min_coverage))}
