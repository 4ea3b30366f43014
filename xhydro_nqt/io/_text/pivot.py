"""From the rows of a table to a value for each station and time."""

import numpy as np
import pandas as pd

from ...numerics.arrays import Array, Floats
from .._options import CONFLICT_ADVICE, differ, require_few_values
from .sheet import Sheet

# Between them, these have the days and hours on which most of the world's clocks go back.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Santiago"),
    *("America/Sao_Paulo", "America/Mexico_City", "Australia/Sydney", "Pacific/Auckland"),
)


def row_stamps(sheet: Sheet, station: Array) -> tuple[Array, bool]:
    """Each row's time, and whether they are days. With one value a day, only the day is kept."""
    stamps = sheet.days.astype("datetime64[s]")
    if np.ptp(sheet.seconds):
        rows = pd.DataFrame({"station": station, "day": stamps, "second": sheet.seconds})
        is_repeat = rows.duplicated().to_numpy()
        if rows[~is_repeat].duplicated(["station", "day"]).mean() > 0.2:
            return _in_standard_time(stamps + sheet.seconds, is_repeat), False
    gaps = np.diff(np.sort(pd.unique(sheet.days.view(np.int64))))
    return stamps, bool(len(gaps) == 0 or (gaps < 2).mean() >= 0.05)


def _in_standard_time(stamps: Array, is_repeat: Array) -> Array:
    """Take summer time out of stamps that repeat just the hours in which some clocks go back."""
    index = pd.DatetimeIndex(stamps)
    is_summer = is_repeat if stamps[0] > stamps[-1] else ~is_repeat
    for zone in _ZONES if is_repeat.any() else ():
        repeated = index[is_repeat].tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward")
        if np.mean(repeated.isna()) > 0.5:
            local = index.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT")
            if not local.hasnans:
                universal = local.tz_convert(None)
                winter = pd.date_range(index[0], periods=12, freq="MS", tz="UTC").tz_convert(zone)
                offset = (winter.tz_localize(None) - winter.tz_convert(None)).min()
                return (universal + offset).to_numpy("datetime64[s]")
    return stamps


class Pivot:
    """The place of each row of a table on its time axis."""

    def __init__(self, stations: Array, stamps: Array, lines: Array, every_day: bool) -> None:
        self._stations, self._lines, day = stations, lines, np.timedelta64(1, "D")
        if every_day:
            self.time = np.arange(stamps.min(), stamps.max() + day, day)
            self._place = (stamps - self.time[0]) // day
        else:
            self.time, self._place = np.unique(stamps, return_inverse=True)
        require_few_values(len(stations), self.time)

    def flows(self, columns: list[Floats], station: Array, conflicts: str) -> Floats:
        """The values by (station, time). Each column is a station, unless `station` tells rows'.

        The list is emptied on the way, which halves the memory that a wide table needs.
        """
        table = np.empty((len(self._stations), len(self.time)))
        for column in range(len(columns)):
            values = columns.pop(0)
            table[column if columns or column else slice(None)] = np.nan
            has_value = np.isfinite(values)
            rows = slice(None) if has_value.all() else has_value
            cells = ((station.astype(np.int64) + column) * len(self.time) + self._place)[rows]
            table.ravel()[cells] = values = values[rows]
            if conflicts == "error" and ((kept := table.ravel()[cells]) != values).any():
                for first in np.flatnonzero(differ(kept, values))[:1]:
                    twins = [first, np.flatnonzero(cells == cells[first])[-1]]
                    raise self._conflict(cells[first], values[twins], self._lines[rows][twins])
        return table

    def labels(self, values: Array, station: Array) -> Array:
        """Something else that each row says of its flow, by (station, time)."""
        table = np.full((len(self._stations), len(self.time)), np.nan, np.float64)
        table = np.zeros(table.shape, bool) if values.dtype == bool else table
        table[station, self._place] = values
        return table

    def _conflict(self, cell: int, values: Floats, lines: Array) -> ValueError:
        station, place = divmod(cell, len(self.time))
        return ValueError(
            f"station {self._stations[station]!r} has conflicting duplicates on "
            f"{str(self.time[place]).removesuffix('T00:00:00')}: {values[0]:g} in line {lines[0]} "
            f"and {values[1]:g} in line {lines[1]}; remove one, {CONFLICT_ADVICE}"
        )
