"""Results as one DataFrame that a colleague can read."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.chunks import computed_together
from ..core.labels import as_text, names_stations
from ..core.status import is_status
from . import _layout
from ._cells import cells
from ._headings import Column, Part, by_heading
from ._sheets import SafeFrame


def table(
    *results: xr.Dataset | xr.DataArray,
    along: Hashable | Sequence[Hashable] = (),
    **named: xr.Dataset | xr.DataArray,
) -> pd.DataFrame:
    """Put results side by side, with a row for each station.

    Headings hold the units, days of the year and months are written as dates, and codes as words.
    A further dimension spreads into columns, up to 100 for a variable::

        flow by (station, return_period)  ->  "flow, return_period 100 (m3 s-1)", ...

    Longer variables, and those by year or date, are left out unless they are all that a result
    has, or you name their dimension in `along`. Then the table has a row for each of their values.

    Results that would put different values under one heading, such as two fits of one station, get
    their place among the arguments: ``"flow ... [1]"`` and ``"flow ... [2]"``. Name them instead.

    Parameters
    ----------
    *results : Dataset or DataArray
        Of any functions. Lazy ones are computed, as far as the table shows them. Stations are
        matched by their labels.
    along : hashable or list, optional
        Dimensions that become rows too, such as ``"year"`` or ``"return_period"``.
    **named : Dataset or DataArray
        Further results, whose headings start with their name.

    Returns
    -------
    DataFrame
        One column ``status`` holds all the results' statuses. In its ``to_csv`` and ``to_excel``,
        text stays text: no spreadsheet takes a station's name for a formula.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> found = xn.table(q.fdc.empirical([0.5, 0.95]), floods=q.seasonality.timing())
    >>> found.loc["01440000", ["flow, exceedance 0.95 (m3 s-1)", "floods mean_day", "status"]]
    flow, exceedance 0.95 (m3 s-1)    0.368119
    floods mean_day                      4 Mar
    status                                  ok
    Name: 01440000, dtype: object
    """
    along = list(along) if isinstance(along, list | tuple) else [along]
    given = [*(("", result) for result in results), *named.items()]
    if not given:
        raise TypeError("table needs a result, such as xn.table(xn.signatures(q))")
    datasets = [_layout.with_station_dimension(_as_dataset(result)) for _, result in given]
    datasets = [_layout.with_dimensions(dataset, along) for dataset in datasets]
    if absent := [dim for dim in along if not any(dim in d.dims for d in datasets)]:
        known = list(dict.fromkeys(dim for dataset in datasets for dim in dataset.dims))
        raise ValueError(f"along={absent[0]!r} is no dimension of the results; they have {known}")
    rows = [_layout.row_dimensions(dataset, along) for dataset in datasets]
    for dim in dict.fromkeys(itertools.chain(*rows)):
        _layout.require_matchable(datasets, dim)
    datasets = computed_together([_shown(d, own) for d, own in zip(datasets, rows, strict=True)])

    indexes = [_layout.index_of(dataset, own) for dataset, own in zip(datasets, rows, strict=True)]
    index = _joined(indexes)
    _require_stations(indexes, index)
    parts: list[Part] = []
    for (label, _), dataset, own, own_index in zip(given, datasets, rows, indexes, strict=True):
        at = _positions(own_index, index)
        columns = [
            replace(column, values=pd.api.extensions.take(column.values, at, allow_fill=True))
            for column in _columns(label, dataset, own, own_index.names, len(given) == 1)
        ]
        parts.append(Part(columns, at >= 0))
    return SafeFrame(by_heading(parts), index=index)


def _as_dataset(result: Any) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        name = "value" if result.name is None or result.name in result.coords else result.name
        return result.to_dataset(name=name)
    if not isinstance(result, xr.Dataset):
        raise TypeError(
            f"table takes Datasets and DataArrays, not a {type(result).__name__}; "
            "pass several as separate arguments"
        )
    if not result.data_vars:
        raise ValueError("table got a Dataset without variables; check what you selected")
    return result


def _shown(result: xr.Dataset, rows: Sequence[Hashable]) -> xr.Dataset:
    too_long = [n for n in result.data_vars if not _layout.fits(result, result.variables[n], rows)]
    return result.drop_vars(too_long)


def _joined(indexes: Sequence[pd.Index]) -> pd.Index:
    """The rows of the longest results. The others repeat along them, but never multiply them."""
    names = max((_names(index) for index in indexes), key=len)
    for index in indexes:
        if not set(_names(index)) <= set(names):
            raise ValueError(
                f"one result has a row for each {' and '.join(map(str, names))}, and another for "
                f"each {' and '.join(map(str, _names(index)))}; make a table of each, or select "
                "one value of a dimension"
            )
    longest = [index for index in indexes if set(_names(index)) == set(names)]
    joined = longest[0]
    for index in longest[1:]:
        if not index.equals(joined):
            ordered = index.reorder_levels(names) if isinstance(index, pd.MultiIndex) else index
            joined = joined.append(ordered[~ordered.isin(joined)])
    return joined


def _require_stations(indexes: Sequence[pd.Index], index: pd.Index) -> None:
    """A value of no station, such as that of a sum, must not pass for each station's own."""
    for name in filter(names_stations, _names(index)):
        lacking = [place for place, own in enumerate(indexes, 1) if name not in own.names]
        if lacking and index.get_level_values(str(name)).nunique() > 1:
            raise ValueError(
                f"result {lacking[0]} has no {name}, so its values would stand in the row of each; "
                f"make a table of its own, or give it a row with .expand_dims({name}=['sum'])"
            )


