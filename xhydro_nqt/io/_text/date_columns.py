"""Dates that are spread over several columns, or over rows and column names, joined into text."""

import calendar
import datetime
import re
from functools import partial

import numpy as np

from .._names import is_flow, is_level, is_other_quantity, words
from .._options import NoFlowsError
from .cells import Cells, combined
from .dates import CLOCK, MONTHS, is_year, parse_dates
from .sheet import Sheet
from .yearbook import FIRST_YEAR, day_columns

PARTS = {
    "year": rf"{FIRST_YEAR}|year|yr|yyyy|yy|y|jahr|annee|an|ano|anio|anno|rok|jaar",
    "month": r"month|mon|mnth|mo|mm|m|monat|mois|mes|mese|miesiac|maand",
    "day": r"day|dy|dd|d|date|tag|jour|dia|giorno|dzien|dag",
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


def _column(sheet: Sheet, part: str) -> int | None:
    return next(iter(sheet.named(PARTS[part])), None)


def _take(sheet: Sheet, column: int) -> Cells:
    return combined(lambda text: text.removesuffix(".0"), sheet.cells.pop(column))


def _dashed(*parts: Cells) -> Cells:
    return combined("-".join(["{}"] * len(parts)).format, *parts)


def assemble_dates(sheet: Sheet) -> Cells:
    """Take the columns of a date's parts out of a table."""
    year, month, day, ordinal = (_column(sheet, part) for part in list(PARTS)[:4])
    plain = {i: words(name) for i, name in sheet.names.items()}
    months = {i: MONTHS[name] for i, name in plain.items() if name in MONTHS}
    if year is None:
        if (year := next(iter(sheet.named(_WATER_YEAR)), None)) is None:
            return _by_position(sheet)
        # An annual value is dated 1 January, which lies in the water year of that number.
        if months or (month, day, ordinal) != (None, None, None):
            raise ValueError(
                "its years are water years, whose start it does not state; add the calendar year"
            )
    years = _take(sheet, year)
    if len(months) == 12:
        first = next(iter(months.values()))
        in_order = list(months.values()) == [(first + k - 1) % 12 + 1 for k in range(12)]
        if not in_order or (first > 1 and sheet.names[year] != FIRST_YEAR):
            raise ValueError(
                "its months do not start in January, so their years are unclear; "
                "write both calendar years, as in 1950/51"
            )
        following = combined(lambda text: str(int(text) + 1) if text.isdigit() else text, years)
        days = [] if day is None else [_take(sheet, day)]
        dates = {
            i: _dashed(_ending(years if n >= first else following, n), *days)
            for i, n in months.items()
        }
        return _unfolded(sheet, dates, "value")
    if month is None and day is not None and re.search(r"[^\W\d]{3}", sheet.cells[day].text(0)):
        return _dashed(sheet.cells.pop(day), years)  # 13-Jan
    if month is None and (ordinal := day if ordinal is None else ordinal) is not None:
        return combined(_from_day_of_year, years, _take(sheet, ordinal))
    if ordinal is not None:
        del sheet.cells[ordinal]
    if month is None:
        return _ending(years, 1)
    if day is None and has_day_columns(sheet.names):
        return _unfolded_days(sheet, _dashed(years, _take(sheet, month)))
    return _dashed(years, *(_take(sheet, part) for part in (month, day) if part is not None))


def _ending(start: Cells, number: int) -> Cells:
    return combined(f"{{}}-{number}".format, start)


def has_day_columns(names: dict[int, str]) -> bool:
    """Whether 31 columns are numbered as days are, and not as stations or members might be."""
    word, days = day_columns(names)
    kinds = (is_flow, is_level, is_other_quantity)
    return bool(days) and (word in (*_DAY_WORDS, "value") or any(kind(word) for kind in kinds))


def unfold_months(sheet: Sheet, text: Cells, dayfirst: bool | None) -> Cells:
    """Give each day a row, if each row is dated by its month and has a column for each day."""
    found = filter(None, map(partial(re.match, r"(\d\d?)[-/.](\d\d?)[-/.]"), text.distinct))
    parts = np.array([match.groups() for match in found], int)
    if dayfirst is None and len(parts) and (parts <= 12).all():
        firsts = (parts == 1).mean(axis=0)  # a month is dated by its first day
        dayfirst = bool(firsts[0] > firsts[1]) if firsts.max() > 0.9 else None
    days = parse_dates(text, sheet.lines, dayfirst)[0]
    dated, months = ~np.isnat(days), days.astype("datetime64[M]")
    if len(np.unique(days[dated])) > 2 * len(np.unique(months[dated])):
        return text  # the rows are days, so the columns are something else
    day_31 = sheet.cells[max(day_columns(sheet.names)[1])][dated & (months.astype(int) % 12 == 1)]
    if (day_31.matches(r".*\d.*") & ~day_31.matches(_PADDING)).any():
        return text  # monthly records of 31 stations
    written = np.where(dated, np.datetime_as_string(months), text.each(str, object))
    return _unfolded_days(sheet, Cells.of(written))


def _unfolded_days(sheet: Sheet, months: Cells) -> Cells:
    word, days = day_columns(sheet.names)
    dates = {i: _ending(months, n) for i, n in days.items()}
    return _unfolded(sheet, dates, "value" if word in _DAY_WORDS else word)


def _is_impossible(date: str) -> bool:
    """Whether a date is past its month's end."""
    found = re.fullmatch(r"(\d{4})-(\w+)-(29|30|31)", date)
    month = found and (int(found[2]) if found[2].isdigit() else MONTHS.get(words(found[2])))
    if not found or not month or month > 12:
        return False
    return int(found[3]) > calendar.monthrange(int(found[1]), month)[1]


def _unfolded(sheet: Sheet, dates: dict[int, Cells], name: str) -> Cells:
    """Give each cell of a yearbook's table a row. Its empty cells include 30 February."""
    first, text = next(iter(dates)), Cells.concat(list(dates.values()))
    values = Cells.concat([sheet.cells[i] for i in dates])
    filled = values.matches(r"(?i)(?!-9{2}).*\d.*|dry")
    padding = np.flatnonzero(filled & values.matches(_PADDING))
    filled[padding] = ~text[padding].each(_is_impossible)
    if not filled.any():
        raise ValueError("its table of months and days holds no numbers")
    labels = [i for i in sheet.cells if not _ROW_SUMMARY.search(words(sheet.names.get(i, "")))]
    sheet.cells = {i: sheet.cells[i] for i in labels if i < first or i == max(sheet.cells)}
    sheet.keep(np.tile(np.arange(len(sheet.lines)), len(dates))[filled])
    sheet.cells[first], sheet.names[first], sheet.unfolded = values[filled], name, True
    return text[filled]


def _from_day_of_year(year: str, day: str) -> str:
    if is_year(year) and day.isdigit() and 0 < int(day) <= 365 + calendar.isleap(int(year)):
        return str(datetime.date(int(year), 1, 1) + datetime.timedelta(int(day) - 1))
    return f"{year}/{day}"


def _by_position(sheet: Sheet) -> Cells:
    """Without names: a year, with month and day after it or before it."""
    step = max(1, len(sheet.lines) // 500)
    sample = {i: cells[::step] for i, cells in sheet.cells.items() if i < 15}

    def is_part(column: int) -> bool:
        cells = sample.get(column, Cells.of([]))
        cells = cells[~cells.holds("")]
        fits = cells.matches(r"[0-2]?\d|3[01]") | cells.each(lambda text: text.lower() in MONTHS)
        return bool(len(cells) and fits.mean() > 0.8)

    year = next((i for i in sample if i < 12 and sample[i].each(is_year).mean() > 0.5), None)
    if year is not None:
        if is_part(year + 1):
            leaves_a_value = len(sheet.cells) > year + 4 or year > 0
            parts = [year, year + 1] + [year + 2] * (leaves_a_value and is_part(year + 2))
        else:
            parts = [*filter(is_part, (year - 2, year - 1)), year]
        if len(parts) > 1:
            return _dashed(*map(sheet.cells.pop, parts))
    raise NoFlowsError("found no dates; name their columns date, or year, month and day")


def with_clock(sheet: Sheet, text: Cells) -> Cells:
    """Add a time of day and a zone from columns of their own, which leave the table."""
    cells, times = sheet.cells, None
    clock = next((i for i in cells if CLOCK.fullmatch(cells[i].text(0))), None)
    hour, minute, zone, hhmm = (_column(sheet, part) for part in list(PARTS)[4:])
    if clock is not None:
        times = cells.pop(clock)
    elif hour is not None and cells[hour].text(0).isdigit():
        parts = [cells.pop(part) for part in (hour, minute) if part is not None]
        times = combined(lambda hour, minute="": f"{hour}:{minute:0>2}", *parts)
    elif hhmm is not None and cells[hhmm].matches(r"[0-2]?\d[0-5]\d|[0-5]?[05]|").all():
        times = combined(lambda digits: f"{digits[:-2]:0>2}:{digits[-2:]:0>2}", cells.pop(hhmm))
    if times is not None:
        text = combined(_with_time, text, times)
    return text if zone is None else combined(_with_zone, text, cells.pop(zone))


def _with_time(day: str, time: str) -> str:
    return f"{day.removesuffix('T00:00:00')} {time}" if time else day


def _with_zone(stamp: str, zone: str) -> str:
    return f"{stamp} {zone}" if ":" in stamp and zone.isalpha() and len(zone) < 5 else stamp
