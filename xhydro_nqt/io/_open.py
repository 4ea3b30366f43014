"""The one entry to all readers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import xarray as xr

from ..core import checks
from ..core.marks import MARKS_ATTRIBUTE
from ..core.record import are_peaks
from ..typing import Conflicts, FileFormat
from ._combine import Piece, combine
from ._formats import FORMATS
from ._markers import lazily_without_marks, mask_markers
from ._netcdf.reading import read_gridded
from ._options import Options
from ._own_tables import are_synthetic_flows, own_csv_headings
from ._sources.finding import PathLike, Source, find_sources
from ._sources.packed import head_of
from ._text.reading import read_table


def open_gauges(
    path_or_paths: PathLike | Iterable[PathLike],
    *,
    variable: str | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    units: str | None = None,
    missing: float | str | Iterable[float | str] | None = None,
    format: FileFormat | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    conflicts: Conflicts = "error",
    storage_options: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Open gauge records from text files, workbooks, Parquet, NetCDF or Zarr as one array.

    What a file leaves open is an error that names the option to settle it.

    Parameters
    ----------
    path_or_paths : path or list of paths
        Files, stores, globs, folders or fsspec URLs. They may be packed as .gz, .xz or .zip.
    variable : str, optional
        The variable or column that holds the flows; a column's number, if there is no header.
        A pattern such as ``"Q_*"`` takes several columns as stations.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, where no date of the file shows it.
    decimal : {".", ","}, optional
        The decimal mark, where no number of the file shows it.
    units : str, optional
        The units of files that state none. Files that state others are converted to these.
    missing : number, str or list, optional
        Further values that stand for gaps, beside -999 and the other marks that `screen`
        finds. ``[]`` keeps all but -999 and its kin as flows, here and in every method.
    format : str, optional
        The agency's or model's format of text files and workbooks, such as ``"usgs"``, where their
        structure does not show it. ``"table"`` applies the rules of none.
    sheet : str, optional
        The one sheet to read of a workbook.
    encoding : str, optional
        The encoding of text files, such as ``"cp1250"``. UTF-8, UTF-16 and Windows' Western
        cp1252 are found without it.
    conflicts : {"error", "last"}
        What to do where a station has two values for one date, as when an agency has revised its
        provisional data. ``"last"`` takes the later row, or the later file as they are named.
    storage_options : dict, optional
        For the fsspec driver of the URLs, such as ``{"anon": True}`` for a public bucket.

    Returns
    -------
    DataArray
        ``q(station, time)``, with ids as text, and with ``lat``, ``lon`` and ``drainage_area``
        where the files have them. It is lazy if they are NetCDF or Zarr. Files of annual peaks
        give each peak at its date, with its codes as coordinates such as ``historic``.

    Examples
    --------
    >>> import tempfile
    >>> import xhydro_nqt as xn
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = xn.datasets.delaware().to_zarr(f"{folder}/gauges.zarr", zarr_format=2)
    ...     q = xn.open_gauges(f"{folder}/gauges.zarr").load()
    >>> q.dims, q.attrs["units"]
    (('station', 'time'), 'm3 s-1')
    """
    texts = {"variable": variable, "units": units, "sheet": sheet, "encoding": encoding}
    for name, value in texts.items():
        if value is not None and not (isinstance(value, str) and value):
            raise ValueError(f"{name} must be text, not {value!r}")
    if encoding is not None:
        _require_known(encoding)
    checks.one_of("decimal", decimal, (".", ",", None))
    checks.one_of("conflicts", conflicts, ("error", "last"))
    checks.one_of("format", format, (*FORMATS, None))
    dayfirst = None if dayfirst is None else checks.boolean("dayfirst", dayfirst)
    sources = find_sources(path_or_paths, storage_options)
    options = Options(
        len(sources) > 1,
        variable,
        _gap_markers(missing),
        dayfirst,
        decimal,
        format,
        sheet,
        encoding,
        conflicts,
    )
    if missing is not None and set(options.missing) <= {""}:
        options = replace(options, guess_markers=False)
    pieces = [(str(s.path), flows) for s in sources for flows in _read(s, options)]
    _require_one_kind(sources, pieces)
    if not options.guess_markers:
        return combine(pieces, units, conflicts).assign_attrs({MARKS_ATTRIBUTE: "none"})
    mask_markers([piece for piece in pieces if not are_peaks(piece[1])])
    flows = combine(pieces, units, conflicts)
    return flows if flows.attrs.get(MARKS_ATTRIBUTE) == "none" else lazily_without_marks(flows)


def _require_one_kind(sources: list[Source], pieces: list[Piece]) -> None:
    """Refuse to continue a gauged record with the synthetic one that was drawn from it."""
    tables = [source.path for source in sources if source.format == "table" and len(sources) > 1]
    synthetic = {
        str(path) for path in tables if are_synthetic_flows(own_csv_headings(head_of(path)))
    }
    gauged = {
        s for path, q in pieces if synthetic and path not in synthetic for s in q["station"].values
    }
    for path, flows in pieces:
        if path in synthetic and (shared := gauged.intersection(flows["station"].values)):
            raise ValueError(
                f"{path} is laid out as the synthetic flows of xhydro-nqt simulate, and would be "
                f"joined to the record of {min(shared)!r}; move it away from the gauge files"
            )


def _require_known(encoding: str) -> None:
    try:
        "".encode(encoding)
    except LookupError:
        raise ValueError(
            f"encoding={encoding!r} is unknown; give a name such as 'cp1250' or 'shift_jis'"
        ) from None


def _gap_markers(missing: object) -> tuple[float | str, ...]:
    if missing is None:
        return ()
    several = isinstance(missing, Iterable) and not isinstance(missing, str)
    markers: list[float | str] = []
    for marker in missing if several else [missing]:  # type: ignore[attr-defined]
        if not isinstance(marker, str) and not checks.is_number(marker):
            raise ValueError(f"missing must be numbers or text, not {marker!r}")
        try:
            markers.append(float(marker))
        except ValueError:
            markers.append(str(marker))
    return tuple(markers)


def _read(source: Source, options: Options) -> list[xr.DataArray]:
    try:
        if source.format == "table":
            return read_table(source, options)
        return [read_gridded(source, options)]
    except ValueError as error:
        raise ValueError(f"{source.path}: {error}") from None
