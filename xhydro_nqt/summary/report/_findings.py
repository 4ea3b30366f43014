"""What a reader must know before any number: of one gauge, and of all of them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...numerics.arrays import Array
from ._gauges import Gauges
from ._results import WEAK, Section, Statistic, statistics
from ._words import FlowWording, Wording, count, listed, month_name, number, percent

SHORT_YEARS = 10
ANNUAL = {"mean": "mean flow", "maximum": "annual flood", "minimum": "7-day low flow"}
_MOST_NAMED = 4
_NO_MONTHLY_SPIKES = "Not sought: in monthly flows they cannot be told from floods."
_NO_TEST = "Cannot be tested: that takes 10 complete years of flows that vary."


class Finding(NamedTuple):
    """A line of the opening list."""

    topic: str
    text: str
    needs_care: bool = False


def doubts(found: xr.Dataset, wording: Wording) -> dict[str, Array]:
    """For each kind of doubt, which gauges raise it."""
    has_values = found["n_values"].values > 0
    changes = [found[f"{s}_is_clear"].values for s in statistics(wording.grid)]
    return {
        "empty": ~has_values,
        "constant": (found["n_values"] > 1).values & (found["lowest"] == found["highest"]).values,
        "short": has_values & (found["n_years"].values < SHORT_YEARS),
        "gaps": found["n_missing"].values > 0,
        "marks": found["n_marks"].values > 0,
        "negative": found["n_negative"].values > 0,
        "repeats": found["n_stuck"].values > 0,
        "spikes": found["n_spikes"].values > 0,
        "change": np.any(changes, axis=0),
    }


def of_gauge(section: Section, wording: Wording) -> list[Finding]:
    """The findings about one gauge, with the dates to look up."""
    values, raised = section.values, doubts(section.values, wording)
    if raised["empty"]:
        return [Finding("Record", "It has no values, so nothing can be said of this river.", True)]
    start = wording.grid.year_start
    text = (
        f"From {wording.date(values['first'])} to {wording.date(values['last'])}, "
        f"with {count(values['n_years'], 'complete year')} "
        f"({month_name(start)} to {month_name((start - 2) % 12 + 1)})."
    )
    if raised["short"]:
        text += " That is few: some results cannot be given, and the rest are rough."
    if raised["constant"]:
        text += f" Every value is {wording.flow(values['lowest'])}, so there is nothing to analyse."
    findings = [Finding("Record", text, bool(raised["short"] | raised["constant"]))]
    findings.append(_gaps(section, wording))
    if raised["marks"]:
        text = (
            f"{wording.steps(values['n_marks'])} with a code such as -999 or 9999, taken as gaps."
        )
        findings.append(Finding("Marks for gaps", text, True))
    if raised["negative"]:
        lowest = wording.observed(values["lowest"])
        text = (
            f"{wording.steps(values['n_negative'])}, down to {lowest}. "
            "Unless the river flows backwards, they mark gaps or errors and distort the results."
        )
        findings.append(Finding("Negative flows", text, True))
    if raised["constant"]:
        return findings
    return [
        *findings,
        _runs(section, wording),
        _spikes(section, wording),
        _change(section, wording),
    ]


def _gaps(section: Section, wording: Wording) -> Finding:
    gaps, values = section.faults.gaps, section.values
    if not len(gaps.start):
        return Finding("Gaps", "None.")
    share = percent(values["n_missing"] / (values["n_missing"] + values["n_values"]))
    text = f"{wording.steps(values['n_missing'])} ({share}) in {count(len(gaps.start), 'gap')}"
    if len(gaps.start) > 1:
        text += f". The longest lasts {wording.steps(gaps.length[0])}"
    return Finding("Gaps", f"{text}, from {wording.date(gaps.start[0])}.", True)


def _runs(section: Section, wording: Wording) -> Finding:
    runs, cells = section.faults.runs, section.cells
    if not len(runs.start):
        return Finding("Repeated values", "No suspect run.")
    each = [
        f"{wording.observed(cells[at])} for {wording.steps(n)} from {wording.date(at)}"
        for at, n in zip(runs.start[:_MOST_NAMED], runs.length, strict=False)
    ]
    text = (
        f"{count(len(runs.start), 'run')} of one value: {listed(each, len(runs.start))}. "
        "Estimates under ice, a stuck gauge or a dam's steady release look like this."
    )
    return Finding("Repeated values", text, True)


def _spikes(section: Section, wording: Wording) -> Finding:
    spikes, cells = section.faults.spikes, section.cells
    if wording.grid.step == "month":
        return Finding("Suspect spikes", _NO_MONTHLY_SPIKES)
    if not len(spikes):
        return Finding("Suspect spikes", "None.")
    each = [
        f"{wording.observed(cells[day])} on {wording.date(day)} "
        f"(between {number(cells[day - 1])} and {number(cells[day + 1])})"
        for day in spikes[:_MOST_NAMED]
    ]
    text = f"{listed(each, len(spikes))}. Check against the rain, or a nearby gauge."
    if np.nanargmax(cells) in spikes:
        text += " The greatest flow of the record is such a spike, and the floods rest on it."
    return Finding("Suspect spikes", text, True)


def pvalues(section: Section) -> dict[Statistic, float]:
    """The lesser p-value of a trend and of a step, for the statistics that could be tested."""
    found = {s: float(trend["least_pvalue"]) for s, trend in section.trends.items()}
    return {statistic: p for statistic, p in found.items() if np.isfinite(p)}


def _change(section: Section, wording: Wording) -> Finding:
    tested = pvalues(section)
    if not tested:
        return Finding("Trend or change", _NO_TEST)
    clear = [
        f"The {ANNUAL[statistic]} {step_in_words(section.trends[statistic], wording)}."
        for statistic in tested
        if section.trends[statistic]["is_clear"]
    ]
    if clear:
        warning = "The results pool all years, so they may not describe today's river."
        return Finding("Trend or change", " ".join([*clear, warning]), True)
    text = f"None is clear in the {listed([ANNUAL[s] for s in tested]).replace(' and ', ' or ')}."
    if weak := [ANNUAL[statistic] for statistic, p in tested.items() if p < WEAK]:
        text += f" There is a weak sign of one in the {listed(weak)}."
    return Finding("Trend or change", text)


def step_in_words(trend: xr.Dataset, wording: FlowWording) -> str:
    """The means before and after the likeliest step."""
    before, after = trend["mean_before"], trend["mean_after"]
    return (
        f"{'rose' if after > before else 'fell'} after {int(trend['change_year'])}, "
        f"from an average of {number(before)} to {wording.flow(after)}"
    )


def of_all(gauges: Gauges, found: xr.Dataset, wording: Wording) -> Iterator[Finding]:
    """How many gauges raise each doubt, and the worst of them by name."""
    raised, total = doubts(found, wording), len(gauges.ids)
    value = {str(name): variable.values for name, variable in found.data_vars.items()}

    def finding(topic: str, kind: str, size: Array, say: Callable[[int], str]) -> Finding:
        at = np.flatnonzero(raised[kind])
        if not len(at):
            return Finding(topic, "None.")
        worst = at[np.argsort(-size[at], kind="stable")][:_MOST_NAMED]
        each = [(gauges.names[i] or gauges.ids[i]) + say(i) for i in worst]
        return Finding(topic, f"At {len(at):,} of {total:,} gauges: {listed(each, len(at))}.", True)

    def by_steps(topic: str, kind: str, name: str) -> Finding:
        return finding(topic, kind, value[name], lambda i: f" ({wording.steps(value[name][i])})")

    years = value["n_years"]
    if raised["empty"].any():
        yield finding("No values", "empty", years, lambda _: "")
    if raised["marks"].any():
        yield by_steps("Marks for gaps", "marks", "n_marks")
    if raised["constant"].any():
        yield finding("One value throughout", "constant", years, lambda _: "")
    if raised["short"].any():
        yield finding(
            "Short records", "short", -years, lambda i: f" ({count(years[i], 'complete year')})"
        )
    yield by_steps("Gaps", "gaps", "n_missing")
    if raised["negative"].any():
        yield by_steps("Negative flows", "negative", "n_negative")
    yield by_steps("Repeated values", "repeats", "n_stuck")
    if wording.grid.step == "month":
        yield Finding("Suspect spikes", _NO_MONTHLY_SPIKES)
    else:
        yield by_steps("Suspect spikes", "spikes", "n_spikes")

    kinds = statistics(wording.grid)
    least = np.fmin.reduce([value[f"{statistic}_least_pvalue"] for statistic in kinds])
    tested = int(np.isfinite(least).sum())

    def changes(i: int) -> str:
        clear = [s for s in kinds if value[f"{s}_is_clear"][i]]
        ways = [f"{ANNUAL[s]} {'up' if value[f'{s}_step'][i] > 0 else 'down'}" for s in clear]
        return f" ({', '.join(ways)})"

    change = finding("Trend or change", "change", -least, changes)
    if not tested:
        text = _NO_TEST
    elif change.needs_care:
        text = f"{change.text} Their results pool all years, so may not describe today's rivers."
    else:
        text = f"None is clear at the {count(tested, 'gauge')} that could be tested."
    yield change._replace(text=text)
