"""The model behind `simulate` and `outlook`: fitted to the gauge files, or saved by a run."""

import itertools
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from dask.utils import format_bytes

from .. import pnqt, seasonality, shotnoise
from ..core.blocks import Output, Results, map_rows
from ..core.chunks import CHUNK_BYTES
from ..core.labels import as_text
from ..core.record import as_record
from ..core.simulation import Timeline
from ..core.status import EMPTY
from ..core.time.axis import read_dates
from ..core.time.grid import Grid, make_grid
from ..io._sources.finding import find_sources
from ..io._sources.secrets import shown as shown_url
from ..numerics.arrays import Floats
from .engine import Batches, computed, free_bytes
from .job import Job, Work
from .kinds import TABLES
from .methods import Analysis
from .output import Arrays, writing_arrays
from .publishing import Destination

PNQT_KIND = "pnqt_generator"
SIMULATE: dict[str, Callable[..., xr.DataArray]] = {
    PNQT_KIND: pnqt.simulate,
    "rank_generator": seasonality.simulate,
    "shotnoise": shotnoise.simulate,
}
PROCESSES = ("residual", "arma", "farima")
_OTHER_FITS: dict[str, Callable[..., xr.Dataset]] = {
    "rank": seasonality.fit_generator,
    "shotnoise": shotnoise.fit,
}
GENERATORS = (*PROCESSES, *_OTHER_FITS)
_JOINT_ROOM = 7  # the peak of memory in a joint fit, over the size of the records in float64
_BATCH_BYTES = 2**28  # of the models and results that a batch holds


class Choice(NamedTuple):
    """The options that say where the model comes from, and where it is saved."""

    model: str | None
    generator: str | None
    monthly: bool
    independent: bool
    save_model: str | None

    def outputs(self, job: Job) -> tuple[Destination | None, Destination | None]:
        """The places of the results and of the model, unless writing would destroy something."""
        if self.model is not None:
            if self.generator or self.monthly or self.independent or self.save_model:
                raise ValueError(
                    "--generator, --monthly, --independent and --save-model are for a new fit, "
                    "so they do not go with --model"
                )
            job = replace(job, also_read=[self.model])
        results, model = (
            None if name is None else job.destination(name)
            for name in (job.output, self.save_model)
        )
        if model is not None and model.kind in TABLES:
            raise ValueError("a table cannot hold a model; end --save-model in .nc or .zarr")
        if results and model and job.output and model.overlaps(job.output, any_case=True):
            raise ValueError("-o and --save-model overlap; give each a name of its own")
        return results, model


