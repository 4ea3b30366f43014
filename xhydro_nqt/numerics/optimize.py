"""Small optimization problems inside kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._jit.decorators import higher_order, inlined, kernel
from .arrays import Floats

# A pivot under this share of its diagonal entry, or near underflow, marks a dependent column.
_LEAST_PIVOT_SHARE, _LEAST_PIVOT = 1e-11, 1e-200

# How far a trial point lies beyond the centre of the simplex, in distances of the worst point.
_REFLECT, _EXPAND, _CONTRACT_OUTSIDE, _CONTRACT_INSIDE = 1.0, 2.0, 0.5, -0.5
_CLOSED = 1e-9  # the range of a closed simplex's costs
_STEPS_A_DIMENSION = 400


@inlined
def _has_bit(bits: int, position: int) -> bool:
    return (bits >> position) & 1 == 1


@kernel
def inverse(matrix: Floats, used: int) -> Floats:
    """Invert the rows and columns of a positive definite matrix that the bits of `used` select.

    The others are 0, and so are those that depend on earlier ones.
    """
    n = len(matrix)
    swept, kept = matrix.copy(), 0
    for p in range(n):
        pivot = swept[p, p]
        independent = pivot > _LEAST_PIVOT_SHARE * matrix[p, p] and pivot > _LEAST_PIVOT
        if not (_has_bit(used, p) and independent):
            continue
        kept |= 1 << p
        for i in range(n):
            for j in range(n):
                if i != p and j != p:
                    swept[i, j] -= swept[i, p] * swept[p, j] / pivot
        for i in range(n):
            swept[i, p] = swept[p, i] = swept[i, p] / pivot
        swept[p, p] = -1 / pivot
    for i in range(n):
        for j in range(n):
            swept[i, j] = -swept[i, j] if _has_bit(kept, i) and _has_bit(kept, j) else 0.0
    return swept


@kernel
def product(matrix: Floats, vector: Floats) -> Floats:
    """A small matrix times a vector."""
    result = np.zeros(len(matrix))
    for i in range(len(matrix)):
        for j in range(len(vector)):
            result[i] += matrix[i, j] * vector[j]
    return result


@kernel
def _trial_point(points: Floats, worst: int, factor: float) -> Floats:
    point = np.empty(points.shape[1])
    for j in range(len(point)):
        total = 0.0
        for i in range(len(points)):
            total += points[i, j]
        centre = (total - points[worst, j]) / len(point)
        point[j] = centre + factor * (centre - points[worst, j])
    return point


@higher_order
def nelder_mead(
    cost: Callable[[Floats, Any], float], data: Any, start: Floats, size: float
) -> tuple[Floats, float, bool]:
    """Minimize `cost(point, data)`; return the point, its cost and whether the simplex closed."""
    n = len(start)
    points, costs = np.empty((n + 1, n)), np.empty(n + 1)
    for i in range(n + 1):
        for j in range(n):
            points[i, j] = start[j] + (size if i == j else 0.0)
        costs[i] = cost(points[i], data)
    best, closed = 0, n == 0  # a single point is closed
    for _ in range(_STEPS_A_DIMENSION * n):
        best = worst = 0
        for i in range(n + 1):
            best = i if costs[i] < costs[best] else best
            worst = i if costs[i] > costs[worst] else worst
        closed = not costs[worst] - costs[best] > _CLOSED
        if closed:
            break
        second_worst = costs[best]
        for i in range(n + 1):
            if i != worst and costs[i] > second_worst:
                second_worst = costs[i]
        point = _trial_point(points, worst, _REFLECT)
        value = cost(point, data)
        if value < costs[best] or not value < second_worst:
            if value < costs[best]:
                factor = _EXPAND
            elif value < costs[worst]:
                factor = _CONTRACT_OUTSIDE
            else:
                factor = _CONTRACT_INSIDE
            other = _trial_point(points, worst, factor)
            other_value = cost(other, data)
            if other_value < value or np.isnan(value):
                point, value = other, other_value
        if value < costs[worst]:
            costs[worst] = value
            for j in range(n):
                points[worst, j] = point[j]
        else:  # shrink towards the best point
            for i in range(n + 1):
                for j in range(n):
                    points[i, j] = (points[i, j] + points[best, j]) / 2
                costs[i] = cost(points[i], data)
    return points[best].copy(), costs[best], closed
