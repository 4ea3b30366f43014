"""Tables whose rows hold several quantities or statistics."""

from collections.abc import Collection

from . import _names
from ._numbers import is_numeric
from ._options import NoFlowsError, Options
from ._sheet import Sheet

_PARAMETER = r"param|parameter( code| cd| name| parametre)?|parm cd|variable( name)?|element"
_PARAMETER_IF_TEXT = r"quantity|measure|grandeur( hydro)?( elab)?|sensor type"
# Of the USGS, and of the Water Survey of Canada's archive and its real-time service.
_FLOW_CODES = {"00060", "60", "47", "6"}


def _are_ids(values: Collection[str]) -> bool:
    kinds = (_names.is_flow, _names.is_level, _names.is_other_quantity)
    return len(values) > 1 and not any(
        is_kind(v) or len(v) < 2 for v in values for is_kind in kinds
    )


def keep_flow_rows(sheet: Sheet, options: Options) -> bool:
    """In a table of several quantities, keep the flows; return whether `variable` chose them."""
    chosen = False
    worded = [i for i in sheet.named(_PARAMETER_IF_TEXT) if not is_numeric(sheet.cells[i], ())]
    for column in [*sheet.named(_PARAMETER), *worded][:1]:
        if sheet.names[column] == "variable" and _are_ids(sheet.cells[column].unique()):
            continue  # as pandas' `melt` leaves them
        values = sheet.cells.pop(column)
        found = list(values.unique())
        codes = _FLOW_CODES | ({"1"} if _names.words(sheet.names[column]) == "param" else set())
        chosen = options.variable in found
        flows = (
            [options.variable] if chosen else [v for v in found if v in codes or _names.is_flow(v)]
        )
        if len(flows) != 1:
            problem = (
                "several that could be the flow" if flows else "no flows, perhaps only water levels"
            )
            raise (ValueError if flows else NoFlowsError)(
                f"its parameters {found[:12]} include {problem}; choose one with variable="
            )
        sheet.keep((values == flows[0]).to_numpy())
        sheet.preamble.append(f"flow {flows[0]}")
        if flows[0] in ("00060", "60"):
            sheet.preamble.append("cfs")
    for column in sheet.named(r"statistic( id| code| cd)?|stat cd")[:1]:
        means = sheet.cells.pop(column).str.lstrip("0").str.lower().isin(["3", "mean"]).to_numpy()
        if means.any():
            sheet.keep(means)
    return chosen
