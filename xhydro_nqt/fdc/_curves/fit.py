"""Fitting the index flow model."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Input, Output, Results, extended, map_rows
from ...core.model import fitted_steps, make_model, with_steps
from ...core.record import as_record
from ...core.status import (
    CONSTANT,
    FEW_EVENTS,
    INADMISSIBLE,
    N_YEARS,
    NEGATIVE,
    POOR_FIT,
    SEASON_MISSING,
    STATUS,
    TOO_SHORT,
    blanked,
    flag,
    screen_rows,
    without_residue,
)
from ...core.time.coverage import balance_seasons
from ...core.time.grid import Grid
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.lmoments import row_lmoments
from ...numerics.ranks import weibull_quantiles
from ...typing import AnnualDistribution, Distribution
from .._families import NAMES, family_codes
from .._season import Season, season_grid, with_season
from .empirical import PERCENTILES, describe_sorted, observed_curve, scale_flowing
from .index_flow import COARSE, IndexFlow
from .model import FDC, LEVELS, TABLES, flows_at, parameter_outputs
from .score import log_efficiency

_FEWEST_YEARS = 3
# The coefficient of variation of AF beyond which it is gamma.
_SKEWED_BEYOND = {"normal": np.inf, "gamma": -np.inf, "auto": 0.7}
_FEWEST_FLOWING = 8  # days, or months of monthly data
_ANNUAL_EXCEEDANCE = np.r_[0.0, 0.003, 0.005, PERCENTILES, 0.995, 0.997, 1.0]
_GOOD_FIT, _POOR_FIT = 0.96, 0.9  # log_nse
_LEAST_LCV = 1e-12  # less is the rounding error of a constant


class _SampleStatistics(NamedTuple):
    """The statistics by row that choose a family. They travel as one array, for small graphs."""

    annual_mean: Floats
    annual_std: Floats
    p_flow: Floats
    lcv: Floats
    lskew: Floats
    lkurt: Floats
    flow_mean: Floats
    observed: Floats  # by (row, percentile), and then at the `LEVELS` of a table

    @classmethod
    def width(cls) -> int:
        """The number of columns when packed."""
        return len(cls._fields) - 1 + len(PERCENTILES) + len(LEVELS)

    def packed(self) -> Floats:
        """The fields side by side."""
        return np.column_stack(self)

    @classmethod
    def unpacked(cls, table: Floats) -> "_SampleStatistics":
        """Inverse of `packed`."""
        numbers, observed = np.hsplit(table, [len(cls._fields) - 1])
        return cls._make([*numbers.T, observed])


def fit(
    q: xr.DataArray,
    *,
    distribution: Distribution = "auto",
    annual_distribution: AnnualDistribution = "auto",
    threshold: float | None = 0,
    season: Season | None = None,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Fit the index flow model for intermittent rivers of Rianna, Russo and Napolitano (2011).

    A flow is the year's mean ``AF`` of its flowing days, which is normal, times a scaled flow
    ``X'``, whose distribution is fitted by L-moments::

        P(X <= x) = 1 - p_flow + p_flow integral(f_X'(u) F_AF(x / u) du)

    Parameters
    ----------
    q : DataArray
        Monthly, daily or finer flows, not negative, with flow in three complete years or more.
    distribution : str
        Of ``X'``: ``"gev"``, ``"weibull"``, ``"glo"``, ``"gpa"``, ``"gno"`` (generalized logistic,
        Pareto and normal), ``"pe3"``, ``"gumbel"`` or ``"normal"``. ``"auto"`` takes each station's
        best by ``log_nse``. Where none reaches 0.96, as on a glacier's river, the model's curve is
        then a table of the observed one. A curve under 0.9 has the status ``poor_fit``.
    annual_distribution : {"auto", "normal", "gamma"}
        Of ``AF``. The paper's normal suits humid rivers. ``"auto"`` takes the gamma where the
        years vary by more than 70 % of their mean, as in arid basins, and sets ``annual_skewed``.
    threshold : float or None
        Flows up to this are dry. None is the standard model, which leaves zeros in the sample.
    season : (int, int), optional
        The first and last month to use: (8, 8) is August, and (12, 2) December to February.
        A year then needs only those months, and ends with them if `year_start` would cut them.
        The model remembers them as ``season_first`` and ``season_last``.
    year_start : int
        The month in which years start.
    min_coverage : float
        The share of a year that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        The model: ``annual_mean``, ``annual_std``, ``p_flow``, ``lcv``, ``lskew``, ``lkurt``;
        ``distribution`` (a code), ``location``, ``scale``, ``shape_parameter``; ``family_log_nse``;
        the annual curves; ``n_years`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.delaware().fdc.fit().p_flow.values
    array([1., 1., 1., 1.])
    """
    record = as_record(q, dim).by_day(min_coverage)
    codes = family_codes(distribution)
    checks.one_of("annual_distribution", annual_distribution, _SKEWED_BEYOND)
    skewed_beyond = _SKEWED_BEYOND[annual_distribution]
    limit = -np.inf if threshold is None else checks.number("threshold", threshold, 0)
    grid = season_grid(record, "fdc.fit", season, year_start, min_coverage)
    # Long rows come in small batches, and the choice of a family is quicker in large ones.
    sample = map_rows(
        _sample_block,
        {"rows": record.input()},
        {
            "summary": Output("what the choice of a family needs", core=("summary_item",)),
            "annual_flow": Output("each year's curve", record.units, ("year", "annual_exceedance")),
            "n_years": N_YEARS,
            "status": STATUS,
        },
        {
            "summary_item": np.arange(_SampleStatistics.width()),
            "year": grid.years,
            "annual_exceedance": _ANNUAL_EXCEEDANCE,
        },
        grid=grid,
        threshold=limit,
    )
    model = map_rows(
        _family_block,
        {
            "summary": Input(sample["summary"], ("summary_item",)),
            "status": Input(sample["status"], dtype=np.int64),
        },
        {
            **parameter_outputs(record.units),
            "curve_ratio": TABLES["curve_ratio"],
            "lkurt": Output("L-kurtosis of the scaled flows"),
            "family_log_nse": Output("approximate log_nse of each family tried", core=("family",)),
            "status": STATUS,
        },
        {"family": np.array(NAMES, object), "curve_exceedance": LEVELS},
        codes=codes,
        skewed_beyond=skewed_beyond,
        threshold=max(limit, 0.0),
    )
    model = with_season(model, season, model["status"])
    model = make_model(extended(model, sample[["annual_flow", "n_years"]]), FDC, units=record.units)
    return with_steps(model, fitted_steps(record))


