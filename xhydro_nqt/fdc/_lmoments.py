"""L-moments of samples, and the distributions that follow from them."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..core.arguments import Values, as_probabilities, as_values
from ..core.blocks import Input, Output, map_rows
from ..core.labels import names_stations
from ..core.record import numeric_array
from ..core.status import EMPTY, INADMISSIBLE, OK, STATUS, blanked, flag, screen_rows
from ..core.timeaxis import find_time
from ..core.units import units_of
from ..numerics.arrays import Array, Floats
from ..numerics.distributions import FAMILIES
from ..numerics.lmoments import row_lmoments
from ..numerics.ranks import sorted_rows
from ._families import NAMES, Distribution, family_codes


def lmoments(x: xr.DataArray, dim: Hashable | None = None) -> xr.Dataset:
    """Unbiased sample L-moments (Hosking, 1990).

    From the probability-weighted moments ``b`` of the sorted sample::

        l1 = b0,  l2 = 2 b1 - b0,  l3 = 6 b2 - 6 b1 + b0,  l4 = 20 b3 - 30 b2 + 12 b1 - b0
        lcv = l2 / l1,  lskew = l3 / l2,  lkurt = l4 / l2

    Parameters
    ----------
    x : DataArray
        Samples of four values or more; gaps are left out.
    dim : hashable, optional
        The dimension of the sample. By default ``year``, or time, or the one beside the stations.

    Returns
    -------
    Dataset
        ``n``, ``l1``, ``l2``, ``lcv``, ``lskew``, ``lkurt`` and ``status``.

    Examples
    --------
    >>> import xarray as xr
    >>> import xhydro_nqt as xn
    >>> float(xr.DataArray([1, 2, 3, 4, 5]).fdc.lmoments().l2)
    1.0
    """
    x = numeric_array(x, "x")
    others = [name for name in x.dims if not names_stations(name)]
    if dim is None and ("year" in x.dims or len(others) == 1):
        dim = "year" if "year" in x.dims else others[0]
    return map_rows(
        _lmoments_block,
        [Input(x, (find_time(x, dim)[0],))],
        {
            "n": Output("number of values", dtype=np.int32),
            "l1": Output("mean", units_of(x)),
            "l2": Output("L-scale", units_of(x)),
            "lcv": Output("L-CV"),
            "lskew": Output("L-skewness"),
            "lkurt": Output("L-kurtosis"),
            "status": STATUS,
        },
    )


def _lmoments_block(rows: Floats) -> tuple[Array, ...]:
    status, count = screen_rows(rows, 4.0)
    l1, l2, lskew, lkurt = row_lmoments(sorted_rows(rows)[0]).T
    return count, *blanked(status, l1, l2, np.where(l1 == 0, np.nan, l2 / l1), lskew, lkurt), status


def require_lmoments(moments: xr.Dataset, *names: str) -> list[xr.DataArray]:
    """Some variables of the result of `lmoments`."""
    absent = [name for name in names if not isinstance(moments, xr.Dataset) or name not in moments]
    if absent:
        raise ValueError(f"expected the result of fdc.lmoments, but it lacks {', '.join(absent)}")
    return [moments[name] for name in names]


def fit_distribution(
    moments: xr.Dataset, distribution: Distribution, *, probability: Values = (0.5, 0.9, 0.99)
) -> xr.Dataset:
    """Fit a distribution by the method of L-moments, in Hosking's parametrization.

    For example, the GEV, whose shape ``k`` is negative for a heavy tail, has the quantile::

        location + scale (1 - (-ln probability)^k) / k

    Parameters
    ----------
    moments : Dataset
        With ``l1``, ``lcv`` (or ``l2``) and ``lskew``, as from `lmoments`.
    distribution : str
        One of those of `fit`.
    probability : float or list
        Probabilities of not being exceeded.

    Returns
    -------
    Dataset
        ``location``, ``scale``, ``shape_parameter``, ``status``; ``value`` by ``probability``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> peaks = xn.datasets.delaware().fdc.annual(0)
    >>> peaks.fdc.lmoments().fdc.fit_distribution("gev", probability=[0.99]).value.shape
    (4, 1)
    """
    (code,) = family_codes(distribution, auto=False)
    l1, lskew = require_lmoments(moments, "l1", "lskew")
    l2 = moments["l2"] if "l2" in moments else l1 * require_lmoments(moments, "lcv")[0]
    levels = np.atleast_1d(as_probabilities(probability, "probability").values)
    return map_rows(
        _distribution_block,
        [Input(l1), Input(l2), Input(lskew), Input(moments.get("status", xr.DataArray(OK)))],
        {
            "location": Output("location of the distribution", units_of(l1)),
            "scale": Output("scale of the distribution", units_of(l1)),
            "shape_parameter": Output("shape of the distribution, as Hosking defines it"),
            "value": Output("quantile of the distribution", units_of(l1), ("probability",)),
            "status": STATUS,
        },
        {"probability": levels},
        name=NAMES[code],
        levels=levels,
    )


def _distribution_block(
    l1: Floats, l2: Floats, lskew: Floats, given: Floats, *, name: str, levels: Floats
) -> tuple[Array, ...]:
    parameters = FAMILIES[name].fit(l1, l2, lskew)
    status = np.nan_to_num(given, nan=EMPTY).astype(np.int64)
    flag(status, np.isnan(parameters[0]), INADMISSIBLE)
    values = FAMILIES[name].quantile(levels, *(column[:, None] for column in parameters))
    return *blanked(status, *parameters, values), status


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
        [Input(as_values(given, "lskew", "between -1 and 1", lambda t: abs(t) < 1))],
        {"lkurt": Output("L-kurtosis", core=("distribution",))},
        {"distribution": np.array(NAMES[:6], object)},
    )["lkurt"]


def _ratio_block(lskew: Floats) -> list[Array]:
    families = [FAMILIES[name] for name in NAMES[:6]]
    return [np.stack([family.lkurt(family.shape_of(lskew)) for family in families], axis=1)]
