"""Choosing the windows' widths by cross-validation."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel
from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.record import as_record
from ...core.status import N_YEARS, STATUS, TOO_SHORT, blanked, flag, screen_rows, without_residue
from ...core.time.periods import Periods, resolve_periods
from ...numerics.arrays import Floats, Ints
from ...numerics.ranks import sort_order
from ...typing import PeriodsLike
from .fit import Sampling, check_bounds
from .layout import Cycle
from .window_kernels import FEWEST_VALUES, cover, size_windows

_CANDIDATES = [(5, 10), (10, 20), (20, 30), (30, 45), (45, 60), (60, 90), (90, 120), (120, 180)]
_MOST_CANDIDATES = 10_000
_CLASSES = 64
_FOLDS = 10
_LEAST_WEIGHT = 1e-6  # less than this is rounding


class _ValueDates(NamedTuple):
    """The slot and year of each value of a record, and the period of each slot."""

    slot: Ints  # of each value
    year: Ints  # of each value, from 0
    period: Ints  # of each slot


def select_window(
    q: xr.DataArray,
    candidates: Sequence[float | Sequence[float]] | None = None,
    *,
    periods: PeriodsLike = None,
    year_start: int = 10,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Find the window that best predicts years left out of the fit.

    In sample the narrowest window always wins, so the years are dealt into ten blocks and each is
    predicted from the others. With ``F`` the window's distribution and ``x_k`` 64 evenly spaced
    quantiles of the whole record, a flow ``x`` has the ranked probability score::

        mean over k of (F(x_k) - [x <= x_k])^2

    Parameters
    ----------
    q : DataArray
        Flows, with any dimensions beside time.
    candidates : list, optional
        Widths in days, or ``(w_min, w_max)`` pairs, at most 10,000. By default eight from (5, 10)
        to (120, 180).
    periods : {"day", "month"}, int or list of str, optional
        As in `fit`.
    year_start : int
        The month in which the years that are left out start.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``score`` by ``candidate`` (lower is better), ``best`` by ``bound``, ``n_years`` and
        ``status``. `fit` takes the Dataset, or ``best``, as its `window`.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> chosen = q.pnqt.select_window([3, (20, 30), 300])
    >>> chosen.best.sel(station="01440000").values
    array([20., 30.])
    >>> model = q.pnqt.fit(window=chosen)
    """
    record = as_record(q, dim)
    dates = record.require_dates("select_window")
    layout = resolve_periods(periods, record)
    if layout.count == 1:
        raise ValueError("one period has no window to choose; give periods=, such as 'month'")
    bounds = _bounds(candidates, layout)
    rows = layout.sampled_rows(record)
    years = dates.years(checks.integer("year_start", year_start, 1, 12))
    return map_rows(
        _select_block,
        {"rows": record.input()},
        {
            "score": Output("ranked probability score on years left out", core=("candidate",)),
            "best": Output("least and greatest width of the best window", "d", ("bound",)),
            "n_years": N_YEARS,
            "status": STATUS,
        },
        {
            "candidate": np.arange(len(bounds)),
            "w_min": ("candidate", bounds[:, 0], {"units": "d"}),
            "w_max": ("candidate", bounds[:, 1], {"units": "d"}),
            "bound": np.array(["w_min", "w_max"], object),
        },
        sampled=rows,
        dating=_ValueDates(
            slot=layout.slot_of(record)[rows],
            year=years[rows] - years.min(),
            period=layout.period_of(np.arange(len(layout.edges) - 1)),
        ),
        bounds=bounds,
        cycle=Cycle.of(layout),
        sampling=Sampling.of(record, layout),
    )


def _bounds(candidates: Sequence[float | Sequence[float]] | None, periods: Periods) -> Floats:
    if candidates is None:
        shortest = int(periods.lengths.min())
        itself = [] if periods.name == "day" else [(shortest, shortest)]
        candidates = itself + [pair for pair in _CANDIDATES if pair[0] > shortest]
    if not isinstance(candidates, list | tuple | range | np.ndarray) or len(candidates[:1]) == 0:
        raise ValueError(
            f"candidates must be a list of windows, such as [10, (20, 30)], not {candidates!r}"
        )
    if len(candidates[: _MOST_CANDIDATES + 1]) > _MOST_CANDIDATES:  # a range may overflow `len`
        raise ValueError(
            f"candidates may list at most {_MOST_CANDIDATES:,} windows; neighbouring widths score "
            "alike, so try a few, and then more around the best"
        )
    return np.array([check_bounds(window, periods, "candidates") for window in candidates])


