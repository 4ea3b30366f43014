"""The memory of years: a record's wet and dry spells, in the form that steers the block sampler.

A quarter's *slow wetness* S is the mean score over the two years around it. Stations that are
fitted jointly have a few *patterns* of it, their principal components. A simulation follows a
Gaussian signal G with the auto- and cross-covariances of S, and takes each block from year y with
the weight::

    exp(bias[y] + coupling * S[y] . G)

The coupling is as strong as the record's memory asks, and 0 if it has none. The biases make all
years serve equally often, which keeps the distribution of the flows.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri

from ..._jit.decorators import kernel
from ...core.blocks import Input, Output, Results, map_rows
from ...core.model import Model
from ...core.record import Record
from ...core.status import OK, blank
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.correlation import dot
from ...numerics.imports import slow_import
from .marginals import stored_input, stored_name

QUARTERS = 4
QUARTER_LABELS = np.arange(1, QUARTERS + 1, dtype=np.int8)
MOST_PATTERNS = 16
_WINDOW = np.array([0.5, 1, 1, 1, 1, 1, 1, 1, 0.5])  # two years, centred on a quarter
_HORIZON = 28  # quarters: memory is matched in the variance of means over so long
_BLOCK_MEMORY = 1.5  # quarters after which blocks alone keep 1/e of a covariance
_MOST_CORRELATION = 0.98  # between the signal and the chosen blocks
_MOST_COUPLING = 60.0
_BALANCE, _MOST_SWEEPS = 0.01, 500  # how equally the years must serve
_COUPLING_STEPS = 4
# No year may follow itself, and joins are matched on the weather. Both loosen the signal's hold.
_HOLD = 0.77
# A record's spells last if its slow wetness is so correlated two years apart. The correlation four
# years apart then says how far they can be stretched before a typical record's yield rises.
_LASTING = 0.2
_MOST_STRETCH = {-0.05: 4.0, 0.1: 2.0, 0.2: 2.0, 0.28: 1.0}
_DIVERSE = (0.15, 0.5)  # the share of the slow wetness that is not in its first pattern
_ROUNDING = 1e-6  # a pattern with less spread than this is none


class Climate(NamedTuple):
    """A record's slow wetness, and how strongly it steers the blocks; NaN if it is too short."""

    slow_wetness: Floats  # by (year, quarter, pattern), with a total variance of 1; NaN in gaps
    year_bias: Floats  # by (year, quarter)
    coupling: float
    persistence: float  # the length of the signal's spells, over that of the record's
    # The variance of the record's means over several years, over what the signal could bring:
    short_memory: float  # the part that blocks keep by themselves
    long_memory: float  # the rest

    @property
    def diversity(self) -> float:
        """How far the stations' wet and dry years differ: from 0, for one river, to 1."""
        variances = np.nansum(self.slow_wetness**2, axis=(0, 1))
        return float(np.interp(1 - variances[0] / variances.sum(), _DIVERSE, (0, 1)))


