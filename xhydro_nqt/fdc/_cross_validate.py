"""How wrong the curve of an ungauged basin is likely to be."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..core.blocks import Output
from ..core.model import read_model
from ._attributes import Attributes, ByStation
from ._equations import FEWEST_GAUGES, PARAMETERS
from ._families import Distribution
from ._fit import fit
from ._predict import basin_model, basin_parameters
from ._regionalize import Form, Gauges
from ._schema import FDC
from ._score import score


def cross_validate(
    q: xr.DataArray,
    attributes: Attributes,
    *,
    regions: ByStation | None = None,
    area: str | None = None,
    form: Form = "auto",
    distribution: Distribution = "auto",
    threshold: float | None = 0,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Predict each gauge from the others, as if it were ungauged, and score that curve.

    The family, the forms and the attributes are chosen again without the gauge. Over the gauges::

        p1 = share with nse > 0.95,   p2 = share from 0.5 to 0.95,   p3 = share below 0.5

    Parameters
    ----------
    q : DataArray
        Flows by station.
    attributes : Dataset or DataFrame
        By station.
    regions, area, form : optional
        As in `regionalize`. A region needs six gauges.
    distribution, threshold, year_start, min_coverage, dim : optional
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
        year_start=year_start,
        min_coverage=min_coverage,
        dim=dim,
    )
    fitted = read_model(whole.drop_dims("year").compute(), FDC)
    gauges = Gauges.of(fitted, attributes, regions, area, form, distribution)
    gauges.region_labels(FEWEST_GAUGES + 1)
    count = fitted.stations.size
    parameters, codes = np.full((count, 1, len(PARAMETERS)), np.nan), np.full(count, np.nan)
    is_area = np.arange(len(gauges.table.names)) == gauges.area
    for row, position in enumerate(gauges.positions):
        others = (gauges.regions == gauges.regions[row]) & (gauges.positions != position)
        equations, codes[position] = gauges.fit(others)
        x, none = gauges.table.values[[row]], np.zeros_like(parameters[:1])
        parameters[position] = basin_parameters(equations, x, none, is_area)
    model = basin_model(
        fitted.stations, parameters, codes, np.full(count, gauges.threshold), fitted.units
    )
    model["status"] = model["status"].copy(
        data=np.where(fitted.stations, fitted.stations, model["status"])
    )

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
