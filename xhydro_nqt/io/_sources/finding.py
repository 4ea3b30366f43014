"""From paths, globs, folders, archives and URLs to the files that they name."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from glob import has_magic
from pathlib import PurePosixPath
from typing import Any, Literal, TypeAlias

from .copies import NETCDF_SIGNATURES, ZIP_SIGNATURES, Download
from .packed import Archive, File, decompressed, head_of, leaf_of, without_packing
from .remote import Address, RefusedError, StorageOptions
from .secrets import shown
from .stores import ZARR_MARKERS, RemoteStore, StoreFiles, ZippedStore

PathLike: TypeAlias = str | os.PathLike[str]

_NOT_GAUGES = re.compile(
    r"^(\.|~\$|__MACOSX$|readme|licen[cs]e)|\.(md|pdf|docx?|html?|xml|\w*json|png|jpe?g|ini|db|py|ipynb)$",
    re.IGNORECASE,
)
_IN_ZIP = re.compile(r"zip(?:://(.*?))?::(.+)", re.DOTALL)
_WEB_PAGE = re.compile(rb"\W*<(!doctype|html|head|body|\?xml|pre|a )", re.IGNORECASE)
_MOST_LAYERS = 4  # of packing; an archive can be made to hold itself


@dataclass(frozen=True)
class Source:
    """A file or store, and its format.

    `str(path)` is its name in messages, and `os.fspath(path)` a plain file on this machine.
    """

    path: File
    format: Literal["zarr", "netcdf", "table"]
    store: StoreFiles | None = field(default=None, compare=False)  # unless a local folder
    leaf: str = ""  # the name without folders, where `path` does not end with it

    @property
    def stem(self) -> str:
        """The name without folders or endings."""
        return PurePosixPath(self.leaf or leaf_of(self.path)).stem


def is_zarr(filesystem: Any, path: str) -> bool:
    """Whether a path is a Zarr group."""
    return any(filesystem.exists(f"{path}/{marker}") for marker in ZARR_MARKERS)


def find_sources(
    paths: PathLike | Iterable[PathLike], storage_options: StorageOptions = None
) -> list[Source]:
    """List the files, each once, in the order given."""
    listed = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not listed or not all(isinstance(path, str | os.PathLike) for path in listed):
        raise TypeError(f"expected a path or a list of paths, not {shown(repr(paths)):.80}")
    if not (storage_options is None or isinstance(storage_options, Mapping)):
        raise TypeError(f"storage_options must be a dict, not {type(storage_options).__name__}")
    wanted: dict[tuple[Address, tuple[str, ...]], None] = {}
    for path in listed:
        url, members = _split(os.fspath(path))  # type: ignore[arg-type]
        wanted |= {(address, members): None for address in _expand(url, storage_options)}
    files = _Files()
    return [source for address, members in wanted for source in files.sources(address, members)]


def input_addresses(paths: Iterable[str], storage_options: StorageOptions = None) -> list[Address]:
    """The outermost files and stores of the inputs, found without reading them."""
    return [address for path in paths for address in _expand(_split(path)[0], storage_options)]


def input_urls(paths: Iterable[str], storage_options: StorageOptions = None) -> list[str]:
    """The files and stores that an output could destroy."""
    return [found.url for found in input_addresses(paths, storage_options) if not found.is_web]


def would_read(path: str, output: Address, storage_options: StorageOptions = None) -> bool:
    """Whether an input that is a folder or a pattern would take in this file, once it exists."""
    given = Address.of(_split(path)[0], storage_options)
    if given.is_web or type(given.files) is not type(output.files):
        return False
    folder, _, name = output.path.rstrip("/").rpartition("/")

    def is_its_folder(other: str) -> bool:
        if given.is_local:
            return (
                os.path.isdir(other) and os.path.isdir(folder) and os.path.samefile(other, folder)
            )
        return other.rstrip("/") == folder

    if is_its_folder(given.path):
        return bool(_gauge_files([name]))
    if not has_magic(given.path):
        return False
    folders, _, names = given.path.rpartition("/")
    if names == "**":
        folders, names = given.path, "*"
    with given.explained():
        matches = [*given.files.glob(folders), folders.removesuffix("/**")]
    return fnmatchcase(name.casefold(), names.casefold()) and any(map(is_its_folder, matches))


def _split(url: str) -> tuple[str, tuple[str, ...]]:
    """The URL of the outermost file, and the names to follow inside it."""
    if inside := _IN_ZIP.fullmatch(url):
        outer, members = _split(inside[2])
        return outer, (*members, (inside[1] or "").strip("/"))
    return url, ()


def _gauge_files(names: Iterable[str]) -> list[str]:
    """Of a folder's names. A zip file beside other files is mostly where those came from."""
    kept = [name for name in names if not _NOT_GAUGES.search(without_packing(_leaf(name)))]
    return [name for name in kept if not name.lower().endswith(".zip")] or kept


def _leaf(name: str) -> str:
    return PurePosixPath(name).name


def _is_store(address: Address) -> bool:
    if address.is_local:
        return is_zarr(address.files, address.path)
    return RemoteStore(address).is_group()


def _is_folder(address: Address) -> bool:
    with address.explained():
        return address.files.info(address.path)["type"] == "directory"


