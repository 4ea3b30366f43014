"""Models from given parameters."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core import checks
from ...core.arguments import SeveralValues, Values, as_values
from ...core.blocks import Input, Results, map_rows
from ...core.labels import align_to
from ...core.model import make_model
from ...core.status import OK
from ...core.units import conversion, units_of
from ...numerics.arrays import Floats
from .._model import COMPONENTS, COORDS, SHOTNOISE, parameter_outputs
from .routing_kernels import DEEP, SURFACE

_SUM_TOLERANCE = 0.02
_MM_A_DAY_ON_A_KM2 = 1000 / 86_400  # in m3 s-1
_HIGHEST_RATE = 500
_CORE_DIMS = {"c": "component", "k": "component", "rate": "coefficient", "depth": "coefficient"}


def from_parameters(
    c: SeveralValues,
    k: SeveralValues,
    rate: Values,
    depth: Values,
    *,
    area: float | xr.DataArray | None = None,
    origin_day: float | xr.DataArray = 0,
) -> xr.Dataset:
    """Make a shot-noise model from published or assumed parameters.

    Rate and depth vary through the year as follows, with ``t`` the day of the year less
    `origin_day`, and are clipped at zero::

        A0 + A1 sin(2 pi t / 365 + phase1) + A2 sin(4 pi t / 365 + phase2)

    Parameters
    ----------
    c : list or DataArray
        The shares ``(c0, c1, c2, c3)``, without ``c3`` if there is no deep reservoir. They must sum
        to 1 within 0.02, and are rescaled. A DataArray has the dimension ``component``.
    k : list or DataArray
        The lags ``(k1, k2, k3)`` in days; or one for each share, starting with ``k0``.
    rate : float, list or DataArray
        Events a day: a constant, or ``(A0, A1, phase1, A2, phase2)``, as a DataArray along
        ``coefficient``.
    depth : float, list or DataArray
        The mean depth of an event, in the same form.
    area : float or DataArray, optional
        In km2. Depths are then in mm, and flows in m3 s-1; without it, flows are depths a day.
    origin_day : float or DataArray
        The day of the year at which ``t`` is 0.

    Returns
    -------
    Dataset
        The model.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.shotnoise.from_parameters([0.3, 0.3, 0.3, 0.1], [3, 60, 550], 0.1, 10, area=864)
    >>> round(float(model.shotnoise.moments().flow_mean), 6)
    10.0
    """
    given = {"c": c, "k": k, "rate": rate, "depth": depth}
    arrays = {name: _along(value, name, _CORE_DIMS[name]) for name, value in given.items()}
    factor = 1.0 if area is None else area
    areas = _by_station(as_values(factor, "area", "positive", lambda a: a > 0), "area")
    to_km2 = conversion(units_of(areas) or "km2", "km2")
    if to_km2 is None:
        raise ValueError(f"area has the units {units_of(areas)!r}; give it in km2")
    arrays["area"] = areas * to_km2
    arrays["origin_day"] = _by_station(as_values(origin_day, "origin_day"), "origin_day")
    widest = max(arrays.values(), key=lambda array: len(set(array.dims) - set(_CORE_DIMS.values())))
    inputs = {}
    for name, array in arrays.items():
        core = (_CORE_DIMS[name],) if name in _CORE_DIMS else ()
        inputs[name] = Input(align_to(array, widest, name="a parameter", core=core), core)
    outputs = parameter_outputs(None if area is None else "mm")
    result = map_rows(_parameters_block, inputs, outputs, COORDS, in_mm=area is not None)
    units = None if area is None else "m3 s-1"
    return make_model(result, SHOTNOISE, units=units, calendar="proleptic_gregorian")


def _along(value: Any, name: str, dim: str) -> xr.DataArray:
    if isinstance(value, pd.Series) and value.index.dtype.kind not in "iu":
        value = value.rename_axis(dim).to_xarray()
    if isinstance(value, xr.DataArray):
        if dim == "component" and dim not in value.dims:
            raise ValueError(f"{name} needs the dimension 'component'; it has {value.dims}")
        if dim in value.indexes and set(value[dim].values) <= set(COMPONENTS):
            value = value.reindex({dim: COMPONENTS}, fill_value=0 if name == "c" else np.nan)
            if name == "k":
                value = value.where(value.notnull() | (value[dim] != "surface"), 0)
        array = value.drop_vars(dim, errors="ignore").compute()
        return array if dim in array.dims else array.expand_dims(dim)
    checks.length(name, value)
    try:
        return xr.DataArray(np.atleast_1d(np.array(value, float)), dims=dim)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of numbers, not {value!r:.80}") from None


def _by_station(array: xr.DataArray, name: str) -> xr.DataArray:
    if name in array.dims:
        raise ValueError(f"{name} must be one number, or a DataArray by station")
    return array.drop_vars(name, errors="ignore").compute()


def _reservoirs(c: Floats, k: Floats) -> tuple[Floats, Floats]:
    shares, lags = c.shape[1], k.shape[1]
    if shares not in (3, 4) or lags not in (shares - 1, shares):
        raise ValueError(
            f"expected the shares (c0, c1, c2, c3) and the lags (k1, k2, k3), but got {shares} "
            f"shares and {lags} lags"
        )
    wrong = ~(c >= 0).all(axis=1) | ~(abs(c.sum(axis=1) - 1) <= _SUM_TOLERANCE)
    if wrong.any():
        raise ValueError(
            f"the shares c must not be negative and must sum to 1, but {c[wrong][0].tolist()} "
            f"sum to {c[wrong][0].sum():g}"
        )
    c = np.pad(c / c.sum(axis=1, keepdims=True), ((0, 0), (0, 4 - shares)))
    k = np.pad(k, ((0, 0), (shares - lags, 4 - shares)))
    k[c[:, DEEP] == 0, DEEP] = np.nan
    valid = ((k > 0) & (k < np.inf)) | (np.isnan(k) & (c == 0))
    valid[:, SURFACE] |= k[:, SURFACE] == 0
    if lags == shares and shares == 3 and (k[:, SURFACE] > 0).any():
        raise ValueError(
            "three shares (c0, c1, c2) take the lags (k1, k2); give four if there is a k3 or a k0"
        )
    if not valid.all():
        raise ValueError(f"the lags k must be positive numbers of days, not {k[~valid][0]:g}")
    return c, k


def _harmonics(values: Floats, name: str, highest: float) -> tuple[Floats, Floats]:
    if values.shape[1] not in (1, 3, 5) or not np.isfinite(values).all():
        raise ValueError(f"{name} must be a number or (A0, A1, phase1, A2, phase2), all finite")
    mean, first, first_phase, second, second_phase = np.pad(
        values, ((0, 0), (0, 5 - values.shape[1]))
    ).T
    amplitudes = np.stack([mean, first, second], axis=1)
    if not (mean > 0).all() or abs(amplitudes).sum(axis=1).max() > highest:
        raise ValueError(f"{name} must be positive and under {highest:g}, not {mean.min():g}")
    return amplitudes, np.stack([np.zeros_like(mean), first_phase, second_phase], axis=1)


def _parameters_block(
    c: Floats,
    k: Floats,
    rate: Floats,
    depth: Floats,
    area: Floats,
    origin_day: Floats,
    *,
    in_mm: bool,
) -> Results:
    rate_amplitude, rate_phase = _harmonics(rate, "rate", _HIGHEST_RATE)
    depth_amplitude, depth_phase = _harmonics(depth, "depth", np.inf)
    c, k = _reservoirs(c, k)
    rows = len(c)
    return {
        "c": c,
        "k": k,
        "rate_amplitude": rate_amplitude,
        "rate_phase": rate_phase,
        "depth_amplitude": depth_amplitude,
        "depth_phase": depth_phase,
        "origin_day": origin_day,
        "flow_per_depth": area * _MM_A_DAY_ON_A_KM2 if in_mm else np.full(rows, np.nan),
        "step_days": np.ones(rows),
        "threshold": np.zeros(rows),
        "noise": np.zeros(rows),
        "status": np.full(rows, OK),
    }
