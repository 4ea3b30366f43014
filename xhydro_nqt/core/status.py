"""Why a station has no result. The codes are stored in users' files, so they never change."""

from typing import Any

import numpy as np
import xarray as xr

from .._jit.decorators import kernel
from ..numerics.arrays import Array, Floats, Ints
from ..numerics.residue import clear_residue
from .blocks import Output
from .caveats import ESTIMATED as ESTIMATED
from .caveats import SUSPECT as SUSPECT

OK = 0
EMPTY = 1
CONSTANT = 2
TOO_SHORT = 3
NEGATIVE = 4
FEW_EVENTS = 5
NOT_CONVERGED = 6
ON_BOUND = 7
INADMISSIBLE = 8
MERGED = 9
SEASON_MISSING = 12
GAPS = 13
LITTLE_STORAGE = 14
POOR_FIT = 15
REGULATED = 16
EXTRAPOLATED = 17
NO_SKILL = 18
UNSUSTAINABLE = 19
STALE = 20
NO_MODEL = 21

MEANINGS = {
    OK: "ok",
    EMPTY: "empty",
    CONSTANT: "constant",
    TOO_SHORT: "too_short",
    NEGATIVE: "negative_flow",
    FEW_EVENTS: "few_events",
    NOT_CONVERGED: "not_converged",
    ON_BOUND: "on_bound",
    INADMISSIBLE: "inadmissible",
    MERGED: "merged",
    SUSPECT: "suspect",
    ESTIMATED: "estimated",
    SEASON_MISSING: "season_missing",
    GAPS: "gaps",
    LITTLE_STORAGE: "little_storage",
    POOR_FIT: "poor_fit",
    REGULATED: "regulated",
    EXTRAPOLATED: "extrapolated",
    NO_SKILL: "no_skill",
    UNSUSTAINABLE: "unsustainable",
    STALE: "stale",
    NO_MODEL: "no_model",
}
WITH_NUMBERS = (
    *(OK, NOT_CONVERGED, ON_BOUND, MERGED, SUSPECT, ESTIMATED, LITTLE_STORAGE, POOR_FIT),
    *(REGULATED, EXTRAPOLATED, NO_SKILL, STALE),
)
_FEWEST_EVENTS = 3
_MOST_LSKEW = 0.95


def flag_attrs(meanings: dict[int, str]) -> dict[str, object]:
    """CF attributes of a variable that holds codes."""
    return {
        "flag_values": np.array(list(meanings), np.int8),
        "flag_meanings": " ".join(meanings.values()),
    }


_ADVICE = {"comment": "For season_missing, analyse the gauged months with season=."}
STATUS = Output(
    "why there is no result (0 is ok)", None, dtype=np.int8, attrs=flag_attrs(MEANINGS) | _ADVICE
)
N_YEARS = Output("number of years used", dtype=np.int32)


def with_status(result: xr.Dataset, name: str) -> xr.DataArray:
    """One variable of a result, with the `status` as a coordinate."""
    return result.set_coords("status")[name]


@kernel
def screen(values: Floats, needed: float) -> tuple[int, int]:
    """Return the status of a record that needs so many values, and the number that it has."""
    count = 0
    for i in range(len(values)):
        count += np.isfinite(values[i])
    if count == 0:
        return EMPTY, count
    if count < needed:
        return TOO_SHORT, count
    first = np.nan
    for value in values:
        if np.isfinite(value):
            if np.isnan(first):
                first = value
            elif value != first:
                return OK, count
    return CONSTANT, count


@kernel
def screen_rows(rows: Floats, needed: float) -> tuple[Ints, Ints]:
    """`screen` each row."""
    statuses, counts = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    for row in range(len(rows)):
        statuses[row], counts[row] = screen(rows[row], float(needed))
    return statuses, counts


def without_residue(rows: Floats) -> Floats:
    """The rows, changed in place, with 0 for the rounding errors that stand for dry days.

    Call it before judging signs, zeros or ties, and before averaging, which hides a float32 origin.
    Errors reach 1e-11 of a row's greatest value, or 1e-6 in float32. Values so small are kept if
    none is negative and they run on into the larger ones, as in a long recession.
    """
    clear_residue(rows)
    return rows


def has_few_events(count: Array, at_minimum: Array, lskew: Floats | None = None) -> Array:
    """Whether too few of a sample's values rise above its least, as in 29 zeros and one flood.

    Give `lskew` to ask for a smooth distribution, which also needs half of the values above the
    least, and no single one that outweighs the rest.
    """
    few = count - at_minimum < _FEWEST_EVENTS
    return few if lskew is None else few | (2 * at_minimum > count) | (abs(lskew) > _MOST_LSKEW)


def flag(status: Ints, where: Any, code: int | Ints) -> None:
    """Give a code to the rows that are still ok, so that the first reason stands."""
    np.copyto(status, code, casting="unsafe", where=(status == OK) & where)


def inherit(status: Ints, parameters: Floats, model_status: Floats) -> None:
    """Where a model has no parameters, take over its reason."""
    absent = (status == OK) & np.isnan(parameters).any(axis=1)
    status[absent] = np.where(model_status > 0, model_status, EMPTY)[absent]


def blanked(status: Ints, /, **results: Array) -> dict[str, Array]:
    """The results, with NaN in the rows that failed. A doubtful fit keeps its numbers."""
    return {name: blank(status, values) for name, values in results.items()}


def blank(status: Ints, values: Array) -> Array:
    """One result, with NaN in the rows that failed."""
    failed = ~np.isin(status, WITH_NUMBERS)
    return np.where(failed.reshape(-1, *[1] * (values.ndim - 1)), np.nan, values)
