"""How wrong the curve of an ungauged basin is likely to be."""

from collections.abc import Hashable
from typing import Literal

import numpy as np
import xarray as xr

from ...core.blocks import Output
from ...core.model import read_model
from ...numerics.arrays import Array
from ...typing import Distribution, Form
from .._curves.fit import fit
from .._curves.model import FDC
from .._curves.score import score
from .._season import Season, with_season
from .attributes import Attributes, ByStation
from .equations import FEWEST_GAUGES, PARAMETERS
from .predict import PredictedBasins
from .regionalize import Gauges
from .spatial import LocatedGauges, SpatialModel

_FOLDS = 10


def cross_validate(
    q: xr.DataArray,
    attributes: Attributes,
    *,
    regions: ByStation | None = None,
    area: str | None = None,
    spatial: bool | Literal["auto"] = "auto",
    form: Form = "auto",
    distribution: Distribution = "auto",
    threshold: float | None = 0,
    season: Season | None = None,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Predict each gauge from the others, as if it were ungauged, and score that curve.

    The family, the forms and the attributes are chosen again without the gauge. The weights of near
    and like gauges are fitted without the tenth of the gauges that it belongs to. Over the gauges::

        p1 = share with nse > 0.95,   p2 = share from 0.5 to 0.95,   p3 = share below 0.5

    Parameters
    ----------
    q : DataArray
        Flows by station.
    attributes : Dataset or DataFrame
        By station.
    regions, area, spatial, form : optional
        As in `regionalize`. A region needs six gauges.
    distribution, threshold, season, year_start, min_coverage, dim : optional
        As in `fit`.

    Returns
    -------
    Dataset
        The variables of `score` and ``p_flow_error`` by station, and ``p1``, ``p2`` and ``p3``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q, basins = xn.datasets.synthetic_region()
    >>> float(q.fdc.cross_validate(basins, area="area").p3)
    0.0
    """
    whole = fit(
        q,
        distribution=distribution,
        threshold=threshold,
        season=season,
        year_start=year_start,
        min_coverage=min_coverage,
        dim=dim,
    )
    fitted = read_model(whole.compute(), FDC)
    gauges = Gauges.of(fitted, attributes, regions, area, form, distribution)
    gauges.region_labels(FEWEST_GAUGES + 1)
    count = fitted.stations.size
    found, codes = PredictedBasins((count, 1)), np.full(count, np.nan)
    placed = _predict_from_neighbours(
        found, gauges, gauges.located(fitted, spatial, FEWEST_GAUGES + 1)
    )
    is_area = np.arange(len(gauges.table.names)) == gauges.area
    for row, position in enumerate(gauges.positions):
        others = (gauges.regions == gauges.regions[row]) & (gauges.positions != position)
        codes[position] = gauges.family(others)
        if not placed[row]:
            x, no_error = gauges.table.values[[row]], np.zeros((1, 1, len(PARAMETERS)))
            found.from_regression(
                np.array([position]), gauges.equations(others), x, no_error, is_area
            )
    model = found.model(fitted.stations, codes, np.full(count, gauges.threshold), fitted.units)
    model["status"] = model["status"].copy(
        data=np.where(fitted.stations, fitted.stations, model["status"])
    )

    model = with_season(model, season, fitted.stations)
    result = score(q, model, min_coverage=min_coverage, dim=dim).compute()
    error = (model["p_flow"].variable - fitted.dataset["p_flow"].variable).values
    result["p_flow_error"] = (
        fitted.stations.dims,
        error,
        Output("predicted less observed p_flow").attributes(),
    )
    nse = result["nse"].values[result["nse"].notnull().values]
    for name, (meaning, inside) in {
        "p1": ("above 0.95", nse > 0.95),
        "p2": ("from 0.5 to 0.95", (nse >= 0.5) & (nse <= 0.95)),
        "p3": ("below 0.5", nse < 0.5),
    }.items():
        result[name] = (), inside.mean(), Output(f"share of gauges with nse {meaning}").attributes()
    return result


def _predict_from_neighbours(
    found: PredictedBasins, gauges: Gauges, located: tuple[Array, LocatedGauges] | None
) -> Array:
    """Fill in the gauges that have a position, and say which those are."""
    placed = np.zeros(len(gauges.labels), bool)
    if located is None:
        return placed
    rows, known = located
    folds = np.arange(len(rows)) % _FOLDS
    for fold in np.unique(folds):
        left_out = np.flatnonzero(folds == fold)
        spatial, own = SpatialModel.of(known.at(folds != fold)).among(known), known.at(left_out)
        prediction = spatial.predict(own.lat, own.lon, own.attributes, without=left_out)
        at = rows[left_out]
        found.from_neighbours(gauges.positions[at], spatial, prediction, gauges.areas[at])
    placed[rows] = True
    return placed
