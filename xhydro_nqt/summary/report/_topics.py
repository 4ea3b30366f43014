"""A gauge's results in plain words, each with the figure that shows it."""

import datetime
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from ... import plot
from ...core.display import day_name, year_length
from ...core.status import ESTIMATED, OK, WITH_NUMBERS
from . import _figures
from ._figures import Draw
from ._findings import ANNUAL, doubts, pvalues, step_in_words
from ._results import CLEAR, NEAR_STEPS, WEAK, Section
from ._words import (
    FlowWording,
    Wording,
    count,
    date_of,
    decimal,
    in_years,
    listed,
    month_name,
    number,
    percent,
    reason,
)

_REGULAR = 0.5  # the regularity from which floods have a season
_CURRENT_YEARS = 0.25  # the age up to which an outlook still reaches today
_FEWEST_MONTHS, _FEWEST_REGIME_YEARS = 60, 5
_WIDEST_HURST = 0.25  # half of an interval that still says something
_DROUGHTS = ((-2, "an extreme"), (-1.5, "a severe"), (-1, "a moderate"))
_NEEDS_DAYS = "They cannot be given from monthly flows; that takes daily ones."


class Topic(NamedTuple):
    """A heading with its text and its figure. If there is no figure, the text says why."""

    heading: str
    text: str
    draw: Draw | None = None


def topics(section: Section, wording: Wording, today: datetime.date) -> Iterator[Topic]:
    """A gauge's topics, in the order of the page."""
    raised = doubts(section.values, wording)
    if raised["empty"] or raised["constant"] or section.values["n_values"] < 2:
        return
    yield _record(section, wording)
    yield _change(section, wording)
    yield _regime(section, wording)
    yield _duration(section, wording)
    yield _floods(section, wording)
    yield _low_flows(section, wording)
    yield _persistence(section)
    yield _outlook(section, wording, today)


def _record(section: Section, wording: Wording) -> Topic:
    cells, values = section.cells, section.values
    on = "on" if wording.grid.step == "day" else "in"
    text = (
        f"The mean flow is {wording.flow(values['mean_flow'])}. The greatest was "
        f"{wording.observed(values['highest'])}, {on} {wording.date(np.nanargmax(cells))}"
    )
    if values["lowest"] == 0:
        text += f", and the river was dry {percent(values['dry_share'])} of the time."
    else:
        least = wording.observed(values["lowest"])
        text += f", and the least {least}, {on} {wording.date(np.nanargmin(cells))}."
    return Topic("The record", text, partial(_figures.record, section, wording.grid))


def _change(section: Section, wording: Wording) -> Topic:
    heading, tested = "From year to year", pvalues(section)
    if not tested:
        return Topic(heading, f"No trend can be tested: {reason(section.trends['mean'].status)}.")
    clear = [statistic for statistic in tested if section.trends[statistic]["is_clear"]]
    signs = clear or [statistic for statistic, p in tested.items() if p < WEAK]
    statistic = min(signs, key=tested.__getitem__) if signs else next(iter(tested))
    trend, p, what = section.trends[statistic], tested[statistic], ANNUAL[statistic]
    years = trend["observed"]
    text = f"The {what} ranges from {number(years.min())} to {wording.flow(years.max())}"
    if not signs:
        text += ", with no more trend or step than chance would give."
    elif clear and p >= CLEAR:
        text += f". It {step_in_words(trend, wording)}, a step that dwarfs the yearly scatter."
    else:
        text += (
            f". It {step_in_words(trend, wording)}; as a steady trend, that is "
            f"{'+' * bool(trend['slope'] > 0)}{wording.flow(10 * trend['slope'], 2)} a decade. "
            f"The evidence is {'clear' if clear else 'weak'} "
            f"(p {'< 0.001' if p < 0.001 else f'= {number(p, 1 if p < 0.005 else 2)}'})."
        )
    return Topic(heading, text, partial(_figures.years, trend, what, bool(signs)))


