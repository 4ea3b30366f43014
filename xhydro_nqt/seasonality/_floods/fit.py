"""Fitting the flood frequency distribution that an earlier month updates."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Input, Output, Results, extended, map_rows, require_free_names
from ...core.labels import align_to
from ...core.model import Kind, make_model, read_model
from ...core.record import Record, as_record
from ...core.status import (
    CONSTANT,
    FEW_EVENTS,
    N_YEARS,
    STATUS,
    TOO_SHORT,
    blanked,
    flag,
    flag_attrs,
    has_few_events,
)
from ...core.time.grid import make_grid
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.correlation import pearson_pvalue
from ...numerics.lmoments import row_lmoments
from ...numerics.predictive import FEWEST_FLOWING
from ...numerics.ranks import sorted_rows
from ...typing import FloodMarginal, FloodTarget
from .distribution import AUTO, EMPIRICAL, GEV, MARGINAL_CODES, Marginal
from .relation import detrended_pvalue, score_pairs
from .samples import antecedent_samples, flood_samples, season_months

FEWEST_SEASONS = 8
MARGINAL_VARIABLES = ("marginal", "location", "scale", "shape_parameter")
SEASON_VARIABLES = {
    "season_start": "first month of the flood season",
    "season_end": "last month of the flood season",
    "season_share": "share of the annual maxima that fall in the season",
}


def _with_season_share(model: xr.Dataset) -> xr.Dataset:
    """Give a model of format 1 a `season_share` of NaN, since it holds no annual maxima."""
    if "season_share" in model or "season_start" not in model:
        return model
    start, output = model["season_start"], Output(SEASON_VARIABLES["season_share"])
    return model.assign(season_share=(start.dims, start.data * np.nan, output.attributes()))


FLOOD = Kind(
    "flood",
    2,
    "seasonality.fit_flood",
    (*MARGINAL_VARIABLES, "flood", "predictor", "predictor_month", "rho", "pvalue", "status"),
    {"units": "units of the floods", "predictor_units": "units of the antecedent values"},
    ("year",),
    "season_start",
    {"lead": (*MARGINAL_VARIABLES, "flood", "season_end"), "target": ("season_end",)},
    upgrade=_with_season_share,
)


def fit_flood(
    q: xr.DataArray,
    season: tuple[int, int] | tuple[xr.DataArray, xr.DataArray] | xr.Dataset | None = None,
    *,
    lead: int | Sequence[int] = 1,
    target: FloodTarget | Sequence[FloodTarget] = "peak",
    marginal: FloodMarginal = "auto",
    detrend: bool = True,
    predictor: xr.DataArray | None = None,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Relate each flood season to the mean of a month before it (Aguilar, Montanari and Polo).

    ``rho`` is the correlation of the normal scores of the two. Given the month's score ``n``::

        the flood's score is normal, with mean rho n and variance 1 - rho^2

    The model describes one season, which often leaves out the greatest floods: look at
    ``season_share``, and use `fdc.high_flow` for annual floods.

    Parameters
    ----------
    q : DataArray
        Daily or finer flows; monthly ones will do for ``target="mean"`` with a given season.
    season : (int, int), optional
        The first and last month, which may cross New Year; as DataArrays, each station's own. By
        default the months whose middles lie within each station's season from `timing`.
    lead : int or list of int
        How many months, from 1 to 12, the antecedent month lies before the season's first. A list
        adds the dimension ``lead``.
    target : {"peak", "mean"} or list
        The season's greatest daily flow, or its mean. A list adds the dimension ``target``.
    marginal : {"auto", "gumbel", "gev", "empirical"}
        The target's distribution. ``"auto"`` allows for the error of its own fit, and is zero only
        where a season was dry; a station with negative floods gets ``"gev"`` instead. That and
        ``"gumbel"`` are single curves by L-moments, which are exceeded too often. All but
        ``"empirical"`` give the status ``few_events`` if most seasons are dry, or if one flood
        outweighs all others.
    detrend : bool
        Whether ``pvalue`` discounts a trend, a step and the memory from year to year, which would
        pass for a link. Otherwise it is Pearson's, for independent years.
    predictor : DataArray, optional
        Another series to take the antecedent month from, such as rainfall. It has its own dates.
    year_start : int
        The month in which years start, for finding the season.
    min_coverage : float
        The share of a season or month that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        The model: ``rho``, its ``pvalue``, ``season_start``, ``season_end``, ``season_share``
        (of the annual maxima, in the season), ``n_years``, ``status``; ``location``, ``scale`` and
        ``shape_parameter`` of the marginal (for ``"auto"``, of a GEV to compare); and ``flood``,
        ``predictor``, ``expected_score`` and ``residual`` by the ``year`` in which the season ends.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> q.seasonality.fit_flood((3, 4), lead=range(1, 10), target=["peak", "mean"]).rho.shape
    (4, 2, 9)
    """
    record = as_record(q, dim).by_day(min_coverage)
    leads = checks.integers("lead", lead, 1, 12)
    targets = list(target) if isinstance(target, list | tuple) and target else [target]
    for name in targets:
        checks.one_of("target", name, ("peak", "mean"))
    checks.distinct("lead", leads)
    checks.distinct("target", targets)
    checks.one_of("marginal", marginal, MARGINAL_CODES)
    source = record if predictor is None else _aligned_predictor(predictor, record, min_coverage)

    floods = _floods(record, season, targets, year_start, min_coverage)
    antecedents = map_rows(
        antecedent_samples,
        {
            "rows": source.input(),
            "first": Input(floods["season_start"]),
            "last": Input(floods["season_end"]),
        },
        {
            "predictor_month": Output("calendar month of the antecedent value", core=("lead",)),
            "predictor": Output(
                "mean of the antecedent month", source.rate_units, ("lead", "year")
            ),
        },
        {
            "lead": ("lead", leads, {"long_name": "months before the season"}),
            "year": floods["year"].variable,
        },
        grid=make_grid(source, "the predictor", "month", 1, min_coverage),
        years=floods["year"].values,
        is_float32=source.dtype is np.float32,
        leads=np.array(leads),
    )
    model = extended(floods, antecedents).isel(
        target=0 if isinstance(target, str) else slice(None),
        lead=0 if np.ndim(lead) == 0 else slice(None),
    )
    if isinstance(target, str):  # Zarr 3 warns of a scalar of text
        model = model.drop_vars("target")
        model["flood"].attrs["long_name"] = f"{target} flow of the flood season"
    model = _with_parameters(model, MARGINAL_CODES[marginal], bool(detrend), record.units)
    return make_model(model, FLOOD, units=record.units, predictor_units=source.rate_units)


