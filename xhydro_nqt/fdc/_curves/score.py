"""How well a model's curve matches an observed one."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...core.blocks import Input, Output, Results, map_rows
from ...core.model import read_model, require_own_step, require_own_units
from ...core.record import as_record
from ...core.status import (
    CONSTANT,
    NEGATIVE,
    SEASON_MISSING,
    STATUS,
    blanked,
    flag,
    inherit,
    screen_rows,
    without_residue,
)
from ...core.time.coverage import balance_seasons
from ...core.time.grid import Grid, Spacing, make_grid, make_spacing
from ...numerics.arrays import Floats, Ints
from .._season import SEASON_VARIABLES, cells_in_season
from .empirical import PERCENTILES, observed_curve
from .model import FDC, ModelCurves, parameter_inputs

_BY_EXCEEDANCE = ("exceedance",)
_DRY_OFFSET = 0.01  # of the mean flow


def score(
    q: xr.DataArray, model: xr.Dataset, *, min_coverage: float = 0.9, dim: Hashable | None = None
) -> xr.Dataset:
    """Compare a model's curve ``m`` with the observed one ``o``, at exceedances 0.01 to 0.99.

    ::

        nse = 1 - sum((m - o)^2) / sum((o - mean(o))^2)
        log_nse: the same for ln(flow + 1 % of the mean flow)
        relative_error = (m - o) / o, where o is not 0

    Parameters
    ----------
    q : DataArray
        Flows at the model's step. Data finer than daily are averaged to days.
    model : Dataset
        The result of `fit` or `predict`. A model of a season is compared with that season's flows.
    min_coverage : float
        The share of a day that must be there, in finer data.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``rmse``, ``nse``, ``log_nse``, ``mean_relative_error``, ``relative_error_std`` and
        ``status``; ``observed``, ``modelled`` and ``relative_error`` by ``exceedance``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> bool((q.fdc.score(q.fdc.fit()).log_nse > 0.95).all())
    True
    """
    record = as_record(q, dim).by_day(min_coverage)
    fitted = read_model(model, FDC, record.stations)
    require_own_step(record, fitted, "q")
    require_own_units(record, fitted, "q")
    units = record.units or fitted.units
    curve = Output("observed flow", units, _BY_EXCEEDANCE)
    season = {name: fitted.input(name) for name in SEASON_VARIABLES if name in fitted.dataset}
    seen = map_rows(
        _observed_block,
        {"rows": record.input(), **season},
        {"observed": curve, "flow_mean": Output("mean flow"), "status": STATUS},
        {"exceedance": PERCENTILES},
        spacing=make_grid(record, "a model of a season", "month", 1, min_coverage)
        if season
        else make_spacing(record, min_coverage),
    )
    return map_rows(
        _score_block,
        {
            "observed": Input(seen["observed"], _BY_EXCEEDANCE),
            "flow_mean": Input(seen["flow_mean"]),
            "status": Input(seen["status"], dtype=np.int64),
            "threshold": fitted.input("threshold"),
            "model_status": fitted.input("status"),
            **parameter_inputs(fitted),
        },
        {
            "rmse": Output("root mean square error of the curve", units),
            "nse": Output("Nash-Sutcliffe efficiency of the curve"),
            "log_nse": Output("Nash-Sutcliffe efficiency of its logarithm"),
            "mean_relative_error": Output("mean relative error"),
            "relative_error_std": Output("standard deviation of the relative error"),
            "relative_error": Output("relative error", core=_BY_EXCEEDANCE),
            "observed": curve,
            "modelled": Output("modelled flow", units, _BY_EXCEEDANCE),
            "status": STATUS,
        },
    )


def _observed_block(
    rows: Floats,
    season_first: Floats | None = None,
    season_last: Floats | None = None,
    *,
    spacing: Spacing,
) -> Results:
    cells = spacing.regular(without_residue(rows))
    is_whole_year = np.ones(len(cells), bool)
    if season_first is not None and season_last is not None and isinstance(spacing, Grid):
        cells[~cells_in_season(spacing, season_first[:, None], season_last[:, None])] = np.nan
        is_whole_year = np.isnan(season_first)
    status, _ = screen_rows(cells, 2.0)
    flag(status, balance_seasons(spacing, cells) & is_whole_year, SEASON_MISSING)
    cells.sort()
    observed, mean = observed_curve(cells)
    return {"observed": observed, "flow_mean": mean, "status": status}


def efficiency(observed: Floats, modelled: Floats) -> Floats:
    """The Nash-Sutcliffe efficiency of each row; NaN for a flat curve."""
    spread = np.where(np.ptp(observed, axis=1) > 0, observed.var(axis=1), np.nan)
    return 1 - ((modelled - observed) ** 2).mean(axis=1) / spread


def log_efficiency(observed: Floats, modelled: Floats, mean: Floats) -> Floats:
    """`efficiency` of logarithms, with an offset that keeps dry days finite."""
    offset = _DRY_OFFSET * mean[:, None]
    return efficiency(np.log(observed + offset), np.log(modelled + offset))


def _score_block(
    observed: Floats,
    flow_mean: Floats,
    status: Ints,
    threshold: Floats,
    model_status: Floats,
    **parameters: Floats,
) -> Results:
    modelled = ModelCurves(**parameters).flows(PERCENTILES)
    inherit(status, modelled[:, :1], model_status)
    observed[observed <= threshold[:, None]] = 0.0
    nse, flowing = efficiency(observed, modelled), observed > 0
    flag(status, np.isnan(nse), CONSTANT)
    relative = np.where(flowing, modelled / observed - 1, np.nan)
    bias = relative.sum(axis=1, where=flowing) / flowing.sum(axis=1)
    spread = ((relative - bias[:, None]) ** 2).sum(axis=1, where=flowing) / flowing.sum(axis=1)
    log_nse = log_efficiency(observed, modelled, flow_mean)
    flag(status, np.isnan(log_nse), NEGATIVE)  # the curve has no logarithm
    results = blanked(
        status,
        rmse=np.sqrt(((modelled - observed) ** 2).mean(axis=1)),
        nse=nse,
        log_nse=log_nse,
        mean_relative_error=bias,
        relative_error_std=np.sqrt(spread),
        relative_error=relative,
        observed=observed,
        modelled=modelled,
    )
    return {**results, "status": status}
