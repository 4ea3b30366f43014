"""The greatest value of each day of a finer record, from which floods' peaks come."""

from typing import Any

import dask.array
import numpy as np
import xarray as xr

from ..numerics.arrays import Array, Floats, Ints
from .blocks import Input
from .marks import without_codes_of_a_day
from .record import Record

_SPIKE = 5.0  # times both neighbours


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
