"""Predicting a basin's `Signature` from near and like gauges, with errors tried on them."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ..numerics.arrays import Array, Floats, Ints
from ._kriging import Sites, Weights, fit_weights, krige, nearest, on_the_globe
from ._signature import COLUMN_LEVELS, DRAWN, Signature
from ._tabled_curve import LEVELS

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
