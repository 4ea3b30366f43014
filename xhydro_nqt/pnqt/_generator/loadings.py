"""The noises that jointly fitted Gaussian stations share, and each station's weights on them."""

from contextlib import suppress

import numpy as np
import xarray as xr

from ...core.blocks import Input, Output, Results, map_rows
from ...numerics.arrays import Floats
from ...numerics.correlation import implied_correlations, pairwise_correlations
from ...numerics.imports import slow_import
from . import farima_kernels as farima
from . import latent
from .marginals import TABLE
from .process import Training

LOADING = Output("weight of a noise that stations share", core=("factor",))
MOST_STATIONS = 10_000  # one matrix of all pairs then takes 800 MB
_MOST_FACTORS = 32
_MOST_FOR_ALL_COMPONENTS = 2000  # stations; the time to find them all grows with the cube
_FEWEST_PAIRS = 24
_FEWEST_MONTHS = 9
_CHANCE = 4.0  # twice the variance of Fisher's z times the months, for rivers that persist


def without_loadings(fitted: xr.Dataset) -> xr.Dataset:
    """Add the loadings of stations that share nothing."""
    zeros = (fitted["d"].variable * 0).set_dims((*fitted["d"].dims, "factor"))
    loading = xr.Variable(zeros.dims, zeros.data, LOADING.attributes())
    return fitted.assign(loading=loading).assign_coords(factor=[0])


def with_loadings(fitted: xr.Dataset, training: Training) -> xr.Dataset:
    """Add the loadings. One task finds them, from all stations."""
    stations, factors = fitted["d"].dims, min(fitted["d"].size, _MOST_FACTORS)
    inputs = {name: Input(fitted[name], fitted[name].dims) for name in ("ar", "ma", "d")}
    scores = training.scores
    inputs["flows"] = Input(training.marginals["record"], (*stations, *TABLE))
    shared = map_rows(
        _loadings_block,
        {"scores": Input(scores.array, (*stations, scores.dim)), **inputs},
        {"loading": Output(LOADING.long_name, core=(*stations, "factor"))},
        {"factor": np.arange(factors)},
        factors=factors,
        slots=training.slots,
    )
    loading = shared["loading"].variable
    if loading.chunks is not None:
        loading = loading.chunk(fitted["d"].chunksizes)
    return fitted.assign(loading=loading).assign_coords(factor=shared["factor"].variable)


def _loadings_block(
    scores: Floats,
    flows: Floats,
    ar: Floats,
    ma: Floats,
    d: Floats,
    *,
    factors: int,
    slots: int,
) -> Results:
    """The weights of shared noises that give all stations their observed correlation at lag 0."""
    scores, d = scores.reshape(d.size, -1), d.ravel()
    usable = np.isfinite(d)
    loadings = np.full((len(d), factors), np.nan)
    if usable.any():
        ar, ma = (values.reshape(len(d), -1)[usable] for values in (ar, ma))
        flows = flows.reshape(scores.shape)
        sample, pairs = _latent_correlations(scores[usable], flows[usable], slots)
        observed = _completed(sample, pairs)
        if slots == latent.SEASONS:
            _heed_short_overlaps(observed, sample, pairs)
        del sample, pairs  # each as large as the matrices that follow
        observed /= farima.coherence(ar, ma, d[usable])
        variances, vectors = _greatest_components(observed.clip(-1, 1, out=observed), factors)
        found = (vectors * np.sqrt(np.maximum(variances, 0)))[:, ::-1]
        found /= np.maximum(np.linalg.norm(found, axis=1, keepdims=True), 1)
        loadings[usable] = np.pad(found, ((0, 0), (0, factors - found.shape[1])))
    return {"loading": loadings}


def _greatest_components(matrix: Floats, count: int) -> tuple[Floats, Floats]:
    """The greatest eigenvalues of a symmetric matrix, in rising order, and their vectors."""
    if len(matrix) > _MOST_FOR_ALL_COMPONENTS:
        with slow_import:
            from scipy.sparse.linalg import ArpackError, eigsh

        start = np.random.default_rng(0).random(len(matrix))
        with suppress(ArpackError):  # the full decomposition is slow, but sure
            variances, vectors = eigsh(matrix, count, which="LA", v0=start)
            return variances, vectors
    variances, vectors = np.linalg.eigh(matrix)
    return variances[-count:], vectors[:, -count:]


def _latent_correlations(scores: Floats, flows: Floats, slots: int) -> tuple[Floats, Floats]:
    """The correlations of the scores that dry steps hide, and the number of pairs behind each.

    `scores` is overwritten.
    """
    coefficients = []
    for row in range(len(scores)):
        expansion = latent.censored_scores(scores[row], flows[row], slots)
        scores[row] = expansion.values
        coefficients.append(expansion.coefficients)
    correlations, pairs = pairwise_correlations(scores)
    return latent.cross_correlations(correlations, np.array(coefficients)), pairs


def _completed(correlations: Floats, pairs: Floats) -> Floats:
    """The correlations, with those of stations that hardly overlap filled in.

    Such a pair gets the correlation that its best common neighbour implies.
    """
    unknown = np.isnan(correlations) | (pairs < _FEWEST_PAIRS)
    known = np.where(unknown, 0.0, correlations)
    np.fill_diagonal(known, 1.0)
    return implied_correlations(known, unknown) if unknown.any() else known


def _heed_short_overlaps(completed: Floats, sample: Floats, pairs: Floats) -> None:
    """Move implied correlations towards those of a few months, as far as these beat chance."""
    short = (pairs >= _FEWEST_MONTHS) & (pairs < _FEWEST_PAIRS) & np.isfinite(sample)
    implied, seen = (np.arctanh(r[short].clip(-0.999, 0.999)) for r in (completed, sample))
    evidence = pairs[short] * (seen - implied) ** 2
    weight = 1 - _CHANCE / np.maximum(evidence, _CHANCE)
    completed[short] = np.tanh(implied + weight * (seen - implied))
