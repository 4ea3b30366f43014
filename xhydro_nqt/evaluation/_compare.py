"""Observed statistics beside those of an ensemble."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core import checks
from ..core.arguments import Values, as_values
from ..core.blocks import Input, Output, map_rows
from ..core.chunks import kept_apart
from ..core.labels import align_to, label_name, names_stations
from ..core.record import Record, as_record
from ..core.status import STATUS
from ..core.time import calendars
from ..core.time.grid import make_grid
from ..core.units import PER_MONTH, require_units
from ..numerics.arrays import Array
from ..typing import Statistic
from ._segments import Axis, Plan, observed_block, simulated_block
from ._statistics import STATISTICS
from ._summary import CROSS, SOURCES, covered_share, summary_block, with_cross_correlation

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


_MOST_STATIONS = 50  # for cross-correlation by default, whose size is their number squared
_EXCEEDANCES = np.array([0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999])
_AXIS_NAMES = {
    "month": "calendar month",
    "exceedance": "share of the time exceeded",
    "duration": "duration in {}s",
    "rank": "rank among the years, from the greatest",
    "span": "span in years",
    "lag": "lag in {}s",
    "draft": "draft, as a share of the observed mean",
}


def compare(
    observed: xr.DataArray,
    simulated: xr.DataArray,
    *,
    statistics: Statistic | Sequence[Statistic] | None = None,
    band: float = 0.9,
    draft: Values = (0.3, 0.5, 0.7, 0.9),
    drought_exceedance: float = 0.8,
    within_years: bool = False,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Compare synthetic records with the observed one, statistic by statistic.

    Each realization is cut into records with the observed one's length and gaps, because droughts
    and storage grow with length. Droughts, storage and annual extremes interpolate across gaps of
    up to a month. Storage is the sequent peak::

        max over t of K[t],   K[t] = max(0, K[t - 1] + (draft * observed mean - q[t]) dt)

    Parameters
    ----------
    observed, simulated : DataArray
        Daily or monthly flows; if one is monthly, so is the comparison. Dimensions that only
        `simulated` has, such as ``realization``, are the ensemble.
    statistics : str or list of str, optional
        Names from those below. By default all but ``ranked_max``, and ``cross_correlation`` only
        up to 50 stations.
    band : float
        The chance that a further record lies between ``low`` and ``high``. It takes
        ``(1 + band) / (1 - band)`` records, 19 for 0.9. With fewer, or with ``band=1``, they are
        the least and the greatest record.
    draft : float, list or DataArray
        The yields to find the storage for, as fractions of the observed mean; at most 1,000. A
        DataArray along ``month`` is one draft that follows the seasons, labelled by its mean.
        Along the stations, it gives each its own.
    drought_exceedance : float
        A drought is a run at or under the observed flow with this exceedance.
    within_years : bool
        Take the monthly moments in each single month and average them over the years, as in Table 8
        of Murrone et al. (1997). The skewness is then the mean cubed departure over the cube of the
        sample's standard deviation, in the months that vary. It needs daily flows. By default a
        calendar month's days are pooled, so that differences between years count too.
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
        ``ranked_max`` holds the maxima of a station's ``n`` years by ``rank``, and NaN beyond
        ``n``; their return periods are ``(n + 1) / rank``.
        ``n_records`` is the size of the ensemble after cutting. Where ``status`` is not 0, all
        that could be computed is kept: ``too_short`` and ``constant`` explain a NaN, and
        ``few_events`` says that there are too few records for `band`.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> flows = q.pnqt.fit_generator().pnqt.simulate(160, realizations=10, seed=1)
    >>> xn.compare(q, flows, statistics="storage").storage.dims
    ('station', 'source', 'draft')
    """
    own = as_record(observed, dim, "observed").by_day(min_coverage)
    other = as_record(
        simulated, dim if dim in getattr(simulated, "dims", ()) else None, "simulated"
    ).by_day(min_coverage)
    require_units(other.rate_units, own.rate_units, "simulated", "observed is")
    aligned = align_to(other.array, own.stations, name="simulated", core=[other.dim])
    absent = set(own.stations.dims) - set(aligned.dims)
    if absent:
        raise ValueError(
            f"simulated lacks the dimensions {absent} of observed; select the same stations"
        )
    for extra in set(aligned.dims) - {other.dim, *own.stations.dims}:
        if aligned.sizes[extra] == 0:
            raise ValueError(f"simulated has no records along {extra!r}; check your selection")
        if aligned.sizes[extra] > 1 and names_stations(label_name(aligned, extra)):
            raise ValueError(
                f"simulated has several stations along {extra!r}, and observed does not say which "
                "it is; select the same station in both"
            )
    other = replace(other, array=xr.DataArray(aligned.variable))
    names = _names(statistics, own)
    drafts = monthly_drafts(draft, own)
    plan = _plan(
        own,
        other,
        [n for n in names if n != CROSS],
        drafts=drafts["draft"].values,
        exceedance=drought_exceedance,
        within_years=checks.boolean("within_years", within_years),
        year_start=year_start,
        min_coverage=min_coverage,
    )
    band = checks.number("band", band, 0, 1)
    ensemble = [d for d in other.stations.dims if d not in own.stations.dims]
    members = (*ensemble, "segment")
    most_records = plan.segments * math.prod(other.array.sizes[d] for d in ensemble)
    # One plain series beside another is no ensemble, so nobody takes its band for one.
    promised = band if ensemble or most_records > 1 else 0.0
    items, segments = {"item": np.arange(plan.width)}, {"segment": np.arange(plan.segments)}

    # Dimensions between the steps have private names, which the stations' cannot clash with.
    by_month = ("_draft", "_month")
    drafts = xr.DataArray(drafts.data, dims=(*drafts.dims[:-2], *by_month))
    seen = map_rows(
        observed_block,
        {"rows": own.input(), "drafts": Input(drafts, by_month)},
        {
            "values": Output("", core=("item",)),
            "_threshold": Output(""),
            "_demands": Output("", core=by_month),
            "status": STATUS,
        },
        items,
        plan=plan,
    )
    drawn = map_rows(
        simulated_block,
        {
            "simulated": other.input(members=True),
            "observed": own.input(),
            "threshold": Input(seen["_threshold"]),
            "demands": Input(seen["_demands"], by_month),
            "status": Input(seen["status"]),
        },
        {"values": Output("", core=("segment", "item"))},
        {**segments, **items},
        plan=plan,
    )
    of_flows = own if own.units else other
    outputs = {name: _output(name, of_flows, within_years) for name in plan.names}
    used = {dim for output in outputs.values() for dim in output.core}
    step = "month" if plan.observed.monthly else "day"
    axes = {
        dim: (dim, axis, {"long_name": _AXIS_NAMES[dim].format(step)})
        for dim, axis in plan.axes.items()
        if dim in used
    }
    result = map_rows(
        summary_block,
        {
            "observed": Input(seen["values"], ("item",)),
            "simulated": Input(drawn["values"], (*members, "item")),
            "status": Input(seen["status"], dtype=np.int8),
        },
        {
            **outputs,
            "n_records": Output("number of simulated records", dtype=np.int32),
            "status": STATUS,
        },
        {"source": SOURCES, **axes},
        band=band,
        promised=promised,
        widths={name: _width(name, plan.axes) for name in plan.names},
    )
    if CROSS in names:
        result = with_cross_correlation(result, own, other, plan, band, members)
    return kept_apart(result).assign_attrs(band=covered_share(band, most_records), step=step)


