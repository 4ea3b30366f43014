"""Joint fits of records that cover different years.

All stations take the same blocks, so each needs scores for every year that any of them has. A
station's missing years are made from its own, moved by what the others did. They are then given
exactly the distribution of its own years, since its marginals belong to those.
"""

import numpy as np
import xarray as xr

from ...core.blocks import Input, Output, Results, map_rows
from ...core.record import Record
from ...numerics.arrays import Array, Floats
from ...numerics.gaps import bridge
from .autoregression import autoregression, record_scores, residuals_of
from .gaps import fill_from_other_years, longest_bridge

_FIXED_POINT = 2.0**24
_FEWEST_YEARS = 3  # of missing scores, that can stand for a whole distribution


def group_sums(scores: Record) -> dict[str, Input]:
    """The `totals` and `counts` of all stations' scores at each step, as inputs."""
    # Sums of whole numbers are exact, so they do not depend on the chunks.
    z, stations = scores.array.variable, scores.stations.dims
    total = (z.fillna(0) * _FIXED_POINT).round().sum(stations, skipna=False) / _FIXED_POINT
    sums = {"totals": total, "counts": z.count(stations)}
    return {name: Input(xr.DataArray(values), (scores.dim,)) for name, values in sums.items()}


def completed(scores: Record, slots: int) -> Record:
    """The scores, with a value at every station wherever any station has one."""
    inputs = {"scores": scores.input(), **group_sums(scores)}
    output = Output("score, observed or made up", core=(scores.dim,))
    whole = map_rows(_complete_block, inputs, {"z": output}, slots=slots)["z"]
    return Record(whole, scores.dim, scores.dates)


def _complete_block(scores: Floats, totals: Floats, counts: Floats, *, slots: int) -> Results:
    is_gap = np.isnan(scores) & (counts > 0)
    for row in np.flatnonzero(is_gap.any(axis=1)):
        own = bridge(scores[row], longest_bridge(slots))
        gaps = np.isnan(own) & is_gap[row]
        has_all_seasons = np.isfinite(own).reshape(-1, slots).any(axis=0).all()
        if has_all_seasons and gaps.any():
            others = _other_stations(scores[row], totals[row], counts[row])
            scores[row, gaps] = _made_up(own, others, gaps, slots)[gaps]
    return {"z": scores}


def _other_stations(own: Floats, totals: Floats, counts: Floats) -> Floats:
    """The others' total score, scaled to the same spread however many of them report."""
    totals, counts = totals - np.nan_to_num(own), counts - np.isfinite(own)
    pairs = counts * (counts - 1)
    correlation = np.clip((totals**2 - counts)[counts > 1].sum() / max(pairs.sum(), 1), 0, 1)
    return np.where(counts > 0, totals / np.sqrt(counts + pairs * correlation), np.nan)


def _made_up(own: Floats, others: Floats, gaps: Array, slots: int) -> Floats:
    both = np.isfinite(own + others)
    slope = 0.0
    if both.sum() > slots // 2:
        slope = np.cov(own[both], others[both])[0, 1] / max(others[both].var(), 0.25)
    ar = autoregression(own)
    of_others = residuals_of(bridge(others, longest_bridge(slots)), ar)
    scores = record_scores(
        ar, fill_from_other_years(residuals_of(own, ar), of_others, slope, slots)
    )
    if gaps.sum() < _FEWEST_YEARS * slots:
        return scores.clip(np.nanmin(own), np.nanmax(own))
    seasons = np.arange(len(own)) % slots * 12 // slots
    for season in range(12):
        steps = np.flatnonzero(gaps & (seasons == season))
        sample = np.sort(own[(seasons == season) & np.isfinite(own)])
        ranks = ((np.arange(len(steps)) + 0.5) * len(sample) / len(steps)).astype(np.int64)
        scores[steps[np.argsort(scores[steps], kind="stable")]] = sample[ranks]
    return scores
