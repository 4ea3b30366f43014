"""`xhydro-nqt analyze`: from gauge files to a store of results, or a table of headline values."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..numerics.arrays import Array
from ..summary import signatures, table
from . import store
from .engine import Batches, Engine, computed, plan_batches
from .job import Job
from .kinds import TABLES, ZARR, kind_of
from .methods import METHODS, Analysis, Records, methods_for
from .output import copy_to_netcdf, require_room, require_whole, store_beside, write_table
from .publishing import Destination
from .resume import Identity, Journal, identify
from .terminal import PrintedRows, Progress, say, summarize

_PRINTED = {
    "n_years": "years",
    "mean_flow": "mean",
    "q95": "exceeded 95 %",
    "low_flow_7q10": "10-year 7-day low",
    "peak_flood_100": "100-year peak",
    "flood_100": "its daily mean",
    "floods 100-year peak": "with donors",
    "bulletin17c_100": "Bulletin 17C",
}
_SUMMARY = "summary/"  # starts the names of the values that are printed, and not stored


@dataclass
class _Draft:
    """The arrays to fill, if any, and the summary's rows of the batches that are in them."""

    targets: dict[str, Any] = field(default_factory=dict)
    journal: Journal | None = None
    tables: list[Array] = field(default_factory=list)

    @property
    def done(self) -> int:
        return sum(map(len, self.tables))


def analyze(
    job: Job,
    *,
    methods: Sequence[str],
    daily: bool,
    zarr_format: int,
    batch_size: int | None,
    resume: bool,
) -> str:
    """Run the methods on every station, write the results if asked, and return the summary."""
    if resume and kind_of(job.output or "") is not ZARR:
        raise ValueError("--resume needs a Zarr store for the output; a file is written in one run")
    destination = None if job.output is None else job.destination(job.output)
    if destination is not None and destination.kind in TABLES:
        return _tabulate(job, destination, methods, daily, batch_size)
    q = job.flows()
    methods = methods_for(q, methods, ["pnqt"])
    analysis = Analysis(q, methods, daily)
    groups = analysis.groups  # a record that a method refuses fails here, before any work

    with job.working() as (shown, used, writing):
        plan = plan_batches(q, analysis.block, analysis.station_bytes, used, batch_size)
        identity, draft = None, _Draft()
        if len(plan) > 1:
            say(f"{plan.stations:,} stations, in {len(plan):,} batches of {plan.size:,}")
        if destination is not None and destination.kind is not ZARR:
            draft = writing.enter_context(_drafting_netcdf(destination, analysis))
        elif destination is not None:
            if len(plan) > 1:
                options = (methods, daily, zarr_format, plan.block)
                identity = identify(q, job.watched, job.reading, options, is_vouched_for=resume)
            draft = writing.enter_context(_drafting(destination, analysis, zarr_format, identity))
        _run_batches(analysis, plan, used, draft, shown)

    rows = np.concatenate(draft.tables)
    parts = [_summary(name, q["station"].values, rows) for name in methods]
    if destination is not None:
        parts.append(f"{job.wrote}: {', '.join(groups)}")
    return "\n\n".join(parts)


@contextmanager
def _drafting(
    destination: Destination, analysis: Analysis, zarr_format: int, identity: Identity | None
) -> Iterator[_Draft]:
    """Lay out a new store, or go on with that of the same run; then publish it."""
    with destination.store_draft(identity) as (url, journal):
        path, draft = destination.zarr_store(url), _Draft(journal=journal)
        if journal is not None and journal.has_batches:
            draft.tables = journal.tables()
            if draft.done and store.holds(path, journal.files(), analysis.groups, draft.done):
                say(f"resuming after {draft.done:,} finished stations")
            else:
                say("the unfinished run has lost files, so it starts again")
                journal.start_again()
                draft.tables = []
        if not draft.done:
            labels = analysis.q.coords.to_dataset()
            store.lay_out(path, analysis.groups, labels, analysis.block, zarr_format)
        draft.targets = store.open_arrays(path, analysis.groups)
        yield draft
        require_whole(url, analysis.groups, analysis.q.sizes["station"])
        store.finish(path, analysis.methods)


