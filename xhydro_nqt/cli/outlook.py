"""`xhydro-nqt outlook`: how dry each river is now, and what it may do next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import pnqt
from ..core.labels import as_text
from ..core.seeds import resolve_seed
from ..core.simulation import Timeline
from ..core.status import EMPTY, OK, STATUS
from ..core.time.axis import read_dates
from ..summary import table
from . import batches, generators, sheets
from .engine import computed
from .files import FileDestination
from .generators import PNQT_KIND, Choice, Models
from .job import Job
from .outlook_text import PRINTED_QUANTILES, describe
from .summary import Rows

QUANTILES = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_DAYS, _MONTHS = 30, 3  # the default reach of a daily and of a monthly model


@dataclass(frozen=True)
class Question:
    """The options that say what is asked."""

    steps: int | None
    realizations: int
    issued: str | None
    drought_months: int
    reference: tuple[int, int] | None
    traces: bool

    def answer(self, model: xr.Dataset, q: xr.DataArray, seed: int) -> xr.Dataset:
        """The lazy traces, and the drought class if a month of the record is over."""
        is_monthly = model["slot"].attrs["value"] == "month"
        steps = self.steps or (_MONTHS if is_monthly else _DAYS)
        traces = pnqt.forecast(
            model, q, steps, realizations=self.realizations, issued=self.issued, seed=seed
        )
        found = traces.transpose("station", ...).to_dataset(name="q")
        found = found.assign_attrs(issued=traces.attrs["issued"], seed=seed)
        if not _has_a_whole_month(q):
            return found
        years = self.reference and slice(*(f"{year:04}" for year in self.reference))
        drought = pnqt.drought_class(q, self.drought_months, reference=years)
        found.attrs["drought_month"] = str(drought["time"].dt.strftime("%Y-%m").item())
        found.attrs["drought_months"] = self.drought_months
        drought = drought.rename(status="drought_status")
        return found.assign({name: values.variable for name, values in drought.items()})


def outlook(
    job: Job, choice: Choice, question: Question, *, seed: int | None, batch_size: int | None
) -> str:
    """Make the outlook, write it and the model if asked, and return it in words."""
    output, model_output = choice.outputs(job)
    q = _until(job.flows(), question.issued)
    models = Models.fitted(q, choice) if choice.model is None else _saved(job, choice.model, q)
    seed = resolve_seed(seed)
    sample = question.answer(models.sample.isel(station=[0]), q[:1].chunk(), seed)
    steps, count = sample.sizes["time"], models.count
    size = (question.realizations * steps, count + 2) if question.traces else (count * steps, 0)
    sheets.require_room(output.kind if output else None, *size)
    plan = models.plan(8 * question.realizations * steps, batch_size, holds_results=True)
    is_monthly = models.sample["slot"].attrs["value"] == "month"
    printed = Rows()

    with job.working() as work:

        def results() -> Iterator[tuple[int, xr.Dataset]]:
            saving, done = generators.start(models, work, model_output, plan)
            for stations, reach in plan.shown_as("forecasting", work.shown, done):
                model = models.of(stations, work, saving)
                recent = batches.whole_series(q.isel(station=stations), plan.block)
                lazy = question.answer(model.chunk(station=plan.block), recent, seed)
                found = _with_quantiles(computed(lazy, work.engine, reach), model)
                printed.add(_columns(found, model, is_monthly))
                yield stations.start, found if question.traces else found.drop_dims("realization")

        if output is None:
            for _ in results():
                pass
        elif output.is_table and not question.traces:
            assert isinstance(output.destination, FileDestination)
            path = work.writing.enter_context(output.destination.written())
            sheets.write(path, output.destination.kind, (_rows(found) for _, found in results()))
        else:
            arrays = work.writing.enter_context(output.arrays(models.labels, plan.block, "outlook"))
            for start, found in results():
                arrays.write(found, start)

    text = describe(printed.columns(), q["station"].values, sample, is_monthly)
    return "\n\n".join(filter(None, [text, job.written(choice.save_model)]))


def _until(q: xr.DataArray, issued: str | None) -> xr.DataArray:
    """What was known on the day of issue. The fit must not see later flows either."""
    if issued is None:
        return q
    year, month, *day = map(int, issued.split("-"))
    dates, number = read_dates(q["time"]), 12 * year + month - 1
    known = (dates.months < number) | ((dates.months == number) & (dates.day <= min([*day, 31])))
    if not known.any():
        raise ValueError(f"--issued is {issued}, which is before the first date of the input")
    return q.isel(time=slice(known.sum()))


def _has_a_whole_month(q: xr.DataArray) -> bool:
    return bool(np.ptp(read_dates(q["time"]).months))


def _saved(job: Job, url: str, q: xr.DataArray) -> Models:
    """A saved model, for the stations of the gauge files and in their order."""
    models = Models.saved(job, url, [PNQT_KIND], "give an outlook")
    model = models.whole
    assert model is not None
    if "station" in model.coords and not model["status"].dims:
        model = model.expand_dims("station")
    if not generators.is_by_station(model):
        raise ValueError("the model must lie along named stations alone, to match gauge files")
    known = pd.Index(as_text(models.labels["station"].values))
    at = known.get_indexer_for(q.get_index("station"))
    if (at < 0).any() and not job.inputs:
        raise ValueError("an outlook starts from the latest flows; give gauge files beside --model")
    if len(at) != q.sizes["station"]:
        raise ValueError("the model has a station more than once")
    if (at < 0).any():
        absent = q["station"].values[at < 0]
        raise ValueError(
            f"the model lacks {len(absent):,} of the files' stations, such as {absent[0]!r}; "
            "leave those out, or fit anew without --model"
        )
    labels = generators.labels_of(q)
    model = model.isel(station=at).assign_coords(station=labels["station"])
    return replace(models, sample=model.chunk(), labels=labels, whole=model)


def _with_quantiles(found: xr.Dataset, model: xr.Dataset) -> xr.Dataset:
    traces = found["q"]
    flow = traces.quantile(QUANTILES, "realization", skipna=False).transpose("station", ...)
    flow.attrs = traces.attrs | {"long_name": "flow that this share of the traces stays below"}
    status = model["status"].values
    status = np.where((status == OK) & np.isnan(traces.values).any(axis=(1, 2)), EMPTY, status)
    return found.assign(flow=flow, status=("station", status.astype(np.int8), STATUS.attributes()))


def _rows(found: xr.Dataset) -> pd.DataFrame:
    """A row for each station and date."""
    month = found.attrs.get("drought_month")
    names = {name: f"{name} in {month}" for name in ("drought_class", "drought_index")}
    found = found.rename(names) if month else found
    ordered = found[["flow", *(name for name in found.data_vars if name != "flow")]]
    return table(ordered, along="time").reset_index()


def _columns(found: xr.Dataset, model: xr.Dataset, is_monthly: bool) -> dict[str, Any]:
    """The values that are printed. Flows are means over the whole outlook."""
    steps = found.sizes["time"]
    days = found["time"].dt.days_in_month.values if is_monthly else np.ones(steps)
    means = found["q"].values @ (days / days.sum())
    bands = np.quantile(means, list(PRINTED_QUANTILES.values()), axis=1)
    columns: dict[str, Any] = dict(zip(PRINTED_QUANTILES, bands, strict=True))
    record = generators.gauged(model)
    assert record is not None
    # The same dates of each gauged year. They may run on into the next, or off the record's end.
    _, years, slots = record.shape
    series = np.pad(
        record.values.reshape(len(record), -1), [(0, 0), (0, steps)], constant_values=np.nan
    )
    dates = read_dates(found["time"])
    first = Timeline(dates.calendar, int(dates.months[0]), int(dates.day[0]) - 1, 1, is_monthly)
    starts = first.slots()[0] + slots * np.arange(years)
    past = [series[:, start : start + steps] @ (days / days.sum()) for start in starts]
    columns["usual"] = pd.DataFrame(past).median()
    names = ("status", "drought_status", "drought_index", "drought_class")
    return columns | {name: found[name] for name in names if name in found}
