"""What the nearest other gauges say of the spread and the shape of a station's floods."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from ...core.blocks import Input, Output, Results, map_rows
from ...core.labels import TEXT, align_to, label_name, labels_of, names_stations, selected_labels
from ...core.roles import position_names
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.distributions import FAMILIES
from ...numerics.imports import slow_import
from ...numerics.lmoments import row_lmoments
from .._regional.kriging import on_the_globe
from .estimates import Prior

_FEWEST_YEARS, _FEWEST_DONORS = 10, 3
_SAMPLING_VARIANCE = 0.6  # of a gauge's log L-CV, times its years
_LEAST_VARIANCE = 0.01
# Neighbours share their storms, so they agree more than their rivers do, and they miss the same
# great floods. These two were chosen on American and British gauges, with years left out.
_WIDENING, _HEAVIER = 1.5, 0.05
_SAME_PLACE = 0.01  # km
_DONOR, _STATION = "_donor", "_receiver"
SUMMARY_OUTPUTS = {
    "years": Output("number of years with a flood", core=("days",)),
    "lcv": Output("L-CV of the floods", core=("days",)),
    "lskew": Output("L-skewness of the floods", core=("days",)),
}
PRIOR_OUTPUTS = {
    "donor_lcv": Output("typical L-CV of the donors' floods", core=("days",)),
    "donor_lcv_error": Output("error of the logarithm of that L-CV here", core=("days",)),
    "donor_shape": Output("GEV shape that the donors suggest", core=("days",)),
}


def summarize(floods: Floats) -> dict[str, Floats]:
    """The `SUMMARY_OUTPUTS` of each row's years with flow."""
    found = row_lmoments(np.sort(np.where(floods > 0, floods, np.nan), axis=1))
    return {"years": (floods > 0).sum(axis=1), "lcv": found.l2 / found.l1, "lskew": found.lskew}


def borrow(stations: xr.DataArray, summary: xr.Dataset, count: int) -> xr.Dataset:
    """The `PRIOR_OUTPUTS` of each station, and its `donor` by rank. It is lazy if `summary` is."""
    donors = summary["years"].isel(days=0, drop=True)
    donor_dims, own_dims = _station_dims(donors), _station_dims(stations)
    if not donor_dims:
        raise ValueError("donors must hold several stations, along a dimension such as 'station'")
    labels, own_labels = _labels(donors, donor_dims), _labels(stations, own_dims)
    codes = pd.factorize(np.array([*labels, *own_labels], object), sort=True)[0]
    named = bool(_label_names(donors, donor_dims)) == bool(_label_names(stations, own_dims))
    others = align_to(summary, stations, name="donors", core=[*donor_dims, "days"])
    inputs = {name: _stacked(others[name].variable, donor_dims, _DONOR) for name in SUMMARY_OUTPUTS}
    inputs |= _positions(donors, donor_dims, _DONOR, "")
    inputs |= _positions(stations, own_dims, _STATION, "own_")
    names = np.array([*labels, ""])
    outputs = {name: Output("", None, (_STATION, "days")) for name in PRIOR_OUTPUTS}
    found = map_rows(
        _borrow_block,
        inputs,
        outputs | {"donor": Output("", None, (_STATION, "rank"), names.dtype)},
        {"rank": np.arange(1, count + 1), _STATION: np.arange(len(own_labels))},
        codes=codes[: len(labels)],
        own_codes=codes[len(labels) :] if named else np.full(len(own_labels), -1),
        names=names,
        count=count,
    )
    sizes = {dim: stations.sizes[dim] for dim in own_dims}
    result = xr.Dataset({name: _unstacked(v.variable, sizes) for name, v in found.items()})
    result["donor"] = result["donor"].astype(TEXT).assign_attrs(long_name="donor, nearest first")
    return result.assign_coords(rank=("rank", found["rank"].values, {"long_name": "donor's rank"}))


def _position_coords(stations: xr.DataArray) -> list[xr.Variable]:
    coords = {str(n): c.variable for n, c in stations.coords.items() if c.dtype.kind in "fiu"}
    return [coords[name].to_base_variable() for name in position_names(coords)]


def _station_dims(stations: xr.DataArray) -> list[Hashable]:
    """The dimensions along which places differ. Others, such as members, are kept apart."""
    placed = {dim for coord in _position_coords(stations) for dim in coord.dims}
    named = [d for d in stations.dims if names_stations(d) or label_name(stations, d) != d]
    return [dim for dim in stations.dims if dim in placed or dim in named] or list(stations.dims)