@contextmanager
def _drafting_netcdf(destination: Destination, analysis: Analysis) -> Iterator[_Draft]:
    """Fill a store beside the file's draft, and copy it there."""
    with destination.file_draft() as file:
        path, groups = store_beside(file), analysis.groups
        store.lay_out(path, groups, analysis.q.coords.to_dataset(), analysis.block, 2)
        yield _Draft(store.open_arrays(path, groups))
        store.finish(path, analysis.methods)
        require_whole(path, groups, analysis.q.sizes["station"])
        copy_to_netcdf(path, groups, file)


def _run_batches(
    analysis: Analysis, plan: Batches, used: Engine, draft: _Draft, shown: Progress
) -> None:
    shown.start_from(draft.done / plan.stations)
    for stations, reach in plan.shown_as("analyzing", shown, done=draft.done):
        work = []
        for method, result in analysis.of(stations).items():
            columns = {**result.columns, "status": result.status}
            values = {f"{_SUMMARY}{method}/{name}": c.variable for name, c in columns.items()}
            values |= store.variables(result.groups) if draft.targets else {}
            work.append(store.deliver(values, draft.targets, stations, plan.block))
        tables = used.compute(work, reach)
        for delivered in tables:
            store.write_small(delivered, draft.targets, stations.start)
        draft.tables.append(_summary_rows(tables))
        if draft.journal is not None:
            draft.journal.record(stations.start, draft.tables[-1])


def _summary_rows(tables: Sequence[Array]) -> Array:
    columns = {n: t[n] for t in tables for n in t.dtype.names or () if n.startswith(_SUMMARY)}
    rows = np.zeros(len(tables[0]), [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        rows[name] = values
    return rows


def _summary(method: str, stations: Array, rows: Array) -> str:
    prefix = f"{_SUMMARY}{method}/"
    names = [name for name in rows.dtype.names or () if name.startswith(prefix)]
    columns = {name.removeprefix(prefix): rows[name] for name in names}
    status = columns.pop("status")
    return summarize(method, stations, columns, status)


def _tabulate(
    job: Job, destination: Destination, methods: Sequence[str], daily: bool, batch_size: int | None
) -> str:
    """Write the signatures and the methods' headline values, and return a summary."""
    q = job.flows()
    require_room(destination, q.sizes["station"])
    methods = methods_for(q, methods, [])
    analysis, printed = Analysis(q, methods, daily), PrintedRows()
    _headlines(analysis.records(slice(1)), methods)  # a record that is refused fails here

    with job.working() as (shown, used, writing):
        plan = plan_batches(q, analysis.block, analysis.station_bytes, used, batch_size)

        def parts() -> Iterator[pd.DataFrame]:
            for stations, reach in plan.shown_as("analyzing", shown):
                found = computed(_headlines(analysis.records(stations), methods), used, reach)
                printed.add({new: found[old] for old, new in _PRINTED.items() if old in found})
                printed.add({"status": found["status"]})
                yield table(found).reset_index()

        write_table(writing.enter_context(destination.file_draft()), destination.kind, parts())

    units = f"\nFlows are in {q.attrs['units']}." if q.attrs.get("units") else ""
    summary = printed.summary("signatures", q["station"].values)
    return f"{summary}{units}\n\n{job.wrote}: {', '.join(['signatures', *methods])}"


def _headlines(records: Records, methods: Sequence[str]) -> xr.Dataset:
    found = signatures(records.given)
    for method in methods:
        results = METHODS[method](records)
        found = found.assign({f"{method} {n}": c.variable for n, c in results.columns.items()})
        found[f"{method}_status"] = results.status.variable
    return found
