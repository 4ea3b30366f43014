"""The blocks of `transform`, and which kernel scores a row."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from ..core.blocks import Output, Results, map_rows
from ..core.record import Record
from ..core.status import without_residue
from ..core.time.periods import Periods
from ..numerics.arrays import Array, Floats, Ints
from ..typing import WindowLike
from ._fit import Fitting, bounds_input
from ._layout import Cycle, Placing, Table, Ties, Visit
from ._mapping_kernels import forward, forward_station
from ._own_kernels import Strays, own_scores
from ._tail_kernels import EXTREME


class Scoring(NamedTuple):
    """The part of `transform` that depends on the dates alone."""

    cycle: Cycle
    visit: Visit
    placing: Placing
    counters: Ints  # of random ties

    @classmethod
    def of(cls, record: Record, periods: Periods, source: Ints, samples: int) -> "Scoring":
        """For a record with these `table_rows`, under a model with so many samples a slot."""
        slots = periods.slot_of(record)
        return cls(
            Cycle.of(periods),
            Visit.of(periods, slots),
            Placing.of(periods, slots, source, samples),
            np.arange(record.size) if record.dates is None else record.dates.stamps,
        )

    def scores(self, flows: Floats, table: Table, keys: Array, random: bool) -> Floats:
        """Of flows by (row, member, time), which are changed."""
        cycle, visit, ties = self.cycle, self.visit, Ties(keys, self.counters, random)
        least = table.cells[np.arange(len(flows)), table.order[:, 0]]
        for row in np.flatnonzero(least == 0):
            without_residue(flows[row])  # where the model knows dry days
        strays = Strays.of(flows, table, self.placing)
        if not strays.few.any():
            return np.asarray(
                forward(flows=flows, table=table, cycle=cycle, visit=visit, ties=ties)
            )
        scores, finished = own_scores(flows, strays, table, cycle, self.placing, ties)
        for row in np.flatnonzero(~finished):  # too few to be worth building the gufunc
            fitted, streams = Table(*(part[row] for part in table)), ties._replace(keys=keys[row])
            forward_station(flows[row], fitted, cycle, visit, streams, scores[row])
        return scores


def score_output(record: Record, dtype: DTypeLike) -> Output:
    """The variable of the scores."""
    return Output("deseasonalized normal score", "1", (record.dim,), dtype)


def forward_block(
    flows: Floats, keys: Array, *, scoring: Scoring, random: bool, **mapping: Floats
) -> Results:
    """Score flows under the arrays of `mapping_inputs`."""
    return {"z": scoring.scores(flows, Table.of(**mapping), keys, random)}


def fit_and_score(record: Record, periods: Periods, window: WindowLike) -> xr.DataArray:
    """`transform` without a model. A batch's model is used while it is still in the CPU's cache."""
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
    table = Table.of(fit.tables, fit.widths, np.full(rows, float(EXTREME)))
    no_keys = np.zeros((rows, 1), np.uint64)
    return {"z": scoring.scores(flows.reshape(rows, 1, -1), table, no_keys, False)[:, 0]}
