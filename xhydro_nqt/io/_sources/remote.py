"""Reaching a URL through fsspec, with failures that read as one line and quote no secret."""

import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any, BinaryIO, Self, TypeAlias
from urllib.parse import unquote

import fsspec
from fsspec.implementations.local import LocalFileSystem

# A password may hold a /, ? or @ that should have been escaped; a port is no password.
_USER = re.compile(r"(?<=://)(?:[^/:\s\[]*:(?!\d+[/?]|:)(?:[^\s?]*|\S*?)|[^/\s?]*)@")
_QUERY = re.compile(r"(https?://[^\s?#]*)[?#]\S*|(://[^\s?]*)\?[\w.-]+=\S*", re.IGNORECASE)
_SECRET_OPTION = re.compile(r"key|secret|token|passw|auth|credential|connection|cookie", re.I)
_SHORTEST_SECRET = 6  # shorter values, such as the 1 of `page=1`, are also part of ordinary words


def without_secrets(text: str) -> str:
    """The text, with no user, password or query in its URLs."""
    return _QUERY.sub(r"\1\2", _USER.sub("", text))


def shown(url: str) -> str:
    """The name of a path or URL in messages. Unlike a URL inside a text, it may hold spaces."""
    if "://" not in url:
        return url
    return without_secrets(url.replace(" ", "\0")).replace("\0", " ")


def secrets_of(url: str, options: Mapping[str, Any]) -> tuple[str, ...]:
    """What a library might quote apart from its URL, the longest first."""
    found = [user[:-1].split(":", 1)[-1] for user in _USER.findall(url)]
    values = [pair.partition("=")[2] for pair in url.partition("?")[2].split("&")]
    found += [value for value in [*values, *_secret_options(options)] if _is_long(value)]
    return tuple(sorted({*found, *map(unquote, found)} - {""}, key=len, reverse=True))


def _is_long(value: str) -> bool:
    return len(value) >= _SHORTEST_SECRET


