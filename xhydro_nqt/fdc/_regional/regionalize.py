"""Learning from gauges how to predict ungauged basins."""

import json
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from ...core import checks
from ...core.model import Model, make_model, read_model, with_steps
from ...core.roles import position_names
from ...numerics.arrays import Array, Floats
from ...typing import Distribution, Form
from .._curves.model import FDC
from .._families import NAMES, family_codes
from .._season import Season, common_season, with_season
from .attributes import (
    Attributes,
    AttributeTable,
    ByStation,
    as_table,
    by_station,
    on_earth,
    station_dim,
    station_labels,
)
from .equations import FEWEST_GAUGES, FLOW_COLUMNS, FORMS, PARAMETERS, Equations
from .model import REGIONAL, VARIABLES, with_spatial
from .spatial import LocatedGauges, SpatialModel, curve_summaries

_WORST_SCORE = -1e9  # for a family that does not fit a gauge


@dataclass(frozen=True)
class Gauges:
    """The gauges that have a fit, with all that a regression needs of them."""

    labels: list[str]
    positions: Array  # among the model's stations
    table: AttributeTable
    parameters: Floats  # by (gauge, parameter), flows divided by any area
    family_scores: Floats
    threshold: float
    season: Season | None
    regions: Array
    area: int | None  # which attribute
    forms: list[int]
    codes: list[int]

    @classmethod
    def of(
        cls,
        model: Model,
        attributes: Attributes,
        regions: ByStation | None,
        area: str | None,
        form: str,
        distribution: str,
    ) -> "Gauges":
        """Check the arguments of `regionalize`."""
        checks.one_of("form", form, ["auto", *FORMS])
        if model.stations.ndim != 1:
            raise ValueError(
                f"a regression needs one dimension of stations, not {model.stations.dims}"
            )
        dim = station_dim(model.stations, "the model")
        data = model.dataset.drop_dims("year", errors="ignore").compute()
        parameters = np.column_stack([data[name].values for name in PARAMETERS]).astype(float)
        usable = np.flatnonzero(np.isfinite(parameters).all(axis=1))
        everyone = station_labels(model.stations, dim)
        labels = [everyone[i] for i in usable]
        table = as_table(attributes, dim)
        table = table.at(labels) if table.labelled else table.at(everyone).rows(usable)
        table.require_complete()
        table.refuse_codes()
        parameters = parameters[usable]
        column = None if area is None else table.column(area, "area")
        if column is not None:
            if not (table.values[:, column] > 0).all():
                raise ValueError(f"the area {area!r} must be positive at every station")
            parameters[:, FLOW_COLUMNS] /= table.values[:, [column]]
        if "family_log_nse" in data:
            scores = data["family_log_nse"].reindex(family=NAMES).transpose(dim, "family").values
        else:
            scores = 1.0 * (data["distribution"].values[:, None] == np.arange(len(NAMES)))
        named = (
            [0] * len(everyone)
            if regions is None
            else by_station(regions, everyone, "regions", partial=True)
        )
        for i in usable:
            if named[i] is None:
                raise ValueError(f"regions has no region for station {everyone[i]!r}")
        return cls(
            labels=labels,
            positions=usable,
            table=table,
            parameters=parameters,
            family_scores=scores[usable],
            threshold=float(data["threshold"].values[usable].max(initial=0)),
            season=common_season(data, usable),
            regions=np.array([named[i] for i in usable], object),
            area=column,
            forms=list(range(len(FORMS))) if form == "auto" else [FORMS.index(form)],
            codes=family_codes(distribution),
        )

    def region_labels(self, fewest: int) -> list[Any]:
        """The regions, each of which must have so many gauges."""
        counts = pd.Series(self.regions).value_counts().sort_index()
        if counts.empty or counts.min() < fewest:
            where = f" in region {counts.idxmin()!r}" if len(counts) > 1 else ""
            raise ValueError(
                f"too few gauges{where}: {0 if counts.empty else counts.min()} have a fit, and "
                f"at least {fewest} are needed; add stations, or use fewer regions"
            )
        return list(counts.index)

    def family(self, members: Array) -> int:
        """The code of the family with the best median score at some gauges."""
        scores = np.nan_to_num(self.family_scores[members][:, self.codes], nan=_WORST_SCORE)
        return self.codes[int(np.median(scores, axis=0).argmax())]

    def equations(self, members: Array) -> Equations:
        """The regression of some gauges."""
        with np.errstate(all="ignore"):
            return Equations.fit(self.table.values[members], self.parameters[members], self.forms)

    @property
    def areas(self) -> Floats:
        """The areas that the gauges' flows are divided by, or ones."""
        return np.ones(len(self.labels)) if self.area is None else self.table.values[:, self.area]

    def located(
        self, model: Model, spatial: bool | Literal["auto"], fewest: int = FEWEST_GAUGES
    ) -> tuple[Array, LocatedGauges] | None:
        """The rows and data of the gauges with a position; None if regression stands alone."""
        if not (
            isinstance(spatial, bool | np.bool_) or (isinstance(spatial, str) and spatial == "auto")
        ):
            raise ValueError(f"spatial must be 'auto', True or False, not {spatial!r:.80}")
        if not spatial:
            return None
        lat, lon = (
            self.table.lat_lon() if self.table.position else self._position_in(model.stations)
        )
        rows = np.flatnonzero(np.isfinite(lat))
        if len(rows) < fewest:
            if spatial == "auto":
                return None
            raise ValueError(
                f"spatial=True needs 'lat' and 'lon' at {fewest} gauges or more, but {len(rows)} "
                "have them; add both to the attributes, in degrees"
            )
        own = model.dataset.isel({model.stations.dims[0]: self.positions[rows]})
        attributes = np.where(
            np.isin(self.table.names, self.table.position), np.nan, self.table.values
        )
        return rows, LocatedGauges(
            lat[rows], lon[rows], attributes[rows], curve_summaries(own, self.areas[rows])
        )

    def _position_in(self, stations: xr.DataArray) -> tuple[Floats, Floats]:
        coords = {
            str(n): c.variable
            for n, c in stations.coords.items()
            if c.ndim and c.dtype.kind in "fi"
        }
        if not (names := position_names(coords)):
            return self.table.lat_lon()
        lat, lon = (coords[name].values[self.positions].astype(float) for name in names)
        return on_earth(lat, lon)


