"""Dates and times as people write them. The written day is always kept."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from ...core.time import calendars
from ...numerics.arrays import Array
from .._names import words

MOST_EMPTY_YEARS = 500  # a longer span needs dates all along, as a simulation has
SAMPLE_ROWS = 3000  # in which a layout is looked for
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
_FORMS = [
    re.compile(rf"'?{_WEEKDAY}{form}\.?{_TIME}", re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))",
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
]
# 200101130900, 20010113 0900 or 20010113/0900, and 09:00 13/01/2001.
_OTHER_CLOCKS = re.compile(
    r"(\d{8})[ T/_-]?([0-2]\d):?([0-5]\d)(?::?[0-5]\d)?|(\d\d?:[\d:]+)[ _](\S{8,10})"
)
DAY_NUMBER = re.compile(r"[1-5]\d{4}([.,]\d+(e0)?)?")  # as a spreadsheet counts days
_ISO_DAY = re.compile(r"[0-9]{4,5}-[0-9]{2}-[0-9]{2}")
_YEAR = re.compile(r"(1[6-9]|2[0-2])\d\d(\.0)?")
_SPACED = re.compile(
    rf"\b\d\d?\.? +{_NAME},? +\d{{4}}\b|(?<![\w.] )\b{_NAME} +\d\d?, +\d{{4}}\b"
    r"|\S*\d[-/.]\d+[-/.]\d+ +\d\d?:\d\d\S*( [ap]m\b)?",
    re.IGNORECASE,
)
_SUMMER_ZONE = "edt|cdt|mdt|pdt|akdt|adt|ndt|cest|mesz|bst|aedt|nzdt"
_NUMBERS = ("year", "month", "day", "first", "other", "hour", "minute", "second")
SEPARATE = -1  # the position of a date whose parts have columns of their own


def join_spaced_dates(line: str) -> str:
    """Keep a date in one cell where spaces also part the columns."""
    return _SPACED.sub(lambda found: found[0].replace(" ", "_"), line)


def _fields(text: str) -> dict[str, Any] | None:
    if found := _OTHER_CLOCKS.fullmatch(text):
        text = found.expand(r"\1 \2:\3" if found[1] else r"\5 \4")
    for form in _FORMS:
        if found := form.fullmatch(text):
            fields = found.groupdict()
            if "name" not in fields:
                return fields
            if month := MONTHS.get(words(fields["name"])):
                return fields | {"month": month}
    return None


def is_date(text: str) -> bool:
    """Whether a cell is written like a date, valid or not."""
    return 5 < len(text) < 50 and _fields(text) is not None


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
    small = sum(
        re.fullmatch(r"\d\d?(\.0)?", cell) is not None or cell.lower() in MONTHS
        for cell in row[:12]
    )
    separate = any(map(is_year, row[:12])) and (small or re.fullmatch(r"[-\d.,e]+", row[-1]))
    separate = separate or (len(row) > 12 and is_year(row[0]) and not dated)  # a year's months
    if dated and not (dated[0][0] and separate and small > 1):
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


def _put_short_years_first(table: pd.DataFrame, texts: Array) -> None:
    """In dates such as 01-02-13, a last number that counts up from row to row is the day."""
    short = table["first"].notna() & (table["year"].str.len() == 2)
    parts = table.loc[short, ["first", "other", "year"]].to_numpy(int)
    if len(parts) < 3 or (abs(np.diff(parts, axis=0)) == [0, 0, 1]).all(axis=1).mean() < 0.8:
        return
    if np.ptp(parts[:, 1]) == 0:
        raise ValueError(
            f"dates such as {texts[short][0]!r} could start or end with the year; "
            "write it with four digits"
        )
    table.loc[short, ["year", "month", "day"]] = np.char.mod("%02d", parts)
    table.loc[short, ["first", "other"]] = np.nan


def _plain_days(texts: Array) -> Array | None:
    """A short cut for long records of valid ISO dates without large holes."""
    written = [text for text in texts if text]
    if not written or not all(map(_ISO_DAY.fullmatch, written)):
        return None
    try:
        days = texts.astype("datetime64[D]")
    except ValueError:
        return None
    years = np.unique(days[~np.isnat(days)].astype("datetime64[Y]").astype(int))
    return days if np.ptp(years) - len(years) < MOST_EMPTY_YEARS else None


def parse_dates(cells: pd.Series, dayfirst: bool | None) -> tuple[Array, Array]:
    """Days, and seconds into them, of cells indexed by line; NaT where a cell is no date."""
    codes, texts = pd.factorize(cells.to_numpy(object))
    if (plain := _plain_days(texts)) is not None:
        return plain[codes], np.zeros(len(codes), np.int64)
    names = [*_NUMBERS, "half", "zone", "offset"]
    table = pd.DataFrame([_fields(text) or {} for text in texts], columns=names, dtype=object)
    _put_short_years_first(table, texts)
    year, month, day, first, other, hour, minute, second = (
        pd.to_numeric(table[name]).to_numpy(float, copy=True) for name in _NUMBERS
    )
    if (open_order := ~np.isnan(first)).any():
        leading = _day_first(first[open_order], other[open_order], texts[open_order], dayfirst)
        day = np.where(open_order, first if leading else other, day)
        month = np.where(open_order, other if leading else first, month)
    short = table["year"].str.len().to_numpy() == 2
    year[short] += np.where(year[short] <= datetime.date.today().year % 100, 2000, 1900)
    known = ~np.isnan(year)
    if (bare := short & np.isnan(day)).sum() > 1 and (np.diff(month[bare]) == 0).mean() > 0.5:
        raise ValueError(f"dates such as {texts[bare][0]!r} lack their year")
    # GRDC's months have day 0.
    day = np.nan_to_num(day, nan=1) if np.nansum(day) else np.ones(len(day))
    months = np.where(known, 12 * year + month - 1, 0).astype(np.int64)
    start, stop = (calendars.month_start(m, "proleptic_gregorian") for m in (months, months + 1))
    half = table["half"].fillna("").str[:1].str.lower().to_numpy()
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    wrong = (
        (month < 1) | (month > 12) | (day < 1) | (day > stop - start) | (hour > 24) | (minute > 59)
    )
    for code in np.flatnonzero(known & wrong)[:1]:
        advice = "; check dayfirst=" if open_order[code] else ""
        raise ValueError(
            f"line {cells.index[codes == code][0]} has {texts[code]!r}, which is no date{advice}"
        )
    if known.any() and np.ptp(year[known]) - len(np.unique(year[known])) >= MOST_EMPTY_YEARS:
        code = np.nanargmax(abs(year - np.nanmedian(year)))
        raise ValueError(
            f"its dates span {np.ptp(year[known]):,.0f} years, many of them empty; "
            f"is {texts[code]!r} in line {cells.index[codes == code][0]} mistyped?"
        )
    epoch = calendars.month_start(12 * 1970, "proleptic_gregorian")
    days = (start - epoch + day.astype(np.int64) - 1).astype("datetime64[D]")
    seconds = np.nan_to_num([hour, minute, second]).T @ [3600, 60, 1] - _summer_time(table)
    return np.where(known, days, np.datetime64("NaT", "D"))[codes], seconds.astype(np.int64)[codes]


def _summer_time(table: pd.DataFrame) -> Array:
    """How far each clock is ahead of the file's standard time."""

    def ahead(offset: str) -> float:
        digits = offset[1:].replace(":", "")
        hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
        return (3600 * hours + 60 * minutes) * (-1 if offset[0] == "-" else 1)

    offsets = table["offset"].dropna().map(ahead).astype(float)
    summer = table["zone"].fillna("").str.fullmatch(_SUMMER_ZONE, case=False) * 3600.0
    return (offsets - offsets.min()).reindex(table.index).fillna(summer).to_numpy()