def _secret_options(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from _secret_options(value)
        elif isinstance(value, str) and _SECRET_OPTION.search(str(name)):
            yield value


StorageOptions: TypeAlias = Mapping[str, Any] | None

ANONYMOUS = 'storage_options={"anon": True}'
_WEB = ("http", "https")
_BUCKETS = ("s3", "s3a", "abfs", "az")
_SILENT_SECONDS = 60
_DRIVERS_OF_THE_EXTRA = (*_WEB, "s3", "s3a")
_CREDENTIAL_ERRORS = ("NoCredentialsError", "PartialCredentialsError", "DefaultCredentialsError")


def protocol_of(url: str) -> str:
    """The protocol of the place where the bytes lie: the last of a chain."""
    return (
        fsspec.core.split_protocol(url.rpartition("::")[2] if _is_chain(url) else url)[0] or "file"
    )


def _is_chain(url: str) -> bool:
    return "::" in url and not url.startswith(("http://", "https://"))


def options_for(url: str, storage_options: StorageOptions) -> dict[str, Any]:
    """The options that apply to a URL: those for all, and those under its protocol's name."""
    protocol = protocol_of(url)
    if not storage_options or protocol in ("file", "local"):
        return {}
    known = fsspec.available_protocols()
    options = {
        name: value
        for name, value in storage_options.items()
        if not (name in known and isinstance(value, Mapping))
    }
    for name in _WEB if protocol in _WEB else [protocol]:
        options.update(storage_options.get(name, {}))
    return options


def _web_defaults(url: str) -> dict[str, Any]:
    import aiohttp

    return {
        # Quoting a signed URL anew would break its signature.
        "encoded": "?" in url and url.isascii() and " " not in url,
        # aiohttp's own limit is on the whole request, and would end a long download.
        "timeout": aiohttp.ClientTimeout(sock_connect=_SILENT_SECONDS, sock_read=_SILENT_SECONDS),
    }


@contextmanager
def explained(url: str, options: Mapping[str, Any], writing: bool = False) -> Iterator[None]:
    """Turn the many errors of drivers into built-in ones, which name the URL without secrets."""
    try:
        yield
    except Exception as error:
        # Our own refusals, and faults on a disk, are clear as they are.
        if "://" not in url or isinstance(error, RefusedError | FileExistsError):
            raise
        said = without_secrets(str(error))
        for secret in secrets_of(url, options):
            said = said.replace(secret, "***")
        said = " ".join(said.split()) or type(error).__name__
        kind, reason = _reason(error, said, protocol_of(url), writing)
        raise kind(f"{shown(url)}: {reason}") from None


class RefusedError(ValueError):
    """A file that was reached, but is too large or damaged."""


def _reason(
    error: Exception, said: str, protocol: str, writing: bool
) -> tuple[type[Exception], str]:
    status = getattr(error, "status", None)
    is_bucket = protocol in _BUCKETS and not writing
    public = f", or {ANONYMOUS} if it is public" if is_bucket else ""
    if isinstance(error, ImportError) and protocol in _DRIVERS_OF_THE_EXTRA:
        return ImportError, 'its driver is missing; install the extra "xhydro-nqt[remote]"'
    if isinstance(error, ImportError):
        return ImportError, said
    if type(error).__name__ in _CREDENTIAL_ERRORS:
        return PermissionError, f"no credentials were found; give them{public}"
    if isinstance(error, PermissionError) or status in (401, 403):
        cause = f"HTTP {status}" if status else said
        return PermissionError, f"access was denied ({cause}); give valid credentials{public}"
    if isinstance(error, FileNotFoundError):
        return FileNotFoundError, "no such file or folder"
    if isinstance(error, TypeError) and "keyword argument" in said:
        return ValueError, f"its driver does not take these storage options: {said}"
    if status:
        return OSError, f"the server answered with HTTP {status}"
    return ValueError if type(error) is ValueError else OSError, said


@dataclass(frozen=True)
class Address:
    """A path on a file system. It can be sent to a worker."""

    files: Any = field(repr=False)
    path: str = field(repr=False)  # as the file system takes it
    url: str = field(repr=False)  # with its secrets
    options: Mapping[str, Any] = field(repr=False, compare=False)

    @classmethod
    def of(cls, url: str, storage_options: StorageOptions = None) -> Self:
        """Find the file system, and make it forget what it has listed before."""
        protocol, options = protocol_of(url), options_for(url, storage_options)
        with explained(url, options):
            if protocol in _WEB and not _is_chain(url):  # whose query may hold "::"
                files, path = fsspec.filesystem(protocol, **_web_defaults(url) | options), url
            else:
                files, path = fsspec.core.url_to_fs(url, **{protocol: dict(options)})
            files.invalidate_cache()
        return cls(files, path, url, options)

    @property
    def name(self) -> str:
        """For messages."""
        return self.path if self.is_local else shown(self.url)

    @property
    def leaf(self) -> str:
        """The name without its folders."""
        path = shown(self.path) if self.is_web else self.path
        return PurePosixPath(path.replace("\\", "/")).name

    @property
    def is_local(self) -> bool:
        """Whether it lies on this machine's disks."""
        return isinstance(self.files, LocalFileSystem)

    @property
    def is_web(self) -> bool:
        """Whether it lies on a web server, which promises neither sizes, ranges nor listings."""
        return self.url.startswith(("http://", "https://"))

    def explained(self) -> Any:
        """A context for requests."""
        return explained(self.url, self.options)

    def at(self, path: str) -> Self:
        """Another path on the same file system."""
        if path == self.path:
            return self
        url = path if self.is_local or self.is_web else self.files.unstrip_protocol(path)
        return replace(self, path=path, url=url)

    def below(self, key: str) -> Self:
        """A file in this folder. A query, which may sign the whole folder, stays at the end."""
        folder, mark, query = self.path.partition("?") if self.is_web else (self.path, "", "")
        return self.at(f"{folder.rstrip('/')}/{key}{mark}{query}")

    def entries(self) -> list[Self]:
        """What this folder lists."""
        with self.explained():
            paths = sorted(self.files.ls(self.path, detail=False))
        if self.is_web:  # an index page also links to itself, in other orders
            paths = [path for path in paths if not re.search(r"[?#]", path)]
        return [self.at(path) for path in paths if path.rstrip("/") != self.path.rstrip("/")]

    def read(self, start: int | None = None, end: int | None = None) -> bytes:
        """The bytes of a small file, or a slice of them."""
        with self.explained():
            if self.is_web:  # a server may ignore a range, and nothing would show it
                return self.files.cat_file(self.path)[start:end]
            return self.files.cat_file(self.path, start=start, end=end)

    def download(self, target: BinaryIO) -> None:
        """Write the file's bytes, piece by piece."""
        with self.explained():
            if self.is_web:  # one plain request, which every server can answer
                self.files.get_file(self.path, target)
                return
            self.files.invalidate_cache()
            with self.files.open(self.path, "rb") as stream:
                shutil.copyfileobj(stream, target)
