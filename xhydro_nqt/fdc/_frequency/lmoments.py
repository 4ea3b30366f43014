"""L-moments of samples."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...core.blocks import Input, Output, Results, map_rows
from ...core.labels import names_stations
from ...core.record import numeric_array
from ...core.status import STATUS, blanked, screen_rows, without_residue
from ...core.time.axis import Dates, find_time, read_dates
from ...core.time.durations import Clock, clock_of, days_covered
from ...core.units import units_of
from ...numerics.arrays import Floats, Ints
from ...numerics.correlation import autocorrelation_rows
from ...numerics.lmoments import RowLMoments, row_lmoments, weighted_lmoments
from ...numerics.ranks import normal_scores, sorted_rows

_WIDEST_SPAN = 1_000_000  # labels further apart than this are no years


def lmoments(x: xr.DataArray, dim: Hashable | None = None) -> xr.Dataset:
    """Unbiased sample L-moments (Hosking, 1990).

    From the probability-weighted moments ``b`` of the sorted sample::

        l1 = b0,  l2 = 2 b1 - b0,  l3 = 6 b2 - 6 b1 + b0,  l4 = 20 b3 - 30 b2 + 12 b1 - b0
        lcv = l2 / l1,  lskew = l3 / l2,  lkurt = l4 / l2

    In a record with several values a day, each is weighted by the time that it covers.

    Parameters
    ----------
    x : DataArray
        Samples of four values or more; gaps are left out.
    dim : hashable, optional
        The dimension of the sample. By default ``year``, or time, or the one beside the stations.

    Returns
    -------
    Dataset
        ``n``, ``l1``, ``l2``, ``lcv``, ``lskew``, ``lkurt`` and ``status``; and for
        `fit_distribution`, the ``minimum`` and how many values equal it, ``n_at_minimum``.
        Annual values also get ``lag1``, the correlation of consecutive years' normal scores, for
        `homogeneity`.

    Examples
    --------
    >>> import xarray as xr
    >>> import xhydro_nqt as xn
    >>> float(xr.DataArray([1, 2, 3, 4, 5]).fdc.lmoments().l2)
    1.0
    """
    x = numeric_array(x, "x")
    others = [name for name in x.dims if not names_stations(name)]
    if dim is None and ("year" in x.dims or len(others) == 1):
        dim = "year" if "year" in x.dims else others[0]
    dim, stamps = find_time(x, dim)
    is_dated = stamps is not None and stamps.size > 0 and not stamps.isnull().any()
    dates = read_dates(stamps, repeats=True) if is_dated else None
    years = _year_numbers(x, dim, dates)
    lag1 = {} if years is None else {"lag1": Output("correlation of consecutive years' scores")}
    return map_rows(
        _lmoments_block,
        {"rows": Input(x, (dim,))},
        {
            "n": Output("number of values", dtype=np.int32),
            "l1": Output("mean", units_of(x)),
            "l2": Output("L-scale", units_of(x)),
            "lcv": Output("L-CV"),
            "lskew": Output("L-skewness"),
            "lkurt": Output("L-kurtosis"),
            "minimum": Output("least value", units_of(x)),
            "n_at_minimum": Output("number of values equal to the least", dtype=np.int32),
            **lag1,
            "status": STATUS,
        },
        clock=clock_of(dates),
        years=years,
    )


def _year_numbers(x: xr.DataArray, dim: Hashable, dates: Dates | None) -> Ints | None:
    """Each value's year, from 0; None unless there is one value a year."""
    if dates is not None and dates.step_name == "annual":
        years = dates.months // 12
    elif dim == "year" and x[dim].size and x[dim].dtype.kind in "iuf":
        years = x[dim].to_numpy().astype(float)
    else:
        return None
    if not np.isfinite(years).all() or np.ptp(years) > _WIDEST_SPAN:
        return None
    numbers = (years - years.min()).astype(np.int64)
    return numbers if len(np.unique(numbers)) == len(numbers) else None


def _lag1(rows: Floats, years: Ints) -> Floats:
    """The lag-1 correlation of normal scores, less its bias of -(1 + 4 r) / n."""
    scores = np.full((len(rows), years.max() + 1), np.nan)
    for row, values in enumerate(rows):
        scores[row, years] = normal_scores(values)
    found = autocorrelation_rows(scores, np.array([1]))[:, 0]
    return np.clip(found + (1 + 4 * found) / np.isfinite(rows).sum(axis=1), -1, 1)


def _lmoments_block(rows: Floats, *, clock: Clock | None, years: Ints | None) -> Results:
    status, count = screen_rows(without_residue(rows), 4.0)
    ordered, _ = sorted_rows(rows)
    moments = row_lmoments(ordered) if clock is None else _by_time(rows, clock)
    lcv = np.where(moments.l1 == 0, np.nan, moments.l2 / moments.l1)
    minimum = np.fmin.reduce(ordered, axis=1, initial=np.nan)
    at_minimum = (ordered == minimum[:, None]).sum(axis=1)
    results = blanked(status, **moments._asdict(), lcv=lcv, minimum=minimum)
    if years is not None:
        results |= blanked(status, lag1=_lag1(rows, years))
    return {**results, "n": count, "n_at_minimum": at_minimum, "status": status}


def _by_time(rows: Floats, clock: Clock) -> RowLMoments:
    """L-moments of rows whose values are weighted by the time that they cover."""
    moments = {name: np.empty(len(rows)) for name in RowLMoments._fields}
    for row, values in enumerate(rows):
        weights = days_covered(values, clock)
        order = np.argsort(values[weights > 0])
        found = weighted_lmoments(values[weights > 0][order], weights[weights > 0][order])
        for name, value in found._asdict().items():
            moments[name][row] = value
    return RowLMoments(**moments)


def require_lmoments(moments: xr.Dataset, *names: str) -> list[xr.DataArray]:
    """Some variables of the result of `lmoments`."""
    absent = [name for name in names if not isinstance(moments, xr.Dataset) or name not in moments]
    if absent:
        raise ValueError(f"expected the result of fdc.lmoments, but it lacks {', '.join(absent)}")
    return [moments[name] for name in names]
