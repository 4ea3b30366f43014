"""The regional tests of Hosking and Wallis (1997)."""

from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import betaincinv, ndtr

from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows
from ...core.seeds import resolve_seed
from ...core.status import EMPTY, OK, STATUS
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.distributions import FAMILIES
from ...numerics.imports import slow_import
from ...numerics.lmoments import row_lmoments
from .._frequency.lmoments import lmoments, require_lmoments
from .attributes import station_dim
from .kappa import Kappa, fit_kappa, kappa_quantile, quantile_table, simulated_ratios

_CANDIDATES = ["glo", "gev", "gno", "pe3", "gpa"]
_VALUES_AT_ONCE, _REGIONS_AT_ONCE = 2**17, 128
_MOST_SIMULATIONS = 1_000_000
_LONGEST_SAMPLE = 10_000_000
_DISCORDANCY_LEVEL = 0.1
_MOST_CRITICAL = 3.0  # Hosking and Wallis's critical discordancy for 15 stations or more
_CHANCE_ERRORS = 2.0  # a regional correlation within so many standard errors of 0 counts as none
_STRONGEST_LAG1 = _STRONGEST_LSKEW = 0.95
_PILOT_REGIONS = 100
_SCORES = np.linspace(-6, 6, 1201)  # at which the kappa's quantiles are tabulated


class _Ratios(NamedTuple):
    """L-moment ratios, in the order that arrays of them have."""

    lcv: Any
    lskew: Any
    lkurt: Any


