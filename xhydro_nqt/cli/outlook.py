"""`xhydro-nqt outlook`: how dry each river is now, and what it may do next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from .. import pnqt
from ..core.labels import as_text
from ..core.seeds import resolve_seed
from ..core.status import EMPTY, NO_MODEL, STALE, STATUS, WITH_NUMBERS
from ..core.time.axis import read_dates
from ..numerics.arrays import Array
from ..summary import table
from . import generators
from .engine import computed, whole_series
from .generators import PNQT_KIND, Choice, Models
from .job import Job
from .kinds import TABLES
from .outlook_summary import FLOWS, summary_of
from .outlook_words import describe
from .output import require_room, write_table, writing_arrays
from .terminal import PrintedRows

QUANTILES = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_MOST_FLOWS = 2 * 10**7  # of one station, whose quantiles need all of them in memory
_DAYS, _MONTHS = 30, 3  # the default reach of a daily and of a monthly model
_FRESH_DAYS = 3  # by which a gauge's feed may lag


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
        found = traces.transpose("station", ...).to_dataset(name="q").reset_coords("last_observed")
        found = found.assign_attrs(issued=traces.attrs["issued"], seed=seed)
        if not _has_a_whole_month(q):
            return found
        years = self.reference and slice(*(f"{year:04}" for year in self.reference))
        drought = pnqt.drought_class(q, self.drought_months, reference=years, issued=self.issued)
        found.attrs["drought_month"] = str(drought["time"].dt.strftime("%Y-%m").item())
        found.attrs["drought_months"] = self.drought_months
        drought = drought.rename(status="drought_status").reset_coords("last_observed")
        return found.assign({name: values.variable for name, values in drought.items()})


def outlook(
    job: Job, choice: Choice, question: Question, *, seed: int | None, batch_size: int | None
) -> str:
    """Make the outlook, write it and the model if asked, and return it in words."""
    output, model_output = choice.outputs(job)
    q = _until(job.flows(), question.issued)
    models = Models.fitted(q, choice) if choice.model is None else _saved(job, choice.model, q)
    seed = resolve_seed(seed)
    generators.require_few_flows(
        question.realizations, question.steps or _DAYS, _MOST_FLOWS, "--steps"
    )
    sample = question.answer(models.sample.isel(station=[0]), q[:1].chunk(), seed)
    steps, count = sample.sizes["time"], models.count
    size = (question.realizations * steps, count + 2) if question.traces else (count * steps, 0)
    require_room(output, *size)
    plan = models.plan(8 * question.realizations * steps, batch_size, holds_results=True)
    is_monthly = models.sample["slot"].attrs["value"] == "month"
    printed = PrintedRows()
    summaries: list[xr.Dataset] = []

    with job.working() as work:

        def results() -> Iterator[tuple[int, xr.Dataset]]:
            saving, done = generators.start_models(models, work, model_output, plan)
            for stations, reach in plan.shown_as("forecasting", work.shown, done):
                model = models.of(stations, work, saving)
                recent = whole_series(q.isel(station=stations), plan.block)
                lazy = question.answer(model.chunk(station=plan.block), recent, seed)
                found = _completed(computed(lazy, work.engine, reach), model)
                summaries.append(found.drop_dims(["realization", "time", "quantile"]))
                printed.add({str(name): values for name, values in summaries[-1].items()})
                yield stations.start, found if question.traces else found.drop_dims("realization")

        summary = partial(_summary_sheet, summaries)
        if output is None:
            for _ in results():
                pass
        elif output.kind in TABLES and not question.traces:
            path = work.writing.enter_context(output.file_draft())
            write_table(path, output.kind, (_rows(found) for _, found in results()), summary)
        else:
            drafting = writing_arrays(output, models.labels, plan.block, "outlook", summary)
            arrays = work.writing.enter_context(drafting)
            for start, found in results():
                arrays.write(_for_a_store(found), start)

    text = describe(printed.columns(), q["station"].values, sample, is_monthly)
    return "\n\n".join(filter(None, [text, job.written(choice.save_model)]))


def _until(q: xr.DataArray, issued: str | None) -> xr.DataArray:
    """The flows that were known on the day of issue. The fit must not see later flows either."""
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
    if (at < 0).all():
        raise ValueError(
            f"the model has none of the files' stations, such as {q['station'].values[0]!r}; give "
            "the model of these gauges, or fit anew without --model"
        )
    labels = generators.labels_of(q)
    model = model.isel(station=at).assign_coords(station=labels["station"])
    if (at < 0).any():
        is_known = xr.DataArray(at >= 0, dims="station")
        model = model.where(is_known).assign(status=model["status"].where(is_known, NO_MODEL))
    return replace(models, sample=model.chunk(), labels=labels, whole=model)


def _completed(found: xr.Dataset, model: xr.Dataset) -> xr.Dataset:
    """Add the traces' quantiles, the summary of the period, and the status."""
    traces = found["q"]
    flow = traces.quantile(QUANTILES, "realization", skipna=False).transpose("station", ...)
    flow.attrs = traces.attrs | {"long_name": "flow that this share of the traces stays below"}
    status = model["status"].values
    is_silent = np.isin(status, WITH_NUMBERS) & np.isnan(traces.values).any(axis=(1, 2))
    status = np.where(is_silent, EMPTY, status)
    is_stale = np.isin(status, WITH_NUMBERS) & _is_old(
        found["last_observed"].values, found.attrs["issued"], model
    )
    codes = np.where(is_stale, STALE, status).astype(np.int8)
    found = found.assign(flow=flow).assign(summary_of(traces, model))
    return found.assign(status=("station", codes, STATUS.attributes()))


def _is_old(last: Array, issued: str, model: xr.Dataset) -> Array:
    """Which dates lie too far before the issue to pass for its own."""
    year, month, day = map(int, issued.split("-"))
    this_month = np.datetime64(12 * (year - 1970) + month - 1, "M")
    if model["slot"].attrs["value"] == "month":
        return np.asarray(last < this_month)
    return np.asarray(last < this_month + np.timedelta64(day - 1 - _FRESH_DAYS, "D"))


def _named_for_tables(found: xr.Dataset) -> xr.Dataset:
    month = found.attrs.get("drought_month")
    names = {name: f"{name} in {month}" for name in ("drought_class", "drought_index")}
    return found.rename(names) if month else found


def _rows(found: xr.Dataset) -> pd.DataFrame:
    """The outlook as a table, with a row for each station and date."""
    found = _named_for_tables(found).rename({name: f"period {name}" for name in FLOWS})
    ordered = found[["flow", *(name for name in found.data_vars if name != "flow")]]
    return table(ordered, along="time").reset_index()


def _summary_sheet(parts: list[xr.Dataset]) -> pd.DataFrame:
    """A row for each station."""
    return pd.concat([table(_named_for_tables(part)) for part in parts]).reset_index()


def _for_a_store(found: xr.Dataset) -> xr.Dataset:
    """The results with their dates as CF's numbers, since batches are written as they are."""
    last = found["last_observed"]
    days = (last.values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    attrs = last.attrs | {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
    return found.assign(last_observed=("station", days, attrs))
