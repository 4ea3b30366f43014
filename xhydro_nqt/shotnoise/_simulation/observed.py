"""Observed rainfall: blocks of the deconvolved pulses, chosen by `pnqt`'s sampler."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel
from ...core.blocks import Input, Output, Results, extended, map_rows
from ...core.chunks import kept_apart
from ...core.model import Model
from ...core.record import Record
from ...core.status import LITTLE_STORAGE, STATUS, WITH_NUMBERS, blank, flag
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.block_sampler import NO_SOURCE, with_lead_in
from ...pnqt._generator.blocks import LIKENESS, sources_by_row
from ...pnqt._generator.gaps import fill_from_other_years
from ...pnqt._generator.generator import fit_generator
from ...pnqt._generator.marginals import TABLE, stored_input, whole_years
from ...pnqt._generator.memory import MEMORY
from ...pnqt._generator.process import Streams
from .._model import COMPONENTS, FIT_RULES, reservoir_inputs, year_days
from .routing_kernels import decayed, dot, periodic_state, system_of
from .series import deconvolve

_SAMPLER = {"likeness": LIKENESS, **MEMORY}
_LONGEST_DEEP_LAG = 365.0
_ANY_FALL = -1e300
_LONGEST_BLOCK = 340  # days. Fewer joins break fewer droughts, and the storages keep years new.
_WARM_UP_YEARS = 6  # from the mean storages; the same for all, since joint stations share blocks


def _routing_lags(model: xr.Dataset) -> xr.DataArray:
    """The lags through which observed pulses pass: none at the surface, and a year at most.

    Pulses cannot be negative. A surface lag would therefore blunt the floods. A longer deep lag
    would be a floor, so that the river never fell as low as it did, and needed too little storage.
    """
    k, is_fitted = model["k"].variable, model["deep_rule"] == FIT_RULES["deep_rule"].index("fitted")
    component = xr.Variable("component", model["component"].values)
    too_long = (k > _LONGEST_DEEP_LAG) & (component == COMPONENTS[-1]) & is_fitted.variable
    lags = k.where(~too_long, _LONGEST_DEEP_LAG) * (component != COMPONENTS[0])
    return model["k"].copy(data=lags.transpose(*k.dims).data)


def with_observed_pulses(
    model: xr.Dataset, record: Record, joint: bool, min_coverage: float
) -> xr.Dataset:
    """Add to a fit its pulses by year and day, and what chooses blocks of them."""
    options: dict[str, Any] = {"min_coverage": min_coverage, "dim": record.dim}
    generator = fit_generator(record.array, joint=joint, **options)
    # Pulses on rising days alone identify a model. To stand for the river, any day may have one.
    any_day = model.assign(
        threshold=model["threshold"] * 0 + _ANY_FALL,
        noise=model["noise"] * 0,
        k=_routing_lags(model).variable,
    )
    daily = Record(deconvolve(record.array, any_day, **options), record.dim, record.dates)
    pulse = Output("effective rainfall, with gaps filled", record.units, TABLE, np.float32)
    found = map_rows(
        _pulse_block,
        {
            "pulses": whole_years(daily, None, min_coverage).record.input(),
            "flows": Input(generator["record"], TABLE),
            "status": Input(model["status"], dtype=np.int64),
            "sampler_status": Input(generator["status"]),
        },
        {"pulse": pulse, "status": STATUS},
    )
    return kept_apart(extended(extended(model, found), generator[[*_SAMPLER, "group"]]))


def _pulse_block(pulses: Floats, flows: Floats, status: Ints, sampler_status: Floats) -> Results:
    slots, flows = flows.shape[2], flows.reshape(pulses.shape)
    has_sampler = np.isin(sampler_status, WITH_NUMBERS)
    flag(status, ~has_sampler | (sampler_status == LITTLE_STORAGE), LITTLE_STORAGE)
    # The storages that each stretch of record starts with hold water that no pulse brought.
    both = np.isfinite(pulses + flows)
    pulses *= (flows.sum(axis=1, where=both) / pulses.sum(axis=1, where=both))[:, None]
    pulses[~has_sampler] = np.nan
    unknown = np.full(pulses.shape[1], np.nan)
    for row in np.flatnonzero(both.any(axis=1) & has_sampler):
        pulses[row] = fill_from_other_years(pulses[row], unknown, 0.0, slots)
    return {"pulse": blank(status, pulses), "status": status}


def observed_inputs(model: Model) -> dict[str, Input]:
    """The arrays that `routed_blocks` takes; none for a model of Poisson rainfall alone."""
    if "pulse" not in model.dataset:
        return {}
    cores = {"pulse": TABLE, "group": (), **{n: o.core for n, o in _SAMPLER.items()}}
    days = np.arange(1, year_days(model) + 1)
    inputs = {name: stored_input(model, name, core, days) for name, core in cores.items()}
    lags = replace(model, dataset=model.dataset.assign(k=_routing_lags(model.dataset).variable))
    return inputs | {"routing_lags": reservoir_inputs(lags)["k"]}


def routed_blocks(
    own_keys: Array,
    shared_keys: Array,
    c: Floats,
    slots: Ints,
    *,
    routing_lags: Floats,
    pulse: Floats,
    group: Floats,
    likeness: Floats,
    **memory: Floats,
) -> Floats:
    """Daily flows by (row, realization, time); NaN in the rows without pulses."""
    keys, days = Streams.of(own_keys, shared_keys, group).joint, pulse.shape[2]
    steps = with_lead_in(slots, _WARM_UP_YEARS * days, days)
    flows = np.full((*keys.shape, len(slots)), np.nan)
    rows = np.flatnonzero(np.isfinite(pulse).any(axis=(1, 2)) & np.isfinite(c).all(axis=1))
    for row, sources in sources_by_row(rows, keys, steps, likeness, memory, _LONGEST_BLOCK):
        usual_year = np.roll(np.nanmean(pulse[row], axis=0), -steps[0])
        pulses = pulse[row].ravel()
        _route_sources(c[row], routing_lags[row], pulses, usual_year, sources, flows[row])
    return flows


@kernel
def _route_sources(
    c: Floats, k: Floats, pulses: Floats, usual_year: Floats, sources: Ints, flows: Floats
) -> None:
    system = system_of(c, k, 1.0)
    start, warm_up = periodic_state(system, usual_year), sources.shape[1] - flows.shape[1]
    for member in range(len(flows)):
        state = start
        for t, source in enumerate(sources[member]):
            pulse = 0.0 if source == NO_SOURCE else pulses[np.uint64(source)]
            if t >= warm_up:
                flows[member, t - warm_up] = system.direct * pulse + dot(system.release, state)
            state = decayed(system.keep, state, pulse, system.intake)
