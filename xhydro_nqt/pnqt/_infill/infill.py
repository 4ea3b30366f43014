"""Filling gaps from other gauges: the public function and its blocks."""

import dataclasses
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows
from ...core.labels import TEXT, align_to
from ...core.record import ERROR_OUTPUT, ESTIMATE_ERROR, Record, as_record
from ...core.status import (
    GAPS,
    INADMISSIBLE,
    NEGATIVE,
    OK,
    STATUS,
    TOO_SHORT,
    flag,
    screen_rows,
    without_residue,
)
from ...core.time.grid import make_grid
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.gaps import bridge_rows
from .donors import Pool, choose_donors, own_labels, pool_of, similarity
from .estimation import fill_station, to_logs
from .timeline import Placement, common_steps

MOST_DONOR_VALUES = 10**8  # each task holds them all, in 4 bytes each
MOST_DONORS = 20
_LEAST_DAYS, _LEAST_MONTHS = 300, 18  # of overlap
_FEW = 0.1  # of the steps; so many may stay missing, however few were filled
_SAME_RECORD = 0.99  # the similarity of two copies of one record; no model comes so near
_DONOR, _STEP = "_infill_donor", "_infill_step"


def infill(
    q: xr.DataArray,
    donors: xr.DataArray | None = None,
    *,
    count: int = 5,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    r"""Fill a record's gaps, and extend it over the dates of other gauges.

    Ridge regressions on the donors' logarithms and square roots, a day before and after included,
    give an index :math:`x_t`. The estimate is the flow that is as rare as it,

    .. math:: \hat q_t = F_q^{-1}(F_x(x_t)),

    with both distributions taken from the days that station and donors share. This keeps the
    variance and the share of dry days. Beyond the range of those days, flows are in proportion to
    the index. Estimates are bent to meet the observed flows at the ends of each gap.

    Parameters
    ----------
    q : xarray.DataArray
        Daily or monthly flows. Finer data are averaged to days.
    donors : xarray.DataArray, optional
        Flows at other gauges, in any units and calendar; by default, the other stations of `q`.
        They may be a model's run under the same labels, but a station's own record is never its
        donor. A donor must share 300 days, or 18 months, with the station.
        Donors times steps may be at most 100 million.
    count : int, default 5
        The most donors for a station, up to 20. Where some have a gap, the others stand in.
    min_coverage : float, default 0.9
        The share of a day or month that finer data must cover.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    xarray.Dataset
        ``q`` on every day or month from the first date of either input to the last, with observed
        values unchanged; ``filled``, true for an estimate; ``n_missing``, the steps that stay NaN
        because no good donor has a value; the labels ``donor`` by ``rank``; ``nse`` and
        ``log_nse``, the Nash-Sutcliffe efficiencies on parts of the overlap that were left out;
        and ``status``. It is ``inadmissible``, and nothing is filled, if no donors reach an
        ``nse`` above 0 and a ``log_nse`` of 0.3. It is ``gaps`` if most gaps stay open.
        The coordinate ``estimate_error`` goes with ``q``, so that design flows allow for it.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> gauges = xn.datasets.delaware()
    >>> site = gauges.sel(station="01440000", time=slice("2001", "2002"))
    >>> long = site.pnqt.infill(gauges)
    >>> long.sizes["time"], int((~long.filled).sum()), int(long.status)
    (29220, 730, 0)
    """
    record = as_record(q, dim).by_day(min_coverage)
    count = checks.integer("count", count, 1, MOST_DONORS)
    make_grid(record, "infill", "month", min_coverage=min_coverage)  # refuses coarser data
    given = _donor_record(record, donors, dim).by_day(min_coverage)
    timeline = common_steps(record.require_dates("infill"), given.require_dates("infill"))
    pool, time = pool_of(given), timeline.coordinate(record)
    _require_room(len(pool.labels), time.size)
    logs = _donor_logs(given, pool, timeline.placement(given, min_coverage))
    # A number for each label, since blocks take no text.
    codes, labels = pd.factorize(np.array(pool.labels, object))
    own = own_labels(record, given, pool)
    own_codes = pd.Index(labels).get_indexer(pd.Index(own.values.ravel(), dtype=object))
    names = np.array([*pool.labels, ""])
    earlier = {}
    if (error := record.estimate_error) is not None:
        errors = error.variable.set_dims(dict(record.array.sizes))
        earlier = {"earlier": Input(xr.DataArray(errors), (record.dim,), members=True)}
        record = dataclasses.replace(record, array=record.array.drop_vars(ESTIMATE_ERROR))
    result = map_rows(
        _infill_block,
        {
            "flows": record.input(members=True),
            **earlier,
            "own_code": Input(own.copy(data=own_codes.reshape(own.shape)), (), np.int64, True),
            "donors": Input(
                align_to(logs, record.stations, name="donors", core=(_DONOR, _STEP)),
                (_DONOR, _STEP),
                np.float32,
            ),
        },
        {
            "q": record.series("flow, observed or estimated", record.units),
            "filled": Output("whether the flow is an estimate", None, (record.dim,), bool),
            ESTIMATE_ERROR: dataclasses.replace(ERROR_OUTPUT, core=(record.dim,)),
            "n_missing": Output("number of steps that stay missing", dtype=np.int32),
            "donor": Output("label of the donor, best first", None, ("rank",), names.dtype),
            "nse": Output("Nash-Sutcliffe efficiency on data left out"),
            "log_nse": Output("Nash-Sutcliffe efficiency of log flows on data left out"),
            "status": STATUS,
        },
        {
            record.dim: time.variable,
            "rank": xr.Variable("rank", np.arange(1, count + 1), {"long_name": "donor's rank"}),
        },
        placement=timeline.placement(record, min_coverage),
        codes=codes,
        names=names,
        count=count,
    )
    result["donor"] = result["donor"].astype(TEXT)
    result = result.set_coords(ESTIMATE_ERROR)
    if time.name != record.dim:
        result = result.assign_coords({time.name: time.variable}).drop_vars([record.dim])
    return result.transpose(..., *record.array.dims, "rank")


def _donor_record(record: Record, donors: xr.DataArray | None, dim: Hashable | None) -> Record:
    if donors is not None:
        return as_record(donors, dim if dim in getattr(donors, "dims", ()) else None, "donors")
    if record.array.ndim == 1:
        raise ValueError("q is a single series, so it has no other stations; give donors=")
    return record


def _require_room(donors: int, steps: int) -> None:
    if donors * steps > MOST_DONOR_VALUES:
        raise ValueError(
            f"{donors:,} donors of {steps:,} steps are more than the {MOST_DONOR_VALUES:,} values "
            f"that a task may hold; fill one region at a time, with at most "
            f"{MOST_DONOR_VALUES // steps:,} gauges in and around it as donors="
        )


def _donor_logs(donors: Record, pool: Pool, placement: Placement) -> xr.DataArray:
    """The donors on the timeline, stacked along one dimension without labels."""
    bare = donors.array.reset_coords(drop=True)
    logs = map_rows(
        _donor_block,
        {"flows": dataclasses.replace(donors, array=bare).input()},
        {"logs": Output("log flow", core=(_STEP,), dtype=np.float32)},
        {_STEP: np.arange(len(placement.source))},
        placement=placement,
    )["logs"]
    variable = logs.variable
    stacked = (
        variable.stack({_DONOR: pool.dims}) if pool.dims else variable.set_dims([_DONOR, _STEP])
    )
    return xr.DataArray(stacked, logs.drop_vars([_STEP, *pool.dims], errors="ignore").coords)


def _donor_block(flows: Floats, *, placement: Placement) -> Results:
    flows = without_residue(flows)
    flows[flows < 0] = np.nan
    cells = placement.place(flows)
    mean = np.nansum(cells, axis=1, keepdims=True) / np.isfinite(cells).sum(axis=1, keepdims=True)
    logs = to_logs(cells / mean)
    # Single days are bridged, such as a 29 February that the donor's calendar lacks.
    return {"logs": logs if placement.monthly else bridge_rows(logs, 1)}


def _infill_block(
    flows: Floats,
    own_code: Ints,
    donors: Array,
    earlier: Floats | None = None,
    *,
    placement: Placement,
    codes: Ints,
    names: Array,
    count: int,
) -> Results:
    """Fill flows by (row, station, time) from the donors' logarithms by (row, donor, step).

    `earlier` are the errors of the flows that an earlier call has filled in.
    """
    stations = flows.shape[1]
    flows = flows.reshape(-1, flows.shape[-1])
    cleaned = placement.place(without_residue(flows.copy()))
    result = placement.place(flows)
    gaps = np.isnan(result)
    needed = _LEAST_MONTHS if placement.monthly else _LEAST_DAYS
    status, _ = screen_rows(cleaned, needed)
    flag(status, (cleaned < 0).any(axis=1), NEGATIVE)
    used = np.full((len(flows), count), -1)
    errors = (
        np.zeros(result.shape) if earlier is None else placement.place(earlier.reshape(flows.shape))
    )
    nse, log_nse = np.full((2, len(flows)), np.nan)

    for i in np.flatnonzero(status == OK):
        pool, mean = donors[i // stations], np.nanmean(cleaned[i])
        alike = similarity(to_logs(cleaned[i] / mean), pool, needed)
        alike[(codes == own_code.flat[i]) & (alike > _SAME_RECORD)] = np.nan
        chosen = choose_donors(alike, pool, gaps[i], count)
        filling = fill_station(cleaned[i] / mean, pool[chosen], needed, placement.monthly)
        nse[i], log_nse[i] = filling.nse, filling.log_nse
        if filling.used.any():
            result[i, gaps[i]] = mean * filling.estimates[gaps[i]]
            errors[i, gaps[i]] = filling.errors[gaps[i]]
            used[i, : filling.used.sum()] = chosen[filling.used]
        else:
            status[i] = TOO_SHORT if np.isnan(alike).all() else INADMISSIBLE

    missing = np.isnan(result)
    filled = gaps & ~missing
    flag(status, missing.sum(axis=1) > np.maximum(filled.sum(axis=1), _FEW * gaps.shape[1]), GAPS)
    return {
        "q": result,
        "filled": filled,
        ESTIMATE_ERROR: np.where(missing, 0, np.nan_to_num(errors)),
        "n_missing": missing.sum(axis=1),
        "donor": names[used],
        "nse": nse,
        "log_nse": log_nse,
        "status": status,
    }
