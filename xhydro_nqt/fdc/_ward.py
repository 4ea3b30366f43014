"""Ward's clustering, in memory that grows with the number of points and not with its square."""

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Floats, Ints

_MOST_FOR_SCIPY = 2000  # points; SciPy holds the distances of all pairs
_MERGES_AT_ONCE = 500  # Ctrl-C is heard only between calls of a kernel


def ward_groups(points: Floats, count: int) -> Ints:
    """The group of each row of `points`, numbered from 0 in the order of first appearance."""
    # These are slow to import.
    from scipy.cluster.hierarchy import cut_tree, linkage
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    size = len(points)
    if size <= _MOST_FOR_SCIPY:  # it needs no compiling, and small tables keep its choice in ties
        return cut_tree(linkage(points, "ward"), [count])[:, 0]
    pairs, costs = np.empty((size - 1, 2), np.int64), np.empty(size - 1)
    centres, sizes, member = points.T.copy(), np.ones(size), np.arange(size)
    for start in range(0, size - 1, _MERGES_AT_ONCE):
        part, left = slice(start, start + _MERGES_AT_ONCE), size - start
        _merge(centres, sizes[:left], member, pairs[part], costs[part])
    first, second = pairs[np.argsort(costs, kind="stable")[: size - count]].T
    links = coo_array((np.ones(len(first)), (first, second)), (size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)


@kernel
def _nearest(centres: Floats, sizes: Floats, own: int, costs: Floats) -> int:
    """Fill in what joining `own` to each group adds to the sum of squares; return the cheapest."""
    costs[:] = 0.0
    for axis in range(len(centres)):
        along, origin = centres[axis], centres[axis, own]
        for i in range(len(costs)):
            costs[i] += (along[i] - origin) ** 2
    size = sizes[own]
    for i in range(len(costs)):
        costs[i] *= size * sizes[i] / (size + sizes[i])
    costs[own] = np.inf
    nearest, least = 0, np.inf
    for i in range(len(costs)):
        if costs[i] < least:
            nearest, least = i, costs[i]
    return nearest


@kernel
def _merge(centres: Floats, sizes: Floats, member: Ints, pairs: Ints, paid: Floats) -> None:
    """Join groups in place. Note one `member` of each of the two in `pairs`, and what it cost.

    A chain of nearest neighbours grows until its last two are each other's nearest. Ward's method
    joins such a pair whatever else it joins first (Murtagh, 1983).
    """
    costs, chain, length = np.empty(len(sizes)), np.zeros(len(sizes), np.int64), 0
    for merge in range(len(pairs)):
        groups = len(sizes) - merge
        if length == 0:
            chain[0], length = 0, 1
        while True:
            nearest = _nearest(centres, sizes, chain[length - 1], costs[:groups])
            if length > 1 and costs[chain[length - 2]] <= costs[nearest]:
                break
            chain[length] = nearest
            length += 1
        length -= 2
        kept, gone = min(chain[length], chain[length + 1]), max(chain[length], chain[length + 1])
        pairs[merge, 0], pairs[merge, 1] = member[kept], member[gone]
        paid[merge] = costs[chain[length]]
        sizes[kept] += sizes[gone]
        # The last group moves into the free place, so that the living ones stay together.
        last, share = groups - 1, sizes[gone] / sizes[kept]
        for axis in range(len(centres)):
            centres[axis, kept] += share * (centres[axis, gone] - centres[axis, kept])
            centres[axis, gone] = centres[axis, last]
        sizes[gone], member[gone] = sizes[last], member[last]
        for link in range(length):
            chain[link] = gone if chain[link] == last else chain[link]
