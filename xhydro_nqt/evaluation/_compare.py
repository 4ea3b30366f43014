"""Observed statistics beside those of an ensemble."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core import checks
from ..core.arguments import as_values
from ..core.blocks import Input, Output, map_rows, require_free_names
from ..core.grid import make_grid
from ..core.labels import align_to, label_name, names_stations
from ..core.record import Record, as_record
from ..core.status import STATUS
from ..core.units import require_units
from ..numerics.arrays import Array, Floats
from ..numerics.ranks import sorted_rows, weibull_quantiles
from ._segments import Axis, Plan, correlation_block, observed_block, simulated_block
from ._statistics import STATISTICS

_SOURCES = np.array(["observed", "median", "low", "high"], object)
_CROSS = "cross_correlation"
_MOST_STATIONS = 50  # for cross-correlation by default, whose size is their number squared
_EXCEEDANCES = np.array([0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999])
_AXIS_NAMES = {
    "month": "calendar month",
    "exceedance": "share of the time exceeded",
    "duration": "duration in {}s",
    "span": "span in years",
    "lag": "lag in {}s",
    "draft": "draft, as a share of the observed mean",
}


def compare(
    observed: xr.DataArray,
    simulated: xr.DataArray,
    *,
    statistics: str | Sequence[str] | None = None,
    band: float = 0.9,
    draft: float | Sequence[float] = (0.3, 0.5, 0.7, 0.9),
    drought_exceedance: float = 0.8,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Compare synthetic records with the observed one, statistic by statistic.

    Each realization is cut into records with the observed one's length and gaps, because droughts
    and storage grow with length. Storage is the sequent peak::

        max over t of K[t],   K[t] = max(0, K[t - 1] + (draft * observed mean - q[t]) dt)

    Parameters
    ----------
    observed, simulated : DataArray
        Daily or monthly flows; if one is monthly, so is the comparison. Dimensions that only
        `simulated` has, such as ``realization``, are the ensemble.
    statistics : str or list of str, optional
        Names from those below. By default all, but ``cross_correlation`` only up to 50 stations.
    band : float
        The share of the ensemble between ``low`` and ``high``.
    draft : float or list
        The yields to find the storage for, as fractions of the observed mean.
    drought_exceedance : float
        A drought is a run at or under the observed flow with this exceedance.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a day, month or year that must be there.
    dim : hashable, optional
        The time dimension of `observed`, if it cannot be found.

    Returns
    -------
    Dataset
        Each by ``source`` (``observed``, ``median``, ``low``, ``high``): ``flow_mean``,
        ``flow_std``, ``skewness``; ``monthly_mean``, ``monthly_std``, ``monthly_skewness``;
        ``duration_curve``; ``annual_max``, ``annual_min``; ``multiyear_std``, ``multiyear_min``;
        ``autocorrelation``; ``rising_share``, ``dry_share``; ``drought_duration``,
        ``longest_drought``, ``drought_deficit``; ``storage``; ``cross_correlation`` of logarithms.
        ``n_records`` is the size of the ensemble after cutting.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> flows = q.pnqt.fit_generator().pnqt.simulate(160, realizations=3, seed=1)
    >>> xn.compare(q, flows, statistics="storage").storage.dims
    ('station', 'source', 'draft')
    """
    own = as_record(observed, dim, "observed")
    other = as_record(
        simulated, dim if dim in getattr(simulated, "dims", ()) else None, "simulated"
    )
    require_units(other.units, own.units, "simulated", "observed is")
    aligned = align_to(other.array, own.stations, name="simulated", core=[other.dim])
    absent = set(own.stations.dims) - set(aligned.dims)
    if absent:
        raise ValueError(
            f"simulated lacks the dimensions {absent} of observed; select the same stations"
        )
    for extra in set(aligned.dims) - {other.dim, *own.stations.dims}:
        if aligned.sizes[extra] > 1 and names_stations(label_name(aligned, extra)):
            raise ValueError(
                f"simulated has several stations along {extra!r}, and observed does not say which "
                "it is; select the same station in both"
            )
    other = Record(xr.DataArray(aligned.variable), other.dim, other.dates)
    names = _names(statistics, own)
    plan = _plan(
        own,
        other,
        [n for n in names if n != _CROSS],
        draft,
        drought_exceedance,
        year_start,
        min_coverage,
    )
    band = checks.number("band", band, 0, 1)
    levels = np.array([0.5, 0.5 - band / 2, 0.5 + band / 2])
    members = (*[d for d in other.stations.dims if d not in own.stations.dims], "segment")
    items, segments = {"item": np.arange(plan.width)}, {"segment": np.arange(plan.segments)}

    seen = map_rows(
        observed_block,
        [own.input()],
        {
            "values": Output("", core=("item",)),
            "levels": Output("", core=("level",)),
            "status": STATUS,
        },
        {**items, "level": [0, 1]},
        plan=plan,
    )
    drawn = map_rows(
        simulated_block,
        [
            other.input(members=True),
            own.input(),
            Input(seen["levels"], ("level",)),
            Input(seen["status"]),
        ],
        {"values": Output("", core=("segment", "item"))},
        {**segments, **items},
        plan=plan,
    )
    units = own.units or other.units
    outputs = {name: _output(name, units) for name in plan.names}
    used = {dim for output in outputs.values() for dim in output.core}
    step = "month" if plan.observed.monthly else "day"
    axes = {
        dim: (dim, axis, {"long_name": _AXIS_NAMES[dim].format(step)})
        for dim, axis in plan.axes.items()
        if dim in used
    }
    result = map_rows(
        _summary_block,
        [Input(seen["values"], ("item",)), Input(drawn["values"], (*members, "item"))],
        {**outputs, "n_records": Output("number of simulated records", dtype=np.int32)},
        {"source": _SOURCES, **axes},
        levels=levels,
        widths=[_width(name, plan.axes) for name in plan.names],
    )
    result["status"] = seen["status"].variable
    if _CROSS in names:
        result = _with_cross_correlation(result, own, other, plan, levels, members)
    return result.assign_attrs(band=band, step=step)