def _label_names(stations: xr.DataArray, dims: list[Hashable]) -> list[Hashable]:
    names = [label_name(stations, dim) for dim in dims] or selected_labels(stations, [])
    return [name for name in names if name in stations.coords]


def _labels(stations: xr.DataArray, dims: list[Hashable]) -> list[str]:
    names = [label_name(stations, dim) for dim in dims] or selected_labels(stations, [])
    parts = [labels_of(stations, name) for name in names] or [[""]]
    return ["/".join(part) for part in pd.MultiIndex.from_product(parts)]


def _stacked(values: xr.Variable, dims: list[Hashable], name: str) -> Input:
    flat = values.stack({name: dims}) if dims else values.set_dims([*values.dims, name])
    return Input(xr.DataArray(flat), (name, "days") if "days" in values.dims else (name,))


def _unstacked(values: xr.Variable, sizes: Mapping[Hashable, int]) -> xr.Variable:
    return values.unstack({_STATION: sizes}) if sizes else values.isel({_STATION: 0})


def _positions(
    stations: xr.DataArray, dims: list[Hashable], name: str, prefix: str
) -> dict[str, Input]:
    sizes = {dim: stations.sizes[dim] for dim in dims}
    coords = _position_coords(stations) or [xr.Variable((), np.nan)] * 2
    return {
        prefix + key: _stacked(coord.set_dims(sizes), dims, name)
        for key, coord in zip(("lat", "lon"), coords, strict=True)
    }


def _borrow_block(
    years: Floats,
    lcv: Floats,
    lskew: Floats,
    lat: Floats,
    lon: Floats,
    own_lat: Floats,
    own_lon: Floats,
    *,
    codes: Ints,
    own_codes: Ints,
    names: Array,
    count: int,
) -> Results:
    usable = ((years >= _FEWEST_YEARS) & (lcv > 0) & np.isfinite(lskew)).all(axis=2)
    priors, chosen = [], []
    for row in range(len(years)):
        points, own = on_the_globe(lat[row], lon[row]), on_the_globe(own_lat[row], own_lon[row])
        near = _nearest_others(points, codes, np.asarray(usable)[row], own, own_codes, count)
        weights = np.where(near[..., None] >= 0, years[row, near], 0)
        priors.append(_prior(weights, np.log(lcv[row, near]), lskew[row, near]))
        chosen.append(names[near])
    found = dict(zip(PRIOR_OUTPUTS, np.swapaxes(priors, 0, 1), strict=True))
    return {**found, "donor": np.array(chosen)}


def _nearest_others(
    points: Floats, codes: Ints, usable: Array, own: Floats, own_codes: Ints, count: int
) -> Ints:
    """Each station's donors by rank, or -1.

    Without a position, the nearest are those next to it in the order of ids, since agencies number
    their gauges along rivers.
    """
    with slow_import:
        from scipy.spatial import KDTree

    near = np.full((len(own), count), -1)
    is_placed = np.isfinite(points).all(axis=1) & usable
    has_place = np.isfinite(own).all(axis=1) & (2 * is_placed.sum() > usable.sum())
    by_id = (codes[:, None], usable, own_codes[:, None] + 0.25, ~has_place)
    for places, wanted, own_places, rows in ((points, is_placed, own, has_place), by_id):
        if not (wanted.any() and rows.any()):
            continue
        # A few more are asked for, because a station may be among the donors more than once.
        distances, found = KDTree(places[wanted]).query(own_places[rows], count + 3)
        found = np.r_[np.flatnonzero(wanted), -1][found]
        is_own = (codes[found] == own_codes[rows, None]) | (distances < _SAME_PLACE)
        found[is_own] = -1
        order = np.argsort(found < 0, axis=1, kind="stable")[:, :count]
        near[rows] = np.take_along_axis(found, order, axis=1)
    return near


def _prior(years: Floats, logs: Floats, lskew: Floats) -> Prior:
    """The prior by (station, duration), from the donors' values by (station, rank, duration)."""
    used = years > 0
    count, weights = used.sum(axis=1), years / years.sum(axis=1, keepdims=True)
    mean = (weights * logs).sum(axis=1, where=used)
    variance = (weights * (logs - mean[:, None]) ** 2).sum(axis=1, where=used) * count / (count - 1)
    between = np.maximum(variance - _SAMPLING_VARIANCE * count / years.sum(axis=1), _LEAST_VARIANCE)
    shape = FAMILIES["gev"].shape_of((weights * lskew).sum(axis=1, where=used)) - _HEAVIER
    found = np.array([np.exp(mean), _WIDENING * np.sqrt(between + variance / count), shape])
    return Prior(*np.where(count >= _FEWEST_DONORS, found, np.nan))
