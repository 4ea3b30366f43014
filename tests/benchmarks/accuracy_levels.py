"""How often each 5 % test rejects records that meet its null, for docs/evidence/accuracy.md."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

from xhydro_nqt.fdc._regional.equations import stepwise

from ..seasonality.floods import test_auto as floods
from .harness import report

LEVEL = 0.05


def level(name, rejected):
    """Report the share of records rejected, which must be 3 to 8 %."""
    report(f"{name}, % rejected", 100 * np.mean(rejected), 8, 3)


def rate(name, rejected):
    """Report a share that has no target, and that the docs must therefore give."""
    report(f"{name}, % rejected", 100 * np.mean(rejected))


def rejects(pvalue):
    """Whether each record that could be tested is rejected."""
    values = np.ravel(pvalue)
    return values[np.isfinite(values)] <= LEVEL


def autoregression(shape, correlation, seed=0):
    """Stationary standard normal AR(1) series along the last axis."""
    noise = np.random.default_rng(seed).standard_normal(shape)
    noise[..., 1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], noise)


def monthly_rivers(stations, years, correlation, dry=0.0, gaps=0.0):
    """Lognormal rivers without seasons, with these shares of months dry and missing."""
    values = np.exp(autoregression((stations, 12 * years), correlation))
    values = np.maximum(values - np.quantile(values, dry), 0) if dry else values
    values[np.random.default_rng(1).random(values.shape) < gaps] = np.nan
    time = xr.date_range("1950-10-01", periods=12 * years, freq="MS")
    return xr.DataArray(values, {"time": time}, ("station", "time"))


# Monthly records without seasons: years, lag-1 correlation, and shares dry and missing.
MONTHLY = {
    "30 years, independent": (30, 0.0),
    "9 years, lag-1 0.5": (9, 0.5),
    "30 years, lag-1 0.8": (30, 0.8),
    "30 years, lag-1 0.7, half dry, gaps": (30, 0.7, 0.5, 0.02),
    "30 years, lag-1 0.7, 80 % dry": (30, 0.7, 0.8),
}


def rank_tests():
    for name, settings in MONTHLY.items():
        q = monthly_rivers(2000, *settings)
        level(f"friedman: {name}", rejects(q.seasonality.friedman().pvalue))
        level(f"dependence: {name}", rejects(q[:600].seasonality.dependence().pvalue))
        rate("    surrogates=0", rejects(q.seasonality.dependence(surrogates=0).pvalue))
        pvalue = q[:1000].seasonality.fit_generator().pvalue.sel(trial_order=1)
        level(f"median test: {name}", rejects(pvalue))


def timing():
    time = xr.date_range("1950-10-01", "1990-09-30")
    for days, flashy in ((10, 0.0), (90, 0.0), (90, 0.5)):
        slow = autoregression((600, len(time)), np.exp(-1 / days))
        values = np.exp(slow + flashy * autoregression(slow.shape, 0.8, seed=1))
        values[::2, 3000:3500] = np.nan
        q = xr.DataArray(values.round(1), {"time": time}, ("station", "time")).seasonality
        for events in ("annual_max", "high_flow"):
            options = {"events": events, "min_days": 3 if flashy else 15}
            name = f"timing, {events}: memory of {days} days" + ", flashy" * bool(flashy)
            level(name, rejects(q.timing(**options).pvalue))
            rate("    memory=False", rejects(q.timing(**options, memory=False).pvalue))


def homogeneity():
    for lag1, shared in ((0.0, 0.0), (0.37, 0.0), (0.6, 0.0), (0.37, 0.5)):
        scores = autoregression((300, 16, 40), lag1)
        scores = np.sqrt(1 - shared) * scores[:, 1:] + np.sqrt(shared) * scores[:, :1]
        values = np.exp(0.5 * scores).round(2)
        values[:, ::3, :10] = np.nan
        moments = xr.DataArray(values, dims=("region", "station", "year")).fdc.lmoments()
        name, judge = f"lag-1 {lag1}, {shared} between stations", rate if shared else level
        found = moments.fdc.homogeneity(seed=0)
        judge(f"homogeneity, H1 > 2: {name}", found.h.sel(measure=1) > 2)
        plain = moments.fdc.homogeneity(memory=False, seed=0)
        rate("    memory=False", plain.h.sel(measure=1) > 2)
        rate(f"homogeneity, |Z| > 1.96: {name}", abs(found.z.sel(distribution="gno")) > 1.96)
        rate("    memory=False", abs(plain.z.sel(distribution="gno")) > 1.96)
        discordant = found.discordancy > found.discordancy_critical
        rate(f"discordancy at 10 %, any of 15: {name}", discordant.any("station"))


def validate():
    q = monthly_rivers(300, 60, 0.7, gaps=0.02)
    fitted, new = q[:, :360], q[:, 360:]
    cases = {
        "true scores": (level, np.log(new)),
        "the fit's own years": (rate, fitted.pnqt.transform()),
        "30 new years": (rate, new.pnqt.transform(fitted.pnqt.fit())),
    }
    for name, (judge, scores) in cases.items():
        checked = scores.pnqt.validate()
        for test in ("ks", "ppcc"):
            judge(f"validate, {test}: {name}", checked[f"{test}_pass"] == 0)


def regressions():
    for name, likeness, judge in (("independent", 0, level), ("neighbours alike", 0.7, rate)):
        flows = xr.DataArray(np.exp(autoregression((200, 40), likeness)), dims=("case", "station"))
        flows["station"] = np.arange(40)
        attributes = np.exp(autoregression((70, 40), likeness, seed=1)).T
        basins = pd.DataFrame(attributes).add_prefix("a")
        judge(f"correlate: 40 skewed basins, {name}", rejects(flows.fdc.correlate(basins).pvalue))
    for candidates, judge in ((1, level), (7, rate)):
        regions = autoregression((1000, 40, candidates + 1), 0)
        terms = [stepwise(r[:, 1:], r[:, 0], np.zeros(40, bool)).terms for r in regions]
        judge(f"stepwise: any of {candidates} useless attributes enters", np.array(terms) > 1)


def trend():
    from .accuracy_trend import levels  # which imports this module's helpers

    levels()


def flood_outlook():
    for name, options in floods.NULLS.items():
        model = floods.fit(*floods.unrelated(1000, 50, **options), marginal="empirical")
        level(f"fit_flood: {name}", rejects(model.pvalue))
        level(f"flood_skill: {name}", model.seasonality.flood_skill().skillful)


def run():
    rank_tests()
    timing()
    homogeneity()
    validate()
    regressions()
    trend()
    flood_outlook()
