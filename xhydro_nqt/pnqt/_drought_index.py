"""The standardized streamflow index, and the drought class that follows from it."""

import dataclasses
import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from ..core import advice, checks
from ..core.blocks import Output, Results, map_rows, require_free_names
from ..core.checks import warn
from ..core.record import Record, as_record
from ..core.simulation import Timeline
from ..core.status import (
    CONSTANT,
    EMPTY,
    GAPS,
    NEGATIVE,
    STATUS,
    TOO_SHORT,
    flag,
    flag_attrs,
    screen_rows,
    without_residue,
)
from ..core.time.grid import Grid, make_grid
from ..numerics.arrays import Array, Floats, Ints
from ._forecast.dates import Issue, Issued

_OFFSET = 0.005  # of the mean flow, added before the logarithm so that a dry bed stays finite
_FEWEST_FLOWING = 3
_LEAST_SPREAD = 1e-6  # of logarithms; less is the rounding of equal flows


def predictive_scores(values: Floats, sample: Floats) -> Floats:
    """The normal scores of flows by (row, year, month), against a sample of years with NaN gaps.

    The logarithm of a new flow follows Student's t, and zeros are a mass of their own.
    A month whose sample is one repeated flow above zero gets NaN.
    """
    is_flowing = sample > 0

    def total(terms: Floats) -> Floats:
        return np.asarray(np.where(is_flowing, terms, 0).sum(axis=1, keepdims=True))

    count = np.isfinite(sample).sum(axis=1, keepdims=True)
    flowing = is_flowing.sum(axis=1, keepdims=True)
    mean = total(sample) / flowing
    logs = np.log(sample / mean + _OFFSET)
    centre = total(logs) / flowing
    spread = np.sqrt(total((logs - centre) ** 2) / (flowing - 1))
    t = (np.log(values / mean + _OFFSET) - centre) / (spread * np.sqrt(1 + 1 / flowing))
    fitted = (flowing >= _FEWEST_FLOWING) & (spread > _LEAST_SPREAD)
    scores = np.where(fitted, _normal_of_student(t, flowing - 1.0), np.nan)

    rows, months = np.nonzero((flowing < count)[:, 0])
    sometimes_dry = (rows, slice(None), months)
    dry_share = 1 - flowing / count
    # A flow in a month that was always dry is the wettest of one more year.
    flowing_share = np.maximum(1 - dry_share, 1 / (count + 1))
    # Without a fit, flows get the middle of their mass too.
    above = flowing_share[sometimes_dry] * ndtr(-np.nan_to_num(scores[sometimes_dry]))
    scores[sometimes_dry] = np.where(
        values[sometimes_dry] > 0, -ndtri(above), ndtri(dry_share[sometimes_dry] / 2)
    )
    return np.where(np.isnan(values), np.nan, scores)


def _normal_of_student(t: Floats, freedom: Floats) -> Floats:
    """The normal score of Student's t, by Wallace (1959), which is quick and never underflows."""
    size = (8 * freedom + 1) / (8 * freedom + 3) * np.sqrt(freedom * np.log1p(t * t / freedom))
    return np.asarray(np.copysign(size, t))


_FEWEST_YEARS = 10
_MOST_MONTHS = 120
_INDEX_NAME = "standardized streamflow index"
_UNKNOWN = -1
_CLASSES = {_UNKNOWN: "unknown", 0: "none", 1: "moderate", 2: "severe", 3: "extreme"}
_CLASS_LIMITS = (-1.0, -1.5, -2.0)


class _Months(NamedTuple):
    """A record's months, counted from the January of its first year."""

    grid: Grid
    lengths: list[int]  # of the means
    reference: range
    recorded: range
    ended: int  # how many are over by the record's last date

    def dates(self) -> Array:
        """The first day of each month."""
        years = len(self.grid.month_days) // 12
        return Timeline(self.grid.calendar, self.grid.first_month, 0, years, True).coordinate()


