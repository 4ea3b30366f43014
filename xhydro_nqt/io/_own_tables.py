"""Telling the command's tables from gauge files, by their headings."""

import csv
import os
import re
from collections.abc import Sequence

_MARK = b"\xef\xbb\xbf"  # with which the command starts a CSV file


def own_csv_headings(head: bytes) -> list[str]:
    """The headings of a CSV file that starts as the command's do, and else none."""
    first = head.partition(b"\n")[0]
    if not head.startswith(_MARK) or first.endswith(b"\r") != (os.linesep == "\r\n"):
        return []
    whole = head if b"\n" in head else head.rpartition(b",")[0]
    lines = whole.decode("utf-8-sig", "ignore").splitlines(keepends=True)
    try:
        return next(csv.reader(lines), [])
    except csv.Error:
        return []


def are_synthetic_flows(headings: Sequence[str]) -> bool:
    """Whether these are the headings of `simulate`: a date, then stations in one unit."""
    headings = headings[1:] if headings[:1] == ["realization"] else headings
    units = {"".join(re.findall(r" \([^()]*\)$", heading)) for heading in headings[1:]}
    quantities = any(re.match(r"(?i)(q|discharge|value|station)( \(|$)", h) for h in headings)
    return headings[:1] == ["time"] and len(units) == 1 and not quantities


def are_results(headings: Sequence[str]) -> bool:
    """Whether these are the headings of any table that the command writes."""
    findings = ("flood_100", "peak_flood_100", "flow, quantile 0.5")
    is_table = headings[:1] == ["station"] and headings[-1] == "status"
    return are_synthetic_flows(headings) or (
        is_table and any(h.startswith(findings) for h in headings)
    )
