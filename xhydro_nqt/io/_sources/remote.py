"""Reaching a URL through fsspec, with failures that read as one line and quote no secret."""

import asyncio
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any, BinaryIO, Self, TypeAlias

import fsspec
from fsspec.implementations.local import LocalFileSystem
from fsspec.registry import known_implementations

from .secrets import HIDDEN, secrets_of, shown, without_secrets

StorageOptions: TypeAlias = Mapping[str, Any] | None

ANONYMOUS = 'storage_options={"anon": True}'
_WEB = ("http", "https")
_BUCKETS = ("s3", "s3a", "abfs", "az")
_SILENT_SECONDS = 60
_BUSY, _PAUSES = (429, 502, 503, 504), (0.2, 0.6, 2, 5)  # HTTP's codes, and seconds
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
    """The options that apply to a URL: those for all, and those under any name of its driver."""
    protocol = protocol_of(url)
    if not storage_options or protocol in ("file", "local"):
        return {}
    known = fsspec.available_protocols()
    options = {
        name: value
        for name, value in storage_options.items()
        if not (name in known and isinstance(value, Mapping))
    }
    for name in [*_aliases(protocol), protocol]:
        options.update(storage_options.get(name, {}))
    return options


def _aliases(protocol: str) -> list[str]:
    """The names of one driver, such as s3 and s3a."""
    drivers = {name: about["class"] for name, about in known_implementations.items()}
    drivers |= {name: f"{d.__module__}.{d.__name__}" for name, d in fsspec.registry.items()}
    own = drivers.get(protocol, "").rpartition(".")[2]
    return [name for name, driver in drivers.items() if driver.rpartition(".")[2] == own]


async def _retrying(request: Any, send: Any) -> Any:
    """A middleware of aiohttp that asks a busy server again."""
    for seconds in _PAUSES:
        if (response := await send(request)).status not in _BUSY:
            return response
        response.release()
        await asyncio.sleep(seconds)
    return await send(request)


def _web_options(url: str, given: dict[str, Any]) -> dict[str, Any]:
    import aiohttp

    client = {"trust_env": True, "middlewares": (_retrying,)}  # the first is for HTTP_PROXY
    return {
        # Quoting a signed URL anew would break its signature.
        "encoded": "?" in url and url.isascii() and " " not in url,
        # aiohttp's own limit is on the whole request, and would end a long download.
        "timeout": aiohttp.ClientTimeout(sock_connect=_SILENT_SECONDS, sock_read=_SILENT_SECONDS),
        **given,
        "client_kwargs": client | given.get("client_kwargs", {}),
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
    status = getattr(error, "status", None) or getattr(error, "status_code", None)
    if protocol in ("gs", "gcs"):  # whose driver raises a plain OSError for 403
        status = 403 if said.startswith("Forbidden") else getattr(error, "code", status)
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
                files, path = fsspec.filesystem(protocol, **_web_options(url, options)), url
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
        return PurePosixPath(path.replace("\\", "/")).name.replace(HIDDEN, "station")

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
            return self.files.cat_file(self.path, start=start, end=end)

    def tail(self, count: int) -> bytes:
        """The last bytes of a file on the web, or all of it if the server knows no ranges."""
        headers = {**self.options.get("headers", {}), "Range": f"bytes=-{count}"}
        with self.explained():
            return self.files.cat_file(self.path, headers=headers)

    def download(self, target: BinaryIO) -> None:
        """Write the file's bytes, piece by piece."""
        with self.explained():
            if self.is_web:  # one plain request, which every server can answer
                self.files.get_file(self.path, target)
                return
            self.files.invalidate_cache()
            with self.files.open(self.path, "rb") as stream:
                shutil.copyfileobj(stream, target)
