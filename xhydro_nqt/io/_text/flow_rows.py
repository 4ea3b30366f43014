"""Which rows of a table hold flows, where it mixes quantities, or raw and checked values."""

import re
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from .. import _names
from .._names import is_discharge, is_level_unit, is_other_unit, words
from .._options import NoFlowsError, Options
from .cells import Cells
from .numbers import is_numeric
from .sheet import Sheet

PARAMETER = r"param|parameter( code| cd| name| parametre)?|parm cd|variable( name)?|element"
_PARAMETER_IF_TEXT = r"quantity|measure|grandeur( hydro)?( elab)?|sensor type"
UNITS = r"units?( of measure\w*)?|uom|(parameter)?einheit|unites?|unidad(e|es)?|unita|enhet|eenheid"
_SECOND_BEST = ("72137", "30208")  # the USGS's flow without tides, and its copy in m3/s
STATISTIC = r"statistic( id| code| cd)?|stat cd"


def _are_ids(values: Collection[str]) -> bool:
    kinds = (_names.is_flow, _names.is_level, _names.is_other_quantity, _names.is_simulated)
    return len(values) > 1 and not any(
        is_kind(v) or len(v) < 2 for v in values for is_kind in kinds
    )


def keep_flow_rows(sheet: Sheet, options: Options, codes: Collection[str]) -> bool:
    """In a table of several quantities, keep the flows; return whether `variable` chose them."""
    chosen = False
    worded = [i for i in sheet.named(_PARAMETER_IF_TEXT) if not is_numeric(sheet.cells[i])]
    for column in [*sheet.named(PARAMETER), *worded][:1]:
        if sheet.names[column] == "variable" and _are_ids(sheet.cells[column].distinct):
            continue  # as pandas' `melt` leaves them
        values = sheet.cells.pop(column)
        found = values.distinct
        chosen = options.variable in found
        possible = values[~_rows_with(sheet, _contradicts_flow)].distinct
        if not possible and not chosen:
            raise NoFlowsError(f"the units of its parameters {found[:12]} are not those of flows")
        flows = [v for v in possible if v in codes or _names.is_flow(v)]
        for code in _SECOND_BEST:
            flows = [v for v in flows if v != code] or flows
        flows = flows or values[_rows_with(sheet, is_discharge)].distinct
        flows = [str(options.variable)] if chosen else flows
        if len(flows) != 1:
            problem = (
                "several that could be the flow" if flows else "no flows, perhaps only water levels"
            )
            raise (ValueError if flows else NoFlowsError)(
                f"its parameters {(flows or possible)[:12]} include {problem}; "
                "choose one with variable="
            )
        sheet.keep(values.written.holds(flows[0]))
        sheet.preamble.append(f"flow {flows[0]}")
    if not chosen:
        _leave_out_other_units(sheet, options)
    return _keep_means(sheet, options) or chosen


def _contradicts_flow(units: str) -> bool:
    return is_level_unit(units) or is_other_unit(units) or units == "V"


def _rows_with(sheet: Sheet, is_kind: Callable[[str], bool]) -> Array:
    """Which rows have such units, in a table with a column of them."""
    for column in sheet.named(UNITS)[:1]:
        return sheet.cells[column].each(is_kind)
    return np.zeros(len(sheet.lines), bool)


def _leave_out_other_units(sheet: Sheet, options: Options) -> None:
    other = _rows_with(sheet, _contradicts_flow)
    if other.any() and _rows_with(sheet, is_discharge).any():
        sheet.remarks.append(
            f"{other.sum():,} of its rows have no units of flow, and were left out"
        )
        sheet.keep(~other)
    elif options.variable is None and _rows_with(sheet, is_other_unit).all():
        units = sheet.cells[sheet.named(UNITS)[0]].text(0)
        raise NoFlowsError(f"it holds another quantity, in {units!r}, not flows")


def _keep_means(sheet: Sheet, options: Options) -> bool:
    """Keep the rows of means, or of the statistic that `variable` names; return whether it did."""
    for column in sheet.named(STATISTIC)[:1]:
        written = sheet.cells.pop(column)
        if (named := written.each(lambda text: text == options.variable)).any():
            sheet.keep(named)
            return True
        means = written.matches(r"(?i)0*3|mean")
        extremes = written.matches(r"(?i)0*[128]|(max|min)(imum)?|median")
        if extremes.all() and options.variable is None:
            raise NoFlowsError(
                f"its statistics {written.distinct} are maxima, minima or medians, not "
                f"means; to read them anyway, give variable={written.text(0)!r}"
            )
        if not extremes.all():
            sheet.keep(means if means.any() else ~extremes)
    return False


_RAW = r"raw|un(check|approv|verifi|validat)ed|provisional|preliminary|brut[oe]?|roh\w*|ungepr\w+"
_CHECKED = r"checked|approved|verified|validated|final|consistido|valid(e|ee|ado)|gepr\w+"


def keep_best(sheet: Sheet, ranks: Array, *keys: Array) -> Array:
    """Of the rows that agree in all `keys`, keep those of the highest rank; return which."""
    rank = pd.Series(ranks, dtype=float).fillna(-np.inf)
    best = rank.groupby(list(keys)).transform("max")
    kept = (rank == best).to_numpy()
    sheet.keep(kept)
    return kept


def keep_checked_rows(sheet: Sheet, ids: Cells | None) -> Cells | None:
    """Let a row that is called checked replace its raw twin; return the ids of the rows left."""
    for texts in sheet.cells.values():
        if not texts.text(0)[:1].isalpha() or len(kinds := texts.distinct) > 6:
            continue
        ranks = {kind: _rank(words(kind)) for kind in kinds}
        if set(ranks.values()) == {0, 1}:
            station = [] if ids is None else [ids.codes]
            kept = keep_best(
                sheet, texts.each(ranks.get, float), sheet.days, sheet.seconds, *station
            )
            return None if ids is None else ids[kept]
    return ids


def _rank(status: str) -> int | None:
    return 0 if re.fullmatch(_RAW, status) else 1 if re.fullmatch(_CHECKED, status) else None
