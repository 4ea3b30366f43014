"""Whether the dependence between consecutive months changes with the season.

Ranks are doubled here, which makes mid-ranks whole numbers, and 0 stands for a blank year.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from ..._jit.decorators import kernel, leaf
from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows
from ...core.record import as_record
from ...core.seeds import hashed, resolve_seed, stream_keys
from ...core.status import CONSTANT, N_YEARS, STATUS, blanked, flag
from ...core.time.grid import Grid, make_grid
from ...numerics.arrays import Array, Floats, Ints, signed
from ...numerics.normal import ndtri, ndtri_many
from ...numerics.random import normal, substream, uniform
from ...numerics.ranks import midranks, short_order
from .monthly import FEWEST_YEARS, MONTHS_FREEDOM, complete_years

_LANES = 8  # surrogates made side by side, so that drawing and sorting vectorize
_PILOT_RECORDS, _PILOT_ROUNDS = 40, 2  # the first is a multiple of `_LANES`
_STRONGEST_CORRELATION = 0.995  # Fisher's transform of 1 is infinite
_ROUNDING = 1e-9  # statistics that differ by less are equal


class SurrogateLimits(NamedTuple):
    """The limits on drawing surrogates. An early stop keeps the level (Besag and Clifford 1991)."""

    surrogates: int
    enough_beyond: int  # stop when so many have reached the record's statistic


class _RecordRanks(NamedTuple):
    """A record's years and ranks, which its surrogates keep, and its random stream."""

    present: Array  # by year
    pools: Ints  # each month's ranks, sorted
    key: np.uint64


@kernel
def _kruskal_wallis(ranks: Ints, circular: bool) -> float:
    """The statistic of the absolute differences of consecutive ranks, grouped by month."""
    years = len(ranks) // 12
    blank = 2 * years  # a level that no difference reaches
    levels, later = np.empty(len(ranks), np.uint64), ranks[1:]
    for t in range(len(later)):
        levels[t] = abs(later[t] - ranks[t]) if min(later[t], ranks[t]) > 0 else blank
    levels[-1] = abs(ranks[0] - ranks[-1]) if circular else blank
    # The differences are whole numbers, so counting ranks them.
    counts, centred = np.zeros(blank + 1, np.int64), np.zeros(blank + 1)
    for level in levels:
        counts[level] += 1
    total, below, squares = len(ranks) - counts[blank], 0, 0.0
    for i in range(blank):
        centred[i] = below + (counts[i] - total) / 2
        below += counts[i]
        squares += counts[i] * centred[i] ** 2
    between = 0.0
    for month in range(12):
        summed, size = 0.0, 0
        for year in range(years):
            level = levels[np.uint64(12 * year + month)]
            summed += centred[level]
            size += level != np.uint64(blank)
        between += summed**2 / size if size else 0.0
    return (total - 1) * between / squares


@kernel
def _persistence(ranks: Ints, scores: Floats) -> float:
    """Fisher's transform of the lag-1 correlation of the ranks' normal scores."""
    products = squares = 0.0
    previous = np.nan
    for rank in ranks:
        score = scores[np.uint64(rank)]
        if np.isfinite(score + previous):
            products += score * previous
            squares += (score**2 + previous**2) / 2
        previous = score
    correlation = max(-_STRONGEST_CORRELATION, min(_STRONGEST_CORRELATION, products / squares))
    return np.arctanh(correlation)


@leaf
def _exchange(lower: Floats, upper: Floats) -> None:
    for i in range(len(lower)):
        first, second = lower[i], upper[i]
        # Without the added zero, LLVM stores only what has changed, with slow masked writes.
        lower[i] = (first if first < second else second) + 0.0
        upper[i] = (first if first > second else second) + 0.0


@kernel
def sort_columns(table: Floats) -> None:
    """Sort each column by Batcher's merge exchange, whose steps are the same for all columns."""
    top = 1
    while 2 * top < len(table):
        top *= 2
    bit = top
    while bit > 0:
        reach, wanted, distance = top, 0, bit
        while distance > 0:
            # The rows whose `bit` is as wanted. If they came in even steps, LLVM would test all
            # pairs for overlap at once, find it, and not vectorize.
            row = wanted
            while row + distance < len(table):
                _exchange(table[row], table[row + distance])
                row += 1 if (row + 1) & bit == wanted else 1 + bit
            reach, wanted, distance = reach // 2, bit, reach - bit
        bit //= 2


