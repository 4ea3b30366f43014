"""The command line: each command's own options, and running one with its errors in one line."""

import argparse
import gc
import io
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any

from .._version import __version__
from ..core import advice
from . import options
from .analyze import analyze
from .engine import prepare_workers
from .generators import GENERATORS, PROCESSES, Choice
from .job import Job
from .methods import METHODS, named_methods
from .outlook import Question, outlook
from .report import DEFAULT_OUTPUT, report
from .simulate import Ensemble, simulate
from .terminal import say

# What the library's errors and warnings call its arguments and functions while the command runs.
_FLAGS = ("years", "realizations", "steps", "start", "issued", "persistence", "reference")
_NAMES = {"q": "the input", "drought_class": "the drought index"} | {n: f"--{n}" for n in _FLAGS}
_OUT_OF_MEMORY = "the memory ran out; ask for less at a time, or give a smaller --batch-size"


def _add_analyze(commands: Any) -> None:
    def start(job: Job, given: argparse.Namespace) -> str:
        return analyze(
            job,
            methods=named_methods(given),
            daily=given.daily,
            zarr_format=given.zarr_format,
            batch_size=given.batch_size,
            resume=given.resume,
        )

    command = options.add_command(
        commands,
        "analyze",
        start,
        purpose="describe every station, or deseasonalize and validate it",
        output="a table of signatures (.csv, .xlsx), or all results (.nc, or else a Zarr store)",
    )
    add = command.add_argument
    add(
        "--methods",
        nargs="+",
        action="extend",
        metavar="METHOD",
        help=f"any of {', '.join(METHODS)}, by commas or spaces, or all (default: pnqt)",
    )
    add("--daily", action="store_true", help="deseasonalize the daily means of a finer record")
    add("--zarr-format", type=int, choices=(2, 3), default=2, help="of the output (default: 2)")
    archives = command.add_argument_group("large archives")
    options.add_batch_size(archives)
    archives.add_argument(
        "--resume",
        action="store_true",
        help="also go on with a killed run of another machine, or on input from a web server",
    )


def _add_report(commands: Any) -> None:
    def start(job: Job, given: argparse.Namespace) -> str:
        return report(job, stations=given.stations, title=given.title, year_start=given.year_start)

    add = options.add_command(
        commands,
        "report",
        start,
        purpose="write one offline page about the gauges, with figures and plain words",
        output=f"the page to write (default: {DEFAULT_OUTPUT})",
    ).add_argument
    add(
        "--stations",
        type=lambda ids: [own.strip() for own in ids.split(",") if own.strip()],
        action="extend",
        metavar="ID,ID",
        help="the gauges that get a section of their own (default: the first eight)",
    )
    add("--title", metavar="TEXT", help="the page's heading")
    add(
        "--year-start",
        type=options.count(12),
        default=10,
        metavar="MONTH",
        help="the month in which years start (default: 10)",
    )


def _add_simulate(commands: Any) -> None:
    def start(job: Job, given: argparse.Namespace) -> str:
        choice, ensemble = options.picked(Choice, given), options.picked(Ensemble, given)
        return simulate(job, choice, ensemble, seed=given.seed, batch_size=given.batch_size)

    command = options.add_command(
        commands,
        "simulate",
        start,
        purpose="draw synthetic records, from gauge files or a saved model",
        output="write them to .csv, .xlsx, .nc, or else a Zarr store",
    )
    add, count = command.add_argument, options.count()
    add("--years", type=count, default=100, metavar="N", help="of each record (default: 100)")
    add("--realizations", type=count, default=1, metavar="N", help="records a station (default: 1)")
    add("--start", metavar="DATE", help="the first year or day (default: 2001)")
    add("--uncertainty", action="store_true", help="also draw the record's sampling error")
    add = command.add_argument_group("a scenario").add_argument
    add(
        "--mean-factor",
        type=options.monthly_factors,
        metavar="F",
        help="multiply all flows by F, or each month's by twelve factors with commas",
    )
    add(
        "--persistence",
        type=options.positive,
        metavar="F",
        help="let spells of wet or dry years last F times as long",
    )
    options.add_model(command, GENERATORS)


def _add_outlook(commands: Any) -> None:
    def start(job: Job, given: argparse.Namespace) -> str:
        choice, question = options.picked(Choice, given), options.picked(Question, given)
        return outlook(job, choice, question, seed=given.seed, batch_size=given.batch_size)

    command = options.add_command(
        commands,
        "outlook",
        start,
        purpose="say how dry each river is, and what it may do next",
        output="write each day's quantiles to .csv, .xlsx, .nc, or else a Zarr store",
    )
    add, count = command.add_argument, options.count()
    add("--steps", type=count, metavar="N", help="days ahead (default: 30), or months if monthly")
    add(
        "--issued",
        type=options.date,
        metavar="DATE",
        help="the last day that is known (default: the files' last)",
    )
    add("--realizations", type=count, default=200, metavar="N", help="traces (default: 200)")
    add("--traces", action="store_true", help="write the traces themselves")
    add = command.add_argument_group("the drought index").add_argument
    add(
        "--drought-months",
        type=options.count(120),
        default=1,
        metavar="N",
        help="judge the mean flow of so many months (default: 1)",
    )
    add(
        "--reference",
        type=options.year_range,
        metavar="YEARS",
        help="those that define normal, as 1991-2020 (default: all)",
    )
    options.add_model(command, PROCESSES)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # whose code page may lack a station's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = options.Parser(
        prog="xhydro-nqt", description="Stochastic hydrology for gauge archives."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    _add_analyze(commands)
    _add_simulate(commands)
    _add_outlook(commands)
    _add_report(commands)
    return _run(parser.parse_args(argv))


def run_as_process() -> None:
    """Run the command and exit. The libraries' many objects are kept from the garbage collector.

    It would search them again and again, which takes a tenth of a short run.
    """
    gc.freeze()
    code = main()
    gc.freeze()
    sys.exit(code)


def _run(arguments: argparse.Namespace) -> int:
    """Print the command's summary, and return its exit code."""
    job = options.shared(arguments)
    try:
        with (
            advice.for_the_command(_NAMES),
            _cleaning_up_on_termination(),
            warnings.catch_warnings(),
        ):
            warn_once = cache(partial(_say, "warning"))  # each batch would repeat them
            warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
            if job.cluster["workers"]:
                prepare_workers()  # while the input is opened
            summary = arguments.run(job, arguments)
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    # Damaged files make the compression and NetCDF libraries raise RuntimeError.
    except (ValueError, OSError, ImportError, MemoryError, RuntimeError) as error:
        is_bare = isinstance(error, MemoryError) and not str(error)
        _say("error", _OUT_OF_MEMORY if is_bare else str(error) or type(error).__name__)
        return 1
    with suppress(BrokenPipeError):  # a reader such as `head` has seen enough
        print(summary, flush=True)
    return 0


@contextmanager
def _cleaning_up_on_termination() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _say(kind: str, message: object) -> None:
    """Print one line, with the command's options in place of the function's."""
    text = "".join(c if c.isprintable() else "?" for c in " ".join(str(message).split()))
    text = options.in_command_terms(text)
    text = text.replace("dayfirst=True or dayfirst=False", "--dayfirst or --no-dayfirst")
    text = re.sub(rf"\b({'|'.join(options.READING)})=", r"--\1=", text)
    say(f"{kind}: {text}")
