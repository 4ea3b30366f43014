"""Running a command, so that each warning and error is one line in the command's terms."""

import argparse
import re
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial

from . import options, storage
from .forking import prepare_workers
from .progress import say

_IN_COMMAND_TERMS = {
    "dayfirst=True or dayfirst=False": "--dayfirst or --no-dayfirst",
    r"^(years|realizations|steps|start|issued|persistence) (?=must|is|needs)": r"--\1 ",
    "joint=False": "--independent",
    r"\bprocess=['\"](\w+)['\"]": r"--generator \1",
    r"\bq (has|is|spans)\b": r"the input \1",
    "^drought_class needs": "the drought index needs",
    "but reference holds": "but --reference holds",
    r"fit q\.resample\(time='MS'\)\.mean\(\)": "add --monthly",
    "^(--persistence needs .*)fit one with pnqt.*": r"\1use --generator residual",
    r" of q\b": " of the input",
}


def run(arguments: argparse.Namespace) -> int:
    """Print the command's summary, and return its exit code."""
    job = options.shared(arguments)
    try:
        with _cleaning_up_on_termination(), warnings.catch_warnings():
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
        _say("error", str(error) or type(error).__name__)
        return 1
    print(summary)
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
    """One line, with the command's options in place of the function's."""
    text = "".join(c if c.isprintable() else "?" for c in " ".join(str(message).split()))
    text = storage.in_command_terms(text)
    for pattern, words in _IN_COMMAND_TERMS.items():
        text = re.sub(pattern, words, text)
    text = re.sub(rf"\b({'|'.join(options.READING)})=", r"--\1=", text)
    say(f"{kind}: {text}")