def homogeneity(
    x: xr.DataArray | xr.Dataset,
    *,
    simulations: int = 500,
    memory: bool = True,
    seed: int | None = None,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Test whether the stations of a region share one distribution, apart from its scale.

    ``V`` measures how the stations' L-moment ratios scatter. It is compared with homogeneous
    regions of the same record lengths, drawn from a kappa distribution::

        h = (V - mean of simulated V) / their standard deviation
        z = (a family's L-kurtosis - the region's + its simulated bias) / its simulated sd

    A region is acceptably homogeneous below ``h = 1``, and a family fits within ``|z| = 1.64``.

    Parameters
    ----------
    x : DataArray or Dataset
        Samples by station, such as annual maxima, or the result of `lmoments`. Each label of any
        further dimension is tested by itself. A sample may have up to 10,000,000 values.
    simulations : int
        The number of simulated regions, up to 1,000,000.
    memory : bool
        Correlated years, as of low flows, scatter like a shorter record. If annual values have a
        mean lag-1 correlation of over two standard errors, the simulated ones get it too. False
        takes all values as independent, as Hosking and Wallis do.
    seed : int, optional
        By default one is drawn, and kept in the attribute ``seed``.
    dim : hashable, optional
        The dimension of the samples, as in `lmoments`.

    Returns
    -------
    Dataset
        ``h`` and ``v`` by ``measure``; ``z`` by ``distribution``; ``discordancy`` and ``status`` by
        station, and ``discordancy_critical``; the regional ratios; the kappa's parameters;
        ``kappa_fallback``, which is 1 if no kappa fits and the generalized logistic stood in; and
        ``regional_lag1``, the correlation of the simulated years.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> tested = xn.datasets.delaware().fdc.annual(0).fdc.homogeneity(seed=1)
    >>> bool(tested.h.sel(measure=1) < 1)
    True
    """
    moments = x if isinstance(x, xr.Dataset) else lmoments(x, dim)
    moments = moments.compute()
    sizes, lcv, lskew, lkurt = require_lmoments(moments, "n", "lcv", "lskew", "lkurt")
    stations = station_dim(lcv, "x")
    status = moments["status"] if "status" in moments else sizes * 0
    arrays = {"sizes": sizes, "lcv": lcv, "lskew": lskew, "lkurt": lkurt, "status": status}
    has_memory = checks.boolean("memory", memory) and "lag1" in moments
    arrays["lag1"] = moments["lag1"] if has_memory else sizes * 0
    seed = resolve_seed(seed)
    ratios = {"lcv": "L-CV", "lskew": "L-skewness", "lkurt": "L-kurtosis"}
    return map_rows(
        _homogeneity_block,
        {name: Input(array, (stations,)) for name, array in arrays.items()},
        {
            "h": Output("heterogeneity", core=("measure",)),
            "v": Output("scatter of the L-moment ratios", core=("measure",)),
            "z": Output("goodness of fit", core=("distribution",)),
            "discordancy": Output("discordancy", core=(stations,)),
            "discordancy_critical": Output("discordancy that is significant at 10 %"),
            **{f"regional_{key}": Output(f"regional {name}") for key, name in ratios.items()},
            "regional_lag1": Output("lag-1 correlation of the simulated years"),
            **{f"kappa_{key}": Output(f"{key} of the kappa distribution") for key in Kappa._fields},
            "kappa_fallback": Output("1 if the generalized logistic stood in for the kappa"),
            "status": Output(STATUS.long_name, None, (stations,), np.int8, STATUS.attrs),
        },
        {"measure": [1, 2, 3], "distribution": np.array(_CANDIDATES, object)},
        simulations=checks.integer("simulations", simulations, 2, _MOST_SIMULATIONS),
        seed=seed,
    ).assign_attrs(seed=seed)


def _scatter(ratios: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """V1, V2 and V3, and the regional ratios, of ratios by (ratio, site, region)."""
    regional = weights @ ratios
    cv, skew, kurt = (ratios - regional[:, None]) ** 2
    measures = np.sqrt(weights @ cv), weights @ np.sqrt(cv + skew), weights @ np.sqrt(skew + kurt)
    return np.stack(measures, axis=-1), regional.T


def _discordancy(ratios: Floats) -> tuple[Floats, Any]:
    n, departures = len(ratios), ratios - ratios.mean(axis=0)
    critical = _MOST_CRITICAL
    if n > 4:
        bound = (n - 1) / 3 * betaincinv(1.5, (n - 4) / 2, 1 - _DISCORDANCY_LEVEL / n)
        critical = min(critical, float(bound))
    if n <= 3:
        return np.ones(n), critical
    if np.linalg.matrix_rank(departures) < 3:
        return np.full(n, np.nan), critical
    solved = np.linalg.solve(departures.T @ departures, departures.T).T
    return n / 3 * (departures * solved).sum(axis=1), critical


def _regional_lag1(lag1: Floats, sizes: Ints) -> float:
    """The stations' mean correlation, or 0 if chance explains it."""
    known = np.isfinite(lag1)
    total = max(sizes[known].sum(), 1)
    mean = float(lag1[known] @ sizes[known] / total)
    return min(mean, _STRONGEST_LAG1) if mean > _CHANCE_ERRORS / np.sqrt(total) else 0.0


def _persistent_ratios(keys: Array, sizes: Ints, quantiles: Floats, lag1: float) -> Floats:
    """Ratios by (ratio, site, key), of samples whose normal scores are AR(1)."""
    with slow_import:
        from scipy.signal import lfilter

    generator = np.random.default_rng(keys)
    ratios = np.empty((3, len(sizes), len(keys)))
    for site, size in enumerate(sizes):
        noise = generator.standard_normal((len(keys), size))
        noise[:, 1:] *= np.sqrt(1 - lag1**2)
        scores = np.sort(lfilter([1], [1, -lag1], noise))
        found = row_lmoments(np.interp(scores, _SCORES, quantiles))
        ratios[:, site] = _Ratios(lcv=found.l2 / found.l1, lskew=found.lskew, lkurt=found.lkurt)
    return ratios


def _simulate(
    sizes: Ints, kappa: Kappa, lag1: float, simulations: int, seed: int
) -> tuple[Floats, _Ratios]:
    """Simulate homogeneous regions; return V by (region, measure), and the regional ratios."""
    keys = np.random.default_rng(seed).integers(2**64, size=simulations, dtype=np.uint64)
    step = int(np.clip(_VALUES_AT_ONCE // sizes.max(), 1, _REGIONS_AT_ONCE))
    if lag1:
        quantiles = np.array([kappa_quantile(level, kappa) for level in ndtr(_SCORES)])
        draw = partial(_persistent_ratios, quantiles=quantiles, lag1=lag1)
    else:
        draw = partial(simulated_ratios, kappa=kappa, table=quantile_table(kappa))
    found = [
        _scatter(draw(some, sizes), sizes / sizes.sum())
        for some in np.split(keys, range(step, simulations, step))
    ]
    scatter, regional = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return scatter, _Ratios(*np.ascontiguousarray(regional.T))


def _kappa(ratios: _Ratios) -> tuple[Kappa, bool]:
    """The kappa distribution with these ratios, and whether the generalized logistic stands in."""
    fitted = fit_kappa(1.0, ratios.lcv, ratios.lskew, ratios.lkurt)
    if fitted is not None:
        return Kappa(*map(float, fitted)), False
    location, scale, shape = map(float, FAMILIES["glo"].fit(1.0, ratios.lcv, ratios.lskew))
    return Kappa(location, scale, k=shape, h=-1.0), True


def _unbiased(regional: _Ratios, sizes: Ints, lag1: float, seed: int) -> _Ratios:
    """The regional ratios, less the bias that pilot regions show for correlated samples."""
    kappa, is_fallback = _kappa(regional)
    _, pilots = _simulate(sizes, kappa, lag1, _PILOT_REGIONS, seed + 1)
    parent = _Ratios(*(2 * np.array(regional) - np.mean(pilots, axis=1)))
    if is_fallback:  # the pilots then have another L-kurtosis, which is no bias
        parent = parent._replace(lkurt=regional.lkurt)
    return parent if parent.lcv > 0 and abs(parent.lskew) < _STRONGEST_LSKEW else regional


def _region(
    sizes: Floats, ratios: Floats, lag1: Floats, status: Floats, simulations: int, seed: int
) -> dict[str, Any]:
    usable = np.isfinite(ratios).all(axis=1) & (sizes >= 4)
    if usable.sum() < 2:
        raise ValueError(
            f"homogeneity needs two stations with four values or more, not {usable.sum()}"
        )
    if (_Ratios(*ratios[usable].T).lcv <= 0).any():
        raise ValueError("homogeneity needs samples with a positive mean, by which it scales them")
    checks.number("n, the length of a sample,", float(sizes[usable].max()), 4, _LONGEST_SAMPLE)
    lengths, ratios = sizes[usable].astype(np.int64), ratios[usable]
    (observed,), (means,) = _scatter(ratios.T[..., None], lengths / lengths.sum())
    regional = _Ratios(*means)
    memory = _regional_lag1(lag1[usable], lengths)
    # Sorted sizes keep a seed's result from depending on the stations' order.
    ordered = np.sort(lengths)
    parent = _unbiased(regional, ordered, memory, seed) if memory else regional
    kappa, is_fallback = _kappa(parent)
    scatter, simulated = _simulate(ordered, kappa, memory, simulations, seed)
    h = (observed - scatter.mean(axis=0)) / scatter.std(axis=0, ddof=1)
    families = [FAMILIES[name] for name in _CANDIDATES]
    expected = [family.lkurt(family.shape_of(parent.lskew)) for family in families]
    bias = simulated.lkurt.mean() - parent.lkurt
    z = (np.array(expected) - regional.lkurt + bias) / simulated.lkurt.std(ddof=1)
    discordancy = np.full(len(usable), np.nan)
    discordancy[usable], critical = _discordancy(ratios)
    return {
        "h": h,
        "v": observed,
        "z": z,
        "discordancy": discordancy,
        "discordancy_critical": critical,
        **{f"regional_{name}": value for name, value in regional._asdict().items()},
        **{f"kappa_{name}": value for name, value in kappa._asdict().items()},
        "regional_lag1": memory,
        "kappa_fallback": is_fallback,
        "status": np.where(usable, OK, np.where(status > 0, status, EMPTY)),
    }


def _homogeneity_block(
    sizes: Floats,
    lcv: Floats,
    lskew: Floats,
    lkurt: Floats,
    status: Floats,
    lag1: Floats,
    *,
    simulations: int,
    seed: int,
) -> Results:
    ratios = np.stack([lcv, lskew, lkurt], axis=-1)
    regions = zip(sizes, ratios, lag1, status, strict=True)
    rows = [_region(*region, simulations, seed) for region in regions]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
