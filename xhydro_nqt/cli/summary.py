"""The short table that a run prints."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.status import MEANINGS, OK
from ..numerics.arrays import Array

_MOST_ROWS = 12
_MOST_NAMES = 8


def printable(name: object) -> str:
    """Ids come from users' files, and must not steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))


def number(value: float, whole: bool = False) -> str:
    """With the digits that a reader needs."""
    if np.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 or whole else f"{value:.3f}"


def counted(count: int, noun: str) -> str:
    """Such as "1 year" and "1,000 years"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_words(status: int) -> str:
    """Such as "too short"."""
    return MEANINGS[int(status)].replace("_", " ")


def listed(stations: Array) -> str:
    """The first few names."""
    more = ", ..." if len(stations) > _MOST_NAMES else ""
    return ", ".join(map(printable, stations[:_MOST_NAMES])) + more


class Rows:
    """The few values of each station that are printed, gathered batch by batch."""

    def __init__(self) -> None:
        self._parts: dict[str, list[Array]] = {}

    def add(self, columns: Mapping[str, Any]) -> None:
        """Lengthen these columns."""
        for name, values in columns.items():
            self._parts.setdefault(name, []).append(np.array(values))

    def columns(self) -> dict[str, Array]:
        """All that was added."""
        return {name: np.concatenate(parts) for name, parts in self._parts.items()}

    def summary(self, title: str, stations: Array) -> str:
        """See `summarize`. One column must be the status."""
        columns = self.columns()
        status = columns.pop("status")
        return summarize(title, stations, columns, status)


def summarize(method: str, stations: Array, columns: dict[str, Array], status: Array) -> str:
    """A row for each station, or quantiles if there are many; then the stations with a status."""
    table = pd.DataFrame(columns, dtype=float)
    counts = {name for name, values in columns.items() if values.dtype.kind == "i"}
    if len(table) > _MOST_ROWS:
        table = table[status == OK].quantile([0.05, 0.5, 0.95])
        table.index = pd.Index(["5 %", "median", "95 %"])
    else:
        table.index = pd.Index([printable(station) for station in stations])
    lines = [f"{method}: {(status == OK).sum():,} of {len(status):,} stations ok"]
    lines.append(table.apply(lambda c: c.apply(number, whole=c.name in counts)).to_string())
    for code in np.unique(status[status != OK]):
        flagged = stations[status == code]
        lines.append(f"{len(flagged):,} {in_words(code)}: {listed(flagged)}")
    return "\n".join(lines)
