"""Dates and times as people write them. The written day is always kept."""

import datetime
import re
from collections import defaultdict
from functools import lru_cache

import numpy as np
import pandas as pd

from ...numerics.arrays import Array, Ints
from .._names import words
from .cells import Cells

MOST_EMPTY_YEARS = 500  # a longer span needs dates all along, as a simulation has
_MONTH_NAMES = (
    "january januar janvier janv enero ene gennaio gen janner janeiro",
    "february februar fevrier fevr fev febrero febbraio fevereiro",
    "march marz maerz mrz mars marzo marco",
    "april avril avr abril abr aprile",
    "may mai mayo maggio mag maio",
    "june juni juin junio giugno giu junho",
    "july juli juillet juil julio luglio lug julho",
    "august aout agosto ago",
    "september sept septembre septiembre settembre set setembro",
    "october oktober okt octobre octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december dezember dez decembre diciembre dicembre dic dezembro",
)
MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
_CLOCK = (
    r"(?:(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?|--:--)"
    r"[ _]?(?P<half>[ap]\.?m\b\.?)?[ _]?(?P<zone>[a-z]{1,4})?(?P<offset>[+-]\d\d?(?::?\d\d)?)?"
)
CLOCK = re.compile(_CLOCK, re.IGNORECASE)
_NAME, _GAP = r"[^\W\d_]{3,10}\.?", r"(?:[-/._ ]+|,[ _]*)"
_WEEKDAY = r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,?[ _])?"
_TIME = rf"(?:(?:T|,?[ _]+){_CLOCK}|Z|[+-]\d\d:\d\d)?"
_DAYS = (
    r"(?P<year>\d{4}|\d{5}(?=-\d\d-\d\d))[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})[-/](?P<month>\d\d?)",
    r"(?P<first>\d\d?)[-/.] ?(?P<other>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)",
    r"(?P<month>\d\d?)(?:--?|/)(?P<year>\d{4})",
    r"(?P<year>(?:1[6-9]|2[0-2])\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th)?{_GAP}?(?P<name>{_NAME}){_GAP}?(?P<year>\d{{4}}|\d\d)",
    rf"(?P<name>{_NAME}){_GAP}(?:(?P<day>\d\d?)(?:st|nd|rd|th)?{_GAP})?(?P<year>\d{{4}})",
    rf"(?P<year>\d{{4}}){_GAP}(?P<name>{_NAME})(?:{_GAP}(?P<day>\d\d?))?",
    r"(?P<name>[^\W\d_]{3})-(?P<year>\d\d)",
    r"(?P<year>(?:1[6-9]|20)\d\d)(?P<month>0[1-9]|1[0-2])",
)
_FORMS = [
    *(re.compile(rf"'?{_WEEKDAY}{form}\.?{_TIME}", re.IGNORECASE) for form in _DAYS),
    # 200101130900, 20010113 0900 or 20010113/0900, and 09:00 13/01/2001.
    re.compile(rf"{_DAYS[4]}[ T/_-]?(?P<hour>[0-2]\d):?(?P<minute>[0-5]\d)(?::?[0-5]\d)?"),
    *(re.compile(rf"{_CLOCK}[ _]{form}") for form in _DAYS[:3]),
]
DAY_NUMBER = re.compile(r"[1-5]\d{4}([.,]\d+(e0)?)?")  # as a spreadsheet counts days
_DECIMAL = re.compile(r"-?\d*[.,]\d+(e[-+]?\d+)?")
_TO_SHAPE = str.maketrans("123456789", "0" * 9)
_YEAR = re.compile(r"(1[6-9]|2[0-2])\d\d(\.0)?")
_SPACED = re.compile(
    rf"\b\d\d?\.? +{_NAME},? +\d{{4}}\b|(?<![\w.] )\b{_NAME} +\d\d?, +\d{{4}}\b"
    r"|(?<!\S)\S*\d[-/.]\d+[-/.]\d+ +\d\d?:\d\d\S*( [ap]m\b)?",
    re.IGNORECASE,
)
_SUMMER_ZONE = re.compile(r"(?i)(?:[ecmpanhi]|ak|ha|ae|ac|nz)dt|[cemw]est|mesz|bst")
_NUMBERS = ("year", "month", "day", "first", "other", "hour", "minute", "second")
SEPARATE = -1  # the position of a date whose parts have columns of their own


