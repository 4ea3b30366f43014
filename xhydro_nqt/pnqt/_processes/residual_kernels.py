"""Kernels of the residual process. Series run over whole years of `slots` days or months."""

from typing import Any, NamedTuple

import numpy as np

from ..._jit.decorators import kernel
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.block_sampler import NO_SOURCE, Blocks, likeness_of
from ...numerics.correlation import autocorrelations
from ...numerics.random import normal, substream
from .gaps import bridge, fill_from_other_years

ORDER = 3
_HIGHEST_PARTIAL = 0.9999
_LOOSENING_STREAM = 2**62 + 1
# About the standard deviation of a score among those of a window, which grows towards its ends.
_MIDDLE_SPREAD, _TAIL_SPREAD, _MOST_SPREAD = 0.06, 0.004, 0.5
_SHRINK = 0.15  # takes back the spread that the noise adds to the flows


class ResidualFit(NamedTuple):
    """The process's variables, a row for each station."""

    ar: Floats
    residual: Floats
    likeness: Floats


@kernel
def autoregression(series: Floats) -> Floats:
    """Yule-Walker coefficients, by Durbin and Levinson's recursion."""
    r = autocorrelations(series, np.arange(ORDER + 1))
    coefficients, variance = np.zeros(ORDER), 1.0
    for order in range(ORDER):
        partial, previous = r[order + 1], coefficients.copy()
        for i in range(order):
            partial -= previous[i] * r[order - i]
        partial /= variance
        if not abs(partial) < _HIGHEST_PARTIAL:  # gaps can make the correlations inconsistent
            break
        for i in range(order):
            coefficients[i] -= partial * previous[order - 1 - i]
        coefficients[order], variance = partial, variance * (1 - partial**2)
    return coefficients


@kernel
def _residuals(series: Floats, ar: Floats) -> Floats:
    residuals = np.full(len(series), np.nan)
    for t in range(ORDER, len(series)):
        residuals[t] = series[t]
        for i in range(ORDER):
            residuals[t] -= ar[i] * series[t - 1 - i]
    return residuals


@kernel
def _other_stations(own: Floats, totals: Floats, counts: Floats) -> tuple[Floats, float]:
    """The mean score of a group's other stations, and the slope of this one's on it."""
    others = np.empty(len(own))
    products = squares = 0.0
    for t, score in enumerate(own):
        present = not np.isnan(score)
        rest = counts[t] - present
        others[t] = (totals[t] - (score if present else 0.0)) / rest if rest else np.nan
        if present and rest:
            products, squares = products + score * others[t], squares + others[t] ** 2
    return others, products / squares if squares else 0.0


@kernel
def fit_residual_rows(
    scores: Floats, bridged: Floats, totals: Floats, counts: Floats, slots: int, blocks: Blocks
) -> ResidualFit:
    """Fit each row. Totals and counts are those of the scores of its group."""
    fit = ResidualFit(
        np.full((len(scores), ORDER), np.nan),
        np.full(scores.shape, np.nan),
        np.full(scores.shape, np.nan),
    )
    for row in range(len(scores)):
        if not np.isfinite(scores[row]).any():
            continue
        ar = autoregression(scores[row])
        others, slope = _other_stations(scores[row], totals[row], counts[row])
        residuals = fill_from_other_years(
            _residuals(bridged[row], ar), _residuals(bridge(others, slots), ar), slope, slots
        )
        likeness = likeness_of(bridge(totals[row] / counts[row], slots), blocks)
        for t in range(len(residuals)):
            fit.residual[row, t], fit.likeness[row, t] = residuals[t], likeness[t]
        for i in range(ORDER):
            fit.ar[row, i] = ar[i]
    return fit


@kernel
def autoregress(ar: Floats, residuals: Floats, sources: Ints, scores: Floats) -> None:
    """Fill scores by (realization, step). `sources` start earlier, with a lead-in."""
    a1, a2, a3 = ar
    lead_in = sources.shape[1] - scores.shape[1]
    for member in range(len(scores)):
        z1 = z2 = z3 = 0.0
        for t, source in enumerate(sources[member]):
            if source != NO_SOURCE:
                z1, z2, z3 = a1 * z1 + a2 * z2 + a3 * z3 + residuals[np.uint64(source)], z1, z2
                if t >= lead_in:
                    scores[member, np.uint64(t - lead_in)] = z1


@kernel
def loosen_all(scores: Floats, keys: Array, spacing: int) -> None:
    """`loosen` each realization."""
    for member in range(len(scores)):
        loosen(scores[member], keys[member], spacing)


@kernel
def loosen(scores: Floats, key: Any, spacing: int) -> None:
    """Move scores by as much as their ranks are uncertain, so that extremes are not replayed.

    The greatest score of a window could have been far greater or smaller, a middle one hardly. The
    noise is smooth, with a new value every `spacing` steps, so that hydrographs keep their shape.
    """
    stream, after = substream(key, _LOOSENING_STREAM), 0.0
    for knot in range(-1, (len(scores) + spacing - 1) // spacing):
        before, after = after, normal(stream, knot + 1)
        if knot >= 0:
            part = scores[knot * spacing : (knot + 1) * spacing]
            for i in range(len(part)):
                noise = before + (after - before) * (i / spacing)
                spread = min(_MIDDLE_SPREAD + _TAIL_SPREAD * part[i] ** 4, _MOST_SPREAD)
                part[i] += spread * (noise - _SHRINK * spread * part[i])
