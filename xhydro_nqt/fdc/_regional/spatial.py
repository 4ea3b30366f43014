"""Predicting a basin's curves from near and like gauges, with errors that were tried on them.

Flows enter as logarithms, after adding a small share of the mean flow so that dry days are finite.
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
from .kriging import Sites, Weights, fit_weights, krige, nearest, on_the_globe

_OFFSET = 0.015  # of the mean flow
_DRY = 0.1  # of the offset: less flow than this is none
_LEAST_VARIATION = 1e-3
_ROWS_AT_ONCE = 500


class Signature(NamedTuple):
    """By any leading axes. All but the ratios are logarithms."""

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
    def unpacked(cls, rows: Floats) -> "Signature":
        """Inverse of `packed`."""
        curve, numbers, years = np.split(rows, [len(LEVELS), DRAWN], axis=-1)
        years = years.reshape(*rows.shape[:-1], len(YEARS), len(LEVELS))
        return cls._make([curve, *np.moveaxis(numbers, -1, 0), years])


DRAWN = len(LEVELS) + 4  # the columns before `years`, which alone get random errors
# The exceedance that each column is about. The mean goes with high flows.
COLUMN_LEVELS = np.concatenate([LEVELS, [0.05, 0.5, 0.5, 0.5], np.tile(LEVELS, len(YEARS))])


def signatures(model: xr.Dataset, areas: Floats) -> Floats:
    """The packed signatures of a model's stations, with flows divided by their areas."""
    dim, parts = model["status"].dims[0], []
    for start in range(0, len(areas), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        with np.errstate(all="ignore"):
            parts.append(_signature(model.isel({dim: rows}).compute(), areas[rows]).packed())
    return np.concatenate(parts)


def _signature(model: xr.Dataset, areas: Floats) -> Signature:
    index = IndexFlow(**{name: model[name].values for name in IndexFlow._fields if name in model})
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
    return Signature(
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


def curves_of(signature: Signature, errors: Floats, areas: Floats) -> dict[str, Floats]:
    """The variables of a predicted model.

    A dry or wet year must also allow for the `errors` of the curve, standard deviations by level.
    """
    mean = np.exp(signature.mean)

    def flows(logs: Floats, means: Floats) -> Floats:
        above = np.exp(logs) - _OFFSET * means[..., None]
        falling = np.sort(np.where(above < _DRY * _OFFSET * means[..., None], 0, above))[..., ::-1]
        return falling * areas.reshape(-1, *[1] * (logs.ndim - 1))

    curve = flows(signature.curve, mean)
    median = signature.years[..., 1:2, :]
    scores = ndtri(YEARS)[:, None]
    away = np.sign(scores) * np.hypot(signature.years - median, scores * errors[..., None, :])
    years = flows(signature.curve[..., None, :] + median + away, mean[..., None])
    with np.errstate(all="ignore"):
        p_flow = exceedance_of(curve.reshape(-1, len(LEVELS)), np.zeros((mean.size, 1)))
    p_flow = np.maximum(p_flow.reshape(mean.shape), LEVELS[0])
    annual_mean = mean * areas.reshape(-1, *[1] * (mean.ndim - 1)) / p_flow
    return {
        "curve_ratio": curve / annual_mean[..., None],
        "year_ratio": years / annual_mean[..., None, None],
        "annual_mean": annual_mean,
        "annual_std": annual_mean * np.exp(signature.variation),
        **valid_ratios(signature.lcv, signature.lskew),
        "p_flow": p_flow,
    }


# High, middle and low flows each get their own weights. Columns between them get a blend.
RANGES = np.array([0.05, 0.5, 0.95])
_SPANS = [(0.01, 0.1), (0.3, 0.7), (0.85, 0.98)]
_BLEND = np.array([np.interp(COLUMN_LEVELS, RANGES, one) for one in np.eye(len(RANGES))])
_IN_RANGE = np.array([(low <= LEVELS) & (high >= LEVELS) for low, high in _SPANS])
_FREEDOM = 6  # of Student's t, which the errors follow
DRAWS_NEEDED = DRAWN + _FREEDOM
_WITNESSES = 24  # the nearest gauges, whose own errors say how hard the area is to predict
HINTS = ("variation", "lcv")  # flashy rivers and those of fickle climates are harder
# Gauges' worth of belief that theory holds, that all areas are as hard, and that hints say nothing.
_DOUBT, _AREA_DOUBT, _SLOPE_DOUBT = 6, 2, 30
_SMALL_SURPRISE = 0.05
_LEAST_RELEVANCE = 0.4
_BASINS_AT_ONCE = 128
_LEAST_SPREAD = 1e-9


class Located(NamedTuple):
    """Gauges with a position."""

    lat: Floats
    lon: Floats
    attributes: Floats  # by (gauge, attribute); NaN for one that is not to be used
    signatures: Floats  # by (gauge, column)

    def at(self, rows: Array) -> "Located":
        """Some of them."""
        return Located(*(values[rows] for values in self))


class Prediction(NamedTuple):
    """By basin."""

    values: Floats  # by column
    errors: Floats  # by column: the scale of Student's t
    neighbours: Ints  # by rank of distance
    shares: Floats  # of the neighbours, at middle flows


class Spatial(NamedTuple):
    """The gauges, and all that was learnt from them."""

    gauge_lat: Floats
    gauge_lon: Floats
    gauge_attribute: Floats  # by (gauge, attribute); NaN for an attribute that is not used
    gauge_signature: Floats  # by (gauge, column)
    gauge_surprise: Floats  # by (gauge, range): its error when left out, over theory's
    attribute_weight: Floats  # by attribute: how much it matters
    covariance_weight: Floats  # by (range, weight)
    error_slope: Floats  # by (one of HINTS, range), of the logarithm of the error
    error_factor: Floats  # by column
    error_correlation: Floats  # between the columns that are drawn

    @classmethod
    def of(cls, gauges: Located) -> "Spatial":
        """With weights fitted to these gauges, and errors as theory gives them."""
        lat, lon, attributes, signatures = gauges
        varied = np.where(np.ptp(attributes, axis=0) > 0, attributes, np.nan)
        spatial = cls(
            gauge_lat=lat,
            gauge_lon=lon,
            gauge_attribute=varied,
            gauge_signature=signatures,
            gauge_surprise=np.ones((len(lat), len(RANGES))),
            attribute_weight=np.ones(attributes.shape[1]),
            covariance_weight=np.empty(0),
            error_slope=np.zeros((len(HINTS), len(RANGES))),
            error_factor=np.ones(len(COLUMN_LEVELS)),
            error_correlation=np.eye(DRAWN),
        )
        centre, spread = spatial._scaling()
        values = Signature.unpacked((signatures - centre) / spread).curve
        # An attribute counts by its squared correlation with the flows, so useless ones do no harm.
        correlations = spatial._sites(lat, lon, varied).features.T @ values / len(values)
        relevance = (correlations**2).mean(axis=1) + _LEAST_RELEVANCE
        used = np.isfinite(varied).all(axis=0)
        spatial.attribute_weight[used] = relevance * len(relevance) / relevance.sum()
        sites = spatial._sites(lat, lon, varied)
        weights = [fit_weights(sites, values[:, own]) for own in _IN_RANGE]
        return spatial._replace(covariance_weight=np.array(weights))

    def among(self, gauges: Located) -> "Spatial":
        """With the same weights and attributes, but these gauges."""
        unused = np.isnan(self.gauge_attribute).any(axis=0)
        return self._replace(
            gauge_lat=gauges.lat,
            gauge_lon=gauges.lon,
            gauge_attribute=np.where(unused, np.nan, gauges.attributes),
            gauge_signature=gauges.signatures,
            gauge_surprise=np.ones((len(gauges.lat), len(RANGES))),
        )

    def calibrated(self) -> "Spatial":
        """With the errors found by predicting each gauge from the others."""
        count = len(self.gauge_lat)
        tried = self.predict(self.gauge_lat, self.gauge_lon, self.gauge_attribute, np.arange(count))
        scores = (self.gauge_signature - tried.values) / tried.errors
        surprise = abs(Signature.unpacked(scores).curve) @ _IN_RANGE.T / _IN_RANGE.sum(axis=1)
        hints, logs = self._hints(tried.values), np.log(surprise + _SMALL_SURPRISE)
        ridge = hints.T @ hints + _SLOPE_DOUBT * np.eye(len(HINTS))
        slopes = np.linalg.solve(ridge, hints.T @ (logs - logs.mean(axis=0)))
        local = self._replace(gauge_surprise=surprise / np.exp(hints @ slopes), error_slope=slopes)
        scores /= local._hardness(tried.values, tried.neighbours)
        # The factors make 80 % bands hold 80 % of the gauges.
        held = np.quantile(abs(scores), 0.8, axis=0, method="weibull")
        held = (count * held + _DOUBT * ndtri(0.9)) / (count + _DOUBT)
        products = scores[:, :DRAWN].T @ scores[:, :DRAWN] + _LEAST_SPREAD * np.eye(DRAWN)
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
        weights = [Weights(*own) for own in self.covariance_weight]
        values, variances = np.empty((2, len(lat), len(spread)))
        middle_shares = np.empty(neighbours.shape)
        for start in range(0, len(lat), _BASINS_AT_ONCE):
            rows = np.arange(start, min(start + _BASINS_AT_ONCE, len(lat)))
            near, own = gauges.at(neighbours[rows]), basins.at(rows)
            usual = near.features[:, :_WITNESSES].mean(axis=1)
            own = own._replace(features=np.where(np.isnan(own.features), usual, own.features))
            shares, variance = krige(own, near, weights)
            known = self.gauge_signature[neighbours[rows]]
            level = known.mean(axis=1, keepdims=True)
            by_range = level + shares.swapaxes(0, 1) @ (known - level)
            values[rows] = (by_range * _BLEND).sum(axis=1)
            variances[rows] = variance.T @ _BLEND
            middle_shares[rows] = shares[len(RANGES) // 2]
        errors = (
            np.sqrt(variances) * self._hardness(values, neighbours) * spread * self.error_factor
        )
        return Prediction(values, errors, neighbours, middle_shares)

    def deviations(self, prediction: Prediction) -> Floats:
        """By (basin, level), the standard deviation of a normal error with the same 80 % band."""
        return Signature.unpacked(prediction.errors).curve * stdtrit(_FREEDOM, 0.9) / ndtri(0.9)

    def drawn(self, prediction: Prediction, normals: Floats) -> Floats:
        """Signatures by (basin, realization, column), from `DRAWS_NEEDED` normal draws for each."""
        sizes, vectors = np.linalg.eigh(self.error_correlation)
        root = (vectors * np.sqrt(np.maximum(sizes, 0))) @ vectors.T
        widths = np.sqrt((normals[..., DRAWN:] ** 2).mean(axis=-1, keepdims=True))
        errors = np.einsum("brj,jk->brk", normals[..., :DRAWN], root) / widths
        values = np.repeat(prediction.values[:, None], normals.shape[1], axis=1)
        values[..., :DRAWN] += errors * prediction.errors[:, None, :DRAWN]
        return values

    def _hardness(self, values: Floats, neighbours: Ints) -> Floats:
        """By (basin, column), the size of the errors of such a river there, over theory's."""
        seen, usual = self.gauge_surprise[neighbours[:, :_WITNESSES]], self.gauge_surprise.mean(0)
        around = (seen.sum(axis=1) + _AREA_DOUBT * usual) / (seen.shape[1] + _AREA_DOUBT)
        return around / usual * np.exp(self._hints(values) @ self.error_slope) @ _BLEND

    def _hints(self, values: Floats) -> Floats:
        centre, spread = self._scaling()
        standard = Signature.unpacked((values - centre) / spread)
        return np.stack([getattr(standard, name) for name in HINTS], axis=-1).clip(-3, 3)

    def _scaling(self) -> tuple[Floats, Floats]:
        spread = np.maximum(self.gauge_signature.std(axis=0), _LEAST_SPREAD)
        return self.gauge_signature.mean(axis=0), spread

    def _sites(self, lat: Floats, lon: Floats, attributes: Floats) -> Sites:
        """Attributes that are positive at all gauges enter as logarithms."""
        used = np.isfinite(self.gauge_attribute).all(axis=0)
        least = self.gauge_attribute[:, used].min(axis=0)

        def scale(x: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return np.where(least > 0, np.log(np.where(x <= 0, least, x)), x)

        at_gauges = scale(self.gauge_attribute[:, used])
        features = (scale(attributes[:, used]) - at_gauges.mean(axis=0)) / at_gauges.std(axis=0)
        return Sites(on_the_globe(lat, lon), features * np.sqrt(self.attribute_weight[used]))
