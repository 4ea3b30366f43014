"""A start date and a time step, followed by values without dates."""

import re

import numpy as np

from .._names import words
from .._options import Options
from .._text.cells import Cells
from .._text.dates import is_date, is_year, parse_dates
from .._text.lines import Lines
from .._text.rows import Rows
from .format import Format

_VALUE = re.compile(r"[-+]?\d*[.,]?\d+\.?(e[-+]?\d+)?|na|nan", re.IGNORECASE)
_LABELLED = r"(?i)\b(?:{})(?:[ _]?(?:date|time))?[\s:=,;]+([^\s,;]+(?: \d\d?:[\d:]+)?)"
_START, _END = (re.compile(_LABELLED.format(word)) for word in ("start|begin|first", "end|last"))
_STEP = re.compile(
    r"\b(?:(?:time ?)?step|interval|dt|frequency|resolution) (?:(\d+) ?)?"
    r"(d|days?|daily|h|hrs?|hours?|hourly|min|minutes?|s|sec|seconds?|months?|monthly)\b"
    r"(?: (\d+)$|$)"
)
_HEAD_LINES = 300
_SECONDS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}


class Series(Format):
    """Lines such as "Start: 2001-01-13" and "Step: 1 day", then one value in each line."""

    name = "series"

    def recognizes_text(self, lines: Lines) -> bool:
        head = list(lines.part(0, _HEAD_LINES))
        return (first := _first_value(head)) is not None and _start(head[:first]) is not None

    def tables(self, lines: Lines, options: Options) -> list[Rows]:
        first = _first_value(list(lines.part(0, _HEAD_LINES)))
        head = list(lines.part(0, first or 0))
        start = _start(head)
        if first is None or start is None:
            raise self.mismatch("a start date, a step, and then one value in each line")
        step = next(filter(None, (_STEP.search(words(line)) for line in head)), None)
        if step is None:
            raise ValueError("it has a start date, but no step; add a line such as 'Step: 1 day'")
        values = [line.strip() for line in lines.part(first)]
        while not values[-1]:
            values.pop()
        begin, count = moment(start, options.dayfirst), int(step[1] or step[3] or 1)
        if step[2].startswith("mo"):
            months = begin.astype("datetime64[M]") + count * np.arange(len(values))
            stamps = np.datetime_as_string(months, "D").tolist()
        else:
            stamps = stamps_from(begin, count * _SECONDS[step[2][0]], len(values))
        end = _labelled(_END, head)
        shown = len("yyyy-mm" if step[2].startswith("mo") else "yyyy-mm-dd")
        if end and str(moment(end, options.dayfirst))[:shown] != stamps[-1][:shown]:
            raise ValueError(f"its {len(values):,} values end on {stamps[-1][:10]}, not on {end}")
        cells = [[line] for line in head] + [list(row) for row in zip(stamps, values, strict=True)]
        return [Rows.of(cells, 1, "\t")]


def moment(text: str, dayfirst: bool | None) -> np.datetime64:
    """A date, with or without its time, to the second."""
    days, seconds = parse_dates(Cells.of([text]), np.ones(1, int), dayfirst)
    return days[0] + np.timedelta64(int(seconds[0]), "s")


def stamps_from(start: np.datetime64, seconds: int, count: int) -> list[str]:
    """Equally spaced times, as text."""
    if not 0 < seconds <= 366 * 86_400:
        raise ValueError(f"its time step is {seconds:,} s; it must be from a second to a year")
    return np.datetime_as_string(start + np.arange(count) * np.timedelta64(seconds, "s")).tolist()


def _first_value(lines: list[str]) -> int | None:
    """Where the lines start that hold one value each, if no dated row follows."""
    first = next((i for i, line in enumerate(lines[:100]) if _VALUE.fullmatch(line.strip())), None)
    if first is None:
        return None
    sample = [line.strip() for line in lines[first : first + 200] if line.strip()]
    bare = [line for line in sample if _VALUE.fullmatch(line) and not _is_dated(line)]
    return first if len(bare) > max(1, 0.8 * len(sample)) else None


def _start(head: list[str]) -> str | None:
    """The date that is called the start, or else the only one that begins a line."""
    leading = [cell for line in head for cell in re.split(r"[\s,;]", line.strip())[:1]]
    dates = list(filter(is_date, leading))
    return _labelled(_START, head) or (dates[0] if len(dates) == 1 else None)


def _is_dated(line: str) -> bool:
    first, comma, _ = line.partition(",")
    return bool(comma) and (is_date(first) or is_year(first))


def _labelled(label: re.Pattern[str], lines: list[str]) -> str | None:
    return next((text for line in lines for text in label.findall(line) if is_date(text)), None)
