"""How traces start from a flood or a drought.

Near a window's ends a small step in score is a large one in flow, and beyond them scores say more
about the tail than about the river. So the starting score is held within limits, and the factor on
the flow that this leaves out fades on its own: quickly after a flood, and slowly in a drought.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...core.time.periods import Periods
from ...numerics.arrays import Floats

# Two such sequences cover a square evenly, for any number of traces.
_STRIDES = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1])
_SPREAD_OF_RATES = 1.0  # in logarithms
_FEWEST_PRECEDENTS = 20
_ORDINARY_FLOOD, _FASTER = 1.0, 0.25  # in the logarithm of a flood's factor, and for each unit more
# A drought's flow strays and sinks by these multiples of a quick day's fall, times the root of the
# lead, for so many days. Storms that bring several times the starting flow end it.
_STRAYING, _SINKING, _DRIFTING_DAYS, _END_OF_DROUGHT = 0.5, 0.2, 10, 4.0


class NextDays(NamedTuple):
    """How a record's flow changed after the most extreme flow of each day of the year."""

    after_rise: Floats  # the sorted factors, after a flood that was still rising
    after_fall: Floats
    quick_fall: float  # in the logarithm of a low flow

    @classmethod
    def of(cls, table: Floats) -> "NextDays | None":
        """Of a daily record by (slot, year); None if it has too few days with flow."""
        slots, changes = np.arange(1, len(table) - 1), []
        for side in (1, -1):
            years = np.where(table > 0, side * table, -np.inf)[1:-1].argmax(axis=1)
            before, now, after = (table[slots + lag, years] for lag in (-1, 0, 1))
            usable = (now > 0) & (after > 0)
            changes.append((after[usable] / now[usable], (now > before)[usable]))
        (floods, rising), (lows, _) = changes
        if min(len(floods), len(lows)) < _FEWEST_PRECEDENTS:
            return None
        rise, fall = (
            floods[x] if x.sum() >= _FEWEST_PRECEDENTS else floods for x in (rising, ~rising)
        )
        return cls(np.sort(rise), np.sort(fall), abs(np.log(np.sort(lows)[len(lows) // 10])))


class ExtremeStart(NamedTuple):
    """The rules for a daily or a monthly model."""

    limits: tuple[float, float]  # of the starting scores
    drought_kept: float  # of the factor, from one step to the next
    flood_kept: float

    def restore(
        self, flows: Floats, known: Floats, held: float, next_days: NextDays | None, age: int = 0
    ) -> None:
        """Move traces by (realization, step) from the `held` flow to the observed one, in place.

        `known` are the last two flows, of which the later is `age` steps old.
        """
        observed, steps = known[-1], age + np.arange(flows.shape[1])
        kept = self.flood_kept if observed > held else self.drought_kept
        if not (held > 0 and observed >= 0):
            flows += (observed - held) * kept ** (steps + 1)
            return
        shares = (0.5 + _STRIDES * np.arange(len(flows))[:, None]) % 1
        # Rivers recede at many rates.
        rates = np.log(kept) * np.exp(_SPREAD_OF_RATES * ndtri(shares[:, :1]))
        fading, ratio = np.exp(rates * (steps + (next_days is None))), observed / held
        if observed > held:
            if next_days is not None:
                changes = next_days.after_rise if observed > known[0] else next_days.after_fall
                change = changes[(shares[:, 1:] * len(changes)).astype(np.int64)]
                ratio = ratio * change / changes[len(changes) // 2]
            # A flood far above the held flow falls faster in its first days.
            excess = max(0.0, np.log(observed / held) - _ORDINARY_FLOOD)
            fading = fading / (1 + _FASTER * excess * np.minimum(steps + 1, 2))
            # A new storm adds to the flood, and is not multiplied by it.
            flows += flows.clip(0, held) * np.expm1(np.log(ratio) * fading)
            return
        factors = 1 + (ratio - 1) * fading
        if next_days is not None:
            drift = next_days.quick_fall * (_STRAYING * ndtri(shares[:, 1:]) - _SINKING)
            factors *= np.exp(drift * np.sqrt(np.minimum(steps + 1, _DRIFTING_DAYS)) * fading)
        flows += flows.clip(0, _END_OF_DROUGHT * held) * (factors - 1)


_DAILY = ExtremeStart(limits=(-1.6, 2.0), drought_kept=0.99, flood_kept=0.93)
_MONTHLY = ExtremeStart(limits=(-4.0, 4.0), drought_kept=0.5, flood_kept=0.5)


def extreme_start_of(periods: Periods) -> ExtremeStart:
    """The rule for extreme starts that suits a model with these periods."""
    return _MONTHLY if periods.slot == "month" else _DAILY