def _names(statistics: str | Sequence[str] | None, record: Record) -> list[str]:
    stations = record.stations
    if statistics is None:
        few = stations.ndim == 1 and 1 < stations.size <= _MOST_STATIONS
        return [*STATISTICS, _CROSS] if few else list(STATISTICS)
    names = list(dict.fromkeys([statistics] if isinstance(statistics, str) else statistics))
    for name in names or [""]:
        checks.one_of("statistics", name, [*STATISTICS, _CROSS])
    if _CROSS in names and stations.ndim != 1:
        raise ValueError(f"{_CROSS} needs one dimension of stations, not {stations.dims}")
    return ["flow_mean", _CROSS] if names == [_CROSS] else names


def _width(name: str, axes: dict[str, Array]) -> int:
    dim = STATISTICS[name].dim
    return len(axes[dim]) if dim else 1


def _plan(
    own: Record,
    other: Record,
    names: list[str],
    draft: Any,
    exceedance: float,
    year_start: int,
    min_coverage: float,
) -> Plan:
    grids = [
        make_grid(record, "compare", "month", year_start, min_coverage) for record in (own, other)
    ]
    monthly = any(grid.step == "month" for grid in grids)
    axes = {
        "month": np.arange(1, 13),
        "exceedance": _EXCEEDANCES,
        "duration": np.array([1, 3, 6] if monthly else [1, 3, 7, 15, 30]),
        "span": np.array([1, 2, 3, 5, 10]),
        "lag": np.array([1, 2, 3, 6, 12, 24] if monthly else [1, 2, 3, 5, 10, 30, 90, 365]),
        "draft": np.atleast_1d(
            as_values(draft, "draft", "a fraction above 0, at most 2", lambda d: (d > 0) & (d <= 2))
        ).astype(float),
    }
    width = sum(_width(name, axes) for name in names)
    exceedance = checks.number("drought_exceedance", exceedance, 0, 1)
    return Plan(Axis(grids[0], monthly), Axis(grids[1], monthly), names, axes, width, exceedance)


def _output(name: str, units: str | None) -> Output:
    long_name, pattern, dim, _ = STATISTICS[name]
    known = units is not None or "{}" not in pattern
    return Output(
        long_name, pattern.format(units) if known else None, ("source", *[dim] * bool(dim))
    )


def _summary_block(
    observed: Floats, simulated: Floats, *, levels: Floats, widths: list[int]
) -> list[Array]:
    observed = observed.reshape(len(observed), -1)
    ordered, counts = sorted_rows(simulated.reshape(len(observed), -1, observed.shape[1]).mT)
    table = np.concatenate(
        [observed[:, None], weibull_quantiles(ordered, counts, levels).mT], axis=1
    )
    return [*np.split(table, np.cumsum(widths)[:-1], axis=2), counts.max(axis=1)]


def _with_cross_correlation(
    result: xr.Dataset,
    own: Record,
    other: Record,
    plan: Plan,
    levels: Floats,
    members: tuple[Hashable, ...],
) -> xr.Dataset:
    (dim,) = own.stations.dims
    pair = f"other_{dim}"
    require_free_names([*result.dims, *result.coords], [pair])
    coords = {pair: own.stations[dim].values}
    flows = own.array.variable.where(np.isfinite(own.array.variable))
    # Only rivers that run dry need an offset to have logarithms.
    mean = flows.fillna(0).sum(own.dim) / flows.count(own.dim).clip(1)
    offset = 0.01 * mean * (flows <= 0).any(own.dim)
    found = [
        map_rows(
            correlation_block,
            [
                Input(xr.DataArray(record.array.variable), (dim, record.dim)),
                Input(xr.DataArray(offset), (dim,)),
            ],
            {"r": Output("", core=("segment", dim, pair))},
            {"segment": np.arange(segments), **coords},
            axis=axis,
            segments=segments,
        )["r"]
        for record, axis, segments in [
            (own, plan.observed, 1),
            (other, plan.simulated, plan.segments),
        ]
    ]
    summary = map_rows(
        _summary_block,
        [Input(found[0].isel(segment=0, drop=True), (pair,)), Input(found[1], (*members, pair))],
        {_CROSS: Output("correlation of logarithms", core=("source", pair)), "n": Output("")},
        {"source": _SOURCES},
        levels=levels,
        widths=[own.stations.size],
    )
    array = summary[_CROSS].variable
    if array.chunks is not None and result["n_records"].chunks is not None:
        array = array.chunk(result["n_records"].chunksizes)
    return result.assign_coords(coords).assign({_CROSS: array})
