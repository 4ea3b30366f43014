"""Annual minima that pile up at one flow, as below a dam or at a hands-off flow.

A curve through the pile bends, and its dry end rises above the droughts that the river has had. So
the years from the pile upward are spread out as the drier ones suggest, the curve is fitted to
that, and its flows are mapped back.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.distributions import FAMILIES

_WIDTH = 0.015  # of the range of the logarithms, within which minima are tied
_LEAST_SHARE, _FEWEST_TIED = 0.13, 4
_USUAL_SHAPE = 0.15  # of the GEV of negative logarithms


class Untied(NamedTuple):
    """Minima by (row, year) with their ties spread out, and the rows that had any."""

    values: Floats
    rows: Ints
    real: Floats  # the minima as they were

    def restored(self, flows: Floats) -> Floats:
        """Flows of the fitted curves by (row, ...), on the rivers' own scale."""
        flows = flows.copy()
        for row in self.rows:
            flowing = self.real[row] > 0
            spread, real = np.sort(self.values[row, flowing]), np.sort(self.real[row, flowing])
            within = np.clip(flows[row], spread[0], spread[-1])
            flows[row] *= np.interp(within, spread, real) / within
        return flows


def untied(minima: Floats) -> Untied:
    """Spread out each row's largest pile of ties, and the years above it."""
    logs = np.sort(np.log(np.where(minima > 0, minima, np.nan)), axis=1)
    counts = np.isfinite(logs).sum(axis=1)
    widths = _WIDTH * (np.fmax.reduce(logs, axis=1) - logs[:, 0])
    values, rows = minima.copy(), []
    for row in np.flatnonzero(widths > 0):
        own = logs[row, : counts[row]]
        sizes = np.searchsorted(own, own + widths[row], "right") - np.arange(len(own))
        first = int(sizes.argmax())
        if first and sizes[first] >= max(_FEWEST_TIED, _LEAST_SHARE * len(own)):
            flowing = np.flatnonzero(minima[row] > 0)
            values[row, flowing[np.argsort(minima[row, flowing], kind="stable")]] = np.exp(
                _continued(own, first)
            )
            rows.append(row)
    return Untied(values, np.array(rows, np.int64), minima)


def _continued(logs: Floats, first: int) -> Floats:
    """Sorted logarithms that go on from the first tie with the slope of those below it."""
    positions = (np.arange(len(logs)) + 0.6) / (len(logs) + 0.2)
    scores = -FAMILIES["gev"].standard_quantile(1 - positions, _USUAL_SHAPE)
    away, below = scores - scores[first], logs[:first] - logs[first]
    slope = below.sum() / away[:first].sum()
    return np.r_[logs[:first], logs[first] + slope * away[first:]]
