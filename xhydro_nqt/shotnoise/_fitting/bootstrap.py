"""Intervals for the shares and lags, from refits of simulated records and of the real one."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows
from ...core.model import Model
from ...core.seeds import resolve_seed
from ...core.status import OK, STATUS, TOO_SHORT, blanked, flag, inherit
from ...core.time import calendars
from ...core.time.grid import Grid, span_means
from ...numerics.arrays import Floats, Ints
from .._model import (
    COMPONENTS,
    FIT_RULES,
    POISSON,
    daily_rainfall,
    rainfall_inputs,
    record_and_model,
    reservoir_inputs,
    rule_inputs,
    screened_flows,
)
from .._simulation.routing_kernels import DEEP, SURFACE, simulate_rows
from .fit import START, fit_cells, white_noise
from .search_kernels import SHORTEST_LAG, Deep
from .station_kernels import FitOptions

_FEWEST_SAMPLES, _MOST_SAMPLES = 10, 1000
_FEWEST_FITS = 5
_BLOCKS = 10  # of years. Long ones keep the slow reservoirs' memory.
_NOISE_TRIALS, _NOISE_RECORDS = 3, 4
_COMPONENT = ("component",)


class _Interval(NamedTuple):
    low: Floats
    high: Floats


def bootstrap(
    q: xr.DataArray,
    model: xr.Dataset,
    *,
    samples: int = 50,
    band: float = 0.9,
    seed: int | None = None,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Intervals for the shares and lags, which allow for the fit's bias.

    Fits to random halves of the years of `q` give a spread, which holds even for a river that does
    not follow the model. From each of them a record is simulated, with the dates, gaps and noise
    of `q`. The errors of fitting these give a bias and another spread. All fits are made as the
    model's was. For shares and for the logarithms of lags, with Student's ``t``, the interval is::

        from estimate to estimate - 2 bias, and t sqrt(spread^2 + other spread^2) beyond both

    That errs on the wide side. What was given, such as ``deep=(c3, k3)``, is taken as exact.

    Parameters
    ----------
    q : DataArray
        The daily or finer flows that the model was fitted to.
    model : Dataset
        The result of `fit` or `from_parameters`.
    samples : int
        The number of simulated records, and of halves: from 10 to 1,000.
    band : float
        The probability of an interval.
    seed : int, optional
        By default a fixed one, so that the intervals repeat.
    year_start : int
        The month in which years start, as in `fit`.
    min_coverage : float
        The share of a step, month or year that must be there, as in `fit`.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``c_low``, ``c_high``, ``k_low`` and ``k_high`` (days) by ``component``; ``n_samples``, the
        number of simulated records that could be fitted; and ``status``, a doubtful model's too.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware().sel(station="01440000", time=slice("2000", None))
    >>> model = q.shotnoise.fit()
    >>> found = q.shotnoise.bootstrap(model, samples=20)
    >>> bool(((found.c_low <= model.c) & (model.c <= found.c_high)).all())
    True
    """
    record, fitted, grid = record_and_model(
        q, model, dim, "bootstrap", year_start=year_start, min_coverage=min_coverage
    )
    band = checks.number("band", band, 0.01, 0.99)
    interval = f"{100 * band:g} % interval"
    return map_rows(
        _bootstrap_block,
        {
            "rows": record.input(),
            **reservoir_inputs(fitted),
            **rule_inputs(fitted),
            **rainfall_inputs(fitted),
            **_option_inputs(fitted),
            "model_status": fitted.input("status"),
        },
        {
            "c_low": Output(f"lower end of the share's {interval}", core=_COMPONENT),
            "c_high": Output(f"upper end of the share's {interval}", core=_COMPONENT),
            "k_low": Output(f"lower end of the lag's {interval}", "d", _COMPONENT),
            "k_high": Output(f"upper end of the lag's {interval}", "d", _COMPONENT),
            "n_samples": Output("number of simulated records fitted", dtype=np.int32),
            "status": STATUS,
        },
        {"component": COMPONENTS},
        grid=grid,
        samples=checks.integer("samples", samples, _FEWEST_SAMPLES, _MOST_SAMPLES),
        band=band,
        seed=resolve_seed(0 if seed is None else seed),
    ).assign_attrs(band=band)


