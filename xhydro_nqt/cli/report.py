"""`xhydro-nqt report`: one offline page about the gauges."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

import xarray as xr

from .._jit.watching import watching_compilation
from ..io._sources.secrets import shown as shown_url
from ..summary.report import make_page, require_matplotlib
from .job import Job
from .kinds import HTML

DEFAULT_OUTPUT = "report.html"
_MANY_GAUGES = 20  # with fewer, compiling takes so much of a first run that no pace can be told
_LAST_KERNELS = """
import xhydro_nqt as xn
q = xn.datasets.leigh()
model = q.pnqt.fit()
(2 * q).pnqt.transform(model).pnqt.inverse(model)
"""
# The U.S. Geological Survey's names, and its positions to the nearest hundredth of a degree.
_BUNDLED = {
    "01434000": ("Delaware River at Port Jervis, NY", 41.37, -74.70),
    "01438500": ("Delaware River at Montague, NJ", 41.31, -74.80),
    "01440000": ("Flat Brook near Flatbrookville, NJ", 41.11, -74.95),
    "01463500": ("Delaware River at Trenton, NJ", 40.22, -74.78),
}


def report(job: Job, *, stations: Sequence[str] | None, title: str | None, year_start: int) -> str:
    """Write the page, and return the line to print."""
    require_matplotlib()
    output = job.output or DEFAULT_OUTPUT
    if not output.lower().endswith((".html", ".htm")):
        raise ValueError(
            f"a report is an HTML page, so {shown_url(output)} should end in .html; "
            "for a PDF, print the page from a browser"
        )
    destination = job.destination(output, HTML)
    with job.working() as work, _compiling_ahead():
        draft = work.writing.enter_context(destination.file_draft())
        work.shown.enter("reading")
        q = job.flows()
        if not job.inputs:
            q, title = _with_places(q), title or "Flow report: four gauges of the Delaware basin"

        def announce(stage: str, done: float) -> None:
            work.shown.enter(stage)
            if q.sizes["station"] >= _MANY_GAUGES:
                work.shown.reach(done)

        draft.write_bytes(make_page(q, stations, title, year_start, announce=announce))
    return f"wrote {shown_url(output)}; open it in a browser"


@contextmanager
def _compiling_ahead() -> Iterator[None]:
    """On a first run, let a second process put the kernels that are needed last in the cache."""
    with ExitStack() as stack:

        @cache
        def start_once() -> None:
            # -P keeps the working folder's files from being imported.
            command = [sys.executable, "-P", "-c", _LAST_KERNELS]
            with suppress(OSError):  # this process then compiles them itself
                helper = subprocess.Popen(command, stderr=subprocess.DEVNULL)
                stack.enter_context(helper)
                stack.callback(helper.kill)

        stack.enter_context(watching_compilation(lambda is_busy: start_once()))
        yield


def _with_places(q: xr.DataArray) -> xr.DataArray:
    names, lat, lon = map(list, zip(*(_BUNDLED[i] for i in q["station"].values), strict=True))
    return q.assign_coords(name=("station", names), lat=("station", lat), lon=("station", lon))
