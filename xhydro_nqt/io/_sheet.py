"""Finding the table among a file's rows: its preamble, header, dates and other columns."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from ._dates import CLOCK, MONTHS, SEPARATE, date_position, is_year, parse_dates
from ._metadata import units_in
from ._names import words
from ._rows import SAMPLE_ROWS, Rows

Cells: TypeAlias = Any  # a DataFrame of text; its stubs do not allow for numbered columns

_PARTS = {
    "year": r"year|yr|yyyy|yy|y|jahr|annee|an|ano|anno",
    "month": r"month|mon|mnth|mo|mm|m|monat|mois|mes|mese",
    "day": r"day|dy|dd|d|tag|jour|dia|giorno",
    "day of year": r"doy|day of (the )?year|julian( day)?|jday|yday",
    "hour": r"hour|hr|hh|stunde|heure|hora",
    "minute": r"minute|mi|minuten",
    "zone": r"tz|tz cd|time ?zone",
}


@dataclass
class Sheet:
    """The dated rows of a table. `cells` is indexed by line, and lacks the date's columns."""

    preamble: list[str]
    names: dict[int, str]  # empty without a header
    cells: Cells
    days: Array
    seconds: Array
    date_text: str
    skipped: list[int]  # lines inside the table that have numbers but no date

    def keep(self, rows: Array) -> None:
        """Drop the other rows."""
        self.cells, self.days, self.seconds = self.cells[rows], self.days[rows], self.seconds[rows]

    def named(self, pattern: str) -> list[int]:
        """The columns whose name, in plain words, is this."""
        return [
            i for i in self.cells.columns if re.fullmatch(pattern, words(self.names.get(i, "")))
        ]


def find_sheet(rows: Rows, dayfirst: bool | None) -> Sheet:
    """Read the table that the dated rows make."""
    start, position, width = _start(rows.cells)
    header, above = _header(rows, start, width)
    width = max(width, len(header))
    body = rows.cells[start:]
    blank = [""] * (width + 1)  # one more than the table has, to notice cells beyond it
    cells: Cells = pd.DataFrame([(row + blank)[: width + 1] for row in body], dtype=object)
    cells.index += rows.first_line + start
    cells = cells[~cells[0].str.startswith("#")]
    names = dict(enumerate(header))
    if position == SEPARATE:
        cells, names, text = _assembled(cells, names)
    else:
        text = cells.pop(position)
    text = _with_clock(text, cells, names)
    days, seconds = parse_dates(text, dayfirst)
    dated = ~np.isnat(days)
    if not dated.any():
        raise ValueError(f"found no dates; line {text.index[0]} has {text.iloc[0]!r}")

    overflowing = (cells[width] != "").to_numpy() & dated
    if header and len(header) < width:
        overflowing |= (
            cells.get(len(header), pd.Series("", cells.index)).str.fullmatch(r"\d+")
        ).to_numpy(bool) & dated
    if overflowing.any() and rows.delimiter == ",":
        raise ValueError(
            f"line {cells.index[overflowing][0]} has more cells than the table has columns; "
            "numbers with commas need quotes, or another delimiter"
        )
    inside = ~dated & (np.arange(len(dated)) <= np.flatnonzero(dated)[-1] + 1)
    for line, cell in text[inside].items():
        if re.fullmatch(r"\d[\d\s:./-]{5,}", cell) and not (
            position == SEPARATE and line > text.index[dated][-1]
        ):
            raise ValueError(f"line {line} has {cell!r}, which is no date")
    inside[np.flatnonzero(dated)[-1] :] = False
    repeats = [
        line
        for line, row in cells[inside].iterrows()
        if any(c[:1].isdigit() and c not in header for c in row)
    ]
    preamble = [" ".join(filter(None, row)) for row in rows.cells[:above]]
    return Sheet(
        preamble,
        names,
        cells[dated].drop(columns=width),
        days[dated],
        seconds[dated],
        text[dated].iloc[0],
        repeats,
    )


