"""Annual series: one value a year, along `year` or at each value's own date."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...numerics.arrays import Array, Floats, Ints
from .. import checks
from ..record import YEAR_DIMS, Record, are_peaks
from .axis import DAY

_WIDEST_SPAN = 100_000  # years; the oldest floods that sediments show are far younger
_MOST_REPEATS = 0.1  # of a station's years, in which it has a second peak


@dataclass(frozen=True)
class AnnualAxis:
    """The rows of an annual series, and the consecutive years that they lie in."""

    months: Ints  # of each row: 12 * year + month - 1
    year_start: int
    first: int
    size: int

    @property
    def years(self) -> xr.Variable:
        """The coordinate `year`."""
        labels = self.first + np.arange(self.size)
        return xr.Variable("year", labels, {"long_name": "calendar year in which the year ends"})

    def columns(self, year_start: int) -> Ints:
        """The position of each row's year."""
        return (self.months + (13 - year_start) % 12) // 12 - self.first

    def places(self, values: Floats) -> tuple[Ints, Array]:
        """The row of each (station, year)'s value or -1, and which stations are no annual series.

        A station whose peaks were taken from other years, such as calendar years, keeps them all.
        Otherwise the greater of two in a year stands.
        """
        places = np.full((len(values), self.size), -1)
        station, row = np.nonzero(np.isfinite(values))
        places[station, self.columns(self.year_start)[row]] = row
        counts = np.isfinite(values).sum(axis=1)
        for i in np.flatnonzero((places >= 0).sum(axis=1) < counts):
            rows = np.argsort(np.where(np.isfinite(values[i]), values[i], np.nan))[: counts[i]]
            start = _fitting_start(self.months[rows], self.year_start) or self.year_start
            places[i] = -1
            places[i, self.columns(start)[rows].clip(0, self.size - 1)] = rows
        return places, counts > (1 + _MOST_REPEATS) * (places >= 0).sum(axis=1)


def at_places(values: Array, places: Ints, absent: float = np.nan) -> Array:
    """Values by (station, row), laid out by (station, year)."""
    return np.where(places >= 0, np.take_along_axis(values, places, axis=1), absent)


def annual_axis(record: Record, year_start: int | None = None) -> AnnualAxis | None:
    """The years of an annual series; None for any other record. They start in October."""
    start = checks.integer("year_start", 10 if year_start is None else year_start, 1, 12)
    if record.dates is None:
        return _along_years(record, start) if record.dim in YEAR_DIMS else None
    months = record.dates.months
    if not are_peaks(record.array):
        if record.size > 1 and (fitting := _fitting_start(months, start)):
            start = fitting
        elif not _are_dates_of_events(record):
            return None
    years = record.dates.years(start)
    return AnnualAxis(months, start, int(years.min()), int(np.ptp(years)) + 1)


def _along_years(record: Record, year_start: int) -> AnnualAxis:
    labels = record.array[record.dim].to_numpy()
    years = np.nan_to_num(labels, nan=0.5) if labels.dtype.kind in "iuf" else np.array([0.5])
    if (years % 1).any() or np.ptp(years) > _WIDEST_SPAN:
        raise ValueError(
            f"{record.dim!r} must hold whole years, at most {_WIDEST_SPAN:,} apart, not "
            f"{labels[:3].tolist()} and so on"
        )
    distinct, counts = np.unique(years.astype(np.int64), return_counts=True)
    if counts.max() > 1:
        raise ValueError(
            f"{record.dim!r} has {distinct[counts.argmax()]} more than once; keep each year's "
            f"extreme, for example with .groupby({record.dim!r}).max()"
        )
    size = int(np.ptp(distinct)) + 1
    return AnnualAxis(12 * years.astype(np.int64), year_start, int(distinct[0]), size)


def _fitting_start(months: Ints, wanted: int) -> int | None:
    """A month in which years may start, so that none holds two of these months."""
    if len(months) <= np.ptp(months) // 12 + 2:
        for start in (wanted, *range(1, 13)):
            if len(np.unique((months + 13 - start) // 12)) == len(months):
                return start
    return None


def _are_dates_of_events(record: Record) -> bool:
    """Whether dates follow no step, as when several stations' peaks were joined."""
    stations = record.array.size // record.size
    if record.dates is None or record.dates.step in ("subdaily", "month") or record.size < 3:
        return False
    waits = np.rint(np.diff(np.sort(record.dates.stamps)) / DAY)
    fits = record.size <= stations * (np.ptp(record.dates.months) // 12 + 2)
    return bool(fits and (abs(waits - np.median(waits)) <= 0.1 * np.median(waits)).mean() < 0.5)
