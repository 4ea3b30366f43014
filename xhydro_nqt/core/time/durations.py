"""The time that each value stands for, in records with several rows a day.

A step is judged for each station and stretch: archives go from daily to hourly to 15-minute rows,
and their stations do so in different years.
"""

from typing import NamedTuple

import numpy as np

from ..._jit.decorators import kernel, leaf
from ...numerics.arrays import Floats, Ints
from ..checks import warn
from .axis import DAY, Dates

_SLACK = 1.5  # stamps may stray, so a step may be this much longer than its neighbours
_NEIGHBOURS = 6  # on each side; a stretch at another step must be longer than this
_RARE_SHARE = 0.05  # of a record's time; a rarer step does not make the rest be thinned to it
_MONTHS_IN_A_ROW = 12  # waits of a month, which gaps in a daily record do not make by chance
_GOLDEN = (5**0.5 - 1) / 2


class Clock(NamedTuple):
    """A record's rows in the order of time."""

    rows: Ints
    seconds: Ints  # since year 0
    # If each value is the total of its own step, this is the step that their units speak of.
    total_seconds: float = 0.0


def clock_of(dates: Dates | None, *, totals: bool = False) -> Clock | None:
    """The rows in order, or None if no day has two times, so that all values weigh the same."""
    if dates is None or dates.step not in ("subdaily", "day"):
        return None
    _warn_of_monthly_rows(dates)
    if not is_finer_than_daily(dates):
        return None
    stamps = dates.stamps
    rows = np.argsort(stamps, kind="stable")
    return Clock(rows, stamps[rows], float(dates.step_seconds * totals))


