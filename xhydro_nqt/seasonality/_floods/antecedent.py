"""The latest month's flow, and the lead at which it stands before each station's season."""

import datetime
import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.blocks import Input, Output, Results, map_rows
from ...core.labels import align_to
from ...core.model import Model, read_model
from ...core.record import as_record
from ...core.time import calendars
from ...core.time.axis import Dates
from ...core.time.grid import Grid, make_grid
from ...core.units import as_rate, require_units
from ...numerics.arrays import Floats
from .fit import FLOOD


def antecedent(
    q: xr.DataArray,
    model: xr.Dataset,
    *,
    issued: str | datetime.date | np.datetime64 | None = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The mean of the last complete month, with each station's lead for that month.

    ::

        lead = (season_start - month) modulo 12, with 12 for 0

    Given to `flood_quantile` or `flood_exceedance`, it selects one forecast for each station.

    Parameters
    ----------
    q : DataArray
        Recent flows, or the recent predictor if the model was fitted with one.
    model : Dataset
        The result of `fit_flood`.
    issued : date, optional
        The day of the forecast, which uses the month before its own. By default the last month
        whose final day the time axis reaches.
    min_coverage : float
        The share of the month that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    DataArray
        The mean, with the coordinate ``lead``. Both are NaN where the model has no such lead.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> model = q.seasonality.fit_flood((3, 4), lead=[1, 2, 3])
    >>> q.seasonality.antecedent(model, issued="2024-02-05").lead.values
    array([2., 2., 2., 2.])
    """
    record = as_record(q, dim)
    fitted = read_model(model, FLOOD, record.stations)
    units = fitted.settings["predictor_units"] or None
    require_units(record.rate_units, as_rate(units, record.step_days), "q")
    grid = make_grid(record, "antecedent", "month", 1, min_coverage)
    dates = record.require_dates("antecedent")
    if record.size == 1:
        raise ValueError(
            "one row does not tell whether q is daily or monthly; give two months or more, or pass "
            "the month's mean straight to flood_quantile as antecedent="
        )
    month = _last_complete_month(dates) if issued is None else _month_of(issued) - 1
    name = f"{month // 12:04}-{month % 12 + 1:02}"
    if month not in dates.months:
        raise ValueError(f"the forecast needs {name}, the last complete month, which q lacks")
    rows = np.flatnonzero(dates.months == month)
    recent = replace(record, array=record.array.isel({record.dim: rows}), dates=dates.of_rows(rows))
    months = fitted.dataset["predictor_month"]
    result = map_rows(
        _antecedent_block,
        {
            "rows": recent.input(),
            "months": along_lead(months),
            "season_start": Input(xr.DataArray(fitted.stations.variable)),
        },
        {
            "antecedent": Output("mean of the antecedent month", units, attrs={"month": name}),
            "matching_lead": Output("months before the season", None),
        },
        grid=make_grid(recent, "antecedent", "month", 1, grid.min_coverage),
        month=month % 12 + 1,
    )
    return result["antecedent"].assign_coords(lead=result["matching_lead"].variable)


def _last_complete_month(dates: Dates) -> int:
    last = int(dates.months.max())
    ended = dates.number.max() + 1 == calendars.month_start(last + 1, dates.calendar)
    return last if ended or dates.step == "month" else last - 1


def _month_of(issued: Any) -> int:
    if isinstance(issued, xr.DataArray) and issued.ndim == 0:
        issued = issued.values[()]
    if hasattr(issued, "month") and issued is not pd.NaT:
        return 12 * issued.year + issued.month - 1
    match = re.match(r"(\d{4,5})-(0?[1-9]|1[0-2])($|-\d)", str(issued))
    if match is None:
        raise ValueError(f"issued must be a date such as '2024-10-01', not {issued!r}")
    return 12 * int(match[1]) + int(match[2]) - 1


def _antecedent_block(
    rows: Floats, months: Floats, season_start: Floats, *, grid: Grid, month: int
) -> Results:
    matches = (months == month).any(axis=1)
    mean = grid.monthly(grid.regular(rows))[:, 0, month - 1]
    lead = (season_start - month - 1) % 12 + 1
    return {
        "antecedent": np.where(matches, mean, np.nan),
        "matching_lead": np.where(matches, lead, np.nan),
    }


def along_lead(array: xr.DataArray) -> Input:
    """A kernel's argument with the core dimension `lead`, even if the model has one lead only."""
    array = array.drop_vars("lead", errors="ignore")
    return Input(array if "lead" in array.dims else array.expand_dims("lead"), ("lead",))


def leads_of(model: Model) -> xr.DataArray:
    """The lead of each of a model's predictors, without labels."""
    start, month = model.stations.variable, model.dataset["predictor_month"].variable
    return xr.DataArray((start - month - 1) % 12 + 1)


def at_lead(result: xr.DataArray, model: Model, wanted: xr.DataArray) -> xr.DataArray:
    """Pick from a result the lead that each station wants; NaN where the model has no such lead."""
    wanted = align_to(wanted.drop_vars("lead", errors="ignore"), result, name="lead")
    attrs = dict(result.attrs)
    output = Output(attrs.pop("long_name"), attrs.pop("units", None), (), result.dtype, attrs)
    inputs = {
        "values": along_lead(result),
        "leads": along_lead(leads_of(model)),
        "wanted": Input(wanted),
    }
    picked = map_rows(_pick_block, inputs, {"picked": output})["picked"]
    return picked.rename(result.name).assign_coords(lead=wanted.variable)


def _pick_block(values: Floats, leads: Floats, wanted: Floats) -> Results:
    matches = leads == wanted[:, None]
    picked = np.broadcast_to(values, matches.shape)[np.arange(len(values)), matches.argmax(axis=1)]
    return {"picked": np.where(matches.any(axis=1), picked, np.nan)}
