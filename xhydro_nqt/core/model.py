"""The schema of fitted models: flat Datasets that survive xarray's operations and storage.

Whatever changes a result is a variable with a value for each station, because `concat` keeps only
the first attributes. A *setting* is such a variable that a call needs before any data is read.
"""

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._version import __version__
from .blocks import Input, require_free_names
from .labels import align_to, selected_labels
from .units import same_units


@dataclass(frozen=True)
class Kind:
    """A kind of model: its stored name and format, and what it must hold."""

    name: str
    format: int
    made_by: str
    variables: tuple[str, ...]
    settings: Mapping[str, str]  # name and long name


def make_model(result: xr.Dataset, kind: Kind, **settings: str | int | None) -> xr.Dataset:
    """Add the settings and the attributes to a result that has a `status` for each station."""
    status = result["status"]
    require_free_names([*result.dims, *result.coords], list(settings))
    for name, given in settings.items():
        value = "" if given is None else given
        data = np.full(status.shape, value, object if isinstance(value, str) else np.int16)
        attrs = {"long_name": kind.settings[name], "expected": value}
        result[name] = xr.Variable(status.dims, data, attrs)
    return result.assign_attrs(
        model_kind=kind.name,
        model_format=kind.format,
        station_dims=json.dumps([str(d) for d in (*status.dims, *selected_labels(status, ()))]),
        source=f"xhydro_nqt {__version__}",
    )


@dataclass(frozen=True)
class Model:
    """A checked model."""

    dataset: xr.Dataset
    settings: Mapping[str, Any]
    former_dims: tuple[str, ...]

    @property
    def stations(self) -> xr.DataArray:
        """An array with the stations' dimensions and coordinates."""
        return self.dataset["status"]

    @property
    def units(self) -> str | None:
        """The units of the flows that the model was fitted to."""
        return self.settings["units"] or None

    def input(self, name: str, *core: Hashable) -> Input:
        """A variable as a kernel's argument."""
        return Input(self.dataset[name], core)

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
    _check_kind(model, kind)
    former = tuple(json.loads(model.attrs.get("station_dims", "[]")))
    if data is not None:
        core = [dim for dim in model.dims if dim not in model["status"].dims]
        model = align_to(model, data, name="the model", core=core, former_dims=former)
    settings, agreed = {}, None
    for name in kind.settings:
        variable = model[name].variable
        if variable.chunks is None:
            settings[name] = _only_value(name, variable.values, variable.attrs.get("expected"))
            continue
        # Reading a lazy setting could run a whole fit. Trust its attribute, and verify it lazily.
        settings[name] = variable.attrs["expected"]
        check = variable.data.map_blocks(_verify, name, settings[name], meta=np.array([], bool))
        verified = xr.Variable(variable.dims, check)
        agreed = verified if agreed is None else agreed & verified
    if agreed is not None:
        model = model.assign({name: model[name].variable.where(agreed) for name in kind.variables})
    return Model(model, settings, former)


def _check_kind(model: Any, kind: Kind) -> None:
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
    absent = [name for name in (*kind.variables, *kind.settings) if name not in model.variables]
    if absent:
        raise ValueError(f"the model lacks {', '.join(absent)}; pass it with all its variables")


def _distinct(name: str, values: Any) -> list[Any]:
    """The values of a setting, without the gaps that `where` and `reindex` leave."""
    found: list[Any] = []
    for stored in pd.unique(np.asarray(values, object).ravel()):
        value = stored.decode() if isinstance(stored, bytes) else stored
        if pd.isna(value) or value in ("", "nan"):
            continue
        if not (name.endswith("units") and any(same_units(value, other) for other in found)):
            found.append(value)
    return found


def _only_value(name: str, values: Any, fallback: Any) -> Any:
    found = _distinct(name, values)
    if len(found) > 1:
        raise ValueError(
            f"the model's stations differ in {name} ({', '.join(map(repr, found))}); "
            f"select those that agree, for example by the model's {name!r} variable"
        )
    if found:
        return found[0]
    return "" if name.endswith("units") else fallback


def _verify(values: Any, name: str, expected: Any) -> Any:
    found = _distinct(name, values)
    if found and (expected == "" or len(_distinct(name, [expected, *found])) > 1):
        raise ValueError(
            f"the model joins stations that differ in {name} ({expected!r}, {found[-1]!r}); "
            "select those that agree, and call .load() on the model"
        )
    return np.ones(values.shape, bool)
