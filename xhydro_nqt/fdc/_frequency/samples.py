"""From daily flows to design flows: each year's extreme, what it is worth, and the status."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.blocks import Results
from ...core.extremes import HIGH, LOW, Extremes, Spans, annual_extremes, wettest_months, years_from
from ...core.faults import may_have_spikes, spikes
from ...core.status import (
    ESTIMATED,
    FEW_EVENTS,
    INADMISSIBLE,
    NEGATIVE,
    OK,
    SUSPECT,
    TOO_SHORT,
    blank,
    blanked,
    flag,
    has_few_events,
    screen_rows,
    without_residue,
)
from ...core.time.grid import Grid
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.lmoments import row_lmoments
from ...numerics.predictive import FEWEST_FLOWING, among_flowing
from .._season import SeasonGrid
from .estimates import Sample, estimate
from .transfers import transfer_of

_FEWEST_YEARS = 8
_MATERIAL = 0.03  # the change of a design flow by which it rests on a spike


def design_block(
    rows: Floats,
    errors: Floats | None = None,
    *,
    grid: Grid,
    own_years: bool,
    durations: Sequence[int],
    side: int,
    **fit: Any,
) -> Results:
    """The results of `high_flow` or `low_flow`. `errors` are those of estimated flows."""
    cells = grid.regular(without_residue(rows))
    if errors is not None:
        errors = grid.regular(errors) if errors.ndim > 1 else errors[:, None] + 0 * cells
    record_status, _ = screen_rows(cells, 1)
    starts = wettest_months(grid, cells) if own_years else np.full(len(cells), grid.year_start)
    years = grid.spans() if isinstance(grid, SeasonGrid) else years_from(grid, starts)
    # A mean over days can hide a doubtful negative value, and then passes for a drought.
    has_negative = np.fmin.reduce(cells, axis=1) < 0 if side == LOW else np.zeros(len(cells), bool)
    each = []
    for days in durations:
        found = annual_extremes(cells, years, days, side, grid.min_coverage)
        status = record_status.copy()
        flag(status, found.status != OK, found.status)
        transfer = transfer_of(cells, errors, found, side)
        sample = Sample(found.likely, found.seen, transfer.error)
        one = fit_sample(sample, status, has_negative, side, **fit)
        one["observed"] = blank(record_status, found.observed)
        spiky, cleared = _without_spikes(cells, found, years, days, side, grid.min_coverage)
        if len(spiky):
            other = Sample(cleared.likely, *(values[spiky] for values in sample[1:]))
            flows = fit_sample(other, 0 * spiky, has_negative[spiky], side, **fit)["flow"]
            rests = ~np.isclose(one["flow"][spiky], flows, rtol=_MATERIAL, atol=0).all(axis=1)
            flag(status, np.isin(np.arange(len(cells)), spiky[rests]), SUSPECT)
        flag(status, transfer.is_guess, ESTIMATED)
        each.append(one | {"status": status})
    flag(record_status, np.isnan(found.observed).all(axis=1), TOO_SHORT)
    return {
        **{name: np.stack([one[name] for one in each], axis=1) for name in each[0]},
        "year_start": blank(record_status, starts),
        "n_years": np.rint(transfer.years),
    }


def _without_spikes(
    cells: Floats, found: Extremes, years: Spans, days: int, side: int, min_coverage: float
) -> tuple[Ints, Extremes]:
    """The rows that have suspect spikes among their extremes, and their extremes without them."""
    limits = (np.fmin if side == HIGH else np.fmax).reduce(found.observed, axis=1)
    rows, cleared = [], []
    for row in np.flatnonzero(may_have_spikes(cells, limits * (1 - side * _MATERIAL), side)):
        suspect, at = spikes(cells[row], side), found.cell[row][~np.isnan(found.observed[row])]
        if (abs(suspect[:, None] - at) <= days // 2).any():
            flows = cells[row].copy()
            flows[suspect] = (flows[suspect - 1] + flows[suspect + 1]) / 2
            rows.append(row)
            cleared.append(flows)
    if not rows:
        return np.empty(0, np.int64), found
    own = Spans(*(np.broadcast_to(edges, found.cell.shape)[rows] for edges in years))
    return np.array(rows), annual_extremes(np.array(cleared), own, days, side, min_coverage)


def fit_sample(
    sample: Sample,
    status: Ints,
    has_negative: Array,
    side: int,
    *,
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