def _bootstrap_block(
    rows: Floats,
    c: Floats,
    k: Floats,
    threshold: Floats,
    noise: Floats,
    model_status: Floats,
    *,
    grid: Grid,
    samples: int,
    band: float,
    seed: int,
    **stored: Floats,
) -> Results:
    cells, status = screened_flows(rows, grid)
    inherit(status, c, model_status)
    base = FitOptions(
        start=START,
        steps=np.arange(1, 2),
        shortest_step=True,
        every_step=False,
        cycle_day=grid.cycle_days,
        year_days=calendars.year_days(grid.calendar),
        by_likelihood=False,
        surface_lag=True,
        min_coverage=grid.min_coverage,
    )
    rainfall = {name: stored[name] for name in POISSON}
    rate, depth = daily_rainfall(base.year_days, **rainfall)
    ends = {name: np.full(c.shape, np.nan) for name in ("c_low", "c_high", "k_low", "k_high")}
    count = np.zeros(len(cells), int)
    for row in np.flatnonzero(status == OK):
        refit = partial(
            fit_cells,
            grid=grid,
            choice=_deep_choice(stored["deep_rule"][row], c[row], k[row]),
            threshold=threshold[row],
            noise=noise[row],
            options=_fit_options({name: stored[name][row] for name in stored}, base),
        )
        rng = np.random.default_rng(seed)  # anew, so that no station depends on another
        halves = refit(_halves(cells[row], grid, samples, rng), np.full(samples, OK))
        # The bias may be small at the estimate and large nearby, so each half stands for the truth.
        failed = np.isnan(halves["c"][:, [SURFACE]])
        true_c, true_k = (
            np.where(failed, c[row], halves["c"]),
            np.where(failed, k[row], halves["k"]),
        )
        streams = rng.integers(2**64, size=(samples, 1), dtype=np.uint64)
        same = np.full(samples, row)
        exact = simulate_rows(streams, true_c, true_k, rate[same], depth[same], base.cycle_day)
        simulated = refit(_as_measured(exact[:, 0], cells[row], rng), np.full(samples, OK))
        count[row] = np.isfinite(simulated["c"][:, SURFACE]).sum()
        shares = _interval(c[row], simulated["c"] - true_c, halves["c"], band)
        lags = _lag_interval(k[row], simulated["k"], true_k, halves["k"], band)
        ends["c_low"][row], ends["c_high"][row] = np.clip(shares, 0, 1)
        ends["k_low"][row], ends["k_high"][row] = lags
    flag(status, count < max(_FEWEST_FITS, samples / 2), TOO_SHORT)
    status = np.where(status == OK, np.nan_to_num(model_status), status).astype(int)
    return {**blanked(status, **ends), "n_samples": count, "status": status}


def _option_inputs(model: Model) -> dict[str, Input]:
    """The variables that say how a model was fitted. Given parameters have only a step."""
    stored, unknown = model.dataset, model.dataset["step_days"] * np.nan
    inputs = {name: Input(stored.get(name, unknown)) for name in (*FIT_RULES, "step_days")}
    tried: xr.DataArray = stored["step_days"].expand_dims("trial_step")
    if "status_by_step" in stored and "trial_step" in stored.dims:
        tried = stored["trial_step"].where(stored["status_by_step"].notnull())
    return {**inputs, "steps_tried": Input(tried, ("trial_step",))}


def _deep_choice(code: float, c: Floats, k: Floats) -> str | Deep | None:
    """The argument `deep` that repeats one station's fit, from its `deep_rule`."""
    if np.isnan(code):  # published parameters, which were estimated from a record too
        return "fitted"
    rule = FIT_RULES["deep_rule"][int(code)]
    if rule != "given":
        return rule
    return Deep(share=c[DEEP], lag=k[DEEP]) if c[DEEP] > 0 else None


