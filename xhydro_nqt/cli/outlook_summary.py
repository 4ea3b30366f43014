"""What an outlook says of its whole period: a few values for each station."""

import numpy as np
import xarray as xr

from ..core.blocks import Output
from ..core.simulation import Timeline
from ..core.time.axis import read_dates
from ..numerics.arrays import Floats
from ..numerics.ranks import sorted_rows, weibull_quantiles
from .generators import gauged_record

FLOWS = {
    "low": "mean flow of the period that 1 trace in 10 stays below",
    "median": "median over the traces of the period's mean flow",
    "high": "mean flow of the period that 1 trace in 10 exceeds",
    "usual": "median over the gauged years of the period's mean flow",
}
CHANCES = {
    "chance_below_normal": "chance of a period like the driest third of the gauged years",
    "chance_normal": "chance of a period like the middle third of the gauged years",
    "chance_above_normal": "chance of a period like the wettest third of the gauged years",
}
_FEWEST_YEARS = 10
_DOUBT = 0.05  # the weight of the usual chances, since a model fitted to some decades is too sure


def summary_of(traces: xr.DataArray, model: xr.Dataset) -> xr.Dataset:
    """The `FLOWS` and `CHANCES` of traces by (station, realization, time)."""
    is_monthly, steps = model["slot"].attrs["value"] == "month", traces.sizes["time"]
    days = traces["time"].dt.days_in_month.values if is_monthly else np.ones(steps)
    means = traces.values @ (days / days.sum())
    past, years = sorted_rows(_gauged_means(model, traces["time"], days / days.sum()))
    lower, usual, upper = weibull_quantiles(past, years, np.array([1 / 3, 1 / 2, 2 / 3])).T

    def shares(flows: Floats) -> Floats:
        # A dry bed in a period that is usually dry is normal.
        below, above = (flows < lower[:, None]).sum(axis=1), (flows > upper[:, None]).sum(axis=1)
        count = np.isfinite(flows).sum(axis=1)
        return np.array([below, count - below - above, above]) / np.where(count, count, np.nan)

    chances = (1 - _DOUBT) * shares(means) + _DOUBT * shares(past)
    values = [
        *np.quantile(means, [0.1, 0.5, 0.9], axis=1),
        usual,
        *np.where(years >= _FEWEST_YEARS, chances, np.nan),
    ]
    outputs = {name: Output(meaning, traces.attrs.get("units")) for name, meaning in FLOWS.items()}
    outputs |= {name: Output(meaning) for name, meaning in CHANCES.items()}
    return xr.Dataset(
        {
            name: ("station", own, output.attributes())
            for (name, output), own in zip(outputs.items(), values, strict=True)
        }
    )


def _gauged_means(model: xr.Dataset, time: xr.DataArray, weights: Floats) -> Floats:
    """The mean flow over the same dates, by (station, gauged year)."""
    record, dates = gauged_record(model), read_dates(time)
    assert record is not None
    _, years, slots = record.shape
    # The dates may run on into the next year, or off the record's end.
    series = np.pad(
        record.values.reshape(len(record), -1), [(0, 0), (0, time.size)], constant_values=np.nan
    )
    first = Timeline(dates.calendar, int(dates.months[0]), int(dates.day[0]) - 1, 1, slots == 12)
    starts = first.slots()[0] + slots * np.arange(years)
    return np.column_stack([series[:, start : start + time.size] @ weights for start in starts])