def _expand(url: str, storage_options: StorageOptions) -> list[Address]:
    """The files and stores that a path, folder or pattern stands for."""
    address = Address.of(url, storage_options)
    if address.is_web and not re.search(
        r"/.*[*\[]", address.url.partition("?")[0].rpartition("@")[2].rpartition("://")[2]
    ):
        return [address]  # only its answer shows what it is
    try:
        if not url or address.is_web:
            raise FileNotFoundError
        if not _is_folder(address) or _is_store(address):
            return [address]
    except (FileNotFoundError, NotADirectoryError):
        with address.explained():
            matches = sorted(address.files.glob(address.path)) if url else []
        if not matches:
            raise FileNotFoundError(f"{shown(url)}: no such file or folder") from None
        return [address.at(path) for path in matches]
    except PermissionError:
        if _is_store(address):  # in a bucket that may be read but not listed
            return [address]
        raise
    return _in_folder(address, shown(url))


def _in_folder(folder: Address, name: str) -> list[Address]:
    def is_file(entry: Address) -> bool:
        return not entry.path.endswith("/") if entry.is_web else entry.files.isfile(entry.path)

    entries = {entry.path: entry for entry in folder.entries()}
    readable = [path for path, entry in entries.items() if is_file(entry) or _is_store(entry)]
    if not (found := _gauge_files(readable)):
        raise FileNotFoundError(f"{name}: the folder holds no gauge files")
    return [entries[path] for path in found]


@contextmanager
def _naming(file: File) -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        raise ValueError(f"{file}: {error}") from None


class _Files:
    """The files of one call, each downloaded once."""

    def __init__(self) -> None:
        self._downloads: dict[Address, Download] = {}
        self._names = Counter[str]()

    def sources(self, address: Address, members: tuple[str, ...]) -> list[Source]:
        """What lies at an address, or under the given names in the archive there."""
        if address.is_local:
            if os.path.isdir(address.path):
                return [Source(address.path, "zarr")]
            return _unpack(address.path, members)
        store = [Source(address.name, "zarr", RemoteStore(address), address.leaf)]
        file = self._download(address)
        try:
            if not address.is_web and _is_folder(address):
                return store
            with _naming(file):
                head = file.head()
        except (FileNotFoundError, PermissionError):
            if _is_store(address):
                return store
            raise
        if not address.is_web or (head and not _WEB_PAGE.match(head)):
            return _unpack(file, members)
        if _is_store(address):
            return store
        if "?" in address.path or not address.entries():
            raise ValueError(f"{file}: the server sent a web page or nothing, not a gauge file")
        entries = _in_folder(address, address.name)
        return [source for entry in entries for source in self._linked(entry, members)]

    def _linked(self, address: Address, members: tuple[str, ...]) -> list[Source]:
        """An entry of an index page. Links to further pages are not followed."""
        if address.path.endswith("/"):
            return [Source(address.name, "zarr", RemoteStore(address), address.leaf)]
        return _unpack(self._download(address), members)

    def _download(self, address: Address) -> Download:
        if address not in self._downloads:
            self._downloads[address] = file = Download(address)
            self._names[file.name] += 1
            if (count := self._names[file.name]) > 1:  # URLs that differ only in what is hidden
                file.name, file.leaf = f"{file.name} ({count})", f"{file.leaf} ({count})"
        return self._downloads[address]


def _unpack(file: File, members: tuple[str, ...], layers: int = 0) -> list[Source]:
    """The file itself, or what is packed in it."""
    with _naming(file):
        if layers > _MOST_LAYERS:
            raise RefusedError(f"it is packed more than {_MOST_LAYERS} times over")
        head = head_of(file)
        if content := decompressed(file, head):
            return _unpack(content, members, layers + 1)
        # A damaged workbook is left to the reader of workbooks.
        if head.startswith(ZIP_SIGNATURES) and not leaf_of(file).lower().endswith(".xlsx"):
            archive = Archive(file)
            if not archive.is_document:
                return _in_archive(archive, members, layers + 1)
        if members:
            raise RefusedError("it is not a zip archive")
    return [Source(file, "netcdf" if head.startswith(NETCDF_SIGNATURES) else "table")]


def _in_archive(archive: Archive, members: tuple[str, ...], layers: int) -> list[Source]:
    """The files and stores that the first of `members` names; by default all, in all folders."""
    groups = {n.rpartition("/")[0] for n in archive.names if _leaf(n) in ZARR_MARKERS}

    def store_around(name: str) -> str | None:
        parts = name.split("/")
        folders = ("/".join(parts[:depth]) for depth in range(len(parts)))
        return next((folder for folder in folders if folder in groups), None)

    entries = sorted({name if (s := store_around(name)) is None else s for name in archive.names})
    pattern = members[0] if members else ""
    visible = [name for name in entries if not re.search(r"(^|/)(\.[^./]|__MACOSX/)", name)]
    if pattern and (pattern in entries or pattern in groups):
        chosen = [pattern]
    else:
        chosen = _gauge_files(n for n in visible if not pattern or n.startswith(f"{pattern}/"))
        chosen = chosen or [name for name in visible if pattern and fnmatchcase(name, pattern)]
    if not chosen:
        listed = ", ".join(entries[:8]) + (", ..." if len(entries) > 8 else "")
        missing = f"nothing named {pattern!r}" if pattern else "no gauge files"
        raise FileNotFoundError(f"{archive.file}: it holds {missing}, only: {listed or 'nothing'}")
    sources = []
    for name in chosen:
        if name in groups:
            leaf = _leaf(name) or PurePosixPath(leaf_of(archive.file)).stem
            sources.append(Source(archive.url(name), "zarr", ZippedStore(archive, name), leaf))
        else:
            sources += _unpack(archive.member(name), members[1:], layers)
    return sources
