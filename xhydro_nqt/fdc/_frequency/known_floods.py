"""What is known of each year's peak: its value, a range, or only that it stayed below a flow."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Input
from ...core.labels import align_to
from ...core.record import Record
from ...core.status import INADMISSIBLE, NEGATIVE, OK, REGULATED, flag
from ...core.time.annual import AnnualAxis, annual_axis, at_places
from ...core.units import require_units, units_of
from ...numerics.arrays import Array, Floats, Ints

BOUNDS = ("upper", "threshold")
CODES = ("historic", "less_than", "dam_failure", "regulated")
_MOST_REGULATED = 0.1  # of the peaks
_BY_YEAR = "_known_year"


class KnownFloods(NamedTuple):
    """Floods by (row, year), with NaN in the years of which nothing is known."""

    lower: Floats
    upper: Floats
    threshold: Floats  # the least flood that would have been recorded; 0 if any
    is_historic: Array  # outside the gauged record
    status: Ints  # by row
    caveat: Ints  # by row

    @property
    def is_below(self) -> Array:
        """Which years are known only to have stayed below a flow."""
        return (self.lower == 0) & (self.upper > 0)

    @property
    def peaks(self) -> Floats:
        """One value for each flood that is known. An open range has its lower end."""
        middle = np.where(np.isinf(self.upper), self.lower, np.sqrt(self.lower * self.upper))
        exact = np.where(self.lower == self.upper, self.lower, middle)
        return np.where(self.is_below, np.nan, exact)

    def history(self) -> dict[str, Array]:
        """The values of the `HISTORY_OUTPUTS`."""
        is_range = (self.lower > 0) & (self.upper > self.lower)
        return {
            "observed_upper": np.where(is_range, self.upper, np.nan),
            "observed_threshold": np.where(self.threshold > 0, self.threshold, np.nan),
            "is_historic": self.is_historic & (self.lower > 0),
        }


def flood_inputs(
    record: Record, axis: AnnualAxis, given: Mapping[str, xr.DataArray | float | None]
) -> tuple[dict[str, Input], AnnualAxis]:
    """The arguments of `known_floods`, from those given or else from the peaks' coordinates.

    The axis grows to hold all years of a threshold, which may reach back for centuries.
    """
    inputs, thresholds = {"rows": record.input(weighs_flaws=True)}, None
    for name in (*BOUNDS, *CODES):
        values = given.get(name)
        if values is None:
            if name in record.array.coords:
                inputs[name] = _input(xr.DataArray(record.array.coords[name].variable), record)
            continue
        if not isinstance(values, xr.DataArray):
            if name == "historic":
                raise TypeError(f"historic must be a DataArray by year, not {values!r:.80}")
            values = xr.DataArray(checks.number(name, values, 0))
        if name in BOUNDS:
            require_units(units_of(values), record.units, name)
        if name == "threshold" and "year" in values.dims:
            thresholds = values
        else:
            inputs[name] = _input(_on_rows(values, record, axis, name), record)
    if thresholds is not None:
        own = annual_axis(Record(thresholds, "year", None)) or axis
        first, stop = min(own.first, axis.first), max(a.first + a.size for a in (own, axis))
        axis = replace(axis, first=first, size=stop - first)
        values = align_to(thresholds, record.stations, name="threshold", core=["year"])
        values = values.reindex(year=axis.years.values).reset_coords(drop=True)
        inputs["threshold_by_year"] = Input(values.rename(year=_BY_YEAR), (_BY_YEAR,))
    return inputs, axis


def _input(values: xr.DataArray, record: Record) -> Input:
    if record.dim not in values.dims:
        values = xr.DataArray(values.variable.set_dims({**values.sizes, record.dim: record.size}))
    return Input(values, (record.dim,))


def _on_rows(values: xr.DataArray, record: Record, axis: AnnualAxis, name: str) -> xr.DataArray:
    """An argument on the peaks' own rows. It may run along their dates, or along years."""
    values = align_to(values, record.stations, name=name, core=[record.dim, "year"]).astype(float)
    if record.dim in values.indexes and record.dim in record.array.indexes:
        values = values.reindex({record.dim: record.array[record.dim].values})
    elif "year" in values.dims and record.dim != "year":
        columns = xr.Variable([record.dim], axis.columns(axis.year_start))
        values = values.reindex(year=axis.years.values).isel(year=columns)
    if values.sizes.get(record.dim, record.size) != record.size:
        raise ValueError(f"{name} needs a coordinate {record.dim!r}, to align with the peaks")
    return xr.DataArray(values.variable)


