"""`xhydro-nqt outlook`: how dry each river is now, and what it may do next."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import pnqt
from ..core.display import MONTHS
from ..core.labels import as_text
from ..core.seeds import resolve_seed
from ..core.simulation import Timeline
from ..core.status import EMPTY, OK, STATUS, WITH_NUMBERS
from ..core.time.axis import read_dates
from ..numerics.arrays import Array
from ..summary import table
from . import generators
from .engine import computed, whole_series
from .generators import PNQT_KIND, Choice, Models
from .job import Job
from .kinds import TABLES
from .output import require_room, write_table, writing_arrays
from .terminal import PrintedRows, counted, in_words, listed, number, printable

QUANTILES = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_PRINTED_QUANTILES = {"low": 0.1, "median": 0.5, "high": 0.9}
_MOST_ROWS = 20
_WIDTH = 88
_MOST_FLOWS = 2 * 10**7  # of one station, whose quantiles need all of them in memory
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

    with job.working() as work:

        def results() -> Iterator[tuple[int, xr.Dataset]]:
            saving, done = generators.start_models(models, work, model_output, plan)
            for stations, reach in plan.shown_as("forecasting", work.shown, done):
                model = models.of(stations, work, saving)
                recent = whole_series(q.isel(station=stations), plan.block)
                lazy = question.answer(model.chunk(station=plan.block), recent, seed)
                found = _with_quantiles(computed(lazy, work.engine, reach), model)
                printed.add(_columns(found, model, is_monthly))
                yield stations.start, found if question.traces else found.drop_dims("realization")

        if output is None:
            for _ in results():
                pass
        elif output.kind in TABLES and not question.traces:
            path = work.writing.enter_context(output.file_draft())
            write_table(path, output.kind, (_rows(found) for _, found in results()))
        else:
            drafting = writing_arrays(output, models.labels, plan.block, "outlook")
            arrays = work.writing.enter_context(drafting)
            for start, found in results():
                arrays.write(found, start)

    text = _describe(printed.columns(), q["station"].values, sample, is_monthly)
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
    is_silent = np.isin(status, WITH_NUMBERS) & np.isnan(traces.values).any(axis=(1, 2))
    status = np.where(is_silent, EMPTY, status)
    return found.assign(flow=flow, status=("station", status.astype(np.int8), STATUS.attributes()))


def _rows(found: xr.Dataset) -> pd.DataFrame:
    """The outlook as a table, with a row for each station and date."""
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
    bands = np.quantile(means, list(_PRINTED_QUANTILES.values()), axis=1)
    columns: dict[str, Any] = dict(zip(_PRINTED_QUANTILES, bands, strict=True))
    record = generators.gauged_record(model)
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


def _describe(
    columns: dict[str, Array], stations: Array, sample: xr.Dataset, is_monthly: bool
) -> str:
    """A table of the stations, or of the driest, then what it means and who is left out."""
    status = columns["status"]
    first, last = (_date(sample["time"][i], is_monthly) for i in (0, -1))
    year, month, day = map(int, sample.attrs["issued"].split("-"))
    issued = _date_in_words(year, month, day, is_monthly)
    lines = [f"Outlook for {first} to {last}, from the flows up to {issued}"]
    lines.append(f"{(status == OK).sum():,} of {counted(len(status), 'station')} ok")
    rows = np.arange(len(stations))
    if len(rows) > _MOST_ROWS:
        dryness = columns.get("drought_index", np.zeros(len(rows)))
        rows = np.lexsort((dryness, status != OK))[:_MOST_ROWS]
        is_ranked = np.isfinite(columns.get("drought_index", np.nan)).any()
        which = f"the {_MOST_ROWS} driest of them" if is_ranked else str(_MOST_ROWS)
        lines[-1] += f"; {which} follow, and -o outlook.csv writes all"
    table = pd.DataFrame(index=[printable(station) for station in stations[rows]])
    if "drought_index" in columns:
        table["drought"] = _classes(columns["drought_class"], sample)[rows]
        table["index"] = [f"{x:+.2f}".replace("+nan", "-") for x in columns["drought_index"][rows]]
    for name in (*_PRINTED_QUANTILES, "usual"):
        table[name] = [number(value) for value in columns[name][rows]]
    lines += ["", table.to_string(), ""]
    lines += [textwrap.fill(text, _WIDTH) for text in _meaning(sample)]
    lines.append(f"--seed {sample.attrs['seed']} repeats it.")
    return "\n".join([*lines, *_counts(columns, stations, sample)])


def _date(date: xr.DataArray, is_monthly: bool) -> str:
    return _date_in_words(int(date.dt.year), int(date.dt.month), int(date.dt.day), is_monthly)


def _date_in_words(year: int, month: int, day: int, is_monthly: bool) -> str:
    return f"{'' if is_monthly else f'{day} '}{MONTHS[month - 1]} {year}"


def _classes(codes: Array, sample: xr.Dataset) -> Array:
    attrs = sample["drought_class"].attrs
    words = dict(zip(attrs["flag_values"], attrs["flag_meanings"].split(), strict=True))
    return np.array([words[code] for code in codes])


def _meaning(sample: xr.Dataset) -> list[str]:
    units = f", in {sample['q'].attrs['units']}" if sample["q"].attrs.get("units") else ""
    traces = counted(sample.sizes["realization"], "trace")
    flows = (
        f"Flows are means over those dates{units}. Of {traces}, "
        '8 in 10 lie between "low" and "high". "usual" is the median of the gauged years. '
        "No weather forecast is used."
    )
    if "drought_month" not in sample.attrs:
        return [flows, "There is no drought index: that needs ten years of flows."]
    year, month = sample.attrs["drought_month"].split("-")
    span = sample.attrs["drought_months"]
    when = f"{f'the {span} months to ' if span > 1 else ''}{MONTHS[int(month) - 1]} {year}"
    drought = (
        f"The drought index is for {when}: 0 is normal, -1 or less a moderate drought, "
        "-1.5 a severe and -2 an extreme one."
    )
    return [drought, flows]


def _counts(columns: dict[str, Array], stations: Array, sample: xr.Dataset) -> list[str]:
    """The stations in each class of a long list, and those without a result."""
    lines = []
    if len(stations) > _MOST_ROWS and "drought_class" in columns:
        counts = pd.Series(_classes(np.sort(columns["drought_class"])[::-1], sample))
        classes = counts.value_counts(sort=False).items()
        lines.append("drought: " + ", ".join(f"{count:,} {name}" for name, count in classes))
    parts = (
        ("status", "no outlook", "no recent flow, or no model"),
        ("drought_status", "no drought index", "that month is missing"),
    )
    for name, lack, if_empty in parts:
        status = columns.get(name, np.array([], int))
        for code in np.unique(status[status != OK]):
            reason = if_empty if code == EMPTY else in_words(code)
            flagged = stations[status == code]
            what = "a doubt" if code in WITH_NUMBERS else lack
            lines.append(f"{len(flagged):,} with {what} ({reason}): {listed(flagged)}")
    return lines
