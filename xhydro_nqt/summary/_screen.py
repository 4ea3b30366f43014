"""Screening records for values that may not be flows."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..core import faults
from ..core.blocks import Input, Output, Results, map_rows
from ..core.marks import find_marks, may_have_marks
from ..core.record import as_record
from ..core.status import EMPTY, OK, STATUS, SUSPECT, flag_attrs
from ..core.time.grid import Spacing, make_spacing
from ..numerics.arrays import Array, Floats, Ints

SOUND, MISSING, GAP_MARK, SPIKE, HELD, DOUBTFUL = range(6)
_FLAGS = {
    SOUND: "ok",
    MISSING: "missing",
    GAP_MARK: "gap_mark",
    SPIKE: "spike",
    HELD: "held_value",
    DOUBTFUL: "doubtful_negative",
}
_ATTRS = flag_attrs(_FLAGS)
_COUNTS = {
    "n_missing": (MISSING, "number of rows without a value, between the first value and the last"),
    "n_marks": (GAP_MARK, "number of marks for gaps"),
    "n_spikes": (SPIKE, "number of values in suspect spikes"),
    "n_held": (HELD, "number of values in suspect runs of one value"),
    "n_doubtful": (DOUBTFUL, "number of negative values that may be marks"),
}


def screen(q: xr.DataArray, *, dim: Hashable | None = None) -> xr.Dataset:
    """Flag the values that stand for gaps, and those that a river is unlikely to have had.

    Each station is judged on its whole record, and by its own habits::

        gap_mark           a code such as -999 or 9999, or a negative value that stands apart
        doubtful_negative  a negative value that may be either a mark or a loss
        spike              a day over 5 times above or below both neighbours, which leaves no trace
        held_value         one value for 10 days or more, which rounding does not explain

    Every method takes marks for gaps. It keeps the other values, and gives the status ``suspect``
    where a doubtful value or a spike may matter. Check those, and blank the false ones with
    ``q.where(found.flag != 3)``.

    Parameters
    ----------
    q : DataArray
        Flows. Monthly ones have no spikes. In finer than daily ones, spikes and held values are
        sought in the daily means, and flag all the values of their day.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``flag`` for each value, from 0: ok, missing, gap_mark, spike, held_value and
        doubtful_negative. By station, ``n_missing``, ``n_marks``, ``n_spikes``, ``n_held``,
        ``n_doubtful``, and ``status``, which is ``suspect`` if any of the last three is not 0. It
        is lazy if `q` is.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000")
    >>> q[100], q[2000] = -999, 500
    >>> found = xn.screen(q)
    >>> found.flag.values[[99, 100, 2000]].tolist(), int(found.n_marks)
    ([0, 2, 3], 1)
    """
    record = as_record(q, dim)
    dates = record.dates
    result = map_rows(
        _screen_block,
        {"rows": Input(record.array, (record.dim,))},  # around the gate, which would hide marks
        {
            "flag": Output("what is wrong with the value", None, (record.dim,), np.int8, _ATTRS),
            **{name: Output(meaning, dtype=np.int32) for name, (_, meaning) in _COUNTS.items()},
            "status": STATUS,
        },
        spacing=make_spacing(record),
        order=np.arange(record.size) if dates is None else np.argsort(dates.stamps),
        seeks_marks=record.seeks_marks,
        has_days=dates is not None and dates.step in ("day", "subdaily"),
    )
    flags = record.in_own_order(result["flag"]).fillna(MISSING).astype(np.int8)
    variables = {name: array.variable for name, array in result.items()}
    return xr.Dataset(variables | {"flag": flags.variable}, flags.coords)


def _screen_block(
    rows: Floats, *, spacing: Spacing, order: Ints, seeks_marks: bool, has_days: bool
) -> Results:
    rows[np.isinf(rows)] = np.nan
    flags = np.where(np.isnan(rows), MISSING, SOUND)
    marked = may_have_marks(rows, np.fmax.reduce(rows, axis=1)) & seeks_marks
    for row in np.flatnonzero(marked):
        marks = find_marks(rows[row, order])
        flags[row, np.isin(rows[row], marks.doubtful)] = DOUBTFUL
        flags[row, np.isin(rows[row], marks.sure)] = GAP_MARK
    rows[flags == GAP_MARK] = np.nan
    of_cells = np.array([_cell_flags(cells, has_days) for cells in spacing.regular(rows)])
    flags = np.where(flags == SOUND, spacing.at_rows(of_cells), flags)

    in_order = flags[:, order]
    has_value = in_order != MISSING
    is_inside = has_value.cumsum(axis=1).astype(bool) & _from_the_end(has_value)
    counts = {name: ((in_order == code) & is_inside).sum(1) for name, (code, _) in _COUNTS.items()}
    is_empty = ((flags == MISSING) | (flags == GAP_MARK)).all(axis=1)
    status = np.select([is_empty, (flags >= SPIKE).any(axis=1)], [EMPTY, SUSPECT], OK)
    return {"flag": flags, **counts, "status": status}


def _from_the_end(has_value: Array) -> Array:
    """Which places have a value at or after them."""
    return np.logical_or.accumulate(has_value[:, ::-1], axis=1)[:, ::-1]


def _cell_flags(cells: Floats, has_days: bool) -> Ints:
    flags = np.full(len(cells), SOUND)
    for start, length in zip(*faults.stuck_runs(cells), strict=True):
        flags[start : start + length] = HELD
    if has_days:  # a real flood comes and goes within a month, so there it looks like a spike
        flags[faults.spikes(cells)] = SPIKE
    return flags
