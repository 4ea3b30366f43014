"""Fitting the multiple shot-noise model."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Output, Results, map_rows
from ...core.model import make_model
from ...core.record import as_record
from ...core.status import (
    INADMISSIBLE,
    MERGED,
    N_YEARS,
    OK,
    STATUS,
    TOO_SHORT,
    blanked,
    flag,
    flag_attrs,
)
from ...core.time import calendars
from ...core.time.grid import Grid, make_grid
from ...numerics.arrays import Floats, Ints
from ...numerics.ranks import sorted_rows
from ...typing import DeepReservoir, Rainfall
from .._model import (
    COORDS,
    FIT_RULES,
    FITTED,
    LIMITED,
    NONE,
    RULE_OUTPUTS,
    SHOTNOISE,
    SOURCES,
    parameter_outputs,
    screened_flows,
)
from .._simulation.observed import with_observed_pulses
from .._simulation.routing_kernels import DEEP, SUBSURFACE, SURFACE
from .deep import INDEX_OUTPUTS, check_deep, choose_deep, greatest_deep_share, indices_of
from .pulse_kernels import Rules
from .search_kernels import Deep, SearchStart
from .station_kernels import DeepsByRow, FitOptions, StationFits, fit_stations

START = SearchStart(c1=0.33, k1=3.0, c2=0.33, k2=50.0)
# White noise gives third differences sqrt(20) times as wide, a quarter of them within 0.3186.
_QUARTILE_PER_NOISE = 0.3186 * np.sqrt(20)
_FEWEST_YEARS = 2
_BY_STEP = ("trial_step",)
_OUTPUTS = {
    "c_stderr": Output("lower bound on the standard error of the share", core=("component",)),
    "k_stderr": Output("lower bound on the standard error of the lag", "d", ("component",)),
    "nse": Output("Nash-Sutcliffe efficiency at the step of the fit"),
    "rainfall_autocorrelation": Output("lag-1 autocorrelation of the pulses at that step"),
    "c_by_step": Output("share at each step tried", core=(*_BY_STEP, "component")),
    "k_by_step": Output("lag at each step tried", "d", (*_BY_STEP, "component")),
    "nse_by_step": Output("efficiency at each step tried", core=_BY_STEP),
    "surface_variance": Output("variance of c0 Y over that of the flow", core=_BY_STEP),
    "status_by_step": Output("status at each step tried", "1", _BY_STEP, attrs=STATUS.attrs),
    **INDEX_OUTPUTS,
    "deep_source": Output("where the deep component comes from", attrs=flag_attrs(SOURCES)),
    "arma_phi": Output("autoregressive coefficient of the annual means"),
    "arma_theta": Output("moving-average coefficient of the annual means, subtracted"),
    "arma_loglik": Output("log-likelihood of that ARMA(1,1)"),
    "n_years": N_YEARS,
    **RULE_OUTPUTS,
}


def fit(
    q: xr.DataArray,
    *,
    step_days: int | Sequence[int] | None = None,
    deep: DeepReservoir | tuple[float, float] | None = "fitted",
    threshold: float = 0,
    noise: Literal["auto"] | float = "auto",
    rainfall: Rainfall = "observed",
    joint: bool = True,
    surface_lag: bool = True,
    initial: tuple[float, float, float, float] | None = None,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Fit the multiple shot-noise model of Murrone, Rossi and Claps (1997).

    Pulses ``Y`` of effective rainfall pass at once (share ``c0``) or through three linear
    reservoirs (shares ``c``, lags ``k``). With ``h`` the `response`::

        minimize sum((x[t] - sum(h[s] Y[t - s + 1]))^2) over c1, k1, c2, k2, c3, k3 and Y >= 0

    Pulses may occur only where the flow rises. A seasonal Poisson process is then fitted to them.

    Parameters
    ----------
    q : DataArray
        Daily or finer flows, not negative, with two complete years or more.
    step_days : int or list of int, optional
        The steps to fit at, up to 31 days. By default 1 to 7 are tried and the shortest that fits
        cleanly is kept, nearly always 1. Of steps that are given, the clean one with the greatest
        variance of the surface flow is kept, as in the paper, and ``c0 = 0`` is not clean.
    deep : {"fitted", "arma", "index"}, None or (float, float)
        The deep reservoir: fitted with the others, which takes five years (else as ``"index"``);
        from the ARMA(1,1) of annual means; from `flow_indices`; absent; or as ``(c3, k3)``.
    threshold : float
        The least rise that may have a pulse, in the units of `q`.
    noise : "auto" or float
        The relative error of a daily flow; a rise must also exceed twice that. By default it is
        estimated from the record's smoothest stretches. 0 is the paper's rule.
    rainfall : {"observed", "moments", "likelihood"}
        What `simulate` draws: blocks of the observed pulses, or the paper's Poisson events, whose
        rate and depth are estimated in one of two ways. Those have no wet and dry years, and need
        half the real storage. A record of under three years, or without a season, gets them all
        the same, and the status ``little_storage``.
    joint : bool
        With observed rainfall, all stations take the same blocks, and so keep their dependence.
    surface_lag : bool
        After a fit at several days, give the surface share the lag that matches the daily lag-1
        autocorrelation. Without it, simulated floods are too high.
    initial : (c1, k1, c2, k2), optional
        Where the search starts.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a step, month or year that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        The model: ``c`` and ``k`` (days) by ``component``, ``step_days``, ``nse``, the
        rainfall's harmonics, the estimates by ``trial_step``, and ``status``. ``c_stderr`` and
        ``k_stderr`` are only lower bounds on the errors: use `bootstrap`. With the status
        ``merged``, two reservoirs cannot be told apart, or the surface lag exceeds the next.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware().sel(station="01440000").shotnoise.fit()
    >>> round(float(model.c.sum()), 9), bool(model.nse > 0.9)
    (1.0, True)
    """
    record = as_record(q, dim).by_day(min_coverage)
    steps = checks.integers("step_days", range(1, 8) if step_days is None else step_days, 1, 31)
    checks.distinct("step_days", steps)
    checks.one_of("rainfall", rainfall, ("moments", "likelihood", "observed"))
    joint = checks.boolean("joint", joint)
    grid = make_grid(record, "shotnoise.fit", "day", year_start, min_coverage)
    depth_units = f"({record.units}) d" if record.units else None
    result = map_rows(
        _fit_block,
        {"rows": record.input()},
        {**parameter_outputs(depth_units, grid.calendar), **_OUTPUTS},
        {**COORDS, "trial_step": ("trial_step", steps, {"long_name": "days in a step"})},
        grid=grid,
        choice=check_deep(deep),
        threshold=checks.number("threshold", threshold, 0),
        noise=_checked_noise(noise),
        options=FitOptions(
            start=_checked_start(initial),
            steps=np.array(steps),
            shortest_step=step_days is None,
            every_step=True,
            cycle_day=grid.cycle_days,
            year_days=calendars.year_days(grid.calendar),
            by_likelihood=rainfall == "likelihood",
            surface_lag=checks.boolean("surface_lag", surface_lag),
            min_coverage=grid.min_coverage,
        ),
    )
    model = make_model(result, SHOTNOISE, units=record.units, calendar=grid.calendar)
    if rainfall == "observed":
        return with_observed_pulses(model, record, joint, min_coverage)
    return model


