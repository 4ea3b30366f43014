"""The flag --storage-options."""

import argparse
import json
import os
import re
from typing import Any

from ..io._remote import ANONYMOUS
from ..io._secrets import without_secrets

_PAIR = re.compile(r"([A-Za-z_][\w.-]*)=(.*)", re.DOTALL)
# A key or a password may be all digits, and must stay text.
_ALWAYS_TEXT = re.compile(r"key|secret|token|passw|user|account|profile|headers", re.IGNORECASE)


def add_flag(command: Any) -> None:
    """Add it to a command that takes `inputs`."""
    command.add_argument(
        "--storage-options",
        nargs="+",
        action="extend",
        metavar="KEY=VALUE",
        help="for the driver of URLs, such as anon=true for a public bucket; or a JSON object",
    )


def parse(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> dict[str, Any]:
    """The options. An error never quotes them, as they may be secret."""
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
                group[name] = _value(pair[1], pair[2])
            elif position and (os.path.exists(word) or re.search(r"[.*]|://", word)):
                arguments.inputs.append(word)  # a file that follows the options
            else:
                raise ValueError
        except (ValueError, TypeError, AttributeError):
            parser.error(
                f"--storage-options takes KEY=VALUE or a JSON object; word {position + 1} is not"
            )
    return options


def _value(key: str, text: str) -> Any:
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
