"""All that a report computes. Nothing here knows of words, figures or HTML."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr

from ... import fdc, pnqt, seasonality
from ...core import faults as _faults
from ...core.blocks import Input, Output, Results, map_rows
from ...core.chunks import CHUNK_BYTES, computed_together
from ...core.gate import Gate
from ...core.record import as_record
from ...core.status import OK, TOO_SHORT, WITH_NUMBERS, without_residue
from ...core.time.grid import Grid
from ...numerics.arrays import Floats, Ints
from .._signatures import signatures
from ._gauges import Gauges
from ._words import date_of

Statistic = Literal["mean", "maximum", "minimum"]

# Each gauge has up to six tests, so a level of 5 % would flag one steady river in five.
CLEAR, WEAK = 0.01, 0.05
LARGE_STEP = 3  # standard deviations of the years about their two means
_FEWEST_ON_A_SIDE = 5


def statistics(grid: Grid) -> tuple[Statistic, ...]:
    """The annual values that are tested."""
    return ("mean", "maximum", "minimum") if grid.step == "day" else ("mean",)


def changes(flows: xr.DataArray, grid: Grid) -> dict[Statistic, xr.Dataset]:
    """`seasonality.trend` of each statistic, with `least_pvalue`, `step` and `is_clear`."""
    return {
        statistic: _judged(
            seasonality.trend(
                flows,
                statistic=statistic,
                year_start=None if statistic == "minimum" else grid.year_start,
                min_coverage=grid.min_coverage,
            )
        )
        for statistic in statistics(grid)
    }


def _judged(trend: xr.Dataset) -> xr.Dataset:
    """A trend result, with whether its change is clear.

    The tests allow for persistence, and mistake a very large step for it, so size counts too.
    """
    years, is_before = trend["observed"], trend["year"] <= trend["change_year"]
    step = trend["mean_after"] - trend["mean_before"]
    departures = years - trend["mean_before"].where(is_before, trend["mean_after"])
    in_steps = departures / step.where(step != 0)
    n_before, n_after = (years.where(side).count("year") for side in (is_before, ~is_before))
    is_large = (LARGE_STEP**2 * (in_steps**2).sum("year") < n_before + n_after - 2) & (
        abs(step) > 0
    )
    is_large &= np.minimum(n_before, n_after) >= _FEWEST_ON_A_SIDE
    least = np.minimum(trend["pvalue"], trend["change_pvalue"])
    return trend.assign(least_pvalue=least, step=step, is_clear=is_large | (least < CLEAR))


RETURN_PERIODS = (2, 10, 100)
_EXCEEDANCES = np.union1d(ndtr(np.linspace(-3.05, 3.05, 62)), [0.05, 0.5, 0.95])
_LAGS = 24  # months
_BATCH_BYTES = 256 * 2**20
_TRACES = 500
_FEWEST_YEARS_AHEAD = 5  # of the record; fewer give no usual flow to set an outlook beside
OUTLOOK_STEPS = {"day": 90, "month": 6}
NEAR_STEPS = {"day": 30, "month": 1}  # over which the outlook is put into words
_SCREENED = {
    "first": "cell of the first value",
    "last": "cell of the last value",
    "n_values": "number of values",
    "lowest": "least value",
    "highest": "greatest value",
    "n_missing": "number of values missing between the first and the last",
    "n_marks": "number of marks for gaps",
    "n_negative": "number of negative values",
    "n_stuck": "number of values in suspect runs",
    "n_spikes": "number of suspect spikes",
}


class Faults(NamedTuple):
    """The faults that the screening found in one record, the worst first."""

    gaps: _faults.Spans
    runs: _faults.Spans
    spikes: Ints


class Outlook(NamedTuple):
    """Traces from a record's last value, or else why there are none."""

    status: int
    traces: xr.DataArray | None = None
    usual: Floats | None = None  # each earlier year's mean over the dates of the near steps


@dataclass(frozen=True)
class Section:
    """One gauge in depth. Monthly flows have no floods and no low flows."""

    station: int
    values: xr.Dataset  # its row of the overview
    flows: xr.DataArray
    cells: Floats
    faults: Faults
    trends: dict[Statistic, xr.Dataset]
    regime: xr.Dataset
    curve: xr.DataArray
    peaks: xr.Dataset | None
    floods: xr.Dataset | None  # as daily means
    low_flows: xr.Dataset | None
    drought_index: xr.DataArray
    memory: xr.DataArray  # the index's autocorrelation
    hurst: xr.Dataset
    outlook: Outlook


def overview(gauges: Gauges, reach: Callable[[int], None]) -> xr.Dataset:
    """Every gauge's signatures, counts of faults, and p-values of change.

    `reach` is told how many gauges are done.
    """
    parts = []
    for batch in _batches(gauges.flows):
        reach(batch.start)
        parts.append(_of_batch(gauges.flows[batch], _given(gauges)[batch], gauges.grid))
    return xr.concat(parts, "station")


def _given(gauges: Gauges) -> xr.DataArray:
    """The flows at their finest step, which shows the peaks best."""
    return gauges.flows if gauges.finer is None else gauges.finer


