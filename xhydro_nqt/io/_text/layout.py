"""Where a table starts among a file's rows, and which row above it is its header."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, islice

from .._names import (
    attribute_named,
    is_bare_rate,
    is_date_name,
    is_discharge,
    is_flag,
    is_flow,
    is_level,
    is_other_quantity,
    starts_header,
    units_in,
    with_units,
    words,
)
from .._options import NoFlowsError
from .dates import (
    DAY_NUMBER,
    SEPARATE,
    date_position,
    has_several_numbers,
    is_date,
    is_year,
)
from .metadata import after_metadata, station_in
from .rows import Rows

_RUN, _MOST_PREAMBLE = 30, 60_000  # dated rows that show the layout, and rows above them
_QUALIFIERS = ("water", "gauge", "gage", "mean", "daily", "river", "stream", "air", "max", "min")
_STATION_FACTS = r"(elevation|altitude|datum [a-z]+|easting|northing|[xy])( m)?"


def _filled(row: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def find_start(cells: Rows) -> tuple[int, int, int]:
    """The first data row, the position of its date, and the table's width."""
    found, run = {}, 0
    for i, row in enumerate(islice(cells, _MOST_PREAMBLE)):
        if (position := date_position(row)) is not None:
            found[i] = position
        run = run + 1 if position is not None else 0 if any(row) else run
        if run >= _RUN + _RUN * (len(found) > run) or len(found) >= 100 * _RUN:
            break
    if not found:
        raise _why_no_dates(cells.head(100 * _RUN))
    first = after_metadata(cells.head(max(found)), list(found))
    found = {i: position for i, position in found.items() if i >= first}
    with_values = [p for i, p in found.items() if has_several_numbers(cells[i])]
    position = Counter([*with_values, *found.values()]).most_common(1)[0][0]
    rows = [i for i in found if found[i] == position]
    width = Counter(len(cells[i]) for i in rows).most_common(1)[0][0]

    def is_data(i: int) -> bool:
        """Metadata may hold a date too, but it has a label before it, or a header after it."""
        row = cells[i]
        if position != 0 and (row[0].endswith((":", "=")) or abs(len(row) - width) > 1):
            return False
        labelled = position != 0 and not row[0][:1].isdigit()
        above_years = i == rows[0] and len(rows) > 1 and is_year(cells[rows[1]][0])
        if position == SEPARATE and labelled and above_years:
            return False  # a header, whose station ids look like years
        following = next((j for j in range(i + 1, len(cells)) if any(cells[j])), None)
        if following is not None and following not in found and len(rows) > 1:
            is_header = is_date_name(cells[following][0]) and cells[following] not in cells.head(i)
            if is_header and i > 0:
                return False  # the period of the record, in a small table of its own
        return len(rows) == 1 or following in found or (not labelled and len(row) == width)

    start = next((i for i in rows if is_data(i)), rows[0])
    widest = max(_filled(cells[i]) for i in rows if start <= i < start + 50)
    return start, position, max(width, widest)


def _why_no_dates(cells: list[list[str]]) -> ValueError:
    rows = [row for row in cells if len(row) > 1]
    headed = [i for row in rows[:30] for i, cell in enumerate(row) if is_date_name(cell)]
    dates = [row[i] for row in rows for i in (headed or [0])[:1] if i < len(row)]
    serials = [cell for cell in dates if DAY_NUMBER.fullmatch(cell)]
    if len(serials) > len(rows) / 2:
        return NoFlowsError(
            f"its dates seem to be a spreadsheet's day numbers, such as {serials[0]}, whose origin "
            "it does not state; format that column as dates, and save it again"
        )
    return NoFlowsError("found no table with dates and values in it")


def find_header(rows: Rows, start: int, position: int, width: int) -> tuple[list[str], int]:
    """The names, joined with a row of units under them; and how many rows stand above them."""
    units: list[str] = []
    spaced, first = rows.delimiter == " ", rows[start]
    for i in islice((i for i in reversed(range(start)) if not _is_empty(rows[i])), 12):
        row = [rows[i][0].lstrip("# "), *rows[i][1:]]
        if _is_between(row):
            continue
        row = _spaced_names(row, width) if spaced else row
        if not units and _holds_units(row):
            units = [""] * (width - len(row)) + row if spaced else row
            continue
        row = ["", *row] if _lacks_row_names(row, first, position) else row
        is_label = any(cell.endswith(":") or (is_date(cell) and not cell.isdigit()) for cell in row)
        is_numbers = all(re.fullmatch(r"[-\d.,]+", cell) for cell in row)
        too_long = spaced and len(row) > width + is_flag(row[-1])
        is_title = spaced and position == 0 and _is_title(row)
        needed = max(2, min(width, _filled(first), _margin(row, first)) - (rows.delimiter == ","))
        if is_label or is_numbers or is_title or too_long or _filled(row) < needed:
            break
        grouped = None if spaced or not i else _under_quantities(row, rows[i - 1], position)
        row = grouped or (_under_stations(row, rows[i - 1]) if i else row)
        row = row if spaced else _under_ids(row, rows.head(i)[-8:], position)
        pairs = zip(row[: _filled(row)], units + [""] * len(row), strict=False)
        return [with_units(name, unit) for name, unit in pairs], i - bool(grouped)
    return [], start


