"""Dates that are spread over several columns, or over rows and column names, joined into text."""

import re
from typing import Any, TypeAlias

import pandas as pd

from ._dates import CLOCK, MONTHS, is_year
from ._names import words

Cells: TypeAlias = Any  # a DataFrame of text; its stubs do not allow for numbered columns

_PARTS = {
    "year": r"year|yr|yyyy|yy|y|jahr|annee|an|ano|anno",
    "month": r"month|mon|mnth|mo|mm|m|monat|mois|mes|mese",
    "day": r"day|dy|dd|d|date|tag|jour|dia|giorno",
    "day of year": r"doy|day of (the )?year|julian( day)?|jday|yday",
    "hour": r"hour|hr|hh|stunde|heure|hora",
    "minute": r"minute|mi|minuten",
    "zone": r"tz|tz cd|time ?zone",
    "time without a colon": r"time|hhmm",
}
_WATER_YEAR = r"(water|hydro\w*) ?(year|yr)|wy|wyear|abflussjahr"
_DAY_COLUMN = re.compile(r"(?:flow|day|d|q|value|vazao)? ?0?([1-9]|[12]\d|3[01])")
_ROW_SUMMARY = re.compile(r"annual|mean|total|year|month|min|max|days")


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
            raise ValueError(
                "its years are water years, whose start it does not state; add the calendar year"
            )
        return cells, _by_position(cells)
    years, plain = _take(cells, year), {i: words(name) for i, name in names.items()}
    months = {i: MONTHS[name] for i, name in plain.items() if name in MONTHS}
    days = {i: int(found[1]) for i, name in plain.items() if (found := _DAY_COLUMN.fullmatch(name))}
    if len(months) == 12:
        if list(months.values()) != list(range(1, 13)):
            raise ValueError("its months do not start in January, so their years are unclear")
        end = "" if day is None else "-" + _take(cells, day)
        return _unfolded(cells, names, {i: years + f"-{n}" + end for i, n in months.items()})
    if month is None and day is not None and re.search(r"[^\W\d]{3}", cells[day].iloc[0]):
        return cells, cells.pop(day) + "-" + years  # 13-Jan
    if month is None and (ordinal := day if ordinal is None else ordinal) is not None:
        return cells, _from_day_of_year(years, _take(cells, ordinal))
    if ordinal is not None:
        cells.pop(ordinal)
    text = years + "-" + ("1" if month is None else _take(cells, month))
    if day is None and month is not None and list(days.values()) == list(range(1, 32)):
        return _unfolded(cells, names, {i: text + f"-{n}" for i, n in days.items()})
    return cells, text if day is None else text + "-" + _take(cells, day)


def _unfolded(
    cells: Cells, names: dict[int, str], dates: dict[int, pd.Series]
) -> tuple[Cells, pd.Series]:
    """Give each cell of a yearbook's table a row. Its empty cells include 30 February."""
    first = next(iter(dates))
    before = [i for i in cells if i < first and not _ROW_SUMMARY.search(words(names.get(i, "")))]
    kept = cells[[*before, cells.columns[-1]]]
    rows = pd.concat([kept.join(cells[i].rename(first)) for i in dates])
    names[first] = "flow" if words(names[first]).startswith("flow") else "value"
    filled = rows[first].str.fullmatch(r"(?!-9{2}).*\d.*").to_numpy(bool)
    if not filled.any():
        raise ValueError("its table of months and days holds no numbers")
    return rows[filled], pd.concat(dates.values())[filled]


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
    raise ValueError("found no dates; name their columns date, or year, month and day")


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
