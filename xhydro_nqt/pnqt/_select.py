"""Choosing the windows' widths by cross-validation."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ..core import checks
from ..core.blocks import Output, Results, map_rows
from ..core.record import as_record
from ..core.status import N_YEARS, STATUS, TOO_SHORT, blanked, flag, screen_rows, without_residue
from ..core.time.periods import Periods, resolve_periods
from ..numerics.arrays import Floats, Ints
from ..numerics.ranks import sort_order
from ..typing import PeriodsLike
from ._check_kernels import Dating, held_out_scores
from ._fit import Sampling
from ._layout import Cycle
from ._window_kernels import FEWEST_VALUES
from ._windows import check_bounds

_CANDIDATES = [(5, 10), (10, 20), (20, 30), (30, 45), (45, 60), (60, 90), (90, 120), (120, 180)]
_MOST_CANDIDATES = 10_000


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
        dating=Dating(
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
    dating: Dating,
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
        scores[row], n_years[row] = held_out_scores(rows[row], order[row], dating, bounds, cycle)
    flag(status, np.isnan(scores[:, 0]), TOO_SHORT)
    found = blanked(status, score=scores, best=bounds[scores.argmin(axis=1)])
    return {**found, "n_years": n_years, "status": status}
