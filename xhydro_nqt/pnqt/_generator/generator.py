"""Synthetic records: a stationary process for the scores, mapped back to flows."""

import hashlib
import reprlib
import zlib
from collections.abc import Hashable, Sequence, Sized
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ... import typing
from ...core import advice, checks
from ...core.blocks import Input, Output, Results, extended, map_rows, require_free_names
from ...core.model import Kind, Model, make_model, read_model
from ...core.record import Record, as_record
from ...core.seeds import stream_keys
from ...core.simulation import CALENDAR_SETTING, Start, run_simulation, timeline
from ...core.status import STATUS
from ...core.time.periods import Periods
from ...numerics.arrays import Array, Floats, Ints
from ...typing import Tails, WindowLike
from .._transform.array_mapping import InverseMap
from .._transform.fit import PNQT
from .._transform.transform import mapping_inputs, periods_of, score_record
from .flow_factors import (
    FLOW_FACTOR,
    MONTH_LABELS,
    Months,
    add_sampling_error,
    changes_flows,
    scenario_factors,
)
from .gaussian import ARMA, FARIMA
from .marginals import inverse_map_for, marginal_settings, yearly_marginals
from .memory import MEMORY_DIMS
from .process import Process, Streams, Training
from .reach import reach_block
from .residual import RESIDUAL
from .upgrade import upgrade_generator, with_unchanged_flows

# The processes that the scores may follow. To add one, declare a `Process` and list it here.
PROCESSES = {process.name: process for process in (RESIDUAL, ARMA, FARIMA)}
GENERATOR = Kind(
    "pnqt_generator",
    4,
    "pnqt.fit_generator",
    (*PNQT.variables, "ar", "group", "flow_factor"),
    {**PNQT.settings, **CALENDAR_SETTING, "process": "process of the scores"},
    (*PNQT.core, "lag", "factor", *MEMORY_DIMS, *map(str, FLOW_FACTOR.core)),
    texts=tuple(PROCESSES),
    upgrade=upgrade_generator,
)
_HIGHEST_ORDER = 5


