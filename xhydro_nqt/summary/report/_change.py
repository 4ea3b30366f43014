"""Whether a river has changed, from the tests of its annual values and the size of a step."""

from typing import Literal

import numpy as np
import xarray as xr

from ... import seasonality
from ...core.time.grid import Grid

Statistic = Literal["mean", "maximum", "minimum"]

# Each gauge has up to six tests, so a level of 5 % would flag one steady river in five.
CLEAR, WEAK = 0.01, 0.05
LARGE_STEP = 3  # standard deviations of the years about their two means
_FEWEST_ON_A_SIDE = 5


def statistics(grid: Grid) -> tuple[Statistic, ...]:
    """The annual values that are tested."""
    return ("mean", "maximum", "minimum") if grid.step == "day" else ("mean",)


def changes(flows: xr.DataArray, grid: Grid) -> dict[Statistic, xr.Dataset]:
    """`seasonality.trend` of each statistic, with `least_pvalue`, `step` and `is_clear`."""
    return {
        statistic: _judged(
            seasonality.trend(
                flows,
                statistic=statistic,
                year_start=None if statistic == "minimum" else grid.year_start,
                min_coverage=grid.min_coverage,
            )
        )
        for statistic in statistics(grid)
    }


def _judged(trend: xr.Dataset) -> xr.Dataset:
    """The tests allow for persistence, and take a very large step for just that. Its size tells."""
    years, is_before = trend["observed"], trend["year"] <= trend["change_year"]
    step = trend["mean_after"] - trend["mean_before"]
    departures = years - trend["mean_before"].where(is_before, trend["mean_after"])
    in_steps = departures / step.where(step != 0)
    n_before, n_after = (years.where(side).count("year") for side in (is_before, ~is_before))
    is_large = (LARGE_STEP**2 * (in_steps**2).sum("year") < n_before + n_after - 2) & (
        abs(step) > 0
    )
    is_large &= np.minimum(n_before, n_after) >= _FEWEST_ON_A_SIDE
    least = np.minimum(trend["pvalue"], trend["change_pvalue"])
    return trend.assign(least_pvalue=least, step=step, is_clear=is_large | (least < CLEAR))
