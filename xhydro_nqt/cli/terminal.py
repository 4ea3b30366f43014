"""What a run prints: its progress, as a bar or a few lines in a log, and its closing summary."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..core.status import MEANINGS, OK, WITH_NUMBERS
from ..numerics.arrays import Array

_COMPILING = "compiling kernels"
_COMPILING_ONCE = f"{_COMPILING}; later runs reuse them"
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
_LINE = "{desc}: {percentage:.0f}%, {elapsed} gone, {remaining} left"
_TICK_SECONDS = 0.5
_LINES_A_RUN = 10
_SECONDS_BETWEEN_LINES = 20


def say(message: str) -> None:
    """Print a line on standard error, above the bar if there is one."""
    tqdm.write(f"xhydro-nqt: {message}", file=sys.stderr)
    sys.stderr.flush()


class Progress:
    """The share of a run that is done, and the stage that it is in. Any thread may report."""

    def __init__(self, stage: str) -> None:
        self._stage = stage
        self._first = self._done = self._logged = 0.0
        self._start = self._logged_at = time.monotonic()
        self._compilers: set[str] = set()
        self._has_compiled = False
        self._lock = threading.RLock()
        self._bar = None
        if sys.stderr.isatty():
            # With `smoothing=0` the time left follows from the whole run's pace.
            self._bar = tqdm(desc=stage, total=1, bar_format=_BAR, smoothing=0, dynamic_ncols=True)

    def enter(self, stage: str) -> None:
        """Name what the run does now."""
        self._stage = stage
        self.redraw()

    def start_from(self, done: float) -> None:
        """Report the share that an earlier run did, which says nothing of this one's pace."""
        self._first = self._done = self._logged = done
        if self._bar is not None:
            self._bar.initial = done

    def within(self, start: float, stop: float) -> Callable[[float], None]:
        """Give a `reach` for the part of the run between two shares."""
        return lambda share: self.reach(start + share * (stop - start))

    def reach(self, done: float) -> None:
        """Report the share that is done."""
        with self._lock:
            self._done = done
            is_due = time.monotonic() - self._logged_at >= _SECONDS_BETWEEN_LINES
            if is_due and self._logged + 1 / _LINES_A_RUN <= done < 1:
                self._log()

    def compiling(self, who: str, is_busy: bool) -> None:
        """Report that a process has begun or ended to compile."""
        with self._lock:
            (self._compilers.add if is_busy else self._compilers.discard)(who)
            if not self._has_compiled:
                self._has_compiled = True
                say(_COMPILING_ONCE)

    def redraw(self) -> None:
        """Bring the bar up to date."""
        with self._lock:
            if self._bar is not None:
                self._bar.n = self._done
                self._bar.set_description_str(_COMPILING if self._compilers else self._stage)

    def close(self, is_finished: bool) -> None:
        """Leave the last state on the screen, or in the log."""
        if is_finished:
            self._done, self._stage = 1, "done"
            self._compilers.clear()
            self._log()
        self.redraw()
        if self._bar is not None:
            self._bar.close()

    def _log(self) -> None:
        if self._bar is None:
            self._logged, self._logged_at = self._done, time.monotonic()
            elapsed = self._logged_at - self._start
            line = _LINE if self._done < 1 else _LINE.removesuffix(", {remaining} left")
            meter = tqdm.format_meter(
                self._done, 1, elapsed, prefix=self._stage, bar_format=line, initial=self._first
            )
            say(meter)


@contextmanager
def progress(stage: str) -> Iterator[Progress]:
    """Show a run's progress. A thread keeps the clock going while no task ends."""
    shown, has_ended = Progress(stage), threading.Event()

    def tick() -> None:
        while not has_ended.wait(_TICK_SECONDS):
            shown.redraw()

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    is_finished = False
    try:
        yield shown
        is_finished = True
    finally:
        has_ended.set()
        clock.join()
        shown.close(is_finished)


_MOST_ROWS = 12
_MOST_NAMES = 8


def printable(name: object) -> str:
    """A name with its control characters escaped, so that no file can steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))


def number(value: float, whole: bool = False) -> str:
    """A number as text, with the digits that a reader needs."""
    if np.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 or whole else f"{value:.3f}"


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 year" and "1,000 years"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_words(status: int) -> str:
    """The meaning of a status, such as "too short"."""
    return MEANINGS[int(status)].replace("_", " ")


def listed(stations: Array) -> str:
    """The first few names."""
    more = ", ..." if len(stations) > _MOST_NAMES else ""
    return ", ".join(map(printable, stations[:_MOST_NAMES])) + more


class PrintedRows:
    """The few values of each station that are printed, gathered batch by batch."""

    def __init__(self) -> None:
        self._parts: dict[str, list[Array]] = {}

    def add(self, columns: Mapping[str, Any]) -> None:
        """Lengthen these columns."""
        for name, values in columns.items():
            self._parts.setdefault(name, []).append(np.array(values))

    def columns(self) -> dict[str, Array]:
        """The columns, with all that was added to them."""
        return {name: np.concatenate(parts) for name, parts in self._parts.items()}

    def summary(self, title: str, stations: Array) -> str:
        """The text that `summarize` makes of the columns, of which one must be the status."""
        columns = self.columns()
        status = columns.pop("status")
        return summarize(title, stations, columns, status)


def summarize(method: str, stations: Array, columns: dict[str, Array], status: Array) -> str:
    """A table of the stations, or of quantiles if they are many, and a list of those not ok."""
    table = pd.DataFrame(columns, dtype=float)
    counts = {name for name, values in columns.items() if values.dtype.kind == "i"}
    if len(table) > _MOST_ROWS:
        table = table[np.isin(status, WITH_NUMBERS)].quantile([0.05, 0.5, 0.95])
        table.index = pd.Index(["5 %", "median", "95 %"])
    else:
        table.index = pd.Index([printable(station) for station in stations])
    lines = [f"{method}: {(status == OK).sum():,} of {len(status):,} stations ok"]
    lines.append(table.apply(lambda c: c.apply(number, whole=c.name in counts)).to_string())
    for code in np.unique(status[status != OK]):
        flagged = stations[status == code]
        lines.append(f"{len(flagged):,} {in_words(code)}: {listed(flagged)}")
    return "\n".join(lines)
