"""Flows to normal scores, and back: `transform`, `inverse` and their blocks."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows
from ...core.model import Model, read_model, require_own_step, require_own_units
from ...core.record import Record, as_record
from ...core.seeds import resolve_seed, stream_keys
from ...core.status import without_residue
from ...core.time.periods import Periods, resolve_periods
from ...core.units import same_units
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.ranks import sort_order
from ...typing import PeriodsLike, TieRule, WindowLike
from .array_mapping import InverseMap
from .count_kernels import score_by_counting
from .fit import PNQT, Fitting, bounds_input, fit_record
from .in_sample_kernels import Strays, in_sample_scores
from .layout import CellIndex, Cycle, PeriodOrder, SortedTable, Ties, table_rows
from .mapping_kernels import forward, forward_station
from .tail_kernels import EXTREME

_CELLS_FOR_A_COUNT = 200  # sorting so many takes as long as counting one value in its window


class Scoring(NamedTuple):
    """The part of `transform` that depends on the dates alone."""

    cycle: Cycle
    by_period: PeriodOrder
    cell_index: CellIndex
    counters: Ints  # of random ties

    @classmethod
    def of(cls, record: Record, periods: Periods, source: Ints, samples: int) -> "Scoring":
        """The plan for a record with these `table_rows`, and a model of so many samples a slot."""
        slots = periods.slot_of(record)
        return cls(
            Cycle.of(periods),
            PeriodOrder.of(periods, slots),
            CellIndex.of(periods, slots, source, samples),
            np.arange(record.size) if record.dates is None else record.dates.stamps,
        )

    def scores(
        self,
        flows: Floats,
        tables: Floats,
        widths: Floats,
        tails: Floats,
        keys: Array,
        random: bool,
    ) -> Floats:
        """The scores of flows by (row, member, time), which are changed.

        A few values are counted in their windows, and the model's own record is swept. Any other
        flows, and any in a tail, take the sliding window.
        """
        cycle, by_period, ties = self.cycle, self.by_period, Ties(keys, self.counters, random)
        cells, rows, count = tables.reshape(len(tables), -1), len(flows), flows[0].size
        for row in np.flatnonzero(np.fmin.reduce(cells, axis=1) == 0):
            without_residue(flows[row])  # where the model knows dry days
        if count * _CELLS_FOR_A_COUNT <= cells.shape[1]:
            places = np.tile(np.arange(count), (rows, 1))
            scores, finished = np.empty_like(flows), np.ones(rows, bool)
        else:
            places, few = strays = Strays.of(flows, cells, self.cell_index)
            table = SortedTable.of(cells, widths, tails)
            if not few.any():
                return np.asarray(
                    forward(flows=flows, table=table, cycle=cycle, by_period=by_period, ties=ties)
                )
            scores, finished = in_sample_scores(flows, strays, table, cycle, self.cell_index, ties)
        periods = self.cell_index.period[self.cell_index.slot]
        score_by_counting(
            flows, places, cells, widths, tails, cycle, periods, ties, scores, finished
        )
        for row in np.flatnonzero(~finished):  # too few to be worth building the gufunc
            own = SortedTable(cells[row], sort_order(cells[row, None])[0], widths[row], tails[row])
            streams = ties._replace(keys=keys[row])
            forward_station(flows[row], own, cycle, by_period, streams, scores[row])
        return scores


def score_output(record: Record, dtype: DTypeLike) -> Output:
    """The variable of the scores."""
    return Output("deseasonalized normal score", "1", (record.dim,), dtype)


def forward_block(
    flows: Floats, keys: Array, *, scoring: Scoring, random: bool, **mapping: Floats
) -> Results:
    """Score flows under the arrays of `mapping_inputs`."""
    return {"z": scoring.scores(flows, keys=keys, random=random, **mapping)}


def fit_and_score(record: Record, periods: Periods, window: WindowLike) -> xr.DataArray:
    """The scores of `transform` without a model.

    Each batch's model is used while it is still in the CPU's cache.
    """
    bounds = bounds_input(window, periods, record)
    fitting = Fitting.of(record, periods, default_window=window is None)
    result = map_rows(
        _fit_and_score_block,
        {"flows": record.input(), "bounds": bounds},
        {"z": score_output(record, record.dtype)},
        fitting=fitting,
        scoring=Scoring.of(record, periods, fitting.source, fitting.source.shape[1]),
    )
    return record.in_own_order(result["z"])


def _fit_and_score_block(
    flows: Floats, bounds: Floats, *, fitting: Fitting, scoring: Scoring
) -> Results:
    fit, rows = fitting.fit(flows.copy(), bounds), len(flows)
    tails, no_keys = np.full(rows, float(EXTREME)), np.zeros((rows, 1), np.uint64)
    return {
        "z": scoring.scores(flows[:, None], fit.tables, fit.widths, tails, no_keys, False)[:, 0]
    }


def transform(
    q: xr.DataArray,
    model: xr.Dataset | None = None,
    *,
    periods: PeriodsLike = None,
    window: WindowLike = None,
    ties: TieRule = "average",
    seed: int | None = None,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """Turn flows into deseasonalized, standard normal scores.

    With ``W`` the total weight in the window of a value's period, ``B`` the weight below the value
    and ``E`` the weight equal to it::

        z = Phi^-1((B + (E + 1) / 2) / (W + 1))

    A value that the window lacks gets the score that `inverse` maps to it.

    Parameters
    ----------
    q : DataArray
        Flows, with any dimensions beside time.
    model : Dataset, optional
        The result of `fit`. By default one is fitted to `q`.
    periods, window : optional
        As in `fit`, when there is no model.
    ties : {"average", "random"}
        Equal values get the middle of their probability, or are spread over it at random, which
        makes the scores of intermittent rivers normal.
    seed : int, optional
        For random ties. By default one is drawn, and kept in the attribute ``seed``.
    dim : hashable, optional
        The time dimension, if it cannot be found; or the coordinate whose dates decide the season,
        such as a forecast's ``valid_time`` by issue date and lead.

    Returns
    -------
    DataArray
        The scores ``z``, shaped like `q`.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> z = xn.datasets.delaware().pnqt.transform()
    >>> round(abs(float(z.mean())), 2), round(float(z.std()), 1)
    (0.0, 1.0)
    """
    record = as_record(q, dim, by_value=True)
    checks.one_of("ties", ties, ("average", "random"))
    seed = resolve_seed(seed)
    if model is None and ties == "average":
        return fit_and_score(record, resolve_periods(periods, record), window)
    if model is None:
        model = fit_record(record, resolve_periods(periods, record), window, "extreme")
    elif periods is not None or window is not None:
        raise ValueError("a model has its own periods and window; give them to fit, not here")
    fitted = read_model(model, PNQT, record.stations)
    require_own_step(record, fitted, "q")
    require_own_units(record, fitted, "q")
    if ties == "average":
        return score_record(record, fitted, None, record.dtype)
    keys = stream_keys(record.stations, seed, fitted.former_dims)
    return score_record(record, fitted, keys, record.dtype).assign_attrs(seed=seed)


def score_record(
    record: Record, fitted: Model, keys: xr.DataArray | None, dtype: DTypeLike
) -> xr.DataArray:
    """The scores of `transform`, from checked arguments. With `keys`, ties are random."""
    layout, samples = periods_of(fitted), fitted.dataset["record_sample"].size
    streams = Input(xr.DataArray(0) if keys is None else keys, (), np.uint64, True)
    result = map_rows(
        forward_block,
        {"flows": record.input(members=True), "keys": streams, **mapping_inputs(fitted)},
        {"z": score_output(record, dtype)},
        scoring=Scoring.of(record, layout, table_rows(record, layout), samples),
        random=keys is not None,
    )
    return record.in_own_order(result["z"])


def inverse(z: xr.DataArray, model: xr.Dataset, *, dim: Hashable | None = None) -> xr.DataArray:
    """Turn normal scores into flows.

    In the notation of `transform`, each value of a window holds the probabilities from::

        (B + min(1, (E + 1) / 2)) / (W + 1)   to   (B + max(E, (E + 1) / 2)) / (W + 1)

    Between values the flow is linear in the score, and beyond them it follows the model's tails.

    Parameters
    ----------
    z : DataArray
        Scores, at any dates and with any extra dimensions.
    model : Dataset
        The result of `fit`.
    dim : hashable, optional
        The time dimension, if it cannot be found; or the coordinate whose dates decide the season,
        such as a forecast's ``valid_time`` by issue date and lead.

    Returns
    -------
    DataArray
        Flows, shaped like `z`, with any of the model's station dimensions that `z` lacks.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> q = xn.datasets.delaware()
    >>> model = q.pnqt.fit()
    >>> back = q.pnqt.transform(model).pnqt.inverse(model)
    >>> bool(abs(back / q - 1).max() < 1e-12)
    True
    """
    record = replace(as_record(z, dim, "z", by_value=True), is_gauged=False)
    fitted = read_model(model, PNQT, record.stations)
    if record.units and fitted.units not in (None, "1") and same_units(record.units, fitted.units):
        raise ValueError(
            f"z has the units of the flows, {record.units!r}, but inverse takes normal scores; "
            "use transform, or set z.attrs['units'] = '1'"
        )
    require_own_step(record, fitted, "z")
    layout = periods_of(fitted)
    table = fitted.dataset["record"]
    name = table.attrs.get("source_name", "q")
    name = "flow" if name in (*record.array.dims, *record.array.coords) else name
    attrs = {key: value for key, value in table.attrs.items() if key == "standard_name"}
    single = np.float32 in (record.dtype, table.dtype)
    result = map_rows(
        _inverse_block,
        {"scores": record.input(members=True), **mapping_inputs(fitted)},
        {name: record.series(table.attrs.get("long_name", "flow"), fitted.units, **attrs)},
        name=name,
        inverse_map=InverseMap.of(layout, layout.slot_of(record), single_precision=single),
    )
    return record.in_own_order(result[name])


def periods_of(model: Model) -> Periods:
    """The periods that a model was fitted with."""
    settings = model.settings
    return Periods(str(settings["periods"]), int(settings["year_days"]), str(settings["slot"]))


def mapping_inputs(model: Model) -> dict[str, Input]:
    """A model's table, widths and tails, as the kernels take them."""
    periods = periods_of(model)
    samples = np.atleast_1d(model.dataset["record_sample"].values)
    return {
        "tables": model.whole("record", record_day=periods.edges[:-1] + 1, record_sample=samples),
        "widths": model.whole("window", period=periods.coordinate.values),
        "tails": model.input("tails"),
    }


def _inverse_block(*, name: str, inverse_map: InverseMap, **arrays: Floats) -> Results:
    return {name: inverse_map.flows(**arrays)}
