"""Names of URLs, and messages about them, without the secrets that they may hold."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any
from urllib.parse import unquote

HIDDEN = "(hidden)"
# A password may hold a /, ? or @ that should have been escaped; a port is no password. Azure's
# URLs have their container where others have a user.
_USER = re.compile(
    r"(?<=://)(?:[^/:\s\[]*:(?!\d+[/?]|:)(?:[^\s?]*|\S*?)"
    r"|(?<!abfs://)(?<!abfss://)(?<!az://)[^/\s?]*)@"
)
_QUERY = re.compile(r"(https?://[^\s?#]*)[?#]\S*|(://[^\s?]*)\?[\w.-]+=\S*", re.IGNORECASE)
_WEB_PATH = re.compile(r"(https?://[^/\s]*)(/[^\s'\"]*?)(?=[:,]?(?:[\s'\"]|$))", re.IGNORECASE)
_SECRET_NAME = r"key|secret|token|passw|auth|credential|connection|cookie"
_SECRET_PAIR = re.compile(rf"(?i)((?:{_SECRET_NAME})\w*(?:=(?!VALUE)|\": *))[^\s']*[^\s':,]")
_ANNOUNCES_TOKEN = re.compile(r"(?i)(api|access|auth)?[-_]?(key|token)|secret|auth|sig(nature)?")
_NAMES_TOKEN = re.compile(
    r"(?i)secret|token|passw|(key|sig|sessionid)=|^(tok|key|[sp]k|gh.)[-_]\w{8}"
)
_SHORTEST_SECRET = 6  # shorter values, such as the 1 of `page=1`, are also part of ordinary words


def without_secrets(text: str) -> str:
    """The text, with no user, password, token or query in its URLs, and no secret option."""
    text = _QUERY.sub(r"\1\2", _USER.sub("", text))
    text = _WEB_PATH.sub(lambda url: url[1] + _without_tokens(url[2]), text)
    return _SECRET_PAIR.sub(rf"\1{HIDDEN}", text)


def _without_tokens(path: str) -> str:
    def visible(before: str, part: str) -> str:
        stem = re.sub(r"(\.[A-Za-z]\w{1,6}){1,2}$", "", part)
        is_announced = _ANNOUNCES_TOKEN.fullmatch(before) and stem and HIDDEN not in stem
        is_named = _NAMES_TOKEN.search(stem) and not _ANNOUNCES_TOKEN.fullmatch(stem)
        return HIDDEN + part[len(stem) :] if is_announced or is_named or _is_random(stem) else part

    return "/".join(visible(*pair) for pair in pairwise(["", *path.split("/")]))


def _is_random(name: str) -> bool:
    """Whether a name changes between digits and the two cases as no word, id or date does."""
    if re.search(r"(?i)[\da-f]{8}(-[\da-f]{4}){3}", name):
        return True
    for run in re.findall(r"[A-Za-z\d]{10,}", name):
        changes = len(re.findall(r"\d+|[A-Z]?[a-z]+|[A-Z]+(?![a-z])", run)) - 1
        is_long = len(run) >= 16 and not run.isalpha() and not run.isdigit()
        if changes >= 0.4 * len(run) or (is_long and (changes > 3 or _is_hexadecimal(run))):
            return True
    return False


def _is_hexadecimal(run: str) -> bool:
    return not run.lower().strip("0123456789abcdef")


def shown(url: str) -> str:
    """The name of a path or URL in messages. Unlike a URL inside a text, it may hold spaces."""
    if "://" not in url and not _SECRET_PAIR.search(url):
        return url
    return without_secrets(url.replace(" ", "\0")).replace("\0", " ")


def secrets_of(url: str, options: Mapping[str, Any]) -> tuple[str, ...]:
    """What a library might quote apart from its URL, the longest first."""
    found = [user[:-1].split(":", 1)[-1] for user in _USER.findall(url)]
    values = [pair.partition("=")[2] for pair in url.partition("?")[2].split("&")]
    parts = _USER.sub("", url).partition("?")[0].split("/")
    values += [part for part in parts if part not in shown(url)]
    found += [v for v in [*values, *_secret_options(options)] if len(v) >= _SHORTEST_SECRET]
    return tuple(sorted({*found, *map(unquote, found)} - {""}, key=len, reverse=True))


def _secret_options(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from _secret_options(value)
        elif isinstance(value, str) and re.search(_SECRET_NAME, str(name), re.IGNORECASE):
            yield value
