"""An ensemble's median and band beside the observed value, at stations and between them."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..core.blocks import Input, Output, Results, map_rows, require_free_names
from ..core.record import Record
from ..core.status import CONSTANT, FEW_EVENTS, NEGATIVE, OK, TOO_SHORT, flag
from ..numerics.arrays import Array, Floats, Ints
from ..numerics.ranks import sorted_rows, weibull_quantiles
from ._segments import Plan, observed_correlation_block, simulated_correlation_block
from ._statistics import NO_SPREAD, RANKED

SOURCES = np.array(["observed", "median", "low", "high"], object)
_ROUNDING = 1e-9  # so that 19 records give the band 0.9


def covered_share(band: float, records: int) -> float:
    """The band that so many records can give. A band of 1 asks for their range, and stays 1.

    A further record is equally likely to fall in any of the n + 1 spaces that they leave.
    """
    widest = max(records - 1, 0) / (records + 1)
    return band if band == 1 or band <= widest + _ROUNDING else widest


def by_source(observed: Floats, simulated: Floats, band: float) -> tuple[Floats, Ints]:
    """Values by (row, source, item), and the number of records behind each (row, item)."""
    ordered, counts = sorted_rows(simulated.reshape(len(observed), -1, observed.shape[1]).mT)
    levels = np.array([0.5, 0.5 - band / 2, 0.5 + band / 2])
    observed = np.where(observed == NO_SPREAD, np.nan, observed)
    table = [observed[:, None], weibull_quantiles(ordered, counts, levels).mT]
    return np.concatenate(table, axis=1), counts


def summary_block(
    observed: Floats,
    simulated: Floats,
    status: Ints,
    *,
    band: float,
    promised: float,
    widths: dict[str, int],
) -> Results:
    """Each statistic by source, the number of records, and a status that explains every NaN.

    The statistics come side by side, in the order and with the numbers of items in `widths`.
    """
    simulated = simulated.reshape(len(observed), -1, observed.shape[1])
    table, counts = by_source(observed, simulated, band)
    unknown = np.isnan(observed) | np.isnan(simulated).all(axis=1)
    # Ranks beyond a station's number of years are padding, and no fault.
    later_rank = [name == RANKED and i > 0 for name, width in widths.items() for i in range(width)]
    expected = ~(np.isnan(observed) & np.array(later_rank))
    flag(status, (unknown & expected).any(axis=1), TOO_SHORT)
    flag(status, (np.isnan(table).any(axis=1) & expected).any(axis=1), CONSTANT)
    fewest = counts.min(axis=1, where=expected, initial=simulated.shape[1])
    narrow = [covered_share(promised, records) < promised for records in fewest]
    flag(status, np.array(narrow), FEW_EVENTS)
    results: dict[str, Array] = {"n_records": counts.max(axis=1), "status": status}
    start = 0
    for name, width in widths.items():
        results[name] = table[..., start : start + width]
        start += width
    return results


CROSS = "cross_correlation"
_DRY_OFFSET = 0.01  # of the mean flow


def with_cross_correlation(
    result: xr.Dataset,
    own: Record,
    other: Record,
    plan: Plan,
    band: float,
    members: tuple[Hashable, ...],
) -> xr.Dataset:
    """Add the correlation of each pair of stations, and the reasons for its gaps to the status."""
    (dim,) = own.stations.dims
    pair = f"other_{dim}"
    require_free_names([*result.dims, *result.coords], [pair])
    coords = {pair: own.stations[dim].values}
    flows = own.array.variable.where(np.isfinite(own.array.variable))
    # Only rivers that run dry need an offset to have logarithms.
    mean = flows.fillna(0).sum(own.dim) / flows.count(own.dim).clip(1)
    offset = _DRY_OFFSET * mean * (flows <= 0).any(own.dim)
    observed = {
        "observed": Input(xr.DataArray(own.array.variable), (dim, own.dim)),
        "offsets": Input(xr.DataArray(offset), (dim,)),
    }
    seen = map_rows(
        observed_correlation_block, observed, {"r": Output("", core=(dim, pair))}, coords, plan=plan
    )
    drawn = map_rows(
        simulated_correlation_block,
        {"simulated": Input(other.array, (dim, other.dim), members=True), **observed},
        {"r": Output("", core=("segment", dim, pair))},
        {"segment": np.arange(plan.segments), **coords},
        plan=plan,
    )
    correlations = map_rows(
        _correlation_summary_block,
        {"observed": Input(seen["r"], (pair,)), "simulated": Input(drawn["r"], (*members, pair))},
        {CROSS: Output("correlation of logarithms", core=("source", pair))},
        {"source": SOURCES},
        band=band,
    )[CROSS].variable
    negative = (flows + offset < 0).any(own.dim)
    status = _with_reasons(result["status"].variable, correlations, negative, pair)
    if chunks := result["n_records"].chunksizes:
        correlations, status = correlations.chunk(chunks), status.chunk(chunks)
    return result.assign_coords(coords).assign({CROSS: correlations, "status": status})


def _correlation_summary_block(observed: Floats, simulated: Floats, *, band: float) -> Results:
    table, _ = by_source(observed, simulated, band)
    return {CROSS: table}


def _with_reasons(
    status: xr.Variable, correlations: xr.Variable, negative: xr.Variable, pair: str
) -> xr.Variable:
    """Explain each NaN by either station's status, so that a bad one does not mark all others."""
    complete = (status == OK) | (status == FEW_EVENTS)
    partner = xr.Variable(pair, (complete & ~negative).data)
    apart = (correlations.isnull().any("source") & partner).any(pair)
    codes = status.where(~(complete & apart), TOO_SHORT).where(~(complete & negative), NEGATIVE)
    return status.copy(data=codes.data.astype(status.dtype))
