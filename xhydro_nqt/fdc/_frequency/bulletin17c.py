"""Flood curves as the United States' guideline prescribes them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arguments import Values, as_values
from ...core.blocks import Input, Output, Results, map_rows
from ...core.labels import align_to
from ...core.record import Record, as_record
from ...core.status import (
    FEW_EVENTS,
    INADMISSIBLE,
    N_YEARS,
    OK,
    STATUS,
    TOO_SHORT,
    blank,
    blanked,
    flag,
    screen_rows,
)
from ...core.time.annual import AnnualAxis, annual_axis
from ...numerics.arrays import Floats, Ints
from .._log_pearson.expected_moments import Ranges, fit_moments
from .._log_pearson.limits import Sampling, limits, skew_mse
from .._log_pearson.low_outliers import count_low_outliers
from .known_floods import KnownFloods, flood_inputs, known_floods, row_medians
from .levels import HISTORY_OUTPUTS, ReturnPeriods, level_outputs

_FEWEST_YEARS, _FEWEST_EXACT = 10, 4


def bulletin17c(
    peaks: xr.DataArray,
    return_period: Values,
    *,
    upper: xr.DataArray | None = None,
    threshold: xr.DataArray | float | None = None,
    historic: xr.DataArray | None = None,
    regional_skew: tuple[float | xr.DataArray, float | xr.DataArray] | None = None,
    band: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Floods by Bulletin 17C (England et al., 2019), as the USGS's PeakFQ computes them.

    The multiple Grubbs-Beck test censors low outliers and dry years. Then log-Pearson III is fitted
    by expected moments, with ``K`` the quantile of the standardized Pearson III::

        log10(flow) = mean + std K(1 - 1 / return_period, skew)

    One fitted curve is exceeded more often than it says. Unless the guideline is required, prefer
    `high_flow` with ``donors``.

    Parameters
    ----------
    peaks : DataArray
        An annual series of ten gauged years or more, such as `open_gauges` reads from peak files.
    return_period : float or list
        In years, above 1.
    upper : DataArray, optional
        By year: a flood that is known as a range lies between `peaks` and this.
    threshold : DataArray or float, optional
        By year: the least flood that would have been recorded. A year with a threshold and no peak
        stayed below it. Its ``year`` may reach beyond the peaks.
    historic : DataArray, optional
        By year: true for a peak outside the gauged record. Without a threshold, it counts only if
        it exceeds all gauged peaks, and is then the threshold of the ungauged years beside it.
        These three default to the coordinates of their names.
    regional_skew : (skew, mean square error), optional
        Numbers, or arrays by station. An error of 0 fixes the skew; NaN leaves a station its own.
    band : float
        The level of the confidence limits ``low`` and ``high``.
    dim : hashable, optional
        The dimension of the years or dates, if it cannot be found.

    Returns
    -------
    Dataset
        ``flow``, ``low`` and ``high`` by ``return_period``. Of the logarithms: ``mean``, ``std``,
        ``skew``, ``station_skew`` and ``station_skew_mse``. ``low_outlier_threshold``, which is the
        least peak kept or 0, and ``n_low_outliers``. By ``year``, what was fitted: ``observed``,
        ``observed_upper``, ``observed_threshold`` and ``is_historic``. ``n_years`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> fit = xn.datasets.arkansas().fdc.bulletin17c(100)
    >>> round(float(fit.flow), -2), round(float(fit.skew), 3), int(fit.n_years)
    (39800.0, 0.818, 840)
    """
    record = as_record(peaks, dim, "peaks", by_year=True)
    if (axis := annual_axis(record)) is None:
        raise ValueError(
            "bulletin17c needs one peak a year, along 'year' or at their dates. From daily flows, "
            "estimate them with q.fdc.high_flow(2, peak=True).observed"
        )
    periods, band = ReturnPeriods.of(return_period), checks.number("band", band, 0.01, 0.99)
    given = {"upper": upper, "threshold": threshold, "historic": historic}
    inputs, axis = flood_inputs(record, axis, given)
    units = record.units
    result = map_rows(
        _bulletin_block,
        inputs | _skew_inputs(regional_skew, record),
        {
            **level_outputs("peak flow", "exceeded", band, units, ("return_period",)),
            "mean": Output("mean of the peaks' logarithms to base 10"),
            "std": Output("standard deviation of the peaks' logarithms to base 10"),
            "skew": Output("skew of the fitted logarithms"),
            "station_skew": Output("skew of the station's own logarithms"),
            "station_skew_mse": Output("mean square error of the station's own skew"),
            "regional_skew": Output("regional skew that was weighted in"),
            "regional_skew_mse": Output("mean square error of the regional skew"),
            "low_outlier_threshold": Output("least peak that is no low outlier", units),
            "n_low_outliers": Output("number of low outliers"),
            "observed": Output(
                "greatest peak flow of the year, or its lower bound", units, ("year",)
            ),
            **{name: output(units) for name, output in HISTORY_OUTPUTS.items()},
            "n_years": N_YEARS,
            "status": STATUS,
        },
        {"return_period": periods.coordinate, "year": axis.years},
        axis=axis,
        probabilities=1 - 1 / periods.values,
        band=band,
    )
    return periods.squeezed(result).assign_attrs(distribution="bulletin17c", band=band)