@kernel
def _autoregressions(present: Array, correlation: float, streams: Array) -> Floats:
    """An AR(1) series for each stream, by (year that is present, month and stream)."""
    width, spread = 12 * _LANES, np.sqrt(1 - correlation**2)
    series, values = np.empty((len(present), width)), np.empty(_LANES)
    draws, noise, scratch = np.empty(width), np.empty(width), np.empty(width, np.int64)
    for lane in range(_LANES):
        values[lane] = normal(streams[lane], 12 * len(present))
    kept = 0
    for year in range(len(present)):
        for month in range(12):
            for lane in range(_LANES):
                draws[month * _LANES + lane] = uniform(streams[lane], 12 * year + month)
        # One draw in 10^10 lies beyond its exact range, where it still rises smoothly.
        ndtri_many(draws, width, noise, scratch)
        own = series[kept]
        for lane in range(_LANES):
            value = values[lane]
            for month in range(12):
                value = correlation * value + spread * noise[month * _LANES + lane]
                own[month * _LANES + lane] = value
            values[lane] = value
        kept += present[year]
    return series[:kept]


@kernel
def _surrogates(original: _RecordRanks, correlation: float, first: int, step: int) -> Ints:
    """Rearrange each month's ranks, ties and all, in the order of AR(1) series; by (lane, time).

    The lanes take the streams `first`, `first + step` and so on.
    """
    present, streams = original.present, np.empty(_LANES, np.uint64)
    for lane in range(_LANES):
        streams[lane] = substream(original.key, first + step * lane)
    series = _autoregressions(present, correlation, streams)
    # Each value's last bits are replaced by its year, which so survives the sort.
    bits, mask, row = series.view(np.int64), 1, 0
    while mask < len(present):
        mask = 2 * mask + 1
    for year in range(len(present)):
        if present[year]:
            for column in range(12 * _LANES):
                bits[row, column] = (bits[row, column] & ~mask) | year
            row += 1
    sort_columns(series)
    ranks = np.zeros((_LANES, 12 * len(present)), np.int64)
    for place in range(len(series)):
        for month in range(12):
            rank = original.pools[month, place]
            for lane in range(_LANES):
                year = bits[place, month * _LANES + lane] & mask
                ranks[lane, np.uint64(12 * year + month)] = rank
    return ranks


@kernel
def _calibrated_correlation(original: _RecordRanks, ranks: Ints) -> float:
    """The lag-1 correlation for the surrogates, less the bias that pilot records show."""
    years = original.pools.shape[1]
    scores = np.empty(2 * years + 1)
    for rank in range(len(scores)):
        scores[rank] = ndtri(rank / 2 / (years + 1))  # not finite for a blank year
    observed = aim = _persistence(ranks, scores)
    for turn in range(_PILOT_ROUNDS):
        found = 0.0
        for pilot in range(turn * _PILOT_RECORDS, (turn + 1) * _PILOT_RECORDS, _LANES):
            # Pilots take the negative streams, and surrogates the others.
            pilots = _surrogates(original, np.tanh(aim), -1 - pilot, signed(-1))
            for lane in range(_LANES):
                found += _persistence(pilots[lane], scores)
        aim += observed - found / _PILOT_RECORDS
    return np.tanh(aim)


@kernel
def _surrogate_pvalue(
    original: _RecordRanks, ranks: Ints, statistic: float, circular: bool, limits: SurrogateLimits
) -> float:
    """The share of non-seasonal records like this one whose statistic is as large."""
    correlation, beyond = _calibrated_correlation(original, ranks), 0
    for first in range(0, limits.surrogates, _LANES):
        others = _surrogates(original, correlation, first, signed(1))
        for lane in range(min(_LANES, limits.surrogates - first)):
            is_smaller = _kruskal_wallis(others[lane], circular) < statistic - _ROUNDING
            if not is_smaller:  # a surrogate without a statistic counts too, to be safe
                beyond += 1
                if beyond == limits.enough_beyond:
                    return beyond / (first + lane + 1)
    return (beyond + 1) / (limits.surrogates + 1)


@kernel
def ranks_by_month(table: Floats) -> Floats:
    """Each month's ranks across years, in order of time."""
    ranks = np.empty(table.size)
    for month in range(12):
        column, _ = midranks(table[:, month].copy())
        for year in range(len(table)):
            ranks[12 * year + month] = column[year]
    return ranks


@kernel
def _pools(midranks: Floats, years: int) -> Ints:
    pools = np.empty((12, years), np.int64)
    for month in range(12):
        own = midranks[month::12].copy()
        for place, year in enumerate(short_order(own)):
            pools[month, place] = int(2 * own[year])
    return pools


