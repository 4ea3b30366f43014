"""Models of ungauged basins."""

import json

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Input, Results, map_rows
from ...core.labels import as_text
from ...core.model import make_model, read_model, with_steps
from ...core.seeds import realization_keys, resolve_seed, stream_keys
from ...core.status import EMPTY, INADMISSIBLE, OK, STATUS, blanked, flag
from ...core.units import require_units
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.random import normal_rows
from .._curves.index_flow import IndexFlow
from .._curves.model import FDC, TABLE_AXES, TABLES, parameter_outputs
from .._season import common_season, with_season
from .attributes import Attributes, AttributeTable, ByStation, as_table, by_station
from .equations import FLOW_COLUMNS, PARAMETERS, TINY, Equations
from .model import REGIONAL, VARIABLES, leading_donors, no_donors, read_spatial, with_donors
from .spatial import DRAWS_NEEDED, CurveSummary, Prediction, SpatialModel, curves_of


class PredictedBasins:
    """The variables of a model by (basin, realization), filled in a few basins at a time."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self.variables = {name: np.full(shape, np.nan) for name in PARAMETERS}

    def from_regression(
        self, rows: Array, equations: Equations, x: Floats, draws: Floats, is_area: Array
    ) -> None:
        """Fill rows from their attributes `x`. Flows are multiplied by the area again."""
        with np.errstate(all="ignore"):
            parameters = equations.predict(x, draws)
        parameters[..., FLOW_COLUMNS] *= x[:, is_area].prod(axis=1)[:, None, None]
        for j, name in enumerate(PARAMETERS):
            self.variables[name][rows] = parameters[..., j]

    def from_neighbours(
        self,
        rows: Array,
        spatial: SpatialModel,
        prediction: Prediction,
        areas: Floats,
        normals: Floats | None = None,
    ) -> None:
        """Fill rows with the best curves, or with random ones if there are `normals`."""
        errors = spatial.deviations(prediction)[:, None]
        if normals is None:
            values = prediction.values[:, None]
        else:  # these carry their error themselves
            values, errors = spatial.drawn(prediction, normals), 0 * errors
        for name, found in curves_of(CurveSummary.unpacked(values), errors, areas).items():
            if name not in self.variables:
                self.variables[name] = np.full((*self._shape, *found.shape[2:]), np.nan)
            self.variables[name][rows] = found

    def model(
        self, like: xr.DataArray, codes: Floats, thresholds: Floats, units: str | None
    ) -> xr.Dataset:
        """The model, with the dimensions of `like`."""
        inputs = {
            name: Input(like.copy(data=self.variables[name].reshape(like.shape)))
            for name in PARAMETERS
        }
        inputs["distribution"] = Input(xr.DataArray(codes, dims=like.dims[:1]))
        inputs["threshold"] = Input(xr.DataArray(thresholds, dims=like.dims[:1]))
        model = map_rows(_model_block, inputs, {**parameter_outputs(units), "status": STATUS})
        for name in sorted(TABLES.keys() & self.variables.keys()):
            table = self.variables[name]
            table = table.reshape(*like.shape, *table.shape[2:])
            model = model.assign_coords(TABLE_AXES)
            model[name] = (*like.dims, *TABLES[name].core), table, TABLES[name].attributes()
        return make_model(model, FDC, units=units)


def _model_block(distribution: Floats, threshold: Floats, **parameters: Floats) -> Results:
    model = IndexFlow.from_ratios(distribution=distribution, **parameters)
    status = np.where(np.isnan(sum(parameters.values())), EMPTY, OK)
    flag(status, ~(model.annual_mean > 0) | np.isnan(model.scale), INADMISSIBLE)
    results = blanked(status, **(parameters | model._asdict()), threshold=threshold)
    return {**results, "status": status}


_MOST_REALIZATIONS = 1_000_000
_MOST_MODELS, _MOST_TABLED_MODELS = 20_000_000, 2_000_000
_BASINS_AT_ONCE = 10_000
_LEAST_SPREAD = 1e-6  # of an attribute within regions, over its range between them


def predict(
    regional: xr.Dataset,
    attributes: Attributes,
    *,
    regions: ByStation | None = None,
    realizations: int | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Make the model of ungauged basins from their attributes and position.

    A basin with ``lat`` and ``lon`` gets its curves from near and like gauges, if `regional` has
    their positions. A realization then adds errors as large as those of the gauges around it,
    when each was left out. Otherwise it adds to the five equations errors from Student's t, with::

        variance = residual_std^2 + variance of the fitted value

    Parameters
    ----------
    regional : Dataset
        The result of `regionalize`.
    attributes : Dataset or DataFrame
        By basin, with the attributes that the equations use, in the same units.
    regions : DataArray, Series or dict, optional
        Each basin's region. A basin without one gets the region with the nearest attributes.
    realizations : int, optional
        Draw so many models for each basin; quantiles of their curves are uncertainty bands. Up to
        1,000,000, and 20,000,000 for all basins together (2,000,000 with positions).
    seed : int, optional
        For the realizations. By default one is drawn, and kept in the attribute ``seed``.

    Returns
    -------
    Dataset
        A model for `curve`, `exceedance` and `annual_curve`. ``extrapolated`` is 1 where an
        attribute in use lies outside the gauges' range, and ``region_index`` counts the regions.
        With positions, ``donor`` and ``donor_weight`` give the five gauges that count most.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q, basins = xn.datasets.synthetic_region()
    >>> regional = q[1:].fdc.fit().fdc.regionalize(basins, area="area")
    >>> draws = regional.fdc.predict(basins[:1], realizations=200, seed=1)
    >>> draws.fdc.curve(0.5).quantile([0.1, 0.9], "realization").shape
    (2, 1)
    """
    fitted = read_model(
        regional.compute() if isinstance(regional, xr.Dataset) else regional, REGIONAL
    )
    data = (
        fitted.dataset if "region" in fitted.dataset.dims else fitted.dataset.expand_dims("region")
    )
    names = as_text(data["attribute"].values)
    terms = ["intercept", *names]
    data = data.sel(parameter=PARAMETERS, other_parameter=PARAMETERS, term=terms, other_term=terms)
    data = data.transpose("region", *REGIONAL.core, missing_dims="ignore")
    # Joining regressions on different attributes leaves gaps, where a term is not in use.
    data = data.assign(data[["coefficient", "covariance", "is_area"]].fillna(0))
    data = data.isel(region=np.flatnonzero(data["n_stations"].notnull().values))
    fields = {
        name: data[name].transpose("region", *VARIABLES[name].core).values
        for name in Equations._fields
    }
    equations = [
        Equations(**{name: values[region] for name, values in fields.items()})
        for region in range(data.sizes["region"])
    ]
    areas = data["is_area"].values > 0

    table = as_table(attributes, regional.attrs.get("gauge_dim"))
    needed = np.any([*areas, *(own.used for own in equations)], axis=0)
    x = _columns(table, names, needed, json.loads(regional.attrs.get("attribute_units", "{}")))
    table.refuse_codes(np.array(names)[(data["attribute_min"] >= 0).all("region").values].tolist())
    which = _regions_of(x, table, equations, data, regions)
    seed = resolve_seed(seed)
    keys = xr.zeros_like(table.stations, np.uint64)
    if realizations is not None:
        count = checks.integer("realizations", realizations, 1, _MOST_REALIZATIONS)
        checks.integer("realizations times basins", count * len(x), 0, _MOST_MODELS)
        keys = keys + stream_keys(table.stations, seed) + realization_keys(count, seed)
    streams = keys.values.reshape(len(x), -1)
    random = realizations is not None
    draws = _normals(streams, len(PARAMETERS)) if random else np.zeros((len(x), 1, len(PARAMETERS)))
    found = PredictedBasins(streams.shape)
    outside, donors, shares = np.zeros(len(x)), *no_donors(len(x))
    lat, lon = table.lat_lon()
    for number, (own, is_area) in enumerate(zip(equations, areas, strict=True)):
        rows = np.flatnonzero(which == number)
        found.from_regression(rows, own, x[rows], draws[rows], is_area)
        beyond = (x < own.attribute_min) | (x > own.attribute_max)
        outside[rows] = (beyond[rows] & (own.used | is_area)).any(axis=1)

        rows = rows[np.isfinite(lat[rows]) & (found.variables["annual_mean"][rows, 0] > 0)]
        if len(rows) and (stored := read_spatial(data.isel(region=number))):
            checks.integer("realizations times basins", streams.size, 0, _MOST_TABLED_MODELS)
            spatial, gauges = stored
            for part in np.array_split(rows, -(-len(rows) // _BASINS_AT_ONCE)):
                prediction = spatial.predict(lat[part], lon[part], x[part])
                normals = _normals(streams[part], DRAWS_NEEDED) if random else None
                found.from_neighbours(
                    part, spatial, prediction, x[part][:, is_area].prod(axis=1), normals
                )
                donors[part], shares[part] = leading_donors(prediction, gauges)
            outside[rows] = beyond[rows].any(axis=1)

    codes, thresholds = (data[name].values[which] for name in ("distribution", "threshold"))
    model = with_steps(found.model(keys, codes, thresholds, fitted.units), fitted.steps)
    model = with_season(model, common_season(data), table.stations)
    dim = table.stations.dims
    model["extrapolated"] = dim, outside, {"long_name": "1 beyond the gauges' range", "units": "1"}
    model["region_index"] = dim, which, {"long_name": "position of the region in the regression"}
    for name, degrees in zip(table.position, (lat, lon), strict=False):
        if name not in model.coords:
            model.coords[name] = dim, degrees
    if np.isfinite(shares).any():
        model = with_donors(model, dim[0], donors, shares)
    return model.assign_attrs({"seed": seed} if random else {})


def _normals(streams: Array, count: int) -> Floats:
    return normal_rows(streams.ravel(), count).reshape(*streams.shape, count)


def _columns(
    table: AttributeTable, names: list[str], needed: Array, units: dict[str, str]
) -> Floats:
    x = np.full((len(table.values), len(names)), np.nan)
    for j, name in enumerate(names):
        if needed[j] or name in table.names:
            require_units(table.units.get(name), units.get(name), f"the attribute {name!r}")
            x[:, j] = table.values[:, table.column(name, "the regression")]
    return x


def _regions_of(
    x: Floats,
    table: AttributeTable,
    equations: list[Equations],
    data: xr.Dataset,
    given: ByStation | None,
) -> Ints:
    """Each basin's region: the given one, or that with the nearest mean attributes.

    Distances are in spreads within regions, so the attributes that part them count most.
    """
    means = np.array([own.attribute_mean for own in equations])
    spread = np.sqrt(np.mean([own.attribute_std**2 for own in equations], axis=0))
    spread = np.maximum(spread, _LEAST_SPREAD * np.ptp(means, axis=0) + TINY)
    spread[np.ptp(means, axis=0) == 0] = np.inf
    which, least = np.zeros(len(x), np.int64), np.full(len(x), np.inf)
    for number, mean in enumerate(means):
        distance = np.nansum(((x - mean) / spread) ** 2, axis=1)
        which[distance < least], least = number, np.minimum(distance, least)
    if given is not None:
        labels = as_text(data["region"].values) if "region" in data.coords else []
        for row, region in enumerate(by_station(given, table.labels, "regions", partial=True)):
            label = as_text(region)[0]
            if region is not None and label not in labels:
                raise ValueError(f"region {region!r} is not one of the regression's, {labels}")
            which[row] = which[row] if region is None else labels.index(label)
    return which