def _filled(row: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def _start(cells: list[list[str]]) -> tuple[int, int, int]:
    """The first data row, the position of its date, and the table's width."""
    found = {}
    for i, row in enumerate(cells):
        if (position := date_position(row)) is not None:
            found[i] = position
        if len(found) >= SAMPLE_ROWS or i > 20 * SAMPLE_ROWS:
            break
    if not found:
        raise ValueError("found no table with dates and values in it")
    position = Counter(found.values()).most_common(1)[0][0]
    rows = [i for i in found if found[i] == position]
    width = Counter(len(cells[i]) for i in rows).most_common(1)[0][0]

    def is_data(i: int) -> bool:
        """Metadata may hold a date too, but it has a label before it, or a header after it."""
        row, following = (
            cells[i],
            next((j for j in range(i + 1, len(cells)) if any(cells[j])), None),
        )
        if position != 0 and (row[0].endswith((":", "=")) or abs(len(row) - width) > 1):
            return False
        labelled = position != 0 and not row[0][:1].isdigit()
        if (
            position == SEPARATE
            and labelled
            and i == rows[0]
            and len(rows) > 1
            and is_year(cells[rows[1]][0])
        ):
            return False  # a header, whose station ids look like years
        return len(rows) == 1 or following in found or (not labelled and len(row) == width)

    start = next((i for i in rows if is_data(i)), rows[0])
    return (
        start,
        position,
        max(width, *(_filled(cells[i]) for i in rows if i >= start and i < start + 50)),
    )


def _header(rows: Rows, start: int, width: int) -> tuple[list[str], int]:
    """The names, joined with a row of units under them; and how many rows stand above them."""
    units: list[str] = []
    needed = max(2, min(width, _filled(rows.cells[start])))
    for i in [i for i in range(start - 1, max(-1, start - 30), -1) if any(rows.cells[i])][:4]:
        row = list(rows.cells[i])
        if all(re.fullmatch(r"\d+[sdn]|[-=_+: ]*", cell.lower()) for cell in row):
            continue  # the widths of a USGS file, or a rule
        row[0] = row[0].lstrip("# ")
        if rows.delimiter == " ":
            row = re.sub(r" (?=[(\[])", "\u00a0", " ".join(row)).split(" ")
            row = [cell.replace("\u00a0", " ") for cell in row if cell]
            if len(row) == width + 1 and words(row[1]) in ("time", "zeit"):
                del row[1]
        only_units = [
            cell
            for cell in row
            if units_in(cell)
            and len(words(cell)) <= 8
            and not re.search(r"\w ?[(\[]|^q|flow", cell.lower())
        ]
        if only_units and not units and not re.match(r"(?i)dat|time|year|day", row[0]):
            units = [""] * (width - len(row)) + row if rows.delimiter == " " else row
            continue
        is_label = any(cell.endswith(":") for cell in row)
        if (
            is_label
            or _filled(row) < needed - (rows.delimiter == ",")
            or _filled(row) < 2
            or (rows.delimiter == " " and len(row) > width + 1)
        ):
            break
        row = row[: _filled(row)]
        return [
            f"{name} [{unit}]" if units_in(unit) else name
            for name, unit in zip(row, units + [""] * len(row), strict=False)
        ], i
    return [], start


def _column(cells: Cells, names: dict[int, str], part: str) -> int | None:
    return next(
        (i for i in names if i in cells and re.fullmatch(_PARTS[part], words(names[i]))), None
    )


def _assembled(cells: Cells, names: dict[int, str]) -> tuple[Cells, dict[int, str], pd.Series]:
    """Join the columns of a date's parts into text."""

    def take(column: Any) -> Any:
        return cells.pop(column).str.removesuffix(".0")

    year, month, day, of_year = (_column(cells, names, part) for part in list(_PARTS)[:4])
    if year is None:
        return cells, names, _by_position(cells)
    by_month = {i: MONTHS[words(name)] for i, name in names.items() if words(name) in MONTHS}
    if len(by_month) == 12:
        if list(by_month.values()) != list(range(1, 13)):
            raise ValueError("its months do not start in January, so their years are unclear")
        years, rest = take(year), cells.drop(columns=list(by_month))
        rest = rest[
            [
                i
                for i in rest.columns
                if not re.search(r"annual|mean|total|year", words(names.get(i, "")))
            ]
        ]
        text = pd.concat([years + f"-{number}" for number in by_month.values()])
        return (
            pd.concat(
                [rest.assign(value=cells[i]).rename(columns={"value": year}) for i in by_month]
            ),
            names | {year: "value"},
            text,
        )
    if month is None and (of_year if of_year is not None else day) is not None:
        years, ordinal = (
            take(year),
            pd.to_numeric(take(of_year if of_year is not None else day), errors="coerce"),
        )
        dates = pd.to_datetime(years, format="%Y", errors="coerce") + pd.to_timedelta(
            ordinal - 1, "D"
        )
        text = dates.dt.strftime("%Y-%m-%d").where(
            dates.dt.year.astype("Int64").astype(str) == years, years + "/" + ordinal.astype(str)
        )
        return cells, names, text.fillna("").astype(object)
    if of_year is not None:
        cells.pop(of_year)
    if (
        day is None
        and len(cells.columns) > 28
        and sum(name.strip("FLOWflow_dD").isdigit() and len(name) < 7 for name in names.values())
        >= 28
    ):
        raise ValueError("it has a column for each day of the month; give each day a row")
    text = take(year) + "-" + ("1" if month is None else take(month))
    return cells, names, text if day is None else text + "-" + take(day)


def _by_position(cells: Cells) -> pd.Series:
    """Without names: a year, with month and day after it or before it."""
    sample = cells.iloc[:: max(1, len(cells) // 500)]

    def mostly(column: int, test: str, most: int = 0) -> bool:
        if column not in sample:
            return False
        values = sample[column][sample[column] != ""]
        fits = values.str.fullmatch(test) & (pd.to_numeric(values, errors="coerce") <= most)
        return bool(
            len(values) and (fits | values.str.lower().isin(MONTHS) * (most < 99)).mean() > 0.8
        )

    year = next((i for i in range(12) if i in sample and sample[i].map(is_year).mean() > 0.5), None)
    if year is not None:
        has_value = len(cells.columns) - 1 - (year + 3) > 0 or year > 0
        if mostly(year + 1, r"\d\d?", 31):
            parts = [year, year + 1] + [year + 2] * (has_value and mostly(year + 2, r"\d\d?", 31))
        else:
            parts = [i for i in (year - 2, year - 1) if mostly(i, r"\d\d?", 31)] + [year]
        if len(parts) > 1:
            first, *others = (cells.pop(i) for i in parts)
            return first.str.cat(others, sep="-")
    raise ValueError("found no dates; name their columns date, or year, month and day")


def _with_clock(text: pd.Series, cells: Cells, names: dict[int, str]) -> pd.Series:
    """Add a time of day and a zone from columns of their own."""
    first = cells.iloc[0]
    clock = next((i for i in cells.columns if CLOCK.fullmatch(first[i])), None)
    hour, minute, zone = (_column(cells, names, part) for part in list(_PARTS)[4:])
    if clock is not None:
        times = cells.pop(clock)
    elif hour is not None and first[hour].isdigit():
        times = cells.pop(hour) + ":" + ("00" if minute is None else cells.pop(minute).str.zfill(2))
    else:
        times = None
    if times is not None:
        text = text.where(times == "", text.str.removesuffix("T00:00:00") + " " + times)
    if zone is not None:
        zones = cells.pop(zone)
        text = text.where(
            ~text.str.contains(":") | ~zones.str.fullmatch("[A-Za-z]{1,4}"), text + " " + zones
        )
    return text