def _aligned_predictor(predictor: xr.DataArray, record: Record, min_coverage: float) -> Record:
    own_dim = record.dim if record.dim in getattr(predictor, "dims", ()) else None
    source = as_record(predictor, own_dim, "predictor").by_day(min_coverage)
    array = align_to(source.array, record.stations, name="predictor", core=[source.dim])
    foreign = set(array.dims) - {source.dim, *record.stations.dims}
    if foreign:
        raise ValueError(
            f"predictor has the dimensions {foreign}, which q lacks; select one series"
        )
    return replace(source, array=xr.DataArray(array.variable))


def _floods(
    record: Record, season: object, targets: list[object], year_start: int, min_coverage: float
) -> xr.Dataset:
    purpose = "finding the flood season" if season is None else "fit_flood"
    daily = season is None or "peak" in targets
    grid = make_grid(record, purpose, "day" if daily else "month", year_start, min_coverage)
    dates = record.require_dates(purpose)
    years = np.arange(dates.months.min() // 12, dates.months.max() // 12 + 1)
    if isinstance(season, xr.Dataset) and "model_kind" in season.attrs:
        season = read_model(season, FLOOD).dataset
    first, last = season_months((1, 12) if season is None else season, record)
    return map_rows(
        flood_samples,
        {"rows": record.input(), "first": Input(first), "last": Input(last)},
        {
            "season_start": Output(SEASON_VARIABLES["season_start"]),
            "season_end": Output(SEASON_VARIABLES["season_end"]),
            "flood": Output("flow of the flood season", record.units, ("target", "year")),
            "status": STATUS,
            "season_share": Output(SEASON_VARIABLES["season_share"]),
        },
        {
            "target": np.array(targets, object),
            "year": ("year", years, {"long_name": "calendar year in which the season ends"}),
        },
        grid=grid,
        days=grid.cycle_days + 1 if season is None else None,
        is_float32=record.dtype is np.float32,
        years=years,
        targets=targets,
    )


def _with_parameters(
    samples: xr.Dataset, code: int, detrend: bool, units: str | None
) -> xr.Dataset:
    floods = Input(samples["flood"], ("year",))
    meanings = flag_attrs({number: name for name, number in MARGINAL_CODES.items()})
    marginal = map_rows(
        _marginal_block,
        {"floods": floods},
        {
            "marginal": Output("distribution of the floods", None, dtype=np.int8, attrs=meanings),
            "location": Output("location of the distribution", units),
            "scale": Output("scale of the distribution", units),
            "shape_parameter": Output("shape of the distribution (negative is heavy-tailed)"),
        },
        code=code,
    )
    relation = map_rows(
        _relation_block,
        {
            "floods": floods,
            "antecedents": Input(samples["predictor"], ("year",)),
            "scale": Input(marginal["scale"]),
            "status": Input(samples["status"], dtype=np.int64),
        },
        {
            "rho": Output("correlation of the normal scores"),
            "pvalue": Output("two-sided probability of such a correlation by chance"),
            "expected_score": Output("rho times the antecedent's score", core=("year",)),
            "residual": Output("the flood's score less the expected one", core=("year",)),
            "n_years": N_YEARS,
            "status": STATUS,
        },
        code=code,
        detrend=detrend,
    )
    require_free_names(list(samples.coords), ["predictor", "predictor_month"])
    return extended(extended(samples, marginal), relation)


def _few_floods(floods: Floats, code: int) -> Array:
    """A mask of the rows whose floods differ, but too few of them for this marginal."""
    ordered, count = sorted_rows(floods.copy())
    at_minimum = (ordered == ordered[:, :1]).sum(axis=1)
    lskew = None if code == EMPIRICAL else row_lmoments(ordered).lskew
    few = has_few_events(count, at_minimum, lskew)
    if code == AUTO:  # its curve sees only the seasons that flow
        flowing = np.where(floods == 0, np.nan, floods)
        alike = np.fmax.reduce(flowing, axis=1) == np.fmin.reduce(flowing, axis=1)
        few |= alike | (np.isfinite(flowing).sum(axis=1) < FEWEST_FLOWING)
    return few & (at_minimum < count)


def _marginal_block(floods: Floats, *, code: int) -> Results:
    codes = np.where((code == AUTO) & (floods < 0).any(axis=1), GEV, code)
    floods[(np.isfinite(floods).sum(axis=1) < FEWEST_SEASONS) | _few_floods(floods, code)] = np.nan
    fitted = Marginal.fitted(codes.astype(float), floods)
    return {
        "marginal": fitted.code,
        "location": fitted.location,
        "scale": fitted.scale,
        "shape_parameter": fitted.shape,
    }


def _relation_block(
    floods: Floats, antecedents: Floats, scale: Floats, status: Ints, *, code: int, detrend: bool
) -> Results:
    scores = score_pairs(floods, antecedents)
    count = np.isfinite(scores.antecedent).sum(axis=1)
    flag(status, count < FEWEST_SEASONS, TOO_SHORT)
    flag(status, _few_floods(floods, code), FEW_EVENTS)
    flag(status, np.isnan(scores.rho) | np.isnan(scale), CONSTANT)
    expected = scores.rho[:, None] * scores.antecedent
    if detrend:
        pvalue = detrended_pvalue(scores.flood, scores.antecedent)
    else:
        pvalue = pearson_pvalue(scores.rho, count)
    results = blanked(
        status,
        rho=scores.rho,
        pvalue=pvalue,
        expected_score=expected,
        residual=scores.flood - expected,
    )
    return {**results, "n_years": count, "status": status}
