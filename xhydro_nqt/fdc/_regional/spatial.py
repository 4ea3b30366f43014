"""Predicting a basin's curves from near and like gauges, with errors that were tried on them.

What is interpolated is a `CurveSummary`, a row of numbers that stands for a gauge's curves.
Flows enter it as logarithms, after a small offset that keeps dry days finite.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri, stdtrit

from ...numerics.arrays import Array, Floats, Ints
from ...numerics.ranks import sorted_rows, weibull_quantiles
from .._curves.index_flow import IndexFlow
from .._curves.model import LEVELS, TABLES, YEARS, ModelCurves, exceedance_of
from .equations import valid_ratios
from .kriging import CovarianceWeights, Sites, fit_weights, krige, nearest, on_the_globe

_OFFSET = 0.015  # of the mean flow
_DRY = 0.1  # of the offset: less flow than this is none
_LEAST_VARIATION = 1e-3
_ROWS_AT_ONCE = 500


class CurveSummary(NamedTuple):
    """The numbers that stand for a basin's curves. All but the two ratios are logarithms."""

    curve: Floats  # by level
    mean: Floats  # of all days
    variation: Floats  # annual_std over annual_mean
    lcv: Floats
    lskew: Floats
    years: Floats  # by (one of YEARS, level), less the curve

    def packed(self) -> Floats:
        """The fields side by side."""
        numbers = np.stack([self.mean, self.variation, self.lcv, self.lskew], axis=-1)
        return np.concatenate([self.curve, numbers, self.years.reshape(*self.mean.shape, -1)], -1)

    @classmethod
    def unpacked(cls, rows: Floats) -> "CurveSummary":
        """Inverse of `packed`."""
        curve, numbers, years = np.split(rows, [len(LEVELS), DRAWN_COLUMNS], axis=-1)
        years = years.reshape(*rows.shape[:-1], len(YEARS), len(LEVELS))
        return cls._make([curve, *np.moveaxis(numbers, -1, 0), years])


DRAWN_COLUMNS = len(LEVELS) + 4  # those before `years`, which alone get random errors
# The exceedance that each column is about. The mean goes with high flows.
COLUMN_LEVELS = np.concatenate([LEVELS, [0.05, 0.5, 0.5, 0.5], np.tile(LEVELS, len(YEARS))])


