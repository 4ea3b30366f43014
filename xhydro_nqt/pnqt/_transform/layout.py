"""Where the rows of a record go in a model's table, and in which order kernels visit them."""

from typing import NamedTuple

import numpy as np

from ...core.record import Record
from ...core.time.periods import Periods
from ...numerics.arrays import Array, Floats, Ints
from ...numerics.ranks import sort_order


class Cycle(NamedTuple):
    """Periods, as the arrays that kernels take."""

    centres: Floats
    lengths: Floats
    edges: Ints

    @classmethod
    def of(cls, periods: Periods) -> "Cycle":
        """Describe these periods."""
        return cls(
            periods.starts + periods.lengths / 2, periods.lengths.astype(float), periods.edges
        )


class PeriodOrder(NamedTuple):
    """Rows in the order of their periods, and where each period starts among them."""

    rows: Ints
    offsets: Ints

    @classmethod
    def of(cls, periods: Periods, slots: Ints) -> "PeriodOrder":
        """Order rows that fall in these slots."""
        period = periods.period_of(slots).astype(np.int16)  # NumPy radix-sorts short integers
        counts = np.bincount(period, minlength=periods.count)
        return cls(np.argsort(period, kind="stable"), np.concatenate([[0], np.cumsum(counts)]))


class Ties(NamedTuple):
    """Whether equal values are spread at random, and with which numbers."""

    keys: Array  # of each member's stream
    counters: Ints  # of each time's draw
    random: bool


class SortedTable(NamedTuple):
    """The records of fitted transforms with their sort order, a row for each station.

    A kernel gets one of the rows.
    """

    cells: Floats  # the record by (slot, sample), flattened
    order: Ints  # that sorts the cells
    widths: Floats  # of each period's window
    tails: Floats  # one of `TAIL_CODES`

    @classmethod
    def of(cls, tables: Floats, widths: Floats, tails: Floats) -> "SortedTable":
        """Flatten and sort records by (row, slot, sample)."""
        cells = np.ascontiguousarray(tables.reshape(len(tables), -1))
        return cls(cells, sort_order(cells), widths, tails)


class CellIndex(NamedTuple):
    """Where a record's times lie in a table, if the table was made from that record."""

    cell: Ints  # of each time, or -1
    time: Ints  # of each cell, or -1
    slot: Ints  # of each time
    cell_slot: Array  # of each cell
    period: Ints  # of each slot

    @classmethod
    def of(cls, periods: Periods, slots: Ints, source: Ints, samples: int) -> "CellIndex":
        """The index of times in these slots, from their `table_rows`, in a table so many wide."""
        table = np.full((len(source), samples), -1)
        table[:, : source.shape[1]] = source[:, :samples]
        times, cells = table.ravel(), np.full(len(slots), -1)
        cells[times[times >= 0]] = np.flatnonzero(times >= 0)
        year = np.arange(len(source))
        cell_slots = year.astype(np.uint16).repeat(samples)
        return cls(cells, times, slots.astype(np.int64), cell_slots, periods.period_of(year))


def table_rows(record: Record, periods: Periods) -> Ints:
    """The row that fills each cell of the table by (slot, sample), or -1.

    Stacking each slot's values needs no dates, which would take as much room as the flows.
    """
    rows = periods.sampled_rows(record)
    if record.dates is not None and periods.count > 1:
        rows = rows[np.argsort(record.dates.stamps[rows], kind="stable")]
    slots = periods.slot_of(record)[rows].astype(np.int16)
    order = np.argsort(slots, kind="stable")
    counts = np.bincount(slots, minlength=len(periods.edges) - 1)
    table = np.full((len(counts), max(counts.max(), 1)), -1)
    table[np.arange(table.shape[1]) < counts[:, None]] = rows[order]
    return table