def join_spaced_dates(line: str) -> str:
    """Keep a date in one cell where spaces also part the columns."""
    return _SPACED.sub(lambda found: found[0].replace(" ", "_"), line)


@lru_cache(maxsize=4096)
def _match(text: str) -> re.Match[str] | None:
    for form in _FORMS:
        found = form.fullmatch(text)
        if found and ("name" not in form.groupindex or words(found["name"]) in MONTHS):
            return found
    return None


def is_date(text: str) -> bool:
    """Whether a cell is written like a date, valid or not."""
    return 5 < len(text) < 50 and not _DECIMAL.fullmatch(text) and _match(text) is not None


def is_year(text: str) -> bool:
    """Whether a cell could be a year."""
    return _YEAR.fullmatch(text) is not None


def has_several_numbers(row: list[str]) -> bool:
    """Whether a row has digits in more cells than a date alone would fill."""
    return sum(any(map(str.isdigit, cell)) for cell in row) > 1


def date_position(row: list[str]) -> int | None:
    """The cell with a data row's date, or `SEPARATE`; None for any other row."""
    if len(row) < 2 or row[0].startswith("#"):
        return None
    # An id of eight digits can pass for a date, so a date with separators goes first.
    dated = sorted((cell.isdigit(), i) for i, cell in enumerate(row[:40]) if is_date(cell))
    # Six digits are a year and month only at the start of a row with no other date.
    alone = len(dated) == 1 and not any(map(is_year, row[1:4]))
    dated = [(bare, i) for bare, i in dated if not bare or len(row[i]) > 6 or (alone and i == 0)]
    if dated and not dated[0][0]:
        return dated[0][1]
    small = sum(
        re.fullmatch(r"\d\d?(\.0)?", cell) is not None or cell.lower() in MONTHS
        for cell in row[:12]
    )
    separate = any(map(is_year, row[:12])) and (small or re.fullmatch(r"[-\d.,e]+", row[-1]))
    separate = separate or (len(row) > 12 and is_year(row[0]) and not dated)  # a year's months
    if dated and not (separate and small > 1):
        return dated[0][1]
    return SEPARATE if separate and has_several_numbers(row) else None


def _day_first(first: Array, other: Array, texts: Array, dayfirst: bool | None) -> bool:
    if dayfirst is not None:
        return dayfirst
    if (first > 12).any() and (other > 12).any():
        examples = f"{texts[first > 12][0]!r} and {texts[other > 12][0]!r}"
        raise ValueError(f"its dates mix day-first and month-first, as in {examples}")
    if (first > 12).any() or (other > 12).any() or (first == other).all():
        return bool((first > 12).any())
    raise ValueError(
        f"dates such as {texts[first != other][0]!r} could be day-first or month-first; "
        "say which with dayfirst=True or dayfirst=False"
    )


def _by_shape(texts: Array) -> list[Ints]:
    """The positions of the texts that differ only in their digits."""
    joined = "\n".join([*texts.tolist(), ""]).translate(_TO_SHAPE)
    if joined == joined[: len(texts[0]) + 1] * len(texts):
        return [np.arange(len(texts))]
    shapes = Cells.of(joined.split("\n")[:-1])
    return np.split(np.argsort(shapes.codes, kind="stable"), np.cumsum(shapes.counts)[:-1])


