"""Design floods and low flows where there is no gauge."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri, stdtrit

from ...core import checks
from ...core.blocks import require_free_names
from ...core.status import EMPTY, EXTRAPOLATED, OK, STATUS, blank
from ...core.units import require_units, units_of
from ...numerics.arrays import Array, Floats, Ints
from .._frequency.levels import are_floods, level_outputs
from .attributes import Attributes, AttributeTable, as_table, station_dim, station_labels
from .kriging import Sites, fit_weights, krige, nearest, on_the_globe

_FEWEST_GAUGES = 8
_OFFSET = 0.03  # of a basin's expected flow; it keeps the logarithm of a dry river finite
_RIDGE = 0.1
_FREEDOM = 6  # of Student's t, which the errors follow
# The scale of the gauges' errors, times this, is the deviation of a basin's. Part of theirs is
# sampling error, which their design flows already allow for.
_OWN_ERROR = 0.85
_NEARBY = 24  # gauges, whose own errors say how hard an area is to predict
_PRIOR_GAUGES = 6  # the weight of what is expected of an error, against what few gauges show
_MOST_BEYOND = 0.5  # standard deviations of an attribute, beyond the gauges' range
_AT_ONCE = 128


def regional_flow(
    levels: xr.Dataset, attributes: Attributes, basins: Attributes, *, band: float = 0.9
) -> xr.Dataset:
    """Design floods or low flows at ungauged basins, from those of the gauges around them.

    The logarithm of each design flow is regressed on the attributes, and what is left is kriged
    from gauges that are near or alike. That best guess ``y`` would be passed too often, because it
    has an error ``e``, which is measured by leaving each gauge out. So, with ``z`` the normal score
    of the return period and ``s`` the slope of the neighbours' curves against it::

        ln(flow) = y + z (sqrt(s^2 + e^2) - s)

    Parameters
    ----------
    levels : Dataset
        The result of `high_flow` or `low_flow` at eight gauges or more. Those whose status is not
        ok, or that lack an attribute, are left out.
    attributes : Dataset or DataFrame
        Of the gauges, as in `regionalize`, with ``lat`` and ``lon``. For discharges, it must hold
        the drainage area.
    basins : Dataset or DataFrame
        The same attributes of the ungauged basins.
    band : float
        The probability that what a gauge there would give lies between ``low`` and ``high``.

    Returns
    -------
    Dataset
        ``flow``, ``low``, ``high`` and ``status`` by basin. The status is ``extrapolated`` for a
        basin that is unlike all gauges or far from them, and ``empty`` if it lacks an attribute.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q, table = xn.datasets.synthetic_region(located=True)
    >>> floods = q[1:].fdc.high_flow(100)
    >>> bridge = floods.fdc.regional_flow(table, table[:1]).isel(station=0)
    >>> bool(bridge.low < bridge.flow < bridge.high)
    True
    """
    band = checks.number("band", band, 0.01, 0.99)
    if not isinstance(levels, xr.Dataset) or not {"flow", "observed", "status"} <= set(levels):
        raise ValueError("levels must be the whole result of fdc.high_flow or fdc.low_flow")
    levels = levels[["flow", "observed", "status"]].compute()
    dim = station_dim(levels["status"].isel(days=0, missing_dims="ignore"), "levels")
    table = as_table(attributes, dim).at(station_labels(levels, dim))
    wanted = as_table(basins, None if isinstance(basins, xr.Dataset) and basins.dims else dim)
    own_dims = [d for d in ("days", "return_period") if d in levels["flow"].dims]
    full = levels.expand_dims([d for d in ("return_period",) if d not in own_dims])
    full = (
        full if "days" in own_dims else full.drop_vars("days", errors="ignore").expand_dims("days")
    )
    flows = full["flow"].transpose(dim, "days", "return_period").values
    observed = (
        full["observed"].isel(return_period=0, missing_dims="ignore").transpose(dim, "days", "year")
    )
    is_ok = (levels["status"] == OK).all([d for d in levels["status"].dims if d != dim]).values
    gauges, sites, used = _sites(table, wanted, is_ok & np.isfinite(flows).all(axis=(1, 2)))

    is_flood = are_floods(levels)
    scores = ndtri(1 / full["return_period"].values.astype(float)) * (-1 if is_flood else 1)
    known = np.asarray(np.isfinite(np.column_stack(sites)).all(axis=1))
    found = np.full((3, len(known), *flows.shape[1:]), np.nan)
    for i in range(flows.shape[1] * known.any()):
        with np.errstate(all="ignore"):
            arguments = flows[used, i], observed.values[used, i], scores, band
            found[:, known, i] = _predict(gauges, sites.at(known), *arguments)
    status = np.where(known, OK, EMPTY)
    status[known] = EXTRAPOLATED * _is_outside(gauges, sites.at(known))

    dims = (wanted.stations.dims[0], "days", "return_period")
    what = "peak flow" if "peak" in levels["flow"].attrs.get("long_name", "") else "flow"
    passed = "exceeded" if is_flood else "undercut"
    outputs = level_outputs(what, passed, band, units_of(levels["flow"]), ())
    require_free_names(list(wanted.stations.coords), [*outputs, "status", *dims[1:]])
    result = xr.Dataset(
        {
            name: (dims, blank(status, values), output.attributes())
            for (name, output), values in zip(outputs.items(), found, strict=True)
        },
        wanted.stations.coords,
        {"band": band},
    ).squeeze([d for d in dims[1:] if d not in own_dims])
    result["status"] = (dims[0], status.astype(np.int8), STATUS.attributes())
    return result.assign_coords({d: levels[d].variable for d in dims[1:] if d in levels.coords})


def _sites(
    table: AttributeTable, wanted: AttributeTable, is_ok: Array
) -> tuple[Sites, Sites, Array]:
    """The usable gauges and the basins as kriging takes them, and which gauges those are."""
    for name, given in (("attributes", table), ("basins", wanted)):
        given.refuse_codes()
        if not given.position:
            raise ValueError(f"{name} needs 'lat' and 'lon', in degrees")
    names = [name for name in table.names if name not in table.position]
    for name in names:
        require_units(wanted.units.get(name), table.units.get(name), f"the basins' {name!r}")
    own = table.values[:, [table.names.index(name) for name in names]]
    theirs = wanted.values[:, [wanted.column(name, "basins") for name in names]]
    points = on_the_globe(*table.lat_lon())
    used = is_ok & np.isfinite(own).all(axis=1) & np.isfinite(points).all(axis=1)
    if used.sum() < _FEWEST_GAUGES:
        raise ValueError(
            f"too few gauges: {used.sum()} have a design flow, a position and all attributes, and "
            f"at least {_FEWEST_GAUGES} are needed"
        )
    varied = np.ptp(own[used], axis=0) > 0
    own, theirs = own[used][:, varied], theirs[:, varied]
    with np.errstate(all="ignore"):
        own, theirs = (np.where(own.min(axis=0) > 0, np.log(x), x) for x in (own, theirs))
    own, theirs = ((x - own.mean(axis=0)) / own.std(axis=0) for x in (own, theirs))
    return Sites(points[used], own), Sites(on_the_globe(*wanted.lat_lon()), theirs), used


def _is_outside(gauges: Sites, basins: Sites) -> Array:
    """Which basins lie beyond the gauges' attributes, or much further from them than they do."""
    low, high = gauges.features.min(axis=0), gauges.features.max(axis=0)
    unlike = (basins.features < low - _MOST_BEYOND) | (basins.features > high + _MOST_BEYOND)
    own, theirs = (
        np.linalg.norm(gauges.points[nearest(gauges.points, points)[:, rank]] - points, axis=1)
        for points, rank in ((gauges.points, 3), (basins.points, 0))
    )
    return unlike.any(axis=1) | (theirs > 2 * np.quantile(own, 0.95))


