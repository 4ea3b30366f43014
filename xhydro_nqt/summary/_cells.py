"""A variable's values as a reader expects them: dates as dates, codes as words, volumes in hm3."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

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
from ..core.labels import as_text


def cells(name: str, variable: xr.Variable) -> tuple[Any, str | None]:
    """The flattened values, and their units unless they have none or have become words."""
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
