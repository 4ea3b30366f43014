"""The options that the commands share, and their parser."""

import argparse
import inspect
import json
import math
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NoReturn, TypeVar

from ..io._sources.remote import ANONYMOUS
from ..io._sources.secrets import without_secrets
from .job import Job

_PAIR = re.compile(r"([A-Za-z_][\w.-]*)=(.*)", re.DOTALL)
# A key or a password may be all digits, and must stay text.
_ALWAYS_TEXT = re.compile(r"key|secret|token|passw|user|account|profile|headers", re.IGNORECASE)


READING = (
    "variable",
    "dayfirst",
    "decimal",
    "units",
    "missing",
    "format",
    "sheet",
    "encoding",
    "conflicts",
)
_CLUSTER = ("workers", "scheduler", "memory_limit")
_MOST_WORKERS = 1024
_UNKNOWN = "unrecognized arguments:"
_Picked = TypeVar("_Picked")


class Parser(argparse.ArgumentParser):
    """A parser whose errors take one line."""

    def error(self, message: str) -> NoReturn:
        """Exit with 2. Of unknown words only a flag is named, as the others may be keys."""
        if message.startswith(_UNKNOWN) and (
            flags := re.findall(r"(?<= )--?[a-zA-Z][-\w]*", message)
        ):
            message = f"{_UNKNOWN} {flags[0]}"
        self.exit(2, f"xhydro-nqt: error: {without_secrets(message)} (see {self.prog} --help)\n")


def count(most: int = 10**9, least: int = 1) -> Callable[[str], int]:
    """The type of an option that is a whole number."""

    def read(text: str) -> int:
        with suppress(ValueError):
            if least <= int(text) <= most:
                return int(text)
        raise argparse.ArgumentTypeError(
            f"expected a whole number from {least} to {most}, not {text!r:.40}"
        )

    return read


def add_command(
    commands: Any,
    name: str,
    run: Callable[[Job, argparse.Namespace], str],
    purpose: str,
    output: str,
) -> argparse.ArgumentParser:
    """Add a command with the shared options. `run` returns the text to print."""
    command = commands.add_parser(
        name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
    )
    command.set_defaults(run=run, parser=command)
    add = command.add_argument
    add("inputs", nargs="*", metavar="INPUT", help="gauge files (default: four Delaware gauges)")
    add("-o", "--output", metavar="OUT", help=output)
    add("--overwrite", action="store_true", help="replace an earlier output of the same kind")
    _add_computing(command.add_argument_group("where to compute (default: in this process)"))
    _add_reading(command.add_argument_group("where a file leaves something open"))
    return command


def _add_computing(group: Any) -> None:
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--workers",
        type=count(_MOST_WORKERS),
        metavar="N",
        help=f"start a local cluster of N processes, at most {_MOST_WORKERS}",
    )
    add("--scheduler", metavar="ADDRESS", help="join a running dask cluster")
    group.add_argument("--memory-limit", metavar="SIZE", help="for each of --workers, as 1.5GB")


def _add_reading(group: Any) -> None:
    add = group.add_argument
    add("--variable", metavar="NAME", help="the variable or column that holds the flows")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="01/02/2024 is in February")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--units", help="the units of files that state none; others are converted to them")
    add("--missing", action="append", metavar="VALUE", help="a further value that means a gap")
    add("--format", metavar="NAME", help="the agency's or model's format, such as usgs, or table")
    add("--sheet", metavar="NAME", help="the one sheet to read of a workbook")
    add("--encoding", metavar="NAME", help="of text files, such as cp1250")
    add(
        "--conflicts", choices=("error", "last"), default="error", help="of two values for one date"
    )
    _add_storage_options(group)


def add_batch_size(group: Any) -> None:
    """Add --batch-size to a command that takes stations in batches."""
    group.add_argument(
        "--batch-size",
        type=count(),
        metavar="N",
        help="take about N stations at a time (default: from the input's chunks)",
    )


