"""The schema of fitted models: flat Datasets that survive xarray's operations and storage.

Whatever changes a result is a variable with a value for each station, because `concat` keeps only
the first attributes.
"""

import json
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from .._version import __version__
from . import advice
from .blocks import Input, require_free_names
from .labels import align_to, label_name, selected_labels
from .record import Record
from .settings import read_setting, setting_variable
from .time.axis import DAY
from .time.durations import is_finer_than_daily
from .units import MONTH_DAYS, as_rate, require_units

STEP_ATTRIBUTE = "step_days"
_FEWEST_ROWS = 3  # that show a step
_SLACK = 1.5  # steps within this factor are the same
_RARE = 0.05  # of a record's time
_SUB_DAILY = 0.5  # days; it stands for any step under a day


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

    @property
    def steps(self) -> list[float] | None:
        """The `fitted_steps` of its record, if the model knows them."""
        steps = self.dataset["units"].attrs.get(STEP_ATTRIBUTE)
        return None if steps is None else np.ravel(steps).tolist()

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


def fitted_steps(record: Record) -> list[float] | None:
    """The shortest and the longest step that make a real part of a record, in days."""
    if record.dates is None or record.size < _FEWEST_ROWS:
        return None
    if not is_finer_than_daily(record.dates):
        return [record.dates.step_seconds / DAY] * 2
    waits = np.diff(np.unique(record.dates.stamps)).astype(float) / DAY
    is_daily = (waits > 1 / _SLACK) & (waits < _SLACK)
    daily_share = is_daily.sum() / waits[waits < _SLACK].sum()
    finest = float(np.median(waits[waits <= 1 / _SLACK])) if not is_daily.all() else 1.0
    return [finest if daily_share < 1 - _RARE else 1.0, 1.0 if daily_share > _RARE else finest]


def with_steps(model: xr.Dataset, steps: Sequence[float] | None) -> xr.Dataset:
    """A model that remembers the `fitted_steps`, beside its units."""
    if steps is None:
        return model
    units = model["units"].variable
    attrs = units.attrs | {STEP_ATTRIBUTE: np.array(steps, float)}
    return model.assign(units=(units.dims, units.data, attrs))


def require_own_step(record: Record, model: Model, name: str) -> None:
    """Refuse data at another step than a model's, since their flows have another spread.

    Steps under a day pass for each other. So do coarse dates but for months, because they are
    often days that were picked from a daily record.
    """
    found = fitted_steps(record)
    if model.steps is None or found is None or record.dates is None:
        return
    finest, coarsest = (days if days > 1 / _SLACK else _SUB_DAILY for days in model.steps)
    is_finer = _SLACK * max(found[0], _SUB_DAILY) < finest
    is_coarser = record.dates.step in ("day", "month") and found[0] > _SLACK * coarsest
    if is_finer or is_coarser:
        names = {_SUB_DAILY: "sub-daily", 1.0: "daily", MONTH_DAYS: "monthly"}
        fitted = names.get(coarsest, f"{coarsest:g}-day")
        given = "sub-daily" if found[0] < 1 / _SLACK else record.dates.step_name
        raise ValueError(
            f"{advice.name(name)} is {given}, but the model was fitted to {fitted} flows, which "
            "have another spread; average the finer of the two, as with "
            ".resample(time='D').mean(), and fit at that step"
        )


def require_own_units(record: Record, model: Model, name: str) -> None:
    """Refuse data in other units than a model's. Totals of two different steps are that too."""
    # Where one of the two does not show its step, its totals are taken to be of the other's.
    own_step = model.steps[0] or None if model.steps else None
    given = as_rate(record.units, record.step_days or own_step)
    require_units(given, as_rate(model.units, own_step or record.step_days), name)
