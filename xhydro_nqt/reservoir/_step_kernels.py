"""One step of a reservoir that evaporates, owes water to its river, and rations in a drought.

The lake's area and the restriction follow the storage at the start of the step. Then the inflow
arrives, the lake evaporates, the river is served, and the demand gets what is left.
"""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import fused_leaf, kernel, leaf
from ..numerics.arrays import Floats

_CELLS, _FIRST_CELL = 1024, 48


def _taylor_table() -> Floats:
    """For each cell from 0 to 1, Taylor's coefficients of x^(2/3) about its start, in cells."""
    starts, powers = np.arange(_CELLS + 1.0).clip(1)[:, None], np.arange(6)
    binomials = np.cumprod(np.r_[1, (2 / 3 - powers[:-1]) / powers[1:]])
    return binomials * (starts / _CELLS) ** (2 / 3) / starts**powers


_POWER_TABLE = _taylor_table()


class Rules(NamedTuple):
    """The losses and rules of a batch. Arrays by (row, step) may have one row for all."""

    depths: Floats  # the volume that evaporates from a square kilometre
    owed: Floats  # the volume that the river must get
    table_storage: Floats  # empty unless the surface is a table
    areas: Floats  # by (row, storage of the table); else the area when full
    triggers: Floats  # falling shares of the capacity
    shares: Floats  # of the demand, under each


class Step(NamedTuple):
    """The volumes of one step."""

    storage: float  # at its end
    evaporation: float
    river: float
    allowed: float  # the demand, after any restriction
    available: float  # for the demand; negative below empty


@kernel
def rules_of(rules: Rules, row: int) -> Rules:
    """The rules of one row, whose arrays by step have lost their first axis."""
    depths, owed = (
        rules.depths[min(row, len(rules.depths) - 1)],
        rules.owed[min(row, len(rules.owed) - 1)],
    )
    return Rules(depths, owed, rules.table_storage, rules.areas[row], rules.triggers, rules.shares)


@fused_leaf
def _share_of_area(storage: float, capacity: float) -> float:
    """(storage / capacity)^(2/3) to 13 digits. `**` would take most of a search's time."""
    if storage <= 0 or storage >= capacity:
        return 1.0 * (storage > 0)
    place = storage * (_CELLS / capacity)
    c, i, d = _POWER_TABLE, np.uint64(np.int64(place)), place - np.floor(place)
    if i < _FIRST_CELL:
        return (storage / capacity) ** (2 / 3)
    d2 = d * d
    return (c[i, 0] + c[i, 1] * d) + d2 * ((c[i, 2] + c[i, 3] * d) + d2 * (c[i, 4] + c[i, 5] * d))


@leaf
def _tabled_area(table: Floats, areas: Floats, storage: float) -> float:
    if storage >= table[-1]:
        return areas[-1] * (storage / table[-1]) ** (2 / 3) if storage > table[-1] else areas[-1]
    if storage <= table[0]:
        return areas[0]
    low, high = 0, len(table) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[middle] <= storage else (low, middle)
    return areas[low] + (storage - table[low]) * (
        (areas[high] - areas[low]) / (table[high] - table[low])
    )


@fused_leaf
def step(
    rules: Rules, t: np.uint64, storage: float, capacity: float, inflow: float, wanted: float
) -> Step:
    """Take one row's reservoir through step `t`."""
    allowed = wanted
    for k in range(len(rules.triggers)):
        if storage < rules.triggers[k] * capacity:
            allowed = wanted * rules.shares[k]
    depth, river = rules.depths[t], rules.owed[t]
    if len(rules.table_storage):
        loss, area = depth, _tabled_area(rules.table_storage, rules.areas, storage)
    else:
        loss, area = depth * rules.areas[0], _share_of_area(storage, capacity) if depth else 0.0
    evaporation, left = loss * area, storage + (inflow - river - allowed) - loss * area
    if left >= 0:
        return Step(min(left, capacity), evaporation, river, allowed, left + allowed)
    evaporation = min(evaporation, max(storage + inflow, 0.0))
    water = storage + inflow - evaporation
    river = min(river, max(water, 0.0))
    available = water - river
    return Step(
        available - min(allowed, max(available, 0.0)), evaporation, river, allowed, available
    )