def _batches(flows: xr.DataArray) -> Iterator[slice]:
    """Batches of as many gauges as fit in memory, in whole chunks where those are smaller."""
    count, length = flows.shape
    size = max(1, _BATCH_BYTES // (8 * length))
    if flows.chunks and (width := max(flows.chunks[0])) < size:
        size -= size % width
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def _of_batch(flows: xr.DataArray, given: xr.DataArray, grid: Grid) -> xr.Dataset:
    if flows.chunks is None and flows.nbytes > CHUNK_BYTES:
        flows = flows.chunk(station=max(1, CHUNK_BYTES // flows[0].nbytes))  # to use all cores
        given = (
            flows
            if given.shape == flows.shape
            else given.chunk(station=flows.chunksizes["station"])
        )
    outputs = {name: Output(meaning, None) for name, meaning in _SCREENED.items()}
    rows = as_record(flows, None).input()
    inputs = {"rows": Input(rows.array, rows.core)}  # around the gate, to count what it blanks
    screened = map_rows(_screen_block, inputs, outputs, grid=grid, gate=rows.gate)
    found = signatures(given, year_start=grid.year_start, min_coverage=grid.min_coverage)
    for statistic, trend in changes(flows, grid).items():
        for name in ("least_pvalue", "step", "is_clear"):
            found[f"{statistic}_{name}"] = trend[name]
    return computed_together([found.assign(screened)])[0]


def _blank_marks(rows: Floats, gate: Gate | None) -> Ints:
    """Pass rows through the gate, in place, and count the marks in each."""
    before = np.isfinite(rows).sum(axis=1)
    if gate is not None:
        gate(rows, judge=False)
    return before - np.isfinite(rows).sum(axis=1)


def _screen_block(rows: Floats, *, grid: Grid, gate: Gate | None) -> Results:
    found = {name: np.zeros(len(rows)) for name in _SCREENED}
    found["n_marks"][:] = _blank_marks(rows, gate)
    for row, cells in enumerate(grid.regular(without_residue(rows))):
        present = np.flatnonzero(~np.isnan(cells))
        if not len(present):
            continue
        faults, values = _faults_of(cells, grid), cells[present]
        own = {
            "first": present[0],
            "last": present[-1],
            "n_values": len(present),
            "lowest": values.min(),
            "highest": values.max(),
            "n_missing": faults.gaps.length.sum(),
            "n_negative": (values < 0).sum(),
            "n_stuck": faults.runs.length.sum(),
            "n_spikes": len(faults.spikes),
        }
        for name, value in own.items():
            found[name][row] = value
    return found


def _faults_of(cells: Floats, grid: Grid) -> Faults:
    with np.errstate(all="ignore"):
        return Faults(
            _faults.gaps(cells).longest_first(),
            _faults.stuck_runs(cells).longest_first(),
            # A real flood comes and goes within a month, so there it looks like a spike.
            _faults.spikes(cells) if grid.step == "day" else np.empty(0, np.int64),
        )


def sections(
    gauges: Gauges, found: xr.Dataset, chosen: list[int], reach: Callable[[int], None]
) -> Iterator[Section]:
    """The chosen gauges, one by one. They are read together, as far as memory allows."""
    size = max(1, _BATCH_BYTES // (8 * gauges.flows.sizes["time"]))
    for start in range(0, len(chosen), size):
        some = chosen[start : start + size]
        for i, flows in enumerate(gauges.flows[some].compute()):
            reach(start + i)
            given = flows if gauges.finer is None else gauges.finer[some[i]].compute()
            yield _section(some[i], found.isel(station=some[i]), flows, given, gauges.grid)


def _section(
    station: int, values: xr.Dataset, flows: xr.DataArray, given: xr.DataArray, grid: Grid
) -> Section:
    coverage: dict[str, Any] = {"min_coverage": grid.min_coverage}
    rows = np.array(flows.values[None], float)
    _blank_marks(rows, as_record(flows, None).input().gate)
    cells = grid.regular(without_residue(rows))[0]
    index = pnqt.drought_index(flows, **coverage)
    peaks = floods = low_flows = None
    if grid.step == "day":
        floods = fdc.high_flow(flows, RETURN_PERIODS, year_start=grid.year_start, **coverage)
        peaks = fdc.high_flow(
            given, RETURN_PERIODS, peak=True, year_start=grid.year_start, **coverage
        )
        low_flows = fdc.low_flow(flows, RETURN_PERIODS, **coverage)
    return Section(
        station=station,
        values=values,
        flows=flows,
        cells=cells,
        faults=_faults_of(cells, grid),
        trends=changes(flows, grid),
        regime=seasonality.regime(flows, periods="month"),
        curve=fdc.empirical(flows, _EXCEEDANCES, **coverage),
        peaks=peaks,
        floods=floods,
        low_flows=low_flows,
        drought_index=index,
        memory=seasonality.autocorrelation(index, _LAGS),
        hurst=seasonality.hurst(flows, **coverage),
        outlook=_outlook(flows, cells, values, grid),
    )


def _outlook(flows: xr.DataArray, cells: Floats, values: xr.Dataset, grid: Grid) -> Outlook:
    if values["n_years"] < _FEWEST_YEARS_AHEAD:
        return Outlook(TOO_SHORT)
    model = pnqt.fit_generator(flows, min_coverage=grid.min_coverage)
    if (status := int(model["status"])) not in WITH_NUMBERS:
        return Outlook(status)
    last = int(values["last"])
    year, month, day = date_of(last, grid)
    issued = f"{year:04}-{month:02}" + (f"-{day:02}" if grid.step == "day" else "")
    steps = OUTLOOK_STEPS[grid.step]
    traces = pnqt.forecast(model, flows, steps, realizations=_TRACES, issued=issued, seed=0)
    starts = np.rint(np.arange(last + 1 - grid.cells_a_year, 0, -grid.cells_a_year)).astype(int)
    usual = cells[starts[:, None] + np.arange(NEAR_STEPS[grid.step])].mean(axis=1)
    return Outlook(OK, traces, usual[~np.isnan(usual)])
