"""Results as one DataFrame that a colleague can read: its rows, its cells and its headings."""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..core.blocks import is_status
from ..core.chunks import computed_together
from ..core.display import (
    MONTHS,
    day_name,
    holds_months,
    holds_years,
    in_volume_units,
    spelled,
    spelling,
    year_length,
)
from ..core.labels import as_text, label_name, names_stations, selected_labels
from ._spreadsheets import SafeFrame

_MOST_COLUMNS = 100  # of one variable
# The dimensions that methods add. All others are the user's: stations, a grid, an ensemble.
_OPTIONS = {
    *("antecedent", "antecedent_quantile", "block_size", "bound", "candidate", "capacity"),
    *("component", "days", "demand", "draft", "duration", "exceedance", "flow", "from_class"),
    *("harmonic", "horizon", "lag", "lead", "month", "months", "other_station", "probability"),
    *("quantile", "rank", "reliability", "return_period", "source", "span", "step", "to_class"),
    *("target_reliability", "trial_order", "trial_step"),
}
# These run through a record or a model's tables, and are never spread.
_DETAILS = frozenset(["annual_exceedance", "period", "time", "wetness_pattern", "window", "year"])


@dataclass(frozen=True)
class Column:
    """One column of the table, with all that its heading is made of."""

    name: str
    long_name: str
    options: str  # such as ", return_period 100"
    units: str | None
    values: Any
    is_status: bool
    is_general: bool  # it describes the record, whatever the method

    @property
    def heading(self) -> str:
        return f"{self.name}{self.options}" + (f" ({self.units})" if self.units else "")


class ResultColumns(NamedTuple):
    """One result's columns, and which of the table's rows it has."""

    columns: list[Column]
    has_row: Any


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
    datasets = [_with_station_dimension(_as_dataset(result)) for _, result in given]
    datasets = [_with_dimensions(dataset, along) for dataset in datasets]
    if absent := [dim for dim in along if not any(dim in d.dims for d in datasets)]:
        known = list(dict.fromkeys(dim for dataset in datasets for dim in dataset.dims))
        raise ValueError(f"along={absent[0]!r} is no dimension of the results; they have {known}")
    rows = [_row_dimensions(dataset, along) for dataset in datasets]
    for dim in dict.fromkeys(itertools.chain(*rows)):
        _require_matchable(datasets, dim)
    datasets = computed_together([_shown(d, own) for d, own in zip(datasets, rows, strict=True)])

    indexes = [_index_of(dataset, own) for dataset, own in zip(datasets, rows, strict=True)]
    index = _joined(indexes)
    _require_stations(indexes, index)
    parts: list[ResultColumns] = []
    for (label, _), dataset, own, own_index in zip(given, datasets, rows, indexes, strict=True):
        at = _positions(own_index, index)
        columns = [
            replace(column, values=pd.api.extensions.take(column.values, at, allow_fill=True))
            for column in _columns(label, dataset, own, own_index.names, len(given) == 1)
        ]
        parts.append(ResultColumns(columns, at >= 0))
    return SafeFrame(_by_heading(parts), index=index)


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
    too_long = [n for n in result.data_vars if not _can_spread(result, result.variables[n], rows)]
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
    """Refuse a value of no station, such as a sum, which would pass for each station's own."""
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
    scalars = [n for n, c in result.coords.items() if not c.ndim and _is_option(n)]
    facts = [
        name
        for name, coord in result.coords.items()
        if set(coord.dims) <= set(rows) and name not in (*labels, *rows, *scalars)
    ]
    for name in (*facts, *result.data_vars):
        variable = result.variables[name].to_base_variable()
        spread = [dim for dim in variable.dims if dim not in rows]
        is_general = name in facts or _is_bookkeeping(result, name)
        fixed = "".join(_option(result, scalar) for scalar in ([] if is_general else scalars))
        for at in itertools.product(*(range(variable.sizes[dim]) for dim in spread)):
            chosen = dict(zip(spread, at, strict=True))
            one = variable.isel(chosen).set_dims(sizes).transpose(*rows)
            values, units = _cells(str(name), one)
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


def _is_option(name: Hashable) -> bool:
    """Whether a dimension, or a scalar coordinate, holds an argument of a method."""
    return name in _OPTIONS


