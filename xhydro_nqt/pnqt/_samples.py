"""The ordinary NQT of plain samples, one a row, for the methods that build on it."""

import numpy as np

from ..numerics.arrays import Array, Floats
from ..numerics.ranks import sort_order
from ._mapping_kernels import backward, forward
from ._tail_kernels import EXTREME


def _one_period(samples: Floats, count: int) -> tuple[Array, ...]:
    samples = np.ascontiguousarray(samples)
    width, centre, edges = np.ones(1), np.full(1, 0.5), np.arange(2)
    visit = np.arange(count), np.array([0, count])
    return samples, sort_order(samples), width, np.array(float(EXTREME)), *visit, centre, edges


def sample_scores(samples: Floats, values: Floats) -> Floats:
    """The scores of each row of values under the same row of samples."""
    count = values.shape[1]
    unused = np.zeros(count, np.int64)
    model = _one_period(samples, count)
    series = np.ascontiguousarray(values)[:, None]
    return forward(series, np.zeros(1, np.uint64), *model, unused, unused, False)[:, 0]


def sample_values(samples: Floats, scores: Floats) -> Floats:
    """Inverse of `sample_scores`."""
    model = _one_period(samples, scores.shape[1])
    return backward(np.ascontiguousarray(scores)[:, None], *model, 1e-14)[:, 0]