def _fields(texts: Array) -> dict[str, Array]:
    """The numbers in each text, by their meaning, and NaN where it has none.

    One text of each shape tells where the numbers of the others are.
    """
    fields: dict[str, Array] = defaultdict(lambda: np.full(len(texts), np.nan, np.float32))
    for rows in _by_shape(texts):
        example = next((i for i in (len(rows) // 2, 0, -1) if is_date(texts[rows[i]])), None)
        if example is None or (found := _match(texts[rows[example]])) is None:
            continue
        letters = np.frombuffer("".join(texts[rows].tolist()).encode("utf-32-le"), np.int32)
        letters = letters.reshape(len(rows), -1)
        named = {name: text for name, text in found.groupdict().items() if text}
        for name in named.keys() & {*_NUMBERS, "offset"}:
            number = np.zeros(len(rows), np.int32)
            for i in (i for i in range(*found.span(name)) if found.string[i].isdigit()):
                number = 10 * number + letters[:, i] - letters[example, i] + int(found.string[i])
            fields[name][rows] = number
        fields["is_short"][rows] = len(named["year"]) == 2
        if "name" in named:
            fields["month"][rows] = MONTHS[words(named["name"])]
        if "half" in named:
            fields["hour"][rows] = fields["hour"][rows] % 12 + 12 * (named["half"][0] in "pP")
        if offset := named.get("offset"):
            hours, minutes = np.divmod(
                fields["offset"][rows] * (100 if len(offset) < 4 else 1), 100
            )
            fields["offset"][rows] = (3600 * hours + 60 * minutes) * (-1 if "-" in offset else 1)
        elif _SUMMER_ZONE.fullmatch(named.get("zone", "")):
            fields["ahead"][rows] = 3600
    return fields


def _put_short_years_first(fields: dict[str, Array], texts: Array) -> None:
    """In dates such as 01-02-13, a last number that counts up from row to row is the day."""
    short = ~np.isnan(fields["first"]) & (fields["is_short"] == 1)
    parts = np.column_stack([fields[name][short] for name in ("first", "other", "year")])
    if len(parts) < 3 or (abs(np.diff(parts, axis=0)) == [0, 0, 1]).all(axis=1).mean() < 0.8:
        return
    if np.ptp(parts[:, 1]) == 0:
        raise ValueError(
            f"dates such as {texts[short][0]!r} could start or end with the year; "
            "write it with four digits"
        )
    for name, values in zip(("year", "month", "day", "first"), [*parts.T, np.nan], strict=True):
        fields[name][short] = values


def parse_dates(cells: Cells, lines: Ints, dayfirst: bool | None) -> tuple[Array, Array]:
    """Each row's day, and the seconds into it in standard time; NaT where a cell is no date."""
    codes, texts = cells.written.codes, np.array(cells.distinct, object)
    fields = _fields(texts)
    _put_short_years_first(fields, texts)
    year, month, day, first, other = (fields[name] for name in _NUMBERS[:5])
    if (open_order := ~np.isnan(first)).any():
        leading = _day_first(first[open_order], other[open_order], texts[open_order], dayfirst)
        day = np.where(open_order, first if leading else other, day)
        month = np.where(open_order, other if leading else first, month)
    short, known = fields["is_short"] == 1, ~np.isnan(year)
    year[short] += np.where(year[short] <= datetime.date.today().year % 100, 2000, 1900)
    if (bare := short & np.isnan(day)).sum() > 1 and (np.diff(month[bare]) == 0).mean() > 0.5:
        raise ValueError(f"dates such as {texts[bare][0]!r} lack their year")
    # GRDC's months have day 0.
    day = np.where(np.isnan(day), 1, day) if (day > 0).any() else np.ones(len(day))
    of_text, months = pd.factorize(np.where(known, 12 * (year - 1970) + month - 1, 0).astype(int))
    start, stop = (m.view("datetime64[M]").astype("datetime64[D]") for m in (months, months + 1))
    days = start[of_text] + (day.astype(int) - 1)
    wrong = (month < 1) | (month > 12) | (day < 1) | (days >= stop[of_text])
    wrong |= (fields["hour"] > 24) | (fields["minute"] > 59)
    for code in np.flatnonzero(known & wrong)[:1]:
        advice = "; check dayfirst=" if open_order[code] else ""
        raise ValueError(
            f"line {lines[codes == code][0]} has {texts[code]!r}, which is no date{advice}"
        )
    if known.any() and np.ptp(year[known]) - len(pd.unique(year[known])) >= MOST_EMPTY_YEARS:
        code = np.nanargmax(abs(year - np.nanmedian(year)))
        raise ValueError(
            f"its dates span {np.ptp(year[known]):,.0f} years, many of them empty; "
            f"is {texts[code]!r} in line {lines[codes == code][0]} mistyped?"
        )
    days[~known] = np.datetime64("NaT", "D")
    fields["offset"] -= np.fmin.reduce(fields["offset"])
    weights = {"hour": 3600, "minute": 60, "second": 1, "ahead": -1, "offset": -1}
    seconds = sum(np.fmax(fields[name], 0) * weight for name, weight in weights.items())
    return days[codes], np.asarray(seconds, np.int32)[codes]
