"""The recursive filter of Lyne and Hollick (1979)."""

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Floats
from ..numerics.gaps import bridge

_ALPHA, _PASSES = 0.925, 3
_REFLECTED = 30  # days at each end, in which the filter forgets its start
_LONGEST_BRIDGE = 5  # days


@kernel
def _filter_pass(flows: Floats, clip_each_step: bool) -> Floats:
    """The base flow from one forward pass, in reverse order, ready for the next pass."""
    base = np.empty(len(flows))
    quick, previous = 0.0, flows[0]
    for t, flow in enumerate(flows):
        quick = _ALPHA * quick + (1 + _ALPHA) / 2 * (flow - previous)
        base[len(flows) - 1 - t] = flow - max(quick, 0.0)
        if clip_each_step:
            quick = max(quick, 0.0)
        previous = flow
    return base


def _base_flow(stretch: Floats, clip_each_step: bool) -> Floats:
    """Of flows without a gap."""
    flows = np.pad(stretch, _REFLECTED, mode="reflect")
    for _ in range(_PASSES):
        flows = _filter_pass(flows, clip_each_step)
    return flows[::-1][_REFLECTED:-_REFLECTED]  # an odd number of passes leaves it reversed


def baseflow_index_of(flows: Floats, clip_each_step: bool) -> float:
    """Of one station's daily flows; NaN if no stretch that is long enough has any flow."""
    bridged = bridge(flows, _LONGEST_BRIDGE)
    edges = np.flatnonzero(np.diff(np.isfinite(bridged), prepend=False, append=False))
    base = total = 0.0
    for start, stop in edges.reshape(-1, 2):
        if stop - start > _REFLECTED:
            observed = np.isfinite(flows[start:stop])
            base += _base_flow(bridged[start:stop], clip_each_step).sum(where=observed)
            total += flows[start:stop].sum(where=observed)
    return base / total if total else np.nan
