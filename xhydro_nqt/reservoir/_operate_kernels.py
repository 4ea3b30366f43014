"""The standard operating policy: meet the demand while there is water, and spill when full."""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Array, Floats
from ._inflow import Inflows

_ROUNDING = 1e-9  # a reservoir run at its firm yield just empties, which is no shortage


class Reservoirs(NamedTuple):
    """By (row, member)."""

    capacity: Floats
    demand: Floats
    initial: Floats
    is_usable: Array


class Series(NamedTuple):
    """By (row, member, step): a volume, and two flows."""

    storage: Floats
    release: Floats
    spill: Floats


class Performance(NamedTuple):
    """Of one run."""

    reliability: float
    time_reliability: float
    volume_reliability: float
    resilience: float
    vulnerability: float
    n_years: float


_MEASURES = len(Performance._fields)


@kernel
def operate_rows(inflows: Inflows, reservoirs: Reservoirs, series: Series) -> Floats:
    """Fill in the series, and return `Performance` by (field, row, member); NaN if unusable."""
    rows, members = reservoirs.capacity.shape
    measures = np.full((_MEASURES, rows, members), np.nan)
    for row in range(rows):
        for member in range(members):
            if reservoirs.is_usable[row, member]:
                for i, value in enumerate(_operate(inflows, reservoirs, row, member, series)):
                    measures[i, row, member] = value
    return measures


@kernel
def _operate(
    inflows: Inflows, reservoirs: Reservoirs, row: int, member: int, series: Series
) -> Performance:
    capacity, demand = reservoirs.capacity[row, member], reservoirs.demand[row, member]
    storage, failed = reservoirs.initial[row, member], np.zeros(inflows.is_whole.shape[1], np.bool_)
    all_wanted = all_lacking = worst = worst_of_earlier = 0.0
    short_steps = shortages = 0
    was_short = False
    for step in range(inflows.start[row], inflows.stop[row]):
        t = np.uint64(step)  # an unsigned index needs no check for wrapping
        wanted, available = demand * inflows.needs[row, t], storage + inflows.volumes[row, t]
        release = min(wanted, max(available, 0.0))
        storage = min(available - release, capacity)
        series.storage[row, member, t] = storage
        series.release[row, member, t] = release / inflows.unit_volumes[t]
        series.spill[row, member, t] = (available - release - storage) / inflows.unit_volumes[t]
        all_wanted += wanted
        is_short = wanted - available > _ROUNDING * (capacity + wanted)
        if is_short:
            if not was_short:
                shortages, worst_of_earlier, worst = shortages + 1, worst_of_earlier + worst, 0.0
            short_steps += 1
            failed[inflows.years[t]] = True
            all_lacking += wanted - release
            worst = max(worst, (wanted - release) / wanted if wanted else 0.0)
        was_short = is_short

    years = failures = 0.0
    for year in range(len(failed)):
        years += inflows.is_whole[row, year] or failed[year]
        failures += failed[year]
    if not shortages:
        return Performance(1.0, 1.0, 1.0, 1.0, 0.0, years)
    return Performance(
        reliability=(years - failures) / years,
        time_reliability=1 - short_steps / (inflows.stop[row] - inflows.start[row]),
        volume_reliability=1 - (all_lacking / all_wanted if all_wanted else 0.0),
        resilience=shortages / short_steps,
        vulnerability=(worst_of_earlier + worst) / shortages,
        n_years=years,
    )
