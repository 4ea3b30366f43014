"""The flood outlook on years left out: the tables of docs/guide/outlooks.md."""

import numpy as np
import xarray as xr

from xhydro_nqt.seasonality._floods.distribution import AUTO
from xhydro_nqt.seasonality._floods.skill import _left_out

from .harness import long_records, report

PERIODS = [20, 50, 100]
SEASONS = {"own season": None, "October-November": (10, 11), "July-August": (7, 8)}
FOLDS = 5


def errors(q, season, target, marginal):
    """Floods less the quantiles fitted without their fifth of the record, in mean floods."""
    whole = q.seasonality.fit_flood(season, target=target, marginal=marginal)
    floods = whole.flood
    fold = (floods.notnull().cumsum("year") - 1) * FOLDS // floods.count("year")
    ends_next_year = (whole.season_start > whole.season_end) & (q.time.dt.month > whole.season_end)
    fold_of_day = fold.sel(year=(q.time.dt.year + ends_next_year).clip(max=floods.year.max()))
    found = []
    for left_out in range(FOLDS):
        rest = q.where(fold_of_day.reset_coords(drop=True) != left_out)
        model = rest.seasonality.fit_flood(whole, target=target, marginal=marginal)
        found.append(floods.where(fold == left_out) - model.seasonality.flood_quantile(PERIODS))
    return xr.concat(found, "fold") / floods.mean("year")


def calibration(name, target, marginals):
    found = [errors(long_records(), SEASONS[name], target, marginal) for marginal in marginals]
    error = xr.concat(found, xr.DataArray(marginals, dims="marginal", name="marginal"))
    error = error.where(error.notnull().all("marginal"))
    over = ["fold", "station", "year"]
    exceeded = (error > 0).sum(over) / error.count(over) * error.return_period
    loss = (error * (1 - 1 / error.return_period - (error < 0))).mean(over)
    for marginal in marginals:
        judged = marginal == "auto" and target == "peak"
        for period in PERIODS:
            at = {"marginal": marginal, "return_period": period}
            label = f"{name}, {target}, {marginal}, T = {period}"
            report(f"{label}: exceeded", exceeded.sel(at), *(1.4, 0.7) * judged)
            if marginal == "auto":
                ratio = (loss / loss.sel(marginal="gev")).sel(at)
                report(f"{label}: loss over the GEV's", ratio, *(1.03,) * judged)


def seasons():
    q = long_records()
    model = q.seasonality.fit_flood(target="mean")
    report("own season: median season_share", model.season_share.median())
    month = q.idxmax("time").dt.month
    outside = (month - model.season_start) % 12 > (model.season_end - model.season_start) % 12
    report("own season: share of gauges whose flood of record is outside", outside.mean())
    for name in ("own season", "October-November"):
        model = q.seasonality.fit_flood(SEASONS[name], target="mean")
        driest = model.seasonality.flood_quantile(1.01, antecedent_quantile=0.01)
        perennial = model.flood.min("year") > 0
        report(f"{name}: perennial gauges whose outlook is 0", ((driest <= 0) & perennial).sum(), 0)


def stand_in():
    """What `flood_skill` loses by scoring the marginal "auto" with a single GEV."""
    model = long_records()[::10].seasonality.fit_flood((10, 11))
    exact = []
    for floods, before in zip(model.flood.values, model.predictor.values, strict=True):
        years = np.flatnonzero(np.isfinite(floods + before))
        with np.errstate(all="ignore"):
            outcome = _left_out(floods[None], before[None], np.array([AUTO]), 0 * years, years)
        exact.append(1 - np.nansum(outcome.updated_crps) / np.nansum(outcome.unconditional_crps))
    difference = abs(model.seasonality.flood_skill().crpss - np.array(exact))
    report("crpss against refits of auto: median difference", difference.median())
    report("crpss against refits of auto: greatest difference", difference.max())


def run():
    for name in SEASONS:
        calibration(name, "peak", ["auto", "gev", "gumbel"])
    for name in ("own season", "October-November"):
        calibration(name, "mean", ["auto", "gev"])
    seasons()
    stand_in()