def _regime(section: Section, wording: Wording) -> Topic:
    heading, means = "Regime: the flow through the year", section.regime["seasonal_mean"]
    if means.size < 12 or means.isnull().any():
        return Topic(heading, "It cannot be given: some months of the year have no values.")
    text = (
        f"{month_name(means.idxmax())} is the wettest month, with a mean of "
        f"{wording.flow(means.max())}, and {month_name(means.idxmin())} the driest, with "
        f"{wording.flow(means.min())}."
    )
    if section.values["n_years"] < _FEWEST_REGIME_YEARS:
        text += " With so few complete years, this may be weather rather than climate."
    start = wording.grid.year_start
    return Topic(heading, text, lambda ax: plot.regime(section.regime, year_start=start, ax=ax))


def _duration(section: Section, wording: Wording) -> Topic:
    heading, curve = "Duration curve: how often a flow is exceeded", section.curve
    high, median, low = curve.sel(exceedance=[0.05, 0.5, 0.95]).values
    if np.isnan([high, median, low]).any():
        return Topic(heading, "It cannot be given: the record has too few values.")
    shares = {"5\xa0% of the time (Q5)": high, "half of it": median, "95\xa0% (Q95)": low}
    levels = [f"{wording.flow(flow)} for {share}" for share, flow in shares.items() if flow != 0]
    text = f"The flow is at least {listed(levels)}." if levels else ""
    if low == 0:
        dry = percent(section.values["dry_share"])
        text = f"{text} The river is dry for {dry} of the time, so its Q95 is 0.".strip()
    if section.values["n_years"] < 1:
        text += " This holds for the recorded dates only, which make no complete year."
    return Topic(heading, text, partial(_figures.duration, curve, int(section.values["n_values"])))


def with_band(levels: xr.Dataset, period: int, wording: FlowWording) -> str:
    """A design flow and its interval."""
    one = levels.sel(return_period=period)
    if one["high"] == 0:
        return wording.flow(0)
    band = f"{percent(levels.attrs['band'])} band: {wording.between(one['low'], one['high'])}"
    return f"{wording.flow(one['flow'], 2)} ({band})"


def caveat(levels: xr.Dataset) -> str:
    """What a result that has numbers rests on, if its status is not ok."""
    return f" Check these first: they rest on {reason(levels['status'])}." * bool(levels["status"])


def _floods(section: Section, wording: Wording) -> Topic:
    peaks, floods, values = section.peaks, section.floods, section.values
    if peaks is None or floods is None:
        return Topic("Floods", _NEEDS_DAYS)
    if peaks["status"] not in WITH_NUMBERS:
        return Topic("Floods", f"No design flood can be given: {reason(peaks['status'])}.")
    text = (
        f"The 100-year flood, which has a 1\xa0% chance each year, peaks at "
        f"{with_band(peaks, 100, wording)}, and the 10-year flood at "
        f"{with_band(peaks, 10, wording)}, judged from {count(peaks['n_years'], 'year')}."
    )
    if floods["status"] in WITH_NUMBERS:
        text += f" As a daily mean, the 100-year flood is {with_band(floods, 100, wording)}."
    if peaks["status"] == ESTIMATED and floods["status"] == OK:
        text += " This river rises and falls so fast that daily means say little of its peaks."
    else:
        text += caveat(peaks)
    if values["flood_regularity"] >= _REGULAR:
        day = day_name(float(values["flood_day"]), year_length(values["flood_day"]) or 365)
        text += f" The flood season centres on {day}."
    return Topic("Floods", text, lambda ax: plot.return_levels(peaks, ax=ax))


def _low_flows(section: Section, wording: Wording) -> Topic:
    low = section.low_flows
    if low is None:
        return Topic("Low flows", _NEEDS_DAYS)
    years = low["observed"].dropna("year")
    dry = f"The river ran dry for a week or more in {int((years == 0).sum())} of "
    dry = f"{dry}{count(years.size, 'year')}. " if (years == 0).any() else ""
    if years.size and not years.any():
        return Topic("Low flows", f"{dry}So there is no curve of low flows to draw.")
    if low["status"] not in WITH_NUMBERS:
        return Topic("Low flows", f"{dry}No design low flow can be given: {reason(low['status'])}.")
    text = f"{dry}The 7Q10, the mean of the driest week in a drought that comes once in 10 years, "
    text += f"is {with_band(low, 10, wording)}."
    if ordinary := float(low["flow"].sel(return_period=2)):
        text += f" In an ordinary year that week averages {wording.flow(ordinary, 2)}."
    text += caveat(low)
    return Topic("Low flows", text, lambda ax: plot.return_levels(low, ax=ax))


