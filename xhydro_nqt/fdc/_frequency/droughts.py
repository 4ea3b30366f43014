"""The worst spells of low flow in a record."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arguments import as_values
from ...core.blocks import Input, Output, Results, map_rows
from ...core.display import volume_of_a_day
from ...core.labels import align_to
from ...core.record import Record, as_record
from ...core.status import (
    EMPTY,
    NEGATIVE,
    SEASON_MISSING,
    STATUS,
    blank,
    blanked,
    flag,
    screen_rows,
    without_residue,
)
from ...core.time.coverage import balance_seasons
from ...core.time.grid import DATE, Grid, make_grid
from ...core.units import require_units, units_of
from ...numerics.arrays import Floats, Ints
from ...numerics.gaps import bridge
from ...numerics.runs import worst_spells

_LONGEST_BRIDGE = 5  # days
_MOST_SPELLS, _LONGEST_BREAK = 10_000, 365


def droughts(
    q: xr.DataArray,
    exceedance: float = 0.8,
    *,
    threshold: float | xr.DataArray | None = None,
    count: int = 10,
    max_break: int = 5,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """The worst spells below the flow that is exceeded a given share of the time.

    Spells are ranked by their deficit (Yevjevich, 1967), and then by their duration::

        deficit = sum over the spell's days of max(threshold - flow, 0)

    Where the threshold is the record's least flow, as on a river that is often dry, the spells are
    those at that flow. They have no deficit, so the longest comes first. Gaps of up to five days
    are interpolated, and a longer one ends a spell.

    Parameters
    ----------
    q : DataArray
        Daily flows, of a year or more. Finer data are averaged to days.
    exceedance : float
        The threshold is the flow of `empirical` at this exceedance.
    threshold : float or DataArray, optional
        A flow in place of that, for all stations or for each. With the natural river's, a depleted
        river is judged at the same flow.
    count : int
        The number of spells, at most 10,000.
    max_break : int
        A spell runs on through so many days that are not below the threshold, unless their surplus
        repays what is still owed. 0 pools nothing.
    min_coverage : float
        The share of a day that finer data must cover.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        By ``rank``, from 1: ``start``, ``duration``, ``deficit`` (hm3 for discharges, mm for
        depths, else flow times days), ``minimum``, and ``censored``, which is 1 if a gap or an end
        of the record may have cut the spell short. They are missing where there are fewer spells.
        Also ``threshold`` and ``status``. ``start`` is a datetime64 in every calendar, because
        cftime has no missing date; a day such as 30 February becomes its month's last.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> worst = xn.datasets.delaware().fdc.droughts().sel(station="01440000", rank=1)
    >>> int(worst.start.dt.year), worst.deficit.units
    (1964, 'hm3')
    """
    record = as_record(q, dim).by_day(min_coverage)
    grid = make_grid(record, "fdc.droughts", "day", min_coverage=min_coverage)
    exceedance = checks.number("exceedance", exceedance, 0, 1)
    count = checks.integer("count", count, 1, _MOST_SPELLS)
    max_break = checks.integer("max_break", max_break, 0, _LONGEST_BREAK)
    volume_units, day_volume = volume_of_a_day(record.rate_units)
    by_rank = ("rank",)
    return map_rows(
        _droughts_block,
        {"rows": record.input(), **_threshold_input(threshold, record)},
        {
            "start": Output("first day of the spell", None, by_rank, DATE),
            "duration": Output("duration of the spell", "d", by_rank),
            "deficit": Output("water lacking below the threshold", volume_units, by_rank),
            "minimum": Output("least flow of the spell", record.units, by_rank),
            "censored": Output("whether a gap or an end of the record adjoins", "1", by_rank),
            "threshold": Output("flow below which a spell lies", record.units),
            "status": STATUS,
        },
        {"rank": ("rank", np.arange(1, count + 1), {"long_name": "rank, from the worst spell"})},
        grid=grid,
        exceedance=exceedance,
        count=count,
        max_break=max_break,
        day_volume=day_volume,
    ).assign_attrs({"exceedance": exceedance} if threshold is None else {}, max_break=max_break)


def _threshold_input(threshold: float | xr.DataArray | None, record: Record) -> dict[str, Input]:
    if threshold is None:
        return {}
    flows = as_values(
        threshold, "threshold", "a flow of 0 or more", lambda q: (q >= 0) & (q < np.inf)
    )
    if "threshold" in flows.dims or record.dim in flows.dims:
        raise ValueError(
            f"threshold must be one flow, or one for each station, not {threshold!r:.80}"
        )
    require_units(units_of(flows), record.units, "threshold")
    aligned = align_to(flows, record.stations, name="threshold")
    return {"given": Input(aligned.reset_coords(drop=True))}


def _droughts_block(
    rows: Floats,
    given: Floats | None = None,
    *,
    grid: Grid,
    exceedance: float,
    count: int,
    max_break: int,
    day_volume: float,
) -> Results:
    cells = grid.regular(without_residue(rows))
    status, counts = screen_rows(cells, grid.min_coverage * grid.cells_a_year)
    ordered = cells.copy()
    flag(status, balance_seasons(grid, ordered), SEASON_MISSING)
    ordered.sort()
    flag(status, ordered[:, 0] < 0, NEGATIVE)
    threshold = _weibull_quantile(ordered, counts, 1 - exceedance) if given is None else given
    flag(status, ~(threshold >= 0), EMPTY)
    threshold = blank(status, threshold)
    for flows in cells:
        flows[:] = bridge(flows, _LONGEST_BRIDGE)
    spells = worst_spells(cells, threshold, count, max_break)
    results = blanked(
        status,
        duration=spells.duration,
        deficit=spells.deficit * day_volume,
        minimum=spells.minimum,
        censored=spells.censored,
    )
    return {
        **results,
        "start": grid.dates(spells.start),
        "threshold": threshold,
        "status": status,
    }


def _weibull_quantile(ordered: Floats, counts: Ints, probability: float) -> Floats:
    """The quantile at Weibull positions of sorted rows, whose first `counts` values are there."""
    last = np.maximum(counts - 1, 0)
    place = np.clip(probability * (counts + 1) - 1, 0, last)
    row, below = np.arange(len(ordered)), place.astype(np.int64)
    low, high = ordered[row, below], ordered[row, np.minimum(below + 1, last)]
    quantile: Floats = low + (place - below) * (high - low)
    return quantile
