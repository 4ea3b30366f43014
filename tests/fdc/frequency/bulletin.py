"""The Bulletin's examples and PeakFQ's runs, as arguments of `bulletin17c`."""

import numpy as np
import pandas as pd
import xarray as xr


def table(folder, name):
    path = folder / "reference" / "bulletin17c" / f"{name}.csv"
    return pd.read_csv(path, dtype={"case": str, "station": str})


def by_year(years, values):
    return xr.DataArray(np.array(values, float), {"year": np.array(years)}, "year")


def example(folder, number):
    """The peaks of one of the seven examples, and their further arguments."""
    rows = table(folder, "examples_peaks").query(f"example == {number}")
    threshold = pd.Series(dtype=float, index=pd.Index([], dtype=int))
    for window in table(folder, "examples_thresholds").query(f"example == {number}").itertuples():
        years = range(window.first_year, window.last_year + 1)
        threshold = pd.concat([threshold, pd.Series(float(window.lower_cfs), years)])
    is_historic = rows.water_year.isin(threshold.index) & (number != 5)
    options = {
        "upper": by_year(rows.water_year, rows.upper_cfs),
        "historic": by_year(rows.water_year, is_historic) > 0,
        "threshold": by_year(threshold.index, threshold) if len(threshold) else None,
    }
    return by_year(rows.water_year, rows.lower_cfs), options


def ranges(rows):
    """The peaks and further arguments of a table with a range and a threshold for each year."""
    options = {
        "upper": by_year(rows.water_year, rows.upper_cfs),
        "threshold": by_year(rows.water_year, rows.threshold_lower_cfs),
    }
    return by_year(rows.water_year, rows.lower_cfs), options


def peakfq_runs(folder):
    """For each run: its name, peaks, further arguments and table of floods."""
    floods = table(folder, "peakfq71_quantiles")
    for name, rows in table(folder, "peakfq71_inputs").groupby("case"):
        rows = rows[np.isfinite(rows.observed_upper)]
        peaks = by_year(rows.water_year, rows.observed_lower)
        yield name, peaks, {"band": 0.95}, floods[floods.case == name]
    floods, moments = (table(folder, f"peakfq74_{name}") for name in ("quantiles", "moments"))
    for name, rows in table(folder, "peakfq74_inputs").groupby("station"):
        (own,) = moments[moments.station == name].itertuples()
        peaks, options = ranges(rows)
        if np.isfinite(own.regional_skew):
            options["regional_skew"] = (own.regional_skew, own.regional_skew_mse)
        yield name, peaks, options, floods[floods.station == name]
    peaks, options = ranges(table(folder, "big_sandy_inputs"))
    options |= {"regional_skew": (-0.5, 0), "historic": options["threshold"] > 0}
    yield "Big Sandy", peaks, options, table(folder, "big_sandy_quantiles")
