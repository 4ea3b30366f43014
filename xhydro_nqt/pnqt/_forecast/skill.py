"""How much better than climatology a river's outlooks would have been, on years left out."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import stdtr

from ..._jit.decorators import kernel
from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows
from ...core.model import read_model
from ...core.record import Record, as_record
from ...core.seeds import realization_keys
from ...core.simulation import Timeline
from ...core.status import CONSTANT, N_YEARS, OK, STATUS, TOO_SHORT, flag, screen_rows
from ...core.time import calendars
from ...core.time.axis import Dates
from ...core.time.grid import MONTH, span_means
from ...core.time.periods import Periods
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.ranks import sorted_rows, weibull_quantiles
from .._generator.autoregression import record_scores
from .._generator.conditioning import Adjustment, Precedents, spans_of, states_of
from .._generator.generator import GENERATOR, generator_inputs, generator_of
from .._generator.marginals import whole_years
from .._generator.process import Streams
from .._generator.residual import RESIDUAL
from .._transform.array_mapping import InverseMap, scores_at
from .._transform.layout import SortedTable
from .extreme_starts import NextDays, extreme_start_of

MEMBERS = 50
_LEVELS = np.linspace(-5, 5, 61)  # the scores at which the inverse is tabulated


class Schedule(NamedTuple):
    """When forecasts are issued and what they are of, in steps of whole years without leap days."""

    periods: Periods
    starts: Ints  # the slot after each month's issue
    horizons: Ints  # ascending

    @property
    def slots(self) -> int:
        """The steps in a year."""
        return len(self.periods.edges) - 1


def hindcast(flows: Floats, years: Ints, model: Mapping[str, Floats], schedule: Schedule) -> Floats:
    """Mean flows by (month, year, horizon, member), forecast for these years of one record.

    This costs far less than a `forecast` of each date. One simulation serves all dates of issue,
    and one regression all years of a month. Scores become flows through a table of the inverse
    transform.

    `model` holds the arrays of a residual generator, as one row. Where the last flow before an
    issue is missing, the result is NaN.
    """
    slots, steps, spans = schedule.slots, int(schedule.horizons[-1]), spans_of(schedule.slots)
    variables, back = dict(model), spans[-1]
    table = SortedTable.of(*(variables.pop(name) for name in ("tables", "widths", "tails")))
    keys = realization_keys(MEMBERS, 0).values[None]
    free = RESIDUAL.simulate(
        Streams(keys, keys), np.arange(-back, slots + steps) % slots, None, **variables
    )[0]
    record = record_scores(variables["ar"][0], variables["residual"][0].ravel())
    precedents = Precedents.of(record, slots, spans, steps)

    times = np.arange(years[0] * slots - back, (years[-1] + 1) * slots)
    known = np.where(times >= 0, flows.take(times, mode="clip"), np.nan)
    extreme, next_days = extreme_start_of(schedule.periods), NextDays.of(model["tables"][0])
    scores = scores_at(known[None], times % slots, schedule.periods, table)[0]
    pasts = np.lib.stride_tricks.sliding_window_view(scores.clip(*extreme.limits), back)
    inverse_map = InverseMap.of(
        schedule.periods, np.repeat(np.arange(slots), len(_LEVELS)), single_precision=True
    )
    inverse = inverse_map.from_table(np.tile(_LEVELS, slots)[None, None], table).reshape(slots, -1)

    means = np.full((len(schedule.starts), len(years), len(schedule.horizons), MEMBERS), np.nan)
    for month, start in enumerate(schedule.starts):
        observed = states_of(pasts[(years - years[0]) * slots + start], spans)
        issued = np.flatnonzero(np.isfinite(observed[:, 0]))
        adjustment = precedents.adjustment(observed[issued], start)
        own = states_of(np.ascontiguousarray(free[:, start : start + back]), spans)
        surprises = free[:, start + back : start + back + steps] - own @ adjustment.slopes
        surprises = np.ascontiguousarray(surprises.T)
        means[month, issued] = _mean_flows(surprises, adjustment, inverse, start, schedule.horizons)
        for i in np.flatnonzero(np.isin(observed[issued, 0], extreme.limits)):
            year, days = issued[i], np.arange(1, steps + 1)
            one = Adjustment(adjustment.slopes, adjustment.centre[[i]], adjustment.stretch[[i]])
            totals = _mean_flows(surprises, one, inverse, start, days)[0].T * days
            traces = np.diff(totals, prepend=0)
            held = np.interp(observed[year, 0], _LEVELS, inverse[start - 1]).item()
            last_two = flows.take(years[year] * slots + start + np.array([-2, -1]), mode="clip")
            extreme.restore(traces, last_two, held, next_days)
            means[month, year] = (traces.cumsum(axis=1) / days).T[schedule.horizons - 1]
    return means


@kernel
def _mean_flows(
    surprises: Floats, adjustment: Adjustment, inverse: Floats, start: int, horizons: Ints
) -> Floats:
    """The traces' mean flows by (state, horizon, member).

    `surprises` are by (step, member), and `inverse` holds flows by (slot, level).
    """
    members, per_score = surprises.shape[1], 1 / (_LEVELS[1] - _LEVELS[0])
    means = np.empty((len(adjustment.centre), len(horizons), members))
    for state in range(len(means)):
        totals, horizon = np.zeros(members), 0
        for step in range(horizons[-1]):
            flows = inverse[(start + step) % len(inverse)]
            centre = (adjustment.centre[state, step] - _LEVELS[0]) * per_score
            stretch = adjustment.stretch[state, step] * per_score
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


_DAYS, _MONTHS = (7, 30, 90), (1, 3, 6)
_DAY_OF_ISSUE = 15
_FOLDS = 4
_ANY_JANUARY = 12 * 2001
_FEWEST_YEARS = 8
_LEVEL = 0.05
_BAND = np.array([0.1, 0.9])
_ROUNDING = 1e-9  # of a mean flow
_ROWS_AT_A_TIME = 16  # each takes the room of many records
_BY = ("horizon", "month")


def forecast_skill(
    q: xr.DataArray,
    horizons: int | Sequence[int] | None = None,
    *,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Find where and when `forecast` beats climatology, on years left out of the fit.

    Each quarter of a station's years is left out in turn. A default generator is fitted to the
    rest, and forecasts the mean flow after the 15th of each month (for monthly data, after its
    end). Climatology is the same dates in the fitted years. With ``y`` the observed mean, and
    ``x`` and ``x'`` two different members of an ensemble::

        CRPS  = mean |x - y| - mean |x - x'| / 2
        crpss = 1 - CRPS of the forecasts / CRPS of climatology

    This is the fair CRPS (Ferro, 2014), which does not favour the larger ensemble.

    Parameters
    ----------
    q : DataArray
        Daily, finer or monthly flows, of ten years or more.
    horizons : int or list of int, optional
        The days over which the mean is taken, by default 7, 30 and 90. For monthly data they are
        months, by default 1, 3 and 6. At most a year.
    min_coverage : float
        The share of a horizon that must be observed, and of a day in finer data.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        By ``horizon`` and ``month`` of issue: ``crpss``, which is 1 for perfect forecasts and 0
        for no gain; ``coverage`` of the 80 % band; ``beats_climatology``, where the ``pvalue`` of
        a one-sided t test on the years' gains is under 0.05; ``crps`` and ``climatology_crps``,
        which can be summed over months; ``n_years`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> skill = xn.datasets.delaware().isel(station=0).pnqt.forecast_skill()
    >>> bool(skill.beats_climatology.sel(horizon=7, month=7))
    True
    """
    record = as_record(q, dim).by_day(min_coverage)
    whole, _, _, of_record = whole_years(record, None, min_coverage)
    dates = whole.require_dates("forecast_skill")
    monthly, days = dates.step == "month", calendars.year_days(dates.calendar)
    if horizons is None:
        horizons = _MONTHS if monthly else _DAYS
    name = "horizons, which are months for monthly data," if monthly else "horizons"
    lengths = checks.integers(name, horizons, 1, 12 if monthly else days)
    checks.distinct("horizons", lengths)
    starts = np.arange(1, 13) if monthly else calendars.month_edges(days)[:-1] + _DAY_OF_ISSUE
    unit = "months" if monthly else "days"
    return map_rows(
        _skill_block,
        {"flows": whole.input(), "status": Input(xr.DataArray(of_record), dtype=np.int64)},
        {
            "crpss": Output("CRPS skill over climatology", core=_BY),
            "coverage": Output("share of outcomes inside the 80 % band", core=_BY),
            "beats_climatology": Output("skill is significant at 5 %", None, _BY, bool),
            "pvalue": Output("p-value of no skill", core=_BY),
            "crps": Output("CRPS of the forecasts", record.units, _BY),
            "climatology_crps": Output("CRPS of climatology", record.units, _BY),
            "n_years": replace(N_YEARS, core=_BY),
            "status": replace(STATUS, core=_BY),
        },
        {"horizon": ("horizon", lengths, {"long_name": f"{unit} averaged"}), "month": MONTH},
        schedule=Schedule(Periods(dates.step, days, dates.step), starts, np.sort(lengths)),
        order=np.argsort(np.argsort(lengths)),
        min_coverage=min_coverage,
    )


