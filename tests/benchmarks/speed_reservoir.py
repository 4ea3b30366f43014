from functools import partial

import numpy as np

import xhydro_nqt as xn

from .harness import gapless, in_nqts, report

SUMMER = [6, 6, 7, 8, 9, 11, 13, 12, 9, 7, 6, 6]


def run():
    daily = gapless()
    for step, q in {"daily": daily, "monthly": daily.resample(time="MS").mean()}.items():
        demand = 0.7 * q.mean("time")
        small, large = (xn.reservoir.capacity(q, share * demand) for share in (0.4, 1.3))
        for reliability in (1, 0.98):
            for name, size in {"small": small, "large": large}.items():
                work = partial(xn.reservoir.firm_yield, q, size, reliability=reliability)
                label = f"firm_yield, {step}, {name} storage, at {reliability}, in plain NQTs"
                report(label, in_nqts(work, q, 2), at_most=1)
            work = partial(xn.reservoir.capacity, q, demand, reliability=reliability)
            report(f"capacity, {step}, at {reliability}, in plain NQTs", in_nqts(work, q, 2))
        flows, mean = (
            xn.convert(q.assign_coords(drainage_area=500), "m3/s"),
            q.mean("time") * 500 / 86.4,
        )
        rules = {
            "minimum_release": 0.05 * mean.drop_attrs(deep=False),
            "restrictions": {0.4: 0.9, 0.2: 0.7},
        }
        for name, size in {"small": small / 2, "large": large / 2}.items():
            size = size.drop_attrs(deep=False)
            rules |= {"evaporation": np.array(SUMMER) / 3, "surface": size / 20, "pattern": SUMMER}
            for reliability in (1, 0.98):
                work = partial(
                    xn.reservoir.firm_yield, flows, size, reliability=reliability, **rules
                )
                label = f"firm_yield, {step}, every option, {name}, at {reliability}, in plain NQTs"
                report(label, in_nqts(work, q, 2), at_most=1 if step == "daily" else None)
        work = partial(xn.reservoir.operate, q, small, demand, pattern=np.array(SUMMER))
        report(f"operate, {step}, in plain NQTs", in_nqts(work, q, 2))
