"""Each year's greatest or least mean over some days, in years that may differ between stations."""

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Floats, Ints
from ..numerics.gaps import bridge
from ..numerics.predictive import HIGH, LOW
from .time.grid import Grid, span_mean, span_means

__all__ = ["HIGH", "LOW", "annual_extremes", "wettest_months"]

_LONGEST_BRIDGE = 31  # days. Leaving out every window with a gap would miss the extreme.


def wettest_months(grid: Grid, cells: Floats) -> Ints:
    """The calendar month, from 1, with each row's greatest median flow, or else mean flow."""
    months = span_means(cells, grid.month_edges, 0.5).reshape(len(cells), -1, 12)
    months = grid.by_calendar_month(months)
    counts = np.isfinite(months).sum(axis=1, keepdims=True)
    # The median, because one storm in the dry season must not move the year.
    medians = np.take_along_axis(np.sort(months, axis=1), counts // 2, axis=1)[:, 0]
    means = np.nansum(months, axis=1) / np.maximum(counts[:, 0], 1)
    dry = ~(medians > 0).any(axis=1, keepdims=True)
    return np.nan_to_num(np.where(dry, means, medians), nan=-np.inf).argmax(axis=1) + 1


def annual_extremes(grid: Grid, cells: Floats, days: int, side: int, start_months: Ints) -> Floats:
    """The extreme of each (row, year); NaN in years that do not count. `side` is HIGH or LOW.

    A row's years start in its month of `start_months`, from 1, and keep the grid's labels: the
    calendar year in which they end. A window belongs to the year of its middle.
    """
    # Months since the grid's first, of the start of the year that ends in its first label.
    first_year = (grid.first_month + 11) // 12
    starts = 12 * first_year + start_months - 1 - 12 * (start_months > 1) - grid.first_month
    months = starts[:, None] + 12 * np.arange(len(grid.month_days) // 12 + 1)
    inside = np.clip(months, 0, len(grid.month_days))
    edges = grid.month_edges[inside] + np.rint((months - inside) * grid.cells_a_year / 12)
    return _extremes(cells, edges.astype(np.int64), days, side, grid.min_coverage)


@kernel
def _extremes(cells: Floats, edges: Ints, days: int, side: int, min_coverage: float) -> Floats:
    result = np.full((len(cells), edges.shape[1] - 1), np.nan)
    for row in range(len(cells)):
        flows = bridge(cells[row], _LONGEST_BRIDGE) if days > 1 else cells[row]
        for year in range(edges.shape[1] - 1):
            start, stop = edges[row, year], edges[row, year + 1]
            if not np.isnan(span_mean(cells[row], start, stop, min_coverage)):
                reach = flows[max(start - days // 2, 0) : stop + (days - 1) // 2]
                result[row, year] = _extreme_mean(reach, days, side)
    return result


@kernel
def _extreme_mean(flows: Floats, days: int, side: int) -> float:
    total, run, best, end = 0.0, 0, -np.inf, -1
    for t in range(len(flows)):
        if np.isnan(flows[t]):
            total, run = 0.0, 0
            continue
        total += flows[t] - (flows[t - days] if run >= days else 0.0)
        run += 1
        if run >= days and side * total > best:
            best, end = side * total, t + 1
    # Summed afresh, because a running sum leaves rounding errors where the river is dry.
    return span_mean(flows, end - days, end, 1.0) if end > 0 else np.nan
