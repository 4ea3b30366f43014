"""Starting traces from an extreme flow.

Near a window's top, a small step in score is a large one in flow, so a record flood would vanish
overnight. Beyond its ends, scores say more about the tail than about the river. So the starting
score is held within limits, and the flow that this leaves out recedes on its own.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..core.time.periods import Periods
from ..numerics.arrays import Floats

_GOLDEN = (5**0.5 - 1) / 2
_SPREAD_OF_RATES = 1.0  # in logarithms


class Start(NamedTuple):
    """The rule for one kind of step."""

    limits: tuple[float, float]  # of the starting scores
    kept: float  # of the excess, from one step to the next

    def restore(self, flows: Floats, observed: float, held: float, age: int = 0) -> None:
        """Move traces by (realization, step) from the `held` flow to the `observed`, in place."""
        fading = self.kept ** (age + 1 + np.arange(flows.shape[1]))
        if observed > held > 0:
            # Floods recede at many rates, which any number of traces should cover evenly.
            shares = (0.5 + _GOLDEN * np.arange(len(flows))[:, None]) % 1
            fading = fading ** np.exp(_SPREAD_OF_RATES * ndtri(shares))
            # A new storm adds to the flood, and is not multiplied by it.
            flows += flows.clip(0, held) * ((observed / held) ** fading - 1)
        elif held > 0 and observed >= 0:
            flows *= 1 + (observed / held - 1) * fading
        else:
            flows += (observed - held) * fading


_DAILY, _MONTHLY = Start((-4.0, 2.5), 0.85), Start((-4.0, 4.0), 0.5)


def start_of(periods: Periods) -> Start:
    """For a daily or a monthly model."""
    return _MONTHLY if periods.slot == "month" else _DAILY
