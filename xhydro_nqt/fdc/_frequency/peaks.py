"""Each year's instantaneous peak, from a record of days or of finer values.

From days, Fill and Steiner's (2003) formula reads the peak off the shape of the flood. Its error
grows with the river's flashiness: how far the days beside the greatest one fall below it.
"""

from typing import NamedTuple

import numpy as np

from ...core.extremes import Extremes, Spans
from ...numerics.arrays import Array, Floats

# By flashiness: the error of the flood's logarithm, and the factor by which the formula falls
# short. They follow from the errors at 220 American gauges that have both days and peaks.
_FLASHINESS = (0.05, 0.15, 0.25, 0.35, 0.5)
_ERROR = (0.05, 0.11, 0.19, 0.4, 0.6)
_SHORTFALL = (1.0, 1.0, 1.0, 1.45, 1.9)
_MOST_FLASHINESS = 0.35  # beyond it, a flood is over within hours, and days say little of it
_SAMPLES_A_DAY = 20  # an hourly record, with a few values missing


class Peaks(NamedTuple):
    """Peaks by (row, year), and by row how far they can be trusted."""

    values: Floats
    without_spikes: Floats
    error: Floats
    is_guess: Array


def instantaneous(cells: Floats, maxima: Floats | None, years: Spans, daily: Extremes) -> Peaks:
    """The peaks of the years whose greatest days were found. Finer data have `daily_maxima`."""
    greatest, row = daily.observed, np.arange(len(cells))[:, None]
    beside = (cells[row, (daily.cell + step).clip(0, cells.shape[1] - 1)] for step in (-1, 1))
    before, after = (np.clip(flows / greatest, 0, 1) for flows in beside)
    falls = (1 - before) * (1 - after) / np.maximum(2 - before - after, np.finfo(float).eps)
    flashiness = np.nansum(falls, axis=1) / np.isfinite(falls).sum(axis=1)
    shape = (before + after) / 2
    # A flood beside a gap gets the river's usual shape.
    usual = np.nansum(shape, axis=1) / np.isfinite(shape).sum(axis=1)
    shape = np.where(np.isnan(shape), np.nan_to_num(usual)[:, None], shape)
    factor = np.maximum((0.8 + 0.5 * shape) / (0.9123 * shape + 0.362), 1)
    flashiness = np.nan_to_num(flashiness, nan=_FLASHINESS[-1])
    values = cleared = greatest * factor * np.interp(flashiness, _FLASHINESS, _SHORTFALL)[:, None]

    is_estimated = np.isfinite(greatest)
    if maxima is not None:
        sampled, smooth, counts = maxima.swapaxes(0, 1)
        is_estimated &= counts[row, daily.cell.clip(0, cells.shape[1] - 1)] < _SAMPLES_A_DAY
        least = np.where(is_estimated, values, greatest)
        values, cleared = (_peaks(days, years, least) for days in (sampled, smooth))
    share = is_estimated.sum(axis=1) / np.maximum(np.isfinite(greatest).sum(axis=1), 1)
    error = np.interp(flashiness, _FLASHINESS, _ERROR) * np.sqrt(share)
    return Peaks(values, cleared, error, (flashiness > _MOST_FLASHINESS) & (share > 0.5))


def _peaks(days: Floats, years: Spans, least: Floats) -> Floats:
    """Each year's greatest sample, but at `least` this. NaN there leaves out all but a record."""
    spans = zip(years.start[0].clip(0), years.stop[0].clip(0), strict=True)
    found = np.column_stack(
        [np.fmax.reduce(days[:, a:b], axis=1, initial=np.nan) for a, b in spans]
    )
    peaks = np.maximum(np.fmax(found, least), least)
    return np.where(found > np.fmax.reduce(peaks, axis=1, keepdims=True), found, peaks)
