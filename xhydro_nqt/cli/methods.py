"""The methods of `analyze`: what each computes, stores, and shows in the summary."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from .. import fdc, pnqt, seasonality, shotnoise
from ..core.record import are_peaks, daily_record
from ..core.time.axis import read_dates
from .engine import block_width, whole_series


@dataclass(frozen=True)
class Results:
    """Groups for the store, and values by station for the summary."""

    groups: dict[str, xr.Dataset]
    columns: dict[str, xr.DataArray]
    status: xr.DataArray


@dataclass(frozen=True)
class Records:
    """A record as it was given, and its daily means if it is finer than those."""

    given: xr.DataArray
    days: xr.DataArray
    archive: xr.DataArray  # all stations, from which some may borrow


def _pnqt(records: Records) -> Results:
    q = records.given
    model = pnqt.fit(q)
    scores = pnqt.transform(q, model)
    checked = pnqt.validate(scores)
    return Results(
        {"scores": scores.to_dataset(), "model": model, "validation": checked},
        {
            "values": model["n_values"],
            "KS pass": _share(checked["ks_pass"]),
            "PPCC pass": _share(checked["ppcc_pass"]),
            "cycle left": checked["annual_periodicity"],
        },
        model["status"],
    )


def _share(passed: xr.DataArray) -> xr.DataArray:
    # Sums that skip NaN add roots to the graph, and dask would keep every block until their turn.
    tested = (passed >= 0).sum("period")
    return ((passed == 1).sum("period") / tested.where(tested > 0)).drop_attrs(deep=False)


def _seasonality(records: Records) -> Results:
    q = records.days
    parts = {
        "friedman": seasonality.friedman(q),
        "vector": seasonality.vector(q),
        "dependence": seasonality.dependence(q, surrogates=199, seed=0),
        "regime": seasonality.regime(records.given),
        "hurst": seasonality.hurst(records.given),
    }
    columns = {
        "years": parts["friedman"]["n_years"],
        "Friedman p": parts["friedman"]["pvalue"],
        "strength": parts["vector"]["strength"],
        "Hurst": parts["hurst"]["hurst"],
    }
    if read_dates(q["time"]).step != "month":
        model = seasonality.fit_flood(q, lead=range(1, 13))
        skill = seasonality.flood_skill(model)
        parts |= {"timing": seasonality.timing(q), "flood_model": model, "flood_skill": skill}
        columns["flood day"] = parts["timing"]["mean_day"]
        columns |= {"rho": model["rho"].sel(lead=1), "CRPSS": skill["crpss"].sel(lead=1)}
    groups = {f"seasonality/{name}": part for name, part in parts.items()}
    return Results(groups, columns, parts["friedman"]["status"])


def _shotnoise(records: Records) -> Results:
    model = shotnoise.fit(records.days, joint=False)  # batches must not change the result
    columns = {"step": model["step_days"], "NSE": model["nse"]}
    columns |= {f"c{i}": model["c"].isel(component=i) for i in range(4)}
    columns |= {f"k{i}": model["k"].isel(component=i) for i in (1, 2)}
    return Results({"shotnoise/model": model}, columns, model["status"])


def _fdc(records: Records) -> Results:
    model = fdc.fit(records.days)
    scores = fdc.score(records.days, model)
    columns = {f"Q{n}": scores["observed"].sel(exceedance=n / 100) for n in (5, 50, 95)}
    columns |= {"flowing": model["p_flow"], "log NSE": scores["log_nse"]}
    return Results({"fdc/model": model, "fdc/score": scores}, columns, model["status"])


def _floods(records: Records) -> Results:
    peaks = records.given
    ours = fdc.high_flow(peaks, _RETURN_PERIODS, donors=records.archive).drop_dims("rank")
    guideline = fdc.bulletin17c(peaks, _RETURN_PERIODS)
    flood, theirs = (levels.sel(return_period=100) for levels in (ours, guideline))
    columns = {"years": flood["n_years"], "100-year peak": flood["flow"]}
    columns |= {"low": flood["low"], "high": flood["high"], "Bulletin 17C": theirs["flow"]}
    return Results(
        {"floods/high_flow": ours, "floods/bulletin17c": guideline}, columns, ours["status"]
    )


_RETURN_PERIODS = (2, 5, 10, 25, 50, 100, 200, 500)
FLOODS = "floods"  # the one method for annual peaks
METHODS: dict[str, Callable[[Records], Results]] = {
    "pnqt": _pnqt,
    "seasonality": _seasonality,
    "shotnoise": _shotnoise,
    "fdc": _fdc,
    FLOODS: _floods,
}
USE_EVERY_VALUE = {"pnqt", "seasonality"}  # the methods that take `Records.given`


def named_methods(arguments: argparse.Namespace) -> list[str]:
    """The methods that --methods names, each once. A file after them is moved to the inputs."""
    methods: list[str] = []
    for word in arguments.methods or []:
        names = word.strip(",").split(",")
        if set(names) <= {*METHODS, "all"}:
            methods += names
        elif methods and (os.path.exists(word) or re.search(r"[./*]", word)):
            arguments.inputs.append(word)
        else:
            arguments.parser.error(f"--methods takes {', '.join(METHODS)} or all, not {word!r}")
    return list(dict.fromkeys(methods))


def methods_for(q: xr.DataArray, named: Sequence[str], default: Sequence[str]) -> list[str]:
    """The methods to run on a record: those that were named and suit it, or else the default."""
    suitable = [name for name in METHODS if (name == FLOODS) == are_peaks(q)]
    methods = [own for name in named for own in (suitable if name == "all" else [name])]
    if unsuitable := [name for name in methods if name not in suitable]:
        kind = "annual peaks" if are_peaks(q) else "these flows, which are no annual peaks"
        raise ValueError(
            f"the method {unsuitable[0]} does not take {kind}; use {', '.join(suitable)}"
        )
    return list(dict.fromkeys(methods or (suitable if are_peaks(q) else default)))


@dataclass(frozen=True)
class Analysis:
    """The lazy results of the chosen methods, for any stations of an archive.

    With `daily`, every method takes the daily means of a finer record.
    """

    q: xr.DataArray
    methods: Sequence[str]
    daily: bool

    @property
    def _takes_only_days(self) -> bool:
        return self.daily or USE_EVERY_VALUE.isdisjoint(self.methods)

    @cached_property
    def rows(self) -> int:
        """The length of the longest record that a method gets."""
        dates = read_dates(self.q["time"])
        if dates.step == "subdaily" and self._takes_only_days:
            return int(np.ptp(dates.number)) + 1
        return self.q.sizes["time"]

    @property
    def station_bytes(self) -> int:
        """The memory that such a record takes."""
        return self.rows * self.q.dtype.itemsize

    @cached_property
    def block(self) -> int:
        """The number of stations in a task."""
        return block_width(self.q, self.rows)

    def of(self, stations: slice) -> dict[str, Results]:
        """The results by method."""
        records = self.records(stations)
        return {name: METHODS[name](records) for name in self.methods}

    def records(self, stations: slice) -> Records:
        """The stations' lazy flows, which all methods share, so that they are read once."""
        given = self.q.isel(station=stations)
        given = given if given.chunks else given.chunk(station=self.block)
        days = whole_series(given if are_peaks(given) else daily_record(given), self.block)
        if self.daily or days.shape == given.shape:
            return Records(days, days, self.q)
        return Records(
            given if self._takes_only_days else whole_series(given, self.block), days, self.q
        )

    @cached_property
    def groups(self) -> dict[str, xr.Dataset]:
        """The groups of the store, as the first station has them."""
        results = self.of(slice(1)).values()
        return {name: group for result in results for name, group in result.groups.items()}
