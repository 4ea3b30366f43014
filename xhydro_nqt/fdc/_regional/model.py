"""What a regional model holds, and the donors that it adds to a predicted one."""

import numpy as np
import xarray as xr

from ...core.blocks import Output
from ...core.labels import as_text
from ...core.model import Kind
from ...core.status import flag_attrs
from ...numerics.arrays import Array, Floats
from .._families import DISTRIBUTION
from .equations import FORMS
from .kriging import CovarianceWeights
from .spatial import (
    COLUMN_LEVELS,
    DRAWN_COLUMNS,
    ERROR_PREDICTORS,
    RANGES,
    Prediction,
    SpatialModel,
)

SPATIAL = {
    "gauge_lat": Output("latitude of the gauge", "degrees", ("gauge",)),
    "gauge_lon": Output("longitude of the gauge", "degrees", ("gauge",)),
    "gauge_attribute": Output("attribute of the gauge", None, ("gauge", "attribute")),
    "gauge_signature": Output("the gauge's curves, packed", None, ("gauge", "signature_column")),
    "gauge_surprise": Output("the gauge's error when left out", "1", ("gauge", "flow_range")),
    "attribute_weight": Output("how much the attribute counts in being alike", "1", ("attribute",)),
    "covariance_weight": Output(
        "weight of the covariance", None, ("flow_range", "covariance_term")
    ),
    "error_slope": Output("growth of the log error with a hint", "1", ("error_hint", "flow_range")),
    "error_factor": Output("error found, over that of theory", "1", ("signature_column",)),
    "error_correlation": Output("correlation of the errors", "1", ("drawn", "other_drawn")),
}
_AXES: dict[str, Array] = {
    "signature_column": np.arange(len(COLUMN_LEVELS)),
    "flow_range": RANGES,
    "covariance_term": np.array(CovarianceWeights._fields, object),
    "error_hint": np.array(ERROR_PREDICTORS, object),
    "drawn": np.arange(DRAWN_COLUMNS),
    "other_drawn": np.arange(DRAWN_COLUMNS),
}
SPATIAL_DIMS = ("gauge", *_AXES)
_DONORS = 5


_PARAMETER, _ATTRIBUTE = ("parameter",), ("attribute",)
VARIABLES = {
    "form": Output(
        "form of the equation", None, _PARAMETER, attrs=flag_attrs(dict(enumerate(FORMS)))
    ),
    "coefficient": Output(
        "coefficient; ln A0 is the power form's intercept", None, (*_PARAMETER, "term")
    ),
    "covariance": Output(
        "covariance of the coefficients", None, (*_PARAMETER, "term", "other_term")
    ),
    "residual_std": Output(
        "standard error of the equation; of ln in the power form", None, _PARAMETER
    ),
    "residual_correlation": Output(
        "correlation of the residuals", "1", (*_PARAMETER, "other_parameter")
    ),
    "parameter_min": Output("least value at the gauges", None, _PARAMETER),
    "attribute_min": Output("least value at the gauges", None, _ATTRIBUTE),
    "attribute_max": Output("greatest value at the gauges", None, _ATTRIBUTE),
    "attribute_mean": Output("mean at the gauges", None, _ATTRIBUTE),
    "attribute_std": Output("standard deviation at the gauges", None, _ATTRIBUTE),
    "n_stations": Output("number of gauges"),
    "distribution": DISTRIBUTION,
    "threshold": Output("greatest flow that counts as dry", None),
    "is_area": Output("1 for the attribute that flows are scaled by", "1", _ATTRIBUTE),
    "equation": Output("the equation as text", None, _PARAMETER),
}
REGIONAL = Kind(
    "fdc_regional",
    2,
    "fdc.regionalize",
    tuple(name for name in VARIABLES if name != "equation"),
    {"units": "units of the flows"},
    ("parameter", "other_parameter", "attribute", "term", "other_term", *SPATIAL_DIMS),
    "n_stations",
)


def with_spatial(regional: xr.Dataset, spatial: SpatialModel, gauges: list[str]) -> xr.Dataset:
    """Add the variables to a regression's."""
    variables = {
        name: (output.core, getattr(spatial, name), output.attributes())
        for name, output in SPATIAL.items()
    }
    return regional.assign_coords(_AXES | {"gauge": np.array(gauges, object)}).assign(variables)


def read_spatial(region: xr.Dataset) -> tuple[SpatialModel, Array] | None:
    """One region's `SpatialModel` and the labels of its gauges, if it has any."""
    if "gauge_lat" not in region or region["gauge_lat"].isnull().all():
        return None
    # Joining regressions pads the gauges, and may sort the labels.
    own = region.isel(gauge=np.flatnonzero(region["gauge_lat"].notnull().values))
    own = own.sel({dim: _AXES[dim].tolist() for dim in ("covariance_term", "error_hint")})
    fields = {name: own[name].transpose(*output.core).values for name, output in SPATIAL.items()}
    return SpatialModel(**fields), np.array(as_text(own["gauge"].values), object)


def leading_donors(prediction: Prediction, gauges: Array) -> tuple[Array, Floats]:
    """The gauges that weigh most in each basin's prediction, and their weights."""
    order = np.argsort(-prediction.shares, axis=1)[:, :_DONORS]
    labels = gauges[np.take_along_axis(prediction.neighbours, order, axis=1)]
    return labels, np.take_along_axis(prediction.shares, order, axis=1)


def no_donors(basins: int) -> tuple[Array, Floats]:
    """Empty arrays for the result of `leading_donors`. Every region has enough gauges for them."""
    return np.full((basins, _DONORS), "", object), np.full((basins, _DONORS), np.nan)


def with_donors(model: xr.Dataset, dim: object, labels: Array, shares: Floats) -> xr.Dataset:
    """Name the gauges that each basin leans on."""
    dims = (dim, "donor_rank")
    weight = Output(
        "kriging weight at middle flows; other gauges may have negative ones"
    ).attributes()
    coords = {"donor_rank": np.arange(1, _DONORS + 1), "donor": (dims, labels)}
    return model.assign_coords(coords).assign(donor_weight=(dims, shares, weight))
