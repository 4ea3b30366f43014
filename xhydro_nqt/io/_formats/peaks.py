"""Files of annual peaks. Each is rewritten as one table, whose codes become coordinates."""

import re
from functools import partial

import numpy as np

from ...numerics.arrays import Array, Floats
from .._options import NoFlowsError, Options
from .._text.cells import Cells
from .._text.dates import is_date, parse_dates
from .._text.lines import Lines
from .._text.metadata import read_numbers
from .._text.rows import Rows
from .._text.sheet import Sheet
from .format import Format, Hints

_HEADER = ("station", "date", "peak", "codes", "since", "lat", "lon", "area (km2)")
_STATION, _DATE, _PEAK, _CODES, _SINCE = range(5)
# The USGS's codes. "O" marks a peak that was measured by chance, outside the gauged record.
_MEANINGS = {
    "historic": "7O",
    "regulated": "56",
    "less_than": "4",
    "greater_than": "8",
    "dam_failure": "3",
}
_KM2_IN_MI2 = 2.589988110336


class _Peaks(Format):
    """Any of these formats. `rows` gives the cells of `_HEADER` for each line that has a peak."""

    units: str | None = None
    implied_units: str | None = None

    def rows(self, lines: Lines) -> dict[int, list[str]]:
        raise NotImplementedError

    def tables(self, lines: Lines, options: Options) -> list[Rows]:
        if not self.recognizes_text(lines):
            raise self.mismatch("a line for each annual peak")
        if not (rows := self.rows(lines)):
            raise NoFlowsError("it holds no peaks")
        cells = (rows.get(i, []) for i in range(len(lines)))
        return [Rows.of(cells, lines.first, "\t").with_header(_HEADER)]

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        return Hints(
            columns=(_PEAK,),
            ids=None if sheet.cells[_STATION].holds("").all() else _STATION,
            units=self.units,
            implied_units=self.implied_units,
            decimal=".",
            peak_labels=partial(_labels, sheet),
        )


def _labels(sheet: Sheet, peaks: Floats) -> dict[str, Array]:
    """What the codes say of each row's peak."""
    codes = sheet.cells[_CODES]
    labels = {name: codes.matches(f".*[{letters}].*") for name, letters in _MEANINGS.items()}
    least_recorded = np.where(labels["less_than"], peaks, np.nan)
    return labels | {
        "upper": np.where(labels["greater_than"], np.inf, least_recorded),
        "threshold": least_recorded,
        "highest_since": read_numbers(sheet.cells[_SINCE]),
    }


def _dated(year: str, month: str, day: str) -> str:
    """A date whose unknown parts are 1. Without a month, its year is the water year."""
    return "-".join([year, *(f"{max(int(part.strip() or 0), 1):02}" for part in (month, day))])


class UsgsPeaks(_Peaks):
    """The USGS's table of peaks, as RDB or saved with another delimiter."""

    name, units = "usgs_peaks", "ft3 s-1"
    _HEADING = r"(?!USGS|#).{0,60}\bpeak_dt\b.*\bpeak_va\b"

    def recognizes_text(self, lines: Lines) -> bool:
        return bool(
            lines.part(0, 100_000 if lines[0][:1] in '#"' else 100).starting_with(self._HEADING)
        )

    def rows(self, lines: Lines) -> dict[int, list[str]]:
        start = lines.starting_with(self._HEADING)[0]
        delimiter = next((mark for mark in "\t;," if mark in lines[start]), " ")
        table, rows = Rows(lines, delimiter, delimiter), {}
        if delimiter == " ":
            raise ValueError(
                "its tabs have become spaces, which hide the empty cells; get it again"
            )
        for i in range(start + 1, len(table)):
            row = dict(zip(table[start], table[i], strict=False))
            date = row.get("peak_dt", "")
            if parts := re.fullmatch(r"(\d{4})(?:-(\d\d))?(?:-(\d\d))?", date):
                date = _dated(*parts.groups(""))
            if is_date(date) and not table[i][0].startswith("#"):
                others = (row.get(name, "") for name in ("peak_va", "peak_cd", "year_last_pk"))
                rows[i] = [row.get("site_no", ""), date, *others]
            elif row.get("peak_va", "").replace(".", "").isdigit():
                raise ValueError(f"line {lines.first + i} has a peak, but {date!r} is no date")
        return rows


class Watstore(_Peaks):
    """The cards that PeakFQ reads: an H card places a station, and each 3 card is a peak."""

    name, implied_units = "watstore", "ft3 s-1"
    _PEAK_CARD = re.compile(r"3(\w[\w ]{14})([12]\d{3})([ 01][ \d])([ 0-3][ \d])( *-?[\d.]*)")
    _HEADER_CARD = re.compile(r"H(.{15})(\d\d)(\d\d)(\d\d)([ \d]\d\d)(\d\d)(\d\d)")

    def recognizes_text(self, lines: Lines) -> bool:
        head = [line for line in lines.part(0, 50) if line.strip()]
        are_cards = all(line[0] in "ZHNYI234*" and "," not in line[:16] for line in head)
        return are_cards and any(" " in line[:16] and self._PEAK_CARD.match(line) for line in head)

    def rows(self, lines: Lines) -> dict[int, list[str]]:
        rows, places = {}, {}
        for i, line in enumerate(line.ljust(60) for line in lines):
            if card := self._HEADER_CARD.match(line):
                parts = np.array(card.groups()[1:], int).reshape(2, 3)
                lat, west = parts @ [1, 1 / 60, 1 / 3600]
                area = read_numbers(Cells.of([line[48:55]]))[0] * _KM2_IN_MI2
                places[card[1]] = [f"{x:.6f}" for x in (lat, -west, area)]
            elif card := self._PEAK_CARD.match(line):
                fields = [_dated(*card.groups()[1:4]), line[24:31], line[31:43], line[55:59]]
                rows[i] = [card[1], *fields, *places.get(card[1], [""] * 3)]
            elif line.startswith("3"):
                raise ValueError(f"line {lines.first + i} is no valid card of a peak")
        return rows


class Winfap(_Peaks):
    """The .am files of Britain's National River Flow Archive, without their rejected years."""

    name, units = "winfap", "m3 s-1"

    def recognizes_text(self, lines: Lines) -> bool:
        return bool(lines.part(0, 200).starting_with(r" *\[AM Values\]"))

    def rows(self, lines: Lines) -> dict[int, list[str]]:
        sections: dict[str, dict[int, list[str]]] = {}
        current: dict[int, list[str]] = {}
        for i, row in enumerate(Rows(lines, ",", ",")):
            if row and row[0].startswith("["):
                current = sections.setdefault(row[0].lower(), {})
            elif any(row):
                current[i] = row
        station = next(iter(sections.get("[station number]", {}).values()), [""])[0]
        if not (values := sections["[am values]"]):
            return {}
        dates = Cells.of([row[0] for row in values.values()])
        days, seconds = parse_dates(dates, lines.first + np.array(list(values)), True)
        # A water year starts at 9:00 on 1 October, and is named for the year in which it starts.
        days = days - ((seconds > 0) & (seconds < 9 * 3600) & dates.matches(r".*-10-01\D.*"))
        years = (days.astype("datetime64[M]") - 9).astype("datetime64[Y]").astype(int) + 1970
        rejected = [
            [int(year) for year in row if year]
            for row in sections.get("[am rejected]", {}).values()
        ]
        return {
            i: [station, str(day), "" if any(s[0] <= year <= s[-1] for s in rejected) else row[1]]
            for (i, row), day, year in zip(values.items(), days, years, strict=True)
            if len(row) > 1
        }