def _select_block(
    rows: Floats,
    *,
    sampled: Ints,
    dating: _ValueDates,
    bounds: Floats,
    cycle: Cycle,
    sampling: Sampling,
) -> Results:
    needed = sampling.values_needed(sampling.level(without_residue(rows)))
    rows = rows.take(sampled, axis=1)
    status, counts = screen_rows(rows, FEWEST_VALUES)
    flag(status, counts < needed, TOO_SHORT)
    scores, n_years = np.full((len(rows), len(bounds)), np.nan), np.zeros(len(rows))
    order = sort_order(rows)
    for row in np.flatnonzero(counts):
        scores[row], n_years[row] = _held_out_scores(rows[row], order[row], dating, bounds, cycle)
    flag(status, np.isnan(scores[:, 0]), TOO_SHORT)
    found = blanked(status, score=scores, best=bounds[scores.argmin(axis=1)])
    return {**found, "n_years": n_years, "status": status}


@kernel
def _folds(values: Floats, years: Ints) -> tuple[Ints, int]:
    """Deal the years that have data into blocks of consecutive ones."""
    fold = np.zeros(years.max() + 1, np.int64)
    for i in range(len(values)):
        fold[years[i]] |= np.isfinite(values[i])
    count, seen = fold.sum(), 0
    for year in range(len(fold)):
        present = fold[year]
        fold[year] = seen * min(_FOLDS, count) // max(count, 1)
        seen += present
    return fold, count


@kernel
def _fold_score(
    training: Floats, held_out: Floats, centres: Floats, widths: Floats, edges: Ints
) -> float:
    """Sum the ranked probability scores of one fold.

    `training` counts the values up to each class in all slots before each one; `held_out` counts
    them in each period.
    """
    slots, total = len(training) - 1, 0.0
    forecast = np.empty(_CLASSES)
    for period in range(len(centres)):
        cases = held_out[period, -1]
        if cases == 0:
            continue
        start, stop, left, right = cover(centres[period], widths[period], edges)
        forecast[:] = 0.0
        ends = ((stop + 1, right), (stop, 1 - right), (start, left - 1), (start - 1, -left))
        for slot, weight in ends:
            turns, within = divmod(slot, slots)
            for k in range(_CLASSES):
                forecast[k] += weight * (training[within, k] + turns * training[slots, k])
        # A window with no training data falls back on the whole year's.
        counts = forecast if forecast[-1] > _LEAST_WEIGHT else training[slots]
        for k in range(_CLASSES):
            probability = counts[k] / counts[-1]
            total += cases * probability**2 + held_out[period, k] * (1 - 2 * probability)
    return total


@kernel
def _held_out_scores(
    values: Floats,
    order: Ints,
    dating: _ValueDates,
    candidates: Floats,
    cycle: Cycle,
) -> tuple[Floats, int]:
    """Each candidate's mean score on years left out of the fit, and the number of years."""
    centres, edges = cycle.centres, cycle.edges
    slots = len(edges) - 1
    fold_of, n_years = _folds(values, dating.year)
    folds = min(_FOLDS, n_years)
    if folds < 2:
        return np.full(len(candidates), np.nan), n_years
    size = np.isfinite(values).sum()
    counts = np.zeros((folds, slots, _CLASSES))
    lows, highs = np.full((folds, slots), np.inf), np.full((folds, slots), -np.inf)
    level = 0
    for rank in range(size):
        i = order[rank]
        if rank and values[i] > values[order[rank - 1]]:
            level = rank * _CLASSES // size
        fold, slot = fold_of[dating.year[i]], dating.slot[i]
        counts[fold, slot, level] += 1
        lows[fold, slot], highs[fold, slot] = min(lows[fold, slot], values[i]), values[i]
    everything = np.zeros((slots, _CLASSES))
    for fold in range(folds):
        for slot in range(slots):
            for k in range(_CLASSES):
                counts[fold, slot, k] += counts[fold, slot, k - 1] if k else 0.0
                everything[slot, k] += counts[fold, slot, k]

    scores, widths = np.zeros(len(candidates)), np.empty(len(centres))
    for fold in range(folds):
        training, held_out = np.zeros((slots + 1, _CLASSES)), np.zeros((len(centres), _CLASSES))
        low, high = np.full(slots, np.inf), np.full(slots, -np.inf)
        for slot in range(slots):
            for k in range(_CLASSES):
                own = counts[fold, slot, k]
                training[slot + 1, k] = training[slot, k] + everything[slot, k] - own
                held_out[dating.period[slot], k] += own
            for other in range(folds):
                if other != fold:
                    low[slot] = min(low[slot], lows[other, slot])
                    high[slot] = max(high[slot], highs[other, slot])
        for c in range(len(candidates)):
            size_windows(low, high, candidates[c], cycle, widths)
            scores[c] += _fold_score(training, held_out, centres, widths, edges) / (size * _CLASSES)
    return scores, n_years