def _with_station_dimension(result: xr.Dataset) -> xr.Dataset:
    """Undo the selection of one station, so that its row is named."""
    names = [name for name in selected_labels(result, ()) if name not in result.dims]
    if not names:
        return result
    facts = [n for n, c in result.coords.items() if not c.ndim and not _is_added(result, n)]
    one = result.reset_coords([name for name in facts if name not in names]).expand_dims(names)
    return one.set_coords(facts)


def _with_dimensions(result: xr.Dataset, along: Sequence[Hashable]) -> xr.Dataset:
    """Turn the scalar coordinates in `along`, such as one return period, into dimensions."""
    return result.expand_dims(
        [dim for dim in along if dim in result.coords and not result[dim].ndim]
    )


def _require_matchable(results: Sequence[xr.Dataset], dim: Hashable) -> None:
    """Refuse rows without labels, unless all results lack them and can be matched by position."""
    having = [result for result in results if dim in result.dims]
    labelled = {label_name(result, dim) in result.coords for result in having}
    if False in labelled and (True in labelled or len({r.sizes[dim] for r in having}) > 1):
        raise ValueError(
            f"a result has no labels along {dim!r}, and the others have labels or another length; "
            "give each a coordinate along it, so that they align by label"
        )


def _row_dimensions(result: xr.Dataset, along: Sequence[Hashable]) -> list[Hashable]:
    """The dimensions that become rows: the stations', and any that cannot spread into columns."""
    widest = max(result.data_vars.values(), key=lambda variable: variable.ndim)
    rows = [dim for dim in widest.dims if not _is_added(result, dim)]
    rows += [dim for dim in along if dim in result.dims and dim not in rows]
    main = [
        result.variables[name] for name in result.data_vars if not _is_bookkeeping(result, name)
    ]
    if main and not any(_can_spread(result, variable, rows) for variable in main):
        rows += [dim for dim in main[0].dims if dim not in rows]
    if not any(set(rows) <= set(variable.dims) for variable in result.data_vars.values()):
        raise ValueError(
            f"no variable runs along all of {rows}, so the table would pair each value with all "
            "the others; give fewer dimensions in along="
        )
    return sorted(rows, key=lambda dim: (_is_added(result, dim), dim == "realization"))


def _can_spread(result: xr.Dataset, variable: xr.Variable, rows: Sequence[Hashable]) -> bool:
    """Whether a variable's other dimensions can spread into columns."""
    spread = [dim for dim in variable.dims if dim not in rows]
    if any(_is_detail(result, dim) for dim in spread):
        return False
    return math.prod(variable.sizes[dim] for dim in spread) <= _MOST_COLUMNS


def _index_of(result: xr.Dataset, rows: Sequence[Hashable]) -> pd.Index:
    """The rows' labels, in the order of a flattened array. Station ids are text."""
    levels = []
    for dim in rows:
        name = label_name(result, dim)
        values = result[name].values
        is_text = values.dtype.kind in "SUT" or isinstance(result.indexes.get(dim), pd.MultiIndex)
        levels.append(pd.Index(as_text(values) if is_text else values, name=name))
    if len(levels) > 1:
        return pd.MultiIndex.from_product(levels)
    return levels[0] if levels else pd.RangeIndex(1)


def _is_added(result: xr.Dataset, dim: Hashable) -> bool:
    statuses = [variable for variable in result.data_vars.values() if is_status(variable)]
    is_beyond_status = bool(statuses) and not any(dim in status.dims for status in statuses)
    return _is_option(dim) or _is_detail(result, dim) or (dim in result.dims and is_beyond_status)


def _is_detail(result: xr.Dataset, dim: Hashable) -> bool:
    index = result.indexes.get(dim)
    is_dated = isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex)
    return is_dated or dim in _DETAILS or str(dim).startswith("record_")


def _is_bookkeeping(result: xr.Dataset, name: Hashable) -> bool:
    """Whether a variable says how a result came about, and is no finding."""
    return is_status(result.variables[name]) or str(name).startswith("n_") or name == "year_start"


def _cells(name: str, variable: xr.Variable) -> tuple[Any, str | None]:
    """A variable's flattened values as a reader expects them, and their units if any remain.

    Days of the year become dates, codes become words, and volumes are in hm3.
    """
    variable = in_volume_units(variable)
    values: Any = np.ravel(variable.values)
    if values.dtype.kind in "SUT":
        return np.array(as_text(values), object), None
    if values.dtype.kind not in "fiu":
        return values, None
    if spell := spelling(name, variable):
        return spelled(values, spell), None
    if days := year_length(variable):
        return spelled(values.round(), lambda day: day_name(day, days)), None
    if holds_months(variable):
        return spelled(values, lambda month: MONTHS[int(month) - 1]), None
    if values.dtype.kind in "iu" or holds_years(variable):
        # With this type, a station that another result adds does not turn 79 into 79.0.
        values = pd.array(values) if values.dtype.kind in "iu" else pd.array(values, "Int64")
    units = str(variable.attrs.get("units", ""))
    return values, None if units in ("", "1") else units


