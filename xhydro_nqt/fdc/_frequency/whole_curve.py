"""The curve behind one station's design flows, at any return periods, for a figure."""

import numpy as np
import xarray as xr

from ...core.extremes import HIGH, LOW
from ...core.time.annual import AnnualAxis
from ...numerics.arrays import Floats
from ...numerics.return_periods import variate_of_period
from .bulletin17c import bulletin17c
from .donors import PRIOR_OUTPUTS
from .estimates import Estimate, Prior, estimate
from .levels import are_floods
from .samples import AnnualSeries

_CODES = {"upper": "observed_upper", "threshold": "observed_threshold", "historic": "is_historic"}


def whole_curve(levels: xr.Dataset, periods: Floats) -> Estimate:
    """Fit the result's own years again, and scale that curve to pass through its design flows.

    The scaling stands in for what a result does not keep, such as what its gaps may hide.
    """
    own = levels["return_period"].values.astype(float)
    with np.errstate(all="ignore"):
        refitted, curves = _refitted(levels, np.r_[own, periods]), []
        for name, flows in zip(Estimate._fields, refitted, strict=True):
            ratios = np.nan_to_num(levels[name].values / flows[: len(own)], nan=1, posinf=1)
            ratios = np.interp(variate_of_period(periods), variate_of_period(own), ratios)
            curves.append(ratios * flows[len(own) :])
    flow, low, high = curves
    return Estimate(flow, np.minimum(low, flow), np.maximum(high, flow))


def _refitted(levels: xr.Dataset, periods: Floats) -> list[Floats]:
    distribution, band = levels.attrs.get("distribution", "auto"), levels.attrs.get("band", 0.9)
    codes = {code: levels[name].variable for code, name in _CODES.items() if name in levels}
    if distribution == "bulletin17c":
        peaks = xr.DataArray(levels["observed"].variable, {"year": levels["year"].values, **codes})
        skew = tuple(
            xr.DataArray(levels[name].item()) for name in ("regional_skew", "regional_skew_mse")
        )
        distinct, place = np.unique(periods, return_inverse=True)
        found = bulletin17c(peaks, distinct, regional_skew=(skew[0], skew[1]), band=band)
        return [found[name].values[place] for name in Estimate._fields]
    years = levels["year"].values
    axis = AnnualAxis(12 * years, 10, int(years.min()), int(np.ptp(years)) + 1)
    given = {code: values.values[None].astype(float) for code, values in codes.items()}
    (judged,), _ = AnnualSeries(axis, False)(levels["observed"].values[None].astype(float), **given)
    sample = judged.sample
    if set(PRIOR_OUTPUTS) <= set(levels):
        sample = sample._replace(prior=Prior(*(levels[n].values[None] for n in PRIOR_OUTPUTS)))
    side, probabilities = (HIGH, 1 - 1 / periods) if are_floods(levels) else (LOW, 1 / periods)
    return [flows[0] for flows in estimate(sample, side, probabilities, distribution, band)]