class _Regression(NamedTuple):
    """A fit at the gauges and at the basins, by (site, column)."""

    at_gauges: Floats
    at_basins: Floats

    @classmethod
    def of(cls, gauges: Sites, basins: Sites, values: Floats, used: Array) -> "_Regression":
        own, theirs = (
            np.column_stack([np.ones(len(s.points)), s.features]) for s in (gauges, basins)
        )
        ridge = np.diag([1e-9] + [_RIDGE] * gauges.features.shape[1])
        slopes = np.linalg.solve(own[used].T @ own[used] + ridge, own[used].T @ values[used])
        return cls(own @ slopes, theirs @ slopes)


def _predict(
    gauges: Sites, basins: Sites, flows: Floats, observed: Floats, scores: Floats, band: float
) -> Floats:
    """The basins' flows and their bands, by (basin, return period)."""
    count, terms = gauges.features.shape
    means = np.nansum(observed, axis=1, keepdims=True) / np.isfinite(observed).sum(1, keepdims=True)
    size = _Regression.of(gauges, basins, np.log(means), means[:, 0] > 0)
    offset, basin_offset = (_OFFSET * np.exp(logs) for logs in size)
    logs = np.log(flows + offset)
    trend = _Regression.of(gauges, basins, logs, np.ones(count, bool))
    left = logs - trend.at_gauges
    spread = np.maximum(left.std(axis=0), 1e-6)
    kriged, error, near = _kriged(gauges, basins, left / spread)
    # The regression has fitted some of the gauges' own errors.
    error = error * spread * np.sqrt((count + terms + 1) / max(count - terms - 1, 1))
    best = trend.at_basins + kriged * spread

    slope = _slopes(logs, np.log(observed + offset), scores)[near].mean(axis=1)
    flow = best + scores * (np.hypot(slope, _OWN_ERROR * error) - slope)
    order = np.argsort(scores)
    away = error * stdtrit(_FREEDOM, (1 + band) / 2)
    found = np.array([flow, np.minimum(best - away, flow), np.maximum(best + away, flow)])
    found[..., order] = np.sort(found, axis=-1)  # each period was predicted alone
    return np.maximum(np.exp(found) - basin_offset, 0)


