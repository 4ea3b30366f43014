"""Indices of the share of flow that comes from groundwater, which need no model."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from .._jit.decorators import kernel
from ..core import checks
from ..core.blocks import Output, Results, map_rows
from ..core.record import as_record
from ..core.status import N_YEARS, SEASON_MISSING, STATUS, TOO_SHORT, blanked, flag
from ..core.time.coverage import lacks_a_season
from ..core.time.grid import Grid, make_grid
from ..numerics.arrays import Floats
from ..numerics.gaps import bridge
from ..typing import Clip
from ._fitting.deep import INDEX_OUTPUTS, indices_of
from ._model import screened_flows

_ALPHA, _PASSES = 0.925, 3
_REFLECTED = 30  # days at each end, in which the filter forgets its start
_LONGEST_BRIDGE = 5  # days


@kernel
def _filter_pass(flows: Floats, clip_each_step: bool) -> Floats:
    """The base flow from one forward pass, in reverse order, ready for the next pass."""
    base = np.empty(len(flows))
    # Ladson et al. start with all of the flow as quick flow.
    quick, previous = 0.0 if clip_each_step else flows[0] / _ALPHA, flows[0]
    for t, flow in enumerate(flows):
        quick = _ALPHA * quick + (1 + _ALPHA) / 2 * (flow - previous)
        base[len(flows) - 1 - t] = flow - max(quick, 0.0)
        if clip_each_step:
            quick = max(quick, 0.0)
        previous = flow
    return base


def _base_flow(stretch: Floats, clip_each_step: bool) -> Floats:
    """The base flow of a stretch without a gap, by the filter of Lyne and Hollick (1979)."""
    flows = np.pad(stretch, _REFLECTED, mode="reflect")
    for _ in range(_PASSES):
        flows = _filter_pass(flows, clip_each_step)
    return flows[::-1][_REFLECTED:-_REFLECTED]  # an odd number of passes leaves it reversed


def baseflow_index_of(flows: Floats, clip_each_step: bool) -> float:
    """The base flow index of one station's days; NaN if no long enough stretch has any flow."""
    bridged = bridge(flows, _LONGEST_BRIDGE)
    edges = np.flatnonzero(np.diff(np.isfinite(bridged), prepend=False, append=False))
    base = total = 0.0
    for start, stop in edges.reshape(-1, 2):
        if stop - start > _REFLECTED:
            observed = np.isfinite(flows[start:stop])
            base += _base_flow(bridged[start:stop], clip_each_step).sum(where=observed)
            total += flows[start:stop].sum(where=observed)
    return base / total if total else np.nan


def flow_indices(
    q: xr.DataArray,
    *,
    clip: Clip = "pass",
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Three measures of the share of flow that comes from groundwater.

    ::

        deep_flow_index   = mean annual minimum of monthly means / mean flow
        spring_flow_index = mean annual minimum of daily flows / mean flow
        baseflow_index    = sum of base flow / sum of flow

    The base flow is ``q - max(f, 0)``, with the quick flow ``f`` of Lyne and Hollick (1979)::

        f[t] = 0.925 f[t - 1] + (1 + 0.925) / 2 (q[t] - q[t - 1])

    The filter runs forward, backward and forward, with 30 days reflected at each end. It
    interpolates across gaps of up to five days, starts again after longer ones, and leaves out
    stretches of 30 days or fewer. It uses all other days, also in years that do not count.

    Parameters
    ----------
    q : DataArray
        Daily or finer flows.
    clip : {"pass", "step"}
        When a negative quick flow is set to 0: after each pass, as in the standard of Ladson et al.
        (2013), or at each step. That is in use too, and gives an index about 0.1 lower.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a month or year that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``deep_flow_index``, ``spring_flow_index``, ``baseflow_index``, ``n_years`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> found = xn.datasets.delaware().shotnoise.flow_indices()
    >>> bool((found.spring_flow_index < found.deep_flow_index).all())
    True
    >>> round(float(found.baseflow_index.sel(station="01440000")), 3)
    0.584
    """
    record = as_record(q, dim).by_day(min_coverage)
    checks.one_of("clip", clip, ("step", "pass"))
    baseflow = Output("base flow by the Lyne-Hollick filter, over the flow")
    outputs = {**INDEX_OUTPUTS, "baseflow_index": baseflow, "n_years": N_YEARS, "status": STATUS}
    grid = make_grid(record, "flow_indices", "day", year_start, min_coverage)
    return map_rows(_indices_block, {"rows": record.input()}, outputs, grid=grid, clip=clip)


def _indices_block(rows: Floats, *, grid: Grid, clip: str) -> Results:
    cells, status = screened_flows(rows, grid)
    flag(status, lacks_a_season(grid, cells), SEASON_MISSING)
    found = indices_of(cells, grid, status)
    baseflow = np.array([baseflow_index_of(row, clip_each_step=clip == "step") for row in cells])
    indices = blanked(
        status, deep_flow_index=found.deep, spring_flow_index=found.spring, baseflow_index=baseflow
    )
    flag(status, np.isnan(baseflow), TOO_SHORT)  # the other two indices stand without it
    return {**indices, "n_years": found.n_years, "status": status}
