"""Each year's instantaneous peak, from a record of days or of finer values.

From days, Fill and Steiner's (2003) formula reads the peak off the shape of the flood. Its error
grows with the river's flashiness: how far the days beside the greatest one fall below it.
"""

from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr

from ...core.blocks import Input
from ...core.extremes import Extremes, Spans
from ...core.marks import without_codes_of_a_day
from ...core.record import Record
from ...numerics.arrays import Array, Floats, Ints

# By flashiness: the error of the flood's logarithm, and the factor by which the formula falls
# short. They follow from the errors at 220 American gauges that have both days and peaks.
_FLASHINESS = (0.05, 0.15, 0.25, 0.35, 0.5)
_ERROR = (0.05, 0.11, 0.19, 0.4, 0.6)
_SHORTFALL = (1.0, 1.0, 1.0, 1.45, 1.9)
_MOST_FLASHINESS = 0.35  # beyond it, a flood is over within hours, and days say little of it
_SAMPLES_A_DAY = 20  # an hourly record, with a few values missing
_SPIKE = 5.0  # times both neighbours


class Peaks(NamedTuple):
    """Peaks by (row, year), and by row how far they can be trusted."""

    values: Floats
    without_spikes: Floats
    error: Floats
    is_guess: Array


def instantaneous(cells: Floats, maxima: Floats | None, years: Spans, daily: Extremes) -> Peaks:
    """The peaks of the years whose greatest days were found. Finer data have `daily_maxima`."""
    greatest, row = daily.observed, np.arange(len(cells))[:, None]
    beside = (cells[row, (daily.cell + step).clip(0, cells.shape[1] - 1)] for step in (-1, 1))
    before, after = (np.clip(flows / greatest, 0, 1) for flows in beside)
    falls = (1 - before) * (1 - after) / np.maximum(2 - before - after, np.finfo(float).eps)
    flashiness = np.nansum(falls, axis=1) / np.isfinite(falls).sum(axis=1)
    shape = (before + after) / 2
    # A flood beside a gap gets the river's usual shape.
    usual = np.nansum(shape, axis=1) / np.isfinite(shape).sum(axis=1)
    shape = np.where(np.isnan(shape), np.nan_to_num(usual)[:, None], shape)
    factor = np.maximum((0.8 + 0.5 * shape) / (0.9123 * shape + 0.362), 1)
    flashiness = np.nan_to_num(flashiness, nan=_FLASHINESS[-1])
    values = cleared = greatest * factor * np.interp(flashiness, _FLASHINESS, _SHORTFALL)[:, None]

    is_estimated = np.isfinite(greatest)
    if maxima is not None:
        sampled, smooth, counts = maxima.swapaxes(0, 1)
        is_estimated &= counts[row, daily.cell.clip(0, cells.shape[1] - 1)] < _SAMPLES_A_DAY
        least = np.where(is_estimated, values, greatest)
        values, cleared = (_peaks(days, years, least) for days in (sampled, smooth))
    share = is_estimated.sum(axis=1) / np.maximum(np.isfinite(greatest).sum(axis=1), 1)
    error = np.interp(flashiness, _FLASHINESS, _ERROR) * np.sqrt(share)
    return Peaks(values, cleared, error, (flashiness > _MOST_FLASHINESS) & (share > 0.5))


def daily_maxima(record: Record) -> Input:
    """Of each day of a finer record: its greatest value, the greatest but for spikes, their number.

    A lazy record is reduced chunk by chunk, before time is joined.
    """
    dates = record.require_dates("a peak")
    rows = record.array.variable.to_base_variable().transpose(..., record.dim)
    order, data = np.argsort(dates.stamps, kind="stable"), rows.data
    data = data if (np.diff(order) > 0).all() else data[..., order]
    day = dates.number[order] - dates.number.min()
    found: Any
    if isinstance(data, dask.array.Array):
        firsts = np.unique(np.r_[0, day[np.cumsum(data.chunks[-1])[:-1]], day[-1] + 1])
        edges = np.searchsorted(day, firsts)
        data = data.rechunk({data.ndim - 1: tuple(np.diff(edges).tolist())}, method="tasks")
        days = dask.array.from_array(day, data.chunks[-1:])
        spans = dask.array.from_array(np.diff(firsts), 1)
        axes = tuple(range(data.ndim))
        found = dask.array.blockwise(
            _maxima_of,
            (*axes[:-1], data.ndim, axes[-1]),
            *(data, axes, days, axes[-1:], spans, axes[-1:]),
            seeks_marks=record.seeks_marks,
            new_axes={data.ndim: 3},
            adjust_chunks={axes[-1]: tuple(np.diff(firsts).tolist())},
            align_arrays=False,
            meta=np.empty((0,) * (data.ndim + 1)),
        )
    else:
        found = _maxima_of(np.asarray(data), day, day[-1:] + 1, seeks_marks=record.seeks_marks)
    core = ("_kind_of_maximum", "_day")
    return Input(xr.DataArray(found, dims=(*rows.dims[:-1], *core)), core)


def _maxima_of(values: Array, day: Ints, span: Ints, *, seeks_marks: bool) -> Floats:
    """`daily_maxima` of whole days. A spike is judged within its day, so chunks do not matter."""
    rows = values.reshape(-1, values.shape[-1])
    found = np.full((len(rows), 3, int(span[0])), np.nan)
    found[:, 2] = 0
    for i, row in enumerate(rows):
        row = without_codes_of_a_day(row) if seeks_marks else row
        flows, own = row[np.isfinite(row)], (day - day[0])[np.isfinite(row)]
        if len(flows):
            is_first = np.r_[True, own[1:] != own[:-1]]
            before = np.where(is_first, np.nan, np.roll(flows, 1))
            beside = np.fmax(before, np.where(np.roll(is_first, -1), np.nan, np.roll(flows, -1)))
            smooth, starts = (
                np.where(flows > _SPIKE * beside, beside, flows),
                np.flatnonzero(is_first),
            )
            found[i][:2, own[starts]] = np.maximum.reduceat([flows, smooth], starts, axis=1)
            found[i][2, own[starts]] = np.diff(starts, append=len(flows))
    return found.reshape(*values.shape[:-1], *found.shape[1:])


def _peaks(days: Floats, years: Spans, least: Floats) -> Floats:
    """Each year's greatest sample, but at `least` this. NaN there leaves out all but a record."""
    spans = zip(years.start[0].clip(0), years.stop[0].clip(0), strict=True)
    found = np.column_stack(
        [np.fmax.reduce(days[:, a:b], axis=1, initial=np.nan) for a, b in spans]
    )
    peaks = np.maximum(np.fmax(found, least), least)
    return np.where(found > np.fmax.reduce(peaks, axis=1, keepdims=True), found, peaks)
