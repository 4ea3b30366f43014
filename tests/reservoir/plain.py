"""A reservoir in plain Python, on one gapless record in m3/s, with volumes in hm3."""

import numpy as np


def plain_run(q, capacity, demand, pattern=None, initial=None, year_start=1, **rules):
    """Storage, release, spill, evaporation, river release and restriction; and the failed years.

    Rates among the `rules` are numbers or twelve values. A surface is a number or a dict.
    """
    monthly = (q.time[1] - q.time[0]).values > np.timedelta64(2, "D")
    days = q.time.dt.days_in_month.values if monthly else np.ones(q.size)
    months = q.time.dt.month.values - 1
    years = q.time.dt.year.values - (months + 1 < year_start)
    lengths = [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    shares = np.ones(12) if pattern is None else pattern / np.average(pattern, weights=lengths)
    depths, owed = (np.ones(12) * rules.get(name, 0) for name in ("evaporation", "minimum_release"))
    steps = np.column_stack([q, days, shares[months], depths[months], owed[months], years])

    storage, rows, failed = capacity if initial is None else initial, [], set()
    for flow, length, share, depth, river, year in steps.tolist():
        step = length * 0.0864
        cuts = [cut for at, cut in rules.get("restrictions", {}).items() if storage < at * capacity]
        wanted = demand * share * step * min([1, *cuts])
        lost = depth * length * area_of(rules.get("surface", 0), storage, capacity) / 1000
        storage += flow * step
        lost = min(lost, max(storage, 0))
        storage -= lost
        river = min(river * step, max(storage, 0))
        storage -= river
        if storage < wanted - 1e-10:
            failed.add(year)
        release = min(wanted, max(storage, 0))
        spill = max(storage - release - capacity, 0)
        storage -= release + spill
        is_cut = wanted < demand * share * step
        rows.append((storage, release / step, spill / step, lost / step, river / step, is_cut))
    return np.array(rows).T, failed


def area_of(surface, storage, capacity):
    if isinstance(surface, dict):
        return float(np.interp(storage, list(surface), list(surface.values())))
    return surface * (storage / capacity) ** (2 / 3) if storage > 0 else 0