@dataclass
class Models:
    """A model whose stations are taken in batches."""

    sample: xr.Dataset  # lazy; of at least one station
    labels: xr.Dataset
    name: str
    whole: xr.Dataset | None = None  # a saved or a joint model
    fit: Callable[[slice], xr.Dataset] | None = None  # of stations that are fitted apart

    @classmethod
    def fitted(cls, q: xr.DataArray, choice: Choice) -> "Models":
        """Check that the generator can be fitted to these flows, and leave the work for later."""
        name = choice.generator or PROCESSES[0]
        is_joint = name in PROCESSES and not choice.independent and q.sizes["station"] > 1
        options: dict[str, Any] = {"process": name, "joint": is_joint}
        function = _OTHER_FITS.get(name) or partial(pnqt.fit_generator, **options)
        analysis, labels = Analysis(q, [], daily=True), labels_of(q)

        def fit(stations: slice) -> xr.Dataset:
            days = analysis.records(stations).days
            return function(monthly_means(days) if choice.monthly else days)

        if not is_joint:
            return cls(fit(slice(1)), labels, name, fit=fit)
        rows = len(np.unique(read_dates(q["time"]).months)) if choice.monthly else analysis.rows
        _require_room_for_joint_fit(q.sizes["station"], rows)
        whole = fit(slice(None))
        return cls(whole, labels, name, whole)

    @classmethod
    def saved(cls, job: Job, url: str, kinds: Sequence[str], purpose: str) -> "Models":
        """Open a file's one model of these kinds, whatever its group."""
        job.watch([url])
        model = _only_model(_groups(url, job), shown_url(url), kinds, purpose)
        model["status"] = model["status"].fillna(EMPTY)  # of stations that were masked
        labels = labels_of(as_stations(model["status"], model))
        return cls(model.chunk(), labels, "saved", model)

    @property
    def kind(self) -> str:
        """The model's stored kind."""
        return self.sample.attrs["model_kind"]

    @property
    def count(self) -> int:
        """The number of stations."""
        return self.labels.sizes["station"]

    def plan(self, result_bytes: int, size: int | None, *, holds_results: bool) -> Batches:
        """Choose the batches, for results of so many bytes a station."""
        own = self.sample.nbytes // max(1, self.sample["status"].size)
        block = min(self.count, max(1, CHUNK_BYTES // max(result_bytes, own)))
        held = own + (result_bytes if holds_results else 0)
        size = size or max(1, min(_BATCH_BYTES // held, 256 * block))
        if not is_by_station(self.sample):
            size = self.count
        block = min(block, size)
        return Batches(self.count, block, block * math.ceil(size / block))

    def prepare(self, work: Work, reach: Callable[[float], None]) -> None:
        """Compute a joint fit, which needs all stations at once."""
        if self.whole is not None and self.whole.chunks:
            work.shown.enter("fitting")
            self.whole = computed(self.whole, work.engine, reach)

    def of(self, stations: slice, work: Work, saving: Arrays | None) -> xr.Dataset:
        """The model of some stations, in memory. It is also written to `saving`."""
        if self.fit is not None:
            model = computed(self.fit(stations), work.engine, lambda share: None)
        else:
            assert self.whole is not None
            model = self.whole.isel(station=stations) if is_by_station(self.whole) else self.whole
            model = model.compute()
        if saving is not None:
            saving.write(model, stations.start)
        return model


def start_models(
    models: Models, work: Work, output: Destination | None, plan: Batches
) -> tuple[Arrays | None, float]:
    """Open the model's draft and make a joint fit. Return that draft, and the share now done."""
    saving = None
    if output is not None:
        saving = work.writing.enter_context(
            writing_arrays(output, models.labels, plan.block, "generator")
        )
    done = 0.5 if models.whole is not None and models.whole.chunks else 0.0
    models.prepare(work, work.shown.within(0, done))
    return saving, done


def labels_of(array: xr.DataArray) -> xr.Dataset:
    """The coordinates along the stations."""
    labels = array.coords.to_dataset().drop_dims(set(array.dims) - {"station"}, errors="ignore")
    return labels.drop_encoding()  # that of a saved model may not suit the output


def is_by_station(model: xr.Dataset) -> bool:
    """Whether a model lies along labelled stations alone, as those of gauge files do."""
    return model["status"].dims == ("station",) and "station" in model.coords


def as_stations(array: xr.DataArray, model: xr.Dataset) -> xr.DataArray:
    """A result by ``station``, also of a model of one series, a grid or several scenarios."""
    if is_by_station(model):
        return array.transpose("station", ...)
    dims = model["status"].dims
    named = dims or [name for name in ("station",) if name in model.coords]
    labels = [as_text(np.atleast_1d(model[name].values)) for name in named]
    names = [" ".join(parts) or "flow" for parts in itertools.product(*labels)]
    array = array.transpose(*dims, ...)
    others = array.dims[len(dims) :]
    values = array.data.reshape(len(names), *array.shape[len(dims) :])
    coords: dict[Any, Any] = {dim: array[dim].variable for dim in others if dim in array.coords}
    shape = model["status"].sizes
    for name, coord in model["status"].coords.items():
        coords[name] = ("station", coord.variable.set_dims(shape).values.ravel(), coord.attrs)
    coords["station"] = np.array(names, object)
    return xr.DataArray(values, coords, ("station", *others), array.name, array.attrs)


def gauged_record(model: xr.Dataset) -> xr.DataArray | None:
    """The fitted record by (station, year, day or month), if the model holds it."""
    if "record" not in model:
        return None
    years = model["record_sample"].values
    record = model["record"].reindex(record_sample=np.arange(years.min(), years.max() + 1))
    return as_stations(record, model).transpose("station", "record_sample", ...)


def require_few_flows(realizations: int, steps: int, most: int, length: str) -> None:
    """Refuse more flows for a station than the command can draw. `length` is the other flag."""
    if realizations * steps > most:
        raise ValueError(
            f"--realizations and {length} ask for {realizations * steps:,} flows for each station, "
            f"and the limit is {most:,}; ask for fewer, or make several runs with other seeds"
        )


def _require_room_for_joint_fit(stations: int, rows: int) -> None:
    needed, free = _JOINT_ROOM * 8 * stations * rows, free_bytes()
    if needed > free:
        raise MemoryError(
            f"a joint fit holds all {stations:,} stations at once, in about {format_bytes(needed)},"
            f" but {format_bytes(free)} of memory is free; give the gauges of one river system, "
            "or add --independent, which takes them in batches"
        )


def _groups(url: str, job: Job) -> dict[str, xr.Dataset]:
    sources = find_sources(url, job.storage_options)
    if len(sources) != 1 or sources[0].format not in ("zarr", "netcdf"):
        raise ValueError(f"--model takes one NetCDF file or Zarr store; {shown_url(url)} is not")
    (source,) = sources
    options: dict[str, Any] = {"cache": False, "decode_timedelta": False}
    if source.format == "zarr":
        indexed = source.store is not None and source.store.needs_index()
        store: Any = source.path if source.store is None else source.store.as_store()
        return xr.open_groups(store, engine="zarr", consolidated=indexed, **options)
    groups = xr.open_groups(os.fspath(source.path), engine="netcdf4", **options)
    if not isinstance(source.path, str):  # a download, which goes when `source` does
        groups = {name: group.load() for name, group in groups.items()}
    return groups


def _only_model(
    groups: dict[str, xr.Dataset], name: str, kinds: Sequence[str], purpose: str
) -> xr.Dataset:
    models = [group for group in groups.values() if "model_kind" in group.attrs]
    fitting = [model for model in models if model.attrs["model_kind"] in kinds]
    if len(fitting) > 1:
        raise ValueError(f"{name} holds {len(fitting)} generators; save one of them alone")
    if not fitting:
        found = ", ".join(repr(model.attrs["model_kind"]) for model in models)
        holds = f"holds a model of the kind {found}, which cannot {purpose}"
        raise ValueError(
            f"{name} {holds if models else 'holds no model'}; make one with "
            "xhydro-nqt simulate GAUGES --save-model model.nc"
        )
    if "status" not in fitting[0]:
        raise ValueError(f"the model in {name} lacks status; save it with all its variables")
    return fitting[0]


def monthly_means(q: xr.DataArray) -> xr.DataArray:
    """The mean of each month that has nine tenths of its days, and NaN for the others.

    `resample` would make a task for each month.
    """
    record = as_record(q, "time")
    grid = make_grid(record, "--monthly", "month")
    numbers = record.require_dates("--monthly").months
    months = slice(int(numbers.min()) - grid.first_month, int(numbers.max()) - grid.first_month + 1)
    line = Timeline(grid.calendar, grid.first_month, 0, len(grid.month_days) // 12, monthly=True)
    units = record.units if grid.step == "month" else record.rate_units
    output = Output("monthly mean flow", units, ("time",), np.float64)
    coords = {"time": line.coordinate()[months]}
    inputs = {"flows": record.input()}
    return map_rows(_means_block, inputs, {"q": output}, coords, grid=grid, months=months)["q"]


def _means_block(flows: Floats, *, grid: Grid, months: slice) -> Results:
    return {"q": grid.monthly(grid.regular(flows)).reshape(len(flows), -1)[:, months]}
