"""The units of a reservoir's volumes, and how much of them a flow brings."""

from typing import NamedTuple

from ..core.record import Record
from ..core.time.axis import DAY
from ..core.units import (
    DEPTH_PER_TIME,
    DISCHARGE,
    LENGTH,
    PER_MONTH,
    VOLUME,
    Unit,
    parse,
    same_units,
)

_STORED = {DISCHARGE: VOLUME, DEPTH_PER_TIME: LENGTH}


class Volumes(NamedTuple):
    """A flow of 1 brings `factor` of `units` in a day, or in a step if flows are `totals`."""

    units: str
    factor: float
    totals: bool


def volumes_of(record: Record, units: str | None) -> Volumes:
    """Relate the units of a record's flows to those asked for its volumes."""
    brought, totals = _brought_by_flow(record)
    if units is None:
        units = "hm3" if brought.dimension == VOLUME else "mm"
    stored = parse(units) if isinstance(units, str) else None
    if stored is None or stored.dimension not in (VOLUME, LENGTH):
        raise ValueError(
            f"units={units!r} is not a known volume or depth; use 'hm3', 'm3', 'acre-ft' or 'mm'"
        )
    if stored.dimension != brought.dimension:
        wanted = "m3/s" if stored.dimension == VOLUME else "mm/day"
        raise ValueError(
            f"q is in {record.units!r}, and a storage in {units!r} takes the basin's area; "
            f"convert the flows first, with xn.convert(q, {wanted!r})"
        )
    return Volumes(units, brought.factor / stored.factor, totals)


def _brought_by_flow(record: Record) -> tuple[Unit, bool]:
    """What a flow of 1 brings in a day, or else in a step, and whether it is the latter."""
    if record.units is None:
        raise ValueError(
            "q has no units, so its volumes are not known; set them, as with "
            "q.assign_attrs(units='m3/s'), or keep them, as with .sum('station', keep_attrs=True)"
        )
    amount, per_month = PER_MONTH.subn("", record.units)
    unit = parse(amount)
    if unit is not None and unit.dimension in _STORED and not per_month:
        return Unit(unit.factor * DAY, _STORED[unit.dimension]), False
    # Other bare lengths than mm are more likely to be water levels.
    if unit is None or not (
        unit.dimension == VOLUME
        or (unit.dimension == LENGTH and (per_month or same_units(amount, "mm")))
    ):
        raise ValueError(
            f"q has units {record.units!r}, which are not known as those of a flow; expected a "
            "discharge such as 'm3/s', a depth per time such as 'mm/day', or each step's volume"
        )
    dates = record.require_dates("a reservoir")
    is_one_step = dates.step == "month" or (dates.step == "day" and not per_month)
    if not is_one_step:
        raise ValueError(
            f"q has units {record.units!r}, a total and not a rate, on a {dates.step_name} record; "
            "give it as a rate, such as 'm3/s' or 'mm/day'"
        )
    return unit, True
