"""The colour scale of a map: for amounts, for times of the year, or for words."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..core.display import MONTHS, holds_months, spelled, spelling, year_length
from ..core.labels import as_text
from ..core.time import calendars
from ..numerics.arrays import Array, Floats
from ._style import plain_ticks

_MOST_WORDS = 20
_MANY = 100  # values, from which a few extreme ones no longer set the scale
_LOG_FROM = 50  # the ratio of the scale's ends
# From dry to wet. They grow lighter in that order, so they also print in grey.
_DROUGHT_COLOURS = {
    "extreme": "#67001f",
    "severe": "#d6402b",
    "moderate": "#fdb863",
    "none": "#d1e9f5",
    "unknown": "#999999",
}


class Scale(NamedTuple):
    """How values become colours."""

    numbers: Floats  # NaN where there is no value
    cmap: Any
    norm: Any
    ticks: dict[float, str] | None = None
    extend: str = "neither"
    has_words: bool = False
    is_ordered: bool = False  # whether its words are steps of one scale


def scale_of(
    values: xr.DataArray, log: bool | None, limits: tuple[float, float] | None, cmap: Any
) -> Scale:
    """The scale that suits what the values are."""
    from matplotlib import colormaps, colors

    cmap = None if cmap is None else colormaps.get_cmap(cmap)
    if values.dtype.kind == "M":
        years = 1970 + (values.values - np.datetime64("1970")) / np.timedelta64(31_556_952, "s")
        return _for_amounts(years, log, limits, cmap)
    words, days = _words(values), year_length(values)
    if words is None and not days and not holds_months(values.variable):
        return _for_amounts(values.values.astype(float), log, limits, cmap)
    if log or limits is not None:
        raise ValueError("log and limits are for amounts, not for dates or words; leave them out")
    if words is not None:
        return _for_words(values, words, cmap)
    numbers = values.values.astype(float)
    middles = calendars.month_middles(days) if days else np.arange(1, 13)
    length = days or 12
    return Scale(
        (numbers - 0.5) % length + 0.5,
        cmap or _year_colours(256 if days else 12),
        colors.Normalize(0.5, length + 0.5),
        dict(zip(middles.tolist(), MONTHS, strict=True)),
    )


def add_bar(ax: Any, scale: Scale, label: str) -> None:
    """Draw the scale beside the axes."""
    from matplotlib import cm, colors

    bar = ax.figure.colorbar(cm.ScalarMappable(scale.norm, scale.cmap), ax=ax, extend=scale.extend)
    bar.set_label(label, parse_math=False)
    if scale.ticks is not None:
        bar.set_ticks(list(scale.ticks), labels=list(scale.ticks.values()), parse_math=False)
    elif isinstance(scale.norm, colors.LogNorm):
        plain_ticks(bar.ax.yaxis)
    else:
        bar.ax.ticklabel_format(useOffset=False)


def _words(values: xr.DataArray) -> Array | None:
    flat = values.values.ravel()
    if flat.dtype.kind in "SUTO":
        return np.where(pd.isna(flat), np.array(None), np.array(as_text(flat), object))
    if flat.dtype.kind not in "fiub":
        raise TypeError(f"map draws numbers, dates or words, not {flat.dtype}; convert the values")
    spell = spelling(str(values.name), values.variable)
    return spelled(flat, spell) if spell else None


def _for_words(values: xr.DataArray, words: Array, cmap: Any) -> Scale:
    from matplotlib import colormaps, colors

    # Flags keep the order of their codes, so that "ok" comes first.
    order = np.argsort(values.values.ravel() if values.dtype.kind in "fiub" else words.astype(str))
    names = [word for word in dict.fromkeys(words[order]) if word]
    is_drought = values.attrs.get("flag_meanings", "").split() == list(_DROUGHT_COLOURS)[::-1]
    if is_drought:
        names = list(_DROUGHT_COLOURS)
    if len(names) > _MOST_WORDS:
        raise ValueError(
            f"values has {len(names):,} different words, and a map tells {_MOST_WORDS} apart; "
            "select some stations, or group the words"
        )
    codes = pd.Index(names, dtype=object).get_indexer(pd.Index(words, dtype=object))
    count = max(len(names), 1)
    listed = colormaps["tab10" if count <= 10 else "tab20"]
    shades = listed(np.arange(count)) if cmap is None else cmap(np.linspace(0, 1, count))
    if is_drought:
        ordered = (
            cmap(np.linspace(0, 1, count - 1)) if cmap else list(_DROUGHT_COLOURS.values())[:-1]
        )
        shades = [*ordered, _DROUGHT_COLOURS["unknown"]]
    return Scale(
        np.where(codes < 0, np.nan, codes).reshape(values.shape),
        colors.ListedColormap(shades),
        colors.Normalize(-0.5, count - 0.5),
        dict(enumerate(names)),
        has_words=True,
        is_ordered=is_drought,
    )


def _for_amounts(
    numbers: Floats, log: bool | None, limits: tuple[float, float] | None, cmap: Any
) -> Scale:
    from matplotlib import colormaps, colors

    finite = numbers[np.isfinite(numbers)]
    low, high = limits or _usual_limits(finite[finite > 0] if log else finite)
    if log and low <= 0:
        raise ValueError("log=True needs positive limits and some positive values; use log=False")
    if log is None:
        log = low > 0 and high >= _LOG_FROM * low
    has_signs = low < 0 < high
    if has_signs and limits is None:
        low, high = min(low, -high), max(high, -low)
    below, above = bool((numbers < low).any()), bool((numbers > high).any())
    return Scale(
        numbers.clip(low, high),
        cmap or colormaps["RdBu" if has_signs and low == -high else "viridis_r"],
        (colors.LogNorm if log else colors.Normalize)(low, high),
        extend=["neither", "min", "max", "both"][below + 2 * above],
    )


def _usual_limits(finite: Floats) -> tuple[float, float]:
    if not finite.size:
        return 0, 1
    for share in (0.02 if finite.size >= _MANY else 0, 0):
        low, high = np.quantile(finite, [share, 1 - share]).tolist()
        if low < high:
            return low, high
    return (low - 0.1 * abs(low), high + 0.1 * abs(high)) if low else (0, 1)


def _year_colours(count: int) -> Any:
    """A circle of hues. Matplotlib's cyclic scales pass through white, or are garish."""
    from matplotlib.colors import LinearSegmentedColormap, ListedColormap

    hues = ["#3b3f9e", "#2f9bd6", "#2fa060", "#e8d52c", "#ee7d22", "#c2307e", "#3b3f9e"]
    circle = LinearSegmentedColormap.from_list("year", hues)
    return ListedColormap(circle((np.arange(count) + 0.5) / count))
