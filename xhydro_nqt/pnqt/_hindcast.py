"""Forecasts of many past dates from one generator, at a small part of their cost one by one.

One simulation serves all dates of issue, and one regression all years of a month. Scores become
flows through a table of the inverse transform.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from ..core.seeds import realization_keys
from ..core.time.periods import Periods
from ..numerics.arrays import Floats, Ints
from ._extreme_start import start_of
from ._layout import Table
from ._processes import Streams
from ._processes.conditioning import Precedents, Rule, spans_of, states_of
from ._processes.residual import RESIDUAL, record_scores
from ._transform import WayBack, scores_at

MEMBERS = 50
_LEVELS = np.linspace(-5, 5, 61)  # the scores at which the inverse is tabulated


class Calendar(NamedTuple):
    """When forecasts are issued and what they are of, in steps of whole years without leap days."""

    periods: Periods
    starts: Ints  # the slot after each month's issue
    horizons: Ints  # ascending

    @property
    def slots(self) -> int:
        """The steps in a year."""
        return len(self.periods.edges) - 1


def hindcast(flows: Floats, years: Ints, model: Mapping[str, Floats], calendar: Calendar) -> Floats:
    """Mean flows by (month, year, horizon, member), forecast for these years of one record.

    `model` holds the arrays of a residual generator, as one row. Where the last flow before an
    issue is missing, the result is NaN.
    """
    slots, steps, spans = calendar.slots, int(calendar.horizons[-1]), spans_of(calendar.slots)
    variables, back = dict(model), spans[-1]
    table = Table.of(*(variables.pop(name) for name in ("tables", "widths", "tails")))
    keys = realization_keys(MEMBERS, 0).values[None]
    free = RESIDUAL.simulate(
        Streams(keys, keys), np.arange(-back, slots + steps) % slots, None, **variables
    )[0]
    record = record_scores(variables["ar"][0], variables["residual"][0].ravel())
    precedents = Precedents.of(record, slots, spans, steps)

    times = np.arange(years[0] * slots - back, (years[-1] + 1) * slots)
    known = np.where(times >= 0, flows.take(times, mode="clip"), np.nan)
    extreme = start_of(calendar.periods)
    scores = scores_at(known[None], times % slots, calendar.periods, table)[0]
    pasts = np.lib.stride_tricks.sliding_window_view(scores.clip(*extreme.limits), back)
    way_back = WayBack.of(
        calendar.periods, np.repeat(np.arange(slots), len(_LEVELS)), single_precision=True
    )
    inverse = way_back.from_table(np.tile(_LEVELS, slots)[None, None], table).reshape(slots, -1)

    means = np.full((len(calendar.starts), len(years), len(calendar.horizons), MEMBERS), np.nan)
    for month, start in enumerate(calendar.starts):
        observed = states_of(pasts[(years - years[0]) * slots + start], spans)
        issued = np.flatnonzero(np.isfinite(observed[:, 0]))
        rule = precedents.rule(observed[issued], start)
        own = states_of(np.ascontiguousarray(free[:, start : start + back]), spans)
        surprises = free[:, start + back : start + back + steps] - own @ rule.slopes
        surprises = np.ascontiguousarray(surprises.T)
        means[month, issued] = _mean_flows(surprises, rule, inverse, start, calendar.horizons)
        for i in np.flatnonzero(np.isin(observed[issued, 0], extreme.limits)):
            year, days = issued[i], np.arange(1, steps + 1)
            one = Rule(rule.slopes, rule.centre[[i]], rule.stretch[[i]])
            totals = _mean_flows(surprises, one, inverse, start, days)[0].T * days
            traces = np.diff(totals, prepend=0)
            held = np.interp(observed[year, 0], _LEVELS, inverse[start - 1]).item()
            extreme.restore(traces, flows[years[year] * slots + start - 1], held)
            means[month, year] = (traces.cumsum(axis=1) / days).T[calendar.horizons - 1]
    return means


@kernel
def _mean_flows(
    surprises: Floats, rule: Rule, inverse: Floats, start: int, horizons: Ints
) -> Floats:
    """By (state, horizon, member), from surprises by (step, member) and flows by (slot, level)."""
    members, per_score = surprises.shape[1], 1 / (_LEVELS[1] - _LEVELS[0])
    means = np.empty((len(rule.centre), len(horizons), members))
    for state in range(len(means)):
        totals, horizon = np.zeros(members), 0
        for step in range(horizons[-1]):
            flows = inverse[(start + step) % len(inverse)]
            centre = (rule.centre[state, step] - _LEVELS[0]) * per_score
            stretch = rule.stretch[state, step] * per_score
            for member in range(members):
                place = centre + stretch * surprises[step, member]
                place = min(place, len(flows) - 1.000001) if place > 0 else 0.0
                below = np.uint64(int(place))
                low, high = flows[below], flows[below + np.uint64(1)]
                totals[member] += low + (high - low) * (place - int(place))
            if step + 1 == horizons[horizon]:
                for member in range(members):
                    means[state, horizon, member] = totals[member] / (step + 1)
                horizon += 1
    return means