def _persistence(section: Section) -> Topic:
    heading, index = "Persistence: how long wet and dry spells last", section.drought_index.values
    known, has_negative = ~np.isnan(index[:-1] + index[1:]), section.values["n_negative"] > 0
    if known.sum() < _FEWEST_MONTHS or section.memory.isnull().any():
        need = "10 years of flows that vary" + ", and are not negative" * bool(has_negative)
        return Topic(heading, f"It cannot be given: that takes {need}.")
    is_dry, is_next_dry = index[:-1][known] < 0, index[1:][known] < 0
    text = ""
    if is_dry.any():
        text = (
            f"A month that is drier than usual is followed by another "
            f"{percent(is_next_dry[is_dry].mean())} of the time; chance would give "
            f"{percent(is_next_dry.mean())}. "
        )
    text += f"The correlation from month to month is {decimal(section.memory.sel(lag=1))}."
    if section.hurst["status"] == OK:
        hurst, reach = section.hurst["hurst"], 2 * section.hurst["hurst_stderr"]
        exponent = (
            f"the Hurst exponent is {decimal(hurst)}\xa0±\xa0{decimal(reach)}, "
            "where 0.5 means no memory."
        )
        if hurst - reach > 0.5:
            text += f" Wet and dry years come in runs too: {exponent}"
        elif reach < _WIDEST_HURST:
            text += f" Runs of wet and dry years may be chance: {exponent}"
        else:
            text += " The record is too short to tell whether wet and dry years come in runs."
    return Topic(heading, text, partial(_figures.memory, section.memory))


def _outlook(section: Section, wording: Wording, today: datetime.date) -> Topic:
    status, traces, usual = section.outlook
    grid, last = wording.grid, int(section.values["last"])
    if traces is None or usual is None:
        return Topic("Outlook", f"None can be given: {reason(status)}.")
    if traces.isnull().any():
        return Topic("Outlook", "None can be given from the last values of the record.")
    heading, text = f"Outlook from {wording.date(last)}", ""
    age = today.year + (today.timetuple().tm_yday - 1) / 365 - float(in_years(last + 1, grid))
    if age > _CURRENT_YEARS:
        ago = count(round(age), "year") if age >= 1.5 else count(round(12 * age), "month")
        text = f"The record ended {ago} ago, so this is the outlook of that time, not of today. "
    steps = NEAR_STEPS[grid.step]
    means = traces.isel(time=slice(steps)).mean("time").values
    low, median, high = np.quantile(means, [0.1, 0.5, 0.9])
    text += _last_month(section, wording)
    text += f"The mean flow of the next {wording.steps(steps) if steps > 1 else 'month'} is "
    if high == low:
        text += f"most likely {wording.flow(median, 2)}"
    else:
        text += f"about {wording.flow(median, 2)} (8 chances in 10: {wording.between(low, high)})"
    if len(usual):
        text += f", where {wording.flow(np.median(usual), 2)} is usual for the season"
    text += ". No weather forecast is used."
    return Topic(heading, text, lambda ax: plot.fan(traces, section.flows, usual=True, ax=ax))


def _last_month(section: Section, wording: Wording) -> str:
    """The drought index of the record's last full month, if that is one of its last two."""
    index = section.drought_index.dropna("time")
    if not index.size:
        return ""
    value, when = float(index[-1]), index["time"][-1].dt
    year, month, _ = date_of(int(section.values["last"]), wording.grid)
    if 12 * (year - int(when.year)) + month - int(when.month) > 1:
        return ""
    value = round(value, 1)
    drought = next((f"in {words} drought" for limit, words in _DROUGHTS if value <= limit), None)
    state = drought or ("unusually wet" if value >= 1 else "in the normal range")
    return f"{month_name(when.month)} {int(when.year)} was {state} (index {decimal(value, 1)}). "
