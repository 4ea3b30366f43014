"""A report's contents for annual peaks: floods by our estimate, and by Bulletin 17C beside it."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ... import fdc, plot, seasonality
from ...core.status import OK, WITH_NUMBERS
from . import _figures
from ._columns import OverviewColumn, band_column, column
from ._findings import SHORT_YEARS, Finding, step_in_words
from ._results import CLEAR
from ._topics import Topic, caveat, with_band
from ._words import FlowWording, count, listed, number, reason

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERIODS = (10, 100)
_MOST_NAMED = 4


class PeakResults:
    """All that is computed for the gauges. An archive of peaks is small, so it is done at once."""

    def __init__(self, peaks: xr.DataArray, year_start: int, wording: FlowWording) -> None:
        peaks = peaks.compute()
        self.ours = fdc.high_flow(peaks, _PERIODS, donors=peaks, year_start=year_start)
        self.guideline = fdc.bulletin17c(peaks, _PERIODS)
        self.trend = seasonality.trend(peaks, year_start=year_start)
        self.wording = wording
        self.has_changed = (self.trend["pvalue"] < CLEAR) | (self.trend["change_pvalue"] < CLEAR)

    def _doubts(self) -> dict[str, xr.DataArray]:
        return {
            "Short records": self.ours["n_years"] < SHORT_YEARS,
            "Results to check": self.ours["status"] != OK,
            "Low outliers": self.guideline["n_low_outliers"] > 0,
            "Trend or change": self.has_changed,
        }

    def findings_of_all(self, titles: list[str]) -> Iterator[Finding]:
        """How many gauges raise each doubt, and the first of them by name."""
        for topic, raised in self._doubts().items():
            names = [titles[i] for i in np.flatnonzero(raised)]
            first = listed(names[:_MOST_NAMED], len(names))
            text = f"At {len(names):,} of {len(titles):,} gauges: {first}."
            yield Finding(topic, text if names else "None.", bool(names))

    def findings(self, station: int) -> Iterator[Finding]:
        """The findings about one gauge."""
        ours, guideline = (own.isel(station=station) for own in (self.ours, self.guideline))
        years = ours["observed"].dropna("year")["year"].values
        if not len(years):
            yield Finding("Record", "It has no peaks, so nothing can be said of this river.", True)
            return
        text = f"{count(ours['n_years'], 'gauged peak')}, from {years[0]} to {years[-1]}."
        if historic := int(guideline["is_historic"].sum()):
            text += f" The curves also use {count(historic, 'historic flood')}."
        yield Finding("Record", text, bool(ours["n_years"] < SHORT_YEARS))
        if (outliers := float(guideline["n_low_outliers"])) > 0:
            least = self.wording.observed(guideline["low_outlier_threshold"])
            yield Finding(
                "Low outliers", f"Bulletin 17C censors {count(outliers, 'year')} below {least}."
            )
        trend = self.trend.isel(station=station)
        if self.has_changed[station]:
            text = f"The peaks {step_in_words(trend, self.wording)}. The floods pool all years."
            yield Finding("Trend or change", text, True)
        elif trend["status"] == OK:
            yield Finding("Trend or change", "None is clear.")

    def topics(self, station: int) -> Iterator[Topic]:
        """One gauge's floods, and its peaks from year to year."""
        ours, guideline = (
            own.isel(station=station, drop=True) for own in (self.ours, self.guideline)
        )
        if ours["status"] not in WITH_NUMBERS:
            yield Topic("Floods", f"No design flood can be given: {reason(ours['status'])}.")
            return
        text = (
            f"The 100-year peak flood, which has a 1\xa0% chance each year, is "
            f"{with_band(ours, 100, self.wording)}, "
            f"and the 10-year one {with_band(ours, 10, self.wording)}."
        )
        if ours["donor_lcv"].notnull():
            text += f" They borrow from {count((ours['donor'] != '').sum(), 'nearby gauge')}."
        curves = [ours]
        if guideline["status"] in WITH_NUMBERS:
            text += f" Bulletin 17C gives {with_band(guideline, 100, self.wording)} for 100 years."
            curves.insert(0, guideline)
        yield Topic("Floods", text + caveat(ours), partial(_draw_curves, curves))
        trend = self.trend.isel(station=station)
        if trend["status"] == OK:
            peaks = trend["observed"]
            text = (
                f"The peaks range from {number(peaks.min())} to {self.wording.flow(peaks.max())}."
            )
            draw = partial(_figures.years, trend, "peak flow", bool(self.has_changed[station]))
            yield Topic("From year to year", text, draw)

    def columns(self) -> Iterator[OverviewColumn]:
        """The columns of the table of all gauges."""
        ours, guideline = (own.sel(return_period=100) for own in (self.ours, self.guideline))
        units, rough = self.wording.units, partial(number, digits=2)
        years = ours["year"].where(ours["observed"].notnull())
        yield column("From", "", years.min("year").values, "{:.0f}".format)
        yield column("To", "", years.max("year").values, "{:.0f}".format)
        yield column("Gauged years", "", ours["n_years"].values, "{:,}".format)
        yield column("100-year peak", units, ours["flow"].values, rough)
        yield band_column(units, ours["low"].values, ours["high"].values)
        yield column("By Bulletin 17C", units, guideline["flow"].values, rough)
        yield band_column(units, guideline["low"].values, guideline["high"].values)


def _draw_curves(curves: list[xr.Dataset], ax: "Axes") -> None:
    for levels in curves:
        plot.return_levels(levels.reset_coords(drop=True), log=True, ax=ax)