def regionalize(
    model: xr.Dataset,
    attributes: Attributes,
    *,
    regions: ByStation | None = None,
    area: str | None = None,
    spatial: bool | Literal["auto"] = "auto",
    form: Form = "auto",
    distribution: Distribution = "auto",
) -> xr.Dataset:
    """Learn from gauges how duration curves depend on a basin's attributes and position.

    Where ``lat`` and ``lon`` are known, the logarithms of a basin's flows are a weighted mean of
    those of gauges that are near or alike (a Gaussian process). Other basins get a stepwise
    regression, whose equations can be read.

    There, ``annual_mean``, ``annual_std``, ``lcv``, ``lskew`` and ``p_flow`` (censored at 1) each
    get the best of three forms. An attribute ``w`` that is not always positive has no logarithm::

        linear: A0 + sum(A w),   power: A0 prod(w^A),   logarithmic: A0 + sum(A ln w)

    Parameters
    ----------
    model : Dataset
        The result of `fit`. Gauges without a fit are left out; a region needs five.
    attributes : Dataset or DataFrame
        By station. Numeric coordinates count too, and text is left out.
    regions : DataArray, Series or dict, optional
        Each gauge's region, such as from `regions`. By default there is one.
    area : str, optional
        The attribute by which flows are divided for the regression. Give it for discharges.
    spatial : {"auto", True, False}
        Use near and like gauges, of any region: wherever positions are known, or always, or never.
        False is the paper's regression alone, which is far worse at low flows.
    form : {"auto", "linear", "power", "logarithmic"}
        By default the best for each parameter, by the Bayesian information criterion.
    distribution : str
        The family for predictions. By default each region's best.

    Returns
    -------
    Dataset
        The regression model, with a readable ``equation`` by ``parameter``, and ``coefficient``,
        ``form`` and ``residual_std``; by ``region`` if there are regions.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q, basins = xn.datasets.synthetic_region()
    >>> regional = q.fdc.fit().fdc.regionalize(basins, area="area")
    >>> regional.equation.sel(parameter="annual_mean").item()
    'annual_mean / area = ... * rainfall^...'
    """
    fitted = read_model(model, FDC)
    gauges = Gauges.of(fitted, attributes, regions, area, form, distribution)
    names, labels = gauges.table.names, gauges.region_labels(FEWEST_GAUGES)
    if "intercept" in names:
        raise ValueError("an attribute is named 'intercept', which the result needs; rename it")
    rows = []
    for label in labels:
        members = gauges.regions == label
        equations, code = gauges.equations(members), gauges.family(members)
        with np.errstate(all="ignore"):
            equations = equations.with_left_out_errors(
                gauges.table.values[members], gauges.parameters[members]
            )
        rows.append(
            {
                **equations._asdict(),
                "distribution": float(code),
                "threshold": gauges.threshold,
                "is_area": np.array([float(name == area) for name in names]),
                "equation": np.array(equations.text(names, area), object),
            }
        )
    terms = ["intercept", *names]
    axes = {
        "parameter": PARAMETERS,
        "other_parameter": PARAMETERS,
        "attribute": names,
        "term": terms,
        "other_term": terms,
    }
    coords: dict[Hashable, Any] = {dim: np.array(values, object) for dim, values in axes.items()}
    coords["region"] = np.array(labels, object if isinstance(labels[0], str) else None)
    result = xr.Dataset(
        {
            name: (
                ("region", *output.core),
                np.array([row[name] for row in rows]),
                output.attributes(),
            )
            for name, output in VARIABLES.items()
        },
        coords,
        {
            "attribute_units": json.dumps(gauges.table.units),
            "gauge_dim": str(fitted.stations.dims[0]),
        },
    )
    result = result.isel(region=0, drop=True) if regions is None else result
    if found := gauges.located(fitted, spatial):
        placed, located = found
        learnt = SpatialModel.of(located).calibrated()
        result = with_spatial(result, learnt, [gauges.labels[row] for row in placed])
    result = with_season(result, gauges.season, result["n_stations"])
    return with_steps(make_model(result, REGIONAL, units=fitted.units), fitted.steps)
