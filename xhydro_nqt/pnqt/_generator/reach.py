"""Whether a generator can draw droughts like its own record's.

Blocks of months keep a drought of a few years. One that lasts a decade or more may be beyond them,
so a record that has such a drought is tried out.
"""

from collections.abc import Callable

import numpy as np

from ...core.blocks import Results
from ...core.seeds import realization_keys
from ...core.status import LITTLE_STORAGE, OK, flag
from ...numerics.arrays import Floats, Ints
from .flow_factors import Months

_DRAFTS = np.array([0.5, 0.7, 0.9])
_LONG_DROUGHT = 12 * np.array([5, 6, 20])  # months of drawdown, at each draft
_TRIALS = 9
_LEAST_RATIO = 0.55  # of the trials' median storage to the record's


def reach_block(
    status: Ints, *, draw: Callable[..., Floats], slots: Ints, **model: Floats
) -> Results:
    """Flag the rows where most trials need far less storage than the record."""
    tables = model["tables"]
    starts, keys = Months.of(tables.shape[1]).starts, realization_keys(_TRIALS, 0).values[None]
    for row in np.flatnonzero(status == OK):
        months = _monthly(tables[row].T, starts)
        months = months[~np.isnan(months)]
        if not len(months) or not (mean := months.mean()) > 0:
            continue
        storage, duration = _sequent_peak(months / mean)
        if (is_long := duration >= _LONG_DROUGHT).any():
            own = {name: values[[row]] for name, values in model.items()}
            flows = draw(own_keys=keys, shared_keys=keys, slots=slots, **own)[0]
            drawn = _monthly(flows.reshape(_TRIALS, -1, tables.shape[1]), starts)
            ratios = _sequent_peak(drawn[:, None, : len(months)] / mean)[0] / storage
            is_short = np.median(ratios, axis=0) < _LEAST_RATIO
            flag(status[row : row + 1], (is_long & is_short).any(), LITTLE_STORAGE)
    return {"status": status}


def _monthly(flows: Floats, starts: Ints) -> Floats:
    """Consecutive monthly means, from flows by (..., year, slot)."""
    means = np.add.reduceat(flows, starts, axis=-1) / np.diff(starts, append=flows.shape[-1])
    return means.reshape(*flows.shape[:-2], -1)


def _sequent_peak(shares: Floats) -> tuple[Floats, Ints]:
    """Each draft's storage, and the months that it takes to empty, from shares of the mean."""
    owed = np.cumsum(_DRAFTS[:, None] - shares, axis=-1)
    drawdown = owed - np.minimum.accumulate(np.minimum(owed, 0), axis=-1)
    months = np.arange(shares.shape[-1])
    since_full = months - np.maximum.accumulate(np.where(drawdown > 0, -1, months), axis=-1)
    deepest = drawdown.argmax(axis=-1)[..., None]
    return drawdown.max(axis=-1), np.take_along_axis(since_full, deepest, axis=-1)[..., 0]