def _names(index: pd.Index) -> list[Hashable]:
    return [name for name in index.names if name is not None]


def _positions(own: pd.Index, index: pd.Index) -> Any:
    """The row of a result for each of the table's; -1 where it has none."""
    names = _names(own)
    if not names:
        return np.zeros(len(index), int)
    if own.names == index.names and own.equals(index):
        return np.arange(len(index))
    if own.has_duplicates:
        raise ValueError(
            f"a result has {own[own.duplicated()][0]!r} more than once, so it cannot be matched "
            "with the others; keep one with .drop_duplicates(...)"
        )
    levels = [index.get_level_values(str(name)) for name in names]
    return own.get_indexer(pd.MultiIndex.from_arrays(levels) if len(names) > 1 else levels[0])


def _columns(
    label: str,
    result: xr.Dataset,
    rows: Sequence[Hashable],
    labels: Sequence[Hashable],
    is_alone: bool,
) -> Iterator[Column]:
    """The stations' own coordinates, and then each variable, spread over its further dimensions."""
    sizes = {dim: result.sizes[dim] for dim in rows}
    scalars = [n for n, c in result.coords.items() if not c.ndim and _layout.is_option(n)]
    facts = [
        name
        for name, coord in result.coords.items()
        if set(coord.dims) <= set(rows) and name not in (*labels, *rows, *scalars)
    ]
    for name in (*facts, *result.data_vars):
        variable = result.variables[name].to_base_variable()
        spread = [dim for dim in variable.dims if dim not in rows]
        is_general = name in facts or _layout.is_bookkeeping(result, name)
        fixed = "".join(_option(result, scalar) for scalar in ([] if is_general else scalars))
        for at in itertools.product(*(range(variable.sizes[dim]) for dim in spread)):
            chosen = dict(zip(spread, at, strict=True))
            one = variable.isel(chosen).set_dims(sizes).transpose(*rows)
            values, units = cells(str(name), one)
            prefix = f"{label} " if label and name not in facts else ""
            if name == "status" and not (label or is_alone or _has_several_statuses(result)):
                prefix = f"{next(iter(result.data_vars))} "  # so that a fault can be traced
            options = fixed + "".join(_option(result, dim, i) for dim, i in chosen.items())
            long_name = str(variable.attrs.get("long_name", name))
            shown = f"{prefix}{name}"
            yield Column(shown, long_name, options, units, values, is_status(variable), is_general)


def _has_several_statuses(result: xr.Dataset) -> bool:
    return sum(map(is_status, result.data_vars.values())) > 1


def _option(result: xr.Dataset, name: Hashable, position: int = 0) -> str:
    value = result[name].values.ravel()[position]
    return f", {name} " + (f"{value:.7g}" if isinstance(value, np.floating) else as_text(value)[0])