def _margin(header: list[str], first: list[str]) -> int:
    """The first empty column after some named ones. People keep their workings beyond it."""
    pairs = enumerate(zip(header, first, strict=False))
    return next((i for i, pair in pairs if i > 1 and header[i - 1] and not any(pair)), len(first))


def _under_quantities(row: list[str], above: list[str], position: int) -> list[str] | None:
    """The names of places, where the row above says of each group of them what it measures."""
    cells = [*above, *[""] * len(row)]
    spans: Iterator[str] = accumulate(cells, lambda last, cell: cell or last)
    groups = [
        span if i != position and row[i] else "" for i, span in enumerate(islice(spans, len(row)))
    ]
    flows = {group for group in groups if is_flow(group) or is_discharge(group)}
    others = {group for group in set(groups) - flows if is_other_quantity(group) or is_level(group)}
    is_alone = len(set(groups) - {""}) < 2 and any(above[: max(position, 0) + 2])
    is_title = is_alone or any(cell.endswith(":") for cell in above)
    names_quantities = any(is_flow(name) or is_level(name) for name in row[max(position, 0) + 1 :])
    is_long = 0 < position < len(row) - 1
    if is_title or is_long or names_quantities or not (flows or others):
        return None

    def heading(name: str, group: str) -> str:
        if group in flows:
            return with_units(name, units_in(group) or "")
        return f"{name} [{group}]" if group in others else "" if group and flows else name

    return list(map(heading, row, groups))


def _under_ids(row: list[str], above: list[list[str]], position: int) -> list[str]:
    """Several columns that are called flows take their ids from a row of gauge numbers."""
    flows = [i for i, name in enumerate(row) if i > position and is_flow(name)]
    for other in above if len(flows) > 1 else ():
        ids = {i: other[i] for i in flows if i < len(other) and other[i]}
        label = next(filter(None, other), "")
        if len(set(ids.values())) == len(flows) and station_in([f"{label} 1"]) == "1":
            return [
                with_units(f"{ids[i]} flow", units_in(name) or "") if i in ids else name
                for i, name in enumerate(row)
            ]
    return row


def _under_stations(row: list[str], above: list[str]) -> list[str]:
    """Where names repeat, the row above may say whose they are. A merged cell spans several."""
    names, owners = [name for name in row[1:] if name and not is_flag(name)], above[1:]
    if len(set(names)) == len(names) or len(set(owners) - {""}) < 2 or len(above) > len(row):
        return row
    joined, owner = [row[0]], ""
    for name, own in zip(row[1:], owners + [""] * len(row), strict=False):
        owner = own or owner
        joined.append(f"{owner} {name}".strip())
    return joined


def _is_title(row: list[str]) -> bool:
    """Whether words that are as many as the columns make a title, such as "River Avon flows"."""
    ending = words(row[-1]) in ("flows", "data", "record")
    return words(row[0]) in _QUALIFIERS or (ending and not is_date_name(row[0]))


def _is_empty(row: list[str]) -> bool:
    """Whether a row has nothing, or a date without values."""
    return not any(row[1:]) and all(not cell or is_year(cell) or is_date(cell) for cell in row[:1])


def _is_between(row: list[str]) -> bool:
    """Whether a row may stand between the names and the values."""
    if all(re.fullmatch(r"\d+[sdn]|[-=_+: ]*", cell.lower()) for cell in row):
        return True  # the widths of a USGS file, or a rule
    if _filled(row) == 1 and is_date_name(row[0]) and " " not in row[0]:
        return True  # pandas gives the name of the index a row of its own
    is_fact = attribute_named(row[0]) or re.fullmatch(_STATION_FACTS, words(row[0]))
    return bool(is_fact) and all(re.fullmatch(r"[-\d.,e]*", cell) for cell in row[1:])


def _lacks_row_names(row: list[str], first: list[str], position: int) -> bool:
    """R gives the column of row names no heading."""
    if len(row) != len(first) - 1 or position == SEPARATE:
        return False
    if position > 0:
        return is_date_name(row[position - 1]) and first[0].isdigit()
    return len(row) > 1 and not is_date_name(row[0]) and bool(re.fullmatch(r"\d+\.\d+", first[-1]))


def _spaced_names(row: list[str], width: int) -> list[str]:
    """Where spaces part the columns, brackets stay with their name, and a time with its date."""
    names: list[str] = []
    for cell in filter(None, row):
        if names and cell[0] in "([":
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    if len(names) > width and words(names[1]) in ("time", "zeit"):
        del names[1]
    for i in reversed(range(len(names) - 1)):
        if len(names) > width and names[i].lower() in _QUALIFIERS:
            names[i : i + 2] = [" ".join(names[i : i + 2])]
    return names or [""]


def _holds_units(row: list[str]) -> bool:
    """Whether a row has units without names."""
    return not starts_header("".join(row[:1])) and any(
        is_bare_rate(cell)
        or (
            units_in(cell)
            and len(words(cell)) <= 8
            and not re.search(r"(?i)\w ?[(\[]|^q|flow", cell)
        )
        for cell in row
    )