def _names(statistics: str | Sequence[str] | None, record: Record) -> list[str]:
    stations = record.stations
    if statistics is None:
        few = stations.ndim == 1 and 1 < stations.size <= _MOST_STATIONS
        usual = [name for name, statistic in STATISTICS.items() if statistic.by_default]
        return [*usual, CROSS] if few else usual
    checks.length("statistics", statistics)
    names = list(dict.fromkeys([statistics] if isinstance(statistics, str) else statistics))
    for name in names or [""]:
        checks.one_of("statistics", name, [*STATISTICS, CROSS])
    if CROSS in names and stations.ndim != 1:
        raise ValueError(f"{CROSS} needs one dimension of stations, not {stations.dims}")
    return ["flow_mean", CROSS] if names == [CROSS] else names


def _width(name: str, axes: dict[str, Array]) -> int:
    dim = STATISTICS[name].dim
    return len(axes[dim]) if dim else 1


def _plan(
    own: Record,
    other: Record,
    names: list[str],
    *,
    drafts: Array,
    exceedance: float,
    within_years: bool,
    year_start: int,
    min_coverage: float,
) -> Plan:
    observed, simulated = (
        make_grid(record, "compare", "month", year_start, min_coverage) for record in (own, other)
    )
    monthly = "month" in (observed.step, simulated.step)
    if within_years and monthly:
        raise ValueError(
            "within_years needs daily flows in both records, since a monthly value has no spread "
            "within its month; leave it out to compare monthly flows"
        )
    axes = {
        "month": np.arange(1, 13),
        "exceedance": _EXCEEDANCES,
        "duration": np.array([1, 3, 6] if monthly else [1, 3, 7, 15, 30]),
        "rank": np.arange(1, len(observed.year_edges)),
        "span": np.array([1, 2, 3, 5, 10]),
        "lag": np.array([1, 2, 3, 6, 12, 24] if monthly else [1, 2, 3, 5, 10, 30, 90, 365]),
        "draft": drafts,
    }
    of_months = bool(PER_MONTH.search(own.rate_units or ""))
    return Plan(
        observed=Axis(observed, monthly, of_months),
        simulated=Axis(simulated, monthly, of_months),
        names=names,
        axes=axes,
        width=sum(_width(name, axes) for name in names),
        drought_exceedance=checks.number("drought_exceedance", exceedance, 0, 1),
        within_years=within_years,
    )


def _output(name: str, flows: Record, within_years: bool) -> Output:
    statistic = STATISTICS[name]
    flow_units = flows.units if statistic.units == "{}" else flows.rate_units
    known = flow_units is not None or "{}" not in statistic.units
    units = statistic.units.format(flow_units) if known else None
    core = ("source", statistic.dim) if statistic.dim else ("source",)
    suffix = ", within years" if within_years and statistic.dim == "month" else ""
    return Output(statistic.long_name + suffix, units, core)