def _skew_inputs(regional_skew: Any, record: Record) -> dict[str, Input]:
    if regional_skew is None:
        regional_skew = (xr.DataArray(np.nan),) * 2
    if not isinstance(regional_skew, tuple | list) or len(regional_skew) != 2:
        raise ValueError(
            "regional_skew must be a skew and its mean square error, such as (0.44, 0.078), not "
            f"{regional_skew!r:.80}"
        )
    pair = {
        "skew": as_values(regional_skew[0], "regional_skew", "from -3 to 3", lambda g: abs(g) <= 3),
        "mse": as_values(
            regional_skew[1], "regional_skew", "an error of 0 or more", lambda e: e >= 0
        ),
    }
    if any("regional_skew" in values.dims for values in pair.values()):
        raise ValueError("regional_skew takes numbers or arrays by station, not lists")
    return {
        name: Input(xr.DataArray(align_to(values, record.stations, name="regional_skew").variable))
        for name, values in pair.items()
    }


def _bulletin_block(
    rows: Floats,
    skew: Floats,
    mse: Floats,
    *,
    axis: AnnualAxis,
    probabilities: Floats,
    band: float,
    **codes: Floats,
) -> Results:
    known = known_floods(rows, axis, **codes)
    least_kept, n_outliers, status = _low_outliers(known)
    cut = np.log10(least_kept)[:, None]
    lower, upper = (blank(status, np.log10(ends)) for ends in (known.lower, known.upper))
    lower, upper = np.where(upper < cut, -np.inf, lower), np.where(upper < cut, cut, upper)
    flag(status, (lower == upper).sum(axis=1) < _FEWEST_EXACT, FEW_EVENTS)
    is_known = ~np.isnan(lower)
    thresholds = np.maximum(np.log10(known.threshold), np.nan_to_num(cut, neginf=-np.inf))
    mse = np.where(np.isnan(skew + mse), np.inf, mse)
    sampling = Sampling(
        thresholds=Ranges.of(thresholds, thresholds, is_known),
        span=axis.size - is_known.argmax(axis=1) - is_known[:, ::-1].argmax(axis=1),
        has_outliers=n_outliers > 0,
        regional_mse=mse,
    )
    curve = own = fit_moments(lower, upper)
    own_mse = skew_mse(own, sampling)
    if np.isfinite(mse).any():
        curve = fit_moments(lower, upper, 1 - own_mse / (own_mse + mse), np.nan_to_num(skew))
    flow, low, high = (10**logs for logs in limits(curve, sampling, probabilities, band))
    flag(status, ~np.isfinite(flow + low + high).all(axis=1), INADMISSIBLE)
    results = blanked(
        status,
        **curve._asdict(),
        flow=flow,
        low=low,
        high=high,
        station_skew=own.skew,
        station_skew_mse=own_mse,
        regional_skew=np.where(np.isfinite(mse), skew, np.nan),
        regional_skew_mse=np.where(np.isfinite(mse), mse, np.nan),
        low_outlier_threshold=least_kept,
        n_low_outliers=n_outliers,
    )
    flag(status, known.caveat != OK, known.caveat)
    return {
        **results,
        **known.history(),
        "observed": np.where(known.is_below, np.nan, known.lower),
        "n_years": (~np.isnan(known.lower)).sum(axis=1),
        "status": status,
    }


def _low_outliers(known: KnownFloods) -> tuple[Floats, Ints, Ints]:
    """By row: the least peak that is kept or 0, the number below it, and the record's status.

    The test sees the gauged years. One that stayed below a low threshold counts as dry there.
    """
    exact = np.where((known.lower == known.upper) & ~known.is_historic, known.lower, np.nan)
    is_low = known.is_below & (known.upper <= row_medians(exact)[:, None])
    tested = np.sort(np.where(is_low, 0.0, exact), axis=1)
    status, count = screen_rows(tested, _FEWEST_YEARS)
    status = np.where(known.status != OK, known.status, status)
    flag(status, count < _FEWEST_YEARS, TOO_SHORT)
    flag(status, 2 * (tested == 0).sum(axis=1) > count, FEW_EVENTS)
    outliers = count_low_outliers(blank(status, np.log10(tested)))
    least = tested[np.arange(len(tested)), outliers.clip(0, tested.shape[1] - 1)]
    return np.where(outliers > 0, least, 0.0), (tested < least[:, None]).sum(axis=1), status