def shared(arguments: argparse.Namespace) -> Job:
    """The shared options of a command that was parsed."""
    if arguments.memory_limit and not arguments.workers:
        arguments.parser.error("--memory-limit needs --workers")
    reading = {name: getattr(arguments, name) for name in READING}
    reading["storage_options"] = _storage_options(arguments.parser, arguments)
    cluster = {name: getattr(arguments, name) for name in _CLUSTER}
    return Job(arguments.inputs, arguments.output, arguments.overwrite, reading, cluster)


def positive(text: str) -> float:
    """The type of an option that is a factor."""
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected a number above 0, not {text!r:.40}")


def monthly_factors(text: str) -> list[float]:
    """The type of an option that is one factor, or one for each month."""
    factors = [positive(word) for word in text.split(",")]
    if len(factors) not in (1, 12):
        raise argparse.ArgumentTypeError(f"expected one number or twelve, not {len(factors)}")
    return factors


def date(text: str) -> str:
    """The type of an option that is a day, or a whole month."""
    if not re.fullmatch(r"\d{4}-(0?[1-9]|1[0-2])(-(0?[1-9]|[12]\d|3[01]))?", text):
        raise argparse.ArgumentTypeError(f"expected a date such as 2024-06-30, not {text!r:.40}")
    return text


def year_range(text: str) -> tuple[int, int]:
    """The type of an option such as 1991-2020."""
    found = re.fullmatch(r"(\d{1,4})-(\d{1,4})", text)
    if not found or int(found[1]) > int(found[2]):
        raise argparse.ArgumentTypeError(f"expected years such as 1991-2020, not {text!r:.40}")
    return int(found[1]), int(found[2])


def add_model(command: argparse.ArgumentParser, generators: Sequence[str]) -> None:
    """Add the options of a command that draws flows from a generator."""
    group = command.add_argument_group("the generator")
    add = group.add_argument
    add("--generator", choices=generators, help=f"the one to fit (default: {generators[0]})")
    add("--monthly", action="store_true", help="fit the monthly means, and so draw months")
    add("--independent", action="store_true", help="fit each station alone, in batches")
    add("--save-model", metavar="FILE", help="also write the fitted model, to .nc or .zarr")
    add("--model", metavar="FILE", help="use this saved model, and fit none")
    add("--seed", type=count(2**63 - 1, 0), metavar="N", help="(default: drawn, and printed)")
    add_batch_size(group)


def picked(kind: Callable[..., _Picked], arguments: argparse.Namespace) -> _Picked:
    """A record of the options that its fields name."""
    return kind(**{name: getattr(arguments, name) for name in inspect.signature(kind).parameters})


def _add_storage_options(command: Any) -> None:
    command.add_argument(
        "--storage-options",
        nargs="+",
        action="extend",
        metavar="KEY=VALUE",
        help="for the driver of URLs, such as anon=true for a public bucket; or a JSON object",
    )


def _storage_options(
    parser: argparse.ArgumentParser, arguments: argparse.Namespace
) -> dict[str, Any]:
    """The options that --storage-options gives. No error quotes them, as they may be secret."""
    options: dict[str, Any] = {}
    for position, word in enumerate(arguments.storage_options or []):
        pair = _PAIR.fullmatch(word)
        try:
            if word.lstrip().startswith("{"):
                options.update(json.loads(word))
            elif pair and not os.path.exists(word):
                *groups, name = pair[1].split(".")
                group = options
                for key in groups:
                    group = group.setdefault(key, {})
                group[name] = _storage_value(pair[1], pair[2])
            elif position and (os.path.exists(word) or re.search(r"[.*]|://", word)):
                arguments.inputs.append(word)  # a file that follows the options
            else:
                raise ValueError
        except (ValueError, TypeError, AttributeError):
            parser.error(
                f"--storage-options takes KEY=VALUE or a JSON object; word {position + 1} is not"
            )
    return options


def _storage_value(key: str, text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text.startswith(("{", "[")) or not _ALWAYS_TEXT.search(key):
        try:
            return json.loads(text)
        except ValueError:
            return text
    return text


def in_command_terms(message: str) -> str:
    """A message without the secrets of URLs, and with the flag in place of the argument."""
    return without_secrets(message.replace(ANONYMOUS, "--storage-options anon=true"))
