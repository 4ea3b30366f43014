"""The schema of fitted models: flat Datasets that survive xarray's operations and storage.

Whatever changes a result is a variable with a value for each station, because `concat` keeps only
the first attributes.
"""

import json
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from .._version import __version__
from . import advice
from .blocks import Input, require_free_names
from .checks import warn
from .labels import align_to, label_name, selected_labels
from .record import Record
from .settings import read_setting, setting_variable
from .time.axis import DAY


@dataclass(frozen=True)
class Kind:
    """A kind of model: its stored name and format, and what it must hold."""

    name: str
    format: int
    made_by: str
    variables: tuple[str, ...]
    settings: Mapping[str, str]  # name and long name
    core: tuple[str, ...]  # the dimensions that are not aligned with data
    by_station: str = "status"  # a variable with the stations' dimensions alone
    # Dimensions along which a station has several models, and the variables that these share.
    variants: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    texts: tuple[str, ...] = ()  # that its own settings may hold, beside units and calendars
    # Gives a stored model of any released format all that the newest has.
    upgrade: Callable[[xr.Dataset], xr.Dataset] | None = None


def make_model(result: xr.Dataset, kind: Kind, **settings: str | int | None) -> xr.Dataset:
    """Add the settings and the attributes to a fit's result."""
    stations = result[kind.by_station]
    require_free_names([*result.dims, *result.coords], list(settings))
    for name, value in settings.items():
        result[name] = setting_variable(name, value or "", kind.settings[name], stations)
    labels = [label_name(stations, dim) for dim in stations.dims]
    return result.assign_attrs(
        model_kind=kind.name,
        model_format=kind.format,
        station_dims=json.dumps([str(d) for d in (*labels, *selected_labels(stations, ()))]),
        source=f"xhydro_nqt {__version__}",
    )


@dataclass(frozen=True)
class Model:
    """A checked model."""

    dataset: xr.Dataset
    settings: Mapping[str, Any]
    former_dims: tuple[str, ...]  # of the stations, which selection may have made scalars
    stations: xr.DataArray  # an array with the stations' dimensions and coordinates

    @property
    def units(self) -> str | None:
        """The units of the flows that the model was fitted to."""
        return self.settings["units"] or None

    def input(self, name: str, *core: Hashable) -> Input:
        """A variable as a kernel's argument."""
        array = self.dataset[name]
        return Input(array.expand_dims([dim for dim in core if dim not in array.dims]), core)

    def matched(self, array: xr.DataArray, name: str) -> xr.DataArray:
        """Select the model's stations from a further argument."""
        return align_to(array, self.stations, name=name, former_dims=self.former_dims)

    def whole(self, name: str, **labels: Any) -> Input:
        """A variable with exactly these labels along its core dimensions, NaN where it has none."""
        array = self.dataset[name]
        for dim, wanted in labels.items():
            if dim not in array.dims:
                array = array.expand_dims(dim)
            if not np.array_equal(array[dim].values, wanted):
                array = array.reindex({dim: wanted})
        return Input(array, tuple(labels))


def read_model(model: Any, kind: Kind, data: xr.DataArray | None = None) -> Model:
    """Check a model, and select from it the stations of `data`, an array without time."""
    model = upgrade(model, kind)
    former = tuple(json.loads(model.attrs.get("station_dims", "[]")))
    if data is not None:
        model = align_to(model, data, name="the model", core=kind.core, former_dims=former)
    # `where` on a model spreads every variable over the dimensions of its condition.
    masked = [dim for dim in model[kind.by_station].dims if dim in kind.core]
    if masked:
        raise ValueError(f"the model was masked along {masked}; mask whole stations only")
    for dim, names in kind.variants.items():
        for name in (kind.by_station, *kind.settings, *names):
            if dim in model[name].dims:
                joined = model[name].variable.fillna(-np.inf).max(dim, keep_attrs=True)
                model = model.assign({name: joined.where(joined > -np.inf)})
    settings, agreed = {}, None
    for name in kind.settings:
        settings[name], verified = read_setting(name, model[name].variable, kind.texts)
        if verified is not None:
            agreed = verified if agreed is None else agreed & verified
    if agreed is not None:
        model = model.assign({name: model[name].variable.where(agreed) for name in kind.variables})
    return Model(model, settings, former, model[kind.by_station])


def upgrade(model: Any, kind: Kind) -> xr.Dataset:
    """Check a model's kind, and bring it to the newest format, which is all that methods know."""
    if not isinstance(model, xr.Dataset):
        raise TypeError(f"expected the Dataset from {kind.made_by}, not a {type(model).__name__}")
    found = model.attrs.get("model_kind")
    if found != kind.name:
        what = f"a {found!r} model" if found else "a Dataset with no 'model_kind' attribute"
        raise ValueError(f"expected a {kind.name!r} model from {kind.made_by}, but got {what}")
    stored = model.attrs.get("model_format", 0)
    if not 1 <= stored <= kind.format:
        raise ValueError(
            f"the model has format {stored}, but xhydro_nqt {__version__} reads formats up to "
            f"{kind.format}; upgrade xhydro_nqt"
        )
    if kind.upgrade:
        model = kind.upgrade(model)
    absent = [name for name in (*kind.variables, *kind.settings) if name not in model.variables]
    if absent:
        raise ValueError(f"the model lacks {', '.join(absent)}; pass it with all its variables")
    return model


STEP_ATTRIBUTE = "step_days"
MONTH_DAYS = 30.4375
_FEWEST_ROWS = 3  # that show a step


def step_attribute(record: Record) -> dict[str, float]:
    """The attribute that remembers a record's step, in days; finer data count as daily."""
    return {STEP_ATTRIBUTE: max(1.0, record.dates.step_seconds / DAY)} if record.dates else {}


def warn_of_other_step(record: Record, fitted_days: float | None, name: str) -> None:
    """Say so if data are finer than a model's, or are monthly for a finer model.

    Other coarse dates pass, because they are often days picked from a daily record.
    """
    if fitted_days is None or record.dates is None or record.size < _FEWEST_ROWS:
        return
    days = step_attribute(record)[STEP_ATTRIBUTE]
    if 1.5 * days < fitted_days or (record.dates.step == "month" and days > 1.5 * fitted_days):
        fitted = {1.0: "daily", MONTH_DAYS: "monthly"}.get(fitted_days, f"{fitted_days:g}-day")
        warn(
            f"{advice.name(name)} is {record.dates.step_name}, but the model was fitted to "
            f"{fitted} flows, which have another spread; resample the finer of the two, and fit "
            "at that step"
        )
