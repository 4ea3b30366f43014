"""The distributions that follow from L-moments."""

import numpy as np
import xarray as xr

from ...core.arguments import Values, as_probabilities, as_values
from ...core.blocks import Input, Output, Results, map_rows
from ...core.status import (
    EMPTY,
    FEW_EVENTS,
    INADMISSIBLE,
    OK,
    STATUS,
    blanked,
    flag,
    has_few_events,
)
from ...core.units import units_of
from ...numerics.arrays import Floats, Ints
from ...numerics.distributions import FAMILIES
from ...typing import Distribution
from .._families import DISTRIBUTION, NAMES, family_codes, fit_families
from .lmoments import require_lmoments

_SHAPED = NAMES[:6]  # the families with three parameters


def fit_distribution(
    moments: xr.Dataset,
    distribution: Distribution,
    *,
    probability: Values = (0.5, 0.9, 0.99),
) -> xr.Dataset:
    """Fit a distribution by the method of L-moments, in Hosking's parametrization.

    For example, the GEV, whose shape ``k`` is negative for a heavy tail, has the quantile::

        location + scale (1 - (-ln probability)^k) / k

    A sample gets the status ``few_events`` if fewer than three values, or fewer than half, lie
    above its least, or if one value so outweighs the rest that ``|lskew|`` exceeds 0.95.

    Where `moments` has a ``minimum`` that is not negative, as flows do, a quantile is 0 where the
    distribution is negative, and for probabilities up to the sample's share of zeros.

    Parameters
    ----------
    moments : Dataset
        With ``l1``, ``lcv`` (or ``l2``) and ``lskew``, as from `lmoments`.
    distribution : str
        One of those of `fit`. ``"auto"`` needs ``lkurt``, and takes for each station the family of
        three parameters whose curve in the `ratio_diagram` passes nearest.
    probability : float or list
        Probabilities of not being exceeded.

    Returns
    -------
    Dataset
        ``distribution`` (a code), ``location``, ``scale``, ``shape_parameter`` and ``status``;
        ``value`` by ``probability``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> peaks = xn.datasets.delaware().fdc.annual(0)
    >>> peaks.fdc.lmoments().fdc.fit_distribution("gev", probability=[0.99]).value.shape
    (4, 1)
    """
    codes = family_codes(distribution)
    l1, lskew = require_lmoments(moments, "l1", "lskew")
    l2 = moments["l2"] if "l2" in moments else l1 * require_lmoments(moments, "lcv")[0]
    unknown = xr.DataArray(np.nan)
    (lkurt,) = require_lmoments(moments, "lkurt") if len(codes) > 1 else [unknown]
    levels = np.atleast_1d(as_probabilities(probability, "probability").values)
    return map_rows(
        _distribution_block,
        {
            "l1": Input(l1),
            "l2": Input(l2),
            "lskew": Input(lskew),
            "lkurt": Input(lkurt),
            "count": Input(moments.get("n", unknown)),
            "minimum": Input(moments.get("minimum", unknown)),
            "at_minimum": Input(moments.get("n_at_minimum", unknown)),
            "sample_status": Input(moments.get("status", xr.DataArray(OK))),
        },
        {
            "location": Output("location of the distribution", units_of(l1)),
            "scale": Output("scale of the distribution", units_of(l1)),
            "shape_parameter": Output("shape of the distribution, as Hosking defines it"),
            "value": Output("quantile of the distribution", units_of(l1), ("probability",)),
            "distribution": Output("family of the distribution", attrs=DISTRIBUTION.attrs),
            "status": STATUS,
        },
        {"probability": levels},
        code=codes[0] if len(codes) == 1 else None,
        levels=levels,
    )


def _distribution_block(
    l1: Floats,
    l2: Floats,
    lskew: Floats,
    lkurt: Floats,
    count: Floats,
    minimum: Floats,
    at_minimum: Floats,
    sample_status: Floats,
    *,
    code: int | None,
    levels: Floats,
) -> Results:
    codes = _nearest_family(lskew, lkurt) if code is None else np.full(len(l1), code)
    parameters = fit_families(codes, l1, l2, lskew)
    values = np.full((len(l1), len(levels)), np.nan)
    for number, family in enumerate(FAMILIES.values()):
        if (rows := codes == number).any():
            values[rows] = family.quantile(levels, *(each[rows, None] for each in parameters))

    status = np.nan_to_num(sample_status, nan=EMPTY).astype(np.int64)
    fitted = np.isfinite(parameters.location)
    # Ratios that were typed in, and that the family cannot have, are no fault of a sample.
    flag(status, ~fitted & np.isnan(at_minimum), INADMISSIBLE)
    flag(status, has_few_events(count, at_minimum, lskew), FEW_EVENTS)
    flag(status, ~fitted, INADMISSIBLE)

    dry_share = np.where(minimum == 0, at_minimum / count, 0.0)
    values[(minimum >= 0)[:, None] & ((values < 0) | (levels <= dry_share[:, None]))] = 0.0
    results = blanked(status, **parameters._asdict(), value=values, distribution=codes)
    return {**results, "status": status}


def _nearest_family(lskew: Floats, lkurt: Floats) -> Ints:
    """The code of the family whose L-kurtosis is nearest, or -1 if none has this L-skewness."""
    curves = _ratio_block(np.where(abs(lskew) < 1, lskew, np.nan))["lkurt"]
    distances = np.nan_to_num(abs(curves - lkurt[:, None]), nan=np.inf)
    return np.where(np.isfinite(distances.min(axis=1)), distances.argmin(axis=1), -1)


def ratio_diagram(lskew: Values | None = None) -> xr.DataArray:
    """The curves of the L-moment ratio diagram: each family's L-kurtosis at a given L-skewness.

    The Gumbel and the normal are points, on the curves of ``"gev"`` and ``"gno"``::

        Gumbel: (0.1699, 0.1504),  normal: (0, 0.1226)

    Parameters
    ----------
    lskew : float, list or DataArray, optional
        By default -0.1 to 0.9.

    Returns
    -------
    DataArray
        ``lkurt`` by ``distribution``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> round(float(xn.fdc.ratio_diagram(0).sel(distribution="gno")), 4)
    0.1226
    """
    given = np.arange(-10, 91) / 100 if lskew is None else lskew
    return map_rows(
        _ratio_block,
        {"lskew": Input(as_values(given, "lskew", "between -1 and 1", lambda t: abs(t) < 1))},
        {"lkurt": Output("L-kurtosis", core=("distribution",))},
        {"distribution": np.array(_SHAPED, object)},
    )["lkurt"]


def _ratio_block(lskew: Floats) -> Results:
    families = [FAMILIES[name] for name in _SHAPED]
    curves = [family.lkurt(family.shape_of(lskew)) for family in families]
    return {"lkurt": np.stack(curves, axis=1)}