def quarter_means(scores: Floats, slots: int) -> Floats:
    """Means by (row, quarter) of whole years of scores; NaN where half is missing."""
    starts = np.arange(scores.shape[1] // slots * QUARTERS) * slots // QUARTERS
    present = np.isfinite(scores)
    counts = np.add.reduceat(present, starts, axis=1, dtype=np.int32)
    sums = np.add.reduceat(np.where(present, scores, 0), starts, axis=1)
    return np.where(2 * QUARTERS * counts >= slots, sums / np.maximum(counts, 1), np.nan)


def fit_climate(means: Floats, patterns: int) -> Climate:
    """The climate of stations that take the same blocks, from their `quarter_means`."""
    present = np.asarray(np.isfinite(means).any(axis=0))
    slow = np.full((means.shape[1], patterns), np.nan)
    by_year = slow.reshape(-1, QUARTERS, patterns)
    unknown = Climate(by_year, by_year[..., 0], np.nan, np.nan, np.nan, np.nan)
    if present.reshape(-1, QUARTERS).sum(axis=0).min() < 2:
        return unknown
    anomalies = _anomalies(means)
    smooth = _moving_mean(anomalies, present)
    if abs(smooth).max() < _ROUNDING:
        return unknown
    components = _principal_components(smooth[:, present], patterns)
    slow[present] = np.pad(components, ((0, 0), (0, patterns - components.shape[1])))
    short, long = _memory(anomalies, smooth)
    return with_coupling(unknown._replace(short_memory=short, long_memory=long), persistence=1.0)


def with_coupling(climate: Climate, persistence: float) -> Climate:
    """Find the coupling and the biases for spells `persistence` times as long as the record's."""
    # Longer spells raise the variance of long means in proportion. Blocks keep their old part.
    needed = climate.long_memory + climate.short_memory * (1 - 1 / persistence)
    wanted = min(np.sqrt(max(needed, 0.0) / _HOLD), _MOST_CORRELATION)
    present = np.isfinite(climate.slow_wetness[..., 0])
    spread = np.sqrt((climate.slow_wetness[present] ** 2).mean(axis=0))
    slow, spread = climate.slow_wetness[..., spread > _ROUNDING], spread[spread > _ROUNDING]
    signals = _normal_points(len(spread)) * spread
    agreement = [signals @ slow[present[:, q], q].T for q in range(QUARTERS)]

    coupling = _gaussian_coupling(wanted)
    for _ in range(_COUPLING_STEPS if wanted else 0):
        # Few years and many patterns give less correlation than the formula promises.
        reached = np.clip(_balance(agreement[0], coupling)[1], 0.01, 0.99)
        coupling *= _gaussian_coupling(wanted) / _gaussian_coupling(reached)
        coupling = min(coupling, _MOST_COUPLING)
    bias = np.full(present.shape, np.nan)
    for quarter in range(QUARTERS):
        bias[present[:, quarter], quarter] = _balance(agreement[quarter], coupling)[0]
    return climate._replace(year_bias=bias, coupling=coupling, persistence=persistence)


def _anomalies(means: Floats) -> Floats:
    """Each station's departures from its mean. In a gap, it follows the others by regression."""
    present = np.isfinite(means)
    means, present = means[present.any(axis=1)], present[present.any(axis=1)]
    anomalies = np.where(present, means - np.nanmean(means, axis=1, keepdims=True), 0)
    common = anomalies.sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    slopes = anomalies @ common / np.maximum(present @ common**2, np.finfo(float).tiny)
    return np.where(present, anomalies, slopes[:, None] * common)


def _moving_mean(anomalies: Floats, present: Array) -> Floats:
    """The anomalies' moving mean over two years, centred on 0, and 0 in absent quarters."""
    with slow_import:
        from scipy.ndimage import convolve1d

    weights = convolve1d(1.0 * present, _WINDOW, mode="constant")
    smooth = convolve1d(anomalies, _WINDOW, mode="constant") / np.where(present, weights, 1)
    return np.where(present, smooth - smooth[:, present].mean(axis=1, keepdims=True), 0)


def _principal_components(rows: Floats, most: int) -> Floats:
    """The rows' principal components by (time, component), with a total variance of 1.

    Their signs are fixed here, so that they do not depend on the library.
    """
    vectors, sizes, _ = np.linalg.svd(rows.T, full_matrices=False)
    components = vectors[:, :most] * sizes[:most]
    components *= np.where((components**3).sum(axis=0) < 0, -1, 1)
    return components * np.sqrt(len(components) / (components**2).sum())


def _memory(anomalies: Floats, smooth: Floats) -> tuple[float, float]:
    """The `short_memory` and `long_memory` of a `Climate`."""
    lags = np.arange(min(_HORIZON, anomalies.shape[1]))
    in_a_mean = np.where(lags == 0, 1, 2) * (1 - lags / _HORIZON)
    kept = np.exp(-lags / _BLOCK_MEMORY)
    observed = _lagged_products(anomalies, len(lags)) * in_a_mean
    slow = _lagged_products(smooth, len(lags)) * in_a_mean
    # A block is this much wetter for each unit of its slow wetness.
    slope = (anomalies * smooth).sum() / slow[0]
    reach = slope**2 * slow @ (1 - kept)
    if not reach > 0:  # a few years, whose slow wetness is one swing
        return 1.0, 0.0
    return observed @ kept / reach, max(observed @ (1 - kept) / reach, 0.0)


@kernel
def _lagged_products(rows: Floats, lags: int) -> Floats:
    sums = np.zeros(lags)
    for row in range(len(rows)):
        for lag in range(lags):
            sums[lag] += dot(rows[row, lag:], rows[row])
    return sums


def _gaussian_coupling(correlation: float) -> float:
    """The coupling that gives this correlation if there is one pattern, and very many years."""
    return correlation / (1 - correlation**2)


@cache
def _normal_points(dimensions: int) -> Floats:
    """A fixed sample that stands for a standard normal vector."""
    if dimensions == 1:
        return ndtri((np.arange(64) + 0.5) / 64)[:, None]
    count = 2048
    strata = np.tile(ndtri((np.arange(count) + 0.5) / count), (dimensions, 1))
    half = np.random.default_rng(0).permuted(strata, axis=1).T
    return np.concatenate([half, -half])


@kernel
def _balance(agreement: Floats, coupling: float) -> tuple[Floats, float]:
    """The biases that make all years serve equally, and the mean S . G of the years chosen.

    They are found by Sinkhorn's scaling, from S . G by (signal, year).
    """
    signals, years = agreement.shape
    weights = np.empty((signals, years))
    # This much of a bias is known: it turns the agreement into a distance.
    biases = np.zeros(years)
    for year in range(years):
        for signal in range(signals):
            biases[year] += agreement[signal, year] ** 2 / signals
        biases[year] *= -coupling / 2
    for signal in range(signals):
        best = -np.inf
        for year in range(years):
            best = max(best, biases[year] + coupling * agreement[signal, year])
        for year in range(years):
            weights[signal, year] = np.exp(biases[year] + coupling * agreement[signal, year] - best)
    factors, use = np.ones(years), np.empty(years)
    for _ in range(_MOST_SWEEPS):
        use[:] = 0.0
        for signal in range(signals):
            share = years / signals / dot(weights[signal], factors)
            for year in range(years):
                use[year] += share * weights[signal, year]
        worst = 0.0
        for year in range(years):
            worst = max(worst, abs(use[year] * factors[year] - 1))
            factors[year] = 1 / use[year]
        if worst < _BALANCE:
            break
    chosen = 0.0
    for signal in range(signals):
        share = 1 / signals / dot(weights[signal], factors)
        for year in range(years):
            chosen += share * weights[signal, year] * factors[year] * agreement[signal, year]
    for year in range(years):
        biases[year] += np.log(factors[year])
    return biases, chosen


_BY_QUARTER = ("record_sample", "record_quarter")
MEMORY_DIMS = ("record_quarter", "wetness_pattern")
MEMORY = {
    "slow_wetness": Output(
        "mean score over two years", "1", (*_BY_QUARTER, "wetness_pattern"), np.float32
    ),
    "year_bias": Output("log weight that makes years serve equally", "1", _BY_QUARTER, np.float32),
    "coupling": Output("strength with which a slow signal chooses the blocks", dtype=np.float32),
    "persistence": Output("length of wet and dry spells, over the record's"),
    "short_memory": Output("variance of long means that blocks keep, over the signal's"),
    "long_memory": Output("variance of long means that blocks lose, over the signal's"),
}
NEEDS_MEMORY = (
    "persistence needs a model with a memory of years at every station; fit one with "
    "pnqt.fit_generator(q) and its default process='residual', to two years or more of every season"
)


def fit_memory(scores: Record, status: xr.DataArray, years: xr.Variable, joint: bool) -> xr.Dataset:
    """Fit the variables of `MEMORY` to scores on whole years. Joint stations all get the same."""
    checked = Input(status, dtype=np.int64)
    means = map_rows(
        _means_block,
        {"scores": scores.input(), "status": checked},
        {"means": Output("mean score", core=("record_step_mean",))},
        {"record_step_mean": np.arange(years.size * QUARTERS)},
        slots=scores.size // years.size,
    )["means"]
    patterns = min(status.size, MOST_PATTERNS) if joint else 1
    coords = {
        "record_sample": years,
        "record_quarter": QUARTER_LABELS,
        "wetness_pattern": np.arange(patterns, dtype=np.int8),
    }
    # Four numbers a year are so few that one task can take them from all stations.
    together = Input(means, means.dims if joint else ("record_step_mean",))
    fitted = map_rows(_fit_block, {"means": together}, MEMORY, coords, patterns=patterns)
    if not joint:
        return fitted
    shared = {name: Input(fitted[name], output.core) for name, output in MEMORY.items()}
    return map_rows(_share_block, {"status": checked, **shared}, MEMORY)


def _means_block(scores: Floats, status: Ints, *, slots: int) -> Results:
    return {"means": np.where((status == OK)[:, None], quarter_means(scores, slots), np.nan)}


def _fit_block(means: Floats, *, patterns: int) -> Results:
    return _stacked([fit_climate(row.reshape(-1, row.shape[-1]), patterns) for row in means])


def _share_block(status: Ints, **shared: Floats) -> Results:
    return {name: blank(status, values) for name, values in shared.items()}


def _stacked(climates: list[Climate]) -> Results:
    return {name: np.array([getattr(one, name) for one in climates]) for name in MEMORY}


def climate_at(row: int, arrays: Mapping[str, Floats]) -> Climate | None:
    """One row of a block's `MEMORY`, or None if that station has no memory of years."""
    if np.isnan(arrays["coupling"][row]):
        return None
    return Climate(**{name: arrays[name][row] for name in MEMORY})


def more_persistent(model: Model, factor: xr.DataArray) -> xr.Dataset:
    """The variables of `MEMORY`, for spells so many times as long."""
    inputs = {name: stored_input(model, name, output.core) for name, output in MEMORY.items()}
    inputs |= {"factor": Input(factor), "ar": model.input("ar", "lag")}
    stored = {name: stored_name(model.dataset, name) for name in MEMORY}
    outputs = {stored[name]: output for name, output in MEMORY.items()}
    changed = map_rows(_persistence_block, inputs, outputs, stored=stored)
    return changed.sel(record_sample=model.dataset["record_sample"])


def _within_reach(climate: Climate, persistence: float) -> float:
    """The persistence that a record can be given. One with regimes of decades keeps its own.

    Still longer spells would let most simulated records miss the drought, and so raise a yield.
    """
    if not persistence > 1 or np.isnan(climate.coupling):
        return persistence
    slow = np.nan_to_num(climate.slow_wetness).reshape(-1, climate.slow_wetness.shape[-1])
    two, four = (
        (slow[lag:] * slow[:-lag]).sum() / (slow**2).sum() for lag in (2 * QUARTERS, 4 * QUARTERS)
    )
    most = float(np.interp(four, list(_MOST_STRETCH), list(_MOST_STRETCH.values())))
    return min(persistence, most) if two > _LASTING else persistence


def _persistence_block(
    factor: Floats, ar: Floats, *, stored: Mapping[str, str], **arrays: Floats
) -> Results:
    if (np.isnan(arrays["coupling"]) & np.isfinite(ar).any(axis=1)).any():
        raise ValueError(NEEDS_MEMORY)
    climates, known = [], {}
    for row in range(len(factor)):
        old = Climate(**{name: arrays[name][row] for name in MEMORY})
        persistence = _within_reach(old, old.persistence * factor[row])
        same = (old.slow_wetness.tobytes(), persistence)  # joint stations need it only once
        if same not in known:
            known[same] = old if np.isnan(old.coupling) else with_coupling(old, persistence)
        climates.append(known[same])
    return {stored[name]: values for name, values in _stacked(climates).items()}
