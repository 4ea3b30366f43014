"""Runs: spells in which a record stays at or under a threshold (Yevjevich, 1967)."""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from .arrays import Floats


class RunStatistics(NamedTuple):
    """The statistics of each row's runs, which are 0 without any. Durations are in days."""

    mean_duration: Floats
    longest_duration: Floats
    greatest_deficit: Floats  # in the unit of the flows, times days


@kernel
def run_statistics(rows: Floats, days: Floats, thresholds: Floats) -> RunStatistics:
    """Sum up the runs of each row, whose steps last so many `days`. A gap ends a run."""
    result = RunStatistics(np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows)))
    for row in range(len(rows)):
        threshold = thresholds[row]
        runs = days_in_runs = longest = greatest = 0.0
        duration = deficit = 0.0  # of the run that is under way
        for t, flow in enumerate(rows[row]):
            if flow <= threshold:
                if duration == 0:
                    runs += 1
                days_in_runs += days[t]
                duration += days[t]
                deficit += (threshold - flow) * days[t]
                longest = max(longest, duration)
                greatest = max(greatest, deficit)
            else:
                duration = deficit = 0.0
        result.mean_duration[row] = days_in_runs / max(runs, 1)
        result.longest_duration[row] = longest
        result.greatest_deficit[row] = greatest
    return result


class Spells(NamedTuple):
    """The spells by (row, rank), the worst first; NaN where a row has fewer."""

    start: Floats  # the first step
    duration: Floats  # in steps
    deficit: Floats  # in the unit of the flows, times steps
    minimum: Floats
    censored: Floats  # 1 if a gap or an end of the row adjoins the spell


@kernel
def worst_spells(rows: Floats, thresholds: Floats, count: int, max_break: int) -> Spells:
    """Each row's pooled runs under its threshold, by deficit, then duration, then date.

    Where no flow is under the threshold, as when it is 0, the runs are those at it.
    """
    shape = (len(rows), count)
    worst = Spells(
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        np.full(shape, np.nan),
    )
    for row in range(len(rows)):
        flows, threshold = rows[row], thresholds[row]
        limit = np.nextafter(threshold, np.inf)
        for flow in flows:
            if flow < threshold:
                limit = threshold
                break
        start = 0
        while start < len(flows):
            if flows[start] < limit:
                stop = _end_of_spell(flows, start, threshold, limit, max_break)
                _rank_spell(worst, row, flows, start, stop, threshold)
                start = stop
            else:
                start += 1
    return worst


@kernel
def _end_of_spell(flows: Floats, start: int, threshold: float, limit: float, max_break: int) -> int:
    """The step after the last one under `limit`, before a gap, a long break or full repayment."""
    stop, owed = start, 0.0
    for t in range(start, len(flows)):
        owed += threshold - flows[t]
        if flows[t] < limit:
            stop = t + 1
        elif np.isnan(owed) or owed <= 0 or t - stop >= max_break:
            break
    return stop


@kernel
def _rank_spell(
    worst: Spells, row: int, flows: Floats, start: int, stop: int, threshold: float
) -> None:
    """Insert a spell among a row's worst, if it is one of them."""
    deficit, minimum = 0.0, np.inf
    for t in range(start, stop):
        deficit += max(threshold - flows[t], 0.0)
        minimum = min(minimum, flows[t])
    place = count = worst.start.shape[1]
    while place > 0:
        other = worst.deficit[row, place - 1]
        if other > deficit or (other == deficit and worst.duration[row, place - 1] >= stop - start):
            break
        place -= 1
    if place == count:
        return
    for values in worst:
        for rank in range(count - 1, place, -1):
            values[row, rank] = values[row, rank - 1]
    at_end = start == 0 or stop == len(flows)
    worst.start[row, place] = start
    worst.duration[row, place] = stop - start
    worst.deficit[row, place] = deficit
    worst.minimum[row, place] = minimum
    worst.censored[row, place] = at_end or np.isnan(flows[start - 1]) or np.isnan(flows[stop])