def _fit_options(stored: Mapping[str, Floats], base: FitOptions) -> FitOptions:
    """The other options that repeat one station's fit. A rule may be NaN, for not stated."""
    steps = stored["steps_tried"][np.isfinite(stored["steps_tried"])]
    return base._replace(
        steps=(steps if steps.size else np.array([np.fmax(stored["step_days"], 1)])).astype(int),
        shortest_step=bool(stored["step_rule"] == 1),
        by_likelihood=bool(stored["rainfall_rule"] == 1),
        surface_lag=bool(stored["surface_lag_rule"] != 0),
    )


def _as_measured(exact: Floats, record: Floats, rng: np.random.Generator) -> Floats:
    """Simulated flows with the gaps of a record, and the noise that makes them as rough."""
    exact = np.where(np.isnan(record), np.nan, exact)
    errors = rng.standard_normal(exact.shape)
    noise = wanted = white_noise(record[None])[0]
    # Storms add to the estimate of the noise, so less must be added than is to be found.
    for _ in range(_NOISE_TRIALS):
        trial = exact[:_NOISE_RECORDS] * np.exp(noise * errors[:_NOISE_RECORDS])
        found = white_noise(trial).mean()
        noise = min(wanted, noise * wanted / found) if found > 0 else 0.0
    measured: Floats = exact * np.exp(noise * errors)
    return measured


def _halves(record: Floats, grid: Grid, samples: int, rng: np.random.Generator) -> Floats:
    """Copies of a record, each without a random half of its blocks of years.

    An estimate from half of the data varies about the whole's as much as that varies about the
    truth (McCarthy 1969).
    """
    counted = np.isfinite(span_means(record[None], grid.year_edges, grid.min_coverage)[0])
    blocks = max(1, min(_BLOCKS, counted.sum()))
    earlier = np.maximum(counted.cumsum() - 1, 0)
    block_of_year: Ints = earlier * blocks // max(1, counted.sum())
    year = np.searchsorted(grid.year_edges[1:-1], np.arange(len(record)), side="right")
    kept = rng.permuted(np.tile(np.arange(blocks) % 2 == 0, (samples, 1)), axis=1)
    return np.ascontiguousarray(np.where(kept[:, block_of_year[year]], record, np.nan))


def _interval(estimate: Floats, errors: Floats, halves: Floats, band: float) -> _Interval:
    """Each component's interval, from simulated errors and the halves' estimates by sample."""
    known = np.ma.masked_invalid(errors)
    of_halves = np.ma.masked_invalid(halves - estimate) ** 2
    variance = known.var(axis=0, ddof=1).filled(0.0) + of_halves.mean(axis=0).filled(0.0)
    reach = stdtrit(len(errors) - 1, (1 + band) / 2) * np.sqrt(variance)
    # The bias comes from pulses too small to see, which the fitted rainfall partly lacks too. So it
    # is as uncertain as it is large.
    beyond = estimate - 2 * known.mean(axis=0).filled(0.0)
    return _Interval(np.minimum(estimate, beyond) - reach, np.maximum(estimate, beyond) + reach)


def _lag_interval(
    estimate: Floats, simulated: Floats, true: Floats, halves: Floats, band: float
) -> _Interval:
    """The lags' intervals, found in logarithms but for the surface lag, which may be 0."""
    plain = _interval(estimate, simulated - true, halves, band)
    logarithms = _interval(np.log(estimate), np.log(simulated / true), np.log(halves), band)
    low = np.minimum(np.maximum(np.exp(logarithms.low), SHORTEST_LAG), estimate)
    high = np.maximum(np.exp(logarithms.high), estimate)
    low[SURFACE], high[SURFACE] = max(plain.low[SURFACE], 0.0), plain.high[SURFACE]
    return _Interval(low, high)
