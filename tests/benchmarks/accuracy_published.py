"""Every published figure that the package reproduces, beside ours."""

import json

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import xhydro_nqt as xn
from xhydro_nqt.numerics.distributions import FAMILIES

from ..fdc.published import TABLE_8 as GEV_SITES
from ..shotnoise.published import TABLE_8
from .harness import SHARED, report


def beside(name, ours, published, digits=2):
    print(f"{name}\n  ours      {np.round(np.asarray(ours), digits)}\n  published {published}")


def montanari():
    table = pd.read_csv(SHARED / "data/potomac_little_falls.csv", parse_dates=["date"])
    q = xr.DataArray(table.flow_mgd.to_numpy(), {"time": table.date.to_numpy()})
    before, after = q.pnqt.validate(), q.pnqt.transform().pnqt.validate()
    report("Potomac: periods that pass Kolmogorov-Smirnov", after.ks_pass.sum(), at_least=365)
    beside("Potomac: periods that pass Filliben", after.ppcc_pass.sum(), 365)
    for name in ("acf_half_year", "acf_year"):
        beside(f"Potomac: {name} of flows and scores", [before[name], after[name]], "as figures")


def mcgilchrist():
    leigh = xn.datasets.leigh().seasonality
    found = leigh.friedman(year_start=5).roll(month=8)
    beside("Leigh: T", found.statistic, 63.3)
    beside("Leigh: U", leigh.dependence(year_start=5).statistic, 18.5)
    ranks = [6.22, 6.56, 9.67, 10.2, 10.7, 9.44, 6.44, 5.11, 2.67, 3.78, 3.0, 4.22]
    beside("Leigh: mean ranks from May", found.mean_rank, ranks)
    spreads = [2.44, 2.01, 1.73, 1.2, 1.0, 3.0, 1.67, 1.9, 2.83, 2.68, 1.8, 2.95]
    beside("Leigh: their standard deviations", found.rank_std, spreads)


def aguilar():
    model = xn.datasets.delaware()[2].seasonality.fit_flood((10, 11))
    gumbel = stats.gumbel_r(model.location, model.scale)
    for rho, published in {0.24: (0.39, 0.97), 0.39: (0.64, 0.92), 0.5: (0.82, "-")}.items():
        flows = model.assign(rho=rho).seasonality.flood_quantile(
            [2, 1 / stats.norm.sf(1)], antecedent_quantile=0.95
        )
        median, upper = stats.norm.ppf(gumbel.cdf(flows))
        beside(f"conditional mean and sd at rho {rho}", [median, upper - median], published)


def murrone():
    model = xn.datasets.apennines().sel(station="Alento")
    flows = model.shotnoise.simulate(3000, seed=1)[0].to_series()
    # Table 8 averages the moments of single months over the years.
    months = flows.groupby([flows.index.month, flows.index.year]).agg(["mean", "std", stats.skew])
    table = months.groupby(level=0).mean()
    rms = np.sqrt(((table["mean"] / TABLE_8["mean"] - 1) ** 2).mean())
    report("Alento: rms error of the monthly means", rms, at_most=0.05)
    print(pd.concat([table, TABLE_8], axis=1, keys=["ours", "published"]).round(2))
    beside("Alento: whole record", flows.agg(["mean", "std", stats.skew]), [4.88, 10.16, 7.04])


def rianna():
    kappa, scale, location = np.transpose(GEV_SITES)
    beside("mean of X' at five sites", location + scale * FAMILIES["gev"].lmoments(-kappa)[0], 1, 3)


def r_packages():
    nile = xr.DataArray(pd.read_csv(SHARED / "reference/nile_minima.csv").iloc[:, -1].to_numpy())
    found = nile.seasonality.hurst(method="whittle")
    beside("Nile minima: Whittle's H, error", [found.hurst, found.hurst_stderr], [0.8374, 0.026], 4)
    fits = json.loads((SHARED / "reference/hurst_nile_minima.json").read_text())
    fit = next(value for name, value in fits.items() if "aggvar" in name)
    sizes = [m for m, weight in zip(fit["m"], fit["weight"], strict=True) if weight]
    beside("Nile minima: aggregated", nile.seasonality.hurst(block_sizes=sizes).hurst, 0.8467, 4)


def run():
    for source in (montanari, mcgilchrist, aguilar, murrone, rianna, r_packages):
        source()
