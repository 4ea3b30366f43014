"""Factors on simulated flows, by month."""

from typing import NamedTuple

import numpy as np

from ..core.blocks import Output
from ..core.time import calendars
from ..numerics.arrays import Floats, Ints

FLOW_FACTOR = Output("factor on the simulated flows", core=("record_month",))


class Months(NamedTuple):
    """The months of an annual cycle of slots."""

    starts: Ints
    of_slot: Ints
    blend: Floats  # by (month, slot): weights that interpolate between the months' middles

    @classmethod
    def of(cls, slots: int) -> "Months":
        """For a year of so many days or months."""
        edges = np.arange(13) if slots == 12 else calendars.month_edges(slots)
        middles, cycle = (edges[:-1] + edges[1:] - 1) / 2, np.arange(slots)
        blend = np.array([np.interp(cycle, middles, one, period=slots) for one in np.eye(12)])
        return cls(edges[:-1], np.repeat(np.arange(12), np.diff(edges)), blend)


def scenario_factors(flow_factor: Floats, months: Months) -> Floats:
    """By (row, 1, slot). A station that `concat` joined to a scenario has NaN, and no change."""
    return np.nan_to_num(flow_factor, nan=1.0)[:, None, months.of_slot]