def is_finer_than_daily(dates: Dates) -> bool:
    """Whether a record is daily or finer, and has a day with two times."""
    if dates.step not in ("subdaily", "day") or np.ptp(dates.second) == 0:
        return False
    stamps = np.sort(dates.stamps, kind="stable")
    return bool(np.diff(stamps)[np.diff(stamps // DAY) == 0].any())


def _warn_of_monthly_rows(dates: Dates) -> None:
    """Warn of one row a month among finer ones: dates cannot tell a mean from a reading."""
    days = np.sort(dates.number)
    waits = np.diff(days)
    is_monthly = (waits >= 28) & (waits <= 31)
    breaks = np.flatnonzero(np.r_[True, ~is_monthly, True])
    if np.diff(breaks).max() > _MONTHS_IN_A_ROW:
        first = dates.months[dates.number == days[breaks[np.diff(breaks).argmax()]]][0]
        warn(
            f"the record is {dates.step_name}, but has one row a month from {first // 12}-"
            f"{first % 12 + 1:02}; each such row counts as one day at most. If they are monthly "
            "means, select the finer part, or average all with .resample(time='MS').mean()"
        )


@leaf
def _is_step(times: Ints, i: int) -> bool:
    """Whether the wait from value i to the next is usual here, and so is no gap in the record."""
    wait = times[i + 1] - times[i]
    if not 0 < wait <= _SLACK * DAY:
        return False
    start, stop = max(i - _NEIGHBOURS, 0), min(i + _NEIGHBOURS + 1, len(times) - 1)
    as_long = 0
    for j in range(start, stop):
        as_long += _SLACK * (times[j + 1] - times[j]) >= wait
    return 2 * as_long > stop - start


@kernel
def seconds_covered(times: Ints) -> Ints:
    """The time that each value covers: up to the next one, or one step if a gap follows."""
    step = DAY
    for i in range(len(times) - 1):
        if _is_step(times, i):
            step = times[i + 1] - times[i]
            break
    covered = np.empty_like(times)
    later = times[1:]
    for i in range(len(later)):
        if later[i] - times[i] != step and _is_step(times, i):
            step = later[i] - times[i]
        covered[i] = step
    covered[len(later) :] = step
    return covered


@kernel
def settled_span(times: Ints) -> tuple[int, int, int, int]:
    """The part of a stretch that does not depend on the longer series that it was cut from.

    The values from `start` to `stop` make whole days, whose means are final. The other days need
    only the first `head` and the last `tail` values, which include the neighbours that they are
    judged by. Return these four.
    """
    count = len(times)
    unsure = count - _NEIGHBOURS - 1  # from here on, a wait lacks some of its neighbours
    first = _NEIGHBOURS
    while first < unsure and not _is_step(times, first):
        first += 1
    if first >= unsure:
        return 0, 0, count, 0
    start, stop = first, unsure
    while start < count and times[start] // DAY == times[first] // DAY:
        start += 1
    while stop > 0 and times[stop - 1] // DAY == times[unsure] // DAY:
        stop -= 1
    if start >= stop:
        return 0, 0, count, 0
    last = stop - 1
    while not _is_step(times, last):
        last -= 1
    head = start + _NEIGHBOURS + 1
    return start, stop, head, count - max(last - _NEIGHBOURS, head)


@kernel
def days_covered(values: Floats, clock: Clock) -> Floats:
    """`seconds_covered` in days, for values in the record's order; 0 in gaps."""
    rows, times = _present(values, clock)
    covered = np.zeros(len(values))
    for i, seconds in enumerate(seconds_covered(times)):
        covered[rows[i]] = seconds / DAY
    return covered


@kernel
def _present(values: Floats, clock: Clock) -> tuple[Ints, Ints]:
    """The clock's rows and seconds, without those of gaps."""
    rows, times = np.empty_like(clock.rows), np.empty_like(clock.seconds)
    count = 0
    for i in range(len(rows)):
        rows[count], times[count] = clock.rows[i], clock.seconds[i]
        count += np.isfinite(values[clock.rows[i]])
    return rows[:count], times[:count]


def time_weights(rows: Floats, clock: Clock) -> Floats:
    """`days_covered` of each row."""
    return np.array([days_covered(row, clock) for row in rows]).reshape(rows.shape)


def thin_to_one_step(rows: Floats, clock: Clock) -> Floats:
    """Blank values where a row is finer than elsewhere, so that all that stay weigh the same.

    Return the days that a value of each row then stands for.
    """
    steps = np.ones(len(rows))
    for row, values in enumerate(rows):
        covered = days_covered(values, clock)
        if covered.any():
            ordered = np.sort(covered)
            elapsed = np.cumsum(ordered)
            steps[row] = ordered[np.searchsorted(elapsed, (1 - _RARE_SHARE) * elapsed[-1])]
            _thin(values, covered, clock, steps[row])
    return steps


@kernel
def _thin(values: Floats, covered: Floats, clock: Clock, step: float) -> None:
    """Keep one finer value in each step, at a moment that moves so as to follow no daily cycle."""
    elapsed, kept = 0.0, 0
    for row in clock.rows:
        if 0 < _SLACK * covered[row] < step:
            elapsed += covered[row] / step
            if elapsed > kept + (kept * _GOLDEN) % 1:
                kept += 1
            else:
                values[row] = np.nan


@leaf
def day_mean(
    times: Ints, values: Floats, covered: Ints, start: int, needed: float
) -> tuple[float, int]:
    """The mean over time of the day whose first value is `start`, and where the next day starts.

    It is NaN if the values cover less than the share `needed`.
    """
    midnight = (times[start] // DAY + 1) * DAY
    longest = covered[start - 1] if start else 0
    origin, total, seconds = values[start], 0.0, 0
    i, count = np.uint64(start), np.uint64(len(times))  # a signed index is checked at each use
    while i < count and times[i] < midnight:
        # Summing departures from one value keeps a steady flow exact, so that ties stay ties.
        total += covered[i] * (values[i] - origin)
        seconds += covered[i]
        longest = max(longest, covered[i])
        i += np.uint64(1)
    # A daily reading stands for its day, though the next one may come early.
    counts = _SLACK * longest > DAY or seconds / DAY >= needed - 1e-9
    return origin + total / seconds if counts else np.nan, int(np.int64(i))


@leaf
def to_one_step(values: Floats, covered: Ints, total_seconds: float) -> None:
    """Scale totals in place, so that those of longer or shorter steps are rates like the rest."""
    if total_seconds:
        for i in range(len(values)):
            values[i] *= total_seconds / covered[i]


@kernel
def daily_means(rows: Floats, clock: Clock, days: int, needed: float) -> Floats:
    """`day_mean` of each row, for consecutive days from the clock's first."""
    means = np.full((len(rows), days), np.nan)
    for row in range(len(rows)):
        present, times = _present(rows[row], clock)
        values, covered = rows[row][present], seconds_covered(times)
        to_one_step(values, covered, clock.total_seconds)
        start = 0
        while start < len(times):
            day = times[start] // DAY - clock.seconds[0] // DAY
            means[row, day], start = day_mean(times, values, covered, start, needed)
    return means
