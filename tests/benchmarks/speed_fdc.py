import numpy as np
import xarray as xr

from ..fdc.regions import regional_lmoments
from .accuracy_ungauged import basins
from .harness import (
    HAS_REAL_RECORDS,
    SHARED,
    gapless,
    in_nqts,
    long_records,
    ratio,
    report,
    synthetic_region,
)


def numpy_homogeneity(sizes, kappa, simulations=500):
    """The simulation alone, vectorized over the regions."""
    location, scale, k, h = kappa
    rng, ratios = np.random.default_rng(0), []
    for n in sizes:
        x = location + scale / k * (1 - ((1 - np.sort(rng.random((simulations, n))) ** h) / h) ** k)
        j = np.arange(n)
        weights = np.cumprod([j * 0 + 1, j / (n - 1), (j - 1) / (n - 2), (j - 2) / (n - 3)], axis=0)
        b0, b1, b2, b3 = weights @ x.T / n
        l2 = 2 * b1 - b0
        ratios.append(
            [l2 / b0, (6 * b2 - 6 * b1 + b0) / l2, (20 * b3 - 30 * b2 + 12 * b1 - b0) / l2]
        )
    share = sizes / sizes.sum()
    squares = (ratios - np.tensordot(share, ratios, 1)) ** 2
    return np.sqrt(share @ squares[:, 0]), share @ np.sqrt(
        squares[:, :2] + squares[:, 1:]
    ).T.swapaxes(1, 2)


def region_to_test():
    """The L-moments of Hosking's 104 Appalachian sites, or of as many made-up ones."""
    if HAS_REAL_RECORDS:
        return regional_lmoments(SHARED, "appalach")
    peaks = np.random.default_rng(0).lognormal(sigma=0.7, size=(104, 43))
    return xr.DataArray(peaks, dims=("station", "year")).fdc.lmoments()


def run():
    q = gapless()
    levels = np.arange(1, 100) / 100
    against = ratio(q.fdc.empirical, lambda: q.quantile(levels, "time", method="weibull"))
    report("empirical over DataArray.quantile", against, at_most=1)
    report("fit, in plain NQTs", in_nqts(q.fdc.fit, q), at_most=3)
    moments = region_to_test()
    tested = moments.fdc.homogeneity(seed=0)
    kappa = [tested[f"kappa_{name}"].item() for name in ("location", "scale", "k", "h")]
    slower = ratio(lambda: numpy_homogeneity(moments.n.values, kappa), moments.fdc.homogeneity, 15)
    report("vectorized NumPy over homogeneity", slower, at_least=2)
    q, attributes = (long_records(), basins()) if HAS_REAL_RECORDS else synthetic_region()
    work = in_nqts(lambda: q.fdc.cross_validate(attributes), q.fillna(0), 1)
    report("cross-validation, in plain NQTs", work, at_most=100)
