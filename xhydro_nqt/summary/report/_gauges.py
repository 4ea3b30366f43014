"""Any record as a plain list of gauges, each with an id and maybe a name and a position."""

import itertools
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...core import checks
from ...core.labels import as_text, label_name, labels_of, selected_labels
from ...core.marks import MARKS_ATTRIBUTE
from ...core.record import ESTIMATE_ERROR, PEAKS_NAME, Record, as_record
from ...core.roles import position_names
from ...core.time.grid import Grid, make_grid
from ...fdc._frequency.known_floods import BOUNDS, CODES
from ...numerics.arrays import Floats

DEFAULT_SECTIONS = 8
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NAMES = ("station_name", "gauge_name", "site_name", "name")

Stations = str | int | Sequence[str | int] | None


@dataclass(frozen=True)
class GaugeList:
    """Flows by (station, time), without labels that a method could trip over."""

    flows: xr.DataArray
    ids: list[str]
    names: list[str]  # empty where there is none
    position: tuple[Floats, Floats] | None  # latitudes and longitudes
    source: str

    def title(self, station: int) -> str:
        """A gauge's name and id."""
        name, own_id = self.names[station], self.ids[station]
        return f"{name} ({own_id})" if name and name != own_id else own_id

    def chosen(self, stations: Stations) -> list[int]:
        """The places in the list of the gauges with these ids; by default of the first few."""
        if stations is None:
            return list(range(min(len(self.ids), DEFAULT_SECTIONS)))
        if isinstance(stations, xr.DataArray):
            stations = stations.values.ravel().tolist()
        is_list = isinstance(stations, Iterable) and not isinstance(stations, str | bytes)
        given: Any = stations if is_list else [stations]
        checks.length("stations", given)
        wanted = dict.fromkeys(as_text(np.fromiter(given, object)))
        places: dict[str, list[int]] = {}
        for place, own_id in enumerate(self.ids):
            places.setdefault(own_id, []).append(place)
        if absent := [own_id for own_id in wanted if own_id not in places]:
            raise ValueError(
                f"there is no station {absent[0]!r:.80}; give ids such as {self.ids[0]!r:.80}"
            )
        return [place for own_id in wanted for place in places[own_id]]


@dataclass(frozen=True)
class Gauges(GaugeList):
    """A list of daily or monthly flows."""

    grid: Grid
    finer: xr.DataArray | None  # the flows as they were given, if the days are their means


def as_gauges(
    q: xr.DataArray, year_start: int, min_coverage: float, dim: Hashable | None
) -> Gauges:
    """Check a record. Each combination of its further dimensions becomes a gauge."""
    given = as_record(q, dim)
    record = given.by_day(min_coverage)
    grid = make_grid(record, "report", "month", year_start, min_coverage)
    finer = None if record is given else _flattened(given, [ESTIMATE_ERROR])
    return Gauges(
        **vars(_listed(record, _flattened(record, [ESTIMATE_ERROR]))), grid=grid, finer=finer
    )


def listed_peaks(record: Record) -> GaugeList:
    """Annual peaks with their codes, and with the ids and places by which they find donors."""
    gauges = _listed(record, _flattened(record, [*BOUNDS, *CODES]))
    places = dict(zip(("lat", "lon"), gauges.position or (), strict=False))
    coords = {name: ("station", values) for name, values in {"id": gauges.ids, **places}.items()}
    return replace(
        gauges, flows=gauges.flows.assign_coords(coords).assign_attrs(long_name=PEAKS_NAME)
    )


def _flattened(record: Record, coords: Sequence[str]) -> xr.DataArray:
    """A record's flows by (station, time), with those of these coordinates that it has."""
    stations = record.stations
    if not stations.size:
        raise ValueError("q has no stations; check what you selected")
    rows = record.array.variable.to_base_variable().transpose(*stations.dims, record.dim)
    dim, axis = ("time", record.dates.name) if record.dates else ("year", record.dim)
    flows = xr.DataArray(
        rows.data.reshape(stations.size, record.size),
        {dim: record.array[axis].values},
        ("station", dim),
        attrs=({"units": printable(record.units)} if record.units else {})
        | ({} if record.seeks_marks else {MARKS_ATTRIBUTE: "none"}),
    )
    for name in (name for name in coords if name in record.array.coords):
        values = record.array[name].variable.set_dims(dict(rows.sizes)).transpose(*rows.dims)
        flows.coords[name] = (flows.dims, values.data.reshape(flows.shape))
    return flows


def _listed(record: Record, flows: xr.DataArray) -> GaugeList:
    stations = record.stations

    def of_each(name: Hashable) -> Any:
        along = stations[name].variable.to_base_variable().set_dims(dict(stations.sizes))
        return along.transpose(*stations.dims).values.ravel()

    named = next((name for name in _NAMES if name in stations.coords), None)
    names = of_each(named) if named else [""] * stations.size
    return GaugeList(
        flows=flows,
        ids=_ids(stations),
        names=[as_text(name)[0] if isinstance(name, str | bytes) else "" for name in names],
        position=_on_globe(*map(of_each, _position_names(stations))),
        source=str(record.array.attrs.get("source", "")),
    )


def printable(text: str) -> str:
    """The text without the characters that neither a page nor a figure may hold."""
    return _UNPRINTABLE.sub("\ufffd", text)


def _ids(stations: xr.DataArray) -> list[str]:
    labels = [labels_of(stations, name) for name in selected_labels(stations, ())]
    labels += [labels_of(stations, label_name(stations, dim)) for dim in stations.dims]
    return ["/".join(parts) or "gauge" for parts in itertools.product(*labels)]


def _position_names(stations: xr.DataArray) -> tuple[str, ...]:
    numbers = {str(n): c.variable for n, c in stations.coords.items() if c.dtype.kind in "fiu"}
    return position_names(numbers)


def _on_globe(*position: Any) -> tuple[Floats, Floats] | None:
    if not position:
        return None
    lat, lon = (values.astype(float) for values in position)
    is_known = (abs(lat) <= 90) & (abs(lon) <= 360)
    return (np.where(is_known, lat, np.nan), lon) if is_known.any() else None