def _checked_noise(noise: Literal["auto"] | float) -> float | None:
    if not isinstance(noise, str):
        return checks.number("noise", noise, 0, 1)
    if noise != "auto":
        raise ValueError(f"noise must be 'auto' or a number from 0 to 1, not {noise!r}")
    return None


def _checked_start(initial: Sequence[float] | None) -> SearchStart:
    values = np.array(START if initial is None else initial, float)
    if values.shape != (4,) or not ((values > 0).all() and values[0] + values[2] < 1):
        raise ValueError(
            f"initial must be (c1, k1, c2, k2), all positive and with c1 + c2 < 1, not {initial!r}"
        )
    return SearchStart(*values.tolist())


def white_noise(cells: Floats) -> Floats:
    """Relative noise, from the smallest quarter of third differences, where no storm adds to it."""
    ordered, counts = sorted_rows(abs(np.diff(np.log(cells), 3)))
    if ordered.shape[1] == 0:
        return np.zeros(len(cells))
    return np.nan_to_num(ordered[np.arange(len(cells)), counts // 4]) / _QUARTILE_PER_NOISE


def _fit_block(rows: Floats, *, grid: Grid, **settings: Any) -> Results:
    return fit_cells(*screened_flows(rows, grid), grid=grid, **settings)


def fit_cells(
    cells: Floats,
    status: Ints,
    *,
    grid: Grid,
    choice: str | Deep | None,
    threshold: float,
    noise: float | None,
    options: FitOptions,
) -> Results:
    """The variables of a model, for daily flows by row. `status` is that of the records."""
    indices = indices_of(cells, grid, status)
    flag(status, indices.n_years < _FEWEST_YEARS, TOO_SHORT)
    deep = choose_deep(choice, indices)
    # These stand even if the fit fails, and may say why it did.
    annual = blanked(
        status,
        deep_flow_index=indices.deep,
        spring_flow_index=indices.spring,
        deep_source=deep.source,
        arma_phi=deep.arma.phi,
        arma_theta=deep.arma.theta,
        arma_loglik=deep.arma.loglik,
    )
    flag(status, np.isnan(deep.share), INADMISSIBLE)

    roughness = white_noise(cells)
    rules = Rules(
        threshold=np.full(len(cells), threshold, float),
        noise=roughness if noise is None else np.full(len(cells), noise, float),
    )
    share = np.where(status == OK, deep.share, np.nan)
    limit = np.where(deep.source == FITTED, greatest_deep_share(indices, roughness), 0.0)
    deeps = DeepsByRow(share=share, lag=deep.lag, greatest_share=limit)
    fits = fit_stations(cells, rules, deeps, options)
    _flag_fits(status, fits)
    parameters, diagnostics = _parameters(fits, rules, options), _diagnostics(fits)
    flag(status, parameters["k"][:, SURFACE] > parameters["k"][:, SUBSURFACE], MERGED)
    # What ended on a limit has no standard error.
    is_held = np.isnan(diagnostics["c_stderr"] + diagnostics["k_stderr"])[:, DEEP]
    annual["deep_source"][(limit > 0) & is_held] = LIMITED
    annual["deep_source"][(limit > 0) & (parameters["c"][:, DEEP] == 0)] = NONE
    return {
        **blanked(status, **parameters, **diagnostics),
        **_rule_codes(choice, options, len(cells)),
        **annual,
        "n_years": indices.n_years,
        "status": status,
    }


def _rule_codes(deep: str | Deep | None, options: FitOptions, rows: int) -> Results:
    """The options of a fit, as the variables of `FIT_RULES`."""
    codes = {
        "deep_rule": FIT_RULES["deep_rule"].index(deep if isinstance(deep, str) else "given"),
        "step_rule": options.shortest_step,
        "rainfall_rule": options.by_likelihood,
        "surface_lag_rule": options.surface_lag,
    }
    return {name: np.full(rows, code, float) for name, code in codes.items()}


def _at_chosen_step(fits: StationFits, by_step: Floats) -> Floats:
    return by_step[np.arange(len(by_step)), fits.chosen]


def _flag_fits(status: Ints, fits: StationFits) -> None:
    """Give the rows that were fitted the status of their chosen step, unless they lack rainfall."""
    has_shares = np.isfinite(_at_chosen_step(fits, fits.by_step.c)[:, SURFACE])
    lacks_rainfall = np.isnan(np.hstack(fits.rainfall)).any(axis=1)
    flag(status, has_shares & lacks_rainfall, TOO_SHORT)
    fitted = status == OK
    status[fitted] = _at_chosen_step(fits, fits.by_step.status)[fitted]


def _parameters(fits: StationFits, rules: Rules, options: FitOptions) -> Results:
    """The variables that every model has."""
    rows = len(fits.chosen)
    k = _at_chosen_step(fits, fits.by_step.k)
    k[:, SURFACE] = fits.surface_lag
    return {
        "c": _at_chosen_step(fits, fits.by_step.c),
        "k": k,
        **fits.rainfall._asdict(),
        "origin_day": np.zeros(rows),
        "flow_per_depth": np.full(rows, np.nan),
        "step_days": options.steps[fits.chosen],
        "threshold": rules.threshold,
        "noise": rules.noise,
    }


def _diagnostics(fits: StationFits) -> Results:
    """The variables that say how good a fit is."""
    by_step = fits.by_step
    return {
        "c_stderr": _at_chosen_step(fits, by_step.c_stderr),
        "k_stderr": _at_chosen_step(fits, by_step.k_stderr),
        "nse": _at_chosen_step(fits, by_step.nse),
        "rainfall_autocorrelation": fits.rainfall_autocorrelation,
        "c_by_step": by_step.c,
        "k_by_step": by_step.k,
        "nse_by_step": by_step.nse,
        "surface_variance": by_step.surface_variance,
        "status_by_step": by_step.status,
    }