def _by_heading(parts: Sequence[ResultColumns]) -> dict[str, Any]:
    """The columns of all results, with their statuses gathered in the last."""
    parts = _with_meanings(parts)
    rivals, disputed = _disputes(parts)
    found: dict[str, Any] = {}
    for place, part in enumerate(parts, 1):
        for column in (column for column in part.columns if not column.is_status):
            is_marked = column.heading in disputed or (place in rivals and not column.is_general)
            heading, values = column.heading + f" [{place}]" * is_marked, pd.Series(column.values)
            if heading in found:  # the same variable, of other stations
                earlier = pd.Series(found[heading])
                if earlier.dtype != values.dtype:
                    earlier, values = earlier.astype(object), values.astype(object)
                values = values.where(part.has_row, earlier)
            found[heading] = values.array
    if statuses := [(i, c) for i, p in enumerate(parts, 1) for c in p.columns if c.is_status]:
        found["status"] = _one_status(statuses)
    return found


def _with_meanings(parts: Sequence[ResultColumns]) -> list[ResultColumns]:
    """Add the long name to each name that has several."""
    kinds = {(c.name, c.long_name) for part in parts for c in part.columns if not c.is_status}
    meanings = Counter(name for name, _ in kinds)

    def explained(column: Column) -> Column:
        if meanings[column.name] > 1:
            return replace(column, name=f"{column.name} [{column.long_name}]")
        return column

    return [part._replace(columns=[explained(c) for c in part.columns]) for part in parts]


def _disputes(parts: Sequence[ResultColumns]) -> tuple[set[int], set[str]]:
    """The places of results whose findings differ under one heading, and all such headings."""
    sharing: dict[str, list[tuple[int, Column]]] = {}
    for place, part in enumerate(parts, 1):
        for column in (column for column in part.columns if not column.is_status):
            sharing.setdefault(column.heading, []).append((place, column))
    rivals: set[int] = set()
    disputed = set()
    for heading, namesakes in sharing.items():
        for (i, one), (j, other) in itertools.combinations(namesakes, 2):
            if not _agree(one, other, parts[i - 1].has_row & parts[j - 1].has_row):
                if i == j:
                    raise ValueError(
                        f"result {i} has several values for {heading!r}; give each label of a "
                        "dimension once, or pass its parts as separate results"
                    )
                disputed.add(heading)
                if not one.is_general:
                    rivals |= {i, j}
    return rivals, disputed


def _agree(one: Column, other: Column, rows: Any) -> bool:
    """Whether two columns have the same values and the same gaps in these rows.

    One fit's value must not fill the place where another failed.
    """
    first, second = (pd.Series(column.values)[rows].astype(object) for column in (one, other))
    known = first.notna()
    return known.equals(second.notna()) and bool((first[known] == second[known]).all())


def _one_status(statuses: Sequence[tuple[int, Column]]) -> Any:
    """Each row's status: the word that all methods share, or each fault after its method."""
    names = [
        f"{c.name.removesuffix('status').strip('_ ')}{c.options}".strip(", ") for _, c in statuses
    ]
    uses = Counter(names)
    names = [
        f"{name} [{place}]".strip() if uses[name] > 1 else name
        for name, (place, _) in zip(names, statuses, strict=True)
    ]
    words = pd.DataFrame({i: column.values for i, (_, column) in enumerate(statuses)}).fillna("")

    @cache  # an archive has few distinct rows
    def spell(row: tuple[str, ...]) -> str | None:
        faults = [(n, word) for n, word in zip(names, row, strict=True) if word not in ("ok", "")]
        if len(set(row) - {""}) == 1:
            return max(row)
        explained = {word for name, word in faults if name}
        listed = [f"{n}: {word}" if n else word for n, word in faults if n or word not in explained]
        return "; ".join(dict.fromkeys(listed)) or None

    return np.array([spell(row) for row in words.itertuples(index=False, name=None)], object)
