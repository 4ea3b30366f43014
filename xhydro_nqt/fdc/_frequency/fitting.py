"""From samples of annual extremes to design flows, with the reason wherever there are none."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.blocks import Results
from ...core.caveats import SUSPECT
from ...core.extremes import HIGH
from ...core.status import (
    FEW_EVENTS,
    INADMISSIBLE,
    NEGATIVE,
    OK,
    TOO_SHORT,
    blank,
    blanked,
    flag,
    has_few_events,
)
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.lmoments import row_lmoments
from ...numerics.predictive import FEWEST_FLOWING, among_flowing
from .donors import PRIOR_OUTPUTS, summarize
from .estimates import Estimate, Prior, Sample, estimate
from .samples import MATERIAL, AnnualSeries, DailyRecords, JudgedSample

_FEWEST_YEARS = 8
Source = DailyRecords | AnnualSeries


def design_block(
    *, source: Source, durations: Sequence[int], fit: dict[str, Any], **inputs: Floats
) -> Results:
    """The results of `high_flow` or `low_flow`."""
    priors = [inputs.pop(f"given_{name}") for name in PRIOR_OUTPUTS if f"given_{name}" in inputs]
    samples, results = source(**inputs)
    each = []
    for i, judged in enumerate(samples):
        if priors:
            prior = Prior(*(values[:, i] for values in priors))
            judged = judged._replace(sample=judged.sample._replace(prior=prior))
        each.append(_design_flows(judged, **fit))
    stacked = {name: np.stack([one[name] for one in each], axis=1) for name in each[0]}
    for name in Estimate._fields:
        _uncross(stacked[name], np.array(durations), fit["side"])
    return results | stacked | dict(zip(PRIOR_OUTPUTS, priors, strict=False))


def summary_block(*, source: Source, **inputs: Floats) -> Results:
    """What each donor has to give. One with a fault or a caveat has nothing."""
    each = []
    for judged in source(**inputs)[0]:
        usable = (judged.status == OK) & (judged.caveat == OK)
        each.append(summarize(np.where(usable[:, None], judged.without_spikes, np.nan)))
    return {name: np.stack([one[name] for one in each], axis=1) for name in each[0]}


def _design_flows(judged: JudgedSample, **fit: Any) -> dict[str, Array]:
    sample, status = judged.sample, judged.status.copy()
    found = fit_sample(sample, status, judged.has_negative, **fit)
    same = np.isclose(judged.without_spikes, sample.values, rtol=1e-9, atol=0, equal_nan=True)
    if len(spiky := np.flatnonzero(~same.all(axis=1))):
        other = sample._replace(values=judged.without_spikes).at(spiky)
        flows = fit_sample(other, 0 * spiky, judged.has_negative[spiky], **fit)["flow"]
        rests = ~np.isclose(found["flow"][spiky], flows, rtol=MATERIAL, atol=0).all(axis=1)
        flag(status, np.isin(np.arange(len(status)), spiky[rests]), SUSPECT)
    flag(status, judged.caveat != OK, judged.caveat)
    return found | {"observed": judged.observed, "status": status}


def _uncross(flows: Floats, durations: Ints, side: int) -> None:
    """Move curves by (row, duration, period) to the safe side of each other, in place.

    Each duration is fitted alone. But a longer flood has no less volume and no greater mean, and
    a longer drought has no lower mean.
    """
    order = np.argsort(durations)
    means, days = flows[:, order], durations[order, None]
    if side == HIGH:
        volumes = np.fmax.accumulate(means * days, axis=1)
        means = np.where(volumes > means * days, volumes / days, means)
    means = (np.fmax if side == HIGH else np.fmin).accumulate(means[:, ::-1], axis=1)[:, ::-1]
    flows[:, order] = np.where(np.isnan(flows[:, order]), np.nan, means)


def fit_sample(
    sample: Sample,
    status: Ints,
    has_negative: Array,
    *,
    side: int,
    probabilities: Floats,
    **fit: Any,
) -> dict[str, Array]:
    """The design flows and their intervals. `status` gets the reason wherever there are none."""
    values = sample.values
    count, dry = np.isfinite(values).sum(axis=1), (values == 0).sum(axis=1)
    flag(status, count < _FEWEST_YEARS, TOO_SHORT)
    flag(status, has_negative | (values < 0).any(axis=1), NEGATIVE)
    found = estimate(sample._replace(values=blank(status, values)), side, probabilities, **fit)
    if side == HIGH:
        flowing = np.sort(np.where(values > 0, values, np.nan), axis=1)
        at_minimum = (flowing == flowing[:, :1]).sum(axis=1)
        few = has_few_events(count - dry, at_minimum, row_lmoments(flowing).lskew)
        flag(status, few, FEW_EVENTS)
    else:
        flows_there = among_flowing(sample.wanted(probabilities, side), (dry / count)[:, None]) > 0
        flag(status, ((found.flow == 0) & flows_there).any(axis=1), INADMISSIBLE)
    unfitted = np.isnan(found.flow).any(axis=1)
    flag(status, unfitted & (count - dry < FEWEST_FLOWING), FEW_EVENTS)
    flag(status, unfitted | np.isinf(found.high).any(axis=1), INADMISSIBLE)
    return blanked(status, **found._asdict())
