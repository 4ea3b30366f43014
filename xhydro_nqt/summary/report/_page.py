"""The report as one HTML file. Jinja escapes all text, and none of the user's enters the script."""

import base64
import datetime
import hashlib
import os
import secrets
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from ... import plot
from ..._version import __version__
from ...core import checks, faults
from ...core.record import as_record
from ...core.time.grid import Grid
from .._signatures import holds_peaks
from . import _figures, _findings, _results
from ._columns import OverviewColumn, overview_columns
from ._findings import Finding
from ._gauges import GaugeList, Gauges, Stations, as_gauges, listed_peaks, printable
from ._peaks import PeakResults
from ._results import Section
from ._topics import Topic, topics
from ._words import (
    FlowWording,
    Wording,
    count,
    month_name,
    percent,
    printed_units,
)

_FIRST_ROWS = 100  # of the table; a browser takes seconds to lay out thousands
_LONGEST_MAP_LABEL = 20
_SECTION_COST = 100  # in the time that one gauge's row of the table takes


def report(
    q: xr.DataArray,
    path: str | os.PathLike[str],
    *,
    stations: Stations = None,
    title: str | None = None,
    overwrite: bool = False,
    year_start: int = 10,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> Path:
    """Write one HTML page about the gauges, which needs no network and prints well.

    It opens with gaps, repeated values, suspect spikes and any trend or change. Several gauges get
    a sortable table and, with ``lat`` and ``lon``, maps. A gauge's own section has its regime,
    duration curve, floods, low flows, persistence and outlook, each as a figure and in plain words.
    It needs the extra ``plot``.

    Parameters
    ----------
    q : DataArray
        Monthly, daily or finer flows, or annual peaks. A lazy archive is computed in batches. A
        coordinate ``station_name`` or ``name`` gives the gauges' names.
    path : str or path
        The file to write, on a local disk. It appears whole or not at all.
    stations : id or list of ids, optional
        The gauges that get a section of their own; by default the first eight. All are screened,
        and all are in the table.
    title : str, optional
        The page's heading.
    overwrite : bool
        Whether to replace a file that exists.
    year_start : int
        The month in which years start. Those of low flows start in each station's wettest month.
    min_coverage : float
        The share of a day, month or year that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Path
        Of the page.

    Examples
    --------
    >>> import tempfile
    >>> import xhydro_nqt as xn
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = xn.report(xn.datasets.leigh(), f"{folder}/leigh.html", title="Leigh River")
    ...     "September is the wettest month" in page.read_text("utf-8")
    True
    """
    require_matplotlib()
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name a file, such as 'report.html', not {path!r:.80}")
    if not isinstance(title, str | None):
        raise TypeError(f"title must be text, not {title!r:.80}")
    target = Path(path).expanduser()
    with _drafted(target, checks.boolean("overwrite", overwrite)) as draft:
        page = make_page(q, stations, title, year_start, min_coverage, dim)
        draft.write_bytes(page)
    return target


def require_matplotlib() -> None:
    """Refuse a report before any work is done, if matplotlib is missing."""
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError:
        raise ImportError(
            'a report needs matplotlib: install xhydro-nqt with its extra "plot", '
            'as in pip install ".[plot]" in a clone'
        ) from None


def make_page(
    q: xr.DataArray,
    stations: Stations,
    title: str | None,
    year_start: int,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
    announce: Callable[[str, float], None] = lambda stage, done: None,
) -> bytes:
    """The content of the file. `announce` is told the stage, and the share that is done."""
    if holds_peaks(record := as_record(q, dim, by_year=True)):
        peaks = listed_peaks(record)
        return _render(peaks, _of_peaks(peaks, stations, year_start), title, year_start).encode()
    gauges = as_gauges(q, year_start, min_coverage, dim)
    chosen = gauges.chosen(stations)
    total = len(gauges.ids)
    work = total + _SECTION_COST * len(chosen)
    with warnings.catch_warnings():
        # The page says so itself, where it matters.
        warnings.filterwarnings("ignore", "drought_index needs")
        found = _results.overview(gauges, lambda done: announce("screening", done / work))
        sections = _results.sections(
            gauges,
            found,
            chosen,
            lambda done: announce("drawing", (total + _SECTION_COST * done) / work),
        )
        contents = _of_flows(gauges, found, sections, datetime.date.today())
        return _render(gauges, contents, title, year_start).encode()


@contextmanager
def _drafted(target: Path, overwrite: bool) -> Iterator[Path]:
    """A hidden file beside the target, which takes its place if all goes well."""
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder; name a file, such as report.html")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"the folder {target.parent} does not exist; create it first")
    _require_free(target, overwrite)
    target = target.resolve()  # so that a link to the page stays one
    draft = target.with_name(f".report.partial-{secrets.token_hex(4)}")
    draft.touch(exist_ok=False)  # shows, before the work, that we may write there
    try:
        yield draft
        _require_free(target, overwrite)  # another run may have written it meanwhile
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _require_free(target: Path, overwrite: bool) -> None:
    if os.path.lexists(target) and not overwrite:
        raise FileExistsError(f"{target} exists; give overwrite=True to replace it")
    if target.exists() and not target.is_file():
        raise ValueError(f"{target} is no ordinary file; choose another path")


class _Card(NamedTuple):
    heading: str
    text: str
    image: str | None


class _GaugeSection(NamedTuple):
    station: int
    title: str
    findings: list[Finding]
    cards: list[_Card]


class _Contents(NamedTuple):
    """What a page says of all gauges, and its sections."""

    about: str
    findings: Iterable[Finding]
    columns: Iterable[OverviewColumn]
    maps: Iterable[Topic]
    parts: list[_GaugeSection]
    grid: Grid | None  # of daily or monthly flows; None for peaks


def _of_flows(
    gauges: Gauges, found: xr.Dataset, sections: Iterable[Section], today: datetime.date
) -> _Contents:
    wording = Wording.of(gauges.flows, gauges.grid)
    parts = [
        _GaugeSection(
            section.station,
            gauges.title(section.station),
            _findings.of_gauge(section, wording),
            _cards(topics(section, wording, today)),
        )
        for section in sections
    ]
    maps = [
        ("Mean flow", found["mean_flow"], "mean flow", "Each gauge's mean over its own years."),
        (
            "Wet season",
            found["flow_centre_day"],
            "date",
            "The date on which the year's flow is centred.",
        ),
    ]
    return _Contents(
        _about(gauges, wording),
        _findings.of_all(gauges, found, wording),
        overview_columns(found, wording),
        _overview_maps(gauges, maps),
        parts,
        gauges.grid,
    )


def _of_peaks(gauges: GaugeList, stations: Stations, year_start: int) -> _Contents:
    wording = FlowWording(printed_units(gauges.flows))
    chosen, found = gauges.chosen(stations), PeakResults(gauges.flows, year_start, wording)
    titles = [gauges.title(station) for station in range(len(gauges.ids))]
    parts = [
        _GaugeSection(i, titles[i], list(found.findings(i)), _cards(found.topics(i)))
        for i in chosen
    ]
    floods = found.ours["flow"].sel(return_period=100, drop=True)
    maps = [("100-year peak", floods, "peak flow", "Each gauge's flood, helped by its neighbours.")]
    about = _with_units_and_source("Annual peaks", gauges, wording)
    findings = found.findings_of_all(titles)
    return _Contents(about, findings, found.columns(), _overview_maps(gauges, maps), parts, None)


def _render(gauges: GaugeList, contents: _Contents, title: str | None, year_start: int) -> str:
    """The page's text."""
    import jinja2

    today, total, parts = datetime.date.today(), len(gauges.ids), contents.parts
    is_single = total == len(parts) == 1
    style, script = _text_of("style.css"), _text_of("table.js")
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.from_string(_text_of("page.html")).render(
        title=title or f"Flow report: {gauges.title(0) if total == 1 else count(total, 'gauge')}",
        about=contents.about,
        grid=contents.grid,
        today=f"{today.day} {month_name(today.month)} {today.year}",
        version=__version__,
        gauges=gauges,
        is_single=is_single,
        findings=parts[0].findings if is_single else list(contents.findings),
        columns=[] if is_single else list(contents.columns),
        maps=[] if is_single else _cards(contents.maps, are_maps=True),
        parts=parts,
        linked={part.station for part in parts},
        first_rows=_FIRST_ROWS,
        year_start=month_name(year_start),
        coverage=percent(contents.grid.min_coverage) if contents.grid else "",
        faults=faults,
        change=_results,
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return printable(page)


def _cards(found: Iterable[Topic], are_maps: bool = False) -> list[_Card]:
    return [
        _Card(t.heading, t.text, _figures.as_image(t.draw, are_maps) if t.draw else None)
        for t in found
    ]


def _about(gauges: Gauges, wording: Wording) -> str:
    text = "Daily flows" if gauges.grid.step == "day" else "Monthly flows"
    if gauges.finer is not None:
        text = "Daily means of finer data"
    text = _with_units_and_source(text, gauges, wording)
    if gauges.grid.calendar not in ("standard", "proleptic_gregorian"):
        text += f" Dates are in the {gauges.grid.calendar} calendar."
    return text


def _with_units_and_source(text: str, gauges: GaugeList, wording: FlowWording) -> str:
    text += f", in {wording.units}." if wording.units else ", in units that the data do not state."
    return text + (f" Source: {gauges.source.rstrip('.')}." if gauges.source else "")


def _text_of(name: str) -> str:
    return (resources.files(__package__) / name).read_text("utf-8")


def _overview_maps(
    gauges: GaugeList, maps: list[tuple[str, xr.DataArray, str, str]]
) -> Iterator[Topic]:
    """A map for each heading, values, label of the colours and text, if the gauges have places."""
    if gauges.position is None:
        return
    lat, lon = gauges.position
    labels = [printable(own_id)[:_LONGEST_MAP_LABEL] for own_id in gauges.ids]
    for heading, values, label, text in maps:
        placed = values.assign_coords(station=labels, lat=("station", lat), lon=("station", lon))
        yield Topic(heading, text, partial(_draw_map, placed.assign_attrs(long_name=label)))


def _draw_map(values: xr.DataArray, ax: Any) -> None:
    plot.map(values, ax=ax)