def _slopes(logs: Floats, observed: Floats, scores: Floats) -> Floats:
    """How steeply each gauge's logarithms rise with the normal score, by (gauge, period)."""
    deviation, middle = (
        np.nanstd(observed, axis=1)[:, None],
        np.nanmedian(observed, axis=1)[:, None],
    )
    return np.where(abs(scores) > 0.5, np.maximum((logs - middle) / scores, 0), deviation)


def _kriged(gauges: Sites, basins: Sites, values: Floats) -> tuple[Floats, Floats, Ints]:
    """The basins' values, the scales of their errors, and their nearest gauges."""
    weights = [fit_weights(gauges, values)]

    def at(sites: Sites, without: Ints | None) -> tuple[Floats, Floats, Ints]:
        near = nearest(gauges.points, sites.points, without)
        found, errors = [], []
        for rows in np.split(np.arange(len(near)), range(_AT_ONCE, len(near), _AT_ONCE)):
            shares, variance = krige(sites.at(rows), gauges.at(near[rows]), weights)
            found.append(np.einsum("bn,bnc->bc", shares[0], values[near[rows]]))
            errors.append(np.sqrt(variance[0]))
        return np.concatenate(found), np.concatenate(errors)[:, None], near[:, :_NEARBY]

    tried, expected, around = at(gauges, np.arange(len(values)))
    surprise = abs(values - tried) / expected

    def local(near: Ints) -> Floats:
        total = surprise[near].sum(axis=1) + _PRIOR_GAUGES * surprise.mean(axis=0)
        return np.maximum(total / (near.shape[1] + _PRIOR_GAUGES), 1e-9)

    # The factor makes 90 % bands hold 90 % of the gauges that were left out.
    held = np.quantile(surprise / local(around), 0.9, axis=0, method="weibull")
    usual = ndtri(0.95) / np.sqrt(2 / np.pi)
    factor = (len(values) * held + _PRIOR_GAUGES * usual) / (len(values) + _PRIOR_GAUGES)
    found, errors, near = at(basins, None)
    return found, errors * local(near) * factor / stdtrit(_FREEDOM, 0.95), near
