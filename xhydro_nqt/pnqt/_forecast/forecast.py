"""Ensemble outlooks: a generator's traces, started from the river's state."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core import advice, checks
from ...core.blocks import require_free_names
from ...core.model import Model, read_model
from ...core.record import Record, as_record
from ...core.simulation import run_simulation
from ...core.time import calendars
from ...core.time.periods import Periods
from ...core.units import MONTH_DAYS, PER_MONTH, as_rate, conversion, require_units
from ...numerics.arrays import Array, Floats, Ints
from .._generator.conditioning import longest_past
from .._generator.flow_factors import Months, changes_flows, scenario_factors
from .._generator.generator import GENERATOR, PROCESSES, generator_inputs
from .._generator.process import Streams
from .._transform.transform import periods_of
from .dates import Issue, Issued, Past
from .extreme_starts import ExtremeStart, NextDays, extreme_start_of
from .seasonal_map import Marginals, SeasonalMap, counted_scores, seasonal_maps

_MOST_STEPS = 36_600
_EXACT_DAYS, _RECENT_DAYS, _OLD_STRIDE = 3, 20, 4


def forecast(
    model: xr.Dataset,
    q: xr.DataArray,
    steps: int,
    *,
    realizations: int = 100,
    issued: Issued = None,
    seed: int | None = None,
    max_age: int = 31,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """Draw traces of what a river may do next, from its last flows. No weather forecast is used.

    Each trace is a simulation of the generator, moved to the observed state, which is the last
    scores and their means over up to eight months (twelve for monthly models)::

        z(lead) = simulated z(lead) + slopes(lead) . (observed state - simulated state)

    The slopes are those of the fitted record in that season. They fade, so the traces drift to
    the ensemble of `simulate`. Joint stations keep their dependence, and can be summed.

    Parameters
    ----------
    model : Dataset
        The result of `fit_generator`.
    q : DataArray
        Recent flows, at the model's stations or some of them. One value will do, and a few
        months are better. A negative flow is a gap, unless the fitted record has some.
    steps : int
        The number of days, or of months for a monthly model.
    realizations : int
        The number of traces for each station.
    issued : date, optional
        The last day that is known, by default the last date of `q`. No later flow is used.
    seed : int, optional
        By default one is drawn, and kept in the attribute ``seed``.
    max_age : int
        A station whose last value is up to so many days old (at most 180) is carried forward from
        it. One with no such value gets NaN.
    min_coverage : float
        The share of a day or month that must be there, in finer data.
    dim : hashable, optional
        The time dimension of `q`, if it cannot be found.

    Returns
    -------
    DataArray
        Flows by ``realization`` and ``time``, for the days or months after ``issued``. The
        coordinate ``last_observed`` is the date that each station starts from, or NaT if that is
        over a year old.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> traces = q.pnqt.fit_generator().pnqt.forecast(q, 90, issued="2024-06-30", seed=1)
    >>> traces.shape, str(traces.time.values[0])
    ((4, 100, 90), '2024-07-01T00:00:00')
    """
    record = as_record(q, dim)
    require_free_names([*record.stations.dims, *record.stations.coords], ["realization", "time"])
    fitted = read_model(model, GENERATOR, record.stations)
    periods, calendar = periods_of(fitted), record.require_dates("forecast").calendar
    monthly = periods.slot == "month"
    if not monthly and calendars.year_days(calendar) != periods.year_days:
        raise ValueError(
            f"{advice.name('q')} has the {calendar} calendar, but the model has years of "
            f"{periods.year_days} days; "
            + advice.either(python="use q.convert_calendar", command="fit anew, without --model")
        )
    issue = Issue.of(record, issued)
    line = issue.future(checks.integer("steps", steps, 1, _MOST_STEPS), monthly)
    recent, past = issue.past(longest_past(len(periods.edges) - 1), monthly, min_coverage)
    past = _in_model_units(past, record, fitted)
    max_age = checks.integer("max_age", max_age, 0, 180)
    traces = run_simulation(
        _draw_traces,
        fitted,
        {"recent": recent, **generator_inputs(fitted)},
        line,
        realizations,
        seed,
        past=past,
        outlook=Outlook(fitted.settings["process"], periods, max_age // (30 if monthly else 1)),
    )
    traces = traces.assign_coords(last_observed=issue.last_observed(is_recent=True))
    return traces.assign_attrs(long_name="forecast flow", issued=issue.text)


def _in_model_units(past: Past, record: Record, fitted: Model) -> Past:
    """Check the record's units. Its totals are added up to the model's days or months."""
    own_step = MONTH_DAYS if past.monthly else 1.0
    expected = as_rate(fitted.units, own_step)
    given = as_rate(record.units, record.step_days or own_step)
    if record.holds_totals and given and expected and past.grid.step == "day":
        daily = PER_MONTH.sub("/day", expected)
        if factor := conversion(given, daily):
            return replace(past, factor=factor, sums_days=daily != expected)
    require_units(given, expected, "q")
    return past


class Outlook(NamedTuple):
    """What a forecast needs beside the model's arrays."""

    process: str
    periods: Periods
    oldest: int  # steps before the issue, of a last value that is still used

    @property
    def start(self) -> ExtremeStart:
        """How traces start from an extreme flow."""
        return extreme_start_of(self.periods)

    def traces(
        self,
        streams: Streams,
        known: Floats,
        known_slots: Ints,
        slots: Ints,
        marginals: Marginals,
        **variables: Floats,
    ) -> Floats:
        """Flows by (row, realization, step), after the `known` flows by (row, step)."""
        back = known.shape[1] if self.periods.slot == "month" else self.oldest + _EXACT_DAYS
        parts = seasonal_maps(marginals, self.periods, known_slots[-back], back + len(slots))
        past = self._scores(known, known_slots, marginals, parts, back)
        scores = PROCESSES[self.process].simulate(streams, slots, past, **variables)
        flows = np.empty(scores.shape)
        for part in parts:
            flows[part.rows] = part.flows(scores, slots)

        ages = np.isfinite(past)[:, ::-1].argmax(axis=1)
        last = past[np.arange(len(past)), -1 - ages]
        flows[np.isnan(last) | (ages > self.oldest)] = np.nan
        for part in parts:
            extreme = np.flatnonzero(np.isin(last[part.rows], self.start.limits))
            for i, row in zip(extreme, part.rows[extreme], strict=True):
                at = known.shape[1] - 1 - ages[row]
                if ages[row] <= self.oldest:
                    held = part.flow_at(int(i), last[row], known_slots[at])
                    last_two = known[row, [max(at - 1, 0), at]]
                    next_days = NextDays.of(marginals.tables[row])
                    self.start.restore(flows[row], last_two, held, next_days, ages[row])
        return flows

    def _scores(
        self, known: Floats, slots: Ints, marginals: Marginals, parts: list[SeasonalMap], back: int
    ) -> Floats:
        """The scores of the known flows, by (row, step).

        Only the last ones are exact. Days long past count only through their means, so a few of
        them, roughly scored, will do.
        """
        present, steps = np.isfinite(known), np.arange(known.shape[1])
        past, exact = np.full(known.shape, np.nan), present
        if self.periods.slot == "day":
            age = np.where(present, steps, -1).max(axis=1, keepdims=True) - steps
            wanted = (age < _RECENT_DAYS) | (present.cumsum(axis=1) % _OLD_STRIDE == 0)
            flows = np.where(wanted, known, np.nan)
            past = counted_scores(flows, slots, marginals.tables, marginals.widths)
            exact = present & (age < _EXACT_DAYS) & (steps >= len(steps) - back)
        some = np.flatnonzero(exact.any(axis=0))
        for part in parts if len(some) else ():
            cells = np.ix_(part.rows, some)
            past[cells] = np.where(
                exact[cells], part.scores(known[:, some], slots[some]), past[cells]
            )
        return past.clip(*self.start.limits)


def _draw_traces(
    own_keys: Array,
    shared_keys: Array,
    recent: Floats,
    group: Floats,
    tables: Floats,
    widths: Floats,
    tails: Floats,
    flow_factor: Floats,
    *,
    slots: Ints,
    past: Past,
    outlook: Outlook,
    **variables: Floats,
) -> Floats:
    streams, marginals = Streams.of(own_keys, shared_keys, group), Marginals(tables, widths, tails)
    known = past.flows(recent)
    # On a river that never had one, a negative flow is a fault, such as -999 for a gap.
    for row in np.flatnonzero((known < 0).any(axis=1)):
        if not (tables[row] < 0).any():
            known[row, known[row] < 0] = np.nan
    if not changes_flows(flow_factor):
        return outlook.traces(streams, known, past.slots, slots, marginals, **variables)
    factors = scenario_factors(flow_factor, Months.of(tables.shape[1]))
    known /= factors[:, 0, past.slots]
    return (
        outlook.traces(streams, known, past.slots, slots, marginals, **variables)
        * factors[..., slots]
    )