def drought_index(
    q: xr.DataArray,
    months: int | Sequence[int] = 1,
    *,
    reference: slice | None = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The standardized streamflow index: how unusual each month's flow is, as a normal score.

    Each calendar month is fitted to one mean a year. With `m` and `s` the mean and standard
    deviation of the logarithms of the `n` that flow, and `p` the share that is dry, a flow `x`
    has the probability ``p + (1 - p) T((log x - m) / (s sqrt(1 + 1 / n)))``. `T` is Student's
    distribution with ``n - 1`` degrees of freedom, which allows for the error of the fit.
    A dry month has ``p / 2``. The index is the normal quantile of that probability.

    Parameters
    ----------
    q : DataArray
        Monthly, daily or finer flows, including those of the reference years.
    months : int or list of int
        The flow is the mean over so many months, up to and including the one that is scored.
        A list adds the dimension ``months``.
    reference : slice of dates, optional
        The months that define normal, such as ``slice("1991", "2020")``. By default all.
    min_coverage : float
        The share of its days that a month needs.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        By ``time``, the first day of each month. -1 or less is a moderate drought, -1.5 a severe
        and -2 an extreme one. It is NaN for a month that is not over, lacks days or has a negative
        flow, and for a calendar month with under 10 reference years or one flow in all of them.

    See Also
    --------
    drought_class : The class of the latest month, with a status.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000")
    >>> index = q.pnqt.drought_index(12, reference=slice("1991", "2020"))
    >>> str(index.idxmin().values)[:3]
    '196'
    """
    record = as_record(q, dim).by_day(min_coverage)
    span = _months_of(record, "drought_index", months, reference, min_coverage)
    result = map_rows(
        _index_block,
        {"flows": record.input()},
        {"drought_index": Output(_INDEX_NAME, "1", ("months", "time"), record.dtype)},
        {"months": _lengths_coordinate(span), "time": span.dates()[span.recorded]},
        span=span,
    )["drought_index"]
    return result.isel(months=0) if checks.is_integer(months) else result


def drought_class(
    q: xr.DataArray,
    months: int | Sequence[int] = 1,
    *,
    reference: slice | None = None,
    issued: Issued = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Each station's drought class, in the last month that is over on the day of issue.

    The classes are those of McKee et al. (1993): 1 (moderate) for a `drought_index` of -1 or less,
    2 (severe) from -1.5, and 3 (extreme) from -2. Above -1 it is 0 (none).

    Parameters
    ----------
    q : DataArray
        Monthly, daily or finer flows, including those of the reference years.
    months : int or list of int
        The flow is the mean over so many months. A list adds the dimension ``months``.
    reference : slice of dates, optional
        The months that define normal, such as ``slice("1991", "2020")``. By default all.
    issued : date, optional
        The last day that is known, by default the last date of `q`. No later flow is used.
    min_coverage : float
        The share of its days that a month needs.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``drought_class``, ``drought_index`` and ``status``; the coordinate ``time`` names the
        month, and ``last_observed`` each station's last date with a flow.
        Without an index the class is -1 (unknown). The status is then ``gaps`` if the
        station lacks that month, and ``too_short`` with under 10 reference years.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> now = xn.datasets.delaware().pnqt.drought_class(3, issued="1965-07-10")
    >>> str(now.time.values)[:7], now.drought_class.values.tolist()
    ('1965-06', [3, 3, 2, 3])
    """
    record = as_record(q, dim).by_day(min_coverage)
    issue = Issue.of(record, issued)
    if not (known := record.require_dates("drought_class").stamps <= issue.last_stamp).all():
        record = as_record(record.array.isel({record.dim: known}), record.dim)
    span = _months_of(record, "drought_class", months, reference, min_coverage)
    if issued is not None:
        span = span._replace(ended=issue.months_over - span.grid.first_month)
    if span.ended <= span.recorded.start:
        raise ValueError(
            f"no month of {advice.name('q')} is over; give the whole record, with its "
            "reference years"
        )
    require_free_names([*record.stations.dims, *record.stations.coords], ["time"])
    by_length = ("months",)
    result = map_rows(
        _class_block,
        {"flows": record.input()},
        {
            "drought_class": Output(
                "drought class", None, by_length, np.int8, flag_attrs(_CLASSES)
            ),
            "drought_index": Output(_INDEX_NAME, "1", by_length, record.dtype),
            "status": dataclasses.replace(STATUS, core=by_length),
        },
        {"months": _lengths_coordinate(span)},
        span=span,
    )
    month = Timeline(span.grid.calendar, span.grid.first_month + span.ended - 1, 0, 1, True)
    result = result.assign_coords(
        time=month.coordinate()[0], last_observed=issue.last_observed(is_recent=False)
    )
    return result.isel(months=0) if checks.is_integer(months) else result


def _lengths_coordinate(span: _Months) -> xr.Variable:
    return xr.Variable("months", span.lengths, {"long_name": "number of months in a mean"})


def _months_of(
    record: Record, purpose: str, months: Any, reference: Any, min_coverage: float
) -> _Months:
    """Check the arguments, and place the record and the reference among the grid's months."""
    if record.array.attrs.get("long_name") == _INDEX_NAME:
        raise ValueError(f"{purpose} takes flows, but q is a drought index; give it the record")
    lengths = checks.integers("months", months, 1, _MOST_MONTHS)
    checks.distinct("months", lengths)
    grid = make_grid(record, purpose, "month", 1, min_coverage)
    starts, ends = grid.month_edges[:-1], grid.month_edges[1:]
    recorded = range(int((ends <= 0).sum()), int((starts < grid.size).sum()))
    chosen = recorded
    if reference is not None:
        if not isinstance(reference, slice) or reference.step is not None:
            raise TypeError(
                "reference must be a slice of dates, such as slice('1991', '2020'), "
                f"not {reference!r:.80}"
            )
        if reference.start is not None:
            first = _month_number(reference.start, 1) - grid.first_month
            chosen = range(max(chosen.start, first), chosen.stop)
        if reference.stop is not None:
            last = _month_number(reference.stop, 12) - grid.first_month
            chosen = range(chosen.start, min(chosen.stop, last + 1))
    if len(chosen) < 12 * _FEWEST_YEARS:
        q = advice.name("q")
        need = f"{advice.name(purpose)} needs {_FEWEST_YEARS} years of each calendar month"
        if reference is not None:
            raise ValueError(
                f"{need}, but {advice.name('reference')} holds {len(chosen)} months of {q}; "
                "widen it, or give the record of those years too"
            )
        warn(f"{need}, but {q} spans {len(chosen)} months; give the whole record, or expect NaN")
    return _Months(grid, lengths, chosen, recorded, int((ends <= grid.size).sum()))


def _month_number(date: Any, month_of_bare_year: int) -> int:
    """The month of a date of any calendar, or of its text, as 12 * year + month - 1."""
    text = str(date.values if isinstance(date, xr.DataArray) else date)
    match = re.fullmatch(r"(\d{4,5})(?:-(0?[1-9]|1[0-2])(?:-\d\d?(?:[T ].*)?)?)?", text)
    if not match:
        raise ValueError(
            f"reference must run between dates such as '1991' or '1990-10-01', not {date!r:.80}"
        )
    return 12 * int(match[1]) + int(match[2] or month_of_bare_year) - 1


def _monthly_means(flows: Floats, span: _Months) -> Floats:
    """Mean flows by (row, month): NaN where a month does not count, -inf if a flow is negative."""
    cells = span.grid.regular(without_residue(flows))
    means = span.grid.monthly(cells).reshape(len(cells), -1)
    rows, negative = np.divmod(np.flatnonzero(cells < 0), cells.shape[1])
    means[rows, np.searchsorted(span.grid.month_edges, negative, side="right") - 1] = -np.inf
    means[:, span.ended :] = np.nan
    return means


def _trailing_means(monthly: Floats, days: Ints, length: int) -> Floats:
    """Means over the last so many months, all of which must count."""
    if length == 1:
        return monthly
    means = np.full(monthly.shape, np.nan)
    if length <= len(days):
        windows = np.lib.stride_tricks.sliding_window_view
        volumes = windows(monthly * days, length, axis=1).sum(axis=2)
        means[:, length - 1 :] = volumes / windows(days, length).sum(axis=1)
    return means


class _Scored(NamedTuple):
    """The mean flows over one length of time, and their index, by (row, month)."""

    means: Floats
    scores: Floats
    years: Ints  # in the reference, by (row, calendar month)


def _score(monthly: Floats, length: int, span: _Months) -> _Scored:
    means = _trailing_means(monthly, span.grid.month_days, length)
    usable = np.where(means >= 0, means, np.nan)
    sample = np.full(means.shape, np.nan)
    sample[:, span.reference] = usable[:, span.reference]
    by_year = (len(means), -1, 12)
    years = np.isfinite(sample).reshape(by_year).sum(axis=1)
    index = predictive_scores(usable.reshape(by_year), sample.reshape(by_year))
    ever_flows = (sample > 0).any(axis=1, keepdims=True)
    index = np.where(((years >= _FEWEST_YEARS) & ever_flows)[:, None], index, np.nan)
    return _Scored(means, index.reshape(means.shape), years)


def _index_block(flows: Floats, *, span: _Months) -> Results:
    monthly = _monthly_means(flows, span)
    indices = [_score(monthly, length, span).scores[:, span.recorded] for length in span.lengths]
    return {"drought_index": np.stack(indices, axis=1)}


def _class_block(flows: Floats, *, span: _Months) -> Results:
    of_record, _ = screen_rows(flows, 1)
    monthly, last = _monthly_means(flows, span), span.ended - 1
    is_beyond, last = last >= monthly.shape[1], min(last, monthly.shape[1] - 1)
    indices, statuses = [], []
    for length in span.lengths:
        scored, status = _score(monthly, length, span), np.where(of_record == EMPTY, EMPTY, 0)
        if is_beyond:  # the record ends in an earlier year than the month that is asked for
            scored.means[:, last] = scored.scores[:, last] = np.nan
        flag(status, scored.means[:, last] < 0, NEGATIVE)
        flag(status, scored.years[:, last % 12] < _FEWEST_YEARS, TOO_SHORT)
        flag(status, np.isnan(scored.means[:, last]), GAPS)
        flag(status, np.isnan(scored.scores[:, last]), CONSTANT)
        indices.append(scored.scores[:, last])
        statuses.append(status)
    index = np.stack(indices, axis=1)
    classes = np.where(np.isnan(index), _UNKNOWN, (index[..., None] <= _CLASS_LIMITS).sum(axis=2))
    return {"drought_class": classes, "drought_index": index, "status": np.stack(statuses, axis=1)}
