"""The statistics of `compare`, in groups that are computed together."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.blocks import Results
from ..core.time.grid import span_means
from ..numerics.arrays import Array, Floats, Ints
from ..numerics.correlation import autocorrelation_rows
from ..numerics.gaps import bridge_rows
from ..numerics.ranks import sorted_rows, weibull_quantiles
from ..numerics.runs import run_statistics
from . import _kernels
from ._kernels import sequent_peak_rows

# Stands for a statistic that flows without variation do not have, until the status has said so.
NO_SPREAD = np.inf
RANKED = "ranked_max"
_LONGEST_BRIDGE = 31  # days


class Reference(NamedTuple):
    """What a station's observed record fixes for its simulated ones too; by record."""

    drought_threshold: Floats
    demands: Floats  # by (record, draft, calendar month)
    observed_years: Ints  # that count

    def of(self, rows: Ints) -> "Reference":
        """The part of the reference that belongs to these records."""
        return Reference(
            self.drought_threshold[rows], self.demands[rows], self.observed_years[rows]
        )


@dataclass(frozen=True)
class Records:
    """Records on one time axis."""

    flows: Floats  # by (record, step)
    month_edges: Ints  # over whole years
    first_month: int  # of the year, from 0
    days: Floats  # in each step
    axes: dict[str, Array]
    min_coverage: float
    reference: Reference
    within_years: bool  # take a month's moments in each year, and average them

    @cached_property
    def bridged(self) -> Floats:
        """The flows without their short gaps, which would cut every run and moving mean."""
        if not np.isnan(self.flows).any():
            return self.flows
        return bridge_rows(self.flows, int(_LONGEST_BRIDGE // self.days.max()))

    @cached_property
    def annual_means(self) -> Floats:
        """The mean of each (record, year); NaN in the years that do not count."""
        return span_means(self.flows, self.month_edges[::12].copy(), self.min_coverage)

    @property
    def months(self) -> Ints:
        """The calendar month, from 0, between each two of `month_edges`."""
        return (np.arange(len(self.month_edges) - 1) + self.first_month) % 12


class Statistic(NamedTuple):
    """A variable of the result. In its units, `{}` stands for those of the flows."""

    long_name: str
    units: str
    dim: str | None = None
    needs_length: bool = False  # it grows or shrinks with the length of the record
    by_default: bool = True


def _moments(flows: Floats, edges: Ints, groups: Ints, count: int) -> _kernels.GroupMoments:
    found = _kernels.group_moments(flows, edges, groups, count)
    constant = np.isnan(found.skewness) & ~np.isnan(found.std)
    return found._replace(skewness=np.where(constant, NO_SPREAD, found.skewness))


def _row_moments(rows: Floats) -> _kernels.GroupMoments:
    """The moments of each whole row."""
    return _moments(rows, np.array([0, rows.shape[1]]), np.zeros(1, np.int64), 1)


def _overall(r: Records) -> Results:
    found = _row_moments(r.flows)
    return {"flow_mean": found.mean, "flow_std": found.std, "skewness": found.skewness}


def _within_years(r: Records) -> _kernels.GroupMoments:
    """The moments of each single month that counts, averaged by calendar month."""
    count = len(r.months)
    single = _kernels.group_moments(r.flows, r.month_edges, np.arange(count), count)
    counted = ~np.isnan(span_means(r.flows, r.month_edges, r.min_coverage))
    before = np.pad(np.cumsum(~np.isnan(r.flows), axis=1), ((0, 0), (1, 0)))
    days = np.diff(before[:, r.month_edges.clip(0, len(r.days))])

    def averaged(values: Floats) -> Floats:
        by_year = np.where(counted, values, np.nan).reshape(len(values), -1, 12)
        means = np.nansum(by_year, axis=1) / np.isfinite(by_year).sum(axis=1)
        return np.roll(means, r.first_month, axis=1)

    std = averaged(single.std)
    # Over the cube of the sample's standard deviation, which reproduces the paper's Table 8.
    skewness = averaged(single.skewness * (1 - 1 / days) ** 1.5)
    skewness[np.isnan(skewness) & ~np.isnan(std)] = NO_SPREAD
    return _kernels.GroupMoments(mean=averaged(single.mean), std=std, skewness=skewness)


def _by_month(r: Records) -> Results:
    found = _within_years(r) if r.within_years else _moments(r.flows, r.month_edges, r.months, 12)
    return {
        "monthly_mean": found.mean,
        "monthly_std": found.std,
        "monthly_skewness": found.skewness,
    }


def _duration_curve(r: Records) -> Results:
    return {"duration_curve": weibull_quantiles(*sorted_rows(r.flows), 1 - r.axes["exceedance"])}


def _extremes(r: Records) -> Results:
    years, counted = r.month_edges[::12].copy(), ~np.isnan(r.annual_means)
    found = _kernels.annual_extremes(r.bridged, years, r.axes["duration"], counted)
    return {"annual_max": found.greatest, "annual_min": found.least}


def _ranked_maxima(r: Records) -> Results:
    maxima = np.fmax.reduceat(r.flows, r.month_edges[:-1:12].clip(0), axis=1)
    maxima[np.isnan(r.annual_means)] = np.nan
    # A record with a year more or less is read at the observed one's plotting positions.
    ranks, years = 1 + np.arange(len(r.axes["rank"])), r.reference.observed_years[:, None]
    levels = np.where(ranks <= years, 1 - ranks / (years + 1), np.nan)
    return {RANKED: weibull_quantiles(*sorted_rows(maxima), levels)}


def _multiyear(r: Records) -> Results:
    annual = r.annual_means
    spreads, minima = np.full((2, len(annual), len(r.axes["span"])), np.nan)
    for j, span in enumerate(r.axes["span"]):
        if span <= annual.shape[1]:
            means = sliding_window_view(annual, span, axis=1).mean(axis=2)
            spreads[:, [j]] = _row_moments(means).std
            minima[:, j] = np.fmin.reduce(means, axis=1)
    return {"multiyear_std": spreads, "multiyear_min": minima}


def _autocorrelation(r: Records) -> Results:
    constant = np.fmin.reduce(r.flows, axis=1) == np.fmax.reduce(r.flows, axis=1)
    found = autocorrelation_rows(r.flows, r.axes["lag"])
    return {"autocorrelation": np.where(constant[:, None], NO_SPREAD, found)}


def _shares(r: Records) -> Results:
    found = _kernels.shares(r.flows)
    return {"rising_share": found.rising, "dry_share": found.dry}


def _droughts(r: Records) -> Results:
    found = run_statistics(r.bridged, r.days, r.reference.drought_threshold)
    return {
        "drought_duration": found.mean_duration,
        "longest_drought": found.longest_duration,
        "drought_deficit": found.greatest_deficit,
    }


def _storage(r: Records) -> Results:
    months = np.repeat(r.months, np.diff(r.month_edges.clip(0, len(r.days))))
    return {"storage": sequent_peak_rows(r.bridged, r.days, months, r.reference.demands)}


_VOLUME = "({}) d"
GROUPS: list[tuple[Callable[[Records], Results], dict[str, Statistic]]] = [
    (
        _overall,
        {
            "flow_mean": Statistic("mean", "{}"),
            "flow_std": Statistic("standard deviation", "{}"),
            "skewness": Statistic("skewness", "1"),
        },
    ),
    (
        _by_month,
        {
            "monthly_mean": Statistic("mean by month", "{}", "month"),
            "monthly_std": Statistic("standard deviation by month", "{}", "month"),
            "monthly_skewness": Statistic("skewness by month", "1", "month"),
        },
    ),
    (_duration_curve, {"duration_curve": Statistic("flow duration curve", "{}", "exceedance")}),
    (
        _extremes,
        {
            "annual_max": Statistic("mean annual maximum", "{}", "duration"),
            "annual_min": Statistic("mean annual minimum", "{}", "duration"),
        },
    ),
    (
        _ranked_maxima,
        {RANKED: Statistic("annual maximum", "{}", "rank", needs_length=True, by_default=False)},
    ),
    (
        _multiyear,
        {
            "multiyear_std": Statistic("standard deviation of means over years", "{}", "span"),
            "multiyear_min": Statistic("least mean over years", "{}", "span", needs_length=True),
        },
    ),
    (_autocorrelation, {"autocorrelation": Statistic("autocorrelation", "1", "lag")}),
    (
        _shares,
        {
            "rising_share": Statistic("share of steps with a rise", "1"),
            "dry_share": Statistic("share of steps without flow", "1"),
        },
    ),
    (
        _droughts,
        {
            "drought_duration": Statistic("mean duration of droughts", "d"),
            "longest_drought": Statistic("longest drought", "d", needs_length=True),
            "drought_deficit": Statistic(
                "greatest deficit of a drought", _VOLUME, needs_length=True
            ),
        },
    ),
    (
        _storage,
        {"storage": Statistic("storage that meets the draft", _VOLUME, "draft", needs_length=True)},
    ),
]
STATISTICS = {name: statistic for _, group in GROUPS for name, statistic in group.items()}


def evaluate(records: Records, names: list[str], full_length: Array) -> Floats:
    """The named statistics side by side, by (record, item)."""
    found: dict[str, Array] = {}
    for function, group in GROUPS:
        if group.keys() & set(names):
            found.update(function(records))
    columns = []
    for name in names:
        known = full_length | (not STATISTICS[name].needs_length)
        columns.append(np.where(known, np.reshape(found[name], (len(records.flows), -1)), np.nan))
    return np.where(
        np.isfinite(records.flows).any(axis=1, keepdims=True), np.hstack(columns), np.nan
    )
