"""The drafts of `compare`: one or several, steady or by month, for all stations or for each."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core import checks
from ..core.arguments import as_values
from ..core.labels import align_to
from ..core.record import Record
from ..core.time import calendars

_MOST_DRAFTS = 1_000
_MONTHS = list(range(1, 13))
_EXPECTED = "a fraction above 0, at most 2"


def monthly_drafts(draft: Any, observed: Record) -> xr.DataArray:
    """Fractions of the mean by (..., draft, month), where ... are dimensions of the stations.

    A draft of several values is labelled by their mean, unless it comes with a number of its own.
    """
    if isinstance(draft, pd.Series) and draft.index.name is None and draft.index.dtype.kind == "i":
        draft = draft.to_numpy()  # numbered rows are a list, not stations
    if not isinstance(draft, xr.DataArray | pd.Series):
        checks.length("draft", draft, _MOST_DRAFTS)
    seasonal = "month" in (*getattr(draft, "dims", ()), *_index_names(draft))
    # A month may draw nothing, or far more than the year's mean.
    valid = np.isfinite if seasonal else lambda d: (d > 0) & (d <= 2)
    given = as_values(draft, "draft", _EXPECTED, valid).compute().astype(float)
    stations = [dim for dim in observed.stations.dims if dim in given.dims]
    if stations or set(given.dims) & set(observed.stations.coords):
        given = align_to(given, observed.stations, name="draft", core=["month"])
    listed = [dim for dim in given.dims if dim not in (*stations, "month")]
    if len(listed) > 1 or set(listed) & {observed.dim, "time", "dayofyear", "season"}:
        raise ValueError(
            f"draft has the dimensions {given.dims}; expected 'month' for a draft that follows the "
            "seasons, those of the stations, and at most one that lists several drafts"
        )
    yearly = given
    if seasonal:
        given = _from_january(given)
        yearly = given.dot(xr.DataArray(np.diff(calendars.month_edges(365)) / 365, dims="month"))
        yearly = yearly.round(12)  # so that twelve times 0.7 can be selected as 0.7
        as_values(given, "draft", "0 or more in each month", lambda d: d >= 0)
        as_values(yearly, "draft", f"{_EXPECTED}, over the year", lambda d: (d > 0) & (d <= 2))
    labels = np.atleast_1d(yearly.mean(stations).round(12) if stations else yearly)
    if yearly.ndim + seasonal > 1 and listed and listed[0] in given.coords:
        own = given[listed[0]].values
        labels = own if own.dtype.kind in "fiu" else labels
    checks.length("draft", labels, _MOST_DRAFTS)
    values = given.transpose(*stations, *listed, ...).values
    values = values.reshape(*values.shape[: len(stations)], len(labels), -1)
    values = np.broadcast_to(values, (*values.shape[:-1], 12))
    return xr.DataArray(values, {"draft": labels}, (*stations, "draft", "month"))


def _index_names(draft: Any) -> list[Any]:
    return [draft.index.name] if isinstance(draft, pd.Series) else []


def _from_january(draft: xr.DataArray) -> xr.DataArray:
    months = draft["month"].values.tolist() if "month" in draft.coords else _MONTHS
    if draft.sizes["month"] != 12 or set(months) != set(_MONTHS):
        raise ValueError(
            f"a draft by month needs the months 1 to 12, not {draft['month'].values.tolist()!r:.80}"
        )
    return draft.isel(month=np.argsort(months))