def known_floods(rows: Floats, axis: AnnualAxis, **given: Floats) -> KnownFloods:
    """Lay out peaks and their codes by year. A dam's failure is no flood of the river."""
    absent = np.full(rows.shape, np.nan)
    rows = np.where(np.isinf(rows) | (given.get("dam_failure", absent) > 0), np.nan, rows)
    has_bound = np.isfinite(given.get("upper", absent))
    places, is_not_annual = axis.places(np.where(np.isnan(rows) & has_bound, 0, rows))
    peaks = at_places(rows, places)
    upper, threshold = (at_places(given.get(name, absent), places) for name in BOUNDS)
    historic, less_than, _, regulated = (
        at_places(given.get(name, absent), places) > 0 for name in CODES
    )
    if "threshold" in given:
        quiet = at_places(given["threshold"], axis.places(given["threshold"])[0])
        threshold = np.where(places >= 0, threshold, quiet)
    threshold = given.get("threshold_by_year", threshold)
    threshold = np.where(np.isfinite(threshold) & (threshold > 0), threshold, 0.0)

    gauged = np.where(historic, np.nan, peaks)
    # A crest-stage gauge reports its own base in a year that stays below it.
    at_base = ~historic & (peaks == threshold) & (peaks < row_medians(gauged)[:, None])
    lower = np.where(less_than | at_base | (np.isnan(peaks) & np.isfinite(upper)), 0.0, peaks)
    upper = np.where(np.isnan(upper) | np.isnan(lower), peaks, upper)
    status = np.where(is_not_annual | (upper < lower).any(axis=1), INADMISSIBLE, OK)
    flag(status, (peaks < 0).any(axis=1), NEGATIVE)

    threshold = np.where(~historic & (lower > 0) & (upper < threshold), 0.0, threshold)
    threshold = np.where(~historic & (upper == 0), 0.0, threshold)
    threshold = np.where((lower == 0) & (upper > 0), upper, threshold)
    for row in np.flatnonzero((historic & (threshold == 0) & (peaks > 0)).any(axis=1)):
        _infer_thresholds(gauged[row], np.where(historic[row], peaks[row], np.nan), threshold[row])
    unknown = historic & (threshold == 0)
    quiet = (threshold > 0) & (np.isnan(lower) | (historic & (upper < threshold)))
    lower = np.where(quiet, 0.0, np.where(unknown, np.nan, lower))
    upper = np.where(quiet, threshold, np.where(unknown, np.nan, upper))
    is_regulated = regulated.sum(axis=1) > _MOST_REGULATED * np.isfinite(peaks).sum(axis=1)
    return KnownFloods(lower, upper, threshold, historic, status, REGULATED * is_regulated)


def _infer_thresholds(gauged: Floats, historic: Floats, threshold: Floats) -> None:
    """Give thresholds to the ungauged years around historic floods that came without any.

    Only a flood beyond all gauged ones shows that nothing greater passed unrecorded. A lesser one
    may have been measured by chance, and to count the years beside it would lower the curve.
    """
    years, stretch = np.arange(len(gauged)), np.cumsum(np.isfinite(gauged))
    great = (historic > np.fmax.reduce(gauged)) & (threshold == 0)
    known = years[np.isfinite(gauged) | (historic > 0)]
    ungauged = np.isnan(gauged) & (threshold == 0) & (years >= known[0]) & (years <= known[-1])
    for own in np.unique(stretch[great]):
        threshold[ungauged & (stretch == own)] = historic[great & (stretch == own)].min()


def row_medians(values: Floats) -> Floats:
    """The upper median of each row, without its gaps."""
    middle = np.isfinite(values).sum(axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values, axis=1), middle.clip(0, values.shape[1] - 1), 1)[:, 0]
