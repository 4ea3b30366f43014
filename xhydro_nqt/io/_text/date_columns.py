"""Dates that are spread over several columns, or over rows and column names, joined into text."""

import calendar
import re
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._names import is_flow, is_level, is_other_quantity, words
from .._options import NoFlowsError
from .dates import CLOCK, MONTHS, is_year, parse_dates
from .yearbook import FIRST_YEAR, day_columns

Cells: TypeAlias = Any  # a DataFrame of text; its stubs do not allow for numbered columns

_PARTS = {
    "year": rf"{FIRST_YEAR}|year|yr|yyyy|yy|y|jahr|annee|an|ano|anno",
    "month": r"month|mon|mnth|mo|mm|m|monat|mois|mes|mese",
    "day": r"day|dy|dd|d|date|tag|jour|dia|giorno",
    "day of year": r"doy|day of (the )?year|julian( day)?|jday|yday",
    "hour": r"hour|hr|hh|stunde|heure|hora",
    "minute": r"minute|mi|minuten",
    "zone": r"tz|tz cd|time ?zone",
    "time without a colon": r"time|hhmm",
}
_WATER_YEAR = r"(water|hydro\w*) ?(year|yr)|wy|wyear|abflussjahr"
_ROW_SUMMARY = re.compile(r"annual|mean|total|year|month|min|max|days|^media( anual)?( status)?$")
_PADDING = r"-.*|[0.,]+|9{3,}[.,]?[09]*"  # of days that do not exist
_DAY_WORDS = ("", "d", "day", "dia", "tag", "jour", "j", "v", "x")


def _column(cells: Cells, names: dict[int, str], part: str) -> int | None:
    named = (i for i in names if i in cells and re.fullmatch(_PARTS[part], words(names[i])))
    return next(named, None)


def _take(cells: Cells, column: int) -> Any:
    return cells.pop(column).str.removesuffix(".0")


def assemble_dates(cells: Cells, names: dict[int, str]) -> tuple[Cells, pd.Series]:
    """Take the columns of a date's parts out of a table. `names` is kept up to date."""
    year, month, day, ordinal = (_column(cells, names, part) for part in list(_PARTS)[:4])
    if year is None:
        if any(re.fullmatch(_WATER_YEAR, words(name)) for name in names.values()):
            is_annual = month is None and not MONTHS.keys() & set(map(words, names.values()))
            raise (NoFlowsError if is_annual else ValueError)(
                "its years are water years, whose start it does not state; add the calendar year"
            )
        return cells, _by_position(cells)
    years, plain = _take(cells, year), {i: words(name) for i, name in names.items()}
    months = {i: MONTHS[name] for i, name in plain.items() if name in MONTHS}
    if len(months) == 12:
        first = next(iter(months.values()))
        in_order = list(months.values()) == [(first + k - 1) % 12 + 1 for k in range(12)]
        if not in_order or (first > 1 and names[year] != FIRST_YEAR):
            raise ValueError(
                "its months do not start in January, so their years are unclear; "
                "write both calendar years, as in 1950/51"
            )
        following = years.map(lambda text: str(int(text) + 1) if text.isdigit() else text)
        end = "" if day is None else "-" + _take(cells, day)
        dates = {i: (years if n >= first else following) + f"-{n}" + end for i, n in months.items()}
        return _unfolded(cells, names, dates, "value")
    if month is None and day is not None and re.search(r"[^\W\d]{3}", cells[day].iloc[0]):
        return cells, cells.pop(day) + "-" + years  # 13-Jan
    if month is None and (ordinal := day if ordinal is None else ordinal) is not None:
        return cells, _from_day_of_year(years, _take(cells, ordinal))
    if ordinal is not None:
        cells.pop(ordinal)
    text = years + "-" + ("1" if month is None else _take(cells, month))
    if day is None and month is not None and has_day_columns(names):
        return _unfolded_days(cells, names, text)
    return cells, text if day is None else text + "-" + _take(cells, day)


def has_day_columns(names: dict[int, str]) -> bool:
    """Whether 31 columns are numbered as days are, and not as stations or members might be."""
    word, days = day_columns(names)
    kinds = (is_flow, is_level, is_other_quantity)
    return bool(days) and (word in (*_DAY_WORDS, "value") or any(kind(word) for kind in kinds))


def unfold_months(
    cells: Cells, names: dict[int, str], text: pd.Series, dayfirst: bool | None
) -> tuple[Cells, pd.Series]:
    """Give each day a row, if each row is dated by its month and has a column for each day."""
    parts = text.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.]").dropna().astype(int)
    if dayfirst is None and len(parts) and (parts <= 12).all(axis=None):
        firsts = (parts == 1).mean()  # a month is dated by its first day
        dayfirst = bool(firsts[0] > firsts[1]) if firsts.max() > 0.9 else None
    days = parse_dates(text, dayfirst)[0]
    dated = ~np.isnat(days)
    months = days.astype("datetime64[M]")
    distinct = np.unique(days[dated])
    if len(distinct) > 2 * len(np.unique(months[dated])):
        return cells, text  # the rows are days, so the columns are something else
    february = dated & (months.astype(int) % 12 == 1)
    day_31 = cells[max(day_columns(names)[1])][february]
    if (day_31.str.contains(r"\d") & ~day_31.str.fullmatch(_PADDING)).any():
        return cells, text  # monthly records of 31 stations
    text = text.where(~dated, pd.Series(np.datetime_as_string(months), text.index))
    return _unfolded_days(cells, names, text)


