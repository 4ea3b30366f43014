"""`xhydro-nqt analyze` with a table for its output: a row of headline values for each station."""

from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from ..summary import signatures, table
from . import batches, sheets
from .analysis import Analysis
from .engine import computed
from .files import Kind
from .job import Job
from .methods import METHODS, Records
from .summary import Rows

_PRINTED = {
    "n_years": "years",
    "mean_flow": "mean",
    "q95": "exceeded 95 %",
    "low_flow_7q10": "10-year 7-day low",
    "flood_100": "100-year daily flood",
}


def tabulate(
    job: Job, output: str, kind: Kind, methods: Sequence[str], daily: bool, batch_size: int | None
) -> str:
    """Write the signatures and the methods' headline values, and return a summary."""
    destination = job.file(output, kind)
    q = job.flows()
    sheets.require_room(kind, q.sizes["station"])
    analysis, printed = Analysis(q, methods, daily), Rows()
    _headlines(analysis.records(slice(1)), methods)  # a record that is refused fails here

    with job.working() as (shown, used, writing):
        plan = batches.plan(q, analysis.block, analysis.station_bytes, used, batch_size)

        def parts() -> Iterator[pd.DataFrame]:
            for stations, reach in plan.shown_as("analyzing", shown):
                found = computed(_headlines(analysis.records(stations), methods), used, reach)
                printed.add({new: found[old] for old, new in _PRINTED.items() if old in found})
                printed.add({"status": found["status"]})
                yield table(found).reset_index()

        sheets.write(writing.enter_context(destination.written()), kind, parts())

    units = f"\nFlows are in {q.attrs['units']}." if q.attrs.get("units") else ""
    summary = printed.summary("signatures", q["station"].values)
    return f"{summary}{units}\n\n{job.wrote}: {', '.join(['signatures', *methods])}"


def _headlines(records: Records, methods: Sequence[str]) -> xr.Dataset:
    found = signatures(records.days)
    for method in methods:
        results = METHODS[method](records)
        found = found.assign({f"{method} {n}": c.variable for n, c in results.columns.items()})
        found[f"{method}_status"] = results.status.variable
    return found
