"""The lazy results of the chosen methods, for any stations of an archive."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from ..core.record import daily_record
from ..core.time.axis import read_dates
from . import batches
from .methods import METHODS, USE_EVERY_VALUE, Records, Results


@dataclass(frozen=True)
class Analysis:
    """With `daily`, every method takes the daily means of a finer record."""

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
        return batches.block_width(self.q, self.rows)

    def of(self, stations: slice) -> dict[str, Results]:
        """The results by method."""
        records = self.records(stations)
        return {name: METHODS[name](records) for name in self.methods}

    def records(self, stations: slice) -> Records:
        """Lazy flows, so that all methods share one reading and one averaging."""
        given = self.q.isel(station=stations)
        given = given if given.chunks else given.chunk(station=self.block)
        days = batches.whole_series(daily_record(given), self.block)
        given = days if self._takes_only_days else batches.whole_series(given, self.block)
        return Records(given, days)

    @cached_property
    def groups(self) -> dict[str, xr.Dataset]:
        """The groups of the store, as the first station has them."""
        results = self.of(slice(1)).values()
        return {name: group for result in results for name, group in result.groups.items()}
