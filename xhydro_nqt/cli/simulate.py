"""`xhydro-nqt simulate`: synthetic records, from gauge files or a saved model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import pnqt
from ..core.chunks import CHUNK_BYTES, rechunk
from ..core.seeds import resolve_seed
from ..core.simulation import MOST_YEARS
from ..core.status import WITH_NUMBERS
from ..core.time.axis import read_dates
from ..numerics.arrays import Array
from . import generators
from .generators import PNQT_KIND, SIMULATE, Choice, Models, as_stations, is_by_station
from .job import Job
from .output import require_room, writing_arrays
from .terminal import PrintedRows, counted, in_words

_STATISTICS = ("mean", "lowest", "highest")
_MOST_FLOWS = 10**10  # of one station, which take 80 GB


@dataclass(frozen=True)
class Ensemble:
    """The options that say what is drawn."""

    years: int
    realizations: int
    start: str | None
    uncertainty: bool
    mean_factor: Sequence[float] | None
    persistence: float | None

    def draw(self, model: xr.Dataset, seed: int, block: int) -> xr.DataArray:
        """Draw lazy flows by (station, realization, time)."""
        kind = model.attrs["model_kind"]
        if self.scenario:
            model = pnqt.scenario(model, **self.scenario)
        lazy = model.chunk(station=block) if is_by_station(model) else model.chunk()
        options = {"uncertainty": True} if self.uncertainty else {}
        flows = SIMULATE[kind](
            lazy, self.years, realizations=self.realizations, seed=seed, start=self.start, **options
        )
        return as_stations(flows, model)

    @property
    def scenario(self) -> dict[str, Any]:
        """The arguments of `pnqt.scenario` that were given."""
        factors = self.mean_factor
        if factors and len(factors) not in (1, 12):
            raise ValueError(f"--mean-factor takes one factor or twelve, not {len(factors)}")
        mean = factors[0] if factors and len(factors) == 1 else factors
        given = {"mean": mean, "persistence": self.persistence}
        return {name: value for name, value in given.items() if value is not None}


def simulate(
    job: Job, choice: Choice, ensemble: Ensemble, *, seed: int | None, batch_size: int | None
) -> str:
    """Draw the records, write them and the model if asked, and return a summary."""
    if choice.model is not None and job.inputs:
        raise ValueError("give gauge files or --model, not both")
    output, model_output = choice.outputs(job)
    if choice.model is None:
        models = Models.fitted(job.flows(), choice)
    else:
        models = Models.saved(job, choice.model, list(SIMULATE), "simulate")
    if models.kind != PNQT_KIND and (ensemble.uncertainty or ensemble.scenario):
        raise ValueError(
            "--uncertainty, --mean-factor and --persistence need the generator residual, arma "
            "or farima"
        )
    seed = resolve_seed(seed)
    first = models.sample
    is_monthly = "slot" in first and first["slot"].attrs["value"] == "month"
    length = min(ensemble.years, MOST_YEARS) * (12 if is_monthly else 365)
    generators.require_few_flows(ensemble.realizations, length, _MOST_FLOWS, "--years")
    sample = ensemble.draw(first.isel(station=[0]) if is_by_station(first) else first, seed, 1)
    steps = sample.sizes["time"]
    require_room(output, ensemble.realizations * steps, models.count + 2)
    plan = models.plan(8 * ensemble.realizations * steps, batch_size, holds_results=False)
    together = min(ensemble.realizations, max(1, CHUNK_BYTES // (8 * steps * plan.block)))
    printed, groups = PrintedRows(), set()

    with job.working() as work:
        target = None
        if output is not None:
            drafting = writing_arrays(output, models.labels, plan.block, "synthetic flows")
            arrays = work.writing.enter_context(drafting)
            arrays.lay_out(sample.to_dataset(name="q"), {"realization": together})
            target = arrays.target("q")
        saving, done = generators.start_models(models, work, model_output, plan)
        for stations, reach in plan.shown_as("simulating", work.shown, done):
            model = models.of(stations, work, saving)
            blocks = rechunk(ensemble.draw(model, seed, plan.block).data, [plan.block, together])
            statistics = blocks.map_blocks(
                partial(_deliver, target, stations.start),
                chunks=(*blocks.chunks[:2], (len(_STATISTICS),)),
                meta=np.empty((0, 0, 0)),
            )
            printed.add(_columns(work.engine.compute(statistics, reach), model))
            groups |= _joint_groups(model)
        _require_some_flows(printed.columns())

    summary = printed.summary(f"{models.name} generator", models.labels["station"].values)
    notes = _notes(ensemble, sample, seed)
    if models.count > 1 and (len(groups) > 1 or None in groups):
        notes.append("The stations are independent: do not add their flows up.")
    written = job.written(choice.save_model) or "nothing was written; add -o flows.nc or flows.csv"
    return "\n\n".join([summary, "\n".join(notes), written])


def _deliver(target: Any, first_station: int, flows: Array, block_info: Any = None) -> Array:
    """Write a block, and return its statistics by (station, realization)."""
    if target is not None:
        (start, stop), realizations, _ = block_info[0]["array-location"]
        target[first_station + start : first_station + stop, slice(*realizations)] = flows
    return np.stack([flows.mean(axis=2), flows.min(axis=2), flows.max(axis=2)], axis=2)


def _columns(statistics: Array, model: xr.Dataset) -> dict[str, Any]:
    """Each statistic of the whole ensemble, beside that of the record."""
    means, lowest, highest = np.moveaxis(statistics, 2, 0)
    simulated = means.mean(axis=1), lowest.min(axis=1), highest.max(axis=1)
    columns: dict[str, Any] = dict(zip(_STATISTICS, simulated, strict=True))
    if (record := generators.gauged_record(model)) is not None:
        values = pd.DataFrame(record.values.reshape(len(record), -1).T)
        observed = values.mean(), values.min(), values.max()
        columns |= {f"gauged {name}": v for name, v in zip(_STATISTICS, observed, strict=True)}
    return columns | {"status": as_stations(model["status"], model)}


def _require_some_flows(columns: dict[str, Array]) -> None:
    """Refuse results of nothing but gaps, which must not replace an earlier file."""
    if np.isnan(columns["mean"]).all():
        reasons = " or ".join(in_words(code) for code in np.unique(columns["status"]))
        raise ValueError(
            f"no station can be simulated ({reasons}); a generator needs three years of flows or "
            "more, from all seasons"
        )


def _joint_groups(model: xr.Dataset) -> set[float | None]:
    """The joint fits that the stations with a model belong to; None for one that is alone."""
    if "group" not in model:
        return {None}
    groups = model["group"].values[np.isin(model["status"], WITH_NUMBERS)]
    return {None if np.isnan(group) else group for group in np.unique(groups)}


def _notes(ensemble: Ensemble, sample: xr.DataArray, seed: int) -> list[str]:
    step = "monthly" if read_dates(sample["time"][:3]).step == "month" else "daily"
    units = f" in {sample.attrs['units']}" if sample.attrs.get("units") else ""
    records = f"{counted(ensemble.realizations, 'record')} of {counted(ensemble.years, 'year')}"
    return [
        f"Drew {records} for each station, as {step} flows{units}.",
        f"--seed {seed} repeats them.",
    ]
