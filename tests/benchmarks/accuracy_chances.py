"""Whether an outlook's chances of a dry, normal and wet month come true, on years left out."""

import numpy as np
import xarray as xr

from xhydro_nqt.cli.outlook_summary import CHANCES, summary_of

from .harness import gapless, report, world

EDGES = [0, 0.1, 0.25, 0.45, 0.65, 0.85, 1.01]


def chances_and_outcomes(q, years):
    """By (third, case). The model has every other pair of years, and is issued in the rest."""
    fitted = q.where(q.time.dt.year % 4 < 2)
    model = fitted.pnqt.fit_generator(joint=False)
    chances, outcomes = [], []
    for year in (year for year in years if year % 4 >= 2):
        for month in range(1 + year % 2, 12, 2):
            recent = q.sel(time=slice(f"{year - 1}-01", f"{year}-{month:02}-01"))
            traces = model.pnqt.forecast(recent, 30, realizations=100, seed=12 * year + month)
            summary = summary_of(traces, model)[list(CHANCES)].to_dataarray().values
            came = q.sel(time=traces.time).mean("time", skipna=False).values
            in_period = (q.time.dt.month == month) & (q.time.dt.day > 1)
            in_period |= (q.time.dt.month == month + 1) & (q.time.dt.day <= 31 - _days(year, month))
            past = fitted.sel(time=in_period).groupby("time.year").mean(skipna=False)
            lower, upper = past.quantile([1 / 3, 2 / 3], "year", method="weibull").values
            known = np.isfinite(came + summary[0])
            chances.append(summary[:, known])
            outcomes.append(
                np.array([came < lower, (lower <= came) & (came <= upper), came > upper])[:, known]
            )
    return np.hstack(chances), np.hstack(outcomes)


def _days(year, month):
    return int(xr.date_range(f"{year}-{month:02}", periods=1).days_in_month[0])


def run():
    ragged = world().sel(time=slice("1960", "2015"))
    for name, q in {"MOPEX": gapless()[::4], "world": ragged[::2]}.items():
        chances, outcomes = chances_and_outcomes(q, range(1976, 1999))
        bins = np.digitize(chances, EDGES) - 1
        for third in (0, 2):
            for i in range(len(EDGES) - 1):
                own = bins[third] == i
                label = f"{name}, {list(CHANCES)[third]} of {chances[third, own].mean():.2f}"
                report(f"{label}: share of {own.sum()} that came true", outcomes[third, own].mean())
        errors = [
            abs(chances[bins == i].mean() - outcomes[bins == i].mean()) for i in np.unique(bins)
        ]
        report(f"{name}, greatest error of a class of chances", max(errors), at_most=0.07)
        skill = 1 - ((chances - outcomes) ** 2).mean() / ((1 / 3 - outcomes) ** 2).mean()
        report(f"{name}, Brier skill over a third each", skill, at_least=0.05)