def curve_summaries(model: xr.Dataset, areas: Floats) -> Floats:
    """The packed summaries of a model's stations, with flows divided by their areas."""
    dim, parts = model["status"].dims[0], []
    for start in range(0, len(areas), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        with np.errstate(all="ignore"):
            parts.append(_summarize(model.isel({dim: rows}).compute(), areas[rows]).packed())
    return np.concatenate(parts)


def _summarize(model: xr.Dataset, areas: Floats) -> CurveSummary:
    index = IndexFlow(**{name: model[name].values for name in IndexFlow._fields})
    levels = np.tile(LEVELS, (len(areas), 1))
    curve, years = np.full(levels.shape, np.nan), np.empty((len(areas), len(YEARS), len(LEVELS)))
    if "annual_flow" in model:
        annual = model["annual_flow"].transpose(..., "year", "annual_exceedance")
        curve, years = _observed(annual.values, model["annual_exceedance"].values)
    if np.isnan(curve).any():  # a model without its years, such as a predicted one
        absent = np.isnan(curve[:, 0])
        tables = {name: model[name].values for name in TABLES if name in model}
        curves = ModelCurves(**tables, **index._asdict())
        curve[absent] = curves.flows(levels)[absent]
        modelled = [curves.annual_flows(levels, np.full(levels.shape, p))[absent] for p in YEARS]
        years[absent] = np.stack(modelled, axis=1)
    mean = index.annual_mean * index.p_flow
    offset = _OFFSET * mean[:, None]
    return CurveSummary(
        curve=np.log((curve + offset) / areas[:, None]),
        mean=np.log(mean / areas),
        variation=np.log(np.maximum(index.annual_std / index.annual_mean, _LEAST_VARIATION)),
        lcv=model["lcv"].values,
        lskew=model["lskew"].values,
        years=np.log((years + offset[:, None]) / (curve + offset)[:, None]),
    )


def _observed(annual: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The curve of all years and those of `YEARS`, from each year's by (row, year, level)."""
    # Each year's flows at 365 even shares of its time stand for its days.
    days = _interpolated(annual, levels, np.arange(1, 366) / 366)
    ordered, counts = sorted_rows(days.reshape(len(annual), -1))
    curve = weibull_quantiles(ordered, counts, 1 - LEVELS)
    ordered, counts = sorted_rows(_interpolated(annual, levels, LEVELS).swapaxes(1, 2).copy())
    return curve, weibull_quantiles(ordered, counts, YEARS).swapaxes(1, 2)


def _interpolated(flows: Floats, levels: Floats, wanted: Floats) -> Floats:
    below, part = np.divmod(np.interp(wanted, levels, np.arange(len(levels))), 1)
    first = flows[..., below.astype(np.int64)]
    return first + part * (flows[..., below.astype(np.int64) + 1] - first)


def curves_of(summary: CurveSummary, errors: Floats, areas: Floats) -> dict[str, Floats]:
    """The variables of a predicted model.

    A dry or wet year must also allow for the `errors` of the curve, standard deviations by level.
    """
    mean = np.exp(summary.mean)

    def flows(logs: Floats, means: Floats) -> Floats:
        above = np.exp(logs) - _OFFSET * means[..., None]
        falling = np.sort(np.where(above < _DRY * _OFFSET * means[..., None], 0, above))[..., ::-1]
        return falling * areas.reshape(-1, *[1] * (logs.ndim - 1))

    curve = flows(summary.curve, mean)
    median = summary.years[..., 1:2, :]
    scores = ndtri(YEARS)[:, None]
    away = np.sign(scores) * np.hypot(summary.years - median, scores * errors[..., None, :])
    years = flows(summary.curve[..., None, :] + median + away, mean[..., None])
    with np.errstate(all="ignore"):
        p_flow = exceedance_of(curve.reshape(-1, len(LEVELS)), np.zeros((mean.size, 1)))
    p_flow = np.maximum(p_flow.reshape(mean.shape), LEVELS[0])
    annual_mean = mean * areas.reshape(-1, *[1] * (mean.ndim - 1)) / p_flow
    return {
        "curve_ratio": curve / annual_mean[..., None],
        "year_ratio": years / annual_mean[..., None, None],
        "annual_mean": annual_mean,
        "annual_std": annual_mean * np.exp(summary.variation),
        **valid_ratios(summary.lcv, summary.lskew),
        "p_flow": p_flow,
    }


# High, middle and low flows each get their own weights. Columns between them get a blend.
RANGES = np.array([0.05, 0.5, 0.95])
_SPANS = [(0.01, 0.1), (0.3, 0.7), (0.85, 0.98)]
_BLEND = np.array([np.interp(COLUMN_LEVELS, RANGES, one) for one in np.eye(len(RANGES))])
_IN_RANGE = np.array([(low <= LEVELS) & (high >= LEVELS) for low, high in _SPANS])
_FREEDOM = 6  # of Student's t, which the errors follow
DRAWS_NEEDED = DRAWN_COLUMNS + _FREEDOM
_NEARBY_GAUGES = 24  # their own errors say how hard the area is to predict
# Flashy rivers, and those whose years differ much, are predicted worse.
ERROR_PREDICTORS = ("variation", "lcv")
# Few gauges measure errors badly, so each estimate is pulled toward a prior, which counts as so
# many gauges. The priors say that kriging's own variance is right, that errors are as large in
# every area, and that `ERROR_PREDICTORS` have no effect.
_FACTOR_PRIOR, _AREA_PRIOR, _SLOPE_PRIOR = 6, 2, 30
_ERROR_RATIO_OFFSET = 0.05  # keeps the logarithm of a perfect prediction's error finite
_LEAST_RELEVANCE = 0.4
_BASINS_AT_ONCE = 128
_LEAST_SPREAD = 1e-9


class LocatedGauges(NamedTuple):
    """Gauges with a position."""

    lat: Floats
    lon: Floats
    attributes: Floats  # by (gauge, attribute); NaN for one that is not to be used
    summaries: Floats  # by (gauge, column)

    def at(self, rows: Array) -> "LocatedGauges":
        """The gauges in these rows."""
        return LocatedGauges(*(values[rows] for values in self))


class Prediction(NamedTuple):
    """Each basin's predicted `CurveSummary`, its errors, and the gauges behind it."""

    values: Floats  # by column
    errors: Floats  # by column: the scale of Student's t
    neighbours: Ints  # by rank of distance
    shares: Floats  # of the neighbours, at middle flows


class SpatialModel(NamedTuple):
    """The gauges, with the weights and errors learnt from them. Each field is a stored variable."""

    gauge_lat: Floats
    gauge_lon: Floats
    gauge_attribute: Floats  # by (gauge, attribute); NaN for an attribute that is not used
    gauge_signature: Floats  # by (gauge, column)
    gauge_surprise: Floats  # by (gauge, range): its error when left out, over kriging's
    attribute_weight: Floats  # by attribute: how much it matters
    covariance_weight: Floats  # by (range, weight)
    error_slope: Floats  # by (one of HINTS, range), of the logarithm of the error
    error_factor: Floats  # by column
    error_correlation: Floats  # between the columns that are drawn

    @classmethod
    def of(cls, gauges: LocatedGauges) -> "SpatialModel":
        """A model with weights fitted to these gauges, and errors as kriging gives them."""
        lat, lon, attributes, summaries = gauges
        varied = np.where(np.ptp(attributes, axis=0) > 0, attributes, np.nan)
        spatial = cls(
            gauge_lat=lat,
            gauge_lon=lon,
            gauge_attribute=varied,
            gauge_signature=summaries,
            gauge_surprise=np.ones((len(lat), len(RANGES))),
            attribute_weight=np.ones(attributes.shape[1]),
            covariance_weight=np.empty(0),
            error_slope=np.zeros((len(ERROR_PREDICTORS), len(RANGES))),
            error_factor=np.ones(len(COLUMN_LEVELS)),
            error_correlation=np.eye(DRAWN_COLUMNS),
        )
        centre, spread = spatial._scaling()
        values = CurveSummary.unpacked((summaries - centre) / spread).curve
        # An attribute counts by its squared correlation with the flows, so useless ones do no harm.
        correlations = spatial._sites(lat, lon, varied).features.T @ values / len(values)
        relevance = (correlations**2).mean(axis=1) + _LEAST_RELEVANCE
        used = np.isfinite(varied).all(axis=0)
        spatial.attribute_weight[used] = relevance * len(relevance) / relevance.sum()
        sites = spatial._sites(lat, lon, varied)
        weights = [fit_weights(sites, values[:, own]) for own in _IN_RANGE]
        return spatial._replace(covariance_weight=np.array(weights))

    def among(self, gauges: LocatedGauges) -> "SpatialModel":
        """A model with the same weights and attributes, but these gauges."""
        unused = np.isnan(self.gauge_attribute).any(axis=0)
        return self._replace(
            gauge_lat=gauges.lat,
            gauge_lon=gauges.lon,
            gauge_attribute=np.where(unused, np.nan, gauges.attributes),
            gauge_signature=gauges.summaries,
            gauge_surprise=np.ones((len(gauges.lat), len(RANGES))),
        )

    def calibrated(self) -> "SpatialModel":
        """The same model, with the errors found by predicting each gauge from the others."""
        count = len(self.gauge_lat)
        tried = self.predict(self.gauge_lat, self.gauge_lon, self.gauge_attribute, np.arange(count))
        scores = (self.gauge_signature - tried.values) / tried.errors
        error_ratios = (
            abs(CurveSummary.unpacked(scores).curve) @ _IN_RANGE.T / _IN_RANGE.sum(axis=1)
        )
        predictors, logs = (
            self._error_predictors(tried.values),
            np.log(error_ratios + _ERROR_RATIO_OFFSET),
        )
        ridge = predictors.T @ predictors + _SLOPE_PRIOR * np.eye(len(ERROR_PREDICTORS))
        slopes = np.linalg.solve(ridge, predictors.T @ (logs - logs.mean(axis=0)))
        local = self._replace(
            gauge_surprise=error_ratios / np.exp(predictors @ slopes), error_slope=slopes
        )
        scores /= local._local_error_ratio(tried.values, tried.neighbours)
        # The factors make 80 % bands hold 80 % of the gauges.
        held = np.quantile(abs(scores), 0.8, axis=0, method="weibull")
        held = (count * held + _FACTOR_PRIOR * ndtri(0.9)) / (count + _FACTOR_PRIOR)
        products = scores[:, :DRAWN_COLUMNS].T @ scores[:, :DRAWN_COLUMNS] + _LEAST_SPREAD * np.eye(
            DRAWN_COLUMNS
        )
        sizes = np.sqrt(np.diag(products))
        return local._replace(
            error_factor=held / stdtrit(_FREEDOM, 0.9),
            error_correlation=products / sizes / sizes[:, None],
        )

    def predict(
        self, lat: Floats, lon: Floats, attributes: Floats, without: Ints | None = None
    ) -> Prediction:
        """Predict basins, each `without` one gauge. A missing attribute is that of its area."""
        gauges = self._sites(self.gauge_lat, self.gauge_lon, self.gauge_attribute)
        basins = self._sites(lat, lon, attributes)
        neighbours = nearest(gauges.points, basins.points, without)
        _, spread = self._scaling()
        weights = [CovarianceWeights(*own) for own in self.covariance_weight]
        values, variances = np.empty((2, len(lat), len(spread)))
        middle_shares = np.empty(neighbours.shape)
        for start in range(0, len(lat), _BASINS_AT_ONCE):
            rows = np.arange(start, min(start + _BASINS_AT_ONCE, len(lat)))
            near, own = gauges.at(neighbours[rows]), basins.at(rows)
            usual = near.features[:, :_NEARBY_GAUGES].mean(axis=1)
            own = own._replace(features=np.where(np.isnan(own.features), usual, own.features))
            shares, variance = krige(own, near, weights)
            known = self.gauge_signature[neighbours[rows]]
            level = known.mean(axis=1, keepdims=True)
            by_range = level + shares.swapaxes(0, 1) @ (known - level)
            values[rows] = (by_range * _BLEND).sum(axis=1)
            variances[rows] = variance.T @ _BLEND
            middle_shares[rows] = shares[len(RANGES) // 2]
        errors = (
            np.sqrt(variances)
            * self._local_error_ratio(values, neighbours)
            * spread
            * self.error_factor
        )
        return Prediction(values, errors, neighbours, middle_shares)

    def deviations(self, prediction: Prediction) -> Floats:
        """The standard deviations by (basin, level) of normal errors with the same 80 % band."""
        return CurveSummary.unpacked(prediction.errors).curve * stdtrit(_FREEDOM, 0.9) / ndtri(0.9)

    def drawn(self, prediction: Prediction, normals: Floats) -> Floats:
        """Random summaries by (basin, realization, column), from `DRAWS_NEEDED` normals each."""
        sizes, vectors = np.linalg.eigh(self.error_correlation)
        root = (vectors * np.sqrt(np.maximum(sizes, 0))) @ vectors.T
        widths = np.sqrt((normals[..., DRAWN_COLUMNS:] ** 2).mean(axis=-1, keepdims=True))
        errors = np.einsum("brj,jk->brk", normals[..., :DRAWN_COLUMNS], root) / widths
        values = np.repeat(prediction.values[:, None], normals.shape[1], axis=1)
        values[..., :DRAWN_COLUMNS] += errors * prediction.errors[:, None, :DRAWN_COLUMNS]
        return values

    def _local_error_ratio(self, values: Floats, neighbours: Ints) -> Floats:
        """The usual error of such a river in that area over kriging's, by (basin, column)."""
        seen, usual = (
            self.gauge_surprise[neighbours[:, :_NEARBY_GAUGES]],
            self.gauge_surprise.mean(0),
        )
        around = (seen.sum(axis=1) + _AREA_PRIOR * usual) / (seen.shape[1] + _AREA_PRIOR)
        return around / usual * np.exp(self._error_predictors(values) @ self.error_slope) @ _BLEND

    def _error_predictors(self, values: Floats) -> Floats:
        centre, spread = self._scaling()
        standard = CurveSummary.unpacked((values - centre) / spread)
        return np.stack([getattr(standard, name) for name in ERROR_PREDICTORS], axis=-1).clip(-3, 3)

    def _scaling(self) -> tuple[Floats, Floats]:
        spread = np.maximum(self.gauge_signature.std(axis=0), _LEAST_SPREAD)
        return self.gauge_signature.mean(axis=0), spread

    def _sites(self, lat: Floats, lon: Floats, attributes: Floats) -> Sites:
        """Basins as kriging takes them. Attributes positive at all gauges enter as logarithms."""
        used = np.isfinite(self.gauge_attribute).all(axis=0)
        least = self.gauge_attribute[:, used].min(axis=0)

        def scale(x: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return np.where(least > 0, np.log(np.where(x <= 0, least, x)), x)

        at_gauges = scale(self.gauge_attribute[:, used])
        features = (scale(attributes[:, used]) - at_gauges.mean(axis=0)) / at_gauges.std(axis=0)
        return Sites(on_the_globe(lat, lon), features * np.sqrt(self.attribute_weight[used]))
