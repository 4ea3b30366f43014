"""What a named format may tell the generic reader of tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ...numerics.arrays import Array, Floats
from .._options import Options
from .._text.lines import Lines
from .._text.rows import Rows, split_text
from .._text.sheet import Sheet


@dataclass(frozen=True)
class Hints:
    """What a format knows of a table that its headings do not say. The user's options go first."""

    columns: tuple[int, ...] = ()  # of the flow; each later one fills the gaps of those before it
    flow_codes: tuple[str, ...] = ()  # that mean flow in a column of parameters
    ids: int | None = None  # the column of stations
    station: str | None = None
    units: str | None = None
    implied_units: str | None = None  # not stated, and so used only to convert the flows
    attributes: Mapping[str, float] = field(default_factory=dict)  # lat, lon, drainage_area in km2
    decimal: str | None = None  # to believe where the numbers prove nothing
    missing: tuple[float | str, ...] = ()
    peak_labels: Callable[[Floats], dict[str, Array]] | None = None  # by row, of annual peaks


class Format:
    """Any table. A named format overrides the steps in which it knows more.

    It is recognized by its structure, never by a mention of its name: with `recognizes_text` if
    its lines need `tables` to become a table, and otherwise with `recognizes_table`.
    """

    name = "table"
    legacy_encoding = "cp1252"  # of its files that are not in Unicode

    def recognizes_bytes(self, content: bytes) -> bool:
        """Whether a file is in this format. Only one with its own encoding needs to say so."""
        return False

    def recognizes_text(self, lines: Lines) -> bool:
        """Whether a text file is in this format."""
        return False

    def tables(self, lines: Lines, options: Options) -> list[Rows]:
        """The tables of a text file, each with a row for each of its lines."""
        return split_text(lines)

    def recognizes_table(self, sheet: Sheet) -> bool:
        """Whether a table is in this format."""
        return False

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        """Describe a table. Rows and columns that are not the record may be dropped from it."""
        return Hints()

    def mismatch(self, expected: str) -> ValueError:
        """The error for a file that `format=` has forced into this format."""
        return ValueError(f"it is not in the format {self.name!r}, which has {expected}")
