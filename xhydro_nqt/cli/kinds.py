"""The kinds of output, and how an earlier one is told from the user's own data."""

import json
import zipfile
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any, NamedTuple

from ..io._own_tables import are_results, own_csv_headings
from .store import TITLE

_HEAD_BYTES, _PAGE_BYTES = 2**20, 2**27


class Kind(NamedTuple):
    """A kind of output. `is_own` says whether the command wrote what lies at a path."""

    name: str
    suffix: str
    is_own: Callable[[Any, str], bool]


def _head(files: Any, path: str, count: int = _HEAD_BYTES) -> bytes:
    size = files.size(path) if files.isfile(path) else 0
    return files.cat_file(path, start=0, end=min(size, count)) if size else b""


def _is_own_store(files: Any, path: str) -> bool:
    for name in (".zattrs", "zarr.json"):
        with suppress(ValueError, AttributeError):
            root = json.loads(_head(files, f"{path}/{name}", _PAGE_BYTES))
            attrs = root.get("attributes", root)
            return "store_format" in attrs or str(attrs.get("title")).startswith(TITLE)
    return False


def _is_own_csv(files: Any, path: str) -> bool:
    return are_results(own_csv_headings(_head(files, path)))


def _is_own_workbook(files: Any, path: str) -> bool:
    import openpyxl  # slow to import

    if not _head(files, path, 4).startswith(b"PK"):
        return False
    with (
        suppress(zipfile.BadZipFile, KeyError),
        files.open(path) as stream,
        closing(openpyxl.load_workbook(stream, read_only=True)) as book,
    ):
        headings = next(book.worksheets[-1].values, ())
        return book.sheetnames in (["results"], ["summary", "results"]) and are_results(
            list(map(str, headings))
        )
    return False


def _is_own_netcdf(files: Any, path: str) -> bool:
    head = _head(files, path)
    return head.startswith(b"\x89HDF") and TITLE.encode() in head


def _is_own_page(files: Any, path: str) -> bool:
    return b"Made by xhydro-nqt" in _head(files, path, _PAGE_BYTES)


ZARR = Kind("a Zarr store", ".zarr", _is_own_store)
CSV = Kind("a CSV file", ".csv", _is_own_csv)
WORKBOOK = Kind("an Excel workbook", ".xlsx", _is_own_workbook)
NETCDF = Kind("a NetCDF file", ".nc", _is_own_netcdf)
HTML = Kind("an HTML page", ".html", _is_own_page)
TABLES = (CSV, WORKBOOK)


def kind_of(output: str) -> Kind:
    """The kind of results that a name's ending asks for, in upper or lower case."""
    return next((kind for kind in (*TABLES, NETCDF) if output.lower().endswith(kind.suffix)), ZARR)
