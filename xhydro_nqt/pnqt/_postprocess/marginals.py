"""A flow's distribution as a table at fixed normal scores, and the maps between the two."""

import numpy as np
from scipy.special import ndtr

from ..._jit.decorators import kernel, leaf
from ...numerics.arrays import Floats
from ...numerics.normal import ndtri

_LAST_KNOT, _KNOTS_A_UNIT = 4.0, 10.0
KNOTS = np.linspace(-_LAST_KNOT, _LAST_KNOT, 81)
_KNOT_PROBABILITIES = ndtr(KNOTS)
_LOW_SLOPE = 0.5  # of the logarithm of a flow below all that were seen, against its score
# Beyond the fitted floods, a flow grows with the model's to this power, more for a high quantile.
_GROWTH, _WIDENING, _MOST_WIDENING = 0.9, 0.15, 0.4


@kernel
def quantiles_at(ordered: Floats, probabilities: Floats) -> Floats:
    """The quantiles of sorted values at Weibull's positions, and their ends beyond those."""
    found = np.empty(len(probabilities))
    for i, probability in enumerate(probabilities):
        found[i] = interpolated(ordered, min(probability * (len(ordered) + 1), len(ordered)) - 1)
    return found


@kernel
def flow_table(ordered: Floats) -> Floats:
    """The flows at `KNOTS`. Above the sample they go on in a line, and below it they never dry."""
    table, reach = quantiles_at(ordered, _KNOT_PROBABILITIES), -ndtri(1 / (len(ordered) + 1))
    slope = ordered[-1] - interpolated(table, (reach - 1 + _LAST_KNOT) * _KNOTS_A_UNIT)
    for i, knot in enumerate(KNOTS):
        if knot > reach:
            table[i] += (knot - reach) * slope
        elif knot < -reach:
            table[i] *= np.exp(np.sign(ordered[0]) * _LOW_SLOPE * (reach + knot))
    return table


@kernel
def scores_of(flows: Floats, table: Floats, greatest: float) -> Floats:
    """Normal scores, up to that of the `greatest` flow.

    Tied flows, such as those of a dry bed, get the middle of their probability.
    """
    last, first = len(table) - 1, 0
    padded, tied, slopes = np.full(128, np.inf), np.empty(last + 1), np.zeros(last + 1)
    for knot in range(last + 1):
        first = first if table[knot] == table[first] else knot
        padded[knot] = table[knot]
        tied[knot] = ndtri((_KNOT_PROBABILITIES[first] + _KNOT_PROBABILITIES[knot]) / 2)
        if knot < last and table[knot + 1] > table[knot]:
            slopes[knot] = 1 / (table[knot + 1] - table[knot]) / _KNOTS_A_UNIT
    scores = np.empty(len(flows))
    for t in range(len(flows)):
        flow = greatest if flows[t] > greatest else table[0] if flows[t] < table[0] else flows[t]
        at = np.uint64(0)
        for stride in (64, 32, 16, 8, 4, 2, 1):  # a search without branches to mispredict
            at += np.uint64(stride) * np.uint64(padded[at + np.uint64(stride)] <= flow)
        between = KNOTS[at] + (flow - table[at]) * slopes[at]
        scores[t] = tied[at] if flow == table[at] else between
    return scores


@leaf
def interpolated(table: Floats, place: float) -> float:
    """A table's value at a fractional place. Its last step goes on beyond it."""
    place = place if place > 0 else 0.0
    below = np.uint64(min(place, len(table) - 2.0))
    return table[below] + (place - below) * (table[below + np.uint64(1)] - table[below])


@leaf
def flow_at(table: Floats, score: float, beyond: float, rarity: float) -> float:
    """The flow with a score, if the model's flow is so many times `beyond` all that were fitted.

    `rarity` is the normal score of the error that it has.
    """
    flow = interpolated(table, (score + _LAST_KNOT) * _KNOTS_A_UNIT)
    if beyond > 1 and flow > 0:
        flow *= beyond ** (_GROWTH + min(max(_WIDENING * rarity, -_MOST_WIDENING), _MOST_WIDENING))
    return flow if score == score else np.nan


@kernel
def flood_weights(scores: Floats, table: Floats, least: float) -> Floats:
    """Weights with a mean of 1, that rise with the flow of each score from `least` of its mean."""
    weights, floor = np.empty(len(scores)), min(table[0], 0.0)
    for t in range(len(scores)):
        weights[t] = interpolated(table, (scores[t] + _LAST_KNOT) * _KNOTS_A_UNIT) - floor
    mean = weights.mean()
    for t in range(len(scores)):
        weights[t] = (weights[t] / mean + least) / (1 + least) if mean > 0 else 1.0
    return weights
