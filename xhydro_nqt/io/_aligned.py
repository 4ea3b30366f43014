"""Tables whose columns are parted by spaces, where an empty cell leaves no trace but its place."""

import re

import numpy as np

from ._dates import date_position, join_spaced_dates

_NUMBER = re.compile(r"[-+]?[\d.,]*\d")


def realign(lines: list[str], cells: list[list[str]], first_line: int) -> None:
    """Put the cells of short rows in their columns, and join the words of each name."""
    head = [i for i, row in enumerate(cells[:3000]) if date_position(row) is not None]
    if len(head) < 2:
        return
    lengths = np.bincount([len(cells[i]) for i in head])
    usual = int(lengths.argmax())
    width = len(lengths) - 1 if lengths[-1] > 0.2 * len(head) else usual
    for i in range(head[0]):
        if len(names := re.split(r"\s{2,}", lines[i].strip())) == width < len(cells[i]):
            cells[i] = [name.strip('"') for name in names]
    full = [i for i in head if len(cells[i]) == width]
    if not any(_NUMBER.fullmatch(cells[i][-1]) for i in full):
        return  # short rows only lack a flag
    columns = _columns([lines[i] for i in full])
    for i in range(head[0], len(cells)):
        if not 1 < len(cells[i]) < width or date_position(cells[i]) is None:
            continue
        if len(cells[i]) == width - 1 and not _NUMBER.fullmatch(cells[full[0]][-2]):
            continue  # its only value is absent
        places = [
            [j for j, (left, right) in enumerate(columns) if start < right and stop > left]
            for start, stop in _spans(lines[i])
        ]
        found = {place[0]: cell for place, cell in zip(places, cells[i], strict=False) if place}
        if len(columns) == width and len(found) == len(cells[i]) == sum(map(len, places)):
            cells[i] = [found.get(j, "") for j in range(width)]
        elif i > full[0] and i + 1 < len(cells) and len(cells[i + 1]) >= len(cells[i]):
            raise ValueError(
                f"line {first_line + i} has {len(cells[i])} of the table's {width} cells, and "
                "spaces do not show which are empty; write NA in them"
            )


def _spans(line: str) -> list[tuple[int, int]]:
    return [found.span() for found in re.finditer(r"\S+", join_spaced_dates(line.expandtabs()))]


def _columns(lines: list[str]) -> list[tuple[int, int]]:
    """The stretches that have a character in any line."""
    spans = {span for line in lines for span in _spans(line)}
    used = np.zeros(max(stop for _, stop in spans) + 2, bool)
    for start, stop in spans:
        used[start + 1 : stop + 1] = True
    return [(int(start), int(stop)) for start, stop in np.flatnonzero(np.diff(used)).reshape(-1, 2)]