@kernel
def dependence_rows(
    tables: Floats, keys: Array, circular: bool, limits: SurrogateLimits
) -> tuple[Floats, Floats]:
    """The statistic of each table by (year, month), and its p-value if there are surrogates."""
    statistics, pvalues = np.full(len(tables), np.nan), np.full(len(tables), np.nan)
    for row in range(len(tables)):
        present = np.isfinite(tables[row, :, 0])
        years = np.nonzero(present)[0]
        if len(years) < FEWEST_YEARS:
            continue
        start, stop = years[0], years[-1] + 1
        midranks = ranks_by_month(tables[row, start:stop])
        ranks = np.empty(len(midranks), np.int64)
        for t, rank in enumerate(midranks):
            ranks[t] = 0 if np.isnan(rank) else int(2 * rank)
        statistics[row] = _kruskal_wallis(ranks, circular)
        if limits.surrogates and np.isfinite(statistics[row]):
            original = _RecordRanks(present[start:stop], _pools(midranks, len(years)), keys[row])
            pvalues[row] = _surrogate_pvalue(original, ranks, statistics[row], circular, limits)
    return statistics, pvalues


_MOST_SURROGATES = 100_000
_DEFAULT_LIMITS = SurrogateLimits(surrogates=499, enough_beyond=20)


def dependence(
    q: xr.DataArray,
    *,
    circular: bool = True,
    surrogates: int | None = None,
    seed: int | None = 0,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Test whether month-to-month dependence is seasonal (McGilchrist, 1974).

    Each month is ranked across the complete years. The statistic is Kruskal and Wallis's, corrected
    for ties, of these differences grouped by month::

        V = |rank of the next month - rank of this month|

    Parameters
    ----------
    q : DataArray
        Monthly or finer flows.
    circular : bool
        Let the first month follow the last, as the paper does.
    surrogates : int, optional
        The p-value comes from this many non-seasonal AR(1) records of the same length, correlation
        and ties, up to 100,000. By default 499, or fewer once 20 have reached the statistic, so the
        least p-value is 0.002. With 0 it is the paper's, from chi-squared, and is far too small.
    seed : int or None
        For the surrogates. With None one is drawn. It is kept in the attribute ``seed``.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a month that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``statistic``, ``pvalue``, ``n_years`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> round(float(xn.datasets.leigh().seasonality.dependence(year_start=5).statistic), 2)
    18.75
    """
    record = as_record(q, dim).by_day(min_coverage)
    limits = _DEFAULT_LIMITS
    if surrogates is not None:
        count = checks.integer("surrogates", surrogates, 0, _MOST_SURROGATES)
        limits = SurrogateLimits(surrogates=count, enough_beyond=count + 1)
    seed = resolve_seed(seed)
    keys = stream_keys(record.stations, seed) if surrogates else xr.DataArray(0)
    return map_rows(
        _dependence_block,
        {"rows": record.input(), "keys": Input(keys, dtype=np.uint64)},
        {
            "statistic": Output("Kruskal-Wallis statistic of the differences of ranks"),
            "pvalue": Output("probability of so large a statistic without seasonal dependence"),
            "n_years": N_YEARS,
            "status": STATUS,
        },
        grid=make_grid(record, "dependence", "month", year_start, min_coverage),
        is_float32=record.dtype is np.float32,
        circular=checks.boolean("circular", circular),
        limits=limits,
        record_seed=seed if surrogates is None else None,
    ).assign_attrs({"seed": seed, "surrogates": limits.surrogates} if limits.surrogates else {})


def _dependence_block(
    rows: Floats,
    keys: Array,
    *,
    grid: Grid,
    is_float32: bool,
    circular: bool,
    limits: SurrogateLimits,
    record_seed: int | None,
) -> Results:
    years = complete_years(rows, grid, is_float32)
    if record_seed is not None:
        # A stream keyed by the record itself gives a river one p-value under any label or place.
        statistic, _ = dependence_rows(years.table, keys, circular, SurrogateLimits(0, 0))
        keys = hashed(record_seed, (f"{value:.9f}" for value in statistic))
    statistic, pvalue = dependence_rows(years.table, keys, circular, limits)
    flag(years.status, np.isnan(statistic), CONSTANT)
    if not limits.surrogates:
        pvalue = chdtrc(MONTHS_FREEDOM, statistic)
    results = blanked(years.status, statistic=statistic, pvalue=pvalue)
    return {**results, "n_years": years.n_years, "status": years.status}