def _skill_block(
    flows: Floats, status: Ints, *, schedule: Schedule, order: Ints, min_coverage: float
) -> Results:
    of_days, _ = screen_rows(flows, _FEWEST_YEARS * schedule.slots * min_coverage)
    flag(status, of_days != OK, of_days)
    truth = _observed_means(flows, schedule, min_coverage)
    own, usual, inside = np.full((3, *truth.shape), np.nan)
    usable = np.flatnonzero(status == OK)
    for first in range(0, len(usable), _ROWS_AT_A_TIME):
        rows = usable[first : first + _ROWS_AT_A_TIME]
        own[rows], usual[rows], inside[rows] = _judged(flows[rows], truth[rows], schedule)
    found = _summary(own, usual, inside, truth, status)
    return {name: values.swapaxes(1, 2)[:, order] for name, values in found.items()}


def _observed_means(flows: Floats, schedule: Schedule, min_coverage: float) -> Floats:
    """The observed mean flow after each issue, by (row, month, year, horizon)."""
    starts = schedule.starts[:, None] + np.arange(0, flows.shape[1], schedule.slots)
    means = []
    for horizon in schedule.horizons:
        edges = np.stack([starts, starts + horizon], axis=-1).ravel()
        means.append([span_means(flows, pair, min_coverage) for pair in edges.reshape(12, -1)])
    return np.array(means)[..., ::2].transpose(2, 1, 3, 0)