def _unfolded_days(
    cells: Cells, names: dict[int, str], months: pd.Series
) -> tuple[Cells, pd.Series]:
    word, days = day_columns(names)
    dates = {i: months + f"-{n}" for i, n in days.items()}
    return _unfolded(cells, names, dates, "value" if word in _DAY_WORDS else word)


def _is_impossible(date: str) -> bool:
    """Whether a date is past its month's end."""
    found = re.fullmatch(r"(\d{4})-(\w+)-(29|30|31)", date)
    month = found and (int(found[2]) if found[2].isdigit() else MONTHS.get(words(found[2])))
    if not found or not month or month > 12:
        return False
    return int(found[3]) > calendar.monthrange(int(found[1]), month)[1]


def _unfolded(
    cells: Cells, names: dict[int, str], dates: dict[int, pd.Series], name: str
) -> tuple[Cells, pd.Series]:
    """Give each cell of a yearbook's table a row. Its empty cells include 30 February."""
    first = next(iter(dates))
    before = [i for i in cells if i < first and not _ROW_SUMMARY.search(words(names.get(i, "")))]
    kept = cells[[*before, cells.columns[-1]]]
    rows = pd.concat([kept.join(cells[i].rename(first)) for i in dates])
    names[first], text = name, pd.concat(dates.values())
    filled = rows[first].str.fullmatch(r"(?i)(?!-9{2}).*\d.*|dry").to_numpy(bool)
    padding = rows[first].str.fullmatch(_PADDING).to_numpy(bool)
    filled = filled & ~(padding & text.map(_is_impossible).to_numpy(bool))
    if not filled.any():
        raise ValueError("its table of months and days holds no numbers")
    return rows[filled], text[filled]


def _from_day_of_year(years: pd.Series, days: pd.Series) -> pd.Series:
    offsets = pd.to_timedelta(pd.to_numeric(days, errors="coerce") - 1, "D")
    dates = pd.to_datetime(years, format="%Y", errors="coerce") + offsets
    in_its_year = dates.dt.year.astype("Int64").astype(str) == years
    return dates.dt.strftime("%Y-%m-%d").where(in_its_year, years + "/" + days).astype(object)


def _by_position(cells: Cells) -> pd.Series:
    """Without names: a year, with month and day after it or before it."""
    sample = cells.iloc[:: max(1, len(cells) // 500)]

    def is_part(column: int) -> bool:
        values = sample.get(column, sample[0][:0])
        values = values[values != ""].str.lower()
        fits = values.str.fullmatch(r"[0-2]?\d|3[01]") | values.isin(MONTHS)
        return bool(len(values) and fits.mean() > 0.8)

    year = next((i for i in range(12) if i in sample and sample[i].map(is_year).mean() > 0.5), None)
    if year is not None:
        if is_part(year + 1):
            leaves_a_value = len(cells.columns) > year + 4 or year > 0
            parts = [year, year + 1] + [year + 2] * (leaves_a_value and is_part(year + 2))
        else:
            parts = [*filter(is_part, (year - 2, year - 1)), year]
        if len(parts) > 1:
            first, *others = (cells.pop(i) for i in parts)
            return first.str.cat(others, sep="-")
    raise NoFlowsError("found no dates; name their columns date, or year, month and day")


def with_clock(text: pd.Series, cells: Cells, names: dict[int, str]) -> pd.Series:
    """Add a time of day and a zone from columns of their own, which leave the table."""
    first, times = cells.iloc[0], None
    clock = next((i for i in cells.columns if CLOCK.fullmatch(first[i])), None)
    hour, minute, zone, hhmm = (_column(cells, names, part) for part in list(_PARTS)[4:])
    if clock is not None:
        times = cells.pop(clock)
    elif hour is not None and first[hour].isdigit():
        times = cells.pop(hour) + ":" + ("00" if minute is None else cells.pop(minute).str.zfill(2))
    elif hhmm is not None and cells[hhmm].str.fullmatch(r"[0-2]?\d[0-5]\d|[0-5]?[05]|").all():
        digits = cells.pop(hhmm).str.zfill(4)
        times = digits.str[:2] + ":" + digits.str[2:]
    if times is not None:
        text = text.where(times == "", text.str.removesuffix("T00:00:00") + " " + times)
    if zone is not None:
        zones = cells.pop(zone)
        zoned = text.str.contains(":") & zones.str.fullmatch("[A-Za-z]{1,4}")
        text = text.where(~zoned, text + " " + zones)
    return text