def _sample_block(rows: Floats, *, grid: Grid, threshold: float) -> Results:
    cells = grid.regular(without_residue(rows))
    status, count = screen_rows(cells, 2.0)
    years = grid.by_year(cells)
    years.sort()
    flag(status, balance_seasons(grid, cells), SEASON_MISSING)
    cells.sort()
    flag(status, cells[:, 0] < 0, NEGATIVE)
    observed, mean = observed_curve(cells)
    observed = np.hstack([observed, weibull_quantiles(cells, count, 1 - LEVELS)])
    observed[observed <= threshold] = 0.0
    each_year = years.reshape(-1, years.shape[2])
    found = describe_sorted(each_year, threshold)
    days, annual = found.present.reshape(len(rows), -1), found.flowing_mean.reshape(len(rows), -1)
    flag(status, (days > 0).sum(axis=1) < _FEWEST_YEARS, TOO_SHORT)
    curves = weibull_quantiles(years, days, 1 - _ANNUAL_EXCEEDANCE)
    curves[curves <= threshold] = 0.0

    used = np.isfinite(annual)
    n_years = used.sum(axis=1)
    # Without a threshold, a year of zeros has a mean too, but tells nothing of the scaled flows.
    flag(status, (annual > 0).sum(axis=1) < _FEWEST_YEARS, FEW_EVENTS)
    centre = annual.sum(axis=1, where=used) / n_years
    spread = np.sqrt(((annual - centre[:, None]) ** 2).sum(axis=1, where=used) / (n_years - 1))
    scale_flowing(each_year, found)
    scaled = each_year.reshape(len(rows), -1)
    scaled.sort()
    moments = row_lmoments(scaled)
    lcv = moments.l2  # as their mean is 1
    flag(status, ~(lcv > _LEAST_LCV), CONSTANT)
    flag(status, describe_sorted(scaled, 0.0).flowing < _FEWEST_FLOWING, FEW_EVENTS)

    summary = _SampleStatistics(
        annual_mean=centre,
        annual_std=spread,
        p_flow=describe_sorted(cells, threshold).flowing / count,
        lcv=lcv,
        lskew=moments.lskew,
        lkurt=moments.lkurt,
        flow_mean=mean,
        observed=observed,
    )
    results = blanked(status, summary=summary.packed(), annual_flow=curves)
    return {**results, "n_years": n_years, "status": status}


def _family_block(
    summary: Floats, status: Ints, *, codes: list[int], skewed_beyond: float, threshold: float
) -> Results:
    sample, rows = _SampleStatistics.unpacked(summary), len(summary)

    def model_with(distribution: Array) -> IndexFlow:
        return IndexFlow.from_ratios(
            annual_mean=sample.annual_mean,
            annual_std=sample.annual_std,
            p_flow=sample.p_flow,
            distribution=distribution,
            lcv=sample.lcv,
            lskew=sample.lskew,
        )._replace(
            annual_skewed=(sample.annual_std / sample.annual_mean > skewed_beyond).astype(float)
        )

    observed, table = np.hsplit(sample.observed, [len(PERCENTILES)])
    scores = np.full((rows, len(NAMES)), np.nan)
    merits = np.full(scores.shape, -np.inf)
    for code in codes:
        curve = model_with(np.full(rows, code)).flows(PERCENTILES, COARSE)
        scores[:, code] = log_efficiency(observed, curve, sample.flow_mean)
        # A river that flows under 1 % of the time has no score; the first valid family wins.
        merits[:, code] = np.where(np.isnan(curve[:, 0]), -np.inf, np.nan_to_num(scores[:, code]))
    flag(status, np.isinf(merits.max(axis=1)), INADMISSIBLE)
    best = scores[np.arange(rows), merits.argmax(axis=1)]
    of_table = log_efficiency(observed, flows_at(table, PERCENTILES), sample.flow_mean)
    is_tabled = (best < _GOOD_FIT) & (of_table > best) & (len(codes) > 1)
    flag(status, np.where(is_tabled, of_table, best) < _POOR_FIT, POOR_FIT)
    results = blanked(
        status,
        curve_ratio=np.where(is_tabled[:, None], table / sample.annual_mean[:, None], np.nan),
        **model_with(merits.argmax(axis=1))._asdict(),
        lcv=sample.lcv,
        lskew=sample.lskew,
        lkurt=sample.lkurt,
        threshold=np.full(rows, threshold),
        family_log_nse=scores,
    )
    return {**results, "status": status}