def _judged(flows: Floats, truth: Floats, schedule: Schedule) -> tuple[Floats, Floats, Floats]:
    """The CRPS of the forecast and of climatology, and whether the band held, each like `truth`."""
    slots = schedule.slots
    gauged = np.asarray(np.isfinite(flows).reshape(len(flows), -1, slots).any(axis=2))
    folds = [np.array_split(np.flatnonzero(years), _FOLDS) for years in gauged]
    training = np.repeat(flows[:, None], _FOLDS, axis=1)
    # The last forecasts of a fold run into the next year, which the fit must not see either.
    beyond = max(schedule.starts[-1] + schedule.horizons[-1] - slots, slots // 4)
    for row, fold in np.ndindex(len(flows), _FOLDS):
        years = folds[row][fold]
        training[row, fold, years[0] * slots : (years[-1] + 1) * slots + beyond] = np.nan
    models = _generators(training, schedule)

    own, usual, inside = np.full((3, *truth.shape), np.nan)
    for row, fold in np.ndindex(len(flows), _FOLDS):
        model = {name: values[row, fold][None] for name, values in models.items()}
        if np.isnan(model["ar"]).any():
            continue
        years = folds[row][fold]
        outcomes = truth[row][:, years]
        members = np.sort(hindcast(flows[row], years, model, schedule))
        others = sorted_rows(np.delete(truth[row], years, axis=1).swapaxes(1, 2)[:, None])[0]
        own[row][:, years] = fair_crps(members, outcomes)
        usual[row][:, years] = fair_crps(others, outcomes)
        band = weibull_quantiles(members, np.full(outcomes.shape, MEMBERS), _BAND)
        slack = _ROUNDING * abs(outcomes)
        inside[row][:, years] = (band[..., 0] - slack <= outcomes) & (
            outcomes <= band[..., 1] + slack
        )
    return own, usual, inside


@lru_cache(maxsize=4)
def _dates(calendar: str, years: int, monthly: bool) -> Dates:
    """The dates of so many whole years, cached as they cost as much as a station's forecasts."""
    time = Timeline(calendar, _ANY_JANUARY, 0, years, monthly).coordinate()
    return as_record(xr.DataArray(np.zeros(len(time)), {"time": time}), None).require_dates("")


def _generators(flows: Floats, schedule: Schedule) -> dict[str, Floats]:
    """The arrays of a generator for each (row, fold)."""
    name = "360_day" if schedule.periods.year_days == 360 else "noleap"
    years, monthly = flows.shape[-1] // schedule.slots, schedule.periods.slot == "month"
    record = Record(
        xr.DataArray(flows, dims=("row", "fold", "time")), "time", _dates(name, years, monthly)
    )
    # The flows are days or months already, so no coverage applies.
    model = generator_of(record, RESIDUAL, (), None, "extreme", 1.0, joint=False)
    return {
        name: np.ascontiguousarray(item.array.transpose("row", "fold", *item.core), float)
        for name, item in generator_inputs(read_model(model, GENERATOR)).items()
        if name not in ("group", "flow_factor")
    }


def fair_crps(ordered: Floats, outcomes: Floats) -> Floats:
    """The fair CRPS of ensembles that are sorted along the last axis, with any NaN last."""
    count = np.isfinite(ordered).sum(axis=-1)
    weights = 2 * np.arange(ordered.shape[-1]) + 1 - count[..., None]
    spread = np.nansum(ordered * weights, axis=-1) / (count * (count - 1))
    crps = np.nansum(abs(ordered - outcomes[..., None]), axis=-1) / count - spread
    return np.where(np.isnan(outcomes), np.nan, np.maximum(crps, 0))


def _summary(
    own: Floats, usual: Floats, inside: Floats, truth: Floats, of_row: Ints
) -> dict[str, Array]:
    """The results by (row, month, horizon), from scores by (row, month, year, horizon)."""
    used = np.isfinite(own) & np.isfinite(usual)
    count = used.sum(axis=2)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.where(used, values, 0).sum(axis=2) / count)

    crps, climatology = mean(own), mean(usual)
    gain = climatology - crps
    error = np.sqrt(mean((usual - own - gain[:, :, None]) ** 2) / (count - 1))
    status = np.broadcast_to(of_row[:, None, None], count.shape).copy()
    flag(status, count < _FEWEST_YEARS, TOO_SHORT)
    flag(status, climatology <= _ROUNDING * mean(abs(truth)), CONSTANT)  # as in a dry season
    found = {
        "crpss": gain / climatology,
        "coverage": mean(inside),
        "pvalue": stdtr(count - 1, np.where(gain == 0, 0, -gain / error)),
        "crps": crps,
        "climatology_crps": climatology,
    }
    found = {name: np.where(status == OK, values, np.nan) for name, values in found.items()}
    beats = found["pvalue"] < _LEVEL
    return {**found, "beats_climatology": beats, "n_years": count, "status": status}