def fit_generator(
    q: xr.DataArray,
    *,
    process: typing.Process = "residual",
    joint: bool = True,
    order: tuple[int, int] | None = None,
    window: WindowLike = None,
    tails: Tails = "extreme",
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Fit a generator of synthetic flows: the periodic NQT, and a process for its scores.

    With ``B`` the backshift::

        "residual":  (1 - ar(B)) z = blocks of the observed residuals
        "arma":      (1 - ar(B)) z = (1 + ma(B)) Gaussian noise
        "farima":    (1 - ar(B)) (1 - B)^d z = (1 + ma(B)) Gaussian noise

    Parameters
    ----------
    q : DataArray
        Daily or monthly flows, of three years or more and of all seasons. Finer data are averaged
        to days.
    process : {"residual", "arma", "farima"}
        The Gaussian processes suit monthly data only: on days they miss floods by up to a third,
        and storage severalfold.
    joint : bool
        Keep the dependence between the stations of `q`: at most 10,000 for a Gaussian process.
    order : (int, int), optional
        The Gaussian process's (p, q), each at most 5. By default each station's best by BIC, up to
        (2, 1) for ARMA and (1, 1) for FARIMA.
    window, tails : optional
        As in `fit`. But the default window is up to 150 days for a smooth river, and no wider for a
        short record.
    min_coverage : float
        The share of a day that must be there, in finer data.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        The model: the variables of `fit`, ``ar`` by ``lag``, and either the ``residual`` or ``ma``,
        ``d`` (which is the Hurst exponent less 0.5) and the ``loading`` of each shared noise. The
        ``status`` is ``little_storage`` where it cannot draw the record's longest drought.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.delaware().pnqt.fit_generator().ar.shape
    (4, 3)
    """
    record = as_record(q, dim).by_day(min_coverage)
    checks.one_of("process", process, PROCESSES)
    chosen = PROCESSES[process]
    joint = checks.boolean("joint", joint) and record.stations.size > 1
    orders = _orders(chosen, order)
    if joint:
        _require_few_enough(chosen, record.stations.size)
    model = generator_of(record, chosen, orders, window, tails, min_coverage, joint=joint)
    return model.assign(status=_tried_out(read_model(model, GENERATOR)))


def _tried_out(fitted: Model) -> xr.Variable:
    """The model's status, after trying whether it reaches the storage that its record needs."""
    periods, years = periods_of(fitted), fitted.dataset.sizes["record_sample"]
    slots = np.tile(np.arange(len(periods.edges) - 1), years)
    inputs = {**generator_inputs(fitted), "status": Input(fitted.dataset["status"], dtype=np.int64)}
    options = {"process": fitted.settings["process"], "periods": periods}
    draw = partial(_draw_trials, **options)
    return map_rows(reach_block, inputs, {"status": STATUS}, draw=draw, slots=slots)[
        "status"
    ].variable


def _draw_trials(*, periods: Periods, slots: Ints, **arguments: Any) -> Floats:
    inverse_map = InverseMap.of(periods, slots, single_precision=True)
    arguments["group"] = np.full(1, np.nan)  # so that the labels of the stations do not matter
    return _draw(slots=slots, inverse_map=inverse_map, uncertain_years=None, **arguments)


def generator_of(
    record: Record,
    chosen: Process,
    orders: Sequence[tuple[int, ...]],
    window: WindowLike,
    tails: str,
    min_coverage: float,
    *,
    joint: bool,
) -> xr.Dataset:
    """The model of `fit_generator`, from arguments that are already checked."""
    whole, marginals = yearly_marginals(record, None, window, tails, min_coverage)
    keys = tie_keys(whole) if chosen.random_ties else None
    scores = score_record(whole, read_model(marginals, PNQT), keys, np.float64)
    training = Training(
        Record(scores, whole.dim, whole.dates), marginals, joint=joint, orders=orders
    )
    require_free_names([*marginals.dims, *marginals.coords], ["flow_factor", "record_month"])
    model = with_unchanged_flows(extended(marginals, chosen.fit(training)))
    model["group"] = _group(record, model["status"], joint)
    return make_model(model, GENERATOR, process=chosen.name, **marginal_settings(model, record))


def _orders(process: Process, order: Any) -> Sequence[tuple[int, ...]]:
    """The (p, q) among which a process chooses."""
    if order is None:
        return process.orders
    # Making an array of a huge range would take all memory before it could be refused.
    pair = isinstance(order, Sized) and getattr(order, "ndim", 1) == 1 and len(order) == 2
    if not (pair and process.orders):
        takers = " and ".join(repr(name) for name, other in PROCESSES.items() if other.orders)
        raise ValueError(f"order must be (p, q), and is for {takers}; got {reprlib.repr(order)}")
    return [tuple(checks.integers("order", order, 0, _HIGHEST_ORDER))]


def _require_few_enough(process: Process, stations: int) -> None:
    most = process.most_joint_stations
    if most is not None and stations > most:
        raise ValueError(
            f"a joint {process.name!r} fit correlates all pairs of stations, and takes at most "
            f"{most:,}, not {stations:,}; fit regions apart, or use "
            + advice.either(
                python="joint=False or process='residual'",
                command="--independent or --generator residual",
            )
        )


def _group(record: Record, status: xr.DataArray, joint: bool) -> xr.Variable:
    """A checksum that marks the stations of one joint fit, or NaN if they were fitted apart.

    Stations of one group draw the same random numbers, which those of separate fits must not.
    """
    checksum = zlib.crc32(np.sort(stream_keys(record.stations, 0).values, axis=None).tobytes())
    attrs = Output("checksum of the stations that were fitted jointly").attributes()
    return xr.Variable(
        status.dims, np.full(status.shape, checksum if joint else np.nan, float), attrs
    )


def simulate(
    model: xr.Dataset,
    years: int,
    *,
    realizations: int = 1,
    uncertainty: bool = False,
    seed: int | None = None,
    start: Start = None,
) -> xr.DataArray:
    """Draw synthetic flows, jointly at the stations that were fitted jointly.

    ::

        flows = inverse(scores from the model's process)

    Parameters
    ----------
    model : Dataset
        The result of `fit_generator`. If it is lazy, so is the result.
    years : int
        The length of each record.
    realizations : int
        The number of records for each station.
    uncertainty : bool
        Let each realization also draw the error of the record's monthly means and of the depth of
        its droughts, and keep it throughout. Without it, the ensemble takes the gauged years for
        the river's true climate, and its bands are too narrow for design.
    seed : int, optional
        By default one is drawn, and kept in the attribute ``seed``.
    start : year or date, optional
        The first day, by default 1 January 2001.

    Returns
    -------
    DataArray
        Flows by ``realization`` and ``time``, at the record's step and in its calendar.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.delaware().pnqt.fit_generator().pnqt.simulate(4, realizations=3, seed=1).shape
    (4, 3, 1461)
    """
    fitted = read_model(model, GENERATOR)
    line = timeline(fitted, years, start, monthly=fitted.settings["slot"] == "month")
    record_years = np.atleast_1d(model["record_sample"].values)
    options = {
        "process": fitted.settings["process"],
        "inverse_map": inverse_map_for(fitted, line),
        "uncertain_years": record_years if checks.boolean("uncertainty", uncertainty) else None,
    }
    return run_simulation(
        _draw, fitted, generator_inputs(fitted), line, realizations, seed, **options
    )


def generator_inputs(model: Model) -> dict[str, Input]:
    """All arrays of a generator that its simulation needs."""
    process = PROCESSES[model.settings["process"]]
    return {
        **mapping_inputs(model),
        "group": model.input("group"),
        "flow_factor": model.whole("flow_factor", record_month=MONTH_LABELS),
        **process.inputs(model),
    }


def _draw(
    own_keys: Array,
    shared_keys: Array,
    group: Floats,
    tables: Floats,
    widths: Floats,
    tails: Floats,
    flow_factor: Floats,
    *,
    slots: Ints,
    process: str,
    inverse_map: InverseMap,
    uncertain_years: Ints | None,
    **variables: Floats,
) -> Floats:
    streams = Streams.of(own_keys, shared_keys, group)
    scores = PROCESSES[process].simulate(streams, slots, None, **variables)
    flows = inverse_map.flows(scores, tables, widths, tails)
    if uncertain_years is not None:
        add_sampling_error(flows, slots, tables, uncertain_years, streams.joint)
    if changes_flows(flow_factor):
        flows *= scenario_factors(flow_factor, Months.of(tables.shape[1]))[..., slots]
    return flows


# Smaller rises may be rounding, which differs between units. No ratio of gauged flows is this one.
_LEAST_RISE = np.pi * 1e-6


def tie_keys(record: Record) -> xr.DataArray:
    """A key for each station's random ties, from the times at which its flow rises.

    A fit takes no seed. These times tell rivers apart, and depend on neither the unit, the label
    nor the other stations.
    """
    return map_rows(
        _tie_keys_block,
        {"flows": record.input()},
        {"tie_key": Output("key of the random ties", dtype=np.uint64)},
        stamps=record.require_dates("a generator").stamps,
    )["tie_key"]


def _tie_keys_block(flows: Floats, *, stamps: Ints) -> Results:
    rises = np.diff(flows) > _LEAST_RISE * abs(flows[:, 1:])
    times = stamps[1:].astype("<i8")
    digests = (hashlib.blake2b(times[row].tobytes(), digest_size=8).digest() for row in rises)
    return {"tie_key": np.frombuffer(b"".join(digests), "<u8")}
