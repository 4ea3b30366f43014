"""Telling the user how far a run is: a bar on a terminal, and a few plain lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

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
