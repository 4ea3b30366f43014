"""Default fits on ragged records, and on rivers outside the US."""

import numpy as np
import pandas as pd
import xarray as xr

from .accuracy_droughts import drawn, figures, hold
from .accuracy_generators import DAILY, ratios
from .harness import gapless, long_records, report, world


def joint_fits():
    """No constant of the generator was chosen on the MOPEX gauges with gaps."""
    unseen = long_records().drop_sel(station=gapless().station)
    for name, (q, years) in {"MOPEX with gaps": (unseen, 56), "world": (world(), 74)}.items():
        flows = drawn(q, years, records=20).compute()
        hold(f"{name}, one joint fit", figures(q, flows), (0.88, 1.12))
        error = abs(flows.mean(["realization", "time"]) / q.mean("time") - 1)
        report("  share of gauges with the mean within 10 %", (error < 0.1).mean(), at_least=0.95)
        daily = abs(ratios(q, flows[:, :8], DAILY) - 1).median()
        report("  average median error of seven daily statistics", daily.mean())


def uncertain_floods():
    q = world()[world().region.isin(["Australia", "Mediterranean"]).values]
    flows = drawn(q, 50, 20, uncertainty=True, joint=False)
    greatest = flows.max(["realization", "time"]) / q.max("time")
    report("uncertainty: greatest flood of 1,000 years over the record", greatest.max(), at_most=4)


def outlooks(q, fitted, starts, count=300):
    """Traces by (start, realization, lead), and the flows from each start on."""
    model, times = fitted.pnqt.fit_generator(joint=False), q.indexes["time"]
    known = (q.notnull() & q.shift(time=-1).notnull() & q.shift(time=-7).notnull()).values
    usable = starts.values & known & fitted.isnull().values & np.isin(times.day, (1, 15))
    pairs = np.random.default_rng(0).permutation(np.argwhere(usable))[:count]
    days, traces = times[pairs[:, 1]].strftime("2002-%m-%d"), np.empty((len(pairs), 100, 7))
    for day in np.unique(days):  # one call serves all the starts on a day of the year
        some = pairs[days == day]
        labels = {"station": np.arange(len(some)), "time": pd.date_range(end=day, periods=250)}
        recent = xr.DataArray([q.values[s, t - 249 : t + 1] for s, t in some], labels)
        own = model.isel(station=some[:, 0]).reset_coords(drop=True)
        own = own.assign_coords(station=recent.station)
        traces[days == day] = own.pnqt.forecast(recent, 7, seed=1)
    return traces, np.array([q.values[s, t : t + 8] for s, t in pairs])


def first_part(q):
    return q.where(q.notnull().cumsum("time") <= 0.6 * q.count("time"))


def extreme_starts():
    q = world()
    fitted = first_part(q)
    z = q.pnqt.transform(fitted.pnqt.fit())
    arid = q.region.isin(["Australia", "Mediterranean"])
    for name, starts in {
        "the driest 5 % in arid regions": (z < -1.645) & arid,
        "a record low for the season": (z < -3.1) & (q > 0),
        "a flood": z > 2.5,
    }.items():
        traces, flows = outlooks(q, fitted, starts)
        low, high = np.quantile(traces, [0.1, 0.9], axis=1) * [[[1 - 1e-6]], [[1 + 1e-6]]]
        held = (low[:, 0] <= flows[:, 1]) & (flows[:, 1] <= high[:, 0])
        report(f"after {name}: the 80 % band holds the next day", held.mean(), at_least=0.7)
        report("  day 7 is below the 10 % line", (flows[:, 7] < low[:, 6]).mean(), 0.17, 0.05)


def crps(members, outcomes):
    count = members.shape[1]
    spread = np.sort(members) @ (2 * np.arange(count) + 1 - count) / (count * (count - 1))
    return (abs(members - outcomes[:, None]).mean(axis=1) - spread).mean()


def smooth_river():
    q = world().sel(station=["BR66810000"])
    traces, flows = outlooks(q, q.where(q.time.dt.year <= 1993), q > 0)
    for lead in (1, 7):
        skill = (
            crps(traces[..., lead - 1], flows[:, lead]) / abs(flows[:, lead] - flows[:, 0]).mean()
        )
        report(f"the Paraguay's CRPS at {lead} days, over that of today's flow", skill, at_most=1)


def curves():
    model = world().fdc.fit()
    scores = world().fdc.score(model).log_nse
    report("duration curves: least log NSE", scores.min(), at_least=0.9)
    report("  median of intermittent rivers", scores[model.p_flow < 0.95].median(), at_least=0.96)
    halves = [world().where(world().time.dt.year % 2 == half) for half in (0, 1)]
    left_out = halves[1].fdc.score(halves[0].fdc.fit(year_start=1)).log_nse
    report("  median on alternate years, left out", left_out.median())


def run():
    for part in (joint_fits, uncertain_floods, extreme_starts, smooth_river, curves):
        part()
