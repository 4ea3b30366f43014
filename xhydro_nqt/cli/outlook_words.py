"""An outlook in words, for the terminal."""

import textwrap

import numpy as np
import pandas as pd
import xarray as xr

from ..core.display import MONTHS
from ..core.status import EMPTY, OK, STALE, WITH_NUMBERS
from ..numerics.arrays import Array
from .outlook_summary import CHANCES, FLOWS
from .terminal import counted, in_words, listed, number, printable

_MOST_ROWS = 20
_WIDTH = 88


def describe(
    columns: dict[str, Array], stations: Array, sample: xr.Dataset, is_monthly: bool
) -> str:
    """A table of the stations, or of the driest, then what it means and who is left out."""
    status = columns["status"]
    first, last = (_date(sample["time"][i], is_monthly) for i in (0, -1))
    year, month, day = map(int, sample.attrs["issued"].split("-"))
    issued = _date_in_words(year, month, day, is_monthly)
    lines = [f"Outlook for {first} to {last}, issued {'for' if is_monthly else 'on'} {issued}"]
    lines.append(f"{(status == OK).sum():,} of {counted(len(status), 'station')} ok")
    rows = np.arange(len(stations))
    if len(rows) > _MOST_ROWS:
        dryness = columns.get("drought_index", np.zeros(len(rows)))
        rows = np.lexsort((dryness, status != OK))[:_MOST_ROWS]
        is_ranked = np.isfinite(columns.get("drought_index", np.nan)).any()
        which = f"the {_MOST_ROWS} driest of them" if is_ranked else str(_MOST_ROWS)
        lines[-1] += f"; {which} follow, and -o outlook.csv writes all"
    table = pd.DataFrame(index=[printable(station) for station in stations[rows]])
    if "drought_index" in columns:
        table["drought"] = _classes(columns["drought_class"], sample)[rows]
        table["index"] = [f"{x:+.2f}".replace("+nan", "-") for x in columns["drought_index"][rows]]
    for name in FLOWS:
        table[name] = [number(value) for value in columns[name][rows]]
    for name in CHANCES:
        shown = [f"{100 * chance:.0f} %".replace("nan %", "-") for chance in columns[name][rows]]
        table[name.split("_")[1]] = shown
    table["last flow"] = [_day(date) for date in columns["last_observed"][rows]]
    lines += ["", table.to_string(), ""]
    lines += [textwrap.fill(text, _WIDTH) for text in _meaning(sample)]
    lines.append(f"--seed {sample.attrs['seed']} repeats it.")
    return "\n".join([*lines, *_counts(columns, stations, sample)])


def _date(date: xr.DataArray, is_monthly: bool) -> str:
    return _date_in_words(int(date.dt.year), int(date.dt.month), int(date.dt.day), is_monthly)


def _date_in_words(year: int, month: int, day: int, is_monthly: bool) -> str:
    return f"{'' if is_monthly else f'{day} '}{MONTHS[month - 1]} {year}"


def _day(date: np.datetime64) -> str:
    return "-" if np.isnat(date) else str(date.astype("datetime64[D]"))


def _classes(codes: Array, sample: xr.Dataset) -> Array:
    attrs = sample["drought_class"].attrs
    words = dict(zip(attrs["flag_values"], attrs["flag_meanings"].split(), strict=True))
    return np.array([words[code] for code in codes])


def _meaning(sample: xr.Dataset) -> list[str]:
    units = f", in {sample['q'].attrs['units']}" if sample["q"].attrs.get("units") else ""
    traces = counted(sample.sizes["realization"], "trace")
    flows = (
        f"Flows are means over those dates{units}. Of {traces}, "
        '8 in 10 lie between "low" and "high". "usual" is the median of the gauged years. '
        '"below", "normal" and "above" are the chances of the driest, middle and wettest third of '
        "those years. No weather forecast is used."
    )
    if "drought_month" not in sample.attrs:
        return [flows, "There is no drought index: that needs ten years of flows."]
    year, month = sample.attrs["drought_month"].split("-")
    span = sample.attrs["drought_months"]
    when = f"{f'the {span} months to ' if span > 1 else ''}{MONTHS[int(month) - 1]} {year}"
    drought = (
        f"The drought index is for {when}: 0 is normal, -1 or less a moderate drought, "
        "-1.5 a severe and -2 an extreme one."
    )
    return [drought, flows]


def _counts(columns: dict[str, Array], stations: Array, sample: xr.Dataset) -> list[str]:
    """The stations in each class of a long list, and those without a result."""
    lines = []
    if len(stations) > _MOST_ROWS and "drought_class" in columns:
        counts = pd.Series(_classes(np.sort(columns["drought_class"])[::-1], sample))
        classes = counts.value_counts(sort=False).items()
        lines.append("drought: " + ", ".join(f"{count:,} {name}" for name, count in classes))
    parts = (
        ("status", "no outlook", "no recent flow"),
        ("drought_status", "no drought index", "that month is missing"),
    )
    for name, lack, if_empty in parts:
        status = columns.get(name, np.array([], int))
        for code in np.unique(status[status != OK]):
            reason = if_empty if code == EMPTY else in_words(code)
            flagged = stations[status == code]
            what = "a doubt" if code in WITH_NUMBERS else lack
            if code == STALE:
                ends = map(_day, columns["last_observed"][status == code])
                flagged = np.array(
                    [f"{own} (to {end})" for own, end in zip(flagged, ends, strict=True)]
                )
                what = "an outlook from old flows"
            lines.append(f"{len(flagged):,} with {what} ({reason}): {listed(flagged)}")
    return lines
