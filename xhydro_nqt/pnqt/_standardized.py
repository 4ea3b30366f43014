"""Normal scores of a year's value among few others, allowing for the error of their fit."""

import numpy as np
from scipy.special import ndtr, ndtri

from ..numerics.arrays import Floats

_OFFSET = 0.005  # of the mean flow, added before the logarithm so that a dry bed stays finite
_FEWEST_FLOWING = 3
_LEAST_SPREAD = 1e-6  # of logarithms; less is the rounding of equal flows


def predictive_scores(values: Floats, sample: Floats) -> Floats:
    """Score flows by (row, year, month) against a sample with other years, and NaN in its gaps.

    The logarithm of a new flow follows Student's t, and zeros are a mass of their own.
    A month whose sample is one repeated flow above zero gets NaN.
    """
    is_flowing = sample > 0

    def total(terms: Floats) -> Floats:
        return np.asarray(np.where(is_flowing, terms, 0).sum(axis=1, keepdims=True))

    count = np.isfinite(sample).sum(axis=1, keepdims=True)
    flowing = is_flowing.sum(axis=1, keepdims=True)
    mean = total(sample) / flowing
    logs = np.log(sample / mean + _OFFSET)
    centre = total(logs) / flowing
    spread = np.sqrt(total((logs - centre) ** 2) / (flowing - 1))
    t = (np.log(values / mean + _OFFSET) - centre) / (spread * np.sqrt(1 + 1 / flowing))
    fitted = (flowing >= _FEWEST_FLOWING) & (spread > _LEAST_SPREAD)
    scores = np.where(fitted, _normal_of_student(t, flowing - 1.0), np.nan)

    rows, months = np.nonzero((flowing < count)[:, 0])
    sometimes_dry = (rows, slice(None), months)
    dry_share = 1 - flowing / count
    # A flow in a month that was always dry is the wettest of one more year.
    flowing_share = np.maximum(1 - dry_share, 1 / (count + 1))
    # Without a fit, flows get the middle of their mass too.
    above = flowing_share[sometimes_dry] * ndtr(-np.nan_to_num(scores[sometimes_dry]))
    scores[sometimes_dry] = np.where(
        values[sometimes_dry] > 0, -ndtri(above), ndtri(dry_share[sometimes_dry] / 2)
    )
    return np.where(np.isnan(values), np.nan, scores)


def _normal_of_student(t: Floats, freedom: Floats) -> Floats:
    """Wallace's (1959) approximation, which is quick and does not underflow in the tails."""
    size = (8 * freedom + 1) / (8 * freedom + 3) * np.sqrt(freedom * np.log1p(t * t / freedom))
    return np.asarray(np.copysign(size, t))
